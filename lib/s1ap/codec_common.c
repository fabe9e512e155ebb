/* Values of plain ASN.1 types, causes, diagnostics and security parameters. */
#include "lib/s1ap/codec.h"

#define MAX_ERRORS 256
#define MAX_NCC 7
#define ALGORITHM_BITS 16
#define EDRX_CYCLES 14
#define EDRX_WINDOWS 16
#define EDRX_HAS_WINDOW 0x02U

static void get_octets(struct s1ap_decoder *d, void *value)
{
    *(struct span *)value = aper_get_open(&d->r);
}

static void put_octets(struct s1ap_encoder *e, const void *value)
{
    aper_put_open(&e->w, *(const struct span *)value);
}

S1AP_CODEC(octets);

/* A value of any type, left encoded. No encoding is empty (X.691 11.1.3). */
static void get_opaque(struct s1ap_decoder *d, void *value)
{
    *(struct span *)value = aper_get_octets(&d->r, max_size(aper_remaining(&d->r), 1));
}

static void put_opaque(struct s1ap_encoder *e, const void *value)
{
    const struct span *bytes = value;
    if (bytes->len == 0)
        aper_put_fail(&e->w);
    aper_put_octets(&e->w, bytes->data, bytes->len);
}

S1AP_CODEC(opaque);

static void get_bits(struct s1ap_decoder *d, void *value)
{
    *(uint16_t *)value = (uint16_t)aper_get_fixed(&d->r, d->ie->bits);
}

static void put_bits(struct s1ap_encoder *e, const void *value)
{
    aper_put_fixed(&e->w, *(const uint16_t *)value, e->ie->bits);
}

S1AP_CODEC(bits);

static void get_integer(struct s1ap_decoder *d, void *value)
{
    *(uint8_t *)value = (uint8_t)aper_get_uint(&d->r, d->ie->min, d->ie->max);
}

static void put_integer(struct s1ap_encoder *e, const void *value)
{
    aper_put_uint(&e->w, *(const uint8_t *)value, e->ie->min, e->ie->max);
}

S1AP_CODEC(integer);

static uint8_t get_known_index(struct s1ap_decoder *d, unsigned root_count, unsigned max)
{
    unsigned index = aper_get_index(&d->r, root_count);
    if (index > max)
        s1ap_not_understood(d);
    return (uint8_t)index;
}

static void get_enumerated(struct s1ap_decoder *d, void *value)
{
    *(uint8_t *)value = get_known_index(d, d->ie->root_count, d->ie->max);
}

static void put_enumerated(struct s1ap_encoder *e, const void *value)
{
    aper_put_index(&e->w, *(const uint8_t *)value, e->ie->root_count);
}

S1AP_CODEC(enumerated);

static const uint8_t cause_root_counts[] = {
    [S1AP_GROUP_RADIO] = 36,   [S1AP_GROUP_TRANSPORT] = 2, [S1AP_GROUP_NAS] = 4,
    [S1AP_GROUP_PROTOCOL] = 7, [S1AP_GROUP_MISC] = 6,
};

/*
 * A cause always has criticality ignore, and dropping an E-RAB item over its cause would hide that
 * the bearer failed. So a later release's value is kept, or failing that read as "unspecified".
 */
static void get_cause(struct s1ap_decoder *d, void *value)
{
    enum s1ap_cause *cause = value;
    *cause = S1AP_CAUSE_RADIO_UNSPECIFIED;
    unsigned group = aper_get_index(&d->r, ARRAY_SIZE(cause_root_counts));
    if (group >= ARRAY_SIZE(cause_root_counts)) {
        aper_get_open(&d->r);
        return;
    }
    unsigned index = aper_get_index(&d->r, cause_root_counts[group]);
    if (index < cause_root_counts[group] + APER_MAX_ADDITIONS)
        *cause = group << 8 | index;
}

static void put_cause(struct s1ap_encoder *e, const void *value)
{
    unsigned cause = *(const enum s1ap_cause *)value;
    unsigned group = cause >> 8;
    if (group >= ARRAY_SIZE(cause_root_counts)) {
        aper_put_fail(&e->w);
        return;
    }
    aper_put_index(&e->w, group, ARRAY_SIZE(cause_root_counts));
    aper_put_index(&e->w, cause & 0xff, cause_root_counts[group]);
}

S1AP_CODEC(cause);

enum diagnostics_preamble {
    HAS_PROCEDURE_CODE = 1 << 4,
    HAS_TRIGGERING_MESSAGE = 1 << 3,
    HAS_PROCEDURE_CRITICALITY = 1 << 2,
    HAS_IES = 1 << 1,
};

static void get_diagnostics(struct s1ap_decoder *d, void *value)
{
    struct s1ap_diagnostics *diagnostics = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 4);
    *diagnostics = (struct s1ap_diagnostics){
        .has_procedure_code = preamble & HAS_PROCEDURE_CODE,
        .has_triggering_message = preamble & HAS_TRIGGERING_MESSAGE,
        .has_procedure_criticality = preamble & HAS_PROCEDURE_CRITICALITY,
    };
    if (diagnostics->has_procedure_code)
        diagnostics->procedure_code = (uint8_t)aper_get_uint(&d->r, 0, UINT8_MAX);
    if (diagnostics->has_triggering_message)
        diagnostics->triggering_message = (uint8_t)aper_get_uint(&d->r, 0, S1AP_UNSUCCESSFUL);
    if (diagnostics->has_procedure_criticality)
        diagnostics->procedure_criticality = (uint8_t)aper_get_uint(&d->r, 0, S1AP_NOTIFY);
    size_t count = preamble & HAS_IES ? aper_get_uint(&d->r, 1, MAX_ERRORS) : 0;
    for (; count > 0 && !d->r.failed; count--) {
        unsigned item_preamble = s1ap_begin_sequence(&d->r, 0);
        struct s1ap_diagnosed_ie ie;
        ie.criticality = (uint8_t)aper_get_uint(&d->r, 0, S1AP_NOTIFY);
        ie.id = (uint16_t)aper_get_uint(&d->r, 0, UINT16_MAX);
        ie.missing = get_known_index(d, 2, 1);
        s1ap_end_sequence(d, item_preamble);
        if (diagnostics->count < S1AP_MAX_DIAGNOSED_IES)
            diagnostics->ies[diagnostics->count++] = ie;
    }
    s1ap_end_sequence(d, preamble);
}

