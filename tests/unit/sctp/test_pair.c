/* Two of our endpoints on a simulated network. */
#include <stdlib.h>
#include <sys/mman.h>

#include "tests/unit/sctp/harness.h"

static struct node server, client;
static struct network network;
static struct flow uplink, downlink;

static const struct sctp_config brisk = {
    .max_associations = 4,
    .timers = {.sack_delay = 10, .rto_initial = 40, .rto_min = 30, .rto_max = 200},
};

static int stop(void **state)
{
    network_clear(&network);
    node_stop(&server);
    node_stop(&client);
    return 0;
}

static void start(struct sctp_config config, uint64_t seed)
{
    stop(NULL);
    node_start(&server, 1, config);
    node_start(&client, 2, config);
    network = (struct network){.random = seed,
                               .stations = {node_station(&server), node_station(&client)}};
}

static int32_t dial(uint16_t port)
{
    return sctp_ep_connect(client.sctp, &client.route, port, SERVER_PORT);
}

static void connect_pair(void)
{
    assert_true(dial(CLIENT_PORT) >= 0);
    RUN_UNTIL(&network, client.ups > client.downs && server.ups > server.downs);
}

static void start_flows(uint32_t total, uint32_t max_size, uint16_t streams)
{
    uplink = downlink = (struct flow){total, max_size, streams};
    client.outgoing = server.incoming = &uplink;
    server.outgoing = client.incoming = &downlink;
}

static void finish_flows(void)
{
    RUN_UNTIL(&network, uplink.received == uplink.total && downlink.received == downlink.total);
}

static void a_clean_network_needs_no_retransmission(void **state)
{
    start((struct sctp_config){0}, 1);
    connect_pair();
    start_flows(1000, SCTP_MAX_MESSAGE, FLOW_STREAMS);
    finish_flows();
    assert_true(network.now < SECOND);
    network_run(&network, 100 * SECOND);
    assert_int_equal(node_counter(&server, "retransmissions"), 0);
    assert_int_equal(node_counter(&server, "heartbeats_missed"), 0);
    assert_int_equal(server.downs + client.downs, 0);
}

static void messages_survive_faults_refusals_and_tsn_wrap(void **state)
{
    for (uint32_t seed = 1; seed <= 20; seed++) {
        struct sctp_config config = brisk;
        config.timers.rto_max = 10000; /* the shutdown guard is five times this */
        config.initial_tsn = -(seed * 37);
        config.max_packet = seed % 3 ? 1480 : seed % 2 ? SCTP_MIN_PACKET : SCTP_MAX_PACKET;
        config.send_queue = config.receive_window = seed % 4 ? 0 : 1;
        start(config, seed);
        network.fault_percent = 10;
        server.refuse_percent = seed % 2 * 60;
        connect_pair();
        start_flows(300, SCTP_MAX_MESSAGE, FLOW_STREAMS);
        RUN_UNTIL(&network, uplink.sent == uplink.total && downlink.sent == downlink.total);
        sctp_ep_shutdown(client.sctp, client.association);
        if (seed % 5 == 0)
            sctp_ep_shutdown(server.sctp, server.association);
        RUN_UNTIL(&network, server.downs && client.downs);
        assert_string_equal(server.reason, "shut down");
        assert_string_equal(client.reason, "shut down");
        assert_int_equal(uplink.received + downlink.received, 600);
    }
}

static void stream_sequence_numbers_wrap(void **state)
{
    start(brisk, 1);
    network.fault_percent = 10;
    connect_pair();
    start_flows(70000, 80, 1);
    finish_flows();
    assert_true(node_counter(&server, "fast_retransmissions") > 0);
}

static void a_closed_window_stops_the_sender_for_as_long_as_it_takes(void **state)
{
    static const uint32_t sizes[] = {1, 80, SCTP_MAX_MESSAGE};
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        start((struct sctp_config){0}, 1);
        connect_pair();
        start_flows(sizes[i] > 80 ? 400 : 40000, sizes[i], 2);
        server.refusing = true;
        network_run(&network, 700 * SECOND);
        assert_true(sctp_ep_congested(client.sctp, client.association));
        assert_int_equal(server.downs + client.downs, 0);
        assert_int_equal(downlink.received, downlink.total);

        server.refusing = false;
        uint64_t opened = network.now;
        finish_flows();
        assert_true(network.now - opened < SECOND);
    }
}

static void refused_messages_outlast_a_graceful_shutdown(void **state)
{
    start(brisk, 1);
    connect_pair();
    start_flows(100, 2000, 2);
    server.refusing = true;
    network_step(&network);
    sctp_ep_shutdown(client.sctp, client.association);
    RUN_UNTIL(&network, client.downs);
    network_run(&network, SECOND);
    assert_int_equal(server.downs, 0);
    server.refusing = false;
    network_step(&network);
    assert_int_equal(uplink.received, 100);
    assert_string_equal(server.reason, "shut down");
}

