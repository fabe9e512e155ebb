/* What the parts of an endpoint share. */
#pragma once

#include <sys/queue.h>

#include "lib/base/clock.h"
#include "lib/gtpv2/containers.h"
#include "lib/gtpv2/endpoint.h"

#define GTPV2_COUNTERS(X)                                                                          \
    X(datagrams_received)                                                                          \
    X(datagrams_sent)                                                                              \
    X(requests_sent)                                                                               \
    X(requests_received)                                                                           \
    X(retransmissions)                                                                             \
    X(timeouts)                                                                                    \
    X(requests_refused)    /* ours, at a bound or with no peer to go to */                         \
    X(duplicates)          /* retransmissions of the peer's requests */                            \
    X(unmatched_responses) /* late or repeated */                                                  \
    X(unmatched_answers)   /* a worker's, to a request that is no longer held */                   \
    X(unanswered_requests) /* that no worker answered */                                           \
    X(responses_evicted)   /* from the cache, before their time */                                 \
    X(dropped_for_room)    /* a worker's queue was full, or the peer had too many requests */      \
    X(unknown_peers)                                                                               \
    X(malformed)                                                                                   \
    X(unsupported_versions)                                                                        \
    X(unexpected_messages)                                                                         \
    X(piggybacked_received)                                                                        \
    X(piggybacked_sent)                                                                            \
    X(path_failures)                                                                               \
    X(peer_restarts)

#define GTPV2_COUNTER_MEMBER(name) uint64_t name;
#define COUNT(endpoint, name) counter_add(&(endpoint)->counters.name, 1)

/* How soon a message that found a worker's queue full is offered again. */
#define REDELIVERY_NS NS_PER_MS
#define MAX_HELD 64

TAILQ_HEAD(request_list, request);
TAILQ_HEAD(served_list, served);

struct peer {
    struct gtpv2_path path;
    unsigned index;
    struct gtpv2_envelope envelope;

    struct request_list waiting; /* for room in the window */
    unsigned large_requests;
    unsigned being_served;

    uint64_t heard_at;
    uint64_t echo_due;
    uint32_t echo_sequence;
    unsigned echo_transmissions; /* 0 when no echo is outstanding */
    bool restart_untold;
};

/* Our requests. */
struct requester {
    struct item_pool pool;
    struct item_pool large_blocks;
    struct key_table by_sequence;
    struct key_table last_of_imsi;
    struct request_list in_flight; /* by deadline, since T3 is the same for all */
    struct request_list failed;    /* and the asker not yet told */
    uint32_t next_sequence;
};

/* The peers' requests. */
struct server {
    struct item_pool pool;
    struct key_table by_content;
    struct key_table commands; /* that have triggered nothing yet, by TEID */
    struct served_list open;
    struct served_list answered;
    uint32_t generation;

    /* Responses, in a circle in which the newest overwrite the oldest. */
    uint8_t *cache;
    size_t cache_size;
    uint64_t cache_end;

    /* Responses that wait until the burst ends for a request to carry. */
    struct served *held[MAX_HELD];
    unsigned held_count;
};

struct gtpv2_endpoint {
    struct gtpv2_config config;
    struct gtpv2_callbacks callbacks;
    uint64_t now;
    bool poll_is_due;
    struct requester requester;
    struct server server;
    unsigned peer_count;
    struct peer peers[GTPV2_MAX_PEERS];
    struct {
        GTPV2_COUNTERS(GTPV2_COUNTER_MEMBER)
    } counters;
};

/* A message, and where it came from. */
struct arrival {
    struct gtpv2_pdu pdu;
    struct peer *peer;
    const struct ip_endpoint *from;
    bool is_piggybacked;
};

static inline void send_datagram(struct gtpv2_endpoint *endpoint, const struct ip_endpoint *to,
                                 struct span datagram)
{
    COUNT(endpoint, datagrams_sent);
    endpoint->callbacks.send(endpoint->callbacks.context, to, datagram);
}

/* The address of the peer that a message is for or about. */
static inline const struct ip_addr *peer_address(const struct gtpv2_endpoint *endpoint,
                                                 const struct gateway_message *message)
{
    return endpoint->config.is_gateway ? &message->mme : &message->sgw.addr;
}

/* A key for something of 58 bits that is unique only with its peer. */
static inline uint64_t peer_key(const struct peer *peer, uint64_t value)
{
    return value * GTPV2_MAX_PEERS + peer->index;
}

/* How long a request is tried. */
static inline uint64_t patience_ns(const struct gtpv2_endpoint *endpoint)
{
    return endpoint->config.t3_ns * endpoint->config.n3;
}

/* path.c */
struct peer *gtpv2_peer_find(const struct gtpv2_endpoint *endpoint, const struct ip_addr *addr);
/* Finds it, or adds it if it can. `origin` may be NULL. */
struct peer *gtpv2_peer_learn(struct gtpv2_endpoint *endpoint, const struct ip_endpoint *address,
                              const struct peer *origin);
void gtpv2_path_heard(struct gtpv2_endpoint *endpoint, struct peer *peer);
void gtpv2_path_failed(struct gtpv2_endpoint *endpoint, struct peer *peer);
void gtpv2_path_note_recovery(struct gtpv2_endpoint *endpoint, struct peer *peer,
                              const struct gateway_message *message);
void gtpv2_path_receive_echo(struct gtpv2_endpoint *endpoint, const struct arrival *arrival);
unsigned gtpv2_path_poll(struct gtpv2_endpoint *endpoint, struct peer *peer);
/* Hands a message over, with the restart counter of the peer that it names. */
bool gtpv2_deliver(struct gtpv2_endpoint *endpoint, struct gateway_message *message);

/* requester.c */
bool gtpv2_requester_init(struct requester *requester, const struct gtpv2_config *config);
void gtpv2_requester_free(struct requester *requester);
uint32_t gtpv2_next_sequence(struct gtpv2_endpoint *endpoint);
bool gtpv2_request(struct gtpv2_endpoint *endpoint, const struct gateway_message *message,
                   const struct ip_addr *to);
/* False if it had to be dropped, and so must whatever is piggybacked on it. */
bool gtpv2_receive_response(struct gtpv2_endpoint *endpoint, const struct arrival *arrival);
/* Ends the command that triggered this request, if one did. */
void gtpv2_end_command(struct gtpv2_endpoint *endpoint, const struct arrival *arrival);
unsigned gtpv2_requester_poll(struct gtpv2_endpoint *endpoint);
uint64_t gtpv2_requester_deadline(const struct gtpv2_endpoint *endpoint);

/* server.c */
bool gtpv2_server_init(struct server *server, const struct gtpv2_config *config);
void gtpv2_server_free(struct server *server);
void gtpv2_receive_request(struct gtpv2_endpoint *endpoint, const struct arrival *arrival);
void gtpv2_reject(struct gtpv2_endpoint *endpoint, const struct arrival *arrival,
                  struct gtpv2_fault fault, uint32_t mme_teid);
void gtpv2_answer(struct gtpv2_endpoint *endpoint, const struct gateway_message *answer);
/* If a command of the peer's asked for this request, ends it and returns its sequence number. */
uint32_t gtpv2_take_trigger(struct gtpv2_endpoint *endpoint, const struct peer *peer,
                            const struct gateway_message *request);
/* Sends a request for the first time: after a held response for its UE, or piggybacked on it. */
void gtpv2_send_initial(struct gtpv2_endpoint *endpoint, const struct peer *peer,
                        struct span request);
void gtpv2_server_poll(struct gtpv2_endpoint *endpoint);
