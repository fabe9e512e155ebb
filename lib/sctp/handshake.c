/* Setting an association up, in both roles (5.1), and when one exists already (5.2). */
#include "lib/sctp/endpoint.h"

#define MAX_REPORTS 8
#define MIN_WINDOW 1500 /* 3.3.2 */
#define FIRST_FREE_PORT 10000
#define FREE_PORTS (UINT16_MAX + 1 - FIRST_FREE_PORT)

/* An INIT or INIT ACK. */
struct init {
    struct init_fields fields;
    struct address_list addresses;
    struct span cookie;
    struct span host_name;
    unsigned report_count;
    struct span reports[MAX_REPORTS];
};

static void add_address(struct address_list *list, uint8_t family, struct span bytes)
{
    struct ip_addr addr = {.family = family};
    if (bytes.len != ip_len(&addr) || list->count == MAX_PEER_ADDRESSES)
        return;
    memcpy(addr.bytes, bytes.data, bytes.len);
    if (!address_listed(list, &addr))
        list->addresses[list->count++] = addr;
}

/* False when the parameters after this one are to be ignored (3.2.1). */
static bool read_parameter(struct init *init, struct span parameter)
{
    switch (load_be16(parameter.data)) {
    case PARAMETER_IPV4:
        add_address(&init->addresses, IP_V4, bytes_after(parameter, TLV_HEADER));
        return true;
    case PARAMETER_IPV6:
        add_address(&init->addresses, IP_V6, bytes_after(parameter, TLV_HEADER));
        return true;
    case PARAMETER_HOST_NAME:
        init->host_name = parameter;
        return true;
    case PARAMETER_COOKIE:
    case PARAMETER_UNRECOGNIZED:
    case PARAMETER_COOKIE_PRESERVATIVE:
    case PARAMETER_ADDRESS_TYPES:
        return true;
    default:
        if (parameter.data[0] & UNKNOWN_REPORT && init->report_count < MAX_REPORTS)
            init->reports[init->report_count++] = parameter;
        return parameter.data[0] & UNKNOWN_SKIP;
    }
}

/* Returns the cause for which it must be refused, if any. */
static uint16_t read_init(struct init *init, struct span chunk, const struct ip_addr *source)
{
    const uint8_t *p = chunk.data;
    *init = (struct init){
        .fields = {load_be32(p + 4), load_be32(p + 8), load_be16(p + 12), load_be16(p + 14),
                   load_be32(p + 16)},
        .addresses = {1, {*source}},
    };
    struct span rest = bytes_after(chunk, INIT_HEADER);
    bool reading = true;
    for (struct span parameter; next_tlv(&rest, &parameter);) {
        if (load_be16(parameter.data) == PARAMETER_COOKIE)
            init->cookie = bytes_after(parameter, TLV_HEADER);
        reading = reading && read_parameter(init, parameter);
    }
    const struct init_fields *fields = &init->fields;
    if (init->host_name.data)
        return CAUSE_UNRESOLVABLE_ADDRESS;
    if (!fields->tag || !fields->out_streams || !fields->in_streams || fields->window < MIN_WINDOW)
        return CAUSE_INVALID_PARAMETER;
    return rest.len > 0 ? CAUSE_PROTOCOL_VIOLATION : CAUSE_NONE;
}

static void put_init(const struct sctp *sctp, struct writer *out, uint8_t type, uint32_t tag,
                     uint32_t tsn)
{
    uint8_t value[INIT_HEADER - TLV_HEADER];
    store_be32(value, tag);
    store_be32(value + 4, sctp->config.receive_window);
    store_be16(value + 8, sctp->config.streams);
    store_be16(value + 10, sctp->config.streams);
    store_be32(value + 12, tsn);
    put_tlv_copy(out, type << 8, (struct span){value, sizeof value});
}

void sctp_write_init(const struct sctp *sctp, const struct association *a, struct writer *out)
{
    size_t start = out->len;
    put_init(sctp, out, CHUNK_INIT, a->local_tag, a->tx.tail_tsn);
    sctp_put_local_set(sctp, a->local_set, out);
    store_be16(out->data + start + 2, (uint16_t)(out->len - start));
}

static uint32_t draw_tsn(struct sctp *sctp)
{
    return sctp->config.initial_tsn ? sctp->config.initial_tsn
                                    : (uint32_t)sctp_draw(&sctp->secrets);
}

