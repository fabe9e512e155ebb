/* How far an IP address reaches (RFC 1122 3.2.1.3, RFC 3927, RFC 4291 2.4). */
#pragma once

#include "lib/base/address.h"

/* In ascending order. */
enum ip_scope {
    IP_SCOPE_NONE, /* not one host's: unspecified, multicast, broadcast or IPv4-mapped */
    IP_SCOPE_LOOPBACK,
    IP_SCOPE_LINK,
    IP_SCOPE_ROUTED,
};

static inline enum ip_scope ip_scope(const struct ip_addr *addr)
{
    const uint8_t *bytes = addr->bytes;
    if (addr->family != IP_V6) {
        if (bytes[0] == 0 || bytes[0] >= 224)
            return IP_SCOPE_NONE;
        if (bytes[0] == 127)
            return IP_SCOPE_LOOPBACK;
        return bytes[0] == 169 && bytes[1] == 254 ? IP_SCOPE_LINK : IP_SCOPE_ROUTED;
    }
    if (load_be64(bytes) == 0)
        return load_be64(bytes + 8) == 1 ? IP_SCOPE_LOOPBACK : IP_SCOPE_NONE;
    if (bytes[0] == 0xff)
        return IP_SCOPE_NONE;
    return load_be16(bytes) >> 6 == 0xfe80 >> 6 ? IP_SCOPE_LINK : IP_SCOPE_ROUTED;
}

/* `bytes` holds as many as the family has. */
static inline struct ip_addr ip_from_bytes(enum ip_family family, const uint8_t *bytes)
{
    struct ip_addr addr = {.family = family};
    memcpy(addr.bytes, bytes, ip_len(&addr));
    return addr;
}
