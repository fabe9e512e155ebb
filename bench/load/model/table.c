#include "bench/load/model/table.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "lib/base/bytes.h"

#define HUGEPAGE_SIZE ((size_t)2 << 20)

void *table_alloc(size_t count, size_t size)
{
    size_t alignment = count * size < HUGEPAGE_SIZE ? CACHE_LINE : HUGEPAGE_SIZE;
    size_t bytes = align_up(count * size, alignment);
    void *table = aligned_alloc(alignment, bytes);
    if (!table)
        return NULL;
    if (alignment == HUGEPAGE_SIZE)
        madvise(table, bytes, MADV_HUGEPAGE);
    return memset(table, 0, bytes);
}
