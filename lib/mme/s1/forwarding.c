/*
 * A phone that attaches with an unknown GUTI gets its MME-UE-S1AP-ID before its IMSI, and so its
 * shard, is known. The id cannot change. So the connection is handed on to the IMSI's shard, and a
 * stub stays behind to forward what the eNB sends.
 */
#include "lib/mme/emm/emm.h"
#include "lib/mme/s1/s1.h"

struct handed_on {
    struct connection connection;
    struct procedure procedure;
    uint64_t stamp;
};

static bool is_guest(const struct connection *connection)
{
    return connection->mme_ue_s1ap_id != connection->pooled.handle;
}

static void post(struct mme *mme, enum mme_input_kind kind, unsigned shard, const void *body,
                 size_t len)
{
    struct mme_input input = {.shard = (uint16_t)shard, .kind = kind};
    mme->host.post(mme->host.context, &input, (struct span){body, len});
}

int hand_on(struct step *step)
{
    struct connection *connection = step->connection;
    if (is_guest(connection)) {
        /* A second IMSI on one connection. The phone will try again on a new one. */
        log_step(step, INFO, "attach abandoned: the connection began with another IMSI");
        return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
    }
    COUNT(step->mme, connections_handed_on);
    struct handed_on parcel = {*connection, *step->procedure, step->mme->stamp};
    step->mme->stamp = 0;
    connection->forward_shard = (uint16_t)shard_of_imsi(step->procedure->imsi);
    post(step->mme, MME_INPUT_HAND_ON, connection->forward_shard, &parcel, sizeof parcel);
    procedure_end(step);
    return ST_FORWARDING;
}

void forward_input(struct step *step, struct span body)
{
    struct mme_input forwarded = *step->input;
    forwarded.shard = step->connection->forward_shard;
    step->mme->stamp = 0;
    step->mme->host.post(step->mme->host.context, &forwarded, body);
}

void adopt_connection(struct mme *mme, const struct mme_input *input, struct span body)
{
    struct handed_on parcel;
    memcpy(&parcel, body.data, sizeof parcel);
    /* The sweep for that eNB may have passed this shard; the stub's own sweep removes the stub. */
    if (enb_is_lost(mme, parcel.connection.enb))
        return;
    mme->stamp = parcel.stamp;
    uint32_t id = parcel.connection.mme_ue_s1ap_id;
    struct connection *connection = connection_new(mme->host.tables, input->shard, id);
    if (!connection) {
        /* The stub rejects the attach. */
        post(mme, MME_INPUT_REFUSED, shard_of(id), &id, sizeof id);
        return;
    }
    pooled_fill(&connection->pooled, &parcel.connection.pooled, sizeof *connection);
    connection->procedure = 0;
    struct step step = step_for(mme, connection);
    if (!procedure_begin(&step, PROCEDURE_ATTACH)) {
        connection->secured = false;
        connection_follow(&step, reject_for_lack_of_room(&step, PROCEDURE_ATTACH));
        return;
    }
    pooled_fill(&step.procedure->pooled, &parcel.procedure.pooled, sizeof parcel.procedure);
    connection_follow(&step, ST_FETCHING_VECTOR);
}

void tell_forwarder(struct mme *mme, const struct connection *connection)
{
    uint32_t id = connection->mme_ue_s1ap_id;
    if (is_guest(connection))
        post(mme, MME_INPUT_CLOSED, shard_of(id), &id, sizeof id);
}

void close_forwarder(struct mme *mme, const struct mme_input *input, struct span body)
{
    uint32_t id;
    memcpy(&id, body.data, sizeof id);
    struct connection *connection = table_get(mme->host.tables, TABLE_CONNECTIONS, id);
    if (!connection || connection->fsm.state != ST_FORWARDING)
        return;
    struct step step = step_for(mme, connection);
    connection_follow(&step, input->kind == MME_INPUT_REFUSED
                                 ? reject_for_lack_of_room(&step, PROCEDURE_ATTACH)
                                 : FSM_END);
}
