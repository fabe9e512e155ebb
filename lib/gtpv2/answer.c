/* A response names only what changed. gateway.h promises whole answers. */
#include "lib/gtpv2/translate.h"

struct gateway_message gtpv2_failure(const struct gateway_message *request,
                                     enum gateway_result result)
{
    return (struct gateway_message){
        .token = request->token,
        .imsi = request->imsi,
        .procedure = request->procedure,
        .is_answer = true,
        .result = result,
        .mme_teid = request->mme_teid,
        .mme = request->mme,
        .sgw = request->sgw,
        .ebi = request->ebi,
        .pti = request->pti,
        .relocation = request->relocation,
    };
}

static void keep_tunnel(struct fteid *answered, const struct fteid *asked)
{
    if (answered->addr.family == IP_NONE)
        *answered = *asked;
}

static void complete_session(struct gateway_session *session, const struct gateway_session *asked)
{
    session->msisdn = asked->msisdn;
    session->imeisv = asked->imeisv;
    session->apn = asked->apn;
    session->apn_verified = asked->apn_verified;
    if (!session->address.type)
        session->address = asked->address;
    if (!session->ambr.uplink && !session->ambr.downlink)
        session->ambr = asked->ambr;
    keep_tunnel(&session->pgw, &asked->pgw);
}

static void complete_bearer(struct gateway_bearer *bearer, const struct gateway_message *request)
{
    for (unsigned i = 0; i < request->bearer_count; i++) {
        const struct gateway_bearer *asked = &request->bearers[i];
        if (asked->ebi != bearer->ebi)
            continue;
        if (!bearer->qos.qci) {
            bearer->qos = asked->qos;
            bearer->gbr = asked->gbr;
        }
        keep_tunnel(&bearer->pgw_s5u, &asked->pgw_s5u);
    }
}

static bool complete_new_session(struct gtpv2_content *answer,
                                 const struct gateway_message *request)
{
    if (request->session)
        complete_session(&answer->session, request->session);
    bool has_default_bearer = false;
    for (unsigned i = 0; i < answer->message.bearer_count; i++) {
        struct gateway_bearer *bearer = &answer->bearers[i];
        complete_bearer(bearer, request);
        if (bearer->result == GATEWAY_ACCEPTED && bearer->sgw_s1u.addr.family == IP_NONE)
            bearer->result = GATEWAY_REJECTED;
        has_default_bearer |= bearer->ebi == request->ebi && bearer->result == GATEWAY_ACCEPTED;
    }
    return has_default_bearer && answer->message.sgw.teid != 0;
}

/* The S-GW's tunnel is what ties a new bearer to the one that was asked for (7.2.4). */
static void order_new_bearers(struct gtpv2_content *answer, const struct gateway_message *request)
{
    for (unsigned i = 0; i < request->bearer_count; i++) {
        for (unsigned j = i + 1; j < answer->message.bearer_count; j++) {
            if (answer->bearers[j].sgw_s1u.teid != request->bearers[i].sgw_s1u.teid)
                continue;
            struct gateway_bearer displaced = answer->bearers[i];
            answer->bearers[i] = answer->bearers[j];
            answer->bearers[j] = displaced;
        }
    }
}

bool gtpv2_complete_answer(struct gtpv2_content *answer, const struct gateway_message *request)
{
    struct gateway_message *message = &answer->message;
    bool is_accepted = message->result == GATEWAY_ACCEPTED;
    message->token = request->token;
    message->imsi = request->imsi;
    message->mme_teid = request->mme_teid;
    message->mme = request->mme;
    message->ebi = request->ebi;
    message->pti = request->pti;
    message->relocation = request->relocation;
    if (!is_accepted || message->sgw.addr.family == IP_NONE)
        message->sgw = request->sgw;

    if (message->procedure == GATEWAY_CREATE_BEARER)
        order_new_bearers(answer, request);
    if (!is_accepted) {
        message->session = NULL;
        return true;
    }
    if (message->procedure == GATEWAY_CREATE_SESSION)
        return complete_new_session(answer, request);
    return !gtpv2_is_command(message->procedure); /* a Failure Indication cannot accept */
}
