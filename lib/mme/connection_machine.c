/* The state machine of an S1 connection: every state, event and timer, in one table. */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

_Static_assert(MME_EVENT_COUNT <= FSM_MAX_EVENTS, "the engine's rows are too short");

/* TS 24.301 5.4.2.7, 5.4.3.7, 5.4.4.6, 5.5.1.2.7: four repeats, then the procedure is aborted. */
#define EMM_REPEATS 4
/* 6.6.1.2.6 */
#define ESM_INFORMATION_REPEATS 2

/* clang-format off */
static const struct fsm_state states[CONNECTION_STATE_COUNT] = {
    /* The first message always leads elsewhere; the timer only makes sure. */
    [ST_NEW] = {"new",
        .timer = MME_TIMER_RELEASE, .give_up = release_unused,
        .on = {[EV_SERVICE_REQUEST] = on_service_request,
               [EV_EXTENDED_SERVICE_REQUEST] = on_service_request,
               [EV_TAU_REQUEST] = on_initial_tau_request,
               [EV_UNUSABLE_NAS] = release_unused}},

    /* The common procedures, which any request from idle may need. */
    [ST_IDENTIFYING] = {"awaiting Identity Response", send_identity_request,
        MME_TIMER_T3470, EMM_REPEATS, send_identity_request, on_no_answer,
        .on = {[EV_IDENTITY_RESPONSE] = on_identity_response}},
    [ST_FETCHING_VECTOR] = {"awaiting a vector from the HSS", request_vector,
        MME_TIMER_PEER, .give_up = on_peer_timeout,
        .on = {[EV_HSS_ANSWER] = on_vector}},
    [ST_AUTHENTICATING] = {"awaiting Authentication Response", send_authentication_request,
        MME_TIMER_T3460, EMM_REPEATS, send_authentication_request, on_no_answer,
        .on = {[EV_AUTHENTICATION_RESPONSE] = on_authentication_response,
               [EV_AUTHENTICATION_FAILURE] = on_authentication_failure}},
    [ST_SECURING] = {"awaiting Security Mode Complete", start_security_mode,
        MME_TIMER_T3460, EMM_REPEATS, send_security_mode_command, on_no_answer,
        .on = {[EV_SECURITY_MODE_COMPLETE] = on_security_mode_complete,
               [EV_SECURITY_MODE_REJECT] = on_security_mode_reject}},

    /* Attach. */
    [ST_AWAITING_ESM_INFORMATION] = {"awaiting ESM Information Response",
        send_esm_information_request,
        MME_TIMER_T3489, ESM_INFORMATION_REPEATS, send_esm_information_request,
        on_no_esm_information,
        .on = {[EV_ESM_INFORMATION_RESPONSE] = on_esm_information_response}},
    [ST_UPDATING_LOCATION] = {"awaiting the subscription from the HSS", update_location,
        MME_TIMER_PEER, .give_up = on_peer_timeout,
        .on = {[EV_HSS_ANSWER] = on_subscription}},
    [ST_CREATING_SESSION] = {"awaiting Create Session Response",
        .timer = MME_TIMER_PEER, .give_up = on_peer_timeout,
        .on = {[EV_GATEWAY_ANSWER] = on_session_created}},
    [ST_ACCEPTING_ATTACH] = {"awaiting Attach Complete", send_attach_accept,
        MME_TIMER_T3450, EMM_REPEATS, repeat_attach_accept, on_no_answer,
        .on = {[EV_ATTACH_REQUEST] = on_attach_request_after_accept,
               [EV_ATTACH_COMPLETE] = on_attach_complete,
               [EV_CONTEXT_SETUP_RESPONSE] = on_context_while_accepting,
               [EV_CONTEXT_SETUP_FAILURE] = on_context_setup_failure}},

    /* A registered UE. */
    [ST_ACCEPTING_TAU] = {"awaiting Tracking Area Update Complete",
        .timer = MME_TIMER_T3450, EMM_REPEATS, repeat_tau_accept, on_no_answer,
        .on = {[EV_TAU_REQUEST] = repeat_tau_accept,
               [EV_TAU_COMPLETE] = on_tau_complete,
               [EV_CONTEXT_SETUP_RESPONSE] = on_context_while_accepting,
               [EV_CONTEXT_SETUP_FAILURE] = on_context_setup_failure}},
    [ST_SETTING_UP_CONTEXT] = {"awaiting Initial Context Setup Response",
        .timer = MME_TIMER_CONTEXT_SETUP, .give_up = on_no_answer,
        .on = {[EV_CONTEXT_SETUP_RESPONSE] = on_context_set_up,
               [EV_CONTEXT_SETUP_FAILURE] = on_context_setup_failure}},
    [ST_CONNECTED] = {"connected",
        .on = {[EV_PATH_SWITCH_REQUEST] = on_path_switch_request,
               [EV_HANDOVER_REQUIRED] = on_handover_required,
               [EV_STATUS_TRANSFER] = on_status_transfer,
               [EV_ERAB_MODIFICATION_INDICATION] = on_erab_modification_indication}},
    [ST_DETACHING] = {"awaiting Detach Accept", send_detach_request,
        MME_TIMER_T3422, EMM_REPEATS, send_detach_request, finish_detach,
        .on = {[EV_DETACH_ACCEPT] = finish_detach,
               [EV_TAU_REQUEST] = ignore}}, /* 5.5.2.3.5 e */

    /* New tunnels for a connection that the UE already has. Relocation serves S1 handover too. */
    [ST_RELOCATING] = {"awaiting Create Session Response from the new S-GW", relocate_next_pdn,
        MME_TIMER_PEER, .give_up = give_up_relocation,
        .on = {[EV_GATEWAY_ANSWER] = on_pdn_relocated}},
    [ST_SWITCHING_PATH] = {"awaiting Modify Bearer Response for a path switch", switch_path,
        MME_TIMER_PEER, .give_up = on_path_switch_timeout,
        .on = {[EV_GATEWAY_ANSWER] = on_path_switched}},
    [ST_MODIFYING_ERABS] = {"awaiting Modify Bearer Response for an E-RAB modification",
        .timer = MME_TIMER_PEER, .give_up = on_peer_timeout,
        .on = {[EV_GATEWAY_ANSWER] = on_erabs_modified}},

    /* S1 handover: the target's states. The source stays connected until the UE has arrived. */
    [ST_REQUESTING_HANDOVER] = {"awaiting Handover Request Acknowledge", send_handover_request,
        MME_TIMER_HANDOVER, .give_up = on_handover_timeout,
        .on = {[EV_HANDOVER_REQUEST_ACKNOWLEDGE] = on_handover_acknowledged,
               [EV_HANDOVER_FAILURE] = on_handover_failure,
               [EV_SUPERSEDED] = release_target}},
    [ST_CREATING_FORWARDING] = {"awaiting forwarding tunnels", create_forwarding,
        MME_TIMER_PEER, .give_up = skip_forwarding,
        .on = {[EV_GATEWAY_ANSWER] = on_forwarding_created,
               [EV_SUPERSEDED] = release_target}},
    [ST_AWAITING_NOTIFY] = {"awaiting Handover Notify", send_handover_command,
        MME_TIMER_HANDOVER, .give_up = on_handover_timeout,
        .on = {[EV_HANDOVER_NOTIFY] = on_handover_notify,
               [EV_SUPERSEDED] = release_target}},
    [ST_HANDED_OVER] = {"forwarding data to the target",
        .timer = MME_TIMER_HANDOVER_RELEASE, .give_up = release_source},

    [ST_CLEARING] = {"awaiting the gateway's release", clear_at_gateway,
        MME_TIMER_CLEARING, .give_up = on_cleared,
        .on = {[EV_GATEWAY_ANSWER] = on_cleared,
               [EV_RELEASE_REQUEST] = ignore}},
    [ST_RELEASING] = {"awaiting UE Context Release Complete", send_release_command,
        MME_TIMER_RELEASE, .give_up = end_connection,
        .on = {[EV_RELEASE_COMPLETE] = end_connection,
               [EV_ERROR_INDICATION] = end_connection,
               /* These crossed our command. */
               [EV_RELEASE_REQUEST] = ignore,
               [EV_HANDOVER_REQUEST_ACKNOWLEDGE] = ignore,
               [EV_HANDOVER_FAILURE] = end_connection}},
    /* It ends when the shard that took the connection says so, or with its eNB. */
    [ST_FORWARDING] = {"forwarding"},
};
/* clang-format on */

