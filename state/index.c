#include "state/index.h"

void index_insert(struct index index, uint64_t key, unsigned slot)
{
    struct index_probe probe = index_probe(index, key);
    while (index.entries[probe.position] != 0)
        probe.position = (probe.position + 1) & index.mask;
    index.entries[probe.position] = probe.tag << SLOT_BITS | slot;
}

void index_remove(struct index index, uint64_t key, unsigned slot)
{
    struct index_probe probe = index_probe(index, key);
    uint32_t hole = probe.position;
    for (; index.entries[hole] != (probe.tag << SLOT_BITS | slot); hole = (hole + 1) & index.mask)
        if (index.entries[hole] == 0)
            return;

    /* Move later entries back, so that no tombstone is left to lengthen searches. */
    for (uint32_t at = (hole + 1) & index.mask; index.entries[at]; at = (at + 1) & index.mask) {
        uint32_t home = index.entries[at] >> SLOT_BITS;
        if (((at - home) & index.mask) >= ((at - hole) & index.mask)) {
            index.entries[hole] = index.entries[at];
            hole = at;
        }
    }
    index.entries[hole] = 0;
}
