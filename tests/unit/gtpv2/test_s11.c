/* The driver: against itself on loopback, and polled through a port. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "drivers/s11/s11.h"
#include "lib/base/clock.h"
#include "tests/support/check.h"
#include "tests/unit/gtpv2/samples.h"

#define CHANNELS 2

static unsigned channel_of(void *context, unsigned shard)
{
    return shard % CHANNELS;
}

static void wake_worker(void *context, unsigned i)
{
}

static const struct peer_routing routing = {CHANNELS, NULL, channel_of, wake_worker};
static struct s11_config config;
static struct error error;

static struct ip_endpoint at(const char *text, uint16_t port)
{
    struct ip_endpoint endpoint = {.port = port};
    assert_true(ip_parse(text, &endpoint.addr));
    return endpoint;
}

static struct s11 *open_driver(const struct s11_port *port)
{
    struct s11 *s11 = s11_open(&config, &routing, port, &error);
    if (!s11)
        fail_msg("%s", error.text);
    return s11;
}

struct worker {
    struct gateway_channel *channel;
    unsigned index;
    unsigned accepted;
    unsigned restarts_told;
};

static void handle(void *context, const struct gateway_message *message)
{
    struct worker *worker = context;
    if (message->procedure == GATEWAY_RESTART_COUNTER) {
        worker->restarts_told++;
    } else if (message->is_answer) {
        assert_int_equal(message->token % CHANNELS, worker->index);
        assert_int_equal(message->result, GATEWAY_ACCEPTED);
        worker->accepted++;
    } else {
        if (message->procedure == GATEWAY_CREATE_SESSION)
            assert_int_equal(shard_of_imsi(message->imsi) % CHANNELS, worker->index);
        else
            assert_int_equal(message->mme_teid % CHANNELS, worker->index);
        struct gateway_message answer = sample(message->procedure, true);
        answer.token = message->token;
        assert_true(worker->channel->submit(worker->channel, &answer));
    }
}

/* The first two are the MME's, the others the gateway's. */
static struct worker workers[2 * CHANNELS];

static void run_until(const struct worker *asker, unsigned accepted)
{
    uint64_t limit = clock_ns() + 60 * NS_PER_SECOND;
    while (asker[0].accepted + asker[1].accepted < accepted) {
        unsigned work = 0;
        for (size_t i = 0; i < ARRAY_SIZE(workers); i++)
            work += workers[i].channel->poll(workers[i].channel, 64, handle, &workers[i]);
        assert_true(clock_ns() < limit);
        if (work == 0)
            usleep(100);
    }
}

static void talk(struct ip_endpoint mme_address, struct ip_endpoint sgw_address)
{
    enum {
        SESSIONS = 5000
    };
    config = (struct s11_config){.is_gateway = true, .local = {sgw_address}};
    struct s11 *sgw = open_driver(NULL);
    config = (struct s11_config){.local[1] = mme_address, .sgw_count = 1, .sgws = {{sgw_address}}};
    struct s11 *mme = open_driver(NULL);
    for (unsigned i = 0; i < ARRAY_SIZE(workers); i++)
        workers[i] =
            (struct worker){s11_channel(i < CHANNELS ? mme : sgw, i % CHANNELS), i % CHANNELS};

    struct gateway_message request = sample(GATEWAY_CREATE_SESSION, false);
    for (; request.token < SESSIONS; request.token++, request.imsi++)
        assert_true(workers[0].channel->submit(workers[0].channel, &request));
    run_until(workers, SESSIONS);
    request = sample(GATEWAY_DOWNLINK_DATA, false);
    request.mme = mme_address.addr;
    assert_true(workers[2].channel->submit(workers[2].channel, &request));
    run_until(workers + CHANNELS, 1);

    assert_int_equal(workers[0].restarts_told, 1);
    assert_int_equal(workers[1].restarts_told, 1);
    struct s11_peer_status status;
    assert_true(s11_peer_status(mme, 0, &status));
    assert_true(status.is_up && status.has_restart_counter);
    assert_int_equal(status.requests, SESSIONS);
    assert_false(s11_peer_status(mme, 1, &status));
    s11_close(mme);
    s11_close(sgw);
}

/* Below the ephemeral ports, and apart from those of another run. */
static uint16_t own_port(unsigned n)
{
    return (uint16_t)(20000 + getpid() % 5000 * 2 + n);
}

static void a_burst_of_sessions_crosses_ipv4(void **state)
{
    talk(at("127.11.0.1", own_port(0)), at("127.11.0.2", own_port(1)));
}

