/* Large zeroed regions for the tables, in hugepages where there are enough. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define HUGEPAGE_SIZE ((size_t)2 << 20)

struct region {
    void *base;
    size_t size;
    bool in_hugepages;
};

/* Falls back to ordinary pages, which take memory only when first used. False if neither is had. */
bool region_map(struct region *region, size_t size, bool try_hugepages);
/* Takes all its memory now, so that no lcore has to wait for a page later. */
void region_commit(const struct region *region);
void region_unmap(struct region *region);
