/* What transport.h promises, over each transport. An argument chooses one: udp, dpdk or kernel. */
#include <linux/filter.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "drivers/transport/eal.h"
#include "tests/support/check.h"
#include "tests/unit/net/peer.h"
#include "tests/unit/net/ring_cable.h"

#define SERVER "127.0.0.2"
#define SERVER_TOO "127.0.0.3"
#define CLIENT "127.0.0.4"

static enum transport_kind kind;
static struct transport_config server_config, client_config;
static struct peer server, client;

/* An association, as each end numbers it. */
struct pair {
    uint32_t client, server;
};

static void step(void)
{
    if (peer_step(&client) + peer_step(&server) == 0)
        usleep(100);
}

#define await(condition)                                                                           \
    do {                                                                                           \
        step_until(step(), condition);                                                             \
        assert_true(condition);                                                                    \
    } while (0)

static bool kernel_has_sctp(void)
{
    int fd = socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP);
    return fd >= 0 && close(fd) == 0;
}

static void need_ipv6(void)
{
    struct sockaddr_in6 address = {AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
    int fd = socket(AF_INET6, SOCK_DGRAM, 0);
    bool bound = bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    close(fd);
    if (!bound) {
        print_message("loopback has no IPv6 address\n");
        skip();
    }
}

static int set_up(void **state)
{
    server_config = peer_config(kind, true, SERVER);
    client_config = peer_config(kind, false, CLIENT);
    server_config.udp_port = client_config.udp_port = free_udp_port();
    server = client = (struct peer){0};
    if (kind == TRANSPORT_DPDK)
        ring_cable_plug(&server_config, &client_config);
    return 0;
}

static int tear_down(void **state)
{
    peer_close(&client);
    peer_close(&server);
    unsigned lost_mbufs = kind == TRANSPORT_DPDK ? ring_cable_unplug() : 0;
    return (int)(server.faults + client.faults + lost_mbufs);
}

static void open_both(void)
{
    if (kind == TRANSPORT_KERNEL && !kernel_has_sctp()) {
        print_message("this kernel has no SCTP; tests/lab runs this on one that has\n");
        skip();
    }
    struct error error;
    if (!peer_open(&server, &server_config, &error) || !peer_open(&client, &client_config, &error))
        fail_msg("%s", error.text);
}

static int32_t start_connecting(const char *address, uint16_t port)
{
    struct ip_endpoint target = endpoint(address, port);
    return transport_connect(client.transport, &target);
}

static struct pair associate(const char *address)
{
    unsigned ups = server.ups;
    int32_t association = start_connecting(address, PEER_PORT);
    assert_in_range(association, 0, PEER_ASSOCIATIONS - 1);
    await(client.links[association].up && server.ups == ups + 1);
    return (struct pair){association, server.last_up};
}

static void exchange(struct pair pair, uint16_t stream, size_t len)
{
    const struct peer_link *link = &client.links[pair.client];
    server.echo = true;
    assert_true(peer_send(&client, pair.client, stream, len));
    await(link->received == link->sent);
    assert_int_equal(link->last_len, len);
    assert_int_equal(link->last_stream, stream);
}

static void both_ends_learn_the_peer_and_the_streams(void **state)
{
    client_config.streams = 2;
    open_both();
    struct pair pair = associate(SERVER);
    const struct association_info *at_server = &server.links[pair.server].info;
    const struct association_info *at_client = &client.links[pair.client].info;
    assert_true(ip_equal(&at_server->peer.addr, &client_config.local[0].addr));
    assert_true(ip_equal(&at_client->peer.addr, &server_config.local[0].addr));
    assert_int_equal(at_client->peer.port, PEER_PORT);
    assert_int_equal(at_server->out_streams, 2);
    assert_int_equal(at_client->out_streams, 2);
}

static void messages_of_any_size_keep_their_bytes_and_stream(void **state)
{
    static const size_t sizes[] = {1, 80, 1452, 1453, 16000, TRANSPORT_MAX_MESSAGE, 3};
    server_config.mtu = 1280;
    open_both();
    struct pair pair = associate(SERVER);
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
        exchange(pair, i % PEER_STREAMS, sizes[i]);
}

static void an_impossible_send_is_refused_and_harms_nothing(void **state)
{
    open_both();
    assert_false(peer_send(&server, 0, 0, 10));
    struct pair pair = associate(SERVER);
    assert_false(peer_send(&client, pair.client, PEER_STREAMS, 10));
    assert_false(peer_send(&client, pair.client, 0, 0));
    assert_false(peer_send(&client, pair.client, 0, TRANSPORT_MAX_MESSAGE + 1));
    exchange(pair, 0, 10);
}

static void a_client_opens_many_associations_at_once(void **state)
{
    open_both();
    for (unsigned i = 0; i < PEER_ASSOCIATIONS; i++)
        assert_true(start_connecting(SERVER, PEER_PORT) >= 0);
    await(client.ups == PEER_ASSOCIATIONS && server.ups == PEER_ASSOCIATIONS);
    for (unsigned i = 0; i < PEER_ASSOCIATIONS; i++)
        assert_true(peer_send(&server, i, 1, 100));
    await(client.messages == PEER_ASSOCIATIONS);
    assert_int_equal(start_connecting(SERVER, PEER_PORT), -1);
}

static void a_full_server_turns_a_peer_away_until_one_leaves(void **state)
{
    server_config.max_associations = 1;
    open_both();
    struct pair first = associate(SERVER);
    assert_true(start_connecting(SERVER, PEER_PORT) >= 0);
    await(client.downs == 1);
    assert_int_equal(server.ups, 1);
    transport_abort(client.transport, first.client);
    await(server.downs == 1 && client.downs == 2);
    exchange(associate(SERVER), 0, 10);
}

/* Sends until the window is closed and the queue stays full. */
static void fill(uint32_t association)
{
    unsigned sent = 0;
    for (unsigned idle = 0; idle < 200; idle++, step())
        for (; peer_send(&client, association, 1, 1000); idle = 0)
            assert_true(++sent < 10000);
}

static void a_held_back_peer_loses_nothing_and_stalls_no_other(void **state)
{
    open_both();
    struct pair held = associate(SERVER);
    struct pair other = associate(SERVER);
    server.links[held.server].refusing = true;
    fill(held.client);
    assert_true(transport_congested(client.transport, held.client));
    assert_false(transport_congested(client.transport, other.client));
    assert_true(server.refusals > 1);
    assert_true(transport_deadline(server.transport) != UINT64_MAX);
    exchange(other, 0, 5000);

    server.echo = false;
    server.links[held.server].refusing = false;
    await(server.links[held.server].received == client.links[held.client].sent);
    await(!transport_congested(client.transport, held.client));
}

static void a_shutdown_first_delivers_what_was_queued(void **state)
{
    open_both();
    struct pair pair = associate(SERVER);
    server.links[pair.server].refusing = true;
    fill(pair.client);
    transport_shutdown(client.transport, pair.client);
    assert_false(peer_send(&client, pair.client, 1, 1));
    server.links[pair.server].refusing = false;
    await(server.downs == 1 && client.downs == 1);
    assert_int_equal(server.messages, client.links[pair.client].sent);
    assert_string_equal(client.last_reason, TRANSPORT_DOWN_SHUT_DOWN);
    assert_string_equal(server.last_reason, TRANSPORT_DOWN_SHUT_DOWN);
}

static void an_abort_is_reported_at_a_poll_to_both_ends(void **state)
{
    open_both();
    struct pair pair = associate(SERVER);
    transport_abort(server.transport, pair.server);
    assert_int_equal(server.downs, 0);
    assert_true(transport_deadline(server.transport) <= clock_ns());
    await(server.downs == 1 && client.downs == 1);
    assert_string_equal(server.last_reason, TRANSPORT_DOWN_ABORTED_LOCALLY);
}

static void a_handler_may_abort_with_messages_still_to_come(void **state)
{
    open_both();
    struct pair pair = associate(SERVER);
    server.abort_on_message = true;
    for (unsigned i = 0; i < 5; i++)
        assert_true(peer_send(&client, pair.client, 0, 50));
    await(server.downs == 1 && client.downs == 1);
    assert_int_equal(server.messages, 1);
}

static void closing_aborts_without_calling_handlers(void **state)
{
    open_both();
    associate(SERVER);
    associate(SERVER);
    peer_close(&server);
    await(client.downs == 2);
    assert_int_equal(server.downs, 0);
}

static void connecting_to_a_closed_port_ends_in_a_down(void **state)
{
    open_both();
    assert_true(start_connecting(SERVER, PEER_PORT + 1) >= 0);
    await(client.downs == 1);
    assert_int_equal(client.ups + server.ups, 0);
}

static void each_local_address_serves(void **state)
{
    server_config.local[server_config.local_count++] = endpoint(SERVER_TOO, PEER_PORT);
    open_both();
    exchange(associate(SERVER), 0, 10);
    exchange(associate(SERVER_TOO), 0, 10);
}

static void a_wildcard_listener_answers_from_the_address_asked(void **state)
{
    server_config.local[0] = endpoint("0.0.0.0", PEER_PORT);
    client_config.local_count = 0;
    open_both();
    exchange(associate(SERVER), 0, 10);
    exchange(associate(SERVER_TOO), 0, 10);
}

static void the_descriptor_is_readable_only_with_input(void **state)
{
    server_config.local[server_config.local_count++] = endpoint(SERVER_TOO, PEER_PORT);
    open_both();
    struct pollfd watched = {transport_fd(server.transport), POLLIN};
    assert_int_equal(poll(&watched, 1, 0), 0);
    assert_true(start_connecting(SERVER_TOO, PEER_PORT) >= 0);
    peer_step(&client);
    assert_int_equal(poll(&watched, 1, PATIENCE_NS / NS_PER_MS), 1);
}

/* On every socket of this process. */
static void lose_all_packets(bool lose)
{
    struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
    struct sock_fprog program = {1, &drop};
    for (int fd = STDERR_FILENO + 1; fd < 100; fd++)
        setsockopt(fd, SOL_SOCKET, lose ? SO_ATTACH_FILTER : SO_DETACH_FILTER, &program,
                   sizeof program);
}

static void a_peer_that_restarts_goes_down_and_comes_up(void **state)
{
    client_config.local[0].port = PEER_PORT + 2;
    open_both();
    exchange(associate(SERVER), 0, 10);
    lose_all_packets(true);
    peer_close(&client);
    lose_all_packets(false);

    struct error error;
    assert_true(peer_open(&client, &client_config, &error));
    struct pair pair = associate(SERVER);
    assert_int_equal(server.downs, 1);
    assert_int_equal(peer_counter(&server, "ended_restart"), 1);
    assert_string_equal(server.last_reason, TRANSPORT_DOWN_RESTARTED);
    exchange(pair, 1, 10);
}

static void ipv6_serves_too(void **state)
{
    server_config.local[0] = endpoint("::", PEER_PORT);
    client_config.local_count = 0;
    need_ipv6();
    open_both();
    exchange(associate("::1"), 0, 5000);
}

static void one_listener_takes_both_families(void **state)
{
    server_config.local[server_config.local_count++] = endpoint("::1", PEER_PORT);
    client_config.local_count = 0;
    need_ipv6();
    open_both();
    exchange(associate("::1"), 0, 5000);
    exchange(associate(SERVER), 0, 5000);
}

static void assert_open_fails(const struct transport_config *config, const char *words)
{
    struct peer peer;
    struct error error;
    assert_false(peer_open(&peer, config, &error));
    if (!strstr(error.text, words))
        fail_msg("\"%s\" is not in \"%s\"", words, error.text);
}

static void a_second_listener_needs_another_address(void **state)
{
    open_both();
    assert_open_fails(&server_config, "127.0.0.2: Address already in use");
    struct peer second;
    struct error error;
    server_config.local[0] = endpoint(SERVER_TOO, PEER_PORT);
    assert_true(peer_open(&second, &server_config, &error));
    peer_close(&second);
    server_config.local[0] = endpoint("192.0.2.77", PEER_PORT);
    assert_open_fails(&server_config, "choose an address that this machine has");
}

static void a_kernel_without_sctp_names_the_alternatives(void **state)
{
    if (kernel_has_sctp()) {
        print_message("this kernel has SCTP\n");
        skip();
    }
    server_config.kind = TRANSPORT_KERNEL;
    assert_open_fails(&server_config, "modprobe sctp");
    assert_open_fails(&server_config, "transport udp");
    assert_open_fails(&server_config, "transport dpdk");
}

static void a_port_refuses_what_it_cannot_be(void **state)
{
    struct transport_config config = server_config;
    config.local[0] = endpoint("0.0.0.0", PEER_PORT);
    assert_open_fails(&config, "IPv4 address of its own, not 0.0.0.0");
    config = server_config;
    strcpy(config.dpdk.device, "ffff:03:00.0");
    assert_open_fails(&config, "vfio-pci");
    open_both();
}

static void a_port_whose_ring_stays_full_drops_counts_and_recovers(void **state)
{
    open_both();
    for (unsigned i = 0; i < PEER_ASSOCIATIONS; i++)
        associate(SERVER);
    for (unsigned i = 0; i < PEER_ASSOCIATIONS; i++)
        assert_true(peer_send(&client, i, 0, 20000));
    step_until(peer_step(&client), peer_counter(&client, "tx_dropped") > 0);
    assert_true(peer_counter(&client, "tx_dropped") > 0);
    assert_true(peer_counter(&client, "tx_ring_full") > 0);
    await(server.messages == PEER_ASSOCIATIONS);
    assert_int_equal(peer_counter(&client, "mbuf_shortages"), 0);
}

static void a_port_serves_both_families_at_once(void **state)
{
    server_config.local[server_config.local_count++] = endpoint("fd00::2", PEER_PORT);
    client_config.local[client_config.local_count++] = endpoint("fd00::4", 0);
    open_both();
    exchange(associate("fd00::2"), 0, 5000);
    exchange(associate(SERVER), 0, 5000);
}

static bool send_datagram(struct ip_endpoint to, size_t len)
{
    return transport_send_datagram(client.transport, &to, numbered_message(0, len));
}

static void datagrams_up_to_the_mtu_pass_in_both_families(void **state)
{
    static const size_t largest[] = {1472, 1452};
    const struct ip_endpoint *targets = server_config.dpdk.datagram_local;
    server_config.dpdk.datagram_local[0] = endpoint(SERVER_TOO, 2123);
    server_config.dpdk.datagram_local[1] = endpoint("fd00::3", 2123);
    client_config.dpdk.datagram_local[0] = endpoint(CLIENT, 5000);
    client_config.dpdk.datagram_local[1] = endpoint("fd00::4", 5000);
    open_both();
    server.echo = true;
    for (unsigned i = 0; i < ARRAY_SIZE(largest); i++) {
        assert_false(send_datagram(targets[i], largest[i] + 1));
        assert_true(send_datagram(targets[i], 0) && send_datagram(targets[i], largest[i]));
        await(client.datagrams == 2 * (i + 1));
        assert_int_equal(client.last_datagram_len, largest[i]);
        assert_true(ip_equal(&client.last_sender.addr, &targets[i].addr));
        assert_int_equal(client.last_sender.port, 2123);
    }
    assert_int_equal(peer_counter(&client, "datagrams_too_large"), 2);
}

static void a_datagram_needs_the_bound_address_port_and_family(void **state)
{
    server_config.dpdk.datagram_local[0] = endpoint(SERVER_TOO, 2123);
    client_config.dpdk.datagram_local[1] = endpoint(CLIENT, 5000);
    open_both();
    assert_false(send_datagram(endpoint("fd00::3", 2123), 10));
    assert_true(send_datagram(endpoint(SERVER, 2123), 10));
    assert_true(send_datagram(endpoint(SERVER_TOO, 2124), 10));
    await(peer_counter(&server, "ip_not_sctp") == 2);
    assert_int_equal(server.datagrams, 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

static const struct CMUnitTest every_transport[] = {
    TEST(both_ends_learn_the_peer_and_the_streams),
    TEST(messages_of_any_size_keep_their_bytes_and_stream),
    TEST(an_impossible_send_is_refused_and_harms_nothing),
    TEST(a_client_opens_many_associations_at_once),
    TEST(a_full_server_turns_a_peer_away_until_one_leaves),
    TEST(a_held_back_peer_loses_nothing_and_stalls_no_other),
    TEST(a_shutdown_first_delivers_what_was_queued),
    TEST(an_abort_is_reported_at_a_poll_to_both_ends),
    TEST(a_handler_may_abort_with_messages_still_to_come),
    TEST(closing_aborts_without_calling_handlers),
    TEST(connecting_to_a_closed_port_ends_in_a_down),
    TEST(each_local_address_serves),
};

static const struct CMUnitTest sockets[] = {
    TEST(a_wildcard_listener_answers_from_the_address_asked),
    TEST(the_descriptor_is_readable_only_with_input),
    TEST(a_peer_that_restarts_goes_down_and_comes_up),
    TEST(ipv6_serves_too),
    TEST(one_listener_takes_both_families),
    TEST(a_second_listener_needs_another_address),
};

static int test_udp(void)
{
    const struct CMUnitTest fallback[] = {TEST(a_kernel_without_sctp_names_the_alternatives)};
    kind = TRANSPORT_UDP;
    return cmocka_run_group_tests_name("udp", every_transport, NULL, NULL) +
           cmocka_run_group_tests_name("udp sockets", sockets, NULL, NULL) +
           cmocka_run_group_tests_name("udp instead of kernel", fallback, NULL, NULL);
}

static int test_kernel(void)
{
    kind = TRANSPORT_KERNEL;
    return cmocka_run_group_tests_name("kernel", every_transport, NULL, NULL) +
           cmocka_run_group_tests_name("kernel sockets", sockets, NULL, NULL);
}

static int test_dpdk(void)
{
    const struct CMUnitTest port[] = {
        TEST(a_port_refuses_what_it_cannot_be),
        TEST(a_port_serves_both_families_at_once),
        TEST(datagrams_up_to_the_mtu_pass_in_both_families),
        TEST(a_datagram_needs_the_bound_address_port_and_family),
        TEST(a_port_whose_ring_stays_full_drops_counts_and_recovers),
    };
    kind = TRANSPORT_DPDK;
    struct error error;
    struct transport_config config = {.kind = kind};
    if (!eal_start(&(struct eal_options){.lcores = 1, .transport = &config}, &error)) {
        print_error("%s\n", error.text);
        return 1;
    }
    int failed = cmocka_run_group_tests_name("dpdk", every_transport, NULL, NULL) +
                 cmocka_run_group_tests_name("dpdk port", port, NULL, NULL);
    return failed;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        int (*run)(void);
    } suites[] = {{"udp", test_udp}, {"kernel", test_kernel}, {"dpdk", test_dpdk}};
    int failed = 0;
    for (size_t i = 0; i < ARRAY_SIZE(suites); i++)
        if (argc < 2 || strcmp(argv[1], suites[i].name) == 0)
            failed += suites[i].run();
    return failed;
}
