/* The table of peers: who is admitted, and what follows when one comes or goes. */
#include <stdio.h>
#include <strings.h>

#include "drivers/s6a/driver.h"
#include "lib/base/log.h"

/* What an HSS knows in advance of an MME that connects. */
static const struct s6a_peer anybody;

static const char *name_of(const struct peer *peer)
{
    if (peer->config->identity[0])
        return peer->config->identity;
    const char *stated = peer->machine.stated.node.host;
    return stated[0] ? stated : peer->config->addresses[0];
}

void peer_complain(struct peer *peer, const char *why)
{
    if (strcmp(peer->last_complaint, why) != 0)
        log_warn("S6a peer %s is down: %s", name_of(peer), why);
    snprintf(peer->last_complaint, sizeof peer->last_complaint, "%s", why);
}

static void publish_status(struct peer *peer)
{
    struct s6a_peer_status *status = &peer->status;
    const struct connection *connection = connection_of(peer->machine.link);
    pthread_mutex_lock(&peer->s6a->status_lock);
    snprintf(status->identity, sizeof status->identity, "%s", name_of(peer));
    snprintf(status->realm, sizeof status->realm, "%s", peer_realm(peer));
    status->state = diameter_peer_state(&peer->machine);
    status->is_up = peer->is_up;
    if (connection) {
        status->transport = connection->stream.is_sctp ? "sctp" : "tcp";
        status->endpoint = connection->remote;
    }
    pthread_mutex_unlock(&peer->s6a->status_lock);
}

static void came_up(struct peer *peer)
{
    const struct connection *connection = connection_of(peer->machine.link);
    char address[IP_TEXT_SIZE];
    log_info("S6a peer %s of realm %s is up, at %s over %s", name_of(peer), peer_realm(peer),
             ip_format(&connection->remote.addr, address),
             connection->stream.is_sctp ? "SCTP" : "TCP");
    peer->last_complaint[0] = '\0';
    peer->attempts = 0;
    counter_add(&peer->connections, 1);
    COUNT(peer->s6a, connections_opened);
    routes_peer_up(peer);
}

static void changed(struct diameter_peer *machine, const char *why)
{
    struct peer *peer = (struct peer *)machine;
    bool was_up = peer->is_up;
    peer->is_up = diameter_peer_is_up(machine);
    if (why)
        peer_complain(peer, why);
    if (peer->is_up && !was_up)
        came_up(peer);
    if (machine->link != peer->incoming_link)
        incoming_abandon(peer);
    peer->incoming_link = machine->link;
    publish_status(peer);
    if (was_up && !peer->is_up) {
        if (!why && !machine->is_stopping)
            log_warn("S6a peer %s is %s", name_of(peer), diameter_peer_state(machine));
        COUNT(peer->s6a, connections_lost);
        outgoing_fail_over(peer);
    }
}

static const struct diameter_host host = {connection_dial, connection_send, connection_close,
                                          changed};

static void start_machine(struct peer *peer)
{
    struct s6a *s6a = peer->s6a;
    const struct s6a_peer *config = peer->config;
    peer->machine = (struct diameter_peer){
        .host = &host,
        .self = &s6a->self,
        .identity = config->identity,
        .is_passive = config == &anybody,
        .reconnect_ms = config->reconnect_ms ? config->reconnect_ms : s6a->config.reconnect_ms,
        .watchdog_ms = config->watchdog_ms ? config->watchdog_ms : s6a->config.watchdog_ms,
        .next_id = (uint32_t)mix64(s6a->next_serial++),
    };
    diameter_peer_start(&peer->machine, s6a->now_ms);
}

static struct peer *add_peer(struct s6a *s6a, const struct s6a_peer *config)
{
    struct peer *peer = &s6a->peers[s6a->peer_count];
    *peer = (struct peer){.s6a = s6a, .config = config};
    if (!transactions_init(&peer->outgoing, s6a->config.max_pending) ||
        !transactions_init(&peer->incoming, s6a->config.max_pending)) {
        transactions_free(&peer->outgoing);
        return NULL;
    }
    peer->status.transport = config->transport == S6A_SCTP ? "sctp" : "tcp";
    start_machine(peer);
    publish_status(peer);
    pthread_mutex_lock(&s6a->status_lock);
    s6a->peer_count++;
    pthread_mutex_unlock(&s6a->status_lock);
    return peer;
}

bool peers_open(struct s6a *s6a)
{
    for (unsigned i = 0; i < s6a->config.peer_count; i++) {
        if (!add_peer(s6a, &s6a->config.peers[i]))
            return false;
    }
    return true;
}

