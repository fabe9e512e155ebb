/* Our SCTP on a DPDK port. SCTP reads and writes the mbufs in place, and lib/net frames them. */
#include <netinet/in.h>

#include "drivers/transport/own_sctp.h"
#include "drivers/transport/port.h"

#define PACKETS_PER_FLUSH 1024
/* A full backlog holds SCTP's output back. After this long the link counts as dead instead. */
#define STALL_LIMIT_NS (100 * NS_PER_MS)
#define TX_RETRY_NS NS_PER_MS

struct dpdk {
    struct own_sctp own;
    struct net *net;
    size_t header_len;
    uint64_t tx_flags; /* what the NIC is to add to an SCTP packet */
    uint64_t now_ns;
    uint64_t last_progress_ns; /* when the backlog last had room */
    uint64_t not_sctp;
    struct port port;
    uint8_t gathered[NET_MAX_FRAME];
};

static void transmit_copy(void *context, struct span bytes)
{
    struct dpdk *dpdk = context;
    struct rte_mbuf *frame = port_allocate(&dpdk->port);
    if (!frame)
        return;
    frame->pkt_len = frame->data_len = bytes.len;
    memcpy(rte_pktmbuf_mtod(frame, void *), bytes.data, bytes.len);
    port_queue(&dpdk->port, frame);
}

static void release_held(void *context, void *frame, bool send)
{
    struct dpdk *dpdk = context;
    if (!send) {
        rte_pktmbuf_free(frame);
        return;
    }
    /* More frames can wait for ARP than fit in the backlog. */
    if (dpdk->port.backlog_len == PORT_BACKLOG)
        port_transmit(&dpdk->port);
    port_queue(&dpdk->port, frame);
}

