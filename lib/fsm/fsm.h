/*
 * State machines as tables of states, events and timers. An instance is two bytes of plain data,
 * so that it can be checkpointed, moved to another lcore, and outlive the code that runs it.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define FSM_MAX_EVENTS 64

/* An action's result is the next state, or one of these. */
enum {
    FSM_STAY = -1,    /* the timer runs on */
    FSM_RESTART = -2, /* the timer starts afresh, with no retransmission counted */
    FSM_END = -3,     /* the instance is over */
};

struct fsm_instance {
    uint8_t state;
    uint8_t retransmissions;
};

/* `step` is the caller's description of the instance and of what has just happened to it. */
typedef int fsm_action(void *step);

struct fsm_state {
    const char *name;
    /* Sends what this state awaits an answer to. If it returns another state, that is entered. */
    fsm_action *enter;
    unsigned timer;           /* 0 for none */
    unsigned retransmissions; /* so many expiries run `retransmit`; the next runs `give_up` */
    fsm_action *retransmit;
    fsm_action *give_up;
    fsm_action *on[FSM_MAX_EVENTS];
};

struct fsm {
    const struct fsm_state *states;
    /* For the events that a state leaves empty. */
    fsm_action *otherwise[FSM_MAX_EVENTS];
    /* For the events that `otherwise` leaves empty too. */
    fsm_action *unexpected;
    /* Replaces the running timer; 0 stops it. */
    void (*set_timer)(void *step, unsigned timer);
    /* Frees the instance. */
    void (*end)(void *step);
};

void fsm_dispatch(const struct fsm *fsm, struct fsm_instance *instance, unsigned event, void *step);
/* The timer of the current state has expired. */
void fsm_expire(const struct fsm *fsm, struct fsm_instance *instance, void *step);
/* Follows an action's result. Entering the current state again starts it afresh. */
void fsm_follow(const struct fsm *fsm, struct fsm_instance *instance, int next, void *step);
