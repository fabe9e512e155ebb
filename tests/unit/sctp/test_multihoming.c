/* Paths and failover. On network n, the server is 10.n.0.1 and the client 10.n.0.2. */
#include "tests/unit/sctp/script.h"

#define ADDRESS(network, host) ip_from_v4(0x0a000000 | (network) << 16 | (host))
#define SECOND_ADDRESS "0005 0008 0a010002"
#define OTHER_TAG 0x22222222U
#define DATA_A "00030011 00000010 0000 0000 00000012 61000000"

static struct node server, client;
static struct flow uplink, downlink;
static uint64_t now;
static uint64_t randomness;
static unsigned loss_percent;
static bool cut[2]; /* networks */
static struct ip_addr lost_address;
static unsigned data_to[2]; /* packets from the server that start with DATA */

static struct sctp_config homes(unsigned count, uint8_t host, uint16_t port)
{
    struct sctp_config config = {.local_count = count, .initial_tsn = 0x80, .ppid = 18};
    for (unsigned i = 0; i < count; i++)
        config.local[i] = (struct ip_endpoint){ADDRESS(i, host), port};
    return config;
}

static bool is_cut(const struct ip_addr *addr)
{
    return cut[addr->bytes[1]] || ip_equal(addr, &lost_address);
}

static void run_node(struct node *node, struct node *other)
{
    uint16_t stream;
    struct flow *flow = node->outgoing;
    if (flow && flow->sent < flow->total) {
        struct span message = flow_next(flow, &stream);
        flow->sent += sctp_ep_send(node->sctp, node->association, stream, message);
    }
    if (sctp_ep_deadline(node->sctp) > now)
        return;
    sctp_ep_poll(node->sctp, now);
    uint8_t packet[SCTP_MAX_PACKET];
    struct sctp_route to;
    for (size_t len; (len = sctp_ep_output(node->sctp, now, packet, &to)) > 0;) {
        data_to[to.peer.bytes[1]] += node == &server && packet[12] == 0;
        if (!is_cut(&to.local) && !is_cut(&to.peer) &&
            random_below(&randomness, 100) >= loss_percent)
            sctp_ep_input(other->sctp, now, &(struct sctp_route){to.peer, to.local},
                          (struct span){packet, len}, false);
    }
}

static void step(void)
{
    now += MS;
    run_node(&client, &server);
    run_node(&server, &client);
}

static void run_for(uint64_t duration)
{
    for (uint64_t end = now + duration; now < end;)
        step();
}

#define await(condition, patience)                                                                 \
    for (uint64_t limit = now + (patience); !(condition); step())                                  \
    assert_true(now < limit)

static int stop_pair(void **state)
{
    node_stop(&server);
    node_stop(&client);
    return 0;
}

static void start_client(unsigned addresses, unsigned network)
{
    node_stop(&client);
    node_start(&client, 2, homes(addresses, 2, CLIENT_PORT));
    struct sctp_route route = {ADDRESS(network, 2), ADDRESS(network, 1)};
    assert_true(sctp_ep_connect(client.sctp, &route, CLIENT_PORT, SERVER_PORT) >= 0);
    await(client.ups == 1, SECOND);
    run_for(10 * MS);
}

static void start_pair(unsigned server_addresses, unsigned client_addresses)
{
    cut[0] = cut[1] = false;
    lost_address = (struct ip_addr){0};
    loss_percent = 0;
    node_stop(&server);
    node_start(&server, 1, homes(server_addresses, 1, SERVER_PORT));
    start_client(client_addresses, 0);
    uplink = downlink = (struct flow){.max_size = 3000, .streams = FLOW_STREAMS};
    client.outgoing = server.incoming = &uplink;
    server.outgoing = client.incoming = &downlink;
}

static void exchange(uint32_t messages, uint64_t patience)
{
    uplink.total = downlink.total += messages;
    data_to[0] = data_to[1] = 0;
    await(uplink.received == uplink.total && downlink.received == downlink.total, patience);
    assert_int_equal(server.downs + client.downs, 0);
}

