/* UE-associated S1AP messages: finds the connection, and handles errors (TS 36.413 clause 10). */
#include "lib/mme/s1/s1.h"

static const uint8_t events[S1AP_TYPE_COUNT] = {
    [S1AP_UE_CAPABILITY_INFO_INDICATION] = EV_UE_CAPABILITY,
    [S1AP_INITIAL_CONTEXT_SETUP_RESPONSE] = EV_CONTEXT_SETUP_RESPONSE,
    [S1AP_INITIAL_CONTEXT_SETUP_FAILURE] = EV_CONTEXT_SETUP_FAILURE,
    [S1AP_UE_CONTEXT_RELEASE_REQUEST] = EV_RELEASE_REQUEST,
    [S1AP_UE_CONTEXT_RELEASE_COMPLETE] = EV_RELEASE_COMPLETE,
    [S1AP_UE_CONTEXT_MODIFICATION_RESPONSE] = EV_CONTEXT_MODIFICATION_ANSWER,
    [S1AP_UE_CONTEXT_MODIFICATION_FAILURE] = EV_CONTEXT_MODIFICATION_ANSWER,
    [S1AP_ERAB_SETUP_RESPONSE] = EV_ERAB_SETUP_RESPONSE,
    [S1AP_ERAB_MODIFY_RESPONSE] = EV_ERAB_MODIFY_RESPONSE,
    [S1AP_ERAB_RELEASE_RESPONSE] = EV_ERAB_RELEASE_RESPONSE,
    [S1AP_ERAB_RELEASE_INDICATION] = EV_ERAB_RELEASE_INDICATION,
    [S1AP_ERAB_MODIFICATION_INDICATION] = EV_ERAB_MODIFICATION_INDICATION,
    [S1AP_PATH_SWITCH_REQUEST] = EV_PATH_SWITCH_REQUEST,
    [S1AP_HANDOVER_REQUIRED] = EV_HANDOVER_REQUIRED,
    [S1AP_HANDOVER_REQUEST_ACKNOWLEDGE] = EV_HANDOVER_REQUEST_ACKNOWLEDGE,
    [S1AP_HANDOVER_FAILURE] = EV_HANDOVER_FAILURE,
    [S1AP_HANDOVER_NOTIFY] = EV_HANDOVER_NOTIFY,
    [S1AP_HANDOVER_CANCEL] = EV_HANDOVER_CANCEL,
    [S1AP_ENB_STATUS_TRANSFER] = EV_STATUS_TRANSFER,
    [S1AP_ERROR_INDICATION] = EV_ERROR_INDICATION,
};

static void indicate_error(struct mme *mme, enb_ref_t enb, enum s1ap_cause cause)
{
    const struct s1ap_message *received = &mme->received;
    /* A path switch has a failure message of its own, with the same three elements. */
    s1ap_init(&mme->reply, received->type == S1AP_PATH_SWITCH_REQUEST
                               ? S1AP_PATH_SWITCH_REQUEST_FAILURE
                               : S1AP_ERROR_INDICATION);
    if (S1AP_HAS(received, mme_ue_s1ap_id))
        S1AP_SET(&mme->reply, mme_ue_s1ap_id, received->mme_ue_s1ap_id);
    if (S1AP_HAS(received, enb_ue_s1ap_id))
        S1AP_SET(&mme->reply, enb_ue_s1ap_id, received->enb_ue_s1ap_id);
    S1AP_SET(&mme->reply, cause, cause);
    s1ap_send_to(mme, MME_OUTPUT_S1AP, enb);
}

void note_location(struct connection *connection, const struct s1ap_message *message)
{
    if (S1AP_HAS(message, tai))
        connection->tai = message->tai;
    if (S1AP_HAS(message, ecgi))
        connection->ecgi = message->ecgi;
}

