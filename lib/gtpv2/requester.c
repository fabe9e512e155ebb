/*
 * Our requests (TS 29.274 7.6). One waits behind the earlier requests of its IMSI, then for room in
 * its peer's window, and is then in flight until it is answered or has been sent N3 times.
 */
#include "lib/gtpv2/internal.h"

/* Holds all but messages with many bearers. One in LARGE_SHARE may be larger. */
#define SMALL_BLOCK_SIZE 768
#define LARGE_SHARE 8
/* Times max_transactions: all the phones of a lost eNB are released at once. */
#define CLEAN_UP_SHARES 8
/* Of timeouts and failures in one poll, which must stay short. */
#define MAX_WORK 1024

struct request {
    TAILQ_ENTRY(request) link;
    struct keyed by_sequence;
    struct keyed last_of_imsi; /* in its table while `is_ordered`, until it has a successor */
    struct request *successor;
    struct peer *peer;
    const struct gateway_message *message; /* in `block`, or in a large one */
    bool is_ordered;
    unsigned transmissions;
    uint32_t sequence;
    uint64_t deadline; /* for its turn, then for the response */
    _Alignas(8) uint8_t block[SMALL_BLOCK_SIZE];
};

static unsigned max_large(const struct gtpv2_config *config)
{
    return config->max_transactions / LARGE_SHARE + 1;
}

bool gtpv2_requester_init(struct requester *requester, const struct gtpv2_config *config)
{
    size_t peers = config->busy_peers;
    TAILQ_INIT(&requester->in_flight);
    TAILQ_INIT(&requester->failed);
    requester->next_sequence = config->first_sequence;
    return item_pool_init(&requester->pool, sizeof(struct request),
                          peers * CLEAN_UP_SHARES * config->max_transactions) &&
           item_pool_init(&requester->large_blocks, GATEWAY_MESSAGE_MAX_SIZE,
                          peers * max_large(config)) &&
           key_table_init(&requester->by_sequence, peers * config->window) &&
           key_table_init(&requester->last_of_imsi, config->max_transactions);
}

void gtpv2_requester_free(struct requester *requester)
{
    free(requester->pool.items);
    free(requester->large_blocks.items);
    free(requester->by_sequence.buckets);
    free(requester->last_of_imsi.buckets);
}

uint32_t gtpv2_next_sequence(struct gtpv2_endpoint *endpoint)
{
    return endpoint->requester.next_sequence++ % GTPV2_COMMAND_BIT;
}

/* What is never released or deleted stays at the gateway, and nothing would ask again. */
static bool cleans_up(const struct gateway_message *message)
{
    return message->procedure == GATEWAY_DELETE_SESSION ||
           message->procedure == GATEWAY_RELEASE_ACCESS_BEARERS;
}

static struct request *allocate(struct gtpv2_endpoint *endpoint, struct peer *peer,
                                const struct gateway_message *message)
{
    struct requester *requester = &endpoint->requester;
    unsigned shares = cleans_up(message) ? CLEAN_UP_SHARES : 1;
    bool is_large = gateway_message_size(message) > SMALL_BLOCK_SIZE;
    if (peer->path.transactions >= shares * endpoint->config.max_transactions ||
        (is_large && peer->large_requests == max_large(&endpoint->config)))
        return NULL;
    struct request *request = item_take(&requester->pool);
    if (!request)
        return NULL;
    void *block = is_large ? item_take(&requester->large_blocks) : request->block;
    if (!block) {
        item_give(&requester->pool, request);
        return NULL;
    }
    memset(request, 0, offsetof(struct request, block));
    gateway_message_pack(message, block);
    request->message = gateway_message_unpack(block);
    request->peer = peer;
    peer->large_requests += is_large;
    counter_add(&peer->path.transactions, 1);
    return request;
}

/* Frees a request that is on no list, and gives the next of its IMSI its turn. */
static void release(struct gtpv2_endpoint *endpoint, struct request *request)
{
    struct requester *requester = &endpoint->requester;
    struct peer *peer = request->peer;
    if (request->successor)
        TAILQ_INSERT_TAIL(&peer->waiting, request->successor, link);
    else if (request->is_ordered)
        key_remove(&requester->last_of_imsi, &request->last_of_imsi);
    if ((const void *)request->message != request->block) {
        item_give(&requester->large_blocks, (void *)request->message);
        peer->large_requests--;
    }
    counter_set(&peer->path.transactions, peer->path.transactions - 1);
    item_give(&requester->pool, request);
}

static void land(struct gtpv2_endpoint *endpoint, struct request *request)
{
    TAILQ_REMOVE(&endpoint->requester.in_flight, request, link);
    key_remove(&endpoint->requester.by_sequence, &request->by_sequence);
    counter_set(&request->peer->path.in_flight, request->peer->path.in_flight - 1);
}

