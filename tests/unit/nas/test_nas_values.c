/* The values of information elements, at their boundaries. */
#include "lib/nas/ie.h"
#include "lib/nas/pco.h"
#include "tests/support/check.h"

#define KBPS UINT64_C(1000)
#define MBPS (1000 * KBPS)
#define HOUR 3600
#define NONE ((struct span){0})

static uint8_t out[256];

static void assert_span(struct span value, const char *hex)
{
    assert_hex_equal(value.data, value.len, hex);
}

static void digits_keep_their_count_and_leading_zeros(void **state)
{
    (void)state;
    static const struct {
        uint8_t type;
        const char *digits;
        const char *hex;
    } cases[] = {
        {NAS_IDENTITY_IMSI, "001010123456789", "0910101032547698"},
        {NAS_IDENTITY_IMSI, "00101012345678", "01101010325476f8"},
        {NAS_IDENTITY_IMSI, "310410", "310114f0"},
        {NAS_IDENTITY_IMEI, "351234567890120", "3a15325476981002"},
        {NAS_IDENTITY_IMEISV, "9999999999999999", "9399999999999999f9"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct nas_identity identity;
        assert_true(nas_mobile_identity_decode(from_hex(cases[i].hex), &identity));
        assert_int_equal(identity.type, cases[i].type);
        assert_int_equal(identity.digits, digits_parse(cases[i].digits, strlen(cases[i].digits)));
        assert_span(nas_mobile_identity_encode(&identity, out), cases[i].hex);
    }
}

static void the_two_identity_elements_number_an_imei_differently(void **state)
{
    (void)state;
    struct nas_identity identity;
    assert_true(nas_eps_identity_decode(from_hex("3b15325476981002"), &identity));
    assert_int_equal(identity.type, NAS_IDENTITY_IMEI);
    assert_span(nas_eps_identity_encode(&identity, out), "3b15325476981002");
    assert_span(nas_mobile_identity_encode(&identity, out), "3a15325476981002");
}

static void a_ue_can_say_that_it_has_no_identity(void **state)
{
    (void)state;
    struct nas_identity identity;
    assert_true(nas_mobile_identity_decode(from_hex("000000"), &identity));
    assert_int_equal(identity.type, NAS_IDENTITY_NONE);
    assert_span(nas_mobile_identity_encode(&identity, out), "000000");
    assert_null(nas_eps_identity_encode(&identity, out).data);
}

static void malformed_identities_are_refused(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "01",
        "091010",
        "0110101032547698f0",
        "a910101032547698",
        "09101a1032547698",
        "0910f01032547698",
        "01101010325476fa",
        "f4010203",
        "f699f907000201c00000",
        "f500000000",
    };
    struct nas_identity identity;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_false(nas_eps_identity_decode(from_hex(cases[i]), &identity));
        assert_false(nas_mobile_identity_decode(from_hex(cases[i]), &identity));
    }
}

static void all_three_kinds_of_tai_list_are_read(void **state)
{
    (void)state;
    struct tai tais[NAS_MAX_TAIS];
    struct span list = from_hex("0199f90700010007"
                                "2200f11000ff"
                                "411300140002"
                                "99f9070003");
    assert_int_equal(nas_tai_list_decode(list, tais), 7);
    assert_span(nas_tai_list_encode(tais, 7, out), "0199f90700010007"
                                                   "0200f11000ff01000101"
                                                   "001300140002"
                                                   "0099f9070003");
    list.len--;
    assert_int_equal(nas_tai_list_decode(list, tais), 0);
    assert_int_equal(nas_tai_list_decode(from_hex("6099f9070001"), tais), 0);
}

static void a_tai_list_holds_sixteen_at_most(void **state)
{
    (void)state;
    struct tai tais[NAS_MAX_TAIS + 1];
    assert_int_equal(nas_tai_list_decode(from_hex("2999f9070001"
                                                  "3f99f9070100"
                                                  "ff"),
                                         tais),
                     16);
    assert_int_equal(tais[15].tac, 0x105);
    for (size_t i = 0; i < ARRAY_SIZE(tais); i++)
        tais[i] = (struct tai){{{0x99, 0xf9, i % 2}}, i};
    assert_int_equal(nas_tai_list_encode(tais, ARRAY_SIZE(tais), out).len, NAS_TAI_LIST_SIZE);
}

