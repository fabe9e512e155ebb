#include "drivers/transport/sockets.h"

#include <errno.h>

socklen_t socket_address_make(const struct ip_endpoint *endpoint, union socket_address *address)
{
    if (endpoint->addr.family == IP_V6) {
        address->v6 = (struct sockaddr_in6){AF_INET6, htons(endpoint->port)};
        memcpy(&address->v6.sin6_addr, endpoint->addr.bytes, sizeof address->v6.sin6_addr);
        return sizeof address->v6;
    }
    address->v4 = (struct sockaddr_in){AF_INET, htons(endpoint->port)};
    memcpy(&address->v4.sin_addr, endpoint->addr.bytes, sizeof address->v4.sin_addr);
    return sizeof address->v4;
}

struct ip_endpoint socket_address_read(const union socket_address *address)
{
    if (address->any.sa_family == AF_INET)
        return (struct ip_endpoint){ip_from_v4(ntohl(address->v4.sin_addr.s_addr)),
                                    ntohs(address->v4.sin_port)};
    const struct in6_addr *v6 = &address->v6.sin6_addr;
    struct ip_endpoint endpoint = {{.family = IP_V6}, ntohs(address->v6.sin6_port)};
    if (IN6_IS_ADDR_V4MAPPED(v6))
        endpoint.addr = ip_from_v4(ntohl(v6->s6_addr32[3]));
    else
        memcpy(endpoint.addr.bytes, v6, sizeof *v6);
    return endpoint;
}

void socket_add_control(struct msghdr *header, void *space, int level, int type, const void *data,
                        size_t len)
{
    struct cmsghdr *control = memset(space, 0, CMSG_SPACE(len));
    *control = (struct cmsghdr){CMSG_LEN(len), level, type};
    memcpy(CMSG_DATA(control), data, len);
    header->msg_control = control;
    header->msg_controllen = CMSG_SPACE(len);
}

bool socket_set_int(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

bool socket_bind(int fd, const struct ip_endpoint *local)
{
    /* So that :: and 0.0.0.0 can both be listed. */
    if (local->addr.family == IP_V6 && !socket_set_int(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1))
        return false;
    union socket_address address;
    socklen_t len = socket_address_make(local, &address);
    return bind(fd, &address.any, len) == 0;
}

bool socket_bind_error(const char *protocol, const struct ip_endpoint *local, struct error *error)
{
    int code = errno;
    const char *fix = "";
    if (code == EADDRINUSE)
        fix = "; stop the program that has it, or choose another address or port";
    else if (code == EADDRNOTAVAIL)
        fix = "; choose an address that this machine has";
    char text[IP_TEXT_SIZE];
    return error_set(error, "cannot bind %s port %u of %s: %s%s", protocol, local->port,
                     ip_format(&local->addr, text), strerror(code), fix);
}