static void data_leaves_a_cut_primary_after_one_timeout_and_comes_back(void **state)
{
    start_pair(2, 2);
    exchange(100, SECOND);
    assert_int_equal(data_to[1], 0);
    cut[0] = true;
    exchange(100, 1500 * MS);
    run_for(600 * SECOND);
    exchange(100, 500 * MS);
    assert_int_equal(data_to[0], 0);
    assert_int_equal(node_counter(&server, "t3_timeouts"), 1);

    cut[0] = false;
    await(node_counter(&server, "path_switches") == 2, 200 * SECOND);
    exchange(100, SECOND);
    assert_int_equal(data_to[1], 0);
}

static void one_multihomed_end_is_enough(void **state)
{
    for (unsigned addresses = 1; addresses <= 2; addresses++) {
        start_pair(addresses, 3 - addresses);
        lost_address = ADDRESS(0, addresses == 2 ? 1 : 2);
        exchange(100, 4 * SECOND);
        run_for(900 * SECOND);
        exchange(100, 500 * MS);
    }
}

static void an_idle_association_notices_a_cut_by_heartbeat(void **state)
{
    start_pair(2, 2);
    cut[0] = true;
    run_for(33 * SECOND);
    exchange(10, 100 * MS);
    assert_int_equal(data_to[0], 0);
}

static void a_dead_alternate_harms_nothing_and_no_path_at_all_ends_it(void **state)
{
    start_pair(2, 2);
    cut[1] = true;
    run_for(2000 * SECOND);
    exchange(10, 100 * MS);
    run_for(SECOND);
    cut[0] = true;
    await(server.downs && client.downs, 1500 * SECOND);
    assert_string_equal(server.reason, "the peer stopped answering");
}

static void messages_survive_lossy_paths_that_fail_in_turn(void **state)
{
    for (uint64_t seed = 0; seed < 10; seed++) {
        randomness = seed;
        start_pair(2, 2);
        loss_percent = 3;
        for (unsigned turn = 0; turn < 6; turn++) {
            uplink.total = downlink.total += 200;
            run_for(random_below(&randomness, 200) * MS);
            cut[turn % 2] = true;
            exchange(100, 300 * SECOND);
            cut[turn % 2] = false;
            run_for(200 * SECOND);
        }
    }
}

static void a_shutdown_finds_the_path_that_works(void **state)
{
    start_pair(2, 2);
    cut[0] = true;
    sctp_ep_shutdown(client.sctp, client.association);
    await(server.downs && client.downs, 5 * SECOND);
    assert_string_equal(server.reason, "shut down");
    assert_string_equal(client.reason, "shut down");
}

static void a_peer_may_restart_over_its_second_path(void **state)
{
    start_pair(2, 2);
    cut[0] = true;
    start_client(2, 1);
    assert_int_equal(server.ups, 2);
    assert_string_equal(server.reason, "the peer restarted");
}

static int listen_on_several(void **state)
{
    script_listen(state);
    node_stop(&script.node);
    struct sctp_config config = homes(2, 1, SERVER_PORT);
    config.local[config.local_count++] = (struct ip_endpoint){ADDRESS(2, 1), SERVER_PORT + 1};
    config.local[config.local_count++] = (struct ip_endpoint){ip_from_v4(0x7f000001), SERVER_PORT};
    config.local[config.local_count++] =
        (struct ip_endpoint){{IP_V6, {0xfd, [15] = 1}}, SERVER_PORT};
    node_start(&script.node, 1, config);
    return 0;
}

static uint32_t establish(uint32_t peer_tag, const char *addresses)
{
    struct offer offer = put_init(peer_tag, addresses);
    put(offer.tag, "%s", offer.echo);
    expect(peer_tag, "0b000004");
    return offer.tag;
}

static void assert_went_to(struct ip_addr peer)
{
    assert_memory_equal(&script.to.peer, &peer, sizeof peer);
}

static void the_init_ack_lists_the_port_s_addresses_that_the_peer_can_reach(void **state)
{
    put_init(PEER_TAG, "");
    assert_true(taken_matches("* 00050008 0a000001 00050008 0a010001"
                              "00060014 fd000000000000000000000000000001"));
    script.from.local = ADDRESS(2, 1);
    put(0, "01000014 11111111" PEER_FIELDS);
    expect(PEER_TAG, "06000004");
}

