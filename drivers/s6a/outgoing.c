/* Our requests: sent, sent again to another peer (RFC 6733 5.5.4), answered or given up. */
#include "drivers/s6a/driver.h"
#include "lib/base/log.h"

#define MAX_PACKED (sizeof(struct s6a_decoded) + 8)

/* What a transaction keeps. The message is encoded afresh for each peer, whose realm may differ. */
struct request {
    const struct destination *destination;
    uint64_t session;
    uint32_t end_to_end;
    uint32_t tried; /* a bit for each peer */
    bool is_copy;   /* of a Reset, for a further MME: nobody awaits its answer */
    uint64_t packed[];
};

static void conclude(struct s6a *s6a, struct request *request, struct hss_message *answer)
{
    const struct hss_message *asked = hss_message_unpack(request->packed);
    answer->token = asked->token;
    answer->imsi = asked->imsi;
    answer->procedure = asked->procedure;
    answer->is_answer = true;
    if (!request->is_copy)
        deliver_answer(s6a, answer);
}

static void give_up(struct s6a *s6a, struct request *request)
{
    conclude(s6a, request, &(struct hss_message){.result = HSS_UNAVAILABLE});
}

static bool send_to(struct peer *peer, struct request *request, size_t size)
{
    struct s6a *s6a = peer->s6a;
    struct transaction *transaction = transaction_open(
        &peer->outgoing, shard_of(request->end_to_end), (struct span){(uint8_t *)request, size},
        s6a->now_ms + s6a->config.timeout_ms);
    if (!transaction)
        return false;
    const struct destination *destination = request->destination;
    struct s6a_envelope envelope = {
        .origin = &s6a->self,
        .destination_host = destination ? destination->node.host : "",
        .destination_realm = destination ? destination->node.realm : peer_realm(peer),
        .session = request->session,
        .hop_by_hop = transaction->id,
        .end_to_end = request->end_to_end,
        .retransmitted = request->tried != 0,
    };
    connection_send(peer->machine.link, s6a_write_request(&s6a->writer, &envelope,
                                                          hss_message_unpack(request->packed)));
    counter_add(&peer->requests, 1);
    counter_add(request->tried ? &s6a->counters.retransmissions : &s6a->counters.requests_sent, 1);
    return true;
}

static void route(struct s6a *s6a, struct request *request, size_t size)
{
    struct peer *peer = route_choose(s6a, request->destination, request->tried);
    if (!peer || !send_to(peer, request, size)) {
        COUNT(s6a, unroutable);
        give_up(s6a, request);
    }
}

static void start(struct s6a *s6a, const struct hss_message *message,
                  const struct destination *destination, bool is_copy)
{
    _Alignas(struct request) uint8_t room[sizeof(struct request) + MAX_PACKED];
    struct request *request = (struct request *)room;
    unsigned shard = shard_of((uint32_t)message->token);
    *request = (struct request){destination, s6a->next_serial++,
                                s6a->next_end_to_end[shard]++ << SHARD_BITS | shard, 0, is_copy};
    if (message->withdrawn.len > sizeof s6a->decoded.withdrawn) {
        struct hss_message bare = *message;
        bare.withdrawn.len = 0;
        hss_message_pack(&bare, request->packed);
        give_up(s6a, request);
        return;
    }
    hss_message_pack(message, request->packed);
    route(s6a, request, sizeof *request + hss_message_size(message));
}

void outgoing_submit(struct s6a *s6a, const struct hss_message *request)
{
    const struct destination *first = route_of(s6a, request->imsi);
    start(s6a, request, first, false);
    for (unsigned i = 0; request->procedure == HSS_RESET && i < s6a->mme_count; i++) {
        if (&s6a->mmes[i] != first && route_choose(s6a, &s6a->mmes[i], 0))
            start(s6a, request, &s6a->mmes[i], true);
    }
}

static struct request *request_of(const struct transaction *transaction)
{
    return (struct request *)transaction->bytes;
}

static void try_another_peer(struct peer *peer, struct transaction *transaction)
{
    request_of(transaction)->tried |= 1U << peer_index(peer);
    route(peer->s6a, request_of(transaction), transaction->len);
}

static void note_unusable(struct peer *peer, const struct diameter_message *answer)
{
    struct span experimental = avp_find(answer->avps, AVP_EXPERIMENTAL_RESULT);
    COUNT(peer->s6a, unusable_answers);
    log_warn("S6a peer %s gave no usable answer to %s: result %u", peer->machine.stated.node.host,
             diameter_command_name(answer->header.command),
             avp_find_u32(experimental, AVP_EXPERIMENTAL_RESULT_CODE,
                          avp_find_u32(answer->avps, AVP_RESULT_CODE, 0)));
}

/* 7.1.3: such an answer is about the path, and another may do better. */
static bool is_detour(const struct diameter_message *answer)
{
    uint32_t result = avp_find_u32(answer->avps, AVP_RESULT_CODE, 0);
    return result == DIAMETER_UNABLE_TO_DELIVER || result == DIAMETER_TOO_BUSY;
}

void outgoing_on_answer(struct peer *peer, const struct diameter_message *answer, bool is_sound)
{
    struct s6a *s6a = peer->s6a;
    struct transaction *transaction = transaction_find(&peer->outgoing, answer->header.hop_by_hop);
    struct request *request = transaction ? request_of(transaction) : NULL;
    enum hss_procedure procedure;
    if (!request || request->end_to_end != answer->header.end_to_end ||
        !s6a_procedure_of(&answer->header, &procedure) ||
        procedure != hss_message_unpack(request->packed)->procedure) {
        COUNT(s6a, unmatched_answers);
        return;
    }
    COUNT(s6a, answers_received);
    struct hss_message *message = &s6a->decoded.message;
    if (is_sound)
        s6a_read_answer(answer, procedure, &s6a->decoded);
    else
        *message = (struct hss_message){.result = HSS_UNAVAILABLE};
    if (message->result == HSS_UNAVAILABLE)
        note_unusable(peer, answer);
    if (message->result == HSS_UNAVAILABLE && is_detour(answer))
        try_another_peer(peer, transaction);
    else
        conclude(s6a, request, message);
    transaction_close(&peer->outgoing, transaction, true);
}

void outgoing_fail_over(struct peer *peer)
{
    for (struct transaction *oldest; (oldest = transaction_oldest(&peer->outgoing));) {
        try_another_peer(peer, oldest);
        transaction_close(&peer->outgoing, oldest, false);
    }
}

void outgoing_expire(struct peer *peer)
{
    struct transaction *oldest;
    while ((oldest = transaction_oldest(&peer->outgoing)) &&
           oldest->deadline_ms <= peer->s6a->now_ms) {
        counter_add(&peer->timeouts, 1);
        COUNT(peer->s6a, timeouts);
        give_up(peer->s6a, request_of(oldest));
        transaction_close(&peer->outgoing, oldest, false);
    }
}
