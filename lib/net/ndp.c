/* Neighbour discovery (RFC 4861), and the reports that make switches pass its multicast to us. */
#include "lib/base/hash.h"
#include "lib/net/interface.h"

/* Offsets in a solicitation or an advertisement. */
enum {
    NDP_CODE = 1,
    NDP_FLAGS = 4,
    NDP_TARGET = 8,
    NDP_OPTIONS = 24,
};

enum {
    FLAG_SOLICITED = 0x40,
    FLAG_OVERRIDE = 0x20,
};

enum {
    OPTION_SOURCE_MAC = 1,
    OPTION_TARGET_MAC = 2,
};

#define OPTION_UNIT 8
/* No router can have forwarded a packet that still has it. */
#define NDP_HOP_LIMIT 255
#define SOLICITED_NODE_PREFIX_LEN 13
#define GROUP_RECORD_LEN 20
#define MODE_IS_EXCLUDE 2

static const struct ip_addr unspecified = {IP_V6};
static const struct ip_addr all_nodes = {IP_V6, {0xff, 0x02, [15] = 0x01}};
static const struct ip_addr all_mld_routers = {IP_V6, {0xff, 0x02, [15] = 0x16}};

struct message {
    bool is_solicitation;
    uint8_t flags;
    struct ip_addr target;
    const uint8_t *mac; /* from the link-layer address option; NULL without one */
};

/* RFC 4291 2.7.1 */
static struct ip_addr solicited_node(const struct ip_addr *addr)
{
    struct ip_addr group = {IP_V6, {0xff, 0x02, [11] = 0x01, 0xff}};
    memcpy(group.bytes + SOLICITED_NODE_PREFIX_LEN, addr->bytes + SOLICITED_NODE_PREFIX_LEN,
           sizeof group.bytes - SOLICITED_NODE_PREFIX_LEN);
    return group;
}

bool ndp_listens_to(const struct net *net, const struct ip_addr *group)
{
    for (unsigned i = 0; i < net->config.address_count; i++) {
        const struct ip_addr *ours = &net->config.addresses[i];
        struct ip_addr solicited = solicited_node(ours);
        if (ours->family == IP_V6 && (ip_equal(group, &solicited) || ip_equal(group, &all_nodes)))
            return true;
    }
    return false;
}

/*
 * Stable, but not the MAC address's EUI-64: on tap and af_packet the kernel has the same MAC
 * address, and has taken that one.
 */
struct ip_addr ndp_link_local(const uint8_t mac[MAC_LEN], const struct ip_addr *first)
{
    struct ip_addr addr = {IP_V6, {0xfe, 0x80}};
    uint64_t seed =
        (uint64_t)crc32c(0, mac, MAC_LEN) << 32 | crc32c(0, first->bytes, sizeof first->bytes);
    store_be64(addr.bytes + 8, mix64(seed));
    return addr;
}

/* RFC 3810 5.2 */
void ndp_report_groups(struct net *net)
{
    uint8_t report[ICMP_HEADER_LEN + NET_MAX_ADDRESSES * GROUP_RECORD_LEN] = {
        ICMPV6_LISTENER_REPORT};
    uint8_t *record = report + ICMP_HEADER_LEN;
    for (unsigned i = 0; i < net->config.address_count; i++) {
        if (net->config.addresses[i].family != IP_V6)
            continue;
        struct ip_addr group = solicited_node(&net->config.addresses[i]);
        record[0] = MODE_IS_EXCLUDE;
        memcpy(record + 4, group.bytes, sizeof group.bytes);
        record += GROUP_RECORD_LEN;
        report[ICMP_HEADER_LEN - 1]++;
    }
    const struct ip_addr *link_local = &net->config.addresses[net->config.address_count - 1];
    icmpv6_send(net, &(struct icmpv6_envelope){link_local, &all_mld_routers, .hop_limit = 1},
                (struct span){report, record - report});
}

static void send_message(struct net *net, struct icmpv6_envelope to, const struct message *message)
{
    bool asks = message->is_solicitation;
    uint8_t bytes[NDP_OPTIONS + OPTION_UNIT] = {
        asks ? ICMPV6_NEIGHBOUR_SOLICITATION : ICMPV6_NEIGHBOUR_ADVERTISEMENT,
        [NDP_FLAGS] = message->flags,
        [NDP_OPTIONS] = asks ? OPTION_SOURCE_MAC : OPTION_TARGET_MAC,
        1,
    };
    memcpy(bytes + NDP_TARGET, message->target.bytes, sizeof message->target.bytes);
    memcpy(bytes + NDP_OPTIONS + 2, net->config.mac, MAC_LEN);
    to.hop_limit = NDP_HOP_LIMIT;
    icmpv6_send(net, &to, (struct span){bytes, sizeof bytes});
    net_count(asks ? &net->counters.ndp_solicitations_sent
                   : &net->counters.ndp_advertisements_sent);
}

