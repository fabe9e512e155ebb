/* fastmme.gateway. */
#include "app/config/sections.h"

struct gateway_apn_config default_apn(void)
{
    return (struct gateway_apn_config){
        .apn = {sizeof "internet" - 1, "internet"},
        .pool = {IP_V4, {10, 64, 0, 0}},
        .pool_prefix_len = 10,
        .dns_count = 2,
        .dns = {{IP_V4, {8, 8, 8, 8}}, {IP_V4, {8, 8, 4, 4}}},
        .mtu = 1400,
    };
}

static uint32_t network_of(const struct ip_addr *addr, size_t prefix_len)
{
    return load_be32(addr->bytes) & UINT32_MAX << (32 - prefix_len);
}

static bool read_apn_name(const struct value *value, const struct key *key, void *field)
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

static bool read_pool(const struct value *value, const struct key *key, void *field)
{
    struct gateway_apn_config *apn = field;
    const char *text = value_text(value);
    struct ip_addr addr;
    uint64_t prefix_len;
    if (!text || !parse_subnet(text, &addr, &prefix_len) || addr.family != IP_V4 ||
        prefix_len < GATEWAY_MIN_PREFIX_LEN || prefix_len > GATEWAY_MAX_PREFIX_LEN)
        return value_expect(value, "an IPv4 subnet from /%d to /%d, such as 10.45.0.0/16",
                            GATEWAY_MIN_PREFIX_LEN, GATEWAY_MAX_PREFIX_LEN);
    uint32_t network = network_of(&addr, prefix_len);
    apn->pool = ip_from_v4(network);
    apn->pool_prefix_len = (uint8_t)prefix_len;
    /* 10.45.0.1/16 names the gateway's own address, as Open5GS's files do. */
    char start[IP_TEXT_SIZE];
    return load_be32(addr.bytes) - network <= 1 ||
           value_expect(value, "the start of its subnet, %s/%u", ip_format(&apn->pool, start),
                        apn->pool_prefix_len);
}

static bool read_dns_server(const struct value *value, const struct key *key, void *field)
{
    struct gateway_apn_config *apn = field;
    return check_room(value, apn->dns_count, GATEWAY_MAX_DNS, "servers") &&
           read_ip(value, key, &apn->dns[apn->dns_count++]);
}

/* Replaces the default servers, even with none. */
static bool read_dns(const struct value *value, const struct key *key, void *field)
{
    struct gateway_apn_config *apn = field;
    apn->dns_count = 0;
    memset(apn->dns, 0, sizeof apn->dns);
    return read_items(value, &(struct key){.read = read_dns_server}, apn);
}

static const struct key apn_keys[] = {
    {"name", read_apn_name, FIELD(struct gateway_apn_config, apn), .required = true},
    {"pool", read_pool},
    {"dns", read_dns},
    {"mtu", read_number, FIELD(struct gateway_apn_config, mtu), RANGE(576, 9000)},
    {0},
};

static bool check_distinct(const struct value *value, const struct gateway_apn_config *apn,
                           const struct gateway_apn_config *other)
{
    if (apn_equal(&apn->apn, &other->apn))
        return value_refuse(value, "lists %.*s twice; remove one", apn->apn.len, apn->apn.name);
    size_t shorter = min_size(apn->pool_prefix_len, other->pool_prefix_len);
    if (network_of(&apn->pool, shorter) != network_of(&other->pool, shorter))
        return true;
    struct value pool = value_member(value, "pool");
    return value_refuse(&pool, "overlaps the pool of %.*s; give each APN a subnet of its own",
                        other->apn.len, other->apn.name);
}

static bool read_apn(const struct value *value, const struct key *key, void *field)
{
    struct embedded_gateway_config *gateway = field;
    if (!check_room(value, gateway->apn_count, GATEWAY_MAX_APNS, "APNs"))
        return false;
    struct gateway_apn_config *apn = &gateway->apns[gateway->apn_count++];
    *apn = default_apn();
    bool ok = read_keys(value, apn_keys, apn);
    for (const struct gateway_apn_config *other = gateway->apns; ok && other < apn; other++)
        ok = check_distinct(value, apn, other);
    return ok;
}

const struct key gateway_keys[] = {
    {"s1u_address", read_ip, FIELD(struct embedded_gateway_config, s1u_address)},
    {"apns", read_apn, .list = true},
    {0},
};
