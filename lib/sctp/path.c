/* One destination's round-trip time (6.3.1) and congestion window (7.2). */
#include "lib/sctp/endpoint.h"

/* PMDCS: the most chunk bytes that a packet holds. */
static uint32_t packet_room(const struct sctp *sctp)
{
    return sctp->config.max_packet - COMMON_HEADER;
}

static uint32_t half_cwnd(const struct sctp *sctp, const struct path *path)
{
    return max_size(path->cwnd / 2, 4 * packet_room(sctp));
}

static void set_rto(const struct sctp *sctp, struct path *path, uint64_t rto)
{
    const struct sctp_timers *timers = &sctp->config.timers;
    path->rto =
        min_size(max_size(rto, timers->rto_min * MILLISECOND), timers->rto_max * MILLISECOND);
}

void sctp_path_init(const struct sctp *sctp, struct path *path, const struct sctp_route *route)
{
    uint32_t initial = route->peer.family == IP_V6 ? 4344 : 4404; /* 7.2.1 */
    *path = (struct path){
        .route = *route,
        .home = route->local,
        .cwnd = min_size(4 * packet_room(sctp), max_size(2 * packet_room(sctp), initial)),
        .ssthresh = UINT32_MAX,
        .rto = sctp->config.timers.rto_initial * MILLISECOND,
    };
}

void sctp_path_measure(const struct sctp *sctp, struct path *path, uint64_t rtt)
{
    if (path->srtt == 0) {
        path->srtt = rtt;
        path->rttvar = rtt / 2;
    } else {
        uint64_t deviation = max_size(path->srtt, rtt) - min_size(path->srtt, rtt);
        path->rttvar = (3 * path->rttvar + deviation) / 4;
        path->srtt = (7 * path->srtt + rtt) / 8;
    }
    set_rto(sctp, path, path->srtt + 4 * path->rttvar);
}

void sctp_path_back_off(const struct sctp *sctp, struct path *path)
{
    set_rto(sctp, path, 2 * path->rto);
}

/* The window grows only while it is what holds the sender back (7.2.1, 7.2.2). */
void sctp_path_grow(const struct sctp *sctp, struct path *path, uint32_t flight_before,
                    uint32_t acked)
{
    bool fully_used = flight_before >= path->cwnd;
    if (path->cwnd <= path->ssthresh) {
        if (fully_used)
            path->cwnd += min_size(acked, packet_room(sctp));
        return;
    }
    path->partial_bytes_acked += acked;
    if (path->partial_bytes_acked < path->cwnd)
        return;
    if (fully_used) {
        path->partial_bytes_acked -= path->cwnd;
        path->cwnd += packet_room(sctp);
    } else {
        path->partial_bytes_acked = path->cwnd;
    }
}

/* 7.2.3 */
void sctp_path_shrink(const struct sctp *sctp, struct path *path, bool timeout)
{
    path->ssthresh = half_cwnd(sctp, path);
    path->cwnd = timeout ? packet_room(sctp) : path->ssthresh;
    path->partial_bytes_acked = 0;
}

/* The window halves for each RTO without data (7.2.1). */
void sctp_path_leave_idle(const struct sctp *sctp, struct path *path)
{
    uint64_t idle = sctp->now - path->last_data_at;
    for (; idle >= path->rto && half_cwnd(sctp, path) < path->cwnd; idle -= path->rto)
        path->cwnd = half_cwnd(sctp, path);
}
