/* The tables that translation runs on: a message is a list of rows, and each row has a field. */
#pragma once

#include "lib/gtpv2/translate.h"

struct gtpv2_row;

struct gtpv2_decoding {
    struct gtpv2_content *content;
    struct gateway_bearer *bearer;
    const struct gtpv2_row *row;
    enum ip_family family;
};

struct gtpv2_encoding {
    const struct gateway_message *message;
    const struct gateway_session *session; /* never NULL, and nor is `bearer` */
    const struct gateway_bearer *bearer;
    const struct gtpv2_row *row;
    const struct gtpv2_envelope *envelope;
};

/* How one part of a gateway_message travels as an IE. */
struct gtpv2_field {
    uint8_t type;
    /* False for a wrong value; it is never given an empty one. NULL if the value is of no use. */
    bool (*get)(const struct gtpv2_decoding *decoding, struct span value);
    /* Returns the length, or 0 to leave the IE out. */
    size_t (*put)(const struct gtpv2_encoding *encoding, uint8_t *value);
};

enum gtpv2_field_id {
    FIELD_END,
    FIELD_IMSI,
    FIELD_CAUSE,
    FIELD_NOTIFICATION_CAUSE,
    FIELD_PAGING_CAUSE,
    FIELD_RECOVERY,
    FIELD_ULI,
    FIELD_SERVING_NETWORK,
    FIELD_RAT_TYPE,
    FIELD_TIME_ZONE,
    FIELD_CREATE_FLAGS,
    FIELD_DELETE_FLAGS,
    FIELD_MME_FTEID,
    FIELD_SGW_FTEID,
    FIELD_LINKED_EBI,
    FIELD_WHOLE_PDN_EBI, /* the linked EBI, in a message that lists no bearers */
    FIELD_MOVED_PDN_EBI, /* the linked EBI, at a change of S-GW */
    FIELD_PTI,
    FIELD_AMBR,
    FIELD_PCO,
    FIELD_EPCO,

    FIELD_MSISDN,
    FIELD_MEI,
    FIELD_PGW_FTEID,
    FIELD_APN,
    FIELD_SELECTION_MODE,
    FIELD_PDN_TYPE,
    FIELD_PAA,
    FIELD_APN_RESTRICTION,
    FIELD_SESSION_AMBR,

    FIELD_BEARER_CONTEXT,
    FIELD_EBI,
    FIELD_NEW_EBI, /* may be 0 */
    FIELD_BEARER_CAUSE,
    FIELD_BEARER_QOS,
    FIELD_FLOW_QOS,
    FIELD_TFT,
    FIELD_TAD,
    FIELD_TUNNEL,
    FIELD_COUNT,
};

enum gtpv2_row_flags {
    MANDATORY = 1 << 0,    /* in an answer, only if it accepts (7.7.6) */
    CONDITIONAL = 1 << 1,  /* the same, for an IE whose condition always holds on S11 */
    RECEIVE_ONLY = 1 << 2, /* another place where peers put the value */
    PER_BEARER = 1 << 3,   /* repeated, once for each bearer */
    CHECK_INTERFACE = 1 << 4,
};

struct gtpv2_row {
    uint8_t field; /* enum gtpv2_field_id */
    uint8_t instance;
    uint8_t flags;
    uint8_t interface;             /* of a tunnel (8.22) */
    uint16_t tunnel_offset;        /* in struct gateway_bearer */
    const struct gtpv2_row *group; /* of a bearer context */
};

struct gtpv2_layout {
    struct gtpv2_kind kind;
    const struct gtpv2_row *rows; /* at most 32, then FIELD_END */
};

extern const struct gtpv2_field gtpv2_fields[FIELD_COUNT];
extern const struct gtpv2_layout gtpv2_layouts[UINT8_MAX + 1];

/* Interface types (8.22). */
enum {
    S1U_ENB = 0,
    S1U_SGW = 1,
    S5U_PGW = 5,
    S5C_PGW = 7,
    S11_MME = 10,
    S11_SGW = 11,
    DL_FORWARDING_ENB = 19,
    UL_FORWARDING_ENB = 20,
    DL_FORWARDING_SGW = 23,
    UL_FORWARDING_SGW = 28,
};

uint8_t gtpv2_cause_of(enum gateway_result result);
enum gateway_result gtpv2_result_of(uint8_t cause);
