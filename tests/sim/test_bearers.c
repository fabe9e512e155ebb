/* Dedicated bearers (TS 23.401 5.4, TS 24.301 6.4.2 to 6.4.4, 6.5.3, 6.5.4). */
#include "tests/sim/harness/bearer_steps.h"

#define ESM_REPEATS 4

static const struct nas_message *expect_voice(struct link *link)
{
    return expect_activation(link, NAS_ACTIVATE_DEDICATED_BEARER_REQUEST);
}

static void refuse_as_phone(struct link *link, enum nas_type type, uint8_t ebi, uint8_t cause)
{
    struct nas_message *reject = esm_message(type, ebi, 0);
    nas_set(reject, esm_cause, cause);
    send_nas(link, reject);
}

static void update_voice(uint64_t guaranteed)
{
    struct gateway_bearer voice = voice_bearer(session_of(phone->imsi));
    voice.ebi = SECOND;
    voice.gbr.guaranteed.downlink = guaranteed;
    gateway_asks(session_of(phone->imsi),
                 (struct gateway_message){
                     .procedure = GATEWAY_UPDATE_BEARER, .bearer_count = 1, .bearers = &voice});
}

static void ask_for_resources(struct link *link, enum nas_type type, uint8_t ebi, uint8_t pti)
{
    struct nas_message *request = esm_message(type, 0, pti);
    nas_set(request, linked_ebi, ebi);
    nas_set(request, tft, voice_bearer(session_of(phone->imsi)).tft);
    nas_set(request, eps_qos, from_hex("0148484040"));
    send_nas(link, request);
}

static void call_after_call_is_set_up_and_taken_down(void **state)
{
    struct link *link = attach(phone);
    unsigned ims = connect_ims(link);
    for (unsigned call = 1; call <= 2 * MAX_BEARERS; call++) {
        unsigned ebi = start_call(link, ims);
        ask_to_delete(phone, ebi);
        accept_deactivation(link, ebi_bit(ebi), 0, ESM_CAUSE_REGULAR_DEACTIVATION);
        assert_answer(GATEWAY_DELETE_BEARER, call, GATEWAY_ACCEPTED);
        assert_null(find_bearer(phone->imsi, ebi));
    }
}

static void one_request_may_succeed_in_part(void **state)
{
    struct link *link = attach(phone);
    struct gateway_bearer two[2];
    two[0] = two[1] = voice_bearer(session_of(phone->imsi));
    gateway_asks(session_of(phone->imsi),
                 (struct gateway_message){.procedure = GATEWAY_CREATE_BEARER,
                                          .ebi = EBI_FIRST,
                                          .bearer_count = 2,
                                          .bearers = two});
    assert_int_equal(expect_s1ap(link, S1AP_ERAB_SETUP_REQUEST)->erabs.count, 2);
    send_nas(link, esm_message(NAS_ACTIVATE_DEDICATED_BEARER_ACCEPT, THIRD, 0));
    struct s1ap_message *response = erab_message(link, S1AP_ERAB_SETUP_RESPONSE, ebi_bit(THIRD));
    S1AP_ADD_ERAB(response, failed_erabs, SECOND);
    send_s1ap(enb, response);
    assert_answer(GATEWAY_CREATE_BEARER, 1, GATEWAY_ACCEPTED);
    assert_int_equal(session_of(phone->imsi)->bearers, ebi_bit(EBI_FIRST) | ebi_bit(THIRD));
}

static void a_bearer_that_the_enb_fails_is_refused_and_its_ebi_freed(void **state)
{
    struct link *link = attach(phone);
    for (unsigned i = 1; i <= 2 * MAX_BEARERS; i++) {
        ask_for_voice(phone, EBI_FIRST);
        fail_erab(link, S1AP_ERAB_SETUP_RESPONSE, expect_voice(link)->ebi);
        assert_answer(GATEWAY_CREATE_BEARER, i, GATEWAY_NO_RESOURCES);
    }
}

