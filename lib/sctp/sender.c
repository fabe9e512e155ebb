/*
 * Messages in, DATA out, and what SACKs say about it (6.1 to 6.3, 7.2.4).
 *
 * The send ring holds chunks as they go on the wire, in TSN order. A record that starts near the
 * end runs on into spare room rather than wrapping, so each is contiguous.
 */
#include "lib/sctp/endpoint.h"

#define MISSES_FOR_FAST_RETRANSMIT 3

enum record_state {
    RECORD_QUEUED,
    RECORD_IN_FLIGHT,
    RECORD_GAP_ACKED,
    RECORD_LOST,
};

struct record {
    uint16_t size; /* of the chunk, with its padding */
    uint8_t state : 4;
    uint8_t path : 4; /* on which it was last sent */
    uint8_t misses;   /* stays at the threshold, as a TSN is fast-retransmitted only once */
    uint8_t chunk[];
};

struct ring {
    uint8_t *bytes;
    uint32_t mask;
};

size_t sctp_tx_ring_size(const struct sctp_config *config)
{
    return config->send_queue + sizeof(struct record) + config->max_packet;
}

static struct ring ring_of(const struct sctp *sctp, const struct association *a)
{
    return (struct ring){buffers_of(sctp, a), sctp->config.send_queue - 1};
}

static struct record *record_at(struct ring ring, uint32_t position)
{
    return (struct record *)(ring.bytes + (position & ring.mask));
}

/* Returns the record at `position`, and moves past it. */
static struct record *step(struct ring ring, uint32_t *position)
{
    struct record *record = record_at(ring, *position);
    *position += sizeof *record + record->size;
    return record;
}

static inline void queue_chunk(struct sctp *sctp, struct association *a, uint16_t stream,
                               uint8_t flags, struct span payload)
{
    struct record *record = record_at(ring_of(sctp, a), a->tx.tail);
    size_t len = DATA_HEADER + payload.len;
    size_t size = align_up(len, 4);
    *record = (struct record){.size = (uint16_t)size, .state = RECORD_QUEUED};
    store_be32(record->chunk + size - 4, 0);
    store_be32(record->chunk, (uint32_t)flags << 16 | (uint32_t)len);
    store_be32(record->chunk + 4, a->tx.tail_tsn++);
    store_be32(record->chunk + 8, (uint32_t)stream << 16 | a->tx_ssn[stream]);
    store_be32(record->chunk + 12, sctp->config.ppid);
    memcpy(record->chunk + DATA_HEADER, payload.data, payload.len);
    a->tx.tail += sizeof *record + size;
}

bool sctp_ep_send(struct sctp *sctp, uint32_t association, uint16_t stream, struct span message)
{
    struct association *a = &sctp->associations[association];
    size_t fragment = sctp->config.max_packet - COMMON_HEADER - DATA_HEADER;
    size_t chunks = message.len <= fragment ? 1 : message.len / fragment + 1;
    size_t needed = align_up(message.len, 4) + chunks * (sizeof(struct record) + DATA_HEADER);
    if (a->state != STATE_ESTABLISHED || stream >= a->tx.streams || message.len == 0 ||
        message.len > SCTP_MAX_MESSAGE ||
        a->tx.tail - a->tx.head + needed > sctp->config.send_queue) {
        COUNT(sctp, sends_refused);
        return false;
    }
    uint8_t flags = FLAG_BEGIN;
    for (; message.len > fragment; message = bytes_after(message, fragment), flags = 0)
        queue_chunk(sctp, a, stream, flags, (struct span){message.data, fragment});
    queue_chunk(sctp, a, stream, flags | FLAG_END, message);
    a->tx_ssn[stream]++;
    COUNT(sctp, messages_out);
    want_output(sctp, a);
    return true;
}

bool sctp_ep_congested(const struct sctp *sctp, uint32_t association)
{
    const struct association *a = &sctp->associations[association];
    return a->state >= STATE_ESTABLISHED && a->tx.tail - a->tx.head > sctp->config.send_queue / 2;
}

/* 6.1 A. With nothing in flight, one chunk may probe a closed window. */
static bool peer_has_room(const struct association *a, const struct record *record)
{
    return a->tx.flight == 0 || a->tx.flight + record->size <= a->tx.peer_window;
}

bool sctp_tx_ready(const struct sctp *sctp, const struct association *a)
{
    const struct sender *tx = &a->tx;
    bool below_cwnd = a->paths[a->current].flight < a->paths[a->current].cwnd;
    if (tx->lost > 0)
        return tx->fast_retransmit_due || (below_cwnd && (!tx->window_closed || !tx->flight));
    return tx->unsent != tx->tail && below_cwnd &&
           peer_has_room(a, record_at(ring_of(sctp, a), tx->unsent));
}

