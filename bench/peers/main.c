/* fastmme-peers: an HSS and a gateway for tests and benchmarks. */
#include <event2/event.h>
#include <signal.h>
#include <unistd.h>

#include "bench/peers/peers.h"
#include "lib/base/clock.h"
#include "lib/base/doorbell.h"
#include "lib/base/log.h"

/* While busy, how often the control socket and signals get their turn. */
#define TURN_NS NS_PER_MS
/* The embedded HSS cannot say when a sequence number that it waits for is ready. */
#define MAX_SLEEP_NS (10 * NS_PER_MS)
#define MAX_EVENTS 5

struct loop {
    struct doorbell doorbell;
    struct event_base *base;
    struct event *events[MAX_EVENTS];
    unsigned event_count;
    struct event *timer;
    bool is_stopping;
};

static void write_log(enum log_level level, const char *line)
{
    fprintf(stderr, "%-5s %s\n", log_level_name(level), line);
}

static unsigned only_channel(void *context, unsigned shard)
{
    (void)context, (void)shard;
    return 0;
}

static void wake(void *context, unsigned channel)
{
    (void)channel;
    doorbell_ring(&((struct loop *)context)->doorbell);
}

/* Any event ends the sleep, which is all that most of them are for. */
static void on_event(evutil_socket_t fd, short what, void *context)
{
    struct loop *loop = context;
    eventfd_t rings;
    if (what & EV_SIGNAL)
        loop->is_stopping = true;
    else if (fd == loop->doorbell.fd)
        eventfd_read(fd, &rings);
}

static struct event *watch(struct loop *loop, int fd, short what)
{
    struct event *event = event_new(loop->base, fd, (short)(what | EV_PERSIST), on_event, loop);
    if (event)
        loop->events[loop->event_count++] = event;
    return event && event_add(event, NULL) == 0 ? event : NULL;
}

static bool open_loop(struct loop *loop, const struct peers *peers, struct error *error)
{
    /* Otherwise a delay would be rounded up by several milliseconds. */
    struct event_config *config = event_config_new();
    if (config) {
        event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
        loop->base = event_base_new_with_config(config);
        event_config_free(config);
    }
    if (loop->base && loop->doorbell.fd >= 0)
        loop->timer = watch(loop, -1, 0);
    return (loop->timer && watch(loop, loop->doorbell.fd, EV_READ) &&
            watch(loop, SIGINT, EV_SIGNAL) && watch(loop, SIGTERM, EV_SIGNAL) &&
            (!peers->link || watch(loop, s11_link_fd(peers->link), EV_READ))) ||
           error_set(error, "cannot set up the event loop");
}

static void close_loop(struct loop *loop)
{
    while (loop->event_count > 0)
        event_free(loop->events[--loop->event_count]);
    if (loop->base)
        event_base_free(loop->base);
    if (loop->doorbell.fd >= 0)
        close(loop->doorbell.fd);
}

/* Returns when it is next due. */
static uint64_t serve(struct peers *peers, uint64_t now_ns)
{
    uint64_t due_ns = now_ns + MAX_SLEEP_NS;
    if (peers->s6a)
        due_ns = min_size(due_ns, hss_side_serve(peers, now_ns));
    if (peers->s11)
        due_ns = min_size(due_ns, gateway_side_serve(peers, now_ns));
    return due_ns;
}

static void run(struct loop *loop, struct peers *peers)
{
    uint64_t turn_ns = 0;
    while (!loop->is_stopping && !peers->has_failed) {
        uint64_t now_ns = clock_ns();
        if (serve(peers, now_ns) > now_ns) {
            doorbell_arm(&loop->doorbell);
            uint64_t due_ns = serve(peers, now_ns);
            if (due_ns > now_ns) {
                struct timeval pause = {.tv_usec = (suseconds_t)((due_ns - now_ns) / NS_PER_US)};
                event_add(loop->timer, &pause);
                event_base_loop(loop->base, EVLOOP_ONCE);
                turn_ns = clock_ns() + TURN_NS;
            }
            doorbell_disarm(&loop->doorbell);
        }
        if (now_ns >= turn_ns) {
            event_base_loop(loop->base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
            turn_ns = now_ns + TURN_NS;
        }
    }
}

static bool start(struct peers *peers, struct error *error)
{
    const struct options *options = &peers->options;
    if (!options->no_hss && !hss_side_start(peers, error))
        return false;
    if (options->no_gateway)
        return true;
    peers->link = s11_link_open(&options->s11, error);
    return peers->link && gateway_side_start(peers, error);
}

int main(int argc, char **argv)
{
    static struct peers peers;
    static struct loop loop;
    signal(SIGPIPE, SIG_IGN);
    if (argc > 1 && strcmp(argv[1], "ctl") == 0)
        return client_main(argc - 2, argv + 2);
    if (!options_parse(argc, argv, &peers.options, &peers.failure)) {
        fprintf(stderr, "fastmme-peers: %s\n", peers.failure.text);
        return 2;
    }
    if (peers.options.help) {
        options_print_help(stdout);
        return 0;
    }
    log_configure(LOG_LEVEL_INFO, write_log);
    faults_init(&peers.faults);
    loop.doorbell.fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    peers.routing = (struct peer_routing){1, &loop, only_channel, wake};

    struct control_config commands = commands_config(&peers);
    struct control *control = NULL;
    if (start(&peers, &peers.failure) && open_loop(&loop, &peers, &peers.failure))
        control = control_open(loop.base, &commands, &peers.failure);
    peers.has_failed = !control;
    if (control) {
        log_info("serving; the control socket is %s", peers.options.socket_path);
        run(&loop, &peers);
    }
    control_close(control);
    gateway_side_stop(&peers);
    hss_side_stop(&peers);
    close_loop(&loop);
    s11_link_close(peers.link);
    tickets_free(&peers.tickets);
    if (peers.has_failed)
        fprintf(stderr, "fastmme-peers: %s\n", peers.failure.text);
    return peers.has_failed;
}
