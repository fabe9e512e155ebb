/* What the security tests share. */
#pragma once

#include "lib/security/crypto.h"
#include "tests/support/check.h"

/* A cmocka group's state is its engine. */
static inline int create_engine(void **state)
{
    *state = crypto_create((const uint8_t[CRYPTO_SEED_LEN]){1});
    return *state == NULL;
}

static inline int destroy_engine(void **state)
{
    crypto_destroy(*state);
    return 0;
}

static inline void flip_bit(uint8_t *bytes, size_t bit)
{
    bytes[bit / 8] ^= 0x80 >> bit % 8;
}
