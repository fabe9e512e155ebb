#include "tests/unit/gateway/rig.h"

#include "tests/support/counter_query.h"

struct embedded_gateway_config config;
struct embedded_gateway *gateway;
struct error error;

void restart(void)
{
    embedded_gateway_close(gateway);
    gateway = embedded_gateway_open(&config, &(struct peer_routing){CHANNELS}, &error);
    assert_non_null(gateway);
}

int rig_setup(void **state)
{
    config = (struct embedded_gateway_config){
        .s1u_address = ip_from_v4(0x7f000006),
        .apn_count = 2,
        .apns = {{{8, "internet"}, ip_from_v4(LARGE_POOL), 10, .pool6_prefix_len = 62, .mtu = 1400},
                 {{3, "lab"}, ip_from_v4(SMALL_POOL), 29, .mtu = 1280}},
    };
    ip_parse("2001:db8::", &config.apns[INTERNET].pool6);
    restart();
    return 0;
}

int rig_teardown(void **state)
{
    embedded_gateway_close(gateway);
    gateway = NULL;
    return 0;
}

uint64_t counter(const char *name)
{
    struct counter_query query = {name};
    embedded_gateway_counters(gateway, query_counter, &query);
    assert_true(query.found);
    return query.value;
}

void assert_gauges(uint64_t sessions, uint64_t bearers, uint64_t addresses)
{
    assert_int_equal(counter("sessions"), sessions);
    assert_int_equal(counter("bearers"), bearers);
    assert_int_equal(counter("addresses"), addresses);
}

const struct gateway_message *assemble(struct kept *kept)
{
    kept->message.session = &kept->session;
    kept->message.bearers = kept->bearers;
    return &kept->message;
}

void keep(void *context, const struct gateway_message *message)
{
    struct kept *kept = context;
    *kept = (struct kept){*message};
    if (message->session)
        kept->session = *message->session;
    for (unsigned i = 0; i < message->bearer_count; i++)
        kept->bearers[i] = message->bearers[i];
    if (kept->bearers[0].tft.len > 0)
        memcpy(kept->tft, kept->bearers[0].tft.data, kept->bearers[0].tft.len);
}

struct kept next_message(unsigned index)
{
    struct gateway_channel *channel = embedded_gateway_channel(gateway, index);
    struct kept kept = {.message.result = GATEWAY_UNAVAILABLE};
    channel->poll(channel, 1, keep, &kept);
    return kept;
}

struct kept ask(unsigned index, struct kept request)
{
    struct gateway_channel *channel = embedded_gateway_channel(gateway, index);
    channel->submit(channel, assemble(&request));
    return next_message(index);
}

enum gateway_result result_of(struct kept request)
{
    return ask(0, request).message.result;
}

struct kept about(enum gateway_procedure procedure, imsi_t imsi, uint32_t teid)
{
    return (struct kept){
        .message = {.imsi = imsi, .procedure = procedure, .sgw.teid = teid, .ebi = 5},
        .bearers[0].ebi = 5,
    };
}

struct kept creation(imsi_t imsi, unsigned apn, uint32_t address)
{
    struct kept request = about(GATEWAY_CREATE_SESSION, imsi, 0);
    request.message.mme_teid = MME_TEID;
    request.message.bearer_count = 1;
    request.bearers[0].qos = (struct bearer_qos){.qci = 9, .priority_level = 8};
    request.session.apn = config.apns[apn].apn;
    request.session.address.type = PDN_IPV4;
    request.session.ambr = (struct bit_rates){1000000, 2000000};
    store_be32(request.session.address.ipv4, address);
    return request;
}

struct kept relocation(imsi_t imsi, unsigned apn, const struct kept *pdn)
{
    struct kept request = creation(imsi, apn, address_of(*pdn));
    request.message.relocation = true;
    request.message.bearer_count = pdn->message.bearer_count;
    memcpy(request.bearers, pdn->bearers, sizeof request.bearers);
    return request;
}

struct kept create(imsi_t imsi, unsigned apn, uint32_t address)
{
    struct kept answer = ask(0, creation(imsi, apn, address));
    assert_int_equal(answer.message.result, GATEWAY_ACCEPTED);
    return answer;
}

void connect_ue(uint32_t teid)
{
    struct kept request = about(GATEWAY_MODIFY_BEARER, 0, teid);
    request.message.bearer_count = 1;
    request.bearers[0].enb_s1u = ENB_TUNNEL;
    assert_int_equal(result_of(request), GATEWAY_ACCEPTED);
}

struct kept add_pdn(struct kept first, uint8_t ebi)
{
    struct kept request = creation(first.message.imsi, LAB, DYNAMIC);
    request.message.sgw = first.message.sgw;
    request.message.ebi = request.bearers[0].ebi = ebi;
    return ask(0, request);
}

enum gateway_result end(imsi_t imsi, struct kept pdn)
{
    struct kept request = about(GATEWAY_DELETE_SESSION, imsi, pdn.message.sgw.teid);
    request.message.ebi = pdn.message.ebi;
    return ask(1, request).message.result;
}

uint32_t address_of(struct kept pdn)
{
    return load_be32(pdn.session.address.ipv4);
}
