/* What the files of lib/sctp share. Clause numbers in all of them are those of RFC 9260. */
#pragma once

#include "lib/sctp/cookie.h"
#include "lib/sctp/table.h"
#include "lib/sctp/wire.h"

#define MILLISECOND UINT64_C(1000000)
#define BIT(n) (1U << (n))

#define ENDPOINT_COUNTERS(X)                                                                       \
    X(packets_in)                                                                                  \
    X(packets_out)                                                                                 \
    X(messages_in)                                                                                 \
    X(messages_out)                                                                                \
    X(messages_refused)                                                                            \
    X(sends_refused)                                                                               \
    X(associations_up)                                                                             \
    X(associations_refused)                                                                        \
    X(retransmissions)                                                                             \
    X(fast_retransmissions)                                                                        \
    X(t3_timeouts)                                                                                 \
    X(heartbeats_missed)                                                                           \
    X(paths_confirmed)                                                                             \
    X(path_failures)                                                                               \
    X(path_switches)                                                                               \
    X(addresses_taken)                                                                             \
    X(errors_received)                                                                             \
    X(drop_malformed)                                                                              \
    X(drop_checksum)                                                                               \
    X(drop_bad_tag)                                                                                \
    X(drop_not_unicast)                                                                            \
    X(drop_unlisted_address)                                                                       \
    X(drop_out_of_the_blue)                                                                        \
    X(drop_bad_init)                                                                               \
    X(drop_bad_cookie)                                                                             \
    X(drop_stale_cookie)                                                                           \
    X(drop_unknown_chunk)                                                                          \
    X(drop_unexpected_chunk)                                                                       \
    X(drop_duplicate)                                                                              \
    X(drop_no_window)                                                                              \
    X(drop_invalid_stream)                                                                         \
    X(drop_undelivered)                                                                            \
    X(drop_reply_queue_full)

struct endpoint_counters {
#define X(name) uint64_t name;
    ENDPOINT_COUNTERS(X)
#undef X
    uint64_t ended[END_REASONS];
};

#define COUNT(sctp, name) counter_add(&(sctp)->counters.name, 1)

/*
 * Packets that need no association's memory, kept until the next output. Answers to input may fill
 * REPLY_ALLOWANCE; beyond that there is room for a last word from every association.
 */
#define REPLY_ALLOWANCE ((size_t)256 * 1024)
#define LAST_WORD_SIZE 128

struct reply_queue {
    uint8_t *bytes;
    size_t capacity;
    size_t head;
    size_t tail;
};

/* The last message taken from a store, so that offering it again at each poll costs no copy. */
struct reassembly {
    uint64_t tie_tags; /* which tell its association from every other */
    uint32_t tsn;
    uint32_t len; /* 0 once it is delivered */
    uint8_t bytes[SCTP_MAX_MESSAGE];
};

struct sctp {
    struct sctp_config config; /* with the defaults filled in */
    struct sctp_handlers handlers;
    uint64_t now;
    struct table table;
    struct association *associations;
    uint32_t associations_touched;
    uint32_t port_offset; /* into the free ports; it starts at random */
    uint64_t hash_key;
    /* For each association, the send ring and then the receive store. */
    uint8_t *buffers;
    size_t ring_size;
    size_t buffers_size;
    struct reply_queue replies;
    struct endpoint_counters counters;
    struct secrets secrets;
    uint8_t answer[SCTP_MAX_PACKET];
    struct reassembly reassembly;
};

/* Where a packet comes from or goes to, and the verification tag on it. */
struct envelope {
    struct sctp_route route;
    uint16_t local_port;
    uint16_t peer_port;
    uint32_t tag;
};

/* The packet being read. */
struct inbound {
    struct envelope from;
    struct path *path; /* to its source; NULL if there is none */
    /* Chunks to send straight back: one packet at most, so that input is not amplified. */
    struct writer answer;
    uint32_t answer_tag;
    bool had_data;
    bool had_sack;
    bool had_gap; /* before its DATA was taken */
};

/* Never backwards, though a handler may pass a later time than the burst that it is part of. */
static inline void set_time(struct sctp *sctp, uint64_t now)
{
    sctp->now = max_size(sctp->now, now);
}

static inline uint8_t *buffers_of(const struct sctp *sctp, const struct association *a)
{
    return sctp->buffers + a->number * sctp->buffers_size;
}

static inline struct path *current_path(struct association *a)
{
    return &a->paths[a->current];
}

static inline struct envelope envelope_of(const struct association *a, const struct path *path)
{
    return (struct envelope){path->route, a->local_port, a->peer_port, a->peer_tag};
}

static inline void want_output(struct sctp *sctp, const struct association *a)
{
    table_push(&sctp->table, QUEUE_OUTPUT, a->number);
}

/* Moves to a state that sends a chunk until it is answered, or has that chunk sent again. */
static inline void send_control(struct sctp *sctp, struct association *a, uint8_t state)
{
    a->state = state;
    a->control_due = true;
    want_output(sctp, a);
}

/* The table's deadline only moves earlier here, so restarting a timer is usually one store. */
static inline void start_timer(struct sctp *sctp, struct association *a,
                               enum association_timer timer, uint64_t duration)
{
    a->timers[timer] = sctp->now + duration;
    if (a->timers[timer] < table_deadline_of(&sctp->table, a->number))
        sctp_table_set_deadline(&sctp->table, a->number, a->timers[timer]);
}

static inline bool address_listed(const struct address_list *list, const struct ip_addr *addr)
{
    for (unsigned i = 0; i < list->count; i++) {
        if (ip_equal(&list->addresses[i], addr))
            return true;
    }
    return false;
}

