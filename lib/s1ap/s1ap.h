/*
 * The S1AP codec (TS 36.413), for both ends of S1. It allocates nothing, and decoded spans point
 * into the PDU. lib/s1ap/messages.c lists the fields of each message.
 *
 *     struct s1ap_message msg;
 *     s1ap_init(&msg, S1AP_DOWNLINK_NAS_TRANSPORT);
 *     s1ap_set_ue_ids(&msg, mme_id, enb_id);
 *     S1AP_SET(&msg, nas_pdu, nas);
 *     size_t len = s1ap_encode(&msg, buffer, sizeof buffer);
 */
#pragma once

#include "lib/s1ap/ies.h"
#include "lib/s1ap/type.h"

#define S1AP_SCTP_PORT 36412
#define S1AP_SCTP_PPID 18
#define S1AP_MAX_PDU 65536

/* Every member of struct s1ap_message that has a bit in `present`. */
/* clang-format off */
#define S1AP_FIELDS(X) \
    X(mme_ue_s1ap_id) X(enb_ue_s1ap_id) X(nas_pdu) X(tai) X(ecgi) X(rrc_cause) X(s_tmsi) \
    X(gummei) X(cause) X(ue_ambr) X(security_capabilities) X(nr_security_capabilities) \
    X(security_key) X(security_context) X(masked_imeisv) X(radio_capability) \
    X(paging_capability) X(location) X(handover_type) X(direct_forwarding) X(target) \
    X(container) X(son_transfer) X(endc_son_transfer) X(ue_identity_index) \
    X(nb_iot_ue_identity_index) X(paging_id) X(paging_drx) X(cn_domain) X(paging_priority) \
    X(edrx) X(nb_iot_edrx) X(global_enb_id) X(name) X(relative_capacity) X(time_to_wait) \
    X(overload_action) X(traffic_reduction) X(warning_id) X(warning_serial) X(diagnostics) \
    X(erabs) X(failed_erabs) X(released_erabs) X(unmodified_erabs) X(supported_tas) X(tais) \
    X(served_gummeis) X(connections)

enum s1ap_field {
#define X(field) S1AP_FIELD_##field,
    S1AP_FIELDS(X)
#undef X
    S1AP_FIELD_COUNT,
};
/* clang-format on */

struct s1ap_header {
    uint8_t kind; /* enum s1ap_pdu_kind */
    uint8_t procedure_code;
    uint8_t criticality;
};

/*
 * Any message. It is large, so never clear or copy it whole. A field holds a value only if
 * S1AP_HAS says so, with two conveniences after a decode that may be acted on: a mandatory field
 * that the peer left out reads as zero, and an absent E-RAB list of the message has a count of 0.
 */
struct s1ap_message {
    enum s1ap_type type;
    struct s1ap_header header; /* as received; encoding ignores it */
    uint64_t present;

    /* Also the source id of PathSwitchRequest, and the ids of UEContextReleaseCommand. */
    uint32_t mme_ue_s1ap_id;
    uint32_t enb_ue_s1ap_id;
    struct span nas_pdu;
    struct tai tai;
    uint8_t rrc_cause; /* enum s1ap_rrc_cause */
    struct ecgi ecgi;
    struct s1ap_s_tmsi s_tmsi;
    struct gummei gummei;
    enum s1ap_cause cause;

    struct bit_rates ue_ambr;
    struct s1ap_security_capabilities security_capabilities;
    struct s1ap_security_capabilities nr_security_capabilities;
    uint8_t security_key[S1AP_KEY_LEN];
    struct s1ap_security_context security_context;
    uint64_t masked_imeisv; /* 16 digits, one a nibble, the first on top */
    struct span radio_capability;
    struct span paging_capability; /* UE Radio Capability for Paging */
    struct s1ap_location location;

    uint8_t handover_type;     /* enum s1ap_handover_type */
    uint8_t direct_forwarding; /* 0; being present says that there is a direct path */
    struct s1ap_target target;
    /* What the MME only relays: a handover, status transfer or RIM container. */
    struct span container;
    struct s1ap_son_transfer son_transfer;
    struct s1ap_son_transfer endc_son_transfer;

    uint16_t ue_identity_index;        /* IMSI mod 1024 */
    uint16_t nb_iot_ue_identity_index; /* IMSI mod 4096 */
    struct s1ap_paging_id paging_id;
    uint8_t paging_drx;      /* enum s1ap_paging_drx; also an eNB's default */
    uint8_t cn_domain;       /* enum s1ap_cn_domain */
    uint8_t paging_priority; /* 0 is level 1 */
    struct s1ap_edrx edrx;
    struct s1ap_edrx nb_iot_edrx;

    struct s1ap_global_enb_id global_enb_id;
    struct span name; /* of the eNB or MME; a peer's may hold any byte */
    uint8_t relative_capacity;
    uint8_t time_to_wait;      /* enum s1ap_time_to_wait */
    uint8_t overload_action;   /* enum s1ap_overload_action */
    uint8_t traffic_reduction; /* 1 to 99 per cent */
    uint16_t warning_id;
    uint16_t warning_serial;

    struct s1ap_diagnostics diagnostics;
    /* Not an IE: what s1ap_decode found wrong with this message. */
    struct s1ap_diagnostics findings;

