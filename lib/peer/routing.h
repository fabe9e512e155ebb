/* How a driver that runs apart from the workers reaches the right one. */
#pragma once

#include "lib/base/shard.h"

/*
 * An answer goes to the owner of shard_of(token), a request from a peer to the owner of the shard
 * of its IMSI or TEID, and what concerns no single UE to every channel.
 */
struct peer_routing {
    unsigned channels;
    void *context;
    /* Any thread may call these. */
    unsigned (*channel_of)(void *context, unsigned shard);
    void (*wake)(void *context, unsigned channel); /* after a burst has been put on it */
};
