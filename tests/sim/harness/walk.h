/* A random walk: phones and eNBs that say anything, and answer late, wrongly or not at all. */
#pragma once

#include "tests/sim/harness/bearer_steps.h"

#define WALK_PHONES 8
#define WALK_ENBS 3

struct walk {
    uint64_t draws;
    unsigned damage_one_in; /* of so many messages, one is damaged */
    struct enb *enbs[WALK_ENBS];
    struct link *links[WALK_PHONES];  /* where each phone now is */
    struct link *arriving[WALK_ENBS]; /* the source that last asked to hand over to each eNB */
};

extern struct walk walk;

unsigned draw(size_t bound);
/* These two may damage the message. */
void send_damaged(struct link *link, const struct s1ap_message *message);
void say(struct link *link, const struct nas_message *message);
/* The phone is now on this link. */
void move_to(struct link *link);
/* Most often all of them. */
ebi_set some_of(ebi_set ebis);
/* Reads one message at the eNB, and reacts. False if there was none. */
bool react(struct enb *at);
