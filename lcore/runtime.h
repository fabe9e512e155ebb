/* The lcores: their roles, the rings between them, and what other threads may ask of them. */
#pragma once

#include "drivers/s11/s11.h"
#include "drivers/transport/transport.h"
#include "lcore/config.h"
#include "lib/base/histogram.h"
#include "lib/base/log.h"
#include "lib/mme/mme.h"
#include "state/store.h"

struct runtime_config {
    const struct mme_config *mme;
    const struct transport_config *transport;
    unsigned workers;
    bool dedicated_io;
    bool spin;
    struct tables *tables;
};

struct runtime_peers {
    struct hss_channel *hss[MAX_WORKERS];
    struct gateway_channel *gateway[MAX_WORKERS];
    struct s11 *s11;     /* to poll on the DPDK port, or NULL */
    struct store *store; /* NULL for no checkpoints */
};

struct runtime;

/* The EAL is running, with an lcore for each worker and for dedicated I/O. */
struct runtime *runtime_create(const struct runtime_config *config, struct error *error);
/* What the peers' drivers need, before they can give their channels. */
const struct peer_routing *runtime_routing(const struct runtime *runtime);
const struct s11_port *runtime_s11_port(const struct runtime *runtime);
/* Starts the workers' procedures, and opens the transport. */
bool runtime_open(struct runtime *runtime, const struct runtime_peers *peers, struct error *error);
void runtime_destroy(struct runtime *runtime);
/* Runs every lcore, the caller being the first, until they have stopped. */
void runtime_run(struct runtime *runtime);

/* From here on, for any thread. */

/* The lcores close the associations, hand over the last checkpoints and return, within 3 s. */
void runtime_stop(struct runtime *runtime);
void runtime_set_time_zone(struct runtime *runtime, int minutes, bool daylight_saving);

enum enb_order {
    ORDER_RESET,    /* the value is an eNB ID */
    ORDER_CAPACITY, /* the value is the relative capacity */
};

/* Waits up to a second. Returns how many eNBs were told, or -1. One thread at a time. */
int runtime_order_enbs(struct runtime *runtime, enum enb_order order, uint32_t value);

struct lcore_report {
    unsigned id; /* the EAL's */
    bool io;
    bool worker;
    uint64_t busy_ns; /* everything but empty polls and sleep */
};

/* False past the last lcore. */
bool runtime_lcore(const struct runtime *runtime, unsigned index, struct lcore_report *report);
uint64_t runtime_enb_count(const struct runtime *runtime);
/* A name may come several times, once for each lcore's share. */
void runtime_counters(const struct runtime *runtime, counter_visitor *visit, void *context);
void runtime_transport_counters(const struct runtime *runtime, counter_visitor *visit,
                                void *context);
/* Adds to `total` the times from the receive burst to the reply's transmission. */
void runtime_latency(const struct runtime *runtime, enum mme_event kind, struct histogram *total);

/* An lcore must not wait for a file. On one, this queues the line and returns true. */
bool runtime_defer_log(enum log_level level, const char *line);
/* Passes on the queued lines. One thread at a time. */
void runtime_drain_logs(struct runtime *runtime, log_sink *sink);
