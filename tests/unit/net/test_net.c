/* lib/net. We are 10.0.0.1/24 at 02:..:01; 10.0.0.2 is a neighbour and 10.0.0.254 the gateway. */
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/hash.h"
#include "lib/net/checksum.h"
#include "tests/support/check.h"
#include "tests/support/counter_query.h"

#define OUR_MAC "020000000001"
#define PEER_MAC "020000000002"
#define OTHER_MAC "020000000003"
#define BROADCAST "ffffffffffff"
#define NO_MAC "000000000000"
#define OUR_IP "0a000001"
#define PEER_IP "0a000002"
#define GATEWAY_IP "0a0000fe"
#define ARP "08060001080006040001"
#define ARP_REPLY "08060001080006040002"
#define PADDING "000000000000000000000000000000000000"
#define TO_US OUR_MAC PEER_MAC
#define WHO_HAS_US BROADCAST PEER_MAC ARP PEER_MAC PEER_IP NO_MAC OUR_IP
#define PEER_ANSWERS TO_US ARP_REPLY PEER_MAC PEER_IP OUR_MAC OUR_IP
#define SCTP_IN_IP "0800450000180000000040846660" PEER_IP OUR_IP "01020304"
#define ECHO "08004500001f00000000400166dc" PEER_IP OUR_IP "0800339a00010002616263"
#define IP_AT 14
#define SECOND_NS UINT64_C(1000000000)
#define PEER 0x0a000002

static struct net_config config;
static struct net *net;
static uint64_t now_ns;
static struct ip_packet received;
static struct {
    unsigned transmitted, released, dropped;
    uint8_t last[NET_MAX_FRAME];
    size_t last_len;
    void *last_released;
} link_saw;

static void transmit(void *context, struct span frame)
{
    link_saw.transmitted++;
    link_saw.last_len = frame.len;
    memcpy(link_saw.last, frame.data, frame.len);
}

static void release(void *context, void *handle, bool send)
{
    *(send ? &link_saw.released : &link_saw.dropped) += 1;
    link_saw.last_released = handle;
}

static void reopen(void)
{
    net_destroy(net);
    net = net_create(&config, &(struct net_link){NULL, transmit, release});
    link_saw.transmitted = link_saw.released = link_saw.dropped = 0;
}

static int set_up(void **state)
{
    config = (struct net_config){
        .mac = {2, 0, 0, 0, 0, 1},
        .mtu = 1500,
        .address_count = 1,
        .addresses = {ip_from_v4(0x0a000001)},
        .prefix_len = 24,
        .gateway = ip_from_v4(0x0a0000fe),
    };
    now_ns = SECOND_NS;
    reopen();
    return 0;
}

static uint64_t counter(const char *name)
{
    struct counter_query wanted = {name, UINT64_MAX};
    net_counters(net, query_counter, &wanted);
    return wanted.value;
}

static bool input(const char *hex)
{
    return net_input(net, &(struct net_frame){from_hex(hex)}, now_ns, &received);
}

/* Overwrites part of the IP header, and trusts the checksum as a NIC's word. */
static bool input_changed(const char *hex, size_t ip_offset, const char *change)
{
    struct net_frame frame = {from_hex(hex), .ip_checksum_good = true};
    memcpy((uint8_t *)frame.bytes.data + IP_AT + ip_offset, from_hex(change).data,
           strlen(change) / 2);
    return net_input(net, &frame, now_ns, &received);
}

static bool output(uint32_t destination, uint8_t frame[64])
{
    struct ip_packet packet = {config.addresses[0], ip_from_v4(destination), 132, {NULL, 4}};
    return net_output(net, &packet, frame, frame, now_ns);
}

static void pass_seconds(unsigned seconds)
{
    uint64_t end_ns = now_ns + seconds * SECOND_NS;
    while (net_deadline(net) <= end_ns) {
        now_ns = net_deadline(net);
        net_run_timers(net, now_ns);
    }
    now_ns = end_ns;
}

#define assert_sent(hex) assert_hex_equal(link_saw.last, link_saw.last_len, hex)

static void the_address_is_announced_at_the_start(void **state)
{
    assert_sent(BROADCAST OUR_MAC ARP OUR_MAC OUR_IP NO_MAC OUR_IP PADDING);
}

