/* Fresh tables for each test, and IMSIs that share a shard. */
#pragma once

#include "state/tables.h"
#include "tests/support/check.h"

#define MAX_UES 100000
#define SHARD 7

static struct tables *tables;

static inline int open_tables(void **state)
{
    struct error error;
    tables = tables_create(MAX_UES, false, &error);
    return tables ? 0 : -1;
}

static inline int close_tables(void **state)
{
    tables_destroy(tables);
    return 0;
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_tables, close_tables)

/* The nth IMSI of SHARD, for n below 256. */
static inline imsi_t imsi_number(unsigned n)
{
    static imsi_t imsis[256];
    imsi_t imsi = digits_make(999700000000000, 15);
    for (size_t i = 0; !imsis[ARRAY_SIZE(imsis) - 1]; imsi++)
        if (shard_of_imsi(imsi) == SHARD)
            imsis[i++] = imsi;
    return imsis[n];
}

static inline uint32_t id_number(unsigned n)
{
    return (n + 1) << SHARD_BITS | SHARD;
}
