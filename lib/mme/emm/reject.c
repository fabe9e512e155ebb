/* Rejects of attach, tracking area update and service request, and the release that follows. */
#include "lib/mme/emm/emm.h"
#include "lib/mme/s1/s1.h"

int on_peer_timeout(void *context)
{
    struct step *step = context;
    COUNT(step->mme, peer_failures);
    log_step(step, WARN, "gave up %s", connection_state_name(step));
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
        const struct mme_config *config = config_of(step);
        uint32_t spread = config->t3346_max_s - config->t3346_min_s + 1;
        uint32_t seconds = config->t3346_min_s + crypto_random32(step->mme->crypto) % spread;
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
    /* Cause 8 disables a passing phone's SIM until it restarts, so the operator may choose. */
    uint8_t chosen = result == HSS_USER_UNKNOWN
                         ? access_rule_for(config_of(step), step->procedure->imsi)->unknown_cause
                         : 0;
    return reject_procedure(step, chosen ? chosen : outcomes[result].cause,
                            outcomes[result].reason);
}
