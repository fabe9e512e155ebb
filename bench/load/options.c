#include "bench/load/options.h"

#include <inttypes.h>
#include <strings.h>

#include "bench/load/option_values.h"

#define SCTP_UDP_PORT 9899 /* RFC 6951 */
#define STREAMS 16
#define MAX_ENBS 65535
#define MAX_MACRO_ENB_ID 0xfffff

/* The index of the name, or `count` if there is none. */
static size_t choose(const char *text, const char *const *names, size_t count)
{
    size_t index = 0;
    while (index < count && strcasecmp(text, names[index]) != 0)
        index++;
    return index;
}

static bool set_transport(struct options *options, const char *text)
{
    static const char *const names[] = {
        [TRANSPORT_KERNEL] = "kernel", [TRANSPORT_UDP] = "udp", [TRANSPORT_DPDK] = "dpdk"};
    options->transport.kind = choose(text, names, ARRAY_SIZE(names));
    return options->transport.kind < ARRAY_SIZE(names);
}

static bool set_handover(struct options *options, const char *text)
{
    static const char *const names[] = {
        [HANDOVER_BOTH] = "both", [HANDOVER_X2] = "x2", [HANDOVER_S1] = "s1"};
    options->runner.handover = choose(text, names, ARRAY_SIZE(names));
    return options->runner.handover < ARRAY_SIZE(names);
}

static bool set_pdn_type(struct options *options, const char *text)
{
    static const char *const names[] = {"ipv4", "ipv6", "ipv4v6"};
    options->ran.phone.pdn_type = PDN_IPV4 + choose(text, names, ARRAY_SIZE(names));
    return options->ran.phone.pdn_type <= PDN_IPV4V6;
}

static bool set_target(struct options *options, const char *text)
{
    return parse_endpoint(text, &options->target);
}

static bool set_local(struct options *options, const char *text)
{
    options->transport.local_count = 1;
    return ip_parse(text, &options->transport.local[0].addr);
}

static bool set_device(struct options *options, const char *text)
{
    struct dpdk_port_config *port = &options->transport.dpdk;
    return (size_t)snprintf(port->device, sizeof port->device, "%s", text) < sizeof port->device;
}

static bool set_scenario(struct options *options, const char *text)
{
    options->runner.scenario = scenario_find(text);
    return options->runner.scenario != NULL;
}

static bool set_rate(struct options *options, const char *text)
{
    return parse_real(text, 0.01, 1e9, &options->runner.rate);
}

static bool parse_seconds(const char *text, double min, double max, uint64_t *ns)
{
    double seconds;
    if (!parse_real(text, min, max, &seconds))
        return false;
    *ns = (uint64_t)(seconds * NS_PER_SECOND);
    return true;
}

static bool set_timeout(struct options *options, const char *text)
{
    return parse_seconds(text, 0.001, 3600, &options->runner.timeout_ns);
}

static bool set_duration(struct options *options, const char *text)
{
    return parse_seconds(text, 0.001, 1e7, &options->runner.duration_ns);
}

static bool set_hold(struct options *options, const char *text)
{
    return parse_seconds(text, 0, 3600, &options->hold_ns);
}

static bool set_dwell(struct options *options, const char *text)
{
    return parse_seconds(text, 0, 3600, &options->runner.dwell_ns);
}

static bool set_tacs(struct options *options, const char *text)
{
    return parse_ranges(text, options->ran.tacs, RAN_MAX_TACS, &options->ran.tac_count);
}

static bool set_state(struct options *options, const char *text)
{
    options->state_path = text;
    return *text != '\0';
}

static bool set_plmn(struct options *options, const char *text)
{
    return parse_plmn(text, &options->ran.phone.plmn);
}

static bool set_first_imsi(struct options *options, const char *text)
{
    options->ran.first_imsi = digits_parse(text, strlen(text));
    return imsi_valid(options->ran.first_imsi);
}

static bool set_k(struct options *options, const char *text)
{
    return parse_key(text, options->ran.phone.credentials.k, KEY128_LEN);
}

static bool set_opc(struct options *options, const char *text)
{
    options->has_op = false;
    return parse_key(text, options->ran.phone.credentials.opc, KEY128_LEN);
}

static bool set_op(struct options *options, const char *text)
{
    options->has_op = true;
    return parse_key(text, options->op, KEY128_LEN);
}

