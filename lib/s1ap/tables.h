/* Private: the ASN.1 of TS 36.413 9.3 as tables of procedures, messages and IEs. */
#pragma once

#include "lib/s1ap/ie_id.h"
#include "lib/s1ap/s1ap.h"

/* The members of an E-RAB item that follow its id, in wire order. */
enum s1ap_erab_part {
    ERAB_QOS = 1 << 0,
    ERAB_TUNNEL = 1 << 1,
    ERAB_LATE_QOS = 1 << 2,
    ERAB_FORWARDING = 1 << 3,
    ERAB_NAS = 1 << 4,
    ERAB_OPTIONAL_NAS = 1 << 5,
    ERAB_CAUSE = 1 << 6,
};

/* The decoder keeps a bit, or a span, for each entry of these lists. */
#define S1AP_MAX_MESSAGE_IES 31
#define S1AP_MAX_SKIPPED_IES 64
#define S1AP_MAX_ITEM_EXTENSIONS 5

/* What an IE id means. It is the same in every message that has it. */
struct s1ap_ie {
    const struct s1ap_codec *codec;
    uint32_t offset; /* in struct s1ap_message */
    uint16_t size;   /* the bytes to clear if it is missing */
    uint8_t field;   /* enum s1ap_field */
    bool is_list;    /* it starts with an unsigned count, and an empty one is absent */

    /* Parameters of the codec. */
    uint8_t min, max;         /* an integer's range, or the values that an enumeration has */
    uint8_t root_count;       /* those of them before its extension marker */
    uint8_t bits;             /* of a bit string */
    uint8_t erab_parts;       /* enum s1ap_erab_part */
    uint8_t item_criticality; /* these three describe a list's items */
    uint16_t item_id;
    const uint16_t *item_extensions;
};

struct s1ap_message_ie {
    uint16_t id;
    uint8_t criticality;
    bool mandatory;
};

struct s1ap_message_spec {
    uint8_t procedure_code;
    uint8_t kind;
    uint8_t ie_count;
    const struct s1ap_message_ie *ies;
    const uint16_t *skipped; /* ids, ending in 0; or NULL */
};

struct s1ap_procedure {
    uint8_t criticality;
    /* Both by enum s1ap_pdu_kind. */
    const char *names[3];
    uint8_t types[3];
};

#define S1AP_PROCEDURE_COUNT 68

extern const struct s1ap_ie s1ap_catalogue[]; /* by id, for those that a message lists */
extern const struct s1ap_message_spec s1ap_messages[S1AP_TYPE_COUNT];
extern const struct s1ap_procedure s1ap_procedures[S1AP_PROCEDURE_COUNT];

#define S1AP_IDS(...) ((const uint16_t[]){__VA_ARGS__, 0})

/* The position in a list made by S1AP_IDS, or -1. The list may be NULL. */
static inline int s1ap_find_id(const uint16_t *ids, uint16_t id)
{
    for (int i = 0; ids && ids[i]; i++) {
        if (ids[i] == id)
            return i;
    }
    return -1;
}

static inline enum s1ap_type s1ap_type_of(struct s1ap_header header)
{
    if (header.procedure_code >= S1AP_PROCEDURE_COUNT)
        return S1AP_UNSUPPORTED;
    return s1ap_procedures[header.procedure_code].types[header.kind];
}
