/* Both eNBs of an X2 or S1 handover. Clauses are those of TS 36.413. */
#include "bench/load/model/ran_private.h"

/* Of a phone's S1 handovers. Being odd, it falls on both kinds of forwarding. */
#define CANCEL_ONE_IN 15

static bool has_direct_path(const struct ran_ue *ue, uint32_t phone)
{
    return (phone / 2 + ue->s1_handovers) % 2;
}

static bool is_cancelled(const struct ran_ue *ue, uint32_t phone)
{
    return (phone + ue->s1_handovers) % CANCEL_ONE_IN == 0;
}

static enum failure check_container(const struct reception *reception, struct span sent)
{
    return span_equal(reception->message->container, sent) ? FAILURE_NONE : FAILURE_CONTAINER;
}

static void move_phone(struct ran *ran, uint32_t phone, struct ran_connection target)
{
    struct ran_ue *ue = &ran->ues[phone];
    ue->other = ue->serving;
    ue->serving = target;
    ran_place(ran, phone, target.enb);
}

/* 8.4.4. X2 itself does not concern the MME, and is not played. */
void ran_start_x2_handover(struct ran *ran, uint32_t phone)
{
    struct ran_ue *ue = &ran->ues[phone];
    ue->serving.state = CONNECTION_LEFT;
    move_phone(
        ran, phone,
        ran_new_connection(ran, ue, ran_neighbour(ran, ue->serving.enb), CONNECTION_SWITCHING));

    struct s1ap_message *request = ran_compose_located(ran, &ue->serving, S1AP_PATH_SWITCH_REQUEST);
    request->mme_ue_s1ap_id = ue->other.mme_ue_id;
    S1AP_SET(request, security_capabilities, ran_security_capabilities(ran));
    for (uint16_t bearers = phone_bearers(&ran->phones[phone]); bearers;) {
        uint8_t ebi = take_ebi(&bearers);
        S1AP_ADD_ERAB(request, erabs, ebi)->tunnel = ran_tunnel(&ue->serving, ebi, false);
    }
    ran_send(ran, &ue->serving);
}

/* What the target learns from the MME in either kind of handover. */
static enum failure take_context(struct reception *reception, struct ran_tunnels *tunnels,
                                 bool moving)
{
    const struct s1ap_security_context *context = &reception->message->security_context;
    unsigned changes = 0;
    enum failure failure = ran_check_capabilities(reception);
    if (!failure)
        failure = phone_check_next_hop(reception->phone, context->ncc, context->next_hop, moving);
    if (!failure)
        failure = ran_note_tunnels(reception, tunnels, &changes);
    reception->ran->environment.counters.uplink_tunnel_changes += moving ? changes : 0;
    return failure;
}

/* The list of uplink tunnels comes only if the S-GW has changed. */
enum failure ran_on_path_switch_acknowledge(struct reception *reception)
{
    const struct s1ap_message *acknowledge = reception->message;
    reception->connection->state = CONNECTION_OPEN;
    if (acknowledge->released_erabs.count)
        return FAILURE_BEARER;
    for (size_t i = 0; i < acknowledge->erabs.count; i++)
        if (!phone_has_bearer(reception->phone, acknowledge->erabs.items[i].id))
            return FAILURE_BEARER;
    ran_pass(reception, MILESTONE_SETTLED);
    return take_context(reception, &reception->ue->tunnels, true);
}

/* 8.4.1 */
void ran_start_s1_handover(struct ran *ran, uint32_t phone)
{
    struct ran_ue *ue = &ran->ues[phone];
    uint32_t target = ran_neighbour(ran, ue->serving.enb);
    ue->serving.state = CONNECTION_PREPARING;
    ue->other = ran_new_connection(ran, ue, target, CONNECTION_NONE);
    ue->s1_handovers++;

    uint8_t container[RAN_CONTAINER_SIZE];
    struct tai tai = ran_tai(ran, target);
    struct s1ap_global_enb_id id = {tai.plmn, S1AP_ENB_MACRO, ran->config.first_enb_id + target};
    struct s1ap_message *required = ran_compose(ran, &ue->serving, S1AP_HANDOVER_REQUIRED);
    S1AP_SET(required, handover_type, S1AP_INTRA_LTE);
    S1AP_SET(required, cause, S1AP_CAUSE_HANDOVER_DESIRABLE_FOR_RADIO_REASON);
    S1AP_SET(required, target, (struct s1ap_target){S1AP_TARGET_ENB, id, tai});
    S1AP_SET(required, container, ran_source_container(ran, phone, container));
    if (has_direct_path(ue, phone))
        S1AP_SET(required, direct_forwarding, 0);
    ran_send(ran, &ue->serving);
}

static enum failure check_handover_request(struct reception *reception)
{
    struct ran_ue *ue = reception->ue;
    uint32_t phone = reception->event.phone;
    if (ue->serving.state != CONNECTION_PREPARING || ue->other.state != CONNECTION_NONE ||
        !(ue->awaited & MILESTONE_PREPARED) || ue->other.enb != reception->enb ||
        reception->message->handover_type != S1AP_INTRA_LTE)
        return FAILURE_UNEXPECTED_S1AP;

    uint8_t sent[RAN_CONTAINER_SIZE];
    reception->connection = &ue->other;
    ue->target_tunnels = ue->tunnels;
    enum failure failure = ran_check_addressing(reception);
    if (!failure)
        failure = check_container(reception, ran_source_container(reception->ran, phone, sent));
    if (!failure)
        failure = ran_check_erabs(reception);
    return failure ? failure
                   : take_context(reception, &ue->target_tunnels, !is_cancelled(ue, phone));
}

