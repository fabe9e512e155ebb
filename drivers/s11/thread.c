/* The driver on a thread of its own, with a UDP socket for each address family. */
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "drivers/s11/driver.h"
#include "drivers/transport/sockets.h"
#include "lib/base/clock.h"
#include "lib/base/doorbell.h"

#define BATCH 64
#define SOCKETS 2
/* A longer datagram is cut, and so refused for its length. */
#define MAX_DATAGRAM 8192
#define SOCKET_BUFFER (4 << 20)

_Static_assert(MAX_DATAGRAM >= GTPV2_MAX_SIZE, "whatever we send fits");

struct batch {
    unsigned count;
    struct mmsghdr headers[BATCH];
    struct iovec vectors[BATCH];
    union socket_address addresses[BATCH];
    uint8_t data[BATCH][MAX_DATAGRAM + CACHE_LINE]; /* padded, to spread over the cache's sets */
};

struct s11_thread {
    struct doorbell doorbell;
    struct s11 *s11;
    pthread_t id;
    bool is_running;
    bool must_stop;
    int sockets[SOCKETS]; /* as config.local, or -1 */
    uint64_t send_errors;
    struct batch received;
    struct batch unsent[SOCKETS];
};

static void batch_init(struct batch *batch)
{
    for (unsigned i = 0; i < BATCH; i++) {
        batch->vectors[i] = (struct iovec){batch->data[i], MAX_DATAGRAM};
        batch->headers[i].msg_hdr = (struct msghdr){
            .msg_name = &batch->addresses[i],
            .msg_namelen = sizeof batch->addresses[i],
            .msg_iov = &batch->vectors[i],
            .msg_iovlen = 1,
        };
    }
}

/* A datagram that the kernel refuses is lost, and retransmission deals with that. */
static void flush(struct s11_thread *thread, unsigned index)
{
    struct batch *batch = &thread->unsent[index];
    for (unsigned at = 0; at < batch->count;) {
        int sent = sendmmsg(thread->sockets[index], &batch->headers[at], batch->count - at, 0);
        if (sent <= 0)
            counter_add(&thread->send_errors, 1);
        at += sent > 0 ? (unsigned)sent : 1;
    }
    batch->count = 0;
}

static void send_datagram(void *context, const struct ip_endpoint *to, struct span datagram)
{
    struct s11_thread *thread = context;
    unsigned index = thread->s11->config.local[0].addr.family != to->addr.family;
    struct batch *batch = &thread->unsent[index];
    unsigned i = batch->count++;
    memcpy(batch->data[i], datagram.data, datagram.len);
    batch->vectors[i].iov_len = datagram.len;
    batch->headers[i].msg_hdr.msg_namelen = socket_address_make(to, &batch->addresses[i]);
    if (batch->count == BATCH)
        flush(thread, index);
}

static void wake(void *context)
{
    doorbell_ring(&((struct s11_thread *)context)->doorbell);
}

static void receive(struct s11_thread *thread, int fd, uint64_t now)
{
    struct batch *batch = &thread->received;
    int count = recvmmsg(fd, batch->headers, BATCH, 0, NULL);
    for (int i = 0; i < count; i++) {
        struct ip_endpoint from = socket_address_read(&batch->addresses[i]);
        struct span datagram = {batch->data[i], batch->headers[i].msg_len};
        s11_receive(thread->s11, datagram, &from, now);
        batch->headers[i].msg_hdr.msg_namelen = sizeof batch->addresses[i];
    }
}

/* Returns at once if work is waiting, and says in `fds` which sockets have some. */
static void wait_for_work(struct s11_thread *thread, struct pollfd fds[SOCKETS + 1])
{
    doorbell_arm(&thread->doorbell);
    uint64_t now = clock_ns();
    uint64_t wait = min_size(max_size(s11_deadline(thread->s11), now) - now, NS_PER_SECOND - 1);
    ppoll(fds, SOCKETS + 1, &(struct timespec){.tv_nsec = (long)wait}, NULL);
    doorbell_disarm(&thread->doorbell);
    eventfd_t rings;
    if (fds[SOCKETS].revents)
        eventfd_read(thread->doorbell.fd, &rings);
}