static uint16_t next_port(struct sctp *sctp)
{
    sctp->port_offset = sctp->port_offset % FREE_PORTS + 1;
    return (uint16_t)(FIRST_FREE_PORT + sctp->port_offset - 1);
}

int32_t sctp_ep_connect(struct sctp *sctp, const struct sctp_route *route, uint16_t local_port,
                        uint16_t peer_port)
{
    struct envelope to = {*route, local_port, peer_port, (uint32_t)sctp_draw(&sctp->secrets)};
    unsigned tries = local_port ? 1 : FREE_PORTS;
    for (; tries > 0; tries--) {
        to.local_port = local_port ? local_port : next_port(sctp);
        if (!sctp_assoc_by_address(sctp, &to))
            break;
    }
    struct association *a = tries > 0 ? sctp_assoc_new(sctp, &to, draw_tsn(sctp)) : NULL;
    if (!a)
        return -1;
    send_control(sctp, a, STATE_COOKIE_WAIT);
    return (int32_t)a->number;
}

/*
 * The association that an INIT or its cookie is about. A listed address proves nothing, so it leads
 * to an association only if the source is a confirmed address of that one.
 */
static struct association *find_existing(const struct sctp *sctp, struct envelope from,
                                         const struct address_list *addresses)
{
    for (unsigned i = 0; i < addresses->count; i++) {
        from.route.peer = addresses->addresses[i];
        struct association *a = sctp_assoc_by_address(sctp, &from);
        const struct path *path = a ? sctp_path_to(a, &addresses->addresses[0]) : NULL;
        if (path && path->confirmed)
            return a;
    }
    return NULL;
}

static void refuse_newcomer(struct sctp *sctp, struct inbound *in)
{
    COUNT(sctp, associations_refused);
    put_cause(&in->answer, CHUNK_ABORT, CAUSE_OUT_OF_RESOURCE, NO_BYTES);
}

/* 5.2.1, 5.2.2: otherwise anyone could add an address of their own to a peer's association. */
static bool refuse_new_addresses(const struct association *a, const struct init *init,
                                 struct inbound *in)
{
    uint8_t bytes[MAX_PEER_ADDRESSES * (TLV_HEADER + sizeof init->addresses.addresses->bytes)];
    struct writer added = {bytes, 0, sizeof bytes};
    for (unsigned i = 0; i < init->addresses.count; i++) {
        const struct ip_addr *addr = &init->addresses.addresses[i];
        if (!address_listed(&a->peer_addresses, addr))
            put_address(&added, addr);
    }
    if (added.len > 0)
        put_cause(&in->answer, CHUNK_ABORT, CAUSE_NEW_ADDRESSES, (struct span){bytes, added.len});
    return added.len > 0;
}

/* Appends the parameters that asked to be reported, and closes the chunk that began at `start`. */
static void put_reports(struct writer *out, size_t start, const struct init *init, uint16_t type)
{
    size_t padding = 0; /* a chunk's length leaves out the last of it (3.2) */
    for (unsigned i = 0; i < init->report_count; i++) {
        if (put_tlv_copy(out, type, init->reports[i]))
            padding = align_up(init->reports[i].len, 4) - init->reports[i].len;
    }
    store_be16(out->data + start + 2, (uint16_t)(out->len - start - padding));
}

static void send_init_ack(struct sctp *sctp, const struct association *a, const struct init *init,
                          struct inbound *in)
{
    struct cookie cookie;
    memset(&cookie, 0, sizeof cookie); /* its padding goes on the wire too */
    cookie.made_at = sctp->now;
    cookie.tie_tags = a && a->state != STATE_COOKIE_WAIT ? a->tie_tags : 0;
    cookie.peer = init->fields;
    /* When INITs cross, ours is repeated (5.2.1). */
    bool crossed = a && a->state < STATE_ESTABLISHED;
    cookie.local_tag = crossed ? a->local_tag : (uint32_t)sctp_draw(&sctp->secrets);
    cookie.local_tsn = crossed ? a->tx.tail_tsn : draw_tsn(sctp);
    cookie.local_port = in->from.local_port;
    cookie.peer_port = in->from.peer_port;
    cookie.local = in->from.route.local;
    cookie.peer_addresses = init->addresses;

