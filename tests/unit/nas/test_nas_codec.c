/* Whole messages: the tables, both directions, the security header and TS 24.301 clause 7. */
#include <stdlib.h>

#include "lib/nas/layout.h"
#include "tests/support/check.h"
#include "tests/unit/nas/samples.h"

#define IMSI "089999070000000010"
#define GUTI "0bf699f907000201c0000003"
/* The mandatory part of an Attach Request. */
#define ATTACH "074171" IMSI "02f07000040201d011"

#define assert_span(value, hex) assert_hex_equal((value).data, (value).len, hex)

static struct sample samples[MAX_SAMPLES];
static size_t sample_count;
static struct nas_message message;

static enum nas_result uplink(const char *hex)
{
    return nas_decode(from_hex(hex), NAS_UPLINK, &message);
}

static enum nas_result downlink(const char *hex)
{
    return nas_decode(from_hex(hex), NAS_DOWNLINK, &message);
}

static int setup(void **state)
{
    (void)state;
    sample_count = make_samples(samples);
    return 0;
}

static void check_layout(const struct layout *layout)
{
    assert_in_range(layout->count, 0, 64);
    for (size_t i = 0; i < layout->count; i++) {
        const struct element *element = &layout->elements[i];
        bool is_octet = element->offset < offsetof(struct nas_message, eps_identity);
        assert_int_equal(element_is_octet(element), is_octet);
        assert_int_equal(is_octet, element->min == 1 && element->max == 1);
        if (element->format == FORMAT_HIGH_HALF)
            assert_true(i > 0 && element[-1].format == FORMAT_LOW_HALF);
        if (element->iei) {
            assert_int_equal(element->iei >= 0x80, element->format == FORMAT_LOW_HALF);
            assert_int_equal(element->iei >> 4 == 7, element->format == FORMAT_LONG_LENGTH);
        }
        for (const struct element *earlier = layout->elements; earlier < element; earlier++) {
            assert_int_not_equal(earlier->field, element->field);
            assert_true(earlier->iei == 0 || (element->iei != 0 && element->iei != earlier->iei));
        }
    }
}

static void tables_keep_the_rules_that_the_codec_relies_on(void **state)
{
    (void)state;
    check_layout(&nas_detach_request_to_ue);
    for (unsigned type = 0; type <= UINT8_MAX; type++) {
        check_layout(&nas_emm_layouts[type]);
        check_layout(&nas_esm_layouts[type]);
        bool named = nas_type_name(type) && type != NAS_SERVICE_REQUEST;
        assert_int_equal(nas_emm_layouts[type].directions != 0, named && !nas_type_is_esm(type));
        assert_int_equal(nas_esm_layouts[type].directions != 0, named && nas_type_is_esm(type));
    }
}

static void every_message_and_field_survives_a_round_trip(void **state)
{
    (void)state;
    struct nas_message seen;
    nas_init(&seen, 0);
    for (const struct sample *sample = samples; sample < samples + sample_count; sample++) {
        struct span pdu = {sample->bytes, sample->len};
        assert_int_equal(nas_decode(pdu, sample->direction, &message), NAS_OK);
        assert_int_equal(message.type, sample->type);
        uint8_t again[SAMPLE_SIZE];
        assert_int_equal(nas_encode(&message, again, sizeof again), pdu.len);
        assert_memory_equal(again, pdu.data, pdu.len);
        for (size_t i = 0; i < ARRAY_SIZE(seen.present); i++)
            seen.present[i] |= message.present[i];
    }
    for (enum nas_field field = 0; field < NAS_FIELD_COUNT; field++)
        assert_true(nas_has_field(&seen, field));
}

static void decoded_values_point_into_the_input(void **state)
{
    (void)state;
    struct span pdu = from_hex(ATTACH "5c0a00e1");
    assert_int_equal(nas_decode(pdu, NAS_UPLINK, &message), NAS_OK);
    assert_int_equal(message.attach_type, NAS_ATTACH_EPS);
    assert_int_equal(message.ksi, NAS_KSI_NONE);
    assert_ptr_equal(message.eps_identity.data, pdu.data + 4);
    assert_span(message.esm_container, "0201d011");
    assert_span(nas_get(&message, drx_parameter), "0a00");
    assert_int_equal(nas_get(&message, old_guti_type), 1);

    assert_int_equal(uplink(ATTACH), NAS_OK);
    assert_null(nas_get(&message, drx_parameter).data);
    assert_int_equal(nas_get(&message, old_guti_type), 0);
}

