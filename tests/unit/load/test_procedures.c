/* Phones and eNBs against an MME that behaves. */
#include "tests/unit/load/scripted_mme.h"

#define FIRST_IMSI digits_parse("999700000000001", 15)

static void an_attach_begins_plain_with_the_imsi_on_a_ue_stream(void **state)
{
    for (uint32_t phone = 0; phone < 4; phone++) {
        begin(phone, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
        struct nas_identity identity;
        assert_true(nas_eps_identity_decode(mme.nas.eps_identity, &identity));
        assert_int_equal(identity.digits, FIRST_IMSI + phone);
        assert_int_equal(mme.header_type, NAS_HEADER_PLAIN);
        assert_int_equal(mme.nas.ksi, NAS_KSI_NONE);
        assert_int_equal(mme.stream, 1 + phone % 3);
        assert_false(S1AP_HAS(&mme.s1ap, s_tmsi));
    }
}

static void an_attach_works_with_every_pair_of_algorithms(void **state)
{
    for (enum eea eea = EEA0; eea <= EEA3; eea++) {
        for (enum eia eia = EIA1; eia <= EIA3; eia++) {
            mme_start("--algorithm", eia == EIA1 ? "xor" : "milenage");
            begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
            authenticate();
            compose_security_mode(eea, eia);
            send_nas(NAS_HEADER_INTEGRITY_NEW_CONTEXT);
            expect_nas(NAS_SECURITY_MODE_COMPLETE);
            struct ran_event event = accept_attach();
            assert_true(event.answered && event.finished);
            assert_int_equal(mme.ran->phones[0].pdns[0].address, MME_FIRST_ADDRESS);
        }
    }
}

static void a_foreign_guti_gives_way_to_the_imsi_on_request(void **state)
{
    mme_start("--foreign-guti");
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    struct nas_identity identity;
    assert_true(nas_eps_identity_decode(mme.nas.eps_identity, &identity));
    assert_int_equal(identity.type, NAS_IDENTITY_GUTI);
    assert_true(S1AP_HAS(&mme.s1ap, gummei));

    compose_nas(NAS_IDENTITY_REQUEST);
    nas_set(&mme.nas_out, identity_type, NAS_IDENTITY_IMSI);
    send_nas(NAS_HEADER_PLAIN);
    expect_nas(NAS_IDENTITY_RESPONSE);
    assert_true(nas_mobile_identity_decode(mme.nas.mobile_identity, &identity));
    assert_int_equal(identity.digits, FIRST_IMSI);
    assert_int_equal(mme.ran->environment.counters.identity_requests, 1);
}

static void a_stale_sqn_gets_an_auts_with_the_usims_own(void **state)
{
    mme_start("--sqn", "32");
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    compose_challenge();
    assert_int_equal(send_nas(NAS_HEADER_PLAIN).failure, FAILURE_NONE);
    expect_nas(NAS_AUTHENTICATION_FAILURE);
    assert_int_equal(mme.nas.emm_cause, EMM_CAUSE_SYNCH_FAILURE);
    uint64_t sqn;
    assert_true(aka_verify_auts(mme.crypto, &mme.options.ran.phone.credentials, mme.vector.rand,
                                mme.nas.auts.data, &sqn));
    assert_int_equal(sqn, 32);
    authenticate();
    assert_int_equal(mme.ran->environment.counters.resynchronisations, 1);
    assert_int_equal(mme.ran->environment.counters.authentications, 1);
}

static void security_mode_takes_the_right_hash_and_gives_the_imeisv(void **state)
{
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    uint8_t hash[HASH_MME_LEN];
    kdf_hash_mme(mme.plain, hash);
    authenticate();
    compose_security_mode(EEA2, EIA2);
    nas_set_bytes(&mme.nas_out, hash_mme, hash, sizeof hash);
    nas_set(&mme.nas_out, imeisv_request, 1);
    send_nas(NAS_HEADER_INTEGRITY_NEW_CONTEXT);
    expect_nas(NAS_SECURITY_MODE_COMPLETE);
    struct nas_identity imeisv;
    assert_true(nas_mobile_identity_decode(nas_get(&mme.nas, imeisv), &imeisv));
    assert_int_equal(imeisv.digits, digits_parse("0044000000000101", 16));
}

static void a_deferred_apn_comes_ciphered_and_leaves_kenb_alone(void **state)
{
    mme_start("--esm-info", "--apn", "ims");
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    struct nas_message request;
    assert_int_equal(nas_decode(mme.nas.esm_container, NAS_UPLINK, &request), NAS_OK);
    assert_int_equal(nas_get(&request, esm_information_transfer), 1);
    assert_false(nas_has(&request, apn) || nas_has(&request, pco));
    authenticate();
    secure();

    nas_init_esm(&mme.nas_out, NAS_ESM_INFORMATION_REQUEST, 0, request.pti);
    send_nas(NAS_HEADER_CIPHERED);
    expect_nas(NAS_ESM_INFORMATION_RESPONSE);
    assert_int_equal(mme.header_type, NAS_HEADER_CIPHERED);
    assert_hex_equal(mme.nas.apn.data, mme.nas.apn.len, "03696d73");
    assert_true(accept_attach().finished);
}

static void retransmissions_are_answered_again_and_counted_once(void **state)
{
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    authenticate();
    send_nas(NAS_HEADER_PLAIN);
    expect_nas(NAS_AUTHENTICATION_RESPONSE);
    secure();
    send_nas(NAS_HEADER_INTEGRITY_NEW_CONTEXT);
    expect_nas(NAS_SECURITY_MODE_COMPLETE);
    assert_true(accept_attach().finished);

    struct ran_event again = send_nas(NAS_HEADER_CIPHERED);
    assert_false(again.failure || again.answered || again.finished);
    expect_nas(NAS_ATTACH_COMPLETE);
    assert_int_equal(mme.ran->environment.counters.authentications, 1);
}

static void the_radio_capability_is_reported_unless_the_mme_has_it(void **state)
{
    mme_start("--radio-capability", "700");
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    authenticate();
    secure();
    compose_context_setup((struct span){0});
    send_s1ap();
    expect_s1ap(S1AP_UE_CAPABILITY_INFO_INDICATION);
    struct span capability = mme.s1ap.radio_capability;
    assert_int_equal(capability.len, 700);
    expect_s1ap(S1AP_INITIAL_CONTEXT_SETUP_RESPONSE);

    begin(1, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    authenticate();
    secure();
    compose_context_setup((struct span){0});
    S1AP_SET(&mme.s1ap_out, radio_capability, capability);
    send_s1ap();
    expect_s1ap(S1AP_INITIAL_CONTEXT_SETUP_RESPONSE);
}

static void service_requests_go_on_past_the_wrap_of_the_sequence_number(void **state)
{
    attach_and_go_idle(0);
    for (int cycle = 0; cycle < 300; cycle++) {
        uint32_t previous_id = mme.enb_ue_id;
        begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
        assert_int_not_equal(mme.enb_ue_id, previous_id);
        assert_int_equal(mme.s1ap.s_tmsi.m_tmsi, mme.guti.m_tmsi);
        compose_context_setup((struct span){0});
        assert_true(send_s1ap().finished);
        expect_s1ap(S1AP_INITIAL_CONTEXT_SETUP_RESPONSE);
        compose_nas(NAS_EMM_INFORMATION);
        assert_int_equal(send_nas(NAS_HEADER_CIPHERED).failure, FAILURE_NONE);
        ran_start(mme.ran, 0, PROCEDURE_RELEASE);
        expect_s1ap(S1AP_UE_CONTEXT_RELEASE_REQUEST);
        assert_true(command_release().finished);
    }
}

static void a_service_request_survives_a_new_authentication(void **state)
{
    attach_and_go_idle(0);
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    authenticate();
    assert_int_equal(mme.header_type, NAS_HEADER_INTEGRITY);
    secure();
    assert_int_equal(mme.kenb_count, 0);
    compose_context_setup((struct span){0});
    assert_true(send_s1ap().finished);
}

static void a_tau_confirms_a_new_guti_and_ends_with_the_release(void **state)
{
    attach_and_go_idle(0);
    begin(0, PROCEDURE_TAU, NAS_TAU_REQUEST);
    assert_int_equal(mme.header_type, NAS_HEADER_INTEGRITY);
    authenticate();
    secure();

    uint8_t guti[NAS_IDENTITY_SIZE];
    mme.guti.m_tmsi++;
    compose_nas(NAS_TAU_ACCEPT);
    nas_set(&mme.nas_out, update_result, NAS_UPDATED_TA);
    nas_set(&mme.nas_out, guti, nas_guti_encode(&mme.guti, guti));
    struct ran_event event = send_nas(NAS_HEADER_CIPHERED);
    assert_true(event.answered && !event.finished);
    expect_nas(NAS_TAU_COMPLETE);
    assert_true(command_release().finished);
    assert_int_equal(mme.ran->phones[0].guti.m_tmsi, mme.guti.m_tmsi);
}

static void a_detached_phone_frees_its_address_and_returns_by_guti(void **state)
{
    attach_and_go_idle(0);
    assert_false(ran_has_use_for(mme.ran, 0, PROCEDURE_ATTACH));
    begin(0, PROCEDURE_DETACH, NAS_DETACH_REQUEST);
    compose_nas(NAS_DETACH_ACCEPT);
    assert_true(send_nas(NAS_HEADER_CIPHERED).answered);
    assert_true(command_release().finished);

    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    assert_int_equal(mme.header_type, NAS_HEADER_INTEGRITY);
    assert_int_equal(mme.nas.ksi, mme.ksi);
    mme.address--;
    attach(1);
}

static void a_reattach_may_keep_its_context_and_address(void **state)
{
    attach_and_go_idle(0);
    begin(0, PROCEDURE_REATTACH, NAS_ATTACH_REQUEST);
    mme.address--;
    assert_true(accept_attach().finished);
}

static void a_release_may_name_only_the_mmes_id(void **state)
{
    attach(3);
    ran_start(mme.ran, 3, PROCEDURE_RELEASE);
    compose_s1ap(S1AP_UE_CONTEXT_RELEASE_COMMAND)->present = S1AP_BIT(mme_ue_s1ap_id);
    S1AP_SET(&mme.s1ap_out, cause, S1AP_CAUSE_USER_INACTIVITY);
    struct ran_event event = send_s1ap();
    assert_true(event.finished);
    assert_int_equal(event.phone, 3);
}

static void a_connection_given_up_is_released_once_the_mme_names_it(void **state)
{
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    ran_abandon(mme.ran, 0);
    expect_silence();
    compose_challenge();
    send_nas(NAS_HEADER_PLAIN);
    expect_s1ap(S1AP_UE_CONTEXT_RELEASE_REQUEST);
    assert_false(command_release().finished);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MME_TEST(an_attach_begins_plain_with_the_imsi_on_a_ue_stream),
        MME_TEST(an_attach_works_with_every_pair_of_algorithms),
        MME_TEST(a_foreign_guti_gives_way_to_the_imsi_on_request),
        MME_TEST(a_stale_sqn_gets_an_auts_with_the_usims_own),
        MME_TEST(security_mode_takes_the_right_hash_and_gives_the_imeisv),
        MME_TEST(a_deferred_apn_comes_ciphered_and_leaves_kenb_alone),
        MME_TEST(retransmissions_are_answered_again_and_counted_once),
        MME_TEST(the_radio_capability_is_reported_unless_the_mme_has_it),
        MME_TEST(service_requests_go_on_past_the_wrap_of_the_sequence_number),
        MME_TEST(a_service_request_survives_a_new_authentication),
        MME_TEST(a_tau_confirms_a_new_guti_and_ends_with_the_release),
        MME_TEST(a_detached_phone_frees_its_address_and_returns_by_guti),
        MME_TEST(a_reattach_may_keep_its_context_and_address),
        MME_TEST(a_release_may_name_only_the_mmes_id),
        MME_TEST(a_connection_given_up_is_released_once_the_mme_names_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
