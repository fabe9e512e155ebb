/* Setting the driver up, and its thread's loop. */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "drivers/s6a/driver.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#define MAX_EVENTS 64
#define LOG_LINES_PER_SECOND 10
#define MS_PER_S 1000
#define NEEDS_SCTP                                                                                 \
    "S6a is set to use only SCTP, which this kernel lacks: load it with \"modprobe sctp\", or "    \
    "allow TCP"

static bool stop_is_due(const struct s6a *s6a)
{
    return !s6a->is_stopping && __atomic_load_n(&s6a->stop_asked, __ATOMIC_RELAXED);
}

static bool has_finished(struct s6a *s6a)
{
    if (stop_is_due(s6a)) {
        s6a->is_stopping = true;
        for (unsigned i = 0; i < s6a->peer_count; i++)
            diameter_peer_stop(&s6a->peers[i].machine, s6a->now_ms);
    }
    bool finished = s6a->is_stopping;
    for (unsigned i = 0; finished && i < s6a->peer_count; i++)
        finished = !s6a->peers[i].machine.link;
    return finished;
}

/* Sends off all that this round has gathered. Returns how long the thread may sleep. */
static int flush(struct s6a *s6a)
{
    uint64_t deadline = connections_flush(s6a);
    deadline = min_size(deadline, peers_deadline(s6a));
    if (channels_flush(s6a))
        deadline = min_size(deadline, s6a->now_ms + 1);
    return deadline <= s6a->now_ms ? 0 : (int)min_size(deadline - s6a->now_ms, MS_PER_S);
}

static void *run(void *context)
{
    struct s6a *s6a = context;
    uint64_t log_second = 0;
    for (;;) {
        if (s6a->now_ms / MS_PER_S != log_second) {
            log_second = s6a->now_ms / MS_PER_S;
            log_allow(LOG_LINES_PER_SECOND);
        }
        channels_drain(s6a);
        peers_expire(s6a);
        if (has_finished(s6a))
            return NULL;
        int patience_ms = flush(s6a);
        doorbell_arm(&s6a->doorbell);
        if (channels_have_work(s6a) || stop_is_due(s6a)) {
            doorbell_disarm(&s6a->doorbell);
            patience_ms = 0;
        }

        struct epoll_event events[MAX_EVENTS];
        int count = epoll_wait(s6a->epoll_fd, events, MAX_EVENTS, patience_ms);
        doorbell_disarm(&s6a->doorbell);
        s6a->now_ms = clock_ns() / NS_PER_MS;
        for (int i = 0; i < count; i++) {
            if (events[i].data.ptr)
                connection_on_event(events[i].data.ptr, events[i].events);
        }
    }
}

static unsigned or_default(unsigned value, unsigned fallback)
{
    return value ? value : fallback;
}

static bool settle_peers(struct s6a *s6a, struct error *error)
{
    for (unsigned i = 0; i < s6a->config.peer_count; i++) {
        struct s6a_peer *peer = &s6a->config.peers[i];
        peer->port = (uint16_t)or_default(peer->port, S6A_PORT);
        if (peer->address_count > S6A_MAX_ADDRESSES || (!peer->address_count && !peer->identity[0]))
            return error_set(error, "S6a peer %u needs an identity, or 1 to %u addresses", i + 1,
                             S6A_MAX_ADDRESSES);
        if (peer->transport == S6A_SCTP && !s6a->has_sctp)
            return error_set(error, NEEDS_SCTP);
    }
    return true;
}

