/* The life of a socket: listened on, dialled or accepted, read and written, closed. */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "drivers/s6a/driver.h"
#include "drivers/s6a/resolver.h"
#include "drivers/transport/sockets.h"

#define MAX_STRANGERS 32
#define ACCEPT_BURST 128

static bool watch(struct connection *connection, int operation, uint32_t events)
{
    connection->awaited = events;
    return epoll_ctl(connection->s6a->epoll_fd, operation, connection->stream.fd,
                     &(struct epoll_event){events, {.ptr = connection}}) == 0;
}

static struct connection *new_connection(struct s6a *s6a, bool is_sctp)
{
    struct connection *connection = malloc(sizeof *connection);
    if (connection) {
        *connection = (struct connection){.s6a = s6a, .phase = FINISHED, .stream = {-1, is_sctp}};
        TAILQ_INSERT_TAIL(&s6a->connections, connection, entry);
    }
    return connection;
}

static void close_socket(struct connection *connection)
{
    if (connection->stream.fd >= 0) {
        /* Closing would not be enough while a child that is being started shares the socket. */
        watch(connection, EPOLL_CTL_DEL, 0);
        close(connection->stream.fd);
    }
    connection->stream.fd = -1;
    connection->phase = FINISHED;
}

/* Takes over `fd`, which may be -1. After a failure the connection has finished. */
static bool enter(struct connection *connection, enum socket_phase phase, int fd)
{
    /* A listener is edge-triggered, so that running out of descriptors does not spin the loop. */
    static const uint32_t events[] = {[LISTENING] = EPOLLIN | EPOLLET,
                                      [RESOLVING] = EPOLLIN,
                                      [DIALLING] = EPOLLOUT,
                                      [ESTABLISHED] = EPOLLIN};
    connection->stream.fd = fd;
    connection->phase = phase;
    if (fd >= 0 && watch(connection, EPOLL_CTL_ADD, events[phase]))
        return true;
    close_socket(connection);
    return false;
}

void connection_close(struct diameter_link *link)
{
    struct connection *connection = connection_of(link);
    if (connection->phase == ESTABLISHED)
        stream_flush(&connection->stream);
    close_socket(connection);
}

static void lose(struct connection *connection, const char *why)
{
    close_socket(connection);
    if (connection->peer)
        diameter_peer_lost(&connection->peer->machine, &connection->link, why,
                           connection->s6a->now_ms);
    else
        COUNT(connection->s6a, connections_refused);
}

static bool listen_on(struct s6a *s6a, const struct ip_addr *addr, bool is_sctp,
                      struct error *error)
{
    error_set(error, "cannot listen for S6a: out of memory");
    struct connection *listener = new_connection(s6a, is_sctp);
    struct ip_endpoint local = {*addr, s6a->config.port};
    return listener && enter(listener, LISTENING, stream_listen(&local, is_sctp, error));
}

bool connections_listen(struct s6a *s6a, struct error *error)
{
    const struct s6a_config *config = &s6a->config;
    bool tcp = config->transport != S6A_SCTP;
    bool sctp = config->transport != S6A_TCP && s6a->has_sctp;
    for (unsigned i = 0; i < config->listen_count; i++) {
        if ((tcp && !listen_on(s6a, &config->listen[i], false, error)) ||
            (sctp && !listen_on(s6a, &config->listen[i], true, error)))
            return false;
    }
    return true;
}

static bool is_stranger(const struct connection *connection)
{
    return connection->phase == ESTABLISHED && !connection->peer;
}

/* Drops the oldest, so that silent strangers cannot lock a real peer out. */
static void limit_strangers(struct s6a *s6a)
{
    unsigned count = 0;
    struct connection *oldest = NULL;
    for (struct connection *at = TAILQ_FIRST(&s6a->connections); at; at = TAILQ_NEXT(at, entry)) {
        if (is_stranger(at) && count++ == 0)
            oldest = at;
    }
    if (count > MAX_STRANGERS)
        lose(oldest, NULL);
}

static void accept_strangers(struct connection *listener)
{
    struct s6a *s6a = listener->s6a;
    for (unsigned i = 0; i < ACCEPT_BURST; i++) {
        union socket_address address = {0};
        int fd = accept4(listener->stream.fd, &address.any, &(socklen_t){sizeof address},
                         SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0)
            return;
        struct connection *stranger = new_connection(s6a, listener->stream.is_sctp);
        if (!stranger) {
            close(fd);
        } else if (enter(stranger, ESTABLISHED, fd)) {
            stranger->remote = socket_address_read(&address);
            stranger->link.local = stream_local_address(&stranger->stream);
            stranger->deadline_ms = s6a->now_ms + DIAMETER_HANDSHAKE_MS;
            limit_strangers(s6a);
        }
    }
}

static bool is_loopback(const struct ip_addr *addr)
{
    return addr->family == IP_V4 ? addr->bytes[0] == IN_LOOPBACKNET
                                 : memcmp(addr->bytes, &in6addr_loopback, 16) == 0;
}

/* A stock configuration listens on loopback, from where no other machine can be reached. */
static const struct ip_addr *source_for(const struct s6a_config *config,
                                        const struct ip_addr *remote)
{
    for (unsigned i = 0; i < config->listen_count; i++) {
        const struct ip_addr *local = &config->listen[i];
        if (local->family == remote->family && is_loopback(local) == is_loopback(remote))
            return local;
    }
    return NULL;
}

