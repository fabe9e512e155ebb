/* Writes a message's fields in the order of its table. */
#include "lib/s1ap/codec.h"

/* The octet with the message's extension bit, then the count of its IEs. */
#define CONTAINER_HEAD_LEN 3

size_t s1ap_encode(const struct s1ap_message *msg, uint8_t *buffer, size_t size)
{
    if (msg->type == S1AP_UNSUPPORTED || msg->type >= S1AP_TYPE_COUNT)
        return 0;
    const struct s1ap_message_spec *spec = &s1ap_messages[msg->type];
    struct s1ap_encoder e = {aper_writer_of(buffer, min_size(size, S1AP_MAX_PDU)), msg};
    unsigned criticality = s1ap_procedures[spec->procedure_code].criticality;
    aper_put_number(&e.w, spec->kind << 21 | spec->procedure_code << 8 | criticality << 6, 3);
    uint8_t *contents = aper_open(&e.w);
    aper_put_number(&e.w, 0, CONTAINER_HEAD_LEN);

    uint8_t count = 0;
    for (const struct s1ap_message_ie *row = spec->ies; row < spec->ies + spec->ie_count; row++) {
        const struct s1ap_ie *ie = e.ie = &s1ap_catalogue[row->id];
        const void *value = (const uint8_t *)msg + ie->offset;
        if (!(msg->present >> ie->field & 1) || (ie->is_list && *(const unsigned *)value == 0)) {
            if (row->mandatory)
                return 0;
            continue;
        }
        uint8_t *field = s1ap_open_field(&e.w, row->id, row->criticality);
        ie->codec->put(&e, value);
        aper_close(&e.w, field);
        count++;
    }
    if (e.w.failed)
        return 0;
    contents[CONTAINER_HEAD_LEN - 1] = count;
    aper_close(&e.w, contents);
    return e.w.failed ? 0 : (size_t)(e.w.at - buffer);
}
