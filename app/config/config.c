/* The top of the file, the defaults, and the settings that follow from others. */
#include <unistd.h>

#include "app/config/hosts.h"
#include "app/config/sections.h"
#include "lib/mme/records.h"
#include "lib/net/net.h"
#include "lib/net/scope.h"

#define S1AP_PPID 18 /* TS 36.412 7 */
#define S11_TRANSMISSIONS 3
#define GIGABIT 1000000000

bool config_parse_log_level(const char *name, enum log_level *level)
{
    static const struct {
        const char *name;
        enum log_level level;
    } levels[] = {{"fatal", LOG_LEVEL_ERROR}, {"error", LOG_LEVEL_ERROR},
                  {"warn", LOG_LEVEL_WARN},   {"info", LOG_LEVEL_INFO},
                  {"debug", LOG_LEVEL_DEBUG}, {"trace", LOG_LEVEL_DEBUG}};
    for (size_t i = 0; name && i < ARRAY_SIZE(levels); i++) {
        if (strcasecmp(name, levels[i].name) == 0) {
            *level = levels[i].level;
            return true;
        }
    }
    return false;
}

static bool read_log_level(const struct value *value, const struct key *key, void *field)
{
    return config_parse_log_level(value_text(value), field) ||
           value_expect(value, "fatal, error, warn, info, debug or trace");
}

static const struct key log_file_keys[] = {
    {"path", read_path, CONFIG(log_path)},
    {0},
};

/* Before Open5GS 2.7, the path stood directly after "file". */
static bool read_log_file(const struct value *value, const struct key *key, void *field)
{
    struct config *config = field;
    return value_text(value) ? read_path(value, &key->keys[0], config->log_path)
                             : read_section(value, key, config);
}

static const struct key logger_keys[] = {
    {"level", read_log_level, CONFIG(log_level)},
    {"file", read_log_file, .keys = log_file_keys},
    {0},
};

static const struct key max_keys[] = {
    {"ue", read_number, CONFIG(max_ues), RANGE(1, MAX_UES)},
    {"peer", read_number, CONFIG(transport.max_associations), RANGE(1, MAX_ENBS)},
    {"enb", read_number, CONFIG(transport.max_associations), RANGE(1, MAX_ENBS)},
    {0},
};

static bool read_no_ims(const struct value *value, const struct key *key, void *field)
{
    bool no_ims;
    if (!read_bool(value, key, &no_ims))
        return false;
    *(enum ims_voice *)field = no_ims ? IMS_VOICE_NEVER : IMS_VOICE_IF_SUBSCRIBED;
    return true;
}

static const struct key parameter_keys[] = {
    {"no_ipv4", read_bool, CONFIG(families.no_ipv4)},
    {"no_ipv6", read_bool, CONFIG(families.no_ipv6)},
    {"prefer_ipv4", read_bool, CONFIG(families.prefer_ipv4)},
    {"fake_csfb", read_bool, CONFIG(mme.claim_combined)},
    {"no_ims", read_no_ims, CONFIG(mme.ims_voice)},
    {"use_openair", read_bool, CONFIG(mme.omit_hash_mme)},
    {"no_time_zone_information", read_bool, CONFIG(mme.omit_time_zone)},
    {0},
};

static const struct key global_keys[] = {
    {"max", read_section, .keys = max_keys},
    {"parameter", read_section, .keys = parameter_keys},
    {0},
};

static const struct key top_keys[] = {
    {"logger", read_section, .keys = logger_keys},
    /* Where these three stood before Open5GS 2.7. */
    {"max", read_section, .keys = max_keys},
    {"parameter", read_section, .keys = parameter_keys},
    {"time", read_section, .keys = time_keys},
    {"global", read_section, .keys = global_keys},
    {"mme", read_section, .keys = mme_keys, .required = true},
    /* Where the gateways stood before Open5GS 2.7. */
    {"sgwc", read_old_sgws},
    {"smf", read_old_pgws},
    {"fastmme", read_section, .keys = fastmme_keys},
    {0},
};

static void set_defaults(struct config *config)
{
    *config = (struct config){
        .mme = {.relative_capacity = 255,
                .t3412_s = 540,
                .t3396_s = 720,
                .psm = true,
                .edrx = true,
                .overload_procedures = 20000,
                .overload_delay_ms = 2000,
                .t3346_min_s = 10,
                .t3346_max_s = 60},
        .transport = {.kind = TRANSPORT_KERNEL,
                      .listen = true,
                      .udp_port = 9899,
                      .streams = 16,
                      .ppid = S1AP_PPID,
                      .max_associations = 2048,
                      .dpdk = {.prefix_len = 24, .prefix6_len = 64}},
        .lcores = {.workers = 1, .io = IO_AUTO},
        .hss.ambr = {GIGABIT, GIGABIT},
        .use_hugepages = true,
        .log_level = LOG_LEVEL_INFO,
    };
#define X(id, key, default_ms, awaited) config->mme.timer_ms[MME_TIMER_##id] = default_ms;
    MME_TIMERS(X)
#undef X
}

