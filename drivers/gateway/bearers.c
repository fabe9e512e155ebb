/*
 * The gateway's own requests (TS 23.401 5.4), made on a command from the MME or on an order. What
 * an answer needs rides in the token: the context's TEID, and above it a detail of the procedure.
 */
#include "drivers/gateway/private.h"
#include "drivers/gateway/tft.h"

/* The detail of an update: the bearer, its filters and its QCI if the UE accepts. */
#define UPDATE_EBI_SHIFT 24
#define UPDATE_QCI_SHIFT 16

static enum gateway_result make_request(struct reply *reply, const struct tunnel *context,
                                        enum gateway_procedure kind, uint32_t detail)
{
    reply->message.token = (uint64_t)detail << 32 | context->teid;
    reply->message.procedure = kind;
    reply->message.is_answer = false;
    return GATEWAY_ACCEPTED;
}

static void pass_options(const struct gateway_message *order, struct reply *reply)
{
    reply->message.pco = order->pco;
    reply->message.pco_is_extended = order->pco_is_extended;
}

/* Orders. */

static unsigned count_bearers(const struct channel *channel, const struct tunnel *context)
{
    unsigned count = 0;
    for (const struct tunnel *tunnel = context; tunnel; tunnel = next_tunnel(channel, tunnel))
        count += tunnel->kind == TUNNEL_BEARER || tunnel->kind == TUNNEL_OFFERED;
    return count;
}

/* An order that names no PDN is for the oldest. */
static struct tunnel *pdn_named(const struct channel *channel, struct tunnel *context, uint8_t ebi)
{
    if (ebi)
        return context_pdn(channel, context, ebi);
    struct tunnel *tunnel = context;
    while (!tunnel_is_default(tunnel))
        tunnel = next_tunnel(channel, tunnel);
    return tunnel;
}

enum gateway_result order_creation(struct channel *channel, struct tunnel *context,
                                   const struct gateway_message *request, struct reply *reply)
{
    const struct tunnel *pdn = pdn_named(channel, context, request->ebi);
    if (!pdn)
        return GATEWAY_CONTEXT_NOT_FOUND;
    /* Beyond what a UE can have, so that it is the MME that refuses a twelfth bearer. */
    if (count_bearers(channel, context) + request->bearer_count > 2 * MAX_BEARERS)
        return GATEWAY_NO_RESOURCES;
    uint32_t offer = 0;
    for (unsigned i = 0; i < request->bearer_count; i++) {
        const struct gateway_bearer *asked = &request->bearers[i];
        struct tunnel *tunnel = context_append(channel, context);
        if (!tunnel)
            break;
        offer = offer ? offer : tunnel->teid;
        tunnel->offer = offer;
        tunnel->linked_ebi = pdn->ebi;
        memcpy(tunnel->slots, pdn->slots, sizeof tunnel->slots);
        tunnel->qos = asked->qos;
        if (!tunnel->qos.priority_level) {
            tunnel->qos = pdn->qos;
            tunnel->qos.qci = asked->qos.qci ? asked->qos.qci : pdn->qos.qci;
        }
        tunnel->filters = tft_filters_after(asked->tft, 0);
        tunnel_activate(channel, tunnel, TUNNEL_OFFERED);

        struct gateway_bearer *offered = reply_add_bearer(reply, 0);
        offered->qos = tunnel->qos;
        offered->gbr = asked->gbr;
        offered->tft = asked->tft;
        offered->sgw_s1u = offered->pgw_s5u = local_end(channel, tunnel);
    }
    if (!offer)
        return GATEWAY_NO_RESOURCES;
    reply->message.ebi = pdn->ebi;
    pass_options(request, reply);
    return make_request(reply, context, GATEWAY_CREATE_BEARER, offer);
}