static void a_bearer_that_the_phone_refuses_is_released_at_the_enb(void **state)
{
    struct link *link = attach(phone);
    ask_for_voice(phone, EBI_FIRST);
    expect_voice(link);
    send_s1ap(enb, erab_message(link, S1AP_ERAB_SETUP_RESPONSE, ebi_bit(SECOND)));
    refuse_as_phone(link, NAS_ACTIVATE_DEDICATED_BEARER_REJECT, SECOND,
                    ESM_CAUSE_TFT_SEMANTIC_ERROR);
    assert_answer(GATEWAY_CREATE_BEARER, 1, GATEWAY_UE_REFUSES);
    assert_null(expect_erab_release(link, ebi_bit(SECOND)));
}

static void the_twelfth_bearer_is_refused(void **state)
{
    struct link *link = attach(phone);
    for (unsigned i = 1; i < MAX_BEARERS; i++)
        start_call(link, EBI_FIRST);
    ask_for_voice(phone, EBI_FIRST);
    assert_answer(GATEWAY_CREATE_BEARER, MAX_BEARERS, GATEWAY_NO_RESOURCES);
    request_pdn(link, IMS_APN, 9);
    assert_int_equal(expect_nas(link, NAS_PDN_CONNECTIVITY_REJECT)->esm_cause,
                     ESM_CAUSE_TOO_MANY_BEARERS);
}

static void expect_repeats(struct link *link, enum mme_timer timer, enum nas_type type)
{
    for (unsigned i = 0; i < ESM_REPEATS; i++) {
        expire(timer);
        expect_nas(link, type);
    }
    expire(timer);
}

static void each_bearer_request_is_repeated_four_times_and_then_answered(void **state)
{
    struct link *link = attach(phone);
    start_call(link, EBI_FIRST);
    ask_for_voice(phone, EBI_FIRST);
    expect_voice(link);
    expect_repeats(link, MME_TIMER_T3485, NAS_ACTIVATE_DEDICATED_BEARER_REQUEST);
    assert_answer(GATEWAY_CREATE_BEARER, 2, GATEWAY_UE_NOT_RESPONDING);
    expect_erab_release(link, ebi_bit(THIRD));
    update_voice(64000);
    expect_nas(link, NAS_MODIFY_BEARER_REQUEST);
    expect_repeats(link, MME_TIMER_T3486, NAS_MODIFY_BEARER_REQUEST);
    assert_answer(GATEWAY_UPDATE_BEARER, 1, GATEWAY_UE_NOT_RESPONDING);
    ask_to_delete(phone, SECOND);
    expect_erab_release(link, ebi_bit(SECOND));
    expect_repeats(link, MME_TIMER_T3495, NAS_DEACTIVATE_BEARER_REQUEST);
    assert_answer(GATEWAY_DELETE_BEARER, 1, GATEWAY_ACCEPTED);
}

static void a_change_of_qos_holds_only_if_the_enb_and_the_phone_agree(void **state)
{
    struct link *link = attach(phone);
    start_call(link, EBI_FIRST);
    update_voice(96000);
    const struct s1ap_erab *erab = expect_s1ap(link, S1AP_ERAB_MODIFY_REQUEST)->erabs.items;
    assert_int_equal(erab->gbr.guaranteed.downlink, 96000);
    assert_true(nas_has(read_nas(link, erab->nas_pdu), eps_qos));
    send_s1ap(enb, erab_message(link, S1AP_ERAB_MODIFY_RESPONSE, ebi_bit(SECOND)));
    send_nas(link, esm_message(NAS_MODIFY_BEARER_ACCEPT, SECOND, 0));
    assert_answer(GATEWAY_UPDATE_BEARER, 1, GATEWAY_ACCEPTED);
    update_voice(128000);
    expect_s1ap(link, S1AP_ERAB_MODIFY_REQUEST);
    fail_erab(link, S1AP_ERAB_MODIFY_RESPONSE, SECOND);
    assert_answer(GATEWAY_UPDATE_BEARER, 2, GATEWAY_NO_RESOURCES);
    go_idle(link);
    erab = expect_context_setup(open_with_pdu(phone, service_request(phone))).request->erabs.items;
    assert_int_equal(erab[1].gbr.guaranteed.downlink, 96000);
}

static void a_bearer_that_the_phone_does_not_know_is_deleted(void **state)
{
    struct link *link = attach(phone);
    start_call(link, EBI_FIRST);
    update_voice(64000);
    expect_nas(link, NAS_MODIFY_BEARER_REQUEST);
    refuse_as_phone(link, NAS_MODIFY_BEARER_REJECT, SECOND, ESM_CAUSE_INVALID_EBI);
    expect_erab_release(link, ebi_bit(SECOND));
    assert_null(find_bearer(phone->imsi, SECOND));
    update_voice(64000);
    assert_answer(GATEWAY_UPDATE_BEARER, 2, GATEWAY_CONTEXT_NOT_FOUND);
}

