/* The ends of a connection: S1 release (TS 23.401 5.3.5), and the rejects that lead to it. */
#include "lib/mme/actions.h"

/* The range of T3346 after a reject for congestion, in seconds. */
#define BACK_OFF_MIN_S 10
#define BACK_OFF_SPREAD_S 50

int release(struct step *step, enum s1ap_cause cause)
{
    step->connection->release_cause = (uint16_t)cause;
    return ST_RELEASING;
}

int send_release_command(void *context)
{
    struct step *step = context;
    COUNT(step->mme, releases);
    /* From here on the UE is idle, and free to come back on another connection. */
    unbind_ue(step);
    procedure_end(step);
    struct s1ap_message *command = s1ap_begin(step, S1AP_UE_CONTEXT_RELEASE_COMMAND);
    S1AP_SET(command, cause, step->connection->release_cause);
    s1ap_send(step->mme, step->connection->enb, command);
    return FSM_STAY;
}

int on_release_request(void *context)
{
    struct step *step = context;
    enum s1ap_cause cause = step->s1ap->cause;
    log_step(step, DEBUG, "the eNB asks for release: %s", s1ap_cause_name(cause));
    /* A cause from a later release is not ours to send. */
    bool known = strcmp(s1ap_cause_name(cause), "unknown") != 0;
    return release(step, known ? cause : S1AP_CAUSE_RADIO_UNSPECIFIED);
}

int on_superseded(void *context)
{
    return release(context, S1AP_CAUSE_NORMAL_RELEASE);
}

int release_unused(void *context)
{
    return release(context, S1AP_CAUSE_NAS_UNSPECIFIED);
}

int end_connection(void *context)
{
    (void)context;
    return FSM_END;
}

int on_error_indication(void *context)
{
    struct step *step = context;
    COUNT(step->mme, error_indications);
    if (!S1AP_HAS(step->s1ap, cause))
        return FSM_STAY;
    enum s1ap_cause cause = step->s1ap->cause;
    log_step(step, INFO, "Error Indication from the eNB: %s", s1ap_cause_name(cause));
    /* TS 36.413 10.6: the eNB has forgotten the connection, so we do too. */
    bool forgotten = cause == S1AP_CAUSE_UNKNOWN_MME_UE_S1AP_ID ||
                     cause == S1AP_CAUSE_UNKNOWN_ENB_UE_S1AP_ID ||
                     cause == S1AP_CAUSE_UNKNOWN_PAIR_UE_S1AP_ID;
    return forgotten ? FSM_END : FSM_STAY;
}

int on_no_answer(void *context)
{
    struct step *step = context;
    log_step(step, INFO, "gave up %s", step_state_name(step));
    return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
}

int on_peer_timeout(void *context)
{
    struct step *step = context;
    COUNT(step->mme, peer_failures);
    log_step(step, WARN, "gave up %s", step_state_name(step));
    if (!step->procedure)
        return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
    return reject_procedure(step, EMM_CAUSE_NETWORK_FAILURE, "a peer did not answer");
}

static void count_reject(struct mme *mme, enum procedure_kind kind)
{
    if (kind == PROCEDURE_ATTACH)
        COUNT(mme, attach_rejects);
    else if (kind == PROCEDURE_TAU)
        COUNT(mme, tau_rejects);
    else
        COUNT(mme, service_rejects);
}

static int send_reject(struct step *step, enum procedure_kind kind, enum emm_cause cause,
                       struct span esm, const char *reason)
{
    static const uint8_t types[] = {
        [PROCEDURE_ATTACH] = NAS_ATTACH_REJECT,
        [PROCEDURE_TAU] = NAS_TAU_REJECT,
        [PROCEDURE_SERVICE] = NAS_SERVICE_REJECT,
    };
    if (kind == PROCEDURE_DETACH) {
        /* A detach has no reject: the phone is gone either way, and the UE is left as it was. */
        log_step(step, INFO, "Detach request ignored: %s", reason);
        return release(step, S1AP_CAUSE_DETACH);
    }
    struct nas_message message;
    nas_init(&message, types[kind]);
    nas_set(&message, emm_cause, cause);
    if (esm.len > 0)
        nas_set(&message, esm_container, esm);
    if (cause == EMM_CAUSE_CONGESTION) {
        /* Random, so that the phones that came together do not come back together. */
        uint32_t seconds = BACK_OFF_MIN_S + crypto_random32(step->mme->crypto) % BACK_OFF_SPREAD_S;
        nas_set(&message, t3346, nas_timer_encode(seconds));
    }
    count_reject(step->mme, kind);
    log_step(step, INFO, "%s, cause %u (%s): %s", nas_type_name(message.type), cause,
             emm_cause_name(cause), reason);
    nas_send(step, &message);
    return release(step, S1AP_CAUSE_NORMAL_RELEASE);
}

int reject(struct step *step, enum procedure_kind kind, enum emm_cause cause, const char *reason)
{
    return send_reject(step, kind, cause, (struct span){0}, reason);
}

int reject_procedure(struct step *step, enum emm_cause cause, const char *reason)
{
    return reject(step, step->procedure->kind, cause, reason);
}

int reject_for_lack_of_room(struct step *step, enum procedure_kind kind)
{
    COUNT(step->mme, table_full);
    return reject(step, kind, EMM_CAUSE_CONGESTION, "a table or queue is full");
}

int reject_attach_for_esm(struct step *step, enum esm_cause cause, const char *reason)
{
    struct nas_message esm;
    nas_init_esm(&esm, NAS_PDN_CONNECTIVITY_REJECT, 0, step->procedure->pdn.pti);
    nas_set(&esm, esm_cause, cause);
    uint8_t bytes[8];
    struct span container = {bytes, nas_encode(&esm, bytes, sizeof bytes)};
    return send_reject(step, PROCEDURE_ATTACH, EMM_CAUSE_ESM_FAILURE, container, reason);
}

/* TS 29.272 annex A. */
int reject_for_hss(struct step *step, enum hss_result result)
{
    static const struct {
        enum emm_cause cause;
        const char *reason;
    } outcomes[] = {
        [HSS_USER_UNKNOWN] = {EMM_CAUSE_EPS_AND_NON_EPS_NOT_ALLOWED, "the HSS does not know it"},
        [HSS_NO_EPS_SUBSCRIPTION] = {EMM_CAUSE_NO_SUITABLE_CELLS, "it has no EPS subscription"},
        [HSS_ROAMING_NOT_ALLOWED] = {EMM_CAUSE_PLMN_NOT_ALLOWED, "it may not roam here"},
        [HSS_RAT_NOT_ALLOWED] = {EMM_CAUSE_NO_SUITABLE_CELLS, "it may not use E-UTRAN"},
        [HSS_UNAVAILABLE] = {EMM_CAUSE_NETWORK_FAILURE, "the HSS failed"},
    };
    if (result == HSS_UNAVAILABLE)
        COUNT(step->mme, peer_failures);
    return reject_procedure(step, outcomes[result].cause, outcomes[result].reason);
}
