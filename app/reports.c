#include "app/reports.h"

#include <unistd.h>

#include "app/node.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"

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
    const struct peers *peers = &node->peers;
    json_t *mme = json_object();
    json_t *transport = json_object();
    json_t *hss = json_object();
    json_t *gateway = json_object();
    json_t *s6a = json_object();
    json_t *s11 = json_object();
    runtime_counters(node->runtime, add_counter, mme);
    runtime_transport_counters(node->runtime, add_counter, transport);
    if (peers->hss)
        embedded_hss_counters(peers->hss, add_counter, hss);
    if (peers->gateway)
        embedded_gateway_counters(peers->gateway, add_counter, gateway);
    if (peers->s6a)
        s6a_visit_counters(peers->s6a, add_counter, s6a);
    if (peers->s11)
        s11_visit_counters(peers->s11, add_counter, s11);
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "mme", mme, "transport", transport, "hss",
                     hss, "gateway", gateway, "s6a", s6a, "s11", s11);
}

/* What a peer calls itself need not be UTF-8. */
static json_t *peer_name(const char *name)
{
    char text[4 * S6A_NAME_SIZE];
    return json_string(text_escape((const uint8_t *)name, strlen(name), text, sizeof text));
}

static json_t *report_s6a_peers(struct s6a *s6a)
{
    json_t *peers = json_array();
    struct s6a_peer_status peer;
    for (unsigned i = 0; s6a && s6a_peer_status(s6a, i, &peer); i++) {
        char address[IP_TEXT_SIZE];
        json_t *row = json_pack("{s:o, s:o, s:s, s:i, s:s?, s:s, s:b}", "identity",
                                peer_name(peer.identity), "realm", peer_name(peer.realm), "address",
                                ip_format(&peer.endpoint.addr, address), "port", peer.endpoint.port,
                                "transport", peer.transport, "state", peer.state, "up", peer.is_up);
        add_counter(row, "pending", peer.pending);
        add_counter(row, "requests", peer.requests);
        add_counter(row, "timeouts", peer.timeouts);
        add_counter(row, "connections", peer.connections);
        json_array_append_new(peers, row);
    }
    return peers;
}

static json_t *report_s11_peers(const struct s11 *s11)
{
    json_t *peers = json_array();
    struct s11_peer_status peer;
    for (unsigned i = 0; s11 && s11_peer_status(s11, i, &peer); i++) {
        char address[IP_TEXT_SIZE];
        json_t *row =
            json_pack("{s:s, s:i, s:b, s:b, s:o}", "address",
                      ip_format(&peer.endpoint.addr, address), "port", peer.endpoint.port,
                      "configured", peer.is_configured, "up", peer.is_up, "restart_counter",
                      peer.has_restart_counter ? json_integer(peer.restart_counter) : json_null());
        add_counter(row, "in_flight", peer.in_flight);
        add_counter(row, "queued", peer.queued);
        add_counter(row, "requests", peer.requests);
        add_counter(row, "retransmissions", peer.retransmissions);
        add_counter(row, "timeouts", peer.timeouts);
        json_array_append_new(peers, row);
    }
    return peers;
}

static json_t *report_peers(const struct peers *peers)
{
    return json_pack("{s:s, s:s, s:o, s:o}", "hss", peers->hss ? "embedded" : "s6a", "gateway",
                     peers->gateway ? "embedded" : "s11", "s6a", report_s6a_peers(peers->s6a),
                     "s11", report_s11_peers(peers->s11));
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
    add_counter(status, "ues", usage.records[TABLE_UES]);
    add_counter(status, "max_ues", node->max_ues);
    add_counter(status, "connections", usage.records[TABLE_CONNECTIONS]);
    add_counter(status, "procedures", usage.records[TABLE_PROCEDURES]);
    add_counter(status, "blocks", usage.records[TABLE_BLOCKS]);
    add_counter(status, "bearers", usage.records[TABLE_BEARERS]);
    add_counter(status, "tasks", usage.records[TABLE_TASKS]);
    add_counter(status, "handovers", usage.records[TABLE_HANDOVERS]);
    json_object_set_new(status, "lcores", report_lcores(node->runtime));
    json_object_set_new(status, "peers", report_peers(&node->peers));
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
