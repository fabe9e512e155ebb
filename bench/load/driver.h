/* The loop that joins the models to a transport and a clock. */
#pragma once

#include <signal.h>

#include "bench/load/options.h"
#include "bench/load/report.h"

struct driver {
    const struct options *options;
    const volatile sig_atomic_t *interrupted;
    struct ran *ran;
    struct runner runner;
    struct progress progress;

    struct transport *transport;
    struct link *links;           /* by eNB */
    uint32_t *enb_of_association; /* by association */
    uint32_t open_links;
    uint32_t backlogged_links;
    bool running;         /* every eNB has been set up */
    struct error trouble; /* the first association lost; empty if none */
    uint64_t last_work_ns;
    uint64_t last_message_ns;
};

/* Makes the models, which borrow the engine. Call driver_free whatever this returns. */
bool driver_init(struct driver *driver, const struct options *options, struct crypto *crypto,
                 const volatile sig_atomic_t *interrupted, struct error *error);
void driver_free(struct driver *driver);

/* False if the run did not start, lost an association or was interrupted. */
bool driver_run(struct driver *driver, struct error *error);
