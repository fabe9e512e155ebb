/* An endpoint that records what happens to it, checked traffic, and a seeded lossy network. */
#pragma once

#include "lib/sctp/sctp.h"
#include "tests/support/check.h"

#define MS UINT64_C(1000000)
#define SECOND (1000 * MS)
#define SERVER_PORT 36412
#define CLIENT_PORT 5000
#define FLOW_STREAMS 4

uint32_t random_below(uint64_t *state, uint32_t bound);

/* Messages whose size and bytes follow from their stream and their number on it. */
struct flow {
    uint32_t total;
    uint32_t max_size;
    uint16_t streams;
    uint32_t sent;
    uint32_t received;
    uint32_t received_on[FLOW_STREAMS];
};

/* The next one to send, valid until the next call. */
struct span flow_next(const struct flow *flow, uint16_t *stream);
/* Fails the test unless this is the next message of its stream. */
void flow_check(struct flow *flow, uint16_t stream, struct span message);

struct node {
    struct sctp *sctp;
    size_t memory_size;
    uint8_t seed[SCTP_SEED_SIZE];
    struct sctp_route route; /* to its peer */
    uint32_t association;    /* of the last `up` */
    uint16_t out_streams;
    unsigned ups;
    unsigned downs;
    const char *reason;
    bool refusing;
    uint32_t refuse_percent;
    bool abort_on_message;
    uint64_t random;
    struct flow *outgoing;
    struct flow *incoming;
    unsigned messages;
    struct span last_message;
    char log[256]; /* the first byte of each of the first messages */
};

/* Hosts 1 and 2 are each other's peers, and both listen on SERVER_PORT. Each start has a new seed.
 */
void node_start(struct node *node, uint8_t host, struct sctp_config config);
void node_stop(struct node *node);
uint64_t node_counter(const struct node *node, const char *name);

struct network;

/* What is plugged into one end of the network. */
struct station {
    void *context;
    void (*receive)(void *context, struct network *network, struct span packet);
    void (*tick)(void *context, struct network *network, int side);
};

struct station node_station(struct node *node);

#define NETWORK_SLOTS 16 /* of a millisecond: the longest delay */

struct network {
    uint64_t now;
    uint64_t random;
    uint32_t fault_percent; /* of packets lost, and as many reordered, and as many duplicated */
    uint32_t mutate_percent;
    size_t mtu; /* larger packets vanish; 0: none do */
    struct station stations[2];
    struct transit *slots[NETWORK_SLOTS];
};

void network_send(struct network *network, int from_side, struct span packet);
void network_step(struct network *network);
void network_run(struct network *network, uint64_t duration);
/* Loses everything that is on its way. */
void network_clear(struct network *network);

#define RUN_UNTIL(network, condition)                                                              \
    for (uint64_t limit = (network)->now + 900 * SECOND; !(condition); network_step(network))      \
    assert_true((network)->now < limit)
