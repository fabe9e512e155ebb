#include "state/store.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "state/changes.h"
#include "state/redis.h"

#define RING_SIZE (1 << 20)
/* Operations in one round trip, and records in one command. */
#define BATCH_OPERATIONS 1024
#define COMMAND_RECORDS 128
/* The lcores make no system call to wake this thread, so it looks: sooner when it was just busy. */
#define BUSY_PAUSE_US 1000
#define IDLE_PAUSE_US 10000
#define PING_AFTER_MS 500
#define RETRY_AFTER_MS 500

#define ONLINE (UINT64_C(1) << 32)

/* Neighbouring operations of one kind on one shard, which make one command. */
struct command {
    struct store_operation first;
    unsigned count;
    int argc;
    const char *argv[2 + 2 * COMMAND_RECORDS];
    size_t lengths[2 + 2 * COMMAND_RECORDS];
    char key[REDIS_KEY_SIZE];
    char fields[COMMAND_RECORDS][DIGITS_TEXT_SIZE];
};

struct store {
    struct redis_config config;
    pthread_t thread;
    uint64_t state; /* the epoch, and ONLINE */
    bool stopping;
    uint64_t give_up_ns; /* once stopping */
    bool complained;
    redisContext *redis;
    unsigned replies_due;
    bool rewrite_has_records[SHARD_COUNT];
    struct command command;
    uint64_t records_written;
    uint64_t records_deleted;
    uint64_t failures;
    unsigned ring_count;
    struct ring *rings[];
};

static void add_argument(struct command *command, const void *data, size_t len)
{
    command->argv[command->argc] = data;
    command->lengths[command->argc++] = len;
}

static void send_command(struct store *store)
{
    struct command *command = &store->command;
    if (command->count == 0)
        return;
    redisAppendCommandArgv(store->redis, command->argc, command->argv, command->lengths);
    store->replies_due++;
    command->count = 0;
}

static void add_record(struct store *store, const struct store_operation *operation, size_t len)
{
    struct command *command = &store->command;
    if (command->count == COMMAND_RECORDS || command->first.kind != operation->kind ||
        command->first.shard != operation->shard)
        send_command(store);
    if (command->count == 0) {
        command->first = *operation;
        command->argc = 0;
        add_argument(command, operation->kind == STORE_DELETE ? "HDEL" : "HSET", 4);
        add_argument(command, command->key,
                     redis_shard_key(&store->config, operation->shard,
                                     operation->kind == STORE_REWRITE_PUT, command->key));
    }
    add_argument(command, digits_format(operation->imsi, command->fields[command->count++]),
                 digits_count(operation->imsi));
    if (operation->kind != STORE_DELETE)
        add_argument(command, operation + 1, len - sizeof *operation);
    if (operation->kind == STORE_REWRITE_PUT)
        store->rewrite_has_records[operation->shard] = true;
}

static bool await_replies(struct store *store, struct error *error)
{
    for (; store->replies_due > 0; store->replies_due--)
        if (!redis_succeeded(store->redis, error))
            return false;
    return true;
}

static bool add_rewrite_edge(struct store *store, const struct store_operation *operation,
                             struct error *error)
{
    char gathered[REDIS_KEY_SIZE];
    char live[REDIS_KEY_SIZE];
    redis_shard_key(&store->config, operation->shard, true, gathered);
    redis_shard_key(&store->config, operation->shard, false, live);
    send_command(store);
    /* A Redis that is full refuses records, but would still install the hash that lacks them. */
    if (operation->kind == STORE_REWRITE_END && !await_replies(store, error))
        return false;
    if (operation->kind == STORE_REWRITE_BEGIN)
        redisAppendCommand(store->redis, "DEL %s", gathered);
    else if (store->rewrite_has_records[operation->shard])
        redisAppendCommand(store->redis, "RENAME %s %s", gathered, live);
    else
        redisAppendCommand(store->redis, "DEL %s", live);
    store->rewrite_has_records[operation->shard] = false;
    store->replies_due++;
    return true;
}

/* One round trip for one ring. Adds the number of operations taken to `*taken`. */
static bool write_batch(struct store *store, struct ring *ring, unsigned *taken,
                        struct error *error)
{
    unsigned written = 0;
    unsigned deleted = 0;
    size_t len;
    const struct store_operation *operation;
    for (unsigned n = 0; n < BATCH_OPERATIONS && (operation = ring_pop(ring, &len)); n++) {
        ++*taken;
        /* The rewrite of the new epoch covers what an earlier one left. */
        if (operation->epoch != (uint32_t)store->state)
            continue;
        if (operation->kind == STORE_REWRITE_BEGIN || operation->kind == STORE_REWRITE_END) {
            if (!add_rewrite_edge(store, operation, error))
                return false;
            continue;
        }
        add_record(store, operation, len);
        ++*(operation->kind == STORE_DELETE ? &deleted : &written);
    }
    send_command(store);
    bool done = await_replies(store, error);
    ring_release(ring);
    if (done) {
        counter_add(&store->records_written, written);
        counter_add(&store->records_deleted, deleted);
    }
    return done;
}

