/* Values that name a UE or a place. */
#include "lib/s1ap/codec.h"

#define CELL_ID_BITS 28
#define IMSI_MIN_OCTETS 3
#define IMSI_MAX_OCTETS 8
#define TBCD_FILLER 0xf

static void get_mme_ue_id(struct s1ap_decoder *d, void *value)
{
    *(uint32_t *)value = (uint32_t)aper_get_uint(&d->r, 0, UINT32_MAX);
}

static void put_mme_ue_id(struct s1ap_encoder *e, const void *value)
{
    aper_put_uint(&e->w, *(const uint32_t *)value, 0, UINT32_MAX);
}

S1AP_CODEC(mme_ue_id);

static void get_enb_ue_id(struct s1ap_decoder *d, void *value)
{
    *(uint32_t *)value = (uint32_t)aper_get_uint(&d->r, 0, S1AP_MAX_ENB_UE_ID);
}

static void put_enb_ue_id(struct s1ap_encoder *e, const void *value)
{
    aper_put_uint(&e->w, *(const uint32_t *)value, 0, S1AP_MAX_ENB_UE_ID);
}

S1AP_CODEC(enb_ue_id);

/* `value` is the MME's id. The eNB's is a field of its own. */
static void get_ue_ids(struct s1ap_decoder *d, void *value)
{
    unsigned choice = aper_get_index(&d->r, S1AP_UE_IDS_CHOICES);
    if (choice == S1AP_ID_PAIR) {
        unsigned preamble = s1ap_begin_sequence(&d->r, 0);
        get_mme_ue_id(d, value);
        get_enb_ue_id(d, &d->msg->enb_ue_s1ap_id);
        s1ap_end_sequence(d, preamble);
        if (!d->r.failed)
            d->msg->present |= S1AP_BIT(enb_ue_s1ap_id);
    } else if (choice == S1AP_MME_ID_ALONE) {
        get_mme_ue_id(d, value);
    } else {
        s1ap_not_understood(d);
    }
}

static void put_ue_ids(struct s1ap_encoder *e, const void *value)
{
    bool pair = S1AP_HAS(e->msg, enb_ue_s1ap_id);
    aper_put_index(&e->w, pair ? S1AP_ID_PAIR : S1AP_MME_ID_ALONE, S1AP_UE_IDS_CHOICES);
    if (pair)
        s1ap_put_preamble(&e->w, 0, 0);
    put_mme_ue_id(e, value);
    if (pair)
        put_enb_ue_id(e, &e->msg->enb_ue_s1ap_id);
}

S1AP_CODEC(ue_ids);

static void get_tai(struct s1ap_decoder *d, void *value)
{
    struct tai *tai = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    tai->plmn = s1ap_get_plmn(&d->r);
    tai->tac = (uint16_t)aper_get_number(&d->r, 2);
    s1ap_end_sequence(d, preamble);
}

static void put_tai(struct s1ap_encoder *e, const void *value)
{
    const struct tai *tai = value;
    s1ap_put_preamble(&e->w, 0, 0);
    s1ap_put_plmn(&e->w, tai->plmn);
    aper_put_number(&e->w, tai->tac, 2);
}

S1AP_CODEC(tai);

static void get_ecgi(struct s1ap_decoder *d, void *value)
{
    struct ecgi *ecgi = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    ecgi->plmn = s1ap_get_plmn(&d->r);
    ecgi->cell_id = (uint32_t)aper_get_fixed(&d->r, CELL_ID_BITS);
    s1ap_end_sequence(d, preamble);
}

static void put_ecgi(struct s1ap_encoder *e, const void *value)
{
    const struct ecgi *ecgi = value;
    s1ap_put_preamble(&e->w, 0, 0);
    s1ap_put_plmn(&e->w, ecgi->plmn);
    aper_put_fixed(&e->w, ecgi->cell_id, CELL_ID_BITS);
}

S1AP_CODEC(ecgi);

static void get_location(struct s1ap_decoder *d, void *value)
{
    struct s1ap_location *location = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    get_ecgi(d, &location->ecgi);
    get_tai(d, &location->tai);
    s1ap_get_extensions(d, preamble, S1AP_IDS(ID_PSCELL_INFORMATION, ID_LTE_NTN_TAI_INFORMATION),
                        NULL);
}

static void put_location(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_location *location = value;
    s1ap_put_preamble(&e->w, 0, 0);
    put_ecgi(e, &location->ecgi);
    put_tai(e, &location->tai);
}

S1AP_CODEC(location);

