/* The keys with which Open5GS names a host, be it ours or a peer. */
#pragma once

#include "app/config/config.h"
#include "app/config/schema.h"

#define HOST_MAX_ADDRESSES TRANSPORT_MAX_ADDRESSES

struct host {
    struct ip_families families;
    bool one_family; /* a name or an interface that has both gives IPv4 alone */
    uint16_t port;
    unsigned count;
    struct ip_addr addresses[HOST_MAX_ADDRESSES];
};

/* Rows for a target that starts with a struct host. "addr" and "name" are from before 2.7. */
/* clang-format off */
#define HOST_KEYS                                                                                  \
    {"family", read_family},                                                                       \
    {"port", read_number, FIELD(struct host, port), RANGE(1, UINT16_MAX)},                         \
    {"address", read_address, .list = true},                                                       \
    {"addr", read_address, .list = true},                                                          \
    {"name", read_address, .list = true},                                                          \
    {"dev", read_dev, .list = true}
/* clang-format on */

key_reader read_family;
key_reader read_address; /* or a name, which is looked up */
key_reader read_dev;

/* `keys` has HOST_KEYS. An entry whose family is turned off leaves `host` empty. */
bool read_host(const struct value *value, const struct key *keys, struct host *host);
/* Before Open5GS 2.7, entries stood directly in a section, with no "server" level. */
bool lists_hosts(const struct value *section);
bool is_host_name(const char *text);

static inline bool family_allowed(struct ip_families families, const struct ip_addr *addr)
{
    return addr->family == IP_V4 ? !families.no_ipv4 : !families.no_ipv6;
}

static inline bool is_wildcard(const struct ip_addr *addr)
{
    return ip_equal(addr, &(struct ip_addr){.family = addr->family});
}
