/* Large arrays of zeros, in which a page costs memory only from its first use. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/mman.h>

/* NULL on failure. An array that fills from its start is `dense`, and gains from huge pages. */
static inline void *sparse_map(size_t size, bool dense)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
    madvise(memory, size, dense ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    return memory;
}

static inline void sparse_unmap(void *memory, size_t size)
{
    if (memory)
        munmap(memory, size);
}
