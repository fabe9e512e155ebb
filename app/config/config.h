/* The configuration file: Open5GS's mme.yaml and the fastmme section. */
#pragma once

#include "drivers/gateway/embedded_gateway.h"
#include "drivers/hss/embedded_hss.h"
#include "drivers/transport/transport.h"
#include "lcore/config.h"
#include "lib/base/log.h"
#include "lib/mme/config.h"
#include "state/redis_config.h"

struct config {
    struct mme_config mme;
    struct transport_config transport;
    struct lcore_config lcores;
    struct embedded_hss_config hss;
    struct embedded_gateway_config gateway;
    struct redis_config redis;
    uint32_t max_ues; /* 0: the file does not say */
    bool use_hugepages;
    enum log_level log_level;
    char log_path[PATH_MAX]; /* empty: standard error alone */
    char control_path[PATH_MAX];
};

/* Fills every field. A key that has no effect is logged as a warning, with its line. */
bool config_load(const char *path, struct config *config, struct error *error);