    struct writer *out = &in->answer;
    put_init(sctp, out, CHUNK_INIT_ACK, cookie.local_tag, cookie.local_tsn);
    sctp_cookie_seal(&sctp->secrets, &cookie,
                     put_tlv(out, PARAMETER_COOKIE, sctp_cookie_size(&cookie)));
    sctp_put_local_set(sctp, sctp_local_set(sctp, &in->from), out);
    put_reports(out, 0, init, PARAMETER_UNRECOGNIZED);
}

void sctp_on_init(struct sctp *sctp, struct inbound *in, struct span chunk)
{
    struct init init;
    uint16_t cause = read_init(&init, chunk, &in->from.route.peer);
    const struct association *a = find_existing(sctp, in->from, &init.addresses);
    in->answer_tag = init.fields.tag;
    if (cause != CAUSE_NONE) {
        COUNT(sctp, drop_bad_init);
        if (init.fields.tag)
            put_cause(&in->answer, CHUNK_ABORT, cause, init.host_name);
    } else if (!a && !sctp_is_listening(sctp, &in->from)) {
        COUNT(sctp, drop_out_of_the_blue);
        put_chunk(&in->answer, CHUNK_ABORT, 0, 0);
    } else if (!a && sctp_assoc_table_full(sctp)) {
        refuse_newcomer(sctp, in);
    } else if (a && a->state == STATE_SHUTDOWN_ACK_SENT) { /* 9.2 */
        COUNT(sctp, drop_unexpected_chunk);
        in->answer_tag = a->peer_tag;
        put_chunk(&in->answer, CHUNK_SHUTDOWN_ACK, 0, 0);
    } else if (a && a->state != STATE_COOKIE_WAIT && refuse_new_addresses(a, &init, in)) {
        COUNT(sctp, drop_bad_init);
    } else {
        send_init_ack(sctp, a, &init, in);
    }
}

static void adopt_peer(const struct sctp *sctp, struct association *a,
                       const struct init_fields *peer, const struct address_list *addresses)
{
    a->peer_tag = peer->tag;
    a->peer_addresses = *addresses;
    a->tx.peer_window = peer->window;
    a->tx.streams = min_size(sctp->config.streams, peer->in_streams);
    a->rx.streams = min_size(sctp->config.streams, peer->out_streams);
    sctp_rx_start(sctp, a, peer->tsn);
}

void sctp_on_init_ack(struct sctp *sctp, struct association *a, struct inbound *in,
                      struct span chunk)
{
    static const uint8_t missing_cookie[] = {0, 0, 0, 1, 0, PARAMETER_COOKIE};
    struct init init;
    uint16_t cause = read_init(&init, chunk, &in->from.route.peer);
    struct span info = init.host_name;
    struct writer echo = {buffers_of(sctp, a), 0, sctp->config.max_packet - COMMON_HEADER};
    if (cause == CAUSE_NONE && !init.cookie.data) {
        cause = CAUSE_MISSING_PARAMETER;
        info = (struct span){missing_cookie, sizeof missing_cookie};
    }
    if (cause == CAUSE_NONE && !put_tlv_copy(&echo, CHUNK_COOKIE_ECHO << 8, init.cookie))
        cause = CAUSE_OUT_OF_RESOURCE;
    if (cause != CAUSE_NONE) {
        in->answer_tag = init.fields.tag;
        if (init.fields.tag)
            put_cause(&in->answer, CHUNK_ABORT, cause, info);
        sctp_assoc_end(sctp, a, END_BAD_HANDSHAKE, NO_BYTES);
        return;
    }
    size_t error_at = echo.len;
    if (init.report_count > 0 && writer_room(&echo) >= init.reports[0].len + 8) { /* 3.2.2 */
        put_chunk(&echo, CHUNK_ERROR, 0, 0);
        put_reports(&echo, error_at, &init, CAUSE_UNRECOGNIZED_PARAMETERS);
    }
    a->echo_len = echo.len;
    adopt_peer(sctp, a, &init.fields, &init.addresses);
    send_control(sctp, a, STATE_COOKIE_ECHOED);
}

void sctp_establish(struct sctp *sctp, struct association *a)
{
    a->state = STATE_ESTABLISHED;
    a->control_due = false;
    a->errors = 0;
    a->timers[TIMER_CONTROL] = 0;
    a->paths[PRIMARY].rto = sctp->config.timers.rto_initial * MILLISECOND;
    sctp_add_paths(sctp, a);
    sctp_heartbeat_start(sctp, a);
    COUNT(sctp, associations_up);
    struct ip_endpoint peer = {a->paths[PRIMARY].route.peer, a->peer_port};
    sctp->handlers.up(sctp->handlers.context, a->number, &peer, a->tx.streams);
}

