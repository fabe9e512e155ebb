/*
 * The neighbour table of both families, and the frames that wait for an answer. An entry ages when
 * it is used, so only waiting frames need a timer and nothing ever walks the table.
 */
#include "lib/base/hash.h"
#include "lib/net/interface.h"

#define HELD_CHECK_NS (NET_PROBE_INTERVAL_NS / 10)

static struct neighbour *ways_of(struct net *net, const struct ip_addr *address)
{
    uint64_t hash = mix64(load_be64(address->bytes) ^ load_be64(address->bytes + 8));
    return net->neighbours[hash % ARRAY_SIZE(net->neighbours)];
}

struct neighbour *neighbour_find(struct net *net, const struct ip_addr *address)
{
    struct neighbour *ways = ways_of(net, address);
    for (unsigned i = 0; i < NEIGHBOUR_WAYS; i++)
        if (ip_equal(&ways[i].address, address))
            return &ways[i];
    return NULL;
}

/* Unresolved entries go first, so that addresses which never answer do not displace live peers. */
struct neighbour *neighbour_find_or_add(struct net *net, const struct ip_addr *address)
{
    struct neighbour *entry = neighbour_find(net, address);
    if (entry)
        return entry;
    struct neighbour *ways = ways_of(net, address);
    entry = ways;
    for (struct neighbour *way = ways + 1; way < ways + NEIGHBOUR_WAYS; way++)
        if (way->resolved == entry->resolved ? way->probe_at_ns < entry->probe_at_ns
                                             : entry->resolved)
            entry = way;
    *entry = (struct neighbour){.address = *address};
    return entry;
}

/* Writes the frame's destination if it is known, and sends a request if one is due. */
static bool resolve(struct net *net, const struct held_frame *frame, uint64_t now_ns)
{
    struct neighbour *entry = neighbour_find_or_add(net, &frame->next_hop);
    if (now_ns >= entry->probe_at_ns) {
        if (entry->probes == NET_MAX_PROBES)
            entry->resolved = false;
        else
            entry->probes++;
        entry->probe_at_ns = now_ns + NET_PROBE_INTERVAL_NS;
        if (frame->next_hop.family == IP_V6)
            ndp_solicit(net, &frame->source, &frame->next_hop);
        else
            arp_request(net, &frame->source, &frame->next_hop);
    }
    memcpy(frame->frame, entry->mac, MAC_LEN);
    return entry->resolved;
}

static void give_up(struct net *net, const struct held_frame *frame)
{
    net_count(frame->next_hop.family == IP_V6 ? &net->counters.ndp_unresolved_drops
                                              : &net->counters.arp_unresolved_drops);
    net->link.release(net->link.context, frame->handle, false);
}

bool neighbour_address_frame(struct net *net, const struct held_frame *frame, uint64_t now_ns)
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

/* Sends, keeps or drops the frames for `next_hop`, or all of them if it is NULL, in order. */
static void review_held(struct net *net, const struct ip_addr *next_hop, uint64_t now_ns)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < net->held_count; i++) {
        const struct held_frame *frame = &net->held[i];
        bool chosen = !next_hop || ip_equal(&frame->next_hop, next_hop);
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
    review_held(net, NULL, now_ns);
}

uint64_t net_deadline(const struct net *net)
{
    return net->deadline_ns;
}

void neighbour_learn(struct net *net, struct neighbour *entry, const uint8_t *mac, bool confirmed,
                     uint64_t now_ns)
{
    bool awaited = !entry->resolved;
    if (!confirmed && !awaited && memcmp(entry->mac, mac, MAC_LEN) == 0)
        return;
    memmove(entry->mac, mac, MAC_LEN);
    entry->resolved = true;
    entry->probes = 0;
    entry->probe_at_ns = now_ns + (confirmed ? NET_REACHABLE_NS : NET_FIRST_PROBE_NS);
    if (awaited)
        review_held(net, &entry->address, now_ns);
}
