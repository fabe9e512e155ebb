/* Uplink NAS: security first (TS 24.301 4.4.4.3), then errors (clause 7), then the event. */
#include "lib/mme/emm/emm.h"

static const struct {
    uint8_t event;
    /* It is acted on with no valid MAC, as long as the connection is not secured. */
    bool before_security;
} kinds[256] = {
    [NAS_ATTACH_REQUEST] = {EV_ATTACH_REQUEST, true},
    [NAS_IDENTITY_RESPONSE] = {EV_IDENTITY_RESPONSE, true},
    [NAS_AUTHENTICATION_RESPONSE] = {EV_AUTHENTICATION_RESPONSE, true},
    [NAS_AUTHENTICATION_FAILURE] = {EV_AUTHENTICATION_FAILURE, true},
    [NAS_SECURITY_MODE_REJECT] = {EV_SECURITY_MODE_REJECT, true},
    [NAS_DETACH_REQUEST] = {EV_DETACH_REQUEST, true},
    [NAS_TAU_REQUEST] = {EV_TAU_REQUEST, true},
    [NAS_SERVICE_REQUEST] = {EV_SERVICE_REQUEST, true},
    [NAS_EXTENDED_SERVICE_REQUEST] = {EV_EXTENDED_SERVICE_REQUEST, true},
    [NAS_SECURITY_MODE_COMPLETE] = {EV_SECURITY_MODE_COMPLETE},
    [NAS_ESM_INFORMATION_RESPONSE] = {EV_ESM_INFORMATION_RESPONSE},
    [NAS_ATTACH_COMPLETE] = {EV_ATTACH_COMPLETE},
    [NAS_TAU_COMPLETE] = {EV_TAU_COMPLETE},
    [NAS_DETACH_ACCEPT] = {EV_DETACH_ACCEPT},
    [NAS_PDN_CONNECTIVITY_REQUEST] = {EV_PDN_CONNECTIVITY_REQUEST},
    [NAS_PDN_DISCONNECT_REQUEST] = {EV_PDN_DISCONNECT_REQUEST},
    [NAS_BEARER_RESOURCE_ALLOCATION_REQUEST] = {EV_BEARER_RESOURCE_REQUEST},
    [NAS_BEARER_RESOURCE_MODIFICATION_REQUEST] = {EV_BEARER_RESOURCE_REQUEST},
    [NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT] = {EV_ACTIVATION_ANSWER},
    [NAS_ACTIVATE_DEFAULT_BEARER_REJECT] = {EV_ACTIVATION_ANSWER},
    [NAS_ACTIVATE_DEDICATED_BEARER_ACCEPT] = {EV_ACTIVATION_ANSWER},
    [NAS_ACTIVATE_DEDICATED_BEARER_REJECT] = {EV_ACTIVATION_ANSWER},
    [NAS_MODIFY_BEARER_ACCEPT] = {EV_MODIFICATION_ANSWER},
    [NAS_MODIFY_BEARER_REJECT] = {EV_MODIFICATION_ANSWER},
    [NAS_DEACTIVATE_BEARER_ACCEPT] = {EV_DEACTIVATION_ANSWER},
    [NAS_ESM_STATUS] = {EV_ESM_STATUS},
};

static struct ue *find_by_m_tmsi(const struct step *step, uint32_t m_tmsi)
{
    /* Steering saw to this, unless the request came on a connection that was already open. */
    if (m_tmsi == 0 || shard_of(m_tmsi) != shard_of_step(step))
        return NULL;
    struct ue *ue = ue_by_id(tables_of(step), m_tmsi);
    return ue && (ue->guti.m_tmsi == m_tmsi || ue->old_m_tmsi == m_tmsi) ? ue : NULL;
}

/* The UE that a request claims to come from. The order is the one that steering uses. */
static void find_sender(const struct step *step, struct span pdu, struct uplink *uplink)
{
    struct nas_identity identity;
    if (nas_peek_identity(pdu, &identity)) {
        if (identity.type != NAS_IDENTITY_GUTI)
            return;
        uplink->m_tmsi = identity.guti.m_tmsi;
        struct ue *ue = find_by_m_tmsi(step, uplink->m_tmsi);
        uplink->sender = ue && gummei_equal(ue->guti.gummei, identity.guti.gummei) ? ue : NULL;
    } else if (S1AP_HAS(step->s1ap, s_tmsi)) {
        uplink->m_tmsi = step->s1ap->s_tmsi.m_tmsi;
        struct ue *ue = find_by_m_tmsi(step, uplink->m_tmsi);
        uplink->sender = ue && ue->guti.gummei.mme_code == step->s1ap->s_tmsi.mme_code ? ue : NULL;
    }
}

static bool unprotect(struct step *step, struct nas_security *security, struct span pdu,
                      struct uplink *uplink)
{
    uint8_t *copy = memcpy(step->mme->uplink_nas, pdu.data, pdu.len);
    if (nas_security_verify(step->mme->crypto, security, LINK_UPLINK, copy, pdu.len,
                            &uplink->count) != NAS_SECURITY_OK)
        return false;
    uplink->plain = (struct span){copy + NAS_HEADER_LEN, pdu.len - NAS_HEADER_LEN};
    return true;
}

