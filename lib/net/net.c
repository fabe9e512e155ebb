/* The interface's life, its counters, and Ethernet in and out. */
#include <stdlib.h>

#include "lib/net/interface.h"

#define VLAN_ID_MASK 0x0fff

static void add_link_local(struct net *net)
{
    struct net_config *config = &net->config;
    for (unsigned i = 0; i < config->address_count; i++) {
        if (config->addresses[i].family != IP_V6)
            continue;
        config->addresses[config->address_count++] =
            ndp_link_local(config->mac, &config->addresses[i]);
        ndp_report_groups(net);
        return;
    }
}

struct net *net_create(const struct net_config *config, const struct net_link *link)
{
    struct net *net = calloc(1, sizeof *net);
    if (!net)
        return NULL;
    net->config = *config;
    net->link = *link;
    net->deadline_ns = UINT64_MAX;
    add_link_local(net);
    for (unsigned i = 0; i < net->config.address_count; i++) {
        const struct ip_addr *ours = &net->config.addresses[i];
        net->has_loopback |= ip_scope(ours) == IP_SCOPE_LOOPBACK;
        if (ours->family == IP_V6)
            ndp_announce(net, ours);
        else
            arp_request(net, ours, ours); /* RFC 5227 2.3 */
    }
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
    if (type == ETHERTYPE_IPV6 && (to_us || mac_is_group(bytes)))
        return ipv6_input(net, frame, payload, now_ns, packet);
    if (type == ETHERTYPE_ARP && (to_us || mac_is_group(bytes))) {
        arp_input(net, payload, now_ns);
        return false;
    }
    return net_count(to_us ? &net->counters.frames_other_protocol : &net->counters.frames_not_ours);
}

size_t net_header_len(const struct net *net, enum ip_family family)
{
    return ethernet_header_len(net) + ip_header_len(family);
}

bool net_output(struct net *net, const struct ip_packet *packet, uint8_t *frame, void *handle,
                uint64_t now_ns)
{
    if (packet->source.family == IP_V6)
        ipv6_write_header(ethernet_write(net, frame, ETHERTYPE_IPV6), packet, DEFAULT_TTL);
    else
        ipv4_write_header(net, ethernet_write(net, frame, ETHERTYPE_IPV4), packet,
                          !net->config.nic_sums_ip_header);
    struct held_frame unaddressed = {
        .handle = handle,
        .frame = frame,
        .source = packet->source,
        .next_hop = *route_next_hop(net, &packet->destination),
        .expires_ns = now_ns + NET_HOLD_NS,
    };
    return neighbour_address_frame(net, &unaddressed, now_ns);
}

void net_counters(const struct net *net, counter_visitor *visit, void *context)
{
#define X(name) visit(context, #name, counter_read(&net->counters.name));
    NET_COUNTERS(X)
#undef X
}
