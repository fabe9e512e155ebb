#include "lib/fsm/fsm.h"

void fsm_follow(const struct fsm *fsm, struct fsm_instance *instance, int next, void *step)
{
    while (next >= 0) {
        const struct fsm_state *state = &fsm->states[next];
        *instance = (struct fsm_instance){.state = (uint8_t)next};
        next = state->enter ? state->enter(step) : FSM_STAY;
        if (next == FSM_STAY)
            next = FSM_RESTART;
    }
    if (next == FSM_RESTART)
        fsm->set_timer(step, fsm->states[instance->state].timer);
    else if (next == FSM_END)
        fsm->end(step);
}

void fsm_dispatch(const struct fsm *fsm, struct fsm_instance *instance, unsigned event, void *step)
{
    fsm_action *action = fsm->states[instance->state].on[event];
    if (!action)
        action = fsm->otherwise[event] ? fsm->otherwise[event] : fsm->unexpected;
    fsm_follow(fsm, instance, action(step), step);
}

void fsm_expire(const struct fsm *fsm, struct fsm_instance *instance, void *step)
{
    const struct fsm_state *state = &fsm->states[instance->state];
    if (instance->retransmissions >= state->retransmissions) {
        fsm_follow(fsm, instance, state->give_up(step), step);
        return;
    }
    instance->retransmissions++;
    int next = state->retransmit(step);
    fsm_follow(fsm, instance, next == FSM_STAY ? FSM_RESTART : next, step);
}
