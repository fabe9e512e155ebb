/* The ESM procedures that a phone starts (TS 24.301 6.5). */
#include "lib/mme/esm/esm.h"

void send_esm_reject(const struct step *step, enum nas_type type, uint8_t pti, enum esm_cause cause)
{
    log_step(step, INFO, "%s, cause %u (%s)", nas_type_name(type), cause, esm_cause_name(cause));
    struct nas_message reject;
    nas_init_esm(&reject, type, 0, pti);
    nas_set(&reject, esm_cause, cause);
    nas_send(step, &reject);
}

/* False if the request needs nothing more: it is out of place, a repeat, or has been rejected. */
static bool admit(const struct step *step, enum nas_type reject)
{
    const struct nas_message *request = &step->uplink->message;
    if (!step->ue || !step->ue->registered || step->ue->detach_type) {
        COUNT(step->mme, unexpected_messages);
        return false;
    }
    enum esm_cause fault = check_esm_header(request->pti, request->ebi);
    if (fault)
        send_esm_reject(step, reject, request->pti, fault);
    return !fault && !task_has_pti(step, request->pti);
}

int on_pdn_connectivity_request(void *context)
{
    struct step *step = context;
    const struct nas_message *request = &step->uplink->message;
    if (!admit(step, NAS_PDN_CONNECTIVITY_REJECT))
        return FSM_STAY;
    COUNT(step->mme, pdn_requests);
    if ((request->request_type & NAS_VALUE_MASK) == NAS_REQUEST_EMERGENCY) {
        send_pdn_reject(
            step, request->pti,
            (struct refusal){ESM_CAUSE_SERVICE_NOT_SUPPORTED, "there is no emergency service"});
        return FSM_STAY;
    }
    struct task *task = task_queue(step, TASK_CONNECT_PDN);
    if (!task) {
        send_pdn_reject(
            step, request->pti,
            (struct refusal){ESM_CAUSE_INSUFFICIENT_RESOURCES, "a table or queue is full"});
        return FSM_STAY;
    }
    task->pti = request->pti;
    read_pdn_request(request, &task->pdn);
    return FSM_STAY;
}

int on_pdn_disconnect_request(void *context)
{
    struct step *step = context;
    const struct nas_message *request = &step->uplink->message;
    if (!admit(step, NAS_PDN_DISCONNECT_REJECT))
        return FSM_STAY;
    ebi_set pdn = ebi_bit(request->linked_ebi) & step->ue->defaults;
    if (!pdn || !queue_deactivation(step, pdn, request->pti))
        send_esm_reject(step, NAS_PDN_DISCONNECT_REJECT, request->pti,
                        pdn ? ESM_CAUSE_INSUFFICIENT_RESOURCES : ESM_CAUSE_INVALID_EBI);
    return FSM_STAY;
}

static enum nas_type resource_reject(bool allocation)
{
    return allocation ? NAS_BEARER_RESOURCE_ALLOCATION_REJECT
                      : NAS_BEARER_RESOURCE_MODIFICATION_REJECT;
}

/* TS 23.401 5.4.5: the gateway answers with a bearer procedure of its own, or with a failure. */
int on_bearer_resource_request(void *context)
{
    struct step *step = context;
    const struct nas_message *request = &step->uplink->message;
    bool allocation = request->type == NAS_BEARER_RESOURCE_ALLOCATION_REQUEST;
    if (!admit(step, resource_reject(allocation)))
        return FSM_STAY;
    ebi_set eligible = step->ue->active & (allocation ? step->ue->defaults : UINT16_MAX);
    if (!(eligible & ebi_bit(request->linked_ebi))) {
        send_esm_reject(step, resource_reject(allocation), request->pti, ESM_CAUSE_INVALID_EBI);
        return FSM_STAY;
    }
    struct gateway_bearer wanted = {.ebi = allocation ? 0 : request->linked_ebi,
                                    .tft = request->tft};
    if (nas_has(request, eps_qos))
        nas_eps_qos_decode(request->eps_qos, nas_get(request, extended_eps_qos), &wanted.qos.qci,
                           &wanted.gbr);
    struct gateway_message command = gateway_request(step->ue, GATEWAY_BEARER_RESOURCE_COMMAND);
    command.token = unawaited(allocation ? ASKER_ALLOCATION : ASKER_NOBODY, step->ue->imsi);
    command.ebi = bearer_of(step, request->linked_ebi)->linked_ebi;
    command.pti = request->pti;
    command.pco = nas_get(request, pco);
    command.bearer_count = 1;
    command.bearers = &wanted;
    if (!gateway_send(step->mme, &command))
        send_esm_reject(step, resource_reject(allocation), request->pti,
                        ESM_CAUSE_INSUFFICIENT_RESOURCES);
    return FSM_STAY;
}

void on_bearer_resource_failure(const struct step *step, bool allocation)
{
    if (step->connection)
        send_esm_reject(step, resource_reject(allocation), step->gateway->pti,
                        esm_cause_for(step->gateway->result));
}
