#include <stdio.h>

#include "lib/base/hash.h"
#include "lib/base/histogram.h"
#include "lib/base/identity.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "tests/support/check.h"

static void plmn_keeps_the_length_of_its_mnc(void **state)
{
    struct plmn plmn;
    char text[PLMN_TEXT_SIZE];
    assert_true(plmn_parse("310", "410", &plmn));
    assert_hex_equal(plmn.octets, 3, "130014");
    assert_string_equal(plmn_format(plmn, text), "310/410");
    assert_true(plmn_parse("001", "01", &plmn));
    assert_hex_equal(plmn.octets, 3, "00f110");
    assert_string_equal(plmn_format(plmn, text), "001/01");
    assert_false(plmn_parse("001", "1", &plmn));
    assert_false(plmn_parse("0x1", "01", &plmn));
}

static void digits_keep_leading_zeros(void **state)
{
    char text[DIGITS_TEXT_SIZE];
    assert_string_equal(digits_format(digits_parse("001010000000009", 15) + 1, text),
                        "001010000000010");
    assert_string_equal(digits_format(digits_parse("9999999999999999", 16), text),
                        "9999999999999999");
    assert_int_equal(digits_parse("9.997E+14", 9), 0);
}

static void apn_ignores_case_and_operator_identifier(void **state)
{
    static const char labels[] = "\3IoT\4Test\6mnc001\6mcc208\4gprs";
    struct apn sent;
    struct apn configured;
    assert_true(apn_decode((struct span){(const uint8_t *)labels, sizeof labels - 1}, &sent));
    assert_true(apn_parse("iot.test", &configured));
    assert_true(apn_equal(&sent, &configured));
    uint8_t encoded[APN_MAX_LEN + 1];
    assert_hex_equal(encoded, apn_encode(&configured, encoded), "03696f740474657374");
    assert_false(apn_decode(from_hex("05696f74"), &sent));
    assert_false(apn_decode(from_hex("03690a74"), &sent));
    assert_false(apn_parse("a..b", &sent));
}

static void crc32c_gives_the_standard_check_value(void **state)
{
    const uint8_t *digits = (const uint8_t *)"123456789";
    assert_int_equal(crc32c(0, digits, 9), 0xe3069283);
    assert_int_equal(crc32c(crc32c(0, digits, 4), digits + 4, 5), 0xe3069283);
}

static void percentiles_read_at_most_one_bucket_high(void **state)
{
    static struct histogram part;
    static struct histogram total;
    assert_int_equal(histogram_percentile(&total, 50), 0);
    for (uint64_t ns = 1; ns <= 100000; ns++)
        histogram_record(&part, ns);
    histogram_merge(&total, &part);
    assert_int_equal(total.count, 100000);
    assert_in_range(histogram_percentile(&total, 50), 50000, 51600);
    assert_int_equal(histogram_percentile(&total, 0.01), 10);
    histogram_record(&total, UINT64_C(1) << 50);
    assert_int_equal(histogram_percentile(&total, 100), UINT64_C(1) << 50);
}

static void hex_refuses_what_is_not_hex(void **state)
{
    uint8_t out[2];
    assert_int_equal(hex_parse("aF09", 4, out, sizeof out), 2);
    assert_hex_equal(out, 2, "af09");
    assert_int_equal(hex_parse("aF0", 3, out, sizeof out), -1);
    assert_int_equal(hex_parse("ag", 2, out, sizeof out), -1);
    assert_int_equal(hex_parse("000000", 6, out, sizeof out), -1);
}

static char logged[LOG_LINE_SIZE];

static void keep_line(enum log_level level, const char *line)
{
    snprintf(logged, sizeof logged, "%s %s", log_level_name(level), line);
}

static void log_lines_hold_no_control_characters(void **state)
{
    log_configure(LOG_LEVEL_INFO, keep_line);
    log_info("eNB %s", "a\n\033[2Jb");
    log_debug("below the threshold");
    assert_string_equal(logged, "info eNB a\\x0a\\x1b[2Jb");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plmn_keeps_the_length_of_its_mnc),
        cmocka_unit_test(digits_keep_leading_zeros),
        cmocka_unit_test(apn_ignores_case_and_operator_identifier),
        cmocka_unit_test(crc32c_gives_the_standard_check_value),
        cmocka_unit_test(percentiles_read_at_most_one_bucket_high),
        cmocka_unit_test(hex_refuses_what_is_not_hex),
        cmocka_unit_test(log_lines_hold_no_control_characters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
