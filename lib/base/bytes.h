/* Borrowed byte ranges, and big-endian loads and stores at any alignment. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define CACHE_LINE 64

/* Bytes that someone else owns. `data` is NULL when the field is absent. */
struct span {
    const uint8_t *data;
    size_t len;
};

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* `unit` is a power of two. */
static inline size_t align_up(size_t value, size_t unit)
{
    return (value + unit - 1) & ~(unit - 1);
}

/* Not the builtin: gcc takes a function of nothing but those to have no effect, and drops it. */
static inline void prefetch(const void *address)
{
    __asm__ volatile("prefetcht0 (%0)" : : "r"(address));
}

static inline uint16_t load_be16(const uint8_t *p)
{
    return (uint16_t)(p[0] << 8 | p[1]);
}

static inline uint32_t load_be24(const uint8_t *p)
{
    return (uint32_t)p[0] << 16 | load_be16(p + 1);
}

static inline uint32_t load_be32(const uint8_t *p)
{
    uint32_t value;
    memcpy(&value, p, sizeof value);
    return __builtin_bswap32(value);
}

static inline uint64_t load_be48(const uint8_t *p)
{
    return (uint64_t)load_be16(p) << 32 | load_be32(p + 2);
}

static inline uint64_t load_be64(const uint8_t *p)
{
    return (uint64_t)load_be32(p) << 32 | load_be32(p + 4);
}

static inline void store_be16(uint8_t *p, uint16_t value)
{
    value = __builtin_bswap16(value);
    memcpy(p, &value, sizeof value);
}

static inline void store_be24(uint8_t *p, uint32_t value)
{
    p[0] = (uint8_t)(value >> 16);
    store_be16(p + 1, (uint16_t)value);
}

static inline void store_be32(uint8_t *p, uint32_t value)
{
    value = __builtin_bswap32(value);
    memcpy(p, &value, sizeof value);
}

static inline void store_be48(uint8_t *p, uint64_t value)
{
    store_be16(p, (uint16_t)(value >> 32));
    store_be32(p + 2, (uint32_t)value);
}

static inline void store_be64(uint8_t *p, uint64_t value)
{
    value = __builtin_bswap64(value);
    memcpy(p, &value, sizeof value);
}
