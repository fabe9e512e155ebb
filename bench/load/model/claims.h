/* A set of identities in use, which finds any that the network gives to two phones at once. */
#pragma once

#include "lib/base/identity.h"

struct claim {
    uint64_t key; /* 0 in a free slot */
    imsi_t owner;
};

struct claims {
    struct claim *slots; /* open addressing */
    size_t mask;
};

/* Room for `capacity` keys at once. False without memory. */
bool claims_init(struct claims *claims, size_t capacity);
void claims_free(struct claims *claims);

/* False if someone has the key already. No key is 0. */
bool claims_take(struct claims *claims, uint64_t key, imsi_t owner);
void claims_drop(struct claims *claims, uint64_t key);
/* 0 if nobody has the key. */
imsi_t claims_owner(const struct claims *claims, uint64_t key);