/* 8.4.2. Only the container says which phone is coming. */
enum failure ran_on_handover_request(struct reception *reception)
{
    struct ran *ran = reception->ran;
    const struct s1ap_message *request = reception->message;
    uint32_t phone = ran_phone_in_container(ran, request->container);
    enum failure failure = FAILURE_CONTAINER;
    if (phone != RAN_NO_PHONE) {
        ran_select(reception, phone);
        failure = check_handover_request(reception);
    }
    if (failure) {
        struct ran_connection refused = {.mme_ue_id = request->mme_ue_s1ap_id,
                                         .enb = (uint16_t)reception->enb};
        ran_send_cause(ran, &refused, S1AP_HANDOVER_FAILURE, S1AP_CAUSE_HO_FAILURE_IN_TARGET);
        return failure;
    }

    uint8_t container[RAN_CONTAINER_SIZE];
    struct ran_connection *target = reception->connection;
    target->state = CONNECTION_PREPARED;
    struct s1ap_message *reply = ran_compose(ran, target, S1AP_HANDOVER_REQUEST_ACKNOWLEDGE);
    S1AP_SET(reply, container, ran_target_container(phone, container));
    for (size_t i = 0; i < request->erabs.count; i++) {
        struct s1ap_erab *erab = S1AP_ADD_ERAB(reply, erabs, request->erabs.items[i].id);
        erab->tunnel = ran_tunnel(target, erab->id, false);
        if (!request->erabs.items[i].forwarding_not_possible)
            erab->dl_forwarding = ran_tunnel(target, erab->id, true);
    }
    ran_send(ran, target);
    return FAILURE_NONE;
}

/* The MME chooses how to forward, but directly only if there is a path (TS 23.401 5.5.1.2.1). */
static enum failure check_forwarding(struct reception *reception)
{
    const struct s1ap_erabs *erabs = &reception->message->erabs;
    bool direct = false;
    for (const struct s1ap_erab *erab = erabs->items; erab < erabs->items + erabs->count; erab++) {
        struct fteid offered = ran_tunnel(&reception->ue->other, erab->id, true);
        if (!phone_has_bearer(reception->phone, erab->id))
            return FAILURE_BEARER;
        direct = ip_equal(&erab->dl_forwarding.addr, &offered.addr);
        if (direct ? erab->dl_forwarding.teid != offered.teid ||
                         !has_direct_path(reception->ue, reception->event.phone)
                   : erab->dl_forwarding.teid == 0 || erab->dl_forwarding.addr.family == IP_NONE)
            return FAILURE_TUNNEL;
    }
    struct phone_counters *counters = &reception->ran->environment.counters;
    counters->direct_forwardings += direct;
    counters->indirect_forwardings += erabs->count && !direct;
    return reception->message->released_erabs.count ? FAILURE_BEARER : FAILURE_NONE;
}

enum failure ran_on_handover_command(struct reception *reception)
{
    struct ran *ran = reception->ran;
    struct ran_ue *ue = reception->ue;
    uint32_t phone = reception->event.phone;
    if (ue->other.state != CONNECTION_PREPARED || !(ue->awaited & MILESTONE_PREPARED))
        return FAILURE_UNEXPECTED_S1AP;
    uint8_t container[RAN_CONTAINER_SIZE];
    enum failure failure = check_container(reception, ran_target_container(phone, container));
    if (!failure)
        failure = check_forwarding(reception);
    if (failure)
        return failure;

    ran_pass(reception, MILESTONE_PREPARED);
    if (is_cancelled(ue, phone)) {
        ran_send_cause(ran, &ue->serving, S1AP_HANDOVER_CANCEL, S1AP_CAUSE_HANDOVER_CANCELLED);
        return FAILURE_NONE;
    }
    ue->serving.state = CONNECTION_LEFT;
    struct s1ap_message *status = ran_compose(ran, &ue->serving, S1AP_ENB_STATUS_TRANSFER);
    S1AP_SET(status, container, ran_status_container(ran, phone, container));
    ran_send(ran, &ue->serving);
    return FAILURE_NONE;
}

/* 8.4.7, and then the phone arrives (8.4.3). */
enum failure ran_on_status_transfer(struct reception *reception)
{
    struct ran *ran = reception->ran;
    struct ran_ue *ue = reception->ue;
    uint32_t phone = reception->event.phone;
    if (ue->serving.state != CONNECTION_LEFT)
        return FAILURE_UNEXPECTED_S1AP;
    uint8_t sent[RAN_CONTAINER_SIZE];
    enum failure failure = check_container(reception, ran_status_container(ran, phone, sent));
    if (failure)
        return failure;

    ue->other.state = CONNECTION_OPEN;
    ue->tunnels = ue->target_tunnels;
    move_phone(ran, phone, ue->other);
    ran_compose_located(ran, &ue->serving, S1AP_HANDOVER_NOTIFY);
    ran_send(ran, &ue->serving);
    ran_pass(reception, MILESTONE_SETTLED);
    return FAILURE_NONE;
}

/* 8.4.5 */
enum failure ran_on_cancel_acknowledge(struct reception *reception)
{
    if (reception->ue->awaited & MILESTONE_PREPARED)
        return FAILURE_UNEXPECTED_S1AP;
    reception->connection->state = CONNECTION_OPEN;
    reception->ran->environment.counters.cancelled_handovers++;
    ran_pass(reception, MILESTONE_SETTLED);
    return FAILURE_NONE;
}

enum failure ran_on_handover_failure(struct reception *reception)
{
    /* The MME has no connection at a target that it has refused. */
    if (reception->connection->state == CONNECTION_SWITCHING)
        reception->connection->state = CONNECTION_CLOSING;
    return FAILURE_HANDOVER_REJECT;
}
