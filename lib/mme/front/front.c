#include <stdio.h>
#include <stdlib.h>

#include "lib/mme/front/internal.h"
#include "lib/nas/nas.h"

/* Only a radio capability or a container makes a message longer. */
#define LARGE_PDU 512

struct front *front_create(const struct front_host *host)
{
    struct front *front = calloc(1, sizeof *front + host->max_enbs * sizeof(struct enb));
    if (!front)
        return NULL;
    front->host = *host;
    front->relative_capacity = host->config->relative_capacity;
    front->tai_filters = calloc(host->max_enbs, sizeof *front->tai_filters);
    if (front->tai_filters)
        return front;
    free(front);
    return NULL;
}

void front_destroy(struct front *front)
{
    if (front)
        free(front->tai_filters);
    free(front);
}

const struct mme_counters *front_counters(const struct front *front)
{
    return &front->counters;
}

uint64_t front_enb_count(const struct front *front)
{
    return counter_read(&front->enb_count);
}

const char *enb_describe(const struct enb *enb, char text[ENB_TEXT_SIZE])
{
    char address[IP_TEXT_SIZE];
    char plmn[PLMN_TEXT_SIZE];
    ip_format(&enb->peer.addr, address);
    if (enb->ref)
        snprintf(text, ENB_TEXT_SIZE, "eNB %s-0x%x at %s", plmn_format(enb->id.plmn, plmn),
                 enb->id.id, address);
    else
        snprintf(text, ENB_TEXT_SIZE, "eNB at %s", address);
    return text;
}

void front_admit(struct front *front, uint32_t association)
{
    struct enb *enb = &front->enbs[association];
    if (++enb->generation == 0)
        enb->generation = 1;
    enb->ref = (enb_ref_t)enb->generation << 16 | association;
    front->enb_end = (unsigned)max_size(front->enb_end, association + 1);
    counter_add(&front->enb_count, 1);
    struct mme_input notice = {.kind = MME_INPUT_ENB_UP, .enb = enb->ref};
    front->host.notify_all(front->host.context, &notice,
                           (struct span){(const uint8_t *)&enb->id, sizeof enb->id});
}

void front_retire(struct front *front, struct enb *enb)
{
    if (!enb->ref)
        return;
    struct mme_input notice = {.kind = MME_INPUT_ENB_LOST, .enb = enb->ref};
    front->host.notify_all(front->host.context, &notice, (struct span){0});
    enb->ref = 0;
    counter_set(&front->enb_count, front->enb_count - 1);
}

void front_up(struct front *front, uint32_t association, const struct ip_endpoint *peer,
              uint16_t out_streams)
{
    front->enbs[association].peer = *peer;
    front->enbs[association].out_streams = out_streams;
}

void front_down(struct front *front, uint32_t association, const char *reason)
{
    struct enb *enb = &front->enbs[association];
    char text[ENB_TEXT_SIZE];
    log_info("%s is gone: %s", enb_describe(enb, text), reason);
    front_retire(front, enb);
}

static void transmit(struct front *front, uint32_t association, uint16_t stream, struct span pdu,
                     uint64_t stamp)
{
    if (front->host.send(front->host.context, association, stream, pdu, stamp))
        return;
    /* Losing one message would leave the two ends at odds. A new association starts clean. */
    struct enb *enb = &front->enbs[association];
    char text[ENB_TEXT_SIZE];
    COUNT(front, enb_send_overflows);
    log_info("%s takes no more messages; closing its association", enb_describe(enb, text));
    front_retire(front, enb);
    front->host.abort(front->host.context, association);
}

static struct span encode(struct front *front, const struct s1ap_message *message)
{
    size_t len = s1ap_encode(message, front->encoded, sizeof front->encoded);
    if (len == 0) {
        COUNT(front, encode_failures);
        log_error("cannot encode %s", s1ap_type_name(message->type));
    }
    return (struct span){front->encoded, len};
}

void front_reply(struct front *front, uint32_t association)
{
    struct span pdu = encode(front, &front->reply);
    if (pdu.len > 0)
        transmit(front, association, 0, pdu, front->stamp);
    front->stamp = 0;
}

