/* Inside lib/mme: the front's table of eNBs. */
#pragma once

#include "lib/base/log.h"
#include "lib/mme/front.h"
#include "lib/mme/served.h"
#include "lib/s1ap/s1ap.h"

struct enb {
    enb_ref_t ref; /* 0 until S1 Setup has succeeded */
    uint16_t generation;
    uint16_t out_streams;
    struct ip_endpoint peer;
    struct s1ap_global_enb_id id;
    unsigned tai_count;
    struct tai tais[S1AP_MAX_TAS]; /* those that we serve too */
};

struct front {
    struct front_host host;
    struct mme_counters counters;
    uint64_t enb_count;
    unsigned next_shard;
    unsigned enb_end;      /* no association from here up has been used */
    uint64_t *tai_filters; /* by association: a bit for each TAI's hash, for paging to scan */
    unsigned overloaded_workers;
    uint8_t relative_capacity;
    uint64_t stamp; /* of the message in hand */
    struct s1ap_message received;
    struct s1ap_message reply;
    uint8_t encoded[S1AP_MAX_PDU];
    struct s1ap_scratch fragments;
    struct enb enbs[]; /* by association */
};

/* "eNB 999/70-0x19b at 192.0.2.1" */
#define ENB_TEXT_SIZE 96
const char *enb_describe(const struct enb *enb, char text[ENB_TEXT_SIZE]);
/* Sends front->reply on the stream for signalling that concerns no UE. */
void front_reply(struct front *front, uint32_t association);
/* Sends it to every eNB that is set up, and returns how many. */
int front_broadcast(struct front *front);
/* Gives the eNB a new generation, which none of its earlier connections belongs to. */
void front_admit(struct front *front, uint32_t association);
/* Ends the eNB's S1 state: its connections go, and their UEs become idle. */
void front_retire(struct front *front, struct enb *enb);

static inline uint64_t tai_filter_bit(struct tai tai)
{
    return UINT64_C(1) << (tai.tac + tai.plmn.octets[2]) % 64;
}

/* Each handles front->received. */
typedef void front_handler(struct front *front, uint32_t association);

/* s1_setup.c */
front_handler on_s1_setup_request, on_enb_configuration_update;

/* management.c */
front_handler on_reset, on_configuration_transfer;
void init_overload_start(struct s1ap_message *message);
void on_worker_overload(struct front *front, bool started);
