/* Each fault of an MME is caught, and given its own reason. */
#include "tests/unit/load/scripted_mme.h"

static void attach_until_authenticated(uint32_t phone)
{
    begin(phone, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    authenticate();
}

static void attach_until_secured(uint32_t phone)
{
    attach_until_authenticated(phone);
    secure();
}

static struct ran_event send_security_mode(void)
{
    return send_nas(NAS_HEADER_INTEGRITY_NEW_CONTEXT);
}

static void a_wrong_mac_in_autn_is_refused(void **state)
{
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    compose_challenge();
    mme.vector.autn[AKA_AUTN_LEN - 1] ^= 1;
    assert_fails(send_nas(NAS_HEADER_PLAIN), AUTN_MAC);
    expect_nas(NAS_AUTHENTICATION_FAILURE);
    assert_int_equal(mme.nas.emm_cause, EMM_CAUSE_MAC_FAILURE);
}

static void a_challenge_is_stale_once_its_keys_are_in_use(void **state)
{
    attach_until_authenticated(0);
    struct nas_message challenge = mme.nas_out;
    secure();
    mme.nas_out = challenge;
    send_nas(NAS_HEADER_CIPHERED);
    expect_nas(NAS_AUTHENTICATION_FAILURE);
    assert_int_equal(mme.nas.emm_cause, EMM_CAUSE_SYNCH_FAILURE);
}

static void security_mode_under_another_key_is_refused(void **state)
{
    attach_until_authenticated(0);
    mme.vector.kasme[0] ^= 1;
    compose_security_mode(EEA2, EIA2);
    assert_fails(send_security_mode(), NAS_MAC);
    expect_nas(NAS_SECURITY_MODE_REJECT);

    mme.ksi++;
    compose_security_mode(EEA2, EIA2);
    assert_fails(send_security_mode(), UNKNOWN_KSI);
}

static void an_algorithm_that_was_not_offered_is_refused(void **state)
{
    mme_start("--eea", "2", "--eia", "2");
    attach_until_authenticated(0);
    const uint8_t choices[] = {nas_algorithms(0, 2), nas_algorithms(2, 1), nas_algorithms(2, 0)};
    for (size_t i = 0; i < ARRAY_SIZE(choices); i++) {
        compose_security_mode(EEA2, EIA2);
        nas_set(&mme.nas_out, algorithms, choices[i]);
        assert_fails(send_security_mode(), ALGORITHM);
    }
}

static void capabilities_must_be_replayed_exactly(void **state)
{
    attach_until_authenticated(0);
    const char *const replays[] = {"f070", "f070c040", "e070c04070", "f070c04060"};
    for (size_t i = 0; i < ARRAY_SIZE(replays); i++) {
        compose_security_mode(EEA2, EIA2);
        nas_set(&mme.nas_out, replayed_security_capability, from_hex(replays[i]));
        assert_fails(send_security_mode(), CAPABILITIES);
        expect_nas(NAS_SECURITY_MODE_REJECT);
        assert_int_equal(mme.nas.emm_cause, EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH);
    }
}

static void a_wrong_hash_mme_is_refused(void **state)
{
    attach_until_authenticated(0);
    compose_security_mode(EEA2, EIA2);
    nas_set(&mme.nas_out, hash_mme, from_hex("0011223344556677"));
    assert_fails(send_security_mode(), HASH_MME);
}

static void any_flipped_bit_after_the_header_type_is_refused(void **state)
{
    attach_until_secured(0);
    compose_attach_accept();
    struct span pdu = protect_nas(NAS_HEADER_CIPHERED);
    for (size_t bit = 8; bit < 8 * pdu.len; bit++) {
        mme.pdu[bit / 8] ^= 1 << bit % 8;
        assert_fails(send_pdu(pdu), NAS_MAC);
        mme.pdu[bit / 8] ^= 1 << bit % 8;
    }
    expect_silence();
    assert_true(send_pdu(pdu).answered);
}

static void a_downlink_count_is_good_only_once(void **state)
{
    attach(0);
    compose_nas(NAS_EMM_INFORMATION);
    for (int i = 0; i < 600; i++) {
        struct span pdu = protect_nas(NAS_HEADER_CIPHERED);
        assert_fails(send_pdu(pdu), NONE);
        assert_fails(send_pdu(pdu), REPEATED_COUNT);
    }
}

static void security_mode_cannot_wind_the_count_back(void **state)
{
    attach_until_secured(0);
    compose_security_mode(EEA2, EIA2);
    assert_fails(send_security_mode(), REPEATED_COUNT);
}

static void an_accept_must_be_protected_and_ciphered(void **state)
{
    attach_until_authenticated(0);
    compose_attach_accept();
    assert_fails(send_nas(NAS_HEADER_PLAIN), UNPROTECTED);
    compose_security_mode(EEA2, EIA2);
    assert_fails(send_nas(NAS_HEADER_PLAIN), UNPROTECTED);
    secure();
    compose_attach_accept();
    assert_fails(send_nas(NAS_HEADER_PLAIN), UNPROTECTED);
    assert_fails(send_nas(NAS_HEADER_INTEGRITY), UNPROTECTED);
    assert_fails(send_nas(NAS_HEADER_INTEGRITY_NEW_CONTEXT), UNPROTECTED);
}

static void nothing_plain_is_taken_once_security_is_on(void **state)
{
    attach_until_secured(0);
    compose_challenge();
    assert_fails(send_nas(NAS_HEADER_PLAIN), UNPROTECTED);
    expect_silence();
}

static void an_unprotected_reject_still_shows_its_cause(void **state)
{
    attach_until_secured(0);
    compose_nas(NAS_ATTACH_REJECT);
    nas_set(&mme.nas_out, emm_cause, EMM_CAUSE_NETWORK_FAILURE);
    struct ran_event event = send_nas(NAS_HEADER_PLAIN);
    assert_fails(event, UNPROTECTED);
    assert_int_equal(event.cause, EMM_CAUSE_NETWORK_FAILURE);
}

static void only_the_imsi_is_given_without_protection(void **state)
{
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    compose_nas(NAS_IDENTITY_REQUEST);
    nas_set(&mme.nas_out, identity_type, NAS_IDENTITY_IMEISV);
    assert_fails(send_nas(NAS_HEADER_PLAIN), UNPROTECTED);
    expect_silence();
}

static void a_kenb_from_another_count_is_refused(void **state)
{
    attach_until_secured(0);
    mme.kenb_count++;
    assert_fails(accept_attach(), KENB);
    expect_s1ap(S1AP_INITIAL_CONTEXT_SETUP_FAILURE);
    expect_silence();
}

static void a_kenb_is_good_only_once(void **state)
{
    attach_and_go_idle(0);
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    mme.kenb_count = 0;
    compose_context_setup((struct span){0});
    assert_fails(send_s1ap(), REPEATED_KENB);
}

static void the_enb_must_get_the_phones_capabilities(void **state)
{
    attach_until_secured(0);
    compose_context_setup((struct span){0})->security_capabilities.integrity = 0x4000;
    assert_fails(send_s1ap(), CAPABILITIES);

    mme_start("--radio-capability", "2");
    attach_until_secured(0);
    compose_context_setup((struct span){0});
    S1AP_SET(&mme.s1ap_out, radio_capability, from_hex("0000"));
    assert_fails(send_s1ap(), RADIO_CAPABILITY);
}

static void the_radio_bearer_must_be_the_phones_own(void **state)
{
    attach_and_go_idle(0);
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    compose_context_setup((struct span){0})->erabs.items[0].id++;
    struct ran_event event = send_s1ap();
    assert_fails(event, BEARER);
    assert_false(event.finished);
}

static void the_tai_list_must_have_the_phones_area(void **state)
{
    attach_until_secured(0);
    mme.tai.tac++;
    assert_fails(accept_attach(), TAI_LIST);
}

static void two_phones_cannot_share_an_address(void **state)
{
    attach_and_go_idle(0);
    attach_until_secured(1);
    mme.address--;
    assert_fails(accept_attach(), DUPLICATE_ADDRESS);
}

static void two_phones_cannot_share_a_guti(void **state)
{
    attach_and_go_idle(0);
    attach_until_secured(1);
    mme.guti.m_tmsi--;
    assert_fails(accept_attach(), DUPLICATE_GUTI);
}

static void a_reject_carries_its_cause_and_the_phone_starts_afresh(void **state)
{
    attach_and_go_idle(0);
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    compose_nas(NAS_SERVICE_REJECT);
    nas_set(&mme.nas_out, emm_cause, EMM_CAUSE_UE_IDENTITY_UNKNOWN);
    struct ran_event event = send_nas(NAS_HEADER_PLAIN);
    assert_fails(event, SERVICE_REJECT);
    assert_int_equal(event.cause, EMM_CAUSE_UE_IDENTITY_UNKNOWN);
    assert_false(phone_registered(&mme.ran->phones[0]) || mme.ran->phones[0].has_guti);
    ran_abandon(mme.ran, 0);
    expect_silence();
    command_release();
}

static void a_message_out_of_its_state_is_unexpected(void **state)
{
    attach(0);
    compose_nas(NAS_DETACH_ACCEPT);
    assert_fails(send_nas(NAS_HEADER_CIPHERED), UNEXPECTED_NAS);
    compose_nas(NAS_TAU_ACCEPT);
    nas_set(&mme.nas_out, update_result, NAS_UPDATED_TA);
    assert_fails(send_nas(NAS_HEADER_CIPHERED), UNEXPECTED_NAS);
}

static void a_release_nobody_asked_for_is_completed_and_counted(void **state)
{
    attach(0);
    assert_fails(command_release(), RELEASED);
    begin(0, PROCEDURE_TAU, NAS_TAU_REQUEST);
    assert_fails(command_release(), RELEASED);
}

static void ids_and_stream_must_stay_as_they_began(void **state)
{
    attach(0);
    compose_nas(NAS_EMM_INFORMATION);
    mme.downlink_stream++;
    assert_fails(send_nas(NAS_HEADER_CIPHERED), STREAM);
    mme.downlink_stream--;
    mme.mme_ue_id++;
    assert_fails(send_nas(NAS_HEADER_CIPHERED), S1AP_ID);
    mme.mme_ue_id--;
    mme.enb_ue_id += MME_PHONES;
    assert_fails(send_nas(NAS_HEADER_CIPHERED), S1AP_ID);

    begin(1, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    mme.downlink_stream = 0;
    compose_challenge();
    assert_fails(send_nas(NAS_HEADER_PLAIN), STREAM);
}

static void messages_cut_short_are_malformed(void **state)
{
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    compose_challenge();
    struct span pdu = protect_nas(NAS_HEADER_PLAIN);
    while (--pdu.len)
        assert_fails(send_pdu(pdu), MALFORMED_NAS);
    assert_fails(ran_receive(mme.ran, 0, 1, from_hex("000b4020")), MALFORMED_S1AP);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MME_TEST(a_wrong_mac_in_autn_is_refused),
        MME_TEST(a_challenge_is_stale_once_its_keys_are_in_use),
        MME_TEST(security_mode_under_another_key_is_refused),
        MME_TEST(an_algorithm_that_was_not_offered_is_refused),
        MME_TEST(capabilities_must_be_replayed_exactly),
        MME_TEST(a_wrong_hash_mme_is_refused),
        MME_TEST(any_flipped_bit_after_the_header_type_is_refused),
        MME_TEST(a_downlink_count_is_good_only_once),
        MME_TEST(security_mode_cannot_wind_the_count_back),
        MME_TEST(an_accept_must_be_protected_and_ciphered),
        MME_TEST(nothing_plain_is_taken_once_security_is_on),
        MME_TEST(an_unprotected_reject_still_shows_its_cause),
        MME_TEST(only_the_imsi_is_given_without_protection),
        MME_TEST(a_kenb_from_another_count_is_refused),
        MME_TEST(a_kenb_is_good_only_once),
        MME_TEST(the_enb_must_get_the_phones_capabilities),
        MME_TEST(the_radio_bearer_must_be_the_phones_own),
        MME_TEST(the_tai_list_must_have_the_phones_area),
        MME_TEST(two_phones_cannot_share_an_address),
        MME_TEST(two_phones_cannot_share_a_guti),
        MME_TEST(a_reject_carries_its_cause_and_the_phone_starts_afresh),
        MME_TEST(a_message_out_of_its_state_is_unexpected),
        MME_TEST(a_release_nobody_asked_for_is_completed_and_counted),
        MME_TEST(ids_and_stream_must_stay_as_they_began),
        MME_TEST(messages_cut_short_are_malformed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
