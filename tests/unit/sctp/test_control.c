/* RFC 9260's rules for starting, guarding and ending associations, with hand-built packets. */
#include <openssl/hmac.h>

#include "tests/unit/sctp/script.h"

#define OTHER_TAG 0x22222222U
#define HEARTBEAT "0400000c 00010008 01020304"
#define HEARTBEAT_ACK "0500000c 00010008 01020304"
#define DATA_A "00030011 00000010 0000 0000 00000012 61000000"

static void expect_alive(void)
{
    put(script.tag, HEARTBEAT);
    expect(PEER_TAG, HEARTBEAT_ACK);
    assert_int_equal(script.node.downs, 0);
}

static int dial(void **state)
{
    script_listen(state);
    assert_int_equal(sctp_ep_connect(script.node.sctp, &script.from, SERVER_PORT, CLIENT_PORT), 0);
    expect(0, "01000014 ???????? 00040000 0010 0010 00000080");
    script.tag = load_be32(script.packet + 16);
    return 0;
}

static void an_init_like_linux_s_is_accepted_and_its_extensions_declined(void **state)
{
    struct offer offer = put_init(PEER_TAG, "0005 0008 7f000001  0005 0008 0a000002"
                                            "0006 0014 fe800000000000000000000000000001"
                                            "000c 0008 0005 0006  8000 0004  c000 0004"
                                            "8008 0007 c00f82 00  8004 0006 0001 0000");
    assert_true(taken_matches("* 0008 0008 c0000004"));
    assert_int_equal(sctp_ep_deadline(script.node.sctp), UINT64_MAX);
    put(offer.tag, "%s" DATA_A, offer.echo);
    expect(PEER_TAG, "0b000004");
    assert_int_equal(script.node.out_streams, 4);
    assert_string_equal(script.node.log, "a");
}

static void unknown_parameters_follow_their_two_high_bits(void **state)
{
    put_init(PEER_TAG, "3f00 0004  ff01 0004");
    size_t plain = script.len;
    put_init(PEER_TAG, "7f00 0005 aa000000  ff01 0004");
    assert_true(taken_matches("* 0008 0009 7f000005aa 000000"));
    assert_int_equal(load_be16(script.packet + 14), plain - 12 + 9);
    put_init(PEER_TAG, "bf00 0004  ff01 0004  ff02 0004");
    assert_true(taken_matches("* 0008 0008 ff010004 0008 0008 ff020004"));
    assert_int_equal(script.len, plain + 16);
}

