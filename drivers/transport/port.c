#include "drivers/transport/port.h"

#include <rte_devargs.h>
#include <rte_pci.h>

#include "drivers/transport/eal.h"

#define RING_SIZE 1024
#define POOL_CACHE 128
/* Every place that can hold an mbuf may be full at once. A cache can reach 1.5 times its size. */
#define POOL_SIZE (2 * RING_SIZE + PORT_BACKLOG + NET_MAX_HELD + PORT_BURST + 2 * POOL_CACHE)

#define WANTED_RX_OFFLOADS (RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_SCTP_CKSUM)
#define WANTED_TX_OFFLOADS (RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_SCTP_CKSUM)

static bool find_port(struct port *port, const char *device, struct error *error)
{
    if (!*device) {
        port->id = rte_eth_find_next(0);
        return port->id < RTE_MAX_ETHPORTS ||
               error_set(error, "there is no DPDK port: name a device, such as 0000:03:00.0, "
                                "net_tap0 or net_memif0,role=server");
    }
    char name[RTE_ETH_NAME_MAX_LEN];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(device, ","), device);
    struct rte_pci_addr address;
    bool pci = rte_pci_addr_parse(name, &address) == 0;
    if (pci)
        rte_pci_device_name(&address, name, sizeof name);
    return rte_eth_dev_get_port_by_name(name, &port->id) == 0 ||
           error_set(error, "cannot open the DPDK device %s (%s); %s", name, eal_complaints(),
                     pci ? "check that it is bound to vfio-pci and that this user may open it"
                         : "check its arguments, that no other process has it, and, for tap and "
                           "af_packet, that this user may administer the network");
}

static bool create_pool(struct port *port, uint16_t mtu, struct error *error)
{
    /* NICs count a receive buffer in whole kilobytes, and want room for two VLAN tags. */
    size_t room = align_up(mtu + RTE_ETHER_HDR_LEN + 2 * RTE_VLAN_HLEN + RTE_ETHER_CRC_LEN, 1024);
    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof name, "port%u", port->id);
    port->pool = rte_pktmbuf_pool_create(name, POOL_SIZE, POOL_CACHE, 0,
                                         RTE_PKTMBUF_HEADROOM + room, SOCKET_ID_ANY);
    return port->pool ||
           error_set(error, "cannot allocate packet buffers: %s; give the EAL more memory with -m",
                     rte_strerror(rte_errno));
}

/* Returns 0 or a negative errno, as DPDK does. */
static int configure(struct port *port, uint16_t mtu, struct rte_eth_dev_info *info)
{
    int status = rte_eth_dev_info_get(port->id, info);
    if (status != 0)
        return status;
    port->rx_offloads = info->rx_offload_capa & WANTED_RX_OFFLOADS;
    port->tx_offloads = info->tx_offload_capa & WANTED_TX_OFFLOADS;
    struct rte_eth_conf conf = {
        .rxmode = {.mtu = mtu, .offloads = port->rx_offloads},
        .txmode = {.offloads = port->tx_offloads},
    };
    uint16_t rx_size = RING_SIZE;
    uint16_t tx_size = RING_SIZE;
    int socket = rte_eth_dev_socket_id(port->id);

    status = rte_eth_dev_configure(port->id, 1, 1, &conf);
    if (status == 0)
        status = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &rx_size, &tx_size);
    if (status == 0)
        status = rte_eth_rx_queue_setup(port->id, 0, rx_size, socket, NULL, port->pool);
    if (status == 0)
        status = rte_eth_tx_queue_setup(port->id, 0, tx_size, socket, NULL);
    if (status == 0)
        status = rte_eth_macaddr_get(port->id, (struct rte_ether_addr *)port->mac);
    return status;
}

static bool is_memif_server(const struct rte_eth_dev_info *info)
{
    const struct rte_devargs *devargs = rte_dev_devargs(info->device);
    return devargs && devargs->args && strstr(devargs->args, "role=server");
}

bool port_open(struct port *port, const char *device, uint16_t mtu, struct error *error)
{
    /* A small MTU limits what we send, not what peers may. */
    mtu = RTE_MAX(mtu, RTE_ETHER_MTU);
    port->found = find_port(port, device, error);
    if (!port->found || !create_pool(port, mtu, error))
        return false;

    struct rte_eth_dev_info info;
    int status = configure(port, mtu, &info);
    if (status == 0 && strcmp(info.driver_name, "net_memif") == 0)
        return memif_guard_start(&port->guard, port->id, !is_memif_server(&info),
                                 &port->counters.frames_received, error);
    if (status == 0)
        status = rte_eth_dev_start(port->id);
    return status == 0 || error_set(error, "cannot start DPDK port %u with an MTU of %u: %s",
                                    port->id, mtu, rte_strerror(-status));
}

void port_close(struct port *port)
{
    port_drop_backlog(port);
    if (port->guard.turn)
        memif_guard_stop(&port->guard);
    else if (port->found)
        rte_eth_dev_stop(port->id);
    if (port->found)
        rte_eth_dev_close(port->id);
    rte_mempool_free(port->pool);
}

void port_accept_multicast(struct port *port)
{
    rte_eth_allmulticast_enable(port->id);
}

unsigned port_receive(struct port *port, struct rte_mbuf *frames[PORT_BURST])
{
    if (!memif_guard_enter(&port->guard))
        return 0;
    unsigned count = rte_eth_rx_burst(port->id, 0, frames, PORT_BURST);
    memif_guard_leave(&port->guard);
    if (count > 0)
        counter_add(&port->counters.frames_received, count);
    return count;
}

struct rte_mbuf *port_allocate(struct port *port)
{
    struct rte_mbuf *frame = rte_pktmbuf_alloc(port->pool);
    if (!frame)
        counter_add(&port->counters.mbuf_shortages, 1);
    return frame;
}

void port_queue(struct port *port, struct rte_mbuf *frame)
{
    if (port->backlog_len < PORT_BACKLOG) {
        port->backlog[port->backlog_len++] = frame;
        return;
    }
    rte_pktmbuf_free(frame);
    counter_add(&port->counters.tx_dropped, 1);
}

unsigned port_transmit(struct port *port)
{
    if (port->backlog_len == 0 || !memif_guard_enter(&port->guard))
        return 0;
    unsigned sent = rte_eth_tx_burst(port->id, 0, port->backlog, port->backlog_len);
    memif_guard_leave(&port->guard);
    counter_add(&port->counters.frames_sent, sent);
    port->backlog_len -= sent;
    if (port->backlog_len > 0) {
        counter_add(&port->counters.tx_ring_full, 1);
        memmove(port->backlog, port->backlog + sent, port->backlog_len * sizeof(void *));
    }
    return sent;
}

void port_drop_backlog(struct port *port)
{
    rte_pktmbuf_free_bulk(port->backlog, port->backlog_len);
    counter_add(&port->counters.tx_dropped, port->backlog_len);
    port->backlog_len = 0;
}

void port_counters(const struct port *port, counter_visitor *visit, void *context)
{
#define X(name) visit(context, #name, counter_read(&port->counters.name));
    PORT_COUNTERS(X)
#undef X
}
