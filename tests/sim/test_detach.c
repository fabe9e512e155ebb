/* Detach by the phone (TS 24.301 5.5.2.2). */
#include "tests/sim/harness/steps.h"

static void expect_detached(struct link *link, uint8_t type)
{
    if (!(type & NAS_DETACH_SWITCH_OFF_FLAG))
        expect_nas(link, NAS_DETACH_ACCEPT);
    expect_release(link, S1AP_CAUSE_DETACH);
    assert_int_equal(in_use(TABLE_UES), 0);
    assert_int_equal(gateway.session_count, 0);
    phone->registered = false;
}

static void every_kind_of_detach_works_connected_and_idle(void **state)
{
    const uint8_t types[] = {NAS_DETACH_EPS, NAS_DETACH_COMBINED,
                             NAS_DETACH_EPS | NAS_DETACH_SWITCH_OFF_FLAG,
                             NAS_DETACH_COMBINED | NAS_DETACH_SWITCH_OFF_FLAG};
    for (size_t i = 0; i < ARRAY_SIZE(types); i++, phone = phone_new()) {
        struct link *link = attach(phone);
        send_nas(link, detach_request(phone, types[i]));
        expect_detached(link, types[i]);
        phone = phone_new();
        go_idle(attach(phone));
        expect_detached(open_with(phone, detach_request(phone, types[i])), types[i]);
    }
}

static void a_detach_on_a_second_connection_releases_both(void **state)
{
    struct link *old = attach(phone);
    expect_detached(open_with(phone, detach_request(phone, NAS_DETACH_EPS)), NAS_DETACH_EPS);
    expect_release(old, S1AP_CAUSE_NORMAL_RELEASE);
}

static void an_imsi_detach_keeps_the_eps_registration(void **state)
{
    struct link *link = attach(phone);
    send_nas(link, detach_request(phone, NAS_DETACH_IMSI));
    expect_nas(link, NAS_DETACH_ACCEPT);
    go_idle(link);
    link = open_with(phone, detach_request(phone, NAS_DETACH_IMSI));
    expect_nas(link, NAS_DETACH_ACCEPT);
    expect_release(link, S1AP_CAUSE_NORMAL_RELEASE);
    resume(phone);
}

static void an_unknown_phone_is_answered_and_released(void **state)
{
    expect_detached(open_with(phone, detach_request(phone, NAS_DETACH_EPS)), NAS_DETACH_EPS);
    uint8_t off = NAS_DETACH_EPS | NAS_DETACH_SWITCH_OFF_FLAG;
    expect_detached(open_with(phone, detach_request(phone, off)), off);
}

static void an_unprotected_detach_must_authenticate(void **state)
{
    go_idle(attach(phone));
    struct link *link = open_with_pdu(phone, plain(detach_request(phone, NAS_DETACH_EPS)));
    assert_int_equal(in_use(TABLE_UES), 1);
    authenticate(link);
    expect_detached(link, NAS_DETACH_EPS);
}

static void an_unprotected_switch_off_detaches_nobody(void **state)
{
    go_idle(attach(phone));
    uint8_t off = NAS_DETACH_EPS | NAS_DETACH_SWITCH_OFF_FLAG;
    expect_release(open_with_pdu(phone, plain(detach_request(phone, off))), S1AP_CAUSE_DETACH);
    resume(phone);
}

static void a_detach_during_authentication_ends_the_attach(void **state)
{
    struct link *link = open_with(phone, attach_request(phone));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    send_nas(link, detach_request(phone, NAS_DETACH_EPS));
    expect_detached(link, NAS_DETACH_EPS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(every_kind_of_detach_works_connected_and_idle),
        SIM_TEST(a_detach_on_a_second_connection_releases_both),
        SIM_TEST(an_imsi_detach_keeps_the_eps_registration),
        SIM_TEST(an_unknown_phone_is_answered_and_released),
        SIM_TEST(an_unprotected_detach_must_authenticate),
        SIM_TEST(an_unprotected_switch_off_detaches_nobody),
        SIM_TEST(a_detach_during_authentication_ends_the_attach),
    };
    return SIM_RUN(tests);
}
