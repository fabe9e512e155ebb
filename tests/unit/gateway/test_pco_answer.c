#include <stdlib.h>

#include "drivers/gateway/pco_answer.h"
#include "lib/base/hash.h"
#include "lib/nas/pco.h"
#include "tests/support/check.h"

static const uint8_t ue_ipv4[4] = {10, 45, 0, 2};
static const struct gateway_apn_config apn = {
    .dns_count = 2,
    .dns = {{IP_V4, {192, 0, 2, 1}}, {IP_V4, {192, 0, 2, 2}}},
    .mtu = 1400,
};

#define IPCP_DNS_REQUEST "80211001070010810600000000830600000000"

static void assert_answer(const struct gateway_apn_config *config, const char *request,
                          const char *expected)
{
    uint8_t answer[PCO_MAX_LEN];
    size_t len = pco_answer(from_hex(request), config, ue_ipv4, answer, sizeof answer).len;
    assert_hex_equal(answer, len, expected);
}

static void a_phone_gets_dns_both_ways_and_the_mtu(void **state)
{
    assert_answer(&apn, "80" IPCP_DNS_REQUEST "000d00000a00000500001000",
                  "80802110030700108106c00002018306c0000202000d04c0000201000d04c00002020010020578");
}

static void one_server_is_both_primary_and_secondary(void **state)
{
    struct gateway_apn_config one = apn;
    one.dns_count = 1;
    assert_answer(&one, "80" IPCP_DNS_REQUEST "000d00",
                  "80802110030700108106c00002018306c0000201000d04c0000201");
}

static void what_is_not_configured_is_not_promised(void **state)
{
    assert_answer(&(struct gateway_apn_config){0}, "80" IPCP_DNS_REQUEST "000d00001000",
                  "8080211004070010810600000000830600000000");
}

static void ipcp_options_are_sorted_into_nak_ack_and_reject(void **state)
{
    /* A WINS server, the right primary DNS server, and an address of zero. */
    assert_answer(
        &apn, "80802116010900168206000000008106c0000201030600000000",
        "8080210a0309000a03060a2d000280210a0209000a8106c000020180210a0409000a820600000000");
}

static void pap_and_chap_logins_are_accepted(void **state)
{
    assert_answer(&apn, "80c023080105000801750170", "80c023050205000500");
    /* A modem sends its own challenge, then the response. */
    assert_answer(&apn, "80c223070106000701aa75c223070206000701bb75", "80c2230403060004");
}

static void unknown_and_broken_options_get_no_answer(void **state)
{
    static const char *const requests[] = {
        "",
        "80",
        "80ff0003130184",
        "80000d05",
        "808021020100",
        "8080210401000010",
        "8080210401000002",
        "80802106010000068100",
        "80802106010000068106",
        "80c02300",
    };
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
        assert_answer(&apn, requests[i], "");
}

static void ims_phones_get_the_servers_of_the_family_that_they_ask_for(void **state)
{
    struct gateway_apn_config ims = {.dns_count = 2, .pcscf_count = 2};
    ip_parse("192.0.2.1", &ims.dns[0]);
    ip_parse("2001:db8::1", &ims.dns[1]);
    ip_parse("2001:db8::2", &ims.pcscf[0]);
    ip_parse("192.0.2.2", &ims.pcscf[1]);
    assert_answer(&ims, "80000d00000c00", "80000d04c0000201000c04c0000202");
    assert_answer(&ims, "80000300000100",
                  "8000031020010db800000000000000000000000100011020010db8000000000000000000000002");
}

static void only_the_exact_paging_container_comes_back(void **state)
{
    assert_answer(&apn, "80ff000799f90770616765", "80ff000799f90770616765");
    assert_answer(&apn, "80ff000799f90770616766ff0000ff010799f90770616765", "");
}

static void no_request_overruns_a_buffer(void **state)
{
    struct span unit = from_hex(IPCP_DNS_REQUEST "000d00000d00c023080105000801750170");
    for (uint64_t seed = 0; seed < 20000; seed++) {
        size_t len = 1 + seed % PCO_MAX_LEN;
        uint8_t *request = calloc(len, 1);
        for (size_t i = 1; i < len; i++)
            request[i] = unit.data[(i - 1) % unit.len];
        request[mix64(seed) % len] = (uint8_t)mix64(~seed);
        uint8_t answer[PCO_MAX_LEN];
        assert_true(
            pco_answer((struct span){request, len}, &apn, ue_ipv4, answer, sizeof answer).len <=
            PCO_MAX_LEN);
        free(request);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_phone_gets_dns_both_ways_and_the_mtu),
        cmocka_unit_test(one_server_is_both_primary_and_secondary),
        cmocka_unit_test(what_is_not_configured_is_not_promised),
        cmocka_unit_test(ipcp_options_are_sorted_into_nak_ack_and_reject),
        cmocka_unit_test(pap_and_chap_logins_are_accepted),
        cmocka_unit_test(unknown_and_broken_options_get_no_answer),
        cmocka_unit_test(ims_phones_get_the_servers_of_the_family_that_they_ask_for),
        cmocka_unit_test(only_the_exact_paging_container_comes_back),
        cmocka_unit_test(no_request_overruns_a_buffer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
