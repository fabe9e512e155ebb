/* What reading and writing aligned PER (ITU-T X.691) have in common. */
#pragma once

#include "lib/base/bytes.h"

/* Bounds are constants at nearly every call, and inlining folds them down to one case. */
#define APER_INLINE static inline __attribute__((always_inline))

/* A length takes one octet below 128, two below 16K, and otherwise counts 16K blocks (11.9.3). */
#define APER_SHORT_LIMIT 128
#define APER_BLOCK 16384
#define APER_MAX_BLOCKS 4
#define APER_LONG_FORM 0x80
#define APER_FRAGMENT_FORM 0xc0

/* The additions to an enumeration or choice that we can write: those with a six-bit index. */
#define APER_MAX_ADDITIONS 64U

/* The bits that hold `value`, which is not 0. */
APER_INLINE unsigned aper_bit_width(uint64_t value)
{
    return 64 - (unsigned)__builtin_clzll(value);
}

APER_INLINE unsigned aper_octet_width(uint64_t value)
{
    return (aper_bit_width(value | 1) + 7) / 8;
}
