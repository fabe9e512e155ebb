/* The peer state machine on a fake clock, with the test as its host and as the other end. */
#include <stdio.h>

#include "lib/diameter/peer.h"
#include "tests/support/check.h"

#define TC 5000
#define TW 6000

struct test_link {
    struct diameter_link link;
    bool is_closed;
    unsigned sent;
    uint8_t bytes[1024];
    struct diameter_message last;
};

static const struct diameter_node self = {"mme.home", "home"};
static struct diameter_node other;
static struct diameter_peer peer;
static struct test_link ours, theirs;
static uint64_t now;
static char complaint[400];
static uint8_t bytes[1024];
static struct diameter_writer writer = {bytes, sizeof bytes};

static struct diameter_link *on_connect(struct diameter_peer *unused)
{
    ours = (struct test_link){{ip_from_v4(0x7f000002)}};
    return &ours.link;
}

static void on_send(struct diameter_link *link, struct span message)
{
    struct test_link *test = (struct test_link *)link;
    assert_false(test->is_closed);
    test->sent++;
    memcpy(test->bytes, message.data, message.len);
    assert_int_equal(diameter_decode((struct span){test->bytes, message.len}, &test->last).result,
                     0);
}

static void on_close(struct diameter_link *link)
{
    assert_false(((struct test_link *)link)->is_closed);
    ((struct test_link *)link)->is_closed = true;
}

static void on_change(struct diameter_peer *unused, const char *why)
{
    if (why)
        snprintf(complaint, sizeof complaint, "%s", why);
}

static const struct diameter_host host = {on_connect, on_send, on_close, on_change};

#define assert_state(name) assert_string_equal(diameter_peer_state(&peer), name)

/* Returns how long it was until the timer expired. */
static uint64_t wait_for_timer(void)
{
    uint64_t waited = peer.deadline_ms - now;
    now = peer.deadline_ms;
    diameter_peer_expire(&peer, now);
    return waited;
}

static void begin(uint8_t flags, uint32_t command, uint32_t application)
{
    diameter_begin(&writer, &(struct diameter_header){flags, command, application, 77, 88});
    diameter_put_origin(&writer, &other);
}

static bool deliver(void)
{
    struct diameter_message message;
    struct diameter_fault fault = diameter_decode(diameter_end(&writer), &message);
    return diameter_peer_receive(&peer, peer.link, &message, &fault, now);
}

static bool receive(uint8_t flags, uint32_t command, uint32_t application)
{
    begin(flags, command, application);
    return deliver();
}

static void receive_cea(uint32_t result, uint32_t application)
{
    begin(0, COMMAND_CAPABILITIES_EXCHANGE, APPLICATION_BASE);
    avp_put_u32(&writer, AVP_RESULT_CODE, result);
    avp_put_u32(&writer, AVP_AUTH_APPLICATION_ID, application);
    deliver();
}

static void be_connected_to(void)
{
    struct diameter_message cer;
    begin(DIAMETER_REQUEST, COMMAND_CAPABILITIES_EXCHANGE, APPLICATION_BASE);
    diameter_put_s6a_application(&writer);
    diameter_decode(diameter_end(&writer), &cer);
    theirs = (struct test_link){{ip_from_v4(0x7f000002)}};
    diameter_peer_accept(&peer, &theirs.link, &cer, now);
}

static void assert_request(const struct test_link *link, uint32_t command)
{
    assert_int_equal(link->last.header.command, command);
    assert_true(diameter_is_request(&link->last));
}

static void assert_answer(const struct test_link *link, uint8_t flags, uint32_t result)
{
    assert_int_equal(link->last.header.flags, flags);
    assert_int_equal(link->last.header.hop_by_hop, 77);
    assert_int_equal(link->last.header.end_to_end, 88);
    assert_int_equal(avp_find_u32(link->last.avps, AVP_RESULT_CODE, 0), result);
}

static void send_cer(void)
{
    wait_for_timer();
    diameter_peer_connected(&peer, now);
    assert_request(&ours, COMMAND_CAPABILITIES_EXCHANGE);
}

static void open_peer(void)
{
    send_cer();
    receive_cea(DIAMETER_SUCCESS, APPLICATION_S6A);
}

static int set_up(void **state)
{
    other = (struct diameter_node){"hss.home", "home"};
    peer = (struct diameter_peer){&host, &self, "", .reconnect_ms = TC, .watchdog_ms = TW};
    diameter_peer_start(&peer, now);
    return 0;
}

