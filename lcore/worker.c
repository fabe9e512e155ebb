/* The worker role: feeds lib/mme, and never takes a step whose output might not fit. */
#include <sys/random.h>

#include "lcore/lcore.h"
#include "state/changes.h"

/* Long enough for the changes of one procedure to become one record. */
#define CHECKPOINT_EVERY_MS 4
#define SWEEP_BURST 256

static const struct runtime *runtime_of(const struct worker *worker)
{
    return worker->lcore->runtime;
}

static void send(void *context, const struct mme_output *output, struct span pdu)
{
    struct worker *worker = context;
    if (!ring_push(worker->output, output, sizeof *output, pdu))
        counter_add(&worker->ring_overflows, 1);
}

static struct ring *ring_to(const struct worker *worker, unsigned other)
{
    return runtime_of(worker)->workers[other]->from_worker[worker->index];
}

static void post(void *context, const struct mme_input *input, struct span body)
{
    struct worker *worker = context;
    unsigned owner = runtime_of(worker)->owner[input->shard];
    if (!ring_push(ring_to(worker, owner), input, sizeof *input, body))
        counter_add(&worker->ring_overflows, 1);
    worker->posted |= 1U << owner;
    worker->filling |= 1U << owner;
}

static void finished(void *context, uint64_t stamp)
{
    struct worker *worker = context;
    if (worker->finished_count < ARRAY_SIZE(worker->finished))
        worker->finished[worker->finished_count++] = stamp;
    else
        lcore_record_latency(worker->lcore, stamp, clock_ns());
}

bool worker_open(struct worker *worker, struct error *error)
{
    const struct runtime_config *config = &runtime_of(worker)->config;
    struct mme_host host = {
        .config = config->mme,
        .clock = &worker->clock,
        .tables = config->tables,
        .hss = runtime_of(worker)->peers.hss[worker->index],
        .gateway = runtime_of(worker)->peers.gateway[worker->index],
        .max_enbs = config->transport->max_associations,
        .context = worker,
        .send = send,
        .post = post,
        .finished = finished,
    };
    worker->timer_shard = worker->sweep_shard = worker->checkpoint_shard = worker->end_shard;
    uint8_t seed[CRYPTO_SEED_LEN];
    if (getrandom(seed, sizeof seed, 0) == sizeof seed)
        worker->mme = mme_create(&host, seed);
    return worker->mme || error_set(error, "cannot start a worker: it needs a CPU with AES-NI");
}

/* How many steps surely have room for their messages to eNBs. */
static unsigned replies_that_fit(const struct worker *worker)
{
    /* One step's room can be lost where the ring wraps. */
    size_t steps = ring_room(worker->output) / MME_STEP_MAX_BYTES;
    return steps > 0 ? (unsigned)steps - 1 : 0;
}

/* The same, with room for their requests to the gateway. */
static unsigned steps_that_fit(struct worker *worker)
{
    const struct gateway_channel *gateway = runtime_of(worker)->peers.gateway[worker->index];
    size_t steps =
        min_size(replies_that_fit(worker), gateway->room(gateway) / MME_STEP_MAX_REQUESTS);
    worker->lcore->blocked |= steps == 0;
    return (unsigned)steps;
}

/*
 * New work waits while a ring to a worker is half full. What comes from other workers does not,
 * or two could wait for each other; it causes only short notices, and the other half is for those.
 */
static bool may_start_work(struct worker *worker)
{
    for (; worker->filling; worker->filling &= worker->filling - 1) {
        if (ring_room(ring_to(worker, (unsigned)__builtin_ctz(worker->filling))) < RING_SIZE / 2) {
            worker->lcore->blocked = true;
            return false;
        }
    }
    return steps_that_fit(worker) > 0;
}

static unsigned take_inputs(struct worker *worker, struct ring *ring)
{
    unsigned taken = 0;
    size_t len;
    for (; taken < BURST && ring_peek(ring, &len); taken++) {
        if (taken % MME_PREFETCH_BURST == 0) {
            const void *inputs[MME_PREFETCH_BURST];
            mme_prefetch(worker->mme, inputs, ring_peek_burst(ring, inputs, MME_PREFETCH_BURST));
        }
        if (ring == worker->input ? !may_start_work(worker) : steps_that_fit(worker) == 0)
            break;
        const struct mme_input *input = ring_pop(ring, &len);
        mme_receive(worker->mme, input,
                    (struct span){(const uint8_t *)(input + 1), len - sizeof *input});
    }
    ring_release(ring);
    return taken;
}

static unsigned take_answers(struct worker *worker)
{
    struct hss_channel *hss = runtime_of(worker)->peers.hss[worker->index];
    struct gateway_channel *gateway = runtime_of(worker)->peers.gateway[worker->index];
    unsigned taken = 0;
    for (unsigned got = 1; got > 0 && taken < 4 * BURST; taken += got) {
        got = hss->poll(hss, steps_that_fit(worker), mme_from_hss, worker->mme);
        /* Taking the gateway's answers is what makes room for its requests, so those cannot gate.
         */
        got += gateway->poll(gateway, replies_that_fit(worker), mme_from_gateway, worker->mme);
    }
    return taken;
}

