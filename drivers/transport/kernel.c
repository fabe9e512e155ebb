/*
 * The kernel's SCTP, with a socket for each association. That gives each peer its own buffers and
 * window, so one that is slow or held back stalls no other.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <unistd.h>

#include "drivers/transport/kernel_socket.h"
#include "drivers/transport/outbox.h"

#define BURST 32
#define READS_PER_TURN 16
#define OFFER_AGAIN_NS NS_PER_MS
/* The slack shows an oversized message, and takes a notification that interrupts a long one. */
#define INBOX_SIZE (TRANSPORT_MAX_MESSAGE + 4096)
/* In an epoll event, marks the rest as a listener's index rather than an association. */
#define LISTENER_FLAG (UINT32_C(1) << 31)

/* Named as in lib/sctp. */
#define KERNEL_COUNTERS(X)                                                                         \
    X(messages_in)                                                                                 \
    X(messages_out)                                                                                \
    X(associations_refused)                                                                        \
    X(ended_restart)                                                                               \
    X(ended_too_large)                                                                             \
    X(sends_refused)

enum state {
    FREE,
    CONNECTING,
    ESTABLISHED,
    DRAINING, /* a shutdown waits for the outbox */
    SHUTTING_DOWN,
    ENDED, /* the socket is closed, and `down` is owed */
};

struct association {
    enum state state;
    int fd;
    uint32_t watched; /* epoll events */
    bool held;        /* the inbox has a whole message that the handler refused */
    bool listed;      /* in `waiting` */
    uint16_t in_stream;
    uint32_t in_len;
    struct association_info info;
    const char *reason;
};

struct buffers {
    uint8_t inbox[INBOX_SIZE];
    struct outbox outbox;
};

struct kernel {
    struct transport transport;
    unsigned listener_count;
    int listeners[TRANSPORT_MAX_ADDRESSES];
    uint32_t capacity;
    uint32_t next_id;
    struct association *associations;
    struct buffers *buffers;
    uint32_t *waiting; /* associations that are held or ended, which no event will announce */
    uint32_t waiting_count;
    uint64_t deadline_ns;
    struct {
#define X(name) uint64_t name;
        KERNEL_COUNTERS(X)
#undef X
    } counters;
};

static bool is_open(const struct association *association)
{
    return association->state != FREE && association->state != ENDED;
}

static bool has_backlog(const struct kernel *kernel, uint32_t id)
{
    return is_open(&kernel->associations[id]) && !outbox_is_empty(&kernel->buffers[id].outbox);
}

/* A socket with nothing to watch leaves the set, or its hang-up would wake us again and again. */
static void update_watch(struct kernel *kernel, uint32_t id)
{
    struct association *association = &kernel->associations[id];
    uint32_t events = (association->held ? 0 : EPOLLIN) | (has_backlog(kernel, id) ? EPOLLOUT : 0);
    if (!is_open(association) || events == association->watched)
        return;
    int operation = !events ? EPOLL_CTL_DEL : association->watched ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;
    struct epoll_event event = {events, {.u32 = id}};
    if (epoll_ctl(kernel->transport.fd, operation, association->fd, &event) == 0)
        association->watched = events;
}

static void revisit(struct kernel *kernel, uint32_t id)
{
    if (!kernel->associations[id].listed)
        kernel->waiting[kernel->waiting_count++] = id;
    kernel->associations[id].listed = true;
}

static void end(struct kernel *kernel, uint32_t id, bool abortive, const char *reason)
{
    struct association *association = &kernel->associations[id];
    if (!is_open(association))
        return;
    if (abortive)
        kernel_socket_abort(association->fd);
    else
        close(association->fd);
    association->state = ENDED;
    association->reason = reason;
    revisit(kernel, id);
    kernel->deadline_ns = 0;
}

