/*
 * What the procedures need of the tables, which state/ provides. Every call concerns one shard,
 * and only that shard's owner may make it. A lookup returns NULL for a stale or made-up handle, and
 * a `new` when the shard is full.
 */
#pragma once

#include "lib/mme/records.h"

struct tables;

/* `m_tmsi` is free, and in the IMSI's shard. */
struct ue *ue_new(struct tables *tables, imsi_t imsi, uint32_t m_tmsi);
struct ue *ue_get(struct tables *tables, handle_t handle);
struct ue *ue_by_imsi(struct tables *tables, imsi_t imsi);
struct ue *ue_by_m_tmsi(struct tables *tables, uint32_t m_tmsi);
/* Has the UE checkpointed soon, if it is registered. */
void ue_changed(struct tables *tables, struct ue *ue);
void ue_free(struct tables *tables, struct ue *ue);

/* `mme_ue_s1ap_id` is 0 for a new connection, or the id that another shard gave it. */
struct connection *connection_new(struct tables *tables, unsigned shard, uint32_t mme_ue_s1ap_id);
struct connection *connection_get(struct tables *tables, handle_t handle);
struct connection *connection_by_id(struct tables *tables, unsigned shard, uint32_t mme_ue_s1ap_id);
/* The first connection in or after `*slot`, which is moved past it. */
struct connection *connection_next(struct tables *tables, unsigned shard, unsigned *slot);
void connection_free(struct tables *tables, struct connection *connection);

/* A connection has one timer. A delay of 0 stops it. */
void connection_set_timer(struct tables *tables, struct connection *connection, uint64_t now_ms,
                          uint32_t delay_ms);
/* A connection whose timer has expired, and is now stopped. */
struct connection *connection_expired(struct tables *tables, unsigned shard, uint64_t now_ms);

struct procedure *procedure_new(struct tables *tables, unsigned shard);
struct procedure *procedure_get(struct tables *tables, handle_t handle);
void procedure_free(struct tables *tables, struct procedure *procedure);

/* Replaces the blob's bytes. False, and an empty blob, when the shard has no room. */
bool blob_store(struct tables *tables, unsigned shard, struct blob *blob, struct span bytes);
/* `out` holds blob->len bytes. */
struct span blob_load(struct tables *tables, const struct blob *blob, uint8_t *out);
void blob_free(struct tables *tables, struct blob *blob);
