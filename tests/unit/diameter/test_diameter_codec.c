/* The codec, and S6a to and from struct hss_message. */
#include <stdlib.h>

#include "lib/base/hash.h"
#include "lib/diameter/s6a_messages.h"
#include "tests/support/check.h"
#include "tests/unit/diameter/samples.h"
#include "tools/fastmmectl/decode_diameter.h"

static const struct diameter_node self = {"mme.home", "home"};
static const struct s6a_envelope envelope = {&self, "hss.home", "home", 0x500000007, 1, 2};

static uint8_t bytes[DIAMETER_MAX_LEN];
static struct diameter_writer writer = {bytes, sizeof bytes};
static struct diameter_message message;
static struct s6a_decoded decoded;

static void begin(uint8_t flags, uint32_t command)
{
    diameter_begin(&writer, &(struct diameter_header){flags, command, APPLICATION_S6A});
    avp_put_text(&writer, AVP_SESSION_ID, "a;1;2");
}

static struct diameter_fault decode(void)
{
    return diameter_decode(diameter_end(&writer), &message);
}

static const struct hss_message *read_answer(enum hss_procedure procedure)
{
    assert_int_equal(decode().result, 0);
    s6a_read_answer(&message, procedure, &decoded);
    return &decoded.message;
}

static struct diameter_fault read_request(void)
{
    enum hss_procedure procedure;
    assert_int_equal(decode().result, 0);
    assert_true(s6a_procedure_of(&message.header, &procedure));
    return s6a_read_request(&message, procedure, &decoded);
}

static void assert_fault(struct diameter_fault fault, enum diameter_result result, enum avp_id id)
{
    assert_int_equal(fault.result, result);
    assert_int_equal(fault.avp.id, id);
}

static void put_raw(const char *hex)
{
    struct span raw = from_hex(hex);
    memcpy(bytes + writer.len, raw.data, raw.len);
    writer.len += raw.len;
}

/* The groups stay open until read_subscription. */
static size_t groups[2];

static void begin_profiles(uint32_t default_id)
{
    begin(0, COMMAND_UPDATE_LOCATION);
    avp_put_u32(&writer, AVP_RESULT_CODE, DIAMETER_SUCCESS);
    groups[0] = avp_open(&writer, AVP_SUBSCRIPTION_DATA);
    groups[1] = avp_open(&writer, AVP_APN_CONFIGURATION_PROFILE);
    avp_put_u32(&writer, AVP_CONTEXT_IDENTIFIER, default_id);
}

static void put_apn(uint32_t id, const char *name, const char *more_hex)
{
    size_t group = avp_open(&writer, AVP_APN_CONFIGURATION);
    put_raw(more_hex);
    avp_put_text(&writer, AVP_SERVICE_SELECTION, name);
    avp_put_u32(&writer, AVP_CONTEXT_IDENTIFIER, id);
    avp_close(&writer, group);
}

static const struct subscription *read_subscription(const char *more_hex)
{
    avp_close(&writer, groups[1]);
    put_raw(more_hex);
    avp_close(&writer, groups[0]);
    return read_answer(HSS_UPDATE_LOCATION)->subscription;
}

static void a_stream_is_cut_into_messages_of_bounded_size(void **state)
{
    assert_int_equal(diameter_frame(from_hex("010000")), 0);
    assert_int_equal(diameter_frame(from_hex("01010000")), 0);
    assert_int_equal(diameter_frame(from_hex("01010004")), -1);
    assert_int_equal(diameter_frame(from_hex("01000010")), -1);
    assert_int_equal(diameter_frame(from_hex("16030100")), -1); /* TLS */
    assert_int_equal(diameter_frame(from_hex("01000014800001180000000000000001000000020100")), 20);
}

