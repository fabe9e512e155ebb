/* The configuration file: Open5GS's mme.yaml and the fastmme section. */
#pragma once

#include "drivers/gateway/embedded_gateway.h"
#include "drivers/hss/embedded_hss.h"
#include "drivers/s11/s11.h"
#include "drivers/s6a/s6a.h"
#include "drivers/transport/transport.h"
#include "lcore/config.h"
#include "lib/base/log.h"
#include "lib/mme/config.h"
#include "state/redis_config.h"

struct ip_families {
    bool no_ipv4;
    bool no_ipv6;
    bool prefer_ipv4;
};

struct config {
    struct mme_config mme;
    struct transport_config transport;
    struct lcore_config lcores;
    struct embedded_hss_config hss;
    struct embedded_gateway_config gateway;
    struct s6a_config s6a;
    struct s11_config s11;
    bool s11_on_port; /* on the DPDK port rather than a socket */
    char restart_counter_path[PATH_MAX];
    struct ip_families families;
    struct redis_config redis;
    uint32_t max_ues; /* 0: the file does not say */
    bool use_hugepages;
    enum log_level log_level;
    char log_path[PATH_MAX];     /* empty: standard error alone */
    char control_path[PATH_MAX]; /* empty: no control socket */
};

/* Otherwise the embedded HSS serves. */
static inline bool config_has_s6a(const struct config *config)
{
    return config->s6a.peer_count > 0;
}

/* Otherwise the embedded gateway serves. */
static inline bool config_has_s11(const struct config *config)
{
    return config->s11.sgw_count > 0;
}

/* One of Open5GS's names for a level. */
bool config_parse_log_level(const char *name, enum log_level *level);

/* Fills every field. A key that has no effect is logged as a warning, with its line. */
bool config_load(const char *path, struct config *config, struct error *error);