static void encoding_needs_room_for_all_of_the_message(void **state)
{
    (void)state;
    for (const struct sample *sample = samples; sample < samples + sample_count; sample++) {
        nas_decode((struct span){sample->bytes, sample->len}, sample->direction, &message);
        for (size_t size = 1; size <= sample->len; size++) {
            uint8_t *buffer = malloc(size);
            assert_int_equal(nas_encode(&message, buffer, size), size == sample->len ? size : 0);
            free(buffer);
        }
    }
}

static void encoding_refuses_what_a_peer_could_not_read(void **state)
{
    (void)state;
    uint8_t out[64];
    static const uint8_t res[17];
    nas_init(&message, NAS_AUTHENTICATION_RESPONSE);
    assert_int_equal(nas_encode(&message, out, sizeof out), 0);
    for (size_t len = 0; len <= sizeof res; len++) {
        nas_set_bytes(&message, res, res, len);
        assert_int_equal(nas_encode(&message, out, sizeof out),
                         len >= 4 && len <= 16 ? len + 3 : 0);
    }
    nas_init(&message, NAS_SERVICE_REQUEST);
    assert_int_equal(nas_encode(&message, out, sizeof out), 0);
}

static void a_message_without_its_type_is_too_short(void **state)
{
    (void)state;
    assert_int_equal(nas_decode((struct span){0}, NAS_UPLINK, &message), NAS_TOO_SHORT);
    assert_int_equal(uplink("07"), NAS_TOO_SHORT);
    assert_int_equal(uplink("5201"), NAS_TOO_SHORT);
}

static void other_protocols_and_protected_messages_are_not_plain(void **state)
{
    (void)state;
    assert_int_equal(uplink("7e0041"), NAS_UNKNOWN_PROTOCOL);
    assert_int_equal(uplink("170000000000074a"), NAS_UNKNOWN_PROTOCOL);
}

static void an_unknown_type_keeps_what_the_answer_needs(void **state)
{
    (void)state;
    assert_int_equal(uplink("6209ff"), NAS_UNKNOWN_TYPE);
    assert_true(message.type == 0xff && message.ebi == 6 && message.pti == 9);
    assert_int_equal(uplink("0740"), NAS_UNKNOWN_TYPE);
    assert_int_equal(uplink("075501"), NAS_UNKNOWN_TYPE); /* the wrong direction */
    assert_int_equal(uplink("07c2"), NAS_UNKNOWN_TYPE);   /* an ESM type in EMM */
    assert_int_equal(uplink("02014a"), NAS_UNKNOWN_TYPE); /* and the reverse */
}

static void a_missing_or_short_mandatory_element_is_invalid(void **state)
{
    (void)state;
    assert_int_equal(uplink("0207d0"), NAS_INVALID_MANDATORY);
    assert_true(message.type == NAS_PDN_CONNECTIVITY_REQUEST && message.pti == 7);
    assert_int_equal(uplink("075303010203"), NAS_INVALID_MANDATORY);
    struct span attach = from_hex(ATTACH);
    while (--attach.len >= 2)
        assert_int_equal(nas_decode(attach, NAS_UPLINK, &message), NAS_INVALID_MANDATORY);
}

static void unknown_optional_elements_are_skipped_by_their_format(void **state)
{
    (void)state;
    /* One octet, TLV and TLV-E, holding what would read as a DRX parameter. */
    assert_int_equal(uplink(ATTACH "b5"
                                   "3f035cffff"
                                   "7100035cffff"
                                   "3e00"
                                   "5c0a00"),
                     NAS_OK);
    assert_span(nas_get(&message, drx_parameter), "0a00");
    assert_int_equal(uplink(ATTACH "71ffff00"), NAS_OK);
}

