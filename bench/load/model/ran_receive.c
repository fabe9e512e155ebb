/* What an eNB does with each message from the MME. Clauses are those of TS 36.413. */
#include "bench/load/model/ran_private.h"

/* eNBs have user-plane addresses in the benchmarking range of RFC 2544. No traffic goes there. */
#define FIRST_USER_PLANE_ADDRESS 0xc6120001
/* S1AP has three bits for the algorithms after the null one (9.2.1.40). */
#define AS_ALGORITHMS(nas_octet) ((uint16_t)((nas_octet) << 9))

struct reception {
    struct ran *ran;
    uint32_t enb;
    uint16_t stream;
    const struct s1ap_message *message;
    struct ran_connection *connection;
    struct ran_event event;
};

typedef enum failure action(struct reception *reception);

static void pass(struct reception *reception, enum milestone milestone)
{
    struct ran_connection *connection = reception->connection;
    if (!(connection->awaited & milestone))
        return;
    connection->awaited &= ~milestone;
    reception->event.answered |= connection->answer == milestone;
    reception->event.finished = connection->awaited == 0;
}

static enum failure deliver_nas(struct reception *reception, struct span pdu)
{
    struct ran *ran = reception->ran;
    uint32_t phone = reception->event.phone;
    struct phone_reaction reaction = phone_receive(&ran->environment, &ran->phones[phone], pdu);
    if (reaction.uplink.len)
        ran_send_nas(ran, phone, reaction.uplink);
    if (reaction.accepted)
        pass(reception, MILESTONE_ACCEPT);
    if (reaction.rejected)
        reception->connection->state = CONNECTION_CLOSING;
    reception->event.cause = reaction.cause;
    return reaction.failure;
}

static enum failure on_downlink_nas(struct reception *reception)
{
    return deliver_nas(reception, reception->message->nas_pdu);
}

static enum failure check_context(struct reception *reception)
{
    struct ran *ran = reception->ran;
    const struct s1ap_message *request = reception->message;
    const struct phone_profile *profile = &ran->config.phone;
    enum failure failure =
        phone_connect_radio(&ran->phones[reception->event.phone], request->security_key);
    if (failure)
        return failure;
    if (request->security_capabilities.encryption != AS_ALGORITHMS(profile->eea) ||
        request->security_capabilities.integrity != AS_ALGORITHMS(profile->eia))
        return FAILURE_CAPABILITIES;
    if (request->erabs.count != 1 || request->erabs.items[0].tunnel.addr.family == IP_NONE)
        return FAILURE_BEARER;

    /* An MME that stores the radio capability must return it unchanged (TS 23.401 5.11.2). */
    size_t len = ran->config.radio_capability_len;
    if (len && S1AP_HAS(request, radio_capability) &&
        (request->radio_capability.len != len ||
         memcmp(request->radio_capability.data, ran->radio_capability, len) != 0))
        return FAILURE_RADIO_CAPABILITY;
    return FAILURE_NONE;
}

static void confirm_context(struct reception *reception)
{
    struct ran *ran = reception->ran;
    uint32_t phone = reception->event.phone;
    struct s1ap_message *reply;
    if (ran->config.radio_capability_len && !S1AP_HAS(reception->message, radio_capability)) {
        reply = ran_compose(ran, phone, S1AP_UE_CAPABILITY_INFO_INDICATION);
        S1AP_SET(reply, radio_capability,
                 (struct span){ran->radio_capability, ran->config.radio_capability_len});
        ran_send_for_phone(ran, phone);
    }
    reply = ran_compose(ran, phone, S1AP_INITIAL_CONTEXT_SETUP_RESPONSE);
    S1AP_ADD_ERAB(reply, erabs, reception->message->erabs.items[0].id)->tunnel = (struct fteid){
        .teid = reception->connection->enb_ue_id + 1,
        .addr = ip_from_v4(FIRST_USER_PLANE_ADDRESS + reception->enb),
    };
    ran_send_for_phone(ran, phone);
}

