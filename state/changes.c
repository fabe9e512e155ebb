#include "state/changes.h"

#include "state/record.h"

void changes_touch(struct tables *tables, unsigned shard)
{
    tables->changed[shard] = true;
}

static void set_dirty(struct tables *tables, handle_t handle, bool dirty)
{
    uint64_t *word = &dirty_bits(tables, shard_of(handle))[slot_of(handle) / 64];
    uint64_t bit = UINT64_C(1) << slot_of(handle) % 64;
    if (((*word & bit) != 0) == dirty)
        return;
    *word ^= bit;
    uint64_t *count = &tables->shards[shard_of(handle)].changes.dirty_count;
    counter_set(count, dirty ? *count + 1 : *count - 1);
}

void ue_changed(struct tables *tables, struct ue *ue)
{
    if (!ue->registered)
        return;
    set_dirty(tables, ue->pooled.handle, true);
    changes_touch(tables, shard_of(ue->pooled.handle));
}

void changes_note_removal(struct tables *tables, const struct ue *ue)
{
    set_dirty(tables, ue->pooled.handle, false);
    if (!ue->registered)
        return;
    unsigned shard = shard_of(ue->pooled.handle);
    struct shard_changes *changes = &tables->shards[shard].changes;
    if (changes->tombstone_count < MAX_TOMBSTONES)
        changes->tombstones[changes->tombstone_count++] = ue->imsi;
    else
        changes->overflowed = true;
    changes_touch(tables, shard);
}

struct flush {
    struct tables *tables;
    struct shard_changes *changes;
    struct ring *ring;
    unsigned *budget;
    unsigned shard;
    uint32_t epoch;
};

/* `ue` is given for the kinds that carry a record. */
static bool emit(const struct flush *flush, enum store_operation_kind kind, imsi_t imsi,
                 struct ue *ue)
{
    if (*flush->budget == 0)
        return false;
    struct store_operation *operation =
        ring_reserve(flush->ring, sizeof *operation + RECORD_MAX_SIZE);
    if (!operation)
        return false;
    --*flush->budget;
    *operation = (struct store_operation){imsi, flush->epoch, (uint16_t)flush->shard, kind};
    size_t len = ue ? record_encode(flush->tables, ue, (uint8_t *)(operation + 1)) : 0;
    ring_commit(flush->ring, sizeof *operation + len);
    return true;
}

/* What changes behind the cursor stays marked, and follows the rewrite's end. */
static bool rewrite(const struct flush *flush)
{
    struct tables *tables = flush->tables;
    struct shard_changes *changes = flush->changes;
    const struct pool_shard *ues = &tables->shards[flush->shard].pools[TABLE_UES];
    for (; changes->cursor < ues->high_water; changes->cursor++) {
        struct ue *ue = pool_at(&tables->pools[TABLE_UES], ues, flush->shard, changes->cursor);
        if (!ue || !ue->registered)
            continue;
        if (!emit(flush, STORE_REWRITE_PUT, ue->imsi, ue))
            return false;
        /* A removal that waits may be of this same IMSI, and must be followed by its record. */
        if (changes->tombstone_count == 0)
            set_dirty(tables, ue->pooled.handle, false);
    }
    changes->rewriting = !emit(flush, STORE_REWRITE_END, 0, NULL);
    return !changes->rewriting;
}

static bool put_dirty(const struct flush *flush)
{
    struct tables *tables = flush->tables;
    const uint64_t *bits = dirty_bits(tables, flush->shard);
    for (unsigned word = 0; flush->changes->dirty_count > 0; word++) {
        while (bits[word]) {
            unsigned slot = word * 64 + (unsigned)__builtin_ctzll(bits[word]);
            struct ue *ue = (struct ue *)pool_slot(&tables->pools[TABLE_UES], flush->shard, slot);
            if (!emit(flush, STORE_PUT, ue->imsi, ue))
                return false;
            set_dirty(tables, ue->pooled.handle, false);
        }
    }
    return true;
}

void changes_prefetch(const struct tables *tables, unsigned shard)
{
    if (!changes_pending(tables, shard) || tables->shards[shard].changes.dirty_count == 0)
        return;
    const uint64_t *bits = dirty_bits(tables, shard);
    unsigned word = 0;
    while (!bits[word])
        word++;
    unsigned slot = word * 64 + (unsigned)__builtin_ctzll(bits[word]);
    prefetch_record(tables, TABLE_UES, slot << SHARD_BITS | shard, sizeof(struct ue));
}

bool changes_flush(struct tables *tables, unsigned shard, uint32_t epoch, struct ring *ring,
                   unsigned *budget)
{
    struct shard_changes *changes = &tables->shards[shard].changes;
    struct flush flush = {tables, changes, ring, budget, shard, epoch};
    /* An overflow during a rewrite waits for its end, so that every rewrite gets there. */
    if (changes->epoch != epoch || (changes->overflowed && !changes->rewriting)) {
        if (!emit(&flush, STORE_REWRITE_BEGIN, 0, NULL))
            return false;
        changes->epoch = epoch;
        changes->cursor = 0;
        changes->rewriting = true;
        changes->overflowed = false;
        changes->tombstone_count = 0;
    }
    if (changes->rewriting && (!rewrite(&flush) || changes->overflowed))
        return false;
    /* Removals go first: an IMSI that is both removed and dirty has attached again. */
    for (; changes->tombstone_count > 0; changes->tombstone_count--)
        if (!emit(&flush, STORE_DELETE, changes->tombstones[changes->tombstone_count - 1], NULL))
            return false;
    if (!put_dirty(&flush))
        return false;
    tables->changed[shard] = false;
    return true;
}
