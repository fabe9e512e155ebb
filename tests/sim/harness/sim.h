/*
 * A whole MME in one thread: the front, the workers and real tables, joined by plain queues, on a
 * clock that only a test moves. Whatever a test sends is dealt with before the call returns.
 */
#pragma once

#include "lib/mme/front.h"
#include "lib/mme/mme.h"
#include "state/tables.h"
#include "tests/support/check.h"

#define SIM_MAX_WORKERS 4
#define SIM_MAX_ENBS 8

struct sim {
    struct mme_config config; /* a test may change it */
    struct mme_clock clock;
    unsigned worker_count;
    struct tables *tables;
    struct front *front;
    struct mme *workers[SIM_MAX_WORKERS];
    struct crypto *crypto; /* for the peers */
    char log[1 << 14];     /* the first lines, each as "level: text" */
    bool hold_posts;       /* what one shard sends another waits, until resume_posts() */
};

extern struct sim sim;

/* The worker that has the shard. */
unsigned owner_of(unsigned shard);
/* Runs until nothing is left to do. */
void settle(void);
void resume_posts(void);
/* The clock jumps, so each running timer expires once at most. */
void advance(uint32_t ms);
/* Lets a timer that has just started expire, and checks that nothing is sent sooner. */
void expire(enum mme_timer timer);
/* Lets every timer run to its end, and discards what is sent. */
void time_out(void);
/* Starts the MME again with empty tables and no associations. The peers keep their state. */
void restart(void);

/* Takes every free record of one table in a shard, until vacate(). */
void fill_table(enum table table, unsigned shard);
void vacate(void);

/* The sum over the front and the workers. */
#define counted(name) sim_counter(offsetof(struct mme_counters, name))
uint64_t sim_counter(size_t offset);
#define in_use(table) (tables_usage(sim.tables).records[table])

/* Appends a line to the file that FASTMME_SIM_CAPTURE names, if it names one. */
void capture(const char *dissector, const char *kind, struct span pdu);

/*
 * Every test begins with one eNB set up and one phone switched off. At its end nothing may be left
 * unread, and when the phones have detached or timed out, the tables and the gateway must be empty.
 */
int sim_begin(void **state);
int sim_end(void **state);
#define SIM_TEST(name) cmocka_unit_test_setup_teardown(name, sim_begin, sim_end)

/* Runs the tests with 1, 2 and 4 workers, and gives the exit status. */
#define SIM_RUN(tests) sim_run(tests, ARRAY_SIZE(tests))
int sim_run(const struct CMUnitTest *tests, size_t count);