    /* No message has lists from two members of this union. */
    union {
        struct {
            /* To set up, modify, switch or forward; or set up, modified, admitted, released. */
            struct s1ap_erabs erabs;
            struct s1ap_erabs failed_erabs;
            /* To be released, or in E-RABReleaseIndication released, each with a cause. */
            struct s1ap_erabs released_erabs;
            struct s1ap_erabs unmodified_erabs; /* E-RABModificationIndication */
        };
        struct s1ap_supported_tas supported_tas;
        struct s1ap_tais tais; /* Paging */
        struct s1ap_served_gummeis served_gummeis;
        struct s1ap_connections connections; /* Reset and ResetAcknowledge */
    };
};

#define S1AP_BIT(field) (UINT64_C(1) << S1AP_FIELD_##field)
#define S1AP_HAS(msg, field) (((msg)->present & S1AP_BIT(field)) != 0)
#define S1AP_SET(msg, field, ...) ((msg)->present |= S1AP_BIT(field), (msg)->field = (__VA_ARGS__))
/* Marks the field present and gives its address, to fill in place. */
#define S1AP_PUT(msg, field) ((msg)->present |= S1AP_BIT(field), &(msg)->field)
/* Appends a cleared item to one of the four E-RAB lists. NULL if the list is full. */
#define S1AP_ADD_ERAB(msg, list, id) s1ap_add_erab(msg, &(msg)->list, S1AP_BIT(list), id)

static inline void s1ap_init(struct s1ap_message *msg, enum s1ap_type type)
{
    msg->type = type;
    msg->present = 0;
}

static inline void s1ap_set_ue_ids(struct s1ap_message *msg, uint32_t mme_id, uint32_t enb_id)
{
    S1AP_SET(msg, mme_ue_s1ap_id, mme_id);
    S1AP_SET(msg, enb_ue_s1ap_id, enb_id);
}

static inline struct s1ap_erab *s1ap_add_erab(struct s1ap_message *msg, struct s1ap_erabs *list,
                                              uint64_t bit, uint8_t id)
{
    static const struct s1ap_erab empty;
    if (!(msg->present & bit))
        list->count = 0;
    if (list->count == S1AP_MAX_ERABS)
        return NULL;
    msg->present |= bit;
    struct s1ap_erab *erab = &list->items[list->count++];
    *erab = empty;
    erab->id = id;
    return erab;
}

/* The outcomes of clause 10, from harmless to worst. The worst that applies is returned. */
enum s1ap_status {
    S1AP_OK,
    S1AP_IES_IGNORED,         /* IEs of criticality ignore were unknown or missing: go on */
    S1AP_IES_TO_NOTIFY,       /* the same with criticality notify: go on, and report the findings */
    S1AP_IES_REJECTED,        /* the same with criticality reject (10.3.4.2, 10.3.5) */
    S1AP_FALSELY_CONSTRUCTED, /* an IE came twice (10.3.6) */
    S1AP_UNKNOWN_PROCEDURE,   /* act on header.criticality (10.3.4.1) */
    S1AP_TRANSFER_SYNTAX_ERROR, /* 10.2 */
};

/* Whether the message may be acted on. If not, only the fields marked present are sound. */
static inline bool s1ap_usable(enum s1ap_status status)
{
    return status <= S1AP_IES_TO_NOTIFY;
}

/* A PDU of 16 KiB or more comes in PER fragments. They are joined here, and spans point here. */
struct s1ap_scratch {
    uint8_t bytes[S1AP_MAX_PDU];
};

/* With a NULL `scratch`, a fragmented PDU is a transfer syntax error. */
enum s1ap_status s1ap_decode(struct span pdu, struct s1ap_message *msg,
                             struct s1ap_scratch *scratch);

/*
 * Writes the fields that are present and belong to the message. Returns the length, or 0 if the
 * buffer is too small, a mandatory field is absent or a value is out of range.
 */
size_t s1ap_encode(const struct s1ap_message *msg, uint8_t *buffer, size_t size);

/*
 * Builds what clause 10 has us send about a received message: the procedure's failure message, or
 * an Error Indication. Returns false if nothing is to be sent. That includes S1AP_IES_TO_NOTIFY in
 * a request that has a response: pass that response to s1ap_add_findings instead.
 */
bool s1ap_error_reply(const struct s1ap_message *received, enum s1ap_status status,
                      struct s1ap_message *reply);
/* Gives `reply` the Criticality Diagnostics for `received`, if there is anything to report. */
void s1ap_add_findings(struct s1ap_message *reply, const struct s1ap_message *received);

/* What steering needs to know. */
struct s1ap_peek {
    enum s1ap_type type;
    bool has_mme_ue_s1ap_id;
    bool has_s_tmsi;
    uint32_t mme_ue_s1ap_id;
    /* These two only in InitialUEMessage, as other messages are read no further than their id. */
    struct s1ap_s_tmsi s_tmsi;
    struct span nas_pdu;
};

/* Reads as little as it can, and does not validate. False if not even the header is readable. */
bool s1ap_peek(struct span pdu, struct s1ap_peek *peek);

/* The ASN.1 name of any message of TS 36.413, supported or not. NULL if there is none. */
const char *s1ap_header_name(struct s1ap_header header);
/* "transfer syntax error" */
const char *s1ap_status_name(enum s1ap_status status);
