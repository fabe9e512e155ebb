/*
 * One Ethernet interface with no I/O: 802.1Q, IPv4 with ARP, IPv6 with neighbour discovery, echo,
 * UDP, and a route to the subnet or the gateway. Frames and time in; frames and a deadline out.
 */
#pragma once

#include "lib/base/address.h"
#include "lib/base/counter.h"

#define MAC_LEN 6
#define IPV4_HEADER_LEN 20
#define IPV6_HEADER_LEN 40
#define UDP_HEADER_LEN 8
#define IPV6_MIN_MTU 1280
/* One of them is kept for the link-local address that comes with IPv6. */
#define NET_MAX_ADDRESSES 11
#define NET_MAX_MTU 9000
#define NET_MAX_FRAME (NET_MAX_MTU + 18)
#define NET_NEIGHBOURS 8192
/* Frames wait for their neighbour in one queue, for a limited time. */
#define NET_MAX_HELD 1024
#define NET_HOLD_NS UINT64_C(3000000000)
/* At most one request a second for an address (RFC 1122 2.3.2.1). */
#define NET_PROBE_INTERVAL_NS UINT64_C(1000000000)
/* An entry this old is still used while it is checked, until that many requests go unanswered. */
#define NET_REACHABLE_NS UINT64_C(30000000000)
#define NET_MAX_PROBES 3
/* The same for an entry that was only overheard (RFC 4861 7.3.3). */
#define NET_FIRST_PROBE_NS UINT64_C(5000000000)

struct net_config {
    uint8_t mac[MAC_LEN];
    uint16_t vlan; /* 0: untagged */
    uint16_t mtu;
    unsigned address_count;
    struct ip_addr addresses[NET_MAX_ADDRESSES];
    uint8_t prefix_len;     /* of each IPv4 address's subnet; 0: there is none */
    struct ip_addr gateway; /* IP_NONE: every IPv4 peer is on the link */
    uint8_t prefix6_len;    /* the same two for IPv6 */
    struct ip_addr gateway6;
    bool nic_sums_ip_header; /* net_output leaves the checksum zero */
};

/* Neither may call back into the interface. */
struct net_link {
    void *context;
    /* A complete ARP or ICMP frame, valid during the call. */
    void (*transmit)(void *context, struct span frame);
    /* Gives back a frame that net_output kept: now addressed if `send`, otherwise given up on. */
    void (*release)(void *context, void *handle, bool send);
};

/* A received frame, and what the NIC did to it. */
struct net_frame {
    struct span bytes;
    uint16_t stripped_tag; /* the 802.1Q tag control field; 0 if none was stripped */
    bool ip_checksum_good;
};

struct ip_packet {
    struct ip_addr source;
    struct ip_addr destination;
    uint8_t protocol;
    struct span payload;
};

struct udp_datagram {
    struct ip_endpoint source;
    struct ip_endpoint destination;
    struct span payload;
};

static inline size_t ip_header_len(enum ip_family family)
{
    return family == IP_V6 ? IPV6_HEADER_LEN : IPV4_HEADER_LEN;
}

struct net;

/* NULL when out of memory. Announces each address to the link. */
struct net *net_create(const struct net_config *config, const struct net_link *link);
/* Releases the frames that are still held. */
void net_destroy(struct net *net);

/* True for a packet to one of our addresses. ARP and ICMP are dealt with here. */
bool net_input(struct net *net, const struct net_frame *frame, uint64_t now_ns,
               struct ip_packet *packet);

/* The length of the headers that net_output writes. */
size_t net_header_len(const struct net *net, enum ip_family family);
/*
 * Writes the headers at `frame`, where the payload follows them. True means that the frame is ready
 * to send. Otherwise it waits for its neighbour, and `handle` comes back through `release`.
 */
bool net_output(struct net *net, const struct ip_packet *packet, uint8_t *frame, void *handle,
                uint64_t now_ns);

/* False, and counted, if the packet's length or checksum is wrong. */
bool net_udp_read(struct net *net, const struct ip_packet *packet, struct udp_datagram *datagram);
/* Writes the header and a copy of the payload at `udp`, and returns the packet for net_output. */
struct ip_packet net_udp_write(const struct udp_datagram *datagram, uint8_t *udp);

/* Repeats requests to neighbours and gives up on held frames. Cheap before the deadline. */
void net_run_timers(struct net *net, uint64_t now_ns);
/* UINT64_MAX for never. */
uint64_t net_deadline(const struct net *net);

/* Any thread may call this. */
void net_counters(const struct net *net, counter_visitor *visit, void *context);
