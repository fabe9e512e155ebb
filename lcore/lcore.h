/* Inside lcore/: the two roles, and the lcore that runs one or both. */
#pragma once

#include "lcore/runtime.h"
#include "lib/base/clock.h"
#include "lib/base/doorbell.h"
#include "lib/mme/front.h"
#include "state/tables.h"

#define RING_SIZE ((size_t)1 << 20)
/* Room in a worker's ring that only notices of lost eNBs may take, for each eNB. */
#define NOTICE_BYTES (RING_OVERHEAD + sizeof(struct mme_input))
/* Messages that a role takes from one source before it turns to the next. */
#define BURST 128

struct lcore {
    struct doorbell doorbell;
    _Alignas(CACHE_LINE) struct runtime *runtime;
    unsigned id;
    struct io *io;
    struct worker *worker;
    /* In this poll some work had to wait for room, which no doorbell announces. */
    bool blocked;
    struct ring *log;
    uint64_t busy_ns;
    uint64_t lines_suppressed;
    struct histogram latency[MME_MESSAGE_KINDS];
};

/* The I/O role: the transport and the front. */
struct io {
    struct lcore *lcore;
    struct transport *transport;
    struct front *front;
    bool *is_up; /* by association */
    unsigned associations;
    bool closing;
    uint64_t now_ns;
    /* Of the replies that the next flush will transmit. */
    unsigned stamp_count;
    uint64_t stamps[4 * BURST];
};

/* The worker role: the procedures, for a range of shards. */
struct worker {
    struct lcore *lcore;
    unsigned index;
    unsigned first_shard;
    unsigned end_shard;
    struct mme *mme;
    struct mme_clock clock;

    struct ring *input;                    /* from the I/O role */
    struct ring *output;                   /* to it */
    struct ring *from_worker[MAX_WORKERS]; /* itself included */
    uint32_t posted;                       /* a bit for each worker that has unpublished posts */
    uint32_t filling;                      /* and for each whose ring may be over half full */

    /* Each of these goes round the shards, and is at end_shard between rounds. */
    unsigned timer_shard;
    unsigned sweep_shard;
    unsigned sweep_cursor;
    unsigned checkpoint_shard;
    uint64_t next_timers_ms;
    uint64_t next_checkpoint_ms;
    uint32_t store_epoch;
    bool changes_waiting;

    /* Of the messages in this poll that needed no reply. */
    unsigned finished_count;
    uint64_t finished[2 * BURST];
    uint64_t ring_overflows; /* stays 0 while the checks for room are right */
};

enum order_state {
    ORDER_NONE,
    ORDER_POSTED,
    ORDER_TAKEN,
    ORDER_DONE,
};

/* The control thread's one order to the I/O role. */
struct order {
    _Alignas(CACHE_LINE) enum order_state state;
    enum enb_order kind;
    uint32_t value;
    int result;
};

struct runtime {
    struct runtime_config config;
    struct runtime_peers peers;
    struct peer_routing routing;
    struct s11_port s11_port;
    struct order order;
    uint64_t start_ms;
    uint64_t stop_ns; /* when it was told to stop, or 0 */
    bool io_closed;
    int zone_minutes;
    bool daylight_saving;
    uint8_t owner[SHARD_COUNT]; /* each shard's worker */
    struct io *io;
    struct worker *workers[MAX_WORKERS];
    unsigned lcore_count;
    struct lcore *lcores[MAX_WORKERS + 1];
    struct region ring_memory;
};

static inline void lcore_wake(struct lcore *waker, struct lcore *sleeper)
{
    if (sleeper != waker)
        doorbell_ring(&sleeper->doorbell);
}

static inline void lcore_record_latency(struct lcore *lcore, uint64_t stamp, uint64_t now_ns)
{
    histogram_record(&lcore->latency[stamp_kind(stamp)], stamp_age_ns(stamp, now_ns));
}

/* The polls below return how much they did: 0 for an empty poll. */

/* io.c */
bool io_open(struct io *io, struct error *error);
void io_close(struct io *io);
unsigned io_receive(struct io *io, uint64_t now_ns);
unsigned io_transmit(struct io *io);
uint64_t io_deadline_ns(const struct io *io);
/* The context is the runtime. */
void io_send_datagram(void *context, const struct ip_endpoint *to, struct span datagram);
/* Shuts every association down. True once none is left. */
bool io_wind_down(struct io *io);

/* worker.c */
bool worker_open(struct worker *worker, struct error *error);
unsigned worker_poll(struct worker *worker, uint64_t now_ns);
/* Apart from the poll, so that replies are on the wire first. */
unsigned worker_checkpoint(struct worker *worker);
/* Nothing is left that the store could take. */
bool worker_is_settled(const struct worker *worker);
/* When a poll is next needed even without input. */
uint64_t worker_deadline_ns(const struct worker *worker);

/* loop.c */
int lcore_main(void *lcore);
