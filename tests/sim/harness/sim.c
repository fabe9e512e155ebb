#include <stdio.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "tests/sim/harness/steps.h"

#define MAX_UES 1024
/* More than any chain of retransmissions, and longer than any timer. */
#define TIME_OUT_ROUNDS 8
#define TIME_OUT_ROUND_MS 11000

struct sim sim;

static struct parcel *from_front[SIM_MAX_WORKERS];
static struct parcel *from_shards[SIM_MAX_WORKERS];
static struct {
    enum table table;
    unsigned count;
    void *records[4096];
} filled;

unsigned owner_of(unsigned shard)
{
    return shard * sim.worker_count / SHARD_COUNT;
}

static bool front_posts(void *context, const struct mme_input *input, struct span body)
{
    queue_add(&from_front[owner_of(input->shard)], body)->input = *input;
    return true;
}

static bool has_room(void *context)
{
    return true;
}

static void front_notifies(void *context, const struct mme_input *input, struct span body)
{
    for (unsigned i = 0; i < sim.worker_count; i++)
        queue_add(&from_front[i], body)->input = *input;
}

static void worker_sends(void *context, const struct mme_output *output, struct span pdu)
{
    front_send(sim.front, output, pdu);
}

static void worker_posts(void *context, const struct mme_input *input, struct span body)
{
    queue_add(&from_shards[owner_of(input->shard)], body)->input = *input;
}

static void worker_finishes(void *context, uint64_t stamp)
{
    assert_in_range(stamp_kind(stamp), 0, MME_MESSAGE_KINDS - 1);
}

static unsigned sweep(unsigned worker)
{
    if (!mme_begin_sweep(sim.workers[worker]))
        return 0;
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++)
        for (unsigned cursor = 0; owner_of(shard) == worker;)
            if (!mme_sweep(sim.workers[worker], shard, &cursor))
                break;
    return 1;
}

static unsigned take_input(unsigned worker, struct parcel **queue)
{
    struct parcel *parcel = queue_take(queue);
    if (!parcel)
        return 0;
    mme_receive(sim.workers[worker], &parcel->input, parcel_body(parcel));
    free(parcel);
    return 1;
}

void settle(void)
{
    for (unsigned work = 1; work > 0;) {
        work = 0;
        for (unsigned i = 0; i < sim.worker_count; i++) {
            struct hss_channel *s6a = &hss.channels[i];
            struct gateway_channel *s11 = &gateway.channels[i];
            work += take_input(i, &from_front[i]);
            work += sim.hold_posts ? 0 : take_input(i, &from_shards[i]);
            work += s6a->poll(s6a, 1, mme_from_hss, sim.workers[i]);
            work += s11->poll(s11, 1, mme_from_gateway, sim.workers[i]);
            work += sweep(i);
        }
    }
}

void resume_posts(void)
{
    sim.hold_posts = false;
    settle();
}

void advance(uint32_t ms)
{
    sim.clock.now_ms += ms;
    sim.clock.now_ns = sim.clock.now_ms * NS_PER_MS;
    for (unsigned i = 0; i < sim.worker_count; i++)
        mme_tick(sim.workers[i]);
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++)
        while (mme_expire(sim.workers[owner_of(shard)], shard))
            settle();
}

void expire(enum mme_timer timer)
{
    advance(sim.config.timer_ms[timer] - 1);
    expect_silence();
    advance(2 * TICK_MS);
}

void time_out(void)
{
    for (unsigned round = 0; round < TIME_OUT_ROUNDS; round++)
        advance(TIME_OUT_ROUND_MS);
    discard_downlink();
}

static void *take_record(enum table table, unsigned shard)
{
    if (table == TABLE_CONNECTIONS)
        return connection_new(sim.tables, shard, 0);
    if (table != TABLE_UES)
        return table_new(sim.tables, table, shard);
    return ue_new(sim.tables, filled.count, (filled.count + 1) << SHARD_BITS | shard);
}

void fill_table(enum table table, unsigned shard)
{
    assert_int_equal(filled.count, 0);
    filled.table = table;
    while ((filled.records[filled.count] = take_record(table, shard)))
        assert_true(++filled.count < ARRAY_SIZE(filled.records));
}

void vacate(void)
{
    while (filled.count > 0) {
        void *record = filled.records[--filled.count];
        if (filled.table == TABLE_CONNECTIONS)
            connection_free(sim.tables, record);
        else if (filled.table != TABLE_UES)
            table_free(sim.tables, filled.table, record);
        else
            ue_free(sim.tables, record);
    }
}

uint64_t sim_counter(size_t offset)
{
    uint64_t sum = ((const uint64_t *)front_counters(sim.front))[offset / sizeof sum];
    for (unsigned i = 0; i < sim.worker_count; i++)
        sum += ((const uint64_t *)mme_counters(sim.workers[i]))[offset / sizeof sum];
    return sum;
}

