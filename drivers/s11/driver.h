/* What the parts of the S11 driver share. */
#pragma once

#include "drivers/s11/s11.h"
#include "lib/base/ring.h"
#include "lib/gtpv2/endpoint.h"

#define S11_TURNS 256

struct s11_channel {
    struct gateway_channel interface;
    struct s11 *s11;
    struct ring *to_driver;
    struct ring *to_worker;
};

struct s11_thread;

struct s11 {
    struct s11_config config; /* with the defaults filled in */
    struct peer_routing routing;
    struct s11_port port;
    struct s11_thread *thread; /* NULL when the owner of a port polls */
    struct s11_channel *channels;
    struct gtpv2_endpoint *endpoint;
    /* Of each configured S-GW. NULL if we have no address of its family. */
    const struct gtpv2_path *paths[S11_MAX_GATEWAYS];

    /* The driver's own. */
    _Alignas(CACHE_LINE) unsigned sgw_turns[S11_TURNS];
    unsigned pgw_turns[S11_TURNS];
    uint64_t stalled_until; /* submissions wait for a worker to empty its queue */
};

/* selection.c. The first returns NULL if there is no S-GW to choose. */
const struct ip_addr *s11_select_sgw(struct s11 *s11, const struct gateway_location *location);
struct ip_addr s11_select_pgw(struct s11 *s11, const struct gateway_message *request,
                              const struct ip_addr *sgw);
bool s11_prefers_other(const struct s11 *s11, const struct ip_addr *sgw,
                       const struct gateway_location *location);

/* thread.c. Opening binds the sockets and fills in the driver's port. */
struct s11_thread *s11_thread_open(struct s11 *s11, struct error *error);
bool s11_thread_start(struct s11_thread *thread, struct error *error);
void s11_thread_close(struct s11_thread *thread);
void s11_thread_visit_counters(const struct s11_thread *thread, counter_visitor *visit,
                               void *context);
