/* What the network starts: paging, detach, back-off, overload and Reset. */
#include "tests/unit/load/scripted_mme.h"

static void attach_and_await_paging(void)
{
    mme_start("--scenario", "paging");
    mme.pco = from_hex("80ff000799f90770616765");
    attach(0);
    assert_true(mme.ran->phones[0].pageable);
    ran_start(mme.ran, 0, PROCEDURE_PAGING);
    expect_s1ap(S1AP_UE_CONTEXT_RELEASE_REQUEST);
}

static void expect_paging_response(void)
{
    expect_nas(NAS_SERVICE_REQUEST);
    assert_int_equal(mme.s1ap.rrc_cause, S1AP_RRC_MT_ACCESS);
    expect_silence();
    compose_context_setup((struct span){0});
    struct ran_event event = send_s1ap();
    assert_true(event.answered && event.finished);
}

static void paging_is_answered_once_after_the_release(void **state)
{
    attach_and_await_paging();
    assert_false(command_release().finished);
    expect_silence();
    compose_paging(0);
    send_s1ap();
    assert_fails(send_s1ap(), NONE);
    expect_paging_response();
}

static void paging_may_overtake_the_release_command(void **state)
{
    attach_and_await_paging();
    compose_paging(0);
    send_s1ap();
    expect_silence();
    command_release();
    expect_paging_response();
}

static void paging_needs_the_right_identity_index_and_area(void **state)
{
    attach_and_await_paging();
    command_release();
    compose_paging(0)->paging_id.s_tmsi.m_tmsi++;
    assert_fails(send_s1ap(), NONE);
    compose_paging(0)->ue_identity_index++;
    assert_fails(send_s1ap(), PAGING);
    compose_paging(0)->tais.items[0].tac++;
    assert_fails(send_s1ap(), PAGING);
    expect_silence();
}

static void paging_in_another_cell_is_not_heard(void **state)
{
    mme_start("--enbs", "2");
    attach_and_go_idle(0);
    compose_paging(0);
    mme.enb = 1;
    assert_false(send_s1ap().paged);
    mme.enb = 0;
    assert_true(send_s1ap().paged);
}

static void paging_by_imsi_makes_the_phone_attach_afresh(void **state)
{
    attach_and_await_paging();
    command_release();
    compose_paging(0)->paging_id.imsi = mme.options.ran.first_imsi;
    send_s1ap();
    expect_nas(NAS_ATTACH_REQUEST);
    assert_int_equal(mme.nas.ksi, NAS_KSI_NONE);
    authenticate();
    secure();
    assert_true(accept_attach().finished);
}

static void a_tau_from_idle_comes_from_the_next_cell(void **state)
{
    mme_start("--enbs", "2", "--tac", "1-2");
    attach_and_go_idle(0);
    begin(0, PROCEDURE_MOBILITY_TAU, NAS_TAU_REQUEST);
    assert_int_equal(mme.nas.update_type, NAS_UPDATE_TA);
    assert_int_equal(mme.s1ap.tai.tac, 2);
    assert_true(S1AP_HAS(&mme.s1ap, gummei));
}

static void cause_22_is_congestion_only_with_t3346(void **state)
{
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    assert_fails(reject_for_congestion(0), ATTACH_REJECT);
    begin(1, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    struct ran_event event = reject_for_congestion(120);
    assert_fails(event, CONGESTION);
    assert_int_equal(event.back_off_s, 120);
}

static void a_detach_by_the_network_is_accepted(void **state)
{
    for (int type = NAS_DETACH_REATTACH_REQUIRED; type <= NAS_DETACH_REATTACH_NOT_REQUIRED;
         type++) {
        attach(0);
        compose_nas(NAS_DETACH_REQUEST);
        nas_set(&mme.nas_out, detach_type, type);
        struct ran_event event = send_nas(NAS_HEADER_CIPHERED);
        assert_fails(event, DETACHED);
        assert_int_equal(event.may_retry, type == NAS_DETACH_REATTACH_REQUIRED);
        expect_nas(NAS_DETACH_ACCEPT);
        ran_abandon(mme.ran, 0);
        assert_fails(command_release(), NONE);
    }
}

static unsigned barred_of_1000(enum procedure procedure)
{
    unsigned barred = 0;
    for (int i = 0; i < 1000; i++)
        barred += ran_bars(mme.ran, 0, procedure);
    return barred;
}

static void overload_bars_the_causes_and_the_share_that_it_names(void **state)
{
    compose_overload(S1AP_REJECT_MO_DATA);
    send_s1ap();
    assert_int_equal(barred_of_1000(PROCEDURE_SERVICE), 1000);
    assert_int_equal(barred_of_1000(PROCEDURE_ATTACH), 0);
    compose_overload(S1AP_PERMIT_EMERGENCY_AND_MT);
    S1AP_SET(&mme.s1ap_out, traffic_reduction, 30);
    send_s1ap();
    assert_in_range(barred_of_1000(PROCEDURE_ATTACH), 250, 350);
    assert_int_equal(barred_of_1000(PROCEDURE_PAGING), 0);
    s1ap_init(&mme.s1ap_out, S1AP_OVERLOAD_STOP);
    send_s1ap();
    assert_int_equal(barred_of_1000(PROCEDURE_SERVICE), 0);
}

static void a_partial_reset_ends_only_the_connections_that_it_names(void **state)
{
    attach(0);
    attach(1);
    compose_reset();
    mme.s1ap_out.connections.count = 1;
    mme.s1ap_out.connections.items[0] =
        (struct s1ap_connection){true, .mme_ue_s1ap_id = mme.mme_ue_id};
    assert_fails(send_s1ap(), RESET);
    expect_s1ap(S1AP_RESET_ACKNOWLEDGE);
    assert_int_equal(mme.s1ap.connections.count, 1);
    assert_true(ran_connected(mme.ran, 0) && !ran_connected(mme.ran, 1));
    assert_true(phone_registered(&mme.ran->phones[1]));
}

static void a_configuration_update_is_acknowledged(void **state)
{
    s1ap_init(&mme.s1ap_out, S1AP_MME_CONFIGURATION_UPDATE);
    S1AP_SET(&mme.s1ap_out, relative_capacity, 0);
    assert_fails(send_s1ap(), NONE);
    expect_s1ap(S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MME_TEST(paging_is_answered_once_after_the_release),
        MME_TEST(paging_may_overtake_the_release_command),
        MME_TEST(paging_needs_the_right_identity_index_and_area),
        MME_TEST(paging_in_another_cell_is_not_heard),
        MME_TEST(paging_by_imsi_makes_the_phone_attach_afresh),
        MME_TEST(a_tau_from_idle_comes_from_the_next_cell),
        MME_TEST(cause_22_is_congestion_only_with_t3346),
        MME_TEST(a_detach_by_the_network_is_accepted),
        MME_TEST(overload_bars_the_causes_and_the_share_that_it_names),
        MME_TEST(a_partial_reset_ends_only_the_connections_that_it_names),
        MME_TEST(a_configuration_update_is_acknowledged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