static bool tell_failure(struct gtpv2_endpoint *endpoint, const struct gateway_message *request,
                         enum gateway_result result)
{
    struct gateway_message failure = gtpv2_failure(request, result);
    return !gtpv2_type_of(request->procedure, true) || gtpv2_deliver(endpoint, &failure);
}

static void fail(struct gtpv2_endpoint *endpoint, struct request *request)
{
    if (tell_failure(endpoint, request->message, GATEWAY_UNAVAILABLE))
        release(endpoint, request);
    else
        TAILQ_INSERT_TAIL(&endpoint->requester.failed, request, link);
}

/* Returns whether it must wait for an earlier request. */
static bool join_imsi(struct requester *requester, struct request *request)
{
    uint64_t key = peer_key(request->peer, digits_value(request->message->imsi));
    struct keyed *last = key_find(&requester->last_of_imsi, key);
    if (last) {
        CONTAINER_OF(last, struct request, last_of_imsi)->successor = request;
        key_remove(&requester->last_of_imsi, last);
    }
    key_insert(&requester->last_of_imsi, &request->last_of_imsi, key);
    request->is_ordered = true;
    return last;
}

bool gtpv2_request(struct gtpv2_endpoint *endpoint, const struct gateway_message *message,
                   const struct ip_addr *to)
{
    bool is_gateway = endpoint->config.is_gateway;
    /* A session restored from a checkpoint can name a peer that we have not met. */
    struct ip_endpoint address = {*to, GTPV2_PORT};
    bool is_valid =
        gtpv2_can_encode(message) &&
        gtpv2_kind_of(gtpv2_type_of(message->procedure, false))->from_gateway == is_gateway;
    struct peer *peer = is_valid ? gtpv2_peer_learn(endpoint, &address, NULL) : NULL;
    struct request *request = peer ? allocate(endpoint, peer, message) : NULL;
    if (!request) {
        if (!tell_failure(endpoint, message, is_valid ? GATEWAY_UNAVAILABLE : GATEWAY_REJECTED))
            return false;
        COUNT(endpoint, requests_refused);
        return true;
    }
    request->deadline = endpoint->now + patience_ns(endpoint);
    if (is_gateway)
        request->sequence = gtpv2_take_trigger(endpoint, peer, message);
    if (is_gateway || !message->imsi || !join_imsi(&endpoint->requester, request))
        TAILQ_INSERT_TAIL(&peer->waiting, request, link);
    return true;
}

/* Every transmission is encoded anew, to the same bytes: the answer needs the message anyway. */
static void transmit(struct gtpv2_endpoint *endpoint, struct request *request)
{
    uint8_t out[GTPV2_MAX_SIZE];
    struct peer *peer = request->peer;
    struct gtpv2_envelope envelope = peer->envelope;
    envelope.sequence = request->sequence;
    struct span encoded = {out, gtpv2_encode(request->message, &envelope, out)};
    if (request->transmissions++ == 0)
        gtpv2_send_initial(endpoint, peer, encoded);
    else
        send_datagram(endpoint, &peer->path.endpoint, encoded);
    request->deadline = endpoint->now + endpoint->config.t3_ns;
}

static void launch(struct gtpv2_endpoint *endpoint, struct request *request)
{
    struct peer *peer = request->peer;
    enum gateway_procedure procedure = request->message->procedure;
    if (!request->sequence)
        request->sequence =
            gtpv2_next_sequence(endpoint) | (gtpv2_is_command(procedure) ? GTPV2_COMMAND_BIT : 0);
    COUNT(endpoint, requests_sent);
    counter_add(&peer->path.requests, 1);
    transmit(endpoint, request);
    if (!gtpv2_type_of(procedure, true)) {
        release(endpoint, request);
        return;
    }
    key_insert(&endpoint->requester.by_sequence, &request->by_sequence,
               peer_key(peer, request->sequence));
    TAILQ_INSERT_TAIL(&endpoint->requester.in_flight, request, link);
    counter_add(&peer->path.in_flight, 1);
}

/* Nothing queues for a peer that is down, and only cleaning up outlasts its asker's patience. */
static unsigned fill_window(struct gtpv2_endpoint *endpoint, struct peer *peer)
{
    unsigned work = 0;
    for (struct request *request; (request = TAILQ_FIRST(&peer->waiting)); work++) {
        bool has_room = peer->path.in_flight < endpoint->config.window;
        bool is_stale = request->deadline < endpoint->now && !cleans_up(request->message);
        if (!has_room && !is_stale && !peer->path.is_down)
            break;
        if (work == MAX_WORK) {
            endpoint->poll_is_due = true;
            break;
        }
        TAILQ_REMOVE(&peer->waiting, request, link);
        if (has_room && !is_stale) {
            launch(endpoint, request);
        } else {
            COUNT(endpoint, requests_refused);
            fail(endpoint, request);
        }
    }
    return work;
}