static void a_shutdown_behind_a_closed_window_is_bounded(void **state)
{
    start(brisk, 1);
    connect_pair();
    start_flows(400, SCTP_MAX_MESSAGE, 2);
    server.refusing = true;
    network_step(&network);
    sctp_ep_shutdown(client.sctp, client.association);
    RUN_UNTIL(&network, client.downs && server.downs);
    assert_string_equal(client.reason, "the shutdown took too long");
    assert_true(node_counter(&server, "drop_undelivered") > 0);
}

static void a_path_that_swallows_large_packets_ends_in_an_abort(void **state)
{
    static const uint8_t bytes[1400];
    struct sctp_config config = brisk;
    config.timers.heartbeat = 10;
    start(config, 1);
    network.mtu = 1000;
    connect_pair();
    assert_true(sctp_ep_send(server.sctp, server.association, 1, (struct span){bytes, 1400}));
    for (int i = 0; i < 100 && !server.downs; i++) {
        assert_true(sctp_ep_send(server.sctp, server.association, 0, (struct span){bytes, 60}));
        network_run(&network, 70 * MS);
    }
    assert_true(client.messages > 0);
    assert_int_equal(node_counter(&server, "ended_unacknowledged"), 1);
    RUN_UNTIL(&network, client.downs);
    assert_string_equal(client.reason, "aborted by the peer");
}

static void silence_ends_an_association_and_a_connect(void **state)
{
    start((struct sctp_config){0}, 1);
    connect_pair();
    network.mtu = 1;
    assert_true(dial(0) >= 0);
    RUN_UNTIL(&network, client.downs == 1);
    assert_string_equal(client.reason, "no answer to the handshake");
    assert_int_equal(network.now / SECOND, 1 + 2 + 4 + 8 + 16 + 32 + 3 * 60);
    network_run(&network, 900 * SECOND);
    assert_string_equal(server.reason, "the peer stopped answering");
    assert_int_equal(node_counter(&server, "heartbeats_missed"), 11);
    assert_int_equal(sctp_ep_deadline(server.sctp), UINT64_MAX);
}

static void crossing_inits_make_one_association(void **state)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        start(brisk, seed);
        network.fault_percent = seed % 2 * 15;
        assert_int_equal(dial(SERVER_PORT), 0);
        network_run(&network, seed / 2 % 3 * MS);
        sctp_ep_connect(server.sctp, &server.route, SERVER_PORT, SERVER_PORT);
        start_flows(20, 100, 2);
        finish_flows();
        assert_int_equal(server.ups + client.ups, 2);
        assert_int_equal(server.downs + client.downs, 0);
    }
}

static void a_full_table_refuses_newcomers_but_not_a_restart(void **state)
{
    start((struct sctp_config){.max_associations = 1}, 1);
    connect_pair();
    assert_int_equal(dial(0), -1);
    node_stop(&client);
    node_start(&client, 2, brisk);
    connect_pair();
    assert_int_equal(server.ups, 2);
    assert_string_equal(server.reason, "the peer restarted");
    assert_int_equal(dial(CLIENT_PORT), -1);
    assert_int_equal(dial(0), 1);
    RUN_UNTIL(&network, client.downs);
    assert_string_equal(client.reason, "aborted by the peer");
    assert_int_equal(node_counter(&server, "associations_refused"), 1);
}

static size_t resident_bytes(const struct node *node)
{
    size_t pages = (node->memory_size + 4095) / 4096;
    unsigned char *map = malloc(pages);
    assert_non_null(map);
    assert_int_equal(mincore(node->sctp, node->memory_size, map), 0);
    size_t resident = 0;
    for (size_t i = 0; i < pages; i++)
        resident += map[i] & 1;
    free(map);
    return resident * 4096;
}

static void two_thousand_quiet_associations_take_little_memory_and_all_abort(void **state)
{
    static const uint8_t bytes[80];
    start((struct sctp_config){0}, 1);
    assert_true(resident_bytes(&server) < (size_t)64 * 1024);
    for (int i = 0; i < 2000; i++) {
        assert_int_equal(dial(0), i);
        network_step(&network);
    }
    for (int round = 0; round < 60; round++) {
        network_run(&network, SECOND);
        for (uint32_t i = 0; i < 2000; i++)
            assert_true(sctp_ep_send(server.sctp, i, 1, (struct span){bytes, sizeof bytes}));
    }
    network_run(&network, 40 * SECOND);
    assert_int_equal(client.messages, 60 * 2000);
    assert_true(resident_bytes(&server) < (size_t)2000 * 8 * 1024);
    assert_int_equal(node_counter(&server, "retransmissions"), 0);
    sctp_ep_abort_all(server.sctp);
    network_run(&network, 2 * MS);
    assert_int_equal(node_counter(&client, "ended_peer_abort"), 2000);
}

