/* Peers: their table, echo and path failure (TS 23.007 20), and restart counters (TS 23.007 18). */
#include "lib/base/log.h"
#include "lib/gtpv2/internal.h"

static unsigned peer_count(const struct gtpv2_endpoint *endpoint)
{
    /* Pairs with add_peer: what never changes in a peer has been written. */
    return __atomic_load_n(&endpoint->peer_count, __ATOMIC_ACQUIRE);
}

struct peer *gtpv2_peer_find(const struct gtpv2_endpoint *endpoint, const struct ip_addr *addr)
{
    for (unsigned i = 0, count = peer_count(endpoint); i < count; i++) {
        if (ip_equal(&endpoint->peers[i].path.endpoint.addr, addr))
            return (struct peer *)&endpoint->peers[i];
    }
    return NULL;
}

const struct gtpv2_path *gtpv2_path_at(const struct gtpv2_endpoint *endpoint, unsigned index)
{
    return index < peer_count(endpoint) ? &endpoint->peers[index].path : NULL;
}

const struct gtpv2_path *gtpv2_path_to(const struct gtpv2_endpoint *endpoint,
                                       const struct ip_addr *addr)
{
    const struct peer *peer = gtpv2_peer_find(endpoint, addr);
    return peer ? &peer->path : NULL;
}

static struct peer *add_peer(struct gtpv2_endpoint *endpoint, const struct ip_endpoint *address,
                             const struct peer *origin, bool is_configured)
{
    struct peer *peer = gtpv2_peer_find(endpoint, &address->addr);
    if (peer)
        return peer;
    const struct gtpv2_config *config = &endpoint->config;
    const struct ip_addr *local = &config->local[config->local[0].family != address->addr.family];
    if (local->family != address->addr.family || local->family == IP_NONE ||
        endpoint->peer_count == GTPV2_MAX_PEERS)
        return NULL;

    peer = &endpoint->peers[endpoint->peer_count];
    *peer = (struct peer){
        .path = {.endpoint = *address,
                 .is_configured = is_configured,
                 .origin = origin ? origin->path.origin : &peer->path,
                 .restart_counter = GTPV2_NO_RESTART_COUNTER},
        .index = endpoint->peer_count,
        .envelope = {.local = *local,
                     .restart_counter = config->restart_counter,
                     .utc_offset_minutes = config->utc_offset_minutes,
                     .daylight_saving_hours = config->daylight_saving_hours},
        /* An MME asks at once, to know the restart counter that its sessions belong to. */
        .echo_due = config->is_gateway ? endpoint->now + config->echo_ns : 0,
    };
    TAILQ_INIT(&peer->waiting);
    __atomic_store_n(&endpoint->peer_count, peer->index + 1, __ATOMIC_RELEASE);
    return peer;
}

const struct gtpv2_path *gtpv2_add_peer(struct gtpv2_endpoint *endpoint,
                                        const struct ip_endpoint *peer)
{
    const struct peer *added = add_peer(endpoint, peer, NULL, true);
    return added ? &added->path : NULL;
}

struct peer *gtpv2_peer_learn(struct gtpv2_endpoint *endpoint, const struct ip_endpoint *address,
                              const struct peer *origin)
{
    return add_peer(endpoint, address, origin, false);
}

static void log_peer(enum log_level level, const struct peer *peer, const char *event)
{
    char text[IP_TEXT_SIZE];
    log_at(level, "S11 peer %s %s", ip_format(&peer->path.endpoint.addr, text), event);
}

static void echo_soon(struct peer *peer)
{
    if (peer->echo_transmissions == 0)
        peer->echo_due = 0;
}

void gtpv2_path_heard(struct gtpv2_endpoint *endpoint, struct peer *peer)
{
    peer->heard_at = endpoint->now;
    if (peer->path.is_down) {
        counter_set(&peer->path.is_down, false);
        log_peer(LOG_LEVEL_INFO, peer, "answers again");
    }
}

void gtpv2_path_failed(struct gtpv2_endpoint *endpoint, struct peer *peer)
{
    if (peer->path.is_down)
        return;
    counter_set(&peer->path.is_down, true);
    COUNT(endpoint, path_failures);
    log_peer(LOG_LEVEL_WARN, peer, "does not answer");
    echo_soon(peer);
}

bool gtpv2_deliver(struct gtpv2_endpoint *endpoint, struct gateway_message *message)
{
    const struct peer *peer = gtpv2_peer_find(endpoint, peer_address(endpoint, message));
    message->has_restart_counter = peer && peer->path.restart_counter != GTPV2_NO_RESTART_COUNTER;
    message->restart_counter = message->has_restart_counter ? peer->path.restart_counter : 0;
    return endpoint->callbacks.deliver(endpoint->callbacks.context, message);
}