/* The configuration file's folder, then the first `len` bytes of `name`, then `suffix`. */
static bool path_beside(const struct value *root, const char *name, size_t len, const char *suffix,
                        char path[PATH_MAX])
{
    return snprintf(path, PATH_MAX, "%s/%.*s%s", root->document->folder, (int)len, name, suffix) <
               PATH_MAX ||
           value_refuse(root, "is in a folder whose path is too long");
}

static bool check_own_file(const struct value *root, const char *key, const char *path,
                           const char *const *others, size_t count)
{
    struct value section = value_member(root, "fastmme");
    struct value value = value_member(&section, key);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(path, others[i]) == 0)
            return value_refuse(&value, "is written by the MME, so it must name a file of its own");
    }
    return true;
}

static size_t stem_len(const char *path)
{
    const char *name = basename(path);
    const char *dot = strrchr(name, '.');
    return dot && dot != name ? (size_t)(dot - path) : strlen(path);
}

static bool derive_state_paths(const struct value *root, struct config *config)
{
    const char *name = basename(root->document->path);
    char *sqn_path = config->hss.sqn_path;
    char *counter_path = config->restart_counter_path;
    char own_path[PATH_MAX];
    if (!path_beside(root, name, strlen(name), "", own_path) ||
        (!sqn_path[0] && !path_beside(root, name, stem_len(name), ".sqn", sqn_path)))
        return false;
    if (!counter_path[0] && snprintf(counter_path, PATH_MAX, "%.*s.restarts",
                                     (int)stem_len(sqn_path), sqn_path) >= PATH_MAX)
        return value_refuse(root, "has an sqn_file whose path is too long");
    const char *const others[] = {own_path, config->hss.subscribers_path, sqn_path};
    return check_own_file(root, "sqn_file", sqn_path, others, ARRAY_SIZE(others) - 1) &&
           check_own_file(root, "restart_counter_file", counter_path, others, ARRAY_SIZE(others));
}

/* Packages run the MME as a user who may only read its configuration's folder. */
static bool derive_control_path(const struct value *root, struct config *config)
{
    if (config->control_path[0])
        return true;
    if (access(root->document->folder, W_OK) == 0)
        return path_beside(root, "", 0, "fastmme.sock", config->control_path);
    value_warn(root, "is in a folder that cannot be written, so there is no socket for "
                     "fastmmectl; set fastmme.control");
    return true;
}

static struct ip_addr default_s1u_address(const struct value *root, const struct config *config)
{
    for (unsigned i = 0; i < config->transport.local_count; i++) {
        struct ip_addr addr = config->transport.local[i].addr;
        if (!is_wildcard(&addr))
            return addr;
    }
    struct value section = value_member(root, "mme");
    struct value s1ap = value_member(&section, "s1ap");
    value_warn(&s1ap, "names no single address, so eNBs are told to send user traffic to "
                      "127.0.0.1; set fastmme.gateway.s1u_address");
    return ip_from_v4(0x7f000001);
}

static void derive_gateway(const struct value *root, struct config *config)
{
    struct embedded_gateway_config *gateway = &config->gateway;
    if (gateway->s1u_address.family == IP_NONE && !config_has_s11(config))
        gateway->s1u_address = default_s1u_address(root, config);
    if (gateway->apn_count == 0)
        gateway->apns[gateway->apn_count++] = default_apn();
    _Static_assert(HSS_MAX_APNS >= GATEWAY_MAX_APNS, "subscribers may use every APN");
    config->hss.apn_count = gateway->apn_count;
    for (unsigned i = 0; i < gateway->apn_count; i++) {
        config->hss.apns[i] = gateway->apns[i].apn;
        config->hss.pdn_types[i] = gateway_apn_pdn_types(&gateway->apns[i]);
    }
}

static bool shares_s1_address(const struct config *config)
{
    for (unsigned i = 0; i < config->transport.local_count; i++) {
        const struct ip_addr *addr = &config->transport.local[i].addr;
        if (ip_equal(addr, &config->s11.local[0].addr) ||
            ip_equal(addr, &config->s11.local[1].addr))
            return true;
    }
    return false;
}

