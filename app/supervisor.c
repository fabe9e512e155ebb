#include "app/supervisor.h"

#include <event2/event.h>
#include <rte_lcore.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "app/control/control.h"
#include "app/logger.h"
#include "app/orders.h"
#include "app/reports.h"

#define TICK_US 50000

struct supervisor {
    struct node *node;
    struct event_base *base;
    struct control *control;
    int signal_fd;
    struct event *on_signal;
    struct event *on_tick;
    bool lcores_done;
};

static const struct control_command commands[] = {
    {"status", report_status},
    {"latency", report_latency},
    {"enb reset", order_enb_reset},
    {"capacity", order_capacity},
};

static void on_signal(evutil_socket_t fd, short what, void *context)
{
    struct supervisor *supervisor = context;
    struct signalfd_siginfo info;
    (void)what;
    if (read(fd, &info, sizeof info) != sizeof info)
        return;
    if (info.ssi_signo == SIGHUP) {
        logger_reopen(supervisor->node->config.log_path);
        return;
    }
    log_info("stopping on SIG%s", sigabbrev_np((int)info.ssi_signo));
    supervisor->node->stopping = true;
    runtime_stop(supervisor->node->runtime);
}

/* localtime_r takes a lock and may read a file, so the lcores are told the zone. */
static void tell_time_zone(struct runtime *runtime)
{
    time_t now = time(NULL);
    struct tm local;
    if (localtime_r(&now, &local))
        runtime_set_time_zone(runtime, (int)(local.tm_gmtoff / 60), local.tm_isdst > 0);
}

static void on_tick(evutil_socket_t fd, short what, void *context)
{
    struct supervisor *supervisor = context;
    (void)fd;
    (void)what;
    /* Pairs with supervisor_run: the lcores' last lines are on their rings. */
    if (__atomic_load_n(&supervisor->lcores_done, __ATOMIC_ACQUIRE))
        event_base_loopbreak(supervisor->base);
    runtime_drain_logs(supervisor->node->runtime, logger_write);
    tell_time_zone(supervisor->node->runtime);
}

static bool open_events(struct supervisor *supervisor, struct error *error)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    supervisor->signal_fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);

    supervisor->base = event_base_new();
    if (supervisor->base && supervisor->signal_fd >= 0) {
        supervisor->on_signal = event_new(supervisor->base, supervisor->signal_fd,
                                          EV_READ | EV_PERSIST, on_signal, supervisor);
        supervisor->on_tick = event_new(supervisor->base, -1, EV_PERSIST, on_tick, supervisor);
    }
    if (!supervisor->on_signal || !supervisor->on_tick || event_add(supervisor->on_signal, NULL) ||
        event_add(supervisor->on_tick, &(struct timeval){.tv_usec = TICK_US}))
        return error_set(error, "cannot set up the event loop");

    if (!supervisor->node->config.control_path[0])
        return true;
    struct control_config control = {
        .path = supervisor->node->config.control_path,
        .commands = commands,
        .command_count = ARRAY_SIZE(commands),
        .context = supervisor->node,
    };
    supervisor->control = control_open(supervisor->base, &control, error);
    return supervisor->control != NULL;
}

struct supervisor *supervisor_open(struct node *node, struct error *error)
{
    struct supervisor *supervisor = calloc(1, sizeof *supervisor);
    if (!supervisor) {
        error_set(error, "out of memory");
        return NULL;
    }
    supervisor->node = node;
    if (open_events(supervisor, error))
        return supervisor;
    supervisor_close(supervisor);
    return NULL;
}

static void *dispatch(void *context)
{
    event_base_dispatch(((struct supervisor *)context)->base);
    return NULL;
}

bool supervisor_run(struct supervisor *supervisor, struct error *error)
{
    struct runtime *runtime = supervisor->node->runtime;
    tell_time_zone(runtime);
    pthread_t thread;
    /* DPDK keeps such a thread off the lcores' CPUs, where it can. */
    if (rte_ctrl_thread_create(&thread, "control", NULL, dispatch, supervisor) != 0)
        return error_set(error, "cannot start the control thread");
    runtime_run(runtime);
    __atomic_store_n(&supervisor->lcores_done, true, __ATOMIC_RELEASE);
    pthread_join(thread, NULL);
    return true;
}

void supervisor_close(struct supervisor *supervisor)
{
    if (!supervisor)
        return;
    control_close(supervisor->control);
    if (supervisor->on_signal)
        event_free(supervisor->on_signal);
    if (supervisor->on_tick)
        event_free(supervisor->on_tick);
    if (supervisor->base)
        event_base_free(supervisor->base);
    close(supervisor->signal_fd);
    free(supervisor);
}
