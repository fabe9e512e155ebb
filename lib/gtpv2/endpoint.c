/* An endpoint's life, and the sorting of what arrives (TS 29.274 7.7.1 to 7.7.5). */
#include "lib/gtpv2/internal.h"

struct gtpv2_endpoint *gtpv2_endpoint_create(const struct gtpv2_config *config,
                                             const struct gtpv2_callbacks *callbacks)
{
    struct gtpv2_endpoint *endpoint = calloc(1, sizeof *endpoint);
    if (!endpoint)
        return NULL;
    endpoint->config = *config;
    endpoint->callbacks = *callbacks;
    if (gtpv2_requester_init(&endpoint->requester, config) &&
        gtpv2_server_init(&endpoint->server, config))
        return endpoint;
    gtpv2_endpoint_destroy(endpoint);
    return NULL;
}

void gtpv2_endpoint_destroy(struct gtpv2_endpoint *endpoint)
{
    if (!endpoint)
        return;
    gtpv2_requester_free(&endpoint->requester);
    gtpv2_server_free(&endpoint->server);
    free(endpoint);
}

bool gtpv2_submit(struct gtpv2_endpoint *endpoint, const struct gateway_message *message,
                  const struct ip_addr *to, uint64_t now)
{
    endpoint->now = now;
    endpoint->poll_is_due = true;
    if (!message->is_answer)
        return gtpv2_request(endpoint, message, to ? to : peer_address(endpoint, message));
    gtpv2_answer(endpoint, message);
    return true;
}

/* An older version gets no answer (7.10), and nor does the indication itself. */
static void refuse_version(struct gtpv2_endpoint *endpoint, const struct arrival *arrival,
                           enum gtpv2_status status)
{
    COUNT(endpoint, unsupported_versions);
    if (status == GTPV2_OLDER_VERSION || arrival->pdu.header.type == GTPV2_VERSION_NOT_SUPPORTED)
        return;
    uint8_t out[16];
    uint8_t *end = gtpv2_open_message(out, &(struct gtpv2_header){GTPV2_VERSION_NOT_SUPPORTED});
    send_datagram(endpoint, arrival->from, (struct span){out, gtpv2_close_message(out, end)});
}

/* Returns whether to go on to a piggybacked message. */
static bool receive_message(struct gtpv2_endpoint *endpoint, const struct arrival *arrival,
                            enum gtpv2_status status)
{
    const struct gtpv2_header *header = &arrival->pdu.header;
    const struct gtpv2_kind *kind = gtpv2_kind_of(header->type);
    bool is_for_us = kind && header->has_teid && kind->from_gateway != endpoint->config.is_gateway;
    if (status == GTPV2_BAD_LENGTH) {
        COUNT(endpoint, malformed);
        uint8_t cause = arrival->is_piggybacked ? GTPV2_CAUSE_INVALID_OVERALL_LENGTH
                                                : GTPV2_CAUSE_INVALID_LENGTH;
        if (is_for_us && !kind->is_answer)
            gtpv2_reject(endpoint, arrival, (struct gtpv2_fault){cause}, 0);
        return false;
    }
    gtpv2_path_heard(endpoint, arrival->peer);
    if (header->type == GTPV2_ECHO_REQUEST || header->type == GTPV2_ECHO_RESPONSE)
        gtpv2_path_receive_echo(endpoint, arrival);
    else if (!is_for_us)
        COUNT(endpoint, unexpected_messages);
    else if (kind->is_answer)
        return gtpv2_receive_response(endpoint, arrival);
    else
        gtpv2_receive_request(endpoint, arrival);
    return true;
}

/* Returns whether another message follows. */
static bool receive_next(struct gtpv2_endpoint *endpoint, struct arrival *arrival, struct span data)
{
    enum gtpv2_status status = gtpv2_parse(data, &arrival->pdu);
    /* A gateway takes whoever speaks GTPv2 for an MME. */
    if (!arrival->peer && status == GTPV2_OK && endpoint->config.is_gateway)
        arrival->peer = gtpv2_peer_learn(endpoint, arrival->from, NULL);

    if (!arrival->peer)
        COUNT(endpoint, unknown_peers);
    else if (status == GTPV2_TOO_SHORT)
        COUNT(endpoint, malformed);
    else if (status == GTPV2_OLDER_VERSION || status == GTPV2_NEWER_VERSION)
        refuse_version(endpoint, arrival, status);
    else
        return receive_message(endpoint, arrival, status) && arrival->pdu.rest.len > 0;
    return false;
}

void gtpv2_receive(struct gtpv2_endpoint *endpoint, struct span datagram,
                   const struct ip_endpoint *from, uint64_t now)
{
    endpoint->now = now;
    endpoint->poll_is_due = true;
    COUNT(endpoint, datagrams_received);
    struct arrival arrival = {.peer = gtpv2_peer_find(endpoint, &from->addr), .from = from};
    /* A datagram holds two messages at most (5.5.1). */
    if (receive_next(endpoint, &arrival, datagram)) {
        COUNT(endpoint, piggybacked_received);
        arrival.is_piggybacked = true;
        receive_next(endpoint, &arrival, arrival.pdu.rest);
    }
}

unsigned gtpv2_poll(struct gtpv2_endpoint *endpoint, uint64_t now)
{
    endpoint->now = now;
    endpoint->poll_is_due = false;
    unsigned work = 0;
    for (unsigned i = 0; i < endpoint->peer_count; i++)
        work += gtpv2_path_poll(endpoint, &endpoint->peers[i]);
    work += gtpv2_requester_poll(endpoint);
    gtpv2_server_poll(endpoint);
    return work;
}

uint64_t gtpv2_deadline(const struct gtpv2_endpoint *endpoint)
{
    if (endpoint->poll_is_due)
        return 0;
    uint64_t deadline = gtpv2_requester_deadline(endpoint);
    for (unsigned i = 0; i < endpoint->peer_count; i++) {
        const struct peer *peer = &endpoint->peers[i];
        deadline = min_size(deadline, peer->echo_due);
        if (peer->restart_untold)
            deadline = min_size(deadline, endpoint->now + REDELIVERY_NS);
    }
    return deadline;
}

void gtpv2_visit_counters(const struct gtpv2_endpoint *endpoint, counter_visitor *visit,
                          void *context)
{
#define VISIT(name) visit(context, #name, counter_read(&endpoint->counters.name));
    GTPV2_COUNTERS(VISIT)
}
