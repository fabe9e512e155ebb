/* RFC 9260's rules for DATA and SACK, with hand-built packets. */
#include "lib/sctp/wire.h"
#include "tests/unit/sctp/script.h"

#define FULL_CHUNK 1452 /* of payload, in a packet of 1,480 */

static void queue(unsigned count, size_t len)
{
    static const uint8_t bytes[SCTP_MAX_MESSAGE];
    for (unsigned i = 0; i < count; i++)
        assert_true(sctp_ep_send(script.node.sctp, 0, 0, (struct span){bytes, len}));
}

static unsigned take_all(void)
{
    unsigned packets = 0;
    while (take())
        packets++;
    return packets;
}

static void put_sack(uint32_t cum_ack, uint32_t window)
{
    put(script.tag, "03000010 %08x %08x 0000 0000", cum_ack, window);
}

static void put_gap(uint32_t cum_ack, uint16_t first, uint16_t last)
{
    put(script.tag, "03000014 %08x 00010000 0001 0000 %04x %04x", cum_ack, first, last);
}

static void a_sack_waits_for_a_second_packet_the_timer_or_the_i_bit(void **state)
{
    put_data(FLAG_WHOLE, 0x10, 0, 0, 'a', 1);
    pass_time(199 * MS);
    expect_nothing();
    pass_time(MS);
    expect(PEER_TAG, "03000010 00000010 00040000 0000 0000");
    put_data(FLAG_WHOLE, 0x11, 0, 1, 'b', 1);
    expect_nothing();
    put_data(FLAG_WHOLE, 0x12, 0, 2, 'c', 1);
    expect(PEER_TAG, "03000010 00000012 *");
    put_data(FLAG_WHOLE | FLAG_SACK_NOW, 0x13, 0, 3, 'd', 1);
    expect(PEER_TAG, "03000010 00000013 *");
    pass_time(SECOND);
    expect_nothing();
}

static void sends_are_bundled_behind_the_pending_sack(void **state)
{
    put_data(FLAG_WHOLE, 0x10, 0, 0, 'a', 1);
    sctp_ep_send(script.node.sctp, 0, 1, from_hex("aa"));
    sctp_ep_send(script.node.sctp, 0, 2, from_hex("bbbbbbbb"));
    sctp_ep_send(script.node.sctp, 0, 1, from_hex("cccc"));
    expect(PEER_TAG, "03000010 00000010 00040000 0000 0000"
                     "00030011 00000080 0001 0000 00000012 aa000000"
                     "00030014 00000081 0002 0000 00000012 bbbbbbbb"
                     "00030012 00000082 0001 0001 00000012 cccc0000");
    expect_nothing();
}

static void a_message_in_sequence_is_not_copied(void **state)
{
    uint8_t packet[32] = {[12] = CHUNK_DATA, FLAG_WHOLE, 0, 20, 0, 0, 0, 0x10};
    store_be32(packet, CLIENT_PORT << 16 | SERVER_PORT);
    store_be32(packet + 4, script.tag);
    sctp_ep_input(script.node.sctp, script.now, &script.from, (struct span){packet, 32}, true);
    assert_ptr_equal(script.node.last_message.data, packet + 28);
}

static void gaps_and_duplicates_are_reported_at_once(void **state)
{
    put_data(FLAG_WHOLE, 0x11, 0, 1, 'b', 1);
    put_data(FLAG_WHOLE, 0x13, 0, 3, 'd', 1);
    put_data(FLAG_WHOLE, 0x14, 0, 4, 'e', 1);
    put_data(FLAG_WHOLE, 0x13, 0, 3, 'd', 1);
    expect(PEER_TAG, "03000014 0000000f ???????? 0001 0000 0002 0002");
    expect(PEER_TAG, "03000018 0000000f ???????? 0002 0000 0002 0002 0004 0004");
    expect(PEER_TAG, "03000018 0000000f ???????? 0002 0000 0002 0002 0004 0005");
    expect(PEER_TAG, "0300001c 0000000f ???????? 0002 0001 0002 0002 0004 0005 00000013");
    put_data(FLAG_WHOLE, 0x10, 0, 0, 'a', 1);
    expect(PEER_TAG, "03000014 00000011 ???????? 0001 0000 0002 0003");
    put_data(FLAG_WHOLE, 0x12, 0, 2, 'c', 1);
    expect(PEER_TAG, "03000010 00000014 00040000 0000 0000");
    put_data(FLAG_WHOLE, 0x10, 0, 0, 'a', 1);
    expect(PEER_TAG, "03000014 00000014 00040000 0000 0001 00000010");
    assert_string_equal(script.node.log, "abcde");
}

