/* One worker's queue of messages, and what each of them sets off. */
#include "drivers/gateway/private.h"
#include "drivers/gateway/sparse.h"

/* Only its start is ever touched, unless the worker falls far behind. */
#define QUEUE_SIZE ((size_t)32 << 20)
/* For about a thousand notices or path changes; any more are dropped. */
#define USER_PLANE_RING_SIZE ((size_t)64 << 10)

/* Besides those that wait: the message being served, and the gap where the ring wraps. */
_Static_assert((GATEWAY_QUEUE_LEN + 2) * (GATEWAY_MESSAGE_MAX_SIZE + (size_t)2 * RING_OVERHEAD) <=
                   QUEUE_SIZE,
               "the queue holds GATEWAY_QUEUE_LEN messages of any size");

static procedure *const procedures[GATEWAY_RESTART_COUNTER + 1] = {
    [GATEWAY_CREATE_SESSION] = gateway_create_session,
    [GATEWAY_MODIFY_BEARER] = modify_bearer,
    [GATEWAY_RELEASE_ACCESS_BEARERS] = release_access_bearers,
    [GATEWAY_DELETE_SESSION] = gateway_delete_session,
    [GATEWAY_CREATE_FORWARDING] = gateway_create_forwarding,
    [GATEWAY_DELETE_FORWARDING] = delete_forwarding,
    [GATEWAY_DELETE_BEARER_COMMAND] = command_deletion,
    [GATEWAY_MODIFY_BEARER_COMMAND] = order_update,
    [GATEWAY_BEARER_RESOURCE_COMMAND] = command_resources,
    [GATEWAY_CREATE_BEARER] = order_creation,
    [GATEWAY_UPDATE_BEARER] = order_update,
    [GATEWAY_DELETE_BEARER] = order_deletion,
    [GATEWAY_DOWNLINK_DATA] = order_notification,
};

static void refuse(struct channel *channel, const struct gateway_message *request,
                   enum gateway_result result, struct reply *reply)
{
    reply->message.result = result;
    reply->message.ebi = request->ebi;
    reply->message.bearer_count = 0;
    /* These two failures list the bearers that they are about (TS 29.274 7.2.14.2, 7.2.17.2). */
    if (request->procedure == GATEWAY_DELETE_BEARER_COMMAND ||
        request->procedure == GATEWAY_MODIFY_BEARER_COMMAND) {
        for (unsigned i = 0; i < request->bearer_count; i++)
            reply_add_bearer(reply, request->bearers[i].ebi)->result = result;
    }
    if (result == GATEWAY_NO_ADDRESS)
        channel_count(channel, NO_ADDRESS, 1);
    else
        channel_count(channel, result == GATEWAY_CONTEXT_NOT_FOUND ? NOT_FOUND : REFUSED, 1);
}

enum gateway_result channel_run(struct channel *channel, procedure *run,
                                const struct gateway_message *request)
{
    struct tunnel *context = context_find(channel->gateway, request->imsi, request->sgw.teid);
    struct reply reply;
    reply.message = (struct gateway_message){
        .token = request->token,
        .imsi = request->imsi,
        .procedure = request->procedure,
        .is_answer = true,
        .mme_teid = request->mme_teid,
        .sgw = request->sgw,
        .ebi = request->ebi,
        .pti = request->pti,
        .bearers = reply.bearers,
    };
    if (context) {
        if (request->mme_teid)
            context->mme_teid = request->mme_teid;
        if (request->mme.family != IP_NONE)
            context->mme = request->mme;
        reply.message.imsi = context->imsi;
        reply.message.mme_teid = context->mme_teid;
        reply.message.mme = context->mme;
        reply.message.sgw.addr = channel->gateway->config.s11_address;
    }
    enum gateway_result result = context || request->procedure == GATEWAY_CREATE_SESSION
                                     ? run(channel, context, request, &reply)
                                     : GATEWAY_CONTEXT_NOT_FOUND;
    if (result != GATEWAY_ACCEPTED)
        refuse(channel, request, result, &reply);
    channel_deliver(channel, &reply.message);
    return result;
}