static void an_unknown_element_that_must_be_understood_is_invalid(void **state)
{
    (void)state;
    assert_int_equal(uplink(ATTACH "0f0100"), NAS_INVALID_MANDATORY);
    assert_int_equal(uplink(ATTACH "7e000100"), NAS_INVALID_MANDATORY);
    assert_int_equal(uplink("074a0000"), NAS_INVALID_MANDATORY);
}

static void of_repeated_elements_only_the_first_counts(void **state)
{
    (void)state;
    assert_int_equal(uplink(ATTACH "5c0102e15c0304e0"
                                   "3101e5"
                                   "3102e5e0"),
                     NAS_OK);
    assert_span(message.drx_parameter, "0102");
    assert_int_equal(message.old_guti_type, 1);
    assert_false(nas_has(&message, ms_network_capability));
}

static void elements_out_of_order_are_accepted(void **state)
{
    (void)state;
    assert_int_equal(uplink(ATTACH "1701"
                                   "6a0105"
                                   "19aabbcc"),
                     NAS_OK);
    assert_int_equal(nas_get(&message, additional_information_request), 1);
    assert_int_equal(nas_get(&message, t3324), 5);
    assert_span(nas_get(&message, old_ptmsi_signature), "aabbcc");
}

static void a_short_or_cut_off_optional_element_is_absent(void **state)
{
    (void)state;
    assert_int_equal(uplink(ATTACH "6a00"
                                   "5e0121"
                                   "6f04f000"),
                     NAS_OK);
    assert_false(nas_has(&message, t3324));
    assert_int_equal(nas_get(&message, t3412_extended), 0x21);
    assert_false(nas_has(&message, additional_security_capability));
}

static void octets_beyond_the_longest_value_are_dropped(void **state)
{
    (void)state;
    assert_int_equal(uplink("074c0007f401020304ffff"
                            "57032000ff"
                            "d1"),
                     NAS_OK);
    assert_span(message.mobile_identity, "f401020304");
    assert_span(message.bearer_status, "2000");
    assert_int_equal(nas_get(&message, device_properties), 1);
}

static void reading_stops_after_128_optional_elements(void **state)
{
    (void)state;
    uint8_t pdu[4 + 129] = {0x02, 0x01, NAS_PDN_CONNECTIVITY_REQUEST, 0x11};
    for (size_t unknown = 127; unknown <= 128; unknown++) {
        memset(pdu + 4, 0x80, unknown);
        pdu[4 + unknown] = 0xd1;
        assert_int_equal(nas_decode((struct span){pdu, 5 + unknown}, NAS_UPLINK, &message), NAS_OK);
        assert_int_equal(nas_has(&message, esm_information_transfer), unknown == 127);
    }
}

static void a_detach_request_is_read_by_its_direction(void **state)
{
    (void)state;
    assert_int_equal(uplink("074529" GUTI), NAS_OK);
    assert_int_equal(message.detach_type, NAS_DETACH_EPS | NAS_DETACH_SWITCH_OFF_FLAG);
    assert_int_equal(message.ksi, 2);
    assert_int_equal(downlink("0745025307"), NAS_OK);
    assert_int_equal(nas_get(&message, emm_cause), EMM_CAUSE_EPS_NOT_ALLOWED);
    assert_int_equal(uplink("0745025307"), NAS_INVALID_MANDATORY);
}

static void the_security_header_gives_mac_sequence_and_body(void **state)
{
    (void)state;
    struct nas_header header;
    assert_int_equal(nas_parse_header(from_hex("47a1b2c3d409075e"), &header), NAS_OK);
    assert_true(nas_header_is_ciphered(&header));
    assert_true(header.mac == 0xa1b2c3d4 && header.sequence == 9);
    assert_span(header.mac_input, "09075e");
    assert_span(header.inner, "075e");

    /* The high half of an ESM message's first octet is its EBI. */
    assert_int_equal(nas_parse_header(from_hex("c200c2"), &header), NAS_OK);
    assert_int_equal(header.type, NAS_HEADER_PLAIN);
    assert_span(header.inner, "c200c2");

    assert_int_equal(nas_parse_header(from_hex("27a1b2c3d40907"), &header), NAS_TOO_SHORT);
    assert_int_equal(nas_parse_header(from_hex("67a1b2c3d409075e"), &header), NAS_UNKNOWN_PROTOCOL);
    assert_int_equal(nas_parse_header(from_hex("0801"), &header), NAS_UNKNOWN_PROTOCOL);
}

