/*
 * The DATA chunks that an association has received and not delivered: out of order, part of a
 * message, or refused. Each lies in a chain of cells, found through a slot for its TSN.
 */
#pragma once

#include "lib/sctp/endpoint.h"

/* TSNs from first_held on that can be told apart. */
#define STORE_SLOTS 16384
#define SLOT_EMPTY 0
#define SLOT_DONE UINT16_MAX /* received, and nothing is left to deliver */

struct cell {
    uint16_t next;
    uint8_t bytes[62];
};

struct store {
    uint16_t slots[STORE_SLOTS];
    struct cell cells[];
};

static inline struct store *store_of(const struct sctp *sctp, const struct association *a)
{
    return (struct store *)(buffers_of(sctp, a) + sctp->ring_size);
}

static inline uint16_t *store_slot(struct store *store, uint32_t tsn)
{
    return &store->slots[tsn % STORE_SLOTS];
}

/* Of a slot that holds a chunk. */
static inline struct data_header store_header(const struct store *store, uint16_t slot)
{
    return read_data_header(store->cells[slot].bytes);
}

size_t sctp_store_size(const struct sctp_config *config);
uint32_t sctp_store_window(const struct sctp *sctp, const struct receiver *rx);
/* Only the next chunk in sequence may use the reserve, so that a full store can always drain. */
bool sctp_store_fits(const struct sctp *sctp, const struct receiver *rx, struct span chunk,
                     bool use_reserve);
void sctp_store_put(struct store *store, struct receiver *rx, uint32_t tsn, struct span chunk);
/* Returns the payload's length. */
size_t sctp_store_copy(struct store *store, uint32_t tsn, uint8_t *payload);
/* Frees a chunk's cells, and leaves its slot as SLOT_DONE. */
void sctp_store_release(struct store *store, struct receiver *rx, uint32_t tsn);
/* Readies the store for another association, and returns how many chunks were in it. */
unsigned sctp_store_clear(struct store *store, const struct receiver *rx);
