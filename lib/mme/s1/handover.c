/* S1 handover within this MME (TS 23.401 5.5.1.2, TS 36.413 8.4). */
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

void send_preparation_failure(const struct step *source, enum s1ap_cause cause)
{
    log_step(source, INFO, "handover preparation failed: %s", s1ap_cause_name(cause));
    struct s1ap_message *failure = s1ap_begin(source, S1AP_HANDOVER_PREPARATION_FAILURE);
    S1AP_SET(failure, cause, cause);
    s1ap_send(source);
}

static int refuse(const struct step *source, enum s1ap_cause cause)
{
    COUNT(source->mme, handover_failures);
    send_preparation_failure(source, cause);
    return FSM_STAY;
}

int refuse_handover(void *context)
{
    return refuse(context, S1AP_CAUSE_INTERACTION_WITH_OTHER_PROCEDURE);
}

static struct step target_of(struct mme *mme, const struct ue *ue)
{
    return step_for(mme, table_get(mme->host.tables, TABLE_CONNECTIONS, ue->target));
}

void cancel_handover(struct mme *mme, struct ue *ue)
{
    if (!ue->target)
        return;
    COUNT(mme, handover_cancels);
    struct step target = target_of(mme, ue);
    ue->target = 0;
    /* While the S-GW is being changed, the target eNB knows nothing yet. */
    if (target.connection->fsm.state == ST_RELOCATING)
        connection_follow(&target, FSM_END);
    else
        connection_dispatch(&target, EV_SUPERSEDED);
}

int release_target(void *context)
{
    return release(context, S1AP_CAUSE_HANDOVER_CANCELLED);
}

int release_source(void *context)
{
    return release(context, S1AP_CAUSE_SUCCESSFUL_HANDOVER);
}

static bool keep_container(const struct step *target, struct span container)
{
    return container.len <= MAX_RELAYED_BYTES &&
           blob_store(tables_of(target), shard_of_step(target), &target->handover->container,
                      container);
}

static struct span kept_container(const struct step *target)
{
    return blob_load(tables_of(target), &target->handover->container, target->mme->blob);
}

