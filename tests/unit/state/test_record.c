#include <stdio.h>

#include "state/record.h"
#include "tests/unit/state/tables_fixture.h"

static struct span fixture(const char *name)
{
    static char hex[2 * RECORD_MAX_SIZE];
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", FIXTURES, name);
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    assert_non_null(fgets(hex, sizeof hex, file));
    fclose(file);
    hex[strcspn(hex, "\n")] = '\0';
    return from_hex(hex);
}

static struct ue *install(struct span record)
{
    const char *fault;
    struct ue *ue = record_install(tables, record, &fault);
    assert_true((ue == NULL) == (fault != NULL));
    return ue;
}

static void assert_bearers_of_version_1(struct ue *ue)
{
    assert_int_equal(ue->active, 0xe0);
    assert_int_equal(ue->defaults, 0x60);
    const struct bearer *internet = bearer_get(tables, ue, 5);
    assert_memory_equal(internet->pdn.apn.name, "internet", 8);
    assert_int_equal(internet->pdn.address.type, PDN_IPV4V6);
    assert_hex_equal(internet->pdn.address.ipv4, 4, "0a400002");
    assert_hex_equal(internet->pdn.address.ipv6, 16, "fd000064000000010000000000000001");
    assert_int_equal(internet->pdn.ambr.downlink, 100000000);
    assert_int_equal(internet->pdn.pgw.teid, 0x4444);
    assert_int_equal(internet->sgw_s1u.teid, 0x2222);
    assert_int_equal(bearer_get(tables, ue, 6)->pdn.context_id, 2);
    const struct bearer *voice = bearer_get(tables, ue, 7);
    assert_int_equal(voice->linked_ebi, 6);
    assert_int_equal(voice->qos.qci, 1);
    assert_int_equal(voice->sgw_s1u.addr.family, IP_V6);
    assert_int_equal(voice->gbr.guaranteed.downlink, 96000);
}

static void version_1_opens_whole(void **state)
{
    struct span record = fixture("ue-record-v1.hex");
    struct ue *ue = install(record);
    assert_non_null(ue);
    assert_ptr_equal(ue_by_imsi(tables, digits_parse("001010123456789", 15)), ue);
    for (uint32_t top = 1; top <= 3; top++)
        assert_ptr_equal(ue_by_id(tables, top << 30 | shard_of_imsi(ue->imsi)), ue);
    assert_true(ue->registered && ue->must_authenticate && ue->located);
    assert_int_equal(ue->msisdn, digits_parse("15551234567", 11));
    assert_int_equal(ue->tai.tac, 7);
    assert_int_equal(ue->security.kasme[31], 31);
    assert_int_equal(ue->security.next_count[LINK_UPLINK], 300);
    assert_int_equal(ue->subscribed_ambr.downlink, 20000000000);
    assert_int_equal(ue->power_saving.edrx, 0x25);
    assert_int_equal(ue->restart_counter, 9);
    assert_bearers_of_version_1(ue);

    uint8_t again[RECORD_MAX_SIZE];
    assert_int_equal(record_encode(tables, ue, again), record.len);
    assert_memory_equal(again, record.data, record.len);
    assert_null(install(record));
}

static void any_damage_is_noticed(void **state)
{
    struct span record = fixture("ue-record-v1.hex");
    uint8_t copy[RECORD_MAX_SIZE];
    for (size_t at = 0; at < record.len; at++) {
        assert_null(install((struct span){record.data, at}));
        memcpy(copy, record.data, record.len);
        copy[at] ^= 1 << at % 8;
        assert_null(install((struct span){copy, record.len}));
    }
}

static void a_wrong_record_with_a_right_checksum_does_no_harm(void **state)
{
    struct span record = fixture("ue-record-v1.hex");
    unsigned refused = 0;
    for (uint64_t turn = 0; turn < 50000; turn++) {
        uint8_t copy[RECORD_MAX_SIZE];
        size_t len = record.len - 4 - (turn % 5 == 0 ? mix64(~turn) % 200 : 0);
        memcpy(copy, record.data, len);
        copy[mix64(turn) % len] = (uint8_t)(mix64(turn) >> 40);
        store_be32(copy + len, crc32c(0, copy, len));
        struct ue *ue = install((struct span){copy, len + 4});
        if (!ue) {
            refused++;
            continue;
        }
        assert_int_equal(ue->allocated, ue->active);
        for_each_ebi (ebi, ue->active)
            assert_true(ue->defaults & ebi_bit(bearer_get(tables, ue, ebi)->linked_ebi));
        ue_free(tables, ue);
    }
    assert_in_range(refused, 10000, 40000);
    assert_int_equal(tables_usage(tables).records[TABLE_BEARERS], 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(version_1_opens_whole),
        TEST(any_damage_is_noticed),
        TEST(a_wrong_record_with_a_right_checksum_does_no_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
