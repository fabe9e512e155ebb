/* Drivers against drivers, on loopback. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "drivers/s6a/s6a.h"
#include "drivers/transport/sockets.h"
#include "lib/base/clock.h"
#include "tests/support/check.h"
#include "tests/support/counter_query.h"
#include "tests/unit/diameter/samples.h"

#define CHANNELS 2
#define PATIENCE_S 60

struct node {
    struct s6a_config config;
    struct s6a *s6a;
    bool is_mute;   /* its workers take requests and answer none */
    bool is_deaf;   /* its workers take nothing */
    bool is_frozen; /* its driver's thread hangs when it next wakes a worker */
    unsigned requests[PROCEDURE_COUNT];
    unsigned results[HSS_UNAVAILABLE + 1];
    unsigned polled; /* the channel */
    struct hss_message last;
};

static struct node nodes[4];
static struct node *const mme = &nodes[0];
static struct node *const hss = &nodes[1];
static struct node *const backup = &nodes[2];
static struct node *const other_mme = &nodes[3];

static unsigned channel_of(void *context, unsigned shard)
{
    return shard % CHANNELS;
}

static void wake(void *context, unsigned channel)
{
    while (__atomic_load_n(&((struct node *)context)->is_frozen, __ATOMIC_RELAXED))
        usleep(1000);
}

static void freeze(struct node *node, bool frozen)
{
    __atomic_store_n(&node->is_frozen, frozen, __ATOMIC_RELAXED);
}

static void on_message(void *context, const struct hss_message *message)
{
    struct node *node = context;
    node->last = *message;
    if (message->procedure != HSS_RESET)
        assert_int_equal(node->polled, shard_of_imsi(message->imsi) % CHANNELS);
    if (message->is_answer) {
        node->results[message->result]++;
        return;
    }
    node->requests[message->procedure]++;
    struct hss_message answer = sample_answer(message);
    struct hss_channel *channel = s6a_channel(node->s6a, node->polled);
    if (!node->is_mute)
        assert_true(channel->submit(channel, &answer));
}

static void pump(void)
{
    for (struct node *node = nodes; node < nodes + ARRAY_SIZE(nodes); node++) {
        for (node->polled = 0; node->s6a && node->polled < CHANNELS; node->polled++) {
            struct hss_channel *channel = s6a_channel(node->s6a, node->polled);
            channel->poll(channel, node->is_deaf ? 0 : 256, on_message, node);
        }
    }
    usleep(100);
}

#define await(condition)                                                                           \
    for (uint64_t limit = clock_ns() + PATIENCE_S * NS_PER_SECOND; !(condition); pump()) {         \
        if (clock_ns() > limit)                                                                    \
            fail_msg("never true: %s", #condition);                                                \
    }

static uint16_t free_port(void)
{
    union socket_address address = {0};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    assert_true(socket_bind(fd, &(struct ip_endpoint){ip_from_v4(INADDR_LOOPBACK)}));
    getsockname(fd, &address.any, &(socklen_t){sizeof address});
    close(fd);
    return socket_address_read(&address).port;
}

static void add_peer(struct node *node, const struct node *to)
{
    struct s6a_peer *peer = &node->config.peers[node->config.peer_count++];
    *peer = (struct s6a_peer){.address_count = 1, .port = to->config.port};
    memcpy(peer->identity, to->config.identity, S6A_NAME_SIZE);
    ip_format(&to->config.listen[0], peer->addresses[0]);
}

static int set_up(void **state)
{
    static const char *const names[] = {"mme.home", "hss.home", "backup.home", "other.home"};
    memset(nodes, 0, sizeof nodes);
    for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
        struct s6a_config *config = &nodes[i].config;
        snprintf(config->identity, S6A_NAME_SIZE, "%s", names[i]);
        config->is_hss = &nodes[i] == hss || &nodes[i] == backup;
        config->listen_count = config->is_hss;
        config->listen[0] = ip_from_v4(INADDR_LOOPBACK);
        config->port = free_port();
        config->reconnect_ms = 50;
        config->timeout_ms = config->watchdog_ms = 2 * PATIENCE_S * 1000;
    }
    add_peer(mme, hss);
    return 0;
}

static void stop(struct node *node)
{
    freeze(node, false);
    s6a_close(node->s6a);
    node->s6a = NULL;
}

static int tear_down(void **state)
{
    for (size_t i = 0; i < ARRAY_SIZE(nodes); i++)
        stop(&nodes[i]);
    return 0;
}

static bool try_start(struct node *node, struct error *error)
{
    node->s6a =
        s6a_open(&node->config, &(struct peer_routing){CHANNELS, node, channel_of, wake}, error);
    return node->s6a;
}

