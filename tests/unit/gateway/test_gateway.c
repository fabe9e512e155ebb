#include <pthread.h>
#include <stdatomic.h>

#include "drivers/gateway/embedded_gateway.h"
#include "tests/support/check.h"
#include "tests/support/counter_query.h"

#define CHANNELS 4
#define LARGE_POOL 0x0a400000 /* 10.64.0.0/10, for "internet" */
#define SMALL_POOL 0xc0a80700 /* 192.168.7.0/29, for "lab": .2 to .6 */
#define OUTSIDE 0xac100002
#define DYNAMIC 0

enum {
    INTERNET,
    LAB
};
enum {
    ALICE = 1,
    BOB
};

static struct embedded_gateway_config config;
static struct embedded_gateway *gateway;
static struct error error;

static void restart(void)
{
    embedded_gateway_close(gateway);
    gateway = embedded_gateway_open(&config, CHANNELS, &error);
    assert_non_null(gateway);
}

static int setup(void **state)
{
    config = (struct embedded_gateway_config){
        .s1u_address = ip_from_v4(0x7f000006),
        .apn_count = 2,
        .apns = {{{8, "internet"}, ip_from_v4(LARGE_POOL), 10, .mtu = 1400},
                 {{3, "lab"}, ip_from_v4(SMALL_POOL), 29, .mtu = 1280}},
    };
    restart();
    return 0;
}

static int teardown(void **state)
{
    embedded_gateway_close(gateway);
    gateway = NULL;
    return 0;
}

static uint64_t counter(const char *name)
{
    struct counter_query query = {name};
    embedded_gateway_counters(gateway, query_counter, &query);
    assert_true(query.found);
    return query.value;
}

static void keep_answer(void *context, const struct gateway_answer *answer)
{
    *(struct gateway_answer *)context = *answer;
}

static struct gateway_answer ask(unsigned index, struct gateway_request request)
{
    struct gateway_channel *channel = embedded_gateway_channel(gateway, index);
    struct gateway_answer answer = {.result = GATEWAY_UNAVAILABLE};
    channel->submit(channel, &request);
    channel->poll(channel, 1, keep_answer, &answer);
    return answer;
}

static struct gateway_request creation(imsi_t imsi, unsigned apn, uint32_t address)
{
    struct gateway_request request = {
        .imsi = imsi,
        .procedure = GATEWAY_CREATE_SESSION,
        .ebi = 5,
        .create = {.apn = config.apns[apn].apn, .address.type = PDN_IPV4},
    };
    store_be32(request.create.address.ipv4, address);
    return request;
}

static struct gateway_request about(enum gateway_procedure procedure, imsi_t imsi, uint32_t teid)
{
    return (struct gateway_request){
        .imsi = imsi, .procedure = procedure, .sgw_teid = teid, .ebi = 5};
}

static struct gateway_session create(imsi_t imsi, unsigned apn, uint32_t address)
{
    struct gateway_answer answer = ask(0, creation(imsi, apn, address));
    assert_int_equal(answer.result, GATEWAY_ACCEPTED);
    return answer.session;
}

static enum gateway_result end(imsi_t imsi, struct gateway_session session)
{
    return ask(1, about(GATEWAY_DELETE_SESSION, imsi, session.sgw_teid)).result;
}

static uint32_t address_of(struct gateway_session session)
{
    return load_be32(session.address.ipv4);
}

static bool reserve(imsi_t imsi, uint32_t address)
{
    struct ip_addr addr = ip_from_v4(address);
    return embedded_gateway_reserve(gateway, imsi, addr.bytes, &error);
}

static bool adopt(imsi_t imsi, unsigned apn, struct gateway_session *session)
{
    return embedded_gateway_adopt(gateway, imsi, &config.apns[apn].apn, session);
}

