/* The rings between the workers and a GTPv2 endpoint. */
#include <stdlib.h>

#include "drivers/s11/driver.h"
#include "lib/base/clock.h"

#define RING_SIZE (4U << 20)
#define MAX_RECORD (RING_OVERHEAD + align_up(GATEWAY_MESSAGE_MAX_SIZE, RING_OVERHEAD))
#define BURST 256
#define STALL_NS NS_PER_MS
/* Peers beyond the configured ones that can be at their bound without harm to the others. */
#define SPARE_PEERS 2

_Static_assert(S11_MAX_PEERS == GTPV2_MAX_PEERS && S11_PORT == GTPV2_PORT, "s11.h repeats these");

static bool push(struct ring *ring, const struct gateway_message *message)
{
    size_t size = gateway_message_size(message);
    void *block = ring_reserve(ring, size);
    if (!block)
        return false;
    gateway_message_pack(message, block);
    ring_commit(ring, size);
    return true;
}

/* The worker's side. */

static bool channel_submit(struct gateway_channel *interface, const struct gateway_message *message)
{
    return push(((struct s11_channel *)interface)->to_driver, message);
}

static unsigned channel_poll(struct gateway_channel *interface, unsigned limit,
                             gateway_handler *handler, void *context)
{
    struct s11_channel *channel = (struct s11_channel *)interface;
    unsigned count = 0;
    size_t len;
    for (void *block; count < limit && (block = ring_pop(channel->to_worker, &len)); count++)
        handler(context, gateway_message_unpack(block));
    ring_release(channel->to_worker);
    if (ring_publish(channel->to_driver))
        channel->s11->port.wake(channel->s11->port.context);
    return count;
}

static unsigned channel_room(const struct gateway_channel *interface)
{
    /* One record's worth can be lost at the end of the ring. */
    size_t records = ring_room(((const struct s11_channel *)interface)->to_driver) / MAX_RECORD;
    return records > 0 ? (unsigned)records - 1 : 0;
}

static bool channel_prefers_other(const struct gateway_channel *interface,
                                  const struct ip_addr *sgw,
                                  const struct gateway_location *location)
{
    return s11_prefers_other(((const struct s11_channel *)interface)->s11, sgw, location);
}

/* The driver's side. */

static bool broadcast(struct s11 *s11, const struct gateway_message *message)
{
    for (unsigned i = 0; i < s11->routing.channels; i++) {
        if (ring_room(s11->channels[i].to_worker) < 2 * MAX_RECORD)
            return false;
    }
    for (unsigned i = 0; i < s11->routing.channels; i++)
        push(s11->channels[i].to_worker, message);
    return true;
}

static unsigned shard_for(const struct s11 *s11, const struct gateway_message *message)
{
    if (message->is_answer)
        return shard_of((uint32_t)message->token);
    if (!s11->config.is_gateway)
        return shard_of(message->mme_teid);
    return message->sgw.teid ? shard_of(message->sgw.teid) : shard_of_imsi(message->imsi);
}

static bool deliver(void *context, const struct gateway_message *message)
{
    struct s11 *s11 = context;
    if (message->procedure == GATEWAY_RESTART_COUNTER && !message->is_answer)
        return broadcast(s11, message);
    unsigned channel = s11->routing.channel_of(s11->routing.context, shard_for(s11, message));
    struct ring *ring = s11->channels[channel].to_worker;
    /* Half is kept for answers, whatever the peers ask. */
    return (message->is_answer || ring_room(ring) > RING_SIZE / 2) && push(ring, message);
}

static void send_datagram(void *context, const struct ip_endpoint *to, struct span datagram)
{
    struct s11 *s11 = context;
    s11->port.send(s11->port.context, to, datagram);
}

static bool submit(struct s11 *s11, const struct gateway_message *message, uint64_t now_ns)
{
    if (message->procedure != GATEWAY_CREATE_SESSION || message->is_answer || !message->session)
        return gtpv2_submit(s11->endpoint, message, NULL, now_ns);
    const struct ip_addr *sgw = &message->sgw.addr;
    if (sgw->family == IP_NONE)
        sgw = s11_select_sgw(s11, &message->location);
    struct gateway_message request = *message;
    struct gateway_session session = *message->session;
    request.session = &session;
    if (sgw && session.pgw.addr.family == IP_NONE)
        session.pgw = (struct fteid){.addr = s11_select_pgw(s11, message, sgw)};
    return gtpv2_submit(s11->endpoint, &request, sgw, now_ns);
}

