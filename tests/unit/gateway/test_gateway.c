#include <pthread.h>
#include <stdatomic.h>

#include "tests/unit/gateway/rig.h"

#define OUTSIDE 0xac100002

static bool reserve(imsi_t imsi, uint32_t address)
{
    struct ip_addr addr = ip_from_v4(address);
    return embedded_gateway_reserve(gateway, imsi, addr.bytes, &error);
}

/* Updates `pdn` if it succeeds. */
static bool adopt(imsi_t imsi, unsigned apn, struct kept *pdn)
{
    struct kept request = relocation(imsi, apn, pdn);
    struct kept answer;
    request.message.sgw = pdn->message.sgw;
    bool adopted = embedded_gateway_adopt(gateway, assemble(&request), keep, &answer);
    assert_int_equal(adopted, answer.message.result == GATEWAY_ACCEPTED);
    if (adopted)
        *pdn = answer;
    return adopted;
}

static void a_session_gets_an_address_a_tunnel_and_its_qos(void **state)
{
    struct kept request = creation(IMSI_A, LAB, DYNAMIC);
    request.message.token = 77;
    request.session.apn.name[0] = 'L';
    request.session.address.type = PDN_IPV4V6;
    request.session.ambr.downlink = 10000000000;
    request.bearers[0].qos.qci = 7;
    struct kept answer = ask(0, request);
    assert_true(answer.message.is_answer);
    assert_int_equal(answer.message.result, GATEWAY_ACCEPTED);
    assert_int_equal(answer.message.token, 77);
    assert_int_equal(answer.message.imsi, IMSI_A);
    assert_int_equal(answer.message.mme_teid, MME_TEID);
    assert_int_equal(answer.message.ebi, 5);
    assert_int_equal(answer.message.pco.len, 0);
    assert_int_equal(answer.session.address.type, PDN_IPV4);
    assert_int_equal(address_of(answer), SMALL_POOL + 2);
    assert_true(answer.message.sgw.teid && answer.bearers[0].sgw_s1u.teid);
    assert_true(ip_equal(&answer.bearers[0].sgw_s1u.addr, &config.s1u_address));
    assert_int_equal(answer.bearers[0].qos.qci, 7);
    assert_int_equal(answer.session.ambr.downlink, 10000000000);
    assert_gauges(1, 1, 1);
}

static void a_family_without_a_pool_and_an_unknown_apn_are_refused(void **state)
{
    struct kept request = creation(IMSI_A, LAB, DYNAMIC);
    request.session.address.type = PDN_IPV6;
    assert_int_equal(result_of(request), GATEWAY_PDN_TYPE_NOT_SUPPORTED);
    apn_parse("ims", &request.session.apn);
    assert_int_equal(result_of(request), GATEWAY_UNKNOWN_APN);
    request.bearers[0].ebi = 6;
    assert_int_equal(result_of(request), GATEWAY_REJECTED);
    assert_int_equal(counter("refused"), 3);
    assert_gauges(0, 0, 0);
}

static void each_ipv6_pdn_gets_a_prefix_and_a_full_pool_leaks_no_ipv4(void **state)
{
    struct kept request = creation(IMSI_A, INTERNET, DYNAMIC);
    request.session.address.type = PDN_IPV6;
    struct kept first = ask(0, request);
    assert_hex_equal(&first.session.address, 21, "020000000020010db8000000010000000000000002");
    request.session.address.type = PDN_IPV4V6;
    struct kept second = ask(0, request);
    assert_hex_equal(&second.session.address, 21, "030a40000220010db8000000020000000000000002");
    assert_int_equal(result_of(request), GATEWAY_ACCEPTED);
    assert_int_equal(result_of(request), GATEWAY_NO_ADDRESS);
    assert_gauges(3, 3, 5);
    assert_int_equal(end(IMSI_A, first), GATEWAY_ACCEPTED);
    assert_int_equal(result_of(request), GATEWAY_ACCEPTED);
}

