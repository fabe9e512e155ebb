#include "tests/unit/sctp/harness.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "lib/base/hash.h"

uint32_t random_below(uint64_t *state, uint32_t bound)
{
    return (uint32_t)((mix64(*state += 0x9e3779b97f4a7c15) >> 32) * bound >> 32);
}

/* Each stream starts with the two extremes; then every order of magnitude is as likely. */
static struct span make_message(const struct flow *flow, uint16_t stream, uint32_t number,
                                uint8_t *bytes)
{
    uint64_t random = (uint64_t)number << 8 | stream;
    uint32_t bound = min_size(flow->max_size, 2U << random_below(&random, 16));
    size_t len = number == 0 ? flow->max_size : number == 1 ? 1 : 1 + random_below(&random, bound);
    for (size_t i = 0; i < len; i += 8)
        store_be64(bytes + i, mix64(random + i));
    return (struct span){bytes, len};
}

struct span flow_next(const struct flow *flow, uint16_t *stream)
{
    static uint8_t bytes[SCTP_MAX_MESSAGE];
    *stream = flow->sent % flow->streams;
    return make_message(flow, *stream, flow->sent / flow->streams, bytes);
}

void flow_check(struct flow *flow, uint16_t stream, struct span message)
{
    static uint8_t bytes[SCTP_MAX_MESSAGE];
    assert_true(stream < flow->streams);
    struct span expected = make_message(flow, stream, flow->received_on[stream]++, bytes);
    assert_int_equal(message.len, expected.len);
    assert_int_equal(memcmp(message.data, expected.data, expected.len), 0);
    flow->received++;
}

static void on_up(void *context, uint32_t association, const struct ip_endpoint *peer,
                  uint16_t out_streams)
{
    struct node *node = context;
    node->ups++;
    node->association = association;
    node->out_streams = out_streams;
}

static void on_down(void *context, uint32_t association, const char *reason)
{
    struct node *node = context;
    node->downs++;
    node->reason = reason;
}

static bool on_message(void *context, uint32_t association, uint16_t stream, struct span message)
{
    struct node *node = context;
    assert_in_range(message.len, 1, SCTP_MAX_MESSAGE);
    if (node->abort_on_message)
        sctp_ep_abort(node->sctp, association);
    if (node->refusing || random_below(&node->random, 100) < node->refuse_percent)
        return false;
    if (node->incoming)
        flow_check(node->incoming, stream, message);
    if (node->messages < sizeof node->log - 1)
        node->log[node->messages] = (char)message.data[0];
    node->messages++;
    node->last_message = message;
    return true;
}