static void a_cookie_may_be_echoed_over_another_path(void **state)
{
    struct offer offer = put_init(PEER_TAG, SECOND_ADDRESS);
    script.from = (struct sctp_route){ADDRESS(1, 1), ADDRESS(1, 2)};
    put(offer.tag, "%s", offer.echo);
    expect(PEER_TAG, "0b000004");
    assert_went_to(ADDRESS(0, 2));
}

static void an_unconfirmed_address_gets_only_heartbeats(void **state)
{
    script.tag = establish(PEER_TAG, SECOND_ADDRESS "0005 0008 e0000001 0005 0008 7f000001");
    script.from.peer = ADDRESS(1, 2);
    put(script.tag, DATA_A "05000010 0001000c 0102030405060708");
    assert_true(sctp_ep_send(script.node.sctp, 0, 0, from_hex("62")));
    unsigned probes = 0;
    for (unsigned second = 0; second < 100; second++) {
        for (pass_time(SECOND); take();) {
            bool is_probe = ip_equal(&script.to.peer, &script.from.peer);
            probes += is_probe;
            if (is_probe)
                assert_true(taken_matches("04000010 0001000c ???????? ????????"));
            else
                assert_went_to(ADDRESS(0, 2));
        }
    }
    assert_in_range(probes, 5, 7);
    expect_count("paths_confirmed", 0);
}

static void a_stranger_at_a_listed_address_cannot_abort(void **state)
{
    establish(PEER_TAG, SECOND_ADDRESS);
    pass_time(MS);
    expect(PEER_TAG, "04000010 *");
    script.from = script.to;
    put(PEER_TAG, "06010004");
    assert_int_equal(script.node.downs, 0);
}

static void listing_another_association_s_address_leaves_that_one_alone(void **state)
{
    uint32_t victim_tag = establish(PEER_TAG, "");
    script.from.peer = ADDRESS(1, 2);
    uint32_t tag = establish(OTHER_TAG, "0005 0008 0a000002");
    pass_time(10 * SECOND);
    expect_nothing();
    expect_count("addresses_taken", 1);
    put(tag, "06000004");

    script.from.peer = ADDRESS(0, 2);
    put(victim_tag, "0400000c 00010008 01020304");
    expect(PEER_TAG, "0500000c *");
    expect_count("ended_restart", 0);
}

static void an_address_that_was_only_listed_stays_free_for_its_owner(void **state)
{
    establish(OTHER_TAG, SECOND_ADDRESS);
    script.from.peer = ADDRESS(1, 2);
    put(establish(PEER_TAG, "0005 0008 0a000002"), DATA_A);
    assert_string_equal(script.node.log, "a");
    assert_int_equal(script.node.ups, 2);
    assert_int_equal(script.node.downs, 0);
}

#define PAIR(name) cmocka_unit_test_teardown(name, stop_pair)
#define SCRIPT(name) cmocka_unit_test_setup_teardown(name, listen_on_several, script_stop)

int main(void)
{
    const struct CMUnitTest tests[] = {
        PAIR(data_leaves_a_cut_primary_after_one_timeout_and_comes_back),
        PAIR(one_multihomed_end_is_enough),
        PAIR(an_idle_association_notices_a_cut_by_heartbeat),
        PAIR(a_dead_alternate_harms_nothing_and_no_path_at_all_ends_it),
        PAIR(messages_survive_lossy_paths_that_fail_in_turn),
        PAIR(a_shutdown_finds_the_path_that_works),
        PAIR(a_peer_may_restart_over_its_second_path),
        SCRIPT(the_init_ack_lists_the_port_s_addresses_that_the_peer_can_reach),
        SCRIPT(a_cookie_may_be_echoed_over_another_path),
        SCRIPT(an_unconfirmed_address_gets_only_heartbeats),
        SCRIPT(a_stranger_at_a_listed_address_cannot_abort),
        SCRIPT(listing_another_association_s_address_leaves_that_one_alone),
        SCRIPT(an_address_that_was_only_listed_stays_free_for_its_owner),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
