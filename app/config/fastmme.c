/* The fastmme section. */
#include "app/config/sections.h"

#define MIN_BIT_RATE 1e3
#define MAX_BIT_RATE 4e12 /* TS 36.413 9.2.1.19 */

static bool read_seconds(const struct value *value, const struct key *key, void *milliseconds)
{
    double seconds;
    const char *rest = parse_decimal(value_text(value), &seconds);
    if (!rest || *rest || seconds < 0.001 || seconds * 1000 > MAX_TIMER_MS)
        return value_expect(value, "a number of seconds from 0.001 to %d", MAX_TIMER_MS / 1000);
    *(uint32_t *)milliseconds = (uint32_t)(seconds * 1000 + 0.5);
    return true;
}

static bool parse_bit_rate(const char *text, double *rate)
{
    static const char prefixes[] = "kmgt";
    const char *unit = parse_decimal(text, rate);
    if (!unit)
        return false;
    unit += strspn(unit, " ");
    const char *prefix = strchr(prefixes, *unit | 0x20);
    if (prefix) {
        for (const char *p = prefixes; p <= prefix; p++)
            *rate *= 1000;
        unit++;
    }
    /* A capital B would mean bytes. */
    return !*unit || !strcmp(unit, "bps") || !strcmp(unit, "bit") || !strcmp(unit, "bit/s");
}

static bool read_bit_rate(const struct value *value, const struct key *key, void *field)
{
    double rate;
    if (!parse_bit_rate(value_text(value), &rate) || rate < MIN_BIT_RATE || rate > MAX_BIT_RATE)
        return value_expect(value, "bits a second from 1k to 4T, such as 100M or 1.5G");
    *(uint64_t *)field = (uint64_t)(rate + 0.5);
    return true;
}

/* Braces choose a key's slot in a Redis Cluster, which is the shard's to choose. */
static bool read_redis_prefix(const struct value *value, const struct key *key, void *field)
{
    const char *prefix = field;
    return read_text(value, key, field) && ((prefix[0] && !strpbrk(prefix, "{}")) ||
                                            value_expect(value, "some text without braces"));
}

static const struct key ambr_keys[] = {
    {"uplink", read_bit_rate, CONFIG(hss.ambr.uplink)},
    {"downlink", read_bit_rate, CONFIG(hss.ambr.downlink)},
    {0},
};

static const struct key dpdk_keys[] = {
    {"device", read_text, CONFIG(transport.dpdk.device)},
    {"prefix_length", read_number, CONFIG(transport.dpdk.prefix_len), RANGE(0, 32)},
    {"gateway", read_ip, CONFIG(transport.dpdk.gateway)},
    {"vlan", read_number, CONFIG(transport.dpdk.vlan), RANGE(0, 4094)},
    {0},
};

#define TIMER_KEY(id, key, default_ms, awaited)                                                    \
    {key, read_seconds, CONFIG(mme.timer_ms[MME_TIMER_##id])},
static const struct key timer_keys[] = {MME_TIMERS(TIMER_KEY){0}};

const struct key fastmme_keys[] = {
    {"transport", read_choice, CONFIG(transport.kind),
     CHOICES([TRANSPORT_KERNEL] = "kernel", [TRANSPORT_UDP] = "udp", [TRANSPORT_DPDK] = "dpdk")},
    {"udp_port", read_number, CONFIG(transport.udp_port), RANGE(1, UINT16_MAX)},
    {"mtu", read_number, CONFIG(transport.mtu), RANGE(576, 9000)},
    {"dpdk", read_section, .keys = dpdk_keys},
    {"workers", read_number, CONFIG(lcores.workers), RANGE(1, MAX_WORKERS)},
    {"io_lcore", read_choice, CONFIG(lcores.io),
     CHOICES([IO_AUTO] = "auto", [IO_SHARED] = "shared", [IO_DEDICATED] = "dedicated")},
    {"spin", read_bool, CONFIG(lcores.spin)},
    {"hugepages", read_bool, CONFIG(use_hugepages)},
    {"max_ues", read_number, CONFIG(max_ues), RANGE(1, MAX_UES)},
    {"max_enbs", read_number, CONFIG(transport.max_associations), RANGE(1, MAX_ENBS)},
    {"subscribers", read_path, CONFIG(hss.subscribers_path)},
    {"subscriber_ranges", read_subscriber_range, CONFIG(hss), .list = true},
    {"sqn_file", read_path, CONFIG(hss.sqn_path)},
    {"ambr", read_section, .keys = ambr_keys},
    {"gateway", read_section, CONFIG(gateway), .keys = gateway_keys},
    {"redis", read_redis_url, CONFIG(redis)},
    {"redis_prefix", read_redis_prefix, CONFIG(redis.prefix)},
    {"control", read_path, CONFIG(control_path)},
    {"timers", read_section, .keys = timer_keys},
    {0},
};
