/* The gateway as the IPv6 router on each UE's link (TS 29.061 11.2.1.3.2, RFC 4861). */
#pragma once

#include "lib/base/bytes.h"

#define ROUTER_ADVERTISEMENT_LEN 96
/* A third of the lifetime that an advertisement gives the router. */
#define ROUTER_ADVERTISEMENT_INTERVAL_S 21600

bool is_router_solicitation(struct span packet);
/* An IPv6 packet. */
void write_router_advertisement(uint8_t packet[ROUTER_ADVERTISEMENT_LEN], uint64_t prefix,
                                uint16_t mtu);