void capture(const char *dissector, const char *kind, struct span pdu)
{
    const char *path = getenv("FASTMME_SIM_CAPTURE");
    static FILE *file; /* open until the program ends */
    if (path && !file)
        file = fopen(path, "a");
    if (!file)
        return;
    fprintf(file, "%s\t%s\t", dissector, kind);
    for (size_t i = 0; i < pdu.len; i++)
        fprintf(file, "%02x", pdu.data[i]);
    fputc('\n', file);
}

static void stop(void)
{
    for (unsigned i = 0; i < SIM_MAX_WORKERS; i++) {
        mme_destroy(sim.workers[i]);
        sim.workers[i] = NULL;
        queue_clear(&from_front[i]);
        queue_clear(&from_shards[i]);
    }
    front_destroy(sim.front);
    if (sim.tables)
        tables_destroy(sim.tables);
    filled.count = 0;
    enbs_reset();
}

void restart(void)
{
    stop();
    struct error error;
    sim.tables = tables_create(MAX_UES, false, &error);
    sim.front = front_create(&(struct front_host){
        .config = &sim.config,
        .max_enbs = SIM_MAX_ENBS,
        .post = front_posts,
        .can_notify = has_room,
        .notify_all = front_notifies,
        .send = enb_receives,
        .congested = enb_is_congested,
        .abort = enb_is_aborted,
    });
    assert_true(sim.tables && sim.front);
    for (unsigned i = 0; i < sim.worker_count; i++) {
        struct mme_host host = {
            .config = &sim.config,
            .clock = &sim.clock,
            .tables = sim.tables,
            .hss = &hss.channels[i],
            .gateway = &gateway.channels[i],
            .max_enbs = SIM_MAX_ENBS,
            .send = worker_sends,
            .post = worker_posts,
            .finished = worker_finishes,
        };
        uint8_t seed[CRYPTO_SEED_LEN];
        crypto_random(sim.crypto, seed, sizeof seed);
        sim.workers[i] = mme_create(&host, seed);
        assert_non_null(sim.workers[i]);
    }
}

static void configure(void)
{
    struct plmn plmn;
    assert_true(plmn_parse("999", "70", &plmn));
    sim.config = (struct mme_config){
        .gummei_count = 1,
        .gummeis = {{plmn, .mme_code = 1, .mme_group_id = 2}},
        .tai_range_count = 1,
        .tai_ranges = {{plmn, 1, 3}},
        .integrity = {3, {EIA2, EIA1, EIA3}},
        .ciphering = {4, {EEA2, EEA1, EEA3, EEA0}},
        .name = "mme0",
        .relative_capacity = 255,
        .network_full_name = "Test network",
        .t3412_s = 3240,
        .t3346_min_s = 20,
        .t3346_max_s = 60,
    };
#define X(id, key, default_ms, awaited) sim.config.timer_ms[MME_TIMER_##id] = default_ms;
    MME_TIMERS(X)
#undef X
}

/* FASTMME_SIM_LOG shows the lines too. */
static void log_line(enum log_level level, const char *line)
{
    size_t len = strlen(sim.log);
    snprintf(sim.log + len, sizeof sim.log - len, "%s: %s\n", log_level_name(level), line);
    if (getenv("FASTMME_SIM_LOG"))
        fprintf(stderr, "%s\n", line);
}

int sim_begin(void **state)
{
    log_configure(LOG_LEVEL_DEBUG, log_line);
    configure();
    sim.clock = (struct mme_clock){.now_ms = 1000, .utc_s = 1700000000, .zone_minutes = 60};
    sim.hold_posts = false;
    sim.log[0] = 0;
    crypto_destroy(sim.crypto);
    sim.crypto = crypto_create((const uint8_t[CRYPTO_SEED_LEN]){(uint8_t)sim.worker_count});
    peers_reset();
    phones_reset();
    restart();
    enb = enb_ready();
    phone = phone_new();
    return 0;
}

int sim_end(void **state)
{
    expect_silence();
    vacate();
    resume_posts();
    peers_recover();
    time_out();
    switch_everyone_off();
    time_out();
    assert_int_equal(counted(encode_failures), 0);
    for (enum table table = 0; table < TABLE_COUNT; table++)
        if (in_use(table) > 0)
            fail_msg("table %d still has %u records", table, (unsigned)in_use(table));
    assert_null(hss.peer.unanswered);
    assert_null(gateway.peer.unanswered);
    assert_int_equal(gateway.session_count, 0);
    return 0;
}

int sim_run(const struct CMUnitTest *tests, size_t count)
{
    int failures = 0;
    for (sim.worker_count = 1; sim.worker_count <= SIM_MAX_WORKERS; sim.worker_count *= 2) {
        char name[32];
        snprintf(name, sizeof name, "workers: %u", sim.worker_count);
        print_message("%s\n", name);
        failures += _cmocka_run_group_tests(name, tests, count, NULL, NULL);
    }
    return failures != 0;
}
