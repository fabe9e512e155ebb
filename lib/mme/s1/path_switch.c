/*
 * New downlink tunnels for a connected UE: X2 handover (TS 23.401 5.5.1.1), and the E-RAB
 * Modification Indication of dual connectivity (5.4.7).
 */
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

static void send_switch_failure(const struct step *step, enb_ref_t enb, uint32_t enb_ue_s1ap_id,
                                enum s1ap_cause cause)
{
    COUNT(step->mme, path_switch_failures);
    log_step(step, INFO, "path switch failed: %s", s1ap_cause_name(cause));
    struct s1ap_message *failure = s1ap_begin(step, S1AP_PATH_SWITCH_REQUEST_FAILURE);
    S1AP_SET(failure, enb_ue_s1ap_id, enb_ue_s1ap_id);
    S1AP_SET(failure, cause, cause);
    s1ap_send_to(step->mme, MME_OUTPUT_S1AP, enb);
}

static int refuse(const struct step *step, enum s1ap_cause cause)
{
    send_switch_failure(step, step->input->enb, step->s1ap->enb_ue_s1ap_id, cause);
    return FSM_STAY;
}

int refuse_path_switch(void *context)
{
    return refuse(context, S1AP_CAUSE_MESSAGE_NOT_COMPATIBLE_WITH_RECEIVER_STATE);
}

static bool has_repeated_id(const struct s1ap_erabs *erabs)
{
    unsigned seen = 0;
    for (unsigned i = 0; i < erabs->count; i++) {
        unsigned bit = 1U << erabs->items[i].id % 32;
        if (seen & bit)
            return true;
        seen |= bit;
    }
    return false;
}

/* The source eNB lets go by itself, over X2, so the connection simply moves. */
static void move_connection(struct step *step)
{
    struct connection *connection = step->connection;
    tell_forwarder(step->mme, connection);
    connection_take_own_id(tables_of(step), connection);
    connection->enb = step->input->enb;
    connection->enb_ue_s1ap_id = step->s1ap->enb_ue_s1ap_id;
    note_enb_ue_s1ap_id(step->mme, connection);
    note_location(connection, step->s1ap);
    step->ue->ecgi = connection->ecgi;
}