static void a_burst_of_sessions_crosses_ipv6(void **state)
{
    config = (struct s11_config){.is_gateway = true, .local = {at("::1", own_port(0))}};
    struct s11 *probe = s11_open(&config, &routing, NULL, &error);
    s11_close(probe);
    if (!probe) {
        print_message("no IPv6 on loopback: %s\n", error.text);
        skip();
    }
    talk(at("::1", own_port(0)), at("::1", own_port(1)));
}

/* With a port of the test's own, and gateways that are told by the last octet of their address. */

static struct {
    unsigned wakes;
    uint8_t sgw;
    uint8_t pgw;
} seen;

static void watch_datagram(void *context, const struct ip_endpoint *to, struct span datagram)
{
    struct gtpv2_pdu pdu;
    struct gtpv2_content content;
    assert_int_equal(gtpv2_parse(datagram, &pdu), GTPV2_OK);
    if (pdu.header.type != GTPV2_CREATE_SESSION_REQUEST)
        return;
    assert_true(gtpv2_decode(&pdu, IP_V4, &content));
    assert_int_equal(pdu.header.teid, 0);
    seen.sgw = to->addr.bytes[3];
    seen.pgw = content.session.pgw.addr.bytes[3];
}

static void wake_poller(void *context)
{
    seen.wakes++;
}

static const struct s11_port port = {NULL, watch_datagram, wake_poller};
static uint64_t now;

static struct s11 *open_with_areas(void)
{
    config = (struct s11_config){
        .local = {at("192.0.2.100", 0)},
        .sgw_count = 5,
        .sgws = {{at("192.0.2.1", 0), 2, {1, 2}},
                 {at("192.0.2.2", 0), 1, {2}},
                 {at("192.0.2.3", 0), .cell_count = 1, .cells = {77}},
                 {at("192.0.2.4", 0)},
                 {at("2001:db8::5", 0), 1, {5}}},
        .pgw_count = 3,
        .pgws = {{at("192.0.2.11", 0), .apn_count = 1, .apns = {{8, "internet"}}},
                 {at("192.0.2.12", 0), .apn_count = 1, .apns = {{3, "ims"}}},
                 {at("192.0.2.13", 0), 1, {2}, .apn_count = 1, .apns = {{3, "ims"}}}},
    };
    now = NS_PER_SECOND;
    return open_driver(&port);
}

static void expect_choice(struct s11 *s11, uint16_t tac, uint32_t cell, const char *apn,
                          uint8_t sgw, uint8_t pgw)
{
    static unsigned count;
    struct gateway_message request = sample(GATEWAY_CREATE_SESSION, false);
    struct gateway_session session = {.address.type = PDN_IPV4};
    assert_true(apn_parse(apn, &session.apn));
    request.session = &session;
    request.imsi += count++;
    request.location.tai.tac = tac;
    request.location.ecgi.cell_id = cell;

    struct gateway_channel *channel = s11_channel(s11, 0);
    unsigned wakes = seen.wakes;
    assert_true(channel->submit(channel, &request));
    channel->poll(channel, 0, NULL, NULL);
    assert_int_equal(seen.wakes, wakes + 1);
    assert_int_equal(s11_deadline(s11), 0);
    assert_true(s11_poll(s11, now) > 0);
    assert_true(s11_deadline(s11) > now);
    assert_int_equal(seen.sgw, sgw);
    assert_int_equal(seen.pgw, pgw);
}

static void gateways_are_chosen_by_cell_tac_and_apn_and_equals_take_turns(void **state)
{
    struct s11 *s11 = open_with_areas();
    expect_choice(s11, 2, 0, "IMS", 1, 13);
    expect_choice(s11, 1, 0, "ims", 1, 12);
    expect_choice(s11, 2, 0, "internet", 2, 11);
    expect_choice(s11, 2, 0, "other", 1, 13);
    expect_choice(s11, 1, 77, "other", 3, 11);
    expect_choice(s11, 5, 0, "internet", 4, 11);
    s11_close(s11);
}

static bool prefers_other(struct s11 *s11, const char *sgw, uint16_t tac)
{
    struct ip_endpoint present = at(sgw, 0);
    struct gateway_channel *channel = s11_channel(s11, 0);
    return channel->prefers_other(channel, &present.addr,
                                  &(struct gateway_location){.tai.tac = tac});
}