/* A multihomed peer may echo it between any of the addresses that the two ends listed. */
static bool came_as_issued(const struct sctp *sctp, const struct cookie *cookie,
                           const struct envelope *issued, const struct envelope *from)
{
    return cookie->local_tag == from->tag && cookie->local_port == from->local_port &&
           cookie->peer_port == from->peer_port &&
           (ip_equal(&cookie->local, &from->route.local) ||
            sctp_local_set_has(sctp, sctp_local_set(sctp, issued), &from->route.local)) &&
           address_listed(&cookie->peer_addresses, &from->route.peer);
}

/* 5.1.5 step 4 */
static bool refuse_stale(struct sctp *sctp, const struct cookie *cookie, struct inbound *in)
{
    uint64_t expiry = cookie->made_at + sctp->config.timers.cookie_life * MILLISECOND;
    if (sctp->now <= expiry)
        return false;
    uint8_t microseconds[4];
    store_be32(microseconds, (uint32_t)min_size((sctp->now - expiry) / 1000, UINT32_MAX));
    put_cause(&in->answer, CHUNK_ERROR, CAUSE_STALE_COOKIE, (struct span){microseconds, 4});
    COUNT(sctp, drop_stale_cookie);
    return true;
}

/* For a cookie with another local tag than `a` has. True if `a` has made way (5.2.4 A, not C). */
static bool restart(struct sctp *sctp, struct association *a, const struct cookie *cookie,
                    struct inbound *in)
{
    if (cookie->peer.tag == a->peer_tag || cookie->tie_tags != a->tie_tags) {
        COUNT(sctp, drop_unexpected_chunk);
        return false;
    }
    if (a->state == STATE_SHUTDOWN_ACK_SENT) {
        send_control(sctp, a, STATE_SHUTDOWN_ACK_SENT);
        put_cause(&in->answer, CHUNK_ERROR, CAUSE_COOKIE_WHILE_SHUTTING_DOWN, NO_BYTES);
        return false;
    }
    sctp_assoc_end(sctp, a, END_RESTART, NO_BYTES);
    sctp_assoc_reap(sctp);
    return !find_existing(sctp, in->from, &cookie->peer_addresses); /* `down` may have connected */
}

struct association *sctp_on_cookie_echo(struct sctp *sctp, struct inbound *in, struct span chunk)
{
    struct cookie cookie;
    struct envelope issued = in->from;
    bool ours = sctp_cookie_open(&sctp->secrets, bytes_after(chunk, TLV_HEADER), &cookie);
    if (ours) {
        issued.route.local = cookie.local;
        issued.route.peer = cookie.peer_addresses.addresses[0];
    }
    if (!ours || !came_as_issued(sctp, &cookie, &issued, &in->from)) {
        COUNT(sctp, drop_bad_cookie);
        return NULL;
    }
    struct association *a = find_existing(sctp, issued, &cookie.peer_addresses);
    in->answer_tag = cookie.peer.tag;
    bool same_local_tag = a && a->local_tag == cookie.local_tag;
    bool repeated = same_local_tag && a->peer_tag == cookie.peer.tag;
    if (!repeated && refuse_stale(sctp, &cookie, in))
        return NULL;
    if (!same_local_tag) {
        if (a && !restart(sctp, a, &cookie, in))
            return NULL;
        a = sctp_assoc_new(sctp, &issued, cookie.local_tsn);
        if (!a) {
            refuse_newcomer(sctp, in);
            return NULL;
        }
    }
    /* A new association, or 5.2.4 B or D. Queued now, ahead of whatever `up` sends. */
    a->peer_tag = cookie.peer.tag;
    in->path = sctp_path_to(a, &in->from.route.peer);
    if (in->path)
        in->path->route.udp_port = in->from.route.udp_port;
    struct envelope to = envelope_of(a, sctp_path_to(a, &issued.route.peer));
    put_chunk(&in->answer, CHUNK_COOKIE_ACK, 0, 0);
    sctp_queue_reply(sctp, &to, &in->answer, REPLY_ALLOWANCE);
    in->answer.len = 0;
    if (a->state < STATE_ESTABLISHED) {
        adopt_peer(sctp, a, &cookie.peer, &cookie.peer_addresses);
        sctp_establish(sctp, a);
    }
    return a;
}
