#include "state/restore.h"

#include <inttypes.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "state/record.h"

#define WAIT_FOR_REDIS_MS 2000
#define WAIT_FOR_LOADING_MS 120000
#define RETRY_US 100000
#define MAX_RECONNECTS 10
#define MAX_WARNINGS 10

struct restore {
    struct tables *tables;
    session_adopter *adopt;
    void *context;
    struct restore_result result;
};

/* Redis and the MME often start together, and a start without it forgets every phone. */
static redisContext *wait_for_redis(const struct redis_config *config, struct error *error)
{
    uint64_t start = clock_ns();
    for (;;) {
        bool loading;
        redisContext *redis = redis_connect(config, &loading, error);
        uint64_t waited_ms = (clock_ns() - start) / NS_PER_MS;
        if (redis || waited_ms > (loading ? WAIT_FOR_LOADING_MS : WAIT_FOR_REDIS_MS))
            return redis;
        usleep(RETRY_US);
    }
}

static const char *restore_record(struct restore *restore, struct span record)
{
    const char *fault;
    struct ue *ue = record_install(restore->tables, record, &fault);
    if (!ue)
        return fault;
    if (restore->adopt(restore->context, ue))
        return NULL;
    /* Unregistered, so that its record stays for a start with the right configuration. */
    ue->registered = false;
    ue_free(restore->tables, ue);
    return "the gateway cannot take back its session";
}

static void restore_shard(struct restore *restore, const redisReply *fields)
{
    for (size_t i = 0; i + 1 < fields->elements; i += 2) {
        const redisReply *name = fields->element[i];
        const redisReply *value = fields->element[i + 1];
        const char *fault =
            restore_record(restore, (struct span){(const uint8_t *)value->str, value->len});
        if (!fault)
            restore->result.restored++;
        else if (restore->result.skipped++ < MAX_WARNINGS)
            log_warn("IMSI %.16s: checkpoint skipped: %s", name->str ? name->str : "", fault);
    }
}

struct restore_result restore_tables(const struct redis_config *config, struct tables *tables,
                                     session_adopter *adopt, void *context)
{
    struct restore restore = {tables, adopt, context, {.whole = true}};
    struct error error;
    redisContext *redis = wait_for_redis(config, &error);
    for (unsigned shard = 0, tries = 0; redis && shard < SHARD_COUNT;) {
        char key[REDIS_KEY_SIZE];
        redis_shard_key(config, shard, false, key);
        redisAppendCommand(redis, "HGETALL %s", key);
        redisReply *fields = redis_reply(redis, &error);
        /* A key of another type holds none of our records. */
        if (fields || strncmp(error.text, "WRONGTYPE", strlen("WRONGTYPE")) == 0) {
            if (fields)
                restore_shard(&restore, fields);
            else
                restore.result.whole = false;
            freeReplyObject(fields);
            shard++;
            continue;
        }
        /* A shard that is not read is overwritten, so a passing fault is worth waiting out. */
        redisFree(redis);
        usleep(RETRY_US);
        redis = ++tries <= MAX_RECONNECTS ? wait_for_redis(config, &error) : NULL;
    }
    restore.result.whole &= redis != NULL;
    redisFree(redis);

    if (!restore.result.whole)
        log_warn("cannot read the checkpoints in Redis (%s); phones that were not restored will "
                 "attach again",
                 error.text);
    log_info("restored %" PRIu64 " UEs from Redis, and skipped %" PRIu64, restore.result.restored,
             restore.result.skipped);
    return restore.result;
}
