/* mme.freeDiameter, as a mapping or as the file that it names, and mme.hss_map. */
#include <ctype.h>

#include "app/config/freediameter.h"
#include "app/config/hosts.h"
#include "app/config/sections.h"

/* What may be said of the whole node and of each peer. */
struct options {
    bool no_tcp;
    bool no_sctp;
    bool prefer_tcp;
    bool no_tls;
    struct ip_families families;
};

struct peer_entry {
    struct s6a_peer peer;
    struct options options;
};

struct node_entry {
    struct s6a_config s6a;
    struct options options;
    struct host listen;
    struct peer_entry current; /* the peer that is being read */
    struct options peer_options[S6A_MAX_PEERS];
};

#define NODE(member) FIELD(struct node_entry, member)
#define PEER(member) NODE(current.member)
#define PORT(field, lowest) read_number, field, RANGE(lowest, UINT16_MAX)

static bool read_name(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    bool ok = text && text[0];
    for (const char *c = text; ok && *c; c++)
        ok = isalnum((unsigned char)*c) || strchr("-._", *c);
    return ok ? read_text(value, key, field)
              : value_expect(value, "a name of letters, digits, hyphens and dots");
}

/* Names are left to the driver, which looks them up at each attempt. */
static bool read_peer_address(const struct value *value, const struct key *key, void *field)
{
    struct s6a_peer *peer = field;
    const char *text = value_text(value);
    struct ip_addr addr;
    if (!text || !(ip_parse(text, &addr) || is_host_name(text)))
        return value_expect(value, "an IP address or a host name, with no port");
    return check_room(value, peer->address_count, S6A_MAX_ADDRESSES, "addresses") &&
           read_text(value, &(struct key){.size = S6A_NAME_SIZE},
                     peer->addresses[peer->address_count++]);
}

static bool add_peer(const struct value *value, struct node_entry *node)
{
    struct s6a_config *s6a = &node->s6a;
    const char *identity = node->current.peer.identity;
    for (unsigned i = 0; i < s6a->peer_count; i++) {
        if (identity[0] && strcasecmp(s6a->peers[i].identity, identity) == 0)
            return value_refuse(value, "names %s twice; give one entry all its addresses",
                                identity);
    }
    if (!check_room(value, s6a->peer_count, S6A_MAX_PEERS, "peers"))
        return false;
    node->peer_options[s6a->peer_count] = node->current.options;
    s6a->peers[s6a->peer_count++] = node->current.peer;
    memset(&node->current, 0, sizeof node->current);
    return true;
}

static bool end_connect_peer(const struct value *value, const struct key *key, void *field)
{
    struct node_entry *node = field;
    if (node->current.options.no_tls)
        return add_peer(value, node);
    return value_refuse(value, "needs TLS, which is not supported; add 'No_TLS;' to its block, "
                               "here and at the peer, and protect the link with IPsec");
}

static const struct key connect_peer_keys[] = {
    {"ConnectTo", read_peer_address, PEER(peer), .required = true},
    {"Port", PORT(PEER(peer.port), 1), .required = true},
    {"Realm", read_name, PEER(peer.realm), .required = true},
    {"TcTimer", read_seconds, PEER(peer.reconnect_ms), .required = true},
    {"TwTimer", read_seconds, PEER(peer.watchdog_ms), .required = true},
    {"No_TLS", read_bool, PEER(options.no_tls)},
    {"No_TCP", read_bool, PEER(options.no_tcp)},
    {"No_SCTP", read_bool, PEER(options.no_sctp)},
    {"Prefer_TCP", read_bool, PEER(options.prefer_tcp)},
    {"No_IP", read_bool, PEER(options.families.no_ipv4)},
    {"No_IPv6", read_bool, PEER(options.families.no_ipv6)},
    {"TLS_Prio", read_nothing},
    {"TLS_old_method", read_nothing},
    {"SCTP_streams", read_nothing},
    {.read = end_connect_peer},
};

