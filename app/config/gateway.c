/* fastmme.gateway. */
#include "app/config/sections.h"

#define APN(member) FIELD(struct gateway_apn_config, member)
#define GATEWAY(member) FIELD(struct embedded_gateway_config, member)

static const struct ip_addr default_dns[] = {
    {IP_V4, {8, 8, 8, 8}},
    {IP_V4, {8, 8, 4, 4}},
    {IP_V6, {0x20, 0x01, 0x48, 0x60, 0x48, 0x60, [14] = 0x88, 0x88}},
    {IP_V6, {0x20, 0x01, 0x48, 0x60, 0x48, 0x60, [14] = 0x88, 0x44}},
};

static void add_default_pools(struct gateway_apn_config *apn)
{
    apn->pool = (struct ip_addr){IP_V4, {10, 64}};
    apn->pool_prefix_len = 10;
    apn->pool6 = (struct ip_addr){IP_V6, {0xfd, 0x00, 0x00, 0x64}};
    apn->pool6_prefix_len = 32;
}

static void add_default_dns(struct gateway_apn_config *apn)
{
    for (size_t i = 0; i < ARRAY_SIZE(default_dns); i++) {
        if (default_dns[i].family == apn->pool.family || default_dns[i].family == apn->pool6.family)
            apn->dns[apn->dns_count++] = default_dns[i];
    }
}

static const struct gateway_apn_config bare_apn = {.apn = {sizeof "internet" - 1, "internet"},
                                                   .mtu = 1400};

struct gateway_apn_config default_apn(void)
{
    struct gateway_apn_config apn = bare_apn;
    add_default_pools(&apn);
    add_default_dns(&apn);
    return apn;
}

static struct ip_addr network_of(struct ip_addr addr, size_t prefix_len)
{
    for (size_t bit = prefix_len; bit < 8 * sizeof addr.bytes; bit++)
        addr.bytes[bit / 8] &= (uint8_t) ~(0x80U >> bit % 8);
    return addr;
}

bool read_apn_name(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    return (text && apn_parse(text, field)) ||
           value_expect(value, "up to %d letters, digits, hyphens and dots", APN_MAX_LEN);
}

static bool parse_subnet(const char *text, struct ip_addr *addr, uint64_t *prefix_len)
{
    const char *slash = strchr(text, '/');
    char address[IP_TEXT_SIZE];
    if (!slash)
        return false;
    snprintf(address, sizeof address, "%.*s", (int)(slash - text), text);
    return ip_parse(address, addr) && parse_number(slash + 1, strlen(slash + 1), prefix_len);
}

static bool read_subnet(const struct value *value, const struct key *key, enum ip_family family,
                        struct ip_addr *pool, uint8_t *pool_prefix_len)
{
    const char *text = value_text(value);
    struct ip_addr addr;
    uint64_t prefix_len;
    if (!text || !parse_subnet(text, &addr, &prefix_len) || addr.family != family ||
        prefix_len < key->min || prefix_len > key->max)
        return value_expect(value, "an IPv%d subnet from /%d to /%d, such as %s", family,
                            (int)key->min, (int)key->max,
                            family == IP_V4 ? "10.45.0.0/16" : "fd00:45::/48");
    *pool = network_of(addr, prefix_len);
    *pool_prefix_len = (uint8_t)prefix_len;
    /* 10.45.0.1/16 names the gateway's own address, as Open5GS's files do. */
    addr = network_of(addr, 8 * ip_len(&addr) - 1);
    char start[IP_TEXT_SIZE];
    return ip_equal(&addr, pool) || value_expect(value, "the start of its subnet, %s/%u",
                                                 ip_format(pool, start), *pool_prefix_len);
}

static bool read_pool(const struct value *value, const struct key *key, void *field)
{
    struct gateway_apn_config *apn = field;
    return read_subnet(value, key, IP_V4, &apn->pool, &apn->pool_prefix_len);
}

static bool read_pool6(const struct value *value, const struct key *key, void *field)
{
    struct gateway_apn_config *apn = field;
    return read_subnet(value, key, IP_V6, &apn->pool6, &apn->pool6_prefix_len);
}

static bool read_dns(const struct value *value, const struct key *key, void *field)
{
    struct gateway_apn_config *apn = field;
    return check_room(value, apn->dns_count, GATEWAY_MAX_DNS, "servers") &&
           read_ip(value, key, &apn->dns[apn->dns_count++]);
}

static bool read_pcscf(const struct value *value, const struct key *key, void *field)
{
    struct gateway_apn_config *apn = field;
    return check_room(value, apn->pcscf_count, GATEWAY_MAX_PCSCF, "servers") &&
           read_ip(value, key, &apn->pcscf[apn->pcscf_count++]);
}

static const struct key apn_keys[] = {
    {"name", read_apn_name, APN(apn), .required = true},
    {"pool", read_pool, RANGE(GATEWAY_MIN_PREFIX_LEN, GATEWAY_MAX_PREFIX_LEN)},
    {"pool6", read_pool6, RANGE(GATEWAY_MIN_PREFIX6_LEN, GATEWAY_MAX_PREFIX6_LEN)},
    {"dns", read_dns, .list = true},
    {"pcscf", read_pcscf, .list = true},
    {"mtu", read_number, APN(mtu), RANGE(576, 9000)},
    {0},
};

static bool overlap(struct ip_addr a, size_t a_len, struct ip_addr b, size_t b_len)
{
    a = network_of(a, min_size(a_len, b_len));
    b = network_of(b, min_size(a_len, b_len));
    return a.family != IP_NONE && ip_equal(&a, &b);
}

static bool check_distinct(const struct value *value, const struct gateway_apn_config *apn,
                           const struct gateway_apn_config *other)
{
    if (apn_equal(&apn->apn, &other->apn))
        return value_refuse(value, "lists %.*s twice; remove one", apn->apn.len, apn->apn.name);
    bool ipv4 = overlap(apn->pool, apn->pool_prefix_len, other->pool, other->pool_prefix_len);
    if (!ipv4 && !overlap(apn->pool6, apn->pool6_prefix_len, other->pool6, other->pool6_prefix_len))
        return true;
    struct value pool = value_member(value, ipv4 ? "pool" : "pool6");
    return value_refuse(&pool, "overlaps the pool of %.*s; give each APN a subnet of its own",
                        other->apn.len, other->apn.name);
}

static bool read_apn(const struct value *value, const struct key *key, void *field)
{
    struct embedded_gateway_config *gateway = field;
    if (!check_room(value, gateway->apn_count, GATEWAY_MAX_APNS, "APNs"))
        return false;
    struct gateway_apn_config *apn = &gateway->apns[gateway->apn_count++];
    *apn = bare_apn;
    bool ok = read_keys(value, apn_keys, apn);
    if (!gateway_apn_pdn_types(apn))
        add_default_pools(apn);
    struct value dns = value_member(value, "dns");
    if (value_is_null(&dns))
        add_default_dns(apn);
    for (const struct gateway_apn_config *other = gateway->apns; ok && other < apn; other++)
        ok = check_distinct(value, apn, other);
    return ok;
}

static bool read_tun(const struct value *value, const struct key *key, void *field)
{
    const char *name = field;
    return read_text(value, key, field) &&
           ((name[0] && !strpbrk(name, "/:% \t")) || value_expect(value, "an interface's name"));
}

const struct key gateway_keys[] = {
    {"s1u_address", read_ip, GATEWAY(s1u_address)},
    {"apns", read_apn, .list = true},
    {"user_plane", read_bool, GATEWAY(user_plane)},
    {"tun", read_tun, GATEWAY(tun)},
    {0},
};