int on_handover_required(void *context)
{
    struct step *source = context;
    struct ue *ue = source->ue;
    const struct s1ap_message *required = source->s1ap;
    /* Each attempt has its own target, so what is left of an earlier one cannot touch this. */
    cancel_handover(source->mme, ue);
    if (required->handover_type != S1AP_INTRA_LTE || required->target.kind != S1AP_TARGET_ENB)
        return refuse(source, S1AP_CAUSE_HO_TARGET_NOT_ALLOWED);
    enb_ref_t enb = enb_by_id(source->mme, required->target.enb);
    if (!enb)
        return refuse(source, S1AP_CAUSE_UNKNOWN_TARGET_ID);
    if (!serves_tai(config_of(source), required->target.tai))
        return refuse(source, S1AP_CAUSE_HO_TARGET_NOT_ALLOWED);
    tasks_abort(source, GATEWAY_HANDOVER_IN_PROGRESS, false);

    struct connection *connection = connection_new(tables_of(source), shard_of_step(source), 0);
    if (!connection)
        return refuse(source, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    connection->enb = enb;
    connection->enb_ue_s1ap_id = NO_ENB_UE_S1AP_ID;
    connection->tai = required->target.tai;
    connection->ecgi = ue->ecgi;
    struct step target = step_for(source->mme, connection);
    if (!handover_begin(&target, ue) || !keep_container(&target, required->container)) {
        connection_follow(&target, FSM_END);
        return refuse(source, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    }
    ue->target = connection->pooled.handle;
    target.handover->is_s1 = target.handover->source_waits = true;
    target.handover->direct_forwarding = S1AP_HAS(required, direct_forwarding);
    target.handover->source_cause = relayed_cause(required->cause);
    connection_follow(&target, relocate_if_due(&target));
    return FSM_STAY;
}

/* 8.4.5: acknowledged even when there is nothing to cancel. */
int on_handover_cancel(void *context)
{
    struct step *source = context;
    s1ap_begin(source, S1AP_HANDOVER_CANCEL_ACKNOWLEDGE);
    s1ap_send(source);
    if (source->ue)
        cancel_handover(source->mme, source->ue);
    return FSM_STAY;
}

int send_handover_request(void *context)
{
    struct step target = moving(context);
    struct handover *handover = target.handover;
    handover->ebis &= target.ue->active;
    if (!handover->ebis)
        return FSM_END;
    struct s1ap_message *request = s1ap_begin(&target, S1AP_HANDOVER_REQUEST);
    S1AP_SET(request, handover_type, S1AP_INTRA_LTE);
    S1AP_SET(request, cause, handover->source_cause);
    S1AP_SET(request, ue_ambr, ue_ambr(&target));
    for_each_ebi (ebi, handover->ebis) {
        struct s1ap_erab *erab = add_erab(request, bearer_of(&target, ebi));
        if (handover->relocated)
            erab->tunnel = tunnels_of(&target, ebi)->sgw_s1u;
    }
    S1AP_SET(request, container, kept_container(&target));
    add_security_capabilities(request, target.ue);
    add_next_hop(&target, request);
    s1ap_send_to(target.mme, MME_OUTPUT_RELAYED, target.connection->enb);
    return FSM_STAY;
}

/* The target has no context to release. Ending it answers the source. */
int on_handover_failure(void *context)
{
    struct step *target = context;
    target->handover->cause = relayed_cause(target->s1ap->cause);
    return FSM_END;
}

int on_handover_timeout(void *context)
{
    struct step *target = context;
    log_step(target, INFO, "gave up %s", connection_state_name(target));
    return release_target(target);
}

int on_handover_acknowledged(void *context)
{
    struct step target = moving(context);
    struct handover *handover = target.handover;
    const struct s1ap_erabs *admitted = &target.s1ap->erabs;
    ebi_set asked = handover->ebis;
    handover->refused = asked & with_dependants(&target, asked & ~erab_ids(admitted));
    handover->ebis = asked & ~handover->refused;
    handover->at_target = asked & erab_ids(admitted);
    /* The id's criticality lets the message through without it, but nothing could follow. */
    if (target.connection->enb_ue_s1ap_id == NO_ENB_UE_S1AP_ID)
        return release_target(context);
    /* 5.5.1.2.2 step 5a: without a default bearer there is no handover. */
    if (!(handover->ebis & target.ue->defaults) || !keep_container(&target, target.s1ap->container))
        return release_target(context);

    bool forwards = false;
    for (unsigned i = 0; i < admitted->count; i++) {
        const struct s1ap_erab *erab = &admitted->items[i];
        if (!(handover->ebis & ebi_bit(erab->id)))
            continue;
        struct handover_tunnels *tunnels = tunnels_of(&target, erab->id);
        const struct bearer *bearer = bearer_of(&target, erab->id);
        tunnels->enb_s1u = bearer ? tunnel_for(erab, bearer) : erab->tunnel;
        tunnels->dl_forwarding = erab->dl_forwarding;
        tunnels->ul_forwarding = erab->ul_forwarding;
        forwards |= erab->dl_forwarding.addr.family || erab->ul_forwarding.addr.family;
    }
    return forwards && !handover->direct_forwarding ? ST_CREATING_FORWARDING : ST_AWAITING_NOTIFY;
}

static bool is_forwarded(const struct handover_tunnels *tunnels)
{
    return tunnels->dl_forwarding.addr.family || tunnels->ul_forwarding.addr.family;
}

static void forget_forwarding(const struct step *target)
{
    for_each_ebi (ebi, target->handover->ebis)
        tunnels_of(target, ebi)->dl_forwarding = tunnels_of(target, ebi)->ul_forwarding =
            (struct fteid){0};
}

/* Losing the packets in flight is better than losing the handover. */
int skip_forwarding(void *context)
{
    struct step *target = context;
    COUNT(target->mme, peer_failures);
    target->connection->awaited.serial = 0;
    forget_forwarding(target);
    return ST_AWAITING_NOTIFY;
}

/* The source's S-GW forwards, also when the S-GW changes (5.5.1.2.2 step 8a allows any). */
int create_forwarding(void *context)
{
    struct step target = moving(context);
    struct gateway_bearer list[MAX_BEARERS];
    struct gateway_message request = gateway_request(target.ue, GATEWAY_CREATE_FORWARDING);
    request.token = await_answer(&target, ASKER_CONNECTION);
    request.bearers = list;
    for_each_ebi (ebi, target.handover->ebis) {
        const struct handover_tunnels *tunnels = tunnels_of(&target, ebi);
        if (is_forwarded(tunnels))
            list[request.bearer_count++] =
                (struct gateway_bearer){.ebi = (uint8_t)ebi,
                                        .dl_forwarding = tunnels->dl_forwarding,
                                        .ul_forwarding = tunnels->ul_forwarding};
    }
    target.handover->forwarding_sgw = target.ue->sgw;
    target.ue->forwarding = target.handover->pooled.handle;
    return gateway_send(target.mme, &request) ? FSM_STAY : skip_forwarding(context);
}

int on_forwarding_created(void *context)
{
    struct step *target = context;
    const struct gateway_message *answer = target->gateway;
    if (answer->result != GATEWAY_ACCEPTED)
        return skip_forwarding(target);
    forget_forwarding(target);
    for (unsigned i = 0; i < answer->bearer_count; i++) {
        const struct gateway_bearer *bearer = &answer->bearers[i];
        if (target->handover->ebis & ebi_bit(bearer->ebi) && bearer->result == GATEWAY_ACCEPTED) {
            tunnels_of(target, bearer->ebi)->dl_forwarding = bearer->dl_forwarding;
            tunnels_of(target, bearer->ebi)->ul_forwarding = bearer->ul_forwarding;
        }
    }
    return ST_AWAITING_NOTIFY;
}

int send_handover_command(void *context)
{
    struct step *target = context;
    struct handover *handover = target->handover;
    struct step source = step_for_ue(target->mme, moving(target).ue);
    handover->source_waits = false;
    struct s1ap_message *command = s1ap_begin(&source, S1AP_HANDOVER_COMMAND);
    S1AP_SET(command, handover_type, S1AP_INTRA_LTE);
    for_each_ebi (ebi, handover->ebis) {
        const struct handover_tunnels *tunnels = tunnels_of(target, ebi);
        if (!is_forwarded(tunnels))
            continue;
        struct s1ap_erab *erab = S1AP_ADD_ERAB(command, erabs, (uint8_t)ebi);
        erab->dl_forwarding = tunnels->dl_forwarding;
        erab->ul_forwarding = tunnels->ul_forwarding;
    }
    add_released_erabs(command, handover->refused, S1AP_CAUSE_HO_FAILURE_IN_TARGET);
    S1AP_SET(command, container, kept_container(target));
    s1ap_send(&source);
    blob_free(tables_of(target), &handover->container);
    return FSM_STAY;
}

/* 8.4.6, 8.4.7 */
int on_status_transfer(void *context)
{
    struct step *source = context;
    struct step target = source->ue->target ? target_of(source->mme, source->ue) : *source;
    if (target.connection->fsm.state != ST_AWAITING_NOTIFY) {
        COUNT(source->mme, unexpected_messages);
        return FSM_STAY;
    }
    struct s1ap_message *transfer = s1ap_begin(&target, S1AP_MME_STATUS_TRANSFER);
    S1AP_SET(transfer, container, source->s1ap->container);
    s1ap_send_to(target.mme, MME_OUTPUT_RELAYED, target.connection->enb);
    return FSM_STAY;
}

/* The UE passes to the target, and the handover's leftovers to the source. */
static void change_places(struct step *target, struct ue *ue)
{
    struct step source = step_for_ue(target->mme, ue);
    source.connection->ue = 0;
    source.connection->secured = false;
    ue->connection = target->connection->pooled.handle;
    ue->target = 0;
    ue->ecgi = target->connection->ecgi;
    target->ue = ue;
    target->connection->ue = ue->pooled.handle;
    target->connection->secured = target->connection->context_ready = true;
    source.connection->handover = target->connection->handover;
    target->connection->handover = 0;
    connection_follow(&source, ST_HANDED_OVER);
}

int on_handover_notify(void *context)
{
    struct step *target = context;
    const struct handover *handover = target->handover;
    struct ue *ue = moving(target).ue;
    COUNT(target->mme, handovers);
    note_location(target->connection, target->s1ap);
    change_places(target, ue);
    commit_relocation(target);
    for_each_ebi (ebi, handover->ebis & ue->active)
        bearer_of(target, ebi)->enb_s1u = tunnels_of(target, ebi)->enb_s1u;
    modify_bearers(target, handover->ebis, unawaited_on(target->connection));
    drop_bearers(target, ue->active & ~handover->ebis);
    release_erabs(target, handover->at_target & ~ue->active, (struct span){0});
    target->handover = NULL;
    return ST_CONNECTED;
}
