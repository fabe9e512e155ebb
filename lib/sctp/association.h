/*
 * The state of one association. It is plain data: with its buffers, which are addressed by offset
 * and index, it means the same at any address and in any process. Times are in nanoseconds.
 */
#pragma once

#include "lib/sctp/sctp.h"

#define MAX_PEER_ADDRESSES 16
#define MAX_PATHS 8
#define PRIMARY 0 /* the path that set the association up */
#define MAX_DUPLICATES 8

/* RFC 9260 section 4. The order matters: states are compared. */
enum association_state {
    STATE_FREE,
    STATE_CLOSED, /* over on the wire, but the user has not had its `down` */
    STATE_COOKIE_WAIT,
    STATE_COOKIE_ECHOED,
    STATE_ESTABLISHED,
    STATE_SHUTDOWN_PENDING,
    STATE_SHUTDOWN_RECEIVED,
    STATE_SHUTDOWN_SENT,
    STATE_SHUTDOWN_ACK_SENT,
};

enum end_reason {
    END_SHUTDOWN,
    END_USER_ABORT,
    END_PEER_ABORT,
    END_RESTART,
    END_NO_HANDSHAKE,
    END_BAD_HANDSHAKE,
    END_UNREACHABLE,
    END_UNACKNOWLEDGED,
    END_SHUTDOWN_TIMEOUT,
    END_TOO_LARGE,
    END_NO_USER_DATA,
    END_VIOLATION,
    END_REASONS,
};

enum association_timer {
    TIMER_CONTROL, /* T1-init, T1-cookie or T2-shutdown, by state */
    TIMER_T3,      /* for the oldest chunk in flight, on whichever path */
    TIMER_SACK,
    TIMER_HEARTBEAT,
    TIMER_SHUTDOWN_GUARD, /* T5 */
    TIMERS,
};

/* What is kept for each destination address (14.3). Sizes count whole DATA chunks. */
struct path {
    struct sctp_route route;
    struct ip_addr home; /* the source that it started with */
    bool confirmed;      /* 5.4 */
    uint8_t errors;      /* 8.2; counted only when multihomed */
    uint32_t cwnd;
    uint32_t ssthresh;
    uint32_t partial_bytes_acked;
    uint32_t flight;
    uint64_t srtt; /* 0 before the first measurement */
    uint64_t rttvar;
    uint64_t rto;
    uint64_t source_changed_at;
    uint64_t last_data_at;
    uint64_t heartbeat_nonce; /* 0 unless a heartbeat is unanswered */
    uint64_t heartbeat_at;
    uint64_t check_at; /* when a heartbeat is next missed or sent */
};

/* Positions in the send ring only grow: head <= unsent <= tail, modulo 2^32. */
struct sender {
    uint32_t head;
    uint32_t unsent;
    uint32_t tail;
    uint32_t lost_from; /* no lost chunk lies before this position */
    uint32_t cum_ack;
    uint32_t unsent_tsn;
    uint32_t tail_tsn;
    uint32_t peer_window; /* the last a_rwnd */
    uint32_t flight;      /* on all paths */
    uint32_t lost;        /* chunks that wait for retransmission */
    uint32_t gap_acked;   /* chunks */
    uint32_t recovery_tsn;
    uint32_t timed_tsn;
    uint64_t timed_at;
    uint16_t timeouts; /* of T3, since cum_ack last moved */
    uint16_t streams;
    bool timing;
    bool fast_recovery;
    bool fast_retransmit_due;
    bool window_closed;
};

struct receiver {
    uint32_t cum_tsn;
    uint32_t highest_tsn;
    uint32_t first_held; /* the oldest TSN not delivered; cum_tsn + 1 when there is none */
    uint32_t advertised;
    /* The message that starts at first_held, as far as it has been checked. */
    uint32_t fragments;
    uint32_t message_len;
    bool message_complete;
    bool refused;
    bool sack_due;
    uint8_t unacked_packets;
    uint16_t streams;
    /* Cells are numbered from 1. */
    uint16_t cells_used;
    uint16_t cells_touched;
    uint16_t free_cell;
    uint8_t duplicate_count;
    uint32_t duplicates[MAX_DUPLICATES];
};

/* The source of the peer's INIT or INIT ACK, and the addresses listed in it. */
struct address_list {
    uint8_t count;
    struct ip_addr addresses[MAX_PEER_ADDRESSES];
};

struct association {
    uint32_t number;
    uint8_t state;
    uint8_t end_reason;
    bool control_due; /* the chunk that TIMER_CONTROL guards has to be sent */
    uint16_t errors;  /* 8.1 */
    uint16_t local_port;
    uint16_t peer_port;
    uint32_t local_tag;
    uint32_t peer_tag;
    uint32_t echo_len;       /* of the COOKIE ECHO, which waits in the still empty send ring */
    uint64_t tie_tags;       /* 5.2.2; never 0 */
    uint64_t timers[TIMERS]; /* 0: stopped */
    bool multihomed;         /* at either end */
    uint8_t local_set;       /* a bit for each of config.local that we listed */
    uint8_t path_count;
    uint8_t current;        /* the path for DATA */
    uint8_t reply_path;     /* the path for SACKs */
    uint8_t heartbeats_due; /* a bit for each path */
    struct sender tx;
    struct receiver rx;
    struct path paths[MAX_PATHS];
    uint16_t tx_ssn[SCTP_MAX_STREAMS];
    uint16_t rx_ssn[SCTP_MAX_STREAMS];
    struct address_list peer_addresses;
};
