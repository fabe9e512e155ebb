/* What the files of lib/net share. IPv4 addresses are in host byte order here. */
#pragma once

#include "lib/net/net.h"

#define ETHERNET_HEADER_LEN 14
#define VLAN_TAG_LEN 4
#define ETHERTYPE_IPV4 0x0800
#define ETHERTYPE_ARP 0x0806
#define ETHERTYPE_VLAN 0x8100
#define NEIGHBOUR_WAYS 8

#define NET_COUNTERS(X)                                                                            \
    X(frames_malformed)                                                                            \
    X(frames_not_ours)                                                                             \
    X(frames_other_vlan)                                                                           \
    X(frames_other_protocol)                                                                       \
    X(ip_bad_checksum)                                                                             \
    X(ip_bad_source)                                                                               \
    X(ip_fragments)                                                                                \
    X(icmp_echo_replies)                                                                           \
    X(icmp_ignored)                                                                                \
    X(arp_requests_sent)                                                                           \
    X(arp_replies_sent)                                                                            \
    X(arp_address_conflicts)                                                                       \
    X(arp_unresolved_drops)

struct neighbour {
    uint32_t address; /* 0: the entry is free */
    uint8_t mac[MAC_LEN];
    bool resolved;
    uint8_t probes; /* requests since the last answer */
    uint64_t probe_at_ns;
};

struct held_frame {
    void *handle;
    uint8_t *frame;
    uint32_t source;
    uint32_t next_hop;
    uint64_t expires_ns;
};

struct net {
    struct net_config config;
    struct net_link link;
    uint32_t addresses[NET_MAX_ADDRESSES];
    uint32_t netmask;
    uint32_t gateway; /* 0: none */
    uint16_t next_ip_id;
    uint64_t deadline_ns;
    struct {
#define X(name) uint64_t name;
        NET_COUNTERS(X)
#undef X
    } counters;
    unsigned held_count;
    struct held_frame held[NET_MAX_HELD];
    struct neighbour neighbours[NET_NEIGHBOURS / NEIGHBOUR_WAYS][NEIGHBOUR_WAYS];
    uint8_t echo_reply[NET_MAX_FRAME];
};

/* Always false, so that a caller can `return net_count(...)` for a frame that goes no further. */
static inline bool net_count(uint64_t *counter)
{
    counter_add(counter, 1);
    return false;
}

static inline bool mac_is_group(const uint8_t *mac)
{
    return mac[0] & 1;
}

static inline size_t ethernet_header_len(const struct net *net)
{
    return ETHERNET_HEADER_LEN + (net->config.vlan ? VLAN_TAG_LEN : 0);
}

/* Writes all but the destination, which comes first in the frame. Returns the payload. */
static inline uint8_t *ethernet_write(const struct net *net, uint8_t *frame, uint16_t type)
{
    uint8_t *payload = frame + ethernet_header_len(net);
    memcpy(frame + MAC_LEN, net->config.mac, MAC_LEN);
    if (net->config.vlan)
        store_be32(frame + 2 * MAC_LEN, (uint32_t)ETHERTYPE_VLAN << 16 | net->config.vlan);
    store_be16(payload - 2, type);
    return payload;
}

/* route.c */
bool address_is_ours(const struct net *net, uint32_t address);
/* False for what cannot be another host: broadcast, multicast, loopback, zero or one of ours. */
bool address_is_peer(const struct net *net, uint32_t address);
uint32_t route_next_hop(const struct net *net, uint32_t destination);

/* arp.c */
void arp_announce(struct net *net);
void arp_input(struct net *net, struct span arp, uint64_t now_ns);
/* Fills in the frame's destination and returns true, or holds the frame. */
bool arp_address_frame(struct net *net, const struct held_frame *frame, uint64_t now_ns);

/* ipv4.c; `ip` runs to the end of the frame. */
bool ipv4_input(struct net *net, const struct net_frame *frame, struct span ip,
                struct ip_packet *packet);
