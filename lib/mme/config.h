/* What the procedures need to know of the configuration. Plain data. */
#pragma once

#include "lib/base/identity.h"

#define MME_MAX_GUMMEIS 8
#define MME_MAX_TAI_RANGES 256
#define MME_NAME_MAX_LEN 150    /* TS 36.413 9.2.3.33 */
#define NETWORK_NAME_MAX_LEN 64 /* bytes of UTF-8 */

/* id, key under fastmme.timers, default in milliseconds, what it waits for. */
#define MME_TIMERS(X)                                                                              \
    X(T3450, "t3450", 6000, "Attach Complete or Tracking Area Update Complete")                    \
    X(T3460, "t3460", 6000, "Authentication Response or Security Mode Complete")                   \
    X(T3470, "t3470", 6000, "Identity Response")                                                   \
    X(T3489, "t3489", 4000, "ESM Information Response")                                            \
    X(PEER, "peer", 10000, "an answer from the HSS or the gateway")                                \
    X(CONTEXT_SETUP, "context_setup", 10000, "Initial Context Setup Response")                     \
    X(RELEASE, "release", 5000, "UE Context Release Complete")

enum mme_timer {
    MME_TIMER_NONE,
#define X(id, key, default_ms, awaited) MME_TIMER_##id,
    MME_TIMERS(X)
#undef X
    MME_TIMER_COUNT
};

struct tai_range {
    struct plmn plmn;
    uint16_t first_tac;
    uint16_t last_tac;
};

/* Algorithm numbers (2 for EIA2 or EEA2), the preferred one first. */
struct algorithm_order {
    uint8_t count;
    uint8_t ids[4];
};

struct mme_config {
    unsigned gummei_count;
    struct gummei gummeis[MME_MAX_GUMMEIS];
    unsigned tai_range_count;
    struct tai_range tai_ranges[MME_MAX_TAI_RANGES];
    struct algorithm_order integrity; /* never holds EIA0 */
    struct algorithm_order ciphering;
    char name[MME_NAME_MAX_LEN + 1]; /* PrintableString; empty to send none */
    uint8_t relative_capacity;
    char network_full_name[NETWORK_NAME_MAX_LEN + 1];
    char network_short_name[NETWORK_NAME_MAX_LEN + 1];
    uint32_t t3412_s;
    uint32_t t3402_s; /* 0 to send none */
    uint32_t t3423_s; /* 0 to send none */
    bool omit_hash_mme;
    bool omit_time_zone;
    uint32_t timer_ms[MME_TIMER_COUNT];
};