static bool set_algorithm(struct options *options, const char *text)
{
    bool is_xor = strcasecmp(text, "xor") == 0;
    options->ran.phone.credentials.algorithm = is_xor ? AKA_XOR : AKA_MILENAGE;
    return is_xor || strcasecmp(text, "milenage") == 0 || strcasecmp(text, "mil") == 0;
}

static bool set_apn(struct options *options, const char *text)
{
    return apn_parse(text, &options->ran.phone.apn);
}

static bool set_second_apn(struct options *options, const char *text)
{
    return apn_parse(text, &options->ran.phone.second_apn);
}

static bool set_eia(struct options *options, const char *text)
{
    return parse_algorithms(text, "EIA", EIA1, &options->ran.phone.eia);
}

static bool set_eea(struct options *options, const char *text)
{
    return parse_algorithms(text, "EEA", EEA0, &options->ran.phone.eea);
}

/* One of three kinds: a flag, an integer field, or a value that `set` reads. */
struct option {
    const char *name;
    const char *value;    /* as the help shows it; NULL for a flag */
    const char *fallback; /* read like a value that the user gave */
    const char *help;
    bool (*set)(struct options *options, const char *text);
    const char *expected;
    size_t offset, size;
    uint64_t min, max;
};

#define FIELD(field)                                                                               \
    .offset = offsetof(struct options, field), .size = sizeof((struct options *)0)->field
#define INTEGER(field, least, most) FIELD(field), .min = (least), .max = (most)
#define A_KEY "32 hex digits"
#define AN_APN "labels of letters, digits and hyphens, joined by dots"