static void a_session_gets_an_address_a_tunnel_and_its_qos(void **state)
{
    struct gateway_request request = creation(ALICE, INTERNET, DYNAMIC);
    request.token = 77;
    request.create.apn.name[0] = 'I';
    request.create.address.type = PDN_IPV4V6;
    request.create.qos.qci = 7;
    request.create.ambr.downlink = 10000000000;
    struct gateway_answer answer = ask(0, request);
    assert_int_equal(answer.result, GATEWAY_ACCEPTED);
    assert_int_equal(answer.token, 77);
    assert_int_equal(answer.imsi, ALICE);
    assert_int_equal(answer.ebi, 5);
    assert_int_equal(answer.pco.len, 0);
    assert_int_equal(answer.session.address.type, PDN_IPV4);
    assert_int_equal(address_of(answer.session), LARGE_POOL + 2);
    assert_true(answer.session.sgw_teid && answer.session.sgw_s1u.teid);
    assert_true(ip_equal(&answer.session.sgw_s1u.addr, &config.s1u_address));
    assert_int_equal(answer.session.qos.qci, 7);
    assert_int_equal(answer.session.ambr.downlink, 10000000000);
    assert_int_equal(counter("sessions"), 1);
}

static void ipv6_alone_and_unknown_apns_are_refused(void **state)
{
    struct gateway_request request = creation(ALICE, INTERNET, DYNAMIC);
    request.create.address.type = PDN_IPV6;
    assert_int_equal(ask(0, request).result, GATEWAY_PDN_TYPE_NOT_SUPPORTED);
    apn_parse("ims", &request.create.apn);
    assert_int_equal(ask(0, request).result, GATEWAY_UNKNOWN_APN);
    assert_int_equal(counter("refused"), 2);
    assert_int_equal(counter("sessions"), 0);
}

static void addresses_go_round_before_one_is_reused(void **state)
{
    for (unsigned i = 0; i < 12; i++) {
        struct gateway_session session = ask(i % CHANNELS, creation(ALICE, LAB, DYNAMIC)).session;
        assert_int_equal(address_of(session), SMALL_POOL + 2 + i % 5);
        assert_int_equal(end(ALICE, session), GATEWAY_ACCEPTED);
    }
}

static void one_worker_can_drain_a_pool_that_others_have_started_on(void **state)
{
    config.apns[INTERNET].pool_prefix_len = 16;
    restart();
    struct gateway_session first = ask(2, creation(ALICE, INTERNET, DYNAMIC)).session;
    for (unsigned i = 0; i < 65536 - 4; i++)
        assert_in_range(address_of(create(BOB + i, INTERNET, DYNAMIC)) - LARGE_POOL, 3, 65534);
    assert_int_equal(ask(2, creation(ALICE, INTERNET, DYNAMIC)).result, GATEWAY_NO_ADDRESS);
    assert_int_equal(counter("no_address"), 1);
    assert_int_equal(end(ALICE, first), GATEWAY_ACCEPTED);
    assert_int_equal(address_of(create(ALICE, INTERNET, DYNAMIC)), address_of(first));
}

