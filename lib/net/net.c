/* The interface's life, its counters, and Ethernet input. */
#include <stdlib.h>

#include "lib/net/interface.h"

#define VLAN_ID_MASK 0x0fff

struct net *net_create(const struct net_config *config, const struct net_link *link)
{
    struct net *net = calloc(1, sizeof *net);
    if (!net)
        return NULL;
    net->config = *config;
    net->link = *link;
    for (unsigned i = 0; i < config->address_count; i++)
        net->addresses[i] = load_be32(config->addresses[i].bytes);
    net->netmask = config->prefix_len ? UINT32_MAX << (32 - config->prefix_len) : UINT32_MAX;
    net->gateway = load_be32(config->gateway.bytes);
    net->deadline_ns = UINT64_MAX;
    arp_announce(net);
    return net;
}

void net_destroy(struct net *net)
{
    for (unsigned i = 0; net && i < net->held_count; i++)
        net->link.release(net->link.context, net->held[i].handle, false);
    free(net);
}

bool net_input(struct net *net, const struct net_frame *frame, uint64_t now_ns,
               struct ip_packet *packet)
{
    const uint8_t *bytes = frame->bytes.data;
    if (frame->bytes.len < ETHERNET_HEADER_LEN + VLAN_TAG_LEN || mac_is_group(bytes + MAC_LEN))
        return net_count(&net->counters.frames_malformed);

    size_t header_len = ETHERNET_HEADER_LEN;
    uint16_t vlan = frame->stripped_tag & VLAN_ID_MASK;
    if (!vlan && load_be16(bytes + header_len - 2) == ETHERTYPE_VLAN) {
        vlan = load_be16(bytes + header_len) & VLAN_ID_MASK;
        header_len += VLAN_TAG_LEN;
    }
    if (vlan != net->config.vlan)
        return net_count(&net->counters.frames_other_vlan);

    uint16_t type = load_be16(bytes + header_len - 2);
    struct span payload = {bytes + header_len, frame->bytes.len - header_len};
    bool to_us = memcmp(bytes, net->config.mac, MAC_LEN) == 0;
    if (type == ETHERTYPE_IPV4 && to_us)
        return ipv4_input(net, frame, payload, packet);
    if (type == ETHERTYPE_ARP && (to_us || mac_is_group(bytes))) {
        arp_input(net, payload, now_ns);
        return false;
    }
    return net_count(to_us ? &net->counters.frames_other_protocol : &net->counters.frames_not_ours);
}

void net_counters(const struct net *net, counter_visitor *visit, void *context)
{
#define X(name) visit(context, #name, counter_read(&net->counters.name));
    NET_COUNTERS(X)
#undef X
}
