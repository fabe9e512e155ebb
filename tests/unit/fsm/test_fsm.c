/* The engine, on a machine whose every action leaves a letter in a trace. */
#include <string.h>

#include "lib/fsm/fsm.h"
#include "tests/support/check.h"

enum {
    RESTING,
    PASSING,
    WAITING
};
enum {
    START,
    PROLONG,
    COMMON,
    STRANGE
};

static char trace[32];
static struct fsm_instance instance;

static int note(int letter, int next)
{
    trace[strlen(trace)] = (char)letter;
    return next;
}

#define ACTION(name, letter, next)                                                                 \
    static int name(void *step)                                                                    \
    {                                                                                              \
        return note(letter, next);                                                                 \
    }

ACTION(start, 's', PASSING)
ACTION(pass, 'p', WAITING)
ACTION(ask, 'a', FSM_STAY)
ACTION(repeat, 'r', FSM_STAY)
ACTION(give_up, 'g', FSM_END)
ACTION(prolong, 'l', FSM_RESTART)
ACTION(common, 'c', FSM_STAY)
ACTION(rest, 'z', RESTING)
ACTION(unexpected, 'u', FSM_STAY)

static void set_timer(void *step, unsigned timer)
{
    note('0' + (int)timer, 0);
}

static void end(void *step)
{
    note('.', 0);
}

static const struct fsm_state states[] = {
    [RESTING] = {"resting", .on = {[START] = start}},
    [PASSING] = {"passing", pass, 3},
    [WAITING] = {"waiting", ask, 7, 2, repeat, give_up,
                 .on = {[START] = start, [PROLONG] = prolong, [COMMON] = rest}},
};
static const struct fsm machine = {states, {[COMMON] = common}, unexpected, set_timer, end};

/* A digit is that event, and 't' an expiry. */
static const char *run(const char *script)
{
    memset(trace, 0, sizeof trace);
    instance = (struct fsm_instance){RESTING};
    for (; *script; script++) {
        if (*script == 't')
            fsm_expire(&machine, &instance, NULL);
        else
            fsm_dispatch(&machine, &instance, (unsigned)(*script - '0'), NULL);
    }
    return trace;
}

static void entry_actions_chain_and_only_the_last_state_sets_its_timer(void **state)
{
    assert_string_equal(run("0"), "spa7");
    assert_int_equal(instance.state, WAITING);
}

static void an_event_goes_to_the_state_then_to_otherwise_then_to_unexpected(void **state)
{
    assert_string_equal(run("2302"), "cuspa7z0");
}

static void a_state_gives_up_after_its_retransmissions(void **state)
{
    assert_string_equal(run("0ttt"), "spa7r7r7g.");
}

static void a_restart_keeps_the_count_and_a_new_entry_clears_it(void **state)
{
    assert_string_equal(run("0tt1t"), "spa7r7r7l7g.");
    assert_string_equal(run("0tt0t"), "spa7r7r7spa7r7");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(entry_actions_chain_and_only_the_last_state_sets_its_timer),
        cmocka_unit_test(an_event_goes_to_the_state_then_to_otherwise_then_to_unexpected),
        cmocka_unit_test(a_state_gives_up_after_its_retransmissions),
        cmocka_unit_test(a_restart_keeps_the_count_and_a_new_entry_clears_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