/* Returns the copy. The caller adds the packet's chunks to the path's flight. */
static uint8_t *transmit(struct association *a, struct record *record, struct writer *out)
{
    uint8_t *chunk = out->data + out->len;
    uint16_t size = record->size;
    *record = (struct record){size, RECORD_IN_FLIGHT, a->current, record->misses};
    out->len += size;
    a->tx.flight += size;
    return memcpy(chunk, record->chunk, size);
}

static uint8_t *write_lost(struct sctp *sctp, struct association *a, struct writer *out)
{
    struct sender *tx = &a->tx;
    struct ring ring = ring_of(sctp, a);
    uint8_t *last = NULL;
    if (tx->lost_from - tx->head > tx->unsent - tx->head)
        tx->lost_from = tx->head;
    for (; tx->lost > 0; step(ring, &tx->lost_from)) {
        struct record *record = record_at(ring, tx->lost_from);
        if (record->state != RECORD_LOST)
            continue;
        if (record->size > writer_room(out))
            break;
        if (tx->lost_from == tx->head) /* 7.2.4 step 4 */
            a->timers[TIMER_T3] = 0;
        last = transmit(a, record, out);
        tx->lost--;
        tx->fast_retransmit_due = false;
        COUNT(sctp, retransmissions);
    }
    return last;
}

static uint8_t *write_new(struct sctp *sctp, struct association *a, struct writer *out)
{
    struct sender *tx = &a->tx;
    struct ring ring = ring_of(sctp, a);
    uint32_t first_tsn = tx->unsent_tsn;
    uint8_t *last = NULL;
    for (; tx->unsent != tx->tail; step(ring, &tx->unsent), tx->unsent_tsn++) {
        struct record *record = record_at(ring, tx->unsent);
        if (record->size > writer_room(out) || !peer_has_room(a, record))
            break;
        last = transmit(a, record, out);
    }
    if (last && !tx->timing) {
        tx->timing = true;
        tx->timed_tsn = first_tsn;
        tx->timed_at = sctp->now;
    }
    return last;
}

/* Only when sctp_tx_ready. The packet that reaches cwnd may still be filled (6.1 B). */
void sctp_tx_write(struct sctp *sctp, struct association *a, struct writer *out)
{
    struct sender *tx = &a->tx;
    struct path *path = current_path(a);
    if (path->flight == 0 && tx->lost == 0)
        sctp_path_leave_idle(sctp, path);
    size_t start = out->len;
    uint8_t *last = tx->lost > 0 ? write_lost(sctp, a, out) : write_new(sctp, a, out);
    if (!last)
        return;
    path->flight += out->len - start;
    path->last_data_at = sctp->now;
    if (!a->timers[TIMER_T3])
        start_timer(sctp, a, TIMER_T3, path->rto);
    /* When the next step waits for the SACK, ask the peer not to delay it (6.1). */
    bool waiting = tx->lost > 0 || tx->unsent != tx->tail || a->state != STATE_ESTABLISHED;
    if (waiting && !sctp_tx_ready(sctp, a))
        last[1] |= FLAG_SACK_NOW;
}

static void leave_flight(struct association *a, const struct record *record)
{
    a->paths[record->path].flight -= record->size;
    a->tx.flight -= record->size;
}

static void mark_lost(struct association *a, struct record *record)
{
    record->state = RECORD_LOST;
    leave_flight(a, record);
    a->tx.lost++;
    a->tx.lost_from = a->tx.head;
    a->tx.timing = false; /* Karn's rule */
}

/* On one path, or on all if it is NULL. */
static void mark_flight_lost(struct sctp *sctp, struct association *a, const struct path *path)
{
    for (uint32_t position = a->tx.head; position != a->tx.unsent;) {
        struct record *record = step(ring_of(sctp, a), &position);
        if (record->state == RECORD_IN_FLIGHT && (!path || path == &a->paths[record->path]))
            mark_lost(a, record);
    }
}

/* The peer has thrown away a chunk that it had reported (6.2.1 D iii). */
static void mark_reneged(struct association *a, struct record *record)
{
    record->state = RECORD_IN_FLIGHT;
    a->paths[record->path].flight += record->size;
    a->tx.flight += record->size;
    a->tx.gap_acked--;
}

/* What one acknowledgement has told us. */
struct progress {
    uint32_t flight_before; /* on the current path */
    uint32_t acked;         /* bytes that were not acknowledged before */
    uint32_t newest_acked;  /* the highest TSN among them */
    bool cum_moved;
};

