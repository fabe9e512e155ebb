/*
 * One worker's MME: the UE-associated procedures, for the shards that the worker owns. Messages,
 * answers and time go in; messages and requests come out. It keeps no UE state outside the tables.
 */
#pragma once

#include "lib/mme/config.h"
#include "lib/mme/counters.h"
#include "lib/mme/messages.h"
#include "lib/mme/tables.h"

/* One call below sends at most this many bytes to eNBs, and as many to other shards. */
#define MME_STEP_MAX_BYTES (96 << 10)
/* And it has at most this many messages for the gateway. */
#define MME_STEP_MAX_REQUESTS 64

struct mme_clock {
    uint64_t now_ms; /* since the start */
    uint64_t now_ns; /* on the clock of mme_input's received_ns */
    int64_t utc_s;
    int zone_minutes; /* east of UTC, daylight saving included */
    bool daylight_saving;
};

/* The caller sees to it that there is room for a step's output, so nothing here can fail. */
struct mme_host {
    const struct mme_config *config;
    const struct mme_clock *clock;
    struct tables *tables;
    struct hss_channel *hss;
    struct gateway_channel *gateway;
    unsigned max_enbs;
    void *context;
    void (*send)(void *context, const struct mme_output *output, struct span pdu);
    /* To the owner of input->shard, in order. */
    void (*post)(void *context, const struct mme_input *input, struct span body);
    /* A message has been dealt with, and needed no reply. */
    void (*finished)(void *context, uint64_t stamp);
};

struct mme;

/* NULL without memory, or without the CPU features that lib/security needs. */
struct mme *mme_create(const struct mme_host *host, const uint8_t seed[CRYPTO_SEED_LEN]);
void mme_destroy(struct mme *mme);
const struct mme_counters *mme_counters(const struct mme *mme);

#define MME_PREFETCH_BURST 16
/* Starts loading the records that these inputs will need, so that their cache misses overlap. */
void mme_prefetch(const struct mme *mme, const void *const *inputs, unsigned count);
void mme_receive(struct mme *mme, const struct mme_input *input, struct span body);
hss_handler mme_from_hss;
gateway_handler mme_from_gateway;

/* Call several times a second. */
void mme_tick(struct mme *mme);
/* Runs one expired timer of the shard. False if there was none. */
bool mme_expire(struct mme *mme, unsigned shard);

/*
 * The loss of an eNB or a gateway concerns records in every shard. When no sweep is under way, ask
 * whether one should begin. If so, take each shard through mme_sweep, from a `*cursor` of 0 until
 * it returns false. Each call looks at one record, so other work can go on in between.
 */
bool mme_begin_sweep(struct mme *mme);
bool mme_sweep(struct mme *mme, unsigned shard, unsigned *cursor);

/* Arms the timers of a UE that came from a checkpoint. */
void mme_restored(const struct mme_config *config, struct tables *tables, struct ue *ue);

/* A PDN as a Create Session that takes it to another gateway. The parts must outlive the message.
 */
struct pdn_description {
    struct gateway_message message;
    struct gateway_session session;
    struct gateway_bearer bearers[MAX_BEARERS];
};
void describe_pdn(struct tables *tables, struct ue *ue, unsigned default_ebi,
                  struct pdn_description *description);
