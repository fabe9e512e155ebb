/* PDN connectivity (TS 24.301 6.5.1, TS 23.401 5.10.2): for an attach, and for later PDNs. */
#include "lib/mme/esm/esm.h"

/* TS 24.007 11.2.3.1a */
#define PTI_UNASSIGNED 0
#define PTI_RESERVED 255
/* 9.9.4.10: the network reads it as IPv6. */
#define PDN_TYPE_UNUSED 4

enum esm_cause check_esm_header(uint8_t pti, uint8_t ebi)
{
    if (pti == PTI_UNASSIGNED || pti == PTI_RESERVED)
        return ESM_CAUSE_INVALID_PTI;
    return ebi != 0 ? ESM_CAUSE_INVALID_EBI : 0;
}

static const char *format_addresses(const struct pdn_address *address, char text[2 * IP_TEXT_SIZE])
{
    struct ip_addr v4 = ip_from_v4(load_be32(address->ipv4));
    struct ip_addr v6 = {IP_V6};
    memcpy(v6.bytes, address->ipv6, sizeof v6.bytes);
    size_t len = strlen(ip_format(address->type & PDN_IPV4 ? &v4 : &v6, text));
    if (address->type == PDN_IPV4V6) {
        text[len] = ' ';
        ip_format(&v6, text + len + 1);
    }
    return text;
}

void log_pdn(const struct step *step, const char *what, const struct bearer *bearer)
{
    char text[2 * IP_TEXT_SIZE];
    log_step(step, INFO, "%s, APN %.*s, address %s", what, bearer->pdn.apn.len,
             bearer->pdn.apn.name, format_addresses(&bearer->pdn.address, text));
}

static void keep_pco(struct pdn_request *request, struct span pco, bool extended)
{
    request->pco_is_extended = extended;
    request->pco_len = pco.len <= sizeof request->pco ? (uint16_t)pco.len : 0;
    if (request->pco_len > 0)
        memcpy(request->pco, pco.data, pco.len);
}

void read_pdn_options(const struct nas_message *esm, struct pdn_request *request)
{
    /* Modems ask for the default APN with an empty name, too. */
    struct span apn = nas_get(esm, apn);
    if (apn.len > 1)
        request->apn_unreadable = !apn_decode(apn, &request->apn);
    if (nas_has(esm, extended_pco))
        keep_pco(request, esm->extended_pco, true);
    else if (nas_has(esm, pco))
        keep_pco(request, esm->pco, false);
}

void read_pdn_request(const struct nas_message *esm, struct pdn_request *request)
{
    memset(request, 0, offsetof(struct pdn_request, pco));
    request->pti = esm->pti;
    request->ebi = esm->ebi;
    request->pdn_type = esm->pdn_type & NAS_VALUE_MASK;
    if (request->pdn_type == PDN_TYPE_UNUSED)
        request->pdn_type = PDN_IPV6;
    request->information_deferred = nas_get(esm, esm_information_transfer) & 1;
    read_pdn_options(esm, request);
}

/* An empty name asks for the default. The wildcard's own name is empty too. */
static const struct apn_profile *find_profile(const struct subscription *subscription,
                                              const struct apn *apn)
{
    const struct apn_profile *wildcard = NULL;
    for (unsigned i = 0; i < subscription->profile_count; i++) {
        const struct apn_profile *profile = &subscription->profiles[i];
        if (profile->apn.len == 0)
            wildcard = apn->len > 0 ? profile : NULL;
        else if (apn->len == 0 || apn_equal(apn, &profile->apn))
            return profile;
    }
    return wildcard;
}

/* Leaves the APN to use in the request. */
static const struct apn_profile *choose_profile(const struct step *step,
                                                const struct subscription *subscription,
                                                struct pdn_request *request)
{
    const struct apn_profile *profile =
        request->apn_unreadable ? NULL : find_profile(subscription, &request->apn);
    /* Only for an attach: a phone that asked for IMS must not be handed the internet. */
    if (!profile && config_of(step)->apn_fallback && !step->ue->registered) {
        request->apn = config_of(step)->fallback_apn;
        profile = find_profile(subscription, &request->apn);
    }
    if (!profile)
        log_step(step, INFO, "it asks for the APN \"%.*s\"", request->apn.len, request->apn.name);
    else if (profile->apn.len > 0)
        request->apn = profile->apn;
    return profile;
}