static void start(struct node *node)
{
    struct error error;
    if (!try_start(node, &error))
        fail_msg("%s", error.text);
}

static struct s6a_peer_status peer_of(struct node *node, unsigned index)
{
    struct s6a_peer_status status = {0};
    s6a_peer_status(node->s6a, index, &status);
    return status;
}

static void start_pair(void)
{
    start(hss);
    start(mme);
    await(peer_of(mme, 0).is_up && peer_of(hss, 0).is_up);
}

static void start_with_backup(void)
{
    add_peer(mme, backup);
    start(backup);
    start_pair();
    await(peer_of(mme, 1).is_up);
}

static uint64_t counter(struct node *node, const char *name)
{
    struct counter_query query = {name};
    s6a_visit_counters(node->s6a, query_counter, &query);
    assert_true(query.found);
    return query.value;
}

/* The IMSIs go up in hundreds, so all have the same result. */
static void ask(struct node *node, enum hss_procedure procedure, imsi_t imsi, unsigned count)
{
    for (unsigned i = 0; i < count; i++, imsi += 100) {
        struct hss_message request = sample_request(procedure, imsi);
        request.token = UINT64_C(0xfedcba9876543000) | shard_of_imsi(imsi);
        struct hss_channel *channel = s6a_channel(node->s6a, shard_of_imsi(imsi) % CHANNELS);
        await(channel->submit(channel, &request));
    }
}

static void expect(struct node *node, enum hss_procedure procedure, imsi_t imsi,
                   enum hss_result result)
{
    node->last = (struct hss_message){0};
    ask(node, procedure, imsi, 1);
    await(node->last.is_answer);
    assert_int_equal(node->last.result, result);
    assert_int_equal(node->last.procedure, procedure);
    assert_int_equal(node->last.token, UINT64_C(0xfedcba9876543000) | shard_of_imsi(imsi));
}

static void every_procedure_is_answered_on_the_channel_of_its_shard(void **state)
{
    start_pair();
    for (enum hss_procedure procedure = 0; procedure < HSS_RESET; procedure++) {
        struct node *asker = procedure < HSS_CANCEL_LOCATION ? mme : hss;
        for (unsigned i = 0; i < 8; i++)
            expect(asker, procedure, SAMPLE_IMSI + i, HSS_SUCCESS);
        expect(asker, procedure, SAMPLE_IMSI + 90, HSS_USER_UNKNOWN);
    }
    assert_string_equal(peer_of(hss, 0).identity, "mme.home");
    assert_string_equal(peer_of(mme, 0).realm, "home");
    assert_int_equal(peer_of(mme, 0).requests, 27);
    assert_int_equal(peer_of(mme, 0).pending, 0);
}

static void a_burst_is_sent_in_few_writes(void **state)
{
    start_pair();
    ask(mme, HSS_UPDATE_LOCATION, SAMPLE_IMSI, 2000);
    await(mme->results[HSS_SUCCESS] == 2000);
    assert_in_range(counter(mme, "writes"), 1, 100);
}

static void without_an_hss_it_starts_says_unavailable_and_connects_unaided(void **state)
{
    start(mme);
    for (unsigned round = 1; round <= 2; round++) {
        expect(mme, HSS_AUTHENTICATION_INFO, SAMPLE_IMSI, HSS_UNAVAILABLE);
        assert_int_equal(counter(mme, "unroutable"), round);
        start(hss);
        await(peer_of(mme, 0).is_up);
        expect(mme, HSS_AUTHENTICATION_INFO, SAMPLE_IMSI, HSS_SUCCESS);
        stop(hss);
        await(!peer_of(mme, 0).is_up);
    }
}

static void pending_requests_go_to_the_next_peer_and_new_ones_return_to_the_first(void **state)
{
    hss->is_mute = true;
    start_with_backup();
    ask(mme, HSS_AUTHENTICATION_INFO, SAMPLE_IMSI, 100);
    await(hss->requests[HSS_AUTHENTICATION_INFO] == 100);
    stop(hss);
    await(mme->results[HSS_SUCCESS] == 100);
    assert_int_equal(counter(mme, "retransmissions"), 100);

    hss->is_mute = false;
    start(hss);
    await(peer_of(mme, 0).is_up);
    expect(mme, HSS_PURGE_UE, SAMPLE_IMSI, HSS_SUCCESS);
    assert_int_equal(hss->requests[HSS_PURGE_UE], 1);
}

