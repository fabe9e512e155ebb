/* An lcore's loop: poll its roles, account for the time, and sleep when there is nothing to do. */
#include <inttypes.h>
#include <poll.h>

#include "lcore/lcore.h"

/* The next message of a burst is worth more than the CPU time of waiting for it. */
#define SPIN_NS (50 * NS_PER_US)
#define MAX_SLEEP_NS (TICK_MS * NS_PER_MS)
/* For what no descriptor announces: the longer it has been quiet, the longer the nap. */
#define MIN_NAP_NS (20 * NS_PER_US)
#define MAX_NAP_NS NS_PER_MS
#define CLOSE_WITHIN_NS NS_PER_SECOND
#define STOP_WITHIN_NS (3 * NS_PER_SECOND)
#define LOG_LINES_A_SECOND 200

static _Thread_local struct lcore *this_lcore;

bool runtime_defer_log(enum log_level level, const char *line)
{
    if (!this_lcore)
        return false;
    uint8_t header = level;
    if (!ring_push(this_lcore->log, &header, 1,
                   (struct span){(const uint8_t *)line, strlen(line) + 1}))
        counter_add(&this_lcore->lines_suppressed, 1);
    ring_publish(this_lcore->log);
    return true;
}

void runtime_drain_logs(struct runtime *runtime, log_sink *sink)
{
    for (unsigned i = 0; i < runtime->lcore_count; i++) {
        struct ring *ring = runtime->lcores[i]->log;
        size_t len;
        for (const char *record; (record = ring_pop(ring, &len));)
            sink((enum log_level)record[0], record + 1);
        ring_release(ring);
    }
}

static void renew_log_budget(struct lcore *lcore)
{
    uint64_t refused = log_allow(LOG_LINES_A_SECOND);
    counter_add(&lcore->lines_suppressed, refused);
    if (refused > 0)
        log_info("lcore %u left out %" PRIu64 " log lines in the last second", lcore->id, refused);
}

static unsigned poll_roles(struct lcore *lcore, uint64_t now_ns)
{
    unsigned work = 0;
    lcore->blocked = false;
    if (lcore->io)
        work += io_receive(lcore->io, now_ns);
    if (lcore->worker)
        work += worker_poll(lcore->worker, now_ns);
    if (lcore->io)
        work += io_transmit(lcore->io);
    if (lcore->worker)
        work += worker_checkpoint(lcore->worker);
    return work;
}

static void doze(struct lcore *lcore, uint64_t now_ns, uint64_t idle_ns)
{
    struct pollfd fds[] = {
        {.fd = lcore->doorbell.fd, .events = POLLIN},
        {.fd = lcore->io ? transport_fd(lcore->io->transport) : -1, .events = POLLIN},
    };
    uint64_t until = now_ns + MAX_SLEEP_NS;
    if (lcore->io)
        until = min_size(until, io_deadline_ns(lcore->io));
    if (lcore->worker)
        until = min_size(until, worker_deadline_ns(lcore->worker));
    if (lcore->blocked || (lcore->io && fds[1].fd < 0))
        until = min_size(until, now_ns + min_size(idle_ns / 8, MAX_NAP_NS));
    struct timespec timeout = {.tv_nsec = (long)(max_size(until, now_ns + MIN_NAP_NS) - now_ns)};
    eventfd_t rings;
    if (ppoll(fds, ARRAY_SIZE(fds), &timeout, NULL) > 0 && fds[0].revents)
        eventfd_read(lcore->doorbell.fd, &rings);
}

static bool may_stop(struct lcore *lcore, uint64_t stopping_ns)
{
    struct runtime *runtime = lcore->runtime;
    if (stopping_ns > STOP_WITHIN_NS)
        return true;
    if (lcore->io && (io_wind_down(lcore->io) || stopping_ns > CLOSE_WITHIN_NS))
        __atomic_store_n(&runtime->io_closed, true, __ATOMIC_RELEASE);
    /* Pairs with the store above: the I/O role's last messages are on the rings. */
    if (!__atomic_load_n(&runtime->io_closed, __ATOMIC_ACQUIRE))
        return false;
    return !lcore->worker ||
           (ring_backlog(lcore->worker->input) == 0 && worker_is_settled(lcore->worker));
}

int lcore_main(void *context)
{
    struct lcore *lcore = this_lcore = context;
    const struct runtime *runtime = lcore->runtime;
    uint64_t last_work = clock_ns();
    uint64_t next_second = 0;
    bool armed = false;
    for (uint64_t now = last_work;;) {
        if (now >= next_second) {
            renew_log_budget(lcore);
            next_second = now + NS_PER_SECOND;
        }
        uint64_t began = now;
        unsigned work = poll_roles(lcore, now);
        now = clock_ns();
        if (work > 0) {
            counter_add(&lcore->busy_ns, now - began);
            last_work = now;
        }
        uint64_t stop_ns = counter_read(&runtime->stop_ns);
        if (stop_ns && now > stop_ns && may_stop(lcore, now - stop_ns))
            break;

        bool tired = !runtime->config.spin && now - last_work > SPIN_NS;
        if (tired && !armed) {
            doorbell_arm(&lcore->doorbell);
            armed = true;
        } else if (armed) {
            if (tired) {
                doze(lcore, now, now - last_work);
                now = clock_ns();
            }
            doorbell_disarm(&lcore->doorbell);
            armed = false;
        }
    }
    this_lcore = NULL;
    return 0;
}
