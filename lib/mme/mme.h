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
#define MME_STEP_MAX_BYTES (65536 + 4096)
/* And it makes at most this many requests of the gateway. */
#define MME_STEP_MAX_REQUESTS 4

struct mme_clock {
    uint64_t now_ms; /* monotonic */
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

void mme_receive(struct mme *mme, const struct mme_input *input, struct span body);
hss_answer_handler mme_hss_answer;
gateway_answer_handler mme_gateway_answer;

/* Runs one expired timer of the shard. False if there was none. */
bool mme_expire(struct mme *mme, unsigned shard);
/*
 * After an MME_INPUT_ENB_LOST, every shard must be swept for that eNB's connections. This looks at
 * the first connection in or after `*slot`, and moves past it. False at the end of the shard.
 */
bool mme_sweep(struct mme *mme, unsigned shard, unsigned *slot);
