/*
 * The side of the MME that faces the eNBs: the procedures that concern no UE, and the steering of
 * everything else to its shard. It runs where the associations end, and keeps nothing for any UE.
 */
#pragma once

#include "lib/mme/config.h"
#include "lib/mme/counters.h"
#include "lib/mme/messages.h"

/* What one message can make the front post to one worker: a Reset of 256 connections. */
#define FRONT_STEP_MAX_BYTES (12 << 10)

struct front_host {
    const struct mme_config *config;
    unsigned max_enbs;
    void *context;
    /* To the owner of input->shard. False, with nothing done, if it has no room. */
    bool (*post)(void *context, const struct mme_input *input, struct span body);
    /* Whether every worker has FRONT_STEP_MAX_BYTES of room, besides one notice for each eNB. */
    bool (*can_notify)(void *context);
    void (*notify_all)(void *context, const struct mme_input *input, struct span body);
    /* False if the association's send queue is full. */
    bool (*send)(void *context, uint32_t association, uint16_t stream, struct span pdu,
                 uint64_t stamp);
    bool (*congested)(void *context, uint32_t association);
    void (*abort)(void *context, uint32_t association);
};

struct front;

struct front *front_create(const struct front_host *host);
void front_destroy(struct front *front);

void front_up(struct front *front, uint32_t association, const struct ip_endpoint *peer,
              uint16_t out_streams);
void front_down(struct front *front, uint32_t association, const char *reason);
/* False, with nothing done, if the message has to wait for room. */
bool front_receive(struct front *front, uint32_t association, struct span pdu, uint64_t now_ns);
/* Sends what a worker made. */
void front_send(struct front *front, const struct mme_output *output, struct span pdu);

/*
 * The operator's orders. Each returns how many eNBs it told, or -1 if it has to wait for room.
 * A reset (TS 36.413 8.7.1.2.1) is for every eNB that has this eNB ID, in any PLMN.
 */
int front_reset_enb(struct front *front, uint32_t enb_id);
/* 8.7.5. With 0, eNBs send this MME no new UEs while another one of the pool can take them. */
int front_set_capacity(struct front *front, uint8_t relative_capacity);

/* Any thread may call these. */
const struct mme_counters *front_counters(const struct front *front);
uint64_t front_enb_count(const struct front *front);
