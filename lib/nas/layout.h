/* Private to the codec: messages as tables of information elements (TS 24.007 11.2). */
#pragma once

#include "lib/nas/nas.h"

enum element_format {
    /* Each of these is the number of length octets. */
    FORMAT_FIXED = 0,
    FORMAT_LENGTH = 1,
    FORMAT_LONG_LENGTH = 2,
    /* The low half of an octet. The high half is an identifier, FORMAT_HIGH_HALF or spare. */
    FORMAT_LOW_HALF,
    FORMAT_HIGH_HALF,
};

/* `min` and `max` count the value alone, unlike the tables of TS 24.301. */
struct element {
    uint8_t iei; /* 0 for a mandatory element */
    uint8_t format;
    uint8_t field;
    uint8_t min;
    uint16_t max;
    uint16_t offset; /* in struct nas_message */
};

/* Mandatory elements come first. There are at most 64 in all. */
struct layout {
    const struct element *elements;
    uint8_t count;
    uint8_t directions; /* 0 for a type that is not defined */
};

#define FROM_UE (1 << NAS_UPLINK)
#define TO_UE (1 << NAS_DOWNLINK)

#define EMM_HEADER_LEN 2
#define ESM_HEADER_LEN 3

// clang-format off
#define ELEMENT(iei, format, name, min, max) \
    {iei, format, NAS_FIELD_##name, min, max, offsetof(struct nas_message, name)}

#define V_LOW(name)                ELEMENT(0, FORMAT_LOW_HALF, name, 1, 1)
#define V_HIGH(name)               ELEMENT(0, FORMAT_HIGH_HALF, name, 1, 1)
#define V(name, len)               ELEMENT(0, FORMAT_FIXED, name, len, len)
#define LV(name, min, max)         ELEMENT(0, FORMAT_LENGTH, name, min, max)
#define LV_E(name, min)            ELEMENT(0, FORMAT_LONG_LENGTH, name, min, UINT16_MAX)
#define TV_HALF(iei, name)         ELEMENT(iei, FORMAT_LOW_HALF, name, 1, 1)
#define TV(iei, name, len)         ELEMENT(iei, FORMAT_FIXED, name, len, len)
#define TLV(iei, name, min, max)   ELEMENT(iei, FORMAT_LENGTH, name, min, max)
#define TLV_E(iei, name, min)      ELEMENT(iei, FORMAT_LONG_LENGTH, name, min, UINT16_MAX)

#define LAYOUT(directions, elements) {elements, ARRAY_SIZE(elements), directions}
#define HEADER_ONLY(directions)      {&nas_no_elements, 0, directions}
// clang-format on

/* By message type. */
extern const struct layout nas_emm_layouts[UINT8_MAX + 1];
extern const struct layout nas_esm_layouts[UINT8_MAX + 1];
/* The one message whose layout depends on its direction. */
extern const struct layout nas_detach_request_to_ue;
extern const struct element nas_no_elements;

static inline bool element_is_octet(const struct element *element)
{
    /* The spans follow the octets, and this is the first of them. */
    return element->field < NAS_FIELD_eps_identity;
}
