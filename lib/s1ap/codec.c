/* Extensions, lists and findings: the parts of decoding where clause 10 applies. */
#include "lib/s1ap/codec.h"

#define MAX_LIST_ITEMS 256

void s1ap_report(struct s1ap_decoder *d, uint16_t id, enum s1ap_criticality criticality,
                 bool missing)
{
    /* Diagnostics never list criticality ignore (9.2.1.21). */
    if (criticality == S1AP_IGNORE) {
        s1ap_raise(d, S1AP_IES_IGNORED);
        return;
    }
    s1ap_raise(d, criticality == S1AP_NOTIFY ? S1AP_IES_TO_NOTIFY : S1AP_IES_REJECTED);
    struct s1ap_diagnostics *findings = &d->msg->findings;
    if (findings->count < S1AP_MAX_DIAGNOSED_IES)
        findings->ies[findings->count++] = (struct s1ap_diagnosed_ie){id, criticality, missing};
}

void s1ap_not_understood(struct s1ap_decoder *d)
{
    if (!d->r.failed)
        d->not_understood = true;
    aper_get_fail(&d->r);
}

void s1ap_get_extensions(struct s1ap_decoder *d, unsigned preamble, const uint16_t *known,
                         struct span *values)
{
    uint64_t seen = 0;
    size_t count = preamble & S1AP_HAS_EXTENSIONS ? aper_get_uint(&d->r, 1, UINT16_MAX) : 0;
    for (; count > 0; count--) {
        struct s1ap_wire_field field = s1ap_get_field(&d->r);
        if (d->r.failed)
            return;
        int index = s1ap_find_id(known, field.id);
        if (index < 0) {
            s1ap_report(d, field.id, field.criticality, false);
            continue;
        }
        if (seen >> index & 1)
            s1ap_raise(d, S1AP_FALSELY_CONSTRUCTED);
        seen |= UINT64_C(1) << index;
        if (values)
            values[index] = field.value;
    }
    if (preamble & S1AP_HAS_ADDITIONS)
        aper_skip_additions(&d->r);
}

unsigned s1ap_get_list(struct s1ap_decoder *d, const struct s1ap_list_shape *shape, void *items)
{
    unsigned sent = (unsigned)aper_get_uint(&d->r, 1, MAX_LIST_ITEMS);
    if (sent > shape->capacity)
        s1ap_not_understood(d);
    unsigned count = 0;
    for (; sent > 0; sent--) {
        struct s1ap_wire_field field = s1ap_get_field(&d->r);
        if (d->r.failed)
            return 0;
        struct span rest = {d->r.at, aper_remaining(&d->r)};
        s1ap_enter(d, field.value);
        if (field.id == d->ie->item_id)
            shape->item.get(d, (uint8_t *)items + count * shape->item_size);
        else
            s1ap_not_understood(d);
        if (d->not_understood) {
            s1ap_report(d, field.id, field.criticality, false);
            d->not_understood = d->r.failed = false;
        } else if (d->r.failed) {
            return 0;
        } else {
            count++;
        }
        s1ap_enter(d, rest);
    }
    /* An empty list would mean something else: to a Reset, every connection. */
    if (count == 0)
        s1ap_not_understood(d);
    return count;
}

void s1ap_put_list(struct s1ap_encoder *e, const struct s1ap_list_shape *shape, const void *items,
                   unsigned count)
{
    if (count > shape->capacity)
        aper_put_fail(&e->w);
    aper_put_uint(&e->w, count, 1, MAX_LIST_ITEMS);
    for (unsigned i = 0; i < count && !e->w.failed; i++) {
        uint8_t *field = s1ap_open_field(&e->w, e->ie->item_id, e->ie->item_criticality);
        shape->item.put(e, (const uint8_t *)items + i * shape->item_size);
        aper_close(&e->w, field);
    }
}