static void open_connection(struct mme *mme, const struct mme_input *input)
{
    const struct s1ap_message *message = &mme->received;
    struct connection *connection = connection_new(mme->host.tables, input->shard, 0);
    if (!connection) {
        COUNT(mme, table_full);
        indicate_error(mme, input->enb, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
        return;
    }
    connection->enb = input->enb;
    connection->enb_ue_s1ap_id = message->enb_ue_s1ap_id;
    note_location(connection, message);
    note_enb_ue_s1ap_id(mme, connection);
    struct step step = {.mme = mme, .connection = connection, .input = input, .s1ap = message};
    connection_follow(&step, ST_NEW);
    nas_input(&step, message->nas_pdu);
}

/* 10.6. One eNB must never reach another's connection. */
static struct connection *find_connection(struct mme *mme, const struct mme_input *input)
{
    const struct s1ap_message *message = &mme->received;
    struct connection *connection = NULL;
    if (S1AP_HAS(message, mme_ue_s1ap_id))
        connection = connection_by_id(mme->host.tables, input->shard, message->mme_ue_s1ap_id);
    /* A path switch is the one message that comes from another eNB than the connection's. */
    if (connection && message->type == S1AP_PATH_SWITCH_REQUEST)
        return connection;
    bool known = connection && connection->enb == input->enb;
    /* The target of a handover gives its id in its first answer. */
    if (known && connection->enb_ue_s1ap_id == NO_ENB_UE_S1AP_ID &&
        S1AP_HAS(message, enb_ue_s1ap_id)) {
        connection->enb_ue_s1ap_id = message->enb_ue_s1ap_id;
        note_enb_ue_s1ap_id(mme, connection);
    }
    /* A stub leaves the judgement to the shard that has the connection. */
    if (known && (connection->fsm.state == ST_FORWARDING || !S1AP_HAS(message, enb_ue_s1ap_id) ||
                  message->enb_ue_s1ap_id == connection->enb_ue_s1ap_id))
        return connection;

    COUNT(mme, s1ap_unknown_ue);
    /* Neither an error nor a connection's last message is answered with an error. */
    if (message->type != S1AP_ERROR_INDICATION && message->type != S1AP_UE_CONTEXT_RELEASE_COMPLETE)
        indicate_error(mme, input->enb,
                       known ? S1AP_CAUSE_UNKNOWN_PAIR_UE_S1AP_ID
                             : S1AP_CAUSE_UNKNOWN_MME_UE_S1AP_ID);
    if (known) {
        /* Both ends release, with no signalling, what they have under either id. */
        struct step step = step_for(mme, connection);
        connection_follow(&step, FSM_END);
    }
    return NULL;
}

/* A message that was forwarded has been through this already. */
static bool check_syntax(struct mme *mme, const struct mme_input *input, enum s1ap_status status)
{
    if (status <= S1AP_IES_IGNORED)
        return true;
    bool forwarded = S1AP_HAS(&mme->received, mme_ue_s1ap_id) &&
                     shard_of(mme->received.mme_ue_s1ap_id) != input->shard;
    if (forwarded && s1ap_usable(status))
        return true;
    if (status == S1AP_UNKNOWN_PROCEDURE)
        COUNT(mme, s1ap_unknown_procedure);
    else
        COUNT(mme, s1ap_malformed);
    if (s1ap_error_reply(&mme->received, status, &mme->reply))
        s1ap_send_to(mme, MME_OUTPUT_S1AP, input->enb);
    return s1ap_usable(status);
}

void s1ap_input(struct mme *mme, const struct mme_input *input, struct span pdu)
{
    const struct s1ap_message *message = &mme->received;
    if (!check_syntax(mme, input, s1ap_decode(pdu, &mme->received, &mme->fragments)))
        return;
    if (message->type == S1AP_INITIAL_UE_MESSAGE) {
        open_connection(mme, input);
        return;
    }
    struct connection *connection = find_connection(mme, input);
    if (!connection)
        return;

    struct step step = step_for(mme, connection);
    step.input = input;
    step.s1ap = message;
    if (connection->fsm.state == ST_FORWARDING) {
        forward_input(&step, pdu);
    } else if (message->type == S1AP_UPLINK_NAS_TRANSPORT) {
        note_location(connection, message);
        nas_input(&step, message->nas_pdu);
    } else if (message->type != S1AP_NAS_NON_DELIVERY_INDICATION) {
        /* What was not delivered is sent again by its own timer. */
        connection_dispatch(&step, events[message->type]);
    }
}