static void a_ues_pdns_share_a_teid_that_outlives_the_first(void **state)
{
    struct kept first = create(IMSI_A, INTERNET, DYNAMIC);
    struct kept second = add_pdn(first, 6);
    assert_int_equal(second.message.sgw.teid, first.message.sgw.teid);
    assert_int_not_equal(second.bearers[0].sgw_s1u.teid, first.bearers[0].sgw_s1u.teid);
    assert_int_equal(end(IMSI_A, first), GATEWAY_ACCEPTED);
    assert_gauges(1, 1, 1);
    /* An EBI that is in use already replaces the stale PDN. */
    second = add_pdn(second, 6);
    assert_gauges(1, 1, 1);
    assert_int_equal(end(IMSI_A, second), GATEWAY_ACCEPTED);
    assert_gauges(0, 0, 0);
    assert_int_equal(add_pdn(first, 7).message.result, GATEWAY_CONTEXT_NOT_FOUND);
}

static void a_pdn_that_moves_here_keeps_its_address_even_if_another_has_it(void **state)
{
    struct kept old = create(IMSI_A, LAB, DYNAMIC);
    restart();
    struct kept phone_b = create(IMSI_B, LAB, DYNAMIC);
    struct kept request = relocation(IMSI_A, LAB, &old);
    request.bearers[request.message.bearer_count++] =
        (struct gateway_bearer){.ebi = 6, .pgw_s5u = ENB_TUNNEL};
    struct kept moved = ask(0, request);
    assert_int_equal(address_of(moved), address_of(phone_b));
    assert_int_equal(moved.bearers[1].pgw_s5u.teid, ENB_TUNNEL.teid);
    assert_gauges(2, 3, 1);
    struct kept deletion = about(GATEWAY_DELETE_SESSION, IMSI_A, moved.message.sgw.teid);
    deletion.message.relocation = true;
    deletion.message.ebi = 0;
    assert_int_equal(result_of(deletion), GATEWAY_ACCEPTED);
    assert_gauges(1, 1, 1);
    assert_int_equal(result_of(creation(IMSI_A, LAB, address_of(phone_b))), GATEWAY_NO_ADDRESS);
}

static void addresses_go_round_before_one_is_reused(void **state)
{
    for (unsigned i = 0; i < 12; i++) {
        struct kept session = ask(i % CHANNELS, creation(IMSI_A, LAB, DYNAMIC));
        assert_int_equal(address_of(session), SMALL_POOL + 2 + i % 5);
        assert_int_equal(end(IMSI_A, session), GATEWAY_ACCEPTED);
    }
}

static void one_worker_can_drain_a_pool_that_others_have_started_on(void **state)
{
    config.apns[INTERNET].pool_prefix_len = 16;
    restart();
    struct kept first = ask(2, creation(IMSI_A, INTERNET, DYNAMIC));
    for (unsigned i = 0; i < 65536 - 4; i++)
        assert_in_range(address_of(create(IMSI_B + i, INTERNET, DYNAMIC)) - LARGE_POOL, 3, 65534);
    assert_int_equal(ask(2, creation(IMSI_A, INTERNET, DYNAMIC)).message.result,
                     GATEWAY_NO_ADDRESS);
    assert_int_equal(counter("no_address"), 1);
    assert_int_equal(end(IMSI_A, first), GATEWAY_ACCEPTED);
    assert_int_equal(address_of(create(IMSI_A, INTERNET, DYNAMIC)), address_of(first));
}

