/* A thread that carries packets between GTP-U and a TUN device. No worker ever waits for it. */
#pragma once

#include "drivers/gateway/embedded_gateway.h"

struct user_plane;

struct user_plane *user_plane_open(struct embedded_gateway *gateway, struct error *error);
/* Takes NULL. */
void user_plane_close(struct user_plane *plane);
void user_plane_counters(const struct user_plane *plane, counter_visitor *visit, void *context);
