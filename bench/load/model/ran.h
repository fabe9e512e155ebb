/* eNBs and the phones in their cells: S1AP in, S1AP and outcomes out (TS 36.413). */
#pragma once

#include "bench/load/model/phone.h"
#include "lib/base/address.h"
#include "lib/base/error.h"
#include "lib/s1ap/s1ap.h"

/* As many as there are eNB UE S1AP IDs. */
#define RAN_MAX_PHONES (S1AP_MAX_ENB_UE_ID + 1)
#define RAN_MAX_RADIO_CAPABILITY 60000
#define RAN_MAX_TACS 256
#define RAN_NO_PHONE UINT32_MAX

/* Phone n has the nth IMSI, and starts at eNB n mod `enbs`. eNBs take the TACs in turn. */
struct ran_config {
    uint32_t phones;
    uint32_t enbs;
    uint32_t first_enb_id;
    imsi_t first_imsi;
    uint64_t first_sqn;
    uint32_t radio_capability_len;
    uint32_t tac_count;
    uint16_t tacs[RAN_MAX_TACS];
    bool ignore_overload;
    struct phone_profile phone;
};

/* The way to the MME. It takes every message, however congested it is. */
struct ran_uplink {
    void *context;
    void (*send)(void *context, uint32_t enb, uint16_t stream, struct span message);
    bool (*congested)(void *context, uint32_t enb);
};

enum enb_state {
    ENB_DOWN,
    ENB_SETTING_UP,
    ENB_SERVING,
};

struct enb {
    uint8_t state;         /* enum enb_state */
    uint8_t barred_causes; /* by Overload Start: bit n is enum s1ap_rrc_cause n */
    uint8_t barred_percent;
    uint16_t streams;
};

/* A UE-associated logical S1 connection. */
struct ran_connection {
    uint32_t enb_ue_id; /* the phone's number, below a count of its connections */
    uint32_t mme_ue_id;
    uint16_t enb;
    uint16_t downlink_stream;
    uint8_t state; /* enum connection_state */
    bool has_mme_ue_id;
};

/* A digest of each E-RAB's uplink tunnel, from EBI_FIRST on; 0 if it is not known. */
struct ran_tunnels {
    uint16_t digests[MAX_BEARERS];
};

/* What the eNBs know of a phone. */
struct ran_ue {
    struct ran_connection serving; /* its `enb` holds even while the phone is idle */
    struct ran_connection other;   /* a handover's target, or the one that it has left */
    uint32_t last_enb_ue_id;
    uint8_t procedure; /* enum procedure */
    uint8_t awaited;   /* bits of enum milestone */
    uint8_t answer;    /* the milestone that stops the clock */
    uint8_t paged;     /* enum paged, while it has yet to answer */
    uint8_t s1_handovers;
    bool cut_short;   /* a Reset has ended its procedure */
    bool unconfirmed; /* its last message got no answer, and may still be on its way */
    struct ran_tunnels tunnels;
    struct ran_tunnels target_tunnels;
};

struct ran {
    struct ran_config config;
    struct ran_uplink uplink;
    struct phone_environment environment;
    struct phone *phones;
    struct ran_ue *ues; /* one for each phone */
    struct enb *enbs;
    uint32_t phone_mask; /* of an eNB UE S1AP ID */
    uint32_t serving_enbs;
    uint64_t access_attempts; /* at overloaded eNBs, which bar a share of them */
    struct error refusal;     /* why an S1 Setup failed; empty if none has */

    struct s1ap_message received;
    struct s1ap_message sending;
    struct s1ap_scratch scratch;
    uint8_t encoded[S1AP_MAX_PDU];
    uint8_t radio_capability[RAN_MAX_RADIO_CAPABILITY];
};

/* What one downlink message led to. */
struct ran_event {
    uint32_t phone; /* or RAN_NO_PHONE */
    bool answered;  /* the phone's request has its answer */
    bool lingers;   /* it only waits for the MME to release the source of a handover */
    bool finished;  /* and its procedure has nothing left to send or to wait for */
    uint8_t cause;  /* the EMM or ESM cause that came with the failure, or 0 */
    enum failure failure;
    bool may_retry;      /* the network wants the phone to try again */
    uint32_t back_off_s; /* after so long */
    bool paged;          /* an idle phone was paged unasked; PROCEDURE_PAGING would answer */
};

/* The engine is borrowed. NULL without memory. */
struct ran *ran_create(const struct ran_config *config, const struct ran_uplink *uplink,
                       struct crypto *crypto);
void ran_destroy(struct ran *ran);

/* The eNB's association is up with so many outgoing streams: sends S1 Setup Request. */
void ran_enb_up(struct ran *ran, uint32_t enb, uint16_t streams);
void ran_enb_down(struct ran *ran, uint32_t enb);

/* Puts an idle phone in the eNB's cell. */
void ran_place(struct ran *ran, uint32_t phone, uint32_t enb);
bool ran_connected(const struct ran *ran, uint32_t phone);

/* False if the phone has the procedure's result already, as an idle one has that of a release. */
bool ran_has_use_for(const struct ran *ran, uint32_t phone, enum procedure procedure);
/* `wanted` if the phone is in the state for it, or else a procedure that brings it nearer. */
enum procedure ran_next_towards(const struct ran *ran, uint32_t phone, enum procedure wanted);
/* Whether an overloaded eNB turns away this attempt at the procedure. */
bool ran_bars(struct ran *ran, uint32_t phone, enum procedure procedure);
/* The phone must be in the state for it. */
void ran_start(struct ran *ran, uint32_t phone, enum procedure procedure);
struct ran_event ran_receive(struct ran *ran, uint32_t enb, uint16_t stream, struct span pdu);
/* Gives up the phone's procedure, and has the MME release its connection. */
void ran_abandon(struct ran *ran, uint32_t phone);
/* Whether the phone's eNB has too much to send to start more. */
bool ran_congested(const struct ran *ran, uint32_t phone);
