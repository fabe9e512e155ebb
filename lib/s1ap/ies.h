/* The values of S1AP's information elements (TS 36.413 9.2), free of their wire format. */
#pragma once

#include "lib/base/bearer.h"
#include "lib/base/identity.h"
#include "lib/s1ap/cause.h"

#define S1AP_MAX_ENB_UE_ID 0xffffffU
#define S1AP_MAX_NAME_LEN 150
#define S1AP_KEY_LEN 32
#define S1AP_MAX_TAS 256
#define S1AP_MAX_BROADCAST_PLMNS 6
#define S1AP_MAX_CONNECTIONS 256
#define S1AP_MAX_RATS 8
#define S1AP_MAX_SERVED_PLMNS 32
#define S1AP_MAX_MME_CODES 256
/* Our own bounds, below the ASN.1's. A longer list counts as an IE that was not understood. */
#define S1AP_MAX_ERABS 16 /* one for each E-RAB ID */
#define S1AP_MAX_GROUP_IDS 256
/* Diagnostics beyond this many are dropped. */
#define S1AP_MAX_DIAGNOSED_IES 16

enum s1ap_pdu_kind {
    S1AP_INITIATING,
    S1AP_SUCCESSFUL,
    S1AP_UNSUCCESSFUL,
};

enum s1ap_criticality {
    S1AP_REJECT,
    S1AP_IGNORE,
    S1AP_NOTIFY,
};

enum s1ap_rrc_cause {
    S1AP_RRC_EMERGENCY,
    S1AP_RRC_HIGH_PRIORITY_ACCESS,
    S1AP_RRC_MT_ACCESS,
    S1AP_RRC_MO_SIGNALLING,
    S1AP_RRC_MO_DATA,
    S1AP_RRC_DELAY_TOLERANT_ACCESS,
    S1AP_RRC_MO_VOICE_CALL,
    S1AP_RRC_MO_EXCEPTION_DATA,
};

enum s1ap_handover_type {
    S1AP_INTRA_LTE,
    S1AP_LTE_TO_UTRAN,
    S1AP_LTE_TO_GERAN,
    S1AP_UTRAN_TO_LTE,
    S1AP_GERAN_TO_LTE,
    S1AP_EPS_TO_5GS,
    S1AP_5GS_TO_EPS,
};

enum s1ap_paging_drx {
    S1AP_DRX_32,
    S1AP_DRX_64,
    S1AP_DRX_128,
    S1AP_DRX_256,
};

enum s1ap_cn_domain {
    S1AP_DOMAIN_PS,
    S1AP_DOMAIN_CS,
};

enum s1ap_time_to_wait {
    S1AP_WAIT_1S,
    S1AP_WAIT_2S,
    S1AP_WAIT_5S,
    S1AP_WAIT_10S,
    S1AP_WAIT_20S,
    S1AP_WAIT_60S,
};

enum s1ap_overload_action {
    S1AP_REJECT_MO_DATA,
    S1AP_REJECT_SIGNALLING,
    S1AP_PERMIT_EMERGENCY_AND_MT,
    S1AP_PERMIT_HIGH_PRIORITY_AND_MT,
    S1AP_REJECT_DELAY_TOLERANT,
    S1AP_PERMIT_HIGH_PRIORITY_EXCEPTION_AND_MT,
    S1AP_REJECT_CP_CIOT_DATA,
};

enum s1ap_enb_kind {
    S1AP_ENB_MACRO,       /* 20 bits */
    S1AP_ENB_HOME,        /* 28 bits */
    S1AP_ENB_SHORT_MACRO, /* 18 bits */
    S1AP_ENB_LONG_MACRO,  /* 21 bits */
};

struct s1ap_global_enb_id {
    struct plmn plmn;
    uint8_t kind;
    uint32_t id;
};

static inline bool s1ap_enb_equal(struct s1ap_global_enb_id a, struct s1ap_global_enb_id b)
{
    return a.id == b.id && a.kind == b.kind && plmn_equal(a.plmn, b.plmn);
}

enum s1ap_target_kind {
    S1AP_TARGET_ENB,
    S1AP_TARGET_RNC,
    S1AP_TARGET_CGI,
    S1AP_TARGET_NG_RAN,
    S1AP_TARGET_NONE, /* an EN-DC transfer that names no eNB */
};

