#include "drivers/transport/own_sctp.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/random.h>

static void on_up(void *context, uint32_t association, const struct ip_endpoint *peer,
                  uint16_t out_streams)
{
    const struct transport_handlers *handlers = context;
    handlers->up(handlers->context, association, &(struct association_info){*peer, out_streams});
}

static void on_down(void *context, uint32_t association, const char *reason)
{
    const struct transport_handlers *handlers = context;
    handlers->down(handlers->context, association, reason);
}

static bool on_message(void *context, uint32_t association, uint16_t stream, struct span message)
{
    const struct transport_handlers *handlers = context;
    return handlers->message(handlers->context, association, stream, message);
}

bool own_sctp_open(struct own_sctp *own, size_t headers_len, bool checksum_offload,
                   struct error *error)
{
    const struct transport_config *config = &own->transport.config;
    size_t mtu = config->mtu ? config->mtu : TRANSPORT_DEFAULT_MTU;
    size_t least = transport_has_ipv6(config) ? IPV6_MIN_MTU : SCTP_MIN_PACKET + headers_len;
    if (mtu < least)
        return error_set(error, "an MTU of %zu is too small: the least is %zu", mtu, least);

    const struct transport_timers *timers = &config->timers;
    struct sctp_config sctp = {
        .listen = config->listen,
        .local_count = config->local_count,
        .max_associations = config->max_associations,
        .max_packet = (uint16_t)(mtu - headers_len),
        .streams = config->streams,
        .ppid = config->ppid,
        .checksum_offload = checksum_offload,
        .timers = {.heartbeat = timers->heartbeat,
                   .sack_delay = timers->sack_delay,
                   .rto_initial = timers->rto_initial,
                   .rto_min = timers->rto_min,
                   .rto_max = timers->rto_max},
    };
    _Static_assert(sizeof sctp.local == sizeof config->local, "room for each address");
    memcpy(sctp.local, config->local, sizeof sctp.local);
    if (getrandom(sctp.seed, sizeof sctp.seed, 0) != sizeof sctp.seed)
        return error_set(error, "cannot get random bytes for SCTP: %s", strerror(errno));

    own->memory_size = sctp_ep_memory_size(&sctp);
    own->memory = map_sparse(own->memory_size, error);
    if (!own->memory)
        return false;
    struct sctp_handlers handlers = {&own->transport.handlers, on_up, on_down, on_message};
    own->sctp = sctp_ep_init(own->memory, &sctp, &handlers);
    return true;
}

void own_sctp_close(struct own_sctp *own, uint64_t now_ns)
{
    if (!own->sctp)
        return;
    sctp_ep_abort_all(own->sctp);
    uint32_t flushes = own->transport.config.max_associations;
    while (flushes-- > 0 && sctp_ep_has_output(own->sctp))
        transport_flush(&own->transport, now_ns);
    munmap(own->memory, own->memory_size);
}

int32_t own_sctp_connect(struct transport *transport, const struct ip_endpoint *peer)
{
    const struct transport_config *config = &transport->config;
    const struct ip_endpoint *local = transport_next_local(transport, &peer->addr);
    if (!local && config->local_count > 0)
        return -1;
    struct sctp_route route = {
        .local = local ? local->addr : (struct ip_addr){0},
        .peer = peer->addr,
        .udp_port = config->kind == TRANSPORT_UDP ? config->udp_port : 0,
    };
    /* A configured port serves the first association; the others take free ones. */
    int32_t association = -1;
    if (local && local->port)
        association = sctp_ep_connect(sctp_of(transport), &route, local->port, peer->port);
    if (association < 0)
        association = sctp_ep_connect(sctp_of(transport), &route, 0, peer->port);
    return association;
}

void own_sctp_shutdown(struct transport *transport, uint32_t association)
{
    sctp_ep_shutdown(sctp_of(transport), association);
}

void own_sctp_abort(struct transport *transport, uint32_t association)
{
    sctp_ep_abort(sctp_of(transport), association);
}

bool own_sctp_send(struct transport *transport, uint32_t association, uint16_t stream,
                   struct span message)
{
    return sctp_ep_send(sctp_of(transport), association, stream, message);
}

bool own_sctp_congested(const struct transport *transport, uint32_t association)
{
    return sctp_ep_congested(sctp_of(transport), association);
}