/* Of one bearer. */
enum gateway_result order_update(struct channel *channel, struct tunnel *context,
                                 const struct gateway_message *request, struct reply *reply)
{
    if (request->bearer_count != 1)
        return GATEWAY_REJECTED;
    const struct gateway_bearer *asked = &request->bearers[0];
    const struct tunnel *bearer = context_bearer(channel, context, asked->ebi);
    if (!bearer)
        return GATEWAY_CONTEXT_NOT_FOUND;
    struct tunnel *pdn = context_pdn(channel, context, bearer->linked_ebi);
    if (request->ambr.uplink || request->ambr.downlink)
        pdn_set_ambr(pdn, request->ambr);

    struct gateway_bearer *changed = reply_add_bearer(reply, asked->ebi);
    changed->qos = asked->qos;
    if (asked->qos.qci && !asked->qos.priority_level) {
        changed->qos = bearer->qos;
        changed->qos.qci = asked->qos.qci;
    }
    changed->gbr = asked->gbr;
    changed->tft = asked->tft;
    reply->message.ebi = pdn->ebi;
    reply->message.ambr = pdn_ambr(pdn);
    pass_options(request, reply);
    uint32_t detail = (uint32_t)asked->ebi << UPDATE_EBI_SHIFT |
                      (uint32_t)asked->qos.qci << UPDATE_QCI_SHIFT |
                      tft_filters_after(asked->tft, bearer->filters);
    return make_request(reply, context, GATEWAY_UPDATE_BEARER, detail);
}

/* The detail has a bit for each EBI. */
enum gateway_result order_deletion(struct channel *channel, struct tunnel *context,
                                   const struct gateway_message *request, struct reply *reply)
{
    uint32_t ebis = 0;
    reply->message.ebi = 0;
    if (request->bearer_count == 0) {
        const struct tunnel *pdn = pdn_named(channel, context, request->ebi);
        if (pdn) {
            reply->message.ebi = pdn->ebi;
            ebis = 1U << pdn->ebi;
        }
    }
    for (unsigned i = 0; i < request->bearer_count; i++) {
        const struct tunnel *bearer = context_bearer(channel, context, request->bearers[i].ebi);
        if (bearer && !tunnel_is_default(bearer)) {
            reply_add_bearer(reply, bearer->ebi);
            ebis |= 1U << bearer->ebi;
        }
    }
    return ebis ? make_request(reply, context, GATEWAY_DELETE_BEARER, ebis)
                : GATEWAY_CONTEXT_NOT_FOUND;
}

enum gateway_result order_notification(struct channel *channel, struct tunnel *context,
                                       const struct gateway_message *request, struct reply *reply)
{
    const struct tunnel *bearer = context_bearer(channel, context, request->ebi);
    reply->message.ebi = (bearer ? bearer : pdn_named(channel, context, 0))->ebi;
    reply->message.error_indication = request->error_indication;
    context->is_notified = context->is_idle;
    channel_count(channel, NOTIFICATIONS, 1);
    return make_request(reply, context, GATEWAY_DOWNLINK_DATA, 0);
}

/* Commands. */

enum gateway_result command_deletion(struct channel *channel, struct tunnel *context,
                                     const struct gateway_message *request, struct reply *reply)
{
    return request->bearer_count ? order_deletion(channel, context, request, reply)
                                 : GATEWAY_REJECTED;
}

