/* A blob is a chain of these. */
#pragma once

#include "lib/base/shard.h"

struct block {
    struct pooled pooled;
    handle_t next;
    uint8_t bytes[500];
};