void node_start(struct node *node, uint8_t host, struct sctp_config config)
{
    static uint32_t starts;
    store_be32(config.seed, ++starts);
    config.listen = true;
    if (config.local_count == 0)
        config.local[config.local_count++].port = SERVER_PORT;
    *node = (struct node){
        .memory_size = sctp_ep_memory_size(&config),
        .route = {ip_from_v4(0x0a000000 + host), ip_from_v4(0x0a000003 - host), 9899},
    };
    memcpy(node->seed, config.seed, sizeof node->seed);
    void *memory = mmap(NULL, node->memory_size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert_ptr_not_equal(memory, MAP_FAILED);
    madvise(memory, node->memory_size, MADV_NOHUGEPAGE);
    node->sctp =
        sctp_ep_init(memory, &config, &(struct sctp_handlers){node, on_up, on_down, on_message});
}

void node_stop(struct node *node)
{
    if (node->sctp)
        munmap(node->sctp, node->memory_size);
    node->sctp = NULL;
}

struct wanted_counter {
    const char *name;
    uint64_t value;
};

static void pick_counter(void *context, const char *name, uint64_t value)
{
    struct wanted_counter *wanted = context;
    if (strcmp(name, wanted->name) == 0)
        wanted->value = value;
}

uint64_t node_counter(const struct node *node, const char *name)
{
    struct wanted_counter wanted = {name, UINT64_MAX};
    sctp_ep_counters(node->sctp, pick_counter, &wanted);
    assert_int_not_equal(wanted.value, UINT64_MAX);
    return wanted.value;
}

static void node_receive(void *context, struct network *network, struct span packet)
{
    struct node *node = context;
    sctp_ep_input(node->sctp, network->now, &node->route, packet, network->mutate_percent > 0);
}

/* Works only when the deadline says so, which puts the deadline under test everywhere. */
static void node_tick(void *context, struct network *network, int side)
{
    struct node *node = context;
    struct flow *flow = node->outgoing;
    for (; flow && flow->sent < flow->total && node->ups > node->downs; flow->sent++) {
        uint16_t stream;
        if (sctp_ep_congested(node->sctp, node->association))
            break;
        struct span message = flow_next(flow, &stream);
        if (!sctp_ep_send(node->sctp, node->association, stream, message))
            break;
    }
    if (sctp_ep_deadline(node->sctp) > network->now)
        return;
    sctp_ep_poll(node->sctp, network->now);
    uint8_t packet[SCTP_MAX_PACKET];
    struct sctp_route route;
    for (size_t len; (len = sctp_ep_output(node->sctp, network->now, packet, &route)) > 0;)
        network_send(network, side, (struct span){packet, len});
}

struct station node_station(struct node *node)
{
    return (struct station){node, node_receive, node_tick};
}

/* Allocated to the byte, so that the sanitizer sees any read past a packet's end. */
struct transit {
    struct transit *next;
    size_t len;
    int to_side;
    uint8_t bytes[];
};

static bool chance(struct network *network, uint32_t percent)
{
    return random_below(&network->random, 100) < percent;
}

/* Mostly in the first chunks' headers, where the decisions are. */
static void mutate(struct network *network, uint8_t *bytes, size_t len)
{
    uint64_t *random = &network->random;
    for (uint32_t edits = 1 + random_below(random, 3); edits > 0; edits--) {
        size_t at = random_below(random, chance(network, 70) ? min_size(len, 48) : len);
        if (chance(network, 50))
            bytes[at] ^= 1 << random_below(random, 8);
        else
            bytes[at] = random_below(random, chance(network, 50) ? 16 : 256);
    }
}

static void enqueue(struct network *network, int to_side, struct span packet)
{
    bool mutated = chance(network, network->mutate_percent);
    if (mutated && chance(network, 10))
        packet.len = 1 + random_below(&network->random, packet.len);
    struct transit *transit = malloc(offsetof(struct transit, bytes) + packet.len);
    assert_non_null(transit);
    transit->next = NULL;
    transit->len = packet.len;
    transit->to_side = to_side;
    memcpy(transit->bytes, packet.data, packet.len);
    if (mutated)
        mutate(network, transit->bytes, packet.len);

    uint32_t delay = 1;
    if (chance(network, network->fault_percent))
        delay += random_below(&network->random, NETWORK_SLOTS - 2);
    struct transit **link = &network->slots[(network->now / MS + delay) % NETWORK_SLOTS];
    while (*link)
        link = &(*link)->next;
    *link = transit;
}

void network_send(struct network *network, int from_side, struct span packet)
{
    if (chance(network, network->fault_percent) || (network->mtu && packet.len > network->mtu))
        return;
    enqueue(network, !from_side, packet);
    if (chance(network, network->fault_percent))
        enqueue(network, !from_side, packet);
}

static void empty_slot(struct network *network, size_t slot, bool deliver)
{
    for (struct transit *transit; (transit = network->slots[slot]); free(transit)) {
        network->slots[slot] = transit->next;
        const struct station *to = &network->stations[transit->to_side];
        if (deliver)
            to->receive(to->context, network, (struct span){transit->bytes, transit->len});
    }
}

void network_step(struct network *network)
{
    network->now += MS;
    empty_slot(network, network->now / MS % NETWORK_SLOTS, true);
    for (int side = 0; side < 2; side++)
        network->stations[side].tick(network->stations[side].context, network, side);
}

void network_run(struct network *network, uint64_t duration)
{
    for (uint64_t end = network->now + duration; network->now < end;)
        network_step(network);
}

void network_clear(struct network *network)
{
    for (size_t slot = 0; slot < NETWORK_SLOTS; slot++)
        empty_slot(network, slot, false);
}
