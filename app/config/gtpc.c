/* mme.gtpc: our end of S11, and the gateways. */
#include "app/config/hosts.h"
#include "app/config/sections.h"

#define CELL_ID_DIGITS 7 /* 28 bits */

static unsigned family_index(const struct ip_addr *addr)
{
    return addr->family == IP_V6;
}

static const struct key server_keys[] = {HOST_KEYS, {0}};

static bool read_server(const struct value *value, const struct key *key, void *field)
{
    struct config *config = field;
    struct host host = {.families = config->families, .port = S11_PORT};
    if (!read_host(value, server_keys, &host))
        return false;
    for (unsigned i = 0; i < host.count; i++) {
        const struct ip_addr *addr = &host.addresses[i];
        struct ip_endpoint *local = &config->s11.local[family_index(addr)];
        char text[IP_TEXT_SIZE];
        if (is_wildcard(addr))
            return value_refuse(value, "is told to gateways, so it cannot be %s; name one address",
                                ip_format(addr, text));
        if (local->addr.family == IP_NONE)
            *local = (struct ip_endpoint){*addr, host.port};
        else if (!ip_equal(&local->addr, addr))
            value_warn(value, "leaves out %s: S11 uses the first address of each family",
                       ip_format(addr, text));
    }
    return true;
}

struct gateway_entry {
    struct host host;
    struct s11_gateway gateway;
};

static bool read_tac(const struct value *value, const struct key *key, void *field)
{
    struct s11_gateway *gateway = field;
    struct tai_range range;
    if (!read_tac_range(value, &range))
        return false;
    for (unsigned tac = range.first_tac; tac <= range.last_tac; tac++) {
        if (!check_room(value, gateway->tac_count, S11_MAX_TACS, "TACs"))
            return false;
        gateway->tacs[gateway->tac_count++] = (uint16_t)tac;
    }
    return true;
}

static bool read_cell(const struct value *value, const struct key *key, void *field)
{
    struct s11_gateway *gateway = field;
    const char *text = value_text(value) ? value_text(value) : "";
    text += strncasecmp(text, "0x", 2) == 0 ? 2 : 0;
    size_t len = strspn(text, HEX_DIGITS);
    if (len == 0 || text[len] || len - strspn(text, "0") > CELL_ID_DIGITS)
        return value_expect(value, "up to %d hexadecimal digits", CELL_ID_DIGITS);
    if (!check_room(value, gateway->cell_count, S11_MAX_CELLS, "cells"))
        return false;
    gateway->cells[gateway->cell_count++] = (uint32_t)strtoul(text, NULL, 16);
    return true;
}

static bool read_served_apn(const struct value *value, const struct key *key, void *field)
{
    struct s11_gateway *gateway = field;
    return check_room(value, gateway->apn_count, S11_MAX_APNS, "APNs") &&
           read_apn_name(value, key, &gateway->apns[gateway->apn_count++]);
}

#define SERVES(name, reader)                                                                       \
    {                                                                                              \
        name, reader, FIELD(struct gateway_entry, gateway), .list = true                           \
    }
#define SGW_KEYS HOST_KEYS, SERVES("tac", read_tac), SERVES("e_cell_id", read_cell)

static const struct key sgw_keys[] = {SGW_KEYS, {0}};
static const struct key pgw_keys[] = {
    SGW_KEYS, SERVES("apn", read_served_apn), SERVES("dnn", read_served_apn), {0}};

static bool can_reach(const struct config *config, const struct ip_addr *addr)
{
    return config->s11.local[family_index(addr)].addr.family != IP_NONE;
}

/* A family that we have ourselves counts most; then IPv6 comes first, unless IPv4 is preferred. */
static unsigned rank(const struct config *config, const struct ip_addr *addr)
{
    return 2 * can_reach(config, addr) + ((addr->family == IP_V4) == config->families.prefer_ipv4);
}

static bool read_gateway(const struct value *value, const struct key *keys,
                         const struct config *config, struct s11_gateway *gateways, unsigned *count)
{
    struct gateway_entry entry = {.host = {.families = config->families, .port = S11_PORT}};
    if (!check_room(value, *count, S11_MAX_GATEWAYS, "gateways") ||
        !read_host(value, keys, &entry.host))
        return false;
    if (entry.host.count == 0)
        return value_refuse(value, "has no address of a family that is turned on; add one");
    const struct ip_addr *best = &entry.host.addresses[0];
    for (unsigned i = 1; i < entry.host.count; i++) {
        if (rank(config, &entry.host.addresses[i]) > rank(config, best))
            best = &entry.host.addresses[i];
    }
    if (is_wildcard(best))
        return value_refuse(value, "names no single host; give the gateway's own address");
    entry.gateway.endpoint = (struct ip_endpoint){*best, entry.host.port};
    gateways[(*count)++] = entry.gateway;
    return true;
}

static bool read_sgw(const struct value *value, const struct key *key, void *field)
{
    struct config *config = field;
    struct s11_config *s11 = &config->s11;
    if (!read_gateway(value, sgw_keys, config, s11->sgws, &s11->sgw_count))
        return false;
    const struct ip_endpoint *added = &s11->sgws[s11->sgw_count - 1].endpoint;
    const struct ip_addr *addr = &added->addr;
    for (unsigned i = 0; i < s11->sgw_count; i++) {
        const struct ip_endpoint *other = &s11->sgws[i].endpoint;
        if (ip_equal(&other->addr, addr) && other->port != added->port)
            return value_refuse(value, "differs from another only in its port; GTP tells gateways "
                                       "apart by address, so give each its own");
    }
    return can_reach(config, addr) ||
           value_refuse(value, "cannot be reached; add an IPv%d address to mme.gtpc.server",
                        addr->family);
}

/* Only the S-GW talks to a P-GW, so any family will do. */
static bool read_pgw(const struct value *value, const struct key *key, void *field)
{
    struct config *config = field;
    return read_gateway(value, pgw_keys, config, config->s11.pgws, &config->s11.pgw_count);
}

static const struct key client_keys[] = {
    {"sgwc", read_sgw, .required = true, .list = true},
    {"smf", read_pgw, .list = true},
    {"sgsn", read_unsupported},
    {0},
};

static const struct key gtpc_keys[] = {
    {"server", read_server, .required = true, .list = true},
    {"client", read_section, .keys = client_keys},
    {0},
};

bool read_gtpc(const struct value *value, const struct key *key, void *field)
{
    return lists_hosts(value) ? read_items(value, &gtpc_keys[0], field)
                              : read_keys(value, gtpc_keys, field);
}

/* In a file that several daemons share, the section of a later layout is the gateway's own. */
static bool read_old_section(const struct value *value, key_reader *read, void *config)
{
    struct value mme = value_member(value->parent, "mme");
    struct value ours = value_member(&mme, "gtpc");
    if (lists_hosts(&ours))
        return read_keys(value, (const struct key[]){{"gtpc", read, .list = true}, {0}}, config);
    value_warn(value, "is ignored: gateways are listed under mme.gtpc.client");
    return true;
}

bool read_old_sgws(const struct value *value, const struct key *key, void *field)
{
    return read_old_section(value, read_sgw, field);
}

bool read_old_pgws(const struct value *value, const struct key *key, void *field)
{
    return read_old_section(value, read_pgw, field);
}
