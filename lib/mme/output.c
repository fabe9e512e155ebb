/* What a step sends to the eNB, the phone and the log. */
#include <stdarg.h>
#include <stdio.h>

#include "lib/mme/step.h"

struct s1ap_message *s1ap_begin(const struct step *step, enum s1ap_type type)
{
    struct s1ap_message *message = &step->mme->reply;
    s1ap_init(message, type);
    S1AP_SET(message, mme_ue_s1ap_id, step->connection->mme_ue_s1ap_id);
    if (step->connection->enb_ue_s1ap_id != NO_ENB_UE_S1AP_ID)
        S1AP_SET(message, enb_ue_s1ap_id, step->connection->enb_ue_s1ap_id);
    return message;
}

void s1ap_send_to(struct mme *mme, enum mme_output_kind kind, enb_ref_t enb)
{
    const struct s1ap_message *message = &mme->reply;
    size_t len = s1ap_encode(message, mme->encoded, sizeof mme->encoded);
    mme->sealed_len = 0;
    if (len == 0) {
        COUNT(mme, encode_failures);
        log_error("cannot encode %s", s1ap_type_name(message->type));
        return;
    }
    struct mme_output output = {
        .stamp = mme->stamp,
        .enb = enb,
        .stream_key = S1AP_HAS(message, mme_ue_s1ap_id) ? (uint16_t)message->mme_ue_s1ap_id : 0,
        .kind = kind,
    };
    mme->stamp = 0;
    mme->host.send(mme->host.context, &output, (struct span){mme->encoded, len});
}

void s1ap_send(const struct step *step)
{
    s1ap_send_to(step->mme, MME_OUTPUT_S1AP, step->connection->enb);
}

struct span nas_seal_with(const struct step *step, const struct nas_message *message,
                          struct nas_security *security, enum nas_header_type header)
{
    struct mme *mme = step->mme;
    uint8_t *pdu = mme->sealed + mme->sealed_len;
    size_t room = min_size(sizeof mme->sealed - mme->sealed_len, NAS_MAX_PDU);
    size_t headroom = header == NAS_HEADER_PLAIN ? 0 : NAS_HEADER_LEN;
    size_t len = room > headroom ? nas_encode(message, pdu + headroom, room - headroom) : 0;
    if (len == 0 || (headroom && nas_security_protect(mme->crypto, security, LINK_DOWNLINK, header,
                                                      pdu, headroom + len) != NAS_SECURITY_OK)) {
        COUNT(mme, encode_failures);
        log_step(step, ERROR, "cannot encode %s", nas_type_name(message->type));
        return (struct span){0};
    }
    mme->sealed_len += headroom + len;
    return (struct span){pdu, headroom + len};
}

struct span nas_seal(const struct step *step, const struct nas_message *message)
{
    return nas_seal_with(step, message, step_security(step),
                         step->connection->secured ? NAS_HEADER_CIPHERED : NAS_HEADER_PLAIN);
}

void nas_transport(const struct step *step, struct span pdu)
{
    if (pdu.len == 0)
        return;
    struct s1ap_message *message = s1ap_begin(step, S1AP_DOWNLINK_NAS_TRANSPORT);
    S1AP_SET(message, nas_pdu, pdu);
    s1ap_send(step);
}

void nas_send(const struct step *step, const struct nas_message *message)
{
    nas_transport(step, nas_seal(step, message));
}

static imsi_t known_imsi(const struct step *step)
{
    if (step->ue)
        return step->ue->imsi;
    if (step->procedure && step->procedure->imsi)
        return step->procedure->imsi;
    if (step->handover)
        return step->handover->imsi;
    return step->uplink && step->uplink->sender ? step->uplink->sender->imsi : 0;
}

void log_step_write(const struct step *step, enum log_level level, const char *format, ...)
{
    char text[LOG_LINE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);

    char digits[DIGITS_TEXT_SIZE];
    if (known_imsi(step))
        log_write(level, "IMSI %s: %s", digits_format(known_imsi(step), digits), text);
    else
        log_write(level, "MME-UE-S1AP-ID %u: %s", step->connection->mme_ue_s1ap_id, text);
}
