/* Private: how one IE's value is read and written, and the constructs that all values share. */
#pragma once

#include "lib/aper/reader.h"
#include "lib/aper/writer.h"
#include "lib/s1ap/s1ap.h"
#include "lib/s1ap/tables.h"

struct s1ap_decoder {
    struct aper_reader r;
    bool not_understood; /* why `r` failed: the value is sound PER, but means nothing to us */
    enum s1ap_status status;
    struct s1ap_message *msg;
    const struct s1ap_ie *ie;
};

struct s1ap_encoder {
    struct aper_writer w;
    const struct s1ap_message *msg;
    const struct s1ap_ie *ie;
};

/* `value` is the member of struct s1ap_message that the catalogue names. */
typedef void s1ap_get_fn(struct s1ap_decoder *d, void *value);
typedef void s1ap_put_fn(struct s1ap_encoder *e, const void *value);

struct s1ap_codec {
    s1ap_get_fn *get;
    s1ap_put_fn *put;
};

/* Pairs up get_NAME and put_NAME. */
#define S1AP_CODEC(name) const struct s1ap_codec s1ap_##name##_codec = {get_##name, put_##name}

/* codec_common.c */
extern const struct s1ap_codec s1ap_octets_codec, s1ap_opaque_codec, s1ap_bits_codec,
    s1ap_integer_codec, s1ap_enumerated_codec, s1ap_cause_codec, s1ap_diagnostics_codec,
    s1ap_key_codec, s1ap_security_capabilities_codec, s1ap_security_context_codec, s1ap_edrx_codec;
/* codec_identity.c */
extern const struct s1ap_codec s1ap_mme_ue_id_codec, s1ap_enb_ue_id_codec, s1ap_ue_ids_codec,
    s1ap_tai_codec, s1ap_ecgi_codec, s1ap_location_codec, s1ap_s_tmsi_codec, s1ap_gummei_codec,
    s1ap_masked_imeisv_codec, s1ap_paging_id_codec, s1ap_tais_codec;
/* codec_enb.c */
extern const struct s1ap_codec s1ap_global_enb_id_codec, s1ap_target_codec, s1ap_son_transfer_codec,
    s1ap_endc_son_transfer_codec;
/* codec_bearer.c */
extern const struct s1ap_codec s1ap_ue_ambr_codec, s1ap_erabs_codec;
/* codec_management.c */
extern const struct s1ap_codec s1ap_name_codec, s1ap_supported_tas_codec, s1ap_served_gummeis_codec,
    s1ap_connections_codec, s1ap_reset_type_codec, s1ap_overload_response_codec;

static inline void s1ap_raise(struct s1ap_decoder *d, enum s1ap_status status)
{
    if (status > d->status)
        d->status = status;
}

/* Records an IE that is missing or not understood, as its criticality asks. */
void s1ap_report(struct s1ap_decoder *d, uint16_t id, enum s1ap_criticality criticality,
                 bool missing);
/* Stops reading a value that is outside the range we know (10.3.1). */
void s1ap_not_understood(struct s1ap_decoder *d);

/* The alternatives of UE-S1AP-IDs. */
enum s1ap_ue_ids_choice {
    S1AP_ID_PAIR,
    S1AP_MME_ID_ALONE,
    S1AP_UE_IDS_CHOICES,
};

/* A ProtocolIE-Field or a ProtocolExtensionField. */
struct s1ap_wire_field {
    uint16_t id;
    uint8_t criticality;
    struct span value;
};

APER_INLINE struct s1ap_wire_field s1ap_get_field(struct aper_reader *r)
{
    struct s1ap_wire_field field;
    uint64_t head = aper_get_number(r, 3);
    field.id = (uint16_t)(head >> 8);
    field.criticality = head >> 6 & 3;
    if (field.criticality > S1AP_NOTIFY)
        aper_get_fail(r);
    field.value = aper_get_open(r);
    return field;
}

/* Write the value next, then pass the result to aper_close. */
APER_INLINE uint8_t *s1ap_open_field(struct aper_writer *w, uint16_t id, unsigned criticality)
{
    aper_put_number(w, (uint32_t)id << 16 | criticality << 14, 4);
    return w->at;
}

/* The S1AP-PDU, up to the length of its value. */
APER_INLINE struct s1ap_header s1ap_get_header(struct aper_reader *r)
{
    uint64_t head = aper_get_number(r, 3);
    struct s1ap_header header = {(uint8_t)(head >> 21), (uint8_t)(head >> 8), head >> 6 & 3};
    if (header.kind > S1AP_UNSUCCESSFUL || header.criticality > S1AP_NOTIFY)
        aper_get_fail(r);
    return header;
}

/* Points the reader at the contents of an open type. */
APER_INLINE void s1ap_enter(struct s1ap_decoder *d, struct span value)
{
    d->r.at = value.data;
    d->r.end = value.data + value.len;
    d->r.spare = 0;
}

