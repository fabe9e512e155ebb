/*
 * SCTP associations over any of the three transports, for the MME (which listens) and the load
 * generator (which connects). One thread owns a transport. Only open and close block or allocate.
 */
#pragma once

#include "lib/base/address.h"
#include "lib/base/counter.h"
#include "lib/base/error.h"

#define TRANSPORT_MAX_MESSAGE 65536
#define TRANSPORT_MAX_ADDRESSES 8

/* The reasons for a `down` that every transport words alike. Compare them with strcmp. */
#define TRANSPORT_DOWN_SHUT_DOWN "shut down"
#define TRANSPORT_DOWN_ABORTED_LOCALLY "aborted locally"
#define TRANSPORT_DOWN_RESTARTED "the peer restarted"

enum transport_kind {
    TRANSPORT_KERNEL,
    TRANSPORT_UDP, /* RFC 6951 */
    TRANSPORT_DPDK,
};

/* In milliseconds; 0 takes the transport's default. */
struct transport_timers {
    uint32_t heartbeat;
    uint32_t sack_delay;
    uint32_t rto_initial;
    uint32_t rto_min;
    uint32_t rto_max;
};

struct dpdk_port_config {
    char device[256];       /* PCI address or virtual device with its arguments; empty: port 0 */
    uint8_t prefix_len;     /* of each IPv4 address's subnet */
    struct ip_addr gateway; /* IP_NONE: every IPv4 peer is on the link */
    uint8_t prefix6_len;    /* the same two for IPv6 */
    struct ip_addr gateway6;
    uint16_t vlan; /* 0: untagged */
    /*
     * Where the `datagram` handler receives UDP: at most one of each family, the rest IP_NONE. An
     * address that is not among the transport's own is added to the port.
     */
    struct ip_endpoint datagram_local[2];
};

struct transport_config {
    enum transport_kind kind;
    bool listen;
    /*
     * Local addresses and SCTP ports. Those with the same port make one multihomed endpoint. A
     * client on sockets may give none.
     */
    unsigned local_count;
    struct ip_endpoint local[TRANSPORT_MAX_ADDRESSES];
    uint16_t udp_port; /* the listener's UDP port, on both sides */
    uint16_t mtu;      /* of IP packets; 0: 1,500 */
    uint16_t streams;  /* to offer in each direction */
    uint32_t ppid;     /* put on every message sent */
    uint32_t max_associations;
    struct transport_timers timers;
    struct dpdk_port_config dpdk;
};

struct association_info {
    struct ip_endpoint peer;
    uint16_t out_streams;
};

/*
 * Associations are numbered below max_associations, and a number is reused only after its `down`.
 * A peer's restart is a `down` and then an `up`. Handlers are called from transport_poll alone, and
 * may send, shut down and abort.
 */
struct transport_handlers {
    void *context;
    void (*up)(void *context, uint32_t association, const struct association_info *info);
    /* Also ends a connect that failed. `reason` is a static string. */
    void (*down)(void *context, uint32_t association, const char *reason);
    /*
     * A whole message, valid during the call. Returning false leaves it with the transport, which
     * offers it again at later polls, in order, and closes that peer's window meanwhile.
     */
    bool (*message)(void *context, uint32_t association, uint16_t stream, struct span message);
    /* UDP to dpdk.datagram_local, valid during the call. Needed only if that is set. */
    void (*datagram)(void *context, struct span datagram, const struct ip_endpoint *from);
};

struct transport;

/* TRANSPORT_DPDK needs the EAL to be running. NULL on failure. */
struct transport *transport_open(const struct transport_config *config,
                                 const struct transport_handlers *handlers, struct error *error);
/* Aborts the associations that are left, without calling handlers. */
void transport_close(struct transport *transport);

/* Starts a handshake, and returns the association's number, or -1 when none can be started. */
int32_t transport_connect(struct transport *transport, const struct ip_endpoint *peer);
/* Both end in a `down`. A shutdown first delivers what was queued. */
void transport_shutdown(struct transport *transport, uint32_t association);
void transport_abort(struct transport *transport, uint32_t association);

/* Receives one bounded burst and runs the timers. Returns 0 when there was nothing to do. */
unsigned transport_poll(struct transport *transport, uint64_t now_ns);
/* Queues a copy. False when the association's send queue is full or it is not established. */
bool transport_send(struct transport *transport, uint32_t association, uint16_t stream,
                    struct span message);
/*
 * Queues a copy, as UDP from dpdk.datagram_local of the same family, for the next flush. False, and
 * counted, when there is no such endpoint, no buffer, or the datagram is too large to send.
 */
bool transport_send_datagram(struct transport *transport, const struct ip_endpoint *to,
                             struct span datagram);
/* Bundles and transmits what is queued, acknowledgements included. */
void transport_flush(struct transport *transport, uint64_t now_ns);
/* True while the send queue is over half full: stop taking work that would add to it. */
bool transport_congested(const struct transport *transport, uint32_t association);

/* A descriptor that is readable when a poll has input, or -1 (a DPDK port has none). */
int transport_fd(const struct transport *transport);
/* When a poll is next needed even without input; UINT64_MAX for never. */
uint64_t transport_deadline(const struct transport *transport);

/* Any thread may call this. */
void transport_counters(const struct transport *transport, counter_visitor *visit, void *context);