static void put_diagnostics(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_diagnostics *diagnostics = value;
    size_t count = min_size(diagnostics->count, S1AP_MAX_DIAGNOSED_IES);
    unsigned preamble = diagnostics->has_procedure_code * HAS_PROCEDURE_CODE |
                        diagnostics->has_triggering_message * HAS_TRIGGERING_MESSAGE |
                        diagnostics->has_procedure_criticality * HAS_PROCEDURE_CRITICALITY |
                        (count > 0) * HAS_IES;
    s1ap_put_preamble(&e->w, preamble, 4);
    if (diagnostics->has_procedure_code)
        aper_put_uint(&e->w, diagnostics->procedure_code, 0, UINT8_MAX);
    if (diagnostics->has_triggering_message)
        aper_put_uint(&e->w, diagnostics->triggering_message, 0, S1AP_UNSUCCESSFUL);
    if (diagnostics->has_procedure_criticality)
        aper_put_uint(&e->w, diagnostics->procedure_criticality, 0, S1AP_NOTIFY);
    if (count > 0)
        aper_put_uint(&e->w, count, 1, MAX_ERRORS);
    for (size_t i = 0; i < count; i++) {
        s1ap_put_preamble(&e->w, 0, 0);
        aper_put_uint(&e->w, diagnostics->ies[i].criticality, 0, S1AP_NOTIFY);
        aper_put_uint(&e->w, diagnostics->ies[i].id, 0, UINT16_MAX);
        aper_put_index(&e->w, diagnostics->ies[i].missing, 2);
    }
}

S1AP_CODEC(diagnostics);

static void get_key(struct s1ap_decoder *d, void *value)
{
    struct span key = aper_get_octets(&d->r, S1AP_KEY_LEN);
    if (key.len == S1AP_KEY_LEN)
        memcpy(value, key.data, S1AP_KEY_LEN);
}

static void put_key(struct s1ap_encoder *e, const void *value)
{
    aper_put_octets(&e->w, value, S1AP_KEY_LEN);
}

S1AP_CODEC(key);

/* Of a longer string from a later release, the bits that this one defines are kept. */
static uint16_t get_algorithms(struct aper_reader *r)
{
    if (!aper_get_bits(r, 1))
        return (uint16_t)aper_get_fixed(r, ALGORITHM_BITS);
    size_t len = aper_get_length(r);
    unsigned algorithms = 0;
    for (size_t i = 0; i < len && !r->failed; i++) {
        if (aper_get_bits(r, 1) && i < ALGORITHM_BITS)
            algorithms |= 1U << (ALGORITHM_BITS - 1 - i);
    }
    return (uint16_t)algorithms;
}

static void get_security_capabilities(struct s1ap_decoder *d, void *value)
{
    struct s1ap_security_capabilities *capabilities = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    capabilities->encryption = get_algorithms(&d->r);
    capabilities->integrity = get_algorithms(&d->r);
    s1ap_end_sequence(d, preamble);
}

static void put_security_capabilities(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_security_capabilities *capabilities = value;
    /* 36 bits: the preamble, and each string after its extension bit, all of which are zero. */
    uint64_t bits = (uint64_t)capabilities->encryption << (ALGORITHM_BITS + 1);
    aper_put_fixed(&e->w, bits | capabilities->integrity, 2 + 2 * (1 + ALGORITHM_BITS));
}

S1AP_CODEC(security_capabilities);

static void get_security_context(struct s1ap_decoder *d, void *value)
{
    struct s1ap_security_context *context = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    context->ncc = (uint8_t)aper_get_uint(&d->r, 0, MAX_NCC);
    get_key(d, context->next_hop);
    s1ap_end_sequence(d, preamble);
}

static void put_security_context(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_security_context *context = value;
    s1ap_put_preamble(&e->w, 0, 0);
    aper_put_uint(&e->w, context->ncc, 0, MAX_NCC);
    put_key(e, context->next_hop);
}

S1AP_CODEC(security_context);

static void get_edrx(struct s1ap_decoder *d, void *value)
{
    struct s1ap_edrx *edrx = value;
    unsigned preamble = s1ap_begin_sequence(&d->r, 1);
    edrx->cycle = get_known_index(d, EDRX_CYCLES, EDRX_CYCLES - 1);
    edrx->has_window = preamble & EDRX_HAS_WINDOW;
    edrx->window = edrx->has_window ? get_known_index(d, EDRX_WINDOWS, EDRX_WINDOWS - 1) : 0;
    s1ap_end_sequence(d, preamble);
}

static void put_edrx(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_edrx *edrx = value;
    s1ap_put_preamble(&e->w, edrx->has_window ? EDRX_HAS_WINDOW : 0, 1);
    aper_put_index(&e->w, edrx->cycle, EDRX_CYCLES);
    if (edrx->has_window)
        aper_put_index(&e->w, edrx->window, EDRX_WINDOWS);
}

S1AP_CODEC(edrx);
