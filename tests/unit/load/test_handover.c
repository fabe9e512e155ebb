/* X2 and S1 handovers, from an MME that is right and from one that is not. */
#include "tests/unit/load/scripted_mme.h"

/* At their first S1 handover. */
#define DIRECT_PHONE 0
#define INDIRECT_PHONE 2

static struct s1ap_security_context chain;
static struct end {
    uint32_t enb, enb_ue_id, mme_ue_id;
} source, target;
static struct fteid offered;

static struct end here(void)
{
    return (struct end){mme.enb, mme.enb_ue_id, mme.mme_ue_id};
}

static void turn_to(struct end end)
{
    mme.enb = end.enb;
    mme.enb_ue_id = end.enb_ue_id;
    mme.mme_ue_id = end.mme_ue_id;
}

static struct s1ap_security_context hop(void)
{
    kdf_nh(mme.security.kasme, chain.next_hop, chain.next_hop);
    chain.ncc = (chain.ncc + 1) % 8;
    return chain;
}

/* The first NH is derived at once, and never sent (TS 33.401 7.2.8.1.1). */
static void connect(uint32_t phone)
{
    mme_start("--enbs", "2", "--tac", "1,2");
    attach(phone);
    chain.ncc = 0;
    kdf_kenb(mme.security.kasme, mme.kenb_count, chain.next_hop);
    hop();
}

static struct s1ap_message *switch_path(void)
{
    source = here();
    ran_start(mme.ran, 0, PROCEDURE_X2_HANDOVER);
    expect_s1ap(S1AP_PATH_SWITCH_REQUEST);
    assert_int_equal(mme.s1ap.mme_ue_s1ap_id, source.mme_ue_id);
    assert_int_not_equal(mme.enb, source.enb);
    mme.mme_ue_id += 100;
    compose_s1ap(S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE);
    S1AP_SET(&mme.s1ap_out, security_context, hop());
    return &mme.s1ap_out;
}

static void path_switches_follow_the_mmes_new_ids_past_the_wrap_of_ncc(void **state)
{
    connect(0);
    for (int i = 0; i < 20; i++) {
        switch_path();
        assert_true(send_s1ap().finished);
    }
    go_idle(0);
}

static void a_next_hop_must_be_new_and_match_its_count(void **state)
{
    connect(0);
    switch_path()->security_context.ncc++;
    assert_fails(send_s1ap(), NEXT_HOP);

    connect(0);
    struct s1ap_security_context used = switch_path()->security_context;
    send_s1ap();
    switch_path()->security_context = used;
    assert_fails(send_s1ap(), NEXT_HOP);
}

static void a_new_uplink_tunnel_holds_from_then_on(void **state)
{
    connect(0);
    switch_path();
    add_erab(MME_DEFAULT_EBI, 9)->tunnel.teid++;
    assert_true(send_s1ap().finished);
    assert_int_equal(mme.ran->environment.counters.uplink_tunnel_changes, 1);
    go_idle(0);
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    compose_context_setup((struct span){0});
    assert_fails(send_s1ap(), TUNNEL);
}

static void a_phone_in_an_unlisted_area_updates_on_its_connection(void **state)
{
    connect(0);
    assert_false(ran_has_use_for(mme.ran, 0, PROCEDURE_HANDOVER_TAU));
    switch_path();
    send_s1ap();
    assert_true(ran_has_use_for(mme.ran, 0, PROCEDURE_HANDOVER_TAU));
    begin(0, PROCEDURE_HANDOVER_TAU, NAS_TAU_REQUEST);
    assert_int_equal(mme.s1ap.tai.tac, 2);
    assert_hex_equal(mme.nas.last_visited_tai.data, NAS_TAI_SIZE, "99f9070001");

    compose_nas(NAS_TAU_ACCEPT);
    nas_set(&mme.nas_out, update_result, NAS_UPDATED_TA);
    assert_fails(send_nas(NAS_HEADER_CIPHERED), TAI_LIST);
    nas_set(&mme.nas_out, tai_list, from_hex("0099f9070002"));
    assert_true(send_nas(NAS_HEADER_CIPHERED).finished);
}

static void the_enb_that_was_left_returns_nas_and_refuses_bearers(void **state)
{
    connect(0);
    switch_path();
    turn_to(source);
    compose_nas(NAS_EMM_INFORMATION);
    struct span pdu = protect_nas(NAS_HEADER_CIPHERED);
    assert_fails(send_pdu(pdu), NONE);
    expect_s1ap(S1AP_NAS_NON_DELIVERY_INDICATION);
    compose_s1ap(S1AP_ERAB_SETUP_REQUEST);
    add_erab(6, 9)->nas_pdu = pdu;
    assert_fails(send_s1ap(), NONE);
    expect_s1ap(S1AP_ERAB_SETUP_RESPONSE);
    assert_int_equal(mme.s1ap.failed_erabs.items[0].cause, S1AP_CAUSE_X2_HANDOVER_TRIGGERED);
    compose_s1ap(S1AP_ERROR_INDICATION);
    assert_fails(send_s1ap(), NONE);
}

static struct s1ap_message *relay(enum s1ap_type type, struct end to)
{
    turn_to(to);
    compose_s1ap(type);
    S1AP_SET(&mme.s1ap_out, container, mme.s1ap.container);
    S1AP_SET(&mme.s1ap_out, handover_type, S1AP_INTRA_LTE);
    return &mme.s1ap_out;
}

