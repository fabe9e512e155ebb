/* Who the subscribers are: the file's rows and the configured ranges. Read-only once loaded. */
#pragma once

#include "drivers/hss/embedded_hss.h"
#include "lib/base/hash.h"
#include "lib/security/aka.h"

/* A row of the file, or what the members of a range share. 64 bytes. */
struct subscriber {
    imsi_t imsi;
    uint64_t first_seq; /* the first that is above the row's SQN */
    struct aka_credentials credentials;
    uint8_t static_ipv4[4];
    uint32_t line;
    uint16_t amf;
    uint8_t qci;
};

struct subscriber_block {
    struct subscriber first;
    uint32_t count;
    size_t first_slot;
};

/* Each subscriber has a slot, a dense number for arrays of state. The rows come first. */
struct subscribers {
    struct subscriber *rows;
    size_t row_count;
    uint32_t *buckets; /* a row's slot + 1, or 0; open addressing, at most half full */
    size_t bucket_mask;
    struct subscriber_block ranges[HSS_MAX_RANGES];
    unsigned range_count;
    size_t slot_count;
    uint64_t count; /* an IMSI in both the file and a range counts once */
};

/* `crypto` derives OPc from OP. Call subscribers_free whatever the result. */
bool subscribers_load(struct subscribers *subscribers, const struct embedded_hss_config *config,
                      struct crypto *crypto, struct error *error);
void subscribers_free(struct subscribers *subscribers);

/* NULL for an unknown IMSI. A row wins over a range. */
const struct subscriber *subscribers_find(const struct subscribers *subscribers, imsi_t imsi,
                                          size_t *slot);

/* Where a search starts, for prefetching. */
static inline uint32_t *subscribers_bucket(const struct subscribers *subscribers, imsi_t imsi)
{
    return &subscribers->buckets[mix64(imsi) & subscribers->bucket_mask];
}