static void the_phones_pti_serves_only_the_procedure_that_it_started(void **state)
{
    struct link *link = attach(phone);
    ask_for_resources(link, NAS_BEARER_RESOURCE_ALLOCATION_REQUEST, EBI_FIRST, 33);
    const struct nas_message *request = expect_voice(link);
    assert_int_equal(request->pti, 33);
    accept_activation(link, request);
    start_call(link, EBI_FIRST);
    ask_for_resources(link, NAS_BEARER_RESOURCE_MODIFICATION_REQUEST, SECOND, 34);
    const struct s1ap_erab *erab = expect_s1ap(link, S1AP_ERAB_MODIFY_REQUEST)->erabs.items;
    assert_int_equal(read_nas(link, erab->nas_pdu)->pti, 34);
}

static void a_resource_request_is_answered_if_refused_or_about_a_bearer_that_is_gone(void **state)
{
    struct link *link = attach(phone);
    ask_for_resources(link, NAS_BEARER_RESOURCE_MODIFICATION_REQUEST, SECOND, 34);
    assert_int_equal(expect_nas(link, NAS_BEARER_RESOURCE_MODIFICATION_REJECT)->esm_cause,
                     ESM_CAUSE_INVALID_EBI);
    gateway.peer.result[GATEWAY_BEARER_RESOURCE_COMMAND] = GATEWAY_REJECTED;
    ask_for_resources(link, NAS_BEARER_RESOURCE_ALLOCATION_REQUEST, EBI_FIRST, 35);
    assert_int_equal(expect_nas(link, NAS_BEARER_RESOURCE_ALLOCATION_REJECT)->pti, 35);
}

static void a_request_during_attach_is_held_and_leaves_its_pti_alone(void **state)
{
    gateway.peer.hold[GATEWAY_CREATE_SESSION] = true;
    struct link *link = attach_until_secured(phone);
    ask_for_voice(phone, EBI_FIRST);
    peers_recover();
    assert_int_equal(enclosed(expect_attach_accept(link), NAS_ACTIVATE_DEFAULT_BEARER_REQUEST)->pti,
                     SIM_PTI);
    complete_attach(link);
    expect_silence();
    confirm_context(link);
    const struct nas_message *request = expect_voice(link);
    assert_int_equal(request->pti, 0);
    accept_activation(link, request);
}

static void a_request_for_an_idle_phone_is_held_while_it_is_paged(void **state)
{
    go_idle(attach(phone));
    ask_for_voice(phone, EBI_FIRST);
    expect_paging(enb, phone);
    struct link *link = resume(phone);
    accept_activation(link, expect_voice(link));
}

static void every_held_request_is_refused_if_the_phone_never_turns_up(void **state)
{
    go_idle(attach(phone));
    for (unsigned i = 0; i < 12; i++)
        ask_for_voice(phone, EBI_FIRST);
    assert_answer(GATEWAY_CREATE_BEARER, 4, GATEWAY_NO_RESOURCES);
    time_out();
    assert_answer(GATEWAY_CREATE_BEARER, 12, GATEWAY_UE_NOT_RESPONDING);
    struct link *link = attach_until_accept(phone_new());
    ask_for_voice(link->phone, EBI_FIRST);
    go_idle(link);
    assert_answer(GATEWAY_CREATE_BEARER, 13, GATEWAY_CONTEXT_NOT_FOUND);
}

static void an_idle_phone_is_not_paged_to_lose_a_bearer(void **state)
{
    struct link *link = attach(phone);
    start_call(link, EBI_FIRST);
    go_idle(link);
    ask_to_delete(phone, SECOND);
    assert_answer(GATEWAY_DELETE_BEARER, 1, GATEWAY_ACCEPTED);
    assert_int_equal(resume(phone)->erabs, ebi_bit(EBI_FIRST));
}