static void a_stalled_association_does_not_hold_up_another(void **state)
{
    static const uint8_t bytes[SCTP_MAX_MESSAGE + 1];
    start(brisk, 1);
    connect_pair();
    assert_false(sctp_ep_send(server.sctp, 0, 0, (struct span){bytes, sizeof bytes}));
    assert_false(sctp_ep_send(server.sctp, 0, 0, (struct span){bytes, 0}));
    assert_false(sctp_ep_send(server.sctp, 0, server.out_streams, (struct span){bytes, 1}));
    network.mtu = 1000;
    unsigned queued = 0;
    while (sctp_ep_send(server.sctp, 0, 0, (struct span){bytes, SCTP_MAX_MESSAGE}))
        queued++;
    assert_int_equal(queued, 15);
    dial(0);
    RUN_UNTIL(&network, server.ups == 2);
    assert_true(sctp_ep_send(server.sctp, 1, 0, (struct span){bytes, 80}));
    network_run(&network, 2 * MS);
    assert_int_equal(client.messages, 1);
}

static void mutated_packets_break_nothing_beyond_their_association(void **state)
{
    struct sctp_config config = brisk;
    config.timers.heartbeat = 20;
    config.send_queue = 1;
    start(config, 1);
    for (uint32_t round = 0; round < 1500; round++) {
        network.fault_percent = round % 2 * 10;
        network.mutate_percent = 1 + round % 30;
        server.refuse_percent = round % 3 * 40;
        start_flows(60, round % 8 ? 300 : 20000, FLOW_STREAMS);
        server.incoming = client.incoming = NULL;
        dial(CLIENT_PORT);
        network_run(&network, 150 * MS);
        sctp_ep_shutdown(client.sctp, client.association);
        network_run(&network, 50 * MS);
        sctp_ep_abort_all(client.sctp);
        if (round % 4)
            sctp_ep_abort_all(server.sctp);
        network_step(&network);
        client.downs = client.ups; /* a failed connect is a `down` alone */
    }
    assert_true(node_counter(&server, "ended_violation") > 0);
    assert_true(node_counter(&server, "drop_bad_cookie") > 0);
    network.mutate_percent = 0;
    server.outgoing = client.outgoing = NULL;
    sctp_ep_abort_all(server.sctp);
    network_clear(&network);
    network_run(&network, SECOND);
    assert_int_equal(server.ups, server.downs);
    connect_pair();
    start_flows(100, SCTP_MAX_MESSAGE, FLOW_STREAMS);
    finish_flows();
}

/* A peer takes a second program with the same address and port for a restart of the first. */
static void no_first_port_is_a_favourite(void **state)
{
    static uint8_t uses[UINT16_MAX + 1];
    for (int i = 0; i < 200; i++) {
        node_stop(&client);
        node_start(&client, 2, (struct sctp_config){.max_associations = 1});
        assert_true(dial(0) >= 0);
        uint8_t packet[SCTP_MAX_PACKET];
        struct sctp_route route;
        assert_true(sctp_ep_output(client.sctp, 0, packet, &route) > 0);
        uint16_t port = load_be16(packet);
        assert_in_range(port, 10000, UINT16_MAX);
        assert_in_range(++uses[port], 1, 3);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clean_network_needs_no_retransmission),
        cmocka_unit_test(messages_survive_faults_refusals_and_tsn_wrap),
        cmocka_unit_test(stream_sequence_numbers_wrap),
        cmocka_unit_test(a_closed_window_stops_the_sender_for_as_long_as_it_takes),
        cmocka_unit_test(refused_messages_outlast_a_graceful_shutdown),
        cmocka_unit_test(a_shutdown_behind_a_closed_window_is_bounded),
        cmocka_unit_test(a_path_that_swallows_large_packets_ends_in_an_abort),
        cmocka_unit_test(silence_ends_an_association_and_a_connect),
        cmocka_unit_test(no_first_port_is_a_favourite),
        cmocka_unit_test(crossing_inits_make_one_association),
        cmocka_unit_test(a_full_table_refuses_newcomers_but_not_a_restart),
        cmocka_unit_test(two_thousand_quiet_associations_take_little_memory_and_all_abort),
        cmocka_unit_test(a_stalled_association_does_not_hold_up_another),
        cmocka_unit_test(mutated_packets_break_nothing_beyond_their_association),
    };
    return cmocka_run_group_tests(tests, NULL, stop);
}
