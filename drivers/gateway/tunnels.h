/*
 * The gateway's tunnel endpoints, one record for each TEID. A UE's records form a list. The first
 * is its context: that TEID is also the S11 one, so a UE with one bearer needs one record.
 * Only the UE's worker writes them; the user plane takes copies with tunnels_read.
 */
#pragma once

#include "drivers/gateway/addresses.h"

/* A TEID is a generation that is never 0, then the record's index. */
#define TUNNEL_INDEX_BITS 24
#define MAX_TUNNELS (1U << TUNNEL_INDEX_BITS)

enum tunnel_kind {
    TUNNEL_FREE,
    TUNNEL_VACANT,  /* a context whose own bearer has gone, or is yet to come */
    TUNNEL_OFFERED, /* in a Create Bearer Request that awaits its answer */
    TUNNEL_BEARER,
    TUNNEL_FORWARDING,
};

struct tunnel {
    alignas(32) _Atomic uint32_t version; /* odd during a change that the user plane could see */
    uint32_t teid;
    imsi_t imsi;
    uint32_t context; /* the TEID of the list's first record */
    uint32_t next;    /* a TEID, or 0 */
    uint8_t kind;
    uint8_t ebi;
    uint8_t linked_ebi;           /* the PDN's default bearer */
    bool is_static;               /* its addresses may be reserved ones */
    uint32_t slots[FAMILY_COUNT]; /* the PDN's addresses; the default bearer holds them */
    struct fteid enb;             /* where packets go on to */
    struct bearer_qos qos;
    union {
        uint32_t ambr_kbps[2]; /* of a default bearer: up, down */
        uint32_t offer;        /* of an offered one: the TEID of the first in its request */
    };
    uint16_t filters; /* a bit for each packet filter identifier in use */

    bool is_advertised : 1;

    /* Of the context. */
    bool is_idle : 1;
    bool is_notified : 1;
    bool page_me : 1;
    struct ip_addr mme;
    uint32_t mme_teid;
};

_Static_assert(sizeof(struct tunnel) == 96, "a record lies in two cache lines");

struct tunnels {
    struct tunnel *records;
    uint32_t first_generation;
    alignas(CACHE_LINE) _Atomic uint32_t handed_out;
};

/* The records that one worker uses next. Start with zeros. */
struct tunnel_stock {
    uint32_t fresh;
    uint32_t fresh_end;
    uint32_t oldest_free; /* TEIDs; reusing the oldest keeps a stale TEID invalid for longest */
    uint32_t newest_free;
};

bool tunnels_allocate(struct tunnels *tunnels, const struct embedded_gateway_config *config);
void tunnels_free(struct tunnels *tunnels);

/* A record that is TUNNEL_FREE, with a new TEID. NULL when there are none left. */
struct tunnel *tunnels_take(struct tunnels *tunnels, struct tunnel_stock *stock);
void tunnels_release(struct tunnels *tunnels, struct tunnel_stock *stock, struct tunnel *tunnel);
/* For any thread. False unless the TEID is in use. */
bool tunnels_read(const struct tunnels *tunnels, uint32_t teid, struct tunnel *copy);

static inline struct tunnel *tunnels_at(const struct tunnels *tunnels, uint32_t teid)
{
    return &tunnels->records[teid % MAX_TUNNELS];
}

static inline void tunnel_prefetch(const struct tunnel *tunnel)
{
    prefetch(tunnel);
    prefetch(&tunnel->mme_teid);
}

/* These two surround a change, and pair with the loads in tunnels_read. */
static inline void tunnel_begin(struct tunnel *tunnel)
{
    atomic_store_explicit(&tunnel->version, tunnel->version + 1, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
}

static inline void tunnel_end(struct tunnel *tunnel)
{
    atomic_store_explicit(&tunnel->version, tunnel->version + 1, memory_order_release);
}

static inline bool tunnel_is_default(const struct tunnel *tunnel)
{
    return tunnel->kind == TUNNEL_BEARER && tunnel->ebi == tunnel->linked_ebi;
}
