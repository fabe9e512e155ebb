/*
 * S6a (Diameter over TCP or kernel SCTP) as one hss_channel for each worker, on a thread of its
 * own. It plays the MME, or the HSS.
 */
#pragma once

#include "lib/base/counter.h"
#include "lib/base/error.h"
#include "lib/peer/hss.h"
#include "lib/peer/routing.h"

#define S6A_PORT 3868
#define S6A_NAME_SIZE 256 /* a host name or a realm, with its terminator */
#define S6A_MAX_PEERS 16
#define S6A_MAX_ADDRESSES 4
#define S6A_MAX_ROUTES 64

enum s6a_transport {
    S6A_TCP,
    S6A_SCTP,
    /* Both: attempts take turns, starting with the one named. TCP alone if the kernel lacks SCTP.
     */
    S6A_PREFER_SCTP,
    S6A_PREFER_TCP,
};

/* An HSS or an agent. Of those that can serve a request, the first that is up gets it. */
struct s6a_peer {
    char identity[S6A_NAME_SIZE]; /* empty takes whatever the peer calls itself */
    char realm[S6A_NAME_SIZE];    /* empty takes the realm that the peer states */
    /* Addresses or names, tried in turn. With none, `identity` is looked up. */
    unsigned address_count;
    char addresses[S6A_MAX_ADDRESSES][S6A_NAME_SIZE];
    uint16_t port; /* [S6A_PORT] */
    enum s6a_transport transport;
    unsigned reconnect_ms; /* [the driver's] */
    unsigned watchdog_ms;  /* [the driver's] */
};

/* Where the subscribers of a home PLMN are served. */
struct s6a_route {
    struct plmn plmn;
    char realm[S6A_NAME_SIZE]; /* empty is epc.mnc<MNC>.mcc<MCC>.3gppnetwork.org (TS 23.003 19.2) */
    char host[S6A_NAME_SIZE];  /* empty sends no Destination-Host */
};

/* Plain data. A number that is 0 takes the default in brackets. */
struct s6a_config {
    /*
     * Serve MMEs instead, whatever their names. A request goes to the channel of its IMSI's shard.
     * Each gets one answer, which repeats its token. A request that is submitted goes to the MME
     * that last updated the IMSI's location, or else to the first that is up; a Reset goes to all.
     */
    bool is_hss;
    char identity[S6A_NAME_SIZE];
    char realm[S6A_NAME_SIZE]; /* empty is what follows the first dot of `identity` */

    /* With no address it does not listen. Connections also start from the first of their family. */
    unsigned listen_count;
    struct ip_addr listen[S6A_MAX_ADDRESSES];
    uint16_t port;                /* [S6A_PORT] */
    enum s6a_transport transport; /* to listen on */

    unsigned peer_count;
    struct s6a_peer peers[S6A_MAX_PEERS];
    /* An IMSI that matches none goes to the realm of the peer that is chosen. */
    unsigned route_count;
    struct s6a_route routes[S6A_MAX_ROUTES];

    unsigned reconnect_ms; /* Tc: the pause between attempts doubles up to this [5000] */
    unsigned watchdog_ms;  /* Tw: the silence before a watchdog request [6000] */
    unsigned timeout_ms;   /* after which a request is answered HSS_UNAVAILABLE [5000] */
    unsigned max_pending;  /* requests that await one peer's answer; at most 262144 [16384] */
};

struct s6a_peer_status {
    char identity[S6A_NAME_SIZE];
    char realm[S6A_NAME_SIZE];
    const char *state;     /* "closed", "connecting", "open", "suspect", ... */
    const char *transport; /* "tcp" or "sctp" */
    struct ip_endpoint endpoint;
    bool is_up; /* it is given requests */
    unsigned pending;
    uint64_t requests;
    uint64_t timeouts;
    uint64_t connections;
};

struct s6a;

/* Copies its arguments, listens, and starts its thread. It does not wait for any peer. */
struct s6a *s6a_open(const struct s6a_config *config, const struct peer_routing *routing,
                     struct error *error);
/* Says goodbye to the peers, for at most a second. Takes NULL. `wake` is called until it returns.
 */
void s6a_close(struct s6a *s6a);
struct hss_channel *s6a_channel(struct s6a *s6a, unsigned index);

/* Any thread may call these. */
void s6a_visit_counters(const struct s6a *s6a, counter_visitor *visit, void *context);
/* False when `index` is past the last peer. */
bool s6a_peer_status(struct s6a *s6a, unsigned index, struct s6a_peer_status *status);
