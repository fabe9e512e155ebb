/*
 * An SCTP endpoint (RFC 9260) with no I/O: packets and time go in, packets and a deadline come out.
 * One thread owns it, and nothing here allocates or blocks. A driver's loop is:
 *
 *     sctp_ep_poll(sctp, now);
 *     for each packet received:  sctp_ep_input(sctp, now, &route, packet, false);
 *     for each message to send:  sctp_ep_send(sctp, association, stream, message);
 *     while ((len = sctp_ep_output(sctp, now, buffer, &route)) > 0)  transmit it;
 *
 * A packet is an SCTP common header and its chunks, without IP or UDP headers.
 * The prefix sctp_ep_ keeps clear of libsctp and usrsctp, which export sctp_send and the like.
 */
#pragma once

#include "lib/base/address.h"
#include "lib/base/counter.h"

#define SCTP_MAX_MESSAGE 65536
#define SCTP_MAX_STREAMS 256
#define SCTP_MAX_LOCAL 8
#define SCTP_MIN_PACKET 512
#define SCTP_MAX_PACKET 9216
#define SCTP_SEED_SIZE 32

/* In milliseconds. */
struct sctp_timers {
    uint32_t heartbeat;   /* 30,000 */
    uint32_t sack_delay;  /* 200 */
    uint32_t rto_initial; /* 1,000 */
    uint32_t rto_min;     /* 1,000 */
    uint32_t rto_max;     /* 60,000 */
    uint32_t cookie_life; /* 60,000 */
};

/* A number left at 0 takes the default beside it. One out of range takes the nearest bound. */
struct sctp_config {
    uint8_t seed[SCTP_SEED_SIZE]; /* secret and random: tags and the cookie key come from it */
    bool listen;
    /* Those with the same port are one multihomed endpoint. A wildcard is never advertised. */
    unsigned local_count;
    struct ip_endpoint local[SCTP_MAX_LOCAL];
    uint32_t max_associations;    /* 2,000 */
    uint16_t max_packet;          /* 1,480: the MTU less the IP header, and any UDP header */
    uint16_t streams;             /* 16, offered in each direction */
    uint32_t ppid;                /* put on every message sent */
    uint32_t send_queue;          /* 1 MiB; rounded up to a power of two, at least 256 KiB */
    uint32_t receive_window;      /* 256 KiB; from 128 to 512 KiB */
    uint32_t initial_tsn;         /* random; fixed only to exercise the wrap */
    uint8_t max_retransmits;      /* 10: Association.Max.Retrans */
    uint8_t max_init_retransmits; /* 8 */
    bool checksum_offload;        /* leave the checksum of output zero, for the NIC to fill */
    struct sctp_timers timers;
};

/* What lies below SCTP in a packet, named from our side whichever way it travels. */
struct sctp_route {
    struct ip_addr local; /* IP_NONE when the driver does not know or care */
    struct ip_addr peer;
    uint16_t udp_port; /* the peer's (RFC 6951); 0 on bare IP */
};

/*
 * Associations are numbered below max_associations, and a number is reused only after its `down`.
 * A peer's restart is a `down` and then an `up`. Handlers are called from sctp_ep_input and
 * sctp_ep_poll alone. They may call any function below but those two.
 */
struct sctp_handlers {
    void *context;
    /* `peer` holds the SCTP port. */
    void (*up)(void *context, uint32_t association, const struct ip_endpoint *peer,
               uint16_t out_streams);
    /* Also ends a connect that failed. `reason` is a static string. */
    void (*down)(void *context, uint32_t association, const char *reason);
    /*
     * A whole message, valid during the call. After false it is kept and offered again at each
     * sctp_ep_poll, in order, while the peer's window shrinks. Only an abort or a restart discards
     * it.
     */
    bool (*message)(void *context, uint32_t association, uint16_t stream, struct span message);
};

struct sctp;

/*
 * The size is that of the worst case, about 1.7 MiB for each association, but pages are touched
 * only as traffic needs them: map it anonymously, with MAP_NORESERVE and without huge pages.
 */
size_t sctp_ep_memory_size(const struct sctp_config *config);
/* `memory` is zeroed and aligned as malloc's is. Releasing it is all that closing takes. */
struct sctp *sctp_ep_init(void *memory, const struct sctp_config *config,
                          const struct sctp_handlers *handlers);

/*
 * Starts a handshake, and returns the association's number, or -1 when the table is full or that
 * association exists. A `local_port` of 0 takes a free one.
 */
int32_t sctp_ep_connect(struct sctp *sctp, const struct sctp_route *route, uint16_t local_port,
                        uint16_t peer_port);
/* Both end in a `down`, at a later poll or input. A shutdown first delivers what was queued. */
void sctp_ep_shutdown(struct sctp *sctp, uint32_t association);
void sctp_ep_abort(struct sctp *sctp, uint32_t association);
/* Before closing: call this, then sctp_ep_output until it gives 0. No handler is called. */
void sctp_ep_abort_all(struct sctp *sctp);

/* `checksum_verified` says that the NIC has checked the CRC32c. */
void sctp_ep_input(struct sctp *sctp, uint64_t now_ns, const struct sctp_route *route,
                   struct span packet, bool checksum_verified);
/*
 * Runs the timers that are due, offers refused messages again and reports associations that ended.
 * Returns how many things it did; a message refused again is not one.
 */
unsigned sctp_ep_poll(struct sctp *sctp, uint64_t now_ns);
/*
 * Queues a copy of 1 to SCTP_MAX_MESSAGE bytes. False when the queue is full, the stream does not
 * exist or the association is not established.
 */
bool sctp_ep_send(struct sctp *sctp, uint32_t association, uint16_t stream, struct span message);
/* True while the send queue is over half full. */
bool sctp_ep_congested(const struct sctp *sctp, uint32_t association);

/* False when sctp_ep_output would surely give 0, which saves fetching a buffer. */
bool sctp_ep_has_output(const struct sctp *sctp);
/*
 * Writes the next packet into `buffer`, which holds max_packet bytes, and returns its length, or 0
 * when there is none. Associations take turns. It is fine to stop early and go on later.
 */
size_t sctp_ep_output(struct sctp *sctp, uint64_t now_ns, uint8_t *buffer,
                      struct sctp_route *route);
/*
 * When sctp_ep_poll and sctp_ep_output are next needed without input: 0 for at once, UINT64_MAX for
 * never. While a refused message waits, it is at most a millisecond away.
 */
uint64_t sctp_ep_deadline(const struct sctp *sctp);

/* Any thread may call this. */
void sctp_ep_counters(const struct sctp *sctp, counter_visitor *visit, void *context);
