/* Identification (TS 24.301 5.4.4) and EPS authentication (5.4.2). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/s1/s1.h"
#include "lib/security/aka.h"

/* 5.4.2.7 e: some HSSs never resynchronise. */
#define MAX_SYNCH_FAILURES 2

bool uplink_is_trusted(const struct uplink *uplink)
{
    return uplink->verified && !uplink->sender->must_authenticate &&
           !nas_security_close_to_wrap(&uplink->sender->security);
}

void note_request(struct step *step)
{
    struct procedure *procedure = step->procedure;
    /* 5.4.3.2: the phone can then tell whether its request was altered on the way. */
    procedure->has_hash_mme =
        !step->uplink->verified && !config_of(step)->omit_hash_mme &&
        (procedure->kind == PROCEDURE_ATTACH || procedure->kind == PROCEDURE_TAU);
    if (procedure->has_hash_mme)
        kdf_hash_mme(step->uplink->plain, procedure->hash_mme);
}

int authenticate_sender(struct step *step, enum procedure_kind kind)
{
    const struct ue *sender = step->uplink->sender;
    if (!procedure_begin(step, kind))
        return reject_for_lack_of_room(step, kind);
    struct procedure *procedure = step->procedure;
    procedure->imsi = sender->imsi;
    procedure->request = sender_request(step->uplink);
    /* To read ciphered answers with. The connection is not secured, so it protects nothing. */
    procedure->current = sender->security;
    procedure->has_current = true;
    note_request(step);
    return ST_FETCHING_VECTOR;
}

int send_identity_request(void *context)
{
    struct step *step = context;
    if (step->connection->fsm.retransmissions == 0)
        COUNT(step->mme, identity_requests);
    struct nas_message request;
    nas_init(&request, NAS_IDENTITY_REQUEST);
    nas_set(&request, identity_type, NAS_IDENTITY_IMSI);
    nas_send(step, &request);
    return FSM_STAY;
}

int on_identity_response(void *context)
{
    struct step *step = context;
    struct nas_identity identity;
    if (!nas_mobile_identity_decode(step->uplink->message.mobile_identity, &identity) ||
        identity.type != NAS_IDENTITY_IMSI || !imsi_valid(identity.digits))
        return reject_procedure(step, EMM_CAUSE_INVALID_MANDATORY_INFORMATION,
                                "the Identity Response has no IMSI");
    step->procedure->imsi = identity.digits;
    return ST_FETCHING_VECTOR;
}

int request_vector(void *context)
{
    struct step *step = context;
    struct procedure *procedure = step->procedure;
    uint8_t refusal = access_rule_for(config_of(step), procedure->imsi)->reject_cause;
    if (refusal) {
        COUNT(step->mme, access_denied);
        return reject_procedure(step, refusal, "access control refuses its IMSI");
    }
    if (shard_of_imsi(procedure->imsi) != shard_of_step(step))
        return hand_on(step);
    struct hss_message request = {
        .token = await_answer(step, ASKER_CONNECTION),
        .imsi = procedure->imsi,
        .procedure = HSS_AUTHENTICATION_INFO,
        .visited_plmn = step->connection->tai.plmn,
    };
    if (procedure->resynchronise) {
        procedure->resynchronise = false;
        request.resynchronise = true;
        memcpy(request.rand, procedure->vector.rand, sizeof request.rand);
        memcpy(request.auts, procedure->auts, sizeof request.auts);
    }
    return hss_send(step->mme, &request) ? FSM_STAY
                                         : reject_for_lack_of_room(step, procedure->kind);
}

int on_vector(void *context)
{
    struct step *step = context;
    if (step->hss->result != HSS_SUCCESS)
        return reject_for_hss(step, step->hss->result);
    struct procedure *procedure = step->procedure;
    procedure->vector = *step->hss->vector;
    /* 5.4.2.2: another KSI than that of the context which the phone has. */
    procedure->fresh.ksi =
        procedure->request.ksi == NAS_KSI_NONE ? 0 : (procedure->request.ksi + 1) % NAS_KSI_NONE;
    COUNT(step->mme, authentications);
    return ST_AUTHENTICATING;
}

int send_authentication_request(void *context)
{
    struct step *step = context;
    const struct eps_vector *vector = &step->procedure->vector;
    struct nas_message request;
    nas_init(&request, NAS_AUTHENTICATION_REQUEST);
    nas_set(&request, ksi, step->procedure->fresh.ksi);
    nas_set_bytes(&request, rand, vector->rand, sizeof vector->rand);
    nas_set_bytes(&request, autn, vector->autn, sizeof vector->autn);
    nas_send(step, &request);
    return FSM_STAY;
}

static int fail_authentication(struct step *step, const char *reason)
{
    COUNT(step->mme, authentication_failures);
    /*
     * 5.4.2.5: where only a GUTI named the UE, this may be another phone with the same one. Cause 9
     * makes it attach under its own IMSI, while Authentication Reject would disable its SIM.
     */
    if (step->procedure->kind != PROCEDURE_ATTACH)
        return reject_procedure(step, EMM_CAUSE_UE_IDENTITY_UNKNOWN, reason);
    log_step(step, INFO, "Authentication reject: %s", reason);
    struct nas_message message;
    nas_init(&message, NAS_AUTHENTICATION_REJECT);
    nas_send(step, &message);
    return release(step, S1AP_CAUSE_AUTHENTICATION_FAILURE);
}

int on_authentication_response(void *context)
{
    struct step *step = context;
    const struct eps_vector *vector = &step->procedure->vector;
    struct span res = step->uplink->message.res;
    if (!aka_res_matches((struct span){vector->xres, vector->xres_len}, res))
        return fail_authentication(step, "RES is wrong");
    return ST_SECURING;
}

int on_authentication_failure(void *context)
{
    struct step *step = context;
    const struct nas_message *failure = &step->uplink->message;
    struct procedure *procedure = step->procedure;
    if (failure->emm_cause == EMM_CAUSE_MAC_FAILURE)
        return fail_authentication(step,
                                   "the SIM reports MAC failure: its K or OPc is not the HSS's");
    if (failure->emm_cause != EMM_CAUSE_SYNCH_FAILURE)
        return fail_authentication(step, emm_cause_name(failure->emm_cause));
    if (nas_get(failure, auts).len < AKA_AUTS_LEN)
        return fail_authentication(step, "synch failure without AUTS");
    if (++procedure->synch_failures == MAX_SYNCH_FAILURES)
        return fail_authentication(step, "the HSS did not resynchronise");
    COUNT(step->mme, resynchronisations);
    procedure->resynchronise = true;
    memcpy(procedure->auts, failure->auts.data, sizeof procedure->auts);
    return ST_FETCHING_VECTOR;
}