static void a_wrong_avp_length_is_named_at_any_depth(void **state)
{
    static const char *const wrong[] = {"0000010c40000007000007d1", "0000010c40000010000007d1",
                                        "0000010c4000000b000007d1",
                                        "00000129400000140000010c40000018000007d1"};
    for (size_t i = 0; i < ARRAY_SIZE(wrong); i++) {
        begin(0, COMMAND_PURGE_UE);
        put_raw(wrong[i]);
        assert_fault(decode(), DIAMETER_INVALID_AVP_LENGTH, AVP_RESULT_CODE);
        assert_int_equal(avp_find(message.avps, AVP_SESSION_ID).len, 5);
    }
}

static void nesting_is_bounded(void **state)
{
    for (unsigned depth = DIAMETER_MAX_DEPTH; depth <= DIAMETER_MAX_DEPTH + 1; depth++) {
        size_t opened[DIAMETER_MAX_DEPTH + 1];
        begin(0, COMMAND_PURGE_UE);
        for (unsigned i = 0; i < depth; i++)
            opened[i] = avp_open(&writer, AVP_AMBR);
        for (unsigned i = depth; i-- > 0;)
            avp_close(&writer, opened[i]);
        assert_int_equal(decode().result,
                         depth > DIAMETER_MAX_DEPTH ? DIAMETER_INVALID_AVP_VALUE : 0);
    }
}

static void a_message_that_does_not_fit_is_not_written(void **state)
{
    struct hss_message request = sample_request(HSS_INSERT_SUBSCRIBER_DATA, SAMPLE_IMSI);
    size_t needed = s6a_write_request(&writer, &envelope, &request).len;
    for (size_t size = 1; size <= needed; size++) {
        struct diameter_writer small = {malloc(size), size};
        assert_int_equal(s6a_write_request(&small, &envelope, &request).len,
                         size < needed ? 0 : needed);
        free(small.data);
    }
}

/* That the first writing is right is for tshark to say. */
static void every_request_is_read_as_it_was_written(void **state)
{
    for (enum hss_procedure procedure = 0; procedure < PROCEDURE_COUNT; procedure++) {
        struct hss_message request = sample_request(procedure, SAMPLE_IMSI);
        size_t len = s6a_write_request(&writer, &envelope, &request).len;
        assert_int_equal(read_request().result, 0);
        uint8_t again[2048];
        struct diameter_writer second = {again, sizeof again};
        assert_int_equal(s6a_write_request(&second, &envelope, &decoded.message).len, len);
        assert_memory_equal(again, bytes, len);
    }
}

static void only_an_attach_sets_the_initial_attach_flag(void **state)
{
    struct hss_message request = sample_request(HSS_UPDATE_LOCATION, SAMPLE_IMSI);
    for (int attach = 0; attach <= 1; attach++) {
        request.initial_attach = attach;
        s6a_write_request(&writer, &envelope, &request);
        decode();
        assert_int_equal(avp_find_u32(message.avps, AVP_ULR_FLAGS, 0), attach ? 0x22 : 0x02);
    }
}

static void a_three_digit_mnc_keeps_the_order_of_nas(void **state)
{
    struct hss_message request = {.imsi = SAMPLE_IMSI};
    plmn_parse("310", "410", &request.visited_plmn);
    s6a_write_request(&writer, &envelope, &request);
    decode();
    assert_hex_equal(avp_find(message.avps, AVP_VISITED_PLMN_ID).data, 3, "130014");
}

static void a_request_without_what_it_needs_names_the_avp(void **state)
{
    begin(DIAMETER_REQUEST, COMMAND_CANCEL_LOCATION);
    assert_fault(read_request(), DIAMETER_MISSING_AVP, AVP_USER_NAME);
    avp_put_text(&writer, AVP_USER_NAME, "999700000000001");
    assert_fault(read_request(), DIAMETER_MISSING_AVP, AVP_CANCELLATION_TYPE);
    avp_put_u32(&writer, AVP_CANCELLATION_TYPE, 258);
    assert_fault(read_request(), DIAMETER_INVALID_AVP_VALUE, AVP_CANCELLATION_TYPE);
    begin(DIAMETER_REQUEST, COMMAND_PURGE_UE);
    avp_put_text(&writer, AVP_USER_NAME, "user@example.org");
    assert_fault(read_request(), DIAMETER_INVALID_AVP_VALUE, AVP_USER_NAME);
}

