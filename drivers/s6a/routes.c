/* Which peer gets a request (RFC 6733 6.1): by home PLMN for an MME, by location for an HSS. */
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "drivers/s6a/driver.h"

#define MCC_DIGITS 3

/* An entry is an IMSI with the MME's number where its count of digits was, or 0. */
#define LOCATION_SLOTS ((size_t)1 << 22)
#define LOCATION_PROBES 32

static struct home_route read_route(const struct s6a_route *config)
{
    char text[PLMN_TEXT_SIZE];
    plmn_format(config->plmn, text);
    const char *mnc = text + MCC_DIGITS + 1;
    struct home_route route = {0};
    struct diameter_node *node = &route.destination.node;
    memcpy(node->host, config->host, sizeof node->host);
    memcpy(node->realm, config->realm, sizeof node->realm);
    if (!node->realm[0])
        snprintf(node->realm, sizeof node->realm, "epc.mnc%s%.3s.mcc%.3s.3gppnetwork.org",
                 mnc[2] ? "" : "0", mnc, text);
    memmove(text + MCC_DIGITS, mnc, strlen(mnc) + 1);
    route.prefix = digits_parse(text, strlen(text));
    return route;
}

bool routes_open(struct s6a *s6a)
{
    for (unsigned i = 0; i < s6a->config.route_count; i++)
        s6a->routes[i] = read_route(&s6a->config.routes[i]);
    if (s6a->config.is_hss)
        s6a->locations = calloc(LOCATION_SLOTS, sizeof *s6a->locations);
    return s6a->locations || !s6a->config.is_hss;
}

const char *peer_realm(const struct peer *peer)
{
    return peer->config->realm[0] ? peer->config->realm : peer->machine.stated.node.realm;
}

static unsigned note_mme(struct peer *via, const struct diameter_node *node)
{
    struct s6a *s6a = via->s6a;
    unsigned number = 0;
    while (number < s6a->mme_count && strcasecmp(s6a->mmes[number].node.host, node->host) != 0)
        number++;
    if (number == MAX_MMES)
        return number;
    if (number == s6a->mme_count || s6a->mmes[number].via != via)
        s6a->mmes[number] = (struct destination){*node, via};
    s6a->mme_count = max_size(s6a->mme_count, number + 1);
    return number;
}

unsigned routes_note_mme(struct peer *via, struct span avps)
{
    struct diameter_node origin = {0};
    return diameter_read_origin(avps, &origin).result ? MAX_MMES : note_mme(via, &origin);
}

/*
 * A roaming partner's HSS would call our own subscribers unknown, and their phones would stop
 * trying. So a peer of a foreign realm that a route names is no stand-in for the first peer.
 */
static bool is_partner(const struct peer *peer)
{
    const struct s6a *s6a = peer->s6a;
    const char *realm = peer_realm(peer);
    if (strcasecmp(realm, s6a->self.realm) == 0 || strcasecmp(realm, peer_realm(s6a->peers)) == 0)
        return false;
    for (unsigned i = 0; i < s6a->config.route_count; i++) {
        if (strcasecmp(realm, s6a->routes[i].destination.node.realm) == 0)
            return true;
    }
    return false;
}

void routes_peer_up(struct peer *peer)
{
    struct s6a *s6a = peer->s6a;
    for (unsigned i = 0; i < s6a->peer_count; i++)
        s6a->peers[i].serves_unrouted = !is_partner(&s6a->peers[i]);
    if (s6a->config.is_hss && peer->machine.stated.has_s6a)
        note_mme(peer, &peer->machine.stated.node);
}

void routes_forget_peer(const struct peer *peer)
{
    for (unsigned i = 0; i < peer->s6a->mme_count; i++) {
        if (peer->s6a->mmes[i].via == peer)
            peer->s6a->mmes[i].via = NULL;
    }
}

/* The IMSI's entry, or an empty one, or in a crowded table one that it may take over. */
static uint64_t *location_of(const struct s6a *s6a, imsi_t imsi)
{
    uint64_t *entry = NULL;
    for (size_t probe = 0; probe < LOCATION_PROBES; probe++) {
        entry = &s6a->locations[(mix64(imsi) + probe) % LOCATION_SLOTS];
        if (*entry == 0 || digits_value(*entry) == digits_value(imsi))
            break;
    }
    return entry;
}

void routes_note_location(struct s6a *s6a, imsi_t imsi, unsigned mme)
{
    if (mme < MAX_MMES)
        *location_of(s6a, imsi) = digits_make(digits_value(imsi), mme + 1);
}

static const struct destination *mme_of(const struct s6a *s6a, imsi_t imsi)
{
    uint64_t entry = *location_of(s6a, imsi);
    if (entry && digits_value(entry) == digits_value(imsi))
        return &s6a->mmes[digits_count(entry) - 1];
    for (unsigned i = 0; i < s6a->mme_count; i++) {
        if (s6a->mmes[i].via && s6a->mmes[i].via->is_up)
            return &s6a->mmes[i];
    }
    return NULL;
}

const struct destination *route_of(const struct s6a *s6a, imsi_t imsi)
{
    if (s6a->config.is_hss)
        return mme_of(s6a, imsi);
    if (s6a->config.route_count == 0)
        return NULL;
    char text[DIGITS_TEXT_SIZE] = "";
    digits_format(imsi, text);
    /* An IMSI does not say how long its MNC is, so the longer one is tried first. */
    for (size_t len = MCC_DIGITS + 3; len >= MCC_DIGITS + 2; len--) {
        imsi_t prefix = digits_parse(text, len);
        for (unsigned i = 0; i < s6a->config.route_count; i++) {
            if (s6a->routes[i].prefix == prefix)
                return &s6a->routes[i].destination;
        }
    }
    return NULL;
}

enum fitness {
    UNFIT,
    RELAYS,
    IN_REALM,
    IS_HOST,
};

static enum fitness fitness_of(const struct peer *peer, const struct destination *destination)
{
    if (peer->s6a->config.is_hss)
        return destination && destination->via == peer ? IS_HOST : UNFIT;
    if (!destination)
        return peer->serves_unrouted ? IN_REALM : UNFIT;
    if (strcasecmp(destination->node.host, peer->machine.stated.node.host) == 0)
        return IS_HOST;
    if (strcasecmp(destination->node.realm, peer_realm(peer)) == 0)
        return IN_REALM;
    return peer->machine.stated.is_relay ? RELAYS : UNFIT;
}

static bool has_room(const struct peer *peer)
{
    return peer->outgoing.count < peer->outgoing.size &&
           stream_backlog(&connection_of(peer->machine.link)->stream) < STREAM_CONGESTED;
}

struct peer *route_choose(struct s6a *s6a, const struct destination *destination, uint32_t tried)
{
    struct peer *best = NULL;
    enum fitness best_fitness = UNFIT;
    for (unsigned i = 0; i < s6a->peer_count; i++) {
        struct peer *peer = &s6a->peers[i];
        if (!peer->is_up || (tried >> i & 1) || !has_room(peer))
            continue;
        enum fitness fitness = fitness_of(peer, destination);
        if (fitness > best_fitness) {
            best = peer;
            best_fitness = fitness;
        }
    }
    return best;
}