static const struct key file_keys[] = {
    {"Identity", read_name, NODE(s6a.identity), .required = true},
    {"Realm", read_name, NODE(s6a.realm), .required = true},
    {"ListenOn", read_address, NODE(listen), .required = true},
    {"Port", PORT(NODE(listen.port), 0), .required = true},
    {"TcTimer", read_seconds, NODE(s6a.reconnect_ms), .required = true},
    {"TwTimer", read_seconds, NODE(s6a.watchdog_ms), .required = true},
    {"No_TCP", read_bool, NODE(options.no_tcp)},
    {"No_SCTP", read_bool, NODE(options.no_sctp)},
    {"Prefer_TCP", read_bool, NODE(options.prefer_tcp)},
    {"No_IP", read_bool, NODE(options.families.no_ipv4)},
    {"No_IPv6", read_bool, NODE(options.families.no_ipv6)},
    {"ConnectPeer", read_name, PEER(peer.identity), .keys = connect_peer_keys, .required = true},
    /* These concern freeDiameter's own workings, or TLS, which no peer may need. */
    {"LoadExtension", read_nothing},
    {"NoRelay", read_nothing},
    {"SecPort", read_nothing},
    {"SCTP_streams", read_nothing},
    {"ThreadsPerServer", read_nothing},
    {"AppServThreads", read_nothing},
    {"TLS_Cred", read_nothing},
    {"TLS_CA", read_nothing},
    {"TLS_CRL", read_nothing},
    {"TLS_Prio", read_nothing},
    {"TLS_DH_Bits", read_nothing},
    {"TLS_DH_File", read_nothing},
    {"TLS_old_method", read_nothing},
    {0},
};

static const struct key connect_keys[] = {
    {"identity", read_name, PEER(peer.identity)},
    {"realm", read_name, PEER(peer.realm)},
    {"address", read_peer_address, PEER(peer), .list = true},
    {"addr", read_peer_address, PEER(peer), .list = true},
    {"port", PORT(PEER(peer.port), 1)},
    {"tc_timer", read_seconds, PEER(peer.reconnect_ms)},
    {0},
};

static bool read_connect(const struct value *value, const struct key *key, void *field)
{
    struct node_entry *node = field;
    const struct s6a_peer *peer = &node->current.peer;
    if (!read_keys(value, connect_keys, node))
        return false;
    if (!peer->identity[0] && peer->address_count == 0)
        return value_refuse(value, "needs 'identity' or 'address'");
    return add_peer(value, node);
}

static const struct key mapping_keys[] = {
    {"identity", read_name, NODE(s6a.identity), .required = true},
    {"realm", read_name, NODE(s6a.realm)},
    {"listen_on", read_address, NODE(listen), .list = true},
    {"port", PORT(NODE(listen.port), 0)},
    {"tc_timer", read_seconds, NODE(s6a.reconnect_ms)},
    {"tw_timer", read_seconds, NODE(s6a.watchdog_ms)},
    {"no_tcp", read_bool, NODE(options.no_tcp)},
    {"no_sctp", read_bool, NODE(options.no_sctp)},
    {"prefer_tcp", read_bool, NODE(options.prefer_tcp)},
    {"connect", read_connect, .list = true},
    {"load_extension", read_nothing},
    {"no_fwd", read_nothing},
    {"sec_port", read_nothing},
    {0},
};

static bool choose_transport(const struct value *value, const char *whose, struct options node,
                             struct options peer, enum s6a_transport *transport)
{
    bool no_tcp = node.no_tcp || peer.no_tcp;
    bool no_sctp = node.no_sctp || peer.no_sctp;
    enum s6a_transport both = node.prefer_tcp || peer.prefer_tcp ? S6A_PREFER_TCP : S6A_PREFER_SCTP;
    *transport = no_sctp ? S6A_TCP : no_tcp ? S6A_SCTP : both;
    return !no_tcp || !no_sctp ||
           value_refuse(value, "leaves %s no transport; remove No_TCP or No_SCTP", whose);
}

