/* The UDP transport against usrsctp's own UDP encapsulation, on loopback and in both roles. */
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <usrsctp.h>

#include "tests/support/check.h"
#include "tests/unit/net/peer.h"

/* On network n, we are 192.168.n.1 and usrsctp is 192.168.n.2. */
#define ADDRESS(network, host) (0xc0a80000 | (network) << 8 | (host))
#define NETWORKS 2

static bool has_networks;
static uint16_t their_udp_port;
static struct peer ours;

static struct sockaddr_in address_of(uint32_t host, uint16_t port)
{
    return (struct sockaddr_in){AF_INET, htons(port), {htonl(host)}};
}

static void step(void)
{
    if (peer_step(&ours) == 0)
        usleep(100);
}

static struct socket *their_socket(uint32_t host, uint16_t port)
{
    struct socket *socket = usrsctp_socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
    assert_non_null(socket);
    const int on = 1;
    usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_RECVRCVINFO, &on, sizeof on);
    usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_NODELAY, &on, sizeof on);
    usrsctp_set_non_blocking(socket, 1);
    struct sockaddr_in address = address_of(host, port);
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

static void echo_all_sizes(struct socket *socket)
{
    static const size_t sizes[] = {1, 80, 1500, 16000, TRANSPORT_MAX_MESSAGE};
    ours.echo = true;
    for (unsigned i = 0; i < ARRAY_SIZE(sizes); i++) {
        struct span message = numbered_message(ours.messages, sizes[i]);
        struct sctp_sndinfo info = {.snd_sid = i % PEER_STREAMS};
        assert_int_equal(usrsctp_sendv(socket, message.data, message.len, NULL, 0, &info,
                                       sizeof info, SCTP_SENDV_SNDINFO, 0),
                         message.len);
        assert_they_receive(socket, info.snd_sid, message);
    }
}

static void echo_then_close(struct socket *socket)
{
    echo_all_sizes(socket);
    usrsctp_close(socket);
    step_until(step(), ours.downs == 1);
    assert_int_equal(ours.downs, 1);
    assert_int_equal(ours.faults, 0);
    peer_close(&ours);
}

static void connect_to_us(struct socket *socket, struct transport_config config)
{
    config.udp_port = free_udp_port();
    struct error error;
    assert_true(peer_open(&ours, &config, &error));

    struct sctp_udpencaps encapsulation = {{AF_INET}, .sue_port = htons(config.udp_port)};
    assert_int_equal(usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_REMOTE_UDP_ENCAPS_PORT,
                                        &encapsulation, sizeof encapsulation),
                     0);
    struct sockaddr_in target = address_of(load_be32(config.local[0].addr.bytes), PEER_PORT);
    assert_true(usrsctp_connect(socket, (struct sockaddr *)&target, sizeof target) == 0 ||
                errno == EINPROGRESS);
    step_until(step(), ours.ups == 1 && usrsctp_get_events(socket) & SCTP_EVENT_WRITE);
}

/* Returns usrsctp's end. */
static struct socket *connect_to_them(struct socket *listener, struct transport_config config,
                                      const char *address)
{
    assert_int_equal(usrsctp_listen(listener, 1), 0);
    config.udp_port = their_udp_port;
    struct error error;
    assert_true(peer_open(&ours, &config, &error));
    struct ip_endpoint target = endpoint(address, PEER_PORT);
    assert_true(transport_connect(ours.transport, &target) >= 0);

    struct socket *socket = NULL;
    step_until(step(), ours.ups == 1 && (socket = usrsctp_accept(listener, NULL, NULL)));
    assert_non_null(socket);
    usrsctp_set_non_blocking(socket, 1);
    usrsctp_close(listener);
    return socket;
}

static void usrsctp_connects_to_us(void **state)
{
    struct socket *socket = their_socket(INADDR_LOOPBACK, 0);
    connect_to_us(socket, peer_config(TRANSPORT_UDP, true, "127.0.0.1"));
    echo_then_close(socket);
}

static void we_connect_to_usrsctp(void **state)
{
    echo_then_close(connect_to_them(their_socket(INADDR_LOOPBACK, PEER_PORT),
                                    peer_config(TRANSPORT_UDP, false, NULL), "127.0.0.1"));
}

/* Every socket of this process loses the packets to that network. */
static void cut_network(unsigned network)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, SKF_NET_OFF + 18),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, network, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
    };
    struct sock_fprog program = {ARRAY_SIZE(code), code};
    for (int fd = STDERR_FILENO + 1; fd < 100; fd++)
        setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program);
}