static void a_loss_holds_up_only_its_own_stream(void **state)
{
    put_data(FLAG_WHOLE, 0x11, 0, 1, 'b', 1);
    put_data(FLAG_WHOLE, 0x13, 1, 1, 'y', 1);
    put_data(FLAG_WHOLE | FLAG_UNORDERED, 0x14, 0, 77, 'u', 1);
    put_data(FLAG_WHOLE, 0x12, 1, 0, 'x', 1);
    assert_string_equal(script.node.log, "uxy");
    put_data(FLAG_WHOLE, 0x10, 0, 0, 'a', 1);
    assert_string_equal(script.node.log, "uxyab");
}

static void a_refused_message_shrinks_the_window_until_it_is_taken(void **state)
{
    script.node.refusing = true;
    for (uint16_t i = 0; i < 400; i++) {
        put_data(FLAG_WHOLE, 0x10 + i, 0, i, (char)('a' + i % 26), 1400);
        take_all();
    }
    put_data(FLAG_WHOLE, 0x10 + 400, 0, 400, 'z', 1);
    expect(PEER_TAG, "03000010 ???????? 00000000 0000 0000");
    uint32_t acknowledged = load_be32(script.packet + 16) - 0xf;
    assert_in_range(acknowledged, 256 * 1024 / 1400, 399);
    assert_int_equal(sctp_ep_poll(script.node.sctp, script.now), 0);
    assert_int_equal(sctp_ep_deadline(script.node.sctp), script.now + MS);

    script.node.refusing = false;
    assert_int_equal(sctp_ep_poll(script.node.sctp, script.now), acknowledged);
    assert_memory_equal(script.node.log, "abcdef", 6);
    expect(PEER_TAG, "03000010 ???????? 00040000 0000 0000");
}

static void a_store_full_of_later_data_still_takes_the_missing_message(void **state)
{
    for (uint16_t i = 0; i < 600; i++)
        put_data(FLAG_WHOLE, 0x10 + 64 + i, 0, 1 + i, 'b', 1000);
    put_data(FLAG_WHOLE, 0x10 + 20000, 0, 20000, 'c', 1);
    uint64_t dropped = node_counter(&script.node, "drop_no_window");
    assert_in_range(dropped, 2, 300);
    for (uint32_t i = 0; i < 64; i++)
        put_data((i == 0) * FLAG_BEGIN | (i == 63) * FLAG_END, 0x10 + i, 0, 0, 'a', 1024);
    assert_int_equal(script.node.messages, 602 - dropped);
}

static void a_message_in_countless_fragments_aborts(void **state)
{
    for (uint32_t i = 0; i < 20000 && !script.node.downs; i++)
        put_data(i ? 0 : FLAG_BEGIN, 0x10 + i, 0, 0, 'a', 1);
    expect(PEER_TAG, "06000008 00040004");
}

static void data_on_an_invalid_stream_is_reported_and_acknowledged(void **state)
{
    put_data(FLAG_WHOLE, 0x10, 4, 0, 'x', 1);
    expect(PEER_TAG, "0900000c 00010008 0004 0000");
    put_data(FLAG_WHOLE, 0x11, 3, 0, 'a', 1);
    expect(PEER_TAG, "03000010 00000011 *");
    assert_string_equal(script.node.log, "a");
}

static void data_without_user_data_aborts(void **state)
{
    put_data(FLAG_WHOLE, 0x10, 0, 0, 0, 0);
    expect(PEER_TAG, "0600000c 00090008 00000010");
    assert_int_equal(script.node.downs, 1);
}

static void fragments_and_sequence_numbers_that_do_not_fit_abort(void **state)
{
    static const struct {
        uint8_t first_flags, flags;
        uint16_t stream, ssn;
    } cases[] = {
        {FLAG_WHOLE, FLAG_END, 0, 1},   {FLAG_WHOLE, FLAG_WHOLE, 0, 0},
        {FLAG_WHOLE, FLAG_WHOLE, 0, 2}, {FLAG_BEGIN, FLAG_WHOLE, 0, 0},
        {FLAG_BEGIN, FLAG_END, 1, 0},   {FLAG_BEGIN, FLAG_END, 0, 1},
        {FLAG_BEGIN, FLAG_END, 9, 0},   {FLAG_BEGIN, FLAG_END | FLAG_UNORDERED, 0, 0},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        script_establish(state);
        put_data(cases[i].first_flags, 0x10, 0, 0, 'a', 1);
        put_data(cases[i].flags, 0x11, cases[i].stream, cases[i].ssn, 'b', 1);
        expect(PEER_TAG, "06000008 000d0004");
    }
}

static void a_handler_may_abort_in_the_middle_of_a_packet(void **state)
{
    script.node.abort_on_message = true;
    put(script.tag, "00030011 00000010 0000 0000 00000012 61000000"
                    "00030011 00000011 0000 0001 00000012 62000000");
    expect(PEER_TAG, "06000008 000c0004");
    expect_nothing();
    assert_string_equal(script.node.log, "a");
    assert_int_equal(script.node.downs, 1);
}

