#include "tests/sim/harness/peers.h"

struct parcel *peer_queue(struct peer *peer, unsigned worker, unsigned procedure, size_t size)
{
    static const uint8_t zeros[GATEWAY_MESSAGE_MAX_SIZE];
    assert_true(size <= sizeof zeros);
    struct parcel **queue = peer->hold[procedure] ? &peer->held : &peer->ready[worker];
    struct parcel *parcel = queue_add(queue, (struct span){zeros, size});
    parcel->input.shard = (uint16_t)worker;
    return parcel;
}

uint64_t peer_token(struct peer *peer)
{
    return (uint64_t)++peer->serial << 32;
}

void peer_awaits(struct peer *peer, const struct parcel *request)
{
    queue_add(&peer->unanswered, parcel_body(request));
}

struct parcel *peer_answered(struct peer *peer, uint64_t token)
{
    struct parcel **at = &peer->unanswered;
    while (*at && memcmp((*at)->bytes, &token, sizeof token) != 0)
        at = &(*at)->next;
    if (!*at)
        fail_msg("a request is answered twice, or was never made");
    return queue_take(at);
}

void deliver(struct peer *peer, unsigned index)
{
    struct parcel **at = &peer->held;
    for (; *at && index > 0; index--)
        at = &(*at)->next;
    struct parcel *parcel = queue_take(at);
    if (!parcel) {
        fail_msg("no such message is held");
        return;
    }
    queue_add(&peer->ready[parcel->input.shard], parcel_body(parcel));
    free(parcel);
    settle();
}

static void clear(struct peer *peer)
{
    queue_clear(&peer->held);
    queue_clear(&peer->unanswered);
    for (unsigned i = 0; i < SIM_MAX_WORKERS; i++)
        queue_clear(&peer->ready[i]);
}

void peers_reset(void)
{
    clear(&hss.peer);
    clear(&gateway.peer);
    hss_reset();
    gateway_reset();
}

static void recover(struct peer *peer)
{
    peer->full = false;
    memset(peer->hold, 0, sizeof peer->hold);
    memset(peer->result, 0, sizeof peer->result);
    while (peer->held)
        deliver(peer, 0);
}

void peers_recover(void)
{
    gateway.alter = NULL;
    recover(&gateway.peer);
    recover(&hss.peer);
}