static void only_a_verdict_on_the_subscriber_is_more_than_a_passing_fault(void **state)
{
    static const struct {
        uint32_t vendor; /* 0 for a Result-Code */
        uint32_t code;
        enum hss_result result;
    } cases[] = {
        {VENDOR_3GPP, 5001, HSS_USER_UNKNOWN},
        {VENDOR_3GPP, 5420, HSS_NO_EPS_SUBSCRIPTION},
        {VENDOR_3GPP, 5421, HSS_RAT_NOT_ALLOWED},
        {VENDOR_3GPP, 5004, HSS_ROAMING_NOT_ALLOWED},
        {VENDOR_3GPP, 4181, HSS_UNAVAILABLE},
        {VENDOR_3GPP, 5999, HSS_UNAVAILABLE},
        {193, 5001, HSS_UNAVAILABLE},
        {0, 5001, HSS_UNAVAILABLE},
        {0, 5004, HSS_UNAVAILABLE},
        {0, 3002, HSS_UNAVAILABLE},
        {0, 3003, HSS_UNAVAILABLE},
        {0, 5003, HSS_NO_EPS_SUBSCRIPTION},
        {0, 2001, HSS_UNAVAILABLE}, /* it brings no data */
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        begin(0, COMMAND_UPDATE_LOCATION);
        if (cases[i].vendor) {
            size_t group = avp_open(&writer, AVP_EXPERIMENTAL_RESULT);
            avp_put_u32(&writer, AVP_VENDOR_ID, cases[i].vendor);
            avp_put_u32(&writer, AVP_EXPERIMENTAL_RESULT_CODE, cases[i].code);
            avp_close(&writer, group);
        } else {
            avp_put_u32(&writer, AVP_RESULT_CODE, cases[i].code);
        }
        assert_int_equal(read_answer(HSS_UPDATE_LOCATION)->result, cases[i].result);
        assert_null(decoded.message.subscription);
        assert_int_equal(read_answer(HSS_AUTHENTICATION_INFO)->result, cases[i].result);
        assert_null(decoded.message.vector);
    }
}

static void absent_avps_take_their_defaults_and_unknown_ones_are_skipped(void **state)
{
    begin_profiles(1);
    /* A mandatory AVP that nobody knows, and another vendor's with the code of PDN-Type. */
    put_apn(1, "internet", "0001869fc000000d000028afff000000000005b0c000000d000000c101000000");
    const struct subscription *subscription = read_subscription("");
    assert_int_equal(subscription->msisdn, 0);
    assert_int_equal(subscription->periodic_tau_s, 0);
    assert_false(subscription->barred);
    assert_int_equal(subscription->profile_count, 1);
    assert_int_equal(subscription->profiles[0].pdn_type, PDN_IPV4);
    struct bearer_qos defaults = {9, 15, .may_preempt = false, .preemptable = true};
    assert_memory_equal(&subscription->profiles[0].qos, &defaults, sizeof defaults);
}

static void the_default_apn_comes_first_even_from_beyond_the_limit(void **state)
{
    begin_profiles(40);
    put_apn(1, "not an APN", "");
    for (uint32_t id = 2; id <= 40; id++)
        put_apn(id, id == 2 ? "*" : "data", "");
    const struct subscription *subscription = read_subscription("");
    assert_int_equal(subscription->profile_count, MAX_APN_PROFILES);
    assert_int_equal(subscription->profiles[0].context_id, 40);
    assert_int_equal(subscription->profiles[1].context_id, 2);
    assert_int_equal(subscription->profiles[1].apn.len, 0);
}

