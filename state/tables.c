/* The records' pools, indexes and timers, kept in step. */
#include "state/tables.h"

#include "state/changes.h"

static struct pool_shard *part_of(struct tables *tables, enum table table, unsigned shard)
{
    return &tables->shards[shard].pools[table];
}

void *table_new(struct tables *tables, enum table table, unsigned shard)
{
    return pool_take(&tables->pools[table], part_of(tables, table, shard), shard);
}

void table_free(struct tables *tables, enum table table, struct pooled *record)
{
    if (table < TIMED_TABLES)
        deadlines_of(tables, table, shard_of(record->handle))[slot_of(record->handle)] = 0;
    pool_give(part_of(tables, table, shard_of(record->handle)), record);
}

void *table_get(struct tables *tables, enum table table, handle_t handle)
{
    return pool_get(&tables->pools[table], part_of(tables, table, shard_of(handle)), handle);
}

void *table_next(struct tables *tables, enum table table, unsigned shard, unsigned *slot)
{
    const struct pool_shard *part = part_of(tables, table, shard);
    while (part->used > 0 && *slot < part->high_water) {
        void *record = pool_at(&tables->pools[table], part, shard, (*slot)++);
        if (record)
            return record;
    }
    return NULL;
}

void table_set_timer(struct tables *tables, enum table table, handle_t handle, uint64_t now_ms,
                     uint64_t delay_ms)
{
    unsigned shard = shard_of(handle);
    deadline_set(deadlines_of(tables, table, shard), &tables->shards[shard].timers[table],
                 slot_of(handle), delay_ms ? deadline_after(now_ms, delay_ms) : 0);
}

void *table_expired(struct tables *tables, enum table table, unsigned shard, uint64_t now_ms)
{
    unsigned slot;
    if (!deadline_next(deadlines_of(tables, table, shard), &tables->shards[shard].timers[table],
                       part_of(tables, table, shard)->high_water, now_ms, &slot))
        return NULL;
    return pool_slot(&tables->pools[table], shard, slot);
}

/* Applies `change` once for each different id of the UE. */
static void index_ids(struct tables *tables, const struct ue *ue,
                      void (*change)(struct index index, uint64_t key, unsigned slot))
{
    struct index index = index_of(tables, BY_ID, shard_of(ue->pooled.handle));
    unsigned slot = slot_of(ue->pooled.handle);
    change(index, ue->s11_teid, slot);
    if (ue->guti.m_tmsi != ue->s11_teid)
        change(index, ue->guti.m_tmsi, slot);
    if (ue->old_m_tmsi && ue->old_m_tmsi != ue->s11_teid && ue->old_m_tmsi != ue->guti.m_tmsi)
        change(index, ue->old_m_tmsi, slot);
}

struct ue *ue_new(struct tables *tables, imsi_t imsi, uint32_t id)
{
    struct ue *ue = table_new(tables, TABLE_UES, shard_of(id));
    if (!ue)
        return NULL;
    ue->imsi = imsi;
    ue->guti.m_tmsi = ue->s11_teid = id;
    index_insert(index_of(tables, BY_IMSI, shard_of(id)), imsi, slot_of(ue->pooled.handle));
    index_ids(tables, ue, index_insert);
    return ue;
}

struct ue *ue_by_imsi(struct tables *tables, imsi_t imsi)
{
    unsigned shard = shard_of_imsi(imsi);
    struct index_probe probe = index_probe(index_of(tables, BY_IMSI, shard), imsi);
    for (unsigned slot; index_next(&probe, &slot);) {
        struct ue *ue = (struct ue *)pool_slot(&tables->pools[TABLE_UES], shard, slot);
        if (ue->imsi == imsi)
            return ue;
    }
    return NULL;
}

struct ue *ue_by_id(struct tables *tables, uint32_t id)
{
    struct index_probe probe = index_probe(index_of(tables, BY_ID, shard_of(id)), id);
    for (unsigned slot; index_next(&probe, &slot);) {
        struct ue *ue = (struct ue *)pool_slot(&tables->pools[TABLE_UES], shard_of(id), slot);
        if (ue->guti.m_tmsi == id || ue->s11_teid == id || ue->old_m_tmsi == id)
            return ue;
    }
    return NULL;
}

void ue_set_m_tmsis(struct tables *tables, struct ue *ue, uint32_t m_tmsi, uint32_t old_m_tmsi)
{
    index_ids(tables, ue, index_remove);
    ue->guti.m_tmsi = m_tmsi;
    ue->old_m_tmsi = old_m_tmsi;
    index_ids(tables, ue, index_insert);
}

