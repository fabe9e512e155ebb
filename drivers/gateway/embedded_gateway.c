#include "drivers/gateway/embedded_gateway.h"

#include <stdlib.h>

#include "drivers/gateway/private.h"
#include "drivers/gateway/user_plane.h"

static const char *const counter_names[COUNTER_COUNT] = {
    [SESSIONS] = "sessions",        [BEARERS] = "bearers",
    [ADDRESSES] = "addresses",      [FORWARDING_TUNNELS] = "forwarding_tunnels",
    [CREATED] = "sessions_created", [NOTIFICATIONS] = "downlink_notifications",
    [NO_ADDRESS] = "no_address",    [NOT_FOUND] = "context_not_found",
    [REFUSED] = "refused",          [QUEUE_FULL] = "queue_full",
};

bool embedded_gateway_check(const struct embedded_gateway_config *config, struct error *error)
{
    struct addresses addresses;
    return addresses_plan(&addresses, config, error);
}

static bool allocate(struct embedded_gateway *gateway)
{
    size_t size = gateway->routing.channels * sizeof *gateway->channels;
    gateway->channels = aligned_alloc(CACHE_LINE, size);
    if (!gateway->channels)
        return false;
    memset(gateway->channels, 0, size);
    for (unsigned i = 0; i < gateway->routing.channels; i++) {
        if (!channel_open(&gateway->channels[i], gateway))
            return false;
    }
    return tunnels_allocate(&gateway->tunnels, &gateway->config) &&
           addresses_allocate(&gateway->addresses);
}

struct embedded_gateway *embedded_gateway_open(const struct embedded_gateway_config *config,
                                               const struct peer_routing *routing,
                                               struct error *error)
{
    struct embedded_gateway plan = {.config = *config, .routing = *routing};
    if (config->s11_address.family == IP_NONE)
        plan.config.s11_address = config->s1u_address;
    if (!addresses_plan(&plan.addresses, config, error))
        return NULL;
    struct embedded_gateway *gateway = aligned_alloc(CACHE_LINE, sizeof *gateway);
    if (!gateway || !allocate(memcpy(gateway, &plan, sizeof plan))) {
        error_set(error, "not enough memory for the embedded gateway; use smaller pools");
        embedded_gateway_close(gateway);
        return NULL;
    }
    if (config->user_plane)
        gateway->user_plane = user_plane_open(gateway, error);
    if (config->user_plane && !gateway->user_plane) {
        embedded_gateway_close(gateway);
        return NULL;
    }
    return gateway;
}

void embedded_gateway_close(struct embedded_gateway *gateway)
{
    if (!gateway)
        return;
    user_plane_close(gateway->user_plane);
    for (unsigned i = 0; gateway->channels && i < gateway->routing.channels; i++)
        channel_close(&gateway->channels[i]);
    tunnels_free(&gateway->tunnels);
    addresses_free(&gateway->addresses);
    free(gateway->channels);
    free(gateway);
}

bool embedded_gateway_reserve(struct embedded_gateway *gateway, imsi_t imsi, const uint8_t ipv4[4],
                              struct error *error)
{
    struct addresses *addresses = &gateway->addresses;
    uint32_t slot = addresses_find(addresses, FAMILY_V4, load_be32(ipv4), true);
    if (slot != NO_SLOT &&
        (addresses->reserved_for[slot] == imsi || addresses_take(addresses, slot))) {
        addresses->reserved_for[slot] = imsi;
        return true;
    }
    struct ip_addr addr = ip_from_v4(load_be32(ipv4));
    char text[IP_TEXT_SIZE];
    ip_format(&addr, text);
    if (slot == NO_SLOT)
        return error_set(error, "static address %s: at most %u may lie outside the pools", text,
                         GATEWAY_MAX_OUTSIDE);
    return error_set(error, "static address %s is %s; choose another", text,
                     addresses->reserved_for[slot] || addresses->holders[slot]
                         ? "another subscriber's"
                         : "its pool's network, gateway or broadcast address");
}

bool embedded_gateway_adopt(struct embedded_gateway *gateway, const struct gateway_message *request,
                            gateway_handler *handler, void *context)
{
    struct channel *channel = &gateway->channels[0];
    channel->handler = handler;
    channel->handler_context = context;
    return channel_run(channel, adopt_session, request) == GATEWAY_ACCEPTED;
}

struct gateway_channel *embedded_gateway_channel(struct embedded_gateway *gateway, unsigned index)
{
    return &gateway->channels[index].public;
}

static enum gateway_result fail(struct channel *channel, struct tunnel *context,
                                const struct gateway_message *request, struct reply *reply)
{
    return request->result;
}

void embedded_gateway_refuse(struct embedded_gateway *gateway, unsigned channel,
                             const struct gateway_message *request, enum gateway_result result,
                             gateway_handler *handler, void *context)
{
    struct gateway_message doomed = *request;
    doomed.result = result;
    gateway->channels[channel].handler = handler;
    gateway->channels[channel].handler_context = context;
    channel_run(&gateway->channels[channel], fail, &doomed);
}

void embedded_gateway_forget(struct embedded_gateway *gateway, unsigned channel, imsi_t imsi,
                             uint32_t sgw_teid)
{
    struct tunnel *context = context_find(gateway, imsi, sgw_teid);
    if (context)
        context_delete(&gateway->channels[channel], context);
}

bool embedded_gateway_downlink(const struct embedded_gateway *gateway, imsi_t imsi,
                               uint32_t sgw_teid, uint8_t ebi, struct fteid *enb_s1u)
{
    const struct tunnel *bearer =
        context_bearer(&gateway->channels[0], context_find(gateway, imsi, sgw_teid), ebi);
    if (bearer)
        *enb_s1u = bearer->enb;
    return bearer && enb_s1u->addr.family != IP_NONE;
}

void embedded_gateway_counters(const struct embedded_gateway *gateway, counter_visitor *visit,
                               void *context)
{
    for (unsigned counter = 0; counter < COUNTER_COUNT; counter++) {
        uint64_t total = 0;
        for (unsigned i = 0; i < gateway->routing.channels; i++)
            total += counter_read(&gateway->channels[i].counters[counter]);
        /* A session can end on another channel than it began on, while the sum is being read. */
        visit(context, counter_names[counter], (int64_t)total < 0 ? 0 : total);
    }
    if (gateway->user_plane)
        user_plane_counters(gateway->user_plane, visit, context);
}