static void tell_restart_counter(struct gtpv2_endpoint *endpoint, struct peer *peer)
{
    struct gateway_message message = {.procedure = GATEWAY_RESTART_COUNTER};
    *(endpoint->config.is_gateway ? &message.mme : &message.sgw.addr) = peer->path.endpoint.addr;
    peer->restart_untold = !gtpv2_deliver(endpoint, &message);
}

/*
 * A counter that went back may come from a delayed message (TS 23.007 18), or from a peer that lost
 * it. Believing it ends every session, so only the response to a fresh echo is believed.
 */
static void note_counter(struct gtpv2_endpoint *endpoint, struct peer *peer, uint8_t counter,
                         bool is_fresh)
{
    uint64_t known = peer->path.restart_counter;
    if (counter == known)
        return;
    if (known != GTPV2_NO_RESTART_COUNTER) {
        if ((uint8_t)(counter - known) > INT8_MAX && !is_fresh) {
            echo_soon(peer);
            return;
        }
        COUNT(endpoint, peer_restarts);
        log_peer(LOG_LEVEL_WARN, peer, "has restarted");
    }
    counter_set(&peer->path.restart_counter, counter);
    tell_restart_counter(endpoint, peer);
}

void gtpv2_path_note_recovery(struct gtpv2_endpoint *endpoint, struct peer *peer,
                              const struct gateway_message *message)
{
    if (message->has_restart_counter)
        note_counter(endpoint, peer, message->restart_counter, false);
}

static void send_echo(struct gtpv2_endpoint *endpoint, const struct ip_endpoint *to, uint8_t type,
                      uint32_t sequence)
{
    uint8_t out[16];
    uint8_t *ie = gtpv2_open_message(out, &(struct gtpv2_header){type, .sequence = sequence});
    ie[GTPV2_IE_HEADER_LEN] = endpoint->config.restart_counter;
    uint8_t *end = gtpv2_close_ie(ie, GTPV2_IE_RECOVERY, 0, 1);
    send_datagram(endpoint, to, (struct span){out, gtpv2_close_message(out, end)});
}

void gtpv2_path_receive_echo(struct gtpv2_endpoint *endpoint, const struct arrival *arrival)
{
    struct peer *peer = arrival->peer;
    const struct gtpv2_header *header = &arrival->pdu.header;
    bool is_response = header->type == GTPV2_ECHO_RESPONSE;
    if (!is_response) {
        send_echo(endpoint, arrival->from, GTPV2_ECHO_RESPONSE, header->sequence);
    } else if (peer->echo_transmissions > 0 && header->sequence == peer->echo_sequence) {
        peer->echo_transmissions = 0;
        peer->echo_due = endpoint->now + endpoint->config.echo_ns;
    } else {
        COUNT(endpoint, unmatched_responses);
        return;
    }
    struct gtpv2_ie ie;
    for (struct span ies = arrival->pdu.ies; gtpv2_next_ie(&ies, &ie);) {
        if (ie.type == GTPV2_IE_RECOVERY && ie.instance == 0 && ie.value.len > 0) {
            note_counter(endpoint, peer, ie.value.data[0], is_response);
            break;
        }
    }
}

static void run_echo(struct gtpv2_endpoint *endpoint, struct peer *peer)
{
    if (peer->echo_transmissions == endpoint->config.n3) {
        if (peer->heard_at + patience_ns(endpoint) <= endpoint->now)
            gtpv2_path_failed(endpoint, peer);
        peer->echo_transmissions = 0;
        /* Selection avoids a configured peer that is down, so only echo can find that it is back.
         */
        if (!peer->path.is_configured || !peer->path.is_down) {
            peer->echo_due = endpoint->now + endpoint->config.echo_ns;
            return;
        }
    }
    if (peer->echo_transmissions++ == 0)
        peer->echo_sequence = gtpv2_next_sequence(endpoint);
    peer->echo_due = endpoint->now + endpoint->config.t3_ns;
    send_echo(endpoint, &peer->path.endpoint, GTPV2_ECHO_REQUEST, peer->echo_sequence);
}

unsigned gtpv2_path_poll(struct gtpv2_endpoint *endpoint, struct peer *peer)
{
    if (peer->restart_untold)
        tell_restart_counter(endpoint, peer);
    if (peer->echo_due > endpoint->now)
        return 0;
    run_echo(endpoint, peer);
    return 1;
}
