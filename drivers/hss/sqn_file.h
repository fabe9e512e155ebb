/*
 * The durable record of which sequence numbers are spent; docs/subscribers.md has the format.
 * It holds ceilings: any SEQ below a subscriber's ceiling may have been used, by any process.
 * These calls block, and one thread uses a file at a time.
 */
#pragma once

#include "lib/base/error.h"
#include "lib/base/identity.h"

/* SQN = SEQ || IND (TS 33.102 C.1.1 and C.3). */
#define SQN_IND_BITS 5
#define SEQ_LIMIT (UINT64_C(1) << (48 - SQN_IND_BITS))

/* Stands for an IMSI in the ceiling that covers all subscribers, present and future. */
#define EVERY_IMSI ((imsi_t)0)

static inline uint64_t seq_after(uint64_t sqn)
{
    return (sqn >> SQN_IND_BITS) + 1;
}

struct sqn_file;

/* Does no I/O. NULL without memory. */
struct sqn_file *sqn_file_create(const char *path);
void sqn_file_destroy(struct sqn_file *file);

/* Locks out other processes and learns what they have spent. On success, commit must follow. */
bool sqn_file_begin(struct sqn_file *file, struct error *error);
/* As of sqn_file_begin. */
uint64_t sqn_file_ceiling(const struct sqn_file *file, imsi_t imsi);
/* Steps through the IMSIs with a ceiling of their own. Start with *cursor 0; 0 ends the list. */
imsi_t sqn_file_next_imsi(const struct sqn_file *file, size_t *cursor);
void sqn_file_raise(struct sqn_file *file, imsi_t imsi, uint64_t ceiling);
/* Unlocks. True once the raised ceilings would survive a power cut. */
bool sqn_file_commit(struct sqn_file *file, struct error *error);
