/* The command line of fastmme-peers. */
#pragma once

#include <stdio.h>

#include "drivers/gateway/embedded_gateway.h"
#include "drivers/hss/embedded_hss.h"
#include "drivers/s6a/s6a.h"

#define DEFAULT_SOCKET "fastmme-peers.sock"

struct options {
    bool help;
    bool no_hss;
    bool no_gateway;
    struct embedded_hss_config hss;
    struct s6a_config s6a;
    struct embedded_gateway_config gateway;
    struct ip_endpoint s11;
    char restart_path[PATH_MAX];
    const char *socket_path;
};

bool options_parse(int argc, char **argv, struct options *options, struct error *error);
void options_print_help(FILE *out);
