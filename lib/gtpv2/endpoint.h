/*
 * A GTPv2-C node on S11: reliable delivery (TS 29.274 7.6), path management (7.1, TS 23.007) and
 * piggybacking. Datagrams, gateway_messages and the time go in; datagrams and messages come out.
 */
#pragma once

#include "lib/base/counter.h"
#include "lib/gtpv2/translate.h"

#define GTPV2_PORT 2123
#define GTPV2_MAX_PEERS 64

struct gtpv2_config {
    bool is_gateway;
    struct ip_addr local[2]; /* at most one of each family */
    uint8_t restart_counter;
    uint32_t first_sequence;
    int utc_offset_minutes;
    uint8_t daylight_saving_hours;

    uint64_t t3_ns;
    unsigned n3; /* transmissions in all */
    uint64_t echo_ns;
    /* For each peer. Releases and deletions may go to eight times `max_transactions`. */
    unsigned window;
    unsigned max_transactions;
    unsigned busy_peers; /* how many can be at that bound at once */
};

struct gtpv2_callbacks {
    void *context;
    void (*send)(void *context, const struct ip_endpoint *to, struct span datagram);
    /* False if there is no room just now. It must not call the endpoint. */
    bool (*deliver)(void *context, const struct gateway_message *message);
};

/* A peer as any thread may see it. Read the numbers with counter_read; the rest never changes. */
struct gtpv2_path {
    struct ip_endpoint endpoint;
    bool is_configured;
    /* Itself, or the configured peer that named this address in a Create Session Response. */
    const struct gtpv2_path *origin;

    uint64_t is_down;
    uint64_t restart_counter; /* GTPV2_NO_RESTART_COUNTER until the peer has told it */
    uint64_t transactions;    /* in flight or queued */
    uint64_t in_flight;
    uint64_t requests;
    uint64_t retransmissions;
    uint64_t timeouts;
};

#define GTPV2_NO_RESTART_COUNTER UINT64_MAX

struct gtpv2_endpoint;

/* Takes all the memory that it will need. NULL if there is too little. */
struct gtpv2_endpoint *gtpv2_endpoint_create(const struct gtpv2_config *config,
                                             const struct gtpv2_callbacks *callbacks);
void gtpv2_endpoint_destroy(struct gtpv2_endpoint *endpoint);
/* Peers are told apart by address. NULL if the table is full, or we have none of that family. */
const struct gtpv2_path *gtpv2_add_peer(struct gtpv2_endpoint *endpoint,
                                        const struct ip_endpoint *peer);

/*
 * A request goes out at the next gtpv2_poll: to `to`, or if that is NULL, to the `sgw` or `mme`
 * that it names. False if it failed at once and that could not be delivered: submit it again later.
 */
bool gtpv2_submit(struct gtpv2_endpoint *endpoint, const struct gateway_message *message,
                  const struct ip_addr *to, uint64_t now);
void gtpv2_receive(struct gtpv2_endpoint *endpoint, struct span datagram,
                   const struct ip_endpoint *from, uint64_t now);
/* Ends a burst of those two calls, and runs the timers. Returns how much work it did. */
unsigned gtpv2_poll(struct gtpv2_endpoint *endpoint, uint64_t now);
uint64_t gtpv2_deadline(const struct gtpv2_endpoint *endpoint);

/* Any thread may call these. The first two return NULL if there is no such peer. */
const struct gtpv2_path *gtpv2_path_at(const struct gtpv2_endpoint *endpoint, unsigned index);
const struct gtpv2_path *gtpv2_path_to(const struct gtpv2_endpoint *endpoint,
                                       const struct ip_addr *addr);
void gtpv2_visit_counters(const struct gtpv2_endpoint *endpoint, counter_visitor *visit,
                          void *context);