static void bearers_that_the_enb_releases_are_deleted_at_the_gateway(void **state)
{
    struct link *link = attach(phone);
    start_call(link, connect_ims(link));
    unsigned other = start_call(link, EBI_FIRST);
    struct s1ap_message *indication = ue_message(link, S1AP_ERAB_RELEASE_INDICATION);
    S1AP_ADD_ERAB(indication, released_erabs, SECOND);
    S1AP_ADD_ERAB(indication, released_erabs, (uint8_t)other);
    send_s1ap(enb, indication);
    assert_null(expect_erab_release(link, ebi_bit(THIRD)));
    assert_int_equal(gateway.session_count, 1);
    assert_int_equal(session_of(phone->imsi)->bearers, ebi_bit(EBI_FIRST));
}

static void a_guaranteed_rate_does_not_outlast_the_loss_of_the_radio_link(void **state)
{
    struct link *link = attach(phone);
    start_call(link, EBI_FIRST);
    enum s1ap_cause lost = S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST;
    send_s1ap(enb, with_cause(ue_message(link, S1AP_UE_CONTEXT_RELEASE_REQUEST), lost));
    expect_release(link, lost);
    assert_null(find_bearer(phone->imsi, SECOND));
}

static void a_bearer_that_a_context_setup_leaves_out_is_deleted(void **state)
{
    struct link *link = attach(phone);
    start_call(link, EBI_FIRST);
    go_idle(link);
    link = open_with_pdu(phone, service_request(phone));
    expect_context_setup(link);
    link->erabs = ebi_bit(EBI_FIRST);
    confirm_context(link);
    assert_null(find_bearer(phone->imsi, SECOND));
}

/* TS 23.401 5.3.5 step 8 */
static void a_guaranteed_rate_does_not_outlast_its_enb(void **state)
{
    start_call(attach(phone), EBI_FIRST);
    enb_lose(enb);
    assert_null(find_bearer(phone->imsi, SECOND));
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), 0);
}

static void a_deletion_held_behind_a_slow_request_still_reaches_the_phone(void **state)
{
    struct link *link = attach(phone);
    start_call(link, EBI_FIRST);
    ask_for_voice(phone, EBI_FIRST);
    expect_voice(link);
    ask_to_delete(phone, SECOND);
    expect_repeats(link, MME_TIMER_T3485, NAS_ACTIVATE_DEDICATED_BEARER_REQUEST);
    assert_answer(GATEWAY_DELETE_BEARER, 1, GATEWAY_ACCEPTED);
    expect_erab_release(link, ebi_bit(THIRD));
    accept_deactivation(link, ebi_bit(SECOND), 0, ESM_CAUSE_REGULAR_DEACTIVATION);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(call_after_call_is_set_up_and_taken_down),
        SIM_TEST(one_request_may_succeed_in_part),
        SIM_TEST(a_bearer_that_the_enb_fails_is_refused_and_its_ebi_freed),
        SIM_TEST(a_bearer_that_the_phone_refuses_is_released_at_the_enb),
        SIM_TEST(the_twelfth_bearer_is_refused),
        SIM_TEST(each_bearer_request_is_repeated_four_times_and_then_answered),
        SIM_TEST(a_change_of_qos_holds_only_if_the_enb_and_the_phone_agree),
        SIM_TEST(a_bearer_that_the_phone_does_not_know_is_deleted),
        SIM_TEST(the_phones_pti_serves_only_the_procedure_that_it_started),
        SIM_TEST(a_resource_request_is_answered_if_refused_or_about_a_bearer_that_is_gone),
        SIM_TEST(a_request_during_attach_is_held_and_leaves_its_pti_alone),
        SIM_TEST(a_request_for_an_idle_phone_is_held_while_it_is_paged),
        SIM_TEST(every_held_request_is_refused_if_the_phone_never_turns_up),
        SIM_TEST(an_idle_phone_is_not_paged_to_lose_a_bearer),
        SIM_TEST(bearers_that_the_enb_releases_are_deleted_at_the_gateway),
        SIM_TEST(a_guaranteed_rate_does_not_outlast_the_loss_of_the_radio_link),
        SIM_TEST(a_bearer_that_a_context_setup_leaves_out_is_deleted),
        SIM_TEST(a_guaranteed_rate_does_not_outlast_its_enb),
        SIM_TEST(a_deletion_held_behind_a_slow_request_still_reaches_the_phone),
    };
    return SIM_RUN(tests);
}