static void serve(struct channel *channel, const struct gateway_message *message)
{
    if (message->is_answer) {
        conclude_request(channel, message);
    } else if (procedures[message->procedure]) {
        channel_run(channel, procedures[message->procedure], message);
    } else if (message->procedure == GATEWAY_PAGING_FAILED) {
        struct tunnel *context = context_find(channel->gateway, message->imsi, message->sgw.teid);
        if (context)
            context->is_notified = false;
    }
}

/* TS 23.401 5.3.4.3, and for a tunnel that the eNB has lost, TS 23.007 21.7. */
static void notify(struct channel *channel, struct downlink_notice notice)
{
    struct embedded_gateway *gateway = channel->gateway;
    const struct tunnel *bearer = tunnels_at(&gateway->tunnels, notice.teid);
    if (__atomic_load_n(&bearer->imsi, __ATOMIC_RELAXED) != notice.imsi ||
        bearer->teid != notice.teid)
        return;
    struct tunnel *context = tunnels_at(&gateway->tunnels, bearer->context);
    bool is_lost = notice.lost.addr.family != IP_NONE && fteid_equal(&notice.lost, &bearer->enb);
    if (is_lost)
        context_go_idle(channel, context);
    if (!context->is_idle || context->is_notified)
        return;
    struct gateway_message order = {
        .procedure = GATEWAY_DOWNLINK_DATA,
        .sgw.teid = context->teid,
        .ebi = bearer->ebi,
        .error_indication = is_lost,
    };
    channel_run(channel, order_notification, &order);
}

static void take_notices(struct channel *channel, unsigned limit)
{
    size_t len;
    for (const struct downlink_notice *notice;
         channel->delivered < limit && (notice = ring_pop(channel->notices, &len));)
        notify(channel, *notice);
    ring_release(channel->notices);
}

static unsigned channel_poll(struct gateway_channel *public, unsigned limit,
                             gateway_handler *handler, void *context)
{
    struct channel *channel = (struct channel *)public;
    channel->handler = handler;
    channel->handler_context = context;
    channel->delivered = 0;
    while (channel->delivered < limit && (channel->page_next.imsi || channel->queued > 0)) {
        if (channel->page_next.imsi) {
            notify(channel, channel->page_next);
            channel->page_next.imsi = 0;
            continue;
        }
        size_t len;
        channel->queued--;
        serve(channel, gateway_message_unpack(ring_pop(channel->queue, &len)));
        ring_release(channel->queue);
    }
    if (channel->gateway->user_plane)
        take_notices(channel, limit);
    return channel->delivered;
}

static bool channel_submit(struct gateway_channel *public, const struct gateway_message *message)
{
    struct channel *channel = (struct channel *)public;
    size_t size = gateway_message_size(message);
    void *block = channel->queued < GATEWAY_QUEUE_LEN ? ring_reserve(channel->queue, size) : NULL;
    if (!block) {
        channel_count(channel, QUEUE_FULL, 1);
        return false;
    }
    tunnel_prefetch(tunnels_at(&channel->gateway->tunnels, message->sgw.teid));
    gateway_message_pack(message, block);
    ring_commit(channel->queue, size);
    ring_publish(channel->queue);
    channel->queued++;
    return true;
}

static unsigned channel_room(const struct gateway_channel *public)
{
    return GATEWAY_QUEUE_LEN - ((const struct channel *)public)->queued;
}

static bool prefers_no_other(const struct gateway_channel *channel, const struct ip_addr *sgw,
                             const struct gateway_location *location)
{
    return false;
}

static struct ring *create_ring(size_t size)
{
    void *memory = sparse_map(ring_footprint(size), false);
    return memory ? ring_init(memory, size) : NULL;
}

bool channel_open(struct channel *channel, struct embedded_gateway *gateway)
{
    *channel = (struct channel){
        .public = {channel_submit, channel_poll, channel_room, prefers_no_other},
        .gateway = gateway,
        .queue = create_ring(QUEUE_SIZE),
        .notices = create_ring(USER_PLANE_RING_SIZE),
        .path_changes = create_ring(USER_PLANE_RING_SIZE),
    };
    return channel->queue && channel->notices && channel->path_changes;
}

void channel_close(struct channel *channel)
{
    sparse_unmap(channel->queue, ring_footprint(QUEUE_SIZE));
    sparse_unmap(channel->notices, ring_footprint(USER_PLANE_RING_SIZE));
    sparse_unmap(channel->path_changes, ring_footprint(USER_PLANE_RING_SIZE));
}