int on_path_switch_request(void *context)
{
    struct step *step = context;
    struct ue *ue = step->ue;
    const struct s1ap_message *request = step->s1ap;
    /* TS 36.413 8.4.4.4, 8.4.4.3 */
    if (has_repeated_id(&request->erabs))
        return refuse(step, S1AP_CAUSE_MULTIPLE_ERAB_ID_INSTANCES);
    if (!(erab_ids(&request->erabs) & ue->active & ue->defaults))
        return refuse(step, S1AP_CAUSE_UNKNOWN_ERAB_ID);
    /* A forwarded request can arrive after the news that its eNB is gone. */
    if (enb_is_lost(step->mme, step->input->enb))
        return FSM_STAY;
    cancel_handover(step->mme, ue);
    tasks_abort(&(struct step){step->mme, .ue = ue}, GATEWAY_HANDOVER_IN_PROGRESS, false);
    if (!handover_begin(step, ue))
        return refuse(step, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    move_connection(step);

    struct handover *handover = step->handover;
    drop_bearers(step, ue->active & ~take_enb_tunnels(step, &request->erabs, ue->active));
    handover->ebis = ue->active;
    handover->refused = erab_ids(&request->erabs) & ~ue->active;
    /* TS 33.401 7.2.4.2.2: ours stand, and the eNB is given them if its own differ. */
    struct s1ap_message *ours = &step->mme->reply;
    add_security_capabilities(ours, ue);
    handover->capabilities_differ =
        !S1AP_HAS(request, security_capabilities) ||
        memcmp(&request->security_capabilities, &ours->security_capabilities,
               sizeof ours->security_capabilities) != 0;
    if (handover->capabilities_differ)
        log_step(step, WARN, "the target eNB has other security capabilities for it than we do");
    return relocate_if_due(step);
}

static int acknowledge_switch(struct step *step)
{
    const struct handover *handover = step->handover;
    COUNT(step->mme, path_switches);
    struct s1ap_message *ack = s1ap_begin(step, S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE);
    S1AP_SET(ack, ue_ambr, ue_ambr(step));
    if (handover->relocated)
        for_each_ebi (ebi, step->ue->active)
            add_erab(ack, bearer_of(step, ebi));
    add_released_erabs(ack, handover->refused, S1AP_CAUSE_NORMAL_RELEASE);
    add_next_hop(step, ack);
    if (handover->capabilities_differ)
        add_security_capabilities(ack, step->ue);
    s1ap_send(step);
    handover_end(step);
    return ST_CONNECTED;
}

int on_path_switch_timeout(void *context)
{
    struct step *step = context;
    send_switch_failure(step, step->connection->enb, step->connection->enb_ue_s1ap_id,
                        S1AP_CAUSE_HO_FAILURE_IN_TARGET);
    return release(step, S1AP_CAUSE_HO_FAILURE_IN_TARGET);
}

static bool request_tunnels(struct step *step)
{
    struct handover *handover = step->handover;
    /* TS 23.401 5.4.7: all the bearers of each PDN, since a gateway may drop those left out. */
    ebi_set pdns = 0;
    for_each_ebi (ebi, handover->ebis & step->ue->active)
        pdns |= ebi_bit(bearer_of(step, ebi)->linked_ebi);
    handover->answers_due = (uint8_t)modify_bearers(step, with_dependants(step, pdns),
                                                    await_answer(step, ASKER_CONNECTION));
    return handover->answers_due > 0;
}

int switch_path(void *context)
{
    struct step *step = context;
    if (!step->handover->relocated)
        return request_tunnels(step) ? FSM_STAY : on_path_switch_timeout(step);
    commit_relocation(step);
    return acknowledge_switch(step);
}

/* Takes one PDN's answer. True once all have come. A PDN that cannot follow the UE is given up. */
static bool take_answer(struct step *step)
{
    const struct gateway_message *answer = step->gateway;
    if (answer->result == GATEWAY_CONTEXT_NOT_FOUND)
        lose_bearers(step, ebi_bit(answer->ebi));
    if (answer->result != GATEWAY_ACCEPTED) {
        COUNT(step->mme, peer_failures);
        step->handover->failed |= with_dependants(step, ebi_bit(answer->ebi));
    }
    return step->handover->answers_due == 0;
}

int on_path_switched(void *context)
{
    struct step *step = context;
    struct handover *handover = step->handover;
    if (!take_answer(step))
        return FSM_STAY;
    if (!(step->ue->active & ~handover->failed))
        return on_path_switch_timeout(step);
    handover->refused |= drop_bearers(step, handover->failed);
    return acknowledge_switch(step);
}

static void confirm(const struct step *step, ebi_set modified, ebi_set failed,
                    enum s1ap_cause cause)
{
    struct s1ap_message *confirmation = s1ap_begin(step, S1AP_ERAB_MODIFICATION_CONFIRM);
    for_each_ebi (ebi, modified)
        S1AP_ADD_ERAB(confirmation, erabs, (uint8_t)ebi);
    for_each_ebi (ebi, failed)
        S1AP_ADD_ERAB(confirmation, failed_erabs, (uint8_t)ebi)->cause = cause;
    s1ap_send(step);
}

int refuse_erab_modification(void *context)
{
    struct step *step = context;
    confirm(step, 0, erab_ids(&step->s1ap->erabs), S1AP_CAUSE_INTERACTION_WITH_OTHER_PROCEDURE);
    return FSM_STAY;
}

int on_erab_modification_indication(void *context)
{
    struct step *step = context;
    const struct s1ap_erabs *erabs = &step->s1ap->erabs;
    /* TS 36.413 8.2.4.4 */
    if (has_repeated_id(erabs))
        return release(step, S1AP_CAUSE_MULTIPLE_ERAB_ID_INSTANCES);
    if (step->ue->target || !handover_begin(step, step->ue))
        return refuse_erab_modification(step);
    struct handover *handover = step->handover;
    handover->ebis = take_enb_tunnels(step, erabs, step->ue->active);
    handover->refused = erab_ids(erabs) & ~handover->ebis;
    if (request_tunnels(step))
        return ST_MODIFYING_ERABS;
    confirm(step, 0, erab_ids(erabs), S1AP_CAUSE_UNKNOWN_ERAB_ID);
    handover_end(step);
    return FSM_STAY;
}

int on_erabs_modified(void *context)
{
    struct step *step = context;
    const struct handover *handover = step->handover;
    if (!take_answer(step))
        return FSM_STAY;
    COUNT(step->mme, erab_modifications);
    ebi_set modified = handover->ebis & step->ue->active & ~handover->failed;
    confirm(step, modified, (handover->ebis & ~modified) | handover->refused,
            S1AP_CAUSE_TRANSPORT_RESOURCE_UNAVAILABLE);
    handover_end(step);
    return ST_CONNECTED;
}
