#include <stdio.h>
#include <unistd.h>

#include "tests/unit/hss/rig.h"

#define STATIC_ROW "b,mil," IMSI_B "," K ",opc," OPC ",8000,000000000000,7,10.45.0.9\n"

static struct answer update_location(imsi_t subscriber)
{
    return ask((struct hss_message){.imsi = subscriber, .procedure = HSS_UPDATE_LOCATION});
}

static void op_and_opc_give_vectors_for_the_same_usim(void **state)
{
    write_subscribers("a,mil," IMSI_A "," K ",op," OP
                      ",8000,000000000000,9,dynamic\n" ROW(IMSI_B, "000000000000"));
    restart();
    assert_int_equal(next_sqn(IMSI_A), next_sqn(IMSI_B));
    assert_int_equal(hss_counter("vectors"), 2);
}

static void xor_rows_and_ranges_use_the_test_algorithm(void **state)
{
    write_subscribers("a,xor," IMSI_A "," K ",opc," OPC ",9001,000000000000,9,dynamic\n");
    add_range(RANGE_FIRST, 1)->algorithm = USIM_XOR;
    restart();
    rig.usim.algorithm = AKA_XOR;
    assert_int_equal(next_sqn(IMSI_A), next_sqn(RANGE_FIRST));
}

static void amf_always_has_the_separation_bit(void **state)
{
    write_subscribers("a,mil," IMSI_A "," K ",opc," OPC ",0123,000000000000,9,dynamic\n");
    restart();
    struct answer answer = ask(vector_request(imsi(IMSI_A)));
    assert_hex_equal(answer.vector.autn + 6, 2, "8123");
}

static void challenges_differ_from_one_run_to_the_next(void **state)
{
    restart();
    struct answer first = ask(vector_request(imsi(IMSI_A)));
    restart();
    struct answer second = ask(vector_request(imsi(IMSI_A)));
    assert_memory_not_equal(first.vector.rand, second.vector.rand, AKA_RAND_LEN);
}

static void only_listed_imsis_are_known(void **state)
{
    add_range(RANGE_FIRST, 10000000);
    restart();
    assert_int_equal(embedded_hss_subscriber_count(rig.hss), 10000002);
    assert_int_equal(next_sqn(RANGE_FIRST), next_sqn("999700010000000"));
    const char *strangers[] = {"999700000000000", "999700010000001", "01010000000001", ""};
    for (size_t i = 0; i < ARRAY_SIZE(strangers); i++) {
        assert_int_equal(ask(vector_request(imsi(strangers[i]))).result, HSS_USER_UNKNOWN);
        assert_int_equal(update_location(imsi(strangers[i])).result, HSS_USER_UNKNOWN);
    }
    assert_int_equal(hss_counter("unknown_imsis"), 2 * ARRAY_SIZE(strangers));
}

static void subscription_has_the_rows_qci_and_address(void **state)
{
    write_subscribers(ROW(IMSI_A, "000000000000") STATIC_ROW);
    restart();
    struct subscription phone_b = update_location(imsi(IMSI_B)).subscription;
    assert_int_equal(phone_b.ambr.downlink, 100000000);
    assert_int_equal(phone_b.profile_count, 2);
    assert_true(apn_equal(&phone_b.profiles[0].apn, &rig.config.apns[0]));
    assert_int_equal(phone_b.profiles[0].qos.qci, 7);
    assert_hex_equal(phone_b.profiles[0].static_address.ipv4, 4, "0a2d0009");
    assert_hex_equal(phone_b.profiles[1].static_address.ipv4, 4, "00000000");

    struct subscription phone_a = update_location(imsi(IMSI_A)).subscription;
    assert_int_equal(phone_a.profiles[0].qos.qci, 9);
    assert_hex_equal(phone_a.profiles[0].static_address.ipv4, 4, "00000000");
}

static void each_apn_has_its_pdn_types_and_ims_has_qci_5(void **state)
{
    apn_parse("IMS", &rig.config.apns[1]);
    rig.config.pdn_types[1] = PDN_IPV4V6;
    restart();
    struct subscription phone_a = update_location(imsi(IMSI_A)).subscription;
    assert_int_equal(phone_a.profiles[0].pdn_type, PDN_IPV4);
    assert_int_equal(phone_a.profiles[0].static_address.type, 0);
    assert_int_equal(phone_a.profiles[1].pdn_type, PDN_IPV4V6);
    assert_int_equal(phone_a.profiles[1].qos.qci, 5);
    assert_int_equal(phone_a.profiles[1].context_id, 2);
}