/* Takes the socket. Returns the association's number, or -1 when the table is full. */
static int32_t adopt(struct kernel *kernel, int fd, const struct ip_endpoint *peer)
{
    for (uint32_t i = 0; i < kernel->capacity; i++) {
        uint32_t id = kernel->next_id++ % kernel->capacity;
        struct association *association = &kernel->associations[id];
        if (association->state != FREE)
            continue;
        *association = (struct association){.state = CONNECTING, .fd = fd, .info.peer = *peer};
        outbox_clear(&kernel->buffers[id].outbox);
        update_watch(kernel, id);
        return (int32_t)id;
    }
    counter_add(&kernel->counters.associations_refused, 1);
    kernel_socket_abort(fd);
    return -1;
}

static enum send_result send_now(struct kernel *kernel, uint32_t id, uint16_t stream,
                                 struct span message)
{
    enum send_result result = kernel_socket_send(kernel->associations[id].fd, stream,
                                                 kernel->transport.config.ppid, message);
    counter_add(&kernel->counters.messages_out, result == SEND_DONE);
    return result;
}

static void drain_outbox(struct kernel *kernel, uint32_t id)
{
    struct association *association = &kernel->associations[id];
    struct outbox *outbox = &kernel->buffers[id].outbox;
    for (; !outbox_is_empty(outbox); outbox_pop(outbox)) {
        uint16_t stream;
        struct span message = outbox_peek(outbox, &stream);
        if (send_now(kernel, id, stream, message) == SEND_LATER)
            return;
    }
    update_watch(kernel, id);
    if (association->state == DRAINING) {
        shutdown(association->fd, SHUT_WR);
        association->state = SHUTTING_DOWN;
    }
}

static bool kernel_send(struct transport *transport, uint32_t id, uint16_t stream,
                        struct span message)
{
    struct kernel *kernel = (struct kernel *)transport;
    if (id >= kernel->capacity || message.len == 0 || message.len > TRANSPORT_MAX_MESSAGE)
        return false;
    const struct association *association = &kernel->associations[id];
    if (association->state != ESTABLISHED || stream >= association->info.out_streams)
        return false;
    enum send_result result =
        has_backlog(kernel, id) ? SEND_LATER : send_now(kernel, id, stream, message);
    if (result != SEND_LATER)
        return result == SEND_DONE;
    bool queued = outbox_push(&kernel->buffers[id].outbox, stream, message);
    counter_add(&kernel->counters.sends_refused, !queued);
    update_watch(kernel, id);
    return queued;
}

static void offer(struct kernel *kernel, uint32_t id)
{
    const struct transport_handlers *handlers = &kernel->transport.handlers;
    struct association *association = &kernel->associations[id];
    struct span message = {kernel->buffers[id].inbox, association->in_len};
    association->held = !handlers->message(handlers->context, id, association->in_stream, message);
    if (association->held)
        revisit(kernel, id);
    else
        association->in_len = 0;
    update_watch(kernel, id);
}

static void come_up(struct kernel *kernel, uint32_t id, uint16_t out_streams)
{
    const struct transport_handlers *handlers = &kernel->transport.handlers;
    struct association *association = &kernel->associations[id];
    association->state = ESTABLISHED;
    association->info.out_streams = out_streams;
    handlers->up(handlers->context, id, &association->info);
}

static void restart(struct kernel *kernel, uint32_t id, uint16_t out_streams)
{
    const struct transport_handlers *handlers = &kernel->transport.handlers;
    struct association *association = &kernel->associations[id];
    counter_add(&kernel->counters.ended_restart, 1);
    association->in_len = 0;
    outbox_clear(&kernel->buffers[id].outbox);
    /* Out of the handler's reach: what it does to the old association must spare the new one. */
    association->state = ENDED;
    handlers->down(handlers->context, id, TRANSPORT_DOWN_RESTARTED);
    association->state = CONNECTING;
    update_watch(kernel, id);
    come_up(kernel, id, out_streams);
}

static void take_part(struct kernel *kernel, uint32_t id, const struct socket_event *part)
{
    struct association *association = &kernel->associations[id];
    association->in_len += part->len;
    association->in_stream = part->stream;
    if (association->in_len > TRANSPORT_MAX_MESSAGE) {
        counter_add(&kernel->counters.ended_too_large, 1);
        end(kernel, id, true, "the peer sent a message too large to reassemble");
    } else if (part->ends_message) {
        counter_add(&kernel->counters.messages_in, 1);
        offer(kernel, id);
    }
}