static void the_watchdog_finds_a_frozen_peer_and_its_requests_fail_over(void **state)
{
    mme->config.peers[0].watchdog_ms = 300;
    start_with_backup();
    hss->is_mute = true;
    freeze(hss, true);
    ask(mme, HSS_UPDATE_LOCATION, SAMPLE_IMSI, 10);
    await(mme->results[HSS_SUCCESS] == 10);
    assert_int_equal(backup->requests[HSS_UPDATE_LOCATION], 10);
    await(strcmp(peer_of(mme, 0).state, "exchanging") == 0);
    freeze(hss, false);
    await(peer_of(mme, 0).is_up);
}

static void a_request_that_is_not_answered_is_unavailable_once(void **state)
{
    mme->config.timeout_ms = 50;
    hss->is_deaf = true;
    start_pair();
    expect(mme, HSS_AUTHENTICATION_INFO, SAMPLE_IMSI, HSS_UNAVAILABLE);
    hss->is_deaf = false;
    await(counter(mme, "unmatched_answers") == 1);
    assert_int_equal(peer_of(mme, 0).timeouts, 1);
    assert_int_equal(mme->results[HSS_SUCCESS], 0);
}

static void the_hss_is_answered_even_if_the_worker_is_silent(void **state)
{
    mme->config.timeout_ms = 50;
    mme->is_mute = true;
    start_pair();
    expect(hss, HSS_CANCEL_LOCATION, SAMPLE_IMSI, HSS_UNAVAILABLE);
    assert_int_equal(counter(hss, "answers_received"), 1);
}

static void a_busy_hss_passes_its_excess_to_the_next_peer(void **state)
{
    hss->config.max_pending = 3;
    hss->is_mute = true;
    start_with_backup();
    ask(mme, HSS_PURGE_UE, SAMPLE_IMSI, 10);
    await(mme->results[HSS_SUCCESS] == 7);
    assert_int_equal(counter(hss, "refused_requests"), 7);
}

#define ROAMER digits_make(310410000000001, 15)

static void start_with_partner(void)
{
    strcpy(backup->config.realm, "epc.mnc410.mcc310.3gppnetwork.org"); // NOLINT: it fits
    mme->config.route_count = 2;
    mme->config.routes[0] = (struct s6a_route){.realm = "nobody.serves.it"};
    plmn_parse("310", "41", &mme->config.routes[0].plmn);
    plmn_parse("310", "410", &mme->config.routes[1].plmn);
    start_with_backup();
}

static void each_home_plmn_goes_to_its_realm_and_no_other(void **state)
{
    start_with_partner();
    expect(mme, HSS_PURGE_UE, ROAMER, HSS_SUCCESS);
    expect(mme, HSS_PURGE_UE, digits_make(310411000000001, 15), HSS_UNAVAILABLE);
    expect(mme, HSS_PURGE_UE, SAMPLE_IMSI, HSS_SUCCESS);
    stop(hss);
    expect(mme, HSS_PURGE_UE, SAMPLE_IMSI, HSS_UNAVAILABLE);
    assert_int_equal(hss->requests[HSS_PURGE_UE], 1);
    assert_int_equal(backup->requests[HSS_PURGE_UE], 1);
}

static void a_route_can_name_a_host(void **state)
{
    mme->config.route_count = 1;
    mme->config.routes[0] = (struct s6a_route){.realm = "home", .host = "BACKUP.home"};
    plmn_parse("999", "70", &mme->config.routes[0].plmn);
    start_with_backup();
    expect(mme, HSS_PURGE_UE, SAMPLE_IMSI, HSS_SUCCESS);
    stop(backup);
    expect(mme, HSS_PURGE_UE, SAMPLE_IMSI, HSS_UNAVAILABLE);
    assert_int_equal(hss->requests[HSS_PURGE_UE], 0);
}

static void a_frozen_peer_delays_only_its_own_ues(void **state)
{
    mme->config.max_pending = 50000;
    start_with_partner();
    backup->is_mute = true;
    freeze(backup, true);
    ask(mme, HSS_AUTHENTICATION_INFO, ROAMER, 60000);
    await(mme->results[HSS_UNAVAILABLE] + peer_of(mme, 1).pending == 60000);
    assert_in_range(peer_of(mme, 1).pending, 1, 50000);
    expect(mme, HSS_AUTHENTICATION_INFO, SAMPLE_IMSI, HSS_SUCCESS);
}

static void a_worker_that_falls_behind_still_gets_every_answer(void **state)
{
    mme->is_deaf = true;
    start_pair();
    ask(mme, HSS_UPDATE_LOCATION, SAMPLE_IMSI, 12000);
    await(counter(mme, "answers_received") > 9000);
    mme->is_deaf = false;
    await(mme->results[HSS_SUCCESS] == 12000);
}