static unsigned run_timers(struct worker *worker)
{
    if (worker->timer_shard == worker->end_shard) {
        if (worker->clock.now_ms < worker->next_timers_ms)
            return 0;
        worker->next_timers_ms = (worker->clock.now_ms / TICK_MS + 1) * TICK_MS;
        worker->timer_shard = worker->first_shard;
        if (replies_that_fit(worker) > 0)
            mme_tick(worker->mme);
        worker->clock.utc_s = time(NULL);
        worker->clock.zone_minutes =
            __atomic_load_n(&runtime_of(worker)->zone_minutes, __ATOMIC_RELAXED);
        worker->clock.daylight_saving =
            __atomic_load_n(&runtime_of(worker)->daylight_saving, __ATOMIC_RELAXED);
    }
    unsigned expired = 0;
    while (worker->timer_shard < worker->end_shard && expired < BURST && may_start_work(worker)) {
        if (mme_expire(worker->mme, worker->timer_shard))
            expired++;
        else
            worker->timer_shard++;
    }
    return expired;
}

/* One round serves for all that was lost before it began. */
static unsigned sweep(struct worker *worker)
{
    /* The gateways might not hear of it in time. The next start finds these UEs still marked. */
    if (counter_read(&runtime_of(worker)->stop_ns))
        return 0;
    if (worker->sweep_shard == worker->end_shard && mme_begin_sweep(worker->mme))
        worker->sweep_shard = worker->first_shard;
    unsigned seen = 0;
    while (worker->sweep_shard < worker->end_shard && seen < SWEEP_BURST &&
           may_start_work(worker)) {
        seen++;
        if (!mme_sweep(worker->mme, worker->sweep_shard, &worker->sweep_cursor)) {
            worker->sweep_shard++;
            worker->sweep_cursor = 0;
        }
    }
    return seen;
}

unsigned worker_checkpoint(struct worker *worker)
{
    const struct runtime_config *config = &runtime_of(worker)->config;
    struct store *store = runtime_of(worker)->peers.store;
    uint32_t epoch;
    if (!store || !store_online(store, &epoch)) {
        worker->changes_waiting = false;
        return 0;
    }
    if (epoch != worker->store_epoch) {
        worker->store_epoch = epoch;
        worker->changes_waiting = true;
        for (unsigned shard = worker->first_shard; shard < worker->end_shard; shard++)
            changes_touch(config->tables, shard);
    }
    if (worker->checkpoint_shard == worker->end_shard) {
        if (!worker->changes_waiting || worker->clock.now_ms < worker->next_checkpoint_ms)
            return 0;
        worker->changes_waiting = false;
        worker->next_checkpoint_ms = worker->clock.now_ms + CHECKPOINT_EVERY_MS;
        worker->checkpoint_shard = worker->first_shard;
    }
    struct ring *ring = store_ring(store, worker->index);
    unsigned budget = BURST;
    for (; worker->checkpoint_shard < worker->end_shard; worker->checkpoint_shard++) {
        if (worker->checkpoint_shard + MME_PREFETCH_BURST < worker->end_shard)
            changes_prefetch(config->tables, worker->checkpoint_shard + MME_PREFETCH_BURST);
        if (changes_pending(config->tables, worker->checkpoint_shard) &&
            !changes_flush(config->tables, worker->checkpoint_shard, epoch, ring, &budget)) {
            worker->lcore->blocked = true;
            break;
        }
    }
    ring_publish(ring);
    return BURST - budget;
}

static void publish(struct worker *worker)
{
    const struct runtime *runtime = runtime_of(worker);
    if (ring_publish(worker->output))
        lcore_wake(worker->lcore, runtime->io->lcore);
    for (; worker->posted; worker->posted &= worker->posted - 1) {
        unsigned other = (unsigned)__builtin_ctz(worker->posted);
        ring_publish(ring_to(worker, other));
        lcore_wake(worker->lcore, runtime->workers[other]->lcore);
    }
    uint64_t now_ns = worker->finished_count > 0 ? clock_ns() : 0;
    for (; worker->finished_count > 0; worker->finished_count--)
        lcore_record_latency(worker->lcore, worker->finished[worker->finished_count - 1], now_ns);
}

unsigned worker_poll(struct worker *worker, uint64_t now_ns)
{
    worker->clock.now_ms = now_ns / NS_PER_MS - runtime_of(worker)->start_ms;
    worker->clock.now_ns = now_ns;
    unsigned work = run_timers(worker);
    for (unsigned i = 0; i < runtime_of(worker)->config.workers; i++)
        work += take_inputs(worker, worker->from_worker[i]);
    work += take_inputs(worker, worker->input);
    work += sweep(worker);
    work += take_answers(worker);
    publish(worker);
    worker->changes_waiting |= work > 0;
    return work;
}

bool worker_is_settled(const struct worker *worker)
{
    uint32_t epoch;
    const struct store *store = runtime_of(worker)->peers.store;
    return !store || !store_online(store, &epoch) ||
           (!worker->changes_waiting && worker->checkpoint_shard == worker->end_shard);
}

uint64_t worker_deadline_ns(const struct worker *worker)
{
    uint64_t ms = worker->next_timers_ms;
    if (worker->changes_waiting)
        ms = min_size(ms, worker->next_checkpoint_ms);
    return (runtime_of(worker)->start_ms + ms) * NS_PER_MS;
}
