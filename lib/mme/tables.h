/*
 * What the procedures need of the tables, which state/ provides. Every call concerns one shard,
 * and only that shard's owner may make it. A lookup returns NULL for a stale or made-up handle, and
 * a `new` when the shard is full.
 */
#pragma once

#include "lib/mme/records.h"

struct tables;

enum table {
    /* Each record of these three has one timer. */
    TABLE_CONNECTIONS,
    TABLE_UES,
    TABLE_TASKS,
    TABLE_PROCEDURES,
    TABLE_BEARERS,
    TABLE_HANDOVERS,
    TABLE_BLOCKS, /* of blobs */
    TABLE_COUNT,
};

#define TIMED_TABLES (TABLE_TASKS + 1)

/* Zeroed. UEs and connections are indexed, so they have calls of their own to come and go by. */
void *table_new(struct tables *tables, enum table table, unsigned shard);
void table_free(struct tables *tables, enum table table, struct pooled *record);
void *table_get(struct tables *tables, enum table table, handle_t handle);
/* The first record in or after `*slot`, which is moved past it. */
void *table_next(struct tables *tables, enum table table, unsigned shard, unsigned *slot);

/* A delay of 0 stops the timer. */
void table_set_timer(struct tables *tables, enum table table, handle_t handle, uint64_t now_ms,
                     uint64_t delay_ms);
/* A record whose timer has expired, and is now stopped. */
void *table_expired(struct tables *tables, enum table table, unsigned shard, uint64_t now_ms);

/* `id` is free and in the IMSI's shard. It becomes both the M-TMSI and the S11 TEID. */
struct ue *ue_new(struct tables *tables, imsi_t imsi, uint32_t id);
struct ue *ue_by_imsi(struct tables *tables, imsi_t imsi);
/* The UE that has this as its M-TMSI, old M-TMSI or S11 TEID. */
struct ue *ue_by_id(struct tables *tables, uint32_t id);
/* Whether it was lately the M-TMSI of a UE that is gone, whose phone may still remember it. */
bool id_is_retired(const struct tables *tables, uint32_t id);
/* Each is free or already the UE's; `old_m_tmsi` may be 0. */
void ue_set_m_tmsis(struct tables *tables, struct ue *ue, uint32_t m_tmsi, uint32_t old_m_tmsi);
/* Has the UE checkpointed soon, if it is registered. */
void ue_changed(struct tables *tables, struct ue *ue);
/* Frees its bearers and blobs too. */
void ue_free(struct tables *tables, struct ue *ue);

/* `ebi` is valid and not allocated. The bearer is then allocated, but not active. */
struct bearer *bearer_new(struct tables *tables, struct ue *ue, unsigned ebi, unsigned linked_ebi);
void bearer_free(struct tables *tables, struct ue *ue, unsigned ebi);

/* NULL unless `ebi`, which may be anything, is allocated. */
static inline struct bearer *bearer_get(struct tables *tables, struct ue *ue, unsigned ebi)
{
    if (!(ue->allocated & ebi_bit(ebi)))
        return NULL;
    return ebi == EBI_FIRST
               ? &ue->first_bearer
               : table_get(tables, TABLE_BEARERS, ue->more_bearers[ebi - EBI_FIRST - 1]);
}

/* `mme_ue_s1ap_id` is 0 for a new connection, or the id that another shard gave it. */
struct connection *connection_new(struct tables *tables, unsigned shard, uint32_t mme_ue_s1ap_id);
struct connection *connection_by_id(struct tables *tables, unsigned shard, uint32_t mme_ue_s1ap_id);
/* From now on, it is known by its own handle. */
void connection_take_own_id(struct tables *tables, struct connection *connection);
void connection_free(struct tables *tables, struct connection *connection);

/* Hints to the cache. They change nothing, and take any handle or id. */
void prefetch_shard(const struct tables *tables, unsigned shard);
/* The record, up to `len` bytes of it, and its timer. */
void prefetch_record(const struct tables *tables, enum table table, handle_t handle, size_t len);
/* The same for the one that table_new would give. */
void prefetch_new(const struct tables *tables, enum table table, unsigned shard, size_t len);
/* The places in the indexes. An IMSI of 0 is left out. */
void prefetch_identities(const struct tables *tables, imsi_t imsi, uint32_t id);
/* For prefetch_record alone: the UE that probably has this id, or 0. Only the index is read. */
handle_t guess_ue(const struct tables *tables, uint32_t id);

/* Replaces the blob's bytes. False, and an empty blob, when the shard has no room. */
bool blob_store(struct tables *tables, unsigned shard, struct blob *blob, struct span bytes);
/* `out` holds blob->len bytes. */
struct span blob_load(struct tables *tables, const struct blob *blob, void *out);
void blob_free(struct tables *tables, struct blob *blob);
