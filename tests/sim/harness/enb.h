/* Scripted eNBs, and their S1 connections. A template may be altered before it is sent. */
#pragma once

#include "lib/s1ap/s1ap.h"
#include "tests/sim/harness/queue.h"
#include "tests/sim/harness/sim.h"

struct enb {
    uint32_t association;
    struct s1ap_global_enb_id id;
    struct tai tai;
    uint16_t streams;
    bool congested; /* its association takes nothing more */
    bool slow;      /* its send queue is filling up */
    bool aborted;   /* by the MME */
    struct parcel *inbox;
};

/* One S1 connection, as its eNB and its phone see it. */
struct link {
    struct enb *enb;
    struct phone *phone;
    uint32_t enb_ue_id; /* also the TEID of its first tunnel */
    uint32_t mme_ue_id; /* 0 until the MME has answered */
    uint16_t stream;
    ebi_set erabs; /* those that the MME last asked for */
    bool opened;   /* its InitialUEMessage has gone */
    bool secured;  /* the phone now takes only protected messages */
};

/* An association with no S1 Setup yet. */
struct enb *enb_new(uint16_t streams);
struct enb *enb_ready(void);
void enb_set_up(struct enb *enb);
void enb_lose(struct enb *enb);
struct link *link_new(struct phone *phone, struct enb *enb);
/* NULL if no link has that eNB-UE-S1AP-ID. */
struct link *link_by_id(uint32_t enb_ue_id);

/* A template is valid until the next. */
struct s1ap_message *s1_setup_request(const struct enb *enb);
/* The link's ids and location, to which the caller adds. */
struct s1ap_message *ue_message(const struct link *link, enum s1ap_type type);
struct s1ap_message *with_cause(struct s1ap_message *message, enum s1ap_cause cause);
struct fteid enb_tunnel(const struct link *link, unsigned ebi);
/* A message that lists these E-RABs, each with the link's tunnel. */
struct s1ap_message *erab_message(const struct link *link, enum s1ap_type type, ebi_set erabs);
ebi_set listed(const struct s1ap_erabs *erabs);
struct s1ap_message *context_setup_response(const struct link *link);

/* The bytes may be altered, and are valid until the next call. */
uint8_t *encode_s1ap(const struct s1ap_message *message, size_t *len);
void send_bytes(struct enb *enb, struct span pdu);
void send_s1ap(struct enb *enb, const struct s1ap_message *message);

/* What these return is valid until the next message is read. */
const struct s1ap_message *expect_from_mme(struct enb *enb, enum s1ap_type type);
/* The same, of any type; or NULL. */
const struct s1ap_message *next_from_mme(struct enb *enb);
/* The link's next message, whatever waits for other links. */
const struct s1ap_message *expect_s1ap(struct link *link, enum s1ap_type type);
/* The same, of any type; or NULL. */
const struct s1ap_message *next_s1ap(struct link *link);
void expect_error(struct enb *enb, enum s1ap_cause cause);
void expect_silence(void);
void discard_downlink(void);

/* For sim.c. */
void enbs_reset(void);
bool enb_receives(void *context, uint32_t association, uint16_t stream, struct span pdu,
                  uint64_t stamp);
bool enb_is_congested(void *context, uint32_t association);
void enb_is_aborted(void *context, uint32_t association);
