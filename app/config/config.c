/* The top of the file, the defaults, and the settings that follow from others. */
#include "app/config/sections.h"

#define S1AP_PPID 18 /* TS 36.412 7 */
#define GIGABIT 1000000000

static bool read_log_level(const struct value *value, const struct key *key, void *field)
{
    static const enum log_level levels[] = {LOG_LEVEL_ERROR, LOG_LEVEL_ERROR, LOG_LEVEL_WARN,
                                            LOG_LEVEL_INFO,  LOG_LEVEL_DEBUG, LOG_LEVEL_DEBUG};
    enum log_level *level = field;
    if (!read_choice(value, key, level))
        return false;
    *level = levels[*level];
    return true;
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
    {"level", read_log_level, CONFIG(log_level),
     CHOICES("fatal", "error", "warn", "info", "debug", "trace")},
    {"file", read_log_file, .keys = log_file_keys},
    {0},
};

static const struct key max_keys[] = {
    {"ue", read_number, CONFIG(max_ues), RANGE(1, MAX_UES)},
    {"peer", read_number, CONFIG(transport.max_associations), RANGE(1, MAX_ENBS)},
    {"enb", read_number, CONFIG(transport.max_associations), RANGE(1, MAX_ENBS)},
    {0},
};

static const struct key parameter_keys[] = {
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
    {"fastmme", read_section, .keys = fastmme_keys},
    {0},
};

static void set_defaults(struct config *config)
{
    *config = (struct config){
        .mme = {.relative_capacity = 255, .t3412_s = 540},
        .transport = {.kind = TRANSPORT_KERNEL,
                      .listen = true,
                      .udp_port = 9899,
                      .streams = 16,
                      .ppid = S1AP_PPID,
                      .max_associations = 2048,
                      .dpdk.prefix_len = 24},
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

static bool derive_paths(const struct value *root, struct config *config)
{
    const char *name = basename(root->document->path);
    const char *dot = strrchr(name, '.');
    size_t stem_len = dot && dot != name ? (size_t)(dot - name) : strlen(name);
    char *sqn_path = config->hss.sqn_path;
    char own_path[PATH_MAX];
    if (!path_beside(root, name, strlen(name), "", own_path) ||
        (!sqn_path[0] && !path_beside(root, name, stem_len, ".sqn", sqn_path)) ||
        (!config->control_path[0] &&
         !path_beside(root, "", 0, "fastmme.sock", config->control_path)))
        return false;
    if (strcmp(sqn_path, own_path) != 0 && strcmp(sqn_path, config->hss.subscribers_path) != 0)
        return true;
    struct value section = value_member(root, "fastmme");
    struct value sqn_file = value_member(&section, "sqn_file");
    return value_refuse(&sqn_file, "is written by the MME, so it must name a file of its own");
}

static struct ip_addr default_s1u_address(const struct value *root, const struct config *config)
{
    for (unsigned i = 0; i < config->transport.local_count; i++) {
        struct ip_addr addr = config->transport.local[i].addr;
        if (!ip_equal(&addr, &(struct ip_addr){.family = addr.family}))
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
    if (gateway->s1u_address.family == IP_NONE)
        gateway->s1u_address = default_s1u_address(root, config);
    if (gateway->apn_count == 0)
        gateway->apns[gateway->apn_count++] = default_apn();
    _Static_assert(HSS_MAX_APNS >= GATEWAY_MAX_APNS, "subscribers may use every APN");
    config->hss.apn_count = gateway->apn_count;
    for (unsigned i = 0; i < gateway->apn_count; i++)
        config->hss.apns[i] = gateway->apns[i].apn;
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
                  ? read_keys(&root, top_keys, config) && derive_paths(&root, config)
                  : value_refuse(&root, "has no 'mme:' section; see docs/configuration.md");
    if (ok) {
        derive_gateway(&root, config);
        derive_redis_prefix(config);
    }
    document_close(&document);
    return ok;
}
