/* Finds what steers a PDU to its worker, stepping over every other IE. */
#include "lib/s1ap/codec.h"

static void peek_initial_message(struct aper_reader r, size_t count, struct s1ap_peek *peek)
{
    for (; count > 0 && !(peek->has_s_tmsi && peek->nas_pdu.data); count--) {
        struct s1ap_wire_field field = s1ap_get_field(&r);
        if (r.failed)
            return;
        struct aper_reader value = aper_reader_of(field.value);
        if (field.id == ID_NAS_PDU) {
            struct span nas = aper_get_open(&value);
            if (!value.failed)
                peek->nas_pdu = nas;
        } else if (field.id == ID_S_TMSI) {
            s1ap_begin_s_tmsi(&value, &peek->s_tmsi);
            peek->has_s_tmsi = !value.failed;
        }
    }
}

static void peek_mme_ue_id(struct aper_reader r, size_t count, struct s1ap_peek *peek)
{
    uint16_t wanted = peek->type == S1AP_PATH_SWITCH_REQUEST          ? ID_SOURCE_MME_UE_S1AP_ID
                      : peek->type == S1AP_UE_CONTEXT_RELEASE_COMMAND ? ID_UE_S1AP_IDS
                                                                      : ID_MME_UE_S1AP_ID;
    for (; count > 0; count--) {
        struct s1ap_wire_field field = s1ap_get_field(&r);
        if (r.failed)
            return;
        if (field.id != wanted)
            continue;
        struct aper_reader value = aper_reader_of(field.value);
        if (wanted == ID_UE_S1AP_IDS) {
            if (aper_get_bits(&value, 1))
                return;
            if (aper_get_bits(&value, 1) == S1AP_ID_PAIR)
                s1ap_begin_sequence(&value, 0);
        }
        peek->mme_ue_s1ap_id = (uint32_t)aper_get_uint(&value, 0, UINT32_MAX);
        peek->has_mme_ue_s1ap_id = !value.failed;
        return;
    }
}

bool s1ap_peek(struct span pdu, struct s1ap_peek *peek)
{
    *peek = (struct s1ap_peek){0};
    struct aper_reader r = aper_reader_of(pdu);
    struct s1ap_header header = s1ap_get_header(&r);
    if (r.failed)
        return false;
    peek->type = s1ap_type_of(header);
    /* Of a fragmented PDU only the first fragment is read: the ids come first. */
    size_t len = aper_at_fragment(&r) ? (aper_get_number(&r, 1) - APER_FRAGMENT_FORM) * APER_BLOCK
                                      : aper_get_length(&r);
    r.end = r.at + min_size(len, aper_remaining(&r));
    size_t count = aper_get_number(&r, 3) & UINT16_MAX;
    if (peek->type == S1AP_INITIAL_UE_MESSAGE)
        peek_initial_message(r, count, peek);
    else
        peek_mme_ue_id(r, count, peek);
    return true;
}
