/* Which addresses are ours, which can be a peer's, and the way to each. */
#include "lib/net/interface.h"

static bool same_prefix(const struct ip_addr *a, const struct ip_addr *b, unsigned bits)
{
    uint64_t high = load_be64(a->bytes) ^ load_be64(b->bytes);
    if (bits <= 64)
        return high >> (64 - bits) == 0;
    return high == 0 && (load_be64(a->bytes + 8) ^ load_be64(b->bytes + 8)) >> (128 - bits) == 0;
}

static bool in_subnet(const struct net *net, const struct ip_addr *addr)
{
    unsigned bits = addr->family == IP_V6 ? net->config.prefix6_len : net->config.prefix_len;
    for (unsigned i = 0; bits > 0 && i < net->config.address_count; i++) {
        const struct ip_addr *ours = &net->config.addresses[i];
        if (ours->family == addr->family && same_prefix(ours, addr, bits))
            return true;
    }
    return false;
}

static bool is_subnet_broadcast(const struct net *net, const struct ip_addr *addr)
{
    /* A /31 has no broadcast address (RFC 3021). */
    unsigned bits = net->config.prefix_len;
    return addr->family == IP_V4 && bits < 31 && ~load_be32(addr->bytes) << bits == 0 &&
           in_subnet(net, addr);
}

bool address_is_ours(const struct net *net, const struct ip_addr *addr)
{
    for (unsigned i = 0; i < net->config.address_count; i++)
        if (ip_equal(addr, &net->config.addresses[i]))
            return true;
    return false;
}

bool address_is_peer(const struct net *net, const struct ip_addr *addr)
{
    /* A port with a loopback address is on a private link such as memif. */
    enum ip_scope scope = ip_scope(addr);
    if (scope == IP_SCOPE_NONE || (scope == IP_SCOPE_LOOPBACK && !net->has_loopback))
        return false;
    return !is_subnet_broadcast(net, addr) && !address_is_ours(net, addr);
}

const struct ip_addr *route_next_hop(const struct net *net, const struct ip_addr *destination)
{
    const struct ip_addr *gateway =
        destination->family == IP_V6 ? &net->config.gateway6 : &net->config.gateway;
    bool on_link = gateway->family == IP_NONE || in_subnet(net, destination) ||
                   ip_scope(destination) == IP_SCOPE_LINK;
    return on_link ? destination : gateway;
}
