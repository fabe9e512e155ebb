/*
 * S11 (GTPv2-C) as one gateway_channel for each worker. The driver runs on a thread of its own with
 * UDP sockets, or is polled by the owner of a port. It plays the MME, or the gateway.
 */
#pragma once

#include "lib/base/counter.h"
#include "lib/base/error.h"
#include "lib/peer/gateway.h"
#include "lib/peer/routing.h"

#define S11_PORT 2123
#define S11_MAX_GATEWAYS 32 /* configured, of each kind */
#define S11_MAX_PEERS 64    /* configured and learnt */
#define S11_MAX_TACS 256
#define S11_MAX_CELLS 64
#define S11_MAX_APNS 16

/* An S-GW or a P-GW, and what it is preferred for. One with empty lists serves what is left. */
struct s11_gateway {
    struct ip_endpoint endpoint; /* port 0 is S11_PORT */
    unsigned tac_count;
    uint16_t tacs[S11_MAX_TACS];
    unsigned cell_count;
    uint32_t cells[S11_MAX_CELLS]; /* 28-bit cell identities */
    unsigned apn_count;            /* of a P-GW only */
    struct apn apns[S11_MAX_APNS];
};

/* Plain data. A number that is 0 takes the default in brackets. */
struct s11_config {
    /*
     * Serve MMEs instead. Only Create Session then has an IMSI and `mme_teid`: `sgw.teid` names the
     * session, and the gateway puts `mme_teid` in its answers, and `mme` in its requests too.
     */
    bool is_gateway;
    /* At most one of each family; the other is IP_NONE. Port 0 is S11_PORT. */
    struct ip_endpoint local[2];
    uint8_t restart_counter;

    unsigned sgw_count;
    struct s11_gateway sgws[S11_MAX_GATEWAYS];
    unsigned pgw_count; /* with none, the S-GW's own address is named as the P-GW */
    struct s11_gateway pgws[S11_MAX_GATEWAYS];

    unsigned t3_ms;            /* between transmissions of a request [2000] */
    unsigned n3;               /* transmissions of a request in all [3] */
    unsigned echo_ms;          /* between Echo Requests to a peer [60000] */
    unsigned window;           /* requests in flight to one peer [128] */
    unsigned max_transactions; /* requests in flight or queued for one peer [16384] */
    /* Sent as the UE's time zone. */
    int utc_offset_minutes;
    uint8_t daylight_saving_hours;
};

/* How a driver without a thread reaches the network and its poller. */
struct s11_port {
    void *context;
    /* From our endpoint of the same family. A datagram that cannot be sent is dropped. */
    void (*send)(void *context, const struct ip_endpoint *to, struct span datagram);
    /* Called by a worker that has submitted something: s11_poll is due. */
    void (*wake)(void *context);
};

struct s11_peer_status {
    struct ip_endpoint endpoint;
    bool is_configured;
    bool is_up; /* false from a path failure until the peer is heard again */
    bool has_restart_counter;
    uint8_t restart_counter;
    unsigned in_flight;
    unsigned queued;
    uint64_t requests;
    uint64_t retransmissions;
    uint64_t timeouts;
};

struct s11;

/* Copies its arguments. With no `port`, it binds its sockets and starts its thread. */
struct s11 *s11_open(const struct s11_config *config, const struct peer_routing *routing,
                     const struct s11_port *port, struct error *error);
void s11_close(struct s11 *s11);
struct gateway_channel *s11_channel(struct s11 *s11, unsigned index);

/*
 * For the one thread that polls a driver opened with a port. None blocks or allocates. Times are
 * those of clock_ns. What s11_receive takes in reaches the workers at the next s11_poll.
 */
void s11_receive(struct s11 *s11, struct span datagram, const struct ip_endpoint *from,
                 uint64_t now_ns);
/* Returns how much work it did. */
unsigned s11_poll(struct s11 *s11, uint64_t now_ns);
/* When s11_poll is next due: 0 if work is waiting. Ask after arming the doorbell. */
uint64_t s11_deadline(const struct s11 *s11);

/* Any thread may call these. */
void s11_visit_counters(const struct s11 *s11, counter_visitor *visit, void *context);
/* False when `index` is past the last peer. */
bool s11_peer_status(const struct s11 *s11, unsigned index, struct s11_peer_status *status);

/* Adds one to the counter in a small file, durably (TS 23.007 18). A missing file is created. */
bool restart_counter_advance(const char *path, uint8_t *counter, struct error *error);
/* For a start that kept its sessions: the counter as it stands. A missing file is created. */
bool restart_counter_keep(const char *path, uint8_t *counter, struct error *error);
