#include "state/memory.h"

#include <sys/mman.h>

#include "lib/base/bytes.h"

#define MAP_2MB_PAGES (MAP_HUGETLB | 21 << MAP_HUGE_SHIFT)
#define MAP_1GB_PAGES (MAP_HUGETLB | 30 << MAP_HUGE_SHIFT)

static bool map(struct region *region, size_t size, int flags)
{
    void *base =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    if (base == MAP_FAILED)
        return false;
    *region = (struct region){base, size, (flags & MAP_HUGETLB) != 0};
    /* The tables hold keys. */
    madvise(base, size, MADV_DONTDUMP);
    return true;
}

bool region_map(struct region *region, size_t size, bool try_hugepages)
{
    size = align_up(size, HUGEPAGE_SIZE);
    if (try_hugepages && (map(region, size, MAP_2MB_PAGES | MAP_POPULATE) ||
                          map(region, align_up(size, 1 << 30), MAP_1GB_PAGES | MAP_POPULATE)))
        return true;
    if (!map(region, size, MAP_NORESERVE))
        return false;
    madvise(region->base, size, MADV_HUGEPAGE);
    return true;
}

void region_commit(const struct region *region)
{
    madvise(region->base, region->size, MADV_POPULATE_WRITE);
}

void region_unmap(struct region *region)
{
    if (region->base)
        munmap(region->base, region->size);
    *region = (struct region){0};
}
