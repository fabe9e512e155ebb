/* The task that takes bearers away (TS 23.401 5.4.4, 5.10.3). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

bool queue_deactivation(struct step *step, ebi_set ebis, uint8_t pti)
{
    struct task *task = task_queue(step, TASK_DEACTIVATE);
    if (!task)
        return false;
    task->ebis = ebis;
    task->pti = pti;
    task->esm_cause = ESM_CAUSE_REGULAR_DEACTIVATION;
    task->tell_gateway = true;
    return true;
}

static bool leaves_no_pdn(const struct step *step, ebi_set ebis)
{
    return !(step->ue->active & step->ue->defaults & ~ebis);
}

/* Without a PDN a UE cannot stay attached (TS 24.301 6.4.4.1). */
static void lose_all(struct step *step, const char *reason)
{
    free_bearers(step, with_dependants(step, step->ue->active));
    detach_by_network(step, NAS_DETACH_REATTACH_REQUIRED, reason);
}

void lose_bearers(struct step *step, ebi_set ebis)
{
    if (!(ebis & step->ue->active))
        return;
    COUNT(step->mme, sessions_lost);
    if (leaves_no_pdn(step, ebis)) {
        lose_all(step, "the gateway has lost its sessions");
        return;
    }
    struct task *task = task_queue(step, TASK_DEACTIVATE);
    if (!task) {
        drop_bearers(step, ebis);
        return;
    }
    task->ebis = ebis;
    task->esm_cause = ESM_CAUSE_REACTIVATION_REQUESTED;
}

int start_deactivation(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    struct ue *ue = step->ue;
    task->ebis = with_dependants(step, task->ebis & ue->active);
    bool last = task->ebis && leaves_no_pdn(step, task->ebis);
    if (task->tell_gateway && task->pti && (last || !task->ebis)) {
        /* 6.5.2.4 */
        if (step->connection)
            send_esm_reject(step, NAS_PDN_DISCONNECT_REJECT, task->pti,
                            last ? ESM_CAUSE_LAST_PDN : ESM_CAUSE_INVALID_EBI);
        return FSM_END;
    }
    if (task->tell_gateway)
        delete_at_gateway(step, task->ebis);
    if (last)
        lose_all(step, "its last PDN was deleted");
    ue->active &= ~task->ebis;
    ue->defaults &= ~task->ebis;
    ue_changed(tables_of(step), ue);
    return step->connection && task->ebis && !last ? TASK_DEACTIVATING : finish_deactivation(step);
}

static struct span seal_deactivation(const struct step *step, unsigned ebi)
{
    const struct task *task = step->task;
    /* The phone frees its PTI at the first message that has it. */
    bool first = ebi == task->assigned[0];
    struct nas_message request;
    nas_init_esm(&request, NAS_DEACTIVATE_BEARER_REQUEST, (uint8_t)ebi, first ? task->pti : 0);
    nas_set(&request, esm_cause, task->esm_cause);
    return nas_seal(step, &request);
}

int send_deactivation(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    task->awaiting_enb = task->ebis;
    /* 6.4.4.2: a default bearer takes its dedicated ones with it. */
    for_each_ebi (ebi, task->ebis) {
        unsigned linked = bearer_of(step, ebi)->linked_ebi;
        if (linked == ebi || !(task->ebis & ebi_bit(linked)))
            task->awaiting_ue |= ebi_bit(ebi);
    }
    /* The command has room for one NAS message; any others follow by themselves. */
    task->assigned[0] = (uint8_t)__builtin_ctz(task->awaiting_ue);
    release_erabs(step, task->ebis, seal_deactivation(step, task->assigned[0]));
    for_each_ebi (ebi, task->awaiting_ue & ~ebi_bit(task->assigned[0]))
        nas_transport(step, seal_deactivation(step, ebi));
    return FSM_STAY;
}

int repeat_deactivation(void *context)
{
    struct step *step = context;
    for_each_ebi (ebi, step->task->awaiting_ue)
        nas_transport(step, seal_deactivation(step, ebi));
    return FSM_STAY;
}

/* However it ended, the bearers are gone (6.4.4.5), and so are any that we never had. */
int finish_deactivation(void *context)
{
    struct step *step = context;
    struct task *task = step->task;
    counter_add(&step->mme->counters.bearers_deactivated, (uint64_t)__builtin_popcount(task->ebis));
    memset(task->results, GATEWAY_ACCEPTED, sizeof task->results);
    task_answer_gateway(step);
    free_bearers(step, task->ebis);
    return FSM_END;
}
