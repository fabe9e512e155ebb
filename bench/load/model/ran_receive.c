/* What an eNB does with each message from the MME. Clauses are those of TS 36.413. */
#include "bench/load/model/ran_private.h"

void ran_pass(struct reception *reception, enum milestone milestone)
{
    struct ran_ue *ue = reception->ue;
    if (!(ue->awaited & milestone))
        return;
    ue->awaited &= ~milestone;
    reception->event.answered |= ue->answer == milestone;
    reception->event.lingers = ue->awaited == MILESTONE_VACATED;
    reception->event.finished = ue->awaited == 0;
}

enum failure ran_deliver_nas(struct reception *reception, struct span pdu,
                             const struct s1ap_erab *erab)
{
    struct ran *ran = reception->ran;
    struct phone_reaction reaction = phone_receive(&ran->environment, reception->phone, pdu);
    if (reaction.uplink.len)
        ran_send_nas(ran, reception->connection, reaction.uplink);
    if (reaction.accepted)
        ran_pass(reception, MILESTONE_ACCEPT);
    if (reaction.rejected)
        reception->connection->state = CONNECTION_CLOSING;
    reception->event.cause = reaction.cause;
    reception->event.may_retry = reaction.may_retry;
    reception->event.back_off_s = reaction.back_off_s;
    if (!reaction.failure && erab && reaction.ebi &&
        (reaction.ebi != erab->id || (reaction.qci && reaction.qci != erab->qos.qci)))
        return FAILURE_BEARER;
    return reaction.failure;
}

static enum failure on_downlink_nas(struct reception *reception)
{
    return ran_deliver_nas(reception, reception->message->nas_pdu, NULL);
}

/* 8.6.2.4 */
static enum failure return_nas(struct reception *reception)
{
    struct s1ap_message *indication =
        ran_compose(reception->ran, reception->connection, S1AP_NAS_NON_DELIVERY_INDICATION);
    S1AP_SET(indication, nas_pdu, reception->message->nas_pdu);
    S1AP_SET(indication, cause, ran_handover_cause(reception->ue));
    ran_send(reception->ran, reception->connection);
    return FAILURE_NONE;
}

static enum failure complete_release(struct reception *reception)
{
    ran_compose(reception->ran, reception->connection, S1AP_UE_CONTEXT_RELEASE_COMPLETE);
    ran_send(reception->ran, reception->connection);
    reception->connection->state = CONNECTION_NONE;
    return FAILURE_NONE;
}

/* 8.3.3 */
static enum failure on_release_command(struct reception *reception)
{
    struct ran_ue *ue = reception->ue;
    complete_release(reception);
    phone_disconnect(&reception->ran->environment, reception->phone);
    if ((ue->awaited & (MILESTONE_RELEASE | MILESTONE_ACCEPT)) != MILESTONE_RELEASE)
        return FAILURE_RELEASED;
    ran_pass(reception, MILESTONE_RELEASE);
    if (ue->paged)
        ran_answer_paging(reception->ran, reception->event.phone);
    return FAILURE_NONE;
}

/* Of the source once the phone has arrived, or of the target once the source has cancelled. */
static enum failure on_vacating_command(struct reception *reception)
{
    const struct ran_ue *ue = reception->ue;
    bool early = reception->connection == &ue->serving || ue->awaited & MILESTONE_PREPARED ||
                 ue->serving.state == CONNECTION_LEFT;
    complete_release(reception);
    ran_pass(reception, MILESTONE_VACATED);
    return early ? FAILURE_RELEASED : FAILURE_NONE;
}

