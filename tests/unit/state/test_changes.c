/* The stream of changes, played into a model of the store. */
#include "state/changes.h"
#include "state/record.h"
#include "tests/unit/state/tables_fixture.h"

#define PHONES 120
#define RING_BYTES (1 << 14)

/* By phone: the checksum of its stored record, or 0. */
struct store_model {
    uint32_t live[PHONES];
    uint32_t gathered[PHONES];
    unsigned puts;
};

static struct store_model store;
static struct ring *ring;
static uint32_t epoch;

static void start(void)
{
    static _Alignas(CACHE_LINE) uint8_t memory[sizeof(struct ring) + RING_BYTES];
    ring = ring_init(memory, RING_BYTES);
    store = (struct store_model){0};
    epoch = STORE_FIRST_EPOCH;
}

static unsigned phone_of(imsi_t imsi)
{
    unsigned n = 0;
    while (n < PHONES - 1 && imsi_number(n) != imsi)
        n++;
    return n;
}

static void drain(void)
{
    ring_publish(ring);
    size_t len;
    for (const struct store_operation *operation; (operation = ring_pop(ring, &len));) {
        uint32_t checksum = load_be32((const uint8_t *)operation + len - 4);
        if (operation->epoch != epoch)
            continue;
        store.puts += operation->kind == STORE_PUT;
        if (operation->kind == STORE_PUT || operation->kind == STORE_DELETE)
            store.live[phone_of(operation->imsi)] = operation->kind == STORE_PUT ? checksum : 0;
        else if (operation->kind == STORE_REWRITE_PUT)
            store.gathered[phone_of(operation->imsi)] = checksum;
        else if (operation->kind == STORE_REWRITE_BEGIN)
            memset(store.gathered, 0, sizeof store.gathered);
        else
            memcpy(store.live, store.gathered, sizeof store.live);
    }
    ring_release(ring);
}

static bool flush(unsigned budget)
{
    return !changes_pending(tables, SHARD) || changes_flush(tables, SHARD, epoch, ring, &budget);
}

static void change(unsigned n)
{
    static uint32_t version;
    struct ue *ue = ue_by_imsi(tables, imsi_number(n));
    if (!ue)
        ue = ue_new(tables, imsi_number(n), id_number(n));
    ue->registered = true;
    ue->periodic_s = ++version;
    ue_changed(tables, ue);
}

static void assert_store_catches_up(void)
{
    while (!flush(1000))
        drain();
    drain();
    for (unsigned n = 0; n < PHONES; n++) {
        struct ue *ue = ue_by_imsi(tables, imsi_number(n));
        uint8_t record[RECORD_MAX_SIZE];
        size_t len = ue ? record_encode(tables, ue, record) : 0;
        assert_int_equal(store.live[n], ue ? load_be32(record + len - 4) : 0);
    }
    assert_int_equal(tables_usage(tables).dirty, 0);
}

static void only_the_newest_version_is_written(void **state)
{
    start();
    for (int i = 0; i < 50; i++)
        change(3);
    assert_store_catches_up();
    assert_int_equal(store.puts, 1);
}

static void an_unfinished_attach_is_not_written(void **state)
{
    start();
    struct ue *ue = ue_new(tables, imsi_number(0), id_number(0));
    ue_changed(tables, ue);
    ue_free(tables, ue);
    assert_false(changes_pending(tables, SHARD));
}

/* Stalls long enough to overflow the removals, and new epochs in the middle of rewrites. */
static void a_slow_and_failing_store_ends_up_equal_to_the_table(void **state)
{
    start();
    for (uint64_t turn = 1; turn <= 200000; turn++) {
        uint64_t dice = mix64(turn);
        unsigned n = (dice >> 32) % PHONES;
        struct ue *ue = ue_by_imsi(tables, imsi_number(n));
        bool stalled = turn / 300 % 3 == 0;
        if (ue && dice % 3 == 0)
            ue_free(tables, ue);
        else
            change(n);
        if (!stalled)
            flush((dice >> 8) % 6);
        if (!stalled && (dice >> 16) % 4 == 0)
            drain();
        if ((dice >> 20) % 700 == 0) {
            epoch++;
            memset(store.live, 0xff, sizeof store.live);
            changes_touch(tables, SHARD);
        }
        if (turn % 431 == 0)
            assert_store_catches_up();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(only_the_newest_version_is_written),
        TEST(an_unfinished_attach_is_not_written),
        TEST(a_slow_and_failing_store_ends_up_equal_to_the_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