static void an_unusable_init_is_refused_with_its_cause(void **state)
{
    static const char *const cases[][2] = {
        {"01000014 11111111 00010000 0000 0004 00000010", "06000008 00070004"},
        {"01000014 11111111 00010000 0004 0000 00000010", "06000008 00070004"},
        {"01000014 11111111 000005db 0004 0004 00000010", "06000008 00070004"},
        {"0100001c 11111111" PEER_FIELDS "000b0008 656e6200",
         "06000010 0005000c 000b0008 656e6200"},
        {"01000018 11111111" PEER_FIELDS "00050008", "06000008 000d0004"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put(0, "%s", cases[i][0]);
        expect(PEER_TAG, cases[i][1]);
    }
    script.port++;
    put(0, "01000014 11111111" PEER_FIELDS);
    expect(PEER_TAG, "06000004");
}

static void malformed_packets_are_dropped_and_counted(void **state)
{
    put(0, "01000014 00000000" PEER_FIELDS);
    expect_count("drop_bad_init", 1);
    put(script.tag, "01000014 22222222" PEER_FIELDS);
    put(0, HEARTBEAT);
    expect_count("drop_bad_tag", 2);
    put(0, "01000014 22222222" PEER_FIELDS HEARTBEAT);
    put(script.tag, " ");
    put(script.tag, "04000000");
    put(script.tag, HEARTBEAT "04000010 00010008");
    put(script.tag, "0003000c 00000010 00000000");
    put(script.tag, "03000010 0000007f 00010000 0001 0000");
    expect_count("drop_malformed", 6);
    sctp_ep_input(script.node.sctp, script.now, &script.from,
                  from_hex("13888e3c0000000100000000ff000004"), false);
    expect_count("drop_checksum", 1);
    expect_nothing();
    expect_alive();
}

static void a_cookie_is_signed_with_hmac_sha256(void **state)
{
    uint8_t key[32], mac[32];
    put_init(PEER_TAG, "");
    struct span signed_part = {script.packet + 36, script.len - 36 - sizeof mac};
    HMAC(EVP_sha256(), script.node.seed, SCTP_SEED_SIZE, (const uint8_t *)"cookie", 6, key, NULL);
    HMAC(EVP_sha256(), key, sizeof key, signed_part.data, signed_part.len, mac, NULL);
    assert_memory_equal(mac, signed_part.data + signed_part.len, sizeof mac);
}

static void a_cookie_works_only_unchanged_and_from_where_it_was_issued(void **state)
{
    struct offer offer = put_init(PEER_TAG, "");
    for (size_t i = 8; offer.echo[i]; i++) {
        struct offer changed = offer;
        changed.echo[i] = offer.echo[i] == '0' ? '1' : '0';
        put(offer.tag, "%s", changed.echo);
    }
    put(offer.tag + 1, "%s", offer.echo);
    script.port++;
    put(offer.tag, "%s", offer.echo);
    script.port--;
    script.from.peer.bytes[3]++;
    put(offer.tag, "%s", offer.echo);
    expect_nothing();
    expect_count("drop_bad_cookie", strlen(offer.echo) - 8 + 3);
}

static void a_cookie_goes_stale_unless_it_is_a_repeat(void **state)
{
    struct offer stale = put_init(OTHER_TAG, "");
    pass_time(60 * SECOND + MS);
    put(stale.tag, "%s", stale.echo);
    expect(OTHER_TAG, "0900000c 00030008 000003e8");

    struct offer fresh = put_init(PEER_TAG, "");
    for (int i = 0; i < 2; i++, script.now += 100 * SECOND) {
        put(fresh.tag, "%s", fresh.echo);
        expect(PEER_TAG, "0b000004");
    }
    assert_int_equal(script.node.ups, 1);
}

static void a_table_that_fills_after_the_init_refuses_the_cookie(void **state)
{
    struct offer offer = put_init(PEER_TAG, "");
    sctp_ep_connect(script.node.sctp, &script.from, 1, 1);
    sctp_ep_connect(script.node.sctp, &script.from, 2, 1);
    put(offer.tag, "%s", offer.echo);
    expect(PEER_TAG, "06000008 00040004");
}

static void unanswered_replies_are_bounded(void **state)
{
    for (int i = 0; i < 5000; i++)
        put(0, "01000014 11111111" PEER_FIELDS);
    unsigned replies = 0;
    while (take())
        replies++;
    assert_in_range(replies, 1000, 2000);
    expect_count("drop_reply_queue_full", 5000 - replies);
}

static void only_a_cookie_tied_to_the_association_restarts_it(void **state)
{
    struct offer same_peer_tag = put_init(PEER_TAG, "");
    struct offer untied = put_init(OTHER_TAG, "");
    struct offer offer = put_init(PEER_TAG, "");
    put(script.tag = offer.tag, "%s", offer.echo);
    expect(PEER_TAG, "0b000004");
    put(same_peer_tag.tag, "%s", same_peer_tag.echo);
    put(untied.tag, "%s", untied.echo);
    struct offer tied = put_init(OTHER_TAG, "");
    expect_alive();

    put(tied.tag, "%s" DATA_A, tied.echo);
    expect(OTHER_TAG, "0b000004");
    assert_string_equal(script.node.reason, "the peer restarted");
    assert_string_equal(script.node.log, "a");
    put(script.tag, HEARTBEAT);
    expect_nothing();
}

static void a_restart_may_not_add_an_address(void **state)
{
    put(0, "01000024 22222222" PEER_FIELDS "0005 0008 7f000063 0005 0008 0a000064");
    expect(OTHER_TAG, "06000010 000b000c 0005 0008 0a000064");
    expect_alive();
}

static void a_restart_waits_for_a_shutdown_to_finish(void **state)
{
    struct offer offer = put_init(OTHER_TAG, "");
    put(script.tag, "07000008 0000007f");
    expect(PEER_TAG, "08000004");
    put(0, "01000014 22222222" PEER_FIELDS);
    expect(PEER_TAG, "08000004");
    put(offer.tag, "%s", offer.echo);
    expect(OTHER_TAG, "09000008 000a0004");
    expect(PEER_TAG, "08000004");
    put(script.tag, "0e010004");
    assert_int_equal(script.node.downs, 0);
    put(PEER_TAG, "0e010004");
    assert_string_equal(script.node.reason, "shut down");
}

static void packets_out_of_the_blue_get_the_answer_of_8_4(void **state)
{
    put(OTHER_TAG, DATA_A);
    expect(OTHER_TAG, "06010004");
    put(OTHER_TAG, "09000008 00070004");
    expect(OTHER_TAG, "06010004");
    put(OTHER_TAG, "08000004");
    expect(OTHER_TAG, "0e010004");
    put(OTHER_TAG, HEARTBEAT "06000004");
    put(OTHER_TAG, "0e000004");
    put(OTHER_TAG, "0b000004");
    put(OTHER_TAG, "0900000c 00030008 00000001");
    expect_count("drop_out_of_the_blue", 7);
    script.from.peer = ip_from_v4(0xe0000001);
    put(OTHER_TAG, DATA_A);
    expect_count("drop_not_unicast", 1);
    expect_nothing();
}

static void an_abort_needs_the_tag_that_its_t_bit_names(void **state)
{
    put(PEER_TAG, "06000004");
    put(script.tag, "06010004");
    put(OTHER_TAG, "06010004" DATA_A);
    put(PEER_TAG, DATA_A);
    put(script.tag, "0e000004");
    expect_count("drop_bad_tag", 4);
    expect_count("messages_in", 0);
    expect_alive();
    put(PEER_TAG, "06010004");
    assert_string_equal(script.node.reason, "aborted by the peer");
    expect_nothing();
}

static void unknown_chunks_follow_their_two_high_bits(void **state)
{
    put(script.tag, "3f000004" HEARTBEAT);
    expect_nothing();
    put(script.tag, "7f000005 aa000000" HEARTBEAT);
    expect(PEER_TAG, "0900000d 00060009 7f000005 aa000000");
    put(script.tag, "bf000004" HEARTBEAT);
    expect(PEER_TAG, HEARTBEAT_ACK);
    put(script.tag, "ff000004" HEARTBEAT);
    expect(PEER_TAG, "0900000c 00060008 ff000004" HEARTBEAT_ACK);
    expect_count("drop_unknown_chunk", 4);
}

static void the_udp_port_follows_only_verified_packets(void **state)
{
    static const uint16_t ports[] = {9899, 7000};
    script.from.udp_port = 7000;
    for (int verified = 0; verified < 2; verified++) {
        put_init(OTHER_TAG, "");
        put(script.tag + !verified, "bf000004");
        sctp_ep_send(script.node.sctp, 0, 0, from_hex("61"));
        expect(PEER_TAG, "0003*");
        assert_int_equal(script.to.udp_port, ports[verified]);
    }
}

static void a_peer_may_send_from_any_address_that_it_listed(void **state)
{
    script.from.peer = ip_from_v4(0x7f000063);
    expect_alive();
    assert_true(ip_equal(&script.to.peer, &script.from.peer));
    script.from.peer = ip_from_v4(0x0a000064);
    put(script.tag, HEARTBEAT);
    expect_nothing();
    expect_count("drop_unlisted_address", 1);
}

static void a_heartbeat_is_answered_only_by_its_own_nonce(void **state)
{
    pass_time(30 * SECOND);
    expect_nothing();
    pass_time(2 * SECOND);
    expect(PEER_TAG, "04000010 0001000c *");
    put(script.tag, "05000010 0001000c 0102030405060708");
    pass_time(32 * SECOND);
    expect_count("heartbeats_missed", 1);
}

static void a_client_reports_parameters_and_starts_over_on_a_stale_cookie(void **state)
{
    put(script.tag, "02000020 11111111" PEER_FIELDS "c0000004 00070007 aabbcc00");
    expect(PEER_TAG, "0a000007 aabbcc00 0900000c 00080008 c0000004");
    put(script.tag, "0200001c 22222222" PEER_FIELDS "00070008 01020304");
    pass_time(SECOND);
    expect(PEER_TAG, "0a000007 aabbcc00 *");
    put(script.tag, "0900000c 00030008 00000001");
    expect(0, "01000014 *");
    put(script.tag, "0200001c 22222222" PEER_FIELDS "00070008 01020304");
    expect(OTHER_TAG, "0a000008 01020304");
    put(script.tag, "0b000004 0b000004");
    assert_int_equal(script.node.ups, 1);
}

static void an_init_ack_without_a_cookie_ends_the_connect(void **state)
{
    put(script.tag, "02000014 11111111" PEER_FIELDS);
    expect(PEER_TAG, "0600000e 0002000a 00000001 0007 0000");
    expect_count("ended_bad_handshake", 1);
}

static void a_crossing_init_gets_our_own_tag_and_wins_with_its_cookie(void **state)
{
    put(OTHER_TAG, "08000004");
    expect(OTHER_TAG, "0e010004");
    put(script.tag, "0200001c 22222222" PEER_FIELDS "00070008 01020304");
    expect(OTHER_TAG, "0a000008 01020304");
    struct offer offer = put_init(PEER_TAG, "");
    assert_int_equal(offer.tag, script.tag);
    put(offer.tag, "%s", offer.echo);
    expect(PEER_TAG, "0b000004");
    pass_time(5 * SECOND);
    expect_nothing();
    expect_alive();
}

static void a_shutdown_is_repeated_and_still_takes_data(void **state)
{
    sctp_ep_shutdown(script.node.sctp, 0);
    assert_false(sctp_ep_send(script.node.sctp, 0, 0, from_hex("61")));
    expect(PEER_TAG, "07000008 0000000f");
    pass_time(SECOND);
    expect(PEER_TAG, "07000008 0000000f");
    put(script.tag, DATA_A);
    expect(PEER_TAG, "07000008 00000010 03*");
    put(script.tag, HEARTBEAT "08000004");
    expect(PEER_TAG, "0e000004");
    assert_string_equal(script.node.log, "a");
    assert_string_equal(script.node.reason, "shut down");
}

#define FROM(fixture, test) cmocka_unit_test_setup(test, fixture)

int main(void)
{
    const struct CMUnitTest tests[] = {
        FROM(script_listen, an_init_like_linux_s_is_accepted_and_its_extensions_declined),
        FROM(script_listen, unknown_parameters_follow_their_two_high_bits),
        FROM(script_listen, an_unusable_init_is_refused_with_its_cause),
        FROM(script_establish, malformed_packets_are_dropped_and_counted),
        FROM(script_listen, a_cookie_is_signed_with_hmac_sha256),
        FROM(script_listen, a_cookie_works_only_unchanged_and_from_where_it_was_issued),
        FROM(script_listen, a_cookie_goes_stale_unless_it_is_a_repeat),
        FROM(script_listen, a_table_that_fills_after_the_init_refuses_the_cookie),
        FROM(script_listen, unanswered_replies_are_bounded),
        FROM(script_listen, only_a_cookie_tied_to_the_association_restarts_it),
        FROM(script_establish, a_restart_may_not_add_an_address),
        FROM(script_establish, a_restart_waits_for_a_shutdown_to_finish),
        FROM(script_listen, packets_out_of_the_blue_get_the_answer_of_8_4),
        FROM(script_establish, an_abort_needs_the_tag_that_its_t_bit_names),
        FROM(script_establish, unknown_chunks_follow_their_two_high_bits),
        FROM(script_establish, the_udp_port_follows_only_verified_packets),
        FROM(script_establish, a_peer_may_send_from_any_address_that_it_listed),
        FROM(script_establish, a_heartbeat_is_answered_only_by_its_own_nonce),
        FROM(dial, a_client_reports_parameters_and_starts_over_on_a_stale_cookie),
        FROM(dial, an_init_ack_without_a_cookie_ends_the_connect),
        FROM(dial, a_crossing_init_gets_our_own_tag_and_wins_with_its_cookie),
        FROM(script_establish, a_shutdown_is_repeated_and_still_takes_data),
    };
    return cmocka_run_group_tests(tests, NULL, script_stop);
}
