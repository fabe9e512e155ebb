#include <event2/event.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "app/control/control.h"
#include "app/control/unix_socket.h"
#include "tests/support/check.h"

#define PATH "test.sock"
#define NEVER_MS 600000
#define BULK_LEN 1000000
#define PING "{\"command\": \"echo\"}\n"
#define PONG "{\"command\":\"echo\"}\n"

static char folder[] = "/tmp/fastmme-control-XXXXXX";
static struct event_base *base;
static struct control *control;
static struct error error;
static unsigned calls;

static json_t *echo(void *context, const json_t *request)
{
    ++*(unsigned *)context;
    return json_deep_copy(request);
}

static json_t *bulk(void *context, const json_t *request)
{
    static char text[BULK_LEN];
    memset(text, 'x', sizeof text);
    return json_pack("{ss#}", "", text, BULK_LEN);
}

static json_t *nothing(void *context, const json_t *request)
{
    return NULL;
}

static struct control *open_at(const char *path, unsigned timeout_ms)
{
    static const struct control_command commands[] = {
        {"echo", echo}, {"bulk", bulk}, {"nothing", nothing}};
    struct control_config config = {path, commands, ARRAY_SIZE(commands), &calls, timeout_ms};
    return control_open(base, &config, &error);
}

static int enter_folder(void **state)
{
    base = event_base_new();
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int leave_folder(void **state)
{
    event_base_free(base);
    return rmdir(folder);
}

static int open_server(void **state)
{
    calls = 0;
    control = open_at(PATH, NEVER_MS);
    return control ? 0 : -1;
}

static int close_server(void **state)
{
    control_close(control);
    return 0;
}

static void run_server(void)
{
    event_base_loop(base, EVLOOP_NONBLOCK);
}

static int send_request(const char *path, const char *text)
{
    int fd = unix_connect(path, NEVER_MS);
    assert_true(fd >= 0);
    assert_int_equal(write(fd, text, strlen(text)), strlen(text));
    run_server();
    return fd;
}

/* Everything up to the server's close. */
static const char *read_reply(int fd)
{
    static char reply[2 * BULK_LEN];
    size_t len = 0;
    for (ssize_t got; (got = recv(fd, reply + len, sizeof reply - 1 - len, 0)) > 0; run_server())
        len += (size_t)got;
    reply[len] = '\0';
    close(fd);
    return reply;
}

static const char *ask(const char *text)
{
    return read_reply(send_request(PATH, text));
}

static void a_handler_gets_the_context_and_the_request(void **state)
{
    assert_string_equal(ask("{\"command\": \"echo\", \"n\": 1}\r\n"),
                        "{\"command\":\"echo\",\"n\":1}\n");
    assert_int_equal(calls, 1);
}

static void a_request_may_come_in_pieces_and_end_without_a_newline(void **state)
{
    int fd = send_request(PATH, "{\"command\"");
    assert_int_equal(write(fd, ":\"echo\"}", 8), 8);
    shutdown(fd, SHUT_WR);
    run_server();
    assert_string_equal(read_reply(fd), PONG);
}

static void a_bad_request_gets_an_error(void **state)
{
    assert_string_equal(ask("{\"command\": \"eco\"}\n"), "{\"error\":\"unknown command: eco\"}\n");
    static const char *const bad[] = {"\n", "status\n", "[]\n", "{\"command\": 1}\n", "\xff\n"};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_non_null(strstr(ask(bad[i]), "{\"error\":\"expected one line of JSON"));
    assert_int_equal(calls, 0);
}

static void a_request_has_a_size_limit(void **state)
{
    char request[CONTROL_MAX_REQUEST + 2];
    snprintf(request, sizeof request, "%*s", CONTROL_MAX_REQUEST, PING);
    assert_string_equal(ask(request), PONG);
    snprintf(request, sizeof request, "%*s", CONTROL_MAX_REQUEST + 1, PING);
    assert_string_equal(ask(request), "{\"error\":\"the request is too long\"}\n");
}

static void a_handler_that_fails_closes_the_connection(void **state)
{
    assert_string_equal(ask("{\"command\": \"nothing\"}\n"), "");
}

static void a_slow_reader_holds_up_nobody_and_gets_all_of_its_reply(void **state)
{
    int slow = send_request(PATH, "{\"command\": \"bulk\"}\n");
    assert_string_equal(ask(PING), PONG);
    assert_int_equal(strlen(read_reply(slow)), BULK_LEN + strlen("{\"\":\"\"}\n"));
}

static void a_client_may_leave_before_its_reply(void **state)
{
    close(send_request(PATH, "{\"command\": \"bulk\"}\n"));
    close(send_request(PATH, ""));
    assert_string_equal(ask(PING), PONG);
}

static void a_client_beyond_the_limit_waits_for_a_slot(void **state)
{
    int idle[CONTROL_MAX_CLIENTS];
    for (size_t i = 0; i < ARRAY_SIZE(idle); i++)
        idle[i] = send_request(PATH, "");
    int waiting = send_request(PATH, PING);
    assert_int_equal(calls, 0);
    close(idle[0]);
    run_server();
    assert_string_equal(read_reply(waiting), PONG);
    for (size_t i = 1; i < ARRAY_SIZE(idle); i++)
        close(idle[i]);
}

static void an_idle_client_is_dropped(void **state)
{
    struct control *impatient = open_at("impatient.sock", 1);
    int fd = send_request("impatient.sock", "");
    while (recv(fd, &(char){0}, 1, MSG_DONTWAIT) < 0)
        event_base_loop(base, EVLOOP_ONCE);
    assert_string_equal(read_reply(fd), "");
    control_close(impatient);
}

static void only_owner_and_group_may_connect_whatever_the_umask(void **state)
{
    static const mode_t masks[] = {0, 077};
    for (size_t i = 0; i < ARRAY_SIZE(masks); i++) {
        mode_t before = umask(masks[i]);
        struct control *other = open_at("other.sock", 0);
        umask(before);
        struct stat status;
        assert_int_equal(stat("other.sock", &status), 0);
        assert_int_equal(status.st_mode & 0777, 0660);
        control_close(other);
    }
}

static void a_live_socket_is_refused_and_keeps_serving(void **state)
{
    assert_null(open_at(PATH, 0));
    assert_non_null(strstr(error.text, "test.sock is in use"));
    assert_string_equal(ask(PING), PONG);
}

static void a_stale_socket_is_replaced_at_a_path_of_any_length(void **state)
{
    char path[256];
    for (int len = 106; len <= 250; len++) {
        snprintf(path, sizeof path, "%0*d", len, 0);
        close(unix_listen(path, &error));
        assert_int_equal(access(path, F_OK), 0);
        struct control *other = open_at(path, NEVER_MS);
        assert_non_null(other);
        assert_null(open_at(path, 0));
        assert_string_equal(read_reply(send_request(path, PING)), PONG);
        control_close(other);
        assert_int_equal(access(path, F_OK), -1);
    }
}

static void another_kind_of_file_is_refused_and_kept(void **state)
{
    fclose(fopen("notes", "w"));
    assert_null(open_at("notes", 0));
    assert_non_null(strstr(error.text, "notes exists and is not a socket"));
    assert_int_equal(unlink("notes"), 0);
}

static void a_missing_folder_is_reported(void **state)
{
    assert_null(open_at("absent/test.sock", 0));
    assert_non_null(strstr(error.text, "absent/test.sock: No such file"));
}

static void closing_spares_the_socket_of_a_successor(void **state)
{
    struct control *first = control;
    unlink(PATH);
    control = open_at(PATH, NEVER_MS);
    control_close(first);
    assert_string_equal(ask(PING), PONG);
}

#define server_test(name) cmocka_unit_test_setup_teardown(name, open_server, close_server)

int main(void)
{
    const struct CMUnitTest tests[] = {
        server_test(a_handler_gets_the_context_and_the_request),
        server_test(a_request_may_come_in_pieces_and_end_without_a_newline),
        server_test(a_bad_request_gets_an_error),
        server_test(a_request_has_a_size_limit),
        server_test(a_handler_that_fails_closes_the_connection),
        server_test(a_slow_reader_holds_up_nobody_and_gets_all_of_its_reply),
        server_test(a_client_may_leave_before_its_reply),
        server_test(a_client_beyond_the_limit_waits_for_a_slot),
        server_test(an_idle_client_is_dropped),
        server_test(only_owner_and_group_may_connect_whatever_the_umask),
        server_test(a_live_socket_is_refused_and_keeps_serving),
        server_test(a_stale_socket_is_replaced_at_a_path_of_any_length),
        server_test(another_kind_of_file_is_refused_and_kept),
        server_test(a_missing_folder_is_reported),
        server_test(closing_spares_the_socket_of_a_successor),
    };
    return cmocka_run_group_tests(tests, enter_folder, leave_folder);
}
