/* The TUN device through which phones reach the host's network. */
#pragma once

#include "drivers/gateway/embedded_gateway.h"

/*
 * Creates the device, with the gateway's own address in each pool, and so a route to it. Returns a
 * non-blocking descriptor, or -1. Closing that removes all of them.
 */
int tun_open(const struct embedded_gateway_config *config, struct error *error);
