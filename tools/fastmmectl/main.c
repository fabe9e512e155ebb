/* fastmmectl: asks a running MME about itself, and decodes messages. */
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "tools/fastmmectl/client.h"
#include "tools/fastmmectl/decode.h"
#include "tools/fastmmectl/render.h"

#define EXIT_USAGE 2
#define DEFAULT_SOCKET "./fastmme.sock"
#define DEFAULT_TIMEOUT_MS 10000
#define MAX_TIMEOUT_S 3600

static const char usage[] =
    "Usage: fastmmectl [OPTION]... COMMAND\n"
    "\n"
    "Commands:\n"
    "  status             the MME's state and counters; exits 0 only while it is serving\n"
    "  latency            microseconds from receiving each kind of message to transmitting\n"
    "  enb reset ID       send Reset to an eNB; its UEs go idle\n"
    "  capacity N         tell the eNBs this MME's relative capacity, 0 to 255\n"
    "  decode PROTOCOL    s1ap, nas, gtpv2 or diameter: hex lines on standard input, one JSON\n"
    "                     object a line on standard output\n"
    "\n"
    "Options:\n"
    "  --socket PATH      the MME's control socket ($FASTMME_SOCKET, or " DEFAULT_SOCKET ")\n"
    "  --timeout SECONDS  how long to wait for the MME (10)\n"
    "  --json             print one JSON object, which has \"error\" on failure\n"
    "  --help, --version\n";

struct options {
    const char *socket;
    unsigned timeout_ms;
    bool json;
    bool help;
    bool version;
};

struct command {
    const char *name;
    const char *operand; /* what its one operand is, or NULL if it takes none */
    int (*run)(const struct options *options, const char *operand);
};

static int fail(const struct options *options, int status, const struct error *error)
{
    char text[4 * sizeof error->text];
    text_escape((const uint8_t *)error->text, strlen(error->text), text, sizeof text);
    if (options->json) {
        json_t *reply = json_pack("{ss}", "error", text);
        render_json(reply);
        json_decref(reply);
    } else {
        fprintf(stderr, "fastmmectl: %s\n", text);
    }
    return status;
}

/* Prints the reply and returns it, or prints the failure and returns NULL. */
static json_t *ask(const struct options *options, const char *command, const char *operand,
                   void (*render)(json_t *))
{
    struct error error;
    json_t *request = json_pack("{s:s}", "command", command);
    if (operand)
        json_object_set_new(request, "operand", json_string(operand));
    json_t *reply = client_request(options->socket, request, options->timeout_ms, &error);
    json_decref(request);
    const char *refusal = json_string_value(json_object_get(reply, "error"));
    if (refusal)
        error_set(&error, "%s", refusal);
    if (!reply || refusal) {
        json_decref(reply);
        fail(options, EXIT_FAILURE, &error);
        return NULL;
    }
    if (options->json)
        render_json(reply);
    else
        render(reply);
    return reply;
}

static int run_status(const struct options *options, const char *operand)
{
    json_t *reply = ask(options, "status", operand, render_status);
    const char *state = json_string_value(json_object_get(reply, "state"));
    int status = state && strcmp(state, "serving") == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
    json_decref(reply);
    return status;
}

static int exit_status(json_t *reply)
{
    int status = reply ? EXIT_SUCCESS : EXIT_FAILURE;
    json_decref(reply);
    return status;
}

static int run_latency(const struct options *options, const char *operand)
{
    return exit_status(ask(options, "latency", operand, render_latency));
}

static int run_enb_reset(const struct options *options, const char *operand)
{
    return exit_status(ask(options, "enb reset", operand, render_status));
}

static int run_capacity(const struct options *options, const char *operand)
{
    return exit_status(ask(options, "capacity", operand, render_status));
}

static int run_decode(const struct options *options, const char *operand)
{
    struct error error;
    const struct protocol *protocol = protocol_find(operand, &error);
    if (!protocol)
        return fail(options, EXIT_USAGE, &error);
    if (!decode_lines(protocol, stdin, &error))
        return fail(options, EXIT_FAILURE, &error);
    return EXIT_SUCCESS;
}

