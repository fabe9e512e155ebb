/*
 * The EPS NAS codec (TS 24.301), for both ends. It copies no value and does no cryptography.
 *
 *     struct nas_message reject;
 *     nas_init(&reject, NAS_ATTACH_REJECT);
 *     nas_set(&reject, emm_cause, EMM_CAUSE_CONGESTION);
 *     nas_set(&reject, t3346, nas_timer_encode(120));
 *     size_t len = nas_encode(&reject, buffer, sizeof buffer);
 */
#pragma once

#include "lib/nas/cause.h"
#include "lib/nas/fields.h"
#include "lib/nas/ie.h"
#include "lib/nas/types.h"

/* The values of DIRECTION in TS 33.401 B.1. */
enum nas_direction {
    NAS_UPLINK = 0,
    NAS_DOWNLINK = 1,
};

#define NAS_FIELD_ID(name) NAS_FIELD_##name,
#define NAS_OCTET_MEMBER(name) uint8_t name;
#define NAS_SPAN_MEMBER(name) struct span name;

enum nas_field {
    NAS_OCTET_FIELDS(NAS_FIELD_ID) NAS_SPAN_FIELDS(NAS_FIELD_ID) NAS_FIELD_COUNT
};

/*
 * Any plain EMM or ESM message. A field that is not present is UNINITIALISED: ask nas_has() or use
 * nas_get() for optional ones. After NAS_OK the mandatory ones can be read directly.
 */
struct nas_message {
    uint64_t present[(NAS_FIELD_COUNT + 63) / 64];
    uint8_t type; /* enum nas_type */
    uint8_t ebi;  /* ESM only */
    uint8_t pti;  /* ESM only */
    NAS_OCTET_FIELDS(NAS_OCTET_MEMBER)
    NAS_SPAN_FIELDS(NAS_SPAN_MEMBER)
};

static inline void nas_init_esm(struct nas_message *message, uint8_t type, uint8_t ebi, uint8_t pti)
{
    memset(message->present, 0, sizeof message->present);
    message->type = type;
    message->ebi = ebi;
    message->pti = pti;
}

static inline void nas_init(struct nas_message *message, uint8_t type)
{
    nas_init_esm(message, type, 0, 0);
}

static inline bool nas_has_field(const struct nas_message *message, enum nas_field field)
{
    return message->present[field / 64] >> field % 64 & 1;
}

static inline void nas_mark_field(struct nas_message *message, enum nas_field field)
{
    message->present[field / 64] |= UINT64_C(1) << field % 64;
}

/* These take a field by its name. nas_get() gives 0 or an empty span for one that is absent. */
#define nas_has(message, name) nas_has_field(message, NAS_FIELD_##name)
#define nas_get(message, name)                                                                     \
    (nas_has(message, name) ? (message)->name : (__typeof__((message)->name)){0})
#define nas_set(message, name, ...)                                                                \
    ((message)->name = (__VA_ARGS__), nas_mark_field(message, NAS_FIELD_##name))
#define nas_set_bytes(message, name, data, len) nas_set(message, name, (struct span){data, len})

/* What clause 7 tells apart. From NAS_UNKNOWN_TYPE on, type, ebi and pti are those received. */
enum nas_result {
    NAS_OK,
    NAS_TOO_SHORT,         /* 7.2: ignore it */
    NAS_UNKNOWN_PROTOCOL,  /* neither plain EMM nor ESM: ignore it */
    NAS_UNKNOWN_TYPE,      /* 7.4, also for the wrong direction or protocol: cause 97 */
    NAS_INVALID_MANDATORY, /* 7.5: cause 96 */
};

const char *nas_result_name(enum nas_result result);

/*
 * The message's spans point into `plain`, each with a length that its element allows. What is in
 * them is checked by ie.h: a value that it refuses is cause 96 if mandatory, and absent otherwise.
 * An ESM container is decoded by a second call, whose type must pass nas_type_is_esm().
 */
enum nas_result nas_decode(struct span plain, enum nas_direction direction,
                           struct nas_message *message);

/*
 * Returns the length; or 0 if the buffer is too small, a mandatory field is not set, or a value
 * has a length that its element does not allow. Fields that the message does not have are left
 * out. A Detach Request is the UE's if it has eps_identity, and the network's otherwise.
 */
size_t nas_encode(const struct nas_message *message, uint8_t *buffer, size_t size);

/* 9.3.1 */
enum nas_header_type {
    NAS_HEADER_PLAIN = 0,
    NAS_HEADER_INTEGRITY = 1,
    NAS_HEADER_CIPHERED = 2,
    NAS_HEADER_INTEGRITY_NEW_CONTEXT = 3,
    NAS_HEADER_CIPHERED_NEW_CONTEXT = 4,
    NAS_HEADER_PARTLY_CIPHERED = 5, /* Control Plane Service Request */
    NAS_HEADER_SERVICE_REQUEST = 12,
};

#define NAS_HEADER_LEN 6
#define NAS_SERVICE_REQUEST_LEN 4

struct nas_header {
    uint8_t type;          /* enum nas_header_type */
    uint8_t sequence;      /* 5 bits in a Service Request */
    uint8_t ksi;           /* Service Request only */
    uint32_t mac;          /* 16 bits in a Service Request */
    struct span mac_input; /* what the MAC covers */
    struct span inner;     /* all of a plain PDU; empty for a Service Request */
};

/* Gives NAS_OK, NAS_TOO_SHORT, or NAS_UNKNOWN_PROTOCOL (for a reserved header type too). */
enum nas_result nas_parse_header(struct span pdu, struct nas_header *header);

static inline bool nas_header_is_ciphered(const struct nas_header *header)
{
    return header->type == NAS_HEADER_CIPHERED || header->type == NAS_HEADER_CIPHERED_NEW_CONTEXT;
}

/*
 * For steering: the identity in an Attach, TAU or Detach Request from a UE, plain or only
 * integrity protected, with nothing else read or checked. False for any other PDU.
 */
bool nas_peek_identity(struct span pdu, struct nas_identity *identity);