int front_broadcast(struct front *front)
{
    struct span pdu = encode(front, &front->reply);
    int told = 0;
    for (uint32_t association = 0; pdu.len > 0 && association < front->enb_end; association++) {
        if (front->enbs[association].ref) {
            transmit(front, association, 0, pdu, 0);
            told++;
        }
    }
    return told;
}

/*
 * A short Service Request draws a context setup of many kilobytes, so a crowd of them could overrun
 * the send queue. The capability is optional: without it, the eNB asks the phone.
 */
static struct span without_radio_capability(struct front *front, struct span pdu)
{
    struct s1ap_message *message = &front->received;
    if (!s1ap_usable(s1ap_decode(pdu, message, &front->fragments)) ||
        !S1AP_HAS(message, radio_capability))
        return pdu;
    COUNT(front, radio_capabilities_withheld);
    message->present &= ~S1AP_BIT(radio_capability);
    struct span shorter = encode(front, message);
    return shorter.len > 0 ? shorter : pdu;
}

static void send_for_ue(struct front *front, const struct mme_output *output, struct span pdu)
{
    uint32_t association = enb_association(output->enb);
    const struct enb *enb = &front->enbs[association];
    if (enb->ref != output->enb) {
        COUNT(front, dropped_for_lost_enb);
        return;
    }
    /* One eNB must not be able to overrun another. The handover's timer ends the attempt. */
    if (output->kind == MME_OUTPUT_RELAYED &&
        front->host.congested(front->host.context, association)) {
        COUNT(front, relays_dropped);
        return;
    }
    if (pdu.len > LARGE_PDU && front->host.congested(front->host.context, association))
        pdu = without_radio_capability(front, pdu);
    /* TS 36.412 7: stream 0 is for what concerns no UE, and a connection keeps to one other. */
    unsigned ue_streams = enb->out_streams - 1U;
    uint16_t stream = ue_streams > 0 ? (uint16_t)(1 + output->stream_key % ue_streams) : 0;
    transmit(front, association, stream, pdu, output->stamp);
}

static bool has_any_tai(const struct enb *enb, const struct s1ap_tais *tais)
{
    for (unsigned i = 0; i < enb->tai_count; i++)
        for (unsigned j = 0; j < tais->count; j++)
            if (tai_equal(enb->tais[i], tais->items[j]))
                return true;
    return false;
}

static void page(struct front *front, struct span pdu, uint64_t stamp)
{
    const struct s1ap_tais *tais = &front->received.tais;
    if (!s1ap_usable(s1ap_decode(pdu, &front->received, NULL)))
        return;
    uint64_t wanted = 0;
    for (unsigned i = 0; i < tais->count; i++)
        wanted |= tai_filter_bit(tais->items[i]);
    for (uint32_t association = 0; association < front->enb_end; association++) {
        const struct enb *enb = &front->enbs[association];
        /* Paging is repeated anyway, so it need not be what overruns a slow eNB. */
        if (front->tai_filters[association] & wanted && enb->ref && has_any_tai(enb, tais) &&
            !front->host.congested(front->host.context, association)) {
            transmit(front, association, 0, pdu, stamp);
            stamp = 0;
        }
    }
}

void front_send(struct front *front, const struct mme_output *output, struct span pdu)
{
    if (output->kind == MME_OUTPUT_S1AP || output->kind == MME_OUTPUT_RELAYED)
        send_for_ue(front, output, pdu);
    else if (output->kind == MME_OUTPUT_PAGING)
        page(front, pdu, output->stamp);
    else
        on_worker_overload(front, output->kind == MME_OUTPUT_OVERLOAD_START);
}

/* The shard that has the UE which an InitialUEMessage names. Any will do if it names none of ours.
 */
static void steer_initial(struct front *front, const struct s1ap_peek *peek,
                          struct mme_input *input)
{
    struct nas_identity identity = {0};
    if (!nas_peek_identity(peek->nas_pdu, &identity)) {
        identity.type = NAS_IDENTITY_NONE;
        input->hint = peek->has_s_tmsi ? peek->s_tmsi.m_tmsi : 0;
    } else if (identity.type == NAS_IDENTITY_GUTI &&
               serves_gummei(front->host.config, identity.guti.gummei)) {
        input->hint = identity.guti.m_tmsi;
    }
    input->hint_kind = input->hint ? HINT_M_TMSI : HINT_NEWCOMER;
    if (identity.type == NAS_IDENTITY_IMSI)
        input->shard = (uint16_t)shard_of_imsi(identity.digits);
    else
        input->shard = (uint16_t)shard_of(input->hint ? input->hint : front->next_shard++);
}