/* With no policy of its own, the gateway grants whatever the UE asks for (TS 23.401 5.4.5). */
enum gateway_result command_resources(struct channel *channel, struct tunnel *context,
                                      const struct gateway_message *request, struct reply *reply)
{
    if (request->bearer_count != 1)
        return GATEWAY_REJECTED;
    struct gateway_bearer granted = request->bearers[0];
    const struct tunnel *bearer = context_bearer(channel, context, granted.ebi);
    if (granted.ebi && !bearer)
        return GATEWAY_CONTEXT_NOT_FOUND;
    uint16_t filters = bearer ? bearer->filters : 0;
    granted.tft = (struct span){reply->bytes, tft_grant(granted.tft, filters, reply->bytes)};
    enum tft_operation operation = tft_operation(granted.tft);
    if (granted.tft.len == 0 || (!bearer && operation != TFT_CREATE))
        return GATEWAY_REJECTED;
    if (operation == TFT_NO_OPERATION)
        granted.tft = (struct span){0};
    /* A UE does not choose its priority. */
    granted.qos.priority_level = 0;

    struct gateway_message order = {.ebi = request->ebi, .bearer_count = 1, .bearers = &granted};
    if (!bearer)
        return order_creation(channel, context, &order, reply);
    bool removes = operation == TFT_DELETE || operation == TFT_DELETE_FILTERS;
    if (removes && !tunnel_is_default(bearer) && !tft_filters_after(granted.tft, filters))
        return order_deletion(channel, context, &order, reply);
    return order_update(channel, context, &order, reply);
}

/* Answers. */

static void conclude_creation(struct channel *channel, struct tunnel *context, uint32_t offer,
                              const struct gateway_message *answer)
{
    unsigned index = 0;
    for (struct tunnel *tunnel = context; tunnel; tunnel = next_tunnel(channel, tunnel)) {
        if (tunnel->kind != TUNNEL_OFFERED || tunnel->offer != offer)
            continue;
        const struct gateway_bearer *made =
            index < answer->bearer_count ? &answer->bearers[index++] : NULL;
        if (answer->result != GATEWAY_ACCEPTED || !made || made->result != GATEWAY_ACCEPTED ||
            made->ebi == 0 || made->ebi > EBI_LAST || context_pdn(channel, context, made->ebi)) {
            context_remove(channel, context, tunnel);
            continue;
        }
        struct tunnel *stale = context_bearer(channel, context, made->ebi);
        if (stale)
            context_remove(channel, context, stale);
        tunnel->ebi = made->ebi;
        tunnel_set_enb(tunnel, &made->enb_s1u);
        tunnel_activate(channel, tunnel, TUNNEL_BEARER);
    }
}

static void conclude_update(struct channel *channel, struct tunnel *context, uint32_t detail,
                            const struct gateway_message *answer)
{
    struct tunnel *bearer = context_bearer(channel, context, detail >> UPDATE_EBI_SHIFT);
    if (!bearer || answer->result != GATEWAY_ACCEPTED ||
        (answer->bearer_count > 0 && answer->bearers[0].result != GATEWAY_ACCEPTED))
        return;
    uint8_t qci = (uint8_t)(detail >> UPDATE_QCI_SHIFT);
    bearer->qos.qci = qci ? qci : bearer->qos.qci;
    bearer->filters = (uint16_t)detail;
}

/* The bearers go whatever the MME says, unless it asks for another try. */
static void conclude_deletion(struct channel *channel, struct tunnel *context, uint32_t ebis,
                              const struct gateway_message *answer)
{
    for (struct tunnel *tunnel = context; tunnel; tunnel = next_tunnel(channel, tunnel)) {
        if (tunnel->kind == TUNNEL_BEARER && ebis >> tunnel->ebi & 1 &&
            answer->result != GATEWAY_HANDOVER_IN_PROGRESS)
            context_remove(channel, context, tunnel);
    }
}

void conclude_request(struct channel *channel, const struct gateway_message *answer)
{
    struct tunnel *context = context_find(channel->gateway, answer->imsi, (uint32_t)answer->token);
    uint32_t detail = answer->token >> 32;
    if (!context)
        return;
    if (answer->procedure == GATEWAY_CREATE_BEARER)
        conclude_creation(channel, context, detail, answer);
    else if (answer->procedure == GATEWAY_UPDATE_BEARER)
        conclude_update(channel, context, detail, answer);
    else if (answer->procedure == GATEWAY_DELETE_BEARER)
        conclude_deletion(channel, context, detail, answer);
    else if (answer->procedure == GATEWAY_DOWNLINK_DATA && answer->result != GATEWAY_ACCEPTED)
        context->is_notified = false;
    context_tidy(channel, context);
}
