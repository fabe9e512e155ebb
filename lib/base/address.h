/* IP addresses and transport endpoints as plain data. */
#pragma once

#include "lib/base/bytes.h"

enum ip_family {
    IP_NONE = 0,
    IP_V4 = 4,
    IP_V6 = 6,
};

/* Network byte order. Unused bytes are zero, so addresses compare and hash whole. */
struct ip_addr {
    uint8_t family;
    uint8_t bytes[16];
};

struct ip_endpoint {
    struct ip_addr addr;
    uint16_t port;
};

#define IP_TEXT_SIZE 46

static inline struct ip_addr ip_from_v4(uint32_t host_order)
{
    struct ip_addr addr = {.family = IP_V4};
    store_be32(addr.bytes, host_order);
    return addr;
}

static inline size_t ip_len(const struct ip_addr *addr)
{
    return addr->family == IP_V6 ? 16 : addr->family == IP_V4 ? 4 : 0;
}

static inline bool ip_equal(const struct ip_addr *a, const struct ip_addr *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

bool ip_parse(const char *text, struct ip_addr *addr);
/* Returns `text`, which is empty for IP_NONE. */
const char *ip_format(const struct ip_addr *addr, char text[IP_TEXT_SIZE]);
