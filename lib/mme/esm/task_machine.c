/* The state machine of a task: a change of bearers that both the eNB and the phone must answer. */
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

/* TS 24.301 6.4.1.6, 6.4.2.6, 6.4.3.6, 6.4.4.5: four repeats, then the procedure is aborted. */
#define ESM_REPEATS 4

static fsm_action finish, on_enb_answer, on_ue_answer, on_silence, on_held_too_long,
    on_never_started;

/* Each state's EV_ABORTED is also how it finishes. */
/* clang-format off */
static const struct fsm_state states[TASK_STATE_COUNT] = {
    [TASK_QUEUED] = {"held",
        .timer = MME_TIMER_HELD, .give_up = on_held_too_long,
        .on = {[EV_ABORTED] = on_never_started}},
    [TASK_FETCHING_SUBSCRIPTION] = {"awaiting the subscription from the HSS", fetch_subscription,
        MME_TIMER_PEER, .give_up = on_pdn_timeout,
        .on = {[EV_HSS_ANSWER] = on_subscription_fetched,
               [EV_ABORTED] = abandon_pdn}},
    [TASK_CREATING_SESSION] = {"awaiting Create Session Response",
        .timer = MME_TIMER_PEER, .give_up = on_pdn_timeout,
        .on = {[EV_GATEWAY_ANSWER] = on_pdn_created,
               [EV_ABORTED] = abandon_pdn}},
    [TASK_ACTIVATING] = {"activating a bearer", send_activation,
        MME_TIMER_T3485, ESM_REPEATS, repeat_activation, on_silence,
        .on = {[EV_ERAB_SETUP_RESPONSE] = on_enb_answer,
               [EV_ACTIVATION_ANSWER] = on_ue_answer,
               [EV_ESM_STATUS] = on_ue_answer,
               [EV_ABORTED] = finish_activation}},
    [TASK_MODIFYING] = {"modifying a bearer", send_modification,
        MME_TIMER_T3486, ESM_REPEATS, repeat_modification, on_silence,
        .on = {[EV_ERAB_MODIFY_RESPONSE] = on_enb_answer,
               [EV_MODIFICATION_ANSWER] = on_ue_answer,
               [EV_ESM_STATUS] = on_ue_answer,
               [EV_ABORTED] = finish_modification}},
    [TASK_DEACTIVATING] = {"deactivating a bearer", send_deactivation,
        MME_TIMER_T3495, ESM_REPEATS, repeat_deactivation, on_silence,
        .on = {[EV_ERAB_RELEASE_RESPONSE] = on_enb_answer,
               [EV_DEACTIVATION_ANSWER] = on_ue_answer,
               [EV_ESM_STATUS] = on_ue_answer,
               [EV_ABORTED] = finish_deactivation}},
};
/* clang-format on */

static int finish(void *context)
{
    struct step *step = context;
    return states[step->task->fsm.state].on[EV_ABORTED](step);
}

static int finish_if_answered(struct step *step)
{
    return step->task->awaiting_enb || step->task->awaiting_ue ? FSM_STAY : finish(step);
}

static enum gateway_result result_for(enum s1ap_cause cause)
{
    bool handover = cause == S1AP_CAUSE_S1_INTRA_SYSTEM_HANDOVER_TRIGGERED ||
                    cause == S1AP_CAUSE_S1_INTER_SYSTEM_HANDOVER_TRIGGERED ||
                    cause == S1AP_CAUSE_X2_HANDOVER_TRIGGERED;
    return handover ? GATEWAY_HANDOVER_IN_PROGRESS : GATEWAY_NO_RESOURCES;
}

static int on_enb_answer(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    const struct s1ap_erabs *failed = &step->s1ap->failed_erabs;
    for (unsigned i = 0; i < failed->count; i++) {
        ebi_set bit = ebi_bit(failed->items[i].id) & task->awaiting_enb;
        if (bit)
            task->results[failed->items[i].id] = result_for(failed->items[i].cause);
        /* The eNB has not passed that bearer's NAS message on (TS 36.413 8.2.1.2). */
        task->awaiting_ue &= ~bit;
        task->awaiting_enb &= ~bit;
        task->at_enb &= ~bit;
    }
    if (task->fsm.state == TASK_ACTIVATING)
        take_enb_tunnels(step, &step->s1ap->erabs, task->awaiting_enb);
    task->awaiting_enb &= ~erab_ids(&step->s1ap->erabs);
    return finish_if_answered(step);
}

static int on_ue_answer(void *context)
{
    struct step *step = context;
    const struct nas_message *answer = &step->uplink->message;
    if (!(step->task->awaiting_ue & ebi_bit(answer->ebi)))
        return FSM_STAY; /* 7.3.2: such as the answer to a repeat */
    step->task->awaiting_ue &= ~ebi_bit(answer->ebi);
    /* Every reject, and no accept, has a cause. */
    if (nas_has(answer, esm_cause)) {
        log_step(step, INFO, "%s for bearer %u, cause %u (%s)", nas_type_name(answer->type),
                 answer->ebi, answer->esm_cause, esm_cause_name(answer->esm_cause));
        step->task->results[answer->ebi] = GATEWAY_UE_REFUSES;
        if (answer->esm_cause == ESM_CAUSE_INVALID_EBI)
            step->task->unknown_to_ue |= ebi_bit(answer->ebi);
    }
    return finish_if_answered(step);
}

static int on_silence(void *context)
{
    struct step *step = context;
    log_step(step, INFO, "gave up a bearer request that was %s",
             states[step->task->fsm.state].name);
    task_fail_undecided(step->task, GATEWAY_UE_NOT_RESPONDING);
    return finish(step);
}

/* A connected phone must be told of a deactivation, so then only the gateway stops waiting. */
static int on_held_too_long(void *context)
{
    struct step *step = context;
    if (step->task->kind != TASK_DEACTIVATE || !step->connection)
        return on_silence(step);
    task_answer_gateway(step);
    blob_free(tables_of(step), &step->task->request);
    return FSM_RESTART;
}

static int on_never_started(void *context)
{
    struct step *step = context;
    /* A deactivation needs nobody's consent: the phone learns of it at its next request. */
    if (step->task->kind == TASK_DEACTIVATE && step->task->results[0] != GATEWAY_CONTEXT_NOT_FOUND)
        return start_deactivation(&(struct step){step->mme, .ue = step->ue, .task = step->task});
    task_answer_gateway(step);
    return FSM_END;
}

static void set_timer(void *context, unsigned timer)
{
    struct step *step = context;
    table_set_timer(tables_of(step), TABLE_TASKS, step->task->pooled.handle,
                    step->mme->host.clock->now_ms, config_of(step)->timer_ms[timer]);
}

/* A message that does not fit is the late answer to an earlier task. */
static const struct fsm machine = {states, .unexpected = ignore, .set_timer = set_timer,
                                   .end = task_end};

void task_dispatch(struct step *step, enum mme_event event)
{
    fsm_dispatch(&machine, &step->task->fsm, event, step);
}

void task_expire(struct step *step)
{
    step_expire(&machine, &step->task->fsm, step);
}

void task_follow(struct step *step, int next)
{
    fsm_follow(&machine, &step->task->fsm, next, step);
}
