/* fastmme-load: plays eNBs and phones against an MME. See docs/load-generator.md. */
#include <stdlib.h>

#include "bench/load/driver.h"
#include "bench/load/state_file.h"
#include "drivers/transport/eal.h"
#include "lib/base/log.h"

#define EXIT_USAGE 2

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    (void)number;
    interrupted = 1;
}

/* The first signal ends the run in good order; a second of the same kind kills. */
static void catch_signals(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

static void complain(const char *text)
{
    fprintf(stderr, "fastmme-load: %s\n", text);
}

static void log_to_stderr(enum log_level level, const char *line)
{
    (void)level;
    complain(line);
}

static bool start_eal(const struct options *options, struct error *error)
{
    struct eal_options eal = {
        .lcores = 1,
        .use_hugepages = true,
        .transport = &options->transport,
        .argc = options->eal_argc,
        .argv = options->eal_argv,
    };
    return options->transport.kind != TRANSPORT_DPDK || eal_start(&eal, error);
}

static int run(const struct options *options, struct driver *driver)
{
    struct error error;
    const char *path = options->state_path;
    bool attaching = options->runner.scenario->measured == PROCEDURE_ATTACH;
    if (path && !state_file_load(path, driver->ran, !attaching, &error)) {
        complain(error.text);
        return EXIT_USAGE;
    }

    if (options->enb_added)
        complain("handovers need two eNBs, so there are two");
    catch_signals();
    bool sound = start_eal(options, &error) && driver_run(driver, &error);
    if (!sound)
        complain(error.text);
    if (!driver->running)
        runner_fail_all(&driver->runner, FAILURE_S1_SETUP);
    else if (path && !state_file_save(path, driver->ran, &error)) {
        complain(error.text);
        sound = false;
    }

    if (driver->runner.results.paging_replaced)
        complain("no phone had the gateway return the PCO container that asks for paging, so "
                 "service requests took the place of paging");
    if (options->json)
        report_json(stdout, &driver->runner, sound ? NULL : error.text);
    else if (driver->running)
        report_table(stdout, &driver->runner);
    return sound && driver->runner.results.cycles.failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int simulate(struct options *options)
{
    /* Phones draw no random numbers, so the engine needs no secret seed. */
    struct crypto *crypto = crypto_create((const uint8_t[CRYPTO_SEED_LEN]){0});
    if (!crypto) {
        complain("cannot start the cryptographic engine, which needs a CPU with AES-NI");
        return EXIT_FAILURE;
    }
    struct aka_credentials *credentials = &options->ran.phone.credentials;
    if (options->has_op)
        aka_derive_opc(crypto, credentials->k, options->op, credentials->opc);

    static struct driver driver;
    struct error error;
    int status = EXIT_FAILURE;
    if (driver_init(&driver, options, crypto, &interrupted, &error))
        status = run(options, &driver);
    else
        complain(error.text);
    driver_free(&driver);
    crypto_destroy(crypto);
    return status;
}

int main(int argc, char **argv)
{
    struct options options;
    struct error error;
    if (!options_parse(argc, argv, &options, &error)) {
        fprintf(stderr, "fastmme-load: %s (see --help)\n", error.text);
        return EXIT_USAGE;
    }
    if (options.help) {
        options_print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (options.version) {
        puts("fastmme-load " FASTMME_VERSION);
        return EXIT_SUCCESS;
    }
    log_configure(LOG_LEVEL_INFO, log_to_stderr);
    return simulate(&options);
}
