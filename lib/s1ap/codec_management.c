/* Values of the procedures that manage the interface: setup, reset and overload. */
#include "lib/s1ap/codec.h"

/* Bits of a connection's preamble. */
#define HAS_MME_ID 0x04U
#define HAS_ENB_ID 0x02U

/* Real names stray from PrintableString, most often with an underscore, so any octet passes. */
static void get_name(struct s1ap_decoder *d, void *value)
{
    bool beyond_root = aper_get_bits(&d->r, 1);
    size_t len = beyond_root ? aper_get_length(&d->r) : aper_get_uint(&d->r, 1, S1AP_MAX_NAME_LEN);
    if (len == 0)
        s1ap_not_understood(d);
    struct span name = aper_get_octets(&d->r, len);
    *(struct span *)value = (struct span){name.data, min_size(name.len, S1AP_MAX_NAME_LEN)};
}

static void put_name(struct s1ap_encoder *e, const void *value)
{
    const struct span *name = value;
    aper_put_bits(&e->w, 0, 1);
    aper_put_uint(&e->w, name->len, 1, S1AP_MAX_NAME_LEN);
    aper_put_octets(&e->w, name->data, name->len);
}

S1AP_CODEC(name);

/* Returns the count to write: 0 if it is out of range, which fails the writer. */
static size_t put_count(struct aper_writer *w, size_t count, size_t max)
{
    aper_put_uint(w, count, 1, max);
    return w->failed ? 0 : count;
}

static size_t get_plmns(struct aper_reader *r, struct plmn *plmns, size_t max)
{
    size_t count = aper_get_uint(r, 1, max);
    for (size_t i = 0; i < count; i++)
        plmns[i] = s1ap_get_plmn(r);
    return count;
}

static void put_plmns(struct aper_writer *w, const struct plmn *plmns, size_t count, size_t max)
{
    count = put_count(w, count, max);
    for (size_t i = 0; i < count; i++)
        s1ap_put_plmn(w, plmns[i]);
}

static void get_supported_tas(struct s1ap_decoder *d, void *value)
{
    struct s1ap_supported_tas *tas = value;
    tas->count = (unsigned)aper_get_uint(&d->r, 1, S1AP_MAX_TAS);
    for (unsigned i = 0; i < tas->count && !d->r.failed; i++) {
        struct s1ap_supported_ta *ta = &tas->items[i];
        unsigned preamble = s1ap_begin_sequence(&d->r, 0);
        ta->tac = (uint16_t)aper_get_fixed(&d->r, 16);
        ta->plmn_count = (uint8_t)get_plmns(&d->r, ta->plmns, S1AP_MAX_BROADCAST_PLMNS);
        s1ap_get_extensions(d, preamble, S1AP_IDS(ID_RAT_TYPE), NULL);
    }
}

static void put_supported_tas(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_supported_tas *tas = value;
    size_t count = put_count(&e->w, tas->count, S1AP_MAX_TAS);
    for (const struct s1ap_supported_ta *ta = tas->items; ta < tas->items + count; ta++) {
        s1ap_put_preamble(&e->w, 0, 0);
        aper_put_fixed(&e->w, ta->tac, 16);
        put_plmns(&e->w, ta->plmns, ta->plmn_count, S1AP_MAX_BROADCAST_PLMNS);
    }
}

S1AP_CODEC(supported_tas);

static void get_served_gummei(struct s1ap_decoder *d, struct s1ap_served_gummei *served)
{
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    served->plmn_count = (uint16_t)get_plmns(&d->r, served->plmns, S1AP_MAX_SERVED_PLMNS);
    served->group_id_count = (uint16_t)aper_get_uint(&d->r, 1, UINT16_MAX);
    if (served->group_id_count > S1AP_MAX_GROUP_IDS) {
        s1ap_not_understood(d);
        return;
    }
    for (unsigned i = 0; i < served->group_id_count; i++)
        served->group_ids[i] = (uint16_t)aper_get_fixed(&d->r, 16);
    served->code_count = (uint16_t)aper_get_uint(&d->r, 1, S1AP_MAX_MME_CODES);
    for (unsigned i = 0; i < served->code_count; i++)
        served->codes[i] = (uint8_t)aper_get_fixed(&d->r, 8);
    s1ap_get_extensions(d, preamble, S1AP_IDS(ID_GUMMEI_TYPE), NULL);
}

