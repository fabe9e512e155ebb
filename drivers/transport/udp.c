/* Our SCTP in UDP (RFC 6951), a burst of datagrams to a system call. */
#include <errno.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "drivers/transport/own_sctp.h"
#include "drivers/transport/sockets.h"

#define BURST 32
#define BURSTS_PER_FLUSH 32
#define SOCKET_BUFFER_BYTES (8 << 20)
/* Any datagram fits, and the odd cache line keeps the buffers out of one cache set. */
#define RECEIVE_BUFFER_SIZE (65536 + CACHE_LINE)

#define UDP_COUNTERS(X)                                                                            \
    X(udp_received)                                                                                \
    X(udp_sent)                                                                                    \
    X(udp_not_unicast)                                                                             \
    X(udp_send_failures)

struct udp_socket {
    int fd;
    struct ip_addr local; /* IP_NONE: a client's socket for any address of either family */
    bool wildcard;        /* a listener's, on which each datagram names its local address */
};

struct datagram {
    struct iovec data;
    union socket_address peer;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

struct burst {
    struct mmsghdr headers[BURST];
    struct datagram datagrams[BURST];
};

struct udp {
    struct own_sctp own;
    unsigned socket_count;
    struct udp_socket sockets[TRANSPORT_MAX_ADDRESSES];
    uint64_t now_ns;
    struct {
#define X(name) uint64_t name;
        UDP_COUNTERS(X)
#undef X
    } counters;
    struct burst in, out;
    uint8_t out_buffers[BURST][SCTP_MAX_PACKET];
    uint8_t in_buffers[BURST][RECEIVE_BUFFER_SIZE];
};

/* The kernel overwrites the lengths, so each use needs this again. */
static void prepare_receive(struct udp *udp, unsigned i)
{
    struct datagram *datagram = &udp->in.datagrams[i];
    datagram->data = (struct iovec){udp->in_buffers[i], RECEIVE_BUFFER_SIZE};
    udp->in.headers[i].msg_hdr = (struct msghdr){
        .msg_name = &datagram->peer,
        .msg_namelen = sizeof datagram->peer,
        .msg_iov = &datagram->data,
        .msg_iovlen = 1,
        .msg_control = datagram->control,
        .msg_controllen = sizeof datagram->control,
    };
}

/* False for broadcast and multicast, which SCTP must not answer (RFC 9260 8.4). */
static bool read_local_address(const struct msghdr *header, struct ip_addr *local)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(header);
    if (!control)
        return false;
    if (local->family == IP_V6) {
        const struct in6_pktinfo *info = (const void *)CMSG_DATA(control);
        memcpy(local->bytes, &info->ipi6_addr, sizeof info->ipi6_addr);
        return !IN6_IS_ADDR_MULTICAST(&info->ipi6_addr);
    }
    const struct in_pktinfo *info = (const void *)CMSG_DATA(control);
    memcpy(local->bytes, &info->ipi_addr, sizeof info->ipi_addr);
    return info->ipi_addr.s_addr == info->ipi_spec_dst.s_addr;
}

static void write_local_address(struct msghdr *header, void *space, const struct ip_addr *local)
{
    if (local->family == IP_V6) {
        struct in6_pktinfo info = {0};
        memcpy(&info.ipi6_addr, local->bytes, sizeof info.ipi6_addr);
        socket_add_control(header, space, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof info);
    } else {
        struct in_pktinfo info = {0};
        memcpy(&info.ipi_spec_dst, local->bytes, sizeof info.ipi_spec_dst);
        socket_add_control(header, space, IPPROTO_IP, IP_PKTINFO, &info, sizeof info);
    }
}

static unsigned receive(struct udp *udp, const struct udp_socket *socket)
{
    int count = recvmmsg(socket->fd, udp->in.headers, BURST, 0, NULL);
    if (count <= 0)
        return 0;
    for (int i = 0; i < count; i++) {
        struct ip_endpoint peer = socket_address_read(&udp->in.datagrams[i].peer);
        struct sctp_route route = {socket->local, peer.addr, peer.port};
        struct span packet = {udp->in_buffers[i], udp->in.headers[i].msg_len};
        if (!socket->wildcard || read_local_address(&udp->in.headers[i].msg_hdr, &route.local))
            sctp_ep_input(udp->own.sctp, udp->now_ns, &route, packet, false);
        else
            counter_add(&udp->counters.udp_not_unicast, 1);
        prepare_receive(udp, i);
    }
    counter_add(&udp->counters.udp_received, count);
    return count;
}