static bool finish_peer(const struct value *value, struct options node, struct options own,
                        struct s6a_peer *peer)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < peer->address_count; i++) {
        struct ip_addr addr;
        if (!ip_parse(peer->addresses[i], &addr) ||
            (family_allowed(node.families, &addr) && family_allowed(own.families, &addr)))
            memmove(peer->addresses[kept++], peer->addresses[i], S6A_NAME_SIZE);
    }
    if (kept == 0 && peer->address_count > 0)
        return value_refuse(value, "gives the peer at %s no address of a family that is turned on",
                            peer->addresses[0]);
    peer->address_count = kept;
    return choose_transport(value, peer->identity, node, own, &peer->transport);
}

static bool finish_node(const struct value *value, struct node_entry *node)
{
    struct s6a_config *s6a = &node->s6a;
    if (!s6a->identity[0])
        return value_refuse(value, "names a file with no Identity; add Identity = \"mme.realm\";");
    if (!s6a->realm[0] && !strchr(s6a->identity, '.'))
        return value_refuse(value, "needs a realm, as the identity %s has no dot", s6a->identity);
    if (s6a->peer_count == 0)
        return value_refuse(value, "has no HSS; add %s",
                            value_text(value) ? "a ConnectPeer to its file" : "it under 'connect'");
    s6a->port = node->listen.port;
    for (unsigned i = 0; s6a->port != 0 && i < node->listen.count; i++) {
        if (!family_allowed(node->options.families, &node->listen.addresses[i]))
            continue;
        if (!check_room(value, s6a->listen_count, S6A_MAX_ADDRESSES, "addresses to listen on"))
            return false;
        s6a->listen[s6a->listen_count++] = node->listen.addresses[i];
    }
    bool ok = choose_transport(value, s6a->identity, node->options, node->options, &s6a->transport);
    for (unsigned i = 0; ok && i < s6a->peer_count; i++)
        ok = finish_peer(value, node->options, node->peer_options[i], &s6a->peers[i]);
    return ok;
}

bool read_diameter(const struct value *value, const struct key *key, void *field)
{
    struct config *config = field;
    struct node_entry node = {.options.families = config->families,
                              .listen = {.one_family = true, .port = S6A_PORT}};
    char path[PATH_MAX];
    bool ok = value_text(value) ? read_path(value, &(struct key){.size = sizeof path}, path) &&
                                      freediameter_read(value, path, file_keys, &node)
                                : read_keys(value, mapping_keys, &node);
    if (!ok || !finish_node(value, &node))
        return false;
    config->s6a = node.s6a;
    return true;
}

struct route_entry {
    struct plmn_digits plmn;
    struct s6a_route route;
};

/* Open5GS reads realm and host inside plmn_id, and its sample shows them beside it. */
#define DESTINATION(name)                                                                          \
    {                                                                                              \
#name, read_name, FIELD(struct route_entry, route.name)                                    \
    }

static const struct key route_plmn_keys[] = {PLMN_KEYS, DESTINATION(realm), DESTINATION(host), {0}};

static const struct key route_keys[] = {
    DESTINATION(realm),
    DESTINATION(host),
    {"plmn_id", read_section, .keys = route_plmn_keys, .required = true},
    {0},
};

bool read_hss_route(const struct value *value, const struct key *key, void *field)
{
    struct s6a_config *s6a = field;
    struct route_entry entry = {0};
    if (!check_room(value, s6a->route_count, S6A_MAX_ROUTES, "PLMNs") ||
        !read_keys(value, route_keys, &entry))
        return false;
    plmn_parse(entry.plmn.mcc, entry.plmn.mnc, &entry.route.plmn);
    for (unsigned i = 0; i < s6a->route_count; i++) {
        if (plmn_equal(s6a->routes[i].plmn, entry.route.plmn))
            return value_refuse(value, "names %s/%s twice; remove one", entry.plmn.mcc,
                                entry.plmn.mnc);
    }
    s6a->routes[s6a->route_count++] = entry.route;
    return true;
}
