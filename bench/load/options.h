/* The command line of fastmme-load. */
#pragma once

#include <stdio.h>

#include "bench/load/runner.h"
#include "drivers/transport/transport.h"

struct options {
    struct transport_config transport;
    struct ip_endpoint target;
    struct ran_config ran;
    struct runner_config runner;
    uint64_t hold_ns;
    const char *state_path; /* NULL: none */
    bool enb_added;         /* the scenario needs a second */
    bool json;
    bool help;
    bool version;
    int eal_argc;
    char *const *eal_argv;

    /* OPc is still to be derived from it. */
    bool has_op;
    uint8_t op[KEY128_LEN];
};

/* The options point into `argv`. */
bool options_parse(int argc, char *const *argv, struct options *options, struct error *error);
void options_print_help(FILE *out);