static void header_types_from_12_up_are_service_requests(void **state)
{
    (void)state;
    struct nas_header header;
    for (unsigned type = 12; type <= 15; type++) {
        const uint8_t pdu[] = {type << 4 | NAS_PROTOCOL_EMM, 0xbe, 0x12, 0x34};
        assert_int_equal(nas_parse_header((struct span){pdu, 3}, &header), NAS_TOO_SHORT);
        assert_int_equal(nas_parse_header((struct span){pdu, 4}, &header), NAS_OK);
        assert_int_equal(header.type, NAS_HEADER_SERVICE_REQUEST);
        assert_true(header.ksi == 5 && header.sequence == 30 && header.mac == 0x1234);
        assert_true(header.mac_input.data == pdu && header.mac_input.len == 2);
    }
}

static void peeking_finds_the_identity_unless_it_is_ciphered(void **state)
{
    (void)state;
    struct nas_identity identity;
    assert_true(nas_peek_identity(from_hex(ATTACH), &identity));
    assert_int_equal(identity.type, NAS_IDENTITY_IMSI);
    assert_int_equal(identity.digits, digits_make(999700000000001, 15));
    assert_true(nas_peek_identity(from_hex("170000000001074800" GUTI), &identity));
    assert_int_equal(identity.type, NAS_IDENTITY_GUTI);
    assert_int_equal(identity.guti.m_tmsi, 0xc0000003);
    assert_true(nas_peek_identity(from_hex("074509" GUTI), &identity));

    assert_false(nas_peek_identity(from_hex("270000000001074800" GUTI), &identity));
    assert_false(nas_peek_identity(from_hex("074c00" GUTI), &identity));
    assert_false(nas_peek_identity(from_hex("0748000bf699f907"), &identity));
}

static void causes_have_names(void **state)
{
    (void)state;
    assert_string_equal(emm_cause_name(21), "synch failure");
    assert_string_equal(esm_cause_name(27), "missing or unknown APN");
    assert_string_equal(esm_cause_name(255), "unknown cause");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_keep_the_rules_that_the_codec_relies_on),
        cmocka_unit_test(every_message_and_field_survives_a_round_trip),
        cmocka_unit_test(decoded_values_point_into_the_input),
        cmocka_unit_test(encoding_needs_room_for_all_of_the_message),
        cmocka_unit_test(encoding_refuses_what_a_peer_could_not_read),
        cmocka_unit_test(a_message_without_its_type_is_too_short),
        cmocka_unit_test(other_protocols_and_protected_messages_are_not_plain),
        cmocka_unit_test(an_unknown_type_keeps_what_the_answer_needs),
        cmocka_unit_test(a_missing_or_short_mandatory_element_is_invalid),
        cmocka_unit_test(unknown_optional_elements_are_skipped_by_their_format),
        cmocka_unit_test(an_unknown_element_that_must_be_understood_is_invalid),
        cmocka_unit_test(of_repeated_elements_only_the_first_counts),
        cmocka_unit_test(elements_out_of_order_are_accepted),
        cmocka_unit_test(a_short_or_cut_off_optional_element_is_absent),
        cmocka_unit_test(octets_beyond_the_longest_value_are_dropped),
        cmocka_unit_test(reading_stops_after_128_optional_elements),
        cmocka_unit_test(a_detach_request_is_read_by_its_direction),
        cmocka_unit_test(the_security_header_gives_mac_sequence_and_body),
        cmocka_unit_test(header_types_from_12_up_are_service_requests),
        cmocka_unit_test(peeking_finds_the_identity_unless_it_is_ciphered),
        cmocka_unit_test(causes_have_names),
    };
    return cmocka_run_group_tests(tests, setup, NULL);
}
