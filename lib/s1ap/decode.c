/* Walks a PDU's IEs along its message's table, and judges them as clause 10 says. */
#include "lib/s1ap/codec.h"

/* Bits by position in the message's two lists. */
struct progress {
    uint32_t seen;
    uint32_t decoded;
    uint64_t skipped;
    unsigned next; /* where the following IE is if the sender keeps the order */
};

/*
 * Clause 10.3.6 calls a wrong order falsely constructed. Deployed cores do send it, and it is not
 * ambiguous, so the search wraps around.
 */
static int find_ie(const struct s1ap_message_spec *spec, unsigned start, uint16_t id)
{
    for (unsigned i = start; i < spec->ie_count; i++) {
        if (spec->ies[i].id == id)
            return (int)i;
    }
    for (unsigned i = 0; i < start; i++) {
        if (spec->ies[i].id == id)
            return (int)i;
    }
    return -1;
}

static void skip_ie(struct s1ap_decoder *d, const struct s1ap_message_spec *spec,
                    struct progress *progress, uint16_t id, enum s1ap_criticality criticality)
{
    int index = s1ap_find_id(spec->skipped, id);
    if (index < 0)
        s1ap_report(d, id, criticality, false);
    else if (progress->skipped >> index & 1)
        s1ap_raise(d, S1AP_FALSELY_CONSTRUCTED);
    else
        progress->skipped |= UINT64_C(1) << index;
}

/* The IE's own framing is sound, so the ones after it are still read, for the UE's ids. */
static void drop_ie(struct s1ap_decoder *d, const struct s1ap_message_ie *row,
                    enum s1ap_criticality criticality)
{
    /* It is as good as missing, and whether we can do without it is not the sender's to say. */
    if (row->mandatory && row->criticality == S1AP_REJECT)
        criticality = S1AP_REJECT;
    if (d->not_understood)
        s1ap_report(d, row->id, criticality, false);
    else
        s1ap_raise(d, S1AP_TRANSFER_SYNTAX_ERROR);
    d->not_understood = d->r.failed = false;
}

static void clear_absent_ies(struct s1ap_decoder *d, const struct s1ap_message_spec *spec,
                             const struct progress *progress)
{
    uint32_t absent = ~progress->decoded & ((1U << spec->ie_count) - 1);
    for (; absent; absent &= absent - 1) {
        int index = __builtin_ctz(absent);
        const struct s1ap_message_ie *row = &spec->ies[index];
        const struct s1ap_ie *ie = &s1ap_catalogue[row->id];
        if (row->mandatory || ie->is_list)
            memset((uint8_t *)d->msg + ie->offset, 0, ie->size);
        if (row->mandatory && !(progress->seen >> index & 1))
            s1ap_report(d, row->id, row->criticality, true);
    }
}

static void decode_ies(struct s1ap_decoder *d, struct aper_reader r)
{
    struct s1ap_message *msg = d->msg;
    const struct s1ap_message_spec *spec = &s1ap_messages[msg->type];
    struct progress progress = {0};
    bool has_additions = aper_get_bits(&r, 1);
    for (size_t count = aper_get_number(&r, 2); count > 0; count--) {
        struct s1ap_wire_field field = s1ap_get_field(&r);
        if (r.failed)
            break;
        int index = find_ie(spec, progress.next, field.id);
        /* Some eNB software gives its default paging DRX the id that Paging uses, as critical. */
        if (index < 0 && field.id == ID_PAGING_DRX)
            index = find_ie(spec, 0, ID_DEFAULT_PAGING_DRX);
        if (index < 0) {
            skip_ie(d, spec, &progress, field.id, field.criticality);
            continue;
        }
        if (progress.seen >> index & 1) {
            s1ap_raise(d, S1AP_FALSELY_CONSTRUCTED);
            continue;
        }
        progress.seen |= 1U << index;
        progress.next = (unsigned)index + 1;

        const struct s1ap_ie *ie = d->ie = &s1ap_catalogue[spec->ies[index].id];
        s1ap_enter(d, field.value);
        d->r.writable = r.writable;
        ie->codec->get(d, (uint8_t *)msg + ie->offset);
        if (d->r.failed) {
            drop_ie(d, &spec->ies[index], field.criticality);
            continue;
        }
        progress.decoded |= 1U << index;
        msg->present |= UINT64_C(1) << ie->field;
    }
    if (has_additions) {
        d->r = r;
        aper_skip_additions(&d->r);
    }
    if (r.failed || d->r.failed)
        s1ap_raise(d, S1AP_TRANSFER_SYNTAX_ERROR);
    else
        clear_absent_ies(d, spec, &progress);
}

