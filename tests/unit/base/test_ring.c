#include <pthread.h>
#include <sched.h>

#include "lib/base/hash.h"
#include "lib/base/ring.h"
#include "tests/support/check.h"

#define SIZE 4096
#define LARGE_SIZE (1 << 20)
#define RECORDS 200000

static _Alignas(CACHE_LINE) uint8_t memory[sizeof(struct ring) + SIZE];
static _Alignas(CACHE_LINE) uint8_t large[sizeof(struct ring) + LARGE_SIZE];

static void nothing_is_seen_before_it_is_published(void **state)
{
    struct ring *ring = ring_init(memory, SIZE);
    size_t len = 0;
    assert_true(ring_push(ring, "ab", 2, from_hex("636465")));
    assert_null(ring_pop(ring, &len));
    assert_true(ring_publish(ring));
    assert_false(ring_publish(ring));
    const void *record = ring_pop(ring, &len);
    assert_hex_equal(record, len, "6162636465");
    assert_null(ring_pop(ring, &len));
}

static void a_full_ring_refuses_until_records_are_released(void **state)
{
    struct ring *ring = ring_init(memory, SIZE);
    static const uint8_t body[1000];
    unsigned pushed = 0;
    while (ring_push(ring, body, sizeof body, (struct span){0}))
        pushed++;
    assert_int_equal(pushed, 4);
    ring_publish(ring);
    size_t len;
    assert_non_null(ring_pop(ring, &len));
    assert_null(ring_reserve(ring, sizeof body));
    ring_release(ring);
    assert_ptr_equal(ring_reserve(ring, sizeof body), ring->data + RING_OVERHEAD);
}

static void an_empty_ring_goes_back_to_its_start(void **state)
{
    struct ring *ring = ring_init(large, LARGE_SIZE);
    for (uint64_t n = 0; n < 10000; n++) {
        assert_int_equal(ring_room(ring), LARGE_SIZE);
        assert_true(ring_push(ring, &n, sizeof n, (struct span){0}));
        assert_true(ring_push(ring, &n, sizeof n, (struct span){0}));
        ring_publish(ring);
        assert_int_equal(ring_backlog(ring), 2 * (RING_OVERHEAD + sizeof n));
        const void *records[3] = {0};
        assert_int_equal(ring_peek_burst(ring, records, 3), 2);
        assert_true((const uint8_t *)records[1] < ring->data + 2 * RING_REWIND_AFTER);
        size_t len;
        assert_ptr_equal(ring_pop(ring, &len), records[0]);
        assert_memory_equal(ring_pop(ring, &len), &n, sizeof n);
        ring_release(ring);
    }
}

static size_t length_of(uint64_t n)
{
    return mix64(n) % 1500;
}

static void *produce(void *ring)
{
    for (uint64_t n = 0; n < RECORDS; n++) {
        void *record;
        while (!(record = ring_reserve(ring, length_of(n))))
            sched_yield();
        memset(record, (uint8_t)n, length_of(n));
        ring_commit(ring, length_of(n));
        ring_publish(ring);
    }
    return NULL;
}

static void records_cross_threads_whole_and_in_order(void **state)
{
    struct ring *ring = ring_init(large, LARGE_SIZE);
    pthread_t producer;
    assert_int_equal(pthread_create(&producer, NULL, produce, ring), 0);
    unsigned wrong = 0;
    for (uint64_t n = 0; n < RECORDS; n++) {
        size_t len;
        const uint8_t *record;
        while (!(record = ring_pop(ring, &len)))
            sched_yield();
        wrong += len != length_of(n) ||
                 (len && (record[0] != (uint8_t)n || record[len - 1] != (uint8_t)n));
        ring_release(ring);
    }
    pthread_join(producer, NULL);
    assert_int_equal(wrong, 0);
    assert_int_equal(ring_backlog(ring), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_seen_before_it_is_published),
        cmocka_unit_test(a_full_ring_refuses_until_records_are_released),
        cmocka_unit_test(an_empty_ring_goes_back_to_its_start),
        cmocka_unit_test(records_cross_threads_whole_and_in_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