static unsigned udp_poll(struct transport *transport, uint64_t now_ns)
{
    struct udp *udp = (struct udp *)transport;
    udp->now_ns = now_ns;
    unsigned work = sctp_ep_poll(udp->own.sctp, now_ns);
    for (unsigned i = 0; i < udp->socket_count; i++)
        work += receive(udp, &udp->sockets[i]);
    return work;
}

/* A datagram that cannot go is lost like any other, and SCTP sends it again. */
static void transmit(struct udp *udp, int fd, unsigned first, unsigned end)
{
    while (first < end) {
        int sent = sendmmsg(fd, &udp->out.headers[first], end - first, 0);
        counter_add(sent > 0 ? &udp->counters.udp_sent : &udp->counters.udp_send_failures,
                    sent > 0 ? sent : 1);
        first += sent > 0 ? sent : 1;
    }
}

static const struct udp_socket *socket_for(const struct udp *udp, const struct ip_addr *local)
{
    for (unsigned i = 1; i < udp->socket_count; i++) {
        const struct udp_socket *socket = &udp->sockets[i];
        if (socket->wildcard ? socket->local.family == local->family
                             : ip_equal(&socket->local, local))
            return socket;
    }
    return &udp->sockets[0];
}

/* Fills slot `i` with SCTP's next packet, and returns the socket for it, or NULL at the end. */
static const struct udp_socket *next_datagram(struct udp *udp, unsigned i)
{
    struct sctp_route route;
    size_t len = sctp_ep_output(udp->own.sctp, udp->now_ns, udp->out_buffers[i], &route);
    if (len == 0)
        return NULL;
    struct datagram *datagram = &udp->out.datagrams[i];
    struct msghdr *header = &udp->out.headers[i].msg_hdr;
    struct ip_endpoint peer = {route.peer, route.udp_port};
    datagram->data = (struct iovec){udp->out_buffers[i], len};
    *header = (struct msghdr){
        .msg_name = &datagram->peer,
        .msg_namelen = socket_address_make(&peer, &datagram->peer),
        .msg_iov = &datagram->data,
        .msg_iovlen = 1,
    };
    const struct udp_socket *socket = socket_for(udp, &route.local);
    if (socket->wildcard)
        write_local_address(header, datagram->control, &route.local);
    return socket;
}

/* Returns true if the burst was full. */
static bool send_burst(struct udp *udp)
{
    int fd = -1;
    unsigned first = 0;
    unsigned count = 0;
    for (const struct udp_socket *socket; count < BURST && (socket = next_datagram(udp, count));
         count++) {
        if (socket->fd != fd) {
            transmit(udp, fd, first, count);
            first = count;
            fd = socket->fd;
        }
    }
    transmit(udp, fd, first, count);
    return count == BURST;
}

static void udp_flush(struct transport *transport, uint64_t now_ns)
{
    struct udp *udp = (struct udp *)transport;
    udp->now_ns = now_ns;
    for (unsigned i = 0; i < BURSTS_PER_FLUSH && send_burst(udp); i++)
        continue;
}

static uint64_t udp_deadline(const struct transport *transport)
{
    return sctp_ep_deadline(sctp_of(transport));
}

static void udp_counters(const struct transport *transport, counter_visitor *visit, void *context)
{
    const struct udp *udp = (const struct udp *)transport;
#define X(name) visit(context, #name, counter_read(&udp->counters.name));
    UDP_COUNTERS(X)
#undef X
    sctp_ep_counters(udp->own.sctp, visit, context);
}

static struct udp_socket *add_socket(struct udp *udp, int family)
{
    int fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return NULL;
    /* Without privilege the sizes are capped by net.core.rmem_max and wmem_max. */
    if (!socket_set_int(fd, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER_BYTES))
        socket_set_int(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_BYTES);
    if (!socket_set_int(fd, SOL_SOCKET, SO_SNDBUFFORCE, SOCKET_BUFFER_BYTES))
        socket_set_int(fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER_BYTES);
    udp->sockets[udp->socket_count] = (struct udp_socket){.fd = fd};
    return &udp->sockets[udp->socket_count++];
}

