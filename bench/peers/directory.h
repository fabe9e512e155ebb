/* The S11 TEID that each IMSI was last given. Start with zeros. */
#pragma once

#include "lib/base/identity.h"

/* Any more IMSIs are served, but not listed. */
#define DIRECTORY_MAX_IMSIS (1U << 24)

struct directory {
    struct directory_entry *entries; /* open addressing, at most half full */
    size_t size;
    size_t count;
};

/* 0 for an IMSI that is not listed. The session may have ended since. */
uint32_t directory_find(const struct directory *directory, imsi_t imsi);
void directory_put(struct directory *directory, imsi_t imsi, uint32_t teid);
void directory_clear(struct directory *directory);
