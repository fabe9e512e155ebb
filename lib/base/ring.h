/*
 * A ring of variable-length records with one producer and one consumer. A record is contiguous,
 * so it is decoded where it lies; rte_ring has only elements of one size.
 */
#pragma once

#include <stdlib.h>

#include "lib/base/bytes.h"

/* Every record takes this much more than its length, and is padded to a multiple of it. */
#define RING_OVERHEAD 8
#define RING_WRAP UINT32_MAX
/* An empty ring goes back to its start after this much, so that a large one stays in the cache. */
#define RING_REWIND_AFTER (16 << 10)

struct ring {
    _Alignas(CACHE_LINE) size_t size; /* a power of two */

    _Alignas(CACHE_LINE) uint64_t write; /* the producer's */
    uint64_t rewound_to;
    _Alignas(CACHE_LINE) uint64_t published;
    uint64_t rewound_from;

    _Alignas(CACHE_LINE) uint64_t read; /* the consumer's */
    uint64_t seen_published;
    _Alignas(CACHE_LINE) uint64_t released;

    _Alignas(CACHE_LINE) uint8_t data[];
};

static inline size_t ring_footprint(size_t size)
{
    return sizeof(struct ring) + size;
}

/* `memory` is aligned to a cache line, and ring_footprint(size) long. */
static inline struct ring *ring_init(void *memory, size_t size)
{
    struct ring *ring = memset(memory, 0, sizeof *ring);
    ring->size = size;
    ring->rewound_from = UINT64_MAX;
    return ring;
}

/* On the heap, for free(). NULL without memory. */
static inline struct ring *ring_create(size_t size)
{
    void *memory = aligned_alloc(CACHE_LINE, ring_footprint(size));
    return memory ? ring_init(memory, size) : NULL;
}

/* Free bytes. A record of n bytes can need 2n, when it does not fit before the ring's end. */
static inline size_t ring_room(const struct ring *ring)
{
    /* Pairs with ring_release: the consumer has finished with what it released. */
    uint64_t released = __atomic_load_n(&ring->released, __ATOMIC_ACQUIRE);
    return ring->size - (size_t)(ring->write - max_size(released, ring->rewound_to));
}

static inline uint32_t *ring_length_at(struct ring *ring, uint64_t position)
{
    return (uint32_t *)&ring->data[position & (ring->size - 1)];
}

/* Space for a record of up to `len` bytes, aligned to 8, or NULL. ring_commit makes it a record. */
static inline void *ring_reserve(struct ring *ring, size_t len)
{
    if ((ring->write & (ring->size - 1)) > RING_REWIND_AFTER && ring_room(ring) == ring->size) {
        /* The consumer reads this only once more has been published. */
        __atomic_store_n(&ring->rewound_from, ring->write, __ATOMIC_RELAXED);
        ring->write = ring->rewound_to = align_up(ring->write, ring->size);
    }
    size_t need = RING_OVERHEAD + align_up(len, RING_OVERHEAD);
    size_t to_end = ring->size - (ring->write & (ring->size - 1));
    size_t skip = need > to_end ? to_end : 0;
    if (ring_room(ring) < skip + need)
        return NULL;
    if (skip) {
        *ring_length_at(ring, ring->write) = RING_WRAP;
        ring->write += skip;
    }
    return (uint8_t *)ring_length_at(ring, ring->write) + RING_OVERHEAD;
}

static inline void ring_commit(struct ring *ring, size_t len)
{
    *ring_length_at(ring, ring->write) = (uint32_t)len;
    ring->write += RING_OVERHEAD + align_up(len, RING_OVERHEAD);
}

/* Adds a record made of a fixed header and a body. False when the ring is full. */
static inline bool ring_push(struct ring *ring, const void *header, size_t len, struct span body)
{
    uint8_t *record = ring_reserve(ring, len + body.len);
    if (!record)
        return false;
    memcpy(record, header, len);
    if (body.len > 0)
        memcpy(record + len, body.data, body.len);
    ring_commit(ring, len + body.len);
    return true;
}

/* Shows the consumer a whole burst at once. Returns whether there was anything new. */
static inline bool ring_publish(struct ring *ring)
{
    if (__atomic_load_n(&ring->published, __ATOMIC_RELAXED) == ring->write)
        return false;
    __atomic_store_n(&ring->published, ring->write, __ATOMIC_RELEASE);
    return true;
}

/* The oldest record, or NULL. It stays valid until ring_release. */
static inline void *ring_peek(struct ring *ring, size_t *len)
{
    for (;;) {
        if (ring->read == ring->seen_published) {
            /* Pairs with ring_publish: the records' bytes are there. */
            ring->seen_published = __atomic_load_n(&ring->published, __ATOMIC_ACQUIRE);
            if (ring->read == ring->seen_published)
                return NULL;
            if (ring->read == __atomic_load_n(&ring->rewound_from, __ATOMIC_RELAXED)) {
                ring->read = align_up(ring->read, ring->size);
                continue;
            }
        }
        uint32_t *length = ring_length_at(ring, ring->read);
        if (*length != RING_WRAP) {
            *len = *length;
            return (uint8_t *)length + RING_OVERHEAD;
        }
        ring->read += ring->size - (ring->read & (ring->size - 1));
    }
}

/* Takes the oldest record, or returns NULL. It stays valid until ring_release. */
static inline void *ring_pop(struct ring *ring, size_t *len)
{
    void *record = ring_peek(ring, len);
    if (record)
        ring->read += RING_OVERHEAD + align_up(*len, RING_OVERHEAD);
    return record;
}

/* Lists up to `max` of the oldest records without taking them, and returns how many. */
static inline unsigned ring_peek_burst(struct ring *ring, const void **records, unsigned max)
{
    size_t len;
    if (!ring_peek(ring, &len))
        return 0;
    uint64_t first = ring->read;
    unsigned count = 0;
    while (count < max && ring->read != ring->seen_published &&
           (records[count] = ring_pop(ring, &len)))
        count++;
    ring->read = first;
    return count;
}

/* Gives the producer back the space of every record taken. */
static inline void ring_release(struct ring *ring)
{
    if (__atomic_load_n(&ring->released, __ATOMIC_RELAXED) != ring->read)
        __atomic_store_n(&ring->released, ring->read, __ATOMIC_RELEASE);
}

/* Published bytes that are not yet released. Any thread may ask. */
static inline size_t ring_backlog(const struct ring *ring)
{
    uint64_t released = __atomic_load_n(&ring->released, __ATOMIC_ACQUIRE);
    uint64_t published = __atomic_load_n(&ring->published, __ATOMIC_ACQUIRE);
    if (released != published && released == __atomic_load_n(&ring->rewound_from, __ATOMIC_RELAXED))
        released = min_size(align_up(released, ring->size), published);
    return (size_t)(published - released);
}
