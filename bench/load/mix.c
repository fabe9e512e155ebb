#include "bench/load/mix.h"

#include <stdlib.h>

#include "bench/load/model/table.h"
#include "lib/base/hash.h"

#define DETACHED (1U << POOL_DETACHED)
#define IDLE (1U << POOL_IDLE)
#define CONNECTED (1U << POOL_CONNECTED)
#define PAGEABLE (1U << POOL_PAGEABLE)

/*
 * More phones leave the idle state than enter it. Once there are this many connected phones for
 * each idle one, one of those is released first, so that the same few do not do all the work.
 */
#define CONNECTED_PER_IDLE 4

struct mix_place {
    uint32_t index;
    uint8_t pool;
};

static const struct kind {
    enum procedure procedure;
    unsigned percent;
    unsigned ready;  /* the pools whose phones can start it at once */
    unsigned others; /* and those that need supporting steps first */
} kinds[] = {
    {PROCEDURE_SERVICE, 20, IDLE, CONNECTED | DETACHED},
    {PROCEDURE_PAGING, 30, PAGEABLE},
    {PROCEDURE_X2_HANDOVER, 10, CONNECTED | PAGEABLE, IDLE | DETACHED},
    {PROCEDURE_S1_HANDOVER, 10, CONNECTED | PAGEABLE, IDLE | DETACHED},
    {PROCEDURE_MOBILITY_TAU, 10, IDLE, CONNECTED | DETACHED},
    {PROCEDURE_RELEASE, 10, CONNECTED, IDLE | DETACHED},
    {PROCEDURE_BEARER_CREATE, 5, CONNECTED | PAGEABLE, IDLE | DETACHED},
    {PROCEDURE_ATTACH, 4, DETACHED, IDLE | CONNECTED},
    {PROCEDURE_DETACH, 1, IDLE | CONNECTED, DETACHED},
};

bool mix_init(struct mix *mix, const struct ran_config *config)
{
    uint32_t phones = config->phones;
    *mix = (struct mix){.seed = mix64(config->phone.seed),
                        .several_areas = config->tac_count > 1,
                        .places = table_alloc(phones, sizeof *mix->places)};
    bool whole = mix->places != NULL;
    for (size_t pool = 0; pool < POOL_COUNT; pool++) {
        mix->pools[pool].phones = table_alloc(phones, sizeof(uint32_t));
        whole &= mix->pools[pool].phones != NULL;
    }
    return whole;
}

void mix_free(struct mix *mix)
{
    for (size_t pool = 0; pool < POOL_COUNT; pool++)
        free(mix->pools[pool].phones);
    free(mix->places);
    *mix = (struct mix){0};
}

static enum mix_pool pool_of(const struct ran *ran, uint32_t phone)
{
    if (!phone_registered(&ran->phones[phone]))
        return POOL_DETACHED;
    if (ran->phones[phone].pageable)
        return POOL_PAGEABLE;
    return ran_connected(ran, phone) ? POOL_CONNECTED : POOL_IDLE;
}

void mix_add(struct mix *mix, const struct ran *ran, uint32_t phone)
{
    enum mix_pool pool = pool_of(ran, phone);
    mix->places[phone] = (struct mix_place){mix->pools[pool].count, pool};
    mix->pools[pool].phones[mix->pools[pool].count++] = phone;
    mix->can_page |= pool == POOL_PAGEABLE;
}

void mix_remove(struct mix *mix, uint32_t phone)
{
    struct mix_place place = mix->places[phone];
    uint32_t *phones = mix->pools[place.pool].phones;
    uint32_t last = phones[--mix->pools[place.pool].count];
    phones[place.index] = last;
    mix->places[last].index = place.index;
}

static uint64_t count_in(const struct mix *mix, unsigned pools)
{
    uint64_t count = 0;
    for (size_t pool = 0; pool < POOL_COUNT; pool++)
        count += pools >> pool & 1 ? mix->pools[pool].count : 0;
    return count;
}

static uint32_t pick(const struct mix *mix, unsigned pools, uint64_t random)
{
    uint64_t index = random % max_size(count_in(mix, pools), 1);
    for (size_t pool = 0; pool < POOL_COUNT; pool++) {
        if (!(pools >> pool & 1))
            continue;
        if (index < mix->pools[pool].count)
            return mix->pools[pool].phones[index];
        index -= mix->pools[pool].count;
    }
    return RAN_NO_PHONE;
}

uint32_t mix_any_phone(const struct mix *mix)
{
    return pick(mix, ~0U, mix64(mix->drawn));
}

struct mix_draw mix_peek(const struct mix *mix)
{
    uint64_t random = mix64(mix->seed + mix->drawn);
    const struct kind *kind = kinds;
    for (unsigned percent = random % 100; percent >= kind->percent; kind++)
        percent -= kind->percent;
    enum procedure procedure = kind->procedure;
    if (procedure == PROCEDURE_PAGING && !mix->can_page)
        kind = &kinds[0];

    /* Another area may have another S-GW, which never saw the phone ask to be paged. */
    bool moves = procedure == PROCEDURE_X2_HANDOVER || procedure == PROCEDURE_S1_HANDOVER;
    unsigned pools = kind->ready & ~(moves && mix->several_areas ? PAGEABLE : 0);
    uint64_t ready = count_in(mix, pools);
    bool scarce = ready == 0 ||
                  (kind->ready == IDLE && ready * CONNECTED_PER_IDLE < count_in(mix, CONNECTED));
    return (struct mix_draw){procedure, pick(mix, scarce ? kind->others : pools, mix64(random))};
}
