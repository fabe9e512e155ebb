/* Reset, MME Configuration Update, overload and configuration transfer (TS 36.413 8.7, 8.15). */
#include "lib/mme/front/internal.h"

static void reset_interface(struct front *front, uint32_t association)
{
    if (!front->enbs[association].ref)
        return;
    front_retire(front, &front->enbs[association]);
    front_admit(front, association);
}

static void reset_connections(struct front *front, enb_ref_t enb,
                              const struct s1ap_connections *list)
{
    uint32_t enb_ids[S1AP_MAX_CONNECTIONS];
    size_t enb_id_count = 0;
    for (unsigned i = 0; i < list->count; i++) {
        const struct s1ap_connection *item = &list->items[i];
        struct mme_input input = {.kind = MME_INPUT_FORGET, .enb = enb};
        if (item->has_mme_ue_s1ap_id) {
            input.shard = (uint16_t)shard_of(item->mme_ue_s1ap_id);
            front->host.post(
                front->host.context, &input,
                (struct span){(const uint8_t *)&item->mme_ue_s1ap_id, sizeof(uint32_t)});
        } else if (item->has_enb_ue_s1ap_id) {
            enb_ids[enb_id_count++] = item->enb_ue_s1ap_id;
        }
    }
    if (enb_id_count > 0)
        front->host.notify_all(
            front->host.context, &(struct mme_input){.kind = MME_INPUT_FORGET_ALL, .enb = enb},
            (struct span){(const uint8_t *)enb_ids, enb_id_count * sizeof(uint32_t)});
}

/* 8.7.1.2.2. Always acknowledged: an eNB that waits for that serves nobody. */
void on_reset(struct front *front, uint32_t association)
{
    const struct s1ap_message *reset = &front->received;
    const struct enb *enb = &front->enbs[association];
    char text[ENB_TEXT_SIZE];
    COUNT(front, resets);
    log_info("%s resets %s: %s", enb_describe(enb, text),
             reset->connections.count ? "some connections" : "the interface",
             s1ap_cause_name(reset->cause));
    if (reset->connections.count == 0)
        reset_interface(front, association);
    else if (enb->ref)
        reset_connections(front, enb->ref, &reset->connections);

    s1ap_init(&front->reply, S1AP_RESET_ACKNOWLEDGE);
    if (reset->connections.count > 0)
        S1AP_SET(&front->reply, connections, reset->connections);
    s1ap_add_findings(&front->reply, reset);
    front_reply(front, association);
}

int front_reset_enb(struct front *front, uint32_t enb_id)
{
    if (!front->host.can_notify(front->host.context))
        return -1;
    int told = 0;
    for (uint32_t association = 0; association < front->enb_end; association++) {
        if (!front->enbs[association].ref || front->enbs[association].id.id != enb_id)
            continue;
        COUNT(front, resets);
        reset_interface(front, association);
        s1ap_init(&front->reply, S1AP_RESET);
        S1AP_SET(&front->reply, cause, S1AP_CAUSE_OM_INTERVENTION);
        S1AP_PUT(&front->reply, connections)->count = 0;
        front->stamp = 0;
        front_reply(front, association);
        told++;
    }
    return told;
}

int front_set_capacity(struct front *front, uint8_t relative_capacity)
{
    front->relative_capacity = relative_capacity;
    s1ap_init(&front->reply, S1AP_MME_CONFIGURATION_UPDATE);
    S1AP_SET(&front->reply, relative_capacity, relative_capacity);
    return front_broadcast(front);
}

/* 8.15, 8.16: this is how two eNBs learn each other's address for X2. */
void on_configuration_transfer(struct front *front, uint32_t source)
{
    const struct s1ap_message *transfer = &front->received;
    bool endc = !S1AP_HAS(transfer, son_transfer);
    if (endc && !S1AP_HAS(transfer, endc_son_transfer))
        return;
    const struct s1ap_target *target =
        endc ? &transfer->endc_son_transfer.target : &transfer->son_transfer.target;
    for (uint32_t association = 0; association < front->enb_end; association++) {
        const struct enb *enb = &front->enbs[association];
        /* One eNB must not be able to overrun another's association. */
        if (!enb->ref || target->kind != S1AP_TARGET_ENB || !s1ap_enb_equal(enb->id, target->enb) ||
            front->host.congested(front->host.context, association))
            continue;
        COUNT(front, configuration_transfers);
        s1ap_init(&front->reply, S1AP_MME_CONFIGURATION_TRANSFER);
        if (endc)
            S1AP_SET(&front->reply, endc_son_transfer, transfer->endc_son_transfer);
        else
            S1AP_SET(&front->reply, son_transfer, transfer->son_transfer);
        front_reply(front, association);
        return;
    }
    char text[ENB_TEXT_SIZE];
    log_info("%s: eNB Configuration Transfer dropped: its target is not reachable",
             enb_describe(&front->enbs[source], text));
}

/* 8.7.6: the same requests that the workers refuse, the eNBs then need not send. */
void init_overload_start(struct s1ap_message *message)
{
    s1ap_init(message, S1AP_OVERLOAD_START);
    S1AP_SET(message, overload_action, S1AP_PERMIT_HIGH_PRIORITY_AND_MT);
    S1AP_SET(message, traffic_reduction, 50);
}

void on_worker_overload(struct front *front, bool started)
{
    if (started && front->overloaded_workers++ == 0) {
        COUNT(front, overloads);
        log_warn("overloaded: new requests are refused, so that those under way can finish");
        init_overload_start(&front->reply);
        front_broadcast(front);
    } else if (!started && --front->overloaded_workers == 0) {
        log_warn("no longer overloaded");
        s1ap_init(&front->reply, S1AP_OVERLOAD_STOP);
        front_broadcast(front);
    }
}
