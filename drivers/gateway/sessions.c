/* What the MME asks about a session that exists. */
#include "drivers/gateway/private.h"

/* TS 23.401 5.5.1.1.2: the old path's last packet tells the target eNB that no more will come. */
static void switch_path(struct channel *channel, struct tunnel *bearer, const struct fteid *enb)
{
    struct path_change change = {0};
    if (!fteid_equal(&bearer->enb, enb))
        change.old = bearer->enb;
    tunnel_set_enb(bearer, enb);
    if (!channel->gateway->user_plane)
        return;
    if (!bearer->is_advertised && tunnel_is_default(bearer) && bearer->slots[FAMILY_V6] != NO_SLOT)
        change.advertise = bearer->teid;
    bearer->is_advertised = true;
    if ((change.advertise || change.old.addr.family != IP_NONE) &&
        ring_push(channel->path_changes, &change, sizeof change, (struct span){0}))
        ring_publish(channel->path_changes);
}

enum gateway_result modify_bearer(struct channel *channel, struct tunnel *context,
                                  const struct gateway_message *request, struct reply *reply)
{
    bool found_any = request->bearer_count == 0;
    for (unsigned i = 0; i < request->bearer_count; i++) {
        const struct gateway_bearer *asked = &request->bearers[i];
        struct gateway_bearer *given = reply_add_bearer(reply, asked->ebi);
        struct tunnel *bearer = context_bearer(channel, context, asked->ebi);
        if (!bearer) {
            given->result = GATEWAY_CONTEXT_NOT_FOUND;
            continue;
        }
        found_any = true;
        given->sgw_s1u = local_end(channel, bearer);
        if (asked->enb_s1u.addr.family != IP_NONE) {
            switch_path(channel, bearer, &asked->enb_s1u);
            context->is_idle = context->is_notified = false;
        }
    }
    return found_any ? GATEWAY_ACCEPTED : GATEWAY_CONTEXT_NOT_FOUND;
}

enum gateway_result release_access_bearers(struct channel *channel, struct tunnel *context,
                                           const struct gateway_message *request,
                                           struct reply *reply)
{
    context_go_idle(channel, context);
    if (context->page_me)
        channel->page_next = (struct downlink_notice){context->imsi, context->teid};
    return GATEWAY_ACCEPTED;
}

enum gateway_result gateway_delete_session(struct channel *channel, struct tunnel *context,
                                           const struct gateway_message *request,
                                           struct reply *reply)
{
    /* An S-GW that is being left may be told once for all PDNs (TS 29.274 table 7.2.9.1-1). */
    if (request->ebi == 0) {
        context_delete(channel, context);
        return GATEWAY_ACCEPTED;
    }
    struct tunnel *pdn = context_pdn(channel, context, request->ebi);
    if (!pdn)
        return GATEWAY_CONTEXT_NOT_FOUND;
    context_remove(channel, context, pdn);
    context_tidy(channel, context);
    return GATEWAY_ACCEPTED;
}

enum gateway_result delete_forwarding(struct channel *channel, struct tunnel *context,
                                      const struct gateway_message *request, struct reply *reply)
{
    for (struct tunnel *tunnel = context; tunnel; tunnel = next_tunnel(channel, tunnel)) {
        if (tunnel->kind == TUNNEL_FORWARDING)
            context_remove(channel, context, tunnel);
    }
    context_tidy(channel, context);
    return GATEWAY_ACCEPTED;
}

static bool forward_to(struct channel *channel, struct tunnel *context, const struct fteid *target,
                       struct fteid *local)
{
    if (target->addr.family == IP_NONE)
        return true;
    struct tunnel *tunnel = context_append(channel, context);
    if (!tunnel)
        return false;
    tunnel->enb = *target;
    tunnel_activate(channel, tunnel, TUNNEL_FORWARDING);
    *local = local_end(channel, tunnel);
    return true;
}

/* A UE has one handover at a time, so these tunnels replace any earlier ones. */
enum gateway_result gateway_create_forwarding(struct channel *channel, struct tunnel *context,
                                              const struct gateway_message *request,
                                              struct reply *reply)
{
    delete_forwarding(channel, context, request, reply);
    for (unsigned i = 0; i < request->bearer_count; i++) {
        const struct gateway_bearer *asked = &request->bearers[i];
        struct gateway_bearer *given = reply_add_bearer(reply, asked->ebi);
        if (!forward_to(channel, context, &asked->dl_forwarding, &given->dl_forwarding) ||
            !forward_to(channel, context, &asked->ul_forwarding, &given->ul_forwarding)) {
            delete_forwarding(channel, context, request, reply);
            return GATEWAY_NO_RESOURCES;
        }
    }
    return GATEWAY_ACCEPTED;
}