static inline void take_acked(struct sctp *sctp, struct association *a, const struct record *record,
                              uint32_t tsn, struct progress *progress)
{
    if (record->state == RECORD_IN_FLIGHT)
        leave_flight(a, record);
    else
        a->tx.lost--;
    progress->acked += record->size;
    progress->newest_acked = tsn;
    if (tsn == a->tx.timed_tsn && a->tx.timing) {
        a->tx.timing = false;
        sctp_path_measure(sctp, &a->paths[record->path], sctp->now - a->tx.timed_at);
    }
}

/* False when the acknowledgement is old, or covers what was never sent. */
static bool take_cum_ack(struct sctp *sctp, struct association *a, uint32_t cum_ack,
                         struct progress *progress)
{
    struct sender *tx = &a->tx;
    if (tsn_before(cum_ack, tx->cum_ack))
        return false;
    if (cum_ack - tx->cum_ack >= tx->unsent_tsn - tx->cum_ack) {
        sctp_assoc_end(sctp, a, END_VIOLATION, NO_BYTES);
        return false;
    }
    *progress = (struct progress){current_path(a)->flight, 0, cum_ack, cum_ack != tx->cum_ack};
    struct ring ring = ring_of(sctp, a);
    uint32_t head = tx->head;
    uint32_t usual = 0; /* bytes that need no more than leaving the current path's flight */
    for (uint32_t tsn = tx->cum_ack + 1; tsn != cum_ack + 1; tsn++) {
        const struct record *record = step(ring, &head);
        if (record->state == RECORD_IN_FLIGHT && record->path == a->current && tsn != tx->timed_tsn)
            usual += record->size;
        else if (record->state == RECORD_GAP_ACKED)
            tx->gap_acked--;
        else
            take_acked(sctp, a, record, tsn, progress);
    }
    tx->head = head;
    tx->cum_ack = cum_ack;
    tx->flight -= usual;
    current_path(a)->flight -= usual;
    progress->acked += usual;
    if (usual > 0)
        progress->newest_acked = cum_ack;
    if (!tsn_before(cum_ack, tx->recovery_tsn))
        tx->fast_recovery = false;
    return true;
}

/* One pass over the chunks and the blocks, both ascending. Returns the highest TSN in a block. */
static uint32_t take_gap_blocks(struct sctp *sctp, struct association *a, struct span blocks,
                                struct progress *progress)
{
    struct sender *tx = &a->tx;
    uint32_t highest = tx->cum_ack;
    uint32_t acked_earlier = tx->gap_acked;
    uint32_t position = tx->head;
    for (uint32_t offset = 1; position != tx->unsent && (blocks.len || acked_earlier); offset++) {
        struct record *record = step(ring_of(sctp, a), &position);
        while (blocks.len && load_be16(blocks.data + 2) < offset)
            blocks = bytes_after(blocks, 4);
        /* A block over the first chunk contradicts the cumulative ack, and would stall it. */
        bool acked = offset > 1 && blocks.len && load_be16(blocks.data) <= offset;
        if (acked)
            highest = tx->cum_ack + offset;
        if (record->state == RECORD_GAP_ACKED) {
            acked_earlier--;
            if (!acked)
                mark_reneged(a, record);
        } else if (acked) {
            take_acked(sctp, a, record, highest, progress);
            record->state = RECORD_GAP_ACKED;
            tx->gap_acked++;
        }
    }
    return highest;
}

/* 7.2.4: every chunk in flight before `limit` was reported missing once more. */
static void count_misses(struct sctp *sctp, struct association *a, uint32_t limit)
{
    struct sender *tx = &a->tx;
    uint32_t position = tx->head;
    for (uint32_t tsn = tx->cum_ack + 1; tsn_before(tsn, limit); tsn++) {
        struct record *record = step(ring_of(sctp, a), &position);
        if (record->state != RECORD_IN_FLIGHT || record->misses == MISSES_FOR_FAST_RETRANSMIT ||
            ++record->misses < MISSES_FOR_FAST_RETRANSMIT)
            continue;
        mark_lost(a, record);
        COUNT(sctp, fast_retransmissions);
        if (!tx->fast_recovery) {
            sctp_path_shrink(sctp, &a->paths[record->path], false);
            tx->fast_recovery = tx->fast_retransmit_due = true;
            tx->recovery_tsn = tx->unsent_tsn - 1;
        }
    }
}

/* The path that the oldest chunk is on, or waits for. */
static struct path *path_of_oldest(const struct sctp *sctp, struct association *a)
{
    const struct record *oldest = record_at(ring_of(sctp, a), a->tx.head);
    return &a->paths[oldest->state == RECORD_LOST ? a->current : oldest->path];
}

