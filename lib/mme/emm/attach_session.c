/* The middle of an attach: ESM information, Update Location and Create Session. */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"

/* TS 24.301 6.6.1.2 */
int send_esm_information_request(void *context)
{
    struct step *step = context;
    struct nas_message request;
    nas_init_esm(&request, NAS_ESM_INFORMATION_REQUEST, 0, step->procedure->pdn.pti);
    nas_send(step, &request);
    return FSM_STAY;
}

int on_esm_information_response(void *context)
{
    struct step *step = context;
    const struct nas_message *response = &step->uplink->message;
    if (response->pti != step->procedure->pdn.pti) {
        COUNT(step->mme, unexpected_messages); /* 7.3.1 */
        return FSM_STAY;
    }
    read_pdn_options(response, &step->procedure->pdn);
    return ST_UPDATING_LOCATION;
}

int on_no_esm_information(void *context)
{
    return reject_attach_for_esm(context, ESM_CAUSE_INFORMATION_NOT_RECEIVED,
                                 "no ESM Information Response came");
}

int update_location(void *context)
{
    struct step *step = context;
    return send_update_location(step, await_answer(step, ASKER_CONNECTION))
               ? FSM_STAY
               : reject_for_lack_of_room(step, PROCEDURE_ATTACH);
}

int on_subscription(void *context)
{
    struct step *step = context;
    if (step->hss->result != HSS_SUCCESS)
        return reject_for_hss(step, step->hss->result);
    const struct subscription *subscription = step->hss->subscription;
    if (!subscription)
        return reject_for_hss(step, HSS_UNAVAILABLE);
    take_subscription(step, subscription);
    if (subscription->barred)
        return reject_procedure(step, EMM_CAUSE_NO_SUITABLE_CELLS, "its subscription is barred");
    unsigned ebi;
    struct refusal refusal =
        create_session(step, subscription, &step->procedure->pdn, ASKER_CONNECTION, &ebi);
    return refusal.cause ? reject_attach_for_esm(step, refusal.cause, refusal.reason)
                         : ST_CREATING_SESSION;
}

int on_session_created(void *context)
{
    struct step *step = context;
    struct procedure *procedure = step->procedure;
    struct refusal refusal = take_session(step, &procedure->pdn, EBI_FIRST);
    if (refusal.cause)
        return reject_attach_for_esm(step, refusal.cause, refusal.reason);
    if (fteid_equal(&procedure->orphan, &step->ue->sgw))
        procedure->orphan = (struct fteid){0};
    step->ue->active = ebi_bit(EBI_FIRST);
    take_registration(step, &procedure->request);
    return ST_ACCEPTING_ATTACH;
}