static void a_static_address_of_zeros_is_dynamic(void **state)
{
    begin_profiles(1);
    put_apn(1, "internet", "00000350c0000012000028af0001000000000000");
    assert_int_equal(read_subscription("")->profiles[0].static_address.type, 0);
}

static void barring_is_read_from_the_status_and_the_access_restrictions(void **state)
{
#define U32(code, value) "00000" code "c0000010000028af000000" value
    static const struct {
        const char *avps;
        bool barred;
    } cases[] = {
        {U32("592", "10"), true},
        {U32("592", "2f"), false},
        {U32("590", "01") U32("591", "01"), true},
        {U32("590", "01") U32("591", "08"), false},
        {U32("590", "00") U32("591", "01"), false},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        begin_profiles(1);
        assert_int_equal(read_subscription(cases[i].avps)->barred, cases[i].barred);
    }
}

static void damage(struct span original, uint64_t seed)
{
    uint64_t random = mix64(seed);
    size_t len = random % 8 ? original.len : 4 + (random >> 8) % (original.len - 3);
    uint8_t *copy = memcpy(malloc(len), original.data, len);
    store_be24(copy + 1, (uint32_t)len);
    for (unsigned changes = 1 + (random >> 32) % 3; changes > 0; changes--) {
        random = mix64(random);
        copy[random % len] += random >> 32 & 1 ? random >> 40 : (random >> 40) % 9 - 4;
    }
    json_t *json = decode_diameter((struct span){copy, len});
    assert_true(json_object_get(json, "error") || json_object_get(json, "message"));
    json_decref(json);

    /* Whatever the request was, its error answer is sound. */
    struct diameter_fault fault = diameter_decode((struct span){copy, len}, &message);
    if (fault.result && message.avps.data) {
        diameter_begin_result(&writer, &message, &self, &fault);
        assert_int_equal(decode().result, 0);
    }
    free(copy);
}

static void damaged_messages_are_refused_or_read_within_their_bounds(void **state)
{
    uint64_t seed = 0;
    for (enum hss_procedure procedure = 0; procedure < PROCEDURE_COUNT; procedure++) {
        uint8_t room[2][2048];
        struct hss_message request = sample_request(procedure, SAMPLE_IMSI);
        struct hss_message answer = sample_answer(&request);
        struct span sent[2];
        sent[0] = s6a_write_request(&(struct diameter_writer){room[0], 2048}, &envelope, &request);
        diameter_decode(sent[0], &message);
        sent[1] =
            s6a_write_answer(&(struct diameter_writer){room[1], 2048}, &message, &self, &answer);
        for (unsigned i = 0; i < 4000; i++)
            damage(sent[i % 2], ++seed);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stream_is_cut_into_messages_of_bounded_size),
        cmocka_unit_test(a_wrong_avp_length_is_named_at_any_depth),
        cmocka_unit_test(nesting_is_bounded),
        cmocka_unit_test(a_message_that_does_not_fit_is_not_written),
        cmocka_unit_test(every_request_is_read_as_it_was_written),
        cmocka_unit_test(only_an_attach_sets_the_initial_attach_flag),
        cmocka_unit_test(a_three_digit_mnc_keeps_the_order_of_nas),
        cmocka_unit_test(a_request_without_what_it_needs_names_the_avp),
        cmocka_unit_test(only_a_verdict_on_the_subscriber_is_more_than_a_passing_fault),
        cmocka_unit_test(absent_avps_take_their_defaults_and_unknown_ones_are_skipped),
        cmocka_unit_test(the_default_apn_comes_first_even_from_beyond_the_limit),
        cmocka_unit_test(a_static_address_of_zeros_is_dynamic),
        cmocka_unit_test(barring_is_read_from_the_status_and_the_access_restrictions),
        cmocka_unit_test(damaged_messages_are_refused_or_read_within_their_bounds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