/* False when the socket has no more. */
static bool read_once(struct kernel *kernel, uint32_t id)
{
    const struct association *association = &kernel->associations[id];
    struct socket_event event =
        kernel_socket_read(association->fd, kernel->buffers[id].inbox + association->in_len,
                           INBOX_SIZE - association->in_len);
    switch (event.kind) {
    case SOCKET_QUIET:
        return false;
    case SOCKET_DATA:
        take_part(kernel, id, &event);
        break;
    case SOCKET_UP:
        come_up(kernel, id, event.out_streams);
        break;
    case SOCKET_RESTARTED:
        restart(kernel, id, event.out_streams);
        break;
    case SOCKET_SHUT_DOWN:
        end(kernel, id, false, TRANSPORT_DOWN_SHUT_DOWN);
        break;
    case SOCKET_FAILED:
        end(kernel, id, true,
            association->state == CONNECTING ? "the handshake was refused or went unanswered"
                                             : "the peer aborted or stopped answering");
        break;
    }
    return true;
}

static void serve(struct kernel *kernel, uint32_t id)
{
    const struct association *association = &kernel->associations[id];
    for (unsigned i = 0; i < READS_PER_TURN; i++)
        if (!is_open(association) || association->held || !read_once(kernel, id))
            break;
    if (has_backlog(kernel, id))
        drain_outbox(kernel, id);
}

/* Edge-triggered, so that a connection which cannot be accepted does not keep the thread awake. */
static bool watch_listener(struct kernel *kernel, uint32_t index, int operation)
{
    struct epoll_event event = {EPOLLIN | EPOLLET, {.u32 = LISTENER_FLAG | index}};
    return epoll_ctl(kernel->transport.fd, operation, kernel->listeners[index], &event) == 0;
}

/* The first thing read from an accepted socket is its SCTP_COMM_UP. */
static void accept_burst(struct kernel *kernel, uint32_t index)
{
    for (unsigned i = 0; i < BURST; i++) {
        union socket_address address = {0};
        socklen_t len = sizeof address;
        int fd =
            accept4(kernel->listeners[index], &address.any, &len, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0 && errno != ECONNABORTED)
            return;
        struct ip_endpoint peer = socket_address_read(&address);
        if (fd >= 0)
            adopt(kernel, fd, &peer);
    }
    watch_listener(kernel, index, EPOLL_CTL_MOD);
}

/* Handlers may add to the list meanwhile, but only associations that are not on it. */
static unsigned serve_waiting(struct kernel *kernel)
{
    const struct transport_handlers *handlers = &kernel->transport.handlers;
    unsigned work = 0;
    for (uint32_t i = kernel->waiting_count; i-- > 0;) {
        uint32_t id = kernel->waiting[i];
        struct association *association = &kernel->associations[id];
        if (association->state != ENDED)
            offer(kernel, id);
        if (association->state != ENDED && association->held)
            continue;
        work++;
        association->listed = false;
        kernel->waiting[i] = kernel->waiting[--kernel->waiting_count];
        if (association->state == ENDED) {
            handlers->down(handlers->context, id, association->reason);
            association->state = FREE;
        }
    }
    return work;
}

static unsigned kernel_poll(struct transport *transport, uint64_t now_ns)
{
    struct kernel *kernel = (struct kernel *)transport;
    kernel->deadline_ns = now_ns + OFFER_AGAIN_NS;
    unsigned work = serve_waiting(kernel);
    struct epoll_event events[BURST];
    int count = epoll_wait(transport->fd, events, BURST, 0);
    for (int i = 0; i < count; i++, work++) {
        uint32_t id = events[i].data.u32;
        if (id & LISTENER_FLAG)
            accept_burst(kernel, id & ~LISTENER_FLAG);
        else
            serve(kernel, id);
    }
    return work;
}

static int32_t kernel_connect(struct transport *transport, const struct ip_endpoint *peer)
{
    const struct ip_endpoint *local = transport_next_local(transport, &peer->addr);
    if (!local && transport->config.local_count > 0)
        return -1;
    int fd = kernel_socket_connect(&transport->config, local, peer);
    return fd < 0 ? -1 : adopt((struct kernel *)transport, fd, peer);
}