static void get_s_tmsi(struct s1ap_decoder *d, void *value)
{
    s1ap_end_sequence(d, s1ap_begin_s_tmsi(&d->r, value));
}

static void put_s_tmsi(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_s_tmsi *s_tmsi = value;
    s1ap_put_preamble(&e->w, 0, 0);
    aper_put_fixed(&e->w, s_tmsi->mme_code, 8);
    aper_put_fixed(&e->w, s_tmsi->m_tmsi, 32);
}

S1AP_CODEC(s_tmsi);

static void get_gummei(struct s1ap_decoder *d, void *value)
{
    struct gummei *gummei = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    gummei->plmn = s1ap_get_plmn(&d->r);
    gummei->mme_group_id = (uint16_t)aper_get_fixed(&d->r, 16);
    gummei->mme_code = (uint8_t)aper_get_fixed(&d->r, 8);
    s1ap_end_sequence(d, preamble);
}

static void put_gummei(struct s1ap_encoder *e, const void *value)
{
    const struct gummei *gummei = value;
    s1ap_put_preamble(&e->w, 0, 0);
    s1ap_put_plmn(&e->w, gummei->plmn);
    aper_put_fixed(&e->w, gummei->mme_group_id, 16);
    aper_put_fixed(&e->w, gummei->mme_code, 8);
}

S1AP_CODEC(gummei);

static void get_masked_imeisv(struct s1ap_decoder *d, void *value)
{
    *(uint64_t *)value = aper_get_fixed(&d->r, 64);
}

static void put_masked_imeisv(struct s1ap_encoder *e, const void *value)
{
    aper_put_fixed(&e->w, *(const uint64_t *)value, 64);
}

S1AP_CODEC(masked_imeisv);

/* Two digits an octet, the first in the low half (9.2.3.11). */
static imsi_t get_imsi(struct s1ap_decoder *d)
{
    size_t len = aper_get_uint(&d->r, IMSI_MIN_OCTETS, IMSI_MAX_OCTETS);
    struct span tbcd = aper_get_octets(&d->r, len);
    char text[DIGITS_MAX];
    size_t count = 0;
    for (size_t i = 0; i < tbcd.len; i++) {
        text[count++] = (char)('0' + (tbcd.data[i] & 0xf));
        if (i + 1 < tbcd.len || tbcd.data[i] >> 4 != TBCD_FILLER)
            text[count++] = (char)('0' + (tbcd.data[i] >> 4));
    }
    imsi_t imsi = digits_parse(text, count);
    if (!imsi_valid(imsi))
        s1ap_not_understood(d);
    return imsi;
}

static void put_imsi(struct aper_writer *w, imsi_t imsi)
{
    char text[DIGITS_TEXT_SIZE];
    size_t count = strlen(digits_format(imsi, text));
    aper_put_uint(w, (count + 1) / 2, IMSI_MIN_OCTETS, IMSI_MAX_OCTETS);
    for (size_t i = 0; i < count; i += 2) {
        unsigned high = i + 1 < count ? text[i + 1] - '0' : TBCD_FILLER;
        aper_put_number(w, high << 4 | (unsigned)(text[i] - '0'), 1);
    }
}

enum paging_id_choice {
    BY_S_TMSI,
    BY_IMSI,
    PAGING_ID_CHOICES,
};

static void get_paging_id(struct s1ap_decoder *d, void *value)
{
    struct s1ap_paging_id *id = value;
    *id = (struct s1ap_paging_id){0};
    unsigned choice = aper_get_index(&d->r, PAGING_ID_CHOICES);
    if (choice == BY_S_TMSI)
        get_s_tmsi(d, &id->s_tmsi);
    else if (choice == BY_IMSI)
        id->imsi = get_imsi(d);
    else
        s1ap_not_understood(d);
}

static void put_paging_id(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_paging_id *id = value;
    aper_put_index(&e->w, id->imsi ? BY_IMSI : BY_S_TMSI, PAGING_ID_CHOICES);
    if (id->imsi)
        put_imsi(&e->w, id->imsi);
    else
        put_s_tmsi(e, &id->s_tmsi);
}

S1AP_CODEC(paging_id);

static void get_tai_item(struct s1ap_decoder *d, void *value)
{
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    get_tai(d, value);
    s1ap_end_sequence(d, preamble);
}

static void put_tai_item(struct s1ap_encoder *e, const void *value)
{
    s1ap_put_preamble(&e->w, 0, 0);
    put_tai(e, value);
}

S1AP_LIST_CODEC(tais, tai_item);