static unsigned drain(struct s11 *s11, struct ring *ring, uint64_t now_ns)
{
    unsigned count = 0;
    size_t len;
    for (void *block; count < BURST && (block = ring_peek(ring, &len)); count++) {
        if (!submit(s11, gateway_message_unpack(block), now_ns)) {
            s11->stalled_until = now_ns + STALL_NS;
            break;
        }
        ring_pop(ring, &len);
    }
    ring_release(ring);
    return count;
}

void s11_receive(struct s11 *s11, struct span datagram, const struct ip_endpoint *from,
                 uint64_t now_ns)
{
    gtpv2_receive(s11->endpoint, datagram, from, now_ns);
}

unsigned s11_poll(struct s11 *s11, uint64_t now_ns)
{
    unsigned work = 0;
    s11->stalled_until = 0;
    for (unsigned i = 0; i < s11->routing.channels; i++)
        work += drain(s11, s11->channels[i].to_driver, now_ns);
    work += gtpv2_poll(s11->endpoint, now_ns);
    for (unsigned i = 0; i < s11->routing.channels; i++) {
        if (ring_publish(s11->channels[i].to_worker)) {
            s11->routing.wake(s11->routing.context, i);
            work++;
        }
    }
    return work;
}

uint64_t s11_deadline(const struct s11 *s11)
{
    uint64_t deadline = gtpv2_deadline(s11->endpoint);
    for (unsigned i = 0; i < s11->routing.channels; i++) {
        if (ring_backlog(s11->channels[i].to_driver) > 0)
            return min_size(deadline, s11->stalled_until);
    }
    return deadline;
}

/* Opening and closing. */

static void default_to(unsigned *value, unsigned fallback)
{
    *value = *value ? *value : fallback;
}

static void default_port(struct ip_endpoint *endpoint)
{
    endpoint->port = endpoint->port ? endpoint->port : S11_PORT;
}

static bool settle_config(struct s11_config *config, struct error *error)
{
    default_to(&config->t3_ms, 2000);
    default_to(&config->n3, 3);
    default_to(&config->echo_ms, 60000);
    default_to(&config->window, 128);
    default_to(&config->max_transactions, 16384);
    if (config->local[0].addr.family == config->local[1].addr.family)
        return error_set(error, "S11 needs one local address, or one of IPv4 and one of IPv6");
    for (size_t i = 0; i < ARRAY_SIZE(config->local); i++) {
        const struct ip_addr *addr = &config->local[i].addr;
        if (addr->family != IP_NONE && ip_equal(addr, &(struct ip_addr){addr->family}))
            return error_set(error, "the S11 address is sent to peers, so it cannot be a wildcard; "
                                    "name one address of this machine");
        default_port(&config->local[i]);
    }
    if (config->sgw_count > S11_MAX_GATEWAYS || config->pgw_count > S11_MAX_GATEWAYS)
        return error_set(error, "S11 takes at most %d S-GWs and as many P-GWs", S11_MAX_GATEWAYS);
    for (unsigned i = 0; i < config->sgw_count; i++)
        default_port(&config->sgws[i].endpoint);
    return true;
}

static bool open_endpoint(struct s11 *s11, struct error *error)
{
    const struct s11_config *config = &s11->config;
    struct gtpv2_config settings = {
        .is_gateway = config->is_gateway,
        .local = {config->local[0].addr, config->local[1].addr},
        .restart_counter = config->restart_counter,
        /* Peers may still hold responses to the numbers that an earlier process used. */
        .first_sequence = (uint32_t)mix64(clock_ns()),
        .utc_offset_minutes = config->utc_offset_minutes,
        .daylight_saving_hours = config->daylight_saving_hours,
        .t3_ns = config->t3_ms * NS_PER_MS,
        .n3 = config->n3,
        .echo_ns = config->echo_ms * NS_PER_MS,
        .window = config->window,
        .max_transactions = config->max_transactions,
        .busy_peers = config->sgw_count + SPARE_PEERS,
    };
    s11->endpoint =
        gtpv2_endpoint_create(&settings, &(struct gtpv2_callbacks){s11, send_datagram, deliver});
    return s11->endpoint || error_set(error, "out of memory for S11");
}

