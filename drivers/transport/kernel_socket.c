#include "drivers/transport/kernel_socket.h"

#include <errno.h>
#include <netinet/sctp.h>
#include <sys/resource.h>
#include <unistd.h>

#include "lib/base/log.h"

/* Left for the rest of the program. */
#define OTHER_FILES 128

#define set_option(fd, option, value)                                                              \
    (setsockopt(fd, IPPROTO_SCTP, option, &(value), sizeof(value)) == 0)

/* In these structures too, 0 keeps the default. */
static bool apply_settings(int fd, const struct transport_config *config)
{
    const struct transport_timers *timers = &config->timers;
    struct sctp_event_subscribe events = {.sctp_association_event = 1};
    struct sctp_initmsg init = {.sinit_num_ostreams = config->streams,
                                .sinit_max_instreams = config->streams};
    struct sctp_paddrparams path = {
        .spp_hbinterval = timers->heartbeat,
        .spp_pathmtu = config->mtu,
        .spp_sackdelay = timers->sack_delay,
        .spp_flags = SPP_HB_ENABLE | SPP_SACKDELAY_ENABLE | (config->mtu ? SPP_PMTUD_DISABLE : 0),
    };
    struct sctp_rtoinfo rto = {.srto_initial = timers->rto_initial,
                               .srto_min = timers->rto_min,
                               .srto_max = timers->rto_max};
    return socket_set_int(fd, IPPROTO_SCTP, SCTP_NODELAY, 1) &&
           socket_set_int(fd, IPPROTO_SCTP, SCTP_RECVRCVINFO, 1) &&
           /* Linux refuses a structure newer than its own, so pass only the part in use. */
           setsockopt(fd, IPPROTO_SCTP, SCTP_EVENTS, &events,
                      offsetof(struct sctp_event_subscribe, sctp_address_event)) == 0 &&
           set_option(fd, SCTP_INITMSG, init) && set_option(fd, SCTP_PEER_ADDR_PARAMS, path) &&
           set_option(fd, SCTP_RTOINFO, rto);
}

static int open_socket(const struct transport_config *config, int family, struct error *error)
{
    int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP);
    if (fd < 0 && (errno == EPROTONOSUPPORT || errno == ESOCKTNOSUPPORT)) {
        error_set(error, "this kernel has no SCTP: load it with \"modprobe sctp\", or use "
                         "transport udp (SCTP in UDP) or transport dpdk, which bring their own");
    } else if (fd < 0) {
        error_set(error, "cannot open an SCTP socket: %s", strerror(errno));
    } else if (!apply_settings(fd, config)) {
        error_set(error, "the kernel refuses the SCTP timers, streams or MTU: %s", strerror(errno));
        close(fd);
        return -1;
    }
    return fd;
}

/* A wildcard cannot share a socket with another address. */
static bool share_socket(const struct ip_endpoint *a, const struct ip_endpoint *b)
{
    return a == b || (a->port == b->port && !ip_is_wildcard(&a->addr) && !ip_is_wildcard(&b->addr));
}

bool kernel_socket_is_first(const struct transport_config *config, unsigned index)
{
    for (unsigned i = 0; i < index; i++)
        if (share_socket(&config->local[i], &config->local[index]))
            return false;
    return true;
}

/* An IPv6 socket takes addresses of both families. */
static int family_for(const struct transport_config *config, const struct ip_endpoint *local)
{
    for (unsigned i = 0; i < config->local_count; i++)
        if (share_socket(&config->local[i], local) && config->local[i].addr.family == IP_V6)
            return AF_INET6;
    return AF_INET;
}

/* Port 0 is a free one at first, and after that the socket's own. */
static bool add_address(int fd, const struct ip_addr *addr, uint16_t port)
{
    union socket_address address;
    socket_address_make(&(struct ip_endpoint){*addr, port}, &address);
    return sctp_bindx(fd, &address.any, 1, SCTP_BINDX_ADD_ADDR) == 0;
}

/* Binds `local` and those that share its socket. Returns the one that failed, or NULL. */
static const struct ip_endpoint *bind_all(int fd, const struct transport_config *config,
                                          const struct ip_endpoint *local)
{
    /* So that :: and 0.0.0.0 can both be listed. An IPv4 socket refuses this, harmlessly. */
    socket_set_int(fd, IPPROTO_IPV6, IPV6_V6ONLY, ip_is_wildcard(&local->addr));
    /* A client's configured port serves the first association; the others take free ones. */
    if (!add_address(fd, &local->addr, local->port) &&
        (config->listen || !add_address(fd, &local->addr, 0)))
        return local;
    for (unsigned i = 0; i < config->local_count; i++) {
        const struct ip_endpoint *other = &config->local[i];
        if (share_socket(other, local) && !ip_equal(&other->addr, &local->addr) &&
            !add_address(fd, &other->addr, 0))
            return other;
    }
    return NULL;
}