/* `enb` and `tai` are zero for any kind but S1AP_TARGET_ENB, the only one that can be encoded. */
struct s1ap_target {
    uint8_t kind;
    struct s1ap_global_enb_id enb;
    struct tai tai;
};

/* Encoding writes `container` and ignores `target`, which decoding reads out of it. */
struct s1ap_son_transfer {
    struct span container;
    struct s1ap_target target;
};

struct s1ap_s_tmsi {
    uint8_t mme_code;
    uint32_t m_tmsi;
};

/* Pages by S-TMSI when `imsi` is 0. */
struct s1ap_paging_id {
    imsi_t imsi;
    struct s1ap_s_tmsi s_tmsi;
};

/* Indexes into the enumerations of 9.2.1.111, or of 9.2.1.115 for NB-IoT. */
struct s1ap_edrx {
    uint8_t cycle;
    bool has_window;
    uint8_t window;
};

struct s1ap_location {
    struct ecgi ecgi;
    struct tai tai;
};

/* The top bit is algorithm 1: the octet of NAS's UE network capability, shifted left by 9. */
struct s1ap_security_capabilities {
    uint16_t encryption;
    uint16_t integrity;
};

struct s1ap_security_context {
    uint8_t ncc;
    uint8_t next_hop[S1AP_KEY_LEN];
};

/* A tunnel is absent when its family is IP_NONE. */
struct s1ap_erab {
    uint8_t id;
    bool has_gbr;
    bool forwarding_not_possible; /* HandoverRequest */
    struct bearer_qos qos;
    enum s1ap_cause cause; /* in failed_erabs and released_erabs */
    struct span nas_pdu;
    /* A 160-bit address (TS 36.414 5.3) has its IPv4 half in `tunnel`, and the other one here. */
    struct ip_addr second_addr;
    struct fteid tunnel;
    /* HandoverRequestAcknowledge and HandoverCommand. */
    struct fteid dl_forwarding;
    struct fteid ul_forwarding;
    struct ip_addr dl_second_addr;
    struct ip_addr ul_second_addr;
    struct gbr_qos gbr;
};

struct s1ap_erabs {
    unsigned count;
    struct s1ap_erab items[S1AP_MAX_ERABS];
};

struct s1ap_supported_ta {
    uint16_t tac;
    uint8_t plmn_count;
    struct plmn plmns[S1AP_MAX_BROADCAST_PLMNS];
};

struct s1ap_supported_tas {
    unsigned count;
    struct s1ap_supported_ta items[S1AP_MAX_TAS];
};

struct s1ap_tais {
    unsigned count;
    struct tai items[S1AP_MAX_TAS];
};

/* Stands for every combination of its PLMNs, group ids and codes. */
struct s1ap_served_gummei {
    uint16_t plmn_count;
    uint16_t group_id_count;
    uint16_t code_count;
    struct plmn plmns[S1AP_MAX_SERVED_PLMNS];
    uint16_t group_ids[S1AP_MAX_GROUP_IDS];
    uint8_t codes[S1AP_MAX_MME_CODES];
};

/* The first item is the LTE pool; the others are those of other RATs (8.7.3.2). */
struct s1ap_served_gummeis {
    unsigned count;
    struct s1ap_served_gummei items[S1AP_MAX_RATS];
};

struct s1ap_connection {
    bool has_mme_ue_s1ap_id;
    bool has_enb_ue_s1ap_id;
    uint32_t mme_ue_s1ap_id;
    uint32_t enb_ue_s1ap_id;
};

/* In a Reset, a count of 0 resets the whole interface. */
struct s1ap_connections {
    unsigned count;
    struct s1ap_connection items[S1AP_MAX_CONNECTIONS];
};

struct s1ap_diagnosed_ie {
    uint16_t id;
    uint8_t criticality;
    bool missing; /* otherwise not understood */
};

struct s1ap_diagnostics {
    bool has_procedure_code;
    bool has_triggering_message;
    bool has_procedure_criticality;
    uint8_t procedure_code;
    uint8_t triggering_message; /* enum s1ap_pdu_kind */
    uint8_t procedure_criticality;
    uint8_t count;
    struct s1ap_diagnosed_ie ies[S1AP_MAX_DIAGNOSED_IES];
};
