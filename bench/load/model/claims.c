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
    while (claims->slots[slot] && claims->slots[slot] != key)
        slot = (slot + 1) & claims->mask;
    return slot;
}

bool claims_take(struct claims *claims, uint64_t key)
{
    uint64_t *slot = &claims->slots[find(claims, key)];
    if (*slot)
        return false;
    *slot = key;
    return true;
}

void claims_drop(struct claims *claims, uint64_t key)
{
    size_t slot = find(claims, key);
    if (!claims->slots[slot])
        return;
    claims->slots[slot] = 0;
    /* The keys that follow may have been pushed past the new gap. */
    while (claims->slots[slot = (slot + 1) & claims->mask]) {
        uint64_t follower = claims->slots[slot];
        claims->slots[slot] = 0;
        claims->slots[find(claims, follower)] = follower;
    }
}