static void timers_round_up_in_the_finest_unit_that_fits(void **state)
{
    (void)state;
    static const struct {
        uint32_t seconds;
        uint8_t timer, timer3, back_off;
    } cases[] = {
        {0, 0x00, 0x60, 0x60},
        {1, 0x01, 0x61, 0x61},
        {62, 0x1f, 0x7f, 0x7f},
        {63, 0x22, 0x83, 0x83},
        {1860, 0x3f, 0xbf, 0xbf},
        {1861, 0x46, 0x04, 0x04},
        {11160, 0x5f, 0x13, 0x13},
        {31 * HOUR, 0x5f, 0x3f, 0x3f},
        {310 * HOUR, 0x5f, 0x5f, 0x5f},
        {311 * HOUR, 0x5f, 0xc1, 0x5f},
        {UINT32_MAX - 1, 0x5f, 0xdf, 0x5f},
        {NAS_TIMER_DEACTIVATED, 0xe0, 0xe0, 0xe0},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_int_equal(nas_timer_encode(cases[i].seconds), cases[i].timer);
        assert_int_equal(nas_timer3_encode(cases[i].seconds), cases[i].timer3);
        assert_int_equal(nas_back_off_encode(cases[i].seconds), cases[i].back_off);
    }
}

static void timer_units_mean_what_each_element_says(void **state)
{
    (void)state;
    assert_int_equal(nas_timer_decode(0x49), 54 * 60);
    assert_int_equal(nas_timer_decode(0x65), 5 * 60);
    assert_int_equal(nas_timer_decode(0xff), NAS_TIMER_DEACTIVATED);
    assert_int_equal(nas_timer3_decode(0xc2), 640 * HOUR);
    assert_int_equal(nas_back_off_decode(0xc2), 2 * HOUR);
    for (unsigned code = 0; code <= UINT8_MAX; code++) {
        uint32_t seconds = nas_timer3_decode(code);
        assert_int_equal(nas_timer3_decode(nas_timer3_encode(seconds)), seconds);
    }
}

static void apn_ambr_keeps_lower_octets_at_their_maximum(void **state)
{
    (void)state;
    static const struct {
        uint64_t rate, sent;
        const char *hex;
    } cases[] = {
        {0, 0, "ff01"},
        {1, KBPS, "0101"},
        {575 * KBPS, 568 * KBPS, "7f01"},
        {8699 * KBPS, 8640 * KBPS, "fe01"},
        {8700 * KBPS, 8700 * KBPS, "fe010100"},
        {256 * MBPS, 256 * MBPS, "fe01fa00"},
        {260 * MBPS, 256 * MBPS, "fe01fa00"},
        {264640 * KBPS, 264640 * KBPS, "fe0100000100"},
        {1000 * MBPS, 1000 * MBPS, "fe01ee000300"},
        {1024 * MBPS, 1024 * MBPS, "fe01fa000300"},
        {UINT64_MAX, 65280 * MBPS, "fe01fa00fe00"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct bit_rates ambr = {.uplink = KBPS, .downlink = cases[i].rate};
        assert_span(nas_apn_ambr_encode(ambr, out), cases[i].hex);
        assert_true(nas_apn_ambr_decode(from_hex(cases[i].hex), NONE, &ambr));
        assert_true(ambr.uplink == KBPS && ambr.downlink == cases[i].sent);
    }
}

static void extended_apn_ambr_counts_only_beyond_the_ordinary_range(void **state)
{
    (void)state;
    struct bit_rates ambr = {65280 * MBPS, 65280 * MBPS};
    assert_int_equal(nas_extended_apn_ambr_encode(ambr, out).len, 0);
    ambr = (struct bit_rates){.uplink = 5 * MBPS, .downlink = 400000 * MBPS};
    assert_span(nas_extended_apn_ambr_encode(ambr, out), "0461a8030001");
    assert_true(nas_apn_ambr_decode(from_hex("fe3ffa00fe00"), from_hex("0461a8030001"), &ambr));
    assert_true(ambr.uplink == 63 * KBPS && ambr.downlink == 400000 * MBPS);
    assert_true(nas_apn_ambr_decode(from_hex("fefe"), from_hex("ffffff0c0002"), &ambr));
    assert_true(ambr.uplink == 2000000 * MBPS && ambr.downlink == UINT64_MAX);
    assert_span(nas_extended_apn_ambr_encode(ambr, out), "11480e057a12");
}

static void eps_qos_grows_only_by_the_octets_it_needs(void **state)
{
    (void)state;
    assert_span(nas_eps_qos_encode(9, NULL, out), "09");
    struct gbr_qos rates = {{64 * KBPS, 8640 * KBPS}, {0, 63 * KBPS}};
    assert_span(nas_eps_qos_encode(1, &rates, out), "0140feff3f");
    rates.maximum.downlink = 259 * MBPS;
    assert_span(nas_eps_qos_encode(1, &rates, out), "0140feff3f00fa0000");
    rates.maximum.downlink = 10000 * MBPS;
    assert_span(nas_eps_qos_encode(1, &rates, out), "0140feff3f00fa000000f60000");
    assert_int_equal(nas_extended_eps_qos_encode(&rates, out).len, 0);

    rates.maximum.downlink = 20000 * MBPS;
    uint8_t qci, extended[NAS_EXTENDED_EPS_QOS_SIZE];
    struct gbr_qos decoded;
    assert_true(nas_eps_qos_decode(nas_eps_qos_encode(1, &rates, out),
                                   nas_extended_eps_qos_encode(&rates, extended), &qci, &decoded));
    assert_int_equal(qci, 1);
    assert_memory_equal(&decoded, &rates, sizeof rates);
}

static void a_pdn_address_carries_the_interface_identifier_first(void **state)
{
    (void)state;
    static const char *const cases[] = {"010a2d0002", "020102030405060708",
                                        "0301020304050607080a2d0002"};
    struct pdn_address address;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct span value = from_hex(cases[i]);
        assert_false(nas_pdn_address_decode((struct span){value.data, value.len - 1}, &address));
        assert_true(nas_pdn_address_decode(value, &address));
        assert_span(nas_pdn_address_encode(&address, out), cases[i]);
    }
    assert_hex_equal(address.ipv4, 4, "0a2d0002");
    assert_hex_equal(address.ipv6, 16, "00000000000000000102030405060708");
    assert_false(nas_pdn_address_decode(from_hex("0500000000"), &address));
}

