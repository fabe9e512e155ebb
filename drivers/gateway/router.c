#include "drivers/gateway/router.h"
#include "lib/net/net.h"

#include <netinet/icmp6.h>
#include <netinet/ip6.h>

/* Proves that a packet has not been forwarded. */
#define LINK_HOP_LIMIT 255
#define UE_HOP_LIMIT 64
#define OPTION_UNIT 8

struct advertisement {
    struct ip6_hdr ip;
    struct nd_router_advert router;
    struct nd_opt_prefix_info prefix;
    struct nd_opt_mtu mtu;
};

_Static_assert(sizeof(struct advertisement) == ROUTER_ADVERTISEMENT_LEN, "it has no padding");

bool is_router_solicitation(struct span packet)
{
    return packet.len >= sizeof(struct ip6_hdr) + sizeof(struct nd_router_solicit) &&
           packet.data[0] >> 4 == 6 &&
           packet.data[offsetof(struct ip6_hdr, ip6_nxt)] == IPPROTO_ICMPV6 &&
           packet.data[sizeof(struct ip6_hdr)] == ND_ROUTER_SOLICIT;
}

/* RFC 8200 8.1. The addresses of the pseudo-header lie just before the message. */
static uint16_t icmp_checksum(const uint8_t *packet, size_t len)
{
    uint32_t sum = IPPROTO_ICMPV6 + len - sizeof(struct ip6_hdr);
    for (size_t at = offsetof(struct ip6_hdr, ip6_src); at < len; at += 2)
        sum += load_be16(packet + at);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    return ~(sum + (sum >> 16));
}

void write_router_advertisement(uint8_t packet[ROUTER_ADVERTISEMENT_LEN], uint64_t prefix,
                                uint16_t mtu)
{
    struct advertisement out = {
        .ip = {.ip6_src.s6_addr = {0xfe, 0x80, [15] = 1}, .ip6_dst.s6_addr = {0xff, 2, [15] = 1}},
        .prefix = {ND_OPT_PREFIX_INFORMATION, sizeof out.prefix / OPTION_UNIT, 64,
                   ND_OPT_PI_FLAG_AUTO, UINT32_MAX, UINT32_MAX},
        .mtu = {ND_OPT_MTU, sizeof out.mtu / OPTION_UNIT, 0, htonl(max_size(mtu, IPV6_MIN_MTU))},
    };
    out.ip.ip6_vfc = 6 << 4;
    out.ip.ip6_plen = htons(sizeof out - sizeof out.ip);
    out.ip.ip6_nxt = IPPROTO_ICMPV6;
    out.ip.ip6_hlim = LINK_HOP_LIMIT;
    out.router.nd_ra_type = ND_ROUTER_ADVERT;
    out.router.nd_ra_curhoplimit = UE_HOP_LIMIT;
    out.router.nd_ra_router_lifetime = htons(3 * ROUTER_ADVERTISEMENT_INTERVAL_S);
    store_be64(out.prefix.nd_opt_pi_prefix.s6_addr, prefix);
    out.router.nd_ra_cksum = htons(icmp_checksum((const uint8_t *)&out, sizeof out));
    memcpy(packet, &out, sizeof out);
}