/* The MME has at last named a connection that was given up. */
static enum failure ask_for_release(struct reception *reception)
{
    ran_send_cause(reception->ran, reception->connection, S1AP_UE_CONTEXT_RELEASE_REQUEST,
                   S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
    reception->connection->state = CONNECTION_CLOSING;
    return FAILURE_NONE;
}

static enum failure on_error_indication(struct reception *reception)
{
    (void)reception;
    return FAILURE_ERROR_INDICATION;
}

/* In both tables, an empty cell is an unexpected message. */
static ran_action *const enb_actions[][S1AP_TYPE_COUNT] = {
    [ENB_SETTING_UP] =
        {
            [S1AP_S1_SETUP_RESPONSE] = ran_on_setup_response,
            [S1AP_S1_SETUP_FAILURE] = ran_on_setup_failure,
            [S1AP_ERROR_INDICATION] = ran_on_setup_failure,
        },
    [ENB_SERVING] =
        {
            [S1AP_MME_CONFIGURATION_UPDATE] = ran_on_configuration_update,
            [S1AP_RESET] = ran_on_reset,
            [S1AP_ERROR_INDICATION] = on_error_indication,
            [S1AP_PAGING] = ran_on_paging,
            [S1AP_OVERLOAD_START] = ran_on_overload_start,
            [S1AP_OVERLOAD_STOP] = ran_on_overload_stop,
            [S1AP_HANDOVER_REQUEST] = ran_on_handover_request,
        },
};

static ran_action *const connection_actions[CONNECTION_CLOSING + 1][S1AP_TYPE_COUNT] = {
    [CONNECTION_OPEN] =
        {
            [S1AP_DOWNLINK_NAS_TRANSPORT] = on_downlink_nas,
            [S1AP_INITIAL_CONTEXT_SETUP_REQUEST] = ran_on_context_setup,
            [S1AP_UE_CONTEXT_MODIFICATION_REQUEST] = ran_on_context_modification,
            [S1AP_ERAB_SETUP_REQUEST] = ran_on_erab_setup,
            [S1AP_ERAB_MODIFY_REQUEST] = ran_on_erab_modify,
            [S1AP_ERAB_RELEASE_COMMAND] = ran_on_erab_release,
            [S1AP_UE_CONTEXT_RELEASE_COMMAND] = on_release_command,
        },
    [CONNECTION_PREPARING] =
        {
            [S1AP_HANDOVER_COMMAND] = ran_on_handover_command,
            [S1AP_HANDOVER_PREPARATION_FAILURE] = ran_on_handover_failure,
            [S1AP_HANDOVER_CANCEL_ACKNOWLEDGE] = ran_on_cancel_acknowledge,
            [S1AP_DOWNLINK_NAS_TRANSPORT] = on_downlink_nas,
            [S1AP_ERAB_SETUP_REQUEST] = ran_refuse_erabs,
            [S1AP_ERAB_MODIFY_REQUEST] = ran_refuse_erabs,
            [S1AP_ERAB_RELEASE_COMMAND] = ran_refuse_erabs,
            [S1AP_UE_CONTEXT_RELEASE_COMMAND] = on_release_command,
        },
    [CONNECTION_PREPARED] =
        {
            [S1AP_MME_STATUS_TRANSFER] = ran_on_status_transfer,
            [S1AP_UE_CONTEXT_RELEASE_COMMAND] = on_vacating_command,
        },
    [CONNECTION_SWITCHING] =
        {
            [S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE] = ran_on_path_switch_acknowledge,
            [S1AP_PATH_SWITCH_REQUEST_FAILURE] = ran_on_handover_failure,
            [S1AP_DOWNLINK_NAS_TRANSPORT] = on_downlink_nas,
            [S1AP_UE_CONTEXT_RELEASE_COMMAND] = on_release_command,
        },
    [CONNECTION_LEFT] =
        {
            [S1AP_DOWNLINK_NAS_TRANSPORT] = return_nas,
            [S1AP_ERAB_SETUP_REQUEST] = ran_refuse_erabs,
            [S1AP_ERAB_MODIFY_REQUEST] = ran_refuse_erabs,
            [S1AP_ERAB_RELEASE_COMMAND] = ran_refuse_erabs,
            [S1AP_UE_CONTEXT_RELEASE_COMMAND] = on_vacating_command,
        },
    [CONNECTION_ABANDONED] =
        {
            [S1AP_DOWNLINK_NAS_TRANSPORT] = ask_for_release,
            [S1AP_INITIAL_CONTEXT_SETUP_REQUEST] = ask_for_release,
            [S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE] = ask_for_release,
            [S1AP_UE_CONTEXT_RELEASE_COMMAND] = complete_release,
        },
    [CONNECTION_CLOSING] = {[S1AP_UE_CONTEXT_RELEASE_COMMAND] = complete_release},
};

void ran_select(struct reception *reception, uint32_t phone)
{
    reception->event.phone = phone;
    reception->phone = &reception->ran->phones[phone];
    reception->ue = &reception->ran->ues[phone];
}

static bool is_named(const struct reception *reception, const struct ran_connection *connection)
{
    const struct s1ap_message *message = reception->message;
    if (connection->enb != reception->enb)
        return false;
    if (S1AP_HAS(message, enb_ue_s1ap_id))
        return connection->enb_ue_id == message->enb_ue_s1ap_id;
    return connection->state != CONNECTION_NONE && connection->has_mme_ue_id &&
           connection->mme_ue_id == message->mme_ue_s1ap_id;
}

static bool try_phone(struct reception *reception, uint32_t phone)
{
    struct ran_ue *ue = &reception->ran->ues[phone];
    reception->connection = is_named(reception, &ue->serving) ? &ue->serving
                            : is_named(reception, &ue->other) ? &ue->other
                                                              : NULL;
    if (reception->connection)
        ran_select(reception, phone);
    return reception->connection != NULL;
}

static bool find_connection(struct reception *reception)
{
    const struct ran *ran = reception->ran;
    if (S1AP_HAS(reception->message, enb_ue_s1ap_id)) {
        uint32_t phone = reception->message->enb_ue_s1ap_id & ran->phone_mask;
        return phone < ran->config.phones && try_phone(reception, phone);
    }
    /* An MME leaves our ID out only when it has lost it (8.3.3.2), so this search is rare. */
    for (uint32_t phone = 0; phone < ran->config.phones; phone++)
        if (try_phone(reception, phone))
            return true;
    return false;
}

/* Stream 0 is not for phones (TS 36.412 7). */
enum failure ran_check_addressing(struct reception *reception)
{
    struct ran_connection *connection = reception->connection;
    if (!connection->has_mme_ue_id) {
        connection->has_mme_ue_id = true;
        connection->mme_ue_id = reception->message->mme_ue_s1ap_id;
        connection->downlink_stream = reception->stream;
    }
    if (connection->mme_ue_id != reception->message->mme_ue_s1ap_id)
        return FAILURE_S1AP_ID;
    if (connection->downlink_stream != reception->stream ||
        (reception->stream == 0 && reception->ran->enbs[reception->enb].streams > 1))
        return FAILURE_STREAM;
    return FAILURE_NONE;
}

static enum failure dispatch(struct reception *reception, struct span pdu)
{
    struct ran *ran = reception->ran;
    const struct s1ap_message *message = &ran->received;
    enum s1ap_status status = s1ap_decode(pdu, &ran->received, &ran->scratch);
    if (status == S1AP_UNKNOWN_PROCEDURE)
        return message->header.criticality == S1AP_IGNORE ? FAILURE_NONE : FAILURE_UNEXPECTED_S1AP;
    if (!s1ap_usable(status))
        return FAILURE_MALFORMED_S1AP;

