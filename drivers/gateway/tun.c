#include "drivers/gateway/tun.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "drivers/transport/sockets.h"
#include "lib/net/net.h"

#define TUN_PATH "/dev/net/tun"

static bool explain(const char *action, const char *name, struct error *error)
{
    const char *fix = "";
    if (errno == EPERM)
        fix = "; the user plane needs CAP_NET_ADMIN, so run as root or grant that capability";
    else if (errno == EBUSY)
        fix = "; a device of that name exists, so choose another";
    return error_set(error, "cannot %s the TUN device %s: %s%s", action, name, strerror(errno),
                     fix);
}

/* The pool's network, with 1 as its host part. */
static struct ip_addr own_address(struct ip_addr pool, unsigned prefix_len)
{
    for (unsigned bit = prefix_len; bit < 8 * ip_len(&pool); bit++)
        pool.bytes[bit / 8] &= ~(0x80 >> bit % 8);
    pool.bytes[ip_len(&pool) - 1] |= 1;
    return pool;
}

static bool add_address(int netlink, const char *name, const struct ip_addr *pool,
                        uint8_t prefix_len, struct error *error)
{
    if (pool->family == IP_NONE)
        return true;
    struct ip_addr own = own_address(*pool, prefix_len);
    struct {
        struct nlmsghdr header;
        struct ifaddrmsg address;
        struct rtattr local;
        uint8_t bytes[sizeof own.bytes];
    } request = {
        {NLMSG_LENGTH(sizeof(struct ifaddrmsg) + RTA_LENGTH(ip_len(pool))), RTM_NEWADDR,
         NLM_F_REQUEST | NLM_F_ACK | NLM_F_CREATE},
        {socket_family(pool), prefix_len, IFA_F_NODAD, RT_SCOPE_UNIVERSE, if_nametoindex(name)},
        {RTA_LENGTH(ip_len(pool)), IFA_LOCAL},
    };
    memcpy(request.bytes, own.bytes, sizeof own.bytes);
    struct {
        struct nlmsghdr header;
        struct nlmsgerr outcome;
    } reply;
    if (send(netlink, &request, request.header.nlmsg_len, 0) >= 0 &&
        recv(netlink, &reply, sizeof reply, 0) == sizeof reply) {
        errno = -reply.outcome.error;
        if (errno == 0)
            return true;
    }
    char text[IP_TEXT_SIZE];
    return error_set(error, "cannot give the TUN device %s the address %s/%u: %s%s", name,
                     ip_format(&own, text), prefix_len, strerror(errno),
                     pool->family == IP_V6 ? "; enable IPv6 on this host, or remove pool6" : "");
}

static bool configure(int netlink, struct ifreq *device,
                      const struct embedded_gateway_config *config, struct error *error)
{
    size_t mtu = IPV6_MIN_MTU;
    for (unsigned i = 0; i < config->apn_count; i++)
        mtu = max_size(mtu, config->apns[i].mtu);
    device->ifr_mtu = (int)mtu;
    if (netlink < 0 || ioctl(netlink, SIOCSIFMTU, device) != 0)
        return explain("configure", device->ifr_name, error);
    device->ifr_flags = IFF_UP | IFF_NOARP;
    if (ioctl(netlink, SIOCSIFFLAGS, device) != 0)
        return explain("bring up", device->ifr_name, error);
    for (unsigned i = 0; i < config->apn_count; i++) {
        const struct gateway_apn_config *apn = &config->apns[i];
        if (!add_address(netlink, device->ifr_name, &apn->pool, apn->pool_prefix_len, error) ||
            !add_address(netlink, device->ifr_name, &apn->pool6, apn->pool6_prefix_len, error))
            return false;
    }
    return true;
}

int tun_open(const struct embedded_gateway_config *config, struct error *error)
{
    int fd = open(TUN_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) {
        error_set(error, "cannot open %s: %s; the user plane needs that device and CAP_NET_ADMIN",
                  TUN_PATH, strerror(errno));
        return -1;
    }
    struct ifreq device = {.ifr_flags = (short)(IFF_TUN | IFF_NO_PI | IFF_TUN_EXCL)};
    snprintf(device.ifr_name, sizeof device.ifr_name, "%s",
             config->tun[0] ? config->tun : GATEWAY_DEFAULT_TUN);
    int netlink = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    bool ok = ioctl(fd, TUNSETIFF, &device) == 0 ? configure(netlink, &device, config, error)
                                                 : explain("create", device.ifr_name, error);
    if (netlink >= 0)
        close(netlink);
    if (!ok)
        close(fd);
    return ok ? fd : -1;
}