static void kernel_abort(struct transport *transport, uint32_t id)
{
    struct kernel *kernel = (struct kernel *)transport;
    if (id < kernel->capacity)
        end(kernel, id, true, TRANSPORT_DOWN_ABORTED_LOCALLY);
}

static void kernel_shutdown(struct transport *transport, uint32_t id)
{
    struct kernel *kernel = (struct kernel *)transport;
    enum state state = id < kernel->capacity ? kernel->associations[id].state : FREE;
    if (state == CONNECTING)
        kernel_abort(transport, id);
    if (state == ESTABLISHED) {
        kernel->associations[id].state = DRAINING;
        drain_outbox(kernel, id);
    }
}

/* Messages go to the kernel as they are sent. */
static void kernel_flush(struct transport *transport, uint64_t now_ns)
{
    (void)transport;
    (void)now_ns;
}

/* The socket's buffer is the first half of the queue, and the outbox the second. */
static bool kernel_congested(const struct transport *transport, uint32_t id)
{
    const struct kernel *kernel = (const struct kernel *)transport;
    return id < kernel->capacity && has_backlog(kernel, id);
}

static uint64_t kernel_deadline(const struct transport *transport)
{
    const struct kernel *kernel = (const struct kernel *)transport;
    return kernel->waiting_count ? kernel->deadline_ns : UINT64_MAX;
}

static void kernel_counters(const struct transport *transport, counter_visitor *visit,
                            void *context)
{
    const struct kernel *kernel = (const struct kernel *)transport;
#define X(name) visit(context, #name, counter_read(&kernel->counters.name));
    KERNEL_COUNTERS(X)
#undef X
}

static bool kernel_open(struct transport *transport, struct error *error)
{
    struct kernel *kernel = (struct kernel *)transport;
    const struct transport_config *config = &transport->config;
    if (!kernel_socket_check(config, error))
        return false;
    kernel->capacity = kernel_socket_allowance(config->max_associations);
    kernel->associations = calloc(kernel->capacity, sizeof *kernel->associations);
    kernel->waiting = calloc(kernel->capacity, sizeof *kernel->waiting);
    transport->fd = epoll_create1(EPOLL_CLOEXEC);
    if (!kernel->associations || !kernel->waiting || transport->fd < 0)
        return error_set(error, "cannot set up the table of associations: %s", strerror(errno));
    kernel->buffers = map_sparse(kernel->capacity * sizeof *kernel->buffers, error);
    if (!kernel->buffers)
        return false;

    for (unsigned i = 0; config->listen && i < config->local_count; i++) {
        if (!kernel_socket_is_first(config, i))
            continue;
        int fd = kernel_socket_listen(config, &config->local[i], error);
        if (fd < 0)
            return false;
        kernel->listeners[kernel->listener_count++] = fd;
        if (!watch_listener(kernel, kernel->listener_count - 1, EPOLL_CTL_ADD))
            return error_set(error, "cannot watch the SCTP listener: %s", strerror(errno));
    }
    return true;
}

static void kernel_close(struct transport *transport)
{
    struct kernel *kernel = (struct kernel *)transport;
    for (unsigned i = 0; i < kernel->listener_count; i++)
        close(kernel->listeners[i]);
    for (uint32_t id = 0; kernel->associations && id < kernel->capacity; id++)
        if (is_open(&kernel->associations[id]))
            kernel_socket_abort(kernel->associations[id].fd);
    if (transport->fd >= 0)
        close(transport->fd);
    if (kernel->buffers)
        munmap(kernel->buffers, kernel->capacity * sizeof *kernel->buffers);
    free(kernel->associations);
    free(kernel->waiting);
}

const struct transport_driver kernel_driver = {
    .size = sizeof(struct kernel),
    .open = kernel_open,
    .ops = {.close = kernel_close,
            .connect = kernel_connect,
            .shutdown = kernel_shutdown,
            .abort = kernel_abort,
            .poll = kernel_poll,
            .send = kernel_send,
            .flush = kernel_flush,
            .congested = kernel_congested,
            .deadline = kernel_deadline,
            .counters = kernel_counters},
};
