#include "bench/peers/options.h"

#include <getopt.h>
#include <stdlib.h>

#include "bench/load/option_values.h"
#include "drivers/s11/s11.h"

#define GIGABIT 1000000000
#define MAX_SUBSCRIBERS 100000000
#define DEFAULT_MTU 1400
#define MIN_MTU 1280
#define MAX_MTU 9000
#define APN_TEXT_SIZE 1024
/* So that it is the MME that gives up first on a request that is lost or delayed. */
#define S6A_TIMEOUT_MS 25000
/* Above any character that getopt_long returns. */
#define FIRST_OPTION 256

static const char *const default_apns[] = {
    "internet,pool=10.64.0.0/10,pool6=fd00:64::/40,dns=8.8.8.8,dns=2001:4860:4860::8888",
    "ims,pool=10.128.0.0/10,pool6=fd00:128::/40,pcscf=10.128.0.1,pcscf=fd00:128::1",
};

static bool copy_text(char *field, size_t size, const char *text, const char *suffix)
{
    return *text && (size_t)snprintf(field, size, "%s%s", text, suffix) < size;
}

static bool parse_subnet(char *text, struct ip_addr *addr, uint8_t *prefix_len)
{
    const char *address = strsep(&text, "/");
    uint64_t len = 0;
    bool ok = text && ip_parse(address, addr) && parse_integer(text, 0, 128, &len);
    *prefix_len = len;
    return ok;
}

static bool set_apn_field(struct gateway_apn_config *apn, const char *key, char *value)
{
    if (strcmp(key, "pool") == 0)
        return parse_subnet(value, &apn->pool, &apn->pool_prefix_len);
    if (strcmp(key, "pool6") == 0)
        return parse_subnet(value, &apn->pool6, &apn->pool6_prefix_len);
    if (strcmp(key, "dns") == 0)
        return apn->dns_count < GATEWAY_MAX_DNS && ip_parse(value, &apn->dns[apn->dns_count++]);
    if (strcmp(key, "pcscf") == 0)
        return apn->pcscf_count < GATEWAY_MAX_PCSCF &&
               ip_parse(value, &apn->pcscf[apn->pcscf_count++]);
    uint64_t mtu;
    if (strcmp(key, "mtu") != 0 || !parse_integer(value, MIN_MTU, MAX_MTU, &mtu))
        return false;
    apn->mtu = mtu;
    return true;
}

static bool add_apn(struct options *options, const char *text)
{
    char copy[APN_TEXT_SIZE];
    if (options->gateway.apn_count == GATEWAY_MAX_APNS || !copy_text(copy, sizeof copy, text, ""))
        return false;
    struct gateway_apn_config *apn = &options->gateway.apns[options->gateway.apn_count++];
    apn->mtu = DEFAULT_MTU;
    char *rest = copy;
    bool ok = apn_parse(strsep(&rest, ","), &apn->apn);
    while (ok && rest) {
        char *value = strsep(&rest, ",");
        const char *key = strsep(&value, "=");
        ok = value && set_apn_field(apn, key, value);
    }
    options->hss.apns[options->hss.apn_count] = apn->apn;
    options->hss.pdn_types[options->hss.apn_count++] = gateway_apn_pdn_types(apn);
    return ok;
}

static bool set_hss(struct options *options, const char *text)
{
    struct ip_endpoint endpoint;
    if (!parse_endpoint(text, &endpoint))
        return false;
    options->s6a.listen[0] = endpoint.addr;
    options->s6a.port = endpoint.port;
    return true;
}

static bool set_identity(struct options *options, const char *text)
{
    return copy_text(options->s6a.identity, sizeof options->s6a.identity, text, "");
}

static bool set_realm(struct options *options, const char *text)
{
    return copy_text(options->s6a.realm, sizeof options->s6a.realm, text, "");
}

static bool set_subscribers(struct options *options, const char *text)
{
    options->hss.range_count = 0;
    return copy_text(options->hss.subscribers_path, sizeof options->hss.subscribers_path, text, "");
}

static bool set_first_imsi(struct options *options, const char *text)
{
    options->hss.ranges[0].first = digits_parse(text, strlen(text));
    return imsi_valid(options->hss.ranges[0].first);
}

static bool set_ues(struct options *options, const char *text)
{
    uint64_t count = 0;
    bool ok = parse_integer(text, 1, MAX_SUBSCRIBERS, &count);
    options->hss.ranges[0].count = count;
    return ok;
}

static bool set_k(struct options *options, const char *text)
{
    return parse_key(text, options->hss.ranges[0].k, sizeof options->hss.ranges[0].k);
}

static bool set_opc(struct options *options, const char *text)
{
    return parse_key(text, options->hss.ranges[0].op, sizeof options->hss.ranges[0].op);
}

static bool set_gateway(struct options *options, const char *text)
{
    bool ok = parse_endpoint(text, &options->s11);
    options->s11.port = options->s11.port ? options->s11.port : S11_PORT;
    options->gateway.s11_address = options->s11.addr;
    return ok;
}

static bool set_s1u(struct options *options, const char *text)
{
    return ip_parse(text, &options->gateway.s1u_address);
}

static bool set_tun(struct options *options, const char *text)
{
    return copy_text(options->gateway.tun, sizeof options->gateway.tun, text, "");
}

