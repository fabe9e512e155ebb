#include "tests/sim/harness/steps.h"

struct enb *enb;
struct phone *phone;

struct link *open_with(struct phone *sender, const struct nas_message *message)
{
    struct link *link = link_new(sender, enb);
    send_nas(link, message);
    return link;
}

struct link *open_with_pdu(struct phone *sender, struct pdu pdu)
{
    struct link *link = link_new(sender, enb);
    send_pdu(link, pdu);
    return link;
}

void answer_identity_request(struct link *link)
{
    assert_int_equal(expect_nas(link, NAS_IDENTITY_REQUEST)->identity_type, NAS_IDENTITY_IMSI);
    send_nas(link, identity_response(link->phone));
}

void answer_challenge(struct link *link)
{
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    send_nas(link, authentication_response(link->phone));
}

void authenticate(struct link *link)
{
    answer_challenge(link);
    expect_nas(link, NAS_SECURITY_MODE_COMMAND);
    send_nas(link, security_mode_complete());
}

struct context_setup expect_context_setup(struct link *link)
{
    const struct s1ap_message *request = expect_s1ap(link, S1AP_INITIAL_CONTEXT_SETUP_REQUEST);
    uint8_t kenb[KEY256_LEN];
    kdf_kenb(link->phone->security.kasme, link->phone->kenb_count, kenb);
    assert_false(link->phone->keys_forbidden);
    assert_memory_equal(request->security_key, kenb, sizeof kenb);
    link->secured = true;
    link->erabs = listed(&request->erabs);
    struct span nas = request->erabs.items[0].nas_pdu;
    return (struct context_setup){request, nas.len > 0 ? read_nas(link, nas) : NULL};
}

void confirm_context(struct link *link)
{
    send_s1ap(link->enb, context_setup_response(link));
    assert_tunnels(link, link->erabs);
}

void assert_tunnels(const struct link *link, ebi_set ebis)
{
    for_each_ebi (ebi, ebis)
        assert_int_equal(downlink_teid(link->phone->imsi, ebi), enb_tunnel(link, ebi).teid);
}

void expect_paging(struct enb *at, const struct phone *paged)
{
    assert_true(at->inbox && at->inbox->stream == 0);
    const struct s1ap_message *paging = expect_from_mme(at, S1AP_PAGING);
    assert_int_equal(paging->paging_id.s_tmsi.m_tmsi, paged->guti.m_tmsi);
    assert_int_equal(paging->paging_id.s_tmsi.mme_code, paged->guti.gummei.mme_code);
    assert_int_equal(paging->ue_identity_index, digits_value(paged->imsi) % 1024);
}

void expect_network_detach(struct link *link, enum nas_detach_type type)
{
    assert_int_equal(expect_nas(link, NAS_DETACH_REQUEST)->detach_type, type);
    send_nas(link, emm_message(NAS_DETACH_ACCEPT));
    expect_release(link, S1AP_CAUSE_DETACH);
    assert_null(ue_by_imsi(sim.tables, link->phone->imsi));
    link->phone->registered = false;
}

void finish_update(struct link *link)
{
    assert_true(nas_has(expect_nas(link, NAS_TAU_ACCEPT), guti));
    send_nas(link, emm_message(NAS_TAU_COMPLETE));
    expect_release(link, S1AP_CAUSE_NORMAL_RELEASE);
}

const struct nas_message *expect_attach_accept(struct link *link)
{
    const struct nas_message *accept = expect_context_setup(link).nas;
    assert_true(accept && accept->type == NAS_ATTACH_ACCEPT);
    return accept;
}

void complete_attach(struct link *link)
{
    send_nas(link, attach_complete());
    link->phone->registered = true;
    expect_nas(link, NAS_EMM_INFORMATION);
}

void finish_attach(struct link *link)
{
    authenticate(link);
    expect_attach_accept(link);
    complete_attach(link);
    confirm_context(link);
}