/* We cannot know what Redis has now, so a new epoch begins. */
static void go_offline(struct store *store, const struct error *error)
{
    if (!store->complained)
        log_warn("Redis failed (%s); serving without checkpoints until it is back", error->text);
    store->complained = true;
    counter_add(&store->failures, 1);
    counter_set(&store->state, (uint32_t)(store->state + 1));
    redisFree(store->redis);
    store->redis = NULL;
    store->replies_due = 0;
}

static bool is_stopping(const struct store *store)
{
    /* Pairs with store_stop: the workers' last operations are on the rings. */
    return __atomic_load_n(&store->stopping, __ATOMIC_ACQUIRE);
}

/* Returns true when told to stop, and false when Redis fails. */
static bool write_while_connected(struct store *store, struct error *error)
{
    uint64_t last_exchange = clock_ns();
    for (;;) {
        bool stopping = is_stopping(store);
        if (stopping && clock_ns() > store->give_up_ns)
            return true;
        unsigned taken = 0;
        for (unsigned i = 0; i < store->ring_count; i++)
            if (!write_batch(store, store->rings[i], &taken, error))
                return false;
        if (taken > 0) {
            last_exchange = clock_ns();
            continue;
        }
        if (stopping)
            return true;
        uint64_t idle_us = (clock_ns() - last_exchange) / NS_PER_US;
        if (idle_us / 1000 > PING_AFTER_MS) {
            /* A Redis that restarted empty must be noticed even when no UE changes. */
            redisAppendCommand(store->redis, "PING");
            if (!redis_succeeded(store->redis, error))
                return false;
            if (store->complained)
                log_info("Redis is back, and has every checkpoint");
            store->complained = false;
            last_exchange = clock_ns();
        }
        usleep(idle_us < IDLE_PAUSE_US ? BUSY_PAUSE_US : IDLE_PAUSE_US);
    }
}

static void *run(void *context)
{
    struct store *store = context;
    while (!is_stopping(store)) {
        struct error error;
        bool loading;
        store->redis = redis_connect(&store->config, &loading, &error);
        if (store->redis) {
            counter_set(&store->state, store->state | ONLINE);
            if (write_while_connected(store, &error))
                break;
        }
        go_offline(store, &error);
        for (unsigned ms = 0; ms < RETRY_AFTER_MS && !is_stopping(store); ms += 10)
            usleep(10000);
    }
    redisFree(store->redis);
    return NULL;
}

static void destroy(struct store *store)
{
    for (unsigned i = 0; store && i < store->ring_count; i++)
        free(store->rings[i]);
    free(store);
}

struct store *store_start(const struct redis_config *config, unsigned workers, bool in_step,
                          struct error *error)
{
    struct store *store = calloc(1, sizeof *store + workers * sizeof(struct ring *));
    while (store && store->ring_count < workers &&
           (store->rings[store->ring_count] = ring_create(RING_SIZE)))
        store->ring_count++;
    if (store && store->ring_count == workers) {
        store->config = *config;
        store->state = in_step ? STORE_FIRST_EPOCH : STORE_FIRST_EPOCH + 1;
        if (pthread_create(&store->thread, NULL, run, store) == 0) {
            pthread_setname_np(store->thread, "checkpoint");
            return store;
        }
    }
    destroy(store);
    error_set(error, "cannot start the checkpoint thread");
    return NULL;
}

void store_stop(struct store *store)
{
    if (!store)
        return;
    store->give_up_ns = clock_ns() + REDIS_TIMEOUT_S * NS_PER_SECOND;
    __atomic_store_n(&store->stopping, true, __ATOMIC_RELEASE);
    pthread_join(store->thread, NULL);
    destroy(store);
}

struct ring *store_ring(struct store *store, unsigned worker)
{
    return store->rings[worker];
}

bool store_online(const struct store *store, uint32_t *epoch)
{
    uint64_t state = counter_read(&store->state);
    *epoch = (uint32_t)state;
    return state & ONLINE;
}

void store_counters(const struct store *store, counter_visitor *visit, void *context)
{
    uint64_t queued = 0;
    for (unsigned i = 0; i < store->ring_count; i++)
        queued += ring_backlog(store->rings[i]);
    visit(context, "queued_bytes", queued);
    visit(context, "records_written", counter_read(&store->records_written));
    visit(context, "records_deleted", counter_read(&store->records_deleted));
    visit(context, "failures", counter_read(&store->failures));
}
