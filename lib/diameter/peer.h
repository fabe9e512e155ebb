/*
 * One Diameter peer: the state machine of RFC 6733 5.6 with the watchdog of RFC 3539 3.4. It
 * answers the base protocol itself. Its host owns the connections, and tells it the time.
 */
#pragma once

#include "lib/diameter/base.h"
#include "lib/fsm/fsm.h"

#define DIAMETER_NEVER UINT64_MAX
#define DIAMETER_FIRST_PAUSE_MS 100 /* between attempts; it doubles up to Tc */
#define DIAMETER_HANDSHAKE_MS 10000 /* to connect, and again to exchange capabilities */
#define DIAMETER_GOODBYE_MS 500

/* Starts the host's record of a connection. */
struct diameter_link {
    struct ip_addr local;
};

struct diameter_peer;

/* None of these may call back into the peer. */
struct diameter_host {
    /* Starts an attempt, which diameter_peer_connected or _lost ends. NULL if it failed at once. */
    struct diameter_link *(*connect)(struct diameter_peer *peer);
    void (*send)(struct diameter_link *link, struct span message);
    /* After what was sent. The peer does not use the link again. */
    void (*close)(struct diameter_link *link);
    /* The state is another. `why` is set when a connection or an attempt has ended. */
    void (*changed)(struct diameter_peer *peer, const char *why);
};

struct diameter_peer {
    /* The host sets these, and zeroes the rest. */
    const struct diameter_host *host;
    const struct diameter_node *self;
    const char *identity;  /* that the peer must state; empty for any */
    bool is_passive;       /* it is never connected to */
    unsigned reconnect_ms; /* Tc */
    unsigned watchdog_ms;  /* Tw */
    uint32_t next_id;      /* of our next request; also seeds the watchdog's jitter */

    /* The host reads these. */
    struct diameter_capabilities stated; /* when it last opened */
    struct diameter_link *link;          /* ours, until one is open */
    uint64_t deadline_ms;                /* for diameter_peer_expire */

    struct fsm_instance fsm;
    struct diameter_link *rival;      /* the peer's own connection, during an election */
    struct diameter_header rival_cer; /* which is yet to be answered */
    unsigned pause_ms;
    unsigned proofs; /* watchdog answers that it owes before it is used again */
    bool is_stopping;
};

void diameter_peer_start(struct diameter_peer *peer, uint64_t now_ms);
/* Says goodbye if it is open. It has finished when `link` is NULL. */
void diameter_peer_stop(struct diameter_peer *peer, uint64_t now_ms);
void diameter_peer_expire(struct diameter_peer *peer, uint64_t now_ms);
void diameter_peer_connected(struct diameter_peer *peer, uint64_t now_ms);
void diameter_peer_lost(struct diameter_peer *peer, struct diameter_link *link, const char *why,
                        uint64_t now_ms);
/* Takes over a connection that the peer made, and whose CER diameter_read_capabilities passed. */
void diameter_peer_accept(struct diameter_peer *peer, struct diameter_link *link,
                          const struct diameter_message *cer, uint64_t now_ms);
/*
 * Takes what diameter_decode made of a message. True if the message is the application's: an S6a
 * request with no fault, or any S6a answer.
 */
bool diameter_peer_receive(struct diameter_peer *peer, struct diameter_link *link,
                           const struct diameter_message *message,
                           const struct diameter_fault *fault, uint64_t now_ms);

/* Whether it may be given requests. */
bool diameter_peer_is_up(const struct diameter_peer *peer);
const char *diameter_peer_state(const struct diameter_peer *peer);

/* Answers a request with nothing but a result; a CER also with our capabilities. */
void diameter_send_result(const struct diameter_host *host, const struct diameter_node *self,
                          struct diameter_link *link, const struct diameter_message *request,
                          const struct diameter_fault *fault);
