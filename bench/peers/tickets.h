/* A ticket stands for a request to the MME, so that a client can ask what became of it. */
#pragma once

#include "bench/peers/faults.h"

/* A ticket lapses once this many more have been issued. */
#define MAX_TICKETS 256

struct ticket {
    uint64_t number;
    bool is_awaited; /* the request has been made, with these three */
    enum side side;
    int procedure;
    uint64_t token;
    json_t *outcome; /* NULL until the answer */
};

/* Start with zeros. */
struct tickets {
    uint64_t issued;
    unsigned awaited;
    struct ticket each[MAX_TICKETS];
};

uint64_t tickets_issue(struct tickets *tickets);
/* NULL for one that has lapsed or was never issued. */
struct ticket *tickets_find(struct tickets *tickets, uint64_t number);
void tickets_await(struct tickets *tickets, uint64_t number, enum side side, int procedure,
                   uint64_t token);
/* The number of the oldest ticket that awaits this answer, or 0. */
uint64_t tickets_match(struct tickets *tickets, enum side side, int procedure, uint64_t token);
/* Takes over `outcome`. */
void tickets_settle(struct tickets *tickets, uint64_t number, json_t *outcome);
/* Settles all that await one side's answers with an error. */
void tickets_abandon(struct tickets *tickets, enum side side);
void tickets_free(struct tickets *tickets);
