/* Create Session (TS 29.274 7.2.1): a new PDN, one from another S-GW, or one from a checkpoint. */
#include "drivers/gateway/pco_answer.h"
#include "drivers/gateway/private.h"
#include "drivers/gateway/tft.h"
#include "lib/nas/pco.h"

/* The gateway's link-local address ends in 1 (TS 23.401 5.3.1.2.2). */
#define UE_INTERFACE_ID 2

struct creation {
    struct channel *channel;
    struct tunnel *context;
    const struct gateway_message *request;
    bool is_adoption;
    unsigned apn;
    struct pdn_address *address; /* the answer's */
};

static bool find_apn(struct creation *creation)
{
    const struct embedded_gateway_config *config = &creation->channel->gateway->config;
    for (creation->apn = 0; creation->apn < config->apn_count; creation->apn++) {
        if (apn_equal(&creation->request->session->apn, &config->apns[creation->apn].apn))
            return true;
    }
    return false;
}

/* The subscriber's own earlier PDN with this address, if there is one. */
static struct tunnel *earlier_holder(const struct creation *creation, enum family family,
                                     uint32_t slot)
{
    const struct embedded_gateway *gateway = creation->channel->gateway;
    struct tunnel *holder = tunnels_at(&gateway->tunnels, gateway->addresses.holders[slot]);
    bool is_own = __atomic_load_n(&holder->imsi, __ATOMIC_RELAXED) == creation->context->imsi;
    return is_own && tunnel_is_default(holder) && holder->slots[family] == slot ? holder : NULL;
}

/* A subscriber may take an address that is free, reserved for it, or its own already. */
static uint32_t take_named(const struct creation *creation, enum family family, uint64_t address)
{
    struct channel *channel = creation->channel;
    struct addresses *addresses = &channel->gateway->addresses;
    uint32_t slot = addresses_find(addresses, family, address, !creation->request->relocation);
    if (slot == NO_SLOT)
        return NO_SLOT;
    bool is_reserved = addresses->reserved_for[slot] == creation->context->imsi;
    struct tunnel *holder = earlier_holder(creation, family, slot);
    if (creation->is_adoption &&
        (holder ||
         !(is_reserved || pool_contains(&addresses->pools[creation->apn][family], address))))
        return NO_SLOT;
    if (holder) {
        struct tunnel *context = tunnels_at(&channel->gateway->tunnels, holder->context);
        context_remove(channel, context, holder);
        if (context != creation->context)
            context_tidy(channel, context);
    }
    return is_reserved || addresses_take(addresses, slot) ? slot : NO_SLOT;
}

static bool take_address(const struct creation *creation, enum family family, struct tunnel *pdn)
{
    struct channel *channel = creation->channel;
    uint8_t *bytes = family == FAMILY_V4 ? creation->address->ipv4 : creation->address->ipv6;
    uint64_t named = address_number(family, bytes);
    uint32_t slot;
    if (named) {
        slot = take_named(creation, family, named);
        pdn->is_static = true;
    } else {
        struct pool *pool = &channel->gateway->addresses.pools[creation->apn][family];
        slot = addresses_take_any(&channel->gateway->addresses, pool,
                                  &channel->runs[creation->apn][family]);
        if (family == FAMILY_V4)
            store_be32(bytes, pool_address(pool, slot));
        else
            store_be64(bytes, pool_address(pool, slot));
    }
    if (family == FAMILY_V6 && !load_be64(bytes + 8))
        store_be64(bytes + 8, UE_INTERFACE_ID);
    pdn->slots[family] = slot;
    channel_count(channel, ADDRESSES, slot != NO_SLOT);
    /* A PDN that has moved here keeps its address, even if that is not this gateway's to give. */
    return slot != NO_SLOT || (named && creation->request->relocation && !creation->is_adoption);
}

static enum gateway_result take_addresses(const struct creation *creation, struct tunnel *pdn)
{
    struct pdn_address *address = creation->address;
    uint8_t asked = address->type;
    if (!creation->request->relocation || creation->is_adoption)
        address->type &=
            gateway_apn_pdn_types(&creation->channel->gateway->config.apns[creation->apn]);
    if (!address->type || asked > PDN_IPV4V6 || (creation->is_adoption && address->type != asked))
        return GATEWAY_PDN_TYPE_NOT_SUPPORTED;
    if (!(address->type & PDN_IPV4))
        memset(address->ipv4, 0, sizeof address->ipv4);
    if (!(address->type & PDN_IPV6))
        memset(address->ipv6, 0, sizeof address->ipv6);

    pdn->slots[FAMILY_V4] = pdn->slots[FAMILY_V6] = NO_SLOT;
    for (int family = 0; family < FAMILY_COUNT; family++) {
        if (address->type >> family & 1 && !take_address(creation, family, pdn)) {
            release_addresses(creation->channel, pdn);
            return GATEWAY_NO_ADDRESS;
        }
    }
    return GATEWAY_ACCEPTED;
}

