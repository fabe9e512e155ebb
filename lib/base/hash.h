/* Hashes for tables and checksums. None of them resists an attacker. */
#pragma once

#include <nmmintrin.h>

#include "lib/base/bytes.h"

/* The SplitMix64 finaliser: every input bit reaches every output bit. */
static inline uint64_t mix64(uint64_t x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

/* CRC32c (RFC 9260 appendix A). Start with 0; pass the last result to go on. */
static inline uint32_t crc32c(uint32_t previous, const uint8_t *data, size_t len)
{
    uint64_t crc = ~previous;
    for (; len >= 8; data += 8, len -= 8) {
        uint64_t word;
        memcpy(&word, data, sizeof word);
        crc = _mm_crc32_u64(crc, word);
    }
    for (; len > 0; data++, len--)
        crc = _mm_crc32_u8((uint32_t)crc, *data);
    return ~(uint32_t)crc;
}
