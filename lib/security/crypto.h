/* One thread's cryptographic engine, and its random stream. */
#pragma once

#include "lib/base/bytes.h"

#define KEY128_LEN 16
#define KEY256_LEN 32
#define CRYPTO_SEED_LEN 32

/* Scratch state for every call in this folder. One thread uses it at a time. */
struct crypto;

/*
 * Allocates, so call it at start-up. The seed must be secret and new for each engine, except in a
 * simulation: one seed always gives one stream. NULL without memory, or on a CPU without AES-NI.
 */
struct crypto *crypto_create(const uint8_t seed[CRYPTO_SEED_LEN]);
/* Wipes the engine. Accepts NULL. */
void crypto_destroy(struct crypto *crypto);

/* The next bytes of the stream, fit for keys and challenges. */
void crypto_random(struct crypto *crypto, void *out, size_t len);
uint32_t crypto_random32(struct crypto *crypto);

/* For MACs and RES: the time taken does not depend on where the two differ. */
bool crypto_equal(const void *a, const void *b, size_t len);
