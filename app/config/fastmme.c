/* The fastmme section. */
#include "app/config/sections.h"
#include "lib/mme/records.h"

#define MIN_BIT_RATE 1e3
#define MAX_BIT_RATE 4e12 /* TS 36.413 9.2.1.19 */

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

static bool read_ims_voice(const struct value *value, const struct key *key, void *field)
{
    enum ims_voice *voice = field;
    const char *text = value_text(value);
    bool always;
    if (text && strcasecmp(text, "auto") == 0)
        *voice = IMS_VOICE_IF_SUBSCRIBED;
    else if (read_bool(value, key, &always))
        *voice = always ? IMS_VOICE_ALWAYS : IMS_VOICE_NEVER;
    else
        return value_expect(value, "auto, true or false");
    return true;
}

static bool read_fallback_apn(const struct value *value, const struct key *key, void *field)
{
    struct mme_config *mme = field;
    const char *text = value_text(value);
    bool wanted;
    if (read_bool(value, key, &wanted))
        return !wanted || value_expect(value, "an APN's name, or 'default'");
    mme->apn_fallback = true;
    return (text && strcasecmp(text, "default") == 0) ||
           read_apn_name(value, key, &mme->fallback_apn);
}

/* One time, or the two between which a time is drawn. */
static bool read_t3346(const struct value *value, const struct key *key, void *field)
{
    static const struct key seconds = {.size = sizeof(uint32_t), RANGE(2, GPRS_TIMER_MAX_S)};
    struct mme_config *mme = field;
    bool is_pair = value_is(value, YAML_SEQUENCE_NODE) && value_count(value) == 2;
    struct value least = is_pair ? value_at(value, 0) : *value;
    struct value most = is_pair ? value_at(value, 1) : *value;
    return read_number(&least, &seconds, &mme->t3346_min_s) &&
           read_number(&most, &seconds, &mme->t3346_max_s) &&
           (mme->t3346_min_s <= mme->t3346_max_s ||
            value_refuse(value, "must have the shorter time first, as in [10, 60]"));
}

static const struct key overload_keys[] = {
    {"procedures", read_number, CONFIG(mme.overload_procedures), RANGE(1, MAX_UES)},
    {"delay", read_seconds, CONFIG(mme.overload_delay_ms)},
    {"t3346", read_t3346, CONFIG(mme)},
    {0},
};

static const struct key ambr_keys[] = {
    {"uplink", read_bit_rate, CONFIG(hss.ambr.uplink)},
    {"downlink", read_bit_rate, CONFIG(hss.ambr.downlink)},
    {0},
};

/* The key's `min` is the family. */
static bool read_router(const struct value *value, const struct key *key, void *field)
{
    const struct ip_addr *router = field;
    return read_ip(value, key, field) &&
           (router->family == key->min || value_expect(value, "an IPv%d address", (int)key->min));
}

static const struct key dpdk_keys[] = {
    {"device", read_text, CONFIG(transport.dpdk.device)},
    {"prefix_length", read_number, CONFIG(transport.dpdk.prefix_len), RANGE(0, 32)},
    {"gateway", read_router, CONFIG(transport.dpdk.gateway), .min = IP_V4},
    {"prefix6_length", read_number, CONFIG(transport.dpdk.prefix6_len), RANGE(0, 128)},
    {"gateway6", read_router, CONFIG(transport.dpdk.gateway6), .min = IP_V6},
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
    {"s11_on_port", read_bool, CONFIG(s11_on_port)},
    {"s11_echo", read_seconds, CONFIG(s11.echo_ms)},
    {"restart_counter_file", read_path, CONFIG(restart_counter_path)},
    {"access", read_access_rule, CONFIG(mme), .list = true},
    {"ims_voice", read_ims_voice, CONFIG(mme.ims_voice)},
    {"fallback_apn", read_fallback_apn, CONFIG(mme)},
    {"psm", read_bool, CONFIG(mme.psm)},
    {"edrx", read_bool, CONFIG(mme.edrx)},
    {"overload", read_section, .keys = overload_keys},
    {"redis", read_redis_url, CONFIG(redis)},
    {"redis_prefix", read_redis_prefix, CONFIG(redis.prefix)},
    {"control", read_path, CONFIG(control_path)},
    {"timers", read_section, .keys = timer_keys},
    {0},
};