static bool set_state(struct options *options, const char *text)
{
    return copy_text(options->hss.sqn_path, sizeof options->hss.sqn_path, text, ".sqn") &&
           copy_text(options->restart_path, sizeof options->restart_path, text, ".restart");
}

static bool set_socket(struct options *options, const char *text)
{
    options->socket_path = text;
    return *text != '\0';
}

/* An option has a `value` that `set` reads, or it sets the bool at `flag`. */
static const struct {
    const char *name;
    const char *help;
    const char *value;
    bool (*set)(struct options *options, const char *text);
    const char *fallback;
    size_t flag;
} table[] = {
    {"hss", "where S6a listens", "ADDRESS[:PORT]", set_hss, "127.0.0.8"},
    {"identity", "the HSS's Diameter identity", "NAME", set_identity, "hss.localdomain"},
    {"realm", "its realm (the identity's domain)", "NAME", set_realm},
    {"first-imsi", "the first of a range of subscribers", "IMSI", set_first_imsi,
     "999700000000001"},
    {"ues", "how many the range has", "N", set_ues, "1000000"},
    {"k", "their K", "HEX", set_k, "465b5ce8b199b49faa5f0a2ee238a6bc"},
    {"opc", "their OPc", "HEX", set_opc, "e8ed289deba952e4283b54e88e6183ca"},
    {"subscribers", "srsEPC's user_db.csv, in place of the range", "FILE", set_subscribers},
    {"gateway", "where S11 listens", "ADDRESS[:PORT]", set_gateway, "127.0.0.3"},
    {"s1u", "where eNBs send user traffic (the gateway's address)", "ADDRESS", set_s1u},
    {"apn", "once for each APN; keys: pool, pool6, dns, pcscf, mtu (internet and ims)",
     "NAME,KEY=VALUE,...", add_apn},
    {"user-plane", "carry user traffic", .flag = offsetof(struct options, gateway.user_plane)},
    {"tun", "the user plane's device", "NAME", set_tun, GATEWAY_DEFAULT_TUN},
    {"no-hss", "be a gateway only", .flag = offsetof(struct options, no_hss)},
    {"no-gateway", "be an HSS only", .flag = offsetof(struct options, no_gateway)},
    {"state", "keep PREFIX.sqn and PREFIX.restart", "PREFIX", set_state, "fastmme-peers"},
    {"socket", "the control socket", "PATH", set_socket, DEFAULT_SOCKET},
    {"help", "show this", .flag = offsetof(struct options, help)},
};

static bool read_arguments(int argc, char **argv, struct options *options, struct error *error)
{
    struct option known[ARRAY_SIZE(table) + 1] = {0};
    for (size_t i = 0; i < ARRAY_SIZE(table); i++)
        known[i] = (struct option){table[i].name, table[i].value ? required_argument : no_argument,
                                   NULL, FIRST_OPTION + (int)i};
    opterr = 0;
    for (int found; (found = getopt_long(argc, argv, ":", known, NULL)) != -1;) {
        const char *word = argv[optind - 1];
        if (found == ':')
            return error_set(error, "%s needs a value", word);
        if (found < FIRST_OPTION)
            return error_set(error, "unknown option \"%.*s\"", (int)strcspn(word, "="), word);
        int i = found - FIRST_OPTION;
        if (!table[i].value)
            *(bool *)((char *)options + table[i].flag) = true;
        else if (!table[i].set(options, optarg))
            return error_set(error, "--%s takes %s", table[i].name, table[i].value);
    }
    return optind == argc || error_set(error, "unexpected argument \"%s\"", argv[optind]);
}

bool options_parse(int argc, char **argv, struct options *options, struct error *error)
{
    *options = (struct options){
        .hss = {.range_count = 1,
                .ranges[0] = {.op_is_opc = true, .amf = 0x8000},
                .ambr = {GIGABIT, GIGABIT}},
        .s6a = {.is_hss = true,
                .listen_count = 1,
                .transport = S6A_PREFER_TCP,
                .timeout_ms = S6A_TIMEOUT_MS},
    };
    for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
        if (table[i].fallback)
            table[i].set(options, table[i].fallback);
    }
    if (!read_arguments(argc, argv, options, error))
        return false;
    if (options->gateway.apn_count == 0) {
        for (size_t i = 0; i < ARRAY_SIZE(default_apns); i++)
            add_apn(options, default_apns[i]);
    }
    if (options->gateway.s1u_address.family == IP_NONE)
        options->gateway.s1u_address = options->s11.addr;
    if (options->no_hss && options->no_gateway)
        return error_set(error, "--no-hss and --no-gateway together leave nothing to do");
    return embedded_gateway_check(&options->gateway, error);
}

void options_print_help(FILE *out)
{
    fputs("Usage: fastmme-peers [OPTION]...\n"
          "       fastmme-peers ctl [--socket PATH] COMMAND [KEY=VALUE]...\n"
          "An HSS and a gateway for testing an MME. `ctl --help` lists the commands.\n\n",
          out);
    for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
        int width = fprintf(out, "  --%s %s", table[i].name, table[i].value ? table[i].value : "");
        fprintf(out, "%*s%s", 29 - width, "", table[i].help);
        fprintf(out, table[i].fallback ? " (%s)\n" : "\n", table[i].fallback);
    }
}
