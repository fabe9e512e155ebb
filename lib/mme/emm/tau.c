/* The tracking area updating procedure (TS 24.301 5.5.3, TS 23.401 5.3.3.2). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/s1/s1.h"

static struct span seal_tau_accept(const struct step *step, uint8_t update_type, bool with_guti)
{
    uint8_t type = update_type & NAS_VALUE_MASK;
    uint8_t status[NAS_BEARER_STATUS_SIZE];
    struct registration_bytes bytes;
    struct nas_message accept;
    nas_init(&accept, NAS_TAU_ACCEPT);
    bool combined = add_registration(
        step, &accept, type == NAS_UPDATE_COMBINED || type == NAS_UPDATE_COMBINED_WITH_ATTACH,
        &bytes);
    nas_set(&accept, update_result, combined ? NAS_UPDATED_COMBINED : NAS_UPDATED_TA);
    /* A bearer that is being set up counts, or the phone would drop it again. */
    nas_set(&accept, bearer_status, nas_bearer_status_encode(step->ue->allocated, status));
    if (with_guti)
        nas_set(&accept, guti, nas_guti_encode(&step->ue->guti, bytes.guti));
    return nas_seal(step, &accept);
}

static int take_update(struct step *step, const struct emm_request *request)
{
    int next = align_with_phone(step, PROCEDURE_TAU, request);
    if (next != FSM_STAY)
        return next;
    COUNT(step->mme, tau_accepts);
    step->ue->tai = step->connection->tai;
    step->ue->ecgi = step->connection->ecgi;
    take_registration(step, request);
    ue_changed(tables_of(step), step->ue);
    return FSM_STAY;
}

int on_initial_tau_request(void *context)
{
    struct step *step = context;
    COUNT(step->mme, tau_requests);
    int next = check_sender(step, PROCEDURE_TAU);
    if (next != FSM_STAY)
        return next;
    /* 4.4.4.3 */
    if (!uplink_is_trusted(step->uplink))
        return authenticate_sender(step, PROCEDURE_TAU);
    struct emm_request request = sender_request(step->uplink);
    bind_ue(step, step->uplink->sender);
    return accept_tau(step, &request);
}

/* A phone that has moved gets a new GUTI, so that nobody can follow it by the old one. */
static bool reallocate_guti(struct step *step, uint8_t update_type)
{
    uint32_t m_tmsi = (update_type & NAS_VALUE_MASK) == NAS_UPDATE_PERIODIC ? 0 : draw_id(step);
    if (!m_tmsi)
        return false;
    COUNT(step->mme, guti_reallocations);
    ue_set_m_tmsis(tables_of(step), step->ue, m_tmsi, step->ue->guti.m_tmsi);
    return true;
}

int accept_tau(struct step *step, const struct emm_request *request)
{
    int next = take_update(step, request);
    if (next != FSM_STAY)
        return next;
    struct ue *ue = step->ue;
    ue->update_type = request->type;
    /* 5.5.3.2.4: what waits for the UE calls for bearers too. */
    if (ue->downlink_waits || ue->task)
        ue->update_type |= NAS_UPDATE_ACTIVE_FLAG;
    bool active = ue->update_type & NAS_UPDATE_ACTIVE_FLAG;
    bool new_guti = reallocate_guti(step, ue->update_type);
    struct span accept = seal_tau_accept(step, ue->update_type, new_guti);
    if (active)
        set_up_context(step, step->uplink->count, accept); /* TS 33.401 7.2.7 */
    else
        nas_transport(step, accept);
    if (new_guti)
        return ST_ACCEPTING_TAU;
    return active ? ST_SETTING_UP_CONTEXT : release(step, S1AP_CAUSE_NORMAL_RELEASE);
}

/* 5.5.3.2.7 c, d */
int repeat_tau_accept(void *context)
{
    struct step *step = context;
    nas_transport(step, seal_tau_accept(step, step->ue->update_type, true));
    return FSM_RESTART;
}

int on_tau_complete(void *context)
{
    struct step *step = context;
    struct ue *ue = step->ue;
    ue_set_m_tmsis(tables_of(step), ue, ue->guti.m_tmsi, 0);
    ue_changed(tables_of(step), ue);
    if (!(ue->update_type & NAS_UPDATE_ACTIVE_FLAG))
        return release(step, S1AP_CAUSE_NORMAL_RELEASE);
    return step->connection->context_ready ? enter_service(step) : ST_SETTING_UP_CONTEXT;
}

/* On a connection that is already open, as after a handover. It stays as it is. */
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
    struct emm_request request = sender_request(step->uplink);
    next = take_update(step, &request);
    if (next == FSM_STAY)
        nas_transport(step, seal_tau_accept(step, request.type, false));
    return next;
}
