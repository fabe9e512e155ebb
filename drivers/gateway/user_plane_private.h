/* What the two directions of the user plane share. */
#pragma once

#include <pthread.h>

#include "drivers/gateway/gtpu.h"
#include "drivers/gateway/private.h"

/* The packets that wait for a tunnel: in all, for one PDN, and for how long. */
#define MAX_WAITING 4096
#define MAX_WAITING_FOR_PDN 64
#define MAX_WAIT_S 20
/* Of the tables that are indexed by a hash. */
#define BUCKETS 65536

enum plane_counter {
    UPLINK,
    DOWNLINK,
    FORWARDED,
    WAITING,
    WAIT_DROPS,
    WRONG_SOURCE,
    UNKNOWN_TEID,
    UNKNOWN_DESTINATION,
    ERROR_INDICATIONS,
    MALFORMED,
    SEND_ERRORS,
    PLANE_COUNTER_COUNT
};

struct waiting_packet {
    struct waiting_packet *next;
    uint64_t expiry_ns;
    uint32_t teid;
    size_t len;
    uint8_t bytes[];
};

struct user_plane {
    struct embedded_gateway *gateway;
    int socket;
    int tun;
    pthread_t thread;
    bool has_thread;
    _Atomic bool is_stopping;
    uint64_t now_ns;
    unsigned errors_left; /* the Error Indications that it may still send in this tick */

    struct waiting_packet *waiting; /* the oldest first */
    struct waiting_packet **waiting_end;
    uint8_t waiting_counts[BUCKETS]; /* by TEID */
    /* By the eNB's tunnel: the bearer last sent on, which is what an Error Indication is about. */
    uint32_t last_senders[BUCKETS];

    uint64_t counters[PLANE_COUNTER_COUNT];
    uint8_t buffer[UINT16_MAX];
};

static inline void plane_count(struct user_plane *plane, enum plane_counter counter)
{
    counter_add(&plane->counters[counter], 1);
}

/* user_plane.c */
/* A datagram of two parts. */
bool plane_send(struct user_plane *plane, struct ip_endpoint to, struct span head,
                struct span rest);
void plane_notify(struct user_plane *plane, const struct downlink_notice *notice);
/* The slot of an IP packet's source or destination, or NO_SLOT. */
uint32_t plane_slot_of(struct user_plane *plane, struct span packet, bool of_source,
                       enum family *family);

/* uplink.c: what is in `buffer` has come from an eNB. */
void uplink_receive(struct user_plane *plane, size_t len, const struct ip_endpoint *from);

/* downlink.c */
void downlink_receive(struct user_plane *plane, struct span packet);
void downlink_advertise(struct user_plane *plane, uint32_t teid);
void downlink_tunnel_lost(struct user_plane *plane, const struct fteid *enb);
/* Sends the waiting packets that now have a tunnel, and drops those that never will. */
void downlink_retry(struct user_plane *plane);
