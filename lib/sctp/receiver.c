/* DATA in, messages and SACKs out (6.2, 6.5 to 6.7, 6.9). */
#include "lib/sctp/store.h"

void sctp_rx_start(const struct sctp *sctp, struct association *a, uint32_t first_tsn)
{
    a->rx.first_held = first_tsn;
    a->rx.cum_tsn = a->rx.highest_tsn = first_tsn - 1;
    a->rx.advertised = sctp->config.receive_window;
}

static bool has_gap(const struct receiver *rx)
{
    return rx->highest_tsn != rx->cum_tsn;
}

static bool is_whole(const struct data_header *data)
{
    return (data->flags & FLAG_WHOLE) == FLAG_WHOLE;
}

static bool is_next_in_stream(const struct association *a, const struct data_header *data)
{
    return data->flags & FLAG_UNORDERED || data->ssn == a->rx_ssn[data->stream];
}

/* After a graceful end, what was acknowledged is still delivered. */
static bool may_deliver(const struct association *a)
{
    return !a->rx.refused && (a->state != STATE_CLOSED || a->end_reason == END_SHUTDOWN);
}

static inline bool offer(struct sctp *sctp, struct association *a, const struct data_header *data,
                         struct span message)
{
    if (!sctp->handlers.message(sctp->handlers.context, a->number, data->stream, message)) {
        COUNT(sctp, messages_refused);
        a->rx.refused = true;
        table_push(&sctp->table, QUEUE_REFUSED, a->number);
        return false;
    }
    COUNT(sctp, messages_in);
    a->rx_ssn[data->stream] += !(data->flags & FLAG_UNORDERED);
    return true;
}

static bool offer_stored(struct sctp *sctp, struct association *a, const struct data_header *first,
                         uint32_t fragments)
{
    struct store *store = store_of(sctp, a);
    struct reassembly *message = &sctp->reassembly;
    if (message->len == 0 || message->tie_tags != a->tie_tags || message->tsn != first->tsn) {
        message->tie_tags = a->tie_tags;
        message->tsn = first->tsn;
        message->len = 0;
        for (uint32_t i = 0; i < fragments; i++)
            message->len += sctp_store_copy(store, first->tsn + i, message->bytes + message->len);
    }
    if (!offer(sctp, a, first, (struct span){message->bytes, message->len}))
        return false;
    message->len = 0;
    for (uint32_t i = 0; i < fragments; i++)
        sctp_store_release(store, &a->rx, first->tsn + i);
    return true;
}

static bool continues(const struct data_header *first, const struct data_header *data)
{
    return !(data->flags & FLAG_BEGIN) && data->stream == first->stream &&
           !((data->flags ^ first->flags) & FLAG_UNORDERED) &&
           (data->flags & FLAG_UNORDERED || data->ssn == first->ssn);
}

/* Checks the oldest message's new fragments. True once all are there. */
static bool assemble(struct sctp *sctp, struct association *a, const struct data_header *first)
{
    struct receiver *rx = &a->rx;
    struct store *store = store_of(sctp, a);
    while (!rx->message_complete && first->tsn + rx->fragments != rx->cum_tsn + 1) {
        uint16_t slot = *store_slot(store, first->tsn + rx->fragments);
        struct data_header data = slot == SLOT_DONE ? *first : store_header(store, slot);
        /* Every earlier TSN is delivered, so a message that is not next now never will be. */
        bool valid = rx->fragments ? continues(first, &data)
                                   : data.flags & FLAG_BEGIN && is_next_in_stream(a, &data);
        rx->fragments++;
        rx->message_len += data.payload_len;
        if (!valid || rx->message_len > SCTP_MAX_MESSAGE) {
            sctp_assoc_end(sctp, a, valid ? END_TOO_LARGE : END_VIOLATION, NO_BYTES);
            return false;
        }
        rx->message_complete = data.flags & FLAG_END;
    }
    return rx->message_complete;
}

