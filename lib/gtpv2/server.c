/*
 * The peers' requests (TS 29.274 7.6). Each is delivered once: a retransmission is swallowed while
 * the request is open, and gets the cached response afterwards.
 */
#include "lib/gtpv2/internal.h"

/* Requests are remembered in this multiple of the bound on those that are open. */
#define MEMORY_FACTOR 16
#define CACHE_BYTES_PER_REQUEST 64
/* Longer than paging and every retransmission of a NAS request together. */
#define MAX_OPEN_NS (120 * NS_PER_SECOND)
/* A peer's T3 and N3 are not ours, so responses are kept for at least this long. */
#define MIN_KEEP_NS (15 * NS_PER_SECOND)
/* Piggybacking must not cause fragments. */
#define MAX_PIGGYBACKED_SIZE 1400
#define MAX_EXPIRIES 1024

struct served {
    TAILQ_ENTRY(served) link;
    struct keyed by_content;
    struct keyed command;
    struct peer *peer;
    uint64_t expiry;
    uint64_t response_at; /* in the cache */
    uint32_t generation;  /* 0 unless it is open */
    uint32_t sequence;
    uint16_t response_len;
    uint16_t port;
    uint8_t procedure;
    uint8_t pti;
    uint8_t pdn_type;
    bool may_carry; /* its response may have a request piggybacked on it */
};

bool gtpv2_server_init(struct server *server, const struct gtpv2_config *config)
{
    size_t capacity = (size_t)MEMORY_FACTOR * config->max_transactions + MAX_HELD;
    TAILQ_INIT(&server->open);
    TAILQ_INIT(&server->answered);
    server->cache_size = capacity * CACHE_BYTES_PER_REQUEST + (size_t)MAX_HELD * GTPV2_MAX_SIZE;
    server->cache = malloc(server->cache_size);
    return server->cache && item_pool_init(&server->pool, sizeof(struct served), capacity) &&
           key_table_init(&server->by_content, capacity) &&
           key_table_init(&server->commands, config->max_transactions);
}

void gtpv2_server_free(struct server *server)
{
    free(server->cache);
    free(server->pool.items);
    free(server->by_content.buckets);
    free(server->commands.buckets);
}

/* Room for a message of any size. cache_commit makes it the response. */
static uint8_t *cache_reserve(struct server *server)
{
    size_t to_end = server->cache_size - server->cache_end % server->cache_size;
    if (to_end < GTPV2_MAX_SIZE)
        server->cache_end += to_end;
    return server->cache + server->cache_end % server->cache_size;
}

static void cache_commit(struct server *server, struct served *served, size_t len)
{
    served->response_at = server->cache_end;
    served->response_len = (uint16_t)len;
    server->cache_end += len;
}

static struct span cached_response(const struct server *server, const struct served *served)
{
    /* With a margin, so that the next cache_reserve cannot overlap it. */
    bool is_intact =
        server->cache_end + 2 * GTPV2_MAX_SIZE <= served->response_at + server->cache_size;
    return (struct span){server->cache + served->response_at % server->cache_size,
                         is_intact ? served->response_len : 0};
}

static void respond(struct gtpv2_endpoint *endpoint, const struct served *served)
{
    struct span response = cached_response(&endpoint->server, served);
    struct ip_endpoint to = {served->peer->path.endpoint.addr, served->port};
    if (response.len > 0)
        send_datagram(endpoint, &to, response);
    else if (served->response_len > 0)
        COUNT(endpoint, responses_evicted);
}

static void send_held(struct gtpv2_endpoint *endpoint)
{
    struct server *server = &endpoint->server;
    for (unsigned i = 0; i < server->held_count; i++)
        respond(endpoint, server->held[i]);
    server->held_count = 0;
}

static void close_request(struct gtpv2_endpoint *endpoint, struct served *served)
{
    struct server *server = &endpoint->server;
    if (gtpv2_is_command(served->procedure))
        key_remove(&server->commands, &served->command);
    served->generation = 0;
    served->peer->being_served--;
    served->expiry = endpoint->now + max_size(patience_ns(endpoint), MIN_KEEP_NS);
    TAILQ_REMOVE(&server->open, served, link);
    TAILQ_INSERT_TAIL(&server->answered, served, link);
}

static void forget(struct server *server, struct served *served)
{
    TAILQ_REMOVE(&server->answered, served, link);
    key_remove(&server->by_content, &served->by_content);
    item_give(&server->pool, served);
}

static struct served *allocate(struct gtpv2_endpoint *endpoint, const struct peer *peer)
{
    struct server *server = &endpoint->server;
    if (peer->being_served >= 2 * endpoint->config.max_transactions)
        return NULL;
    struct served *served = item_take(&server->pool);
    if (served || TAILQ_EMPTY(&server->answered))
        return served;
    COUNT(endpoint, responses_evicted);
    send_held(endpoint);
    forget(server, TAILQ_FIRST(&server->answered));
    return item_take(&server->pool);
}

