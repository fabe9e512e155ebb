/* The checkpoint thread: carries the workers' operations from their rings to Redis. */
#pragma once

#include "lib/base/counter.h"
#include "lib/base/error.h"
#include "lib/base/ring.h"
#include "state/redis_config.h"

struct store;

/* `in_step` says that Redis holds what the tables hold. If not, it is rewritten once it answers. */
struct store *store_start(const struct redis_config *config, unsigned workers, bool in_step,
                          struct error *error);
/* After the workers have stopped. Writes what is still on the rings, unless Redis fails. */
void store_stop(struct store *store);

struct ring *store_ring(struct store *store, unsigned worker);
/* Whether Redis is taking operations, and in which epoch. Never blocks; any thread may ask. */
bool store_online(const struct store *store, uint32_t *epoch);
void store_counters(const struct store *store, counter_visitor *visit, void *context);
