/* Checks a packet, finds its association (8.4, 8.5) and hands each chunk to its reader. */
#include "lib/sctp/endpoint.h"

#define STATES_FROM(state) (~0U << (state))

static bool reports_stale_cookie(struct span chunk)
{
    struct span rest = bytes_after(chunk, TLV_HEADER);
    for (struct span cause; chunk.data[0] == CHUNK_ERROR && next_tlv(&rest, &cause);) {
        if (load_be16(cause.data) == CAUSE_STALE_COOKIE)
            return true;
    }
    return false;
}

/* 8.5.1 B and C: the T bit says whose tag the packet must carry. */
static bool tag_fits_t_bit(const struct association *a, uint32_t tag, struct span chunk)
{
    return tag == (chunk.data[1] & FLAG_REFLECTED ? a->peer_tag : a->local_tag);
}

static void on_abort_or_complete(struct sctp *sctp, struct association *a, struct inbound *in,
                                 struct span chunk)
{
    /* Past the SHUTDOWN ACK nothing can be lost: an ABORT only answers some packet that was late.
     */
    enum end_reason reason = a->state == STATE_SHUTDOWN_ACK_SENT ? END_SHUTDOWN : END_PEER_ABORT;
    if (tag_fits_t_bit(a, in->from.tag, chunk))
        sctp_assoc_end(sctp, a, reason, NO_BYTES);
    else
        COUNT(sctp, drop_bad_tag);
}

static void on_heartbeat(struct sctp *sctp, struct association *a, struct inbound *in,
                         struct span chunk)
{
    (void)a;
    if (!put_tlv_copy(&in->answer, CHUNK_HEARTBEAT_ACK << 8, bytes_after(chunk, TLV_HEADER)))
        COUNT(sctp, drop_unexpected_chunk);
}

static void on_shutdown(struct sctp *sctp, struct association *a, struct inbound *in,
                        struct span chunk)
{
    (void)in;
    /* Whatever was queued is now acknowledged, or is sent first. */
    a->state = STATE_SHUTDOWN_RECEIVED;
    want_output(sctp, a);
    sctp_tx_acknowledge(sctp, a, load_be32(chunk.data + 4));
    sctp_assoc_continue_shutdown(sctp, a);
}

static void on_shutdown_ack(struct sctp *sctp, struct association *a, struct inbound *in,
                            struct span chunk)
{
    (void)chunk;
    in->answer.len = 0; /* it may not be bundled */
    put_chunk(&in->answer, CHUNK_SHUTDOWN_COMPLETE, 0, 0);
    sctp_assoc_end(sctp, a, END_SHUTDOWN, NO_BYTES);
}

static void on_error(struct sctp *sctp, struct association *a, struct inbound *in,
                     struct span chunk)
{
    (void)in;
    COUNT(sctp, errors_received);
    if (a->state != STATE_COOKIE_ECHOED || !reports_stale_cookie(chunk))
        return;
    /* 5.2.6: ask for a new cookie, but not for ever. */
    a->peer_tag = 0;
    if (++a->errors > sctp->config.max_init_retransmits)
        sctp_assoc_end(sctp, a, END_NO_HANDSHAKE, NO_BYTES);
    else
        send_control(sctp, a, STATE_COOKIE_WAIT);
}

static void on_cookie_ack(struct sctp *sctp, struct association *a, struct inbound *in,
                          struct span chunk)
{
    (void)in;
    (void)chunk;
    sctp_establish(sctp, a);
}