static void *run(void *context)
{
    struct s11_thread *thread = context;
    struct pollfd fds[SOCKETS + 1] = {
        {thread->sockets[0], POLLIN},
        {thread->sockets[1], POLLIN},
        {thread->doorbell.fd, POLLIN},
    };
    /* One more round after the order to stop sends off what was submitted before it. */
    for (bool is_last = false;;) {
        uint64_t now = clock_ns();
        for (unsigned i = 0; i < SOCKETS; i++) {
            if (fds[i].revents)
                receive(thread, thread->sockets[i], now);
        }
        s11_poll(thread->s11, now);
        for (unsigned i = 0; i < SOCKETS; i++)
            flush(thread, i);
        if (is_last)
            return NULL;
        wait_for_work(thread, fds);
        is_last = __atomic_load_n(&thread->must_stop, __ATOMIC_ACQUIRE);
    }
}

static bool open_socket(const struct ip_endpoint *local, int *fd, struct error *error)
{
    *fd = socket(socket_family(&local->addr), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*fd < 0 || !socket_bind(*fd, local))
        return socket_bind_error("UDP", local, error);
    /* The kernel cuts these down to its own limits, which will do. */
    socket_set_int(*fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER);
    socket_set_int(*fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER);
    return true;
}

struct s11_thread *s11_thread_open(struct s11 *s11, struct error *error)
{
    struct s11_thread *thread = aligned_alloc(CACHE_LINE, sizeof *thread);
    if (!thread) {
        error_set(error, "out of memory for S11");
        return NULL;
    }
    memset(thread, 0, sizeof *thread);
    thread->s11 = s11;
    thread->doorbell.fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    bool ok = thread->doorbell.fd >= 0 ||
              error_set(error, "cannot create an eventfd for S11: %s", strerror(errno));
    batch_init(&thread->received);
    for (unsigned i = 0; i < SOCKETS; i++) {
        const struct ip_endpoint *local = &s11->config.local[i];
        batch_init(&thread->unsent[i]);
        thread->sockets[i] = -1;
        if (ok && local->addr.family != IP_NONE)
            ok = open_socket(local, &thread->sockets[i], error);
    }
    if (!ok) {
        s11_thread_close(thread);
        return NULL;
    }
    s11->port = (struct s11_port){thread, send_datagram, wake};
    return thread;
}

/* Signals are for the program's own threads, so this one blocks them all. */
bool s11_thread_start(struct s11_thread *thread, struct error *error)
{
    pthread_attr_t attributes;
    sigset_t all;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setsigmask_np(&attributes, &all);
    int failure = pthread_create(&thread->id, &attributes, run, thread);
    pthread_attr_destroy(&attributes);
    if (failure)
        return error_set(error, "cannot start the S11 thread: %s", strerror(failure));
    pthread_setname_np(thread->id, "s11");
    thread->is_running = true;
    return true;
}

void s11_thread_close(struct s11_thread *thread)
{
    if (!thread)
        return;
    if (thread->is_running) {
        __atomic_store_n(&thread->must_stop, true, __ATOMIC_RELEASE);
        eventfd_write(thread->doorbell.fd, 1);
        pthread_join(thread->id, NULL);
    }
    int fds[] = {thread->sockets[0], thread->sockets[1], thread->doorbell.fd};
    for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
        if (fds[i] >= 0)
            close(fds[i]);
    }
    free(thread);
}

void s11_thread_visit_counters(const struct s11_thread *thread, counter_visitor *visit,
                               void *context)
{
    visit(context, "send_errors", counter_read(&thread->send_errors));
}
