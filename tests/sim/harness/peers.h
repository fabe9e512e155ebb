/* A scripted HSS and gateways. They answer at once and with success, unless told otherwise. */
#pragma once

#include "lib/security/aka.h"
#include "tests/sim/harness/queue.h"
#include "tests/sim/harness/sim.h"

#define PEER_PROCEDURES 16
#define GATEWAY_MAX_SESSIONS 256
#define SGW_COUNT 2

/* A request takes effect when it is submitted. Only what the peer sends can be held. */
struct peer {
    bool full; /* it takes no message */
    bool hold[PEER_PROCEDURES];
    int result[PEER_PROCEDURES];
    unsigned requests[PEER_PROCEDURES]; /* from the MME */
    unsigned answers[PEER_PROCEDURES];  /* the same */
    struct parcel *held;
    struct parcel *ready[SIM_MAX_WORKERS];
    struct parcel *unanswered; /* its own requests; each starts with its token */
    uint32_t serial;
};

struct scripted_hss {
    struct peer peer;
    struct hss_channel channels[SIM_MAX_WORKERS];
    struct hss_message last[PEER_PROCEDURES]; /* from the MME */
    struct aka_credentials credentials;       /* of every subscriber */
    struct subscription subscription;         /* "internet" for IPv4, and "ims" for IPv4v6 */
    uint64_t sqn;
};

/* One PDN at one S-GW. */
struct session {
    imsi_t imsi; /* 0 in a free slot */
    unsigned sgw;
    uint32_t sgw_teid;
    uint32_t mme_teid;
    uint8_t ebi;
    ebi_set bearers;
    bool forwarding;                  /* the UE has indirect forwarding tunnels here */
    uint32_t enb_teids[EBI_LAST + 1]; /* 0 while there is no tunnel to an eNB */
};

/* An answer, and the parts that it points to. */
struct gateway_reply {
    struct gateway_message message;
    struct gateway_session session;
    struct gateway_bearer bearers[MAX_BEARERS];
};

struct scripted_gateway {
    struct peer peer;
    struct gateway_channel channels[SIM_MAX_WORKERS];
    struct gateway_message last[PEER_PROCEDURES]; /* from the MME */
    struct span pco;                              /* to answer with */
    uint16_t second_sgw_tac; /* S-GW 1 serves this TAC, and S-GW 0 all others */
    uint8_t restart_counters[SGW_COUNT];
    unsigned session_count;
    struct session sessions[GATEWAY_MAX_SESSIONS];
    void (*alter)(struct gateway_reply *reply);
};

extern struct scripted_hss hss;
extern struct scripted_gateway gateway;

/* Delivers a held message; 0 is the oldest. */
void deliver(struct peer *peer, unsigned index);
void peers_reset(void);
/* Ends every fault, and delivers all that is held. */
void peers_recover(void);

/* hss.c */
void hss_asks(struct hss_message request);

/* gateway.c */
/* The session that has this bearer, or NULL. Of two, the one that was made later. */
struct session *find_bearer(imsi_t imsi, unsigned ebi);
/* The subscriber's session with the first EBI, which must exist. */
struct session *session_of(imsi_t imsi);
/* Where the gateway sends the downlink of a bearer that must exist; 0 for nowhere. */
uint32_t downlink_teid(imsi_t imsi, unsigned ebi);
struct fteid sgw_tunnel(const struct session *session, unsigned ebi);
void gateway_forget(struct session *session);
/* The S-GW loses its sessions, and the MME learns its new restart counter. */
void gateway_restarts(unsigned sgw);
/* A dedicated bearer for a voice call, with a guaranteed rate. */
struct gateway_bearer voice_bearer(const struct session *session);
void gateway_asks(const struct session *session, struct gateway_message request);

/* For hss.c and gateway.c. */
struct parcel *peer_queue(struct peer *peer, unsigned worker, unsigned procedure, size_t size);
uint64_t peer_token(struct peer *peer);
void peer_awaits(struct peer *peer, const struct parcel *request);
/* The request that has this token, for the caller to free. Fails the test if none is open. */
struct parcel *peer_answered(struct peer *peer, uint64_t token);
void hss_reset(void);
void gateway_reset(void);
