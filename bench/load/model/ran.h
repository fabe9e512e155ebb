/* eNBs and the phones in their cells: S1AP in, S1AP and outcomes out (TS 36.413). */
#pragma once

#include "bench/load/model/phone.h"
#include "lib/base/address.h"
#include "lib/base/error.h"
#include "lib/s1ap/s1ap.h"

/* As many as there are eNB UE S1AP IDs. */
#define RAN_MAX_PHONES (S1AP_MAX_ENB_UE_ID + 1)
#define RAN_MAX_RADIO_CAPABILITY 60000
#define RAN_NO_PHONE UINT32_MAX

/* Phone n has the nth IMSI, and camps on eNB n mod `enbs`. */
struct ran_config {
    uint32_t phones;
    uint32_t enbs;
    uint32_t first_enb_id;
    imsi_t first_imsi;
    uint64_t first_sqn;
    uint32_t radio_capability_len;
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
    uint8_t state; /* enum enb_state */
    uint16_t streams;
};

/* A phone's UE-associated logical S1 connection. */
struct ran_connection {
    uint32_t enb_ue_id; /* the phone's number, below a count of its connections */
    uint32_t mme_ue_id;
    uint16_t downlink_stream;
    uint8_t state;   /* enum connection_state */
    uint8_t awaited; /* bits of enum milestone */
    uint8_t answer;  /* the milestone that stops the clock */
    bool has_mme_ue_id;
};

struct ran {
    struct ran_config config;
    struct ran_uplink uplink;
    struct phone_environment environment;
    struct phone *phones;
    struct ran_connection *connections; /* one for each phone */
    struct enb *enbs;
    uint32_t phone_mask; /* of an eNB UE S1AP ID */
    uint32_t serving_enbs;
    struct error refusal; /* why an S1 Setup failed; empty if none has */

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
    bool finished;  /* and its procedure has nothing left to send or to wait for */
    uint8_t cause;  /* the EMM cause that came with the failure, or 0 */
    enum failure failure;
};

/* The engine is borrowed. NULL without memory. */
struct ran *ran_create(const struct ran_config *config, const struct ran_uplink *uplink,
                       struct crypto *crypto);
void ran_destroy(struct ran *ran);

/* The eNB's association is up with so many outgoing streams: sends S1 Setup Request. */
void ran_enb_up(struct ran *ran, uint32_t enb, uint16_t streams);
void ran_enb_down(struct ran *ran, uint32_t enb);

/*
 * False, having sent nothing, for an attach of a registered phone or a release of an idle one. The
 * other procedures need a phone that is registered and idle.
 */
bool ran_start(struct ran *ran, uint32_t phone, enum procedure procedure);
struct ran_event ran_receive(struct ran *ran, uint32_t enb, uint16_t stream, struct span pdu);
/* Gives the phone up for good, and has the MME release its connection. */
void ran_abandon(struct ran *ran, uint32_t phone);
/* Whether the phone's eNB has too much to send to start more. */
bool ran_congested(const struct ran *ran, uint32_t phone);
