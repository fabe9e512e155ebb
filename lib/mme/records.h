/* What the MME keeps for UEs and S1 connections. Plain data, linked by handles. */
#pragma once

#include "lib/base/shard.h"
#include "lib/fsm/fsm.h"
#include "lib/nas/ie.h"
#include "lib/peer/gateway.h"
#include "lib/peer/hss.h"
#include "lib/security/nas_security.h"

/* Bytes of any length, in a side pool. */
struct blob {
    handle_t first;
    uint32_t len;
};

/* A set of bearers: bit n stands for EBI n, as in the bearer status of NAS. */
typedef uint16_t ebi_set;

static inline ebi_set ebi_bit(unsigned ebi)
{
    return ebi >= EBI_FIRST && ebi <= EBI_LAST ? (ebi_set)(1U << ebi) : 0;
}

#define for_each_ebi(ebi, set)                                                                     \
    for (unsigned ebi##_left = (set), ebi;                                                         \
         ebi##_left && ((ebi) = (unsigned)__builtin_ctz(ebi##_left), true);                        \
         ebi##_left &= ebi##_left - 1)

struct pdn {
    struct bit_rates ambr;
    struct fteid pgw;
    uint32_t context_id; /* of its profile in the subscription */
    struct pdn_address address;
    struct apn apn;
};

/* An EPS bearer. A default bearer also stands for its PDN connection. */
struct bearer {
    struct pooled pooled;
    uint8_t ebi;
    uint8_t linked_ebi; /* its own, in a default bearer */
    struct bearer_qos qos;
    struct fteid sgw_s1u;
    struct fteid enb_s1u;
    struct fteid pgw_s5u;
    union {
        struct pdn pdn;
        struct gbr_qos gbr; /* all zero in a dedicated bearer with no guaranteed rate */
    };
};

#define ADDITIONAL_CAPABILITY_SIZE 4

/* What a Security Mode Command replays (TS 24.301 5.4.3.2). */
struct ue_capabilities {
    uint8_t security[NAS_SECURITY_CAPABILITY_SIZE]; /* EEA, EIA, UEA, UIA, GEA */
    uint8_t security_len;
    uint8_t additional[ADDITIONAL_CAPABILITY_SIZE]; /* the 5G algorithms */
    bool has_additional;
};

/* When a UE listens: as it asked, and then as granted. The values are those of NAS. */
struct power_saving {
    uint8_t drx; /* 6 to 9 for a paging cycle of its own, or 0 */
    bool has_edrx;
    uint8_t edrx;
    bool has_active_time; /* power saving mode */
    uint8_t active_time;
    bool has_extended_t3412;
    uint8_t extended_t3412;
    bool knows_extended_t3412;
};

/* A subscriber that has authenticated. It exists from then until it detaches. */
struct ue {
    _Alignas(CACHE_LINE) struct pooled pooled;
    imsi_t imsi;
    struct guti guti;
    uint32_t old_m_tmsi; /* valid too, until the phone shows that it has the new one; or 0 */
    uint32_t s11_teid;
    handle_t connection; /* the current one; 0 in ECM-IDLE */
    handle_t target;     /* the connection that an S1 handover is preparing, or 0 */
    handle_t task;       /* the first of its queue, and the only one that may be running */
    struct fsm_instance fsm;
    ebi_set allocated; /* with those being set up or taken down */
    ebi_set active;
    ebi_set defaults;
    uint8_t last_ebi;
    bool registered; /* Attach Complete has come; only then is it checkpointed */
    /* The record came from a checkpoint, whose COUNTs may be behind: its keys protect nothing. */
    bool must_authenticate;
    bool access_bearers;   /* the gateway holds tunnels to an eNB */
    bool downlink_waits;   /* the gateway holds data, and is owed tunnels or word of failure */
    bool downlink_offered; /* a context setup has been tried for it */
    uint8_t update_type;   /* of the update that is being accepted */
    uint8_t detach_type;   /* of a detach that the network has decided on, or 0 */
    bool leaving;          /* it is removed when its connection ends */

    struct nas_security security;
    struct ue_capabilities capabilities;
    bool located; /* the HSS has us as its MME */
    bool ims_subscribed;
    uint8_t hss_resets; /* as counted when it was located */
    bool has_restart_counter;
    uint8_t restart_counter; /* of its S-GW, when the session was made */
    struct power_saving power_saving;
    struct tai tai;
    struct ecgi ecgi;
    uint32_t periodic_s; /* its T3412 */
    uint32_t idle_since; /* in tenths of a second, on the worker's clock */
    uint32_t kenb_count; /* the uplink COUNT that the eNB's first key came from */
    uint32_t hops;       /* NH derivations since, of which NCC is the low 3 bits */
    struct fteid sgw;
    struct bit_rates subscribed_ambr;
    struct blob radio_capability;
    /* Most UEs have no other bearer, so EBI 5 needs no second record. */
    struct bearer first_bearer;

    handle_t more_bearers[MAX_BEARERS - 1];
    digits_t imeisv;
    digits_t msisdn;
    uint32_t subscribed_periodic_s;
    handle_t forwarding;      /* the last handover that made forwarding tunnels */
    struct blob subscription; /* a cache, for further PDNs; the HSS is asked again without it */
    uint8_t next_hop[KEY256_LEN];
};

/* An eNB's association number, and above it a generation that changes with each setup or reset. */
typedef uint32_t enb_ref_t;

#define MAX_ENBS 65535

static inline unsigned enb_association(enb_ref_t enb)
{
    return enb & 0xffff;
}

static inline uint16_t enb_generation(enb_ref_t enb)
{
    return (uint16_t)(enb >> 16);
}

/* The request to a peer that a connection or task waits on. */
struct awaited {
    uint64_t stamp;  /* of the message that the answer will let us reply to */
    uint32_t serial; /* tells the answer from a late one; 0 when none is awaited */
} __attribute__((packed, aligned(4)));

/* The target of a handover has no eNB-UE-S1AP-ID until it answers. */
#define NO_ENB_UE_S1AP_ID UINT32_MAX

/* A UE-associated logical S1 connection. */
struct connection {
    _Alignas(CACHE_LINE) struct pooled pooled;
    /* The connection's own handle, unless another shard handed it on to this one. */
    uint32_t mme_ue_s1ap_id;
    uint32_t enb_ue_s1ap_id;
    enb_ref_t enb;
    handle_t ue; /* set only once the phone has proved that it is this UE */
    handle_t procedure;
    handle_t handover;
    struct awaited awaited;
    struct ecgi ecgi;
    struct tai tai;
    struct fsm_instance fsm;
    union {
        uint16_t forward_shard; /* while forwarding */
        uint16_t release_cause; /* while releasing */
    };
    bool secured;       /* secure exchange of NAS messages is established (TS 24.301 4.4.2.3) */
    bool context_ready; /* the eNB has the UE's context */
};

enum procedure_kind {
    PROCEDURE_ATTACH,
    PROCEDURE_TAU,
    PROCEDURE_SERVICE,
    PROCEDURE_DETACH,
};

/* What an Attach, Tracking Area Update, Service or Detach Request asks for. */
struct emm_request {
    uint8_t type; /* the attach, update, service or detach type, with its flag */
    uint8_t ksi;
    bool radio_capability_changed;
    bool has_bearer_status;
    ebi_set bearer_status;
    uint32_t m_tmsi; /* by which it named a UE that we know */
    struct ue_capabilities capabilities;
    struct power_saving power_saving;
};

/* From a PDN Connectivity Request and the ESM Information Response that completes it. */
struct pdn_request {
    uint8_t pti;
    uint8_t ebi; /* as the UE sent it; only 0 is valid */
    uint8_t pdn_type;
    uint8_t esm_cause; /* why another PDN type was granted, or 0 */
    bool information_deferred;
    bool apn_unreadable;
    bool pco_is_extended;
    struct apn apn; /* empty for the default */
    uint16_t pco_len;
    uint8_t pco[RELAYED_PCO_MAX_LEN]; /* the UE's, and then the gateway's answer */
};

/*
 * An EMM procedure that has more than one step. It belongs to the connection, so that nothing a
 * phone claims touches a UE before it has authenticated. It holds no handle but its own.
 */
struct procedure {
    _Alignas(CACHE_LINE) struct pooled pooled;
    imsi_t imsi;
    digits_t imeisv;
    uint8_t kind;
    uint8_t synch_failures;
    bool has_hash_mme;
    bool has_current;
    bool resynchronise;
    uint8_t auts[14];
    uint8_t hash_mme[HASH_MME_LEN];
    uint64_t request_digest; /* to recognise a repeated request */
    uint32_t kenb_count;
    uint32_t id; /* drawn early for the UE that an attach will make, so that it can be prefetched */
    struct emm_request request;
    /* The session of an abandoned attach, which the one now being made may turn out to replace. */
    struct fteid orphan;
    struct eps_vector vector;
    struct nas_security fresh;   /* what the Security Mode Command takes into use */
    struct nas_security current; /* in use while the connection has no UE */
    struct pdn_request pdn;
};

enum task_kind {
    TASK_CONNECT_PDN,
    TASK_CREATE_BEARERS,
    TASK_UPDATE_BEARERS,
    TASK_DEACTIVATE,
};

/* A change to a UE's bearers. A UE's tasks run one at a time, in order, so no two can cross. */
struct task {
    _Alignas(CACHE_LINE) struct pooled pooled;
    handle_t ue;
    handle_t next;
    struct awaited awaited;
    struct fsm_instance fsm;
    uint8_t kind;
    uint8_t pti;       /* the UE's, if the UE started it; otherwise 0 */
    uint8_t esm_cause; /* of a deactivation */
    bool tell_gateway; /* a deactivation that the gateway does not know of */
    ebi_set ebis;
    ebi_set awaiting_enb;
    ebi_set awaiting_ue;
    ebi_set at_enb; /* those that the eNB may have set up */
    ebi_set unknown_to_ue;
    uint8_t
        results[EBI_LAST + 1]; /* enum gateway_result, by EBI; at 0 for bearers that have none */
    uint8_t assigned[MAX_BEARERS]; /* the EBI of each bearer of the request, or 0 */
    struct blob request;           /* the gateway's, packed; it is owed an answer */
    struct pdn_request pdn;
};

/*
 * A change of eNB, or of tunnels. The connection at the target has it; after an S1 handover it
 * passes to the source, with what must be cleaned up once the data has been forwarded.
 */
struct handover {
    _Alignas(CACHE_LINE) struct pooled pooled;
    imsi_t imsi;
    handle_t ue;
    uint32_t s11_teid;
    bool is_s1;
    bool direct_forwarding;
    bool source_waits; /* for Handover Command or Preparation Failure */
    bool capabilities_differ;
    bool has_restart_counter;
    uint8_t restart_counter;
    uint8_t answers_due;
    uint16_t source_cause;
    uint16_t cause;              /* for the source, should the preparation fail */
    ebi_set at_target;           /* the E-RABs that the target eNB has */
    ebi_set ebis;                /* those that move */
    ebi_set refused;             /* E-RABs that the eNB named and we do not keep */
    ebi_set failed;              /* those that the gateway did not switch */
    ebi_set relocated;           /* default bearers of the sessions at `other_sgw` */
    struct fteid other_sgw;      /* the new one until the UE has moved, and then the old one */
    struct fteid forwarding_sgw; /* has indirect forwarding tunnels, if its TEID is not 0 */
    struct blob container;
    struct handover_tunnels {
        struct fteid sgw_s1u; /* at the new S-GW */
        struct fteid enb_s1u;
        struct fteid dl_forwarding;
        struct fteid ul_forwarding;
    } tunnels[MAX_BEARERS];
};