void gtpv2_reject(struct gtpv2_endpoint *endpoint, const struct arrival *arrival,
                  struct gtpv2_fault fault, uint32_t mme_teid)
{
    struct gateway_message answer = {
        .procedure = gtpv2_kind_of(arrival->pdu.header.type)->procedure,
        .is_answer = true,
        .result = GATEWAY_REJECTED,
        .mme_teid = mme_teid,
    };
    if (!gtpv2_can_encode(&answer))
        return;
    struct gtpv2_envelope envelope = arrival->peer->envelope;
    envelope.sequence = arrival->pdu.header.sequence;
    envelope.fault = fault;
    uint8_t out[GTPV2_MAX_SIZE];
    send_datagram(endpoint, arrival->from,
                  (struct span){out, gtpv2_encode(&answer, &envelope, out)});
}

/* The bytes count too, since a peer that has restarted uses its sequence numbers again. */
static uint64_t content_key(const struct arrival *arrival)
{
    struct span whole = arrival->pdu.whole;
    uint64_t checksum = crc32c(arrival->from->port, whole.data + 1, whole.len - 1);
    return peer_key(arrival->peer, checksum << 24 | arrival->pdu.header.sequence);
}

/* Says who sent it, as far as the message does not. */
static void name_ends(struct gtpv2_endpoint *endpoint, const struct arrival *arrival,
                      struct gateway_message *request)
{
    if (!endpoint->config.is_gateway) {
        request->sgw.addr = arrival->from->addr;
        return;
    }
    request->sgw.addr = arrival->peer->envelope.local;
    if (request->mme.family == IP_NONE)
        request->mme = arrival->from->addr;
}

static bool open_request(struct gtpv2_endpoint *endpoint, const struct arrival *arrival,
                         struct gtpv2_content *content, uint64_t key)
{
    struct server *server = &endpoint->server;
    struct gateway_message *request = &content->message;
    struct served *served = allocate(endpoint, arrival->peer);
    if (!served)
        return false;
    server->generation = server->generation % UINT32_MAX + 1;
    request->token = (uint64_t)server->generation << 32 |
                     (uint64_t)(served - (struct served *)server->pool.items);
    if (!gtpv2_deliver(endpoint, request)) {
        item_give(&server->pool, served);
        return false;
    }
    *served = (struct served){
        .peer = arrival->peer,
        .expiry = endpoint->now + MAX_OPEN_NS,
        .generation = server->generation,
        .sequence = arrival->pdu.header.sequence,
        .port = arrival->from->port,
        .procedure = request->procedure,
        .pti = request->pti,
        .pdn_type = request->session ? request->session->address.type : 0,
        .may_carry = content->supports_piggybacking ||
                     (arrival->is_piggybacked && request->procedure == GATEWAY_CREATE_BEARER),
    };
    arrival->peer->being_served++;
    TAILQ_INSERT_TAIL(&server->open, served, link);
    key_insert(&server->by_content, &served->by_content, key);
    if (gtpv2_is_command(request->procedure))
        key_insert(&server->commands, &served->command, peer_key(served->peer, request->sgw.teid));
    if (!gtpv2_type_of(request->procedure, true))
        close_request(endpoint, served);
    return true;
}

void gtpv2_receive_request(struct gtpv2_endpoint *endpoint, const struct arrival *arrival)
{
    uint64_t key = content_key(arrival);
    struct keyed *known = key_find(&endpoint->server.by_content, key);
    if (known) {
        COUNT(endpoint, duplicates);
        respond(endpoint, CONTAINER_OF(known, struct served, by_content));
        return;
    }
    struct gtpv2_content content;
    if (!gtpv2_decode(&arrival->pdu, arrival->from->addr.family, &content)) {
        COUNT(endpoint, malformed);
        gtpv2_reject(endpoint, arrival, content.fault, content.message.mme_teid);
        return;
    }
    gtpv2_path_note_recovery(endpoint, arrival->peer, &content.message);
    name_ends(endpoint, arrival, &content.message);
    if (!open_request(endpoint, arrival, &content, key)) {
        COUNT(endpoint, dropped_for_room);
        return;
    }
    COUNT(endpoint, requests_received);
    if (arrival->pdu.header.sequence & GTPV2_COMMAND_BIT)
        gtpv2_end_command(endpoint, arrival);
}

