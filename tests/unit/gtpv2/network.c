#include "tests/unit/gtpv2/network.h"

#include "tests/support/check.h"
#include "tests/support/counter_query.h"

struct node mme, sgw, other_sgw;
uint64_t now;

static struct node *const nodes[] = {&mme, &sgw, &other_sgw};

static void keep_datagram(void *context, const struct ip_endpoint *to, struct span bytes)
{
    struct node *node = context;
    assert_true(node->sent - node->carried < QUEUE_SIZE);
    struct datagram *datagram = &node->datagrams[node->sent++ % QUEUE_SIZE];
    datagram->to = *to;
    datagram->len = bytes.len;
    memcpy(datagram->data, bytes.data, bytes.len);
}

static bool keep_message(void *context, const struct gateway_message *message)
{
    struct node *node = context;
    if (node->is_full)
        return false;
    if (message->procedure == GATEWAY_RESTART_COUNTER) {
        node->restarts_told++;
        node->restart_counter_told = message->restart_counter;
        return true;
    }
    assert_true(untaken(node) < QUEUE_SIZE);
    gateway_message_pack(message, node->messages[node->delivered++ % QUEUE_SIZE]);
    return true;
}

void restart(struct node *node, uint8_t restart_counter)
{
    struct gtpv2_config config = {
        .is_gateway = node != &mme,
        .local = {node->address.addr},
        .restart_counter = restart_counter,
        .first_sequence = GTPV2_COMMAND_BIT - 4, /* so that it wraps */
        .t3_ns = T3,
        .n3 = N3,
        .echo_ns = ECHO,
        .window = WINDOW,
        .max_transactions = MAX_TRANSACTIONS,
        .busy_peers = 2,
    };
    gtpv2_endpoint_destroy(node->endpoint);
    node->endpoint = gtpv2_endpoint_create(
        &config, &(struct gtpv2_callbacks){node, keep_datagram, keep_message});
    assert_non_null(node->endpoint);
}

int network_open(void **state)
{
    now = NS_PER_SECOND;
    for (unsigned i = 0; i < ARRAY_SIZE(nodes); i++) {
        struct node *node = nodes[i];
        node->address = (struct ip_endpoint){ip_from_v4(0xc0000201 + i), GTPV2_PORT};
        node->is_full = false;
        node->restarts_told = node->sent = node->carried = node->delivered = node->taken = 0;
        restart(node, 10);
    }
    gtpv2_add_peer(mme.endpoint, &sgw.address);
    gtpv2_add_peer(mme.endpoint, &other_sgw.address);
    for (unsigned i = 0; i < ARRAY_SIZE(nodes); i++)
        carry_all(nodes[i]);
    return 0;
}

int network_close(void **state)
{
    for (unsigned i = 0; i < ARRAY_SIZE(nodes); i++) {
        gtpv2_endpoint_destroy(nodes[i]->endpoint);
        nodes[i]->endpoint = NULL;
    }
    return 0;
}

void advance(struct node *node, uint64_t ns)
{
    uint64_t end = now + ns;
    for (uint64_t due; (due = gtpv2_deadline(node->endpoint)) <= end;) {
        now = max_size(now, due);
        gtpv2_poll(node->endpoint, now);
    }
    now = end;
}

void submit(struct node *node, const struct gateway_message *message)
{
    assert_true(gtpv2_submit(node->endpoint, message, NULL, now));
}

struct gateway_message request_to(const struct node *to, enum gateway_procedure procedure,
                                  unsigned n)
{
    struct gateway_message request = sample(procedure, false);
    request.token = n;
    request.imsi = SAMPLE_IMSI + n;
    request.mme_teid = MME_TEID;
    request.mme = mme.address.addr;
    request.sgw.addr = to->address.addr;
    request.sgw.teid = procedure == GATEWAY_CREATE_SESSION ? 0 : SGW_TEID;
    return request;
}

void ask(const struct node *to, enum gateway_procedure procedure, unsigned n)
{
    struct gateway_message request = request_to(to, procedure, n);
    submit(to == &mme ? &sgw : &mme, &request);
}

void answer(struct node *node, const struct gateway_message *request)
{
    struct gateway_message message = sample(request->procedure, true);
    message.token = request->token;
    submit(node, &message);
}

unsigned uncarried(struct node *node)
{
    gtpv2_poll(node->endpoint, now);
    return node->sent - node->carried;
}

const struct datagram *take_datagram(struct node *node)
{
    assert_true(uncarried(node) > 0);
    return &node->datagrams[node->carried++ % QUEUE_SIZE];
}

void carry(const struct node *from, const struct datagram *datagram)
{
    for (unsigned i = 0; i < ARRAY_SIZE(nodes); i++) {
        if (ip_equal(&nodes[i]->address.addr, &datagram->to.addr))
            gtpv2_receive(nodes[i]->endpoint, (struct span){datagram->data, datagram->len},
                          &from->address, now);
    }
}

void carry_all(struct node *from)
{
    while (uncarried(from) > 0)
        carry(from, take_datagram(from));
}

void inject(struct node *to, const struct node *from, const char *hex)
{
    gtpv2_receive(to->endpoint, from_hex(hex), &from->address, now);
}

unsigned untaken(const struct node *node)
{
    return node->delivered - node->taken;
}

const struct gateway_message *take_message(struct node *node)
{
    assert_true(untaken(node) > 0);
    return gateway_message_unpack(node->messages[node->taken++ % QUEUE_SIZE]);
}

uint64_t counter(const struct node *node, const char *name)
{
    struct counter_query query = {name};
    gtpv2_visit_counters(node->endpoint, query_counter, &query);
    assert_true(query.found);
    return query.value;
}
