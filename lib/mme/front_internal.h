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
};

struct front {
    struct front_host host;
    struct mme_counters counters;
    uint64_t enb_count;
    unsigned next_shard;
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
/* Ends the eNB's S1 state: its connections go, and their UEs become idle. */
void front_retire(struct front *front, struct enb *enb);

/* s1_setup.c */
void on_s1_setup_request(struct front *front, uint32_t association);
