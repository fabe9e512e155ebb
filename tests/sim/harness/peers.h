/* A scripted HSS and gateway. They answer at once and with success, unless told otherwise. */
#pragma once

#include "lib/security/aka.h"
#include "tests/sim/harness/queue.h"
#include "tests/sim/harness/sim.h"

#define PEER_PROCEDURES 16
#define GATEWAY_MAX_SESSIONS 256

/* A request takes effect when it is submitted. Only its answer can be held. */
struct peer {
    bool full; /* it takes no request */
    bool hold[PEER_PROCEDURES];
    int result[PEER_PROCEDURES];
    unsigned requests[PEER_PROCEDURES];
    struct parcel *held;
    struct parcel *ready[SIM_MAX_WORKERS];
};

struct scripted_hss {
    struct peer peer;
    struct hss_channel channels[SIM_MAX_WORKERS];
    struct hss_request last[PEER_PROCEDURES];
    struct aka_credentials credentials; /* of every subscriber */
    struct subscription subscription;   /* "internet" for IPv4, and "ims" for IPv4v6 */
    uint64_t sqn;
    void (*alter)(struct hss_answer *answer);
};

struct session {
    imsi_t imsi; /* 0 in a free slot */
    uint32_t sgw_teid;
    uint8_t ebi;
    uint32_t enb_teid; /* 0 while there is no tunnel to an eNB */
};

struct scripted_gateway {
    struct peer peer;
    struct gateway_channel channels[SIM_MAX_WORKERS];
    struct gateway_request last[PEER_PROCEDURES];
    uint8_t last_pco[PCO_MAX_LEN];
    struct span pco; /* to answer with */
    unsigned session_count;
    struct session sessions[GATEWAY_MAX_SESSIONS];
    void (*alter)(struct gateway_answer *answer);
};

extern struct scripted_hss hss;
extern struct scripted_gateway gateway;

/* Delivers a held answer; 0 is the oldest. */
void deliver(struct peer *peer, unsigned index);
/* The subscriber's first session, which must exist. */
struct session *session_of(imsi_t imsi);
void gateway_forget(struct session *session);

void peers_reset(void);
/* Ends every fault, and delivers all that is held. */
void peers_recover(void);