static void a_stale_or_wrong_request_ends_no_session(void **state)
{
    struct gateway_session old = create(ALICE, LAB, SMALL_POOL + 2);
    assert_int_equal(end(ALICE, old), GATEWAY_ACCEPTED);
    assert_int_equal(end(ALICE, old), GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(end(0, old), GATEWAY_CONTEXT_NOT_FOUND);
    struct gateway_session now = create(BOB, LAB, SMALL_POOL + 2);
    assert_int_equal(end(ALICE, now), GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(end(BOB, old), GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(end(BOB, (struct gateway_session){0}), GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(end(BOB, (struct gateway_session){UINT32_MAX}), GATEWAY_CONTEXT_NOT_FOUND);
    struct gateway_request other_bearer = about(GATEWAY_DELETE_SESSION, BOB, now.sgw_teid);
    other_bearer.ebi = 6;
    assert_int_equal(ask(0, other_bearer).result, GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(counter("sessions"), 1);
}

static void a_static_address_is_its_owners_alone(void **state)
{
    const uint32_t addresses[] = {SMALL_POOL + 2, OUTSIDE};
    for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
        assert_true(reserve(ALICE, addresses[i]));
        assert_false(reserve(BOB, addresses[i]));
        assert_non_null(strstr(error.text, "another subscriber's"));
        struct gateway_session session = create(ALICE, LAB, addresses[i]);
        assert_int_equal(address_of(session), addresses[i]);
        assert_int_equal(end(ALICE, session), GATEWAY_ACCEPTED);
        assert_int_equal(ask(0, creation(BOB, LAB, addresses[i])).result, GATEWAY_NO_ADDRESS);
    }
    assert_int_equal(address_of(create(BOB, LAB, DYNAMIC)), SMALL_POOL + 3);
    assert_false(reserve(BOB, SMALL_POOL + 1));
    assert_non_null(strstr(error.text, "192.168.7.1 is its pool's network, gateway or broadcast"));
}

static void asking_again_for_a_static_address_replaces_the_session(void **state)
{
    struct gateway_session old = create(ALICE, LAB, OUTSIDE);
    /* Often enough for the TEID's generation to wrap. */
    for (unsigned i = 0; i < 5000; i++) {
        struct gateway_session now = create(ALICE, LAB, OUTSIDE);
        assert_int_not_equal(now.sgw_teid, 0);
        assert_int_equal(end(ALICE, old), GATEWAY_CONTEXT_NOT_FOUND);
        old = now;
    }
    assert_int_equal(counter("sessions"), 1);
    assert_int_equal(ask(0, creation(BOB, LAB, OUTSIDE)).result, GATEWAY_NO_ADDRESS);
    assert_int_equal(end(ALICE, old), GATEWAY_ACCEPTED);
    create(BOB, LAB, OUTSIDE);
}

static void the_enbs_tunnel_lasts_from_modify_to_release(void **state)
{
    uint32_t teid = create(ALICE, INTERNET, DYNAMIC).sgw_teid;
    struct fteid enb;
    assert_false(embedded_gateway_downlink(gateway, ALICE, teid, 5, &enb));
    struct gateway_request request = about(GATEWAY_MODIFY_BEARER, ALICE, teid);
    request.enb_s1u = (struct fteid){0x1234, ip_from_v4(0x7f000101)};
    assert_int_equal(ask(0, request).result, GATEWAY_ACCEPTED);
    assert_true(embedded_gateway_downlink(gateway, ALICE, teid, 5, &enb));
    assert_int_equal(enb.teid, 0x1234);
    assert_true(ip_equal(&enb.addr, &request.enb_s1u.addr));

    request = about(GATEWAY_RELEASE_ACCESS_BEARERS, ALICE, teid);
    request.ebi = 0;
    assert_int_equal(ask(0, request).result, GATEWAY_ACCEPTED);
    assert_false(embedded_gateway_downlink(gateway, ALICE, teid, 5, &enb));
    assert_int_equal(counter("sessions"), 1);
}

static void an_adopted_session_keeps_its_address(void **state)
{
    struct gateway_session session = create(ALICE, LAB, DYNAMIC);
    uint32_t teid = session.sgw_teid;
    restart();
    assert_true(adopt(ALICE, LAB, &session));
    assert_int_equal(session.sgw_teid, teid);
    assert_false(adopt(BOB, LAB, &session));
    assert_int_equal(address_of(create(BOB, LAB, DYNAMIC)), SMALL_POOL + 3);

    config.apns[INTERNET].pool_prefix_len = 24;
    config.s1u_address = ip_from_v4(0x7f000007);
    restart();
    assert_true(adopt(ALICE, LAB, &session));
    assert_int_equal(address_of(session), SMALL_POOL + 2);
    assert_true(ip_equal(&session.sgw_s1u.addr, &config.s1u_address));
    assert_int_equal(counter("sessions"), 1);
    assert_int_equal(end(ALICE, session), GATEWAY_ACCEPTED);
    assert_int_equal(counter("sessions"), 0);
}

static void a_session_that_no_longer_fits_is_not_adopted(void **state)
{
    struct gateway_session dynamic = create(ALICE, LAB, DYNAMIC);
    struct gateway_session fixed = create(BOB, LAB, OUTSIDE);
    restart();
    assert_false(adopt(ALICE, INTERNET, &dynamic));
    assert_false(embedded_gateway_adopt(gateway, ALICE, &(struct apn){3, "ims"}, &dynamic));
    assert_true(reserve(BOB, address_of(dynamic)));
    assert_false(adopt(ALICE, LAB, &dynamic));
    assert_false(adopt(BOB, LAB, &fixed));
    assert_true(reserve(BOB, OUTSIDE));
    assert_true(adopt(BOB, LAB, &fixed));
}

static void pools_must_be_apart_and_of_a_usable_size(void **state)
{
    config.apns[LAB].pool = ip_from_v4(LARGE_POOL + 256);
    assert_null(embedded_gateway_open(&config, 1, &error));
    assert_non_null(strstr(error.text, "internet and lab overlap"));
    config.apns[LAB].pool_prefix_len = 31;
    assert_false(embedded_gateway_check(&config, &error));
    assert_non_null(strstr(error.text, "from /8 to /30"));
}

static bool submit_with_pco(uint64_t token, unsigned apn)
{
    static const uint8_t mtu_request[] = {0x80, 0x00, 0x10, 0x00};
    struct gateway_channel *channel = embedded_gateway_channel(gateway, 0);
    struct gateway_request request = creation(ALICE, apn, OUTSIDE);
    request.token = token;
    request.create.pco = (struct span){mtu_request, sizeof mtu_request};
    return channel->submit(channel, &request);
}

static void submit_then_check(void *context, const struct gateway_answer *answer)
{
    uint64_t *expected = context;
    assert_true(submit_with_pco(0, LAB));
    assert_int_equal(answer->token, (*expected)++);
    assert_hex_equal(answer->pco.data, answer->pco.len, "800010020578");
}

static void a_full_queue_refuses_but_a_handler_can_refill_it(void **state)
{
    struct gateway_channel *channel = embedded_gateway_channel(gateway, 0);
    for (unsigned i = 0; i < GATEWAY_QUEUE_LEN; i++) {
        assert_int_equal(channel->room(channel), GATEWAY_QUEUE_LEN - i);
        assert_true(submit_with_pco(i, INTERNET));
    }
    assert_false(submit_with_pco(0, INTERNET));
    assert_int_equal(counter("sessions_created"), GATEWAY_QUEUE_LEN);
    uint64_t expected = 0;
    assert_int_equal(channel->poll(channel, GATEWAY_QUEUE_LEN, submit_then_check, &expected),
                     GATEWAY_QUEUE_LEN);
}

#define SHARED_PREFIX_LEN 20
#define SHARED_SIZE (1 << (32 - SHARED_PREFIX_LEN))
/* Together, the threads hold all but a few addresses. */
#define HELD_BY_EACH (SHARED_SIZE / CHANNELS - 8)

static atomic_bool in_use[SHARED_SIZE];
static atomic_uint faults;

static void *churn(void *context)
{
    unsigned index = (unsigned)(uintptr_t)context;
    struct gateway_session held[HELD_BY_EACH] = {0};
    for (unsigned i = 0; i < 200000; i++) {
        struct gateway_session *session = &held[i % HELD_BY_EACH];
        imsi_t imsi = 1 + index * HELD_BY_EACH + i % HELD_BY_EACH;
        if (session->sgw_teid) {
            in_use[address_of(*session) - LARGE_POOL] = false;
            faults += ask(index, about(GATEWAY_DELETE_SESSION, imsi, session->sgw_teid)).result !=
                      GATEWAY_ACCEPTED;
        }
        *session = ask(index, creation(imsi, INTERNET, DYNAMIC)).session;
        faults +=
            !session->sgw_teid || atomic_exchange(&in_use[address_of(*session) - LARGE_POOL], true);
    }
    return NULL;
}

static void threads_on_one_pool_never_share_an_address(void **state)
{
    config.apns[INTERNET].pool_prefix_len = SHARED_PREFIX_LEN;
    restart();
    pthread_t threads[CHANNELS];
    for (uintptr_t i = 0; i < CHANNELS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, churn, (void *)i), 0);
    for (unsigned i = 0; i < CHANNELS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(faults, 0);
    assert_int_equal(counter("sessions"), CHANNELS * HELD_BY_EACH);
}

#define gateway_test(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        gateway_test(a_session_gets_an_address_a_tunnel_and_its_qos),
        gateway_test(ipv6_alone_and_unknown_apns_are_refused),
        gateway_test(addresses_go_round_before_one_is_reused),
        gateway_test(one_worker_can_drain_a_pool_that_others_have_started_on),
        gateway_test(a_stale_or_wrong_request_ends_no_session),
        gateway_test(a_static_address_is_its_owners_alone),
        gateway_test(asking_again_for_a_static_address_replaces_the_session),
        gateway_test(the_enbs_tunnel_lasts_from_modify_to_release),
        gateway_test(an_adopted_session_keeps_its_address),
        gateway_test(a_session_that_no_longer_fits_is_not_adopted),
        gateway_test(pools_must_be_apart_and_of_a_usable_size),
        gateway_test(a_full_queue_refuses_but_a_handler_can_refill_it),
        gateway_test(threads_on_one_pool_never_share_an_address),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
