/*
 * Sequence numbers for the workers. A subscriber draws from a lease: a run of SEQ values that the
 * SQN file already counts as spent. A background thread renews leases, so no worker meets the disk.
 */
#pragma once

#include "drivers/hss/subscribers.h"

/* A restart skips at most this many; a USIM accepts a jump of 2^28 (TS 33.102 C.3). */
#define SQN_LEASE_LEN 1024
/* For each channel. */
#define SQN_RENEWALS_MAX 4096

struct sqn_leases;

/* An authentication that needs a sequence number. */
struct sqn_claim {
    uint64_t token;
    imsi_t imsi;
    size_t slot;
    uint64_t min_seq;
    struct plmn visited_plmn;
};

enum sqn_result {
    SQN_TAKEN,
    SQN_WAITING,     /* the claim will come back from sqn_leases_resume */
    SQN_UNAVAILABLE, /* too many claims wait, or the subscriber has no numbers left */
};

/* Gives every subscriber a lease, and starts the thread. */
struct sqn_leases *sqn_leases_open(const char *path, const struct subscribers *subscribers,
                                   unsigned channels, struct error *error);
void sqn_leases_close(struct sqn_leases *leases);

/* For the channel's worker. None of these blocks. */
void sqn_leases_prefetch(const struct sqn_leases *leases, size_t slot);
enum sqn_result sqn_leases_take(struct sqn_leases *leases, unsigned channel,
                                const struct sqn_claim *claim, uint64_t *sqn);
/* Gives the next claim whose wait is over, if any. If `renewed`, take again. */
bool sqn_leases_resume(struct sqn_leases *leases, unsigned channel, struct sqn_claim *claim,
                       bool *renewed);

void sqn_leases_counters(const struct sqn_leases *leases, counter_visitor *visit, void *context);