static void a_request_is_answered_and_its_sender_learnt(void **state)
{
    assert_false(input(WHO_HAS_US));
    assert_sent(PEER_MAC OUR_MAC ARP_REPLY OUR_MAC OUR_IP PEER_MAC PEER_IP PADDING);
    uint8_t frame[64];
    assert_true(output(PEER, frame));
    assert_hex_equal(frame, net_header_len(net, IP_V4),
                     PEER_MAC OUR_MAC "0800450000180000000040846660" OUR_IP PEER_IP);
}

static void arp_for_others_only_refreshes_what_is_known(void **state)
{
    const char *announcement = BROADCAST OTHER_MAC ARP OTHER_MAC PEER_IP NO_MAC PEER_IP;
    uint8_t frame[64];
    input(announcement);
    assert_int_equal(link_saw.transmitted, 0);
    assert_false(output(PEER, frame));
    input(PEER_ANSWERS);
    input(announcement);
    assert_true(output(PEER, frame));
    assert_hex_equal(frame, MAC_LEN, OTHER_MAC);
}

static void a_probe_is_answered_and_a_conflict_counted(void **state)
{
    input(BROADCAST PEER_MAC ARP PEER_MAC "00000000" NO_MAC OUR_IP);
    assert_int_equal(counter("arp_replies_sent"), 1);
    input(BROADCAST PEER_MAC ARP PEER_MAC OUR_IP NO_MAC OUR_IP);
    assert_int_equal(counter("arp_address_conflicts"), 1);
    assert_int_equal(link_saw.transmitted, 1);
}

static void first_packets_wait_for_the_answer_and_then_go_in_order(void **state)
{
    uint8_t frames[3][64];
    assert_false(output(PEER, frames[0]));
    assert_false(output(PEER, frames[1]));
    assert_int_equal(link_saw.transmitted, 1);
    assert_sent(BROADCAST OUR_MAC ARP OUR_MAC OUR_IP NO_MAC PEER_IP PADDING);
    assert_false(output(PEER + 1, frames[2]));
    input(PEER_ANSWERS);
    assert_int_equal(link_saw.released, 2);
    assert_ptr_equal(link_saw.last_released, frames[1]);
    assert_hex_equal(frames[0], MAC_LEN, PEER_MAC);
    pass_seconds(3);
    assert_ptr_equal(link_saw.last_released, frames[2]);
}

static void a_silent_neighbour_is_asked_three_times_and_given_up(void **state)
{
    uint8_t frame[64];
    assert_false(output(PEER, frame));
    pass_seconds(10);
    assert_int_equal(link_saw.transmitted, 3);
    assert_int_equal(link_saw.dropped, 1);
    assert_int_equal(net_deadline(net), UINT64_MAX);
}

static void an_old_entry_serves_until_its_checks_go_unanswered(void **state)
{
    uint8_t frame[64];
    input(PEER_ANSWERS);
    pass_seconds(NET_REACHABLE_NS / SECOND_NS);
    for (unsigned probes = 1; probes <= NET_MAX_PROBES; probes++, pass_seconds(1)) {
        assert_true(output(PEER, frame) && output(PEER, frame));
        assert_int_equal(link_saw.transmitted, probes);
    }
    assert_false(output(PEER, frame));
    input(PEER_ANSWERS);
    assert_int_equal(link_saw.released, 1);
}

static void addresses_that_never_answer_displace_no_live_neighbour(void **state)
{
    uint8_t frame[64];
    const unsigned count = 10 * NET_NEIGHBOURS;
    config.gateway = (struct ip_addr){0};
    reopen();
    input(PEER_ANSWERS);
    for (unsigned i = 0; i < count; i++)
        assert_false(output(0x0b000000 + i, frame));
    assert_int_equal(counter("arp_unresolved_drops"), count - NET_MAX_HELD);
    assert_true(output(PEER, frame));
    net_destroy(net);
    net = NULL;
    assert_int_equal(link_saw.dropped, count);
}

static void other_subnets_are_reached_through_the_gateway(void **state)
{
    uint8_t frame[64];
    assert_false(output(0x0a000102, frame));
    assert_sent(BROADCAST OUR_MAC ARP OUR_MAC OUR_IP NO_MAC GATEWAY_IP PADDING);
    input(OUR_MAC OTHER_MAC ARP_REPLY OTHER_MAC GATEWAY_IP OUR_MAC OUR_IP);
    assert_hex_equal(frame, MAC_LEN, OTHER_MAC);
    assert_hex_equal(frame + IP_AT + 16, 4, "0a000102");
}

