/* S1 release, the service request (TS 24.301 5.6.1), and the radio capability. */
#include "tests/sim/harness/steps.h"

static void expect_identity_unknown(struct pdu request)
{
    expect_reject(open_with_pdu(phone, request), NAS_SERVICE_REJECT, EMM_CAUSE_UE_IDENTITY_UNKNOWN);
}

static void resume_with_capability(size_t len)
{
    struct link *link = open_with_pdu(phone, service_request(phone));
    assert_radio_capability(expect_context_setup(link).request, len);
    go_idle(link);
}

static void release_removes_the_tunnel_and_a_service_request_restores_it(void **state)
{
    go_idle(attach(phone));
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), 0);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
    enb = enb_ready();
    resume(phone);
}

static void kenb_follows_the_count_across_lost_requests_and_wraps(void **state)
{
    go_idle(attach(phone));
    for (unsigned lost = 0; lost < 32; lost++) {
        phone->security.next_count[LINK_UPLINK] += lost;
        go_idle(resume(phone));
    }
    assert_true(phone->kenb_count > 512);
}

static void a_count_near_its_end_brings_new_keys(void **state)
{
    go_idle(attach(phone));
    phone->security.next_count[LINK_UPLINK] = NAS_COUNT_LIMIT - 100;
    ue_by_imsi(sim.tables, phone->imsi)->security.next_count[LINK_UPLINK] = NAS_COUNT_LIMIT - 100;
    struct link *link = open_with_pdu(phone, service_request(phone));
    authenticate(link);
    expect_context_setup(link);
    assert_int_equal(phone->kenb_count, 0);
}

static void a_replayed_or_forged_request_leaves_the_real_connection_alone(void **state)
{
    go_idle(attach(phone));
    struct phone earlier = *phone;
    struct link *link = resume(phone);
    expect_identity_unknown(service_request(&earlier));
    expect_identity_unknown(with_bad_mac(service_request(&earlier)));
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), link->enb_ue_id);
    go_idle(link);
    resume(phone);
}

static void an_unknown_or_absent_s_tmsi_gets_cause_9(void **state)
{
    go_idle(attach(phone));
    struct guti guti = phone->guti;
    phone->guti.m_tmsi ^= 1U << 31;
    expect_identity_unknown(service_request(phone));
    phone->guti = guti;
    phone->guti.gummei.mme_code++;
    expect_identity_unknown(service_request(phone));
    phone->guti = guti;
    phone->has_guti = false;
    expect_identity_unknown(service_request(phone));
    phone->has_guti = true;
}

static void a_second_connection_supersedes_the_first(void **state)
{
    struct link *old = attach(phone);
    enb = enb_ready();
    struct link *link = resume(phone);
    assert_int_not_equal(link->mme_ue_id, old->mme_ue_id);
    send_s1ap(old->enb, with_cause(ue_message(old, S1AP_UE_CONTEXT_RELEASE_REQUEST),
                                   S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST));
    expect_release(old, S1AP_CAUSE_NORMAL_RELEASE);
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), link->enb_ue_id);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 1);
}

static void a_context_setup_without_the_default_bearer_leaves_the_phone_idle(void **state)
{
    go_idle(attach(phone));
    struct link *link = open_with_pdu(phone, service_request(phone));
    expect_context_setup(link);
    struct s1ap_message *response = context_setup_response(link);
    response->erabs.items[0].id++;
    send_s1ap(enb, response);
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
    resume(phone);
}

static void a_radio_capability_of_any_size_comes_back_unchanged(void **state)
{
    const size_t sizes[] = {2, 127, 128, 5000, 16383, 16384, 16385, 32768, 49152};
    go_idle(attach(phone));
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        struct link *link = resume(phone);
        send_radio_capability(link, sizes[i]);
        go_idle(link);
        resume_with_capability(sizes[i]);
    }
}

static void a_new_attach_forgets_the_radio_capability(void **state)
{
    struct link *link = attach_until_accept(phone);
    send_radio_capability(link, 3000);
    complete_attach(link);
    go_idle(link);
    resume_with_capability(3000);
    go_idle(attach(phone));
    resume_with_capability(0);
}

static void a_connection_whose_id_the_enb_has_reused_ends_with_no_command(void **state)
{
    struct link *old = attach(phone);
    struct link *link = link_new(phone, enb);
    link->enb_ue_id = old->enb_ue_id;
    send_pdu(link, service_request(phone));
    expect_context_setup(link);
    confirm_context(link);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 1);
}

static void a_radio_capability_too_large_to_keep_still_ends_the_one_before(void **state)
{
    struct link *link = attach(phone);
    send_radio_capability(link, 3000);
    send_radio_capability(link, 60000);
    assert_int_equal(counted(radio_capabilities_not_stored), 1);
    go_idle(link);
    resume_with_capability(0);
}

static struct nas_message *cs_fallback_request(void)
{
    struct nas_message *request = emm_message(NAS_EXTENDED_SERVICE_REQUEST);
    nas_set(request, service_type, NAS_SERVICE_ORIGINATING_CSFB);
    nas_set(request, ksi, phone->security.ksi);
    nas_set(request, mobile_identity, from_hex("f401020304"));
    return request;
}

static void cs_fallback_and_sms_are_refused_alone(void **state)
{
    struct link *link = attach(phone);
    send_nas(link, cs_fallback_request());
    assert_int_equal(expect_nas(link, NAS_SERVICE_REJECT)->emm_cause,
                     EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE);
    send_pdu(link, protect(link, pdu_from_hex("0763020904")));
    expect_nas(link, NAS_EMM_STATUS);
    assert_tunnels(link, link->erabs);
    go_idle(link);
    expect_reject(open_with(phone, cs_fallback_request()), NAS_SERVICE_REJECT,
                  EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE);
    resume(phone);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(release_removes_the_tunnel_and_a_service_request_restores_it),
        SIM_TEST(kenb_follows_the_count_across_lost_requests_and_wraps),
        SIM_TEST(a_count_near_its_end_brings_new_keys),
        SIM_TEST(a_replayed_or_forged_request_leaves_the_real_connection_alone),
        SIM_TEST(an_unknown_or_absent_s_tmsi_gets_cause_9),
        SIM_TEST(a_second_connection_supersedes_the_first),
        SIM_TEST(a_context_setup_without_the_default_bearer_leaves_the_phone_idle),
        SIM_TEST(a_radio_capability_of_any_size_comes_back_unchanged),
        SIM_TEST(a_new_attach_forgets_the_radio_capability),
        SIM_TEST(a_connection_whose_id_the_enb_has_reused_ends_with_no_command),
        SIM_TEST(a_radio_capability_too_large_to_keep_still_ends_the_one_before),
        SIM_TEST(cs_fallback_and_sms_are_refused_alone),
    };
    return SIM_RUN(tests);
}
