/* Authentication (TS 24.301 5.4.2), security mode (5.4.3) and integrity checking (4.4.4.3). */
#include "tests/sim/harness/steps.h"

static struct link *challenged(void)
{
    struct link *link = open_with(phone, attach_request(phone));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    return link;
}

static const struct nas_message *command_for(struct link *link)
{
    answer_challenge(link);
    return expect_nas(link, NAS_SECURITY_MODE_COMMAND);
}

static void expect_authentication_reject(struct link *link)
{
    expect_nas(link, NAS_AUTHENTICATION_REJECT);
    expect_release(link, S1AP_CAUSE_AUTHENTICATION_FAILURE);
}

static void a_wrong_or_short_res_is_rejected(void **state)
{
    struct link *link = challenged();
    phone->aka.res[7] ^= 1;
    send_nas(link, authentication_response(phone));
    expect_authentication_reject(link);
    link = challenged();
    phone->aka.res_len = 4;
    send_nas(link, authentication_response(phone));
    expect_authentication_reject(link);
}

static void an_authentication_failure_with_no_remedy_is_rejected(void **state)
{
    const enum emm_cause causes[] = {EMM_CAUSE_MAC_FAILURE, EMM_CAUSE_NON_EPS_AUTHENTICATION,
                                     EMM_CAUSE_SYNCH_FAILURE /* with no AUTS */};
    for (size_t i = 0; i < ARRAY_SIZE(causes); i++) {
        struct link *link = challenged();
        send_nas(link, emm_failure(NAS_AUTHENTICATION_FAILURE, causes[i]));
        expect_authentication_reject(link);
    }
}

static void one_synch_failure_resynchronises_the_hss(void **state)
{
    struct link *link = challenged();
    send_nas(link, synch_failure(phone, 1000000));
    finish_attach(link);
    assert_true(phone->aka.sqn > 1000000);
}

static void a_second_synch_failure_is_rejected(void **state)
{
    struct link *link = challenged();
    send_nas(link, synch_failure(phone, 1000000));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    send_nas(link, synch_failure(phone, 2000000));
    expect_authentication_reject(link);
}

static void every_pair_of_algorithms_serves_a_phone(void **state)
{
    for (unsigned eia = EIA1; eia <= EIA3; eia++) {
        for (unsigned eea = EEA0; eea <= EEA3; eea++, phone = phone_new()) {
            phone->capability[0] = 0x80 >> eea;
            phone->capability[1] = 0x80 >> eia;
            go_idle(attach(phone));
            assert_int_equal(phone->security.eea, eea);
            assert_int_equal(phone->security.eia, eia);
            resume(phone);
        }
    }
}

static void the_operators_order_chooses_the_algorithms(void **state)
{
    sim.config.integrity = (struct algorithm_order){2, {EIA3, EIA2}};
    sim.config.ciphering = (struct algorithm_order){2, {EEA1, EEA2}};
    assert_int_equal(command_for(open_with(phone, attach_request(phone)))->algorithms, 0x13);
}

static void no_common_algorithm_is_rejected_and_eia0_is_never_one(void **state)
{
    const uint8_t offers[][2] = {{0xf0, 0x80}, {0xf0, 0x00}, {0x08, 0x70}};
    for (size_t i = 0; i < ARRAY_SIZE(offers); i++) {
        memcpy(phone->capability, offers[i], sizeof offers[i]);
        struct link *link = open_with(phone, attach_request(phone));
        answer_challenge(link);
        expect_reject(link, NAS_ATTACH_REJECT, EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH);
    }
}

static void exactly_the_declared_capabilities_are_replayed(void **state)
{
    const char *cases[][3] = {{"e060", NULL, "e060"},
                              {"f070c0c019", NULL, "f070c040"},
                              {"f070c040", "e5e034", "f070c04070"},
                              {"e060", "e5e034", "e060000070"}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++, phone = phone_new()) {
        struct nas_message *request = attach_request(phone);
        request->ue_network_capability = from_hex(cases[i][0]);
        if (cases[i][1])
            nas_set(request, ms_network_capability, from_hex(cases[i][1]));
        const struct nas_message *command = command_for(open_with(phone, request));
        struct span replay = command->replayed_security_capability;
        assert_hex_equal(replay.data, replay.len, cases[i][2]);
        assert_false(nas_has(command, additional_security_capability));
    }
}

static void the_5g_capability_reaches_the_phone_and_the_enb(void **state)
{
    struct nas_message *request = attach_request(phone);
    nas_set(request, additional_security_capability, from_hex("f0006000"));
    struct link *link = open_with(phone, request);
    const struct nas_message *command = command_for(link);
    struct span replay = nas_get(command, additional_security_capability);
    assert_hex_equal(replay.data, replay.len, "f0006000");
    send_nas(link, security_mode_complete());
    const struct s1ap_message *setup = expect_context_setup(link).request;
    assert_int_equal(setup->security_capabilities.encryption, 0xe000);
    assert_int_equal(setup->nr_security_capabilities.integrity, 0xc000);
}

