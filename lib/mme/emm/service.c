/* The service request procedure (TS 24.301 5.6.1, TS 23.401 5.3.4). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

void bind_trusted_sender(struct step *step)
{
    /* A phone takes an unprotected reject as provisional, and ignores its T3346 (5.3.7b). */
    if (!step->ue && uplink_is_trusted(step->uplink))
        bind_ue(step, step->uplink->sender);
}

int check_sender(struct step *step, enum procedure_kind kind)
{
    const struct ue *sender = step->uplink->sender;
    /* Cause 9 makes the phone attach at once (5.6.1.5, 5.5.3.2.5). */
    if (!sender)
        return reject(step, kind, EMM_CAUSE_UE_IDENTITY_UNKNOWN, "its GUTI is unknown");
    if (sender->registered && serves_tai(config_of(step), step->connection->tai))
        return shed_load(step, kind);
    bind_trusted_sender(step);
    /* 5.5.1.2.7 g: T3450 stops, since the release that follows the reject ends the attach. */
    if (!sender->registered)
        return reject(step, kind, EMM_CAUSE_IMPLICITLY_DETACHED, "its attach is unfinished");
    return reject(step, kind, EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED,
                  "its tracking area is not served");
}

int align_with_phone(struct step *step, enum procedure_kind kind, const struct emm_request *request)
{
    struct ue *ue = step->ue;
    if (ue->detach_type)
        return ST_DETACHING;
    /* 5.5.3.2.7 c: of two GUTIs, the one that it uses is the one that it has. */
    if (ue->old_m_tmsi && (request->m_tmsi == ue->old_m_tmsi || request->m_tmsi == ue->guti.m_tmsi))
        ue_set_m_tmsis(tables_of(step), ue, request->m_tmsi, 0);
    if (!request->has_bearer_status)
        return FSM_STAY;
    /* 5.5.3.2.4, 5.6.1.4.1 */
    ebi_set lost = ue->active & ~request->bearer_status;
    if (ue->active & ue->defaults & ~lost) {
        ebi_set dropped = drop_bearers(step, lost);
        if (step->connection->context_ready)
            release_erabs(step, dropped, (struct span){0});
        return FSM_STAY;
    }
    /* The release that follows the reject removes the UE. */
    ue->leaving = true;
    return reject(step, kind, EMM_CAUSE_NO_BEARER_ACTIVE, "it has no bearer left");
}

int on_service_request(void *context)
{
    struct step *step = context;
    const struct uplink *uplink = step->uplink;
    COUNT(step->mme, service_requests);
    int next = check_sender(step, PROCEDURE_SERVICE);
    if (next != FSM_STAY)
        return next;
    /* A restored UE's keys may be older than the phone's, so there a bad MAC proves nothing. */
    if (!uplink->verified && !uplink->sender->must_authenticate) {
        COUNT(step->mme, nas_integrity_failures);
        /* 4.4.4.3: the UE's own context stays as it is. */
        return reject(step, PROCEDURE_SERVICE, EMM_CAUSE_UE_IDENTITY_UNKNOWN, "its MAC is wrong");
    }
    if (!uplink_is_trusted(uplink))
        return authenticate_sender(step, PROCEDURE_SERVICE);
    struct emm_request request = sender_request(uplink);
    bind_ue(step, uplink->sender);
    return accept_service(step, &request);
}

static bool is_cs_fallback(uint8_t service_type)
{
    return service_type < NAS_SERVICE_PACKET || service_type > NAS_SERVICE_PACKET + 3;
}

int accept_service(struct step *step, const struct emm_request *request)
{
    int next = align_with_phone(step, PROCEDURE_SERVICE, request);
    if (next != FSM_STAY)
        return next;
    /* Unlike cause 9, this leaves the phone its registration and bearers (5.6.1.5). */
    if (is_cs_fallback(request->type))
        return reject(step, PROCEDURE_SERVICE, EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE,
                      "there is no CS fallback");
    COUNT(step->mme, service_accepts);
    set_up_context(step, step->uplink->count, (struct span){0});
    return ST_SETTING_UP_CONTEXT;
}

/* On a connection that is already open, which stays as it is. */
int on_extended_service_request(void *context)
{
    struct step *step = context;
    if (!step->ue || !is_cs_fallback(step->uplink->message.service_type)) {
        COUNT(step->mme, unexpected_messages);
        return FSM_STAY;
    }
    COUNT(step->mme, service_requests);
    COUNT(step->mme, service_rejects);
    log_step(step, INFO, "Service reject, cause 18: there is no CS fallback");
    struct nas_message message;
    nas_init(&message, NAS_SERVICE_REJECT);
    nas_set(&message, emm_cause, EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE);
    nas_send(step, &message);
    return FSM_STAY;
}
