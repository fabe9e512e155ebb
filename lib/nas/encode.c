/* Plain messages to bytes. */
#include "lib/nas/layout.h"

/* Each returns where the next element goes, or NULL if this one cannot be written. */

static inline uint8_t *write_half(const struct element *element, uint8_t value, uint8_t *out,
                                  const uint8_t *end)
{
    if (element->format == FORMAT_HIGH_HALF) {
        out[-1] |= (uint8_t)(value << 4);
        return out;
    }
    if (out == end)
        return NULL;
    *out = element->iei | (value & 0x0f);
    return out + 1;
}

/* Writes the identifier and the length, if there is room for the value after them. */
static inline uint8_t *write_head(const struct element *element, size_t len, uint8_t *out,
                                  const uint8_t *end)
{
    bool tagged = element->iei != 0;
    if (len < element->min || len > element->max ||
        (size_t)(end - out) < tagged + element->format + len)
        return NULL;
    if (tagged)
        *out++ = element->iei;
    if (element->format == FORMAT_LENGTH)
        *out = (uint8_t)len;
    else if (element->format == FORMAT_LONG_LENGTH)
        store_be16(out, (uint16_t)len);
    return out + element->format;
}

static inline uint8_t *write_element(const struct nas_message *message,
                                     const struct element *element, uint8_t *out,
                                     const uint8_t *end)
{
    const uint8_t *field = (const uint8_t *)message + element->offset;
    if (element->format >= FORMAT_LOW_HALF)
        return write_half(element, *field, out, end);

    struct span value =
        element_is_octet(element) ? (struct span){field, 1} : *(const struct span *)field;
    out = write_head(element, value.len, out, end);
    if (!out)
        return NULL;
    if (value.len == 1)
        *out = value.data[0];
    else if (value.len > 1)
        memcpy(out, value.data, value.len);
    return out + value.len;
}

static const struct layout *layout_of(const struct nas_message *message)
{
    if (nas_type_is_esm(message->type))
        return &nas_esm_layouts[message->type];
    if (message->type == NAS_DETACH_REQUEST && !nas_has(message, eps_identity))
        return &nas_detach_request_to_ue;
    return &nas_emm_layouts[message->type];
}

size_t nas_encode(const struct nas_message *message, uint8_t *buffer, size_t size)
{
    const struct layout layout = *layout_of(message);
    bool is_esm = nas_type_is_esm(message->type);
    if (!layout.directions || size < (is_esm ? ESM_HEADER_LEN : EMM_HEADER_LEN))
        return 0;

    uint8_t *out = buffer;
    if (is_esm) {
        *out++ = (uint8_t)(message->ebi << 4 | NAS_PROTOCOL_ESM);
        *out++ = message->pti;
    } else {
        *out++ = NAS_PROTOCOL_EMM;
    }
    *out++ = message->type;

    for (size_t i = 0; i < layout.count; i++) {
        const struct element *element = &layout.elements[i];
        if (nas_has_field(message, element->field)) {
            out = write_element(message, element, out, buffer + size);
            if (!out)
                return 0;
        } else if (element->iei == 0) {
            return 0;
        }
    }
    return (size_t)(out - buffer);
}