int kernel_socket_listen(const struct transport_config *config, const struct ip_endpoint *local,
                         struct error *error)
{
    int fd = open_socket(config, family_for(config, local), error);
    if (fd < 0)
        return -1;
    /* Gets past the closing associations of an earlier run. A second listener still fails. */
    socket_set_int(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    const struct ip_endpoint *failed = bind_all(fd, config, local);
    if (!failed && listen(fd, SOMAXCONN) == 0)
        return fd;
    socket_bind_error("SCTP", failed ? failed : local, error);
    close(fd);
    return -1;
}

int kernel_socket_connect(const struct transport_config *config, const struct ip_endpoint *local,
                          const struct ip_endpoint *peer)
{
    struct error unused;
    int fd = open_socket(config, local ? family_for(config, local) : socket_family(&peer->addr),
                         &unused);
    if (fd < 0)
        return -1;
    union socket_address address;
    socklen_t len = socket_address_make(peer, &address);
    if ((!local || !bind_all(fd, config, local)) &&
        (connect(fd, &address.any, len) == 0 || errno == EINPROGRESS || errno == ECONNREFUSED))
        return fd;
    close(fd);
    return -1;
}

/* Not sctp_sendv, which drops MSG_NOSIGNAL: a peer's abort would then raise SIGPIPE. */
enum send_result kernel_socket_send(int fd, uint16_t stream, uint32_t ppid, struct span message)
{
    struct sctp_sndinfo info = {.snd_sid = stream, .snd_ppid = htonl(ppid)};
    _Alignas(struct cmsghdr) uint8_t space[CMSG_SPACE(sizeof info)];
    struct iovec data = {(void *)message.data, message.len};
    struct msghdr header = {.msg_iov = &data, .msg_iovlen = 1};
    socket_add_control(&header, space, IPPROTO_SCTP, SCTP_SNDINFO, &info, sizeof info);
    if (sendmsg(fd, &header, MSG_NOSIGNAL) >= 0)
        return SEND_DONE;
    return errno == EAGAIN || errno == ENOMEM ? SEND_LATER : SEND_FAILED;
}

static struct socket_event read_notification(const uint8_t *bytes, size_t len)
{
    struct sctp_assoc_change change = {0};
    memcpy(&change, bytes, min_size(len, sizeof change));
    if (change.sac_type != SCTP_ASSOC_CHANGE)
        return (struct socket_event){SOCKET_QUIET};
    switch (change.sac_state) {
    case SCTP_COMM_UP:
        return (struct socket_event){SOCKET_UP, change.sac_outbound_streams};
    case SCTP_RESTART:
        return (struct socket_event){SOCKET_RESTARTED, change.sac_outbound_streams};
    case SCTP_SHUTDOWN_COMP:
        return (struct socket_event){SOCKET_SHUT_DOWN};
    default:
        return (struct socket_event){SOCKET_FAILED};
    }
}

struct socket_event kernel_socket_read(int fd, uint8_t *buffer, size_t size)
{
    struct iovec room = {buffer, size};
    struct sctp_rcvinfo info = {0};
    socklen_t info_len = sizeof info;
    unsigned info_type = 0;
    int flags = 0;
    int len = sctp_recvv(fd, &room, 1, NULL, NULL, &info, &info_len, &info_type, &flags);
    if (len < 0)
        return (struct socket_event){errno == EAGAIN ? SOCKET_QUIET : SOCKET_FAILED};
    if (len == 0)
        return (struct socket_event){SOCKET_SHUT_DOWN};
    if (flags & MSG_NOTIFICATION)
        return read_notification(buffer, len);
    return (struct socket_event){SOCKET_DATA, .stream = info.rcv_sid, .len = len,
                                 .ends_message = flags & MSG_EOR};
}

void kernel_socket_abort(int fd)
{
    struct linger at_once = {.l_onoff = 1};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    close(fd);
}

static bool check_one(const struct transport_config *config, const struct ip_endpoint *local,
                      struct error *error)
{
    int fd = open_socket(config, socket_family(&local->addr), error);
    if (fd < 0)
        return false;
    bool usable = add_address(fd, &local->addr, 0) || socket_bind_error("SCTP", local, error);
    close(fd);
    return usable;
}

bool kernel_socket_check(const struct transport_config *config, struct error *error)
{
    bool usable = check_one(config, &(struct ip_endpoint){ip_from_v4(INADDR_ANY)}, error);
    for (unsigned i = 0; usable && !config->listen && i < config->local_count; i++)
        usable = check_one(config, &config->local[i], error);
    return usable;
}

uint32_t kernel_socket_allowance(uint32_t wanted)
{
    struct rlimit files;
    rlim_t needed = (rlim_t)wanted + OTHER_FILES;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur >= needed)
        return wanted;
    files.rlim_cur = min_size(needed, files.rlim_max);
    setrlimit(RLIMIT_NOFILE, &files);
    if (files.rlim_cur == needed)
        return wanted;
    uint32_t allowed = max_size(files.rlim_cur, OTHER_FILES + 1) - OTHER_FILES;
    log_warn("the limit on open files allows %u SCTP associations, not %u; raise ulimit -n",
             allowed, wanted);
    return allowed;
}