static struct s1ap_message *require(uint32_t phone)
{
    source = here();
    ran_start(mme.ran, phone, PROCEDURE_S1_HANDOVER);
    expect_s1ap(S1AP_HANDOVER_REQUIRED);
    struct end to = {mme.s1ap.target.enb.id - 1, 0, source.mme_ue_id + 100};
    struct s1ap_message *request = relay(S1AP_HANDOVER_REQUEST, to);
    S1AP_SET(request, cause, mme.s1ap.cause);
    S1AP_SET(request, ue_ambr, (struct bit_rates){1000000, 1000000});
    S1AP_SET(request, security_capabilities, (struct s1ap_security_capabilities){0xe000, 0xe000});
    S1AP_SET(request, security_context, hop());
    add_erab(MME_DEFAULT_EBI, 9);
    return request;
}

/* Leaves a command for indirect forwarding ready to send. */
static struct fteid *prepare(uint32_t phone)
{
    require(phone);
    assert_fails(send_s1ap(), NONE);
    expect_s1ap(S1AP_HANDOVER_REQUEST_ACKNOWLEDGE);
    target = here();
    offered = mme.s1ap.erabs.items[0].dl_forwarding;
    relay(S1AP_HANDOVER_COMMAND, source);
    struct s1ap_erab *erab = add_erab(MME_DEFAULT_EBI, 9);
    erab->dl_forwarding = erab->tunnel;
    return &erab->dl_forwarding;
}

static void execute(void)
{
    assert_true(send_s1ap().answered);
    expect_s1ap(S1AP_ENB_STATUS_TRANSFER);
    relay(S1AP_MME_STATUS_TRANSFER, target);
    assert_false(send_s1ap().finished);
    expect_s1ap(S1AP_HANDOVER_NOTIFY);
    turn_to(source);
    assert_true(command_release().finished);
    turn_to(target);
}

static void cancel(void)
{
    assert_true(send_s1ap().answered);
    expect_s1ap(S1AP_HANDOVER_CANCEL);
    turn_to(target);
    assert_false(command_release().finished);
    turn_to(source);
    compose_s1ap(S1AP_HANDOVER_CANCEL_ACKNOWLEDGE);
    assert_true(send_s1ap().finished);
}

static void one_s1_handover_in_fifteen_is_cancelled_and_its_key_skipped(void **state)
{
    connect(0);
    for (int i = 1; i <= 31; i++) {
        prepare(0);
        (i % 15 ? execute : cancel)();
    }
    assert_int_equal(mme.ran->environment.counters.cancelled_handovers, 2);
    go_idle(0);
}

static void forwarding_is_direct_only_where_there_is_a_path(void **state)
{
    connect(DIRECT_PHONE);
    struct fteid *tunnel = prepare(DIRECT_PHONE);
    *tunnel = offered;
    execute();
    assert_int_equal(mme.ran->environment.counters.direct_forwardings, 1);

    connect(INDIRECT_PHONE);
    tunnel = prepare(INDIRECT_PHONE);
    *tunnel = offered;
    assert_fails(send_s1ap(), TUNNEL);
}

static void spoil_container(void)
{
    ((uint8_t *)mme.s1ap.container.data)[mme.s1ap.container.len - 1] ^= 1;
}

static void each_container_must_come_back_unchanged(void **state)
{
    connect(0);
    require(0);
    spoil_container();
    assert_fails(send_s1ap(), CONTAINER);
    expect_s1ap(S1AP_HANDOVER_FAILURE);

    connect(0);
    prepare(0);
    spoil_container();
    assert_fails(send_s1ap(), CONTAINER);

    connect(0);
    prepare(0);
    send_s1ap();
    expect_s1ap(S1AP_ENB_STATUS_TRANSFER);
    relay(S1AP_MME_STATUS_TRANSFER, target);
    spoil_container();
    assert_fails(send_s1ap(), CONTAINER);
}

static void the_right_target_must_get_the_phones_key_bearers_and_capabilities(void **state)
{
    connect(0);
    require(0)->security_context.next_hop[0] ^= 1;
    assert_fails(send_s1ap(), NEXT_HOP);
    connect(0);
    require(0)->erabs.items[0].id++;
    assert_fails(send_s1ap(), BEARER);
    connect(0);
    require(0)->security_capabilities.encryption = 0;
    assert_fails(send_s1ap(), CAPABILITIES);
    connect(0);
    require(0);
    mme.enb = source.enb;
    assert_fails(send_s1ap(), UNEXPECTED_S1AP);
}

static void the_source_cannot_be_released_before_the_phone_arrives(void **state)
{
    connect(0);
    prepare(0);
    send_s1ap();
    expect_s1ap(S1AP_ENB_STATUS_TRANSFER);
    assert_fails(command_release(), RELEASED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MME_TEST(path_switches_follow_the_mmes_new_ids_past_the_wrap_of_ncc),
        MME_TEST(a_next_hop_must_be_new_and_match_its_count),
        MME_TEST(a_new_uplink_tunnel_holds_from_then_on),
        MME_TEST(a_phone_in_an_unlisted_area_updates_on_its_connection),
        MME_TEST(the_enb_that_was_left_returns_nas_and_refuses_bearers),
        MME_TEST(one_s1_handover_in_fifteen_is_cancelled_and_its_key_skipped),
        MME_TEST(forwarding_is_direct_only_where_there_is_a_path),
        MME_TEST(each_container_must_come_back_unchanged),
        MME_TEST(the_right_target_must_get_the_phones_key_bearers_and_capabilities),
        MME_TEST(the_source_cannot_be_released_before_the_phone_arrives),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
