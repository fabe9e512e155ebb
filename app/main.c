/* fastmme: the command line. */
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/logger.h"
#include "app/supervisor.h"

#define EXIT_USAGE 2

static const char usage[] =
    "usage: fastmme -c FILE [--check] [-- EAL arguments]\n"
    "\n"
    "An LTE MME. It runs until SIGTERM or SIGINT.\n"
    "\n"
    "  -c, --config FILE  the configuration: Open5GS's mme.yaml, with a fastmme section\n"
    "      --check        validate the configuration and the subscribers, and exit\n"
    "  -v, --version\n"
    "  -h, --help\n";

struct options {
    const char *config_path;
    bool check;
    int eal_argc;
    char **eal_argv;
};

static struct options parse_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'C'},
        {"version", no_argument, NULL, 'v'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct options options = {0};
    for (int option; (option = getopt_long(argc, argv, "+c:vh", known, NULL)) != -1;) {
        switch (option) {
        case 'c':
            options.config_path = optarg;
            break;
        case 'C':
            options.check = true;
            break;
        case 'v':
            puts("fastmme " FASTMME_VERSION);
            exit(EXIT_SUCCESS);
        case 'h':
            fputs(usage, stdout);
            exit(EXIT_SUCCESS);
        default:
            fputs(usage, stderr);
            exit(EXIT_USAGE);
        }
    }
    if (!options.config_path || (optind < argc && strcmp(argv[optind - 1], "--") != 0)) {
        fputs(usage, stderr);
        exit(EXIT_USAGE);
    }
    options.eal_argc = argc - optind;
    options.eal_argv = argv + optind;
    return options;
}

static bool check(const struct options *options, const struct config *config, struct error *error)
{
    uint64_t subscribers;
    if (!embedded_hss_check(&config->hss, &subscribers, error) ||
        !embedded_gateway_check(&config->gateway, error))
        return false;
    printf("%s is valid, with %" PRIu64 " subscribers\n", options->config_path, subscribers);
    return true;
}

static bool serve(const struct options *options, struct node *node, struct error *error)
{
    const struct config *config = &node->config;
    if (!logger_open(config->log_level, config->log_path, error))
        return false;
    struct supervisor *supervisor = supervisor_open(node, error);
    bool ok = supervisor && node_open(node, options->eal_argc, options->eal_argv, error);
    if (ok) {
        char address[IP_TEXT_SIZE];
        log_info("fastmme " FASTMME_VERSION " serves S1 on %s, transport %s, workers %u",
                 ip_format(&config->transport.local[0].addr, address),
                 transport_name(config->transport.kind), config->lcores.workers);
        ok = supervisor_run(supervisor, error);
    }
    node_close(node);
    supervisor_close(supervisor);
    return ok;
}

int main(int argc, char **argv)
{
    static struct node node;
    struct options options = parse_options(argc, argv);
    struct error error;
    if (logger_open(LOG_LEVEL_INFO, "", &error) &&
        config_load(options.config_path, &node.config, &error) &&
        (options.check ? check(&options, &node.config, &error) : serve(&options, &node, &error)))
        return EXIT_SUCCESS;
    log_error("%s", error.text);
    return EXIT_FAILURE;
}
