/* What the procedures need to know of the configuration. Plain data. */
#pragma once

#include "lib/base/identity.h"

#define MME_MAX_GUMMEIS 8
#define MME_MAX_TAI_RANGES 256
#define MME_NAME_MAX_LEN 150    /* TS 36.413 9.2.3.33 */
#define NETWORK_NAME_MAX_LEN 64 /* bytes of UTF-8 */

/* id, key under fastmme.timers, default in milliseconds, what it waits for. */
#define MME_TIMERS(X)                                                                              \
    X(T3413, "t3413", 4000, "an answer to Paging")                                                 \
    X(T3422, "t3422", 6000, "Detach Accept")                                                       \
    X(T3450, "t3450", 6000, "Attach Complete or Tracking Area Update Complete")                    \
    X(T3460, "t3460", 6000, "Authentication Response or Security Mode Complete")                   \
    X(T3470, "t3470", 6000, "Identity Response")                                                   \
    X(T3485, "t3485", 8000, "the answer to a bearer's activation")                                 \
    X(T3486, "t3486", 8000, "the answer to a bearer's modification")                               \
    X(T3489, "t3489", 4000, "ESM Information Response")                                            \
    X(T3495, "t3495", 8000, "the answer to a bearer's deactivation")                               \
    X(PEER, "peer", 10000, "an answer from the HSS or the gateway")                                \
    X(CONTEXT_SETUP, "context_setup", 10000, "Initial Context Setup Response")                     \
    X(CLEARING, "clearing", 2000, "the gateway to let go, before the eNB is told to")              \
    X(RELEASE, "release", 5000, "UE Context Release Complete")                                     \
    X(HELD, "held", 30000, "its turn, for a bearer request that is held")                          \
    X(HANDOVER, "handover", 10000, "each step of a handover at the target eNB")                    \
    X(HANDOVER_RELEASE, "handover_release", 300, "forwarded data, before the source is released")  \
    X(MOBILE_REACHABLE, "mobile_reachable", 240000, "a periodic update, beyond the UE's T3412")    \
    X(IMPLICIT_DETACH, "implicit_detach", 240000, "any contact, once the UE is unreachable")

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

#define MME_MAX_ACCESS_RULES 64

/* For the IMSIs that start with `prefix`. The longest prefix wins; 0 matches every IMSI. */
struct access_rule {
    digits_t prefix;
    uint8_t reject_cause;  /* the EMM cause that refuses them; 0 lets them in */
    uint8_t unknown_cause; /* for those that the HSS does not know; 0 is cause 8 */
};

enum ims_voice {
    IMS_VOICE_IF_SUBSCRIBED, /* to the APN "ims" */
    IMS_VOICE_NEVER,
    IMS_VOICE_ALWAYS,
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
    uint32_t t3396_s; /* back-off after a PDN is refused for good; 0 to send none */
    unsigned access_rule_count;
    struct access_rule access_rules[MME_MAX_ACCESS_RULES];
    bool apn_fallback;       /* an APN that is not subscribed is replaced: */
    struct apn fallback_apn; /* by this one, or if it is empty by the subscriber's default */
    bool claim_combined;     /* report success for combined attach and update, with no MSC */
    enum ims_voice ims_voice;
    bool psm;  /* grant the active time and extended T3412 that a UE asks for */
    bool edrx; /* grant the extended DRX that a UE asks for */
    /* Overload begins with this many attaches and authentications under way at a worker. */
    uint32_t overload_procedures;
    /* Or when a request has waited this long for its worker. */
    uint32_t overload_delay_ms;
    uint32_t t3346_min_s;
    uint32_t t3346_max_s;
    bool omit_hash_mme;
    bool omit_time_zone;
    uint32_t timer_ms[MME_TIMER_COUNT];
};
