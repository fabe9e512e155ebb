/* fastmme: the command line. */
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/check.h"
#include "app/daemon.h"
#include "app/logger.h"
#include "app/supervisor.h"

#define EXIT_USAGE 2

static const char usage[] =
    "usage: fastmme -c FILE [OPTION]... [-- EAL arguments]\n"
    "\n"
    "An LTE MME. It runs until SIGTERM or SIGINT. SIGHUP reopens the log file.\n"
    "\n"
    "  -c, --config FILE  the configuration: Open5GS's mme.yaml, with a fastmme section\n"
    "      --check        validate the configuration and the subscribers, and exit\n"
    "  -l FILE            log to this file instead of logger.file\n"
    "  -e LEVEL           log at fatal, error, warn, info, debug or trace\n"
    "  -d, -t             the same as -e debug\n"
    "  -D                 go into the background once it serves\n"
    "  -m DOMAINS, -k ID  accepted for Open5GS's sake, and ignored\n"
    "  -v, --version\n"
    "  -h, --help\n";

struct options {
    const char *config_path;
    const char *log_path;
    const char *log_level;
    bool check;
    bool daemon;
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
    for (int option; (option = getopt_long(argc, argv, "+c:l:e:m:k:dtDvh", known, NULL)) != -1;) {
        switch (option) {
        case 'c':
            options.config_path = optarg;
            break;
        case 'C':
            options.check = true;
            break;
        case 'l':
            options.log_path = optarg;
            break;
        case 'e':
            options.log_level = optarg;
            break;
        case 'd':
        case 't':
            options.log_level = "debug";
            break;
        case 'D':
            options.daemon = true;
            break;
        case 'm':
        case 'k':
            log_warn("-%c is ignored: there are no log domains, and one mme section", option);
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

/* The command line wins over the file. */
static bool configure(const struct options *options, struct config *config, struct error *error)
{
    enum log_level level = LOG_LEVEL_INFO;
    if (options->log_level && !config_parse_log_level(options->log_level, &level))
        return error_set(error, "-e takes fatal, error, warn, info, debug or trace, not '%s'",
                         options->log_level);
    logger_set_level(level);
    if (!config_load(options->config_path, config, error))
        return false;
    if (options->log_level)
        config->log_level = level;
    if (options->log_path)
        snprintf(config->log_path, sizeof config->log_path, "%s", options->log_path);
    return true;
}

static bool check(const struct options *options, const struct config *config, struct error *error)
{
    uint64_t subscribers;
    if (!check_config(config, &subscribers, error))
        return false;
    if (config_has_s6a(config))
        printf("%s is valid, with an external HSS\n", options->config_path);
    else
        printf("%s is valid, with %" PRIu64 " subscribers\n", options->config_path, subscribers);
    return true;
}

static bool serve(const struct options *options, struct node *node, struct error *error)
{
    const struct config *config = &node->config;
    logger_set_level(config->log_level);
    bool has_log_file = logger_open(config->log_path);
    if (options->daemon && !daemon_start(error))
        return false;
    struct supervisor *supervisor = supervisor_open(node, error);
    bool ok = supervisor && node_open(node, options->eal_argc, options->eal_argv, error);
    if (ok) {
        char address[IP_TEXT_SIZE];
        log_info("fastmme " FASTMME_VERSION " serves S1 on %s, transport %s, workers %u",
                 ip_format(&config->transport.local[0].addr, address),
                 transport_name(config->transport.kind), config->lcores.workers);
        daemon_ready(!has_log_file);
        ok = supervisor_run(supervisor, error);
    }
    node_close(node);
    supervisor_close(supervisor);
    return ok;
}

int main(int argc, char **argv)
{
    static struct node node;
    logger_set_level(LOG_LEVEL_INFO);
    struct options options = parse_options(argc, argv);
    struct error error;
    if (configure(&options, &node.config, &error) &&
        (options.check ? check(&options, &node.config, &error) : serve(&options, &node, &error)))
        return EXIT_SUCCESS;
    log_error("%s", error.text);
    return EXIT_FAILURE;
}
