/* The task that modifies bearers (TS 23.401 5.4.2.1, 5.4.3). */
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

int start_update(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    const struct gateway_message *request = task_request(step);
    task->results[0] = GATEWAY_CONTEXT_NOT_FOUND;
    for (unsigned i = 0; i < request->bearer_count; i++) {
        ebi_set bit = ebi_bit(request->bearers[i].ebi) & step->ue->active & ~task->ebis;
        task->assigned[i] = bit ? request->bearers[i].ebi : 0;
        task->ebis |= bit;
    }
    return task->ebis ? TASK_MODIFYING : finish_modification(step);
}

/* Empty if the bearer at that place of the request is gone, or not one of `ebis`. */
static struct span seal_modification(const struct step *step, const struct gateway_message *request,
                                     unsigned index, ebi_set ebis)
{
    const struct bearer *bearer = bearer_of(step, step->task->assigned[index]);
    if (!bearer || !(ebis & ebi_bit(bearer->ebi)))
        return (struct span){0};
    struct nas_message message;
    struct esm_bytes bytes;
    init_modify_bearer_request(&message, bearer, request, index, &bytes);
    return nas_seal(step, &message);
}

static void send_by_nas_alone(const struct step *step, ebi_set ebis)
{
    const struct gateway_message *request = task_request(step);
    for (unsigned i = 0; i < request->bearer_count; i++)
        nas_transport(step, seal_modification(step, request, i, ebis));
}

/* Only a change of QoS concerns the eNB. */
int send_modification(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    const struct gateway_message *request = task_request(step);
    task->awaiting_ue = task->ebis;
    struct s1ap_message *modify = s1ap_begin(step, S1AP_ERAB_MODIFY_REQUEST);
    for (unsigned i = 0; i < request->bearer_count; i++) {
        const struct bearer *bearer = bearer_of(step, task->assigned[i]);
        if (!bearer || !changes_qos(bearer, &request->bearers[i]))
            continue;
        task->awaiting_enb |= ebi_bit(bearer->ebi);
        struct bearer updated = updated_bearer(bearer, &request->bearers[i]);
        add_erab(modify, &updated)->nas_pdu = seal_modification(step, request, i, task->ebis);
    }
    if (task->awaiting_enb)
        s1ap_send(step);
    send_by_nas_alone(step, task->ebis & ~task->awaiting_enb);
    return FSM_STAY;
}

int repeat_modification(void *context)
{
    struct step *step = context;
    send_by_nas_alone(step, step->task->awaiting_ue);
    return FSM_STAY;
}

int finish_modification(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    const struct gateway_message *request = task_request(step);
    struct bit_rates before = ue_ambr(step);
    for (unsigned i = 0; i < request->bearer_count; i++) {
        unsigned ebi = task->assigned[i];
        struct bearer *bearer = bearer_of(step, ebi);
        if (!bearer)
            task->results[ebi] = GATEWAY_CONTEXT_NOT_FOUND;
        if (!bearer || task->results[ebi] != GATEWAY_ACCEPTED) {
            COUNT(step->mme, bearer_failures);
            continue;
        }
        COUNT(step->mme, bearers_modified);
        *bearer = updated_bearer(bearer, &request->bearers[i]);
        if (request->ambr.uplink || request->ambr.downlink)
            bearer_of(step, bearer->linked_ebi)->pdn.ambr = request->ambr;
    }
    ue_changed(tables_of(step), step->ue);
    task_answer_gateway(step);
    update_ue_ambr(step, before);
    /* TS 24.301 6.4.3.4 */
    ebi_set dropped = drop_bearers(step, task->unknown_to_ue);
    if (step->connection)
        release_erabs(step, dropped, (struct span){0});
    return FSM_END;
}
