/* Lays the roles out on lcores, and reports on them. */
#include <limits.h>
#include <rte_launch.h>
#include <rte_lcore.h>
#include <stdlib.h>
#include <unistd.h>

#include "lcore/lcore.h"

/* Room for the worst case of some 40 steps, so that peers' answers can be taken in bursts. */
#define OUTPUT_RING_SIZE ((size_t)4 << 20)
#define LOG_RING_SIZE ((size_t)1 << 18)

/* Each role's state starts on a cache line of its own. */
static void *new_zeroed(size_t size)
{
    void *memory = aligned_alloc(CACHE_LINE, align_up(size, CACHE_LINE));
    return memory ? memset(memory, 0, size) : NULL;
}

static bool create_lcores(struct runtime *runtime)
{
    const struct runtime_config *config = &runtime->config;
    unsigned id = rte_get_main_lcore();
    for (unsigned i = 0; i < config->workers + config->dedicated_io; i++) {
        struct lcore *lcore = new_zeroed(sizeof *lcore);
        if (!lcore)
            return false;
        runtime->lcores[runtime->lcore_count++] = lcore;
        lcore->runtime = runtime;
        lcore->id = id;
        lcore->doorbell.fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
        if (lcore->doorbell.fd < 0)
            return false;
        id = rte_get_next_lcore(i == 0 ? UINT_MAX : id, true, false);
    }
    return true;
}

/* Each worker owns one range of shards, so that two seldom write to one cache line. */
static bool create_roles(struct runtime *runtime)
{
    unsigned workers = runtime->config.workers;
    runtime->io = runtime->lcores[0]->io = new_zeroed(sizeof *runtime->io);
    if (!runtime->io)
        return false;
    runtime->io->lcore = runtime->lcores[0];
    for (unsigned i = 0; i < workers; i++) {
        struct worker *worker = runtime->workers[i] = new_zeroed(sizeof *worker);
        if (!worker)
            return false;
        worker->lcore = runtime->lcores[i + runtime->config.dedicated_io];
        worker->lcore->worker = worker;
        worker->index = i;
        worker->first_shard = i * SHARD_COUNT / workers;
        worker->end_shard = (i + 1) * SHARD_COUNT / workers;
        memset(&runtime->owner[worker->first_shard], (int)i,
               worker->end_shard - worker->first_shard);
    }
    return true;
}

static struct ring *carve_ring(uint8_t **memory, size_t size)
{
    struct ring *ring = ring_init(*memory, size);
    *memory += ring_footprint(size);
    return ring;
}

static bool create_rings(struct runtime *runtime)
{
    size_t workers = runtime->config.workers;
    size_t input_size = RING_SIZE;
    while (input_size < 2 * NOTICE_BYTES * runtime->config.transport->max_associations)
        input_size *= 2;
    size_t size = workers * (ring_footprint(input_size) + ring_footprint(OUTPUT_RING_SIZE) +
                             workers * ring_footprint(RING_SIZE)) +
                  runtime->lcore_count * ring_footprint(LOG_RING_SIZE);
    if (!region_map(&runtime->ring_memory, size, runtime->config.tables->main_region.in_hugepages))
        return false;
    uint8_t *memory = runtime->ring_memory.base;
    for (unsigned i = 0; i < workers; i++) {
        struct worker *worker = runtime->workers[i];
        worker->input = carve_ring(&memory, input_size);
        worker->output = carve_ring(&memory, OUTPUT_RING_SIZE);
        for (unsigned j = 0; j < workers; j++)
            worker->from_worker[j] = carve_ring(&memory, RING_SIZE);
    }
    for (unsigned i = 0; i < runtime->lcore_count; i++)
        runtime->lcores[i]->log = carve_ring(&memory, LOG_RING_SIZE);
    return true;
}

static unsigned channel_of(void *context, unsigned shard)
{
    return ((const struct runtime *)context)->owner[shard];
}

static void wake_worker(void *context, unsigned channel)
{
    doorbell_ring(&((struct runtime *)context)->workers[channel]->lcore->doorbell);
}

static void wake_io(void *context)
{
    doorbell_ring(&((struct runtime *)context)->io->lcore->doorbell);
}

struct runtime *runtime_create(const struct runtime_config *config, struct error *error)
{
    struct runtime *runtime = new_zeroed(sizeof *runtime);
    if (runtime) {
        runtime->config = *config;
        runtime->routing = (struct peer_routing){config->workers, runtime, channel_of, wake_worker};
        runtime->s11_port = (struct s11_port){runtime, io_send_datagram, wake_io};
        if (create_lcores(runtime) && create_roles(runtime) && create_rings(runtime))
            return runtime;
    }
    error_set(error, "no memory for the lcores");
    runtime_destroy(runtime);
    return NULL;
}

