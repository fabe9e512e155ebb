#include "tools/fastmmectl/client.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "app/control/control.h"
#include "app/control/unix_socket.h"
#include "lib/base/bytes.h"
#include "lib/base/clock.h"

#define MAX_REPLY (16 * 1024 * 1024)

struct exchange {
    int fd;
    int64_t deadline_ms;
    size_t received;
    int failure; /* an errno */
};

static int64_t now_ms(void)
{
    return (int64_t)(clock_ns() / NS_PER_MS);
}

static size_t receive(void *buffer, size_t size, void *context)
{
    struct exchange *exchange = context;
    int64_t left_ms = exchange->deadline_ms - now_ms();
    struct pollfd readable = {.fd = exchange->fd, .events = POLLIN};
    ssize_t got = 0;
    if (exchange->received > MAX_REPLY)
        exchange->failure = EMSGSIZE;
    else if (left_ms <= 0 || poll(&readable, 1, (int)left_ms) == 0)
        exchange->failure = ETIMEDOUT;
    else if ((got = recv(exchange->fd, buffer, size, MSG_DONTWAIT)) <= 0)
        exchange->failure = got == 0 ? ECONNRESET : errno;
    if (exchange->failure)
        return 0;
    exchange->received += (size_t)got;
    return (size_t)got;
}

static const char *connect_advice(int failure)
{
    switch (failure) {
    case EACCES:
        return "run this as the MME's user, or as a member of its group";
    case EAGAIN:
        return "the MME is not accepting connections";
    default:
        return "start the MME, or name its socket with --socket or FASTMME_SOCKET";
    }
}

json_t *client_request(const char *path, const json_t *request, unsigned timeout_ms,
                       struct error *error)
{
    struct exchange exchange = {.deadline_ms = now_ms() + timeout_ms};
    exchange.fd = unix_connect(path, timeout_ms);
    if (exchange.fd < 0) {
        error_set(error, "cannot connect to %s: %s; %s", path, strerror(errno),
                  connect_advice(errno));
        return NULL;
    }
    char line[CONTROL_MAX_REQUEST];
    size_t len =
        min_size(json_dumpb(request, line, sizeof line - 1, JSON_COMPACT), sizeof line - 1);
    line[len++] = '\n';
    json_t *reply = NULL;
    if (send(exchange.fd, line, len, MSG_NOSIGNAL) < 0)
        exchange.failure = errno;
    else
        reply = json_load_callback(receive, &exchange, JSON_DISABLE_EOF_CHECK, NULL);
    close(exchange.fd);
    if (json_is_object(reply))
        return reply;
    json_decref(reply);
    if (exchange.failure)
        error_set(error, "no answer from %s: %s", path, strerror(exchange.failure));
    else
        error_set(error, "the answer from %s is not a JSON object: is it an MME's socket?", path);
    return NULL;
}
