/*
 * The side of the MME that faces the eNBs: S1 Setup, and the steering of everything else to its
 * shard. It runs where the associations end, and keeps nothing for any UE.
 */
#pragma once

#include "lib/mme/config.h"
#include "lib/mme/counters.h"
#include "lib/mme/messages.h"

struct front_host {
    const struct mme_config *config;
    unsigned max_enbs;
    void *context;
    /* To the owner of input->shard. False, with nothing done, if it has no room. */
    bool (*post)(void *context, const struct mme_input *input, struct span body);
    /* Whether every worker has room, for this and for one later notice about each eNB. */
    bool (*can_notify)(void *context);
    void (*notify_all)(void *context, const struct mme_input *input);
    /* False if the association's send queue is full. */
    bool (*send)(void *context, uint32_t association, uint16_t stream, struct span pdu,
                 uint64_t stamp);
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

/* Any thread may call these. */
const struct mme_counters *front_counters(const struct front *front);
uint64_t front_enb_count(const struct front *front);