/* A chunk in any other state is dropped. INIT and COOKIE ECHO are read before this applies. */
static const struct chunk_rule {
    uint8_t min_len; /* 0: an unknown type */
    unsigned states;
    void (*read)(struct sctp *sctp, struct association *a, struct inbound *in, struct span chunk);
} rules[UINT8_MAX + 1] = {
    [CHUNK_DATA] = {DATA_HEADER, STATES_FROM(STATE_ESTABLISHED), sctp_on_data},
    [CHUNK_INIT] = {INIT_HEADER},
    [CHUNK_INIT_ACK] = {INIT_HEADER, BIT(STATE_COOKIE_WAIT), sctp_on_init_ack},
    [CHUNK_SACK] = {SACK_HEADER, STATES_FROM(STATE_ESTABLISHED), sctp_on_sack},
    [CHUNK_HEARTBEAT] = {8, STATES_FROM(STATE_COOKIE_ECHOED), on_heartbeat},
    [CHUNK_HEARTBEAT_ACK] = {8, STATES_FROM(STATE_ESTABLISHED), sctp_on_heartbeat_ack},
    [CHUNK_ABORT] = {4, STATES_FROM(STATE_COOKIE_WAIT), on_abort_or_complete},
    [CHUNK_SHUTDOWN] = {8, STATES_FROM(STATE_ESTABLISHED), on_shutdown},
    [CHUNK_SHUTDOWN_ACK] = {4, STATES_FROM(STATE_SHUTDOWN_SENT), on_shutdown_ack},
    [CHUNK_ERROR] = {4, STATES_FROM(STATE_COOKIE_WAIT), on_error},
    [CHUNK_COOKIE_ECHO] = {4},
    [CHUNK_COOKIE_ACK] = {4, BIT(STATE_COOKIE_ECHOED), on_cookie_ack},
    [CHUNK_SHUTDOWN_COMPLETE] = {4, BIT(STATE_SHUTDOWN_ACK_SENT), on_abort_or_complete},
};

/* False when the rest of the packet is to be ignored (3.2). */
static bool on_unknown(struct sctp *sctp, const struct association *a, struct inbound *in,
                       struct span chunk)
{
    COUNT(sctp, drop_unknown_chunk);
    if (chunk.data[0] & UNKNOWN_REPORT && a->state != STATE_COOKIE_WAIT)
        put_cause(&in->answer, CHUNK_ERROR, CAUSE_UNRECOGNIZED_CHUNK, chunk);
    return chunk.data[0] & UNKNOWN_SKIP;
}

static void read_chunks(struct sctp *sctp, struct association *a, struct inbound *in,
                        struct span rest)
{
    in->answer_tag = a->peer_tag;
    for (struct span chunk; a->state != STATE_CLOSED && next_tlv(&rest, &chunk);) {
        const struct chunk_rule *rule = &rules[chunk.data[0]];
        if (rule->states & BIT(a->state))
            rule->read(sctp, a, in, chunk);
        else if (rule->min_len)
            COUNT(sctp, drop_unexpected_chunk);
        else if (!on_unknown(sctp, a, in, chunk))
            break;
    }
    if (!in->had_data || a->state == STATE_CLOSED)
        return;
    if (a->multihomed)
        sctp_path_had_data(sctp, a, in);
    sctp_rx_end_packet(sctp, a, in);
}

/* What a packet holds, once every chunk is known to be whole. */
struct contents {
    struct span chunks;
    struct span first;
    struct span after_first;
    unsigned types; /* a bit for each known type */
};

static bool survey(struct span packet, struct contents *contents)
{
    const unsigned alone = BIT(CHUNK_INIT) | BIT(CHUNK_INIT_ACK) | BIT(CHUNK_SHUTDOWN_COMPLETE);
    struct span rest = bytes_after(packet, COMMON_HEADER);
    *contents = (struct contents){.chunks = rest, .after_first = rest};
    if (!next_tlv(&contents->after_first, &contents->first))
        return false;
    for (struct span chunk; next_tlv(&rest, &chunk);) {
        uint8_t type = chunk.data[0];
        if (chunk.len < rules[type].min_len)
            return false;
        if (rules[type].min_len)
            contents->types |= BIT(type);
    }
    return rest.len == 0 && !(contents->types & alone && contents->after_first.len > 0); /* 6.10 */
}

/* 8.4 */
static void on_out_of_the_blue(struct sctp *sctp, struct inbound *in, const struct contents *packet)
{
    COUNT(sctp, drop_out_of_the_blue);
    in->answer_tag = in->from.tag;
    if (packet->types & BIT(CHUNK_ABORT))
        return;
    if (packet->types & BIT(CHUNK_SHUTDOWN_ACK)) {
        put_chunk(&in->answer, CHUNK_SHUTDOWN_COMPLETE, FLAG_REFLECTED, 0);
        return;
    }
    if (packet->types & (BIT(CHUNK_SHUTDOWN_COMPLETE) | BIT(CHUNK_COOKIE_ACK)))
        return;
    for (struct span rest = packet->chunks, chunk; next_tlv(&rest, &chunk);) {
        if (reports_stale_cookie(chunk))
            return;
    }
    put_chunk(&in->answer, CHUNK_ABORT, FLAG_REFLECTED, 0);
}