/* 8.3.1 */
static enum failure on_context_setup(struct reception *reception)
{
    struct ran *ran = reception->ran;
    uint32_t phone = reception->event.phone;
    enum failure failure = check_context(reception);
    if (!failure && !(reception->connection->awaited & MILESTONE_CONTEXT))
        failure = FAILURE_UNEXPECTED_S1AP;
    if (failure) {
        struct s1ap_message *reply = ran_compose(ran, phone, S1AP_INITIAL_CONTEXT_SETUP_FAILURE);
        S1AP_SET(reply, cause, S1AP_CAUSE_FAILURE_IN_RADIO_INTERFACE_PROCEDURE);
        ran_send_for_phone(ran, phone);
        reception->connection->state = CONNECTION_CLOSING;
        return failure;
    }

    confirm_context(reception);
    pass(reception, MILESTONE_CONTEXT);
    const struct s1ap_erab *erab = &reception->message->erabs.items[0];
    if (erab->nas_pdu.len)
        failure = deliver_nas(reception, erab->nas_pdu);
    const struct phone *owner = &ran->phones[phone];
    if (!failure && phone_registered(owner) && erab->id != owner->ebi)
        failure = FAILURE_BEARER;
    return failure;
}

static enum failure complete_release(struct reception *reception)
{
    ran_compose(reception->ran, reception->event.phone, S1AP_UE_CONTEXT_RELEASE_COMPLETE);
    ran_send_for_phone(reception->ran, reception->event.phone);
    return FAILURE_NONE;
}

/* 8.3.3 */
static enum failure on_release_command(struct reception *reception)
{
    struct ran *ran = reception->ran;
    complete_release(reception);
    phone_disconnect(&ran->environment, &ran->phones[reception->event.phone]);
    reception->connection->state = CONNECTION_NONE;
    if (reception->connection->awaited != MILESTONE_RELEASE)
        return FAILURE_RELEASED;
    pass(reception, MILESTONE_RELEASE);
    return FAILURE_NONE;
}

