#include "drivers/transport/memif_guard.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include <rte_ethdev.h>
#include <rte_log.h>

/* A peer that has gone sends nothing, so only this much silence is worth a look at the socket. */
#define SILENCE_US 20000
/* With the link down, each round is one step of the handshake. */
#define ROUND_US 2000
#define ROUNDS_BETWEEN_CONNECTS 25
#define MAX_DOUBLINGS 5U
#define SHORT_WAIT_US 50

static bool link_is_up(const struct memif_guard *guard)
{
    struct rte_eth_link link;
    return rte_eth_link_get_nowait(guard->port, &link) == 0 && link.link_status;
}

static bool is_stopping(const struct memif_guard *guard)
{
    return __atomic_load_n(&guard->stopping, __ATOMIC_ACQUIRE);
}

/* To the polling thread, until the peer falls silent. */
static void lend_rings(struct memif_guard *guard)
{
    rte_spinlock_unlock(&guard->rings);
    uint64_t seen;
    do {
        seen = counter_read(guard->frames_in);
        usleep(SILENCE_US);
    } while (counter_read(guard->frames_in) != seen && !is_stopping(guard));
    while (!rte_spinlock_trylock(&guard->rings))
        usleep(SHORT_WAIT_US);
}

/*
 * A server that is starting or dying accepts and then hangs up, which looks from here like a slow
 * handshake. So the first wait is short, and each next one twice as long.
 */
static void restart(struct memif_guard *guard)
{
    rte_eth_dev_stop(guard->port);
    bool connected = rte_eth_dev_start(guard->port) == 0;
    guard->handshakes = connected ? RTE_MIN(guard->handshakes + 1, MAX_DOUBLINGS) : 0;
    guard->rounds_to_restart = ROUNDS_BETWEEN_CONNECTS << guard->handshakes;
}

/*
 * The descriptor is always readable, so the interrupt thread comes here in every round, before or
 * after the PMD's handlers. It holds the rings whenever it is anywhere else.
 */
static void take_turn(void *argument)
{
    struct memif_guard *guard = argument;
    bool up = link_is_up(guard);
    if (up)
        lend_rings(guard);
    else
        usleep(ROUND_US);

    if (is_stopping(guard)) {
        eventfd_t count;
        eventfd_read(rte_intr_fd_get(guard->turn), &count);
        rte_eth_dev_stop(guard->port);
        /* Pairs with the acquire in memif_guard_stop. */
        __atomic_store_n(&guard->stopped, true, __ATOMIC_RELEASE);
    } else if (up) {
        guard->rounds_to_restart = guard->handshakes = 0;
    } else if (guard->client && guard->rounds_to_restart-- == 0) {
        restart(guard);
    }
}

static void free_turn(struct memif_guard *guard)
{
    close(rte_intr_fd_get(guard->turn));
    rte_intr_instance_free(guard->turn);
    guard->turn = NULL;
}

bool memif_guard_start(struct memif_guard *guard, uint16_t port, bool client,
                       const uint64_t *frames_in, struct error *error)
{
    *guard = (struct memif_guard){.frames_in = frames_in, .port = port, .client = client};
    rte_spinlock_lock(&guard->rings);
    /* Otherwise every attempt to reach an absent server is an error in the log. */
    rte_log_set_level_pattern("pmd.net.memif", RTE_LOG_CRIT);
    if (!client && rte_eth_dev_start(port) != 0)
        return error_set(error, "cannot start the memif server");

    guard->turn = rte_intr_instance_alloc(RTE_INTR_INSTANCE_F_PRIVATE);
    if (!guard->turn)
        return error_set(error, "out of memory for the memif port");
    rte_intr_type_set(guard->turn, RTE_INTR_HANDLE_EXT);
    rte_intr_fd_set(guard->turn, eventfd(1, EFD_NONBLOCK | EFD_CLOEXEC));
    if (rte_intr_callback_register(guard->turn, take_turn, guard) == 0)
        return true;
    free_turn(guard);
    return error_set(error, "cannot watch the memif port's link");
}

void memif_guard_stop(struct memif_guard *guard)
{
    if (!guard->turn)
        return;
    __atomic_store_n(&guard->stopping, true, __ATOMIC_RELEASE);
    while (!__atomic_load_n(&guard->stopped, __ATOMIC_ACQUIRE) ||
           rte_intr_callback_unregister(guard->turn, take_turn, guard) == -EAGAIN)
        usleep(SHORT_WAIT_US);
    free_turn(guard);
}