static void s6a_is_advertised_as_a_vendor_specific_application(void **state)
{
    send_cer();
    struct span application = avp_find(ours.last.avps, AVP_VENDOR_APPLICATION);
    assert_int_equal(avp_find_u32(application, AVP_VENDOR_ID, 0), 10415);
    assert_int_equal(avp_find_u32(application, AVP_AUTH_APPLICATION_ID, 0), 16777251);
    assert_int_equal(avp_find_u32(ours.last.avps, AVP_SUPPORTED_VENDOR_ID, 0), 10415);
    receive_cea(DIAMETER_SUCCESS, APPLICATION_RELAY);
    assert_true(diameter_peer_is_up(&peer) && peer.stated.is_relay);
}

static void a_failed_exchange_says_what_to_correct(void **state)
{
    static const struct {
        uint32_t result;
        uint32_t application;
        const char *complaint;
    } cases[] = {
        {DIAMETER_UNKNOWN_PEER, APPLICATION_S6A, "add mme.home to its peers"},
        {DIAMETER_NO_COMMON_SECURITY, APPLICATION_S6A, "requires TLS"},
        {DIAMETER_UNABLE_TO_COMPLY, APPLICATION_S6A, "result 5012"},
        {DIAMETER_SUCCESS, 4, "neither S6a nor relaying"},
        {DIAMETER_SUCCESS, APPLICATION_S6A, "calls itself hss.home"},
    };
    peer.identity = "hss.elsewhere";
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        send_cer();
        receive_cea(cases[i].result, cases[i].application);
        assert_true(ours.is_closed);
        assert_non_null(strstr(complaint, cases[i].complaint));
    }
}

static void attempts_go_on_with_a_pause_that_doubles_up_to_tc(void **state)
{
    static const unsigned pauses[] = {0, 100, 200, 400, 800, 1600, 3200, TC, TC};
    for (size_t i = 0; i < ARRAY_SIZE(pauses); i++) {
        assert_int_equal(wait_for_timer(), pauses[i]);
        if (i % 2)
            diameter_peer_connected(&peer, now);
        assert_int_equal(wait_for_timer(), DIAMETER_HANDSHAKE_MS);
        assert_true(ours.is_closed);
    }
}

static void nothing_is_taken_before_the_capabilities(void **state)
{
    send_cer();
    assert_false(receive(DIAMETER_REQUEST, COMMAND_CANCEL_LOCATION, APPLICATION_S6A));
    assert_true(ours.is_closed);
}

static void traffic_puts_the_watchdog_off(void **state)
{
    open_peer();
    for (unsigned i = 0; i < 10; i++) {
        diameter_peer_expire(&peer, now += TW / 2);
        assert_true(receive(0, COMMAND_PURGE_UE, APPLICATION_S6A));
    }
    assert_int_equal(ours.sent, 1);
}

static void a_link_that_went_silent_is_dropped_and_must_prove_itself_again(void **state)
{
    open_peer();
    assert_in_range(wait_for_timer(), TW - 2000, TW + 2000);
    assert_request(&ours, COMMAND_DEVICE_WATCHDOG);
    assert_true(diameter_peer_is_up(&peer));
    wait_for_timer();
    assert_state("suspect");
    assert_false(diameter_peer_is_up(&peer) || ours.is_closed);
    wait_for_timer();
    assert_true(ours.is_closed);

    open_peer();
    for (unsigned i = 0; i < 3; i++) {
        assert_state("reopening");
        assert_int_equal(ours.sent, 2 + i);
        receive(0, COMMAND_DEVICE_WATCHDOG, APPLICATION_BASE);
    }
    assert_true(diameter_peer_is_up(&peer));
}

static void a_suspect_peer_that_speaks_is_used_again(void **state)
{
    open_peer();
    wait_for_timer();
    wait_for_timer();
    assert_true(receive(0, COMMAND_PURGE_UE, APPLICATION_S6A));
    assert_true(diameter_peer_is_up(&peer));
}

static void the_winner_of_an_election_keeps_the_connection_that_it_accepted(void **state)
{
    send_cer();
    be_connected_to();
    assert_true(ours.is_closed && diameter_peer_is_up(&peer));
    assert_answer(&theirs, 0, DIAMETER_SUCCESS);
}

static void lose_election(void)
{
    other = (struct diameter_node){"Relay.home", "home"}; /* greater only if case is ignored */
    send_cer();
    be_connected_to();
    assert_state("electing");
    assert_int_equal(theirs.sent, 0);
}

static void the_loser_of_an_election_keeps_the_connection_that_it_made(void **state)
{
    lose_election();
    receive_cea(DIAMETER_SUCCESS, APPLICATION_S6A);
    assert_true(theirs.is_closed && !ours.is_closed && diameter_peer_is_up(&peer));
}