/* The default bearer must be among them, and no EBI may come twice. */
static bool bearers_are_valid(const struct gateway_message *request)
{
    unsigned seen = 0;
    for (unsigned i = 0; i < request->bearer_count; i++) {
        uint8_t ebi = request->bearers[i].ebi;
        if (ebi == 0 || ebi > EBI_LAST || seen >> ebi & 1)
            return false;
        seen |= 1U << ebi;
    }
    return request->ebi <= EBI_LAST && seen >> request->ebi & 1;
}

static void add_bearer(const struct creation *creation, struct tunnel *pdn,
                       const struct gateway_bearer *asked, struct reply *reply)
{
    struct channel *channel = creation->channel;
    struct gateway_bearer *given = reply_add_bearer(reply, asked->ebi);
    struct tunnel *tunnel =
        asked->ebi == creation->request->ebi ? pdn : context_append(channel, creation->context);
    if (!tunnel) {
        given->result = GATEWAY_NO_RESOURCES;
        return;
    }
    tunnel->ebi = asked->ebi;
    tunnel->linked_ebi = creation->request->ebi;
    tunnel->slots[FAMILY_V4] = pdn->slots[FAMILY_V4];
    tunnel->slots[FAMILY_V6] = pdn->slots[FAMILY_V6];
    tunnel->qos = asked->qos;
    tunnel->filters = tft_filters_after(asked->tft, 0);
    if (!creation->is_adoption)
        tunnel->enb = asked->enb_s1u;
    tunnel_activate(channel, tunnel, TUNNEL_BEARER);

    given->qos = asked->qos;
    given->gbr = asked->gbr;
    given->sgw_s1u = local_end(channel, tunnel);
    bool stays = asked->pgw_s5u.addr.family != IP_NONE && !creation->is_adoption;
    given->pgw_s5u = stays ? asked->pgw_s5u : given->sgw_s1u;
}

static void answer_options(const struct creation *creation, struct reply *reply)
{
    const struct gateway_message *request = creation->request;
    struct pco_outcome outcome =
        pco_answer(request->pco, &creation->channel->gateway->config.apns[creation->apn],
                   creation->address->type & PDN_IPV4 ? creation->address->ipv4 : NULL,
                   reply->bytes, request->pco_is_extended ? sizeof reply->bytes : PCO_MAX_LEN);
    creation->context->page_me |= outcome.page_me;
    reply->message.pco_is_extended = request->pco_is_extended;
    if (outcome.len > 0)
        reply->message.pco = (struct span){reply->bytes, outcome.len};
}

static enum gateway_result add_pdn(struct creation *creation, struct tunnel *pdn,
                                   struct reply *reply)
{
    struct channel *channel = creation->channel;
    const struct gateway_message *request = creation->request;
    /* A bearer that collides with a new one is stale. */
    for (unsigned i = 0; i < request->bearer_count; i++) {
        struct tunnel *stale = context_bearer(channel, creation->context, request->bearers[i].ebi);
        if (stale)
            context_remove(channel, creation->context, stale);
    }
    reply->session = *request->session;
    creation->address = &reply->session.address;
    enum gateway_result result = take_addresses(creation, pdn);
    if (result != GATEWAY_ACCEPTED)
        return result;

    pdn_set_ambr(pdn, request->session->ambr);
    for (unsigned i = 0; i < request->bearer_count; i++)
        add_bearer(creation, pdn, &request->bearers[i], reply);
    answer_options(creation, reply);
    reply->message.session = &reply->session;
    reply->message.ambr = request->session->ambr;
    reply->message.sgw =
        (struct fteid){creation->context->teid, channel->gateway->config.s11_address};
    if (!request->relocation || creation->is_adoption)
        reply->session.pgw = reply->message.sgw;
    channel_count(channel, CREATED, !creation->is_adoption);
    return GATEWAY_ACCEPTED;
}

static enum gateway_result create(struct creation creation, struct reply *reply)
{
    struct channel *channel = creation.channel;
    const struct gateway_message *request = creation.request;
    if (!creation.context && (!request->imsi || (request->sgw.teid && !request->relocation)))
        return GATEWAY_CONTEXT_NOT_FOUND;
    if (!request->session || !bearers_are_valid(request))
        return GATEWAY_REJECTED;
    if (!find_apn(&creation))
        return GATEWAY_UNKNOWN_APN;

    struct tunnel *pdn = creation.context ? context_append(channel, creation.context)
                                          : context_create(channel, request->imsi);
    if (!pdn)
        return GATEWAY_NO_RESOURCES;
    if (!creation.context) {
        creation.context = pdn;
        pdn->mme = request->mme;
        pdn->mme_teid = request->mme_teid;
        pdn->is_idle = request->relocation;
    }
    enum gateway_result result = add_pdn(&creation, pdn, reply);
    if (pdn->enb.addr.family != IP_NONE)
        creation.context->is_idle = false;
    context_tidy(channel, creation.context);
    return result;
}

enum gateway_result gateway_create_session(struct channel *channel, struct tunnel *context,
                                           const struct gateway_message *request,
                                           struct reply *reply)
{
    return create((struct creation){channel, context, request}, reply);
}

enum gateway_result adopt_session(struct channel *channel, struct tunnel *context,
                                  const struct gateway_message *request, struct reply *reply)
{
    return create((struct creation){channel, context, request, .is_adoption = true}, reply);
}