static void the_header_checksum_can_be_left_to_the_nic(void **state)
{
    uint8_t frame[64];
    config.nic_sums_ip_header = true;
    reopen();
    input(PEER_ANSWERS);
    assert_true(output(PEER, frame));
    assert_hex_equal(frame + IP_AT + 10, 2, "0000");
}

static void padding_and_options_are_not_payload(void **state)
{
    assert_true(input(TO_US SCTP_IN_IP PADDING));
    assert_hex_equal(received.payload.data, received.payload.len, "01020304");
    assert_hex_equal(received.source.bytes, 4, PEER_IP);
    assert_int_equal(received.protocol, 132);
    assert_true(input(TO_US "08004600001c000000004084635b" PEER_IP OUR_IP "01010100aabbccdd"));
    assert_hex_equal(received.payload.data, received.payload.len, "aabbccdd");
}

static void each_bad_packet_has_its_counter(void **state)
{
    static const struct {
        size_t offset;
        const char *change, *counter;
    } cases[] = {
        {0, "65", "frames_malformed"},       {0, "44", "frames_malformed"},
        {0, "47", "frames_malformed"},       {2, "0019", "frames_malformed"},
        {2, "0013", "frames_malformed"},     {6, "2000", "ip_fragments"},
        {6, "0001", "ip_fragments"},         {12, "0a0000ff", "ip_bad_source"},
        {12, "ffffffff", "ip_bad_source"},   {12, "e0000001", "ip_bad_source"},
        {12, "00000000", "ip_bad_source"},   {12, "7f000001", "ip_bad_source"},
        {12, OUR_IP, "ip_bad_source"},       {16, "0a0000ff", "frames_not_ours"},
        {16, "0a000009", "frames_not_ours"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        reopen();
        assert_false(input_changed(TO_US SCTP_IN_IP, cases[i].offset, cases[i].change));
        assert_int_equal(counter(cases[i].counter), 1);
    }
    assert_true(input_changed(TO_US SCTP_IN_IP, 6, "4000"));
    assert_false(input(TO_US "0800450000180000000040846661" PEER_IP OUR_IP "01020304"));
    assert_int_equal(counter("ip_bad_checksum"), 1);
}

static void an_echo_is_answered_unless_it_was_broadcast_or_damaged(void **state)
{
    assert_false(input(TO_US ECHO));
    assert_sent(PEER_MAC OUR_MAC "08004500001f00000000400166dc" OUR_IP PEER_IP
                                 "00003b9a00010002616263");
    input(BROADCAST PEER_MAC ECHO);
    input(OTHER_MAC PEER_MAC ECHO);
    input_changed(TO_US ECHO, 16, "0a0000ff");
    input_changed(TO_US ECHO, 28, "00");
    input_changed(TO_US ECHO, 20, "00003b9a");
    assert_int_equal(link_saw.transmitted, 1);
}

static void only_our_vlan_gets_in_whether_tagged_or_stripped(void **state)
{
    struct net_frame stripped = {from_hex(TO_US SCTP_IN_IP), .stripped_tag = 0xa064};
    assert_false(net_input(net, &stripped, now_ns, &received));
    assert_false(input(TO_US "81000064" SCTP_IN_IP));
    assert_true(input(TO_US "8100a000" SCTP_IN_IP)); /* a priority alone */

    config.vlan = 100;
    reopen();
    assert_true(net_input(net, &stripped, now_ns, &received));
    assert_true(input(TO_US "8100a064" SCTP_IN_IP));
    assert_false(input(TO_US "81000065" SCTP_IN_IP));
    assert_false(input(TO_US SCTP_IN_IP));
    assert_int_equal(counter("frames_other_vlan"), 2);
    input(TO_US "81000064" ECHO);
    assert_hex_equal(link_saw.last, 18, PEER_MAC OUR_MAC "810000640800");
}

/* With IPv6 we are fd00::1/64 too, the neighbour is fd00::2 and the gateway fe80::fe. */
#define OUR_IP6 "fd000000000000000000000000000001"
#define PEER_IP6 "fd000000000000000000000000000002"
#define NO_IP6 "00000000000000000000000000000000"
#define ALL_NODES "ff020000000000000000000000000001"
#define OUR_GROUP "ff0200000000000000000001ff000001"
#define SOLICIT "8700000000000000"
#define ADVERTISE(flags) "88000000" flags "000000"
#define ICMPV6_AT (IP_AT + 40)

static const struct ip_addr peer6 = {IP_V6, {0xfd, [15] = 2}};

static int set_up_ipv6(void **state)
{
    set_up(state);
    config.addresses[config.address_count++] = (struct ip_addr){IP_V6, {0xfd, [15] = 1}};
    config.prefix6_len = 64;
    config.gateway6 = (struct ip_addr){IP_V6, {0xfe, 0x80, [15] = 0xfe}};
    reopen();
    return 0;
}

/* `next_and_hops` and `addresses` are the header's fields. ICMPv6 gets its checksum. */
static struct span ipv6_frame(const char *next_and_hops, const char *addresses, const char *payload)
{
    char hex[512];
    size_t len = strlen(payload) / 2;
    snprintf(hex, sizeof hex, TO_US "86dd60000000%04zx%s%s%s", len, next_and_hops, addresses,
             payload);
    struct span frame = from_hex(hex);
    uint8_t *icmp = (uint8_t *)frame.data + ICMPV6_AT;
    if (strncmp(next_and_hops, "3a", 2) == 0)
        store_be16(icmp + 2, fold_sum(sum_words(icmp - 32, 32 + len) + 0x3a + len));
    return frame;
}

static bool input6(const char *next_and_hops, const char *addresses, const char *payload)
{
    struct net_frame frame = {ipv6_frame(next_and_hops, addresses, payload)};
    return net_input(net, &frame, now_ns, &received);
}

static bool output6(struct ip_addr destination, uint8_t frame[64])
{
    struct ip_packet packet = {config.addresses[1], destination, 132, {NULL, 4}};
    return net_output(net, &packet, frame, frame, now_ns);
}

static void an_ipv6_address_is_announced_to_all_nodes(void **state)
{
    config.addresses[0] = config.addresses[1];
    config.address_count = 1;
    reopen();
    assert_int_equal(counter("ndp_advertisements_sent"), 2); /* with the link-local one, last */
    assert_hex_equal(link_saw.last, MAC_LEN, "333300000001");
    assert_hex_equal(link_saw.last + ICMPV6_AT + 4, 6, "20000000fe80");
}

static void a_solicitation_is_answered_and_its_sender_learnt(void **state)
{
    uint8_t frame[64];
    input6("3aff", PEER_IP6 OUR_GROUP,
           SOLICIT OUR_IP6 "0e01000000000000"
                           "0101" OTHER_MAC);
    assert_hex_equal(link_saw.last, ICMPV6_AT + 2,
                     OTHER_MAC OUR_MAC "86dd6000000000203aff" OUR_IP6 PEER_IP6 "8800");
    assert_hex_equal(link_saw.last + ICMPV6_AT + 4, 28, "60000000" OUR_IP6 "0201" OUR_MAC);
    assert_true(output6(peer6, frame));
    assert_hex_equal(frame, net_header_len(net, IP_V6),
                     OTHER_MAC OUR_MAC "86dd6000000000048440" OUR_IP6 PEER_IP6);
}

static void invalid_neighbour_discovery_is_ignored(void **state)
{
    static const char *const cases[][3] = {
        {"3afe", PEER_IP6 OUR_GROUP, SOLICIT OUR_IP6},
        {"3aff", PEER_IP6 OUR_GROUP, "8701000000000000" OUR_IP6},
        {"3aff", PEER_IP6 OUR_GROUP, SOLICIT "fd00"},
        {"3aff", PEER_IP6 OUR_GROUP, SOLICIT ALL_NODES},
        {"3aff", PEER_IP6 OUR_GROUP, SOLICIT OUR_IP6 "0100" PEER_MAC},
        {"3aff", PEER_IP6 OUR_GROUP, SOLICIT OUR_IP6 "0102" PEER_MAC},
        {"3aff", PEER_IP6 OUR_GROUP, SOLICIT OUR_IP6 "01"},
        {"3aff", PEER_IP6 OUR_GROUP, SOLICIT OUR_IP6 "0101" BROADCAST},
        {"3aff", ALL_NODES OUR_GROUP, SOLICIT OUR_IP6},
        {"3aff", NO_IP6 OUR_IP6, SOLICIT OUR_IP6},
        {"3aff", NO_IP6 OUR_GROUP, SOLICIT OUR_IP6 "0101" PEER_MAC},
        {"3aff", PEER_IP6 ALL_NODES, ADVERTISE("60") PEER_IP6 "0201" PEER_MAC},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        input6(cases[i][0], cases[i][1], cases[i][2]);
        assert_int_equal(counter("ndp_invalid"), i + 1);
    }
    input6("3aff", PEER_IP6 OUR_GROUP, SOLICIT PEER_IP6);
    input6("3aff", PEER_IP6 ALL_NODES, ADVERTISE("20") OUR_IP6 "0201" PEER_MAC);
    assert_int_equal(counter("ndp_address_conflicts"), 1);
    assert_int_equal(link_saw.transmitted, 0);
}

static void an_advertisement_counts_only_if_awaited_or_overriding(void **state)
{
    uint8_t frame[64];
    input6("3aff", PEER_IP6 ALL_NODES, ADVERTISE("20") PEER_IP6 "0201" OTHER_MAC);
    assert_false(output6(peer6, frame));
    assert_hex_equal(link_saw.last, MAC_LEN, "3333ff000002");
    input6("3aff", PEER_IP6 OUR_IP6, ADVERTISE("60") PEER_IP6);
    assert_int_equal(link_saw.released, 0);
    input6("3aff", PEER_IP6 OUR_IP6, ADVERTISE("40") PEER_IP6 "0201" PEER_MAC);
    assert_int_equal(link_saw.released, 1);
    input6("3aff", PEER_IP6 OUR_IP6, ADVERTISE("40") PEER_IP6 "0201" OTHER_MAC);
    assert_true(output6(peer6, frame));
    assert_hex_equal(frame, MAC_LEN, PEER_MAC);
    input6("3aff", PEER_IP6 ALL_NODES, ADVERTISE("20") PEER_IP6 "0201" OTHER_MAC);
    assert_true(output6(peer6, frame));
    assert_hex_equal(frame, MAC_LEN, OTHER_MAC);
}

static void other_prefixes_are_reached_through_the_ipv6_gateway(void **state)
{
    uint8_t frame[64];
    assert_false(output6((struct ip_addr){IP_V6, {0xfd, [7] = 1, [15] = 2}}, frame));
    assert_hex_equal(link_saw.last + ICMPV6_AT + 8, 16, "fe8000000000000000000000000000fe");
    pass_seconds(4);
    assert_int_equal(counter("ndp_unresolved_drops"), 1);
}

static void extension_headers_are_skipped_or_the_packet_is_dropped(void **state)
{
    static const char *const cases[][4] = {
        {"2c40", PEER_IP6 OUR_IP6, "8400000100000001", "ip_fragments"},
        {"2b40", PEER_IP6 OUR_IP6, "8400040100000000", "ip_unsupported_header"},
        {"3c40", PEER_IP6 OUR_IP6, "8400440400000000", "ip_unsupported_header"},
        {"3c40", PEER_IP6 OUR_IP6, "8400010500000000", "ip_unsupported_header"},
        {"3c40", PEER_IP6 OUR_IP6, "8401010400000000", "frames_malformed"},
        {"3c40", PEER_IP6 OUR_IP6, "00000104000000008400010400000000", "frames_malformed"},
        {"8440", PEER_IP6 ALL_NODES, "01020304", "frames_not_ours"},
        {"8440", ALL_NODES OUR_IP6, "01020304", "ip_bad_source"},
        {"8440", "00000000000000000000ffff0a000002" OUR_IP6, "01020304", "ip_bad_source"},
        {"3a40", PEER_IP6 ALL_NODES, "8000000000010002", "icmp_ignored"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        reopen();
        assert_false(input6(cases[i][0], cases[i][1], cases[i][2]));
        assert_int_equal(counter(cases[i][3]), 1);
    }
    assert_true(input6("0040", PEER_IP6 OUR_IP6,
                       "2b00000502000000"
                       "3c00040000000000"
                       "8400010400000000"
                       "aabbccdd"));
    assert_int_equal(received.protocol, 132);
    assert_hex_equal(received.payload.data, received.payload.len, "aabbccdd");
}

static bool read_udp(struct ip_addr source, struct ip_addr destination, const char *hex)
{
    struct udp_datagram datagram;
    return net_udp_read(net, &(struct ip_packet){source, destination, 17, from_hex(hex)},
                        &datagram);
}

static void udp_needs_its_length_and_checksum_though_ipv4_may_omit_that(void **state)
{
    struct ip_addr peer = ip_from_v4(PEER);
    assert_true(read_udp(peer, config.addresses[0], "084b084b00097a4361"));
    assert_true(read_udp(peer, config.addresses[0], "084b084b0009000061ff"));
    assert_false(read_udp(peer, config.addresses[0], "084b084b00097a4461"));
    assert_false(read_udp(peer6, config.addresses[1], "084b084b0009000061"));
    assert_int_equal(counter("udp_bad_checksum"), 2);
    assert_false(read_udp(peer, config.addresses[0], "084b084b000a000061"));
    assert_false(read_udp(peer, config.addresses[0], "084b084b0007000061"));
    assert_false(read_udp(peer, config.addresses[0], "084b084b00"));
}

static void mutated_frames_are_never_read_past_their_end(void **state)
{
    const struct span seeds[] = {
        from_hex(WHO_HAS_US),
        from_hex(PEER_ANSWERS),
        from_hex(TO_US ECHO),
        from_hex(TO_US SCTP_IN_IP),
        from_hex(TO_US "81000000" ECHO),
        ipv6_frame("3aff", PEER_IP6 OUR_GROUP, SOLICIT OUR_IP6 "0101" PEER_MAC),
        ipv6_frame("0040", PEER_IP6 OUR_IP6, "2b000005020000003c000400000000008400010400000000")};
    unsigned accepted = 0;
    for (uint64_t round = 0; round < 300000; round++, now_ns += SECOND_NS / 1000) {
        uint64_t random = mix64(round);
        struct span seed = seeds[random % ARRAY_SIZE(seeds)];
        size_t len = random & 0x700 ? seed.len : 1 + (random >> 16) % seed.len;
        uint8_t *bytes = memcpy(malloc(len), seed.data, len);
        for (unsigned changes = random >> 62; changes > 0; changes--) {
            random = mix64(random);
            bytes[random % len] = random >> 56;
        }
        struct net_frame frame = {{bytes, len}, .ip_checksum_good = round & 1};
        if (net_input(net, &frame, now_ns, &received)) {
            assert_true(received.payload.data + received.payload.len <= bytes + len);
            assert_hex_equal(received.destination.bytes, ip_len(&received.destination),
                             received.destination.family == IP_V6 ? OUR_IP6 : OUR_IP);
            accepted++;
        }
        free(bytes);
    }
    assert_true(accepted > 0 && counter("frames_malformed") > 0);
}

#define TEST(name) cmocka_unit_test_setup(name, set_up)
#define TEST6(name) cmocka_unit_test_setup(name, set_up_ipv6)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_address_is_announced_at_the_start),
        TEST(a_request_is_answered_and_its_sender_learnt),
        TEST(arp_for_others_only_refreshes_what_is_known),
        TEST(a_probe_is_answered_and_a_conflict_counted),
        TEST(first_packets_wait_for_the_answer_and_then_go_in_order),
        TEST(a_silent_neighbour_is_asked_three_times_and_given_up),
        TEST(an_old_entry_serves_until_its_checks_go_unanswered),
        TEST(addresses_that_never_answer_displace_no_live_neighbour),
        TEST(other_subnets_are_reached_through_the_gateway),
        TEST(the_header_checksum_can_be_left_to_the_nic),
        TEST(padding_and_options_are_not_payload),
        TEST(each_bad_packet_has_its_counter),
        TEST(an_echo_is_answered_unless_it_was_broadcast_or_damaged),
        TEST(only_our_vlan_gets_in_whether_tagged_or_stripped),
        TEST6(an_ipv6_address_is_announced_to_all_nodes),
        TEST6(a_solicitation_is_answered_and_its_sender_learnt),
        TEST6(invalid_neighbour_discovery_is_ignored),
        TEST6(an_advertisement_counts_only_if_awaited_or_overriding),
        TEST6(other_prefixes_are_reached_through_the_ipv6_gateway),
        TEST6(extension_headers_are_skipped_or_the_packet_is_dropped),
        TEST6(udp_needs_its_length_and_checksum_though_ipv4_may_omit_that),
        TEST6(mutated_frames_are_never_read_past_their_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