static void put_served_gummei(struct aper_writer *w, const struct s1ap_served_gummei *served)
{
    s1ap_put_preamble(w, 0, 0);
    put_plmns(w, served->plmns, served->plmn_count, S1AP_MAX_SERVED_PLMNS);
    if (served->group_id_count > S1AP_MAX_GROUP_IDS)
        aper_put_fail(w);
    size_t count = put_count(w, served->group_id_count, UINT16_MAX);
    for (size_t i = 0; i < count; i++)
        aper_put_fixed(w, served->group_ids[i], 16);
    count = put_count(w, served->code_count, S1AP_MAX_MME_CODES);
    aper_put_octets(w, served->codes, count);
}

static void get_served_gummeis(struct s1ap_decoder *d, void *value)
{
    struct s1ap_served_gummeis *all = value;
    all->count = (unsigned)aper_get_uint(&d->r, 1, S1AP_MAX_RATS);
    for (unsigned i = 0; i < all->count; i++)
        get_served_gummei(d, &all->items[i]);
}

static void put_served_gummeis(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_served_gummeis *all = value;
    size_t count = put_count(&e->w, all->count, S1AP_MAX_RATS);
    for (size_t i = 0; i < count; i++)
        put_served_gummei(&e->w, &all->items[i]);
}

S1AP_CODEC(served_gummeis);

static void get_connection(struct s1ap_decoder *d, void *value)
{
    struct s1ap_connection *connection = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 2);
    *connection = (struct s1ap_connection){preamble & HAS_MME_ID, preamble & HAS_ENB_ID};
    if (connection->has_mme_ue_s1ap_id)
        s1ap_mme_ue_id_codec.get(d, &connection->mme_ue_s1ap_id);
    if (connection->has_enb_ue_s1ap_id)
        s1ap_enb_ue_id_codec.get(d, &connection->enb_ue_s1ap_id);
    s1ap_end_sequence(d, preamble);
}

static void put_connection(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_connection *connection = value;
    unsigned preamble =
        connection->has_mme_ue_s1ap_id * HAS_MME_ID | connection->has_enb_ue_s1ap_id * HAS_ENB_ID;
    s1ap_put_preamble(&e->w, preamble, 2);
    if (connection->has_mme_ue_s1ap_id)
        s1ap_mme_ue_id_codec.put(e, &connection->mme_ue_s1ap_id);
    if (connection->has_enb_ue_s1ap_id)
        s1ap_enb_ue_id_codec.put(e, &connection->enb_ue_s1ap_id);
}

S1AP_LIST_CODEC(connections, connection);

enum reset_choice {
    WHOLE_INTERFACE,
    PART_OF_INTERFACE,
    RESET_CHOICES,
};

static void get_reset_type(struct s1ap_decoder *d, void *value)
{
    ((struct s1ap_connections *)value)->count = 0;
    unsigned choice = aper_get_index(&d->r, RESET_CHOICES);
    if (choice == PART_OF_INTERFACE)
        get_connections(d, value);
    else if (choice != WHOLE_INTERFACE || aper_get_index(&d->r, 1) != 0)
        s1ap_not_understood(d);
}

static void put_reset_type(struct s1ap_encoder *e, const void *value)
{
    bool whole = ((const struct s1ap_connections *)value)->count == 0;
    aper_put_index(&e->w, whole ? WHOLE_INTERFACE : PART_OF_INTERFACE, RESET_CHOICES);
    if (whole)
        aper_put_index(&e->w, 0, 1);
    else
        put_connections(e, value);
}

S1AP_CODEC(reset_type);

/* A choice with one alternative, the Overload Action. */
static void get_overload_response(struct s1ap_decoder *d, void *value)
{
    if (aper_get_index(&d->r, 1) != 0)
        s1ap_not_understood(d);
    s1ap_enumerated_codec.get(d, value);
}

static void put_overload_response(struct s1ap_encoder *e, const void *value)
{
    aper_put_index(&e->w, 0, 1);
    s1ap_enumerated_codec.put(e, value);
}

S1AP_CODEC(overload_response);
