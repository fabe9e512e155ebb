/*
 * Reads aligned PER. A fault is sticky: it sets `failed` and every later read gives zeros, so a
 * decoder reads a whole value and checks once.
 */
#pragma once

#include "lib/aper/aper.h"

struct aper_reader {
    const uint8_t *at; /* the first octet not yet begun */
    const uint8_t *end;
    unsigned spare; /* unread bits of at[-1] */
    bool failed;
    bool writable; /* the bytes are ours, so fragments may be joined where they lie */
};

APER_INLINE struct aper_reader aper_reader_of(struct span bytes)
{
    return (struct aper_reader){.at = bytes.data, .end = bytes.data + bytes.len};
}

APER_INLINE size_t aper_remaining(const struct aper_reader *r)
{
    return (size_t)(r->end - r->at);
}

APER_INLINE void aper_get_fail(struct aper_reader *r)
{
    r->at = r->end;
    r->spare = 0;
    r->failed = true;
}

/* 1 to 8 bits, at any position. */
APER_INLINE unsigned aper_get_bits(struct aper_reader *r, unsigned count)
{
    unsigned window;
    if (count <= r->spare) {
        window = r->at[-1];
    } else if (r->at != r->end) {
        window = (r->spare ? (unsigned)r->at[-1] << 8 : 0) | r->at[0];
        r->at++;
        r->spare += 8;
    } else {
        aper_get_fail(r);
        return 0;
    }
    r->spare -= count;
    return window >> r->spare & ((1U << count) - 1);
}

/* Aligned octets, where they lie. Empty after a fault. */
APER_INLINE struct span aper_get_octets(struct aper_reader *r, size_t len)
{
    if (__builtin_expect(len > aper_remaining(r), 0)) {
        aper_get_fail(r);
        return (struct span){r->at, 0};
    }
    r->spare = 0;
    r->at += len;
    return (struct span){r->at - len, len};
}

/* Up to 8 aligned octets, as a big-endian number. */
APER_INLINE uint64_t aper_get_number(struct aper_reader *r, unsigned octets)
{
    struct span bytes = aper_get_octets(r, octets);
    if (bytes.len != octets)
        return 0;
    uint64_t value = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < octets; i++)
        value = value << 8 | bytes.data[i];
    return value;
}

/* A bit or octet string of a fixed 1 to 64 bits. Only one of over 16 is aligned (16.9, 17.6). */
APER_INLINE uint64_t aper_get_fixed(struct aper_reader *r, unsigned bits)
{
    if (bits <= 8)
        return aper_get_bits(r, bits);
    if (bits <= 16) {
        unsigned high = aper_get_bits(r, bits - 8);
        return high << 8 | aper_get_bits(r, 8);
    }
    uint64_t value = aper_get_number(r, bits / 8);
    return bits % 8 ? value << bits % 8 | aper_get_bits(r, bits % 8) : value;
}

/* A constrained whole number (11.5.7): also a count, a root enumeration or a choice's index. */
APER_INLINE uint64_t aper_get_uint(struct aper_reader *r, uint64_t min, uint64_t max)
{
    uint64_t largest = max - min;
    uint64_t offset = 0;
    if (largest > UINT16_MAX) {
        unsigned octets = aper_get_bits(r, aper_bit_width(aper_octet_width(largest) - 1)) + 1;
        if (octets > aper_octet_width(largest))
            aper_get_fail(r);
        struct span bytes = aper_get_octets(r, octets);
        for (size_t i = 0; i < bytes.len; i++)
            offset = offset << 8 | bytes.data[i];
    } else if (largest >= UINT8_MAX) {
        offset = aper_get_number(r, aper_octet_width(largest));
    } else if (largest > 0) {
        offset = aper_get_bits(r, aper_bit_width(largest));
    }
    if (offset > largest) {
        aper_get_fail(r);
        return min;
    }
    return min + offset;
}

/* A length with no upper bound (11.9.3.6, 11.9.3.7). A fragment's is a fault here. */
APER_INLINE size_t aper_get_length(struct aper_reader *r)
{
    size_t first = aper_get_number(r, 1);
    if (first < APER_LONG_FORM)
        return first;
    if (first >= APER_FRAGMENT_FORM) {
        aper_get_fail(r);
        return 0;
    }
    return (first - APER_LONG_FORM) << 8 | aper_get_number(r, 1);
}

APER_INLINE bool aper_at_fragment(const struct aper_reader *r)
{
    return r->at != r->end && r->at[0] >= APER_FRAGMENT_FORM;
}

struct span aper_join_fragments(struct aper_reader *r);

/* An open type or an unbounded OCTET STRING. A fragmented one needs a writable reader. */
APER_INLINE struct span aper_get_open(struct aper_reader *r)
{
    if (__builtin_expect(aper_at_fragment(r), 0)) {
        /* Through a copy, so that the caller's reader can live in registers. */
        struct aper_reader copy = *r;
        struct span joined = aper_join_fragments(&copy);
        *r = copy;
        return joined;
    }
    return aper_get_octets(r, aper_get_length(r));
}

/* A normally small number (11.6), held to UINT16_MAX. */
unsigned aper_get_small(struct aper_reader *r);

/* The index of an extensible enumeration or choice; additions count on from `root_count`. */
APER_INLINE unsigned aper_get_index(struct aper_reader *r, unsigned root_count)
{
    if (aper_get_bits(r, 1))
        return root_count + aper_get_small(r);
    return (unsigned)aper_get_uint(r, 0, root_count - 1);
}

/* Steps over the extension additions at the end of a SEQUENCE (19.7 to 19.9). */
void aper_skip_additions(struct aper_reader *r);
