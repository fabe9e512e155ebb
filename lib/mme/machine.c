/* The state machine of an S1 connection: every state, event and timer, in one table. */
#include "lib/mme/actions.h"

_Static_assert(MME_EVENT_COUNT <= FSM_MAX_EVENTS, "the engine's rows are too short");

static int ignore(void *context)
{
    (void)context;
    return FSM_STAY;
}

/* TS 24.301 5.4.2.7, 5.4.3.7, 5.4.4.6, 5.5.1.2.7: four repeats, then the procedure is aborted. */
#define EMM_REPEATS 4
/* 6.6.1.2.6 */
#define ESM_INFORMATION_REPEATS 2

static const struct fsm_state states[CONNECTION_STATE_COUNT] = {
    [ST_NEW] =
        {
            .name = "new",
            /* The first message always leads elsewhere; this only makes sure. */
            .timer = MME_TIMER_RELEASE,
            .give_up = release_unused,
            .on =
                {
                    [EV_SERVICE_REQUEST] = on_service_request,
                    [EV_TAU_REQUEST] = on_initial_tau_request,
                    [EV_UNUSABLE_NAS] = release_unused,
                },
        },
    [ST_IDENTIFYING] =
        {
            .name = "awaiting Identity Response",
            .enter = send_identity_request,
            .timer = MME_TIMER_T3470,
            .retransmissions = EMM_REPEATS,
            .retransmit = send_identity_request,
            .give_up = on_no_answer,
            .on = {[EV_IDENTITY_RESPONSE] = on_identity_response},
        },
    [ST_FETCHING_VECTOR] =
        {
            .name = "awaiting a vector from the HSS",
            .enter = request_vector,
            .timer = MME_TIMER_PEER,
            .give_up = on_peer_timeout,
            .on = {[EV_HSS_ANSWER] = on_vector},
        },
    [ST_AUTHENTICATING] =
        {
            .name = "awaiting Authentication Response",
            .enter = send_authentication_request,
            .timer = MME_TIMER_T3460,
            .retransmissions = EMM_REPEATS,
            .retransmit = send_authentication_request,
            .give_up = on_no_answer,
            .on =
                {
                    [EV_AUTHENTICATION_RESPONSE] = on_authentication_response,
                    [EV_AUTHENTICATION_FAILURE] = on_authentication_failure,
                },
        },
    [ST_SECURING] =
        {
            .name = "awaiting Security Mode Complete",
            .enter = start_security_mode,
            .timer = MME_TIMER_T3460,
            .retransmissions = EMM_REPEATS,
            .retransmit = send_security_mode_command,
            .give_up = on_no_answer,
            .on =
                {
                    [EV_SECURITY_MODE_COMPLETE] = on_security_mode_complete,
                    [EV_SECURITY_MODE_REJECT] = on_security_mode_reject,
                },
        },
    [ST_AWAITING_ESM_INFORMATION] =
        {
            .name = "awaiting ESM Information Response",
            .enter = send_esm_information_request,
            .timer = MME_TIMER_T3489,
            .retransmissions = ESM_INFORMATION_REPEATS,
            .retransmit = send_esm_information_request,
            .give_up = on_no_esm_information,
            .on = {[EV_ESM_INFORMATION_RESPONSE] = on_esm_information_response},
        },
    [ST_UPDATING_LOCATION] =
        {
            .name = "awaiting the subscription from the HSS",
            .enter = update_location,
            .timer = MME_TIMER_PEER,
            .give_up = on_peer_timeout,
            .on = {[EV_HSS_ANSWER] = on_subscription},
        },
    [ST_CREATING_SESSION] =
        {
            .name = "awaiting Create Session Response",
            .timer = MME_TIMER_PEER,
            .give_up = on_peer_timeout,
            .on = {[EV_GATEWAY_ANSWER] = on_session_created},
        },
    [ST_ACCEPTING_ATTACH] =
        {
            .name = "awaiting Attach Complete",
            .enter = send_attach_accept,
            .timer = MME_TIMER_T3450,
            .retransmissions = EMM_REPEATS,
            .retransmit = repeat_attach_accept,
            .give_up = on_no_answer,
            .on =
                {
                    [EV_ATTACH_REQUEST] = on_attach_request_after_accept,
                    [EV_ATTACH_COMPLETE] = on_attach_complete,
                    [EV_CONTEXT_SETUP_RESPONSE] = on_context_during_attach,
                    [EV_CONTEXT_SETUP_FAILURE] = on_context_setup_failure,
                },
        },
    [ST_SETTING_UP_CONTEXT] =
        {
            .name = "awaiting Initial Context Setup Response",
            .timer = MME_TIMER_CONTEXT_SETUP,
            .give_up = on_no_answer,
            .on =
                {
                    [EV_CONTEXT_SETUP_RESPONSE] = on_context_set_up,
                    [EV_CONTEXT_SETUP_FAILURE] = on_context_setup_failure,
                },
        },
    [ST_MODIFYING_BEARER] =
        {
            .name = "awaiting Modify Bearer Response",
            .enter = modify_bearer,
            .timer = MME_TIMER_PEER,
            .give_up = on_peer_timeout,
            .on = {[EV_GATEWAY_ANSWER] = on_bearer_modified},
        },
    [ST_CONNECTED] =
        {
            .name = "connected",
        },
    [ST_RELEASING] =
        {
            .name = "awaiting UE Context Release Complete",
            .enter = send_release_command,
            .timer = MME_TIMER_RELEASE,
            .give_up = end_connection,
            .on =
                {
                    [EV_RELEASE_COMPLETE] = end_connection,
                    [EV_RELEASE_REQUEST] = ignore, /* it crossed our command */
                    [EV_ERROR_INDICATION] = end_connection,
                },
        },
    /* It ends when the shard that took the connection says so, or with its eNB. */
    [ST_FORWARDING] =
        {
            .name = "forwarding",
        },
};

