/* `fastmme-peers ctl`: sends a command, and waits for the MME's answer if it involves one. */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "app/control/unix_socket.h"
#include "bench/peers/peers.h"
#include "lib/base/clock.h"

#define EXCHANGE_TIMEOUT_S 10
/* Longer than either driver waits for an answer. */
#define OUTCOME_TIMEOUT_S 30
#define POLL_PAUSE_US 10000

static json_t *trouble(const char *path)
{
    return json_pack("{so}", "error",
                     json_sprintf("no answer from %s: %s; start fastmme-peers, or name its socket "
                                  "with --socket",
                                  path, strerror(errno)));
}

/* Takes over `request`. */
static json_t *exchange(const char *path, json_t *request)
{
    json_t *reply = NULL;
    struct timeval timeout = {.tv_sec = EXCHANGE_TIMEOUT_S};
    int fd = unix_connect(path, EXCHANGE_TIMEOUT_S * 1000);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
        json_dumpfd(request, fd, JSON_COMPACT) == 0 && shutdown(fd, SHUT_WR) == 0)
        reply = json_loadfd(fd, JSON_DISABLE_EOF_CHECK, NULL);
    if (!reply)
        reply = trouble(path);
    if (fd >= 0)
        close(fd);
    json_decref(request);
    return reply;
}

static json_t *await_outcome(const char *path, json_t *reply)
{
    uint64_t deadline_ns = clock_ns() + OUTCOME_TIMEOUT_S * NS_PER_SECOND;
    while (json_is_true(json_object_get(reply, "pending"))) {
        if (clock_ns() > deadline_ns) {
            json_object_set_new(reply, "error", json_string("no outcome yet"));
            break;
        }
        usleep(POLL_PAUSE_US);
        json_t *request =
            json_pack("{sssO}", "command", "outcome", "ticket", json_object_get(reply, "ticket"));
        json_decref(reply);
        reply = exchange(path, request);
    }
    return reply;
}

int client_main(int argc, char **argv)
{
    const char *path = DEFAULT_SOCKET;
    bool waits = true;
    bool is_valid = true;
    json_t *request = json_object();
    for (int i = 0; i < argc; i++) {
        const char *equals = strchr(argv[i], '=');
        if (strcmp(argv[i], "--socket") == 0 && i + 1 < argc)
            path = argv[++i];
        else if (strcmp(argv[i], "--no-wait") == 0)
            waits = false;
        else if (argv[i][0] == '-' || (!equals && json_object_get(request, "command")))
            is_valid = false;
        else if (equals)
            is_valid &= json_object_setn_new(request, argv[i], equals - argv[i],
                                             json_string(equals + 1)) == 0;
        else
            json_object_set_new(request, "command", json_string(argv[i]));
    }
    if (!is_valid || !json_object_get(request, "command")) {
        bool asked = argc == 1 && strcmp(argv[0], "--help") == 0;
        commands_print_help(asked ? stdout : stderr);
        json_decref(request);
        return asked ? 0 : 2;
    }
    /* A piggyback has no outcome before the next attach. */
    waits &= !json_object_get(request, "piggyback");
    json_t *reply = exchange(path, request);
    if (waits)
        reply = await_outcome(path, reply);
    json_dumpf(reply, stdout, JSON_INDENT(2));
    putchar('\n');
    int status = !reply || json_object_get(reply, "error");
    json_decref(reply);
    return status;
}
