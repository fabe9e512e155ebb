/* IPv6 headers in and out (RFC 8200), ICMPv6's framing and the echo reply (RFC 4443). */
#include "lib/net/checksum.h"
#include "lib/net/interface.h"

/* Offsets in the header. */
enum {
    IPV6_PAYLOAD_LEN = 4,
    IPV6_NEXT_HEADER = 6,
    IPV6_HOP_LIMIT = 7,
    IPV6_SOURCE = 8,
    IPV6_DESTINATION = 24,
};

enum {
    HEADER_HOP_BY_HOP = 0,
    HEADER_ROUTING = 43,
    HEADER_FRAGMENT = 44,
    HEADER_DESTINATION_OPTIONS = 60,
};

#define EXTENSION_UNIT 8
#define ROUTING_SEGMENTS_LEFT 3
#define OPTION_PAD1 0
#define OPTION_MUST_BE_KNOWN 0xc0

void ipv6_write_header(uint8_t *ip, const struct ip_packet *packet, uint8_t hop_limit)
{
    store_be32(ip, (uint32_t)IP_V6 << 28);
    store_be16(ip + IPV6_PAYLOAD_LEN, (uint16_t)packet->payload.len);
    ip[IPV6_NEXT_HEADER] = packet->protocol;
    ip[IPV6_HOP_LIMIT] = hop_limit;
    memcpy(ip + IPV6_SOURCE, packet->source.bytes, sizeof packet->source.bytes);
    memcpy(ip + IPV6_DESTINATION, packet->destination.bytes, sizeof packet->destination.bytes);
}

void icmpv6_send(struct net *net, const struct icmpv6_envelope *to, struct span message)
{
    /* Hop-by-hop options: a router alert for MLD (RFC 2711), and padding. */
    static const uint8_t alert[EXTENSION_UNIT] = {PROTOCOL_ICMPV6, 0, 5, 2, 0, 0, 1, 0};
    size_t alert_len = message.data[0] == ICMPV6_LISTENER_REPORT ? sizeof alert : 0;
    uint8_t *frame = net->own_frame;
    if (ipv6_is_multicast(to->destination)) { /* RFC 2464 7 */
        store_be16(frame, 0x3333);
        memcpy(frame + 2, to->destination->bytes + 12, 4);
    } else {
        memcpy(frame, to->mac, MAC_LEN);
    }
    uint8_t *ip = ethernet_write(net, frame, ETHERTYPE_IPV6);
    memcpy(ip + IPV6_HEADER_LEN, alert, alert_len);
    uint8_t *icmp = memcpy(ip + IPV6_HEADER_LEN + alert_len, message.data, message.len);
    icmp[0] = message.data[0] == ICMPV6_ECHO_REQUEST ? ICMPV6_ECHO_REPLY : message.data[0];

    struct ip_packet packet = {*to->source, *to->destination, PROTOCOL_ICMPV6, {icmp, message.len}};
    store_be16(icmp + ICMP_CHECKSUM, 0);
    store_be16(icmp + ICMP_CHECKSUM, payload_checksum(&packet));
    packet.protocol = alert_len ? HEADER_HOP_BY_HOP : PROTOCOL_ICMPV6;
    packet.payload.len += alert_len;
    ipv6_write_header(ip, &packet, to->hop_limit);
    net->link.transmit(net->link.context, (struct span){frame, icmp + message.len - frame});
}

/* As with IPv4, the reply goes back to the MAC address that asked. */
static void answer_echo(struct net *net, const uint8_t *sender_mac, const struct ip_packet *request)
{
    if (ipv6_is_multicast(&request->destination) || !address_is_peer(net, &request->source) ||
        IPV6_HEADER_LEN + request->payload.len > net->config.mtu) {
        net_count(&net->counters.icmp_ignored);
        return;
    }
    struct icmpv6_envelope to = {&request->destination, &request->source, sender_mac, DEFAULT_TTL};
    icmpv6_send(net, &to, request->payload);
    net_count(&net->counters.icmp_echo_replies);
}

