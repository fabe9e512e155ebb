#include <stdio.h>
#include <stdlib.h>

#include "lib/mme/front_internal.h"
#include "lib/nas/nas.h"

struct front *front_create(const struct front_host *host)
{
    struct front *front = calloc(1, sizeof *front + host->max_enbs * sizeof(struct enb));
    if (front)
        front->host = *host;
    return front;
}

void front_destroy(struct front *front)
{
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

void front_retire(struct front *front, struct enb *enb)
{
    if (!enb->ref)
        return;
    struct mme_input notice = {.kind = MME_INPUT_ENB_LOST, .enb = enb->ref};
    front->host.notify_all(front->host.context, &notice);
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

void front_reply(struct front *front, uint32_t association)
{
    size_t len = s1ap_encode(&front->reply, front->encoded, sizeof front->encoded);
    if (len == 0) {
        COUNT(front, encode_failures);
        log_error("cannot encode %s", s1ap_type_name(front->reply.type));
        return;
    }
    transmit(front, association, 0, (struct span){front->encoded, len}, front->stamp);
}

void front_send(struct front *front, const struct mme_output *output, struct span pdu)
{
    const struct enb *enb = &front->enbs[enb_association(output->enb)];
    if (enb->ref != output->enb) {
        COUNT(front, dropped_for_lost_enb);
        return;
    }
    /* TS 36.412 7: stream 0 is for what concerns no UE, and a connection keeps to one other. */
    unsigned ue_streams = enb->out_streams - 1U;
    uint16_t stream = ue_streams > 0 ? (uint16_t)(1 + output->mme_ue_s1ap_id % ue_streams) : 0;
    transmit(front, enb_association(output->enb), stream, pdu, output->stamp);
}

/* The shard that has the UE which an InitialUEMessage names. Any will do if it names none of ours.
 */
static unsigned initial_shard(struct front *front, const struct s1ap_peek *peek)
{
    struct nas_identity identity;
    if (nas_peek_identity(peek->nas_pdu, &identity)) {
        if (identity.type == NAS_IDENTITY_IMSI)
            return shard_of_imsi(identity.digits);
        if (identity.type == NAS_IDENTITY_GUTI && identity.guti.m_tmsi != 0 &&
            serves_gummei(front->host.config, identity.guti.gummei))
            return shard_of(identity.guti.m_tmsi);
    } else if (peek->has_s_tmsi) {
        return shard_of(peek->s_tmsi.m_tmsi);
    }
    return shard_of(front->next_shard++);
}

static void refuse_in_this_state(struct front *front, uint32_t association)
{
    s1ap_init(&front->reply, S1AP_ERROR_INDICATION);
    S1AP_SET(&front->reply, cause, S1AP_CAUSE_MESSAGE_NOT_COMPATIBLE_WITH_RECEIVER_STATE);
    front_reply(front, association);
}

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
    if (message->type == S1AP_S1_SETUP_REQUEST) {
        front->stamp |= EV_S1_SETUP_REQUEST;
        on_s1_setup_request(front, association);
    } else if (message->type == S1AP_ERROR_INDICATION) {
        COUNT(front, error_indications);
        log_info("%s: Error Indication: %s", enb_describe(enb, text),
                 S1AP_HAS(message, cause) ? s1ap_cause_name(message->cause) : "no cause");
    } else {
        if (enb->ref)
            COUNT(front, unexpected_messages);
        else
            COUNT(front, s1ap_before_setup);
        refuse_in_this_state(front, association);
    }
}

bool front_receive(struct front *front, uint32_t association, struct span pdu, uint64_t now_ns)
{
    struct mme_input input = {.received_ns = now_ns, .enb = front->enbs[association].ref};
    struct s1ap_peek peek;
    if (input.enb && s1ap_peek(pdu, &peek)) {
        bool initial = peek.type == S1AP_INITIAL_UE_MESSAGE;
        if (initial || peek.has_mme_ue_s1ap_id) {
            input.shard =
                (uint16_t)(initial ? initial_shard(front, &peek) : shard_of(peek.mme_ue_s1ap_id));
            return front->host.post(front->host.context, &input, pdu);
        }
    }
    if (!front->host.can_notify(front->host.context))
        return false;
    front->stamp = stamp_make(now_ns, EV_OTHER);
    handle_here(front, association, pdu);
    return true;
}
