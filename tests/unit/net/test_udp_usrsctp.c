/* The UDP transport against usrsctp's own UDP encapsulation, on loopback and in both roles. */
#include <errno.h>
#include <unistd.h>
#include <usrsctp.h>

#include "tests/support/check.h"
#include "tests/unit/net/peer.h"

static uint16_t their_udp_port;
static struct peer ours;

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
}

static void step(void)
{
    if (peer_step(&ours) == 0)
        usleep(100);
}

static struct socket *their_socket(uint16_t port)
{
    struct socket *socket = usrsctp_socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
    assert_non_null(socket);
    const int on = 1;
    usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_RECVRCVINFO, &on, sizeof on);
    usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_NODELAY, &on, sizeof on);
    usrsctp_set_non_blocking(socket, 1);
    struct sockaddr_in address = loopback(port);
    assert_int_equal(usrsctp_bind(socket, (struct sockaddr *)&address, sizeof address), 0);
    return socket;
}

static void assert_they_receive(struct socket *socket, uint16_t stream, struct span expected)
{
    static uint8_t bytes[TRANSPORT_MAX_MESSAGE + 1];
    struct sctp_rcvinfo info = {0};
    size_t len = 0;
    int flags = 0;
    for (uint64_t limit = clock_ns() + PATIENCE_NS; !(flags & MSG_EOR); step()) {
        assert_true(clock_ns() < limit);
        socklen_t info_len = sizeof info;
        unsigned info_type;
        flags = 0;
        ssize_t part = usrsctp_recvv(socket, bytes + len, sizeof bytes - len, NULL, NULL, &info,
                                     &info_len, &info_type, &flags);
        len += part > 0 ? part : 0;
    }
    assert_int_equal(len, expected.len);
    assert_memory_equal(bytes, expected.data, len);
    assert_int_equal(info.rcv_sid, stream);
    assert_int_equal(ntohl(info.rcv_ppid), PEER_PPID);
}

static void echo_then_close(struct socket *socket)
{
    static const size_t sizes[] = {1, 80, 1500, 16000, TRANSPORT_MAX_MESSAGE};
    ours.echo = true;
    for (unsigned i = 0; i < ARRAY_SIZE(sizes); i++) {
        struct span message = numbered_message(i, sizes[i]);
        struct sctp_sndinfo info = {.snd_sid = i % PEER_STREAMS};
        assert_int_equal(usrsctp_sendv(socket, message.data, message.len, NULL, 0, &info,
                                       sizeof info, SCTP_SENDV_SNDINFO, 0),
                         message.len);
        assert_they_receive(socket, info.snd_sid, message);
    }
    usrsctp_close(socket);
    step_until(step(), ours.downs == 1);
    assert_int_equal(ours.downs, 1);
    assert_int_equal(ours.faults, 0);
    peer_close(&ours);
}

static void usrsctp_connects_to_us(void **state)
{
    struct transport_config config = peer_config(TRANSPORT_UDP, true, "127.0.0.1");
    config.udp_port = free_udp_port();
    struct error error;
    assert_true(peer_open(&ours, &config, &error));

    struct socket *socket = their_socket(0);
    struct sctp_udpencaps encapsulation = {{AF_INET}, .sue_port = htons(config.udp_port)};
    assert_int_equal(usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_REMOTE_UDP_ENCAPS_PORT,
                                        &encapsulation, sizeof encapsulation),
                     0);
    struct sockaddr_in target = loopback(PEER_PORT);
    assert_true(usrsctp_connect(socket, (struct sockaddr *)&target, sizeof target) == 0 ||
                errno == EINPROGRESS);
    step_until(step(), ours.ups == 1 && usrsctp_get_events(socket) & SCTP_EVENT_WRITE);
    echo_then_close(socket);
}

static void we_connect_to_usrsctp(void **state)
{
    struct socket *listener = their_socket(PEER_PORT);
    assert_int_equal(usrsctp_listen(listener, 1), 0);
    struct transport_config config = peer_config(TRANSPORT_UDP, false, NULL);
    config.udp_port = their_udp_port;
    struct error error;
    assert_true(peer_open(&ours, &config, &error));
    struct ip_endpoint target = endpoint("127.0.0.1", PEER_PORT);
    assert_true(transport_connect(ours.transport, &target) >= 0);

    struct socket *socket = NULL;
    step_until(step(), ours.ups == 1 && (socket = usrsctp_accept(listener, NULL, NULL)));
    assert_non_null(socket);
    usrsctp_set_non_blocking(socket, 1);
    usrsctp_close(listener);
    echo_then_close(socket);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(usrsctp_connects_to_us),
        cmocka_unit_test(we_connect_to_usrsctp),
    };
    their_udp_port = free_udp_port();
    usrsctp_init(their_udp_port, NULL, NULL);
    usrsctp_sysctl_set_sctp_no_csum_on_loopback(0);
    /* As root it also reads raw SCTP, and must not abort the kernel's associations. */
    usrsctp_sysctl_set_sctp_blackhole(2);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    step_until(usleep(10000), failed || usrsctp_finish() == 0);
    return failed;
}