static struct socket *their_multihomed_socket(uint16_t port)
{
    if (!has_networks) {
        print_message("addresses of its own need a network namespace, and so root\n");
        skip();
    }
    struct socket *socket = their_socket(ADDRESS(0, 2), port);
    struct sockaddr_in second = address_of(ADDRESS(1, 2), port);
    assert_int_equal(usrsctp_bindx(socket, (struct sockaddr *)&second, 1, SCTP_BINDX_ADD_ADDR), 0);
    struct sctp_rtoinfo rto = {.srto_initial = 200, .srto_max = 1000, .srto_min = 200};
    assert_int_equal(usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_RTOINFO, &rto, sizeof rto), 0);
    return socket;
}

static struct transport_config our_multihomed_config(bool listen)
{
    struct transport_config config = peer_config(TRANSPORT_UDP, listen, "192.168.0.1");
    config.local[config.local_count++] = endpoint("192.168.1.1", config.local[0].port);
    config.timers.heartbeat = 200;
    return config;
}

static bool they_confirmed_our_second_address(struct socket *socket)
{
    struct sockaddr *addresses;
    assert_int_equal(usrsctp_getpaddrs(socket, 0, &addresses), NETWORKS);
    struct sctp_paddrinfo info = {0};
    struct sockaddr_in second =
        address_of(ADDRESS(1, 1), ntohs(((struct sockaddr_in *)addresses)->sin_port));
    usrsctp_freepaddrs(addresses);
    memcpy(&info.spinfo_address, &second, sizeof second);
    socklen_t len = sizeof info;
    return usrsctp_getsockopt(socket, IPPROTO_SCTP, SCTP_GET_PEER_ADDR_INFO, &info, &len) == 0 &&
           info.spinfo_state == SCTP_ACTIVE;
}

static void fail_over_and_back(struct socket *socket)
{
    step_until(step(), peer_counter(&ours, "paths_confirmed") == 1 &&
                           they_confirmed_our_second_address(socket));
    echo_all_sizes(socket);
    cut_network(0);
    echo_all_sizes(socket);
    assert_int_equal(peer_counter(&ours, "path_switches") % 2, 1);
    cut_network(NETWORKS);
    step_until(step(), peer_counter(&ours, "path_switches") % 2 == 0);
    assert_int_equal(peer_counter(&ours, "path_switches") % 2, 0);
    echo_then_close(socket);
}

static void a_multihomed_usrsctp_client_survives_a_cut(void **state)
{
    struct socket *socket = their_multihomed_socket(PEER_PORT + 1);
    connect_to_us(socket, our_multihomed_config(true));
    fail_over_and_back(socket);
}

static void a_multihomed_usrsctp_server_survives_a_cut(void **state)
{
    fail_over_and_back(connect_to_them(their_multihomed_socket(PEER_PORT),
                                       our_multihomed_config(false), "192.168.0.2"));
}

static bool bring_up(int fd, struct ifreq request)
{
    request.ifr_flags = IFF_UP;
    return ioctl(fd, SIOCSIFFLAGS, &request) == 0;
}

/*
 * Moves to a network namespace with all four addresses. They are on a tap device, as usrsctp does
 * not use those of loopback. It lets Linux choose its source, which is a network's first address.
 */
static bool make_networks(void)
{
    struct ifreq tap = {.ifr_name = "tap", .ifr_flags = IFF_TAP};
    if (access("/dev/net/tun", W_OK) != 0 || unshare(CLONE_NEWNET) != 0)
        return false;
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    bool made = bring_up(fd, (struct ifreq){.ifr_name = "lo"}) &&
                ioctl(open("/dev/net/tun", O_RDWR), TUNSETIFF, &tap) == 0 && bring_up(fd, tap);
    for (unsigned i = 0; made && i < 2 * NETWORKS; i++) {
        struct ifreq request = {0};
        struct sockaddr_in address = address_of(ADDRESS(i / 2, 2 - i % 2), 0);
        snprintf(request.ifr_name, sizeof request.ifr_name, "tap:%u", i);
        memcpy(&request.ifr_addr, &address, sizeof address);
        made = ioctl(fd, SIOCSIFADDR, &request) == 0;
    }
    close(fd);
    return made;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(usrsctp_connects_to_us),
        cmocka_unit_test(we_connect_to_usrsctp),
        cmocka_unit_test(a_multihomed_usrsctp_client_survives_a_cut),
        cmocka_unit_test(a_multihomed_usrsctp_server_survives_a_cut),
    };
    has_networks = make_networks();
    their_udp_port = free_udp_port();
    usrsctp_init(their_udp_port, NULL, NULL);
    usrsctp_sysctl_set_sctp_path_pf_threshold(0);
    usrsctp_sysctl_set_sctp_no_csum_on_loopback(0);
    /* As root it also reads raw SCTP, and must not abort the kernel's associations. */
    usrsctp_sysctl_set_sctp_blackhole(2);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    step_until(usleep(10000), failed || usrsctp_finish() == 0);
    return failed;
}