static const struct command commands[] = {
    {"status", NULL, run_status},
    {"latency", NULL, run_latency},
    {"enb reset", "an eNB ID", run_enb_reset},
    {"capacity", "a number", run_capacity},
    {"decode", "a protocol", run_decode},
};

static bool parse_timeout(const char *text, unsigned *timeout_ms, struct error *error)
{
    char *end;
    double seconds = strtod(text, &end);
    if (*end != '\0' || !(seconds >= 0.001 && seconds <= MAX_TIMEOUT_S))
        return error_set(error, "--timeout takes 0.001 to %d seconds, not '%s'", MAX_TIMEOUT_S,
                         text);
    *timeout_ms = (unsigned)(seconds * 1000);
    return true;
}

/* Reads on after a mistake, because a later --json says how to report it. */
static bool parse_options(int argc, char **argv, struct options *options, struct error *error)
{
    static const struct option known[] = {
        {"socket", required_argument, NULL, 's'}, {"timeout", required_argument, NULL, 't'},
        {"json", no_argument, NULL, 'j'},         {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},      {0},
    };
    bool ok = true;
    for (int option; (option = getopt_long(argc, argv, ":h", known, NULL)) != -1;) {
        if (option == 's')
            options->socket = optarg;
        else if (option == 't')
            ok &= parse_timeout(optarg, &options->timeout_ms, error);
        else if (option == 'j')
            options->json = true;
        else if (option == 'h')
            options->help = true;
        else if (option == 'v')
            options->version = true;
        else if (option == ':')
            ok = error_set(error, "%s needs a value", argv[optind - 1]);
        else if (strncmp(argv[optind - 1], "--", 2) == 0)
            ok = error_set(error, "unknown option '%s'; see --help", argv[optind - 1]);
        else
            ok = error_set(error, "unknown option '-%c'; see --help", optopt);
    }
    if (options->socket[0] == '\0')
        ok = error_set(error, "--socket needs a value");
    return ok;
}

/* How many words spell the name, which may have several; 0 if they do not. */
static int words_of_name(const char *name, int count, char **words)
{
    for (int i = 0; i < count; i++) {
        size_t len = strcspn(name, " ");
        if (strlen(words[i]) != len || strncmp(words[i], name, len) != 0)
            return 0;
        if (name[len] == '\0')
            return i + 1;
        name += len + 1;
    }
    return 0;
}

static const struct command *parse_command(int count, char **words, struct error *error)
{
    if (count == 0) {
        error_set(error, "no command given; see --help");
        return NULL;
    }
    for (const struct command *c = commands; c < commands + ARRAY_SIZE(commands); c++) {
        int named = words_of_name(c->name, count, words);
        if (named == 0)
            continue;
        int expected = named + (c->operand != NULL);
        if (count == expected)
            return c;
        if (count < expected)
            error_set(error, "%s needs %s; see --help", c->name, c->operand);
        else
            error_set(error, "unexpected argument '%s'; see --help", words[expected]);
        return NULL;
    }
    error_set(error, "unknown command '%s'; see --help", words[0]);
    return NULL;
}

int main(int argc, char **argv)
{
    const char *from_environment = getenv("FASTMME_SOCKET");
    struct options options = {
        .socket = from_environment && *from_environment ? from_environment : DEFAULT_SOCKET,
        .timeout_ms = DEFAULT_TIMEOUT_MS,
    };
    struct error error;
    if (!parse_options(argc, argv, &options, &error))
        return fail(&options, EXIT_USAGE, &error);

    int status = EXIT_SUCCESS;
    if (options.help) {
        fputs(usage, stdout);
    } else if (options.version) {
        puts(options.json ? "{\"version\": \"" FASTMME_VERSION "\"}"
                          : "fastmmectl " FASTMME_VERSION);
    } else {
        const struct command *command = parse_command(argc - optind, argv + optind, &error);
        if (!command)
            return fail(&options, EXIT_USAGE, &error);
        status = command->run(&options, command->operand ? argv[argc - 1] : NULL);
    }
    if (fflush(stdout) != 0 || ferror(stdout)) {
        fprintf(stderr, "fastmmectl: cannot write the output: %s\n", strerror(errno));
        return EXIT_FAILURE;
    }
    return status;
}