/* Checks the configuration, and fills in its defaults. */
static bool settle(struct s6a *s6a, struct error *error)
{
    struct s6a_config *config = &s6a->config;
    config->port = (uint16_t)or_default(config->port, S6A_PORT);
    config->reconnect_ms = or_default(config->reconnect_ms, 5000);
    config->watchdog_ms = or_default(config->watchdog_ms, 6000);
    config->timeout_ms = or_default(config->timeout_ms, 5000);
    config->max_pending = or_default(config->max_pending, 16384);
    if (config->peer_count > S6A_MAX_PEERS || config->route_count > S6A_MAX_ROUTES ||
        config->listen_count > S6A_MAX_ADDRESSES || config->max_pending > MAX_TRANSACTIONS)
        return error_set(error,
                         "S6a takes at most %u peers, %u routes, %u addresses and %u "
                         "pending requests",
                         S6A_MAX_PEERS, S6A_MAX_ROUTES, S6A_MAX_ADDRESSES, MAX_TRANSACTIONS);

    const char *dot = strchr(config->identity, '.');
    const char *realm = config->realm[0] || !dot ? config->realm : dot + 1;
    if (!config->identity[0] || !realm[0])
        return error_set(error, "S6a needs an identity and a realm, such as mme.example.org");
    memcpy(s6a->self.host, config->identity, sizeof s6a->self.host);
    memcpy(s6a->self.realm, realm, strlen(realm) + 1);

    s6a->has_sctp = kernel_has_sctp();
    if (config->listen_count > 0 && config->transport == S6A_SCTP && !s6a->has_sctp)
        return error_set(error, NEEDS_SCTP);
    return settle_peers(s6a, error);
}

/* From the time of day, so that a restart repeats no identifier (RFC 6733 3, 8.8). */
static void seed_identifiers(struct s6a *s6a)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    s6a->next_serial = (uint64_t)now.tv_sec << 32 | (uint64_t)now.tv_nsec * 4;
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++)
        s6a->next_end_to_end[shard] = (uint32_t)(now.tv_sec * MS_PER_S + now.tv_nsec / NS_PER_MS);
}

static bool start(struct s6a *s6a, struct error *error)
{
    s6a->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    s6a->doorbell.fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    /* Edge-triggered, so that it need never be read. */
    if (epoll_ctl(s6a->epoll_fd, EPOLL_CTL_ADD, s6a->doorbell.fd,
                  &(struct epoll_event){EPOLLIN | EPOLLET}) != 0)
        return error_set(error, "cannot start S6a: out of file descriptors");
    if (!settle(s6a, error) || !connections_listen(s6a, error))
        return false;
    seed_identifiers(s6a);
    if (!channels_open(s6a) || !routes_open(s6a) || !peers_open(s6a))
        return error_set(error, "cannot start S6a: %s", strerror(ENOMEM));
    if (pthread_create(&s6a->thread, NULL, run, s6a) != 0)
        return error_set(error, "cannot start the S6a thread");
    pthread_setname_np(s6a->thread, "s6a");
    return true;
}

static void destroy(struct s6a *s6a)
{
    connections_close(s6a);
    peers_close(s6a);
    channels_close(s6a);
    close(s6a->epoll_fd);
    close(s6a->doorbell.fd);
    pthread_mutex_destroy(&s6a->status_lock);
    free(s6a->locations);
    free(s6a);
}

struct s6a *s6a_open(const struct s6a_config *config, const struct peer_routing *routing,
                     struct error *error)
{
    struct s6a *s6a = aligned_alloc(_Alignof(struct s6a), sizeof *s6a);
    if (!s6a) {
        error_set(error, "cannot start S6a: %s", strerror(ENOMEM));
        return NULL;
    }
    memset(s6a, 0, sizeof *s6a);
    s6a->config = *config;
    s6a->routing = *routing;
    s6a->now_ms = clock_ns() / NS_PER_MS;
    s6a->writer = (struct diameter_writer){s6a->written, sizeof s6a->written};
    pthread_mutex_init(&s6a->status_lock, NULL);
    TAILQ_INIT(&s6a->connections);
    if (start(s6a, error))
        return s6a;
    destroy(s6a);
    return NULL;
}

void s6a_close(struct s6a *s6a)
{
    if (!s6a)
        return;
    __atomic_store_n(&s6a->stop_asked, true, __ATOMIC_RELAXED);
    doorbell_ring(&s6a->doorbell);
    pthread_join(s6a->thread, NULL);
    destroy(s6a);
}

void s6a_visit_counters(const struct s6a *s6a, counter_visitor *visit, void *context)
{
#define X(name) visit(context, #name, counter_read(&s6a->counters.name));
    S6A_COUNTERS(X)
#undef X
}