/*
 * Nearly every SEQUENCE is extensible and ends in optional iE-Extensions. Its preamble has a bit
 * for each of those two, and between them one for each other optional member, the last as bit 1.
 */
#define S1AP_HAS_EXTENSIONS 0x01U
#define S1AP_HAS_ADDITIONS 0x80U

APER_INLINE unsigned s1ap_begin_sequence(struct aper_reader *r, unsigned optionals)
{
    unsigned bits = aper_get_bits(r, optionals + 2);
    return bits >> (optionals + 1) ? bits | S1AP_HAS_ADDITIONS : bits;
}

APER_INLINE void s1ap_put_preamble(struct aper_writer *w, unsigned preamble, unsigned optionals)
{
    aper_put_bits(w, preamble, optionals + 2);
}

/*
 * Reads the extensions and additions that the preamble announces. `known` lists the extension ids
 * that the standard has here, ending in 0. `values`, unless NULL, receives theirs in that order.
 */
void s1ap_get_extensions(struct s1ap_decoder *d, unsigned preamble, const uint16_t *known,
                         struct span *values);

APER_INLINE bool s1ap_is_extended(unsigned preamble)
{
    return __builtin_expect(preamble & (S1AP_HAS_EXTENSIONS | S1AP_HAS_ADDITIONS), 0);
}

/* For a SEQUENCE for which the standard defines no extension. */
APER_INLINE void s1ap_end_sequence(struct s1ap_decoder *d, unsigned preamble)
{
    if (s1ap_is_extended(preamble))
        s1ap_get_extensions(d, preamble, NULL, NULL);
}

/* A list of 1 to 256 ProtocolIE-SingleContainers, with the item id and criticality of d->ie. */
struct s1ap_list_shape {
    size_t item_size;
    unsigned capacity;
    const struct s1ap_codec item;
};

/* Returns the count. Items that are not understood are reported and left out. */
unsigned s1ap_get_list(struct s1ap_decoder *d, const struct s1ap_list_shape *shape, void *items);
void s1ap_put_list(struct s1ap_encoder *e, const struct s1ap_list_shape *shape, const void *items,
                   unsigned count);

/* Defines the codec of struct s1ap_LIST, from get_ITEM and put_ITEM. */
#define S1AP_LIST_CODEC(list, item)                                                                \
    static const struct s1ap_list_shape list##_shape = {                                           \
        sizeof(((struct s1ap_##list *)NULL)->items[0]),                                            \
        ARRAY_SIZE(((struct s1ap_##list *)NULL)->items),                                           \
        {get_##item, put_##item}};                                                                 \
    static void get_##list(struct s1ap_decoder *d, void *value)                                    \
    {                                                                                              \
        struct s1ap_##list *all = value;                                                           \
        all->count = s1ap_get_list(d, &list##_shape, all->items);                                  \
    }                                                                                              \
    static void put_##list(struct s1ap_encoder *e, const void *value)                              \
    {                                                                                              \
        const struct s1ap_##list *all = value;                                                     \
        s1ap_put_list(e, &list##_shape, all->items, all->count);                                   \
    }                                                                                              \
    S1AP_CODEC(list)

/* Returns the preamble, for s1ap_end_sequence. */
APER_INLINE unsigned s1ap_begin_s_tmsi(struct aper_reader *r, struct s1ap_s_tmsi *s_tmsi)
{
    unsigned preamble = s1ap_begin_sequence(r, 0);
    s_tmsi->mme_code = (uint8_t)aper_get_fixed(r, 8);
    s_tmsi->m_tmsi = (uint32_t)aper_get_fixed(r, 32);
    return preamble;
}

/* S1AP has the digits of a three-digit MNC in their natural order (9.2.3.8); NAS does not. */
APER_INLINE struct plmn s1ap_get_plmn(struct aper_reader *r)
{
    uint32_t wire = (uint32_t)aper_get_number(r, 3);
    uint8_t second = (uint8_t)(wire >> 8);
    uint8_t third = (uint8_t)wire;
    if (second >> 4 == 0xf)
        return (struct plmn){{(uint8_t)(wire >> 16), second, third}};
    return (struct plmn){{(uint8_t)(wire >> 16), (third & 0xf0) | (second & 0xf),
                          (uint8_t)(third << 4 | second >> 4)}};
}

APER_INLINE void s1ap_put_plmn(struct aper_writer *w, struct plmn plmn)
{
    uint8_t second = plmn.octets[1];
    uint8_t third = plmn.octets[2];
    if (second >> 4 != 0xf) {
        second = (uint8_t)(plmn.octets[2] << 4 | (plmn.octets[1] & 0xf));
        third = (plmn.octets[1] & 0xf0) | plmn.octets[2] >> 4;
    }
    aper_put_number(w, (uint32_t)plmn.octets[0] << 16 | second << 8 | third, 3);
}
