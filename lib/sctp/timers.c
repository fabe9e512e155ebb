/* What happens when each of an association's timers expires. */
#include "lib/sctp/endpoint.h"

/* Counts a chunk that went unanswered (8.1). False when that was one too many. */
static bool survives_silence(struct sctp *sctp, struct association *a)
{
    bool connecting = a->state < STATE_ESTABLISHED;
    unsigned limit = connecting ? sctp->config.max_init_retransmits : sctp->config.max_retransmits;
    if (++a->errors > limit) {
        sctp_assoc_end(sctp, a, connecting ? END_NO_HANDSHAKE : END_UNREACHABLE, NO_BYTES);
        return false;
    }
    sctp_path_back_off(sctp, &a->path);
    return true;
}

static void control_expired(struct sctp *sctp, struct association *a)
{
    if (survives_silence(sctp, a))
        send_control(sctp, a, a->state);
}

static void sack_expired(struct sctp *sctp, struct association *a)
{
    a->rx.sack_due = true;
    want_output(sctp, a);
}

static void heartbeat_expired(struct sctp *sctp, struct association *a)
{
    struct path *path = &a->path;
    if (a->state >= STATE_SHUTDOWN_SENT)
        return;
    if (path->heartbeat_nonce) {
        path->heartbeat_nonce = 0;
        COUNT(sctp, heartbeats_missed);
        if (!survives_silence(sctp, a))
            return;
    }
    /* While data flows, T3 watches the path. */
    uint64_t interval = sctp->config.timers.heartbeat * MILLISECOND;
    if (!path->last_data_at || sctp->now - path->last_data_at >= interval) {
        path->heartbeat_due = true;
        want_output(sctp, a);
    }
    sctp_path_schedule_heartbeat(sctp, a);
}

static void shutdown_guard_expired(struct sctp *sctp, struct association *a)
{
    sctp_assoc_end(sctp, a, END_SHUTDOWN_TIMEOUT, NO_BYTES);
}

static void (*const on_expiry[TIMERS])(struct sctp *, struct association *) = {
    [TIMER_CONTROL] = control_expired,
    [TIMER_T3] = sctp_tx_timeout,
    [TIMER_SACK] = sack_expired,
    [TIMER_HEARTBEAT] = heartbeat_expired,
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
