/* GTPv2-C as a gateway_message, with the error handling of TS 29.274 7.7. */
#include "lib/gtpv2/layout.h"

static bool fail(struct gtpv2_content *content, uint8_t cause, uint8_t type, uint8_t instance)
{
    content->fault = (struct gtpv2_fault){cause, type, instance};
    return false;
}

static bool fail_row(struct gtpv2_content *content, uint8_t cause, const struct gtpv2_row *row)
{
    return fail(content, cause, gtpv2_fields[row->field].type, row->instance);
}

static const struct gtpv2_row *find_row(const struct gtpv2_row *row, const struct gtpv2_ie *ie)
{
    for (; row->field != FIELD_END; row++) {
        if (gtpv2_fields[row->field].type == ie->type && row->instance == ie->instance)
            return row;
    }
    return NULL;
}

static struct gateway_bearer *add_bearer(struct gtpv2_content *content)
{
    struct gateway_bearer *bearer = &content->bearers[content->message.bearer_count++];
    *bearer = (struct gateway_bearer){0};
    return bearer;
}

static bool get_rows(struct gtpv2_decoding decoding, const struct gtpv2_row *rows, struct span ies);

/* An optional IE with a wrong value counts as absent (7.7.8). */
static bool get_ie(struct gtpv2_decoding decoding, struct span value)
{
    const struct gtpv2_row *row = decoding.row;
    struct gtpv2_content *content = decoding.content;
    if (row->flags & PER_BEARER) {
        if (content->message.bearer_count == MAX_BEARERS)
            return fail_row(content, GTPV2_CAUSE_MANDATORY_IE_INCORRECT, row);
        decoding.bearer = add_bearer(content);
    }
    if (row->group)
        return get_rows(decoding, row->group, value);
    const struct gtpv2_field *field = &gtpv2_fields[row->field];
    if (value.len > 0 && (!field->get || field->get(&decoding, value)))
        return true;
    if (!(row->flags & (MANDATORY | CONDITIONAL | PER_BEARER)))
        return true;
    return fail_row(
        content, value.len ? GTPV2_CAUSE_MANDATORY_IE_INCORRECT : GTPV2_CAUSE_INVALID_LENGTH, row);
}

static bool check_presence(struct gtpv2_content *content, const struct gtpv2_row *rows,
                           uint32_t seen)
{
    /* A rejection needs nothing but its cause (6.1.1). */
    if (content->message.is_answer && content->message.result != GATEWAY_ACCEPTED)
        return true;
    for (const struct gtpv2_row *row = rows; row->field != FIELD_END; row++, seen >>= 1) {
        if (!(seen & 1) && row->flags & MANDATORY)
            return fail_row(content, GTPV2_CAUSE_MANDATORY_IE_MISSING, row);
        if (!(seen & 1) && row->flags & CONDITIONAL)
            return fail_row(content, GTPV2_CAUSE_CONDITIONAL_IE_MISSING, row);
    }
    return true;
}

/* Unknown IEs are skipped (7.7.9), and of a repeated one the first counts (7.7.10). */
static bool get_rows(struct gtpv2_decoding decoding, const struct gtpv2_row *rows, struct span ies)
{
    uint32_t seen = 0;
    struct gtpv2_ie ie = {0};
    while (gtpv2_next_ie(&ies, &ie)) {
        decoding.row = find_row(rows, &ie);
        if (!decoding.row)
            continue;
        uint32_t bit = 1U << (decoding.row - rows);
        if ((!(seen & bit) || decoding.row->flags & PER_BEARER) && !get_ie(decoding, ie.value))
            return false;
        seen |= bit;
    }
    if (ies.len >= GTPV2_IE_HEADER_LEN)
        return fail(decoding.content, GTPV2_CAUSE_INVALID_LENGTH, ie.type, ie.instance);
    if (ies.len > 0)
        return fail(decoding.content, GTPV2_CAUSE_INVALID_LENGTH, 0, 0);
    return check_presence(decoding.content, rows, seen);
}

/* What gateway.h spells out and the wire only implies. */
static bool infer_request(struct gtpv2_content *content)
{
    struct gateway_message *message = &content->message;
    switch (message->procedure) {
    case GATEWAY_CREATE_SESSION:
        message->handover_preparation = !message->relocation && content->session.pgw.teid != 0;
        message->relocation |= message->handover_preparation;
        /* fallthrough */
    case GATEWAY_MODIFY_BEARER:
    case GATEWAY_MODIFY_BEARER_COMMAND:
        if (!message->ebi && message->bearer_count > 0)
            message->ebi = content->bearers[0].ebi;
        return true;
    case GATEWAY_DELETE_BEARER:
        return message->ebi || message->bearer_count > 0 ||
               fail(content, GTPV2_CAUSE_CONDITIONAL_IE_MISSING, GTPV2_IE_EBI, 0);
    default:
        return true;
    }
}

bool gtpv2_decode(const struct gtpv2_pdu *pdu, enum ip_family family, struct gtpv2_content *content)
{
    const struct gtpv2_layout *layout = &gtpv2_layouts[pdu->header.type];
    struct gateway_message *message = &content->message;
    *message = (struct gateway_message){
        .procedure = layout->kind.procedure,
        .is_answer = layout->kind.is_answer,
        .bearers = content->bearers,
    };
    *(layout->kind.from_gateway ? &message->mme_teid : &message->sgw.teid) = pdu->header.teid;
    content->fault = (struct gtpv2_fault){0};
    content->supports_piggybacking = false;
    if (message->procedure == GATEWAY_CREATE_SESSION) {
        content->session = (struct gateway_session){0};
        message->session = &content->session;
    }

    struct gtpv2_decoding decoding = {.content = content, .family = family};
    if (pdu->header.type == GTPV2_BEARER_RESOURCE_COMMAND)
        decoding.bearer = add_bearer(content);
    if (!get_rows(decoding, layout->rows, pdu->ies))
        return false;
    if (!message->is_answer)
        return infer_request(content);
    for (unsigned i = 0; i < message->bearer_count; i++) {
        if (content->bearers[i].result == GATEWAY_ACCEPTED)
            content->bearers[i].result = message->result;
    }
    return true;
}
