/*
 * Writes aligned PER into a buffer that need not be cleared. Lack of room or a value out of range
 * sets `failed` and stops all output, so an encoder writes a whole value and checks once.
 */
#pragma once

#include "lib/aper/aper.h"

struct aper_writer {
    uint8_t *at; /* the first octet not yet begun */
    uint8_t *end;
    unsigned spare; /* unused bits of at[-1], all zero */
    bool failed;
};

APER_INLINE struct aper_writer aper_writer_of(uint8_t *buffer, size_t size)
{
    return (struct aper_writer){.at = buffer, .end = buffer + size};
}

APER_INLINE void aper_put_fail(struct aper_writer *w)
{
    w->end = w->at;
    w->spare = 0;
    w->failed = true;
}

/* 1 to 8 bits, at any position. `value` must fit them. */
APER_INLINE void aper_put_bits(struct aper_writer *w, unsigned value, unsigned count)
{
    uint8_t *at = w->at;
    unsigned spare = w->spare;
    if (count <= spare) {
        at[-1] |= (uint8_t)(value << (spare - count));
        w->spare = spare - count;
    } else if (at != w->end) {
        if (spare)
            at[-1] |= (uint8_t)(value >> (count - spare));
        at[0] = (uint8_t)(value << (spare + 8 - count));
        w->at = at + 1;
        w->spare = spare + 8 - count;
    } else {
        aper_put_fail(w);
    }
}

APER_INLINE bool aper_has_room(struct aper_writer *w, size_t len)
{
    if (__builtin_expect(len <= (size_t)(w->end - w->at), 1))
        return true;
    aper_put_fail(w);
    return false;
}

/* Aligned octets. */
APER_INLINE void aper_put_octets(struct aper_writer *w, const void *data, size_t len)
{
    uint8_t *at = w->at;
    if (len == 0 || !aper_has_room(w, len))
        return;
    memcpy(at, data, len);
    w->at = at + len;
    w->spare = 0;
}

/* The low 1 to 8 octets of `value`, aligned and big-endian. */
APER_INLINE void aper_put_number(struct aper_writer *w, uint64_t value, unsigned octets)
{
    uint8_t *at = w->at;
    if (!aper_has_room(w, octets))
        return;
#pragma GCC unroll 8
    for (unsigned i = 0; i < octets; i++)
        at[i] = (uint8_t)(value >> 8 * (octets - 1 - i));
    w->at = at + octets;
    w->spare = 0;
}

/* A bit or octet string of a fixed 1 to 64 bits. Only one of over 16 is aligned (16.9, 17.6). */
APER_INLINE void aper_put_fixed(struct aper_writer *w, uint64_t value, unsigned bits)
{
    if (bits < 64 && value >> bits) {
        aper_put_fail(w);
    } else if (bits <= 8) {
        aper_put_bits(w, (unsigned)value, bits);
    } else if (bits <= 16) {
        aper_put_bits(w, (unsigned)value >> 8, bits - 8);
        aper_put_bits(w, value & 0xff, 8);
    } else {
        aper_put_number(w, value >> bits % 8, bits / 8);
        if (bits % 8)
            aper_put_bits(w, value & ((1U << bits % 8) - 1), bits % 8);
    }
}

/* A constrained whole number (11.5.7): also a count, a root enumeration or a choice's index. */
APER_INLINE void aper_put_uint(struct aper_writer *w, uint64_t value, uint64_t min, uint64_t max)
{
    uint64_t largest = max - min;
    uint64_t offset = value - min;
    if (offset > largest) {
        aper_put_fail(w);
    } else if (largest > UINT16_MAX) {
        unsigned octets = aper_octet_width(offset);
        aper_put_bits(w, octets - 1, aper_bit_width(aper_octet_width(largest) - 1));
        aper_put_number(w, offset, octets);
    } else if (largest >= UINT8_MAX) {
        aper_put_number(w, offset, aper_octet_width(largest));
    } else if (largest > 0) {
        aper_put_bits(w, (unsigned)offset, aper_bit_width(largest));
    }
}

/* The index of an extensible enumeration or choice; additions count on from `root_count`. */
APER_INLINE void aper_put_index(struct aper_writer *w, unsigned index, unsigned root_count)
{
    aper_put_bits(w, index >= root_count, 1);
    if (index < root_count) {
        aper_put_uint(w, index, 0, root_count - 1);
    } else {
        aper_put_bits(w, 0, 1);
        aper_put_fixed(w, index - root_count, 6);
    }
}

/* Begins an open type, guessing that its length will take one octet. Returns its first octet. */
APER_INLINE uint8_t *aper_open(struct aper_writer *w)
{
    aper_put_number(w, 0, 1);
    return w->at;
}

/* Returns the new end of contents that were too long for the guess, or NULL if they do not fit. */
uint8_t *aper_widen_length(uint8_t *contents, size_t len, const uint8_t *end);

/* Ends an open type of under 64 KiB, fragmenting it if need be. */
APER_INLINE void aper_close(struct aper_writer *w, uint8_t *contents)
{
    size_t len = (size_t)(w->at - contents);
    w->spare = 0;
    if (w->failed)
        return;
    if (len < APER_SHORT_LIMIT) {
        contents[-1] = (uint8_t)len;
        return;
    }
    uint8_t *at = aper_widen_length(contents, len, w->end);
    if (at)
        w->at = at;
    else
        aper_put_fail(w);
}

/* An unbounded OCTET STRING, or an open type that is already encoded. */
APER_INLINE void aper_put_open(struct aper_writer *w, struct span bytes)
{
    if (bytes.len >= APER_SHORT_LIMIT && bytes.len < APER_BLOCK) {
        aper_put_number(w, APER_LONG_FORM << 8 | bytes.len, 2);
        aper_put_octets(w, bytes.data, bytes.len);
        return;
    }
    uint8_t *contents = aper_open(w);
    aper_put_octets(w, bytes.data, bytes.len);
    aper_close(w, contents);
}