static bool icmpv6_input(struct net *net, const uint8_t *sender_mac, const struct ip_packet *packet,
                         uint8_t hop_limit, uint64_t now_ns)
{
    if (packet->payload.len < ICMP_HEADER_LEN || payload_checksum(packet) != 0)
        return net_count(&net->counters.frames_malformed);
    switch (packet->payload.data[0]) {
    case ICMPV6_ECHO_REQUEST:
        answer_echo(net, sender_mac, packet);
        return false;
    case ICMPV6_NEIGHBOUR_SOLICITATION:
    case ICMPV6_NEIGHBOUR_ADVERTISEMENT:
        ndp_input(net, sender_mac, packet, hop_limit, now_ns);
        return false;
    case ICMPV6_LISTENER_QUERY:
        if (hop_limit != 1 || ip_scope(&packet->source) != IP_SCOPE_LINK) /* RFC 3810 6.2 */
            break;
        ndp_report_groups(net);
        return false;
    default:
        break;
    }
    return net_count(&net->counters.icmp_ignored);
}

/* We know no option but padding, so each must be one that may be skipped (RFC 8200 4.2). */
static bool options_can_be_skipped(const uint8_t *header, size_t len)
{
    size_t at = 2;
    while (at < len && !(header[at] & OPTION_MUST_BE_KNOWN)) {
        if (header[at] == OPTION_PAD1)
            at++;
        else if (at + 1 < len)
            at += 2 + header[at + 1];
        else
            break;
    }
    return at == len;
}

static bool skip_extension_headers(struct net *net, struct ip_packet *packet)
{
    for (bool first = true;; first = false) {
        uint8_t type = packet->protocol;
        if (type == HEADER_FRAGMENT)
            return net_count(&net->counters.ip_fragments);
        if (type != HEADER_HOP_BY_HOP && type != HEADER_ROUTING &&
            type != HEADER_DESTINATION_OPTIONS)
            return true;
        const uint8_t *header = packet->payload.data;
        size_t len = EXTENSION_UNIT * (size_t)(packet->payload.len < 2 ? 1 : header[1] + 1);
        if (len > packet->payload.len || (type == HEADER_HOP_BY_HOP && !first))
            return net_count(&net->counters.frames_malformed);
        if (type == HEADER_ROUTING ? header[ROUTING_SEGMENTS_LEFT] > 0
                                   : !options_can_be_skipped(header, len))
            return net_count(&net->counters.ip_unsupported_header);
        packet->protocol = header[0];
        packet->payload = (struct span){header + len, packet->payload.len - len};
    }
}

bool ipv6_input(struct net *net, const struct net_frame *frame, struct span ip, uint64_t now_ns,
                struct ip_packet *packet)
{
    if (ip.len < IPV6_HEADER_LEN || ip.data[0] >> 4 != IP_V6 ||
        load_be16(ip.data + IPV6_PAYLOAD_LEN) > ip.len - IPV6_HEADER_LEN)
        return net_count(&net->counters.frames_malformed);
    *packet = (struct ip_packet){
        .source = ip_from_bytes(IP_V6, ip.data + IPV6_SOURCE),
        .destination = ip_from_bytes(IP_V6, ip.data + IPV6_DESTINATION),
        .protocol = ip.data[IPV6_NEXT_HEADER],
        .payload = {ip.data + IPV6_HEADER_LEN, load_be16(ip.data + IPV6_PAYLOAD_LEN)},
    };
    bool unicast = !mac_is_group(frame->bytes.data) && address_is_ours(net, &packet->destination);
    if (!unicast && !ndp_listens_to(net, &packet->destination))
        return net_count(&net->counters.frames_not_ours);
    if (!skip_extension_headers(net, packet))
        return false;
    if (packet->protocol == PROTOCOL_ICMPV6)
        return icmpv6_input(net, frame->bytes.data + MAC_LEN, packet, ip.data[IPV6_HOP_LIMIT],
                            now_ns);
    if (!unicast)
        return net_count(&net->counters.frames_not_ours);
    return address_is_peer(net, &packet->source) || net_count(&net->counters.ip_bad_source);
}
