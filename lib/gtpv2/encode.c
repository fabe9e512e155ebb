/* A gateway_message as GTPv2-C, by the rows of its layout. */
#include "lib/gtpv2/layout.h"

static const struct gateway_session no_session;
static const struct gateway_bearer no_bearer;

bool gtpv2_can_encode(const struct gateway_message *message)
{
    if (!gtpv2_type_of(message->procedure, message->is_answer) ||
        message->bearer_count > MAX_BEARERS || message->pco.len > RELAYED_PCO_MAX_LEN ||
        (message->session && message->session->apn.len > APN_MAX_LEN))
        return false;
    for (unsigned i = 0; i < message->bearer_count; i++) {
        if (message->bearers[i].tft.len > TFT_MAX_LEN)
            return false;
    }
    return true;
}

static uint8_t *put_rows(struct gtpv2_encoding encoding, const struct gtpv2_row *rows, uint8_t *at);

static uint8_t *put_ie(const struct gtpv2_encoding *encoding, uint8_t *at)
{
    const struct gtpv2_row *row = encoding->row;
    const struct gtpv2_field *field = &gtpv2_fields[row->field];
    uint8_t *value = at + GTPV2_IE_HEADER_LEN;
    size_t len = row->group ? (size_t)(put_rows(*encoding, row->group, value) - value)
                            : field->put(encoding, value);
    return len > 0 ? gtpv2_close_ie(at, field->type, row->instance, len) : at;
}

static uint8_t *put_rows(struct gtpv2_encoding encoding, const struct gtpv2_row *rows, uint8_t *at)
{
    for (encoding.row = rows; encoding.row->field != FIELD_END; encoding.row++) {
        if (encoding.row->flags & RECEIVE_ONLY)
            continue;
        if (!(encoding.row->flags & PER_BEARER)) {
            at = put_ie(&encoding, at);
            continue;
        }
        for (unsigned i = 0; i < encoding.message->bearer_count; i++) {
            encoding.bearer = &encoding.message->bearers[i];
            at = put_ie(&encoding, at);
        }
    }
    return at;
}

size_t gtpv2_encode(const struct gateway_message *message, const struct gtpv2_envelope *envelope,
                    uint8_t out[GTPV2_MAX_SIZE])
{
    uint8_t type = gtpv2_type_of(message->procedure, message->is_answer);
    const struct gtpv2_layout *layout = &gtpv2_layouts[type];
    struct gtpv2_header header = {
        .type = type,
        .has_teid = true,
        .teid = layout->kind.from_gateway ? message->mme_teid : message->sgw.teid,
        .sequence = envelope->sequence,
    };
    struct gtpv2_encoding encoding = {
        .message = message,
        .session = message->session ? message->session : &no_session,
        .bearer = message->bearer_count > 0 ? message->bearers : &no_bearer,
        .envelope = envelope,
    };
    uint8_t *ies = gtpv2_open_message(out, &header);
    return gtpv2_close_message(out, put_rows(encoding, layout->rows, ies));
}