static void only_a_known_subscriber_is_purged(void **state)
{
    restart();
    struct hss_message purge = {.imsi = imsi(IMSI_A), .procedure = HSS_PURGE_UE};
    assert_int_equal(ask(purge).result, HSS_SUCCESS);
    purge.imsi = imsi(RANGE_FIRST);
    assert_int_equal(ask(purge).result, HSS_USER_UNKNOWN);
    assert_int_equal(hss_counter("purges"), 1);
}

static void a_row_wins_over_a_range(void **state)
{
    write_subscribers(STATIC_ROW);
    add_range(IMSI_A, 5);
    restart();
    assert_int_equal(embedded_hss_subscriber_count(rig.hss), 5);
    assert_int_equal(update_location(imsi(IMSI_A)).subscription.profiles[0].qos.qci, 8);
    assert_int_equal(update_location(imsi(IMSI_B)).subscription.profiles[0].qos.qci, 7);
}

static void ranges_must_not_overlap_or_outgrow_their_digits(void **state)
{
    rig.config.subscribers_path[0] = '\0';
    add_range("999999999999990", 10);
    struct subscriber_range *second = add_range("999999999999980", 10);
    restart();
    second->count = 11;
    assert_open_fails("overlap");
    rig.config.ranges[0].count = 11;
    assert_open_fails("runs out of digits");
}

static bool refuse_address(void *context, imsi_t owner, const uint8_t ipv4[4], struct error *error)
{
    assert_int_equal(owner, imsi(IMSI_B));
    assert_hex_equal(ipv4, 4, "0a2d0009");
    return error_set(error, "taken");
}

static void a_refused_static_address_names_its_line(void **state)
{
    write_subscribers(ROW(IMSI_A, "000000000000") STATIC_ROW);
    restart();
    assert_false(embedded_hss_static_addresses(rig.hss, refuse_address, NULL, &rig.error));
    assert_non_null(strstr(rig.error.text, "user_db.csv:2: taken"));
}

static void check_writes_nothing(void **state)
{
    uint64_t count;
    assert_true(embedded_hss_check(&rig.config, &count, &rig.error));
    assert_int_equal(count, 2);
    assert_int_equal(access(rig.config.sqn_path, F_OK), -1);
}

static void submit_again(void *context, const struct hss_message *answer)
{
    uint64_t *expected = context;
    assert_int_equal(answer->token, *expected);
    struct hss_message request = vector_request(imsi(RANGE_FIRST) + (*expected)++);
    request.token = answer->token + HSS_QUEUE_LEN;
    submit(request);
}

static void a_full_queue_refuses_but_a_handler_can_refill_it(void **state)
{
    add_range(RANGE_FIRST, 100000);
    restart();
    struct hss_channel *channel = embedded_hss_channel(rig.hss, 0);
    struct hss_message request = vector_request(imsi(RANGE_FIRST));
    for (request.token = 0; channel->submit(channel, &request); request.token++)
        request.imsi++;
    assert_int_equal(request.token, HSS_QUEUE_LEN);
    assert_int_equal(hss_counter("queue_full"), 1);

    uint64_t expected = 0;
    assert_int_equal(channel->poll(channel, 10001, submit_again, &expected), 10001);
    assert_int_equal(expected, 10001);
}

static void every_row_of_a_large_file_is_found(void **state)
{
    enum {
        ROWS = 50000
    };
    FILE *file = fopen(rig.config.subscribers_path, "w");
    for (unsigned i = 0; i < ROWS; i++)
        fprintf(file, ROW("00101%010u", "%012x"), 7 * i, 32 * i);
    fclose(file);
    restart();
    for (unsigned i = 0; i < ROWS; i++)
        assert_int_equal(sqn_for(vector_request(imsi("001010000000000") + 7 * i)) / 32, i + 1);
    assert_int_equal(hss_counter("sqn_waits"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(op_and_opc_give_vectors_for_the_same_usim),
        rig_test(xor_rows_and_ranges_use_the_test_algorithm),
        rig_test(amf_always_has_the_separation_bit),
        rig_test(challenges_differ_from_one_run_to_the_next),
        rig_test(only_listed_imsis_are_known),
        rig_test(subscription_has_the_rows_qci_and_address),
        rig_test(each_apn_has_its_pdn_types_and_ims_has_qci_5),
        rig_test(only_a_known_subscriber_is_purged),
        rig_test(a_row_wins_over_a_range),
        rig_test(ranges_must_not_overlap_or_outgrow_their_digits),
        rig_test(a_refused_static_address_names_its_line),
        rig_test(check_writes_nothing),
        rig_test(a_full_queue_refuses_but_a_handler_can_refill_it),
        rig_test(every_row_of_a_large_file_is_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
