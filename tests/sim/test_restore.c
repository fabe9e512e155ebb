/* UEs that come back from a checkpoint, whose COUNTs and even keys may be out of date. */
#include "state/record.h"
#include "tests/sim/harness/bearer_steps.h"

enum age {
    CURRENT,
    COUNTS_BEHIND,
    OLDER_KEYS,
    AGES
};

static uint8_t record[RECORD_MAX_SIZE];
static size_t record_len;

static void checkpoint_an_idle_phone(void)
{
    go_idle(attach(phone));
    record_len = record_encode(sim.tables, ue_by_imsi(sim.tables, phone->imsi), record);
}

static void crash_and_restore(void)
{
    const char *fault;
    restart();
    struct ue *ue = record_install(sim.tables, (struct span){record, record_len}, &fault);
    assert_non_null(ue);
    mme_restored(&sim.config, sim.tables, ue);
    enb = enb_ready();
    phone->keys_forbidden = true;
}

static void a_phone_that_was_connected_is_released_at_its_gateway(void **state)
{
    attach(phone);
    record_len = record_encode(sim.tables, ue_by_imsi(sim.tables, phone->imsi), record);
    crash_and_restore();
    advance(100);
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), 0);
    report_downlink(phone);
    expect_paging(enb, phone);
    struct link *link = open_with_pdu(phone, service_request(phone));
    authenticate(link);
    expect_context_setup(link);
    confirm_context(link);
}

static void restore_at(enum age age)
{
    checkpoint_an_idle_phone();
    for (unsigned i = 0; age == COUNTS_BEHIND && i < 40; i++)
        go_idle(resume(phone));
    if (age == OLDER_KEYS) {
        struct link *link = open_with_pdu(phone, plain(tau_request(phone, NAS_UPDATE_PERIODIC)));
        authenticate(link);
        expect_nas(link, NAS_TAU_ACCEPT);
        expect_release(link, S1AP_CAUSE_NORMAL_RELEASE);
    }
    crash_and_restore();
}

static void a_service_request_succeeds_after_one_authentication(void **state)
{
    for (enum age age = CURRENT; age < AGES; age++) {
        restore_at(age);
        struct link *link = open_with_pdu(phone, service_request(phone));
        authenticate(link);
        assert_int_equal(expect_context_setup(link).request->erabs.items[0].tunnel.teid,
                         session_of(phone->imsi)->sgw_teid);
        confirm_context(link);
        go_idle(link);
        go_idle(resume(phone));
        assert_int_equal(counted(authentications), 1);
    }
}

static void an_update_succeeds_after_authentication(void **state)
{
    for (enum age age = CURRENT; age < AGES; age++) {
        restore_at(age);
        struct link *link = open_with(phone, tau_request(phone, NAS_UPDATE_ACTIVE_FLAG));
        authenticate(link);
        assert_int_equal(expect_context_setup(link).nas->type, NAS_TAU_ACCEPT);
        send_nas(link, emm_message(NAS_TAU_COMPLETE));
        confirm_context(link);
        go_idle(link);
    }
}

static void a_detach_succeeds_after_authentication(void **state)
{
    for (enum age age = CURRENT; age < AGES; age++, phone = phone_new()) {
        restore_at(age);
        struct link *link = open_with(phone, detach_request(phone, NAS_DETACH_EPS));
        authenticate(link);
        expect_nas(link, NAS_DETACH_ACCEPT);
        expect_release(link, S1AP_CAUSE_DETACH);
        assert_int_equal(gateway.session_count, 0);
        phone->registered = false;
    }
}

static void a_new_attach_replaces_the_restored_session(void **state)
{
    restore_at(CURRENT);
    attach(phone);
    assert_int_equal(gateway.session_count, 1);
}

static void an_answer_ciphered_under_the_restored_keys_is_read(void **state)
{
    restore_at(CURRENT);
    struct link *link = open_with_pdu(phone, service_request(phone));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    link->secured = true;
    send_nas(link, authentication_response(phone));
    expect_nas(link, NAS_SECURITY_MODE_COMMAND);
}

static void a_replayed_request_gains_only_a_challenge(void **state)
{
    checkpoint_an_idle_phone();
    struct phone earlier = *phone;
    go_idle(resume(phone));
    crash_and_restore();
    struct link *link = open_with_pdu(phone, service_request(&earlier));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    send_pdu(link, plain(authentication_response(&earlier)));
    expect_reject(link, NAS_SERVICE_REJECT, EMM_CAUSE_UE_IDENTITY_UNKNOWN);
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), 0);
    assert_true(ue_by_imsi(sim.tables, phone->imsi)->must_authenticate);
}

static void a_switch_off_needs_no_answer_and_so_no_new_keys(void **state)
{
    restore_at(CURRENT);
    uint8_t off = NAS_DETACH_EPS | NAS_DETACH_SWITCH_OFF_FLAG;
    expect_release(open_with(phone, detach_request(phone, off)), S1AP_CAUSE_DETACH);
    phone->registered = false;
}

static void a_connected_phone_comes_back_with_its_bearers_and_can_be_paged(void **state)
{
    struct link *link = attach(phone);
    start_call(link, connect_ims(link));
    record_len = record_encode(sim.tables, record_of(phone), record);
    crash_and_restore();
    report_downlink(phone);
    expect_paging(enb, phone);
    struct link *after = open_with_pdu(phone, service_request(phone));
    authenticate(after);
    expect_context_setup(after);
    assert_int_equal(after->erabs, link->erabs);
    confirm_context(after);
}

static void the_timers_of_idle_mode_run_again_after_a_restart(void **state)
{
    restore_at(CURRENT);
    advance(sim.config.t3412_s * 1000 + sim.config.timer_ms[MME_TIMER_MOBILE_REACHABLE]);
    expire(MME_TIMER_IMPLICIT_DETACH);
    assert_int_equal(gateway.session_count, 0);
    phone->registered = false;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(a_phone_that_was_connected_is_released_at_its_gateway),
        SIM_TEST(a_service_request_succeeds_after_one_authentication),
        SIM_TEST(an_update_succeeds_after_authentication),
        SIM_TEST(a_detach_succeeds_after_authentication),
        SIM_TEST(a_new_attach_replaces_the_restored_session),
        SIM_TEST(an_answer_ciphered_under_the_restored_keys_is_read),
        SIM_TEST(a_replayed_request_gains_only_a_challenge),
        SIM_TEST(a_switch_off_needs_no_answer_and_so_no_new_keys),
        SIM_TEST(a_connected_phone_comes_back_with_its_bearers_and_can_be_paged),
        SIM_TEST(the_timers_of_idle_mode_run_again_after_a_restart),
    };
    return SIM_RUN(tests);
}