void peers_close(struct s6a *s6a)
{
    for (unsigned i = 0; i < s6a->peer_count; i++) {
        transactions_free(&s6a->peers[i].outgoing);
        transactions_free(&s6a->peers[i].incoming);
    }
}

/* An HSS takes any MME while it has a slot that is unused, or whose MME has left. */
static struct peer *peer_named(struct s6a *s6a, const char *name)
{
    struct peer *vacant = NULL;
    for (struct peer *peer = s6a->peers; peer < s6a->peers + s6a->peer_count; peer++) {
        if (strcasecmp(name_of(peer), name) == 0)
            return peer;
        if (peer->machine.is_passive && !peer->machine.link)
            vacant = peer;
    }
    if (!s6a->config.is_hss || s6a->is_stopping)
        return NULL;
    if (s6a->peer_count < S6A_MAX_PEERS)
        return add_peer(s6a, &anybody);
    if (vacant) {
        routes_forget_peer(vacant);
        start_machine(vacant);
    }
    return vacant;
}

/* RFC 6733 5.6.1: the first message on a connection that we accepted says whose it is. */
static void admit(struct connection *stranger, const struct diameter_message *cer,
                  struct diameter_fault fault)
{
    struct s6a *s6a = stranger->s6a;
    struct diameter_capabilities stated = {0};
    bool is_cer = cer->header.command == COMMAND_CAPABILITIES_EXCHANGE && diameter_is_request(cer);
    if (is_cer && !fault.result)
        fault = diameter_read_capabilities(cer->avps, &stated);
    if (is_cer && !fault.result) {
        stranger->peer = peer_named(s6a, stated.node.host);
        fault.result = DIAMETER_UNKNOWN_PEER;
    }
    if (stranger->peer) {
        diameter_peer_accept(&stranger->peer->machine, &stranger->link, cer, s6a->now_ms);
        return;
    }
    if (is_cer) {
        char address[IP_TEXT_SIZE];
        log_warn("S6a: refused \"%s\" at %s with result %u%s", stated.node.host,
                 ip_format(&stranger->remote.addr, address), fault.result,
                 fault.result == DIAMETER_UNKNOWN_PEER ? ": it is not a configured peer" : "");
        diameter_send_result(&host, &s6a->self, &stranger->link, cer, &fault);
    }
    COUNT(s6a, connections_refused);
    connection_close(&stranger->link);
}

void peers_receive(struct connection *connection, struct span bytes)
{
    struct peer *peer = connection->peer;
    struct diameter_message message;
    struct diameter_fault fault = diameter_decode(bytes, &message);
    if (fault.result)
        COUNT(connection->s6a, malformed_messages);
    if (!peer) {
        admit(connection, &message, fault);
    } else if (diameter_peer_receive(&peer->machine, &connection->link, &message, &fault,
                                     peer->s6a->now_ms)) {
        if (diameter_is_request(&message))
            incoming_on_request(peer, &message);
        else
            outgoing_on_answer(peer, &message, !fault.result);
    }
}

void peer_send_result(struct peer *peer, const struct diameter_message *request,
                      const struct diameter_fault *fault)
{
    diameter_send_result(&host, &peer->s6a->self, peer->machine.link, request, fault);
}

void peers_expire(struct s6a *s6a)
{
    for (struct peer *peer = s6a->peers; peer < s6a->peers + s6a->peer_count; peer++) {
        diameter_peer_expire(&peer->machine, s6a->now_ms);
        outgoing_expire(peer);
        incoming_expire(peer);
    }
}

static uint64_t first_deadline(const struct transactions *table)
{
    const struct transaction *oldest = transaction_oldest(table);
    return oldest ? oldest->deadline_ms : DIAMETER_NEVER;
}

uint64_t peers_deadline(const struct s6a *s6a)
{
    uint64_t deadline = DIAMETER_NEVER;
    for (const struct peer *peer = s6a->peers; peer < s6a->peers + s6a->peer_count; peer++) {
        deadline = min_size(deadline, peer->machine.deadline_ms);
        deadline = min_size(deadline, first_deadline(&peer->outgoing));
        deadline = min_size(deadline, first_deadline(&peer->incoming));
    }
    return deadline;
}

bool s6a_peer_status(struct s6a *s6a, unsigned index, struct s6a_peer_status *status)
{
    pthread_mutex_lock(&s6a->status_lock);
    bool exists = index < s6a->peer_count;
    if (exists) {
        const struct peer *peer = &s6a->peers[index];
        *status = peer->status;
        status->pending = (unsigned)counter_read(&peer->outgoing.count);
        status->requests = counter_read(&peer->requests);
        status->timeouts = counter_read(&peer->timeouts);
        status->connections = counter_read(&peer->connections);
    }
    pthread_mutex_unlock(&s6a->status_lock);
    return exists;
}