/* Deciphers the message if some context fits, and says whether that context vouches for it. */
static bool verify(struct step *step, const struct nas_header *header, struct span pdu,
                   struct uplink *uplink)
{
    if (header->type == NAS_HEADER_PLAIN)
        return false;
    if (header->type == NAS_HEADER_SERVICE_REQUEST)
        return uplink->sender &&
               nas_security_verify_service_request(step->mme->crypto, &uplink->sender->security,
                                                   pdu, &uplink->count) == NAS_SECURITY_OK;
    if (step->connection->secured)
        return unprotect(step, step_security(step), pdu, uplink);
    if (uplink->sender)
        return unprotect(step, &uplink->sender->security, pdu, uplink);
    /* A phone may cipher its answers under the context that we no longer trust. */
    if (step->procedure && step->procedure->has_current)
        unprotect(step, &step->procedure->current, pdu, uplink);
    return false;
}

/* Security Mode Complete counts under the new context alone, and nothing else counts under it. */
static bool completes_security_mode(struct step *step, struct span pdu, struct uplink *uplink)
{
    return step->connection->fsm.state == ST_SECURING &&
           unprotect(step, &step->procedure->fresh, pdu, uplink) &&
           nas_decode(uplink->plain, NAS_UPLINK, &uplink->message) == NAS_OK &&
           uplink->message.type == NAS_SECURITY_MODE_COMPLETE;
}

static void send_status(struct step *step, const struct nas_message *received, uint8_t cause)
{
    if (received->type == NAS_EMM_STATUS || received->type == NAS_ESM_STATUS)
        return;
    struct nas_message status;
    if (nas_type_is_esm(received->type)) {
        nas_init_esm(&status, NAS_ESM_STATUS, received->ebi, received->pti);
        nas_set(&status, esm_cause, cause);
    } else {
        nas_init(&status, NAS_EMM_STATUS);
        nas_set(&status, emm_cause, cause);
    }
    nas_send(step, &status);
}

static void on_undecodable(struct step *step, const struct nas_message *message,
                           enum nas_result result)
{
    COUNT(step->mme, nas_malformed);
    log_step(step, INFO, "NAS message not understood: %s", nas_result_name(result));
    if (result == NAS_INVALID_MANDATORY && step->connection->fsm.state == ST_NEW &&
        (message->type == NAS_ATTACH_REQUEST || message->type == NAS_TAU_REQUEST)) {
        /* 5.5.1.2.7 b, 5.5.3.2.7 b */
        enum procedure_kind kind =
            message->type == NAS_ATTACH_REQUEST ? PROCEDURE_ATTACH : PROCEDURE_TAU;
        connection_follow(step, reject(step, kind, EMM_CAUSE_INVALID_MANDATORY_INFORMATION,
                                       "the request is malformed"));
        return;
    }
    if (result == NAS_INVALID_MANDATORY)
        send_status(step, message, EMM_CAUSE_INVALID_MANDATORY_INFORMATION);
    else if (result == NAS_UNKNOWN_TYPE)
        send_status(step, message, EMM_CAUSE_UNKNOWN_MESSAGE_TYPE);
    connection_dispatch(step, EV_UNUSABLE_NAS);
}

static void discard_unverified(struct step *step)
{
    COUNT(step->mme, nas_integrity_failures);
    log_step(step, DEBUG, "NAS message discarded: it fails the integrity check");
    connection_dispatch(step, EV_UNUSABLE_NAS);
}

static void dispatch(struct step *step, const struct nas_header *header, struct uplink *uplink)
{
    const struct nas_message *message = &uplink->message;
    enum nas_result result = NAS_OK;
    if (header->type == NAS_HEADER_SERVICE_REQUEST) {
        nas_init(&uplink->message, NAS_SERVICE_REQUEST);
        nas_set(&uplink->message, ksi, header->ksi);
    } else {
        result = nas_decode(uplink->plain, NAS_UPLINK, &uplink->message);
    }
    /* With no key, a ciphered body is readable only if the cipher was EEA0. */
    if (result != NAS_OK && (uplink->verified || !nas_header_is_ciphered(header))) {
        on_undecodable(step, message, result);
    } else if (result != NAS_OK || message->type == NAS_SECURITY_MODE_COMPLETE ||
               (!uplink->verified && !kinds[message->type].before_security)) {
        discard_unverified(step);
    } else if (kinds[message->type].event == EV_OTHER) {
        COUNT(step->mme, nas_unsupported);
        send_status(step, message, EMM_CAUSE_UNKNOWN_MESSAGE_TYPE);
        connection_dispatch(step, EV_UNUSABLE_NAS);
    } else {
        connection_dispatch(step, kinds[message->type].event);
    }
}

void nas_input(struct step *step, struct span pdu)
{
    struct connection *connection = step->connection;
    /* Either end of a handover has no NAS while the UE is at the other. */
    if (connection->fsm.state >= ST_CLEARING || (step->handover && !step->ue)) {
        COUNT(step->mme, unexpected_messages);
        return;
    }
    struct nas_header header;
    if (pdu.len > NAS_MAX_PDU || nas_parse_header(pdu, &header) != NAS_OK) {
        COUNT(step->mme, nas_malformed);
        connection_dispatch(step, EV_UNUSABLE_NAS);
        return;
    }

    struct uplink uplink;
    step->uplink = &uplink;
    uplink.sender = step->ue;
    uplink.m_tmsi = 0;
    uplink.verified = true;
    if (completes_security_mode(step, pdu, &uplink)) {
        connection_dispatch(step, EV_SECURITY_MODE_COMPLETE);
    } else {
        if (!connection->secured)
            find_sender(step, pdu, &uplink);
        uplink.plain = header.inner;
        uplink.verified = verify(step, &header, pdu, &uplink);
        if (connection->secured && !uplink.verified)
            discard_unverified(step);
        else
            dispatch(step, &header, &uplink);
    }
    step->uplink = NULL;
}
