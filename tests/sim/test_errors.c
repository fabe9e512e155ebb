/* Faulty messages: clause 7 of TS 24.301 and clause 10 of TS 36.413. */
#include "tests/sim/harness/steps.h"

/* The octet of an S1AP PDU that has its length, and the one that counts its IEs. */
#define LENGTH_AT 3
#define IE_COUNT_AT 6

static void send_with_unknown_ie(const struct s1ap_message *message,
                                 enum s1ap_criticality criticality)
{
    const uint8_t ie[] = {0x7f, 0xff, criticality << 6, 1, 0};
    size_t len;
    uint8_t *pdu = encode_s1ap(message, &len);
    memcpy(pdu + len, ie, sizeof ie);
    pdu[LENGTH_AT] += sizeof ie;
    pdu[IE_COUNT_AT]++;
    send_bytes(enb, (struct span){pdu, len + sizeof ie});
}

static void unknown_optional_nas_elements_are_stepped_over(void **state)
{
    struct pdu request = plain(attach_request(phone));
    struct span later = from_hex("b1"
                                 "2f02aabb"
                                 "770003aabbcc");
    memcpy(request.bytes + request.len, later.data, later.len);
    request.len += later.len;
    finish_attach(open_with_pdu(phone, request));
}

static void an_unreadable_attach_or_tau_request_is_rejected_with_cause_96(void **state)
{
    struct pdu request = plain(attach_request(phone));
    request.len = 8;
    expect_reject(open_with_pdu(phone, request), NAS_ATTACH_REJECT, 96);
    expect_reject(open_with_pdu(phone, pdu_from_hex("074870")), NAS_TAU_REJECT, 96);
    struct nas_message *no_pdn = attach_request(phone);
    no_pdn->esm_container = from_hex("5200c2");
    expect_reject(open_with(phone, no_pdn), NAS_ATTACH_REJECT, 96);
}

static void a_useless_first_message_is_followed_by_release(void **state)
{
    const char *useless[] = {"07", "0541", "074300035200c2", "0753080102030405060708",
                             "2701020304000102"};
    for (size_t i = 0; i < ARRAY_SIZE(useless); i++)
        expect_release(open_with_pdu(phone, pdu_from_hex(useless[i])), S1AP_CAUSE_NAS_UNSPECIFIED);
}

static void unknown_and_incomplete_nas_messages_get_a_status(void **state)
{
    struct link *link = attach(phone);
    send_pdu(link, protect(link, pdu_from_hex("077f")));
    assert_int_equal(expect_nas(link, NAS_EMM_STATUS)->emm_cause, 97);
    send_pdu(link, protect(link, pdu_from_hex("0745")));
    assert_int_equal(expect_nas(link, NAS_EMM_STATUS)->emm_cause, 96);
    send_pdu(link, protect(link, pdu_from_hex("5209ff")));
    const struct nas_message *status = expect_nas(link, NAS_ESM_STATUS);
    assert_int_equal(status->esm_cause, 97);
    assert_int_equal(status->pti, 9);
}

static void a_status_or_a_message_out_of_place_gets_no_answer(void **state)
{
    struct link *link = attach(phone);
    send_nas(link, emm_failure(NAS_EMM_STATUS, EMM_CAUSE_PROTOCOL_ERROR));
    send_nas(link, attach_complete());
    send_s1ap(enb, context_setup_response(link));
    assert_int_equal(counted(unexpected_messages), 2);
    go_idle(link);
}

static void an_undecodable_pdu_gets_an_error_indication(void **state)
{
    send_bytes(enb, from_hex("000c4010ffff"));
    expect_error(enb, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR);
}