static void deliver_in_sequence(struct sctp *sctp, struct association *a)
{
    struct receiver *rx = &a->rx;
    struct store *store = store_of(sctp, a);
    while (rx->first_held != rx->cum_tsn + 1 && may_deliver(a)) {
        uint16_t *slot = store_slot(store, rx->first_held);
        if (*slot != SLOT_DONE) {
            struct data_header first = store_header(store, *slot);
            if (!assemble(sctp, a, &first) || !offer_stored(sctp, a, &first, rx->fragments))
                return;
            rx->fragments = rx->message_len = 0;
            rx->message_complete = false;
        }
        *slot = SLOT_EMPTY;
        rx->first_held++;
    }
}

/* A loss holds up only its own stream. Fragmented messages do wait for the gap to close. */
static void deliver_past_gap(struct sctp *sctp, struct association *a)
{
    struct store *store = store_of(sctp, a);
    for (uint32_t tsn = a->rx.cum_tsn + 1; tsn != a->rx.highest_tsn + 1 && may_deliver(a); tsn++) {
        uint16_t slot = *store_slot(store, tsn);
        if (slot == SLOT_EMPTY || slot == SLOT_DONE)
            continue;
        struct data_header data = store_header(store, slot);
        if (is_whole(&data) && is_next_in_stream(a, &data))
            offer_stored(sctp, a, &data, 1);
    }
}

static bool is_duplicate(struct store *store, const struct receiver *rx, uint32_t tsn)
{
    return !tsn_before(rx->cum_tsn, tsn) ||
           (tsn - rx->first_held < STORE_SLOTS && *store_slot(store, tsn) != SLOT_EMPTY);
}

static bool has_room(struct sctp *sctp, struct association *a, uint32_t tsn, struct span chunk)
{
    const struct receiver *rx = &a->rx;
    bool in_sequence = tsn == rx->cum_tsn + 1;
    bool fits = tsn - rx->first_held < STORE_SLOTS && sctp_store_fits(sctp, rx, chunk, in_sequence);
    if (!in_sequence || rx->refused)
        return fits && (tsn_before(tsn, rx->highest_tsn) || sctp_store_window(sctp, rx) > 0);
    /* Only more fragments could free the store, and they have nowhere to go. */
    if (!fits)
        sctp_assoc_end(sctp, a, END_TOO_LARGE, NO_BYTES);
    return fits;
}

static void hold(struct sctp *sctp, struct association *a, struct inbound *in, struct span chunk)
{
    struct receiver *rx = &a->rx;
    struct store *store = store_of(sctp, a);
    struct data_header data = read_data_header(chunk.data);
    if (is_duplicate(store, rx, data.tsn)) {
        COUNT(sctp, drop_duplicate);
        if (rx->duplicate_count < MAX_DUPLICATES)
            rx->duplicates[rx->duplicate_count++] = data.tsn;
        rx->sack_due = true;
        return;
    }
    if (!has_room(sctp, a, data.tsn, chunk)) {
        COUNT(sctp, drop_no_window);
        rx->sack_due = true;
        return;
    }
    if (data.stream < rx->streams) {
        sctp_store_put(store, rx, data.tsn, chunk);
    } else {
        /* 6.5: acknowledged, reported and discarded. */
        const uint8_t info[4] = {chunk.data[8], chunk.data[9]};
        COUNT(sctp, drop_invalid_stream);
        put_cause(&in->answer, CHUNK_ERROR, CAUSE_INVALID_STREAM, (struct span){info, sizeof info});
        *store_slot(store, data.tsn) = SLOT_DONE;
    }
    if (tsn_before(rx->highest_tsn, data.tsn))
        rx->highest_tsn = data.tsn;
    while (has_gap(rx) && *store_slot(store, rx->cum_tsn + 1) != SLOT_EMPTY)
        rx->cum_tsn++;
    deliver_in_sequence(sctp, a);
}

void sctp_on_data(struct sctp *sctp, struct association *a, struct inbound *in, struct span chunk)
{
    struct receiver *rx = &a->rx;
    struct data_header data = read_data_header(chunk.data);
    if (data.payload_len == 0) {
        sctp_assoc_end(sctp, a, END_NO_USER_DATA, (struct span){chunk.data + 4, 4});
        return;
    }
    in->had_data = true;
    if (data.flags & FLAG_SACK_NOW)
        rx->sack_due = true;

    bool nothing_held = rx->first_held == rx->highest_tsn + 1;
    if (!nothing_held || data.tsn != rx->first_held || !is_whole(&data) ||
        data.stream >= rx->streams || !is_next_in_stream(a, &data)) {
        in->had_gap |= has_gap(rx);
        hold(sctp, a, in, chunk);
        return;
    }
    /* The usual case: straight from the packet. */
    rx->cum_tsn = rx->highest_tsn = data.tsn;
    if (offer(sctp, a, &data, bytes_after(chunk, DATA_HEADER)))
        rx->first_held++;
    else
        sctp_store_put(store_of(sctp, a), rx, data.tsn, chunk);
}

