/* Draws the procedures of the scenario "mix", and for each a phone in a state that suits it. */
#pragma once

#include "bench/load/model/ran.h"

enum mix_pool {
    POOL_DETACHED,
    POOL_IDLE,
    POOL_CONNECTED,
    POOL_PAGEABLE, /* paged after every release, so never idle for long */
    POOL_COUNT,
};

struct mix {
    uint64_t seed;
    uint64_t drawn;
    bool can_page;
    bool several_areas;
    struct {
        uint32_t *phones;
        uint32_t count;
    } pools[POOL_COUNT];
    struct mix_place *places; /* by phone */
};

struct mix_draw {
    enum procedure procedure;
    uint32_t phone; /* RAN_NO_PHONE if none that could do it is free */
};

/* False without memory. Call mix_free whatever it returns. */
bool mix_init(struct mix *mix, const struct ran_config *config);
void mix_free(struct mix *mix);

/* A phone is free, or is no longer. */
void mix_add(struct mix *mix, const struct ran *ran, uint32_t phone);
void mix_remove(struct mix *mix, uint32_t phone);

/* The procedure depends only on the seed, `drawn` and `can_page`. Count `drawn` up to go on. */
struct mix_draw mix_peek(const struct mix *mix);
/* Whatever its state; RAN_NO_PHONE if none is free. */
uint32_t mix_any_phone(const struct mix *mix);
