/* What the MME does when the phone or the eNB says nothing. */
#include "tests/sim/harness/steps.h"

static void expect_repeats(struct link *link, enum mme_timer timer, enum nas_type type,
                           unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        expire(timer);
        expect_nas(link, type);
    }
    expire(timer);
    assert_int_equal(counted(retransmissions), count);
    assert_int_equal(counted(timeouts), 1);
}

static void t3470_repeats_the_identity_request_four_times(void **state)
{
    phone->has_guti = true;
    phone->guti.gummei.plmn = enb->tai.plmn;
    struct link *link = open_with(phone, attach_request(phone));
    expect_nas(link, NAS_IDENTITY_REQUEST);
    expect_repeats(link, MME_TIMER_T3470, NAS_IDENTITY_REQUEST, 4);
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
}

static void t3460_repeats_the_same_challenge_four_times(void **state)
{
    struct link *link = open_with(phone, attach_request(phone));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    struct phone before = *phone;
    expect_repeats(link, MME_TIMER_T3460, NAS_AUTHENTICATION_REQUEST, 4);
    assert_memory_equal(phone->rand, before.rand, AKA_RAND_LEN);
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
    attach(phone);
}

static void t3460_repeats_the_security_mode_command_four_times(void **state)
{
    struct link *link = open_with(phone, attach_request(phone));
    answer_challenge(link);
    expect_nas(link, NAS_SECURITY_MODE_COMMAND);
    expect_repeats(link, MME_TIMER_T3460, NAS_SECURITY_MODE_COMMAND, 4);
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
}

static void t3489_repeats_the_esm_information_request_twice(void **state)
{
    nas_set(&phone->pdn_request, esm_information_transfer, 1);
    struct link *link = open_with(phone, attach_request(phone));
    authenticate(link);
    expect_nas(link, NAS_ESM_INFORMATION_REQUEST);
    expect_repeats(link, MME_TIMER_T3489, NAS_ESM_INFORMATION_REQUEST, 2);
    expect_esm_reject(link, ESM_CAUSE_INFORMATION_NOT_RECEIVED);
}

static void t3450_repeats_only_the_nas_message_four_times(void **state)
{
    struct link *link = attach_until_accept(phone);
    expect_repeats(link, MME_TIMER_T3450, NAS_ATTACH_ACCEPT, 4);
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
    assert_int_equal(gateway.session_count, 0);
}

static void a_silent_enb_loses_the_connection_but_the_phone_stays_registered(void **state)
{
    go_idle(attach(phone));
    struct link *link = open_with_pdu(phone, service_request(phone));
    expect_context_setup(link);
    expire(MME_TIMER_CONTEXT_SETUP);
    expect_s1ap(link, S1AP_UE_CONTEXT_RELEASE_COMMAND);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 1);
    expire(MME_TIMER_RELEASE);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
    resume(phone);
}

static void no_timer_runs_for_a_connected_phone(void **state)
{
    struct link *link = attach(phone);
    advance(60000);
    go_idle(link);
    assert_int_equal(counted(timeouts), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(t3470_repeats_the_identity_request_four_times),
        SIM_TEST(t3460_repeats_the_same_challenge_four_times),
        SIM_TEST(t3460_repeats_the_security_mode_command_four_times),
        SIM_TEST(t3489_repeats_the_esm_information_request_twice),
        SIM_TEST(t3450_repeats_only_the_nas_message_four_times),
        SIM_TEST(a_silent_enb_loses_the_connection_but_the_phone_stays_registered),
        SIM_TEST(no_timer_runs_for_a_connected_phone),
    };
    return SIM_RUN(tests);
}
