/* Heartbeats, which confirm a path (5.4), watch an idle one (8.3) and probe a failed one. */
#include "lib/sctp/endpoint.h"

#define NONCE_SIZE 8
#define PATH_MAX_RETRANS 5

static uint8_t bit_of(const struct association *a, const struct path *path)
{
    return BIT(path - a->paths);
}

/* Unconfirmed or potentially failed (RFC 7829), and not yet inactive: probed once in each RTO. */
static bool is_in_doubt(const struct path *path)
{
    return (!path->confirmed || path->errors > 0) && path->errors <= PATH_MAX_RETRANS;
}

/* The association's one timer runs for the earliest of its paths. */
static void arm_timer(struct sctp *sctp, struct association *a)
{
    uint64_t earliest = UINT64_MAX;
    for (unsigned i = 0; i < a->path_count; i++)
        earliest = min_size(earliest, a->paths[i].check_at);
    start_timer(sctp, a, TIMER_HEARTBEAT, max_size(earliest, sctp->now + 1) - sctp->now);
}

static void schedule(struct sctp *sctp, struct association *a, struct path *path, uint64_t delay)
{
    path->check_at = sctp->now + delay;
    arm_timer(sctp, a);
}

/* The interval plus an RTO, give or take half an RTO. */
static uint64_t idle_delay(const struct sctp *sctp, const struct association *a,
                           const struct path *path)
{
    uint64_t jitter = mix64(sctp->now + a->number + bit_of(a, path)) % path->rto;
    return sctp->config.timers.heartbeat * MILLISECOND + path->rto / 2 + jitter;
}

/* While data flows, T3 watches the path. */
static bool carries_data(const struct sctp *sctp, struct association *a, const struct path *path)
{
    if (path->errors > 0)
        return path == current_path(a) && a->tx.head != a->tx.unsent;
    return path->last_data_at &&
           sctp->now - path->last_data_at < sctp->config.timers.heartbeat * MILLISECOND;
}

static void probe(struct sctp *sctp, struct association *a, struct path *path)
{
    bool sends = !carries_data(sctp, a, path);
    if (sends) {
        a->heartbeats_due |= bit_of(a, path);
        want_output(sctp, a);
    }
    /* With nowhere else to go, there is no hurry to notice that the answer is missing. */
    bool hurry = is_in_doubt(path) || (sends && a->multihomed);
    schedule(sctp, a, path, hurry ? path->rto : idle_delay(sctp, a, path));
}

void sctp_heartbeat_start(struct sctp *sctp, struct association *a)
{
    /* New addresses are tried an RTO apart, as the peer could have listed anyone's (5.4). */
    for (unsigned i = 1; i < a->path_count; i++)
        a->paths[i].check_at = sctp->now + (i - 1) * a->paths[i].rto;
    schedule(sctp, a, &a->paths[PRIMARY], idle_delay(sctp, a, &a->paths[PRIMARY]));
}

void sctp_heartbeat_restart(struct sctp *sctp, struct association *a, struct path *path)
{
    path->heartbeat_nonce = 0;
    if (is_in_doubt(path) && a->state < STATE_SHUTDOWN_SENT)
        probe(sctp, a, path);
    else
        schedule(sctp, a, path, idle_delay(sctp, a, path));
}

void sctp_heartbeat_expired(struct sctp *sctp, struct association *a)
{
    if (a->state >= STATE_SHUTDOWN_SENT)
        return;
    for (struct path *path = a->paths; path < a->paths + a->path_count; path++) {
        if (path->check_at > sctp->now)
            continue;
        if (path->heartbeat_nonce) {
            path->heartbeat_nonce = 0;
            COUNT(sctp, heartbeats_missed);
            /* Only the path that is in use counts against the association (8.1). */
            if (path == current_path(a) && !sctp_assoc_survives_silence(sctp, a))
                return;
            sctp_path_failed(sctp, a, path);
        }
        if (path->check_at <= sctp->now)
            probe(sctp, a, path);
    }
    arm_timer(sctp, a);
}

void sctp_heartbeat_write(struct sctp *sctp, struct association *a, struct path *path,
                          struct writer *out)
{
    uint8_t *info = put_chunk(out, CHUNK_HEARTBEAT, 0, TLV_HEADER + NONCE_SIZE);
    if (!info)
        return;
    a->heartbeats_due &= ~bit_of(a, path);
    path->heartbeat_nonce = sctp_draw(&sctp->secrets);
    path->heartbeat_at = sctp->now;
    store_be16(info, PARAMETER_HEARTBEAT_INFO);
    store_be16(info + 2, TLV_HEADER + NONCE_SIZE);
    store_be64(info + TLV_HEADER, path->heartbeat_nonce);
}

/* The nonce alone names the path: the answer may come from any of the peer's addresses. */
void sctp_on_heartbeat_ack(struct sctp *sctp, struct association *a, struct inbound *in,
                           struct span chunk)
{
    const size_t nonce_at = TLV_HEADER + TLV_HEADER;
    uint64_t nonce = chunk.len == nonce_at + NONCE_SIZE ? load_be64(chunk.data + nonce_at) : 0;
    for (struct path *path = a->paths; nonce && path < a->paths + a->path_count; path++) {
        if (path->heartbeat_nonce != nonce)
            continue;
        path->heartbeat_nonce = 0;
        a->errors = 0;
        sctp_path_measure(sctp, path, sctp->now - path->heartbeat_at);
        if (a->multihomed) {
            sctp_path_reply_from(sctp, a, path, &in->from.route.local);
            sctp_path_answered(sctp, a, path);
            sctp_heartbeat_restart(sctp, a, path);
        }
        return;
    }
    COUNT(sctp, drop_unexpected_chunk);
}
