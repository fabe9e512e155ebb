/* The keys that say who is served, and with what. */
#include "tests/unit/config/fixture.h"

static const struct mme_config *const mme = &config.mme;

static void assert_rule(const char *prefix, unsigned reject_cause, unsigned unknown_cause)
{
    for (unsigned i = 0; i < mme->access_rule_count; i++) {
        if (mme->access_rules[i].prefix != digits_parse(prefix, strlen(prefix)))
            continue;
        assert_int_equal(mme->access_rules[i].reject_cause, reject_cause);
        assert_int_equal(mme->access_rules[i].unknown_cause, unknown_cause);
        return;
    }
    fail_msg("no rule for '%s'", prefix);
}

static void policies_have_defaults(void **state)
{
    assert_loads(0);
    assert_int_equal(mme->access_rule_count, 0);
    assert_false(mme->claim_combined);
    assert_false(mme->apn_fallback);
    assert_int_equal(mme->ims_voice, IMS_VOICE_IF_SUBSCRIBED);
    assert_true(mme->psm && mme->edrx);
    assert_int_equal(mme->overload_procedures, 20000);
    assert_int_equal(mme->overload_delay_ms, 2000);
    assert_int_equal(mme->t3346_min_s, 10);
    assert_int_equal(mme->t3346_max_s, 60);
    assert_int_equal(mme->t3396_s, 720);
}

static void access_control_refuses_the_plmns_that_it_does_not_list(void **state)
{
    assert_loads(.mme = "access_control: [{" PLMN "}]");
    assert_rule("99970", 0, 0);
    assert_rule("", 11, 0);
    assert_loads(.mme = "access_control: [{default_reject_cause: 13},"
                        " {plmn_id: {reject_cause: 15, mcc: 001, mnc: 001}}, {" PLMN "}]");
    assert_int_equal(mme->access_rule_count, 3);
    assert_rule("001001", 15, 0);
    assert_rule("99970", 0, 0);
    assert_rule("", 13, 0);
}

static void access_control_without_a_plmn_refuses_nobody(void **state)
{
    assert_loads(.mme = "access_control: [{default_reject_cause: 13}]");
    assert_int_equal(mme->access_rule_count, 0);
    assert_contains(warnings, ":6: mme.access_control is ignored");
}

static void a_rule_takes_the_causes_that_it_omits_from_a_shorter_prefix(void **state)
{
    assert_loads(.mme = "access_control: [{" PLMN "}]",
                 .fastmme = "access: [{imsi_prefix: 0010, unknown_cause: 12},"
                            " {imsi_prefix: '', unknown_cause: 15}, {imsi_prefix: 310},"
                            " {imsi_prefix: 999701, reject_cause: 7}]");
    assert_rule("", 11, 15);
    assert_rule("0010", 11, 12);
    assert_rule("310", 0, 15);
    assert_rule("99970", 0, 15);
    assert_rule("999701", 7, 15);
}

static void voice_switches_are_read(void **state)
{
    static const char open5gs[] = "global: {parameter: {fake_csfb: true, no_ims: true}}";
    assert_loads(.top = open5gs);
    assert_true(mme->claim_combined);
    assert_int_equal(mme->ims_voice, IMS_VOICE_NEVER);
    assert_loads(.top = open5gs, .fastmme = "ims_voice: Auto");
    assert_int_equal(mme->ims_voice, IMS_VOICE_IF_SUBSCRIBED);
    assert_loads(.fastmme = "ims_voice: true");
    assert_int_equal(mme->ims_voice, IMS_VOICE_ALWAYS);
    assert_loads(.fastmme = "ims_voice: false");
    assert_int_equal(mme->ims_voice, IMS_VOICE_NEVER);
}

static void the_fallback_apn_is_a_name_or_the_subscribers_default(void **state)
{
    assert_loads(.fastmme = "fallback_apn: web");
    assert_true(mme->apn_fallback && apn_equal(&mme->fallback_apn, &(struct apn){3, "web"}));
    assert_loads(.fastmme = "fallback_apn: default");
    assert_true(mme->apn_fallback && mme->fallback_apn.len == 0);
    assert_loads(.fastmme = "fallback_apn: false");
    assert_false(mme->apn_fallback);
}

static void overload_power_saving_and_times_are_read(void **state)
{
    assert_loads(.mme = "time: {t3396: {value: 60}, handover: {duration: 500}}",
                 .fastmme = "psm: false, edrx: false, timers: {t3413: 2},"
                            " overload: {procedures: 5, delay: 0.25, t3346: [20, 40]}");
    assert_false(mme->psm || mme->edrx);
    assert_int_equal(mme->t3396_s, 60);
    assert_int_equal(mme->timer_ms[MME_TIMER_HANDOVER_RELEASE], 500);
    assert_int_equal(mme->timer_ms[MME_TIMER_T3413], 2000);
    assert_int_equal(mme->overload_procedures, 5);
    assert_int_equal(mme->overload_delay_ms, 250);
    assert_int_equal(mme->t3346_min_s, 20);
    assert_int_equal(mme->t3346_max_s, 40);
    assert_loads(.fastmme = "overload: {t3346: 30}");
    assert_true(mme->t3346_min_s == 30 && mme->t3346_max_s == 30);
}

static void wrong_policies_are_refused(void **state)
{
    static const char *const cases[][2] = {
        {"access: {reject_cause: 15}", "access.imsi_prefix is missing"},
        {"access: {imsi_prefix: 9.997E+14}", "must be 1 to 15 digits"},
        {"access: {imsi_prefix: 1, reject_cause: 112}", "from 0 to 111"},
        {"ims_voice: perhaps", "must be auto, true or false"},
        {"fallback_apn: true", "an APN's name, or 'default'"},
        {"overload: {t3346: [60, 10]}", "the shorter time first"},
        {"overload: {t3346: [1, 2, 3]}", "t3346 must be a whole number"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_refuses(cases[i][1], .fastmme = cases[i][0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(policies_have_defaults),
        cmocka_unit_test(access_control_refuses_the_plmns_that_it_does_not_list),
        cmocka_unit_test(access_control_without_a_plmn_refuses_nobody),
        cmocka_unit_test(a_rule_takes_the_causes_that_it_omits_from_a_shorter_prefix),
        cmocka_unit_test(voice_switches_are_read),
        cmocka_unit_test(the_fallback_apn_is_a_name_or_the_subscribers_default),
        cmocka_unit_test(overload_power_saving_and_times_are_read),
        cmocka_unit_test(wrong_policies_are_refused),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