static void bearer_status_has_the_low_ebis_first(void **state)
{
    (void)state;
    uint16_t active;
    assert_span(nas_bearer_status_encode(1 << 5 | 1 << 8, out), "2001");
    assert_true(nas_bearer_status_decode(from_hex("6180"), &active));
    assert_int_equal(active, 1 << 5 | 1 << 6 | 1 << 15);
}

static void replayed_capabilities_have_only_the_modes_that_the_ue_declared(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"e0e0", "", "e0e0"},
        {"f070000019", "", "f070"},
        {"f0700080", "6581", "f070"}, /* UCS2 and other flags are no algorithms */
        {"f070c0c019", "", "f070c040"},
        {"f070c0", "", "f070c000"},
        {"f070c040", "e5e034", "f070c04070"},
        {"f070", "6562", "f070000031"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_span(
            nas_security_capability_encode(from_hex(cases[i][0]), from_hex(cases[i][1]), out),
            cases[i][2]);
}

static void assert_name_survives(const char *name)
{
    char text[NAS_NETWORK_NAME_TEXT_SIZE];
    assert_true(nas_network_name_decode(nas_network_name_encode(name, out), text));
    assert_string_equal(text, name);
}

static void a_network_name_uses_seven_bits_where_it_can(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"hellohello", "82e8329bfd4697d9ec37"},
        {"1234567", "8731d98c56b3dd1a"},
        {"12345678", "8031d98c56b3dd70"},
        {"€", "829b32"},
        {"à@", "827f00"},
        {"a`", "9000610060"},
        {"中", "904e2d"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_span(nas_network_name_encode(cases[i][0], out), cases[i][1]);
        assert_name_survives(cases[i][0]);
    }
    char text[NAS_NETWORK_NAME_TEXT_SIZE];
    assert_true(nas_network_name_decode(from_hex("90d8000000"), text));
    assert_string_equal(text, "\ufffd\ufffd");
}

static void names_that_cannot_be_sent_are_refused(void **state)
{
    (void)state;
    static const char *const cases[] = {"",         "\x80",         "\xc3",
                                        "\xc0\xa0", "\xed\xa0\x80", "\xf0\x9f\x93\xb6"};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_int_equal(nas_network_name_encode(cases[i], out).len, 0);

    static const struct {
        char character;
        size_t most;
    } limits[] = {{'a', 290}, {'[', 145}, {'`', 127}};
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
        char name[300] = "";
        memset(name, limits[i].character, limits[i].most);
        assert_name_survives(name);
        name[limits[i].most] = limits[i].character;
        assert_int_equal(nas_network_name_encode(name, out).len, 0);
    }
}

