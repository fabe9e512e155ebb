#include "bench/load/driver.h"

#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/prctl.h>

#include "bench/load/backlog.h"

/* With no eNB getting any further for this long, or for --timeout if less, the MME is not there. */
#define SETUP_PATIENCE_NS (5 * NS_PER_SECOND)
#define HANDSHAKES_AT_ONCE 64
/* The MME has said all that it had to when it has been silent for this long. */
#define SILENCE_NS (100 * NS_PER_MS)
#define INTERRUPTED_PATIENCE_NS NS_PER_SECOND

/* With nothing to do, the loop yields for this long and then sleeps. */
#define YIELD_NS 50000
#define PORT_NAP_NS 50000 /* a DPDK port cannot wake a sleeper */
#define MAX_SLEEP_NS (20 * NS_PER_MS)
#define TIMER_SLACK_NS 1000

/* An eNB's association. */
struct link {
    uint32_t association;
    bool open;
    bool closing;
    struct backlog backlog;
};

static void send_or_hold(void *context, uint32_t enb, uint16_t stream, struct span message)
{
    struct driver *driver = context;
    struct link *link = &driver->links[enb];
    bool was_empty = backlog_empty(&link->backlog);
    if (link->closing ||
        (was_empty && transport_send(driver->transport, link->association, stream, message)))
        return;
    if (backlog_push(&link->backlog, stream, message))
        driver->backlogged_links += was_empty;
    else
        transport_abort(driver->transport, link->association);
}

static bool congested(void *context, uint32_t enb)
{
    const struct driver *driver = context;
    const struct link *link = &driver->links[enb];
    return !backlog_empty(&link->backlog) ||
           transport_congested(driver->transport, link->association);
}

static void send_backlogs(struct driver *driver)
{
    for (uint32_t enb = 0; driver->backlogged_links && enb < driver->ran->config.enbs; enb++) {
        struct link *link = &driver->links[enb];
        while (!backlog_empty(&link->backlog)) {
            uint16_t stream;
            struct span message = backlog_peek(&link->backlog, &stream);
            if (!transport_send(driver->transport, link->association, stream, message))
                break;
            backlog_pop(&link->backlog);
            driver->backlogged_links -= backlog_empty(&link->backlog);
        }
    }
}

static void on_up(void *context, uint32_t association, const struct association_info *info)
{
    struct driver *driver = context;
    uint32_t enb = driver->enb_of_association[association];
    /* A restarted peer brings back an association whose phones have failed already. */
    if (driver->links[enb].open)
        ran_enb_up(driver->ran, enb, info->out_streams);
}

static void on_down(void *context, uint32_t association, const char *reason)
{
    struct driver *driver = context;
    uint32_t enb = driver->enb_of_association[association];
    struct link *link = &driver->links[enb];
    if (!link->open)
        return;
    link->open = false;
    driver->open_links--;
    driver->backlogged_links -= !backlog_empty(&link->backlog);
    backlog_free(&link->backlog);
    ran_enb_down(driver->ran, enb);
    if (link->closing && strcmp(reason, TRANSPORT_DOWN_SHUT_DOWN) == 0)
        return;

    if (!*driver->trouble.text)
        error_set(&driver->trouble, "eNB %u %s: %s", driver->ran->config.first_enb_id + enb,
                  driver->running ? "lost its association" : "could not connect", reason);
    if (driver->running)
        runner_lose_enb(&driver->runner, enb, clock_ns());
}

static bool on_message(void *context, uint32_t association, uint16_t stream, struct span message)
{
    struct driver *driver = context;
    driver->last_message_ns = clock_ns();
    struct ran_event event =
        ran_receive(driver->ran, driver->enb_of_association[association], stream, message);
    runner_handle(&driver->runner, &event, driver->last_message_ns);
    return true;
}