static void hash_mme_covers_a_request_that_was_not_verified(void **state)
{
    struct pdu request = plain(attach_request(phone));
    uint8_t hash[HASH_MME_LEN];
    kdf_hash_mme((struct span){request.bytes, request.len}, hash);
    const struct nas_message *command = command_for(open_with_pdu(phone, request));
    assert_true(nas_has(command, hash_mme));
    assert_memory_equal(command->hash_mme.data, hash, sizeof hash);
}

static void hash_mme_is_left_out_after_a_verified_request_or_by_configuration(void **state)
{
    go_idle(attach(phone));
    assert_false(nas_has(command_for(open_with(phone, attach_request(phone))), hash_mme));
    sim.config.omit_hash_mme = true;
    phone = phone_new();
    assert_false(nas_has(command_for(open_with(phone, attach_request(phone))), hash_mme));
}

static void complete_with_replay(struct link *link, struct pdu request)
{
    command_for(link);
    struct nas_message *complete = security_mode_complete();
    nas_set_bytes(complete, replayed_message, request.bytes, request.len);
    send_nas(link, complete);
}

static void the_replayed_request_replaces_the_one_that_was_altered(void **state)
{
    struct pdu original = plain(attach_request(phone));
    nas_set(&phone->pdn_request, apn, from_hex("03696d73"));
    struct link *link = open_with(phone, attach_request(phone));
    complete_with_replay(link, original);
    expect_attach_accept(link);
    assert_memory_equal(gateway.last[GATEWAY_CREATE_SESSION].session->apn.name, "internet", 8);
}

static void security_mode_reject_ends_the_attach(void **state)
{
    struct link *link = open_with(phone, attach_request(phone));
    command_for(link);
    send_pdu(link, plain(emm_failure(NAS_SECURITY_MODE_REJECT, EMM_CAUSE_SECURITY_MODE_REJECTED)));
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
}

static void security_mode_complete_needs_a_valid_mac(void **state)
{
    struct link *link = open_with(phone, attach_request(phone));
    command_for(link);
    send_pdu(link, plain(security_mode_complete()));
    send_pdu(link, with_bad_mac(protect(link, plain(security_mode_complete()))));
    assert_int_equal(in_use(TABLE_UES), 0);
    send_nas(link, security_mode_complete());
    expect_attach_accept(link);
}

static void a_secured_connection_discards_plain_forged_and_replayed_messages(void **state)
{
    struct link *link = attach(phone);
    struct pdu update = protect(link, plain(tau_request(phone, NAS_UPDATE_TA)));
    send_pdu(link, update);
    expect_nas(link, NAS_TAU_ACCEPT);
    send_pdu(link, update);
    send_pdu(link, plain(detach_request(phone, NAS_DETACH_EPS)));
    send_pdu(link, plain(attach_request(phone)));
    send_pdu(link, with_bad_mac(protect(link, plain(detach_request(phone, NAS_DETACH_EPS)))));
    assert_int_equal(counted(nas_integrity_failures), 4);
    assert_int_equal(in_use(TABLE_UES), 1);
}

static void a_replayed_emergency_request_is_rejected_like_any_other(void **state)
{
    struct nas_message *request = attach_request(phone);
    request->attach_type = NAS_ATTACH_EMERGENCY;
    struct pdu original = plain(request);
    struct link *link = open_with(phone, attach_request(phone));
    complete_with_replay(link, original);
    expect_esm_reject(link, ESM_CAUSE_SERVICE_NOT_SUPPORTED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(a_wrong_or_short_res_is_rejected),
        SIM_TEST(an_authentication_failure_with_no_remedy_is_rejected),
        SIM_TEST(one_synch_failure_resynchronises_the_hss),
        SIM_TEST(a_second_synch_failure_is_rejected),
        SIM_TEST(every_pair_of_algorithms_serves_a_phone),
        SIM_TEST(the_operators_order_chooses_the_algorithms),
        SIM_TEST(no_common_algorithm_is_rejected_and_eia0_is_never_one),
        SIM_TEST(exactly_the_declared_capabilities_are_replayed),
        SIM_TEST(the_5g_capability_reaches_the_phone_and_the_enb),
        SIM_TEST(hash_mme_covers_a_request_that_was_not_verified),
        SIM_TEST(hash_mme_is_left_out_after_a_verified_request_or_by_configuration),
        SIM_TEST(the_replayed_request_replaces_the_one_that_was_altered),
        SIM_TEST(security_mode_reject_ends_the_attach),
        SIM_TEST(security_mode_complete_needs_a_valid_mac),
        SIM_TEST(a_secured_connection_discards_plain_forged_and_replayed_messages),
        SIM_TEST(a_replayed_emergency_request_is_rejected_like_any_other),
    };
    return SIM_RUN(tests);
}
