#include "app/reports.h"

#include <unistd.h>

#include "app/node.h"
#include "lib/base/clock.h"

/* Sums the shares that several lcores report under one name. */
static void add_counter(void *object, const char *name, uint64_t value)
{
    json_int_t sum = json_integer_value(json_object_get(object, name)) + (json_int_t)value;
    json_object_set_new(object, name, json_integer(sum));
}

static json_t *report_lcores(const struct runtime *runtime)
{
    json_t *lcores = json_array();
    struct lcore_report lcore;
    for (unsigned i = 0; runtime_lcore(runtime, i, &lcore); i++) {
        const char *role = !lcore.io ? "worker" : lcore.worker ? "io+worker" : "io";
        json_array_append_new(lcores, json_pack("{s:i, s:s, s:I}", "id", lcore.id, "role", role,
                                                "busy_ns", (json_int_t)lcore.busy_ns));
    }
    return lcores;
}

static json_t *report_checkpoint(const struct node *node, uint64_t dirty)
{
    if (!node->store)
        return json_pack("{s:s}", "state", "off");
    uint32_t epoch;
    json_t *report =
        json_pack("{s:s}", "state", store_online(node->store, &epoch) ? "online" : "offline");
    add_counter(report, "restored", node->restored.restored);
    add_counter(report, "skipped", node->restored.skipped);
    add_counter(report, "dirty_ues", dirty);
    store_counters(node->store, add_counter, report);
    return report;
}

static json_t *report_counters(const struct node *node)
{
    json_t *mme = json_object();
    json_t *transport = json_object();
    json_t *hss = json_object();
    json_t *gateway = json_object();
    runtime_counters(node->runtime, add_counter, mme);
    runtime_transport_counters(node->runtime, add_counter, transport);
    embedded_hss_counters(node->hss, add_counter, hss);
    embedded_gateway_counters(node->gateway, add_counter, gateway);
    return json_pack("{s:o, s:o, s:o, s:o}", "mme", mme, "transport", transport, "hss", hss,
                     "gateway", gateway);
}

json_t *report_status(void *context, const json_t *request)
{
    const struct node *node = context;
    (void)request;
    struct table_usage usage = tables_usage(node->tables);
    json_t *status = json_pack("{s:s, s:s, s:s, s:b}", "state",
                               node->stopping ? "stopping" : "serving", "version", FASTMME_VERSION,
                               "transport", transport_name(node->config.transport.kind),
                               "hugepages", node->tables->main_region.in_hugepages);
    add_counter(status, "pid", (uint64_t)getpid());
    add_counter(status, "uptime_s", (clock_ns() - node->start_ns) / NS_PER_SECOND);
    add_counter(status, "workers", node->config.lcores.workers);
    add_counter(status, "enbs", runtime_enb_count(node->runtime));
    add_counter(status, "ues", usage.ues);
    add_counter(status, "max_ues", node->max_ues);
    add_counter(status, "connections", usage.connections);
    add_counter(status, "procedures", usage.procedures);
    add_counter(status, "blocks", usage.blocks);
    json_object_set_new(status, "lcores", report_lcores(node->runtime));
    json_object_set_new(status, "checkpoint", report_checkpoint(node, usage.dirty));
    json_object_set_new(status, "counters", report_counters(node));
    return status;
}

static double in_us(uint64_t ns)
{
    return (double)ns / NS_PER_US;
}

json_t *report_latency(void *context, const json_t *request)
{
    const struct node *node = context;
    (void)request;
    json_t *messages = json_object();
    for (enum mme_event kind = 0; kind < MME_MESSAGE_KINDS; kind++) {
        struct histogram total = {0};
        runtime_latency(node->runtime, kind, &total);
        if (total.count == 0)
            continue;
        json_object_set_new(
            messages, mme_message_name(kind),
            json_pack("{s:I, s:f, s:f, s:f, s:f, s:f}", "count", (json_int_t)total.count, "mean_us",
                      in_us(total.sum / total.count), "p50_us",
                      in_us(histogram_percentile(&total, 50)), "p99_us",
                      in_us(histogram_percentile(&total, 99)), "p999_us",
                      in_us(histogram_percentile(&total, 99.9)), "max_us", in_us(total.max)));
    }
    return json_pack("{s:o}", "messages", messages);
}