static void time_zones_are_signed_quarters_of_an_hour(void **state)
{
    (void)state;
    assert_int_equal(nas_time_zone_encode(345), 0x32);
    assert_int_equal(nas_time_zone_encode(-210), 0x49);
    assert_int_equal(nas_time_zone_encode(-14), 0x00);
    for (int minutes = -12 * 60; minutes <= 14 * 60; minutes += 15)
        assert_int_equal(nas_time_zone_decode(nas_time_zone_encode(minutes)), minutes);
}

static void universal_time_agrees_with_libc_on_every_day_of_the_century(void **state)
{
    (void)state;
    time_t decoded;
    int zone;
    for (time_t utc = 946684800; utc < 4102444800; utc += 24 * HOUR - 7) {
        struct tm parts;
        char text[16];
        assert_int_equal(strftime(text, sizeof text, "%Y%m%d%H%M%S", gmtime_r(&utc, &parts)), 14);
        struct span value = nas_universal_time_encode(utc, 60, out);
        for (size_t i = 0; i < 6; i++)
            assert_int_equal(out[i], (text[2 * i + 3] - '0') << 4 | (text[2 * i + 2] - '0'));
        assert_true(nas_universal_time_decode(value, &decoded, &zone));
        assert_true(decoded == utc && zone == 60);
    }
    assert_false(nas_universal_time_decode(from_hex("32209200000000"), &decoded, &zone));
    assert_false(nas_universal_time_decode(from_hex("32311000000000"), &decoded, &zone));
}

static void pco_containers_are_written_while_they_fit(void **state)
{
    (void)state;
    struct pco_writer writer = pco_write(out, 11);
    assert_true(pco_add(&writer, PCO_DNS_IPV4, "\x08\x08\x04\x04", 4));
    assert_false(pco_add(&writer, PCO_BEARER_CONTROL_MODE, "\x02", 1));
    assert_true(pco_add(&writer, PCO_ADDRESS_VIA_NAS, NULL, 0));
    assert_hex_equal(writer.data, writer.len, "80000d0408080404000a00");
}

static void pco_containers_are_read_up_to_one_that_is_cut_short(void **state)
{
    (void)state;
    struct pco_container container;
    struct pco_reader reader = pco_read(from_hex("80"
                                                 "002300"
                                                 "802102abcd"
                                                 "000d0401"));
    assert_true(pco_next(&reader, &container));
    assert_true(container.id == 0x23 && container.contents.len == 0);
    assert_true(pco_next(&reader, &container));
    assert_int_equal(container.id, PCO_IPCP);
    assert_span(container.contents, "abcd");
    assert_false(pco_next(&reader, &container));

    reader = pco_read_downlink(from_hex("8000230001ee"));
    assert_true(pco_next(&reader, &container));
    assert_span(container.contents, "ee");
    reader = pco_read(NONE);
    assert_false(pco_next(&reader, &container));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(digits_keep_their_count_and_leading_zeros),
        cmocka_unit_test(the_two_identity_elements_number_an_imei_differently),
        cmocka_unit_test(a_ue_can_say_that_it_has_no_identity),
        cmocka_unit_test(malformed_identities_are_refused),
        cmocka_unit_test(all_three_kinds_of_tai_list_are_read),
        cmocka_unit_test(a_tai_list_holds_sixteen_at_most),
        cmocka_unit_test(timers_round_up_in_the_finest_unit_that_fits),
        cmocka_unit_test(timer_units_mean_what_each_element_says),
        cmocka_unit_test(apn_ambr_keeps_lower_octets_at_their_maximum),
        cmocka_unit_test(extended_apn_ambr_counts_only_beyond_the_ordinary_range),
        cmocka_unit_test(eps_qos_grows_only_by_the_octets_it_needs),
        cmocka_unit_test(a_pdn_address_carries_the_interface_identifier_first),
        cmocka_unit_test(bearer_status_has_the_low_ebis_first),
        cmocka_unit_test(replayed_capabilities_have_only_the_modes_that_the_ue_declared),
        cmocka_unit_test(a_network_name_uses_seven_bits_where_it_can),
        cmocka_unit_test(names_that_cannot_be_sent_are_refused),
        cmocka_unit_test(time_zones_are_signed_quarters_of_an_hour),
        cmocka_unit_test(universal_time_agrees_with_libc_on_every_day_of_the_century),
        cmocka_unit_test(pco_containers_are_written_while_they_fit),
        cmocka_unit_test(pco_containers_are_read_up_to_one_that_is_cut_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