int ignore(void *context)
{
    (void)context;
    return FSM_STAY;
}

static int unexpected(void *context)
{
    struct step *step = context;
    COUNT(step->mme, unexpected_messages);
    log_step(step, DEBUG, "unexpected message while %s", connection_state_name(step));
    return FSM_STAY;
}

static void set_timer(void *context, unsigned timer)
{
    struct step *step = context;
    table_set_timer(tables_of(step), TABLE_CONNECTIONS, step->connection->pooled.handle,
                    step->mme->host.clock->now_ms, timer ? config_of(step)->timer_ms[timer] : 0);
}

static void end(void *context)
{
    struct step *step = context;
    abandon(step);
    tell_forwarder(step->mme, step->connection);
    connection_free(tables_of(step), step->connection);
    step->connection = NULL;
}

/* clang-format off */
static const struct fsm machine = {
    .states = states,
    .otherwise = {
        [EV_ATTACH_REQUEST] = on_attach_request,
        [EV_TAU_REQUEST] = on_tau_request,
        [EV_EXTENDED_SERVICE_REQUEST] = on_extended_service_request,
        [EV_DETACH_REQUEST] = on_detach_request,
        [EV_UNUSABLE_NAS] = ignore,

        [EV_PDN_CONNECTIVITY_REQUEST] = on_pdn_connectivity_request,
        [EV_PDN_DISCONNECT_REQUEST] = on_pdn_disconnect_request,
        [EV_BEARER_RESOURCE_REQUEST] = on_bearer_resource_request,
        [EV_ACTIVATION_ANSWER] = on_task_message,
        [EV_MODIFICATION_ANSWER] = on_task_message,
        [EV_DEACTIVATION_ANSWER] = on_task_message,
        [EV_ESM_STATUS] = on_task_message,
        [EV_ERAB_SETUP_RESPONSE] = on_task_message,
        [EV_ERAB_MODIFY_RESPONSE] = on_task_message,
        [EV_ERAB_RELEASE_RESPONSE] = on_task_message,
        [EV_ERAB_RELEASE_INDICATION] = on_erab_release_indication,

        [EV_ERAB_MODIFICATION_INDICATION] = refuse_erab_modification,
        [EV_PATH_SWITCH_REQUEST] = refuse_path_switch,
        [EV_HANDOVER_REQUIRED] = refuse_handover,
        [EV_HANDOVER_CANCEL] = on_handover_cancel,

        [EV_UE_CAPABILITY] = on_ue_capability,
        [EV_CONTEXT_MODIFICATION_ANSWER] = ignore,
        [EV_RELEASE_REQUEST] = on_release_request,
        [EV_ERROR_INDICATION] = on_error_indication,
        [EV_SUPERSEDED] = on_superseded,
        [EV_FORGOTTEN] = on_forgotten,
    },
    .unexpected = unexpected,
    .set_timer = set_timer,
    .end = end,
};
/* clang-format on */