void ndp_solicit(struct net *net, const struct ip_addr *source, const struct ip_addr *target)
{
    struct ip_addr group = solicited_node(target);
    send_message(net, (struct icmpv6_envelope){source, &group},
                 &(struct message){.is_solicitation = true, .target = *target});
}

/* 7.2.6 */
void ndp_announce(struct net *net, const struct ip_addr *ours)
{
    send_message(net, (struct icmpv6_envelope){ours, &all_nodes},
                 &(struct message){.flags = FLAG_OVERRIDE, .target = *ours});
}

static bool read_options(struct span icmp, struct message *message)
{
    uint8_t wanted = message->is_solicitation ? OPTION_SOURCE_MAC : OPTION_TARGET_MAC;
    for (size_t at = NDP_OPTIONS, len; at < icmp.len; at += len) {
        len = icmp.len - at < OPTION_UNIT ? 0 : (size_t)icmp.data[at + 1] * OPTION_UNIT;
        if (len == 0 || len > icmp.len - at)
            return false;
        if (icmp.data[at] != wanted)
            continue;
        message->mac = icmp.data + at + 2;
        if (len != OPTION_UNIT || mac_is_group(message->mac))
            return false;
    }
    return true;
}

/* The checks of 7.1.1 and 7.1.2, but for the checksum. */
static bool read_message(const struct ip_packet *packet, uint8_t hop_limit, struct message *message)
{
    struct span icmp = packet->payload;
    if (hop_limit != NDP_HOP_LIMIT || icmp.len < NDP_OPTIONS || icmp.data[NDP_CODE] != 0)
        return false;
    *message = (struct message){
        .is_solicitation = icmp.data[0] == ICMPV6_NEIGHBOUR_SOLICITATION,
        .flags = icmp.data[NDP_FLAGS],
        .target = ip_from_bytes(IP_V6, icmp.data + NDP_TARGET),
    };
    if (ipv6_is_multicast(&message->target) || !read_options(icmp, message))
        return false;
    if (message->is_solicitation && ip_equal(&packet->source, &unspecified)) {
        struct ip_addr group = solicited_node(&message->target);
        return !message->mac && ip_equal(&packet->destination, &group);
    }
    return ip_scope(&packet->source) != IP_SCOPE_NONE &&
           (message->is_solicitation || !ipv6_is_multicast(&packet->destination) ||
            !(message->flags & FLAG_SOLICITED));
}

/* 7.2.3, 7.2.4 */
static void on_solicitation(struct net *net, const uint8_t *sender_mac,
                            const struct ip_addr *sender, const struct message *message,
                            uint64_t now_ns)
{
    if (!address_is_ours(net, &message->target)) {
        net_count(&net->counters.frames_not_ours);
    } else if (ip_equal(sender, &unspecified)) {
        ndp_announce(net, &message->target); /* to a host that asks whether the address is free */
    } else if (!address_is_peer(net, sender)) {
        net_count(&net->counters.ip_bad_source);
    } else {
        const uint8_t *mac = message->mac ? message->mac : sender_mac;
        send_message(net, (struct icmpv6_envelope){&message->target, sender, mac},
                     &(struct message){false, FLAG_SOLICITED | FLAG_OVERRIDE, message->target});
        if (message->mac)
            neighbour_learn(net, neighbour_find_or_add(net, sender), mac, false, now_ns);
    }
}

/* 7.2.5 */
static void on_advertisement(struct net *net, const struct message *message, uint64_t now_ns)
{
    if (address_is_ours(net, &message->target)) {
        if (message->mac && memcmp(message->mac, net->config.mac, MAC_LEN) != 0)
            net_count(&net->counters.ndp_address_conflicts);
        return;
    }
    struct neighbour *entry = neighbour_find(net, &message->target);
    if (!entry || (!entry->resolved && !message->mac))
        return;
    const uint8_t *mac = message->mac ? message->mac : entry->mac;
    if (!entry->resolved || message->flags & FLAG_OVERRIDE || memcmp(mac, entry->mac, MAC_LEN) == 0)
        neighbour_learn(net, entry, mac, message->flags & FLAG_SOLICITED, now_ns);
}

void ndp_input(struct net *net, const uint8_t *sender_mac, const struct ip_packet *packet,
               uint8_t hop_limit, uint64_t now_ns)
{
    struct message message;
    if (!read_message(packet, hop_limit, &message))
        net_count(&net->counters.ndp_invalid);
    else if (message.is_solicitation)
        on_solicitation(net, sender_mac, &packet->source, &message, now_ns);
    else
        on_advertisement(net, &message, now_ns);
}
