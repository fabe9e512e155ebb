/* ARP (RFC 826). */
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

/* Hardware type, protocol type and their address lengths. */
static const uint8_t ipv4_over_ethernet[ARP_OPERATION] = {0x00, 0x01, 0x08, 0x00, MAC_LEN, 4};

/* A reply to `target_mac`, or a broadcast request if that is NULL. */
static void send_arp(struct net *net, const struct ip_addr *sender, const struct ip_addr *target,
                     const uint8_t *target_mac)
{
    uint8_t frame[MIN_FRAME_LEN] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    uint8_t *arp = ethernet_write(net, frame, ETHERTYPE_ARP);
    memcpy(arp, ipv4_over_ethernet, sizeof ipv4_over_ethernet);
    store_be16(arp + ARP_OPERATION, target_mac ? ARP_REPLY : ARP_REQUEST);
    memcpy(arp + ARP_SENDER_MAC, net->config.mac, MAC_LEN);
    memcpy(arp + ARP_SENDER_IP, sender->bytes, 4);
    memcpy(arp + ARP_TARGET_IP, target->bytes, 4);
    if (target_mac) {
        memcpy(frame, target_mac, MAC_LEN);
        memcpy(arp + ARP_TARGET_MAC, target_mac, MAC_LEN);
    }
    net->link.transmit(net->link.context, (struct span){frame, sizeof frame});
    net_count(target_mac ? &net->counters.arp_replies_sent : &net->counters.arp_requests_sent);
}

void arp_request(struct net *net, const struct ip_addr *source, const struct ip_addr *target)
{
    send_arp(net, source, target, NULL);
}

void arp_input(struct net *net, struct span arp, uint64_t now_ns)
{
    if (arp.len < ARP_LEN || memcmp(arp.data, ipv4_over_ethernet, sizeof ipv4_over_ethernet) != 0 ||
        mac_is_group(arp.data + ARP_SENDER_MAC)) {
        net_count(&net->counters.frames_malformed);
        return;
    }
    const uint8_t *sender_mac = arp.data + ARP_SENDER_MAC;
    struct ip_addr sender = ip_from_bytes(IP_V4, arp.data + ARP_SENDER_IP);
    struct ip_addr target = ip_from_bytes(IP_V4, arp.data + ARP_TARGET_IP);
    if (address_is_ours(net, &sender)) {
        if (memcmp(sender_mac, net->config.mac, MAC_LEN) != 0)
            net_count(&net->counters.arp_address_conflicts);
        return;
    }

    /* A probe for a free address (RFC 5227) has sender 0: it is answered but teaches nothing. */
    bool for_us = address_is_ours(net, &target);
    if (for_us && load_be16(arp.data + ARP_OPERATION) == ARP_REQUEST)
        send_arp(net, &target, &sender, sender_mac);
    if (!address_is_peer(net, &sender))
        return;
    /* Any packet refreshes an entry, but only one meant for us makes a new one. */
    struct neighbour *entry =
        for_us ? neighbour_find_or_add(net, &sender) : neighbour_find(net, &sender);
    if (entry)
        neighbour_learn(net, entry, sender_mac, true, now_ns);
}
