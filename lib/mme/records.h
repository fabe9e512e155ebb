/* What the MME keeps for UEs and S1 connections. Plain data, linked by handles. */
#pragma once

#include "lib/base/shard.h"
#include "lib/fsm/fsm.h"
#include "lib/peer/gateway.h"
#include "lib/peer/hss.h"
#include "lib/nas/ie.h"
#include "lib/security/nas_security.h"

/* Bytes of any length, in a side pool. */
struct blob {
    handle_t first;
    uint32_t len;
};

#define ADDITIONAL_CAPABILITY_SIZE 4

/* What a Security Mode Command replays (TS 24.301 5.4.3.2). */
struct ue_capabilities {
    uint8_t security[NAS_SECURITY_CAPABILITY_SIZE]; /* EEA, EIA, UEA, UIA, GEA */
    uint8_t security_len;
    uint8_t additional[ADDITIONAL_CAPABILITY_SIZE]; /* the 5G algorithms */
    bool has_additional;
};

/* A PDN connection, with its default bearer. */
struct pdn {
    struct gateway_session session;
    struct fteid enb_s1u;
    struct apn apn;
    uint8_t ebi; /* 0 until the gateway has created it */
};

/* A subscriber that has authenticated. It exists from then until it detaches. */
struct ue {
    _Alignas(CACHE_LINE) struct pooled pooled;
    imsi_t imsi;
    struct guti guti;
    handle_t connection; /* the current one; 0 in ECM-IDLE */
    bool registered;     /* Attach Complete has come; only then is it checkpointed */
    /* The record came from a checkpoint, whose COUNTs may be behind: its keys protect nothing. */
    bool must_authenticate;
    bool access_bearers; /* the gateway holds a tunnel to an eNB */
    struct ue_capabilities capabilities;
    struct nas_security security;
    struct tai tai;
    struct ecgi ecgi;
    uint32_t s11_teid;
    digits_t imeisv;
    digits_t msisdn;
    struct bit_rates subscribed_ambr;
    struct blob radio_capability;
    struct pdn pdn;
};

/* An eNB's association number, and above it a generation that changes with each S1 Setup. */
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

/* A UE-associated logical S1 connection. */
struct connection {
    _Alignas(CACHE_LINE) struct pooled pooled;
    /* The connection's own handle, unless another shard handed it on to this one. */
    uint32_t mme_ue_s1ap_id;
    uint32_t enb_ue_s1ap_id;
    enb_ref_t enb;
    handle_t ue; /* set only once the phone has proved that it is this UE */
    handle_t procedure;
    uint32_t awaited; /* tells the answer that is awaited from a late one */
    uint64_t stamp;   /* of the message that the awaited answer will let us reply to */
    struct ecgi ecgi;
    struct tai tai;
    struct fsm_instance fsm;
    union {
        uint16_t forward_shard; /* while forwarding */
        uint16_t release_cause; /* while releasing */
    };
    bool secured;       /* secure exchange of NAS messages is established (TS 24.301 4.4.2.3) */
    bool context_ready; /* Initial Context Setup has succeeded */
};

enum procedure_kind {
    PROCEDURE_ATTACH,
    PROCEDURE_TAU,
    PROCEDURE_SERVICE,
    PROCEDURE_DETACH,
};

/* From a PDN Connectivity Request and the ESM Information Response that completes it. */
struct pdn_request {
    uint8_t pti;
    uint8_t ebi; /* as the UE sent it; only 0 is valid */
    uint8_t pdn_type;
    uint8_t esm_cause; /* why another PDN type was granted, or 0 */
    bool information_deferred;
    bool apn_unreadable;
    struct apn apn; /* empty for the default */
    uint8_t pco_len;
    uint8_t pco[PCO_MAX_LEN]; /* the UE's, and then the gateway's answer */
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
    uint8_t request_type; /* the attach, update or detach type */
    uint8_t request_ksi;
    uint8_t synch_failures;
    bool has_hash_mme;
    bool has_current;
    bool resynchronise;
    bool radio_capability_outdated;
    uint8_t auts[14];
    uint8_t hash_mme[HASH_MME_LEN];
    uint64_t request_digest; /* to recognise a repeated request */
    uint32_t kenb_count;
    struct ue_capabilities capabilities;
    struct eps_vector vector;
    struct nas_security fresh;   /* what the Security Mode Command takes into use */
    struct nas_security current; /* in use while the connection has no UE */
    struct pdn_request pdn;
};