/* Returns NULL, or why it failed. */
static const char *dial(struct connection *connection)
{
    const struct ip_addr *local = source_for(&connection->s6a->config, &connection->remote.addr);
    int fd = stream_connect(local, &connection->remote, connection->stream.is_sctp);
    return enter(connection, DIALLING, fd) ? NULL : strerror(errno);
}

/* Attempts go through the transports, then the configured addresses, then those of each name. */
struct diameter_link *connection_dial(struct diameter_peer *machine)
{
    struct peer *peer = (struct peer *)machine;
    const struct s6a_peer *config = peer->config;
    unsigned turn = peer->attempts++;
    bool is_sctp = config->transport == S6A_SCTP;
    if (config->transport >= S6A_PREFER_SCTP && peer->s6a->has_sctp) {
        is_sctp = (config->transport == S6A_PREFER_SCTP) == (turn % 2 == 0);
        turn /= 2;
    }
    unsigned count = max_size(config->address_count, 1);
    const char *name = config->address_count ? config->addresses[turn % count] : config->identity;

    struct connection *connection = new_connection(peer->s6a, is_sctp);
    if (!connection)
        return NULL;
    connection->peer = peer;
    connection->remote.port = config->port;
    const char *why = NULL;
    if (ip_parse(name, &connection->remote.addr))
        why = dial(connection);
    else if (!enter(connection, RESOLVING, resolver_start(name, turn / count)))
        why = "its name cannot be looked up now";
    if (why)
        peer_complain(peer, why);
    return why ? NULL : &connection->link;
}

static const char *on_resolved(struct connection *connection)
{
    struct ip_addr *addr = &connection->remote.addr;
    bool found = recv(connection->stream.fd, addr, sizeof *addr, 0) == sizeof *addr;
    close_socket(connection);
    return found ? dial(connection) : "its name has no address";
}

static const char *on_dialled(struct connection *connection)
{
    int code = 0;
    getsockopt(connection->stream.fd, SOL_SOCKET, SO_ERROR, &code, &(socklen_t){sizeof code});
    if (code)
        return strerror(code);
    connection->phase = ESTABLISHED;
    connection->link.local = stream_local_address(&connection->stream);
    watch(connection, EPOLL_CTL_MOD, EPOLLIN);
    diameter_peer_connected(&connection->peer->machine, connection->s6a->now_ms);
    return NULL;
}

static const char *on_readable(struct connection *connection)
{
    const char *ended = stream_read(&connection->stream);
    while (connection->phase == ESTABLISHED) {
        struct span message;
        const char *garbled = stream_take(&connection->stream, &message);
        if (garbled)
            COUNT(connection->s6a, malformed_messages);
        if (!message.data)
            return garbled ? garbled : ended;
        peers_receive(connection, message);
    }
    return NULL;
}

void connection_on_event(struct connection *connection, uint32_t events)
{
    const char *why = NULL;
    if (connection->phase == LISTENING)
        accept_strangers(connection);
    else if (connection->phase == RESOLVING)
        why = on_resolved(connection);
    else if (connection->phase == DIALLING)
        why = on_dialled(connection);
    else if (connection->phase == ESTABLISHED && events != EPOLLOUT)
        why = on_readable(connection);
    if (why)
        lose(connection, why);
    else if (connection->phase == ESTABLISHED && (events & EPOLLOUT))
        watch(connection, EPOLL_CTL_MOD, EPOLLIN);
}

void connection_send(struct diameter_link *link, struct span message)
{
    struct connection *connection = connection_of(link);
    if (!connection->fault && message.data)
        connection->fault = stream_queue(&connection->stream, message);
}

/* Returns NULL, or why it is to be dropped. */
static const char *flush(struct connection *connection)
{
    if (is_stranger(connection) && connection->s6a->now_ms >= connection->deadline_ms)
        return "it sent no CER";
    if (connection->fault || !stream_backlog(&connection->stream) ||
        (connection->awaited & EPOLLOUT))
        return connection->fault;
    COUNT(connection->s6a, writes);
    const char *why = stream_flush(&connection->stream);
    if (!why && stream_backlog(&connection->stream) > 0)
        watch(connection, EPOLL_CTL_MOD, EPOLLIN | EPOLLOUT);
    return why;
}

static void destroy(struct s6a *s6a, struct connection *connection)
{
    TAILQ_REMOVE(&s6a->connections, connection, entry);
    stream_free(&connection->stream);
    free(connection);
}

uint64_t connections_flush(struct s6a *s6a)
{
    uint64_t deadline = DIAMETER_NEVER;
    for (struct connection *at = TAILQ_FIRST(&s6a->connections), *next; at; at = next) {
        const char *why = at->phase == ESTABLISHED ? flush(at) : NULL;
        if (why) {
            lose(at, why);
            deadline = s6a->now_ms; /* its requests may now be queued on one that we have passed */
        }
        if (is_stranger(at))
            deadline = min_size(deadline, at->deadline_ms);
        next = TAILQ_NEXT(at, entry);
        if (at->phase == FINISHED)
            destroy(s6a, at);
    }
    return deadline;
}

void connections_close(struct s6a *s6a)
{
    for (struct connection *at = TAILQ_FIRST(&s6a->connections), *next; at; at = next) {
        next = TAILQ_NEXT(at, entry);
        close_socket(at);
        destroy(s6a, at);
    }
}
