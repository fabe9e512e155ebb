/* Memory for the tables that have an entry for each phone. */
#pragma once

#include <stddef.h>

/*
 * Like calloc, but in transparent hugepages where the kernel allows, and with every page touched,
 * so that no page fault falls into a measured latency. Release it with free.
 */
void *table_alloc(size_t count, size_t size);