static bool check_port_address(const struct value *root, const struct transport_config *transport,
                               const struct ip_addr *addr)
{
    struct value section = value_member(root, "fastmme");
    struct value kind = value_member(&section, "transport");
    struct value mtu = value_member(&section, "mtu");
    char text[IP_TEXT_SIZE];
    if (ip_scope(addr) == IP_SCOPE_NONE)
        return value_refuse(&kind, "is dpdk, and the port needs an address of its own, not %s",
                            ip_format(addr, text));
    return addr->family != IP_V6 || transport->mtu == 0 || transport->mtu >= IPV6_MIN_MTU ||
           value_expect(&mtu, "at least %d for IPv6", IPV6_MIN_MTU);
}

static bool check_port_addresses(const struct value *root, const struct transport_config *transport)
{
    if (transport->kind != TRANSPORT_DPDK)
        return true;
    bool ok = true;
    for (unsigned i = 0; ok && i < transport->local_count; i++)
        ok = check_port_address(root, transport, &transport->local[i].addr);
    for (size_t i = 0; ok && i < ARRAY_SIZE(transport->dpdk.datagram_local); i++) {
        const struct ip_addr *addr = &transport->dpdk.datagram_local[i].addr;
        ok = addr->family == IP_NONE || check_port_address(root, transport, addr);
    }
    return ok;
}

static bool place_s11(const struct value *root, struct config *config)
{
    struct value section = value_member(root, "fastmme");
    struct value on_port = value_member(&section, "s11_on_port");
    bool has_port = config->transport.kind == TRANSPORT_DPDK;
    if (value_is_null(&on_port))
        config->s11_on_port = has_port && shares_s1_address(config);
    else if (config->s11_on_port && !has_port)
        return value_refuse(&on_port, "needs a DPDK port; set 'transport: dpdk', or remove it");
    config->s11_on_port &= config_has_s11(config);
    if (config->s11_on_port)
        memcpy(config->transport.dpdk.datagram_local, config->s11.local, sizeof config->s11.local);
    return true;
}

/* The drivers give up before the procedure does, so that it hears why. */
static void derive_peer_timers(struct config *config)
{
    uint32_t step_ms = config->mme.timer_ms[MME_TIMER_PEER] / (S11_TRANSMISSIONS + 1);
    config->s11.t3_ms = (unsigned)max_size(step_ms, 1);
    config->s11.n3 = S11_TRANSMISSIONS;
    config->s6a.timeout_ms = config->s11.t3_ms * S11_TRANSMISSIONS;
}

static void warn_of_idle_keys(const struct value *root, const struct config *config)
{
    static const char external_hss[] = "mme.freeDiameter names the HSS";
    bool s6a = config_has_s6a(config);
    bool s11 = config_has_s11(config);
    const struct {
        bool is_idle;
        const char *section, *key, *why;
    } keys[] = {
        {s6a, "fastmme", "subscribers", external_hss},
        {s6a, "fastmme", "subscriber_ranges", external_hss},
        {s6a, "fastmme", "ambr", external_hss},
        {s6a && s11, "fastmme", "gateway", "mme.gtpc names the gateways"},
        {!s6a, "mme", "hss_map", "without mme.freeDiameter, the embedded HSS serves"},
        {!s11, "mme", "gtpc", "without an sgwc, the embedded gateway serves"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        struct value section = value_member(root, keys[i].section);
        struct value value = value_member(&section, keys[i].key);
        if (keys[i].is_idle && !value_is_null(&value))
            value_warn(&value, "is ignored: %s", keys[i].why);
    }
}

/* MMEs that share a Redis differ in their GUMMEI. */
static void derive_redis_prefix(struct config *config)
{
    if (config->redis.prefix[0])
        return;
    const struct gummei *gummei = &config->mme.gummeis[0];
    char plmn[PLMN_TEXT_SIZE];
    plmn_format(gummei->plmn, plmn);
    snprintf(config->redis.prefix, sizeof config->redis.prefix, "fastmme:%.3s%s-%u-%u", plmn,
             plmn + sizeof "999", gummei->mme_group_id, gummei->mme_code);
}

bool config_load(const char *path, struct config *config, struct error *error)
{
    set_defaults(config);
    struct document document;
    if (!document_open(&document, path, error))
        return false;
    struct value root = document_root(&document);
    bool ok = value_is(&root, YAML_MAPPING_NODE)
                  ? read_keys(&root, top_keys, config) && derive_state_paths(&root, config) &&
                        derive_control_path(&root, config) && place_s11(&root, config) &&
                        check_port_addresses(&root, &config->transport)
                  : value_refuse(&root, "has no 'mme:' section; see docs/configuration.md");
    if (ok) {
        derive_gateway(&root, config);
        derive_peer_timers(config);
        derive_redis_prefix(config);
        finish_access_rules(&config->mme);
        warn_of_idle_keys(&root, config);
    }
    document_close(&document);
    return ok;
}
