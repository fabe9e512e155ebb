/* IPv4 headers in and out (RFC 791), and the echo reply (RFC 792). */
#include "lib/net/interface.h"

/* Offsets in the header. */
enum {
    IPV4_TOTAL_LEN = 2,
    IPV4_ID = 4,
    IPV4_FRAGMENT = 6,
    IPV4_TTL = 8,
    IPV4_PROTOCOL = 9,
    IPV4_CHECKSUM = 10,
    IPV4_SOURCE = 12,
    IPV4_DESTINATION = 16,
    IPV4_HEADER_LEN = 20,
};

#define MORE_FRAGMENTS_OR_OFFSET 0x3fff
#define DEFAULT_TTL 64
#define PROTOCOL_ICMP 1
#define ICMP_HEADER_LEN 8
#define ICMP_CHECKSUM 2
#define ICMP_ECHO_REPLY 0
#define ICMP_ECHO_REQUEST 8

/* RFC 1071. Zero over bytes that hold their right checksum. */
static inline uint16_t internet_checksum(const uint8_t *data, size_t len)
{
    uint64_t sum = 0;
    for (; len >= 4; data += 4, len -= 4)
        sum += load_be32(data);
    for (size_t i = 0; i < len; i++)
        sum += (uint32_t)data[i] << (24 - 8 * i);
    sum = (sum & UINT32_MAX) + (sum >> 32);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t) ~(sum + (sum >> 16));
}

/* Don't Fragment stays clear: with no path MTU discovery here, it would only make black holes. */
static inline void write_header(struct net *net, uint8_t *ip, const struct ip_packet *packet,
                                bool with_checksum)
{
    store_be16(ip, 0x4500); /* version 4, five words, best effort */
    store_be16(ip + IPV4_TOTAL_LEN, (uint16_t)(IPV4_HEADER_LEN + packet->payload.len));
    store_be32(ip + IPV4_ID, (uint32_t)net->next_ip_id++ << 16);
    store_be32(ip + IPV4_TTL, (uint32_t)DEFAULT_TTL << 24 | (uint32_t)packet->protocol << 16);
    memcpy(ip + IPV4_SOURCE, packet->source.bytes, 4);
    memcpy(ip + IPV4_DESTINATION, packet->destination.bytes, 4);
    if (with_checksum)
        store_be16(ip + IPV4_CHECKSUM, internet_checksum(ip, IPV4_HEADER_LEN));
}

/* The reply goes back to the MAC address that asked, so pings cannot fill the neighbour table. */
static bool icmp_input(struct net *net, const uint8_t *sender_mac, const struct ip_packet *request)
{
    struct span echo = request->payload;
    if (echo.len < ICMP_HEADER_LEN || internet_checksum(echo.data, echo.len) != 0)
        return net_count(&net->counters.frames_malformed);
    if (echo.data[0] != ICMP_ECHO_REQUEST || IPV4_HEADER_LEN + echo.len > net->config.mtu)
        return net_count(&net->counters.icmp_ignored);

    uint8_t *frame = net->echo_reply;
    memcpy(frame, sender_mac, MAC_LEN);
    uint8_t *ip = ethernet_write(net, frame, ETHERTYPE_IPV4);
    struct ip_packet reply = {request->destination, request->source, PROTOCOL_ICMP, echo};
    write_header(net, ip, &reply, true);

    uint8_t *icmp = memcpy(ip + IPV4_HEADER_LEN, echo.data, echo.len);
    store_be32(icmp, ICMP_ECHO_REPLY << 24);
    store_be16(icmp + ICMP_CHECKSUM, internet_checksum(icmp, echo.len));
    net->link.transmit(net->link.context, (struct span){frame, net_header_len(net) + echo.len});
    return net_count(&net->counters.icmp_echo_replies);
}

bool ipv4_input(struct net *net, const struct net_frame *frame, struct span ip,
                struct ip_packet *packet)
{
    if (ip.len < IPV4_HEADER_LEN || ip.data[0] >> 4 != IP_V4)
        return net_count(&net->counters.frames_malformed);
    /* Options are stepped over, and what follows the total length is Ethernet padding. */
    size_t header_len = (size_t)(ip.data[0] & 0x0f) * 4;
    size_t total_len = load_be16(ip.data + IPV4_TOTAL_LEN);
    if (header_len < IPV4_HEADER_LEN || total_len < header_len || total_len > ip.len)
        return net_count(&net->counters.frames_malformed);
    if (!frame->ip_checksum_good && internet_checksum(ip.data, header_len) != 0)
        return net_count(&net->counters.ip_bad_checksum);

    uint32_t source = load_be32(ip.data + IPV4_SOURCE);
    uint32_t destination = load_be32(ip.data + IPV4_DESTINATION);
    if (!address_is_ours(net, destination))
        return net_count(&net->counters.frames_not_ours);
    if (!address_is_peer(net, source))
        return net_count(&net->counters.ip_bad_source);
    if (load_be16(ip.data + IPV4_FRAGMENT) & MORE_FRAGMENTS_OR_OFFSET)
        return net_count(&net->counters.ip_fragments);

    packet->source = ip_from_v4(source);
    packet->destination = ip_from_v4(destination);
    packet->protocol = ip.data[IPV4_PROTOCOL];
    packet->payload = (struct span){ip.data + header_len, total_len - header_len};
    if (packet->protocol == PROTOCOL_ICMP)
        return icmp_input(net, frame->bytes.data + MAC_LEN, packet);
    return true;
}

size_t net_header_len(const struct net *net)
{
    return ethernet_header_len(net) + IPV4_HEADER_LEN;
}

bool net_output(struct net *net, const struct ip_packet *packet, uint8_t *frame, void *handle,
                uint64_t now_ns)
{
    uint8_t *ip = ethernet_write(net, frame, ETHERTYPE_IPV4);
    write_header(net, ip, packet, !net->config.nic_sums_ip_header);
    struct held_frame unaddressed = {
        .handle = handle,
        .frame = frame,
        .source = load_be32(packet->source.bytes),
        .next_hop = route_next_hop(net, load_be32(packet->destination.bytes)),
        .expires_ns = now_ns + NET_HOLD_NS,
    };
    return arp_address_frame(net, &unaddressed, now_ns);
}