/* Why a UE cannot have what it asked for, when `allowed` is one family (6.2.2). */
static enum esm_cause only_family(uint8_t allowed)
{
    return allowed == PDN_IPV4 ? ESM_CAUSE_IPV4_ONLY : ESM_CAUSE_IPV6_ONLY;
}

static bool is_connected_to(const struct step *step, const struct apn *apn, uint8_t pdn_type)
{
    for_each_ebi (ebi, step->ue->defaults) {
        const struct pdn *pdn = &bearer_of(step, ebi)->pdn;
        if (pdn->address.type & pdn_type && apn_equal(&pdn->apn, apn))
            return true;
    }
    return false;
}

static bool send_create_session(const struct step *step, const struct bearer *bearer,
                                const struct apn_profile *profile,
                                const struct pdn_request *request, enum asker asker)
{
    struct gateway_session session = {
        .msisdn = step->ue->msisdn,
        .imeisv = step->ue->imeisv,
        .apn = request->apn,
        .apn_verified = profile->apn.len > 0,
        .address = bearer->pdn.address,
        /* Some HSSs leave it out, and a gateway needs one. */
        .ambr = profile->ambr.uplink || profile->ambr.downlink ? profile->ambr
                                                               : step->ue->subscribed_ambr,
        .pgw.addr = profile->pgw,
    };
    struct gateway_bearer wanted = {.ebi = bearer->ebi, .qos = profile->qos};
    struct gateway_message message = gateway_request(step->ue, GATEWAY_CREATE_SESSION);
    message.token = await_answer(step, asker);
    message.ebi = bearer->ebi;
    message.has_location = true;
    message.pco = (struct span){request->pco, request->pco_len};
    message.pco_is_extended = request->pco_is_extended;
    message.session = &session;
    message.bearer_count = 1;
    message.bearers = &wanted;
    return gateway_send(step->mme, &message);
}

struct refusal create_session(const struct step *step, const struct subscription *subscription,
                              struct pdn_request *request, enum asker asker, unsigned *ebi)
{
    *ebi = 0;
    const struct apn_profile *profile = choose_profile(step, subscription, request);
    if (!profile)
        return (struct refusal){ESM_CAUSE_UNKNOWN_APN, "the APN is not subscribed"};
    if (request->pdn_type < PDN_IPV4 || request->pdn_type > PDN_IPV4V6)
        return (struct refusal){ESM_CAUSE_UNKNOWN_PDN_TYPE, "the PDN type is not IP"};
    /* IPv4v6 is the two other values together. */
    uint8_t pdn_type = request->pdn_type & profile->pdn_type;
    if (!pdn_type)
        return (struct refusal){only_family(profile->pdn_type), "the PDN type is not subscribed"};
    if (pdn_type == PDN_IPV4V6 && profile->single_family) {
        pdn_type = PDN_IPV4;
        request->esm_cause = ESM_CAUSE_SINGLE_ADDRESS_ONLY;
    }
    if (is_connected_to(step, &request->apn, pdn_type))
        return (struct refusal){ESM_CAUSE_MULTIPLE_PDNS_NOT_ALLOWED, "it has that PDN already"};
    struct bearer *bearer = bearer_allocate(step, 0);
    if (!bearer)
        return (struct refusal){ESM_CAUSE_TOO_MANY_BEARERS, "it has no free bearer"};
    *ebi = bearer->ebi;
    bearer->pdn.apn = request->apn;
    bearer->pdn.context_id = profile->context_id;
    bearer->pdn.address = profile->static_address;
    bearer->pdn.address.type = pdn_type;
    if (!send_create_session(step, bearer, profile, request, asker))
        return (struct refusal){ESM_CAUSE_INSUFFICIENT_RESOURCES, "the gateway's queue is full"};
    return (struct refusal){0};
}