static void expire(struct gtpv2_endpoint *endpoint, struct request *request)
{
    struct peer *peer = request->peer;
    if (request->transmissions < endpoint->config.n3) {
        COUNT(endpoint, retransmissions);
        counter_add(&peer->path.retransmissions, 1);
        transmit(endpoint, request);
        TAILQ_REMOVE(&endpoint->requester.in_flight, request, link);
        TAILQ_INSERT_TAIL(&endpoint->requester.in_flight, request, link);
        return;
    }
    COUNT(endpoint, timeouts);
    counter_add(&peer->path.timeouts, 1);
    if (peer->heard_at + patience_ns(endpoint) <= endpoint->now)
        gtpv2_path_failed(endpoint, peer);
    land(endpoint, request);
    fail(endpoint, request);
}

unsigned gtpv2_requester_poll(struct gtpv2_endpoint *endpoint)
{
    struct requester *requester = &endpoint->requester;
    struct request *request;
    unsigned work = 0;
    for (; work < MAX_WORK && (request = TAILQ_FIRST(&requester->failed)) &&
           tell_failure(endpoint, request->message, GATEWAY_UNAVAILABLE);
         work++) {
        TAILQ_REMOVE(&requester->failed, request, link);
        release(endpoint, request);
    }
    for (; work < MAX_WORK && (request = TAILQ_FIRST(&requester->in_flight)) &&
           request->deadline <= endpoint->now;
         work++)
        expire(endpoint, request);
    for (unsigned i = 0; i < endpoint->peer_count; i++)
        work += fill_window(endpoint, &endpoint->peers[i]);
    return work;
}

uint64_t gtpv2_requester_deadline(const struct gtpv2_endpoint *endpoint)
{
    const struct request *first = TAILQ_FIRST(&endpoint->requester.in_flight);
    uint64_t deadline = first ? first->deadline : UINT64_MAX;
    if (!TAILQ_EMPTY(&endpoint->requester.failed))
        return min_size(deadline, endpoint->now + REDELIVERY_NS);
    return deadline;
}

static struct request *find(const struct gtpv2_endpoint *endpoint, const struct arrival *arrival)
{
    struct keyed *entry = key_find(&endpoint->requester.by_sequence,
                                   peer_key(arrival->peer, arrival->pdu.header.sequence));
    return entry ? CONTAINER_OF(entry, struct request, by_sequence) : NULL;
}

/* The S-GW may name another of its addresses for the session's later messages. */
static bool learn_sgw(struct gtpv2_endpoint *endpoint, const struct peer *origin,
                      const struct gateway_message *answer)
{
    if (answer->procedure != GATEWAY_CREATE_SESSION || answer->result != GATEWAY_ACCEPTED)
        return true;
    struct ip_endpoint address = {answer->sgw.addr, origin->path.endpoint.port};
    return gtpv2_peer_learn(endpoint, &address, origin);
}

bool gtpv2_receive_response(struct gtpv2_endpoint *endpoint, const struct arrival *arrival)
{
    struct request *request = find(endpoint, arrival);
    if (!request || gtpv2_type_of(request->message->procedure, true) != arrival->pdu.header.type) {
        COUNT(endpoint, unmatched_responses);
        return true;
    }
    struct gtpv2_content answer;
    bool is_sound = gtpv2_decode(&arrival->pdu, arrival->from->addr.family, &answer);
    if (is_sound)
        gtpv2_path_note_recovery(endpoint, arrival->peer, &answer.message);
    if (!is_sound || !gtpv2_complete_answer(&answer, request->message) ||
        !learn_sgw(endpoint, arrival->peer, &answer.message)) {
        COUNT(endpoint, malformed);
        answer.message = gtpv2_failure(request->message, GATEWAY_REJECTED);
    }
    /* As if it were lost: the peer repeats it when the request is sent again. */
    if (!gtpv2_deliver(endpoint, &answer.message)) {
        COUNT(endpoint, dropped_for_room);
        return false;
    }
    land(endpoint, request);
    release(endpoint, request);
    return true;
}

void gtpv2_end_command(struct gtpv2_endpoint *endpoint, const struct arrival *arrival)
{
    struct request *request = find(endpoint, arrival);
    if (request && gtpv2_is_command(request->message->procedure) &&
        request->message->mme_teid == arrival->pdu.header.teid) {
        land(endpoint, request);
        release(endpoint, request);
    }
}