static int unexpected(void *context)
{
    struct step *step = context;
    COUNT(step->mme, unexpected_messages);
    log_step(step, DEBUG, "unexpected message while %s", step_state_name(step));
    /* An eNB that is left with no answer at all sends Reset. */
    return step->connection->fsm.state == ST_NEW ? release_unused(step) : FSM_STAY;
}

static void set_timer(void *context, unsigned timer)
{
    struct step *step = context;
    uint32_t delay_ms = timer == MME_TIMER_NONE ? 0 : config_of(step)->timer_ms[timer];
    connection_set_timer(tables_of(step), step->connection, step->mme->host.clock->now_ms,
                         delay_ms);
}

static void end(void *context)
{
    struct step *step = context;
    unbind_ue(step);
    procedure_end(step);
    tell_forwarder(step->mme, step->connection);
    connection_free(tables_of(step), step->connection);
}

static const struct fsm machine = {
    .states = states,
    .otherwise =
        {
            [EV_ATTACH_REQUEST] = on_attach_request,
            [EV_TAU_REQUEST] = on_tau_request,
            [EV_DETACH_REQUEST] = on_detach_request,
            [EV_UE_CAPABILITY] = on_ue_capability,
            [EV_RELEASE_REQUEST] = on_release_request,
            [EV_ERROR_INDICATION] = on_error_indication,
            [EV_UNUSABLE_NAS] = ignore,
            [EV_SUPERSEDED] = on_superseded,
            [EV_ENB_LOST] = end_connection,
        },
    .unexpected = unexpected,
    .set_timer = set_timer,
    .end = end,
};

struct step step_for(struct mme *mme, struct connection *connection)
{
    struct tables *tables = mme->host.tables;
    return (struct step){
        .mme = mme,
        .connection = connection,
        .ue = connection->ue ? ue_get(tables, connection->ue) : NULL,
        .procedure = connection->procedure ? procedure_get(tables, connection->procedure) : NULL,
    };
}

void step_dispatch(struct step *step, enum mme_event event)
{
    if (event < MME_MESSAGE_KINDS && step->mme->stamp)
        step->mme->stamp |= event;
    fsm_dispatch(&machine, &step->connection->fsm, event, step);
}

void step_expire(struct step *step)
{
    struct fsm_instance *instance = &step->connection->fsm;
    if (instance->retransmissions < states[instance->state].retransmissions)
        COUNT(step->mme, retransmissions);
    else
        COUNT(step->mme, timeouts);
    fsm_expire(&machine, instance, step);
}

void step_follow(struct step *step, int next)
{
    fsm_follow(&machine, &step->connection->fsm, next, step);
}

const char *step_state_name(const struct step *step)
{
    return states[step->connection->fsm.state].name;
}
