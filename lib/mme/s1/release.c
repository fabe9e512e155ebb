/* The end of a connection: S1 release (TS 23.401 5.3.5). */
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

int release(struct step *step, enum s1ap_cause cause)
{
    step->connection->release_cause = (uint16_t)cause;
    return ST_CLEARING;
}

/*
 * Steps 2 to 4: the gateway first. So an eNB cannot pile up requests faster than a gateway takes
 * them. The UE is idle at once all the same, and free to come back on another connection.
 */
int clear_at_gateway(void *context)
{
    struct step *step = context;
    if (!abandon(step))
        return ST_RELEASING;
    step->connection->awaited.stamp = step->mme->stamp;
    step->mme->stamp = 0;
    return FSM_STAY;
}

int on_cleared(void *context)
{
    struct step *step = context;
    step->mme->stamp = step->connection->awaited.stamp;
    return ST_RELEASING;
}

int send_release_command(void *context)
{
    struct step *step = context;
    COUNT(step->mme, releases);
    struct s1ap_message *command = s1ap_begin(step, S1AP_UE_CONTEXT_RELEASE_COMMAND);
    S1AP_SET(command, cause, step->connection->release_cause);
    s1ap_send(step);
    return FSM_STAY;
}

enum s1ap_cause relayed_cause(enum s1ap_cause cause)
{
    /* One from a later release is not ours to send. */
    return strcmp(s1ap_cause_name(cause), "unknown") != 0 ? cause : S1AP_CAUSE_RADIO_UNSPECIFIED;
}

/* Step 8: a guaranteed rate outlasts only a release that the eNB planned. */
static void drop_guaranteed_bearers(struct step *step, enum s1ap_cause cause)
{
    if (cause == S1AP_CAUSE_USER_INACTIVITY || cause == S1AP_CAUSE_INTERRAT_REDIRECTION ||
        cause == S1AP_CAUSE_CS_FALLBACK_TRIGGERED)
        return;
    ebi_set guaranteed = 0;
    for_each_ebi (ebi, step->ue->active & ~step->ue->defaults)
        if (guaranteed_rates(bearer_of(step, ebi)))
            guaranteed |= ebi_bit(ebi);
    drop_bearers(step, guaranteed);
}

int on_release_request(void *context)
{
    struct step *step = context;
    enum s1ap_cause cause = step->s1ap->cause;
    log_step(step, DEBUG, "the eNB asks for release: %s", s1ap_cause_name(cause));
    if (step->ue)
        drop_guaranteed_bearers(step, cause);
    return release(step, relayed_cause(cause));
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

int on_forgotten(void *context)
{
    struct step *step = context;
    if (step->ue)
        drop_guaranteed_bearers(step, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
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
    return forgotten ? on_forgotten(step) : FSM_STAY;
}

int on_no_answer(void *context)
{
    struct step *step = context;
    log_step(step, INFO, "gave up %s", connection_state_name(step));
    return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
}