static void refuse_in_this_state(struct front *front, uint32_t association)
{
    if (front->enbs[association].ref)
        COUNT(front, unexpected_messages);
    else
        COUNT(front, s1ap_before_setup);
    s1ap_init(&front->reply, S1AP_ERROR_INDICATION);
    S1AP_SET(&front->reply, cause, S1AP_CAUSE_MESSAGE_NOT_COMPATIBLE_WITH_RECEIVER_STATE);
    front_reply(front, association);
}

/* For the messages that are never answered. */
static void note(struct front *front, uint32_t association)
{
    const struct s1ap_message *message = &front->received;
    char text[ENB_TEXT_SIZE];
    if (message->type == S1AP_ERROR_INDICATION)
        COUNT(front, error_indications);
    log_at(S1AP_HAS(message, cause) ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG, "%s: %s: %s",
           enb_describe(&front->enbs[association], text), s1ap_type_name(message->type),
           S1AP_HAS(message, cause) ? s1ap_cause_name(message->cause) : "no cause");
}

static const struct {
    front_handler *handle;
    bool before_setup;
} procedures[S1AP_TYPE_COUNT] = {
    [S1AP_S1_SETUP_REQUEST] = {on_s1_setup_request, true},
    [S1AP_ERROR_INDICATION] = {note, true},
    [S1AP_RESET] = {on_reset, true},
    [S1AP_RESET_ACKNOWLEDGE] = {note},
    [S1AP_ENB_CONFIGURATION_UPDATE] = {on_enb_configuration_update},
    [S1AP_ENB_CONFIGURATION_TRANSFER] = {on_configuration_transfer},
    [S1AP_ENB_DIRECT_INFORMATION_TRANSFER] = {note},
    [S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE] = {note},
    [S1AP_MME_CONFIGURATION_UPDATE_FAILURE] = {note},
};

/* What no worker deals with. */
static void handle_here(struct front *front, uint32_t association, struct span pdu)
{
    const struct s1ap_message *message = &front->received;
    const struct enb *enb = &front->enbs[association];
    char text[ENB_TEXT_SIZE];
    enum s1ap_status status = s1ap_decode(pdu, &front->received, &front->fragments);
    if (status > S1AP_IES_IGNORED) {
        if (status == S1AP_UNKNOWN_PROCEDURE)
            COUNT(front, s1ap_unknown_procedure);
        else
            COUNT(front, s1ap_malformed);
        log_info("%s: S1AP message not understood: %s", enb_describe(enb, text),
                 s1ap_status_name(status));
        if (s1ap_error_reply(message, status, &front->reply))
            front_reply(front, association);
        if (!s1ap_usable(status))
            return;
    }
    if (procedures[message->type].handle && (enb->ref || procedures[message->type].before_setup))
        procedures[message->type].handle(front, association);
    else
        refuse_in_this_state(front, association);
}

bool front_receive(struct front *front, uint32_t association, struct span pdu, uint64_t now_ns)
{
    struct mme_input input = {.received_ns = now_ns, .enb = front->enbs[association].ref};
    struct s1ap_peek peek;
    if (input.enb && s1ap_peek(pdu, &peek)) {
        if (peek.type == S1AP_INITIAL_UE_MESSAGE) {
            steer_initial(front, &peek, &input);
        } else if (peek.has_mme_ue_s1ap_id) {
            input.hint = peek.mme_ue_s1ap_id;
            input.hint_kind = HINT_CONNECTION;
            input.shard = (uint16_t)shard_of(input.hint);
        }
        if (input.hint_kind != HINT_NONE)
            return front->host.post(front->host.context, &input, pdu);
    }
    if (!front->host.can_notify(front->host.context))
        return false;
    front->stamp = stamp_make(now_ns, EV_OTHER);
    handle_here(front, association, pdu);
    return true;
}