static void a_ue_changes_its_sgw_only_for_a_better_one_that_is_up(void **state)
{
    struct s11 *s11 = open_with_areas();
    assert_true(prefers_other(s11, "192.0.2.2", 1));
    assert_false(prefers_other(s11, "192.0.2.2", 2));
    assert_false(prefers_other(s11, "192.0.2.99", 1));

    /* Only the second S-GW is heard from. */
    struct ip_endpoint second = at("192.0.2.2", S11_PORT);
    for (; now < 10 * NS_PER_SECOND; now += NS_PER_SECOND) {
        s11_receive(s11, from_hex("40010009000001000300010009"), &second, now);
        s11_poll(s11, now);
    }
    assert_false(prefers_other(s11, "192.0.2.2", 1));
    expect_choice(s11, 1, 0, "internet", 2, 11);
    s11_close(s11);
}

static void a_channel_takes_as_many_of_the_largest_messages_as_its_room(void **state)
{
    static const uint8_t filler[RELAYED_PCO_MAX_LEN];
    struct gateway_bearer bearers[MAX_BEARERS];
    for (unsigned i = 0; i < MAX_BEARERS; i++)
        bearers[i] =
            (struct gateway_bearer){EBI_FIRST + i, .qos.qci = 9, .tft = {filler, TFT_MAX_LEN}};
    struct gateway_message request = sample(GATEWAY_CREATE_SESSION, false);
    request.bearers = bearers;
    request.bearer_count = MAX_BEARERS;
    request.pco = (struct span){filler, sizeof filler};
    struct s11 *s11 = open_with_areas();
    struct gateway_channel *channel = s11_channel(s11, 0);
    for (unsigned round = 0; round < 3; round++) {
        assert_true(channel->room(channel) > 500);
        for (unsigned room = channel->room(channel); room > 0; room--)
            assert_true(channel->submit(channel, &request));
        channel->poll(channel, 0, NULL, NULL);
        while (s11_deadline(s11) == 0)
            s11_poll(s11, now);
    }
    s11_close(s11);
}

static void expect_refusal(const char *words)
{
    assert_null(s11_open(&config, &routing, NULL, &error));
    assert_non_null(strstr(error.text, words));
}

static void a_configuration_that_cannot_work_is_refused_with_the_reason(void **state)
{
    config = (struct s11_config){.sgw_count = 1, .sgws = {{at("::1", 0)}}};
    expect_refusal("one local address");
    config.local[0] = at("0.0.0.0", 0);
    expect_refusal("wildcard");
    config.local[0] = at("127.11.0.1", own_port(0));
    expect_refusal("same IP version");
    config.sgw_count = 2;
    config.sgws[0].endpoint = at("127.11.0.2", 1);
    config.sgws[1].endpoint = at("127.11.0.2", 2);
    expect_refusal("two S-GWs have the address 127.11.0.2");
    config.sgw_count = 1;
    struct s11 *first = open_driver(NULL);
    expect_refusal("cannot bind UDP");
    s11_close(first);
}

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    fputs(text, file);
    fclose(file);
}

static void the_restart_counter_advances_wraps_and_can_be_kept(void **state)
{
    char folder[] = "/tmp/restart-XXXXXX";
    char path[64];
    snprintf(path, sizeof path, "%s/counter", mkdtemp(folder));
    uint8_t first, next;
    assert_true(restart_counter_advance(path, &first, &error));
    assert_true(restart_counter_keep(path, &next, &error));
    assert_int_equal(next, first);
    write_file(path, "255\r\n");
    for (unsigned i = 0; i < 2; i++) {
        assert_true(restart_counter_advance(path, &next, &error));
        assert_int_equal(next, i);
    }
    write_file(path, "256");
    assert_false(restart_counter_advance(path, &next, &error));
    assert_non_null(strstr(error.text, path));
    unlink(path);
    assert_int_equal(rmdir(folder), 0);
    assert_false(restart_counter_advance(path, &next, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_burst_of_sessions_crosses_ipv4),
        cmocka_unit_test(a_burst_of_sessions_crosses_ipv6),
        cmocka_unit_test(gateways_are_chosen_by_cell_tac_and_apn_and_equals_take_turns),
        cmocka_unit_test(a_ue_changes_its_sgw_only_for_a_better_one_that_is_up),
        cmocka_unit_test(a_channel_takes_as_many_of_the_largest_messages_as_its_room),
        cmocka_unit_test(a_configuration_that_cannot_work_is_refused_with_the_reason),
        cmocka_unit_test(the_restart_counter_advances_wraps_and_can_be_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