/* Leaves the core to others, the MME among them, until there is input or `wake_ns` comes. */
static void rest(struct driver *driver, uint64_t now_ns, uint64_t wake_ns)
{
    int fd = transport_fd(driver->transport);
    wake_ns = min_size(wake_ns, transport_deadline(driver->transport));
    if (wake_ns <= now_ns)
        return;
    if (fd < 0 && now_ns - driver->last_work_ns < YIELD_NS) {
        sched_yield();
        return;
    }
    uint64_t sleep_ns = min_size(wake_ns - now_ns, fd < 0 ? PORT_NAP_NS : MAX_SLEEP_NS);
    ppoll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1,
          &(struct timespec){.tv_nsec = (long)sleep_ns}, NULL);
}

/* Sends what is queued and takes one burst of input, or rests if there is none. Gives the time. */
static uint64_t turn(struct driver *driver, uint64_t wake_ns)
{
    uint64_t now_ns = clock_ns();
    send_backlogs(driver);
    transport_flush(driver->transport, now_ns);
    if (transport_poll(driver->transport, now_ns))
        driver->last_work_ns = now_ns;
    else
        rest(driver, now_ns, wake_ns);
    return clock_ns();
}

static bool connect_enb(struct driver *driver, uint32_t enb)
{
    int32_t association = transport_connect(driver->transport, &driver->options->target);
    if (association < 0)
        return error_set(&driver->trouble, "eNB %u could not start an association",
                         driver->ran->config.first_enb_id + enb);
    driver->links[enb] = (struct link){.association = (uint32_t)association, .open = true};
    driver->enb_of_association[association] = enb;
    driver->open_links++;
    return true;
}

/* NULL when every eNB is serving, and otherwise the reason why not. */
static const char *set_up_enbs(struct driver *driver)
{
    const struct ran *ran = driver->ran;
    uint64_t patience_ns = min_size(SETUP_PATIENCE_NS, driver->options->runner.timeout_ns);
    uint64_t deadline_ns = clock_ns() + patience_ns;
    for (uint32_t started = 0; ran->serving_enbs < ran->config.enbs;) {
        uint32_t serving = ran->serving_enbs;
        while (started < min_size(ran->config.enbs, serving + HANDSHAKES_AT_ONCE))
            if (!connect_enb(driver, started++))
                return driver->trouble.text;

        uint64_t now_ns = turn(driver, deadline_ns);
        if (*ran->refusal.text)
            return ran->refusal.text;
        if (*driver->trouble.text)
            return driver->trouble.text;
        if (*driver->interrupted)
            return "interrupted";
        if (ran->serving_enbs > serving)
            deadline_ns = now_ns + patience_ns;
        else if (now_ns >= deadline_ns)
            return ran->enbs[started - 1].state == ENB_DOWN
                       ? "no answer to the SCTP handshake; check --target and --transport"
                       : "no answer to S1 Setup Request";
    }
    return NULL;
}

/* Otherwise every remaining phone would have to time out in its turn. */
static void give_up(struct driver *driver)
{
    error_set(&driver->trouble, "it has stopped answering");
    for (uint32_t enb = 0; enb < driver->ran->config.enbs; enb++)
        if (driver->links[enb].open)
            transport_abort(driver->transport, driver->links[enb].association);
}

static void run_scenario(struct driver *driver)
{
    struct runner *runner = &driver->runner;
    uint64_t now_ns = clock_ns();
    progress_init(&driver->progress, stderr, now_ns);
    while (runner->phase != RUNNER_FINISHED && !*driver->interrupted) {
        progress_update(&driver->progress, runner, now_ns);
        uint64_t timeouts = runner->results.failures[FAILURE_TIMEOUT];
        uint64_t wake_ns = runner_advance(runner, now_ns);
        if (runner->results.failures[FAILURE_TIMEOUT] > timeouts &&
            now_ns - driver->last_message_ns >= runner->config.timeout_ns)
            give_up(driver);
        now_ns = turn(driver, wake_ns);
    }
    progress_clear(&driver->progress);
}