static void input(struct dpdk *dpdk, const struct rte_mbuf *mbuf)
{
    /* Copies only a frame in several segments. One that is too long then fails IP's length check.
     */
    uint32_t len = RTE_MIN(mbuf->pkt_len, sizeof dpdk->gathered);
    uint64_t flags = mbuf->ol_flags;
    struct net_frame frame = {
        .bytes = {rte_pktmbuf_read(mbuf, 0, len, dpdk->gathered), len},
        .stripped_tag = flags & RTE_MBUF_F_RX_VLAN_STRIPPED ? mbuf->vlan_tci : 0,
        .ip_checksum_good = (flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD,
    };
    struct ip_packet packet;
    if (!frame.bytes.data || !net_input(dpdk->net, &frame, dpdk->now_ns, &packet))
        return;
    if (packet.protocol != IPPROTO_SCTP) {
        counter_add(&dpdk->not_sctp, 1);
        return;
    }
    /* Some NICs report "good" for any protocol whose checksum they do not know. */
    bool verified = dpdk->port.rx_offloads & RTE_ETH_RX_OFFLOAD_SCTP_CKSUM &&
                    (flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    struct sctp_route route = {.local = packet.destination, .peer = packet.source};
    sctp_ep_input(dpdk->own.sctp, dpdk->now_ns, &route, packet.payload, verified);
}

static unsigned dpdk_poll(struct transport *transport, uint64_t now_ns)
{
    struct dpdk *dpdk = (struct dpdk *)transport;
    dpdk->now_ns = now_ns;
    net_run_timers(dpdk->net, now_ns);
    unsigned work = sctp_ep_poll(dpdk->own.sctp, now_ns);

    struct rte_mbuf *frames[PORT_BURST];
    unsigned count = port_receive(&dpdk->port, frames);
    if (count == 0)
        return work;
    for (unsigned i = 0; i < count; i++) {
        rte_prefetch0(rte_pktmbuf_mtod(frames[i], void *));
        rte_prefetch0(rte_pktmbuf_mtod_offset(frames[i], void *, CACHE_LINE));
    }
    for (unsigned i = 0; i < count; i++)
        input(dpdk, frames[i]);
    rte_pktmbuf_free_bulk(frames, count);
    return work + count;
}

/* Turns SCTP's next packet into a frame. False when there is none, or no mbuf for it. */
static bool output(struct dpdk *dpdk)
{
    struct rte_mbuf *mbuf = sctp_ep_has_output(dpdk->own.sctp) ? port_allocate(&dpdk->port) : NULL;
    if (!mbuf)
        return false;
    uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
    uint8_t *payload = frame + dpdk->header_len;
    struct sctp_route route;
    size_t len = sctp_ep_output(dpdk->own.sctp, dpdk->now_ns, payload, &route);
    if (len == 0) {
        rte_pktmbuf_free(mbuf);
        return false;
    }
    mbuf->pkt_len = mbuf->data_len = dpdk->header_len + len;
    if (dpdk->tx_flags) {
        mbuf->ol_flags = dpdk->tx_flags;
        mbuf->l2_len = dpdk->header_len - IPV4_HEADER_LEN;
        mbuf->l3_len = IPV4_HEADER_LEN;
    }
    struct ip_packet packet = {route.local, route.peer, IPPROTO_SCTP, {payload, len}};
    if (net_output(dpdk->net, &packet, frame, mbuf, dpdk->now_ns))
        port_queue(&dpdk->port, mbuf);
    return true;
}

static void dpdk_flush(struct transport *transport, uint64_t now_ns)
{
    struct dpdk *dpdk = (struct dpdk *)transport;
    struct port *port = &dpdk->port;
    dpdk->now_ns = now_ns;
    if (port->backlog_len < PORT_BACKLOG)
        dpdk->last_progress_ns = now_ns;
    else if (now_ns - dpdk->last_progress_ns > STALL_LIMIT_NS)
        port_drop_backlog(port);

    for (unsigned i = 0; i < PACKETS_PER_FLUSH; i++) {
        if (port->backlog_len == PORT_BACKLOG || !output(dpdk))
            break;
        /* The peer can start on one burst while the next is built. */
        if (port->backlog_len == PORT_BURST)
            port_transmit(port);
    }
    if (port_transmit(port) > 0)
        dpdk->last_progress_ns = now_ns;
}

static uint64_t dpdk_deadline(const struct transport *transport)
{
    const struct dpdk *dpdk = (const struct dpdk *)transport;
    uint64_t retry_ns = dpdk->port.backlog_len ? dpdk->now_ns + TX_RETRY_NS : UINT64_MAX;
    if (dpdk->port.backlog_len == PORT_BACKLOG)
        return retry_ns;
    uint64_t timer_ns = RTE_MIN(sctp_ep_deadline(dpdk->own.sctp), net_deadline(dpdk->net));
    return RTE_MIN(timer_ns, retry_ns);
}

static void dpdk_counters(const struct transport *transport, counter_visitor *visit, void *context)
{
    const struct dpdk *dpdk = (const struct dpdk *)transport;
    port_counters(&dpdk->port, visit, context);
    net_counters(dpdk->net, visit, context);
    visit(context, "ip_not_sctp", counter_read(&dpdk->not_sctp));
    sctp_ep_counters(dpdk->own.sctp, visit, context);
}

static bool read_net_config(const struct transport_config *config, struct net_config *net,
                            struct error *error)
{
    *net = (struct net_config){
        .vlan = config->dpdk.vlan,
        .mtu = config->mtu ? config->mtu : TRANSPORT_DEFAULT_MTU,
        .address_count = config->local_count,
        .prefix_len = config->dpdk.prefix_len,
        .gateway = config->dpdk.gateway,
    };
    if (net->mtu > NET_MAX_MTU)
        return error_set(error, "a DPDK port's MTU is at most %d", NET_MAX_MTU);
    if (config->local_count == 0)
        return error_set(error, "a DPDK port needs an IPv4 address of its own");
    _Static_assert(NET_MAX_ADDRESSES >= TRANSPORT_MAX_ADDRESSES, "room for each address");
    for (unsigned i = 0; i < config->local_count; i++) {
        const struct ip_addr *addr = &config->local[i].addr;
        char text[IP_TEXT_SIZE];
        if (addr->family != IP_V4 || ip_is_wildcard(addr))
            return error_set(error, "a DPDK port needs an IPv4 address of its own, not %s",
                             ip_format(addr, text));
        net->addresses[i] = *addr;
    }
    if (net->gateway.family == IP_V6 || net->prefix_len > 32)
        return error_set(error, "a DPDK port's subnet and gateway must be IPv4");
    return true;
}

static bool dpdk_open(struct transport *transport, struct error *error)
{
    struct dpdk *dpdk = (struct dpdk *)transport;
    struct net_config net;
    if (!read_net_config(&transport->config, &net, error) ||
        !port_open(&dpdk->port, transport->config.dpdk.device, net.mtu, error))
        return false;

    bool nic_sums_sctp = dpdk->port.tx_offloads & RTE_ETH_TX_OFFLOAD_SCTP_CKSUM;
    net.nic_sums_ip_header = dpdk->port.tx_offloads & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM;
    if (nic_sums_sctp)
        dpdk->tx_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_SCTP_CKSUM;
    if (net.nic_sums_ip_header)
        dpdk->tx_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM;

    memcpy(net.mac, dpdk->port.mac, MAC_LEN);
    dpdk->net = net_create(&net, &(struct net_link){dpdk, transmit_copy, release_held});
    if (!dpdk->net)
        return error_set(error, "out of memory for the neighbour table");
    dpdk->header_len = net_header_len(dpdk->net);
    return own_sctp_open(&dpdk->own, IPV4_HEADER_LEN, nic_sums_sctp, error);
}

static void dpdk_close(struct transport *transport)
{
    struct dpdk *dpdk = (struct dpdk *)transport;
    own_sctp_close(&dpdk->own, dpdk->now_ns);
    net_destroy(dpdk->net);
    port_close(&dpdk->port);
}

const struct transport_driver dpdk_driver = {
    .size = sizeof(struct dpdk),
    .open = dpdk_open,
    .ops = {.close = dpdk_close,
            .connect = own_sctp_connect,
            .shutdown = own_sctp_shutdown,
            .abort = own_sctp_abort,
            .poll = dpdk_poll,
            .send = own_sctp_send,
            .flush = dpdk_flush,
            .congested = own_sctp_congested,
            .deadline = dpdk_deadline,
            .counters = dpdk_counters},
};
