/* A UE's queue of tasks, and the answers that they owe the gateway. */
#include "lib/mme/esm/esm.h"

#define MAX_TASKS_PER_UE 8

static struct task *task_at(const struct step *step, handle_t handle)
{
    return handle ? table_get(tables_of(step), TABLE_TASKS, handle) : NULL;
}

struct task *task_queue(struct step *step, enum task_kind kind)
{
    handle_t *link = &step->ue->task;
    unsigned queued = 0;
    for (; *link; link = &task_at(step, *link)->next)
        queued++;
    struct task *task = queued < MAX_TASKS_PER_UE
                            ? table_new(tables_of(step), TABLE_TASKS, shard_of_step(step))
                            : NULL;
    if (!task) {
        COUNT(step->mme, table_full);
        return NULL;
    }
    *link = task->pooled.handle;
    task->ue = step->ue->pooled.handle;
    task->kind = kind;
    task_follow(&(struct step){step->mme, .ue = step->ue, .task = task}, TASK_QUEUED);
    return task;
}

void task_end(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    handle_t *link = &step->ue->task;
    while (*link != task->pooled.handle)
        link = &task_at(step, *link)->next;
    *link = task->next;
    blob_free(tables_of(step), &task->request);
    table_free(tables_of(step), TABLE_TASKS, &task->pooled);
    step->task = NULL;
}

bool task_has_pti(const struct step *step, uint8_t pti)
{
    for (struct task *task = task_at(step, step->ue->task); task; task = task_at(step, task->next))
        if (task->pti == pti)
            return true;
    return false;
}

bool tasks_advance(struct step *step)
{
    static fsm_action *const start[] = {
        [TASK_CONNECT_PDN] = start_pdn,
        [TASK_CREATE_BEARERS] = start_creation,
        [TASK_UPDATE_BEARERS] = start_update,
        [TASK_DEACTIVATE] = start_deactivation,
    };
    const struct ue *ue = step->ue;
    while ((step->task = task_at(step, ue->task)) && step->task->fsm.state == TASK_QUEUED) {
        /* TS 23.401 5.4.4.1 step 4: an idle UE is not paged for a deactivation. */
        if (!step->connection && step->task->kind != TASK_DEACTIVATE)
            return true;
        if (step->connection &&
            (step->connection->fsm.state != ST_CONNECTED || ue->target || ue->detach_type))
            break;
        task_follow(step, start[step->task->kind](step));
    }
    return false;
}

void task_fail_undecided(struct task *task, enum gateway_result result)
{
    if (task->fsm.state == TASK_QUEUED)
        task->results[0] = result;
    for_each_ebi (ebi, task->awaiting_enb | task->awaiting_ue)
        if (task->results[ebi] == GATEWAY_ACCEPTED)
            task->results[ebi] = result;
}

void tasks_abort(const struct step *step, enum gateway_result result, bool all)
{
    struct step each = *step;
    for (handle_t next = step->ue->task; (each.task = task_at(step, next));) {
        next = each.task->next;
        /* The phone repeats its own request, on whatever connection it has then. */
        bool orphaned = !step->connection && each.task->kind == TASK_CONNECT_PDN;
        if (all || orphaned || each.task->fsm.state != TASK_QUEUED) {
            task_fail_undecided(each.task, result);
            task_dispatch(&each, EV_ABORTED);
        }
    }
}

const struct gateway_message *task_request(const struct step *step)
{
    if (step->task->request.len == 0)
        return NULL;
    blob_load(tables_of(step), &step->task->request, step->mme->request);
    return gateway_message_unpack(step->mme->request);
}

void task_answer_gateway(const struct step *step)
{
    const struct task *task = step->task;
    const struct gateway_message *request = task_request(step);
    if (!request)
        return;
    struct gateway_bearer results[MAX_BEARERS];
    struct gateway_message answer = gateway_answer(request, step->ue, task->results[0]);
    for (unsigned i = 0; i < request->bearer_count; i++) {
        unsigned ebi = task->assigned[i];
        const struct bearer *bearer = bearer_of(step, ebi);
        results[i] =
            (struct gateway_bearer){.ebi = request->bearers[i].ebi, .result = task->results[ebi]};
        if (task->kind == TASK_CREATE_BEARERS) {
            results[i].ebi = (uint8_t)ebi;
            results[i].sgw_s1u = request->bearers[i].sgw_s1u;
            if (bearer && results[i].result == GATEWAY_ACCEPTED)
                results[i].enb_s1u = bearer->enb_s1u;
        }
        /* Accepted if any bearer is; otherwise the first one's failure. */
        if (i == 0 || results[i].result == GATEWAY_ACCEPTED)
            answer.result = results[i].result;
    }
    answer.bearer_count = request->bearer_count;
    answer.bearers = results;
    gateway_send(step->mme, &answer);
}

int on_task_message(void *context)
{
    struct step *step = context;
    step->task = step->ue ? task_at(step, step->ue->task) : NULL;
    if (step->task)
        task_dispatch(step, step->event);
    return FSM_STAY;
}
