/* What clause 10 has a node say about a message that it could not wholly accept. */
#include "lib/s1ap/tables.h"

void s1ap_add_findings(struct s1ap_message *reply, const struct s1ap_message *received)
{
    const struct s1ap_diagnostics *findings = &received->findings;
    /* Only an Error Indication has to say which message it is about (9.2.1.21). */
    bool names_message = reply->type == S1AP_ERROR_INDICATION && findings->has_procedure_code;
    if (!names_message && findings->count == 0)
        return;
    S1AP_SET(reply, diagnostics, *findings);
    reply->diagnostics.has_procedure_code = names_message;
    reply->diagnostics.has_triggering_message = names_message;
    reply->diagnostics.has_procedure_criticality = names_message;
}

static enum s1ap_type outcome_of(const struct s1ap_message *request, enum s1ap_pdu_kind kind)
{
    return s1ap_type_of((struct s1ap_header){kind, request->header.procedure_code});
}

static bool has_mandatory_fields(const struct s1ap_message *msg, enum s1ap_type type)
{
    const struct s1ap_message_spec *spec = &s1ap_messages[type];
    for (unsigned i = 0; i < spec->ie_count; i++) {
        if (spec->ies[i].mandatory && !(msg->present >> s1ap_catalogue[spec->ies[i].id].field & 1))
            return false;
    }
    return true;
}

static bool calls_for_reply(const struct s1ap_message *received, enum s1ap_status status)
{
    bool initiating = received->header.kind == S1AP_INITIATING;
    /* Two nodes must not trade Error Indications for ever (10.5). */
    if (received->type == S1AP_ERROR_INDICATION)
        return false;
    switch (status) {
    case S1AP_IES_TO_NOTIFY:
        return !initiating || outcome_of(received, S1AP_SUCCESSFUL) == S1AP_UNSUPPORTED;
    case S1AP_IES_REJECTED:
    case S1AP_FALSELY_CONSTRUCTED:
        return initiating; /* a faulty response is handled locally */
    case S1AP_UNKNOWN_PROCEDURE:
        return received->header.criticality != S1AP_IGNORE;
    default:
        return status == S1AP_TRANSFER_SYNTAX_ERROR;
    }
}

static enum s1ap_cause cause_of(const struct s1ap_message *received, enum s1ap_status status)
{
    if (status == S1AP_TRANSFER_SYNTAX_ERROR)
        return S1AP_CAUSE_TRANSFER_SYNTAX_ERROR;
    if (status == S1AP_FALSELY_CONSTRUCTED)
        return S1AP_CAUSE_FALSELY_CONSTRUCTED_MESSAGE;
    bool notify = status == S1AP_UNKNOWN_PROCEDURE ? received->header.criticality == S1AP_NOTIFY
                                                   : status == S1AP_IES_TO_NOTIFY;
    return notify ? S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_IGNORE_AND_NOTIFY
                  : S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT;
}

bool s1ap_error_reply(const struct s1ap_message *received, enum s1ap_status status,
                      struct s1ap_message *reply)
{
    if (!calls_for_reply(received, status))
        return false;
    s1ap_init(reply, S1AP_ERROR_INDICATION);
    if (S1AP_HAS(received, mme_ue_s1ap_id))
        S1AP_SET(reply, mme_ue_s1ap_id, received->mme_ue_s1ap_id);
    if (S1AP_HAS(received, enb_ue_s1ap_id))
        S1AP_SET(reply, enb_ue_s1ap_id, received->enb_ue_s1ap_id);
    S1AP_SET(reply, cause, cause_of(received, status));
    if (status == S1AP_IES_REJECTED || status == S1AP_FALSELY_CONSTRUCTED) {
        enum s1ap_type failure = outcome_of(received, S1AP_UNSUCCESSFUL);
        if (failure != S1AP_UNSUPPORTED && has_mandatory_fields(reply, failure))
            reply->type = failure;
    }
    s1ap_add_findings(reply, received);
    return true;
}
