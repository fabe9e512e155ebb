#include "app/node.h"

#include <errno.h>
#include <inttypes.h>
#include <rte_lcore.h>
#include <sched.h>

#include "app/adoption.h"
#include "drivers/transport/eal.h"
#include "lib/base/clock.h"

#define DEFAULT_MAX_UES 250000

const char *transport_name(enum transport_kind kind)
{
    static const char *const names[] = {
        [TRANSPORT_KERNEL] = "kernel",
        [TRANSPORT_UDP] = "udp",
        [TRANSPORT_DPDK] = "dpdk",
    };
    return names[kind];
}

static bool open_tables(struct node *node, struct error *error)
{
    const struct config *config = &node->config;
    const struct embedded_hss *hss = node->peers.hss;
    uint64_t subscribers = hss ? min_size(embedded_hss_subscriber_count(hss), TABLES_MAX_UES) : 0;
    node->max_ues =
        config->max_ues ? config->max_ues : (uint32_t)max_size(DEFAULT_MAX_UES, subscribers);
    node->tables = tables_create(node->max_ues, config->use_hugepages, error);
    if (!node->tables)
        return false;
    const struct region *region = &node->tables->main_region;
    /* A size that was asked for is taken at once; the default one only as it is used. */
    if (config->max_ues)
        region_commit(region);
    if (region->in_hugepages)
        log_info("tables for %u UEs: %zu MiB of hugepages", node->max_ues, region->size >> 20);
    else if (config->use_hugepages)
        log_info(
            "tables for %u UEs: running without hugepages; %zu free ones of 2 MiB would hold them",
            node->max_ues, region->size / HUGEPAGE_SIZE);
    else
        log_info("tables for %u UEs: running without hugepages, as configured", node->max_ues);
    return true;
}

static bool open_store(struct node *node, struct error *error)
{
    const struct config *config = &node->config;
    if (!config->redis.host[0])
        return true;
    node->restored = restore_tables(&config->redis, node->tables, adopt_sessions, node);
    node->store = store_start(&config->redis, config->lcores.workers, node->restored.whole, error);
    return node->store != NULL;
}

static bool wants_dedicated_io(const struct lcore_config *lcores)
{
    cpu_set_t cpus;
    if (lcores->io != IO_AUTO || sched_getaffinity(0, sizeof cpus, &cpus) != 0)
        return lcores->io == IO_DEDICATED;
    return (unsigned)CPU_COUNT(&cpus) >= lcores->workers + 2;
}

static bool create_runtime(struct node *node, int eal_argc, char *const *eal_argv,
                           struct error *error)
{
    const struct config *config = &node->config;
    unsigned workers = config->lcores.workers;
    struct eal_options eal = {
        .lcores = workers + wants_dedicated_io(&config->lcores),
        .use_hugepages = config->use_hugepages,
        .transport = &config->transport,
        .argc = eal_argc,
        .argv = eal_argv,
    };
    if (!eal_start(&eal, error))
        return false;
    /* The user's EAL arguments may have chosen other lcores. */
    unsigned needed = workers + (config->lcores.io == IO_DEDICATED);
    if (rte_lcore_count() < needed)
        return error_set(error, "the EAL arguments give %u lcores, but the configuration needs %u",
                         rte_lcore_count(), needed);
    struct runtime_config runtime = {
        .mme = &config->mme,
        .transport = &config->transport,
        .workers = workers,
        .dedicated_io = config->lcores.io != IO_SHARED && rte_lcore_count() > workers,
        .spin = config->lcores.spin,
        .tables = node->tables,
    };
    node->runtime = runtime_create(&runtime, error);
    if (node->runtime)
        node->routing = *runtime_routing(node->runtime);
    return node->runtime != NULL;
}

/* The CPUs of `allowed` that no lcore runs on, or all of them if that leaves none. */
static cpu_set_t spare_cpus(const cpu_set_t *allowed)
{
    cpu_set_t spare = *allowed;
    unsigned id;
    RTE_LCORE_FOREACH(id)
    {
        cpu_set_t taken = rte_lcore_cpuset(id);
        CPU_AND(&taken, &taken, &spare);
        CPU_XOR(&spare, &spare, &taken);
    }
    return CPU_COUNT(&spare) > 0 ? spare : *allowed;
}

/* The EAL may have pinned this thread, and the drivers' threads must not inherit that. */
static bool open_drivers(struct node *node, const cpu_set_t *allowed, struct error *error)
{
    const struct config *config = &node->config;
    cpu_set_t pinned = rte_lcore_cpuset(rte_get_main_lcore());
    cpu_set_t spare = spare_cpus(allowed);
    const struct s11_port *port = config->s11_on_port ? runtime_s11_port(node->runtime) : NULL;
    sched_setaffinity(0, sizeof spare, &spare);
    bool ok = peers_open_gateway(&node->peers, config, &node->routing, error) &&
              open_store(node, error) &&
              peers_connect(&node->peers, config, &node->routing, port, node->restored.restored > 0,
                            error);
    sched_setaffinity(0, sizeof pinned, &pinned);
    return ok;
}

static bool open_runtime(struct node *node, struct error *error)
{
    struct runtime_peers peers = {
        .store = node->store,
        .s11 = node->config.s11_on_port ? node->peers.s11 : NULL,
    };
    for (unsigned i = 0; i < node->config.lcores.workers; i++) {
        peers.hss[i] = peers_hss_channel(&node->peers, i);
        peers.gateway[i] = peers_gateway_channel(&node->peers, i);
    }
    return runtime_open(node->runtime, &peers, error);
}

bool node_open(struct node *node, int eal_argc, char *const *eal_argv, struct error *error)
{
    node->start_ns = clock_ns();
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return error_set(error, "cannot find the CPUs to run on: %s", strerror(errno));
    return peers_open_subscribers(&node->peers, &node->config, error) && open_tables(node, error) &&
           create_runtime(node, eal_argc, eal_argv, error) && open_drivers(node, &allowed, error) &&
           open_runtime(node, error);
}

void node_close(struct node *node)
{
    /* Their threads wake the runtime until they end. */
    peers_shut_down(&node->peers);
    runtime_destroy(node->runtime);
    store_stop(node->store);
    tables_destroy(node->tables);
}