/* The MME has at last named a connection that was given up. */
static enum failure ask_for_release(struct reception *reception)
{
    ran_request_release(reception->ran, reception->event.phone,
                        S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
    reception->connection->state = CONNECTION_CLOSING;
    return FAILURE_NONE;
}

static enum failure on_error_indication(struct reception *reception)
{
    (void)reception;
    return FAILURE_ERROR_INDICATION;
}

static enum failure ignore(struct reception *reception)
{
    (void)reception;
    return FAILURE_NONE;
}

static enum failure on_setup_response(struct reception *reception)
{
    reception->ran->enbs[reception->enb].state = ENB_SERVING;
    reception->ran->serving_enbs++;
    return FAILURE_NONE;
}

static enum failure on_setup_failure(struct reception *reception)
{
    struct ran *ran = reception->ran;
    char plmn[PLMN_TEXT_SIZE];
    enum s1ap_cause cause = reception->message->cause;
    error_set(&ran->refusal, "S1 Setup for PLMN %s and TAC %u was refused: %s, %s",
              plmn_format(ran->config.phone.tai.plmn, plmn), ran->config.phone.tai.tac,
              s1ap_cause_group_name(cause), s1ap_cause_name(cause));
    return FAILURE_NONE;
}

/* 8.7.5 */
static enum failure on_configuration_update(struct reception *reception)
{
    s1ap_init(&reception->ran->sending, S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE);
    ran_send_for_enb(reception->ran, reception->enb);
    return FAILURE_NONE;
}

/* 8.7.1.2.1. Phones whose procedures it cuts short time out. */
static enum failure on_reset(struct reception *reception)
{
    struct s1ap_message *acknowledge = &reception->ran->sending;
    s1ap_init(acknowledge, S1AP_RESET_ACKNOWLEDGE);
    if (reception->message->connections.count)
        S1AP_SET(acknowledge, connections, reception->message->connections);
    ran_send_for_enb(reception->ran, reception->enb);
    return FAILURE_RESET;
}

/* In both tables, an empty cell is an unexpected message. */
static action *const enb_actions[][S1AP_TYPE_COUNT] = {
    [ENB_SETTING_UP] =
        {
            [S1AP_S1_SETUP_RESPONSE] = on_setup_response,
            [S1AP_S1_SETUP_FAILURE] = on_setup_failure,
            [S1AP_ERROR_INDICATION] = on_setup_failure,
        },
    [ENB_SERVING] =
        {
            [S1AP_MME_CONFIGURATION_UPDATE] = on_configuration_update,
            [S1AP_RESET] = on_reset,
            [S1AP_ERROR_INDICATION] = on_error_indication,
            [S1AP_PAGING] = ignore,
            [S1AP_OVERLOAD_START] = ignore,
            [S1AP_OVERLOAD_STOP] = ignore,
        },
};

static action *const connection_actions[][S1AP_TYPE_COUNT] = {
    [CONNECTION_NONE] = {[S1AP_ERROR_INDICATION] = on_error_indication},
    [CONNECTION_OPEN] =
        {
            [S1AP_DOWNLINK_NAS_TRANSPORT] = on_downlink_nas,
            [S1AP_INITIAL_CONTEXT_SETUP_REQUEST] = on_context_setup,
            [S1AP_UE_CONTEXT_RELEASE_COMMAND] = on_release_command,
            [S1AP_ERROR_INDICATION] = on_error_indication,
        },
    [CONNECTION_ABANDONED] =
        {
            [S1AP_DOWNLINK_NAS_TRANSPORT] = ask_for_release,
            [S1AP_INITIAL_CONTEXT_SETUP_REQUEST] = ask_for_release,
            [S1AP_UE_CONTEXT_RELEASE_COMMAND] = complete_release,
        },
    [CONNECTION_CLOSING] = {[S1AP_UE_CONTEXT_RELEASE_COMMAND] = complete_release},
};

static uint32_t find_phone(const struct reception *reception)
{
    const struct ran *ran = reception->ran;
    const struct s1ap_message *message = reception->message;
    if (S1AP_HAS(message, enb_ue_s1ap_id)) {
        uint32_t phone = message->enb_ue_s1ap_id & ran->phone_mask;
        bool known = phone < ran->config.phones && ran_enb_of(ran, phone) == reception->enb &&
                     ran->connections[phone].enb_ue_id == message->enb_ue_s1ap_id;
        return known ? phone : RAN_NO_PHONE;
    }
    /* An MME leaves our ID out only when it has lost it (8.3.3.2), so this search is rare. */
    for (uint32_t phone = reception->enb; phone < ran->config.phones; phone += ran->config.enbs) {
        const struct ran_connection *connection = &ran->connections[phone];
        if (connection->state != CONNECTION_NONE && connection->has_mme_ue_id &&
            connection->mme_ue_id == message->mme_ue_s1ap_id)
            return phone;
    }
    return RAN_NO_PHONE;
}

/* The MME's first message fixes its ID and its stream, which is not stream 0 (TS 36.412 7). */
static enum failure check_addressing(struct reception *reception)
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

    action *act = enb_actions[ran->enbs[reception->enb].state][message->type];
    if (S1AP_HAS(message, enb_ue_s1ap_id) || S1AP_HAS(message, mme_ue_s1ap_id)) {
        bool complaint = message->type == S1AP_ERROR_INDICATION;
        reception->event.phone = find_phone(reception);
        if (reception->event.phone == RAN_NO_PHONE)
            return complaint ? FAILURE_ERROR_INDICATION : FAILURE_S1AP_ID;
        reception->connection = &ran->connections[reception->event.phone];
        enum failure failure = complaint ? FAILURE_NONE : check_addressing(reception);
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
    if (failure)
        return (struct ran_event){reception.event.phone, .cause = reception.event.cause, failure};
    return reception.event;
}
