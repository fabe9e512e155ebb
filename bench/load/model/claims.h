/* A set of identities in use, which finds any that the network gives to two phones at once. */
#pragma once

#include "lib/base/bytes.h"

struct claims {
    uint64_t *slots; /* open addressing; 0 is a free slot */
    size_t mask;
};

/* Room for `capacity` keys at once. False without memory. */
bool claims_init(struct claims *claims, size_t capacity);
void claims_free(struct claims *claims);

/* False if someone has the key already. No key is 0. */
bool claims_take(struct claims *claims, uint64_t key);
void claims_drop(struct claims *claims, uint64_t key);
