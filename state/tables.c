/* UEs, connections and procedures: their pools, indexes and timers, kept in step. */
#include "state/tables.h"

#include "state/changes.h"
#include "state/index.h"

static struct shard *shard_for(struct tables *tables, uint32_t id)
{
    return &tables->shards[shard_of(id)];
}

static struct index index_of(const struct tables *tables, enum index_kind kind, unsigned shard)
{
    uint32_t size = tables->index_size[kind];
    return (struct index){&tables->indexes[kind][(size_t)shard * size], size - 1};
}

struct ue *ue_new(struct tables *tables, imsi_t imsi, uint32_t m_tmsi)
{
    unsigned shard = shard_of(m_tmsi);
    struct ue *ue = pool_take(&tables->ues, &tables->shards[shard].ues, shard);
    if (!ue)
        return NULL;
    ue->imsi = imsi;
    ue->guti.m_tmsi = m_tmsi;
    index_insert(index_of(tables, BY_IMSI, shard), imsi, slot_of(ue->pooled.handle));
    index_insert(index_of(tables, BY_M_TMSI, shard), m_tmsi, slot_of(ue->pooled.handle));
    return ue;
}

struct ue *ue_get(struct tables *tables, handle_t handle)
{
    return pool_get(&tables->ues, &shard_for(tables, handle)->ues, handle);
}

struct ue *ue_by_imsi(struct tables *tables, imsi_t imsi)
{
    unsigned shard = shard_of_imsi(imsi);
    struct index_probe probe = index_probe(index_of(tables, BY_IMSI, shard), imsi);
    for (unsigned slot; index_next(&probe, &slot);) {
        struct ue *ue = (struct ue *)pool_slot(&tables->ues, shard, slot);
        if (ue->imsi == imsi)
            return ue;
    }
    return NULL;
}

struct ue *ue_by_m_tmsi(struct tables *tables, uint32_t m_tmsi)
{
    unsigned shard = shard_of(m_tmsi);
    struct index_probe probe = index_probe(index_of(tables, BY_M_TMSI, shard), m_tmsi);
    for (unsigned slot; index_next(&probe, &slot);) {
        struct ue *ue = (struct ue *)pool_slot(&tables->ues, shard, slot);
        if (ue->guti.m_tmsi == m_tmsi)
            return ue;
    }
    return NULL;
}

void ue_free(struct tables *tables, struct ue *ue)
{
    unsigned shard = shard_of(ue->pooled.handle);
    unsigned slot = slot_of(ue->pooled.handle);
    changes_note_removal(tables, ue);
    index_remove(index_of(tables, BY_IMSI, shard), ue->imsi, slot);
    index_remove(index_of(tables, BY_M_TMSI, shard), ue->guti.m_tmsi, slot);
    pool_give(&tables->shards[shard].ues, &ue->pooled);
}

struct connection *connection_new(struct tables *tables, unsigned shard, uint32_t mme_ue_s1ap_id)
{
    struct connection *connection =
        pool_take(&tables->connections, &tables->shards[shard].connections, shard);
    if (!connection)
        return NULL;
    connection->mme_ue_s1ap_id = mme_ue_s1ap_id ? mme_ue_s1ap_id : connection->pooled.handle;
    if (mme_ue_s1ap_id)
        index_insert(index_of(tables, BY_FOREIGN_ID, shard), mme_ue_s1ap_id,
                     slot_of(connection->pooled.handle));
    return connection;
}

struct connection *connection_get(struct tables *tables, handle_t handle)
{
    return pool_get(&tables->connections, &shard_for(tables, handle)->connections, handle);
}

struct connection *connection_by_id(struct tables *tables, unsigned shard, uint32_t mme_ue_s1ap_id)
{
    if (shard_of(mme_ue_s1ap_id) == shard) {
        struct connection *connection = connection_get(tables, mme_ue_s1ap_id);
        /* A handed-on connection is known by its first id alone. */
        return connection && connection->mme_ue_s1ap_id == mme_ue_s1ap_id ? connection : NULL;
    }
    struct index_probe probe = index_probe(index_of(tables, BY_FOREIGN_ID, shard), mme_ue_s1ap_id);
    for (unsigned slot; index_next(&probe, &slot);) {
        struct connection *connection =
            (struct connection *)pool_slot(&tables->connections, shard, slot);
        if (connection->mme_ue_s1ap_id == mme_ue_s1ap_id)
            return connection;
    }
    return NULL;
}

struct connection *connection_next(struct tables *tables, unsigned shard, unsigned *slot)
{
    const struct pool_shard *part = &tables->shards[shard].connections;
    while (part->used > 0 && *slot < part->high_water) {
        struct connection *connection = pool_at(&tables->connections, part, shard, (*slot)++);
        if (connection)
            return connection;
    }
    return NULL;
}

static uint32_t *connection_deadlines(const struct tables *tables, unsigned shard)
{
    return &tables->connection_deadlines[(size_t)shard * tables->connections.capacity];
}

void connection_free(struct tables *tables, struct connection *connection)
{
    handle_t handle = connection->pooled.handle;
    connection_deadlines(tables, shard_of(handle))[slot_of(handle)] = 0;
    if (connection->mme_ue_s1ap_id != handle)
        index_remove(index_of(tables, BY_FOREIGN_ID, shard_of(handle)), connection->mme_ue_s1ap_id,
                     slot_of(handle));
    pool_give(&shard_for(tables, handle)->connections, &connection->pooled);
}

void connection_set_timer(struct tables *tables, struct connection *connection, uint64_t now_ms,
                          uint32_t delay_ms)
{
    handle_t handle = connection->pooled.handle;
    deadline_set(connection_deadlines(tables, shard_of(handle)),
                 &shard_for(tables, handle)->connection_timers, slot_of(handle),
                 delay_ms ? deadline_after(now_ms, delay_ms) : 0);
}

struct connection *connection_expired(struct tables *tables, unsigned shard, uint64_t now_ms)
{
    struct shard *owner = &tables->shards[shard];
    unsigned slot;
    if (!deadline_next(connection_deadlines(tables, shard), &owner->connection_timers,
                       owner->connections.high_water, now_ms, &slot))
        return NULL;
    return (struct connection *)pool_slot(&tables->connections, shard, slot);
}

struct procedure *procedure_new(struct tables *tables, unsigned shard)
{
    return pool_take(&tables->procedures, &tables->shards[shard].procedures, shard);
}

struct procedure *procedure_get(struct tables *tables, handle_t handle)
{
    return pool_get(&tables->procedures, &shard_for(tables, handle)->procedures, handle);
}

void procedure_free(struct tables *tables, struct procedure *procedure)
{
    pool_give(&shard_for(tables, procedure->pooled.handle)->procedures, &procedure->pooled);
}
