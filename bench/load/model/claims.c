#include "bench/load/model/claims.h"

#include <stdlib.h>

#include "bench/load/model/table.h"
#include "lib/base/hash.h"

bool claims_init(struct claims *claims, size_t capacity)
{
    size_t slots = 2;
    while (slots < 2 * capacity)
        slots *= 2;
    *claims =
        (struct claims){.slots = table_alloc(slots, sizeof *claims->slots), .mask = slots - 1};
    return claims->slots != NULL;
}

void claims_free(struct claims *claims)
{
    free(claims->slots);
    claims->slots = NULL;
}

/* The key's slot, or the free one where it belongs. */
static size_t find(const struct claims *claims, uint64_t key)
{
    size_t slot = mix64(key) & claims->mask;
    while (claims->slots[slot].key && claims->slots[slot].key != key)
        slot = (slot + 1) & claims->mask;
    return slot;
}

bool claims_take(struct claims *claims, uint64_t key, imsi_t owner)
{
    struct claim *slot = &claims->slots[find(claims, key)];
    if (slot->key)
        return false;
    *slot = (struct claim){key, owner};
    return true;
}

void claims_drop(struct claims *claims, uint64_t key)
{
    size_t slot = find(claims, key);
    if (!claims->slots[slot].key)
        return;
    claims->slots[slot] = (struct claim){0};
    /* The keys that follow may have been pushed past the new gap. */
    while (claims->slots[slot = (slot + 1) & claims->mask].key) {
        struct claim follower = claims->slots[slot];
        claims->slots[slot] = (struct claim){0};
        claims->slots[find(claims, follower.key)] = follower;
    }
}

imsi_t claims_owner(const struct claims *claims, uint64_t key)
{
    return claims->slots[find(claims, key)].owner;
}
