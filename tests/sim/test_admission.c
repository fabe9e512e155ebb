/* Access control, several PLMNs, and overload (TS 23.401 4.3.7.4). */
#include "lib/base/clock.h"
#include "tests/sim/harness/bearer_steps.h"

static void the_longest_prefix_decides_who_is_let_in(void **state)
{
    sim.config.access_rule_count = 2;
    sim.config.access_rules[0] = (struct access_rule){0, EMM_CAUSE_PLMN_NOT_ALLOWED};
    sim.config.access_rules[1] = (struct access_rule){digits_parse("99970", 5)};
    attach(phone);
    phone = phone_new();
    phone->imsi = digits_parse("001010000000001", 15);
    expect_reject(open_with(phone, attach_request(phone)), NAS_ATTACH_REJECT,
                  EMM_CAUSE_PLMN_NOT_ALLOWED);
    assert_int_equal(hss.peer.requests[HSS_AUTHENTICATION_INFO], 1);
}

static void the_operator_chooses_the_cause_for_unknown_imsis_by_prefix(void **state)
{
    sim.config.access_rule_count = 1;
    sim.config.access_rules[0] = (struct access_rule){digits_parse("001", 3), 0, 15};
    hss.peer.result[HSS_AUTHENTICATION_INFO] = HSS_USER_UNKNOWN;
    expect_reject(open_with(phone, attach_request(phone)), NAS_ATTACH_REJECT, 8);
    phone->imsi = digits_parse("001010000000001", 15);
    expect_reject(open_with(phone, attach_request(phone)), NAS_ATTACH_REJECT, 15);
    assert_int_equal(in_use(TABLE_PROCEDURES) + in_use(TABLE_CONNECTIONS), 0);
}

static void each_plmn_has_its_own_guti_areas_and_paging(void **state)
{
    struct plmn second;
    assert_true(plmn_parse("001", "01", &second));
    sim.config.gummeis[sim.config.gummei_count++] = (struct gummei){second, 9, 9};
    sim.config.tai_ranges[sim.config.tai_range_count++] = (struct tai_range){second, 1, 1};
    enb = enb_new(10);
    enb->tai.plmn = second;
    enb_set_up(enb);
    go_idle(attach(phone));
    assert_true(gummei_equal(phone->guti.gummei, sim.config.gummeis[1]));
    report_downlink(phone);
    expect_paging(enb, phone);
    resume(phone);
}

static void overload_sheds_newcomers_and_lets_those_under_way_finish(void **state)
{
    sim.config.overload_procedures = 2;
    struct phone *registered = phone;
    go_idle(attach(registered));
    struct link *links[2];
    unsigned seen = 0;
    for (unsigned i = 0; i < 12; i++) {
        phone = phone_new();
        while (owner_of(shard_of_imsi(phone->imsi)) != owner_of(shard_of_imsi(registered->imsi)))
            phone->imsi += SIM_MAX_PHONES;
        struct link *link = open_with(phone, attach_request(phone));
        if (i < 2) {
            links[i] = link;
            continue;
        }
        const struct nas_message *reject = expect_nas(link, NAS_ATTACH_REJECT);
        uint32_t seconds = nas_timer_decode(nas_get(reject, t3346));
        assert_int_equal(reject->emm_cause, EMM_CAUSE_CONGESTION);
        assert_in_range(seconds, 20, 60);
        seen |= 1U << seconds / 2;
        expect_release(link, S1AP_CAUSE_NORMAL_RELEASE);
    }
    assert_true(__builtin_popcount(seen) > 2);
    resume(registered);
    finish_attach(links[0]);
    finish_attach(links[1]);
    expect_from_mme(enb, S1AP_OVERLOAD_START);
    struct enb *late = enb_ready();
    expect_from_mme(late, S1AP_OVERLOAD_START);
    advance(3000);
    expect_from_mme(enb, S1AP_OVERLOAD_STOP);
    expect_from_mme(late, S1AP_OVERLOAD_STOP);
}

static void requests_that_waited_too_long_are_shed_unless_they_answer_paging(void **state)
{
    go_idle(attach(phone));
    sim.config.overload_delay_ms = 100;
    sim.clock.now_ns = (sim.clock.now_ms + 101) * NS_PER_MS;
    struct link *link = open_with_pdu(phone, service_request(phone));
    expect_from_mme(enb, S1AP_OVERLOAD_START);
    expect_reject(link, NAS_SERVICE_REJECT, EMM_CAUSE_CONGESTION);
    assert_true(link->secured);
    link = link_new(phone, enb);
    struct pdu answer = service_request(phone);
    struct s1ap_message *initial = nas_carrier(link, &answer);
    initial->rrc_cause = S1AP_RRC_MT_ACCESS;
    send_s1ap(enb, initial);
    expect_context_setup(link);
}

static void a_burst_of_a_few_dozen_phones_is_no_overload(void **state)
{
    sim.config.overload_procedures = 100;
    sim.config.overload_delay_ms = 100;
    struct link *links[60];
    for (size_t i = 0; i < ARRAY_SIZE(links); i++, phone = phone_new())
        links[i] = open_with(phone, attach_request(phone));
    for (size_t i = 0; i < ARRAY_SIZE(links); i++)
        finish_attach(links[i]);
    assert_int_equal(counted(requests_shed), 0);
}

static void full_tables_refuse_a_bearer_or_a_handover_and_keep_the_phone(void **state)
{
    struct enb *to = enb_ready();
    struct link *link = attach(phone);
    const enum table tables[] = {TABLE_TASKS, TABLE_BEARERS, TABLE_BLOCKS};
    for (unsigned i = 0; i < ARRAY_SIZE(tables); i++) {
        fill_table(tables[i], shard_of_imsi(phone->imsi));
        ask_for_voice(phone, EBI_FIRST);
        assert_answer(GATEWAY_CREATE_BEARER, i + 1, GATEWAY_NO_RESOURCES);
        vacate();
    }
    fill_table(TABLE_HANDOVERS, shard_of_imsi(phone->imsi));
    send_s1ap(enb, handover_required(link, to));
    expect_s1ap(link, S1AP_HANDOVER_PREPARATION_FAILURE);
    start_call(link, EBI_FIRST);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(the_longest_prefix_decides_who_is_let_in),
        SIM_TEST(the_operator_chooses_the_cause_for_unknown_imsis_by_prefix),
        SIM_TEST(each_plmn_has_its_own_guti_areas_and_paging),
        SIM_TEST(overload_sheds_newcomers_and_lets_those_under_way_finish),
        SIM_TEST(requests_that_waited_too_long_are_shed_unless_they_answer_paging),
        SIM_TEST(a_burst_of_a_few_dozen_phones_is_no_overload),
        SIM_TEST(full_tables_refuse_a_bearer_or_a_handover_and_keep_the_phone),
    };
    return SIM_RUN(tests);
}