static void hold(struct driver *driver)
{
    uint64_t now_ns = clock_ns();
    uint64_t until_ns = now_ns + driver->options->hold_ns;
    while (now_ns < until_ns && driver->open_links && !*driver->interrupted)
        now_ns = turn(driver, until_ns);
}

/* Hears the MME out, then has it confirm with SHUTDOWN ACK that it has received everything. */
static void shut_down(struct driver *driver)
{
    uint64_t patience_ns =
        *driver->interrupted ? INTERRUPTED_PATIENCE_NS : driver->options->runner.timeout_ns;
    uint64_t now_ns = driver->last_message_ns = clock_ns();
    uint64_t deadline_ns = now_ns + patience_ns;
    while (driver->open_links && now_ns < deadline_ns &&
           (driver->backlogged_links || now_ns < driver->last_message_ns + SILENCE_NS))
        now_ns = turn(driver, deadline_ns);

    for (uint32_t enb = 0; enb < driver->ran->config.enbs; enb++) {
        struct link *link = &driver->links[enb];
        link->closing = true;
        if (link->open)
            transport_shutdown(driver->transport, link->association);
    }
    deadline_ns = now_ns + patience_ns;
    while (driver->open_links && now_ns < deadline_ns)
        now_ns = turn(driver, deadline_ns);
    transport_flush(driver->transport, now_ns);

    if (driver->open_links && !*driver->trouble.text) {
        error_set(&driver->trouble, "the shutdown of %u associations was not confirmed",
                  driver->open_links);
        runner_count_failure(&driver->runner, FAILURE_ASSOCIATION_LOST);
    }
}

static bool blame_target(const struct driver *driver, const char *reason, struct error *error)
{
    const struct options *options = driver->options;
    bool udp = options->transport.kind == TRANSPORT_UDP;
    char address[IP_TEXT_SIZE];
    return error_set(error, "MME at %s, %s port %u: %s", ip_format(&options->target.addr, address),
                     udp ? "UDP" : "SCTP", udp ? options->transport.udp_port : options->target.port,
                     reason);
}

bool driver_run(struct driver *driver, struct error *error)
{
    struct transport_handlers handlers = {driver, on_up, on_down, on_message};
    driver->transport = transport_open(&driver->options->transport, &handlers, error);
    if (!driver->transport)
        return false;
    /* The default slack of 50 us would show in the latencies of an open loop. */
    prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NS);

    const char *reason = set_up_enbs(driver);
    if (reason)
        return blame_target(driver, reason, error);
    driver->running = true;
    run_scenario(driver);
    hold(driver);
    shut_down(driver);
    if (driver->runner.phase != RUNNER_FINISHED)
        return error_set(error, "interrupted");
    return !*driver->trouble.text || blame_target(driver, driver->trouble.text, error);
}

bool driver_init(struct driver *driver, const struct options *options, struct crypto *crypto,
                 const volatile sig_atomic_t *interrupted, struct error *error)
{
    struct ran_uplink uplink = {driver, send_or_hold, congested};
    *driver = (struct driver){
        .options = options,
        .interrupted = interrupted,
        .ran = ran_create(&options->ran, &uplink, crypto),
        .links = calloc(options->ran.enbs, sizeof *driver->links),
        .enb_of_association = calloc(options->ran.enbs, sizeof *driver->enb_of_association),
    };
    if (!driver->ran || !driver->links || !driver->enb_of_association ||
        !runner_init(&driver->runner, &options->runner, driver->ran))
        return error_set(error, "not enough memory for %u phones", options->ran.phones);
    return true;
}

void driver_free(struct driver *driver)
{
    if (driver->transport)
        transport_close(driver->transport);
    for (uint32_t enb = 0; driver->links && enb < driver->options->ran.enbs; enb++)
        backlog_free(&driver->links[enb].backlog);
    free(driver->links);
    free(driver->enb_of_association);
    runner_free(&driver->runner);
    ran_destroy(driver->ran);
}
