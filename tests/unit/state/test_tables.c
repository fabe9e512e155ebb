#include "tests/unit/state/tables_fixture.h"

static void the_promised_number_of_ues_fits(void **state)
{
    for (uint32_t n = 0; n < MAX_UES; n++) {
        imsi_t imsi = digits_make(999700000000001, 15) + n;
        assert_non_null(ue_new(tables, imsi, (n + 1) << SHARD_BITS | shard_of_imsi(imsi)));
    }
    assert_int_equal(tables_usage(tables).records[TABLE_UES], MAX_UES);
    struct error error;
    assert_null(tables_create(TABLES_MAX_UES + 1, false, &error));
}

/* Stored keys and issued M-TMSIs depend on it. */
static void an_imsi_keeps_its_shard_for_ever(void **state)
{
    assert_int_equal(shard_of_imsi(digits_parse("999700000000001", 15)), 191);
    assert_int_equal(shard_of_imsi(digits_parse("001010123456789", 15)), 44);
}

static void a_handle_dies_with_its_record(void **state)
{
    struct connection *connection = connection_new(tables, SHARD, 0);
    handle_t first = connection->pooled.handle;
    assert_int_equal(shard_of(first), SHARD);
    connection_free(tables, connection);
    assert_null(table_get(tables, TABLE_CONNECTIONS, first));
    assert_ptr_equal(connection_new(tables, SHARD, 0), connection);
    assert_null(table_get(tables, TABLE_CONNECTIONS, first));
    assert_null(table_get(tables, TABLE_CONNECTIONS, UINT32_MAX));
    assert_null(table_get(tables, TABLE_CONNECTIONS, 0));
}

static void indexes_agree_with_a_model_through_churn(void **state)
{
    enum {
        COUNT = 150
    };
    struct ue *model[COUNT] = {0};
    for (uint64_t turn = 0; turn < 20000; turn++) {
        unsigned n = mix64(turn) % COUNT;
        if (!model[n]) {
            model[n] = ue_new(tables, imsi_number(n), id_number(n));
            ue_set_m_tmsis(tables, model[n], id_number(COUNT + n), id_number(2 * COUNT + n));
        } else if (turn % 8 == 0) {
            ue_free(tables, model[n]);
            model[n] = NULL;
        }
        unsigned probe = mix64(~turn) % COUNT;
        assert_ptr_equal(ue_by_imsi(tables, imsi_number(probe)), model[probe]);
        for (unsigned kind = 0; kind < 3; kind++)
            assert_ptr_equal(ue_by_id(tables, id_number(kind * COUNT + probe)), model[probe]);
    }
}

static void an_m_tmsi_rests_before_it_can_be_given_again(void **state)
{
    for (unsigned n = 0; n <= RETIRED_IDS; n++) {
        assert_int_equal(id_is_retired(tables, id_number(0)), n > 0);
        ue_free(tables, ue_new(tables, imsi_number(n), id_number(n)));
    }
    assert_false(id_is_retired(tables, id_number(0)));
}

static void a_timer_fires_once_and_never_early(void **state)
{
    struct connection *kept = connection_new(tables, SHARD, 0);
    struct connection *stopped = connection_new(tables, SHARD, 0);
    struct connection *freed = connection_new(tables, SHARD, 0);
    table_set_timer(tables, TABLE_CONNECTIONS, kept->pooled.handle, 0, 100);
    table_set_timer(tables, TABLE_CONNECTIONS, kept->pooled.handle, 30, 6000);
    table_set_timer(tables, TABLE_CONNECTIONS, stopped->pooled.handle, 0, 100);
    table_set_timer(tables, TABLE_CONNECTIONS, stopped->pooled.handle, 0, 0);
    table_set_timer(tables, TABLE_CONNECTIONS, freed->pooled.handle, 0, 100);
    connection_free(tables, freed);
    for (uint64_t now = 0; now < 6030; now += 10)
        assert_null(table_expired(tables, TABLE_CONNECTIONS, SHARD, now));
    assert_ptr_equal(table_expired(tables, TABLE_CONNECTIONS, SHARD, 6030 + TICK_MS), kept);
    assert_null(table_expired(tables, TABLE_CONNECTIONS, SHARD, 6030 + TICK_MS));
    assert_null(table_expired(tables, TABLE_CONNECTIONS, SHARD, 100000));
}

static void a_blob_returns_whole_and_a_failed_one_leaks_nothing(void **state)
{
    static uint8_t bytes[1 << 20];
    static uint8_t copy[sizeof bytes];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)mix64(i);
    struct blob blob = {0};
    for (size_t len = 0; len < 2000; len += 250) {
        assert_true(blob_store(tables, SHARD, &blob, (struct span){bytes, len}));
        assert_int_equal(blob_load(tables, &blob, copy).len, len);
        assert_memory_equal(copy, bytes, len);
    }
    assert_false(blob_store(tables, SHARD, &blob, (struct span){bytes, sizeof bytes}));
    assert_int_equal(blob.len, 0);
    assert_int_equal(tables_usage(tables).records[TABLE_BLOCKS], 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_promised_number_of_ues_fits),
        TEST(an_imsi_keeps_its_shard_for_ever),
        TEST(a_handle_dies_with_its_record),
        TEST(indexes_agree_with_a_model_through_churn),
        TEST(an_m_tmsi_rests_before_it_can_be_given_again),
        TEST(a_timer_fires_once_and_never_early),
        TEST(a_blob_returns_whole_and_a_failed_one_leaks_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
