/* Everything that a step sends: to the eNB, the phone, the HSS, the gateway and the log. */
#include <stdarg.h>
#include <stdio.h>

#include "lib/mme/step.h"

struct s1ap_message *s1ap_begin(struct step *step, enum s1ap_type type)
{
    struct s1ap_message *message = &step->mme->reply;
    s1ap_init(message, type);
    s1ap_set_ue_ids(message, step->connection->mme_ue_s1ap_id, step->connection->enb_ue_s1ap_id);
    return message;
}

void s1ap_send(struct mme *mme, enb_ref_t enb, const struct s1ap_message *message)
{
    size_t len = s1ap_encode(message, mme->encoded, sizeof mme->encoded);
    if (len == 0) {
        COUNT(mme, encode_failures);
        log_error("cannot encode %s", s1ap_type_name(message->type));
        return;
    }
    struct mme_output output = {
        .stamp = mme->stamp,
        .enb = enb,
        .mme_ue_s1ap_id = S1AP_HAS(message, mme_ue_s1ap_id) ? message->mme_ue_s1ap_id : 0,
    };
    mme->stamp = 0;
    mme->host.send(mme->host.context, &output, (struct span){mme->encoded, len});
}

struct span nas_seal_with(struct step *step, const struct nas_message *message,
                          struct nas_security *security, enum nas_header_type header)
{
    uint8_t *pdu = step->mme->downlink_nas;
    size_t len = nas_encode(message, pdu + NAS_HEADER_LEN, NAS_MAX_PDU - NAS_HEADER_LEN);
    if (len > 0 && header == NAS_HEADER_PLAIN)
        return (struct span){pdu + NAS_HEADER_LEN, len};
    if (len > 0 && nas_security_protect(step->mme->crypto, security, LINK_DOWNLINK, header, pdu,
                                        NAS_HEADER_LEN + len) == NAS_SECURITY_OK)
        return (struct span){pdu, NAS_HEADER_LEN + len};
    COUNT(step->mme, encode_failures);
    log_step(step, ERROR, "cannot encode %s", nas_type_name(message->type));
    return (struct span){0};
}

struct span nas_seal(struct step *step, const struct nas_message *message)
{
    return nas_seal_with(step, message, step_security(step),
                         step->connection->secured ? NAS_HEADER_CIPHERED : NAS_HEADER_PLAIN);
}

void nas_transport(struct step *step, struct span pdu)
{
    if (pdu.len == 0)
        return;
    struct s1ap_message *message = s1ap_begin(step, S1AP_DOWNLINK_NAS_TRANSPORT);
    S1AP_SET(message, nas_pdu, pdu);
    s1ap_send(step->mme, step->connection->enb, message);
}

void nas_send(struct step *step, const struct nas_message *message)
{
    nas_transport(step, nas_seal(step, message));
}

static uint64_t await_answer(struct step *step)
{
    struct mme *mme = step->mme;
    struct connection *connection = step->connection;
    if (++mme->last_request == 0)
        mme->last_request = 1;
    connection->awaited = mme->last_request;
    connection->stamp = mme->stamp;
    mme->stamp = 0;
    return (uint64_t)connection->awaited << 32 | connection->pooled.handle;
}

bool ask_hss(struct step *step, struct hss_request *request)
{
    request->token = await_answer(step);
    request->visited_plmn = step->connection->tai.plmn;
    return step->mme->host.hss->submit(step->mme->host.hss, request);
}

bool ask_gateway(struct step *step, struct gateway_request *request)
{
    request->token = await_answer(step);
    return step->mme->host.gateway->submit(step->mme->host.gateway, request);
}

void tell_gateway(struct mme *mme, enum gateway_procedure procedure, imsi_t imsi, uint32_t sgw_teid,
                  uint8_t ebi)
{
    struct gateway_request request = {
        .token = shard_of_imsi(imsi),
        .imsi = imsi,
        .procedure = procedure,
        .sgw_teid = sgw_teid,
        .ebi = ebi,
    };
    if (!mme->host.gateway->submit(mme->host.gateway, &request))
        COUNT(mme, peer_failures);
}

void log_step_write(const struct step *step, enum log_level level, const char *format, ...)
{
    char text[LOG_LINE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);

    imsi_t imsi = step->ue ? step->ue->imsi : step->procedure ? step->procedure->imsi : 0;
    if (!imsi && step->uplink && step->uplink->sender)
        imsi = step->uplink->sender->imsi;
    char digits[DIGITS_TEXT_SIZE];
    if (imsi)
        log_write(level, "IMSI %s: %s", digits_format(imsi, digits), text);
    else
        log_write(level, "MME-UE-S1AP-ID %u: %s", step->connection->mme_ue_s1ap_id, text);
}
