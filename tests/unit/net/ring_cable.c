#include "tests/unit/net/ring_cable.h"

#include <rte_eth_ring.h>
#include <rte_ethdev.h>

#include "tests/support/check.h"

#define RING_SIZE 64
#define POOL_SIZE 4095
#define FIRST_SEGMENT_LEN 25 /* ends inside the IP header */

static struct rte_mempool *pool;
static struct rte_ring *rings[2];

static struct rte_mbuf *copy_part(const struct rte_mbuf *frame, uint32_t offset, uint32_t len)
{
    struct rte_mbuf *part = rte_pktmbuf_copy(frame, pool, offset, len);
    assert_non_null(part);
    return part;
}

/* The copy also outlives the sender's pool, as a frame on a wire would. */
static uint16_t copy_in_segments(uint16_t port, uint16_t queue, struct rte_mbuf **frames,
                                 uint16_t count, void *context)
{
    for (uint16_t i = 0; i < count; i++) {
        if (frames[i]->pool == pool)
            continue;
        struct rte_mbuf *copy = copy_part(frames[i], 0, FIRST_SEGMENT_LEN);
        rte_pktmbuf_chain(copy, copy_part(frames[i], FIRST_SEGMENT_LEN, UINT32_MAX));
        rte_pktmbuf_free(frames[i]);
        frames[i] = copy;
    }
    return count;
}

static void add_port(struct transport_config *config, struct rte_ring *rx, struct rte_ring *tx)
{
    static unsigned serial;
    char name[16];
    snprintf(name, sizeof name, "%u", serial++);
    int port = rte_eth_from_rings(name, &rx, 1, &tx, 1, 0);
    assert_true(port >= 0);
    rte_eth_dev_get_name_by_port(port, config->dpdk.device);
    assert_non_null(rte_eth_add_tx_callback(port, 0, copy_in_segments, NULL));
}

void ring_cable_plug(struct transport_config *a, struct transport_config *b)
{
    pool = rte_pktmbuf_pool_create("cable", POOL_SIZE, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, 0);
    rings[0] = rte_ring_create("a_to_b", RING_SIZE, 0, 0);
    rings[1] = rte_ring_create("b_to_a", RING_SIZE, 0, 0);
    assert_true(pool && rings[0] && rings[1]);
    add_port(a, rings[1], rings[0]);
    add_port(b, rings[0], rings[1]);
}

unsigned ring_cable_unplug(void)
{
    for (size_t i = 0; i < ARRAY_SIZE(rings); i++) {
        for (void *frame; rte_ring_dequeue(rings[i], &frame) == 0;)
            rte_pktmbuf_free(frame);
        rte_ring_free(rings[i]);
    }
    unsigned lost = rte_mempool_in_use_count(pool);
    rte_mempool_free(pool);
    return lost;
}