/* association.c: finding, starting and ending associations. */
/* By the peer's primary address. Only that one is known to be no other association's. */
struct association *sctp_assoc_by_address(const struct sctp *sctp, const struct envelope *from);
struct association *sctp_assoc_by_tag(const struct sctp *sctp, const struct envelope *from);
bool sctp_assoc_table_full(const struct sctp *sctp);
/* In COOKIE-WAIT, with `from->tag` as the local tag. NULL when the table is full. */
struct association *sctp_assoc_new(struct sctp *sctp, const struct envelope *from, uint32_t tsn);
/* Sends the ABORT that `reason` calls for. The memory stays valid until sctp_assoc_reap. */
void sctp_assoc_end(struct sctp *sctp, struct association *a, enum end_reason reason,
                    struct span cause_info);
/* Counts a chunk that went unanswered (8.1). False when that was one too many. */
bool sctp_assoc_survives_silence(struct sctp *sctp, struct association *a);
/* Calls `down` for those that have ended and frees them. Returns how many. */
unsigned sctp_assoc_reap(struct sctp *sctp);
void sctp_assoc_count_ends(const struct sctp *sctp, counter_visitor *visit, void *context);
/* Takes a shutdown's next step if nothing is left to send. */
void sctp_assoc_continue_shutdown(struct sctp *sctp, struct association *a);

/* handshake.c */
void sctp_on_init(struct sctp *sctp, struct inbound *in, struct span chunk);
/* Returns the association that the rest of the packet is for, if any. */
struct association *sctp_on_cookie_echo(struct sctp *sctp, struct inbound *in, struct span chunk);
void sctp_on_init_ack(struct sctp *sctp, struct association *a, struct inbound *in,
                      struct span chunk);
void sctp_establish(struct sctp *sctp, struct association *a);
void sctp_write_init(const struct sctp *sctp, const struct association *a, struct writer *out);

/* output.c */
void sctp_queue_reply(struct sctp *sctp, const struct envelope *to, const struct writer *chunks,
                      size_t queue_limit);

/* path.c: round-trip time and congestion control. */
void sctp_path_init(const struct sctp *sctp, struct path *path, const struct sctp_route *route);
void sctp_path_measure(const struct sctp *sctp, struct path *path, uint64_t rtt);
void sctp_path_back_off(const struct sctp *sctp, struct path *path);
void sctp_path_grow(const struct sctp *sctp, struct path *path, uint32_t flight_before,
                    uint32_t acked);
void sctp_path_shrink(const struct sctp *sctp, struct path *path, bool timeout);
void sctp_path_leave_idle(const struct sctp *sctp, struct path *path);

/* multihoming.c */
bool sctp_is_listening(const struct sctp *sctp, const struct envelope *from);
/* The addresses to list to that peer, as bits for config.local; 0 when there is only one. */
uint8_t sctp_local_set(const struct sctp *sctp, const struct envelope *from);
bool sctp_local_set_has(const struct sctp *sctp, uint8_t set, const struct ip_addr *addr);
void sctp_put_local_set(const struct sctp *sctp, uint8_t set, struct writer *out);
/* An unconfirmed path for each usable address that the peer listed. */
void sctp_add_paths(struct sctp *sctp, struct association *a);
struct path *sctp_path_to(struct association *a, const struct ip_addr *peer);
/* After a timeout or an answer. Either may change the current path. */
void sctp_path_failed(struct sctp *sctp, struct association *a, struct path *path);
void sctp_path_answered(struct sctp *sctp, struct association *a, struct path *path);
/* The peer has reached us at `local`, which becomes the path's source if it can. */
void sctp_path_reply_from(const struct sctp *sctp, const struct association *a, struct path *path,
                          const struct ip_addr *local);
/* SACKs go back the way that DATA came, unless that is in doubt. */
void sctp_path_had_data(const struct sctp *sctp, struct association *a, const struct inbound *in);

/* heartbeat.c */
void sctp_heartbeat_start(struct sctp *sctp, struct association *a);
/* Forgets an unanswered heartbeat, and plans the next by the path's new state. */
void sctp_heartbeat_restart(struct sctp *sctp, struct association *a, struct path *path);
void sctp_heartbeat_expired(struct sctp *sctp, struct association *a);
void sctp_heartbeat_write(struct sctp *sctp, struct association *a, struct path *path,
                          struct writer *out);
void sctp_on_heartbeat_ack(struct sctp *sctp, struct association *a, struct inbound *in,
                           struct span chunk);

/* timers.c. Returns how many expired. */
unsigned sctp_run_timers(struct sctp *sctp);

/* sender.c */
size_t sctp_tx_ring_size(const struct sctp_config *config);
bool sctp_tx_ready(const struct sctp *sctp, const struct association *a);
void sctp_tx_write(struct sctp *sctp, struct association *a, struct writer *out);
void sctp_on_sack(struct sctp *sctp, struct association *a, struct inbound *in, struct span chunk);
/* The Cumulative TSN Ack of a SHUTDOWN. */
void sctp_tx_acknowledge(struct sctp *sctp, struct association *a, uint32_t cum_ack);
void sctp_tx_timeout(struct sctp *sctp, struct association *a);

/* receiver.c */
void sctp_rx_start(const struct sctp *sctp, struct association *a, uint32_t first_tsn);
void sctp_on_data(struct sctp *sctp, struct association *a, struct inbound *in, struct span chunk);
void sctp_rx_end_packet(struct sctp *sctp, struct association *a, struct inbound *in);
/* Offers what was refused again. */
void sctp_rx_retry(struct sctp *sctp, struct association *a);
void sctp_rx_write_sack(const struct sctp *sctp, struct association *a, struct writer *out);