static void a_cancel_goes_to_the_last_location_and_a_reset_to_every_worker(void **state)
{
    start_pair();
    add_peer(other_mme, hss);
    start(other_mme);
    await(peer_of(other_mme, 0).is_up);
    for (unsigned round = 1; round <= 2; round++) {
        struct node *serving = round == 1 ? other_mme : mme;
        expect(serving, HSS_UPDATE_LOCATION, SAMPLE_IMSI, HSS_SUCCESS);
        expect(hss, HSS_CANCEL_LOCATION, SAMPLE_IMSI, HSS_SUCCESS);
        assert_int_equal(serving->requests[HSS_CANCEL_LOCATION], 1);
    }
    expect(hss, HSS_RESET, 0, HSS_SUCCESS);
    await(mme->requests[HSS_RESET] == CHANNELS && other_mme->requests[HSS_RESET] == CHANNELS);
    await(counter(hss, "answers_received") == 4);
    assert_int_equal(hss->results[HSS_SUCCESS], 3);
}

static void two_ends_that_connect_to_each_other_keep_one_connection(void **state)
{
    mme->config.listen_count = 1;
    add_peer(hss, mme);
    start_pair();
    expect(mme, HSS_PURGE_UE, SAMPLE_IMSI, HSS_SUCCESS);
    expect(hss, HSS_CANCEL_LOCATION, SAMPLE_IMSI, HSS_SUCCESS);
}

static void an_mme_accepts_only_the_peers_that_it_was_told_of(void **state)
{
    mme->config.listen_count = 1;
    hss->config.listen_count = 0;
    add_peer(hss, mme);
    add_peer(backup, mme);
    start_pair();
    start(backup);
    await(counter(mme, "connections_refused") > 0);
    assert_int_equal(peer_of(backup, 0).connections, 0);
    expect(mme, HSS_PURGE_UE, SAMPLE_IMSI, HSS_SUCCESS);
}

static void a_peer_is_found_by_name_after_an_address_that_fails(void **state)
{
    struct s6a_peer *peer = &mme->config.peers[0];
    *peer = (struct s6a_peer){.address_count = 2,
                              .addresses = {"127.0.0.9", "localhost"},
                              .port = peer->port,
                              .transport = S6A_PREFER_SCTP};
    start_pair();
    assert_string_equal(peer_of(mme, 0).identity, "hss.home");
    assert_string_equal(peer_of(mme, 0).transport, "tcp");
}

static void it_runs_over_ipv6(void **state)
{
    struct error error;
    ip_parse("::1", &hss->config.listen[0]);
    if (!try_start(hss, &error)) {
        print_message("this machine has no IPv6 loopback: %s\n", error.text);
        skip();
    }
    mme->config.peer_count = 0;
    add_peer(mme, hss);
    start(mme);
    await(peer_of(mme, 0).is_up);
    assert_int_equal(peer_of(mme, 0).endpoint.addr.family, IP_V6);
    expect(mme, HSS_UPDATE_LOCATION, SAMPLE_IMSI, HSS_SUCCESS);
}

static void a_port_in_use_or_a_missing_realm_is_explained(void **state)
{
    struct error error;
    start(hss);
    backup->config.port = hss->config.port;
    assert_false(try_start(backup, &error));
    assert_non_null(strstr(error.text, "choose another address or port"));
    *strchr(mme->config.identity, '.') = '\0';
    assert_false(try_start(mme, &error));
    assert_non_null(strstr(error.text, "needs an identity and a realm"));
}

#define test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        test(every_procedure_is_answered_on_the_channel_of_its_shard),
        test(a_burst_is_sent_in_few_writes),
        test(without_an_hss_it_starts_says_unavailable_and_connects_unaided),
        test(pending_requests_go_to_the_next_peer_and_new_ones_return_to_the_first),
        test(the_watchdog_finds_a_frozen_peer_and_its_requests_fail_over),
        test(a_request_that_is_not_answered_is_unavailable_once),
        test(the_hss_is_answered_even_if_the_worker_is_silent),
        test(a_busy_hss_passes_its_excess_to_the_next_peer),
        test(each_home_plmn_goes_to_its_realm_and_no_other),
        test(a_route_can_name_a_host),
        test(a_frozen_peer_delays_only_its_own_ues),
        test(a_worker_that_falls_behind_still_gets_every_answer),
        test(a_cancel_goes_to_the_last_location_and_a_reset_to_every_worker),
        test(two_ends_that_connect_to_each_other_keep_one_connection),
        test(an_mme_accepts_only_the_peers_that_it_was_told_of),
        test(a_peer_is_found_by_name_after_an_address_that_fails),
        test(it_runs_over_ipv6),
        test(a_port_in_use_or_a_missing_realm_is_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
