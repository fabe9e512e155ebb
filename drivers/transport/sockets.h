/* What the UDP and kernel drivers share: socket addresses, options and errors. */
#pragma once

#include <netinet/in.h>

#include "drivers/transport/driver.h"

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

static inline int socket_family(const struct ip_addr *addr)
{
    return addr->family == IP_V6 ? AF_INET6 : AF_INET;
}

/* Returns the length of `address`. */
socklen_t socket_address_make(const struct ip_endpoint *endpoint, union socket_address *address);
/* An IPv4-mapped address comes out as IPv4. */
struct ip_endpoint socket_address_read(const union socket_address *address);

/* Gives `header` one control message. `space` is aligned for it, and holds CMSG_SPACE(len). */
void socket_add_control(struct msghdr *header, void *space, int level, int type, const void *data,
                        size_t len);
bool socket_set_int(int fd, int level, int option, int value);
bool socket_bind(int fd, const struct ip_endpoint *local);
/* Words errno for the operator, and returns false. `protocol` is "UDP" or "SCTP". */
bool socket_bind_error(const char *protocol, const struct ip_endpoint *local, struct error *error);
