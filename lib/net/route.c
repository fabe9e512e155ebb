/* Which addresses are ours, which can be a peer's, and the way to each. */
#include "lib/net/interface.h"

#define LOOPBACK_NETWORK 127
#define FIRST_MULTICAST_NETWORK 224

static bool in_subnet(const struct net *net, uint32_t address)
{
    for (unsigned i = 0; i < net->config.address_count; i++)
        if (((address ^ net->addresses[i]) & net->netmask) == 0)
            return true;
    return false;
}

static bool is_subnet_broadcast(const struct net *net, uint32_t address)
{
    /* A /31 has no broadcast address (RFC 3021). */
    return ~net->netmask > 1 && (address | net->netmask) == UINT32_MAX && in_subnet(net, address);
}

bool address_is_ours(const struct net *net, uint32_t address)
{
    for (unsigned i = 0; i < net->config.address_count; i++)
        if (address == net->addresses[i])
            return true;
    return false;
}

bool address_is_peer(const struct net *net, uint32_t address)
{
    /* RFC 1122 3.2.1.3. A port with a loopback address is on a private link such as memif. */
    uint32_t network = address >> 24;
    if (network == LOOPBACK_NETWORK && net->addresses[0] >> 24 != LOOPBACK_NETWORK)
        return false;
    return network != 0 && network < FIRST_MULTICAST_NETWORK &&
           !is_subnet_broadcast(net, address) && !address_is_ours(net, address);
}

uint32_t route_next_hop(const struct net *net, uint32_t destination)
{
    return !net->gateway || in_subnet(net, destination) ? destination : net->gateway;
}
