/* The default bearer: from ESM information to the tunnel between eNB and gateway. */
#include "lib/mme/actions.h"

void read_pdn_options(const struct nas_message *esm, struct pdn_request *request)
{
    /* Modems ask for the default APN with an empty name, too. */
    struct span apn = nas_get(esm, apn);
    if (apn.len > 1)
        request->apn_unreadable = !apn_decode(apn, &request->apn);
    struct span pco = nas_get(esm, pco);
    if (pco.len > 0 && pco.len <= sizeof request->pco) {
        memcpy(request->pco, pco.data, pco.len);
        request->pco_len = (uint8_t)pco.len;
    }
}

/* TS 24.301 6.6.1.2 */
int send_esm_information_request(void *context)
{
    struct step *step = context;
    struct nas_message request;
    nas_init_esm(&request, NAS_ESM_INFORMATION_REQUEST, 0, step->procedure->pdn.pti);
    nas_send(step, &request);
    return FSM_STAY;
}

int on_esm_information_response(void *context)
{
    struct step *step = context;
    const struct nas_message *response = &step->uplink->message;
    if (response->pti != step->procedure->pdn.pti) {
        COUNT(step->mme, unexpected_messages); /* 7.3.1 */
        return FSM_STAY;
    }
    read_pdn_options(response, &step->procedure->pdn);
    return ST_UPDATING_LOCATION;
}

int on_no_esm_information(void *context)
{
    return reject_attach_for_esm(context, ESM_CAUSE_INFORMATION_NOT_RECEIVED,
                                 "no ESM Information Response came");
}

int update_location(void *context)
{
    struct step *step = context;
    struct hss_request request = {
        .procedure = HSS_UPDATE_LOCATION,
        .imsi = step->ue->imsi,
        .initial_attach = true,
    };
    return ask_hss(step, &request) ? FSM_STAY : reject_for_lack_of_room(step, PROCEDURE_ATTACH);
}

static const struct apn_profile *find_profile(const struct subscription *subscription,
                                              const struct pdn_request *request)
{
    if (request->apn_unreadable)
        return NULL;
    for (unsigned i = 0; i < subscription->profile_count; i++)
        if (request->apn.len == 0 || apn_equal(&request->apn, &subscription->profiles[i].apn))
            return &subscription->profiles[i];
    return NULL;
}

/* Why a UE cannot have what it asked for, when `allowed` is one family (TS 24.301 6.2.2). */
static enum esm_cause only_family(uint8_t allowed)
{
    return allowed == PDN_IPV4 ? ESM_CAUSE_IPV4_ONLY : ESM_CAUSE_IPV6_ONLY;
}

static int create_session(struct step *step, const struct apn_profile *profile, uint8_t pdn_type)
{
    const struct ue *ue = step->ue;
    const struct pdn_request *asked = &step->procedure->pdn;
    struct gateway_request request = {
        .procedure = GATEWAY_CREATE_SESSION,
        .imsi = ue->imsi,
        .ebi = EBI_FIRST,
        .create =
            {
                .mme_teid = ue->s11_teid,
                .msisdn = ue->msisdn,
                .imeisv = ue->imeisv,
                .tai = ue->tai,
                .ecgi = ue->ecgi,
                .apn = profile->apn,
                .address.type = pdn_type,
                .qos = profile->qos,
                .ambr = profile->ambr,
                .pco = {asked->pco, asked->pco_len},
            },
    };
    memcpy(request.create.address.ipv4, profile->static_ipv4, sizeof profile->static_ipv4);
    return ask_gateway(step, &request) ? ST_CREATING_SESSION
                                       : reject_for_lack_of_room(step, PROCEDURE_ATTACH);
}

