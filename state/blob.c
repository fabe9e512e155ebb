#include "state/blob.h"

#include "state/tables.h"

bool blob_store(struct tables *tables, unsigned shard, struct blob *blob, struct span bytes)
{
    blob_free(tables, blob);
    handle_t *link = &blob->first;
    while (blob->len < bytes.len) {
        struct block *block = table_new(tables, TABLE_BLOCKS, shard);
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

struct span blob_load(struct tables *tables, const struct blob *blob, void *out)
{
    handle_t next = blob->first;
    for (size_t at = 0; at < blob->len; at += sizeof((struct block *)0)->bytes) {
        const struct block *block = table_get(tables, TABLE_BLOCKS, next);
        memcpy((uint8_t *)out + at, block->bytes, min_size(blob->len - at, sizeof block->bytes));
        next = block->next;
    }
    return (struct span){out, blob->len};
}

void blob_free(struct tables *tables, struct blob *blob)
{
    for (handle_t next = blob->first; next;) {
        struct block *block = table_get(tables, TABLE_BLOCKS, next);
        table_free(tables, TABLE_BLOCKS, &block->pooled);
        next = block->next;
    }
    *blob = (struct blob){0};
}