bool id_is_retired(const struct tables *tables, uint32_t id)
{
    bool found = false;
    for (unsigned i = 0; i < RETIRED_IDS; i++)
        found |= tables->shards[shard_of(id)].retired[i] == id;
    return found;
}

void ue_free(struct tables *tables, struct ue *ue)
{
    struct shard *shard = &tables->shards[shard_of(ue->pooled.handle)];
    shard->retired[shard->retired_count++ % RETIRED_IDS] = ue->guti.m_tmsi;
    for_each_ebi (ebi, ue->allocated)
        bearer_free(tables, ue, ebi);
    blob_free(tables, &ue->radio_capability);
    blob_free(tables, &ue->subscription);
    changes_note_removal(tables, ue);
    index_remove(index_of(tables, BY_IMSI, shard_of(ue->pooled.handle)), ue->imsi,
                 slot_of(ue->pooled.handle));
    index_ids(tables, ue, index_remove);
    table_free(tables, TABLE_UES, &ue->pooled);
}

struct bearer *bearer_new(struct tables *tables, struct ue *ue, unsigned ebi, unsigned linked_ebi)
{
    struct bearer *bearer = ebi == EBI_FIRST
                                ? memset(&ue->first_bearer, 0, sizeof ue->first_bearer)
                                : table_new(tables, TABLE_BEARERS, shard_of(ue->pooled.handle));
    if (!bearer)
        return NULL;
    if (ebi != EBI_FIRST)
        ue->more_bearers[ebi - EBI_FIRST - 1] = bearer->pooled.handle;
    bearer->ebi = (uint8_t)ebi;
    bearer->linked_ebi = (uint8_t)linked_ebi;
    ue->allocated |= ebi_bit(ebi);
    if (linked_ebi == ebi)
        ue->defaults |= ebi_bit(ebi);
    return bearer;
}

void bearer_free(struct tables *tables, struct ue *ue, unsigned ebi)
{
    if (ebi != EBI_FIRST)
        table_free(tables, TABLE_BEARERS, &bearer_get(tables, ue, ebi)->pooled);
    ue->allocated &= ~ebi_bit(ebi);
    ue->active &= ~ebi_bit(ebi);
    ue->defaults &= ~ebi_bit(ebi);
}

struct connection *connection_new(struct tables *tables, unsigned shard, uint32_t mme_ue_s1ap_id)
{
    struct connection *connection = table_new(tables, TABLE_CONNECTIONS, shard);
    if (!connection)
        return NULL;
    connection->mme_ue_s1ap_id = mme_ue_s1ap_id ? mme_ue_s1ap_id : connection->pooled.handle;
    if (mme_ue_s1ap_id)
        index_insert(index_of(tables, BY_FOREIGN_ID, shard), mme_ue_s1ap_id,
                     slot_of(connection->pooled.handle));
    return connection;
}

struct connection *connection_by_id(struct tables *tables, unsigned shard, uint32_t mme_ue_s1ap_id)
{
    if (shard_of(mme_ue_s1ap_id) == shard) {
        struct connection *connection = table_get(tables, TABLE_CONNECTIONS, mme_ue_s1ap_id);
        /* A handed-on connection is known by its first id alone. */
        return connection && connection->mme_ue_s1ap_id == mme_ue_s1ap_id ? connection : NULL;
    }
    struct index_probe probe = index_probe(index_of(tables, BY_FOREIGN_ID, shard), mme_ue_s1ap_id);
    for (unsigned slot; index_next(&probe, &slot);) {
        struct connection *connection =
            (struct connection *)pool_slot(&tables->pools[TABLE_CONNECTIONS], shard, slot);
        if (connection->mme_ue_s1ap_id == mme_ue_s1ap_id)
            return connection;
    }
    return NULL;
}

void connection_take_own_id(struct tables *tables, struct connection *connection)
{
    handle_t handle = connection->pooled.handle;
    if (connection->mme_ue_s1ap_id != handle)
        index_remove(index_of(tables, BY_FOREIGN_ID, shard_of(handle)), connection->mme_ue_s1ap_id,
                     slot_of(handle));
    connection->mme_ue_s1ap_id = handle;
}

void connection_free(struct tables *tables, struct connection *connection)
{
    connection_take_own_id(tables, connection);
    table_free(tables, TABLE_CONNECTIONS, &connection->pooled);
}