static const struct option table[] = {
    {"transport", "KIND", "kernel", "dpdk, kernel, or udp for SCTP in UDP", set_transport,
     "dpdk, kernel or udp"},
    {"target", "HOST[:PORT]", "127.0.0.2", "the MME; PORT is 36412, or UDP port 9899 for udp",
     set_target, "an address or a known host name, and perhaps :PORT"},
    {"local", "ADDRESS", NULL, "our address (for dpdk: the target's neighbour)", set_local,
     "an IP address"},
    {"device", "DEVICE", NULL, "for dpdk: PCI address or virtual device (port 0)", set_device,
     "a device name of under 256 characters"},
    {"scenario", "NAME", "attach", "one of those below", set_scenario,
     "attach, service, tau, detach, reattach, handover, paging or mix"},
    {"ues", "N", "1000", "phones", INTEGER(ran.phones, 1, RAN_MAX_PHONES)},
    {"enbs", "N", "1", "eNBs, each with an association", INTEGER(ran.enbs, 1, MAX_ENBS)},
    {"cycles", "N", "1", "rounds of the scenario for each phone",
     INTEGER(runner.cycles, 1, UINT32_MAX)},
    {"duration", "SECONDS", NULL, "start cycles for so long, in place of --cycles", set_duration,
     "a number from 0.001 to 1e7"},
    {"rate", "PER_SECOND", NULL, "open loop: start cycles at this rate", set_rate,
     "a number from 0.01 to 1e9"},
    {"concurrency", "N", "256", "closed loop: phones busy at once",
     INTEGER(runner.concurrency, 1, RAN_MAX_PHONES)},
    {"timeout", "SECONDS", "10", "for each procedure", set_timeout, "a number from 0.001 to 3600"},
    {"handover", "KIND", "both", "x2, s1 or both", set_handover, "x2, s1 or both"},
    {"dwell", "SECONDS", "0.05", "from other signalling to a change of cell", set_dwell,
     "a number from 0 to 3600"},
    {"hold", "SECONDS", "0", "keep the eNBs up afterwards, or until SIGINT", set_hold,
     "a number from 0 to 3600"},
    {"retry", NULL, NULL, "try again after T3346, a Reset or \"re-attach required\"",
     FIELD(runner.retry)},
    {"ignore-overload", NULL, NULL, "eNBs bar no phone after Overload Start",
     FIELD(ran.ignore_overload)},
    {"detach-after", NULL, NULL, "detach every phone at the end", FIELD(runner.detach_after)},
    {"state", "FILE", NULL, "load the phones from it if it exists, and save them", set_state,
     "a file name"},
    {"json", NULL, NULL, "print one JSON object", FIELD(json)},
    {"plmn", "MCC/MNC", "999/70", "of the cells", set_plmn, "an MCC and MNC such as 999/70"},
    {"tac", "LIST", "1", "such as 1,5-7; the eNBs take them in turn", set_tacs,
     "up to 256 numbers from 0 to 65535, such as 1,5-7"},
    {"first-enb-id", "N", "1", "macro eNB IDs count up from it",
     INTEGER(ran.first_enb_id, 0, MAX_MACRO_ENB_ID)},
    {"first-imsi", "IMSI", "999700000000001", "IMSIs count up from it", set_first_imsi,
     "6 to 15 digits"},
    {"k", "HEX", "465b5ce8b199b49faa5f0a2ee238a6bc", "K of every USIM", set_k, A_KEY},
    {"opc", "HEX", "e8ed289deba952e4283b54e88e6183ca", "OPc", set_opc, A_KEY},
    {"op", "HEX", NULL, "OP, in place of OPc", set_op, A_KEY},
    {"algorithm", "NAME", "milenage", "milenage or xor", set_algorithm, "milenage or xor"},
    {"sqn", "N", "0", "the highest SQN that a new USIM has seen",
     INTEGER(ran.first_sqn, 0, AKA_SQN_MAX)},
    {"apn", "NAME", NULL, "to ask for (none: the subscription's default)", set_apn, AN_APN},
    {"second-apn", "NAME", NULL, "for a second PDN connection after each attach", set_second_apn,
     AN_APN},
    {"pdn-type", "TYPE", "ipv4", "ipv4, ipv6 or ipv4v6", set_pdn_type, "ipv4, ipv6 or ipv4v6"},
    {"esm-info", NULL, NULL, "hold back the APN and PCO until security is on",
     FIELD(ran.phone.defer_esm_information)},
    {"refusal-cause", "N", NULL, "an ESM cause, besides 30 to 33, that declines a bearer",
     INTEGER(ran.phone.refusal_cause, 1, UINT8_MAX)},
    {"eia", "LIST", "1,2,3", "integrity algorithms to offer", set_eia, "a list from 1,2,3"},
    {"eea", "LIST", "0,1,2,3", "ciphering algorithms to offer", set_eea, "a list from 0,1,2,3"},
    {"radio-capability", "BYTES", "0", "size of the radio capability to report",
     INTEGER(ran.radio_capability_len, 0, RAN_MAX_RADIO_CAPABILITY)},
    {"foreign-guti", NULL, NULL, "attach with a GUTI from another MME",
     FIELD(ran.phone.foreign_guti)},
    {"seed", "N", "1", "for the mix, foreign GUTIs and radio capabilities",
     INTEGER(ran.phone.seed, 0, UINT64_MAX)},
    {"help", NULL, NULL, "print this", FIELD(help)},
    {"version", NULL, NULL, "print the version", FIELD(version)},
};

static bool apply(const struct option *option, const char *text, struct options *options,
                  struct error *error)
{
    if (option->set)
        return option->set(options, text) ||
               error_set(error, "--%s takes %s", option->name, option->expected);

    uint64_t value = 1;
    if (option->value && !parse_integer(text, option->min, option->max, &value))
        return error_set(error, "--%s takes a whole number from %" PRIu64 " to %" PRIu64,
                         option->name, option->min, option->max);
    _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the low bytes come first");
    memcpy((char *)options + option->offset, &value, option->size);
    return true;
}

static const struct option *find(const char *argument, size_t len)
{
    if (strcmp(argument, "-h") == 0)
        return find("--help", strlen("--help"));
    for (const struct option *option = table; option < table + ARRAY_SIZE(table); option++)
        if (len == strlen(option->name) + 2 && strncmp(argument, "--", 2) == 0 &&
            strncmp(argument + 2, option->name, len - 2) == 0)
            return option;
    return NULL;
}

