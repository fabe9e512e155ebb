/* Builds packets: queued replies first, then one packet from each association in turn. */
#include "lib/sctp/endpoint.h"

#define SHUTDOWN_GUARD_RTOS 5 /* times RTO.Max (9.2) */

/* Its chunks follow it in the queue. */
struct reply {
    struct envelope to;
    uint32_t len;
};

void sctp_queue_reply(struct sctp *sctp, const struct envelope *to, const struct writer *chunks,
                      size_t queue_limit)
{
    struct reply_queue *queue = &sctp->replies;
    if (queue->tail + sizeof(struct reply) + chunks->len > queue_limit) {
        COUNT(sctp, drop_reply_queue_full);
        return;
    }
    struct reply *reply = (struct reply *)(queue->bytes + queue->tail);
    *reply = (struct reply){*to, (uint32_t)chunks->len};
    memcpy(reply + 1, chunks->data, chunks->len);
    queue->tail += sizeof *reply + chunks->len;
}

static struct envelope take_reply(struct reply_queue *queue, struct writer *out)
{
    const struct reply *reply = (const struct reply *)(queue->bytes + queue->head);
    memcpy(out->data + out->len, reply + 1, reply->len);
    out->len += reply->len;
    queue->head += sizeof *reply + reply->len;
    if (queue->head == queue->tail)
        queue->head = queue->tail = 0;
    return reply->to;
}

/* The chunk that the state is named after. */
static void write_control(struct sctp *sctp, struct association *a, struct writer *out)
{
    if (a->state == STATE_COOKIE_WAIT) {
        sctp_write_init(sctp, a, out);
    } else if (a->state == STATE_COOKIE_ECHOED) {
        memcpy(out->data + out->len, buffers_of(sctp, a), a->echo_len);
        out->len += a->echo_len;
    } else if (a->state == STATE_SHUTDOWN_SENT) {
        uint8_t cum_tsn[4];
        store_be32(cum_tsn, a->rx.cum_tsn);
        put_tlv_copy(out, CHUNK_SHUTDOWN << 8, (struct span){cum_tsn, sizeof cum_tsn});
    } else {
        put_chunk(out, CHUNK_SHUTDOWN_ACK, 0, 0);
    }
    a->control_due = false;
    start_timer(sctp, a, TIMER_CONTROL, current_path(a)->rto);
}

/* What is due on another path than the current one. Returns that path, or NULL. */
static struct path *write_aside(struct sctp *sctp, struct association *a, struct writer *out)
{
    unsigned others = a->heartbeats_due & ~BIT(a->current);
    if (others) {
        struct path *path = &a->paths[__builtin_ctz(others)];
        sctp_heartbeat_write(sctp, a, path, out);
        return path;
    }
    if (!a->rx.sack_due || a->reply_path == a->current)
        return NULL;
    sctp_rx_write_sack(sctp, a, out);
    return &a->paths[a->reply_path];
}

/* For the current path. Returns whether there is more to send. */
static bool write_chunks(struct sctp *sctp, struct association *a, struct writer *out)
{
    if (a->control_due)
        write_control(sctp, a, out);
    if (a->state < STATE_ESTABLISHED)
        return false;
    if (a->state > STATE_ESTABLISHED && !a->timers[TIMER_SHUTDOWN_GUARD])
        start_timer(sctp, a, TIMER_SHUTDOWN_GUARD,
                    SHUTDOWN_GUARD_RTOS * MILLISECOND * sctp->config.timers.rto_max);
    if (a->heartbeats_due)
        sctp_heartbeat_write(sctp, a, current_path(a), out);
    bool has_data = sctp_tx_ready(sctp, a);
    if (a->rx.sack_due || (has_data && a->rx.unacked_packets > 0 && a->reply_path == a->current))
        sctp_rx_write_sack(sctp, a, out);
    if (!has_data)
        return false;
    sctp_tx_write(sctp, a, out);
    return sctp_tx_ready(sctp, a);
}

static bool write_next_association(struct sctp *sctp, struct writer *out, struct envelope *to)
{
    for (uint32_t number; (number = table_pop(&sctp->table, QUEUE_OUTPUT)) != NO_ASSOCIATION;) {
        struct association *a = &sctp->associations[number];
        if (a->state <= STATE_CLOSED)
            continue;
        const struct path *aside = a->multihomed ? write_aside(sctp, a, out) : NULL;
        if (aside || write_chunks(sctp, a, out))
            want_output(sctp, a);
        if (out->len > COMMON_HEADER) {
            *to = envelope_of(a, aside ? aside : current_path(a));
            return true;
        }
    }
    return false;
}

bool sctp_ep_has_output(const struct sctp *sctp)
{
    return sctp->replies.tail > 0 || sctp->table.queues[QUEUE_OUTPUT].len > 0;
}

size_t sctp_ep_output(struct sctp *sctp, uint64_t now_ns, uint8_t *buffer, struct sctp_route *route)
{
    set_time(sctp, now_ns);
    struct writer out = {buffer, COMMON_HEADER, sctp->config.max_packet};
    struct envelope to;
    if (sctp->replies.tail > 0)
        to = take_reply(&sctp->replies, &out);
    else if (!write_next_association(sctp, &out, &to))
        return 0;
    store_be16(buffer, to.local_port);
    store_be16(buffer + 2, to.peer_port);
    store_be32(buffer + 4, to.tag);
    uint32_t checksum =
        sctp->config.checksum_offload ? 0 : packet_checksum((struct span){buffer, out.len});
    memcpy(buffer + 8, &checksum, sizeof checksum);
    *route = to.route;
    COUNT(sctp, packets_out);
    return out.len;
}