static bool add_sgws(struct s11 *s11, struct error *error)
{
    bool can_reach_one = false;
    for (unsigned i = 0; i < s11->config.sgw_count; i++) {
        const struct ip_endpoint *sgw = &s11->config.sgws[i].endpoint;
        s11->paths[i] = gtpv2_add_peer(s11->endpoint, sgw);
        can_reach_one |= s11->paths[i] != NULL;
        char text[IP_TEXT_SIZE];
        if (s11->paths[i] && s11->paths[i]->endpoint.port != sgw->port)
            return error_set(error,
                             "two S-GWs have the address %s; GTP tells them apart by "
                             "address alone, so give each its own",
                             ip_format(&sgw->addr, text));
    }
    return can_reach_one || s11->config.is_gateway ||
           error_set(error, "no S-GW has an address of the same IP version as the S11 address");
}

static bool open_channels(struct s11 *s11, struct error *error)
{
    s11->channels = calloc(s11->routing.channels, sizeof *s11->channels);
    bool ok = s11->channels;
    for (unsigned i = 0; ok && i < s11->routing.channels; i++) {
        s11->channels[i] = (struct s11_channel){
            .interface = {channel_submit, channel_poll, channel_room, channel_prefers_other},
            .s11 = s11,
            .to_driver = ring_create(RING_SIZE),
            .to_worker = ring_create(RING_SIZE),
        };
        ok = s11->channels[i].to_driver && s11->channels[i].to_worker;
    }
    return ok || error_set(error, "out of memory for S11");
}

static bool connect_port(struct s11 *s11, const struct s11_port *port, struct error *error)
{
    if (port) {
        s11->port = *port;
        return true;
    }
    s11->thread = s11_thread_open(s11, error);
    return s11->thread && s11_thread_start(s11->thread, error);
}

struct s11 *s11_open(const struct s11_config *config, const struct peer_routing *routing,
                     const struct s11_port *port, struct error *error)
{
    struct s11 *s11 = aligned_alloc(CACHE_LINE, sizeof *s11);
    if (!s11) {
        error_set(error, "out of memory for S11");
        return NULL;
    }
    *s11 = (struct s11){.config = *config, .routing = *routing};
    if (settle_config(&s11->config, error) && open_endpoint(s11, error) && add_sgws(s11, error) &&
        open_channels(s11, error) && connect_port(s11, port, error))
        return s11;
    s11_close(s11);
    return NULL;
}

void s11_close(struct s11 *s11)
{
    if (!s11)
        return;
    s11_thread_close(s11->thread);
    for (unsigned i = 0; s11->channels && i < s11->routing.channels; i++) {
        free(s11->channels[i].to_driver);
        free(s11->channels[i].to_worker);
    }
    free(s11->channels);
    gtpv2_endpoint_destroy(s11->endpoint);
    free(s11);
}

struct gateway_channel *s11_channel(struct s11 *s11, unsigned index)
{
    return &s11->channels[index].interface;
}

void s11_visit_counters(const struct s11 *s11, counter_visitor *visit, void *context)
{
    gtpv2_visit_counters(s11->endpoint, visit, context);
    if (s11->thread)
        s11_thread_visit_counters(s11->thread, visit, context);
}

bool s11_peer_status(const struct s11 *s11, unsigned index, struct s11_peer_status *status)
{
    const struct gtpv2_path *path = gtpv2_path_at(s11->endpoint, index);
    if (!path)
        return false;
    uint64_t restart_counter = counter_read(&path->restart_counter);
    uint64_t in_flight = counter_read(&path->in_flight);
    *status = (struct s11_peer_status){
        .endpoint = path->endpoint,
        .is_configured = path->is_configured,
        .is_up = !counter_read(&path->is_down),
        .has_restart_counter = restart_counter != GTPV2_NO_RESTART_COUNTER,
        .restart_counter = (uint8_t)restart_counter,
        .in_flight = (unsigned)in_flight,
        .queued = (unsigned)(max_size(counter_read(&path->transactions), in_flight) - in_flight),
        .requests = counter_read(&path->requests),
        .retransmissions = counter_read(&path->retransmissions),
        .timeouts = counter_read(&path->timeouts),
    };
    return true;
}