static bool read_arguments(int argc, char *const *argv, struct options *options,
                           struct error *error)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--") == 0) {
            options->eal_argc = argc - i - 1;
            options->eal_argv = argv + i + 1;
            break;
        }
        size_t len = strcspn(argv[i], "=");
        const struct option *option = find(argv[i], len);
        if (!option)
            return error_set(error, "unknown option \"%.*s\"", (int)len, argv[i]);

        const char *text = argv[i][len] ? argv[i] + len + 1 : NULL;
        if (text && !option->value)
            return error_set(error, "--%s takes no value", option->name);
        if (!text && option->value) {
            if (++i == argc)
                return error_set(error, "--%s needs a value: %s", option->name, option->value);
            text = argv[i];
        }
        if (!apply(option, text, options, error))
            return false;
    }
    return true;
}

static bool check_combination(const struct options *options, struct error *error)
{
    const struct ran_config *ran = &options->ran;
    const struct transport_config *transport = &options->transport;
    uint64_t imsi_limit = 1;
    for (unsigned i = 0; i < digits_count(ran->first_imsi); i++)
        imsi_limit *= 10;

    if (digits_value(ran->first_imsi) + ran->phones > imsi_limit)
        return error_set(error, "--first-imsi leaves too few IMSIs for %u phones", ran->phones);
    if (ran->first_enb_id + ran->enbs - 1 > MAX_MACRO_ENB_ID)
        return error_set(error, "--first-enb-id leaves too few IDs for %u eNBs", ran->enbs);
    if (options->runner.scenario->measured == PROCEDURE_ATTACH &&
        (options->runner.cycles > 1 || options->runner.duration_ns))
        return error_set(error, "a phone attaches only once; use --cycles and --duration with "
                                "another --scenario, such as reattach or detach");
    if (transport->kind != TRANSPORT_DPDK && (options->eal_argc || *transport->dpdk.device))
        return error_set(error, "--device and EAL arguments need --transport dpdk");
    if (transport->local_count && transport->local[0].addr.family != options->target.addr.family)
        return error_set(error, "--local and --target must both be IPv4 or both IPv6");
    return true;
}

/* The address before the target's, or the one after a subnet's first. */
static struct ip_addr neighbour_of(struct ip_addr addr)
{
    uint8_t *last = &addr.bytes[ip_len(&addr) - 1];
    *last += *last > 1 ? -1 : 1;
    return addr;
}

static void complete_transport(struct options *options)
{
    struct transport_config *transport = &options->transport;
    transport->streams = STREAMS;
    transport->ppid = S1AP_SCTP_PPID;
    transport->max_associations = options->ran.enbs;
    if (transport->kind == TRANSPORT_UDP) {
        transport->udp_port = options->target.port ? options->target.port : SCTP_UDP_PORT;
        options->target.port = 0;
    }
    if (!options->target.port)
        options->target.port = S1AP_SCTP_PORT;
    if (transport->kind == TRANSPORT_DPDK && !transport->local_count) {
        transport->local_count = 1;
        transport->local[0].addr = neighbour_of(options->target.addr);
    }
}

bool options_parse(int argc, char *const *argv, struct options *options, struct error *error)
{
    *options = (struct options){0};
    for (const struct option *option = table; option < table + ARRAY_SIZE(table); option++)
        if (option->fallback && !apply(option, option->fallback, options, error))
            return false;
    if (!read_arguments(argc, argv, options, error))
        return false;
    const struct scenario *scenario = options->runner.scenario;
    options->enb_added = scenario->hands_over && options->ran.enbs == 1;
    options->ran.enbs += options->enb_added;
    options->ran.phone.paged_one_in = scenario->paged_one_in;
    if (!check_combination(options, error))
        return false;
    complete_transport(options);
    return true;
}

void options_print_help(FILE *out)
{
    fputs("Usage: fastmme-load [OPTION]... [-- EAL ARGUMENTS]\n"
          "Plays eNBs and phones against an MME, checks its answers and measures them.\n\n",
          out);
    for (const struct option *option = table; option < table + ARRAY_SIZE(table); option++) {
        int width = fprintf(out, "  --%s %s", option->name, option->value ? option->value : "");
        fprintf(out, "%*s%s", 28 - width, "", option->help);
        if (option->fallback)
            fprintf(out, " (%s)", option->fallback);
        fputc('\n', out);
    }
    fputs("\nScenarios:\n", out);
    for (size_t i = 0; i < scenario_count; i++)
        fprintf(out, "  %-10s%s\n", scenarios[i].name, scenarios[i].summary);
    fputs("\nExits with 0 if all went well, 1 if anything failed, 2 for a bad option.\n", out);
}
