/* What each transport provides. The functions mean what their namesakes in transport.h do. */
#pragma once

#include "drivers/transport/transport.h"
#include "lib/base/clock.h"

#define TRANSPORT_DEFAULT_MTU 1500

struct transport_ops {
    void (*close)(struct transport *transport);
    int32_t (*connect)(struct transport *transport, const struct ip_endpoint *peer);
    void (*shutdown)(struct transport *transport, uint32_t association);
    void (*abort)(struct transport *transport, uint32_t association);
    unsigned (*poll)(struct transport *transport, uint64_t now_ns);
    bool (*send)(struct transport *transport, uint32_t association, uint16_t stream,
                 struct span message);
    /* NULL unless it is a port. */
    bool (*send_datagram)(struct transport *transport, const struct ip_endpoint *to,
                          struct span datagram);
    void (*flush)(struct transport *transport, uint64_t now_ns);
    bool (*congested)(const struct transport *transport, uint32_t association);
    uint64_t (*deadline)(const struct transport *transport);
    void (*counters)(const struct transport *transport, counter_visitor *visit, void *context);
};

/* The first member of each driver's own structure. */
struct transport {
    const struct transport_ops *ops;
    struct transport_config config; /* with the defaults filled in, except for the MTU */
    struct transport_handlers handlers;
    int fd;
    unsigned next_local;
};

struct transport_driver {
    size_t size; /* of the driver's structure, which starts zeroed */
    /* After a failure, `close` releases whatever was opened. */
    bool (*open)(struct transport *transport, struct error *error);
    struct transport_ops ops;
};

extern const struct transport_driver kernel_driver;
extern const struct transport_driver udp_driver;
extern const struct transport_driver dpdk_driver;

/* A client's local addresses take turns. NULL when none is of the peer's family. */
const struct ip_endpoint *transport_next_local(struct transport *transport,
                                               const struct ip_addr *peer);
bool transport_has_ipv6(const struct transport_config *config);
/* Zeroed address space that costs memory only where it is touched. NULL on failure. */
void *map_sparse(size_t size, struct error *error);

static inline bool ip_is_wildcard(const struct ip_addr *addr)
{
    return ip_equal(addr, &(struct ip_addr){.family = addr->family});
}
