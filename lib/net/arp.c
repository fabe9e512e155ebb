/*
 * ARP (RFC 826), the neighbour table, and the frames that wait for an answer. An entry ages when it
 * is used, so only waiting frames need a timer and nothing ever walks the table.
 */
#include "lib/base/hash.h"
#include "lib/net/interface.h"

/* Offsets in the packet. */
enum {
    ARP_OPERATION = 6,
    ARP_SENDER_MAC = 8,
    ARP_SENDER_IP = 14,
    ARP_TARGET_MAC = 18,
    ARP_TARGET_IP = 24,
    ARP_LEN = 28,
};

enum {
    ARP_REQUEST = 1,
    ARP_REPLY = 2,
};

#define MIN_FRAME_LEN 60
#define HELD_CHECK_NS (NET_PROBE_INTERVAL_NS / 10)

/* Hardware type, protocol type and their address lengths. */
static const uint8_t ipv4_over_ethernet[ARP_OPERATION] = {0x00, 0x01, 0x08, 0x00, MAC_LEN, 4};

/* A reply to `target_mac`, or a broadcast request if that is NULL. */
static void send_arp(struct net *net, uint32_t sender, uint32_t target, const uint8_t *target_mac)
{
    uint8_t frame[MIN_FRAME_LEN] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    uint8_t *arp = ethernet_write(net, frame, ETHERTYPE_ARP);
    memcpy(arp, ipv4_over_ethernet, sizeof ipv4_over_ethernet);
    store_be16(arp + ARP_OPERATION, target_mac ? ARP_REPLY : ARP_REQUEST);
    memcpy(arp + ARP_SENDER_MAC, net->config.mac, MAC_LEN);
    store_be32(arp + ARP_SENDER_IP, sender);
    store_be32(arp + ARP_TARGET_IP, target);
    if (target_mac) {
        memcpy(frame, target_mac, MAC_LEN);
        memcpy(arp + ARP_TARGET_MAC, target_mac, MAC_LEN);
    }
    net->link.transmit(net->link.context, (struct span){frame, sizeof frame});
    net_count(target_mac ? &net->counters.arp_replies_sent : &net->counters.arp_requests_sent);
}

void arp_announce(struct net *net)
{
    /* RFC 5227 2.3. */
    for (unsigned i = 0; i < net->config.address_count; i++)
        send_arp(net, net->addresses[i], net->addresses[i], NULL);
}

static struct neighbour *ways_of(struct net *net, uint32_t address)
{
    return net->neighbours[mix64(address) % ARRAY_SIZE(net->neighbours)];
}

static struct neighbour *find(struct net *net, uint32_t address)
{
    struct neighbour *ways = ways_of(net, address);
    for (unsigned i = 0; i < NEIGHBOUR_WAYS; i++)
        if (ways[i].address == address)
            return &ways[i];
    return NULL;
}

/* Unresolved entries go first, so that addresses which never answer do not displace live peers. */
static struct neighbour *find_or_add(struct net *net, uint32_t address)
{
    struct neighbour *entry = find(net, address);
    if (entry)
        return entry;
    struct neighbour *ways = ways_of(net, address);
    entry = ways;
    for (struct neighbour *way = ways + 1; way < ways + NEIGHBOUR_WAYS; way++)
        if (way->resolved == entry->resolved ? way->probe_at_ns < entry->probe_at_ns
                                             : entry->resolved)
            entry = way;
    *entry = (struct neighbour){.address = address};
    return entry;
}

/* Writes the frame's destination if it is known, and sends a request if one is due. */
static bool resolve(struct net *net, const struct held_frame *frame, uint64_t now_ns)
{
    struct neighbour *entry = find_or_add(net, frame->next_hop);
    if (now_ns >= entry->probe_at_ns) {
        if (entry->probes == NET_MAX_PROBES)
            entry->resolved = false;
        else
            entry->probes++;
        entry->probe_at_ns = now_ns + NET_PROBE_INTERVAL_NS;
        send_arp(net, frame->source, frame->next_hop, NULL);
    }
    memcpy(frame->frame, entry->mac, MAC_LEN);
    return entry->resolved;
}

static void give_up(struct net *net, const struct held_frame *frame)
{
    net_count(&net->counters.arp_unresolved_drops);
    net->link.release(net->link.context, frame->handle, false);
}

bool arp_address_frame(struct net *net, const struct held_frame *frame, uint64_t now_ns)
{
    if (resolve(net, frame, now_ns))
        return true;
    if (net->held_count == NET_MAX_HELD) {
        give_up(net, frame);
        return false;
    }
    if (net->held_count == 0)
        net->deadline_ns = now_ns + HELD_CHECK_NS;
    net->held[net->held_count++] = *frame;
    return false;
}

/* Sends, keeps or drops the frames for `next_hop`, or all of them if it is 0, in order. */
static void review_held(struct net *net, uint32_t next_hop, uint64_t now_ns)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < net->held_count; i++) {
        const struct held_frame *frame = &net->held[i];
        bool chosen = !next_hop || frame->next_hop == next_hop;
        if (now_ns >= frame->expires_ns)
            give_up(net, frame);
        else if (chosen && resolve(net, frame, now_ns))
            net->link.release(net->link.context, frame->handle, true);
        else
            net->held[kept++] = *frame;
    }
    net->held_count = kept;
    if (kept == 0)
        net->deadline_ns = UINT64_MAX;
}

void net_run_timers(struct net *net, uint64_t now_ns)
{
    if (now_ns < net->deadline_ns)
        return;
    net->deadline_ns = now_ns + HELD_CHECK_NS;
    review_held(net, 0, now_ns);
}

uint64_t net_deadline(const struct net *net)
{
    return net->deadline_ns;
}

static void learn(struct net *net, struct neighbour *entry, const uint8_t *mac, uint64_t now_ns)
{
    bool awaited = !entry->resolved;
    memcpy(entry->mac, mac, MAC_LEN);
    entry->resolved = true;
    entry->probes = 0;
    entry->probe_at_ns = now_ns + NET_REACHABLE_NS;
    if (awaited)
        review_held(net, entry->address, now_ns);
}

void arp_input(struct net *net, struct span arp, uint64_t now_ns)
{
    if (arp.len < ARP_LEN || memcmp(arp.data, ipv4_over_ethernet, sizeof ipv4_over_ethernet) != 0 ||
        mac_is_group(arp.data + ARP_SENDER_MAC)) {
        net_count(&net->counters.frames_malformed);
        return;
    }
    const uint8_t *sender_mac = arp.data + ARP_SENDER_MAC;
    uint32_t sender = load_be32(arp.data + ARP_SENDER_IP);
    uint32_t target = load_be32(arp.data + ARP_TARGET_IP);
    if (address_is_ours(net, sender)) {
        if (memcmp(sender_mac, net->config.mac, MAC_LEN) != 0)
            net_count(&net->counters.arp_address_conflicts);
        return;
    }

    /* A probe for a free address (RFC 5227) has sender 0: it is answered but teaches nothing. */
    bool for_us = address_is_ours(net, target);
    if (for_us && load_be16(arp.data + ARP_OPERATION) == ARP_REQUEST)
        send_arp(net, target, sender, sender_mac);
    if (!address_is_peer(net, sender))
        return;
    /* Any packet refreshes an entry, but only one meant for us makes a new one. */
    struct neighbour *entry = for_us ? find_or_add(net, sender) : find(net, sender);
    if (entry)
        learn(net, entry, sender_mac, now_ns);
}