int on_subscription(void *context)
{
    struct step *step = context;
    if (step->hss->result != HSS_SUCCESS)
        return reject_for_hss(step, step->hss->result);
    const struct subscription *subscription = &step->hss->subscription;
    const struct pdn_request *asked = &step->procedure->pdn;
    const struct apn_profile *profile = find_profile(subscription, asked);
    if (!profile) {
        log_step(step, INFO, "it asks for the APN \"%.*s\"", asked->apn.len, asked->apn.name);
        return reject_attach_for_esm(step, ESM_CAUSE_UNKNOWN_APN, "the APN is not subscribed");
    }
    if (asked->pdn_type < PDN_IPV4 || asked->pdn_type > PDN_IPV4V6)
        return reject_attach_for_esm(step, ESM_CAUSE_UNKNOWN_PDN_TYPE, "the PDN type is not IP");
    /* IPv4v6 is the two other values together. */
    uint8_t pdn_type = asked->pdn_type & profile->pdn_type;
    if (!pdn_type)
        return reject_attach_for_esm(step, only_family(profile->pdn_type),
                                     "the PDN type is not subscribed");
    step->ue->msisdn = subscription->msisdn;
    step->ue->subscribed_ambr = subscription->ambr;
    step->ue->pdn.apn = profile->apn;
    return create_session(step, profile, pdn_type);
}

int on_session_created(void *context)
{
    static const struct {
        enum esm_cause cause;
        const char *reason;
    } failures[] = {
        [GATEWAY_CONTEXT_NOT_FOUND] = {ESM_CAUSE_NETWORK_FAILURE, "the gateway lost the session"},
        [GATEWAY_UNKNOWN_APN] = {ESM_CAUSE_UNKNOWN_APN, "the gateway does not know the APN"},
        [GATEWAY_PDN_TYPE_NOT_SUPPORTED] = {ESM_CAUSE_UNKNOWN_PDN_TYPE,
                                            "the gateway lacks the PDN type"},
        [GATEWAY_NO_ADDRESS] = {ESM_CAUSE_INSUFFICIENT_RESOURCES, "the gateway has no address"},
        [GATEWAY_UNAVAILABLE] = {ESM_CAUSE_NETWORK_FAILURE, "the gateway failed"},
    };
    struct step *step = context;
    const struct gateway_answer *answer = step->gateway;
    if (answer->result != GATEWAY_ACCEPTED)
        return reject_attach_for_esm(step, failures[answer->result].cause,
                                     failures[answer->result].reason);
    step->ue->pdn.ebi = answer->ebi;
    step->ue->pdn.session = answer->session;

    struct pdn_request *asked = &step->procedure->pdn;
    if (answer->session.address.type != asked->pdn_type)
        asked->esm_cause = only_family(answer->session.address.type);
    asked->pco_len = answer->pco.len <= sizeof asked->pco ? (uint8_t)answer->pco.len : 0;
    if (asked->pco_len > 0)
        memcpy(asked->pco, answer->pco.data, asked->pco_len);
    return ST_ACCEPTING_ATTACH;
}

/* TS 23.401 4.7.3: the sum of the APN-AMBRs, up to the subscribed UE-AMBR. */
static struct bit_rates ue_ambr(const struct ue *ue)
{
    return (struct bit_rates){
        .uplink = min_size(ue->pdn.session.ambr.uplink, ue->subscribed_ambr.uplink),
        .downlink = min_size(ue->pdn.session.ambr.downlink, ue->subscribed_ambr.downlink),
    };
}

/* NAS has a bit for algorithm 0, and S1AP has none. */
static struct s1ap_security_capabilities s1ap_capabilities(uint8_t ciphering, uint8_t integrity)
{
    return (struct s1ap_security_capabilities){(uint16_t)(ciphering << 9),
                                               (uint16_t)(integrity << 9)};
}

