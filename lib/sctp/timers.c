/* What happens when each of an association's timers expires. */
#include "lib/sctp/endpoint.h"

static void control_expired(struct sctp *sctp, struct association *a)
{
    if (!sctp_assoc_survives_silence(sctp, a))
        return;
    sctp_path_failed(sctp, a, current_path(a));
    send_control(sctp, a, a->state);
}

static void sack_expired(struct sctp *sctp, struct association *a)
{
    a->rx.sack_due = true;
    want_output(sctp, a);
}

static void shutdown_guard_expired(struct sctp *sctp, struct association *a)
{
    sctp_assoc_end(sctp, a, END_SHUTDOWN_TIMEOUT, NO_BYTES);
}

static void (*const on_expiry[TIMERS])(struct sctp *, struct association *) = {
    [TIMER_CONTROL] = control_expired,
    [TIMER_T3] = sctp_tx_timeout,
    [TIMER_SACK] = sack_expired,
    [TIMER_HEARTBEAT] = sctp_heartbeat_expired,
    [TIMER_SHUTDOWN_GUARD] = shutdown_guard_expired,
};

static uint64_t earliest_timer(const struct association *a)
{
    uint64_t earliest = UINT64_MAX;
    for (int timer = 0; timer < TIMERS; timer++) {
        if (a->timers[timer])
            earliest = min_size(earliest, a->timers[timer]);
    }
    return earliest;
}

unsigned sctp_run_timers(struct sctp *sctp)
{
    unsigned expired = 0;
    while (sctp->table.heap_len > 0 && table_deadline(&sctp->table) <= sctp->now) {
        struct association *a = &sctp->associations[table_earliest(&sctp->table)];
        for (int timer = 0; timer < TIMERS; timer++) {
            if (!a->timers[timer] || a->timers[timer] > sctp->now)
                continue;
            a->timers[timer] = 0;
            on_expiry[timer](sctp, a);
            expired++;
        }
        sctp_table_set_deadline(&sctp->table, a->number, earliest_timer(a));
    }
    return expired;
}
