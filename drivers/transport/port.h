/* A DPDK Ethernet port with one queue each way: its set-up, its mbufs and its bursts. */
#pragma once

#include <rte_ethdev.h>

#include "drivers/transport/memif_guard.h"
#include "lib/net/net.h"

#define PORT_BURST 32
/* Frames that the TX ring has not taken yet, because it is full or the link is down. */
#define PORT_BACKLOG 512

#define PORT_COUNTERS(X)                                                                           \
    X(frames_received)                                                                             \
    X(frames_sent)                                                                                 \
    X(tx_ring_full)                                                                                \
    X(tx_dropped)                                                                                  \
    X(mbuf_shortages)

struct port {
    uint16_t id;
    bool found;
    uint8_t mac[MAC_LEN];
    uint64_t rx_offloads, tx_offloads; /* those in use */
    struct rte_mempool *pool;
    struct memif_guard guard;
    struct {
#define X(name) uint64_t name;
        PORT_COUNTERS(X)
#undef X
    } counters;
    unsigned backlog_len;
    struct rte_mbuf *backlog[PORT_BACKLOG];
};

/* `port` is zeroed, and needs closing even after a failure. An empty `device` is the first port. */
bool port_open(struct port *port, const char *device, uint16_t mtu, struct error *error);
void port_close(struct port *port);
/* For neighbour discovery. A device without a filter passes multicast anyway. */
void port_accept_multicast(struct port *port);

unsigned port_receive(struct port *port, struct rte_mbuf *frames[PORT_BURST]);
/* An empty mbuf with room for the largest frame, or NULL. */
struct rte_mbuf *port_allocate(struct port *port);
/* Adds to the backlog, or drops the frame if that is full. */
void port_queue(struct port *port, struct rte_mbuf *frame);
/* Offers the backlog to the ring, without waiting. Returns how many frames it took. */
unsigned port_transmit(struct port *port);
void port_drop_backlog(struct port *port);

void port_counters(const struct port *port, counter_visitor *visit, void *context);