/* TS 29.274 annex C. */
static struct refusal refusal_for(enum gateway_result result)
{
    switch (result) {
    case GATEWAY_UNKNOWN_APN:
        return (struct refusal){ESM_CAUSE_UNKNOWN_APN, "the gateway does not know the APN"};
    case GATEWAY_PDN_TYPE_NOT_SUPPORTED:
        return (struct refusal){ESM_CAUSE_UNKNOWN_PDN_TYPE, "the gateway lacks the PDN type"};
    case GATEWAY_NO_ADDRESS:
        return (struct refusal){ESM_CAUSE_INSUFFICIENT_RESOURCES, "the gateway has no address"};
    case GATEWAY_NO_RESOURCES:
        return (struct refusal){ESM_CAUSE_INSUFFICIENT_RESOURCES, "the gateway has no room"};
    case GATEWAY_AUTHENTICATION_FAILED:
        return (struct refusal){ESM_CAUSE_AUTHENTICATION_FAILED,
                                "the gateway refuses its password"};
    case GATEWAY_CONTEXT_NOT_FOUND:
        return (struct refusal){ESM_CAUSE_NETWORK_FAILURE, "the gateway lost the session"};
    case GATEWAY_UNAVAILABLE:
        return (struct refusal){ESM_CAUSE_NETWORK_FAILURE, "the gateway failed"};
    default:
        return (struct refusal){ESM_CAUSE_REJECTED_BY_GATEWAY, "the gateway refuses"};
    }
}

enum esm_cause esm_cause_for(enum gateway_result result)
{
    return refusal_for(result).cause;
}

static bool is_complete(const struct gateway_message *answer)
{
    return answer->session && answer->session->address.type >= PDN_IPV4 &&
           answer->session->address.type <= PDN_IPV4V6 && answer->bearer_count > 0 &&
           answer->bearers[0].result == GATEWAY_ACCEPTED &&
           ip_len(&answer->bearers[0].sgw_s1u.addr);
}

struct refusal take_session(const struct step *step, struct pdn_request *request, unsigned ebi)
{
    const struct gateway_message *answer = step->gateway;
    struct ue *ue = step->ue;
    if (answer->result != GATEWAY_ACCEPTED)
        return refusal_for(answer->result);
    if (!is_complete(answer)) {
        COUNT(step->mme, peer_failures);
        delete_session(step->mme, ue->imsi, answer->sgw, ebi, false);
        return refusal_for(GATEWAY_UNAVAILABLE);
    }
    if (!ue->active) {
        ue->has_restart_counter = answer->has_restart_counter;
        ue->restart_counter = answer->restart_counter;
    }
    ue->sgw = answer->sgw;
    struct bearer *bearer = bearer_of(step, ebi);
    bearer->qos = answer->bearers[0].qos;
    bearer->sgw_s1u = answer->bearers[0].sgw_s1u;
    bearer->pgw_s5u = answer->bearers[0].pgw_s5u;
    bearer->pdn.address = answer->session->address;
    bearer->pdn.ambr = answer->session->ambr;
    bearer->pdn.pgw = answer->session->pgw;
    if (!request->esm_cause && bearer->pdn.address.type != request->pdn_type)
        request->esm_cause = only_family(bearer->pdn.address.type);
    keep_pco(request, answer->pco, answer->pco_is_extended);
    return (struct refusal){0};
}

void send_pdn_reject(const struct step *step, uint8_t pti, struct refusal refusal)
{
    COUNT(step->mme, pdn_rejects);
    log_step(step, INFO, "PDN connectivity reject, cause %u (%s): %s", refusal.cause,
             esm_cause_name(refusal.cause), refusal.reason);
    struct nas_message reject;
    nas_init_esm(&reject, NAS_PDN_CONNECTIVITY_REJECT, 0, pti);
    nas_set(&reject, esm_cause, refusal.cause);
    /* 6.5.1.4.3: or a phone with no IMS subscription asks every few seconds. */
    bool for_good =
        refusal.cause == ESM_CAUSE_UNKNOWN_APN || refusal.cause == ESM_CAUSE_SERVICE_NOT_SUPPORTED;
    if (for_good && config_of(step)->t3396_s)
        nas_set(&reject, back_off_timer, nas_back_off_encode(config_of(step)->t3396_s));
    nas_send(step, &reject);
}