static struct served *find_open(const struct server *server, const struct gateway_message *answer)
{
    uint32_t index = (uint32_t)answer->token;
    if (index >= server->pool.used)
        return NULL;
    struct served *served = (struct served *)server->pool.items + index;
    bool matches = served->generation && served->generation == answer->token >> 32 &&
                   served->procedure == answer->procedure;
    return matches ? served : NULL;
}

void gtpv2_answer(struct gtpv2_endpoint *endpoint, const struct gateway_message *answer)
{
    struct server *server = &endpoint->server;
    struct served *served = find_open(server, answer);
    if (!served || !gtpv2_can_encode(answer)) {
        COUNT(endpoint, unmatched_answers);
        return;
    }
    bool is_accepted = answer->result == GATEWAY_ACCEPTED;
    if (is_accepted && gtpv2_is_command(answer->procedure))
        return; /* the request that it triggers is its answer */

    struct gtpv2_envelope envelope = served->peer->envelope;
    envelope.sequence = served->sequence;
    if (is_accepted && answer->session && served->pdn_type &&
        answer->session->address.type != served->pdn_type)
        envelope.fault.cause = GTPV2_CAUSE_NEW_PDN_TYPE;
    cache_commit(server, served, gtpv2_encode(answer, &envelope, cache_reserve(server)));
    close_request(endpoint, served);
    if (!served->may_carry) {
        respond(endpoint, served);
        return;
    }
    if (server->held_count == MAX_HELD)
        send_held(endpoint);
    server->held[server->held_count++] = served;
}

static bool triggers(const struct served *command, const struct gateway_message *request)
{
    switch (command->procedure) {
    case GATEWAY_MODIFY_BEARER_COMMAND:
        return request->procedure == GATEWAY_UPDATE_BEARER && !request->pti;
    case GATEWAY_DELETE_BEARER_COMMAND:
        return request->procedure == GATEWAY_DELETE_BEARER && !request->pti;
    default:
        return request->procedure != GATEWAY_DOWNLINK_DATA && request->pti == command->pti;
    }
}

uint32_t gtpv2_take_trigger(struct gtpv2_endpoint *endpoint, const struct peer *peer,
                            const struct gateway_message *request)
{
    uint64_t key = peer_key(peer, request->sgw.teid);
    for (struct keyed *at = key_find(&endpoint->server.commands, key); at; at = at->next) {
        struct served *command = CONTAINER_OF(at, struct served, command);
        if (at->key == key && triggers(command, request)) {
            close_request(endpoint, command);
            return command->sequence;
        }
    }
    return 0;
}

/* The pair becomes the cached response, so that a retransmission gets both in order. */
static bool piggyback(struct server *server, struct served *served, struct span request)
{
    struct span response = cached_response(server, served);
    uint8_t partner = served->procedure == GATEWAY_CREATE_SESSION ? GTPV2_CREATE_BEARER_REQUEST
                                                                  : GTPV2_MODIFY_BEARER_REQUEST;
    if (request.data[1] != partner || response.len + request.len > MAX_PIGGYBACKED_SIZE)
        return false;
    uint8_t *pair = cache_reserve(server);
    memcpy(pair, response.data, response.len);
    memcpy(pair + response.len, request.data, request.len);
    pair[0] |= GTPV2_PIGGYBACK_FLAG;
    cache_commit(server, served, response.len + request.len);
    return true;
}

static bool same_teid(struct span a, struct span b)
{
    return a.len > 0 && load_be32(a.data + 4) == load_be32(b.data + 4);
}

void gtpv2_send_initial(struct gtpv2_endpoint *endpoint, const struct peer *peer,
                        struct span request)
{
    struct server *server = &endpoint->server;
    for (unsigned i = 0; i < server->held_count; i++) {
        struct served *served = server->held[i];
        if (served->peer != peer || !same_teid(cached_response(server, served), request))
            continue;
        server->held[i] = server->held[--server->held_count];
        bool is_carried = piggyback(server, served, request);
        respond(endpoint, served);
        if (!is_carried)
            break;
        COUNT(endpoint, piggybacked_sent);
        return;
    }
    send_datagram(endpoint, &peer->path.endpoint, request);
}

/* Expiry has no deadline of its own: the echo timer brings a poll often enough. */
void gtpv2_server_poll(struct gtpv2_endpoint *endpoint)
{
    struct server *server = &endpoint->server;
    send_held(endpoint);
    for (unsigned i = 0; i < MAX_EXPIRIES; i++) {
        struct served *open = TAILQ_FIRST(&server->open);
        struct served *answered = TAILQ_FIRST(&server->answered);
        if (open && open->expiry <= endpoint->now) {
            COUNT(endpoint, unanswered_requests);
            close_request(endpoint, open);
        } else if (answered && answered->expiry <= endpoint->now) {
            forget(server, answered);
        } else {
            return;
        }
    }
}
