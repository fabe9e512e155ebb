/* One end of a transport under test, which records what its handlers are told. */
#pragma once

#include "drivers/transport/transport.h"
#include "lib/base/clock.h"

#define PEER_ASSOCIATIONS 64
#define PEER_STREAMS 4
#define PEER_PPID 18
#define PEER_PORT 36412

struct peer_link {
    bool up;
    bool refusing; /* set by the test */
    struct association_info info;
    unsigned sent, received; /* each also numbers the next message */
    uint16_t last_stream;
    size_t last_len;
};

struct peer {
    struct transport *transport;
    bool echo;             /* sends each message back */
    bool abort_on_message; /* from inside the handler */
    unsigned ups, downs, messages, refusals;
    unsigned faults; /* broken promises: a damaged message, an event for a dead association */
    uint32_t last_up;
    unsigned datagrams;
    size_t last_datagram_len;
    struct ip_endpoint last_sender;
    const char *last_reason;
    struct peer_link links[PEER_ASSOCIATIONS];
};

/* One that was free on loopback a moment ago. */
uint16_t free_udp_port(void);
struct ip_endpoint endpoint(const char *address, uint16_t port);
/* `local` is NULL for a client with no address of its own. */
struct transport_config peer_config(enum transport_kind kind, bool listen, const char *local);
bool peer_open(struct peer *peer, const struct transport_config *config, struct error *error);
void peer_close(struct peer *peer);
/* Polls and flushes, if it is open. Returns the work done. */
unsigned peer_step(struct peer *peer);

/* Fills in message `number` of an association, which the receiving peer checks. */
struct span numbered_message(unsigned number, size_t len);
bool peer_send(struct peer *peer, uint32_t association, uint16_t stream, size_t len);
/* UINT64_MAX if there is no such counter. */
uint64_t peer_counter(const struct peer *peer, const char *name);

/* Runs `step` until `condition` holds. The limit only keeps a failure from hanging. */
#define PATIENCE_NS (UINT64_C(60) * NS_PER_SECOND)
#define step_until(step, condition)                                                                \
    for (uint64_t limit = clock_ns() + PATIENCE_NS; !(condition) && clock_ns() < limit;)           \
    step
