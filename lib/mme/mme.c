/* The worker's entry points: each turns what came into one step. */
#include <stdlib.h>

#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

struct mme *mme_create(const struct mme_host *host, const uint8_t seed[CRYPTO_SEED_LEN])
{
    struct mme *mme = calloc(1, sizeof *mme);
    if (!mme)
        return NULL;
    mme->host = *host;
    mme->crypto = crypto_create(seed);
    mme->enbs = calloc(host->max_enbs, sizeof *mme->enbs);
    if (!mme->crypto || !mme->enbs) {
        mme_destroy(mme);
        return NULL;
    }
    /* For the UEs that were restored. */
    mme->sweep.wanted = mme->sweep.wanted_for_ues = true;
    mme->full_name = nas_network_name_encode(host->config->network_full_name, mme->name_bytes[0]);
    mme->short_name = nas_network_name_encode(host->config->network_short_name, mme->name_bytes[1]);
    return mme;
}

void mme_destroy(struct mme *mme)
{
    if (!mme)
        return;
    crypto_destroy(mme->crypto);
    free(mme->enbs);
    free(mme);
}

const struct mme_counters *mme_counters(const struct mme *mme)
{
    return &mme->counters;
}

/*
 * Actions only note what a UE is due: a detach, a queued task, paging. It is started here, when no
 * action is running, so that none finds its records changed under it.
 */
static void settle(struct mme *mme, struct ue *ue)
{
    struct step step = step_for_ue(mme, ue);
    if (ue->detach_type && !ue->registered) {
        COUNT(mme, attach_aborts);
        remove_ue(&(struct step){mme, .ue = ue}, ue);
        return;
    }
    bool wanted = tasks_advance(&step) || ue->detach_type || ue->downlink_waits;
    /* A phone that is on its way to another eNB would not hear a Detach Request. */
    if (ue->target)
        return;
    if (!step.connection && wanted)
        ue_want(&step);
    else if (step.connection && ue->detach_type && step.connection->fsm.state == ST_CONNECTED)
        connection_follow(&step, ST_DETACHING);
}

void finish_step(struct mme *mme)
{
    struct ue *ue =
        mme->touched_ue ? table_get(mme->host.tables, TABLE_UES, mme->touched_ue) : NULL;
    if (ue && (ue->task || ue->detach_type || ue->downlink_waits))
        settle(mme, ue);
    mme->touched_ue = 0;
    if (mme->stamp)
        mme->host.finished(mme->host.context, mme->stamp);
    mme->stamp = 0;
}

/* TS 36.413 8.7.1.2.2 */
static void forget(struct mme *mme, const struct mme_input *input, struct span body)
{
    uint32_t id;
    memcpy(&id, body.data, sizeof id);
    struct connection *connection = connection_by_id(mme->host.tables, input->shard, id);
    if (!connection || connection->enb != input->enb)
        return;
    struct step step = step_for(mme, connection);
    step.input = input;
    if (connection->fsm.state == ST_FORWARDING)
        forward_input(&step, body);
    else
        connection_dispatch(&step, EV_FORGOTTEN);
}

void mme_receive(struct mme *mme, const struct mme_input *input, struct span body)
{
    switch ((enum mme_input_kind)input->kind) {
    case MME_INPUT_S1AP:
        mme->stamp = stamp_make(input->received_ns, EV_OTHER);
        s1ap_input(mme, input, body);
        break;
    case MME_INPUT_FORGET:
        forget(mme, input, body);
        break;
    case MME_INPUT_ENB_UP:
        on_enb_up(mme, input->enb, body);
        break;
    case MME_INPUT_ENB_LOST:
        on_enb_lost(mme, input->enb);
        break;
    case MME_INPUT_FORGET_ALL:
        on_forget_all(mme, input->enb, body);
        break;
    case MME_INPUT_HAND_ON:
        adopt_connection(mme, input, body);
        break;
    case MME_INPUT_CLOSED:
    case MME_INPUT_REFUSED:
        close_forwarder(mme, input, body);
        break;
    }
    finish_step(mme);
}

void mme_tick(struct mme *mme)
{
    check_overload_is_over(mme);
}

bool mme_expire(struct mme *mme, unsigned shard)
{
    struct tables *tables = mme->host.tables;
    uint64_t now_ms = mme->host.clock->now_ms;
    struct connection *connection;
    struct task *task;
    struct ue *ue;
    if ((connection = table_expired(tables, TABLE_CONNECTIONS, shard, now_ms))) {
        struct step step = step_for(mme, connection);
        connection_expire(&step);
    } else if ((task = table_expired(tables, TABLE_TASKS, shard, now_ms))) {
        struct step step = step_for_ue(mme, table_get(tables, TABLE_UES, task->ue));
        step.task = task;
        task_expire(&step);
    } else if ((ue = table_expired(tables, TABLE_UES, shard, now_ms))) {
        struct step step = step_for_ue(mme, ue);
        ue_expire(&step);
    } else {
        return false;
    }
    finish_step(mme);
    return true;
}
