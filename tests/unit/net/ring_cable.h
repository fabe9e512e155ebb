/* Two DPDK ring ports joined back to back, in one process. The EAL must be running. */
#pragma once

#include "drivers/transport/transport.h"

/* Names a new pair of ports in the two configurations. Frames arrive in two segments. */
void ring_cable_plug(struct transport_config *a, struct transport_config *b);
/* After both transports are closed. Returns how many mbufs were never given back. */
unsigned ring_cable_unplug(void);
