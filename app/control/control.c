#include "app/control/control.h"

#include <errno.h>
#include <event2/event.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "app/control/unix_socket.h"

#define ACCEPT_RETRY_US 100000

struct client {
    struct control *control; /* NULL: the slot is free */
    int fd;
    struct event *ready;
    struct event *deadline;
    char *reply;
    size_t reply_len;
    size_t sent;
    size_t received;
    char request[CONTROL_MAX_REQUEST];
};

struct control {
    struct control_config config;
    struct event_base *base;
    char path[PATH_MAX];
    struct stat socket_file;
    int fd;
    struct event *acceptable;
    struct event *accept_retry;
    struct client clients[CONTROL_MAX_CLIENTS];
};

static void free_event(struct event *event)
{
    if (event)
        event_free(event);
}

static void drop_client(struct client *client)
{
    event_add(client->control->acceptable, NULL);
    free_event(client->ready);
    free_event(client->deadline);
    free(client->reply);
    close(client->fd);
    *client = (struct client){0};
}

static bool wait_for(struct client *client, short readiness, event_callback_fn callback)
{
    free_event(client->ready);
    client->ready =
        event_new(client->control->base, client->fd, readiness | EV_PERSIST, callback, client);
    return client->ready && event_add(client->ready, NULL) == 0;
}

static void on_writable(evutil_socket_t fd, short events, void *context)
{
    (void)events;
    struct client *client = context;
    ssize_t sent =
        send(fd, client->reply + client->sent, client->reply_len - client->sent, MSG_NOSIGNAL);
    if (sent < 0 && errno == EAGAIN)
        return;
    if (sent > 0)
        client->sent += (size_t)sent;
    if (sent <= 0 || client->sent == client->reply_len)
        drop_client(client);
}

static void start_reply(struct client *client, json_t *reply)
{
    client->reply = json_dumps(reply, JSON_COMPACT);
    json_decref(reply);
    if (!client->reply || !wait_for(client, EV_WRITE, on_writable)) {
        drop_client(client);
        return;
    }
    client->reply_len = strlen(client->reply) + 1;
    client->reply[client->reply_len - 1] = '\n';
}

static json_t *dispatch(const struct control_config *config, const json_t *request)
{
    const char *name = json_string_value(json_object_get(request, "command"));
    if (!name)
        return json_pack("{ss}", "error", "expected one line of JSON: {\"command\": NAME}");
    for (size_t i = 0; i < config->command_count; i++) {
        if (strcmp(name, config->commands[i].name) == 0)
            return config->commands[i].handler(config->context, request);
    }
    return json_pack("{ss+}", "error", "unknown command: ", name);
}

static void on_readable(evutil_socket_t fd, short events, void *context)
{
    (void)events;
    struct client *client = context;
    ssize_t got =
        recv(fd, client->request + client->received, CONTROL_MAX_REQUEST - client->received, 0);
    if (got < 0 && errno == EAGAIN)
        return;
    if (got < 0 || (got == 0 && client->received == 0)) {
        drop_client(client);
        return;
    }
    client->received += (size_t)got;
    const char *newline = memchr(client->request, '\n', client->received);
    if (newline || got == 0) {
        size_t len = newline ? (size_t)(newline - client->request) : client->received;
        json_t *request = json_loadb(client->request, len, 0, NULL);
        start_reply(client, dispatch(&client->control->config, request));
        json_decref(request);
    } else if (client->received == CONTROL_MAX_REQUEST) {
        start_reply(client, json_pack("{ss}", "error", "the request is too long"));
    }
}

static void on_deadline(evutil_socket_t fd, short events, void *client)
{
    (void)fd, (void)events;
    drop_client(client);
}

static void start_client(struct control *control, struct client *client, int fd)
{
    unsigned timeout_ms = control->config.timeout_ms;
    struct timeval timeout = {.tv_sec = timeout_ms / 1000, .tv_usec = timeout_ms % 1000 * 1000};
    client->control = control;
    client->fd = fd;
    client->deadline = evtimer_new(control->base, on_deadline, client);
    if (!client->deadline || evtimer_add(client->deadline, &timeout) != 0 ||
        !wait_for(client, EV_READ, on_readable))
        drop_client(client);
}

static struct client *free_slot(struct control *control)
{
    for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
        if (!control->clients[i].control)
            return &control->clients[i];
    }
    return NULL;
}

static void on_acceptable(evutil_socket_t listener, short events, void *context)
{
    (void)events;
    struct control *control = context;
    struct client *client = free_slot(control);
    if (!client) {
        event_del(control->acceptable);
        return;
    }
    int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0) {
        start_client(control, client, fd);
    } else if (errno != EAGAIN) {
        /* Out of descriptors or memory. The listener stays readable, so pause rather than spin. */
        event_del(control->acceptable);
        evtimer_add(control->accept_retry, &(struct timeval){.tv_usec = ACCEPT_RETRY_US});
    }
}

static void on_accept_retry(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    const struct control *control = context;
    event_add(control->acceptable, NULL);
}

struct control *control_open(struct event_base *base, const struct control_config *config,
                             struct error *error)
{
    struct control *control = calloc(1, sizeof *control);
    if (!control) {
        error_set(error, "out of memory for the control socket");
        return NULL;
    }
    control->fd = unix_listen(config->path, error);
    if (control->fd < 0) {
        free(control);
        return NULL;
    }
    control->base = base;
    control->config = *config;
    if (config->timeout_ms == 0)
        control->config.timeout_ms = CONTROL_DEFAULT_TIMEOUT_MS;
    snprintf(control->path, sizeof control->path, "%s", config->path);
    lstat(control->path, &control->socket_file);
    control->acceptable =
        event_new(base, control->fd, EV_READ | EV_PERSIST, on_acceptable, control);
    control->accept_retry = evtimer_new(base, on_accept_retry, control);
    if (!control->acceptable || !control->accept_retry ||
        event_add(control->acceptable, NULL) != 0) {
        error_set(error, "cannot watch control socket %s", control->path);
        control_close(control);
        return NULL;
    }
    return control;
}

void control_close(struct control *control)
{
    if (!control)
        return;
    for (size_t i = 0; i < CONTROL_MAX_CLIENTS; i++) {
        if (control->clients[i].control)
            drop_client(&control->clients[i]);
    }
    free_event(control->acceptable);
    free_event(control->accept_retry);
    /* The path may be another MME's by now. */
    struct stat now;
    if (lstat(control->path, &now) == 0 && now.st_dev == control->socket_file.st_dev &&
        now.st_ino == control->socket_file.st_ino)
        unlink(control->path);
    close(control->fd);
    free(control);
}
