/* Security mode control (TS 24.301 5.4.3). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/s1/s1.h"

enum {
    CAPABILITY_EEA,
    CAPABILITY_EIA,
};

/* The first of our algorithms that the UE has too, or -1. */
static int choose(const struct algorithm_order *order, uint8_t supported)
{
    for (unsigned i = 0; i < order->count; i++)
        if (supported & 0x80 >> order->ids[i])
            return order->ids[i];
    return -1;
}

int start_security_mode(void *context)
{
    struct step *step = context;
    struct procedure *procedure = step->procedure;
    const uint8_t *supported = procedure->request.capabilities.security;
    int eea = choose(&config_of(step)->ciphering, supported[CAPABILITY_EEA]);
    int eia = choose(&config_of(step)->integrity, supported[CAPABILITY_EIA]);
    if (eea < 0 || eia < EIA1)
        return reject_procedure(step, EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH,
                                eea < 0 ? "it has none of our ciphering algorithms"
                                        : "it has none of our integrity algorithms");
    nas_security_init(&procedure->fresh, procedure->vector.kasme, procedure->fresh.ksi, eea, eia);
    procedure->id = random_id(step);
    return send_security_mode_command(step);
}

int send_security_mode_command(void *context)
{
    struct step *step = context;
    struct procedure *procedure = step->procedure;
    const struct ue_capabilities *capabilities = &procedure->request.capabilities;
    struct nas_message command;
    nas_init(&command, NAS_SECURITY_MODE_COMMAND);
    nas_set(&command, algorithms, nas_algorithms(procedure->fresh.eea, procedure->fresh.eia));
    nas_set(&command, ksi, procedure->fresh.ksi);
    nas_set_bytes(&command, replayed_security_capability, capabilities->security,
                  capabilities->security_len);
    if (procedure->kind == PROCEDURE_ATTACH)
        nas_set(&command, imeisv_request, 1);
    if (procedure->has_hash_mme)
        nas_set_bytes(&command, hash_mme, procedure->hash_mme, sizeof procedure->hash_mme);
    if (capabilities->has_additional)
        nas_set_bytes(&command, additional_security_capability, capabilities->additional,
                      sizeof capabilities->additional);
    nas_transport(
        step, nas_seal_with(step, &command, &procedure->fresh, NAS_HEADER_INTEGRITY_NEW_CONTEXT));
    return FSM_STAY;
}

/* 5.4.3.4: HashMME did not match, so the phone sent its request again, and this copy counts. */
static bool take_replayed_request(struct step *step, struct span plain)
{
    struct nas_message request;
    if (nas_decode(plain, NAS_UPLINK, &request) != NAS_OK)
        return false;
    if (step->procedure->kind == PROCEDURE_ATTACH)
        return request.type == NAS_ATTACH_REQUEST && read_attach_request(step, &request);
    if (request.type != NAS_TAU_REQUEST)
        return false;
    read_emm_request(&request, &step->procedure->request);
    return true;
}

/* The UE of a procedure other than attach gets the new context, if it is still there. */
static bool renew_ue(struct step *step)
{
    struct ue *ue = ue_by_imsi(tables_of(step), step->procedure->imsi);
    if (!ue || !ue->registered)
        return false;
    ue->security = step->procedure->current;
    ue->must_authenticate = false;
    bind_ue(step, ue);
    return true;
}

int on_security_mode_complete(void *context)
{
    struct step *step = context;
    struct procedure *procedure = step->procedure;
    const struct nas_message *complete = &step->uplink->message;
    procedure->current = procedure->fresh;
    procedure->has_current = true;
    step->connection->secured = true;
    /* TS 33.401 7.2.5.2.3: KeNB comes from this message's COUNT, whatever follows it. */
    procedure->kenb_count = step->uplink->count;

    struct nas_identity identity;
    if (nas_mobile_identity_decode(nas_get(complete, imeisv), &identity) &&
        identity.type == NAS_IDENTITY_IMEISV)
        procedure->imeisv = identity.digits;
    if (procedure->has_hash_mme && nas_has(complete, replayed_message) &&
        !take_replayed_request(step, complete->replayed_message))
        return reject_procedure(step, EMM_CAUSE_INVALID_MANDATORY_INFORMATION,
                                "the replayed request is malformed");

    if (procedure->kind == PROCEDURE_ATTACH)
        return attach_secured(step);
    if (!renew_ue(step))
        return reject_procedure(step, EMM_CAUSE_IMPLICITLY_DETACHED, "it was detached meanwhile");
    enum procedure_kind kind = procedure->kind;
    struct emm_request request = procedure->request;
    procedure_end(step);
    if (kind == PROCEDURE_TAU)
        return accept_tau(step, &request);
    return kind == PROCEDURE_SERVICE ? accept_service(step, &request)
                                     : accept_detach(step, request.type);
}

int on_security_mode_reject(void *context)
{
    struct step *step = context;
    uint8_t cause = step->uplink->message.emm_cause;
    COUNT(step->mme, security_mode_rejects);
    log_step(step, INFO, "Security mode reject, cause %u (%s)", cause, emm_cause_name(cause));
    return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
}