struct link *attach_until_secured(struct phone *sender)
{
    struct link *link = open_with(sender, attach_request(sender));
    authenticate(link);
    return link;
}

struct link *attach_until_accept(struct phone *sender)
{
    struct link *link = attach_until_secured(sender);
    expect_attach_accept(link);
    return link;
}

struct link *attach(struct phone *sender)
{
    struct link *link = open_with(sender, attach_request(sender));
    finish_attach(link);
    return link;
}

void go_idle(struct link *link)
{
    struct s1ap_message *request = ue_message(link, S1AP_UE_CONTEXT_RELEASE_REQUEST);
    send_s1ap(link->enb, with_cause(request, S1AP_CAUSE_USER_INACTIVITY));
    expect_release(link, S1AP_CAUSE_USER_INACTIVITY);
}

struct link *resume(struct phone *sender)
{
    struct link *link = open_with_pdu(sender, service_request(sender));
    assert_null(expect_context_setup(link).nas);
    confirm_context(link);
    return link;
}

void expect_release(struct link *link, enum s1ap_cause cause)
{
    assert_int_equal(expect_s1ap(link, S1AP_UE_CONTEXT_RELEASE_COMMAND)->cause, cause);
    send_s1ap(link->enb, ue_message(link, S1AP_UE_CONTEXT_RELEASE_COMPLETE));
}

void expect_reject(struct link *link, enum nas_type type, enum emm_cause cause)
{
    const struct nas_message *reject = expect_nas(link, type);
    assert_int_equal(reject->emm_cause, cause);
    assert_int_equal(nas_has(reject, t3346), cause == EMM_CAUSE_CONGESTION);
    expect_release(link, S1AP_CAUSE_NORMAL_RELEASE);
}

void expect_esm_reject(struct link *link, enum esm_cause cause)
{
    const struct nas_message *reject = expect_nas(link, NAS_ATTACH_REJECT);
    assert_int_equal(reject->emm_cause, EMM_CAUSE_ESM_FAILURE);
    const struct nas_message *esm = enclosed(reject, NAS_PDN_CONNECTIVITY_REJECT);
    assert_int_equal(esm->esm_cause, cause);
    assert_int_equal(esm->pti, link->phone->pdn_request.pti);
    expect_release(link, S1AP_CAUSE_NORMAL_RELEASE);
}

static struct span radio_capability(size_t len)
{
    /* The first bit selects a future extension (TS 36.331 10.2.2), so any bytes may follow. */
    static uint8_t bytes[S1AP_MAX_PDU] = {0x80};
    for (size_t i = 1; i < len; i++)
        bytes[i] = (uint8_t)mix64(len + i);
    return (struct span){bytes, len};
}

void send_radio_capability(struct link *link, size_t len)
{
    struct s1ap_message *indication = ue_message(link, S1AP_UE_CAPABILITY_INFO_INDICATION);
    S1AP_SET(indication, radio_capability, radio_capability(len));
    send_s1ap(link->enb, indication);
}

void assert_radio_capability(const struct s1ap_message *request, size_t len)
{
    assert_int_equal(S1AP_HAS(request, radio_capability) ? request->radio_capability.len : 0, len);
    if (len > 0)
        assert_memory_equal(request->radio_capability.data, radio_capability(len).data, len);
}

/* Unprotected, so that it works whatever a test has done to the phone's keys. */
void switch_everyone_off(void)
{
    enb = enb_ready();
    for (unsigned i = 0; phone_at(i); i++) {
        struct phone *leaving = phone_at(i);
        if (!leaving->registered)
            continue;
        leaving->has_security = false;
        struct link *link = open_with(leaving, detach_request(leaving, NAS_DETACH_EPS));
        authenticate(link);
        expect_nas(link, NAS_DETACH_ACCEPT);
        expect_release(link, S1AP_CAUSE_DETACH);
    }
}