    ran_action *act = enb_actions[ran->enbs[reception->enb].state][message->type];
    if ((S1AP_HAS(message, enb_ue_s1ap_id) || S1AP_HAS(message, mme_ue_s1ap_id)) &&
        message->type != S1AP_HANDOVER_REQUEST) {
        bool found = find_connection(reception);
        /* What the source returns after a path switch has IDs that the MME has dropped (10.6). */
        if (message->type == S1AP_ERROR_INDICATION)
            return found && reception->connection == &reception->ue->other &&
                           reception->connection->state == CONNECTION_LEFT
                       ? FAILURE_NONE
                       : FAILURE_ERROR_INDICATION;
        enum failure failure = found ? ran_check_addressing(reception) : FAILURE_S1AP_ID;
        if (failure)
            return failure;
        act = connection_actions[reception->connection->state][message->type];
    }
    return act ? act(reception) : FAILURE_UNEXPECTED_S1AP;
}

struct ran_event ran_receive(struct ran *ran, uint32_t enb, uint16_t stream, struct span pdu)
{
    struct reception reception = {
        .ran = ran,
        .enb = enb,
        .stream = stream,
        .message = &ran->received,
        .event.phone = RAN_NO_PHONE,
    };
    enum failure failure = dispatch(&reception, pdu);
    reception.event.failure = failure;
    if (failure)
        reception.event.answered = reception.event.finished = false;
    return reception.event;
}
