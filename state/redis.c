#include "state/redis.h"

#include <stdio.h>
#include <string.h>

redisReply *redis_reply(redisContext *redis, struct error *error)
{
    redisReply *reply = NULL;
    if (redisGetReply(redis, (void **)&reply) != REDIS_OK || !reply) {
        error_set(error, "%s", redis->errstr);
        return NULL;
    }
    if (reply->type != REDIS_REPLY_ERROR)
        return reply;
    /* For a command that it does not know, Redis quotes the arguments, and those hold keys. */
    error_set(error, "%.*s", (int)strcspn(reply->str, "'`"), reply->str);
    freeReplyObject(reply);
    return NULL;
}

bool redis_succeeded(redisContext *redis, struct error *error)
{
    redisReply *reply = redis_reply(redis, error);
    freeReplyObject(reply);
    return reply != NULL;
}

static bool greet(redisContext *redis, const struct redis_config *config, struct error *error)
{
    unsigned commands = 1;
    if (config->password[0]) {
        if (config->user[0])
            redisAppendCommand(redis, "AUTH %s %s", config->user, config->password);
        else
            redisAppendCommand(redis, "AUTH %s", config->password);
        commands++;
    }
    if (config->database) {
        redisAppendCommand(redis, "SELECT %u", config->database);
        commands++;
    }
    redisAppendCommand(redis, "PING");
    while (commands > 0 && redis_succeeded(redis, error))
        commands--;
    return commands == 0;
}

redisContext *redis_connect(const struct redis_config *config, bool *loading, struct error *error)
{
    struct timeval timeout = {.tv_sec = REDIS_TIMEOUT_S};
    redisContext *redis = config->host[0] == '/'
                              ? redisConnectUnixWithTimeout(config->host, timeout)
                              : redisConnectWithTimeout(config->host, config->port, timeout);
    *loading = false;
    if (!redis || redis->err || redisSetTimeout(redis, timeout) != REDIS_OK)
        error_set(error, "%s", redis ? redis->errstr : "out of memory");
    else if (greet(redis, config, error))
        return redis;
    else
        *loading = strncmp(error->text, "LOADING", strlen("LOADING")) == 0;
    redisFree(redis);
    return NULL;
}

size_t redis_shard_key(const struct redis_config *config, unsigned shard, bool rewrite,
                       char key[REDIS_KEY_SIZE])
{
    return (size_t)snprintf(key, REDIS_KEY_SIZE, "%s:{%u}:%s", config->prefix, shard,
                            rewrite ? "rewrite" : "ue");
}
