#include "drivers/gateway/tunnels.h"

#include <sched.h>

#include "drivers/gateway/sparse.h"

/* How many unused records a worker sets aside at a time. */
#define RUN_LEN 256
#define PREFETCH_AHEAD 2
/* Puts a run's generations far from those that the last few runs counted up from. */
#define GENERATION_STRIDE 97

#define RECORDS_SIZE ((MAX_TUNNELS + PREFETCH_AHEAD) * sizeof(struct tunnel))

bool tunnels_allocate(struct tunnels *tunnels, const struct embedded_gateway_config *config)
{
    tunnels->first_generation = 1 + config->restart_counter * GENERATION_STRIDE % UINT8_MAX;
    tunnels->records = sparse_map(RECORDS_SIZE, true);
    if (tunnels->records)
        memset(tunnels->records, 0,
               min_size(config->expected_ues, MAX_TUNNELS) * sizeof(struct tunnel));
    return tunnels->records != NULL;
}

void tunnels_free(struct tunnels *tunnels)
{
    sparse_unmap(tunnels->records, RECORDS_SIZE);
}

static struct tunnel *take_fresh(struct tunnels *tunnels, struct tunnel_stock *stock)
{
    if (stock->fresh == stock->fresh_end) {
        if (tunnels->handed_out >= MAX_TUNNELS)
            return NULL;
        uint32_t first = atomic_fetch_add(&tunnels->handed_out, RUN_LEN);
        if (first >= MAX_TUNNELS)
            return NULL;
        stock->fresh = first;
        stock->fresh_end = first + RUN_LEN;
    }
    struct tunnel *tunnel = &tunnels->records[stock->fresh];
    tunnel->teid = tunnels->first_generation << TUNNEL_INDEX_BITS | stock->fresh++;
    tunnel_prefetch(tunnel + PREFETCH_AHEAD);
    return tunnel;
}

struct tunnel *tunnels_take(struct tunnels *tunnels, struct tunnel_stock *stock)
{
    if (!stock->oldest_free)
        return take_fresh(tunnels, stock);
    struct tunnel *tunnel = tunnels_at(tunnels, stock->oldest_free);
    stock->oldest_free = tunnel->next;
    tunnel_prefetch(tunnels_at(tunnels, tunnel->next));
    return tunnel;
}

void tunnels_release(struct tunnels *tunnels, struct tunnel_stock *stock, struct tunnel *tunnel)
{
    tunnel_begin(tunnel);
    tunnel->kind = TUNNEL_FREE;
    tunnel->imsi = 0;
    tunnel->next = 0;
    tunnel->teid += MAX_TUNNELS;
    if (tunnel->teid < MAX_TUNNELS)
        tunnel->teid += MAX_TUNNELS;
    tunnel_end(tunnel);

    if (stock->oldest_free)
        tunnels_at(tunnels, stock->newest_free)->next = tunnel->teid;
    else
        stock->oldest_free = tunnel->teid;
    stock->newest_free = tunnel->teid;
}

bool tunnels_read(const struct tunnels *tunnels, uint32_t teid, struct tunnel *copy)
{
    if (teid % MAX_TUNNELS >= tunnels->handed_out)
        return false;
    const struct tunnel *tunnel = tunnels_at(tunnels, teid);
    for (;;) {
        uint32_t version = atomic_load_explicit(&tunnel->version, memory_order_acquire);
        memcpy(copy, tunnel, sizeof *copy);
        atomic_thread_fence(memory_order_acquire);
        if (version % 2 == 0 &&
            version == atomic_load_explicit(&tunnel->version, memory_order_relaxed))
            return copy->teid == teid && copy->kind != TUNNEL_FREE;
        /* The writer may be waiting for this CPU. */
        sched_yield();
    }
}
