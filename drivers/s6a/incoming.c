/* The peers' requests: handed to a worker and remembered, so that each gets one answer. */
#include "drivers/s6a/driver.h"

/* Of Session-Id and Proxy-Info. A request that has more is refused. */
#define MAX_ECHO 2048

/* From the top: the peer, a serial number, and the transaction's id with the IMSI's shard. */
#define TOKEN_PEER_SHIFT 56
#define TOKEN_SERIAL_MASK 0xffffff

static uint64_t token_of(const struct peer *peer, const struct transaction *transaction)
{
    return (uint64_t)peer_index(peer) << TOKEN_PEER_SHIFT |
           (uint64_t)(transaction->serial & TOKEN_SERIAL_MASK) << 32 | transaction->id;
}

static struct diameter_message echo_of(const struct transaction *transaction)
{
    struct diameter_message echo;
    diameter_decode((struct span){transaction->bytes, transaction->len}, &echo);
    return echo;
}

static struct diameter_fault read_request(struct s6a *s6a, const struct diameter_message *request)
{
    enum hss_procedure procedure;
    if (!s6a_procedure_of(&request->header, &procedure) ||
        hss_asks(procedure) == s6a->config.is_hss)
        return (struct diameter_fault){DIAMETER_COMMAND_UNSUPPORTED};
    struct span host = avp_find(request->avps, AVP_DESTINATION_HOST);
    if (host.len > 0 && !diameter_name_is(host, s6a->self.host))
        return (struct diameter_fault){DIAMETER_UNABLE_TO_DELIVER};
    return s6a_read_request(request, procedure, &s6a->decoded);
}

/* Returns 0 if a worker will answer, or else the result to answer with. */
static enum diameter_result hand_on(struct peer *peer, const struct diameter_message *request)
{
    struct s6a *s6a = peer->s6a;
    struct hss_message *message = &s6a->decoded.message;
    if (message->procedure == HSS_RESET)
        return deliver_request(s6a, message) ? DIAMETER_SUCCESS : DIAMETER_TOO_BUSY;

    diameter_begin_echo(&s6a->writer, request);
    struct span echo = diameter_end(&s6a->writer);
    if (!echo.data || echo.len > MAX_ECHO)
        return DIAMETER_UNABLE_TO_COMPLY;
    struct transaction *transaction = transaction_open(
        &peer->incoming, shard_of_imsi(message->imsi), echo, s6a->now_ms + s6a->config.timeout_ms);
    if (!transaction)
        return DIAMETER_TOO_BUSY;
    transaction->serial = (uint32_t)s6a->next_serial++;
    if (message->procedure == HSS_UPDATE_LOCATION)
        transaction->mme = (uint8_t)routes_note_mme(peer, request->avps);
    message->token = token_of(peer, transaction);
    if (deliver_request(s6a, message))
        return 0;
    transaction_close(&peer->incoming, transaction, true);
    return DIAMETER_TOO_BUSY;
}

void incoming_on_request(struct peer *peer, const struct diameter_message *request)
{
    struct s6a *s6a = peer->s6a;
    COUNT(s6a, requests_received);
    struct diameter_fault fault = read_request(s6a, request);
    if (!fault.result)
        fault.result = hand_on(peer, request);
    if (!fault.result)
        return;
    if (fault.result != DIAMETER_SUCCESS)
        COUNT(s6a, refused_requests);
    COUNT(s6a, answers_sent);
    peer_send_result(peer, request, &fault);
}

void incoming_answer(struct s6a *s6a, const struct hss_message *answer)
{
    if (answer->procedure == HSS_RESET)
        return;
    struct peer *peer = &s6a->peers[(answer->token >> TOKEN_PEER_SHIFT) % S6A_MAX_PEERS];
    struct transaction *transaction = transaction_find(&peer->incoming, (uint32_t)answer->token);
    if (!transaction || token_of(peer, transaction) != answer->token) {
        COUNT(s6a, unmatched_answers);
        return;
    }
    struct diameter_message echo = echo_of(transaction);
    if (echo.header.command == COMMAND_UPDATE_LOCATION && answer->result == HSS_SUCCESS)
        routes_note_location(s6a, answer->imsi, transaction->mme);
    connection_send(peer->machine.link, s6a_write_answer(&s6a->writer, &echo, &s6a->self, answer));
    COUNT(s6a, answers_sent);
    transaction_close(&peer->incoming, transaction, true);
}

void incoming_abandon(struct peer *peer)
{
    for (struct transaction *oldest; (oldest = transaction_oldest(&peer->incoming));)
        transaction_close(&peer->incoming, oldest, false);
}

void incoming_expire(struct peer *peer)
{
    struct transaction *oldest;
    while ((oldest = transaction_oldest(&peer->incoming)) &&
           oldest->deadline_ms <= peer->s6a->now_ms) {
        struct diameter_message echo = echo_of(oldest);
        COUNT(peer->s6a, refused_requests);
        COUNT(peer->s6a, answers_sent);
        peer_send_result(peer, &echo, &(struct diameter_fault){DIAMETER_UNABLE_TO_COMPLY});
        transaction_close(&peer->incoming, oldest, false);
    }
}