static bool is_group_address(const struct ip_addr *addr)
{
    return addr->family == IP_V6 ? addr->bytes[0] == 0xff
                                 : addr->bytes[0] >> 4 == 0xe || load_be32(addr->bytes) == ~0U;
}

/* Sets in->path too. A multihomed peer may send from any address that it listed. */
static struct association *find_association(struct sctp *sctp, struct inbound *in)
{
    struct association *a = sctp_assoc_by_address(sctp, &in->from);
    struct association *tagged =
        a && a->local_tag == in->from.tag ? NULL : sctp_assoc_by_tag(sctp, &in->from);
    if (tagged)
        in->path = sctp_path_to(tagged, &in->from.route.peer);
    else if (a)
        in->path = &a->paths[PRIMARY];
    return tagged ? tagged : a;
}

static void read_tagged(struct sctp *sctp, struct inbound *in, const struct contents *packet)
{
    const struct envelope *from = &in->from;
    struct association *a = find_association(sctp, in);
    uint8_t type = packet->first.data[0];
    if (!a || (a->state < STATE_ESTABLISHED && packet->types & BIT(CHUNK_SHUTDOWN_ACK))) {
        on_out_of_the_blue(sctp, in, packet); /* 8.5.1 E */
    } else if (!in->path && a->state != STATE_COOKIE_WAIT &&
               !address_listed(&a->peer_addresses, &from->route.peer)) {
        COUNT(sctp, drop_unlisted_address);
    } else if (from->tag == a->local_tag) {
        if (in->path) /* RFC 6951 5.4 */
            in->path->route.udp_port = from->route.udp_port;
        read_chunks(sctp, a, in, packet->chunks);
    } else if (type == CHUNK_ABORT || type == CHUNK_SHUTDOWN_COMPLETE) {
        /*
         * These check a reflected tag themselves. It finds an association by its primary address
         * alone, so a stranger that is probed at a listed address cannot abort it.
         */
        read_chunks(sctp, a, in, packet->first);
    } else {
        COUNT(sctp, drop_bad_tag);
    }
}

static void read_packet(struct sctp *sctp, struct inbound *in, const struct contents *packet)
{
    const struct sctp_route *route = &in->from.route;
    uint8_t type = packet->first.data[0];
    if (is_group_address(&route->peer) || is_group_address(&route->local)) {
        COUNT(sctp, drop_not_unicast);
    } else if ((type == CHUNK_INIT) != (in->from.tag == 0)) { /* 8.5.1 A */
        COUNT(sctp, drop_bad_tag);
    } else if (type == CHUNK_INIT) {
        sctp_on_init(sctp, in, packet->first);
    } else if (type == CHUNK_COOKIE_ECHO) {
        struct association *a = sctp_on_cookie_echo(sctp, in, packet->first);
        if (a)
            read_chunks(sctp, a, in, packet->after_first);
    } else {
        read_tagged(sctp, in, packet);
    }
}

static bool checksum_matches(struct span packet)
{
    uint32_t checksum = packet_checksum(packet);
    return memcmp(packet.data + 8, &checksum, sizeof checksum) == 0;
}

void sctp_ep_input(struct sctp *sctp, uint64_t now_ns, const struct sctp_route *route,
                   struct span packet, bool checksum_verified)
{
    set_time(sctp, now_ns);
    COUNT(sctp, packets_in);
    if (packet.len >= COMMON_HEADER && !checksum_verified && !checksum_matches(packet)) {
        COUNT(sctp, drop_checksum);
        return;
    }
    struct contents contents;
    if (packet.len < COMMON_HEADER || !load_be16(packet.data) || !load_be16(packet.data + 2) ||
        !survey(packet, &contents)) {
        COUNT(sctp, drop_malformed);
        return;
    }
    struct inbound in = {
        .from = {*route, load_be16(packet.data + 2), load_be16(packet.data),
                 load_be32(packet.data + 4)},
        .answer = {sctp->answer, 0, sctp->config.max_packet - COMMON_HEADER},
    };
    read_packet(sctp, &in, &contents);
    if (in.answer.len > 0) {
        in.from.tag = in.answer_tag;
        sctp_queue_reply(sctp, &in.from, &in.answer, REPLY_ALLOWANCE);
    }
    sctp_assoc_reap(sctp);
}
