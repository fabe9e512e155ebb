/* What the files of lib/net share. */
#pragma once

#include "lib/net/net.h"
#include "lib/net/scope.h"

#define ETHERNET_HEADER_LEN 14
#define VLAN_TAG_LEN 4
#define ETHERTYPE_IPV4 0x0800
#define ETHERTYPE_ARP 0x0806
#define ETHERTYPE_VLAN 0x8100
#define ETHERTYPE_IPV6 0x86dd
#define NEIGHBOUR_WAYS 8
#define DEFAULT_TTL 64
#define PROTOCOL_UDP 17
#define PROTOCOL_ICMPV6 58
#define ICMP_HEADER_LEN 8
#define ICMP_CHECKSUM 2

enum icmpv6_type {
    ICMPV6_ECHO_REQUEST = 128,
    ICMPV6_ECHO_REPLY = 129,
    ICMPV6_LISTENER_QUERY = 130,
    ICMPV6_NEIGHBOUR_SOLICITATION = 135,
    ICMPV6_NEIGHBOUR_ADVERTISEMENT = 136,
    ICMPV6_LISTENER_REPORT = 143,
};

#define NET_COUNTERS(X)                                                                            \
    X(frames_malformed)                                                                            \
    X(frames_not_ours)                                                                             \
    X(frames_other_vlan)                                                                           \
    X(frames_other_protocol)                                                                       \
    X(ip_bad_checksum)                                                                             \
    X(ip_bad_source)                                                                               \
    X(ip_fragments)                                                                                \
    X(ip_unsupported_header)                                                                       \
    X(udp_bad_checksum)                                                                            \
    X(icmp_echo_replies)                                                                           \
    X(icmp_ignored)                                                                                \
    X(arp_requests_sent)                                                                           \
    X(arp_replies_sent)                                                                            \
    X(arp_address_conflicts)                                                                       \
    X(arp_unresolved_drops)                                                                        \
    X(ndp_solicitations_sent)                                                                      \
    X(ndp_advertisements_sent)                                                                     \
    X(ndp_invalid)                                                                                 \
    X(ndp_address_conflicts)                                                                       \
    X(ndp_unresolved_drops)

struct neighbour {
    struct ip_addr address; /* IP_NONE: the entry is free */
    uint8_t mac[MAC_LEN];
    bool resolved;
    uint8_t probes; /* requests since the last answer */
    uint64_t probe_at_ns;
};

struct held_frame {
    void *handle;
    uint8_t *frame;
    struct ip_addr source;
    struct ip_addr next_hop;
    uint64_t expires_ns;
};

struct net {
    struct net_config config; /* with any link-local address added last */
    struct net_link link;
    bool has_loopback;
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
    uint8_t own_frame[NET_MAX_FRAME]; /* where ICMP is built */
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

static inline bool ipv6_is_multicast(const struct ip_addr *addr)
{
    return addr->bytes[0] == 0xff;
}

/* route.c */
bool address_is_ours(const struct net *net, const struct ip_addr *addr);
/* False for what cannot be another host: broadcast, multicast, loopback, zero or one of ours. */
bool address_is_peer(const struct net *net, const struct ip_addr *addr);
const struct ip_addr *route_next_hop(const struct net *net, const struct ip_addr *destination);

/* neighbour.c */
struct neighbour *neighbour_find(struct net *net, const struct ip_addr *address);
struct neighbour *neighbour_find_or_add(struct net *net, const struct ip_addr *address);
/* Sends what waited. Unless `confirmed`, the neighbour may not hear us, and is checked soon. */
void neighbour_learn(struct net *net, struct neighbour *entry, const uint8_t *mac, bool confirmed,
                     uint64_t now_ns);
/* Fills in the frame's destination and returns true, or holds the frame. */
bool neighbour_address_frame(struct net *net, const struct held_frame *frame, uint64_t now_ns);

/* arp.c */
void arp_request(struct net *net, const struct ip_addr *source, const struct ip_addr *target);
void arp_input(struct net *net, struct span arp, uint64_t now_ns);

/* ndp.c */
struct ip_addr ndp_link_local(const uint8_t mac[MAC_LEN], const struct ip_addr *first);
bool ndp_listens_to(const struct net *net, const struct ip_addr *group);
void ndp_report_groups(struct net *net);
void ndp_announce(struct net *net, const struct ip_addr *ours);
void ndp_solicit(struct net *net, const struct ip_addr *source, const struct ip_addr *target);
void ndp_input(struct net *net, const uint8_t *sender_mac, const struct ip_packet *packet,
               uint8_t hop_limit, uint64_t now_ns);

/* ipv4.c; `ip` runs to the end of the frame. */
bool ipv4_input(struct net *net, const struct net_frame *frame, struct span ip,
                struct ip_packet *packet);
void ipv4_write_header(struct net *net, uint8_t *ip, const struct ip_packet *packet,
                       bool with_checksum);

/* ipv6.c */
struct icmpv6_envelope {
    const struct ip_addr *source;
    const struct ip_addr *destination;
    const uint8_t *mac; /* not needed for a multicast destination */
    uint8_t hop_limit;
};

bool ipv6_input(struct net *net, const struct net_frame *frame, struct span ip, uint64_t now_ns,
                struct ip_packet *packet);
void ipv6_write_header(uint8_t *ip, const struct ip_packet *packet, uint8_t hop_limit);
/* Sends a copy with its checksum filled in. An echo request goes out as its reply. */
void icmpv6_send(struct net *net, const struct icmpv6_envelope *to, struct span message);