/* A peer expects a multihomed client's first port at all of its addresses. 0 takes a free one. */
static uint16_t client_port(const struct udp *udp)
{
    union socket_address address = {0};
    socklen_t len = sizeof address;
    if (udp->socket_count == 0 || getsockname(udp->sockets[0].fd, &address.any, &len) != 0)
        return 0;
    return socket_address_read(&address).port;
}

/* Neither SO_REUSEADDR nor SO_REUSEPORT: they would let a second listener steal packets. */
static bool bind_address(struct udp *udp, const struct ip_addr *addr, struct error *error)
{
    for (unsigned i = 0; i < udp->socket_count; i++)
        if (ip_equal(&udp->sockets[i].local, addr))
            return true; /* another SCTP port of the same address */

    const struct transport_config *config = &udp->own.transport.config;
    struct ip_endpoint local = {*addr, config->listen ? config->udp_port : client_port(udp)};
    struct udp_socket *socket = add_socket(udp, socket_family(addr));
    if (!socket)
        return socket_bind_error("UDP", &local, error);
    socket->local = *addr;
    socket->wildcard = config->listen && ip_is_wildcard(addr);
    if (socket->wildcard && addr->family == IP_V6)
        socket_set_int(socket->fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    else if (socket->wildcard)
        socket_set_int(socket->fd, IPPROTO_IP, IP_PKTINFO, 1);
    return socket_bind(socket->fd, &local) || socket_bind_error("UDP", &local, error);
}

/* It gets its port at the first send. */
static bool open_unbound(struct udp *udp, struct error *error)
{
    const struct udp_socket *dual_stack = add_socket(udp, AF_INET6);
    if (dual_stack)
        socket_set_int(dual_stack->fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    return dual_stack || add_socket(udp, AF_INET) ||
           error_set(error, "cannot open a UDP socket: %s", strerror(errno));
}

/* A lone socket is its own descriptor, which spares every datagram an epoll callback. */
static bool make_descriptor(struct udp *udp, struct error *error)
{
    int *fd = &udp->own.transport.fd;
    if (udp->socket_count == 1) {
        *fd = udp->sockets[0].fd;
        return true;
    }
    *fd = epoll_create1(EPOLL_CLOEXEC);
    for (unsigned i = 0; i < udp->socket_count; i++)
        if (*fd < 0 ||
            epoll_ctl(*fd, EPOLL_CTL_ADD, udp->sockets[i].fd, &(struct epoll_event){EPOLLIN}) != 0)
            return error_set(error, "cannot watch the UDP sockets: %s", strerror(errno));
    return true;
}

static bool udp_open(struct transport *transport, struct error *error)
{
    struct udp *udp = (struct udp *)transport;
    const struct transport_config *config = &transport->config;
    bool may_use_ipv6 = config->local_count == 0 || transport_has_ipv6(config);
    if (config->local_count == 0 && !open_unbound(udp, error))
        return false;
    for (unsigned i = 0; i < config->local_count; i++) {
        if (!bind_address(udp, &config->local[i].addr, error))
            return false;
    }
    for (unsigned i = 0; i < BURST; i++)
        prepare_receive(udp, i);
    size_t headers_len = (may_use_ipv6 ? IPV6_HEADER_LEN : IPV4_HEADER_LEN) + UDP_HEADER_LEN;
    return make_descriptor(udp, error) && own_sctp_open(&udp->own, headers_len, false, error);
}

static void udp_close(struct transport *transport)
{
    struct udp *udp = (struct udp *)transport;
    own_sctp_close(&udp->own, udp->now_ns);
    if (udp->socket_count > 1 && transport->fd >= 0)
        close(transport->fd);
    for (unsigned i = 0; i < udp->socket_count; i++)
        close(udp->sockets[i].fd);
}

const struct transport_driver udp_driver = {
    .size = sizeof(struct udp),
    .open = udp_open,
    .ops = {.close = udp_close,
            .connect = own_sctp_connect,
            .shutdown = own_sctp_shutdown,
            .abort = own_sctp_abort,
            .poll = udp_poll,
            .send = own_sctp_send,
            .flush = udp_flush,
            .congested = own_sctp_congested,
            .deadline = udp_deadline,
            .counters = udp_counters},
};
