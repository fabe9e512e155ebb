/*
 * The workers' half of checkpointing: which UEs changed, and their records as a stream of
 * operations on a ring. A change that does not fit on the ring stays marked in the tables, so a
 * slow store costs no memory, and gets only each UE's newest version.
 */
#pragma once

#include "lib/base/ring.h"
#include "state/tables.h"

enum store_operation_kind {
    STORE_PUT, /* a record follows */
    STORE_DELETE,
    /* A rewrite replaces a whole shard, at its end and all at once. */
    STORE_REWRITE_BEGIN,
    STORE_REWRITE_PUT, /* a record follows */
    STORE_REWRITE_END,
};

struct store_operation {
    imsi_t imsi;
    uint32_t epoch;
    uint16_t shard;
    uint8_t kind;
};

/*
 * The store's epoch changes whenever it may have missed something, and every shard is then
 * rewritten. A new table is whole as of the first epoch.
 */
#define STORE_FIRST_EPOCH 0

void changes_note_removal(struct tables *tables, const struct ue *ue);
/* Makes changes_pending true, so that the shard notices a new epoch. */
void changes_touch(struct tables *tables, unsigned shard);

static inline bool changes_pending(const struct tables *tables, unsigned shard)
{
    return tables->changed[shard];
}

/* Starts loading the first UE that changes_flush would write. */
void changes_prefetch(const struct tables *tables, unsigned shard);
/* Writes the shard's changes, as far as the ring has room and `*budget` lasts. True if all went. */
bool changes_flush(struct tables *tables, unsigned shard, uint32_t epoch, struct ring *ring,
                   unsigned *budget);