void sctp_rx_end_packet(struct sctp *sctp, struct association *a, struct inbound *in)
{
    struct receiver *rx = &a->rx;
    if (has_gap(rx))
        deliver_past_gap(sctp, a);
    if (a->state == STATE_CLOSED)
        return;
    if (a->state == STATE_SHUTDOWN_SENT) { /* 9.2 */
        a->errors = 0;
        rx->sack_due = true;
        send_control(sctp, a, STATE_SHUTDOWN_SENT);
    }
    if (in->had_gap || rx->unacked_packets > 0)
        rx->sack_due = true;
    rx->unacked_packets = 1;
    /* Fast retransmit counts SACKs, so while there is a gap each packet gets its own (6.7). */
    if (has_gap(rx)) {
        rx->sack_due = true;
        sctp_rx_write_sack(sctp, a, &in->answer);
    }
    if (rx->sack_due)
        want_output(sctp, a);
    else if (rx->unacked_packets > 0)
        start_timer(sctp, a, TIMER_SACK, sctp->config.timers.sack_delay * MILLISECOND);
}

void sctp_rx_retry(struct sctp *sctp, struct association *a)
{
    struct receiver *rx = &a->rx;
    rx->refused = false;
    deliver_in_sequence(sctp, a);
    deliver_past_gap(sctp, a);
    if (a->state == STATE_CLOSED) {
        if (!rx->refused)
            table_push(&sctp->table, QUEUE_ENDED, a->number);
        return;
    }
    uint32_t worth_telling = rx->refused ? sctp->config.receive_window / 4 : 1;
    if (sctp_store_window(sctp, rx) >= rx->advertised + worth_telling) {
        rx->sack_due = true;
        want_output(sctp, a);
    }
}

static size_t write_gap_blocks(struct store *store, const struct receiver *rx, uint8_t *out,
                               size_t max_blocks)
{
    uint32_t last = rx->highest_tsn - rx->cum_tsn;
    size_t blocks = 0;
    for (uint32_t offset = 2; offset <= last && blocks < max_blocks; offset++) {
        if (*store_slot(store, rx->cum_tsn + offset) == SLOT_EMPTY)
            continue;
        store_be16(out + 4 * blocks, (uint16_t)offset);
        while (offset < last && *store_slot(store, rx->cum_tsn + offset + 1) != SLOT_EMPTY)
            offset++;
        store_be16(out + 4 * blocks++ + 2, (uint16_t)offset);
    }
    return blocks;
}

void sctp_rx_write_sack(const struct sctp *sctp, struct association *a, struct writer *out)
{
    struct receiver *rx = &a->rx;
    if (writer_room(out) < SACK_HEADER)
        return;
    uint8_t *sack = out->data + out->len;
    size_t room = (writer_room(out) - SACK_HEADER) / 4;
    size_t gaps = write_gap_blocks(store_of(sctp, a), rx, sack + SACK_HEADER, room);
    size_t duplicates = min_size(rx->duplicate_count, room - gaps);
    for (size_t i = 0; i < duplicates; i++)
        store_be32(sack + SACK_HEADER + 4 * (gaps + i), rx->duplicates[i]);

    size_t len = SACK_HEADER + 4 * (gaps + duplicates);
    rx->advertised = sctp_store_window(sctp, rx);
    store_be32(sack, CHUNK_SACK << 24 | (uint32_t)len);
    store_be32(sack + 4, rx->cum_tsn);
    store_be32(sack + 8, rx->advertised);
    store_be16(sack + 12, (uint16_t)gaps);
    store_be16(sack + 14, (uint16_t)duplicates);
    out->len += len;

    rx->sack_due = false;
    rx->unacked_packets = rx->duplicate_count = 0;
    a->timers[TIMER_SACK] = 0;
}
