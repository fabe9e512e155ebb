/* Plain messages from bytes, with the error handling of TS 24.301 clause 7. */
#include "lib/nas/layout.h"

/* Far more than any message defines. It bounds the work for a PDU stuffed with unknown ones. */
#define MAX_OPTIONAL_ELEMENTS 128

#define IEI_ONE_OCTET 0x80

/* Takes a value and the length before it. `len` is for FORMAT_FIXED. False if it is cut short. */
static inline bool take(struct span *rest, unsigned format, size_t len, struct span *value)
{
    if (rest->len < format)
        return false;
    if (format == FORMAT_LENGTH)
        len = rest->data[0];
    else if (format == FORMAT_LONG_LENGTH)
        len = load_be16(rest->data);
    if (rest->len - format < len)
        return false;
    *value = (struct span){rest->data + format, len};
    *rest = (struct span){value->data + len, rest->len - format - len};
    return true;
}

static inline void store_octet(struct nas_message *message, const struct element *element,
                               uint8_t value)
{
    ((uint8_t *)message)[element->offset] = value;
    nas_mark_field(message, element->field);
}

/* Octets beyond the longest defined value are no error, and are dropped (TS 24.007 11.4.2). */
static inline void store(struct nas_message *message, const struct element *element,
                         struct span value)
{
    if (element_is_octet(element)) {
        store_octet(message, element, value.data[0]);
        return;
    }
    struct span *field = (struct span *)((uint8_t *)message + element->offset);
    field->data = value.data;
    field->len = min_size(value.len, element->max);
    nas_mark_field(message, element->field);
}

static inline bool read_mandatory(struct span *rest, const struct element *element,
                                  struct nas_message *message)
{
    struct span value;
    switch (element->format) {
    case FORMAT_LOW_HALF:
        if (!take(rest, FORMAT_FIXED, 1, &value))
            return false;
        store_octet(message, element, value.data[0] & 0x0f);
        return true;
    case FORMAT_HIGH_HALF:
        store_octet(message, element, rest->data[-1] >> 4);
        return true;
    default:
        if (!take(rest, element->format, element->min, &value) || value.len < element->min)
            return false;
        store(message, element, value);
        return true;
    }
}

/* Elements nearly always come in order, so the search starts after the last match and wraps. */
static inline const struct element *find(const struct element *first, const struct element *next,
                                         const struct element *end, uint8_t iei)
{
    for (const struct element *element = next; element < end; element++)
        if (element->iei == iei)
            return element;
    for (const struct element *element = first; element < next; element++)
        if (element->iei == iei)
            return element;
    return NULL;
}

/* TS 24.007 11.2.5 */
static bool comprehension_required(uint8_t iei)
{
    return iei < 0x10 || iei == 0x7e || iei == 0x7f;
}

/* Steps over what follows an unknown identifier (TS 24.007 11.2.4). False if it is cut short. */
static inline bool skip_unknown(struct span *rest, uint8_t iei)
{
    struct span value;
    return (iei & IEI_ONE_OCTET) ||
           take(rest, iei >> 4 == 7 ? FORMAT_LONG_LENGTH : FORMAT_LENGTH, 0, &value);
}

/* One that is too short or cut off counts as absent (7.7.1). Of repeats, the first counts (7.6.3).
 */
static enum nas_result read_optional(struct span rest, const struct element *first,
                                     const struct element *end, struct nas_message *message)
{
    const struct element *next = first;
    uint64_t seen = 0;
    for (unsigned count = 0; rest.len > 0 && count < MAX_OPTIONAL_ELEMENTS; count++) {
        uint8_t octet = rest.data[0];
        rest = (struct span){rest.data + 1, rest.len - 1};
        const struct element *element =
            find(first, next, end, octet & IEI_ONE_OCTET ? octet & 0xf0 : octet);
        if (!element) {
            if (comprehension_required(octet))
                return NAS_INVALID_MANDATORY;
            if (!skip_unknown(&rest, octet))
                break;
            continue;
        }
        next = element + 1;
        uint64_t bit = UINT64_C(1) << (element - first);
        bool repeated = seen & bit;
        seen |= bit;

        struct span value;
        if (element->format == FORMAT_LOW_HALF) {
            if (!repeated)
                store_octet(message, element, octet & 0x0f);
        } else if (!take(&rest, element->format, element->min, &value)) {
            break;
        } else if (!repeated && value.len >= element->min) {
            store(message, element, value);
        }
    }
    return NAS_OK;
}

static enum nas_result read_body(struct span rest, const struct layout *layout,
                                 enum nas_direction direction, struct nas_message *message)
{
    if (!(layout->directions >> direction & 1))
        return NAS_UNKNOWN_TYPE;
    const struct element *element = layout->elements;
    const struct element *end = element + layout->count;
    for (; element < end && element->iei == 0; element++)
        if (!read_mandatory(&rest, element, message))
            return NAS_INVALID_MANDATORY;
    return read_optional(rest, element, end, message);
}

enum nas_result nas_decode(struct span plain, enum nas_direction direction,
                           struct nas_message *message)
{
    nas_init(message, 0);
    if (plain.len < EMM_HEADER_LEN)
        return NAS_TOO_SHORT;

    const struct layout *layout;
    size_t header_len;
    if (plain.data[0] == NAS_PROTOCOL_EMM) {
        header_len = EMM_HEADER_LEN;
        message->type = plain.data[1];
        layout = &nas_emm_layouts[message->type];
        if (message->type == NAS_DETACH_REQUEST && direction == NAS_DOWNLINK)
            layout = &nas_detach_request_to_ue;
    } else if ((plain.data[0] & 0x0f) == NAS_PROTOCOL_ESM) {
        header_len = ESM_HEADER_LEN;
        if (plain.len < header_len)
            return NAS_TOO_SHORT;
        nas_init_esm(message, plain.data[2], plain.data[0] >> 4, plain.data[1]);
        layout = &nas_esm_layouts[message->type];
    } else {
        return NAS_UNKNOWN_PROTOCOL;
    }
    struct span body = {plain.data + header_len, plain.len - header_len};
    return read_body(body, layout, direction, message);
}

const char *nas_result_name(enum nas_result result)
{
    static const char *const names[] = {
        [NAS_OK] = "ok",
        [NAS_TOO_SHORT] = "message too short",
        [NAS_UNKNOWN_PROTOCOL] = "unknown protocol or security header",
        [NAS_UNKNOWN_TYPE] = "unknown message type",
        [NAS_INVALID_MANDATORY] = "invalid mandatory information",
    };
    return names[result];
}
