/* Which of our addresses and the peer's make paths (5.1.2, 5.4), and which carries data (6.4). */
#include "lib/net/scope.h"
#include "lib/sctp/endpoint.h"

/* Others mean another host to each end: loopback to a remote peer, and link-local without a zone.
 */
static bool reaches_as_far(const struct ip_addr *addr, const struct ip_addr *peer)
{
    return ip_scope(addr) == ip_scope(peer) && ip_scope(addr) != IP_SCOPE_LINK;
}

bool sctp_is_listening(const struct sctp *sctp, const struct envelope *from)
{
    for (unsigned i = 0; sctp->config.listen && i < sctp->config.local_count; i++) {
        const struct ip_endpoint *local = &sctp->config.local[i];
        if (local->port == from->local_port &&
            (ip_scope(&local->addr) == IP_SCOPE_NONE || ip_equal(&local->addr, &from->route.local)))
            return true;
    }
    return false;
}

uint8_t sctp_local_set(const struct sctp *sctp, const struct envelope *from)
{
    const struct sctp_config *config = &sctp->config;
    unsigned set = 0;
    for (unsigned used = 0; !set && used < config->local_count; used++) {
        uint16_t port = config->local[used].port;
        if (!ip_equal(&config->local[used].addr, &from->route.local) ||
            (config->listen && port != from->local_port))
            continue;
        set = BIT(used);
        for (unsigned i = 0; i < config->local_count; i++) {
            if (config->local[i].port == port &&
                reaches_as_far(&config->local[i].addr, &from->route.peer))
                set |= BIT(i);
        }
    }
    return __builtin_popcount(set) > 1 ? set : 0;
}

bool sctp_local_set_has(const struct sctp *sctp, uint8_t set, const struct ip_addr *addr)
{
    for (unsigned i = 0; i < SCTP_MAX_LOCAL; i++) {
        if (set & BIT(i) && ip_equal(&sctp->config.local[i].addr, addr))
            return true;
    }
    return false;
}

void sctp_put_local_set(const struct sctp *sctp, uint8_t set, struct writer *out)
{
    for (unsigned i = 0; i < SCTP_MAX_LOCAL; i++) {
        if (set & BIT(i))
            put_address(out, &sctp->config.local[i].addr);
    }
}

/* In bits; -1 for different families. */
static int common_prefix(const struct ip_addr *a, const struct ip_addr *b)
{
    if (a->family != b->family)
        return -1;
    int bits = 0;
    while (bits < 128 && !((a->bytes[bits / 8] ^ b->bytes[bits / 8]) & 0x80 >> bits % 8))
        bits++;
    return bits;
}

/* There is no routing table to ask, so take the address that is most like the destination. */
static const struct ip_addr *best_source(const struct sctp *sctp, const struct association *a,
                                         const struct ip_addr *peer)
{
    const struct ip_addr *best = &a->paths[PRIMARY].route.local;
    for (unsigned i = 0; i < SCTP_MAX_LOCAL; i++) {
        const struct ip_addr *ours = &sctp->config.local[i].addr;
        if (a->local_set & BIT(i) && common_prefix(ours, peer) > common_prefix(best, peer))
            best = ours;
    }
    return best;
}

static void try_next_source(const struct sctp *sctp, const struct association *a, struct path *path)
{
    const struct ip_endpoint *local = sctp->config.local;
    unsigned used = 0;
    while (used < SCTP_MAX_LOCAL &&
           !(a->local_set & BIT(used) && ip_equal(&local[used].addr, &path->route.local)))
        used++;
    for (unsigned step = 1; step < SCTP_MAX_LOCAL; step++) {
        unsigned i = (used + step) % SCTP_MAX_LOCAL;
        if (a->local_set & BIT(i) && local[i].addr.family == path->route.peer.family) {
            path->route.local = local[i].addr;
            return;
        }
    }
}

