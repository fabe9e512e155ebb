/* Finding, starting and ending associations. */
#include "lib/sctp/store.h"

static const struct {
    const char *counter;
    const char *text;
    bool sends_abort;
    uint16_t cause;
} endings[END_REASONS] = {
    [END_SHUTDOWN] = {"ended_shutdown", "shut down"},
    [END_USER_ABORT] = {"ended_local_abort", "aborted locally", true, CAUSE_USER_ABORT},
    [END_PEER_ABORT] = {"ended_peer_abort", "aborted by the peer"},
    [END_RESTART] = {"ended_restart", "the peer restarted"},
    [END_NO_HANDSHAKE] = {"ended_no_handshake", "no answer to the handshake"},
    [END_BAD_HANDSHAKE] = {"ended_bad_handshake", "the peer's INIT ACK is unusable"},
    [END_UNREACHABLE] = {"ended_unreachable", "the peer stopped answering", true},
    [END_UNACKNOWLEDGED] = {"ended_unacknowledged",
                            "data went unacknowledged: the peer is gone or the MTU is too large",
                            true},
    [END_SHUTDOWN_TIMEOUT] = {"ended_shutdown_timeout", "the shutdown took too long", true},
    [END_TOO_LARGE] = {"ended_too_large", "the peer sent a message too large to reassemble", true,
                       CAUSE_OUT_OF_RESOURCE},
    [END_NO_USER_DATA] = {"ended_no_user_data", "the peer sent an empty DATA chunk", true,
                          CAUSE_NO_USER_DATA},
    [END_VIOLATION] = {"ended_violation", "the peer violated the protocol", true,
                       CAUSE_PROTOCOL_VIOLATION},
};

/* Keyed, so that a peer cannot choose its bucket. */
static uint64_t address_hash(const struct sctp *sctp, const struct envelope *from)
{
    const uint8_t *address = from->route.peer.bytes;
    uint64_t hash = mix64(sctp->hash_key ^ load_be64(address));
    hash = mix64(hash ^ load_be64(address + 8));
    return mix64(hash ^ ((uint32_t)from->peer_port << 16 | from->local_port));
}

static bool is_local_end(const struct sctp *sctp, const struct association *a,
                         const struct ip_addr *addr)
{
    const struct ip_addr *ours = &a->paths[PRIMARY].route.local;
    return ip_equal(ours, addr) || ours->family == IP_NONE || addr->family == IP_NONE ||
           sctp_local_set_has(sctp, a->local_set, addr);
}

static inline struct association *find(const struct sctp *sctp, enum table_index index,
                                       uint64_t hash, const struct envelope *from)
{
    for (uint32_t number = table_first(&sctp->table, index, hash); number != NO_ASSOCIATION;
         number = table_next(&sctp->table, index, number)) {
        struct association *a = &sctp->associations[number];
        bool same_key = index == INDEX_TAG
                            ? a->local_tag == from->tag
                            : ip_equal(&a->paths[PRIMARY].route.peer, &from->route.peer);
        if (same_key && a->peer_port == from->peer_port && a->local_port == from->local_port &&
            is_local_end(sctp, a, &from->route.local))
            return a;
    }
    return NULL;
}

struct association *sctp_assoc_by_address(const struct sctp *sctp, const struct envelope *from)
{
    return find(sctp, INDEX_ADDRESS, address_hash(sctp, from), from);
}

struct association *sctp_assoc_by_tag(const struct sctp *sctp, const struct envelope *from)
{
    return find(sctp, INDEX_TAG, from->tag, from);
}

bool sctp_assoc_table_full(const struct sctp *sctp)
{
    return sctp->table.queues[QUEUE_FREE].len == 0 &&
           sctp->associations_touched == sctp->config.max_associations;
}

struct association *sctp_assoc_new(struct sctp *sctp, const struct envelope *from, uint32_t tsn)
{
    if (sctp_assoc_table_full(sctp))
        return NULL;
    uint32_t number = table_pop(&sctp->table, QUEUE_FREE);
    if (number == NO_ASSOCIATION)
        number = sctp->associations_touched++;
    struct association *a = &sctp->associations[number];
    *a = (struct association){
        .number = number,
        .state = STATE_COOKIE_WAIT,
        .local_port = from->local_port,
        .peer_port = from->peer_port,
        .local_tag = from->tag,
        .tie_tags = sctp_draw(&sctp->secrets),
        .local_set = sctp_local_set(sctp, from),
        .path_count = 1,
        .tx = {.cum_ack = tsn - 1, .unsent_tsn = tsn, .tail_tsn = tsn},
    };
    sctp_path_init(sctp, &a->paths[PRIMARY], &from->route);
    a->paths[PRIMARY].confirmed = true;
    sctp_rx_start(sctp, a, 0);
    sctp_table_link(&sctp->table, INDEX_ADDRESS, address_hash(sctp, from), number);
    sctp_table_link(&sctp->table, INDEX_TAG, from->tag, number);
    return a;
}

