/* IPv4 headers in and out (RFC 791), and the echo reply (RFC 792). */
#include "lib/net/checksum.h"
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
};

#define MORE_FRAGMENTS_OR_OFFSET 0x3fff
#define PROTOCOL_ICMP 1
#define ICMP_ECHO_REPLY 0
#define ICMP_ECHO_REQUEST 8

/* Don't Fragment stays clear: with no path MTU discovery here, it would only make black holes. */
void ipv4_write_header(struct net *net, uint8_t *ip, const struct ip_packet *packet,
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

    uint8_t *frame = net->own_frame;
    memcpy(frame, sender_mac, MAC_LEN);
    uint8_t *ip = ethernet_write(net, frame, ETHERTYPE_IPV4);
    struct ip_packet reply = {request->destination, request->source, PROTOCOL_ICMP, echo};
    ipv4_write_header(net, ip, &reply, true);

    uint8_t *icmp = memcpy(ip + IPV4_HEADER_LEN, echo.data, echo.len);
    store_be32(icmp, ICMP_ECHO_REPLY << 24);
    store_be16(icmp + ICMP_CHECKSUM, internet_checksum(icmp, echo.len));
    net->link.transmit(net->link.context,
                       (struct span){frame, net_header_len(net, IP_V4) + echo.len});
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

    packet->source = ip_from_bytes(IP_V4, ip.data + IPV4_SOURCE);
    packet->destination = ip_from_bytes(IP_V4, ip.data + IPV4_DESTINATION);
    if (!address_is_ours(net, &packet->destination))
        return net_count(&net->counters.frames_not_ours);
    if (!address_is_peer(net, &packet->source))
        return net_count(&net->counters.ip_bad_source);
    if (load_be16(ip.data + IPV4_FRAGMENT) & MORE_FRAGMENTS_OR_OFFSET)
        return net_count(&net->counters.ip_fragments);

    packet->protocol = ip.data[IPV4_PROTOCOL];
    packet->payload = (struct span){ip.data + header_len, total_len - header_len};
    if (packet->protocol == PROTOCOL_ICMP)
        return icmp_input(net, frame->bytes.data + MAC_LEN, packet);
    return true;
}
