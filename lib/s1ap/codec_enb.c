/* Values that name an eNB: its own id, a handover's target and a SON transfer's. */
#include "lib/s1ap/codec.h"

#define ROOT_ENB_KINDS 2
#define ROOT_TARGET_KINDS 3
#define EN_GNB_MIN_BITS 22
#define EN_GNB_MAX_BITS 32
#define ENDC_HAS_TARGET_ENB 0x08U

static const uint8_t enb_id_bits[] = {
    [S1AP_ENB_MACRO] = 20,
    [S1AP_ENB_HOME] = 28,
    [S1AP_ENB_SHORT_MACRO] = 18,
    [S1AP_ENB_LONG_MACRO] = 21,
};

static void get_global_enb_id(struct s1ap_decoder *d, void *value)
{
    struct s1ap_global_enb_id *enb = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    enb->plmn = s1ap_get_plmn(&d->r);
    unsigned kind = aper_get_index(&d->r, ROOT_ENB_KINDS);
    enb->kind = (uint8_t)kind;
    if (kind < ROOT_ENB_KINDS) {
        enb->id = (uint32_t)aper_get_fixed(&d->r, enb_id_bits[kind]);
    } else if (kind < ARRAY_SIZE(enb_id_bits)) {
        struct aper_reader addition = aper_reader_of(aper_get_open(&d->r));
        enb->id = (uint32_t)aper_get_fixed(&addition, enb_id_bits[kind]);
        if (addition.failed)
            aper_get_fail(&d->r);
    } else {
        s1ap_not_understood(d);
    }
    s1ap_end_sequence(d, preamble);
}

static void put_global_enb_id(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_global_enb_id *enb = value;
    s1ap_put_preamble(&e->w, 0, 0);
    s1ap_put_plmn(&e->w, enb->plmn);
    aper_put_index(&e->w, enb->kind, ROOT_ENB_KINDS);
    if (enb->kind < ROOT_ENB_KINDS) {
        aper_put_fixed(&e->w, enb->id, enb_id_bits[enb->kind]);
    } else if (enb->kind < ARRAY_SIZE(enb_id_bits)) {
        uint8_t *addition = aper_open(&e->w);
        aper_put_fixed(&e->w, enb->id, enb_id_bits[enb->kind]);
        aper_close(&e->w, addition);
    } else {
        aper_put_fail(&e->w);
    }
}

S1AP_CODEC(global_enb_id);

/* TargeteNB-ID, and EN-DCSONeNBIdentification, which has the same members. */
static void get_target_enb(struct s1ap_decoder *d, struct s1ap_target *target)
{
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    target->kind = S1AP_TARGET_ENB;
    get_global_enb_id(d, &target->enb);
    s1ap_tai_codec.get(d, &target->tai);
    s1ap_end_sequence(d, preamble);
}

static void get_target(struct s1ap_decoder *d, void *value)
{
    struct s1ap_target *target = value;
    unsigned kind = aper_get_index(&d->r, ROOT_TARGET_KINDS);
    *target = (struct s1ap_target){.kind = (uint8_t)kind};
    if (kind == S1AP_TARGET_ENB)
        get_target_enb(d, target);
    else if (kind > S1AP_TARGET_NG_RAN)
        s1ap_not_understood(d);
}

static void put_target(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_target *target = value;
    if (target->kind != S1AP_TARGET_ENB)
        aper_put_fail(&e->w);
    aper_put_index(&e->w, S1AP_TARGET_ENB, ROOT_TARGET_KINDS);
    s1ap_put_preamble(&e->w, 0, 0);
    put_global_enb_id(e, &target->enb);
    s1ap_tai_codec.put(e, &target->tai);
}

S1AP_CODEC(target);

/* The container is relayed as it came, so reading its target must not rearrange it. */
static void get_son_container(struct s1ap_decoder *d, struct s1ap_son_transfer *transfer)
{
    transfer->container = (struct span){d->r.at, aper_remaining(&d->r)};
    d->r.writable = false;
}

static void get_son_transfer(struct s1ap_decoder *d, void *value)
{
    struct s1ap_son_transfer *transfer = value;
    get_son_container(d, transfer);
    s1ap_begin_sequence(&d->r, 0);
    get_target_enb(d, &transfer->target);
}

static void put_son_transfer(struct s1ap_encoder *e, const void *value)
{
    s1ap_opaque_codec.put(e, &((const struct s1ap_son_transfer *)value)->container);
}

S1AP_CODEC(son_transfer);

/* EN-DCSONengNBIdentification */
static void skip_en_gnb(struct s1ap_decoder *d)
{
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    unsigned id_preamble = s1ap_begin_sequence(&d->r, 0);
    s1ap_get_plmn(&d->r);
    if (aper_get_bits(&d->r, 1))
        s1ap_not_understood(d);
    aper_get_fixed(&d->r, (unsigned)aper_get_uint(&d->r, EN_GNB_MIN_BITS, EN_GNB_MAX_BITS));
    s1ap_end_sequence(d, id_preamble);
    struct tai tai;
    s1ap_tai_codec.get(d, &tai);
    s1ap_end_sequence(d, preamble);
}

enum endc_transfer_choice {
    ENDC_REQUEST,
    ENDC_REPLY,
    ENDC_CHOICES,
};

static void get_endc_son_transfer(struct s1ap_decoder *d, void *value)
{
    struct s1ap_son_transfer *transfer = value;
    get_son_container(d, transfer);
    transfer->target = (struct s1ap_target){.kind = S1AP_TARGET_NONE};
    s1ap_begin_sequence(&d->r, 1);
    unsigned choice = aper_get_index(&d->r, ENDC_CHOICES);
    if (choice == ENDC_REQUEST) {
        if (!(s1ap_begin_sequence(&d->r, 3) & ENDC_HAS_TARGET_ENB))
            return;
        struct s1ap_target source;
        get_target_enb(d, &source);
    } else if (choice == ENDC_REPLY) {
        s1ap_begin_sequence(&d->r, 0);
    } else {
        s1ap_not_understood(d);
    }
    skip_en_gnb(d);
    get_target_enb(d, &transfer->target);
}

const struct s1ap_codec s1ap_endc_son_transfer_codec = {get_endc_son_transfer, put_son_transfer};
