/* How connections, procedures and UEs are tied together and parted. */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

/* An id has 22 free bits and a shard at most 2^14 UEs, so one try nearly always does. */
#define ID_TRIES 16

static void *follow(struct mme *mme, enum table table, handle_t handle)
{
    return handle ? table_get(mme->host.tables, table, handle) : NULL;
}

struct step step_for(struct mme *mme, struct connection *connection)
{
    if (connection->ue)
        mme->touched_ue = connection->ue;
    return (struct step){
        .mme = mme,
        .connection = connection,
        .ue = follow(mme, TABLE_UES, connection->ue),
        .procedure = follow(mme, TABLE_PROCEDURES, connection->procedure),
        .handover = follow(mme, TABLE_HANDOVERS, connection->handover),
    };
}

struct step step_for_ue(struct mme *mme, struct ue *ue)
{
    mme->touched_ue = ue->pooled.handle;
    struct connection *connection = follow(mme, TABLE_CONNECTIONS, ue->connection);
    return connection ? step_for(mme, connection) : (struct step){.mme = mme, .ue = ue};
}

struct nas_security *step_security(const struct step *step)
{
    if (step->ue)
        return &step->ue->security;
    return step->procedure && step->procedure->has_current ? &step->procedure->current : NULL;
}

bool procedure_begin(struct step *step, enum procedure_kind kind)
{
    handover_end(step);
    procedure_end(step);
    step->procedure = table_new(tables_of(step), TABLE_PROCEDURES, shard_of_step(step));
    if (!step->procedure)
        return false;
    step->mme->procedures++;
    step->procedure->kind = kind;
    step->connection->procedure = step->procedure->pooled.handle;
    return true;
}

void procedure_end(struct step *step)
{
    struct procedure *procedure = step->procedure;
    step->connection->awaited.serial = 0;
    if (!procedure)
        return;
    if (procedure->orphan.teid)
        delete_session(step->mme, procedure->imsi, procedure->orphan, EBI_FIRST, false);
    table_free(tables_of(step), TABLE_PROCEDURES, &procedure->pooled);
    step->mme->procedures--;
    step->procedure = NULL;
    step->connection->procedure = 0;
    if (!step->ue)
        step->connection->secured = false;
}

/* Parts a UE from its connection. Only the UE's current connection may touch its bearers. */
static void part(struct step *step, struct ue *ue)
{
    struct connection *connection = follow(step->mme, TABLE_CONNECTIONS, ue->connection);
    if (!connection)
        return;
    cancel_handover(step->mme, ue);
    ue->connection = 0;
    connection->ue = 0;
    connection->secured = false;
    if (connection == step->connection) {
        step->ue = NULL;
    } else {
        struct step other = step_for(step->mme, connection);
        /* If the eNB has reused the id, a release command could hit the new connection instead. */
        bool reused = step->connection && connection->enb == step->connection->enb &&
                      connection->enb_ue_s1ap_id == step->connection->enb_ue_s1ap_id;
        connection_dispatch(&other, reused ? EV_FORGOTTEN : EV_SUPERSEDED);
    }
    if (ue->task)
        tasks_abort(&(struct step){step->mme, .ue = ue}, GATEWAY_UE_NOT_RESPONDING, false);
}

void bind_ue(struct step *step, struct ue *ue)
{
    struct connection *connection = step->connection;
    part(step, ue);
    ue->connection = connection->pooled.handle;
    ue->tai = connection->tai;
    ue->ecgi = connection->ecgi;
    connection->ue = step->mme->touched_ue = ue->pooled.handle;
    connection->secured = true;
    step->ue = ue;
    ue_enter_connected(step);
    confirm_location(step);
    ue_changed(tables_of(step), ue);
}

bool release_access_bearers_of(struct mme *mme, struct ue *ue, uint64_t token)
{
    struct gateway_message request = gateway_request(ue, GATEWAY_RELEASE_ACCESS_BEARERS);
    request.token = token;
    bool told = ue->access_bearers && ue->active && gateway_send(mme, &request);
    ue->access_bearers = false;
    ue_changed(mme->host.tables, ue);
    return told;
}

static bool unbind_ue(struct step *step)
{
    struct ue *ue = step->ue;
    bool has_sessions = ue->active;
    if (!ue->registered)
        COUNT(step->mme, attach_aborts);
    if (!ue->registered || ue->leaving) {
        remove_ue(step, ue);
        return has_sessions;
    }
    part(step, ue);
    bool told = release_access_bearers_of(step->mme, ue, unawaited_on(step->connection));
    ue_enter_idle(&(struct step){step->mme, .ue = ue});
    return told;
}

bool abandon(struct step *step)
{
    handover_end(step);
    bool told = step->ue && unbind_ue(step);
    procedure_end(step);
    return told;
}

void remove_ue(struct step *step, struct ue *ue)
{
    part(step, ue);
    if (ue->task)
        tasks_abort(&(struct step){step->mme, .ue = ue}, GATEWAY_CONTEXT_NOT_FOUND, true);
    fail_downlink(&(struct step){step->mme, .ue = ue});
    delete_at_gateway(&(struct step){step->mme, step->connection, ue}, ue->active);
    /* TS 23.401 5.3.9.2: we keep nothing of a detached UE. */
    if (ue->located)
        hss_send(step->mme, &(struct hss_message){.token = unawaited(ASKER_NOBODY, ue->imsi),
                                                  .imsi = ue->imsi,
                                                  .procedure = HSS_PURGE_UE});
    if (step->ue == ue)
        step->ue = NULL;
    ue_free(tables_of(step), ue);
}

uint32_t random_id(const struct step *step)
{
    return crypto_random32(step->mme->crypto) << SHARD_BITS | shard_of_step(step);
}

bool id_is_free(const struct step *step, uint32_t id)
{
    /* All ones means "no TMSI" (TS 23.003 2.4), and phones send zero for the same. */
    return id != 0 && id != UINT32_MAX && !ue_by_id(tables_of(step), id) &&
           !id_is_retired(tables_of(step), id);
}

uint32_t draw_id(const struct step *step)
{
    for (unsigned try = 0; try < ID_TRIES; try++) {
        uint32_t id = random_id(step);
        if (id_is_free(step, id))
            return id;
    }
    return 0;
}