const struct peer_routing *runtime_routing(const struct runtime *runtime)
{
    return &runtime->routing;
}

const struct s11_port *runtime_s11_port(const struct runtime *runtime)
{
    return &runtime->s11_port;
}

bool runtime_open(struct runtime *runtime, const struct runtime_peers *peers, struct error *error)
{
    runtime->peers = *peers;
    runtime->start_ms = clock_ns() / NS_PER_MS;
    for (unsigned i = 0; i < runtime->config.workers; i++)
        if (!worker_open(runtime->workers[i], error))
            return false;
    return io_open(runtime->io, error);
}

void runtime_destroy(struct runtime *runtime)
{
    if (!runtime)
        return;
    if (runtime->io)
        io_close(runtime->io);
    free(runtime->io);
    for (unsigned i = 0; i < MAX_WORKERS && runtime->workers[i]; i++) {
        mme_destroy(runtime->workers[i]->mme);
        free(runtime->workers[i]);
    }
    for (unsigned i = 0; i < runtime->lcore_count; i++) {
        close(runtime->lcores[i]->doorbell.fd);
        free(runtime->lcores[i]);
    }
    region_unmap(&runtime->ring_memory);
    free(runtime);
}

void runtime_run(struct runtime *runtime)
{
    for (unsigned i = 1; i < runtime->lcore_count; i++)
        rte_eal_remote_launch(lcore_main, runtime->lcores[i], runtime->lcores[i]->id);
    lcore_main(runtime->lcores[0]);
    rte_eal_mp_wait_lcore();
}

void runtime_stop(struct runtime *runtime)
{
    if (!counter_read(&runtime->stop_ns))
        counter_set(&runtime->stop_ns, clock_ns());
    for (unsigned i = 0; i < runtime->lcore_count; i++)
        doorbell_ring(&runtime->lcores[i]->doorbell);
}

void runtime_set_time_zone(struct runtime *runtime, int minutes, bool daylight_saving)
{
    __atomic_store_n(&runtime->zone_minutes, minutes, __ATOMIC_RELAXED);
    __atomic_store_n(&runtime->daylight_saving, daylight_saving, __ATOMIC_RELAXED);
}

int runtime_order_enbs(struct runtime *runtime, enum enb_order kind, uint32_t value)
{
    struct order *order = &runtime->order;
    order->kind = kind;
    order->value = value;
    __atomic_store_n(&order->state, ORDER_POSTED, __ATOMIC_RELEASE);
    wake_io(runtime);
    uint64_t deadline = clock_ns() + NS_PER_SECOND;
    /* Pairs with the I/O role's release, after it has written the result. */
    while (__atomic_load_n(&order->state, __ATOMIC_ACQUIRE) != ORDER_DONE) {
        enum order_state posted = ORDER_POSTED;
        if (clock_ns() > deadline &&
            __atomic_compare_exchange_n(&order->state, &posted, ORDER_NONE, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
            return -1;
        usleep(200);
    }
    return order->result;
}

bool runtime_lcore(const struct runtime *runtime, unsigned index, struct lcore_report *report)
{
    if (index >= runtime->lcore_count)
        return false;
    const struct lcore *lcore = runtime->lcores[index];
    *report =
        (struct lcore_report){lcore->id, lcore->io, lcore->worker, counter_read(&lcore->busy_ns)};
    return true;
}

uint64_t runtime_enb_count(const struct runtime *runtime)
{
    return front_enb_count(runtime->io->front);
}

void runtime_counters(const struct runtime *runtime, counter_visitor *visit, void *context)
{
    mme_counters_visit(front_counters(runtime->io->front), visit, context);
    for (unsigned i = 0; i < runtime->config.workers; i++) {
        mme_counters_visit(mme_counters(runtime->workers[i]->mme), visit, context);
        visit(context, "ring_overflows", counter_read(&runtime->workers[i]->ring_overflows));
    }
    for (unsigned i = 0; i < runtime->lcore_count; i++)
        visit(context, "log_lines_suppressed", counter_read(&runtime->lcores[i]->lines_suppressed));
}

void runtime_transport_counters(const struct runtime *runtime, counter_visitor *visit,
                                void *context)
{
    transport_counters(runtime->io->transport, visit, context);
}

void runtime_latency(const struct runtime *runtime, enum mme_event kind, struct histogram *total)
{
    for (unsigned i = 0; i < runtime->lcore_count; i++)
        histogram_merge(total, &runtime->lcores[i]->latency[kind]);
}