static void a_stale_or_wrong_request_ends_no_session(void **state)
{
    struct kept old = create(IMSI_A, LAB, SMALL_POOL + 2);
    assert_int_equal(end(IMSI_A, old), GATEWAY_ACCEPTED);
    assert_int_equal(end(IMSI_A, old), GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(end(0, old), GATEWAY_CONTEXT_NOT_FOUND);
    struct kept now = create(IMSI_B, LAB, SMALL_POOL + 2);
    assert_int_equal(end(IMSI_A, now), GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(end(IMSI_B, old), GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(end(IMSI_B, about(0, IMSI_B, 0)), GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(end(IMSI_B, about(0, IMSI_B, UINT32_MAX)), GATEWAY_CONTEXT_NOT_FOUND);
    struct kept other_bearer = about(GATEWAY_DELETE_SESSION, IMSI_B, now.message.sgw.teid);
    other_bearer.message.ebi = 6;
    assert_int_equal(ask(0, other_bearer).message.result, GATEWAY_CONTEXT_NOT_FOUND);
    assert_int_equal(counter("sessions"), 1);
}

static void a_static_address_is_its_owners_alone(void **state)
{
    const uint32_t addresses[] = {SMALL_POOL + 2, OUTSIDE};
    for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
        assert_true(reserve(IMSI_A, addresses[i]));
        assert_false(reserve(IMSI_B, addresses[i]));
        assert_non_null(strstr(error.text, "another subscriber's"));
        struct kept session = create(IMSI_A, LAB, addresses[i]);
        assert_int_equal(address_of(session), addresses[i]);
        assert_int_equal(end(IMSI_A, session), GATEWAY_ACCEPTED);
        assert_int_equal(ask(0, creation(IMSI_B, LAB, addresses[i])).message.result,
                         GATEWAY_NO_ADDRESS);
    }
    assert_int_equal(address_of(create(IMSI_B, LAB, DYNAMIC)), SMALL_POOL + 3);
    assert_false(reserve(IMSI_B, SMALL_POOL + 1));
    assert_non_null(strstr(error.text, "192.168.7.1 is its pool's network, gateway or broadcast"));
}

static void asking_again_for_a_static_address_replaces_the_session(void **state)
{
    struct kept old = create(IMSI_A, LAB, OUTSIDE);
    /* Often enough for the TEID's generation to wrap. */
    for (unsigned i = 0; i < 1000; i++) {
        struct kept now = create(IMSI_A, LAB, OUTSIDE);
        assert_int_not_equal(now.message.sgw.teid, 0);
        assert_int_equal(end(IMSI_A, old), GATEWAY_CONTEXT_NOT_FOUND);
        old = now;
    }
    assert_int_equal(counter("sessions"), 1);
    assert_int_equal(ask(0, creation(IMSI_B, LAB, OUTSIDE)).message.result, GATEWAY_NO_ADDRESS);
    assert_int_equal(end(IMSI_A, old), GATEWAY_ACCEPTED);
    create(IMSI_B, LAB, OUTSIDE);
}

static void the_enbs_tunnel_lasts_from_modify_to_release(void **state)
{
    uint32_t teid = create(IMSI_A, INTERNET, DYNAMIC).message.sgw.teid;
    struct fteid enb;
    assert_false(embedded_gateway_downlink(gateway, IMSI_A, teid, 5, &enb));
    connect_ue(teid);
    assert_true(embedded_gateway_downlink(gateway, IMSI_A, teid, 5, &enb));
    assert_int_equal(enb.teid, ENB_TUNNEL.teid);
    assert_true(ip_equal(&enb.addr, &ENB_TUNNEL.addr));
    assert_int_equal(result_of(about(GATEWAY_RELEASE_ACCESS_BEARERS, IMSI_A, teid)),
                     GATEWAY_ACCEPTED);
    assert_false(embedded_gateway_downlink(gateway, IMSI_A, teid, 5, &enb));
    assert_int_equal(counter("sessions"), 1);
}

static void an_adopted_session_keeps_its_address(void **state)
{
    struct kept session = create(IMSI_A, LAB, DYNAMIC);
    session.bearers[session.message.bearer_count++] = (struct gateway_bearer){.ebi = 6};
    restart();
    assert_true(adopt(IMSI_A, LAB, &session));
    assert_gauges(1, 2, 1);
    assert_false(adopt(IMSI_B, LAB, &session));
    assert_int_equal(address_of(create(IMSI_B, LAB, DYNAMIC)), SMALL_POOL + 3);

    config.apns[INTERNET].pool_prefix_len = 24;
    config.s1u_address = ip_from_v4(0x7f000007);
    restart();
    assert_true(adopt(IMSI_A, LAB, &session));
    assert_int_equal(address_of(session), SMALL_POOL + 2);
    assert_true(ip_equal(&session.bearers[1].sgw_s1u.addr, &config.s1u_address));
    assert_int_equal(counter("sessions"), 1);
    assert_int_equal(end(IMSI_A, session), GATEWAY_ACCEPTED);
    assert_int_equal(counter("sessions"), 0);
}

static void a_session_that_no_longer_fits_is_not_adopted(void **state)
{
    struct kept dynamic = create(IMSI_A, LAB, DYNAMIC);
    struct kept fixed = create(IMSI_B, LAB, OUTSIDE);
    restart();
    assert_false(adopt(IMSI_A, INTERNET, &dynamic));
    assert_true(reserve(IMSI_B, address_of(dynamic)));
    assert_false(adopt(IMSI_A, LAB, &dynamic));
    assert_false(adopt(IMSI_B, LAB, &fixed));
    assert_true(reserve(IMSI_B, OUTSIDE));
    assert_true(adopt(IMSI_B, LAB, &fixed));
}

static void pools_must_be_apart_and_of_a_usable_size(void **state)
{
    config.apns[LAB].pool = ip_from_v4(LARGE_POOL + 256);
    assert_null(embedded_gateway_open(&config, &(struct peer_routing){1}, &error));
    assert_non_null(strstr(error.text, "internet and lab overlap"));
    config.apns[LAB].pool_prefix_len = 31;
    assert_false(embedded_gateway_check(&config, &error));
    assert_non_null(strstr(error.text, "from /8 to /30"));
    config.apns[LAB] = config.apns[INTERNET];
    config.apns[LAB].pool.family = IP_NONE;
    config.apns[LAB].pool6_prefix_len = 32;
    assert_false(embedded_gateway_check(&config, &error));
    assert_non_null(strstr(error.text, "overlap"));
}

static bool submit_with_pco(uint64_t token, unsigned apn)
{
    static const uint8_t mtu_request[] = {0x80, 0x00, 0x10, 0x00};
    struct gateway_channel *channel = embedded_gateway_channel(gateway, 0);
    struct kept request = creation(IMSI_A, apn, OUTSIDE);
    request.message.token = token;
    request.message.pco = (struct span){mtu_request, sizeof mtu_request};
    return channel->submit(channel, assemble(&request));
}

static void submit_then_check(void *context, const struct gateway_message *answer)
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
    struct {
        uint32_t teid;
        uint32_t offset;
    } held[HELD_BY_EACH] = {0};
    for (unsigned i = 0; i < 20000; i++) {
        unsigned ue = i % HELD_BY_EACH;
        imsi_t imsi = 1 + index * HELD_BY_EACH + ue;
        if (held[ue].teid) {
            in_use[held[ue].offset] = false;
            faults += ask(index, about(GATEWAY_DELETE_SESSION, imsi, held[ue].teid)).message.result;
        }
        struct kept answer = ask(index, creation(imsi, INTERNET, DYNAMIC));
        held[ue].teid = answer.message.sgw.teid;
        held[ue].offset = address_of(answer) - LARGE_POOL;
        faults += !held[ue].teid || atomic_exchange(&in_use[held[ue].offset], true);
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        gateway_test(a_session_gets_an_address_a_tunnel_and_its_qos),
        gateway_test(a_family_without_a_pool_and_an_unknown_apn_are_refused),
        gateway_test(each_ipv6_pdn_gets_a_prefix_and_a_full_pool_leaks_no_ipv4),
        gateway_test(a_ues_pdns_share_a_teid_that_outlives_the_first),
        gateway_test(a_pdn_that_moves_here_keeps_its_address_even_if_another_has_it),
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