static void an_unknown_procedure_is_treated_by_its_criticality(void **state)
{
    send_bytes(enb, from_hex("00f04003000000"));
    expect_silence();
    send_bytes(enb, from_hex("00f00003000000"));
    expect_error(enb, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    send_bytes(enb, from_hex("00f08003000000"));
    expect_error(enb, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_IGNORE_AND_NOTIFY);
}

static void an_unknown_ie_in_s1_setup_is_treated_by_its_criticality(void **state)
{
    send_with_unknown_ie(s1_setup_request(enb), S1AP_REJECT);
    assert_int_equal(expect_from_mme(enb, S1AP_S1_SETUP_FAILURE)->diagnostics.ies[0].id, 0x7fff);
    send_with_unknown_ie(s1_setup_request(enb), S1AP_NOTIFY);
    assert_true(S1AP_HAS(expect_from_mme(enb, S1AP_S1_SETUP_RESPONSE), diagnostics));
    send_with_unknown_ie(s1_setup_request(enb), S1AP_IGNORE);
    assert_false(S1AP_HAS(expect_from_mme(enb, S1AP_S1_SETUP_RESPONSE), diagnostics));
}

static void an_unknown_ie_for_a_phone_is_treated_by_its_criticality(void **state)
{
    struct pdu request = plain(attach_request(phone));
    send_with_unknown_ie(nas_carrier(link_new(phone, enb), &request), S1AP_REJECT);
    expect_error(enb, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
    struct link *link = link_new(phone, enb);
    send_with_unknown_ie(nas_carrier(link, &request), S1AP_NOTIFY);
    expect_error(enb, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_IGNORE_AND_NOTIFY);
    finish_attach(link);
}

static void one_enb_cannot_use_the_ids_of_another(void **state)
{
    struct link *link = attach(phone);
    struct enb *other = enb_ready();
    send_s1ap(other, with_cause(ue_message(link, S1AP_UE_CONTEXT_RELEASE_REQUEST),
                                S1AP_CAUSE_USER_INACTIVITY));
    expect_error(other, S1AP_CAUSE_UNKNOWN_MME_UE_S1AP_ID);
    send_s1ap(other, with_cause(ue_message(link, S1AP_ERROR_INDICATION),
                                S1AP_CAUSE_UNKNOWN_PAIR_UE_S1AP_ID));
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), link->enb_ue_id);
    go_idle(link);
}

static void the_ids_of_a_released_connection_do_not_reach_its_successor(void **state)
{
    struct link *old = attach(phone);
    go_idle(old);
    struct link *link = resume(phone);
    send_nas(old, detach_request(phone, NAS_DETACH_EPS));
    expect_error(enb, S1AP_CAUSE_UNKNOWN_MME_UE_S1AP_ID);
    send_s1ap(enb, ue_message(old, S1AP_UE_CONTEXT_RELEASE_COMPLETE));
    go_idle(link);
}

static void an_error_indication_about_unknown_ids_frees_the_connection_in_silence(void **state)
{
    struct link *link = attach(phone);
    send_s1ap(enb, with_cause(ue_message(link, S1AP_ERROR_INDICATION), S1AP_CAUSE_SEMANTIC_ERROR));
    assert_int_equal(in_use(TABLE_CONNECTIONS), 1);
    send_s1ap(enb, with_cause(ue_message(link, S1AP_ERROR_INDICATION),
                              S1AP_CAUSE_UNKNOWN_ENB_UE_S1AP_ID));
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
    resume(phone);
}

static void a_wrong_pair_of_ids_ends_the_connection_at_both_ends(void **state)
{
    /* The second phone's connection is one that was handed on. */
    for (unsigned foreign = 0; foreign < 2; foreign++, phone = phone_new()) {
        phone->has_guti = foreign;
        phone->guti.gummei.plmn = enb->tai.plmn;
        struct link *link = open_with(phone, attach_request(phone));
        if (foreign)
            answer_identity_request(link);
        finish_attach(link);
        link->enb_ue_id += 100;
        send_nas(link, detach_request(phone, NAS_DETACH_EPS));
        expect_error(enb, S1AP_CAUSE_UNKNOWN_PAIR_UE_S1AP_ID);
        assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
        assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(unknown_optional_nas_elements_are_stepped_over),
        SIM_TEST(an_unreadable_attach_or_tau_request_is_rejected_with_cause_96),
        SIM_TEST(a_useless_first_message_is_followed_by_release),
        SIM_TEST(unknown_and_incomplete_nas_messages_get_a_status),
        SIM_TEST(a_status_or_a_message_out_of_place_gets_no_answer),
        SIM_TEST(an_undecodable_pdu_gets_an_error_indication),
        SIM_TEST(an_unknown_procedure_is_treated_by_its_criticality),
        SIM_TEST(an_unknown_ie_in_s1_setup_is_treated_by_its_criticality),
        SIM_TEST(an_unknown_ie_for_a_phone_is_treated_by_its_criticality),
        SIM_TEST(one_enb_cannot_use_the_ids_of_another),
        SIM_TEST(the_ids_of_a_released_connection_do_not_reach_its_successor),
        SIM_TEST(an_error_indication_about_unknown_ids_frees_the_connection_in_silence),
        SIM_TEST(a_wrong_pair_of_ids_ends_the_connection_at_both_ends),
    };
    return SIM_RUN(tests);
}
