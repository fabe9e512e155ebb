/* Detach, by the UE and by the network (TS 24.301 5.5.2, TS 23.401 5.3.8). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/s1/s1.h"

static void send_detach_accept(struct step *step, uint8_t detach_type)
{
    if (detach_type & NAS_DETACH_SWITCH_OFF_FLAG)
        return;
    struct nas_message accept;
    nas_init(&accept, NAS_DETACH_ACCEPT);
    nas_send(step, &accept);
}

int accept_detach(struct step *step, uint8_t detach_type)
{
    send_detach_accept(step, detach_type);
    /* The phone leaves the CS domain, which it never had, and stays with us. */
    if (detach_type == NAS_DETACH_IMSI && step->ue && step->ue->registered)
        return step->connection->fsm.state >= ST_ACCEPTING_TAU
                   ? FSM_STAY
                   : release(step, S1AP_CAUSE_NORMAL_RELEASE);
    if (step->ue) {
        COUNT(step->mme, detaches);
        log_step(step, INFO, "detached");
        step->ue->leaving = true;
    }
    return release(step, S1AP_CAUSE_DETACH);
}

int on_detach_request(void *context)
{
    struct step *step = context;
    const struct uplink *uplink = step->uplink;
    uint8_t detach_type = uplink->message.detach_type;
    if (step->connection->secured || !uplink->sender)
        return accept_detach(step, detach_type);

    /* A switch-off gets no answer, so even a restored UE's keys do for it. */
    bool switch_off = detach_type & NAS_DETACH_SWITCH_OFF_FLAG;
    if (switch_off ? uplink->verified : uplink_is_trusted(uplink)) {
        procedure_end(step);
        bind_ue(step, uplink->sender);
        return accept_detach(step, detach_type);
    }
    /* 4.4.4.3: otherwise anyone could detach anyone. */
    if (switch_off)
        return reject(step, PROCEDURE_DETACH, 0, "it fails the integrity check");
    if (step->procedure && step->procedure->kind == PROCEDURE_DETACH)
        return FSM_STAY;
    return authenticate_sender(step, PROCEDURE_DETACH);
}

void detach_by_network(struct step *step, enum nas_detach_type type, const char *reason)
{
    struct ue *ue = step->ue;
    if (ue->detach_type == 0) {
        COUNT(step->mme, network_detaches);
        log_step(step, INFO, "the network detaches it: %s", reason);
    }
    if (ue->detach_type != NAS_DETACH_REATTACH_NOT_REQUIRED)
        ue->detach_type = type;
    ue_changed(tables_of(step), ue);
}

int send_detach_request(void *context)
{
    struct step *step = context;
    /* From here on, the UE goes with this connection however that ends (5.5.2.3.5 b). */
    step->ue->leaving = true;
    handover_end(step);
    cancel_handover(step->mme, step->ue);
    struct nas_message request;
    nas_init(&request, NAS_DETACH_REQUEST);
    nas_set(&request, detach_type, step->ue->detach_type);
    nas_send(step, &request);
    return FSM_STAY;
}

int finish_detach(void *context)
{
    return release(context, S1AP_CAUSE_DETACH);
}