void connection_dispatch(struct step *step, enum mme_event event)
{
    if (event < MME_MESSAGE_KINDS) {
        step->event = event;
        if (step->mme->stamp)
            step->mme->stamp |= event;
    }
    fsm_dispatch(&machine, &step->connection->fsm, event, step);
    /* An eNB whose first message gets no answer at all sends Reset. */
    if (step->connection && step->connection->fsm.state == ST_NEW)
        connection_follow(step, release_unused(step));
}

void step_expire(const struct fsm *fsm, struct fsm_instance *instance, struct step *step)
{
    if (instance->retransmissions < fsm->states[instance->state].retransmissions)
        COUNT(step->mme, retransmissions);
    else
        COUNT(step->mme, timeouts);
    fsm_expire(fsm, instance, step);
}

void connection_expire(struct step *step)
{
    /* That timer is a pause, not a wait for anyone. */
    if (step->connection->fsm.state == ST_HANDED_OVER)
        fsm_expire(&machine, &step->connection->fsm, step);
    else
        step_expire(&machine, &step->connection->fsm, step);
}

void connection_follow(struct step *step, int next)
{
    fsm_follow(&machine, &step->connection->fsm, next, step);
}

const char *connection_state_name(const struct step *step)
{
    return states[step->connection->fsm.state].name;
}
