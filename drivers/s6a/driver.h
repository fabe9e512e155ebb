/* What the files of the S6a driver share. All of it is its thread's, unless a comment says not. */
#pragma once

#include <pthread.h>

#include "drivers/s6a/s6a.h"
#include "drivers/s6a/stream.h"
#include "drivers/s6a/transactions.h"
#include "lib/base/doorbell.h"
#include "lib/base/ring.h"
#include "lib/diameter/peer.h"
#include "lib/diameter/s6a_messages.h"

#define MAX_MMES 255 /* that an HSS tells apart */
#define WHY_SIZE 400

#define S6A_COUNTERS(X)                                                                            \
    X(requests_sent)                                                                               \
    X(answers_received)                                                                            \
    X(requests_received)                                                                           \
    X(answers_sent)                                                                                \
    X(retransmissions) /* to another peer, with the T flag */                                      \
    X(timeouts)                                                                                    \
    X(unroutable)        /* no peer was up for it, or none had room */                             \
    X(unmatched_answers) /* late, repeated or never asked for */                                   \
    X(unusable_answers)  /* an error that is no verdict on the subscriber, or data left out */     \
    X(malformed_messages)                                                                          \
    X(refused_requests)                                                                            \
    X(connections_opened)                                                                          \
    X(connections_lost)                                                                            \
    X(connections_refused)                                                                         \
    X(writes)

struct s6a_counters {
#define X(name) uint64_t name;
    S6A_COUNTERS(X)
#undef X
};

#define COUNT(s6a, name) counter_add(&(s6a)->counters.name, 1)

enum socket_phase {
    LISTENING,
    RESOLVING, /* the descriptor is the resolver's */
    DIALLING,
    ESTABLISHED,
    FINISHED, /* closed, and freed when no event can name it any more */
};

struct connection {
    struct diameter_link link;
    struct s6a *s6a;
    TAILQ_ENTRY(connection) entry;
    enum socket_phase phase;
    struct stream stream;
    struct ip_endpoint remote;
    uint32_t awaited;     /* epoll's events */
    const char *fault;    /* found while sending, and acted on later */
    struct peer *peer;    /* NULL for a stranger, who has yet to send a CER */
    uint64_t deadline_ms; /* a stranger's */
};

struct peer {
    struct diameter_peer machine;
    struct s6a *s6a;
    const struct s6a_peer *config;
    unsigned attempts;
    bool is_up;
    bool serves_unrouted;
    char last_complaint[WHY_SIZE]; /* which is logged only once */

    struct transactions outgoing;
    struct transactions incoming;
    struct diameter_link *incoming_link; /* the one that they came on */

    /* Any thread reads these: the status under the driver's lock, the others as counters. */
    struct s6a_peer_status status;
    uint64_t requests;
    uint64_t timeouts;
    uint64_t connections;
};

/* An answer for which its worker's ring had no room. */
struct held_answer {
    STAILQ_ENTRY(held_answer) entry;
    size_t len;
    uint64_t block[];
};

struct channel {
    struct hss_channel interface; /* the worker's */
    struct s6a *s6a;
    struct ring *from_worker;
    struct ring *to_worker;
    STAILQ_HEAD(, held_answer) held;
};

/* Where a request is to go. */
struct destination {
    struct diameter_node node;
    struct peer *via; /* of an MME: the peer that it was last heard through */
};

struct home_route {
    imsi_t prefix; /* MCC and MNC */
    struct destination destination;
};

struct s6a {
    struct doorbell doorbell; /* any thread rings it */
    bool stop_asked;          /* any thread sets it */
    struct channel *channels;
    struct peer_routing routing;
    pthread_t thread;
    pthread_mutex_t status_lock;

    struct s6a_config config;
    struct diameter_node self;
    bool has_sctp;
    bool is_stopping;
    int epoll_fd;
    uint64_t now_ms;
    struct s6a_counters counters;
    TAILQ_HEAD(, connection) connections;

    unsigned peer_count; /* changes under the lock */
    struct peer peers[S6A_MAX_PEERS];
    struct home_route routes[S6A_MAX_ROUTES];
    unsigned mme_count;
    struct destination mmes[MAX_MMES];
    uint64_t *locations; /* of an HSS: a hash table from IMSI to MME */

    uint64_t next_serial;
    uint32_t next_end_to_end[SHARD_COUNT];
    struct s6a_decoded decoded;
    struct diameter_writer writer;
    uint8_t written[DIAMETER_MAX_LEN];
};

static inline struct connection *connection_of(struct diameter_link *link)
{
    return (struct connection *)link;
}

static inline unsigned peer_index(const struct peer *peer)
{
    return (unsigned)(peer - peer->s6a->peers);
}

/* channels.c */
bool channels_open(struct s6a *s6a);
void channels_close(struct s6a *s6a);
/* Hands on a burst of what each worker has submitted. */
void channels_drain(struct s6a *s6a);
bool channels_have_work(struct s6a *s6a);
/* Publishes and wakes. Returns whether answers are still held. */
bool channels_flush(struct s6a *s6a);
void deliver_answer(struct s6a *s6a, const struct hss_message *answer);
/* False if a worker that should get it has no room. */
bool deliver_request(struct s6a *s6a, const struct hss_message *request);

/* connections.c */
bool connections_listen(struct s6a *s6a, struct error *error);
struct diameter_link *connection_dial(struct diameter_peer *machine);
void connection_send(struct diameter_link *link, struct span message);
void connection_close(struct diameter_link *link);
void connection_on_event(struct connection *connection, uint32_t events);
/* Writes what is queued, and frees what has finished. Returns the next deadline. */
uint64_t connections_flush(struct s6a *s6a);
void connections_close(struct s6a *s6a);

/* peers.c */
bool peers_open(struct s6a *s6a);
void peers_close(struct s6a *s6a);
void peers_receive(struct connection *connection, struct span bytes);
void peers_expire(struct s6a *s6a);
uint64_t peers_deadline(const struct s6a *s6a);
void peer_complain(struct peer *peer, const char *why);
/* Answers on the peer's open link with nothing but a result. */
void peer_send_result(struct peer *peer, const struct diameter_message *request,
                      const struct diameter_fault *fault);

/* routes.c */
bool routes_open(struct s6a *s6a);
void routes_peer_up(struct peer *peer);
/* Its slot is about to be another MME's. */
void routes_forget_peer(const struct peer *peer);
/* NULL if the IMSI has no route, and goes to the realm of whichever peer is chosen. */
const struct destination *route_of(const struct s6a *s6a, imsi_t imsi);
/* The best peer that is up, has room and is not among the bits of `tried`; or NULL. */
struct peer *route_choose(struct s6a *s6a, const struct destination *destination, uint32_t tried);
const char *peer_realm(const struct peer *peer);
/* For an HSS: the number of the MME that sent a request, or MAX_MMES. */
unsigned routes_note_mme(struct peer *via, struct span avps);
void routes_note_location(struct s6a *s6a, imsi_t imsi, unsigned mme);

/* outgoing.c: our requests */
void outgoing_submit(struct s6a *s6a, const struct hss_message *request);
void outgoing_on_answer(struct peer *peer, const struct diameter_message *answer, bool is_sound);
void outgoing_fail_over(struct peer *peer);
void outgoing_expire(struct peer *peer);

/* incoming.c: the peers' requests */
void incoming_on_request(struct peer *peer, const struct diameter_message *request);
void incoming_answer(struct s6a *s6a, const struct hss_message *answer);
void incoming_abandon(struct peer *peer);
void incoming_expire(struct peer *peer);