static void the_loser_takes_the_other_connection_if_its_own_ends(void **state)
{
    lose_election();
    diameter_peer_lost(&peer, &ours.link, "reset", now);
    assert_answer(&theirs, 0, DIAMETER_SUCCESS);
    assert_true(diameter_peer_is_up(&peer));
}

static void the_loser_waits_on_when_the_winner_closes_first(void **state)
{
    lose_election();
    diameter_peer_lost(&peer, &theirs.link, "closed", now);
    receive_cea(DIAMETER_SUCCESS, APPLICATION_S6A);
    assert_true(!ours.is_closed && diameter_peer_is_up(&peer));
}

static void a_second_connection_is_refused_and_the_first_is_probed(void **state)
{
    open_peer();
    be_connected_to();
    assert_true(theirs.is_closed && diameter_peer_is_up(&peer));
    assert_request(&ours, COMMAND_DEVICE_WATCHDOG);
}

static void what_cannot_be_served_gets_its_error_and_the_link_stays(void **state)
{
    open_peer();
    assert_false(receive(DIAMETER_REQUEST, COMMAND_DEVICE_WATCHDOG, APPLICATION_BASE));
    assert_answer(&ours, 0, DIAMETER_SUCCESS);
    assert_false(receive(DIAMETER_REQUEST, 999, APPLICATION_BASE));
    assert_answer(&ours, DIAMETER_ERROR, DIAMETER_COMMAND_UNSUPPORTED);
    assert_false(receive(DIAMETER_REQUEST | DIAMETER_PROXIABLE, 272, 4));
    assert_answer(&ours, DIAMETER_ERROR | DIAMETER_PROXIABLE, DIAMETER_APPLICATION_UNSUPPORTED);
    assert_false(receive(DIAMETER_REQUEST | DIAMETER_ERROR, COMMAND_RESET, APPLICATION_S6A));
    assert_answer(&ours, DIAMETER_ERROR, DIAMETER_INVALID_HDR_BITS);
    begin(DIAMETER_REQUEST, COMMAND_CANCEL_LOCATION, APPLICATION_S6A);
    avp_put_text(&writer, AVP_CANCELLATION_TYPE, "2");
    assert_false(deliver());
    assert_answer(&ours, 0, DIAMETER_INVALID_AVP_LENGTH);
    assert_int_equal(avp_find(avp_find(ours.last.avps, AVP_FAILED_AVP), AVP_CANCELLATION_TYPE).len,
                     4);
    assert_true(diameter_peer_is_up(&peer));
}

static void a_peer_that_leaves_busy_is_left_alone_for_tc(void **state)
{
    open_peer();
    begin(DIAMETER_REQUEST, COMMAND_DISCONNECT_PEER, APPLICATION_BASE);
    avp_put_u32(&writer, AVP_DISCONNECT_CAUSE, 1);
    deliver();
    assert_answer(&ours, 0, DIAMETER_SUCCESS);
    assert_false(diameter_peer_is_up(&peer));
    assert_int_equal(wait_for_timer(), DIAMETER_GOODBYE_MS);
    assert_int_equal(wait_for_timer(), TC);
}

static void stopping_says_goodbye_and_takes_no_new_connection(void **state)
{
    open_peer();
    diameter_peer_stop(&peer, now);
    assert_request(&ours, COMMAND_DISCONNECT_PEER);
    receive(0, COMMAND_DISCONNECT_PEER, APPLICATION_BASE);
    be_connected_to();
    assert_true(ours.is_closed && theirs.is_closed);
    assert_int_equal(peer.deadline_ms, DIAMETER_NEVER);
}

#define test(name) cmocka_unit_test_setup(name, set_up)

int main(void)
{
    const struct CMUnitTest tests[] = {
        test(s6a_is_advertised_as_a_vendor_specific_application),
        test(a_failed_exchange_says_what_to_correct),
        test(attempts_go_on_with_a_pause_that_doubles_up_to_tc),
        test(nothing_is_taken_before_the_capabilities),
        test(traffic_puts_the_watchdog_off),
        test(a_link_that_went_silent_is_dropped_and_must_prove_itself_again),
        test(a_suspect_peer_that_speaks_is_used_again),
        test(the_winner_of_an_election_keeps_the_connection_that_it_accepted),
        test(the_loser_of_an_election_keeps_the_connection_that_it_made),
        test(the_loser_takes_the_other_connection_if_its_own_ends),
        test(the_loser_waits_on_when_the_winner_closes_first),
        test(a_second_connection_is_refused_and_the_first_is_probed),
        test(what_cannot_be_served_gets_its_error_and_the_link_stays),
        test(a_peer_that_leaves_busy_is_left_alone_for_tc),
        test(stopping_says_goodbye_and_takes_no_new_connection),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
