/* The service request procedure (TS 24.301 5.6.1, TS 23.401 5.3.4). */
#include "lib/mme/actions.h"

int check_sender(struct step *step, enum procedure_kind kind)
{
    struct ue *sender = step->uplink->sender;
    /* Cause 9 makes the phone attach at once (5.6.1.5, 5.5.3.2.5). */
    if (!sender)
        return reject(step, kind, EMM_CAUSE_UE_IDENTITY_UNKNOWN, "its GUTI is unknown");
    if (sender->registered && serves_tai(config_of(step), step->connection->tai))
        return FSM_STAY;
    /* A phone takes an unprotected reject as provisional (5.3.7b), so protect it where we can. */
    if (!step->ue && uplink_is_trusted(step->uplink))
        bind_ue(step, sender);
    /* 5.5.1.2.7 g: T3450 stops, since the release that follows the reject ends the attach. */
    if (!sender->registered)
        return reject(step, kind, EMM_CAUSE_IMPLICITLY_DETACHED, "its attach is unfinished");
    return reject(step, kind, EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED,
                  "its tracking area is not served");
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
        return reject(step, PROCEDURE_SERVICE, EMM_CAUSE_UE_IDENTITY_UNKNOWN,
                      "its short MAC is wrong");
    }
    if (!uplink_is_trusted(uplink))
        return authenticate_sender(step, PROCEDURE_SERVICE, 0);
    bind_ue(step, uplink->sender);
    return accept_service(step);
}

int accept_service(struct step *step)
{
    COUNT(step->mme, service_accepts);
    set_up_context(step, step->uplink->count, (struct span){0});
    return ST_SETTING_UP_CONTEXT;
}
