#include "state/blob.h"

#include "state/tables.h"

static struct block *block_get(struct tables *tables, handle_t handle)
{
    return pool_get(&tables->blocks, &tables->shards[shard_of(handle)].blocks, handle);
}

bool blob_store(struct tables *tables, unsigned shard, struct blob *blob, struct span bytes)
{
    blob_free(tables, blob);
    handle_t *link = &blob->first;
    while (blob->len < bytes.len) {
        struct block *block = pool_take(&tables->blocks, &tables->shards[shard].blocks, shard);
        if (!block) {
            blob_free(tables, blob);
            return false;
        }
        size_t len = min_size(bytes.len - blob->len, sizeof block->bytes);
        memcpy(block->bytes, bytes.data + blob->len, len);
        blob->len += (uint32_t)len;
        *link = block->pooled.handle;
        link = &block->next;
    }
    return true;
}

struct span blob_load(struct tables *tables, const struct blob *blob, uint8_t *out)
{
    handle_t next = blob->first;
    for (size_t at = 0; at < blob->len; at += sizeof((struct block *)0)->bytes) {
        const struct block *block = block_get(tables, next);
        memcpy(out + at, block->bytes, min_size(blob->len - at, sizeof block->bytes));
        next = block->next;
    }
    return (struct span){out, blob->len};
}

void blob_free(struct tables *tables, struct blob *blob)
{
    for (handle_t next = blob->first; next;) {
        struct block *block = block_get(tables, next);
        pool_give(&tables->shards[shard_of(next)].blocks, &block->pooled);
        next = block->next;
    }
    *blob = (struct blob){0};
}
