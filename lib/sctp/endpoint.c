/* The endpoint as a whole: its configuration, its memory and its poll. */
#include "lib/sctp/store.h"

#define KIB 1024
#define PAGE ((size_t)4096)
#define DAY_MS (24 * 3600 * 1000)

static uint32_t setting(uint32_t value, uint32_t fallback, uint32_t least, uint32_t most)
{
    return min_size(max_size(value ? value : fallback, least), most);
}

static void complete_timers(struct sctp_timers *t)
{
    t->heartbeat = setting(t->heartbeat, 30000, 1, DAY_MS);
    t->sack_delay = setting(t->sack_delay, 200, 1, 500); /* 6.2 */
    t->rto_max = setting(t->rto_max, 60000, 1, DAY_MS);
    t->rto_min = setting(t->rto_min, 1000, 1, t->rto_max);
    t->rto_initial = setting(t->rto_initial, 1000, 1, t->rto_max);
    t->cookie_life = setting(t->cookie_life, 60000, 1, DAY_MS);
}

static struct sctp_config complete(const struct sctp_config *given)
{
    struct sctp_config c = *given;
    c.max_associations = setting(c.max_associations, 2000, 1, 1 << 20);
    c.max_packet = setting(c.max_packet, 1480, SCTP_MIN_PACKET, SCTP_MAX_PACKET) & ~3U;
    c.local_count = min_size(c.local_count, SCTP_MAX_LOCAL);
    c.streams = setting(c.streams, 16, 1, SCTP_MAX_STREAMS);
    c.send_queue = setting(c.send_queue, 1024 * KIB, 256 * KIB, 64 * 1024 * KIB);
    c.send_queue = 1U << (32 - __builtin_clz(c.send_queue - 1));
    c.receive_window = setting(c.receive_window, 256 * KIB, 128 * KIB, 512 * KIB);
    c.max_retransmits = setting(c.max_retransmits, 10, 1, UINT8_MAX);
    c.max_init_retransmits = setting(c.max_init_retransmits, 8, 1, UINT8_MAX);
    complete_timers(&c.timers);
    return c;
}

/* Offsets in the endpoint's memory, and the sizes within one association's buffers. */
struct layout {
    size_t table;
    size_t associations;
    size_t replies;
    size_t buffers;
    size_t end;
    size_t ring_size;
    size_t buffers_size;
};

static struct layout lay_out(const struct sctp_config *config)
{
    size_t count = config->max_associations;
    struct layout at = {.table = align_up(sizeof(struct sctp), PAGE)};
    at.associations = align_up(at.table + sctp_table_size(count), PAGE);
    at.replies = align_up(at.associations + count * sizeof(struct association), PAGE);
    at.buffers = align_up(at.replies + REPLY_ALLOWANCE + count * LAST_WORD_SIZE, PAGE);
    at.ring_size = align_up(sctp_tx_ring_size(config), CACHE_LINE);
    /* An odd number of lines, so that the rings' first lines spread over the cache's sets. */
    at.buffers_size = (at.ring_size + sctp_store_size(config)) | CACHE_LINE;
    at.end = at.buffers + count * at.buffers_size;
    return at;
}

size_t sctp_ep_memory_size(const struct sctp_config *config)
{
    struct sctp_config completed = complete(config);
    return lay_out(&completed).end;
}

struct sctp *sctp_ep_init(void *memory, const struct sctp_config *config,
                          const struct sctp_handlers *handlers)
{
    struct sctp *sctp = memory;
    uint8_t *base = memory;
    sctp->config = complete(config);
    sctp->handlers = *handlers;
    sctp_secrets_init(&sctp->secrets, config->seed);
    sctp->hash_key = sctp_draw(&sctp->secrets);
    sctp->port_offset = (uint32_t)sctp_draw(&sctp->secrets);

    struct layout at = lay_out(&sctp->config);
    sctp_table_init(&sctp->table, base + at.table, sctp->config.max_associations);
    sctp->associations = (struct association *)(base + at.associations);
    sctp->replies = (struct reply_queue){base + at.replies, at.buffers - at.replies};
    sctp->buffers = base + at.buffers;
    sctp->ring_size = at.ring_size;
    sctp->buffers_size = at.buffers_size;
    return sctp;
}

unsigned sctp_ep_poll(struct sctp *sctp, uint64_t now_ns)
{
    set_time(sctp, now_ns);
    unsigned work = sctp_run_timers(sctp);
    uint64_t delivered = sctp->counters.messages_in;
    for (uint32_t left = sctp->table.queues[QUEUE_REFUSED].len; left > 0; left--) {
        struct association *a = &sctp->associations[table_pop(&sctp->table, QUEUE_REFUSED)];
        if (a->rx.refused)
            sctp_rx_retry(sctp, a);
    }
    /* When there is room for only some, another association gets the first offer next time. */
    if (sctp->table.queues[QUEUE_REFUSED].len > 1)
        table_push(&sctp->table, QUEUE_REFUSED, table_pop(&sctp->table, QUEUE_REFUSED));
    work += (unsigned)(sctp->counters.messages_in - delivered);
    return work + sctp_assoc_reap(sctp);
}

uint64_t sctp_ep_deadline(const struct sctp *sctp)
{
    if (sctp_ep_has_output(sctp) || sctp->table.queues[QUEUE_ENDED].len > 0)
        return 0;
    uint64_t deadline = table_deadline(&sctp->table);
    if (sctp->table.queues[QUEUE_REFUSED].len > 0)
        return min_size(deadline, sctp->now + MILLISECOND);
    return deadline;
}

void sctp_ep_counters(const struct sctp *sctp, counter_visitor *visit, void *context)
{
#define X(name) visit(context, #name, counter_read(&sctp->counters.name));
    ENDPOINT_COUNTERS(X)
#undef X
    sctp_assoc_count_ends(sctp, visit, context);
}