/* What an acknowledgement says of the current path: it works, and may take more (7.2, 8.2). */
static void credit_path(struct sctp *sctp, struct association *a, const struct progress *progress)
{
    struct path *path = current_path(a);
    if (path->flight >= progress->flight_before)
        return;
    if (progress->cum_moved && !a->tx.fast_recovery)
        sctp_path_grow(sctp, path, progress->flight_before, progress->flight_before - path->flight);
    if (path->errors > 0)
        sctp_path_answered(sctp, a, path);
}

static void finish_ack(struct sctp *sctp, struct association *a, const struct progress *progress)
{
    struct sender *tx = &a->tx;
    if (progress->acked > 0)
        a->errors = 0;
    if (progress->cum_moved)
        tx->timeouts = 0;
    if (tx->head == tx->unsent) { /* 6.3.2 R2 */
        a->timers[TIMER_T3] = 0;
        current_path(a)->partial_bytes_acked = 0;
    } else if (progress->cum_moved) { /* R3 */
        start_timer(sctp, a, TIMER_T3, path_of_oldest(sctp, a)->rto);
    }
    if (tx->head != tx->tail) {
        want_output(sctp, a);
        return;
    }
    /* Starting over keeps a quiet association within the ring's first page. */
    tx->head = tx->unsent = tx->tail = 0;
    sctp_assoc_continue_shutdown(sctp, a);
}

/* A peer that answers probes is alive, however long its window stays closed (6.1 A). */
static void take_window(struct sctp *sctp, struct association *a, uint32_t window, bool cum_moved)
{
    struct sender *tx = &a->tx;
    bool was_closed = tx->window_closed;
    tx->peer_window = window;
    tx->window_closed = tx->head != tx->tail && tx->gap_acked == 0 &&
                        window < record_at(ring_of(sctp, a), tx->head)->size;
    if (tx->window_closed)
        tx->timeouts = a->errors = 0;
    else if (was_closed && !cum_moved)
        mark_flight_lost(sctp, a, NULL); /* the probe was dropped, and T3 may be a minute away */
}

void sctp_on_sack(struct sctp *sctp, struct association *a, struct inbound *in, struct span chunk)
{
    struct span blocks = {chunk.data + SACK_HEADER, 4 * (size_t)load_be16(chunk.data + 12)};
    if (SACK_HEADER + blocks.len + 4 * (size_t)load_be16(chunk.data + 14) > chunk.len) {
        COUNT(sctp, drop_malformed);
        return;
    }
    /* Each may cost a walk of the ring, so a packet gets one. */
    if (in->had_sack) {
        COUNT(sctp, drop_unexpected_chunk);
        return;
    }
    in->had_sack = true;
    struct progress progress;
    if (!take_cum_ack(sctp, a, load_be32(chunk.data + 4), &progress))
        return;
    uint32_t highest = take_gap_blocks(sctp, a, blocks, &progress);
    bool recovering = a->tx.fast_recovery;
    credit_path(sctp, a, &progress);
    count_misses(sctp, a, recovering && progress.cum_moved ? highest : progress.newest_acked);
    take_window(sctp, a, load_be32(chunk.data + 8), progress.cum_moved);
    finish_ack(sctp, a, &progress);
}

void sctp_tx_acknowledge(struct sctp *sctp, struct association *a, uint32_t cum_ack)
{
    struct progress progress;
    if (take_cum_ack(sctp, a, cum_ack, &progress))
        finish_ack(sctp, a, &progress);
}

/*
 * 6.3.3. Timeouts are counted apart from the association's errors, which any answer resets: on a
 * path that swallows large packets, heartbeats and small messages still get through.
 */
void sctp_tx_timeout(struct sctp *sctp, struct association *a)
{
    struct sender *tx = &a->tx;
    COUNT(sctp, t3_timeouts);
    if (++tx->timeouts > sctp->config.max_retransmits) {
        sctp_assoc_end(sctp, a, END_UNACKNOWLEDGED, NO_BYTES);
        return;
    }
    struct path *path = path_of_oldest(sctp, a);
    if (tx->window_closed && tx->timeouts == 1) { /* the last probe was answered */
        sctp_path_back_off(sctp, path);
    } else {
        if (!tx->window_closed)
            sctp_path_shrink(sctp, path, true);
        sctp_path_failed(sctp, a, path);
    }
    tx->fast_recovery = false;
    /* A SHUTDOWN's ack can stop just short of a chunk on which the peer has reneged. */
    struct record *oldest = record_at(ring_of(sctp, a), tx->head);
    if (oldest->state == RECORD_GAP_ACKED)
        mark_reneged(a, oldest);
    mark_flight_lost(sctp, a, path);
    if (tx->flight > 0) /* on other paths, which may leave no room to send the lost chunks yet */
        start_timer(sctp, a, TIMER_T3, current_path(a)->rto);
    want_output(sctp, a);
}
