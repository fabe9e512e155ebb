/* What a gateway asks of the MME, and what its refusals mean. */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

static void refuse(struct mme *mme, const struct gateway_message *request, const struct ue *ue,
                   enum gateway_result result)
{
    struct gateway_bearer results[MAX_BEARERS];
    struct gateway_message answer = gateway_answer(request, ue, result);
    for (unsigned i = 0; i < request->bearer_count; i++)
        results[i] = (struct gateway_bearer){.ebi = request->bearers[i].ebi,
                                             .result = result,
                                             .sgw_s1u = request->bearers[i].sgw_s1u};
    answer.bearer_count = request->bearer_count;
    answer.bearers = results;
    gateway_send(mme, &answer);
}

/* The task keeps the request, since it may have to wait for an attach, a handover or paging. */
static bool hold(struct step *step, enum task_kind kind)
{
    const struct gateway_message *request = step->gateway;
    size_t size = gateway_message_size(request);
    struct blob copy = {0};
    if (size > sizeof step->mme->request)
        return false;
    gateway_message_pack(request, step->mme->request);
    struct task *task = NULL;
    if (blob_store(tables_of(step), shard_of_step(step), &copy,
                   (struct span){step->mme->request, size}))
        task = task_queue(step, kind);
    if (!task) {
        blob_free(tables_of(step), &copy);
        return false;
    }
    task->request = copy;
    task->pti = request->pti;
    if (kind == TASK_DEACTIVATE) {
        task->esm_cause = ESM_CAUSE_REGULAR_DEACTIVATION;
        task->ebis = request->bearer_count == 0 ? ebi_bit(request->ebi) : 0;
        for (unsigned i = 0; i < request->bearer_count; i++)
            task->ebis |= ebi_bit(request->bearers[i].ebi);
    }
    return true;
}

void on_gateway_request(struct mme *mme, const struct gateway_message *request)
{
    if (request->procedure == GATEWAY_RESTART_COUNTER) {
        on_restart_counter(mme, request);
        return;
    }
    struct ue *ue = request->mme_teid ? ue_by_id(mme->host.tables, request->mme_teid) : NULL;
    if (!ue || ue->s11_teid != request->mme_teid) {
        /* TS 29.274 5.5.2 */
        refuse(mme, request, NULL, GATEWAY_CONTEXT_NOT_FOUND);
        return;
    }
    struct step step = step_for_ue(mme, ue);
    step.gateway = request;
    if (request->procedure == GATEWAY_DOWNLINK_DATA)
        on_downlink_data(&step);
    else if (!hold(&step, request->procedure == GATEWAY_CREATE_BEARER   ? TASK_CREATE_BEARERS
                          : request->procedure == GATEWAY_UPDATE_BEARER ? TASK_UPDATE_BEARERS
                                                                        : TASK_DEACTIVATE))
        refuse(mme, request, ue, GATEWAY_NO_RESOURCES);
}

void on_gateway_failure(struct step *step)
{
    const struct gateway_message *answer = step->gateway;
    bool is_modify = answer->procedure == GATEWAY_MODIFY_BEARER;
    if (!is_modify && answer->procedure != GATEWAY_RELEASE_ACCESS_BEARERS)
        return;
    COUNT(step->mme, peer_failures);
    /* TS 23.007 16.1.1 */
    if (answer->result == GATEWAY_CONTEXT_NOT_FOUND) {
        lose_bearers(step, is_modify ? ebi_bit(answer->ebi) : step->ue->active);
    } else if (is_modify && step->connection && answer->token == unawaited_on(step->connection) &&
               step->connection->fsm.state == ST_CONNECTED) {
        /* It has no downlink. Its next Service Request tries again. */
        log_step(step, WARN, "released: the gateway did not accept Modify Bearer");
        connection_follow(step, release(step, S1AP_CAUSE_NAS_UNSPECIFIED));
    }
}