void set_up_context(struct step *step, uint32_t uplink_count, struct span nas)
{
    const struct ue *ue = step->ue;
    const struct ue_capabilities *capabilities = &ue->capabilities;
    struct s1ap_message *request = s1ap_begin(step, S1AP_INITIAL_CONTEXT_SETUP_REQUEST);
    S1AP_SET(request, ue_ambr, ue_ambr(ue));
    struct s1ap_erab *erab = S1AP_ADD_ERAB(request, erabs, ue->pdn.ebi);
    erab->qos = ue->pdn.session.qos;
    erab->tunnel = ue->pdn.session.sgw_s1u;
    erab->nas_pdu = nas;
    S1AP_SET(request, security_capabilities,
             s1ap_capabilities(capabilities->security[0], capabilities->security[1]));
    if (capabilities->has_additional)
        S1AP_SET(request, nr_security_capabilities,
                 s1ap_capabilities(capabilities->additional[0], capabilities->additional[2]));
    kdf_kenb(ue->security.kasme, uplink_count, *S1AP_PUT(request, security_key));
    if (ue->radio_capability.len > 0)
        S1AP_SET(request, radio_capability,
                 blob_load(tables_of(step), &ue->radio_capability, step->mme->blob));
    s1ap_send(step->mme, step->connection->enb, request);
}

static bool note_enb_tunnel(struct step *step)
{
    const struct s1ap_erabs *erabs = &step->s1ap->erabs;
    for (unsigned i = 0; i < erabs->count; i++) {
        if (erabs->items[i].id == step->ue->pdn.ebi) {
            step->ue->pdn.enb_s1u = erabs->items[i].tunnel;
            step->connection->context_ready = true;
            return true;
        }
    }
    return false;
}

int on_context_setup_failure(void *context)
{
    struct step *step = context;
    COUNT(step->mme, context_setup_failures);
    log_step(step, INFO, "Initial Context Setup failed: %s",
             S1AP_HAS(step->s1ap, cause) ? s1ap_cause_name(step->s1ap->cause)
                                         : "the default bearer was not set up");
    return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
}

/* Modify Bearer waits for Attach Complete too (TS 23.401 5.3.2.1 step 23). */
int on_context_during_attach(void *context)
{
    return note_enb_tunnel(context) ? FSM_STAY : on_context_setup_failure(context);
}

int on_context_set_up(void *context)
{
    return note_enb_tunnel(context) ? ST_MODIFYING_BEARER : on_context_setup_failure(context);
}

int modify_bearer(void *context)
{
    struct step *step = context;
    struct ue *ue = step->ue;
    struct gateway_request request = {
        .procedure = GATEWAY_MODIFY_BEARER,
        .imsi = ue->imsi,
        .sgw_teid = ue->pdn.session.sgw_teid,
        .ebi = ue->pdn.ebi,
        .enb_s1u = ue->pdn.enb_s1u,
    };
    if (!ask_gateway(step, &request))
        return release(step, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    ue->access_bearers = true;
    ue_changed(tables_of(step), ue);
    return FSM_STAY;
}

int on_bearer_modified(void *context)
{
    struct step *step = context;
    if (step->gateway->result == GATEWAY_ACCEPTED)
        return ST_CONNECTED;
    COUNT(step->mme, peer_failures);
    log_step(step, WARN, "the gateway refused Modify Bearer");
    /* The phone's next request is then rejected, and it attaches again. */
    if (step->gateway->result == GATEWAY_CONTEXT_NOT_FOUND)
        remove_ue(step, step->ue);
    return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
}

/* TS 23.401 5.11.2. Without the copy, the eNB simply asks the phone again. */
int on_ue_capability(void *context)
{
    struct step *step = context;
    struct span capability = step->s1ap->radio_capability;
    if (step->ue)
        blob_free(tables_of(step), &step->ue->radio_capability);
    if (!step->ue || capability.len > MAX_RADIO_CAPABILITY ||
        !blob_store(tables_of(step), shard_of_step(step), &step->ue->radio_capability, capability))
        COUNT(step->mme, radio_capabilities_not_stored);
    return FSM_STAY;
}