static void send_abort(struct sctp *sctp, const struct association *a, uint16_t cause,
                       struct span info)
{
    uint8_t bytes[32];
    struct writer chunk = {bytes, 0, sizeof bytes};
    if (cause == CAUSE_NONE)
        put_chunk(&chunk, CHUNK_ABORT, 0, 0);
    else
        put_cause(&chunk, CHUNK_ABORT, cause, info);
    struct envelope to = envelope_of(a, &a->paths[a->current]);
    sctp_queue_reply(sctp, &to, &chunk, sctp->replies.capacity);
}

void sctp_assoc_end(struct sctp *sctp, struct association *a, enum end_reason reason,
                    struct span cause_info)
{
    if (a->state != STATE_CLOSED) {
        if (endings[reason].sends_abort && a->state != STATE_COOKIE_WAIT)
            send_abort(sctp, a, endings[reason].cause, cause_info);
        a->state = STATE_CLOSED;
        memset(a->timers, 0, sizeof a->timers);
        sctp_table_set_deadline(&sctp->table, a->number, UINT64_MAX);
        sctp_table_unlink(&sctp->table, INDEX_ADDRESS, a->number);
        sctp_table_unlink(&sctp->table, INDEX_TAG, a->number);
    } else if (a->end_reason != END_SHUTDOWN) {
        return;
    }
    a->end_reason = reason;
    /* After a shutdown, the `down` waits for the last refused message: see sctp_rx_retry. */
    if (reason != END_SHUTDOWN || !a->rx.refused)
        table_push(&sctp->table, QUEUE_ENDED, a->number);
}

bool sctp_assoc_survives_silence(struct sctp *sctp, struct association *a)
{
    bool connecting = a->state < STATE_ESTABLISHED;
    unsigned limit = connecting ? sctp->config.max_init_retransmits : sctp->config.max_retransmits;
    if (++a->errors <= limit)
        return true;
    sctp_assoc_end(sctp, a, connecting ? END_NO_HANDSHAKE : END_UNREACHABLE, NO_BYTES);
    return false;
}

unsigned sctp_assoc_reap(struct sctp *sctp)
{
    /* Those that the handlers end meanwhile wait for the next call. */
    unsigned count = sctp->table.queues[QUEUE_ENDED].len;
    for (unsigned i = 0; i < count; i++) {
        struct association *a = &sctp->associations[table_pop(&sctp->table, QUEUE_ENDED)];
        counter_add(&sctp->counters.drop_undelivered, sctp_store_clear(store_of(sctp, a), &a->rx));
        COUNT(sctp, ended[a->end_reason]);
        a->state = STATE_FREE;
        a->rx.refused = false;
        /* Freed first, so that the handler can connect again though the table was full. */
        table_push(&sctp->table, QUEUE_FREE, a->number);
        sctp->handlers.down(sctp->handlers.context, a->number, endings[a->end_reason].text);
    }
    return count;
}

void sctp_assoc_count_ends(const struct sctp *sctp, counter_visitor *visit, void *context)
{
    for (int reason = 0; reason < END_REASONS; reason++)
        visit(context, endings[reason].counter, counter_read(&sctp->counters.ended[reason]));
}

/* 9.2 */
void sctp_assoc_continue_shutdown(struct sctp *sctp, struct association *a)
{
    if (a->tx.head != a->tx.tail)
        return;
    if (a->state == STATE_SHUTDOWN_PENDING)
        send_control(sctp, a, STATE_SHUTDOWN_SENT);
    else if (a->state == STATE_SHUTDOWN_RECEIVED)
        send_control(sctp, a, STATE_SHUTDOWN_ACK_SENT);
}

void sctp_ep_shutdown(struct sctp *sctp, uint32_t association)
{
    struct association *a = &sctp->associations[association];
    if (a->state == STATE_COOKIE_WAIT || a->state == STATE_COOKIE_ECHOED) {
        sctp_ep_abort(sctp, association);
    } else if (a->state == STATE_ESTABLISHED) {
        a->state = STATE_SHUTDOWN_PENDING;
        want_output(sctp, a); /* which starts the guard timer */
        sctp_assoc_continue_shutdown(sctp, a);
    }
}

void sctp_ep_abort(struct sctp *sctp, uint32_t association)
{
    struct association *a = &sctp->associations[association];
    if (a->state != STATE_FREE)
        sctp_assoc_end(sctp, a, END_USER_ABORT, NO_BYTES);
}

void sctp_ep_abort_all(struct sctp *sctp)
{
    for (uint32_t number = 0; number < sctp->associations_touched; number++)
        sctp_ep_abort(sctp, number);
}