/* Narrows the reader to the message. Of a PDU cut short, that is whatever arrived. */
static bool enter_message(struct aper_reader *r, struct s1ap_scratch *scratch)
{
    if (aper_at_fragment(r)) {
        size_t len = aper_remaining(r);
        if (!scratch || len > sizeof scratch->bytes) {
            aper_get_octets(r, 1);
            r->end = r->at + min_size(len - 1, APER_BLOCK);
            return false;
        }
        /* A fragment inside implies one here, so this copy is where all of them are joined. */
        memcpy(scratch->bytes, r->at, len);
        struct aper_reader copy = aper_reader_of((struct span){scratch->bytes, len});
        copy.writable = true;
        struct span joined = aper_join_fragments(&copy);
        if (copy.failed)
            joined = (struct span){scratch->bytes + 1, min_size(len - 1, APER_BLOCK)};
        *r = aper_reader_of(joined);
        r->writable = true;
        return !copy.failed;
    }
    size_t len = aper_get_length(r);
    if (r->failed || len > aper_remaining(r))
        return false;
    r->end = r->at + len;
    return true;
}

enum s1ap_status s1ap_decode(struct span pdu, struct s1ap_message *msg,
                             struct s1ap_scratch *scratch)
{
    s1ap_init(msg, S1AP_UNSUPPORTED);
    struct aper_reader r = aper_reader_of(pdu);
    struct s1ap_header header = msg->header = s1ap_get_header(&r);
    struct s1ap_diagnostics *findings = &msg->findings;
    findings->has_procedure_code = !r.failed;
    findings->has_triggering_message = !r.failed;
    findings->has_procedure_criticality = !r.failed;
    findings->procedure_code = header.procedure_code;
    findings->triggering_message = header.kind;
    findings->procedure_criticality = header.criticality;
    findings->count = 0;
    if (r.failed)
        return S1AP_TRANSFER_SYNTAX_ERROR;

    msg->type = s1ap_type_of(header);
    bool whole = enter_message(&r, scratch);
    struct s1ap_decoder d = {.msg = msg};
    decode_ies(&d, r);
    /* Without its table, or without all of its bytes, nothing can be said about a message's IEs. */
    if (msg->type == S1AP_UNSUPPORTED)
        d.status = S1AP_UNKNOWN_PROCEDURE;
    if (!whole)
        d.status = S1AP_TRANSFER_SYNTAX_ERROR;
    if (d.status > S1AP_IES_REJECTED)
        findings->count = 0;
    return d.status;
}

const char *s1ap_status_name(enum s1ap_status status)
{
    static const char *const names[] = {
        [S1AP_OK] = "ok",
        [S1AP_IES_IGNORED] = "unknown or missing IE of criticality ignore",
        [S1AP_IES_TO_NOTIFY] = "unknown or missing IE of criticality notify",
        [S1AP_IES_REJECTED] = "unknown or missing IE of criticality reject",
        [S1AP_FALSELY_CONSTRUCTED] = "repeated IE",
        [S1AP_UNKNOWN_PROCEDURE] = "unknown procedure",
        [S1AP_TRANSFER_SYNTAX_ERROR] = "transfer syntax error",
    };
    return names[status];
}
