/* The HSS and the gateway that the configuration chooses: embedded, or behind S6a and S11. */
#pragma once

#include "app/config/config.h"

/* One of each pair is NULL. */
struct peers {
    struct embedded_hss *hss;
    struct s6a *s6a;
    struct embedded_gateway *gateway;
    struct s11 *s11;
};

/*
 * Three steps, each of which may start a thread. The tables are sized after the first, and restored
 * after the second. After a failure, peers_shut_down is still due.
 */
bool peers_open_subscribers(struct peers *peers, const struct config *config, struct error *error);
bool peers_open_gateway(struct peers *peers, const struct config *config,
                        const struct peer_routing *routing, struct error *error);
/* `port` is NULL for S11 on a socket. `kept_sessions` is whether any UE was restored. */
bool peers_connect(struct peers *peers, const struct config *config,
                   const struct peer_routing *routing, const struct s11_port *port,
                   bool kept_sessions, struct error *error);
/* While the routing is still valid. */
void peers_shut_down(struct peers *peers);

struct hss_channel *peers_hss_channel(struct peers *peers, unsigned worker);
struct gateway_channel *peers_gateway_channel(struct peers *peers, unsigned worker);

/* Whether a session with this S-GW was made by the embedded gateway. */
bool is_embedded_sgw(const struct fteid *sgw);
