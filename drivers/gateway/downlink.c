/* Packets for UEs. They take the PDN's default bearer, and wait while that has no tunnel. */
#include <stdlib.h>

#include "drivers/gateway/router.h"
#include "drivers/gateway/user_plane_private.h"
#include "lib/base/clock.h"

static bool read_bearer(const struct user_plane *plane, uint32_t teid, struct tunnel *bearer)
{
    return tunnels_read(&plane->gateway->tunnels, teid, bearer) && bearer->kind == TUNNEL_BEARER;
}

static uint32_t *last_sender(struct user_plane *plane, const struct fteid *enb)
{
    uint32_t address = crc32c(0, enb->addr.bytes, sizeof enb->addr.bytes);
    return &plane->last_senders[mix64((uint64_t)address << 32 | enb->teid) % BUCKETS];
}

static void send_to_enb(struct user_plane *plane, const struct tunnel *bearer, struct span packet)
{
    uint8_t header[GTPU_HEADER_LEN];
    gtpu_write_header(header, GTPU_G_PDU, bearer->enb.teid, packet.len);
    *last_sender(plane, &bearer->enb) = bearer->teid;
    if (plane_send(plane, (struct ip_endpoint){bearer->enb.addr, GTPU_PORT},
                   (struct span){header, sizeof header}, packet))
        plane_count(plane, DOWNLINK);
}

static void add_waiting(struct user_plane *plane, uint32_t teid, struct span packet)
{
    uint8_t *count = &plane->waiting_counts[teid % BUCKETS];
    bool has_room = *count < MAX_WAITING_FOR_PDN && plane->counters[WAITING] < MAX_WAITING;
    struct waiting_packet *waiting = has_room ? malloc(sizeof *waiting + packet.len) : NULL;
    if (!waiting) {
        plane_count(plane, WAIT_DROPS);
        return;
    }
    *waiting =
        (struct waiting_packet){NULL, plane->now_ns + MAX_WAIT_S * NS_PER_SECOND, teid, packet.len};
    memcpy(waiting->bytes, packet.data, packet.len);
    *plane->waiting_end = waiting;
    plane->waiting_end = &waiting->next;
    ++*count;
    plane_count(plane, WAITING);
}

void downlink_retry(struct user_plane *plane)
{
    /* Once a packet stays, so do those behind it for the same PDN, or they might overtake it. */
    uint64_t blocked[BUCKETS / 64] = {0};
    struct waiting_packet **link = &plane->waiting;
    while (*link) {
        struct waiting_packet *packet = *link;
        unsigned bucket = packet->teid % BUCKETS;
        uint64_t bit = UINT64_C(1) << bucket % 64;
        struct tunnel bearer;
        bool is_wanted =
            plane->now_ns < packet->expiry_ns && read_bearer(plane, packet->teid, &bearer);
        if (is_wanted && (bearer.enb.addr.family == IP_NONE || blocked[bucket / 64] & bit)) {
            blocked[bucket / 64] |= bit;
            link = &packet->next;
            continue;
        }
        if (is_wanted)
            send_to_enb(plane, &bearer, (struct span){packet->bytes, packet->len});
        else
            plane_count(plane, WAIT_DROPS);
        *link = packet->next;
        plane->waiting_counts[bucket]--;
        counter_add(&plane->counters[WAITING], -UINT64_C(1));
        free(packet);
    }
    plane->waiting_end = link;
}

static void send_or_wait(struct user_plane *plane, const struct tunnel *bearer, struct span packet)
{
    if (bearer->enb.addr.family == IP_NONE) {
        add_waiting(plane, bearer->teid, packet);
        plane_notify(plane, &(struct downlink_notice){bearer->imsi, bearer->teid});
        return;
    }
    if (plane->waiting_counts[bearer->teid % BUCKETS] > 0)
        downlink_retry(plane);
    send_to_enb(plane, bearer, packet);
}

static void send_to_address(struct user_plane *plane, enum family family, uint32_t slot,
                            struct span packet)
{
    struct tunnel bearer;
    /* A holder is not wiped when it goes, and its TEID can come round again. */
    if (slot != NO_SLOT && read_bearer(plane, plane->gateway->addresses.holders[slot], &bearer) &&
        bearer.slots[family] == slot)
        send_or_wait(plane, &bearer, packet);
    else
        plane_count(plane, UNKNOWN_DESTINATION);
}

void downlink_receive(struct user_plane *plane, struct span packet)
{
    enum family family;
    uint32_t slot = plane_slot_of(plane, packet, false, &family);
    send_to_address(plane, family, slot, packet);
}

void downlink_advertise(struct user_plane *plane, uint32_t teid)
{
    struct tunnel bearer;
    if (!read_bearer(plane, teid, &bearer))
        return;
    uint32_t slot = bearer.slots[FAMILY_V6];
    const struct pool *pool = addresses_pool_of_slot(&plane->gateway->addresses, FAMILY_V6, slot);
    if (!pool)
        return;
    uint8_t packet[ROUTER_ADVERTISEMENT_LEN];
    write_router_advertisement(packet, pool_address(pool, slot),
                               plane->gateway->config.apns[pool->apn].mtu);
    send_to_address(plane, FAMILY_V6, slot, (struct span){packet, sizeof packet});
}

void downlink_tunnel_lost(struct user_plane *plane, const struct fteid *enb)
{
    struct tunnel bearer;
    if (read_bearer(plane, *last_sender(plane, enb), &bearer) && fteid_equal(&bearer.enb, enb))
        plane_notify(plane, &(struct downlink_notice){bearer.imsi, bearer.teid, *enb});
}