/*
 * It may be our own address that is cut off. Where another path covers that case, the two ends'
 * addresses are probably paired by network, and mixing them would spoil a path that works.
 */
static void review_source(const struct sctp *sctp, const struct association *a, struct path *path)
{
    if (sctp->now - path->source_changed_at <= path->rto)
        return; /* what was lost left from the one before */
    for (unsigned i = 0; i < a->path_count; i++) {
        if (a->paths[i].confirmed && !ip_equal(&a->paths[i].home, &path->home)) {
            path->route.local = path->home;
            return;
        }
    }
    try_next_source(sctp, a, path);
}

struct path *sctp_path_to(struct association *a, const struct ip_addr *peer)
{
    for (unsigned i = 0; i < a->path_count; i++) {
        if (ip_equal(&a->paths[i].route.peer, peer))
            return &a->paths[i];
    }
    return NULL;
}

void sctp_add_paths(struct sctp *sctp, struct association *a)
{
    const struct sctp_route *primary = &a->paths[PRIMARY].route;
    for (unsigned i = 0; i < a->peer_addresses.count && a->path_count < MAX_PATHS; i++) {
        const struct ip_addr *peer = &a->peer_addresses.addresses[i];
        struct envelope to = {
            {*best_source(sctp, a, peer), *peer, primary->udp_port}, a->local_port, a->peer_port};
        /* Where the system chooses our source, it might take one that the peer does not know. */
        if (to.route.local.family != peer->family || !reaches_as_far(peer, &primary->peer) ||
            ip_equal(peer, &to.route.local) || ip_equal(peer, &primary->peer))
            continue;
        if (sctp_assoc_by_address(sctp, &to))
            COUNT(sctp, addresses_taken);
        else
            sctp_path_init(sctp, &a->paths[a->path_count++], &to.route);
    }
    a->multihomed = a->path_count > 1 || a->local_set;
}

/* The primary while it answers, and otherwise the path that has failed least (RFC 7829 3.2). */
static void choose_path(struct sctp *sctp, struct association *a)
{
    uint8_t best = PRIMARY;
    for (uint8_t i = 1; i < a->path_count; i++) {
        if (a->paths[i].confirmed && a->paths[i].errors < a->paths[best].errors)
            best = i;
    }
    if (best == a->current)
        return;
    a->current = a->reply_path = best;
    COUNT(sctp, path_switches);
    want_output(sctp, a);
}

void sctp_path_failed(struct sctp *sctp, struct association *a, struct path *path)
{
    if (a->multihomed)
        review_source(sctp, a, path);
    sctp_path_back_off(sctp, path);
    if (!a->multihomed)
        return;
    if (path->errors == 0 && path->confirmed)
        COUNT(sctp, path_failures);
    if (path->errors < UINT8_MAX)
        path->errors++;
    choose_path(sctp, a);
    sctp_heartbeat_restart(sctp, a, path);
}

void sctp_path_answered(struct sctp *sctp, struct association *a, struct path *path)
{
    if (!path->confirmed)
        COUNT(sctp, paths_confirmed);
    path->confirmed = true;
    path->errors = 0;
    choose_path(sctp, a);
}

void sctp_path_reply_from(const struct sctp *sctp, const struct association *a, struct path *path,
                          const struct ip_addr *local)
{
    if (ip_equal(local, &path->route.local) || local->family != path->route.peer.family ||
        !sctp_local_set_has(sctp, a->local_set, local))
        return;
    path->route.local = *local;
    path->source_changed_at = sctp->now;
}

void sctp_path_had_data(const struct sctp *sctp, struct association *a, const struct inbound *in)
{
    struct path *path = in->path;
    a->reply_path = a->current;
    if (!path || !path->confirmed || (path->errors > 0 && current_path(a)->errors == 0))
        return;
    a->reply_path = path - a->paths;
    sctp_path_reply_from(sctp, a, path, &in->from.route.local);
}
