#include "app/node.h"

#include <inttypes.h>
#include <rte_lcore.h>
#include <sched.h>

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

static bool reserve_address(void *context, imsi_t imsi, const uint8_t ipv4[4], struct error *error)
{
    return embedded_gateway_reserve(context, imsi, ipv4, error);
}

static bool open_peers(struct node *node, struct error *error)
{
    const struct config *config = &node->config;
    node->hss = embedded_hss_open(&config->hss, config->lcores.workers, error);
    if (!node->hss)
        return false;
    node->gateway = embedded_gateway_open(&config->gateway, config->lcores.workers, error);
    return node->gateway &&
           embedded_hss_static_addresses(node->hss, reserve_address, node->gateway, error);
}

static bool open_tables(struct node *node, struct error *error)
{
    const struct config *config = &node->config;
    uint64_t subscribers = min_size(embedded_hss_subscriber_count(node->hss), TABLES_MAX_UES);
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

static bool adopt_session(void *context, struct ue *ue)
{
    /* The embedded gateway died with us, and its tunnels to eNBs with it. */
    ue->access_bearers = false;
    return embedded_gateway_adopt(context, ue->imsi, &ue->pdn.apn, &ue->pdn.session);
}

static bool open_store(struct node *node, struct error *error)
{
    const struct config *config = &node->config;
    if (!config->redis.host[0])
        return true;
    node->restored = restore_tables(&config->redis, node->tables, adopt_session, node->gateway);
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

static bool open_runtime(struct node *node, int eal_argc, char *const *eal_argv,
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
        .store = node->store,
    };
    for (unsigned i = 0; i < workers; i++) {
        runtime.hss[i] = embedded_hss_channel(node->hss, i);
        runtime.gateway[i] = embedded_gateway_channel(node->gateway, i);
    }
    node->runtime = runtime_create(&runtime, error);
    return node->runtime != NULL;
}

bool node_open(struct node *node, int eal_argc, char *const *eal_argv, struct error *error)
{
    node->start_ns = clock_ns();
    /* The EAL comes last: it may pin this thread, and threads made later would inherit that. */
    return open_peers(node, error) && open_tables(node, error) && open_store(node, error) &&
           open_runtime(node, eal_argc, eal_argv, error);
}

void node_close(struct node *node)
{
    runtime_destroy(node->runtime);
    store_stop(node->store);
    eal_stop();
    tables_destroy(node->tables);
    if (node->gateway)
        embedded_gateway_close(node->gateway);
    if (node->hss)
        embedded_hss_close(node->hss);
}
