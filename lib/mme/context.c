/* How connections, procedures and UEs are tied together and parted. */
#include "lib/mme/step.h"

struct nas_security *step_security(const struct step *step)
{
    if (step->ue)
        return &step->ue->security;
    return step->procedure && step->procedure->has_current ? &step->procedure->current : NULL;
}

bool procedure_begin(struct step *step, enum procedure_kind kind)
{
    procedure_end(step);
    step->procedure = procedure_new(tables_of(step), shard_of_step(step));
    if (!step->procedure)
        return false;
    step->procedure->kind = kind;
    step->connection->procedure = step->procedure->pooled.handle;
    return true;
}

void procedure_end(struct step *step)
{
    step->connection->awaited = 0;
    if (!step->procedure)
        return;
    procedure_free(tables_of(step), step->procedure);
    step->procedure = NULL;
    step->connection->procedure = 0;
    if (!step->ue)
        step->connection->secured = false;
}

/* Parts a UE from its connection. Only the UE's current connection may touch its bearers. */
static void part(struct step *step, struct ue *ue)
{
    struct connection *connection = connection_get(tables_of(step), ue->connection);
    ue->connection = 0;
    if (!connection)
        return;
    connection->ue = 0;
    connection->secured = false;
    if (connection == step->connection) {
        step->ue = NULL;
        return;
    }
    struct step other = step_for(step->mme, connection);
    /* If the eNB has reused the id, a release command could hit the new connection instead. */
    if (connection->enb == step->connection->enb &&
        connection->enb_ue_s1ap_id == step->connection->enb_ue_s1ap_id)
        step_follow(&other, FSM_END);
    else
        step_dispatch(&other, EV_SUPERSEDED);
}

void bind_ue(struct step *step, struct ue *ue)
{
    struct connection *connection = step->connection;
    if (ue->connection)
        part(step, ue);
    ue->connection = connection->pooled.handle;
    ue->tai = connection->tai;
    ue->ecgi = connection->ecgi;
    connection->ue = ue->pooled.handle;
    connection->secured = true;
    step->ue = ue;
    ue_changed(tables_of(step), ue);
}

void unbind_ue(struct step *step)
{
    struct ue *ue = step->ue;
    if (!ue)
        return;
    if (!ue->registered) {
        COUNT(step->mme, attach_aborts);
        remove_ue(step, ue);
        return;
    }
    part(step, ue);
    if (ue->access_bearers)
        tell_gateway(step->mme, GATEWAY_RELEASE_ACCESS_BEARERS, ue->imsi, ue->pdn.session.sgw_teid,
                     ue->pdn.ebi);
    ue->access_bearers = false;
    ue_changed(tables_of(step), ue);
}

void remove_ue(struct step *step, struct ue *ue)
{
    part(step, ue);
    if (ue->pdn.ebi)
        tell_gateway(step->mme, GATEWAY_DELETE_SESSION, ue->imsi, ue->pdn.session.sgw_teid,
                     ue->pdn.ebi);
    blob_free(tables_of(step), &ue->radio_capability);
    ue_free(tables_of(step), ue);
}

bool enb_is_lost(const struct mme *mme, enb_ref_t enb)
{
    uint16_t lost = mme->lost_generation[enb_association(enb)];
    return (int16_t)(enb_generation(enb) - lost) <= 0;
}