static void t3_backs_off_and_restarts_from_one_packet(void **state)
{
    queue(3, FULL_CHUNK);
    assert_int_equal(take_all(), 3);
    for (uint64_t rto = SECOND; rto <= 4 * SECOND; rto *= 2) {
        pass_time(rto - MS);
        expect_nothing();
        pass_time(MS);
        expect(PEER_TAG, "000b05bc 00000080 *");
        expect_nothing();
    }
    put_sack(0x80, 0x10000);
    assert_int_equal(take_all(), 2);
}

static void the_rto_follows_the_round_trip(void **state)
{
    queue(1, 1);
    take_all();
    pass_time(900 * MS);
    put_sack(0x80, 0x10000);
    queue(1, 1);
    take_all();
    pass_time((900 + 4 * 450 - 1) * MS);
    expect_nothing();
    pass_time(MS);
    expect(PEER_TAG, "00030011 00000081 *");
}

static void the_third_miss_retransmits_and_only_once(void **state)
{
    queue(10, 1);
    take_all();
    put_gap(0x7f, 2, 2);
    put_gap(0x7f, 2, 3);
    put_gap(0x7f, 2, 3);
    expect_nothing();
    put_gap(0x7f, 2, 4);
    expect(PEER_TAG, "00030011 00000080 0000 0000 00000012 00000000");
    for (uint16_t last = 5; last <= 10; last++)
        put_gap(0x7f, 2, last);
    expect_nothing();
}

static void the_congestion_window_grows_when_full_and_shrinks_when_idle(void **state)
{
    uint32_t acked = 0x7f;
    queue(3 + 4 + 5 + 6 + 7 + 8, FULL_CHUNK);
    for (unsigned window = 3; window <= 8; window++) {
        assert_int_equal(take_all(), window);
        put_sack(acked += window, 0x10000);
    }
    pass_time(5 * SECOND);
    queue(20, FULL_CHUNK);
    assert_int_equal(take_all(), 4);
}

static void data_that_the_peer_reneged_on_is_sent_again(void **state)
{
    queue(2, 1);
    take_all();
    put_gap(0x7f, 2, 2);
    pass_time(SECOND);
    expect(PEER_TAG, "00030011 00000080 0000 0000 00000012 00000000");
    put_sack(0x7f, 0x10000);
    pass_time(2 * SECOND);
    expect(PEER_TAG, "00030011 00000080 * 00030011 00000081 *");
}

static void a_closed_window_is_probed_with_one_chunk(void **state)
{
    put_sack(0x7f, 0);
    queue(2, 1);
    for (int i = 0; i < 20; i++) {
        expect(PEER_TAG, "*000b0011 00000080 0000 0000 00000012 00000000");
        expect_nothing();
        put_sack(0x7f, 0);
        pass_time(60 * SECOND);
    }
    take_all();
    put_sack(0x7f, 0x10000);
    expect(PEER_TAG, "00030011 00000080 *");
    expect(PEER_TAG, "00030011 00000081 *");
}

static void an_old_sack_is_ignored_and_one_from_the_future_aborts(void **state)
{
    put_sack(0x70, 0);
    queue(2, 1);
    expect(PEER_TAG, "00030011 00000080 * 00030011 00000081 *");
    put_sack(0x82, 0x10000);
    expect(PEER_TAG, "06000008 000d0004");
}

#define ESTABLISHED(test) cmocka_unit_test_setup(test, script_establish)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ESTABLISHED(a_sack_waits_for_a_second_packet_the_timer_or_the_i_bit),
        ESTABLISHED(sends_are_bundled_behind_the_pending_sack),
        ESTABLISHED(a_message_in_sequence_is_not_copied),
        ESTABLISHED(gaps_and_duplicates_are_reported_at_once),
        ESTABLISHED(a_loss_holds_up_only_its_own_stream),
        ESTABLISHED(a_refused_message_shrinks_the_window_until_it_is_taken),
        ESTABLISHED(a_store_full_of_later_data_still_takes_the_missing_message),
        ESTABLISHED(a_message_in_countless_fragments_aborts),
        ESTABLISHED(data_on_an_invalid_stream_is_reported_and_acknowledged),
        ESTABLISHED(data_without_user_data_aborts),
        ESTABLISHED(fragments_and_sequence_numbers_that_do_not_fit_abort),
        ESTABLISHED(a_handler_may_abort_in_the_middle_of_a_packet),
        ESTABLISHED(t3_backs_off_and_restarts_from_one_packet),
        ESTABLISHED(the_rto_follows_the_round_trip),
        ESTABLISHED(the_third_miss_retransmits_and_only_once),
        ESTABLISHED(the_congestion_window_grows_when_full_and_shrinks_when_idle),
        ESTABLISHED(data_that_the_peer_reneged_on_is_sent_again),
        ESTABLISHED(a_closed_window_is_probed_with_one_chunk),
        ESTABLISHED(an_old_sack_is_ignored_and_one_from_the_future_aborts),
    };
    return cmocka_run_group_tests(tests, NULL, script_stop);
}
