/* Chooses the driver and passes each call on. */
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "drivers/transport/driver.h"

#define DEFAULT_ASSOCIATIONS 2000
#define DEFAULT_STREAMS 16
#define DEFAULT_UDP_PORT 9899 /* RFC 6951 8 */

static const struct transport_driver *const drivers[] = {
    [TRANSPORT_KERNEL] = &kernel_driver,
    [TRANSPORT_UDP] = &udp_driver,
    [TRANSPORT_DPDK] = &dpdk_driver,
};

static void fill_defaults(struct transport_config *config)
{
    if (!config->max_associations)
        config->max_associations = DEFAULT_ASSOCIATIONS;
    if (!config->streams)
        config->streams = DEFAULT_STREAMS;
    if (!config->udp_port)
        config->udp_port = DEFAULT_UDP_PORT;
}

struct transport *transport_open(const struct transport_config *config,
                                 const struct transport_handlers *handlers, struct error *error)
{
    if (config->listen && config->local_count == 0) {
        error_set(error, "there is no address to listen on");
        return NULL;
    }
    const struct transport_driver *driver = drivers[config->kind];
    struct transport *transport = calloc(1, driver->size);
    if (!transport) {
        error_set(error, "out of memory for the transport");
        return NULL;
    }
    *transport = (struct transport){&driver->ops, *config, *handlers, .fd = -1};
    fill_defaults(&transport->config);
    if (driver->open(transport, error))
        return transport;
    transport_close(transport);
    return NULL;
}

void transport_close(struct transport *transport)
{
    if (transport)
        transport->ops->close(transport);
    free(transport);
}

int32_t transport_connect(struct transport *transport, const struct ip_endpoint *peer)
{
    return transport->ops->connect(transport, peer);
}

void transport_shutdown(struct transport *transport, uint32_t association)
{
    transport->ops->shutdown(transport, association);
}

void transport_abort(struct transport *transport, uint32_t association)
{
    transport->ops->abort(transport, association);
}

unsigned transport_poll(struct transport *transport, uint64_t now_ns)
{
    return transport->ops->poll(transport, now_ns);
}

bool transport_send(struct transport *transport, uint32_t association, uint16_t stream,
                    struct span message)
{
    return transport->ops->send(transport, association, stream, message);
}

bool transport_send_datagram(struct transport *transport, const struct ip_endpoint *to,
                             struct span datagram)
{
    return transport->ops->send_datagram && transport->ops->send_datagram(transport, to, datagram);
}

void transport_flush(struct transport *transport, uint64_t now_ns)
{
    transport->ops->flush(transport, now_ns);
}

bool transport_congested(const struct transport *transport, uint32_t association)
{
    return transport->ops->congested(transport, association);
}

int transport_fd(const struct transport *transport)
{
    return transport->fd;
}

uint64_t transport_deadline(const struct transport *transport)
{
    return transport->ops->deadline(transport);
}

void transport_counters(const struct transport *transport, counter_visitor *visit, void *context)
{
    transport->ops->counters(transport, visit, context);
}

const struct ip_endpoint *transport_next_local(struct transport *transport,
                                               const struct ip_addr *peer)
{
    const struct transport_config *config = &transport->config;
    for (unsigned i = 0; i < config->local_count; i++) {
        unsigned turn = transport->next_local++ % config->local_count;
        if (config->local[turn].addr.family == peer->family)
            return &config->local[turn];
    }
    return NULL;
}

bool transport_has_ipv6(const struct transport_config *config)
{
    for (unsigned i = 0; i < config->local_count; i++)
        if (config->local[i].addr.family == IP_V6)
            return true;
    return false;
}

void *map_sparse(size_t size, struct error *error)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) {
        error_set(error,
                  "cannot map %zu MiB of address space for SCTP associations: %s; allow fewer "
                  "associations, or raise ulimit -v",
                  size >> 20, strerror(errno));
        return NULL;
    }
    madvise(memory, size, MADV_NOHUGEPAGE);
    return memory;
}
