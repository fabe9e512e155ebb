/* Our SCTP, and UDP, on a DPDK port. They read and write mbufs in place; lib/net frames them. */
#include <netinet/in.h>

#include "drivers/transport/own_sctp.h"
#include "drivers/transport/port.h"
#include "lib/net/scope.h"

#define PACKETS_PER_FLUSH 1024
/* A full backlog holds SCTP's output back. After this long the link counts as dead instead. */
#define STALL_LIMIT_NS (100 * NS_PER_MS)
#define TX_RETRY_NS NS_PER_MS

#define DPDK_COUNTERS(X)                                                                           \
    X(ip_not_sctp)                                                                                 \
    X(datagrams_in)                                                                                \
    X(datagrams_out)                                                                               \
    X(datagrams_too_large)                                                                         \
    X(datagrams_unsent)

struct dpdk {
    struct own_sctp own;
    struct net *net;
    uint16_t mtu;
    size_t ethernet_len;
    uint64_t now_ns;
    uint64_t last_progress_ns; /* when the backlog last had room */
    struct {
#define X(name) uint64_t name;
        DPDK_COUNTERS(X)
#undef X
    } counters;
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

/* Makes room first: more frames can come at once than fit in the backlog. */
static void queue_frame(struct dpdk *dpdk, struct rte_mbuf *frame)
{
    if (dpdk->port.backlog_len == PORT_BACKLOG)
        port_transmit(&dpdk->port);
    port_queue(&dpdk->port, frame);
}

static void release_held(void *context, void *frame, bool send)
{
    if (send)
        queue_frame(context, frame);
    else
        rte_pktmbuf_free(frame);
}

/* NULL if there is none of that family. */
static const struct ip_endpoint *datagram_local(const struct dpdk *dpdk, enum ip_family family)
{
    const struct dpdk_port_config *config = &dpdk->own.transport.config.dpdk;
    for (size_t i = 0; family != IP_NONE && i < ARRAY_SIZE(config->datagram_local); i++)
        if (config->datagram_local[i].addr.family == family)
            return &config->datagram_local[i];
    return NULL;
}

static void input_other(struct dpdk *dpdk, const struct ip_packet *packet)
{
    const struct transport_handlers *handlers = &dpdk->own.transport.handlers;
    const struct ip_endpoint *local = datagram_local(dpdk, packet->destination.family);
    struct udp_datagram datagram = {0};
    if (packet->protocol == IPPROTO_UDP && !net_udp_read(dpdk->net, packet, &datagram))
        return;
    if (!local || !ip_equal(&local->addr, &datagram.destination.addr) ||
        local->port != datagram.destination.port) {
        counter_add(&dpdk->counters.ip_not_sctp, 1);
        return;
    }
    counter_add(&dpdk->counters.datagrams_in, 1);
    handlers->datagram(handlers->context, datagram.payload, &datagram.source);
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
        input_other(dpdk, &packet);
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

/* The same place for both families: IPv6's longer header reaches back into the headroom. */
static uint8_t *payload_of(const struct dpdk *dpdk, struct rte_mbuf *mbuf)
{
    return rte_pktmbuf_mtod_offset(mbuf, uint8_t *, dpdk->ethernet_len + IPV4_HEADER_LEN);
}

static uint64_t offload_flags(const struct dpdk *dpdk, const struct ip_packet *packet)
{
    bool ipv4 = packet->source.family == IP_V4;
    uint64_t flags = 0;
    if (ipv4 && dpdk->port.tx_offloads & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM)
        flags |= RTE_MBUF_F_TX_IP_CKSUM;
    if (packet->protocol == IPPROTO_SCTP && dpdk->port.tx_offloads & RTE_ETH_TX_OFFLOAD_SCTP_CKSUM)
        flags |= RTE_MBUF_F_TX_SCTP_CKSUM;
    return flags ? flags | (ipv4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6) : 0;
}

/* The packet's payload lies at payload_of. */
static void send_packet(struct dpdk *dpdk, struct rte_mbuf *mbuf, const struct ip_packet *packet)
{
    size_t ip_len = ip_header_len(packet->source.family);
    mbuf->data_off -= ip_len - IPV4_HEADER_LEN;
    mbuf->pkt_len = mbuf->data_len = dpdk->ethernet_len + ip_len + packet->payload.len;
    if (dpdk->port.tx_offloads) {
        mbuf->ol_flags = offload_flags(dpdk, packet);
        mbuf->l2_len = dpdk->ethernet_len;
        mbuf->l3_len = ip_len;
    }
    if (net_output(dpdk->net, packet, rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf, dpdk->now_ns))
        queue_frame(dpdk, mbuf);
}

/* Turns SCTP's next packet into a frame. False when there is none, or no mbuf for it. */
static bool output(struct dpdk *dpdk)
{
    struct rte_mbuf *mbuf = sctp_ep_has_output(dpdk->own.sctp) ? port_allocate(&dpdk->port) : NULL;
    if (!mbuf)
        return false;
    uint8_t *payload = payload_of(dpdk, mbuf);
    struct sctp_route route;
    size_t len = sctp_ep_output(dpdk->own.sctp, dpdk->now_ns, payload, &route);
    if (len == 0) {
        rte_pktmbuf_free(mbuf);
        return false;
    }
    send_packet(dpdk, mbuf,
                &(struct ip_packet){route.local, route.peer, IPPROTO_SCTP, {payload, len}});
    return true;
}

static bool dpdk_send_datagram(struct transport *transport, const struct ip_endpoint *to,
                               struct span datagram)
{
    struct dpdk *dpdk = (struct dpdk *)transport;
    if (ip_header_len(to->addr.family) + UDP_HEADER_LEN + datagram.len > dpdk->mtu) {
        counter_add(&dpdk->counters.datagrams_too_large, 1);
        return false;
    }
    const struct ip_endpoint *local = datagram_local(dpdk, to->addr.family);
    struct rte_mbuf *mbuf = local ? port_allocate(&dpdk->port) : NULL;
    if (!mbuf) {
        counter_add(&dpdk->counters.datagrams_unsent, 1);
        return false;
    }
    struct ip_packet packet =
        net_udp_write(&(struct udp_datagram){*local, *to, datagram}, payload_of(dpdk, mbuf));
    send_packet(dpdk, mbuf, &packet);
    counter_add(&dpdk->counters.datagrams_out, 1);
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
#define X(name) visit(context, #name, counter_read(&dpdk->counters.name));
    DPDK_COUNTERS(X)
#undef X
    sctp_ep_counters(dpdk->own.sctp, visit, context);
}

static bool add_address(struct net_config *net, const struct ip_addr *addr, struct error *error)
{
    char text[IP_TEXT_SIZE];
    if (ip_scope(addr) == IP_SCOPE_NONE)
        return error_set(error, "a DPDK port needs an IPv%d address of its own, not %s",
                         addr->family, ip_format(addr, text));
    if (addr->family == IP_V6 && net->mtu < IPV6_MIN_MTU)
        return error_set(error, "IPv6 needs an MTU of at least %d", IPV6_MIN_MTU);
    for (unsigned i = 0; i < net->address_count; i++)
        if (ip_equal(&net->addresses[i], addr))
            return true;
    net->addresses[net->address_count++] = *addr;
    return true;
}

static bool read_net_config(const struct transport_config *config, struct net_config *net,
                            struct error *error)
{
    const struct dpdk_port_config *port = &config->dpdk;
    *net = (struct net_config){
        .vlan = port->vlan,
        .mtu = config->mtu ? config->mtu : TRANSPORT_DEFAULT_MTU,
        .prefix_len = port->prefix_len,
        .gateway = port->gateway,
        .prefix6_len = port->prefix6_len,
        .gateway6 = port->gateway6,
    };
    if (net->mtu > NET_MAX_MTU)
        return error_set(error, "a DPDK port's MTU is at most %d", NET_MAX_MTU);
    if (config->local_count == 0)
        return error_set(error, "a DPDK port needs an IP address of its own");
    if (net->gateway.family == IP_V6 || net->prefix_len > 32)
        return error_set(error, "a DPDK port's IPv4 subnet and gateway must be IPv4");
    if (net->gateway6.family == IP_V4 || net->prefix6_len > 128)
        return error_set(error, "a DPDK port's IPv6 subnet and gateway must be IPv6");

    _Static_assert(NET_MAX_ADDRESSES > TRANSPORT_MAX_ADDRESSES + ARRAY_SIZE(port->datagram_local),
                   "room for each address");
    bool added = true;
    for (unsigned i = 0; added && i < config->local_count; i++)
        added = add_address(net, &config->local[i].addr, error);
    for (size_t i = 0; added && i < ARRAY_SIZE(port->datagram_local); i++)
        if (port->datagram_local[i].addr.family != IP_NONE)
            added = add_address(net, &port->datagram_local[i].addr, error);
    return added;
}

static bool dpdk_open(struct transport *transport, struct error *error)
{
    struct dpdk *dpdk = (struct dpdk *)transport;
    struct net_config net;
    if (!read_net_config(&transport->config, &net, error) ||
        !port_open(&dpdk->port, transport->config.dpdk.device, net.mtu, error))
        return false;
    bool sctp_on_ipv6 = transport_has_ipv6(&transport->config);
    if (sctp_on_ipv6 || datagram_local(dpdk, IP_V6))
        port_accept_multicast(&dpdk->port);

    net.nic_sums_ip_header = dpdk->port.tx_offloads & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM;
    memcpy(net.mac, dpdk->port.mac, MAC_LEN);
    dpdk->net = net_create(&net, &(struct net_link){dpdk, transmit_copy, release_held});
    if (!dpdk->net)
        return error_set(error, "out of memory for the neighbour table");
    dpdk->now_ns = clock_ns(); /* for a datagram that is sent before the first poll */
    dpdk->mtu = net.mtu;
    dpdk->ethernet_len = net_header_len(dpdk->net, IP_V4) - IPV4_HEADER_LEN;
    return own_sctp_open(&dpdk->own, ip_header_len(sctp_on_ipv6 ? IP_V6 : IP_V4),
                         dpdk->port.tx_offloads & RTE_ETH_TX_OFFLOAD_SCTP_CKSUM, error);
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
            .send_datagram = dpdk_send_datagram,
            .flush = dpdk_flush,
            .congested = own_sctp_congested,
            .deadline = dpdk_deadline,
            .counters = dpdk_counters},
};
