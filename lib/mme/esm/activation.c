/* Tasks that add bearers: a further PDN (TS 23.401 5.10.2), or dedicated bearers (5.4.1). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

int abandon_pdn(void *context)
{
    struct step *step = context;
    free_bearers(step, step->task->ebis);
    return FSM_END;
}

static int refuse_pdn(struct step *step, struct refusal refusal)
{
    send_pdn_reject(step, step->task->pti, refusal);
    return abandon_pdn(step);
}

static int connect_pdn(struct step *step, const struct subscription *subscription)
{
    unsigned ebi;
    struct refusal refusal = create_session(step, subscription, &step->task->pdn, ASKER_TASK, &ebi);
    step->task->ebis = ebi_bit(ebi);
    step->task->assigned[0] = (uint8_t)ebi;
    return refusal.cause ? refuse_pdn(step, refusal) : TASK_CREATING_SESSION;
}

int start_pdn(void *context)
{
    const struct subscription *subscription = cached_subscription(context);
    return subscription ? connect_pdn(context, subscription) : TASK_FETCHING_SUBSCRIPTION;
}

int on_pdn_timeout(void *context)
{
    struct step *step = context;
    COUNT(step->mme, peer_failures);
    return refuse_pdn(step, (struct refusal){ESM_CAUSE_NETWORK_FAILURE, "a peer did not answer"});
}

int fetch_subscription(void *context)
{
    return send_update_location(context, await_answer(context, ASKER_TASK))
               ? FSM_STAY
               : on_pdn_timeout(context);
}

int on_subscription_fetched(void *context)
{
    struct step *step = context;
    on_location_confirmed(step);
    if (step->hss->result != HSS_SUCCESS || !step->hss->subscription || step->ue->detach_type)
        return refuse_pdn(step, (struct refusal){ESM_CAUSE_NETWORK_FAILURE, "the HSS refused"});
    return connect_pdn(step, step->hss->subscription);
}

int on_pdn_created(void *context)
{
    struct step *step = context;
    struct refusal refusal = take_session(step, &step->task->pdn, step->task->assigned[0]);
    if (step->gateway->result == GATEWAY_CONTEXT_NOT_FOUND)
        lose_bearers(step, step->ue->active);
    return refusal.cause ? refuse_pdn(step, refusal) : TASK_ACTIVATING;
}

int start_creation(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    const struct gateway_message *request = task_request(step);
    bool has_pdn = step->ue->active & step->ue->defaults & ebi_bit(request->ebi);
    task->results[0] = has_pdn ? GATEWAY_NO_RESOURCES : GATEWAY_CONTEXT_NOT_FOUND;
    for (unsigned i = 0; has_pdn && i < request->bearer_count; i++) {
        const struct gateway_bearer *wanted = &request->bearers[i];
        /* Neither the phone nor the eNB could be asked without these. */
        bool complete = wanted->qos.qci && wanted->tft.len > 0 && ip_len(&wanted->sgw_s1u.addr);
        struct bearer *bearer = complete ? bearer_allocate(step, request->ebi) : NULL;
        if (!bearer)
            continue;
        bearer->qos = wanted->qos;
        bearer->gbr = wanted->gbr;
        bearer->sgw_s1u = wanted->sgw_s1u;
        bearer->pgw_s5u = wanted->pgw_s5u;
        task->assigned[i] = bearer->ebi;
        task->ebis |= ebi_bit(bearer->ebi);
    }
    return task->ebis ? TASK_ACTIVATING : finish_activation(step);
}

/* Empty if the bearer at that place of the request is gone, or has been answered for. */
static struct span seal_activation(const struct step *step, const struct gateway_message *request,
                                   unsigned index)
{
    const struct bearer *bearer = bearer_of(step, step->task->assigned[index]);
    if (!bearer || !(step->task->awaiting_ue & ebi_bit(bearer->ebi)))
        return (struct span){0};
    struct nas_message message;
    struct esm_bytes bytes;
    if (request)
        init_dedicated_bearer_request(&message, bearer, request, index, &bytes);
    else
        init_default_bearer_request(&message, bearer, &step->task->pdn, &bytes);
    return nas_seal(step, &message);
}

int send_activation(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    task->awaiting_enb = task->awaiting_ue = task->at_enb = task->ebis;
    const struct gateway_message *request = task_request(step);
    struct s1ap_message *setup = s1ap_begin(step, S1AP_ERAB_SETUP_REQUEST);
    if (!request)
        S1AP_SET(setup, ue_ambr, ue_ambr(step));
    for (unsigned i = 0; i < MAX_BEARERS; i++)
        if (task->assigned[i])
            add_erab(setup, bearer_of(step, task->assigned[i]))->nas_pdu =
                seal_activation(step, request, i);
    s1ap_send(step);
    return FSM_STAY;
}

int repeat_activation(void *context)
{
    const struct gateway_message *request = task_request(context);
    for (unsigned i = 0; i < MAX_BEARERS; i++)
        nas_transport(context, seal_activation(context, request, i));
    return FSM_STAY;
}

static void finish_pdn(struct step *step, bool activated)
{
    const struct task *task = step->task;
    unsigned ebi = task->assigned[0];
    if (activated) {
        log_pdn(step, "PDN connected", bearer_of(step, ebi));
        modify_bearers(step, task->ebis, unawaited_on(step->connection));
        return;
    }
    delete_session(step->mme, step->ue->imsi, step->ue->sgw, ebi, false);
    if (step->connection && task->results[ebi] == GATEWAY_NO_RESOURCES)
        send_pdn_reject(
            step, task->pti,
            (struct refusal){ESM_CAUSE_INSUFFICIENT_RESOURCES, "the eNB refused the bearer"});
}

int finish_activation(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    ebi_set failed = 0;
    for_each_ebi (ebi, task->ebis) {
        /* Its PDN may have gone meanwhile, and taken it along. */
        if (!bearer_of(step, ebi))
            task->results[ebi] = GATEWAY_CONTEXT_NOT_FOUND;
        if (task->results[ebi] == GATEWAY_ACCEPTED) {
            COUNT(step->mme, bearers_activated);
        } else {
            COUNT(step->mme, bearer_failures);
            failed |= ebi_bit(ebi);
        }
    }
    step->ue->active |= task->ebis & ~failed;
    task_answer_gateway(step);
    if (task->kind == TASK_CONNECT_PDN)
        finish_pdn(step, !failed);
    free_bearers(step, failed);
    if (step->connection)
        release_erabs(step, failed & task->at_enb, (struct span){0});
    return FSM_END;
}
