/* The tracking area updating procedure (TS 24.301 5.5.3, TS 23.401 5.3.3.2). */
#include "lib/mme/actions.h"

static struct span seal_tau_accept(struct step *step, uint8_t update_type)
{
    COUNT(step->mme, tau_accepts);
    uint8_t tai_list[NAS_TAI_LIST_SIZE];
    uint8_t status[NAS_BEARER_STATUS_SIZE];
    struct nas_message accept;
    nas_init(&accept, NAS_TAU_ACCEPT);
    nas_set(&accept, update_result, NAS_UPDATED_TA);
    add_registration(step, &accept, tai_list);
    nas_set(&accept, bearer_status,
            nas_bearer_status_encode((uint16_t)(1U << step->ue->pdn.ebi), status));
    /* 5.5.3.3.4.3 */
    uint8_t type = update_type & NAS_VALUE_MASK;
    if (type == NAS_UPDATE_COMBINED || type == NAS_UPDATE_COMBINED_WITH_ATTACH)
        nas_set(&accept, emm_cause, EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE);
    return nas_seal(step, &accept);
}

static void take_update(struct step *step)
{
    const struct nas_message *request = &step->uplink->message;
    read_capabilities(request, &step->ue->capabilities);
    if (nas_get(request, radio_capability_update) & 1)
        blob_free(tables_of(step), &step->ue->radio_capability);
}

int on_initial_tau_request(void *context)
{
    struct step *step = context;
    const struct uplink *uplink = step->uplink;
    COUNT(step->mme, tau_requests);
    int next = check_sender(step, PROCEDURE_TAU);
    if (next != FSM_STAY)
        return next;
    /* 4.4.4.3 */
    if (!uplink_is_trusted(uplink))
        return authenticate_sender(step, PROCEDURE_TAU, uplink->message.update_type);
    bind_ue(step, uplink->sender);
    take_update(step);
    return accept_tau(step, uplink->message.update_type);
}

int accept_tau(struct step *step, uint8_t update_type)
{
    struct span accept = seal_tau_accept(step, update_type);
    if (update_type & NAS_UPDATE_ACTIVE_FLAG) {
        /* TS 33.401 7.2.7 */
        set_up_context(step, step->uplink->count, accept);
        return ST_SETTING_UP_CONTEXT;
    }
    nas_transport(step, accept);
    return release(step, S1AP_CAUSE_NORMAL_RELEASE);
}

/* On a connection that is already open, which stays as it is. */
int on_tau_request(void *context)
{
    struct step *step = context;
    if (!step->ue) {
        COUNT(step->mme, unexpected_messages); /* 5.5.3.2.7 e: the first one is under way */
        return FSM_STAY;
    }
    COUNT(step->mme, tau_requests);
    int next = check_sender(step, PROCEDURE_TAU);
    if (next != FSM_STAY)
        return next;
    step->ue->tai = step->connection->tai;
    step->ue->ecgi = step->connection->ecgi;
    take_update(step);
    ue_changed(tables_of(step), step->ue);
    nas_transport(step, seal_tau_accept(step, step->uplink->message.update_type));
    return FSM_STAY;
}
