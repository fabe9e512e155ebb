/* A blocking connection to Redis, and the names of our keys. Never for an lcore. */
#pragma once

#include <hiredis.h>

#include "lib/base/error.h"
#include "state/redis_config.h"

/* For connecting, and for each read and write. */
#define REDIS_TIMEOUT_S 2
#define REDIS_KEY_SIZE 96

/* Connected, authenticated and answering; or NULL. `loading` says that it is reading its data. */
redisContext *redis_connect(const struct redis_config *config, bool *loading, struct error *error);
/* The next reply, for freeReplyObject. NULL if the connection failed or the reply is an error. */
redisReply *redis_reply(redisContext *redis, struct error *error);
/* The same, when only success matters. */
bool redis_succeeded(redisContext *redis, struct error *error);

/* The hash of a shard's UEs, or the one in which a rewrite gathers them. Returns the length. */
size_t redis_shard_key(const struct redis_config *config, unsigned shard, bool rewrite,
                       char key[REDIS_KEY_SIZE]);
