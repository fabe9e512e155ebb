#include "drivers/gateway/private.h"

#define BITS_PER_KBIT 1000

struct tunnel *context_find(const struct embedded_gateway *gateway, imsi_t imsi, uint32_t teid)
{
    if (!teid || teid % MAX_TUNNELS >= gateway->tunnels.handed_out)
        return NULL;
    /* The IMSI comes first: if it differs, the record may be another worker's. */
    struct tunnel *tunnel = tunnels_at(&gateway->tunnels, teid);
    imsi_t found = __atomic_load_n(&tunnel->imsi, __ATOMIC_RELAXED);
    bool matches = found && (found == imsi || !imsi);
    return matches && tunnel->teid == teid && tunnel->context == teid ? tunnel : NULL;
}

static struct tunnel *take_vacant(struct channel *channel, imsi_t imsi, uint32_t context)
{
    struct tunnel *tunnel = tunnels_take(&channel->gateway->tunnels, &channel->stock);
    if (!tunnel)
        return NULL;
    tunnel_begin(tunnel);
    size_t kept = offsetof(struct tunnel, imsi);
    memset((uint8_t *)tunnel + kept, 0, sizeof *tunnel - kept);
    tunnel->imsi = imsi;
    tunnel->context = context ? context : tunnel->teid;
    tunnel->kind = TUNNEL_VACANT;
    tunnel_end(tunnel);
    return tunnel;
}

struct tunnel *context_create(struct channel *channel, imsi_t imsi)
{
    return take_vacant(channel, imsi, 0);
}

struct tunnel *context_append(struct channel *channel, struct tunnel *context)
{
    struct tunnel *last = context;
    while (last->next)
        last = next_tunnel(channel, last);
    struct tunnel *tunnel = take_vacant(channel, context->imsi, context->teid);
    if (tunnel)
        last->next = tunnel->teid;
    return tunnel;
}

struct tunnel *context_bearer(const struct channel *channel, struct tunnel *context, uint8_t ebi)
{
    struct tunnel *tunnel = context;
    while (tunnel && (tunnel->kind != TUNNEL_BEARER || tunnel->ebi != ebi))
        tunnel = next_tunnel(channel, tunnel);
    return tunnel;
}

struct tunnel *context_pdn(const struct channel *channel, struct tunnel *context, uint8_t ebi)
{
    struct tunnel *bearer = context_bearer(channel, context, ebi);
    return bearer && tunnel_is_default(bearer) ? bearer : NULL;
}

static void count_tunnel(struct channel *channel, const struct tunnel *tunnel, int change)
{
    if (tunnel->kind == TUNNEL_FORWARDING)
        channel_count(channel, FORWARDING_TUNNELS, change);
    else if (tunnel->kind != TUNNEL_VACANT)
        channel_count(channel, BEARERS, change);
    if (tunnel_is_default(tunnel))
        channel_count(channel, SESSIONS, change);
}

static void set_kind(struct channel *channel, struct tunnel *tunnel, enum tunnel_kind kind)
{
    count_tunnel(channel, tunnel, -1);
    tunnel_begin(tunnel);
    tunnel->kind = kind;
    tunnel_end(tunnel);
    count_tunnel(channel, tunnel, 1);
}

void tunnel_activate(struct channel *channel, struct tunnel *tunnel, enum tunnel_kind kind)
{
    set_kind(channel, tunnel, kind);
    for (int family = 0; family < FAMILY_COUNT && tunnel_is_default(tunnel); family++) {
        if (tunnel->slots[family] != NO_SLOT)
            atomic_store_explicit(&channel->gateway->addresses.holders[tunnel->slots[family]],
                                  tunnel->teid, memory_order_release);
    }
}

void tunnel_set_enb(struct tunnel *tunnel, const struct fteid *enb)
{
    tunnel_begin(tunnel);
    tunnel->enb = *enb;
    tunnel_end(tunnel);
}

void release_addresses(struct channel *channel, const struct tunnel *pdn)
{
    struct addresses *addresses = &channel->gateway->addresses;
    for (int family = 0; family < FAMILY_COUNT; family++) {
        uint32_t slot = pdn->slots[family];
        if (slot == NO_SLOT)
            continue;
        channel_count(channel, ADDRESSES, -1);
        if (!pdn->is_static || !addresses->reserved_for[slot])
            addresses_release(addresses, slot);
    }
}

void context_remove(struct channel *channel, struct tunnel *context, struct tunnel *tunnel)
{
    if (!tunnel_is_default(tunnel)) {
        set_kind(channel, tunnel, TUNNEL_VACANT);
        return;
    }
    struct tunnel *other = context;
    do {
        if (other->linked_ebi == tunnel->ebi)
            set_kind(channel, other, TUNNEL_VACANT);
    } while ((other = next_tunnel(channel, other)));
    release_addresses(channel, tunnel);
}

void context_tidy(struct channel *channel, struct tunnel *context)
{
    struct tunnels *tunnels = &channel->gateway->tunnels;
    bool has_pdn = tunnel_is_default(context);
    for (struct tunnel *tunnel = context; (tunnel = next_tunnel(channel, tunnel));)
        has_pdn |= tunnel_is_default(tunnel);

    for (struct tunnel *last = context, *tunnel; (tunnel = next_tunnel(channel, last));) {
        if (has_pdn && tunnel->kind != TUNNEL_VACANT) {
            last = tunnel;
            continue;
        }
        last->next = tunnel->next;
        count_tunnel(channel, tunnel, -1);
        tunnels_release(tunnels, &channel->stock, tunnel);
    }
    if (!has_pdn)
        tunnels_release(tunnels, &channel->stock, context);
}

void context_delete(struct channel *channel, struct tunnel *context)
{
    struct tunnel *tunnel = context;
    do {
        if (tunnel_is_default(tunnel))
            context_remove(channel, context, tunnel);
    } while ((tunnel = next_tunnel(channel, tunnel)));
    context_tidy(channel, context);
}

void context_go_idle(struct channel *channel, struct tunnel *context)
{
    context->is_idle = true;
    context->is_notified = false;
    for (struct tunnel *tunnel = context; tunnel; tunnel = next_tunnel(channel, tunnel)) {
        if (tunnel->kind == TUNNEL_BEARER)
            tunnel_set_enb(tunnel, &(struct fteid){0});
    }
}

void pdn_set_ambr(struct tunnel *pdn, struct bit_rates ambr)
{
    pdn->ambr_kbps[0] = min_size(ambr.uplink / BITS_PER_KBIT, UINT32_MAX);
    pdn->ambr_kbps[1] = min_size(ambr.downlink / BITS_PER_KBIT, UINT32_MAX);
}

struct bit_rates pdn_ambr(const struct tunnel *pdn)
{
    return (struct bit_rates){(uint64_t)pdn->ambr_kbps[0] * BITS_PER_KBIT,
                              (uint64_t)pdn->ambr_kbps[1] * BITS_PER_KBIT};
}
