/* One running MME: its parts, made in order from the configuration. */
#pragma once

#include "app/peers.h"
#include "lcore/runtime.h"
#include "state/restore.h"

struct node {
    struct config config;
    uint64_t start_ns;
    uint32_t max_ues;
    bool stopping;
    struct peer_routing routing;
    struct peers peers;
    struct tables *tables;
    struct restore_result restored;
    struct store *store;
    struct runtime *runtime;
};

/* node->config is loaded. After a failure, node_close is still due. */
bool node_open(struct node *node, int eal_argc, char *const *eal_argv, struct error *error);
void node_close(struct node *node);

const char *transport_name(enum transport_kind kind);
