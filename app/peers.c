#include "app/peers.h"

#include <time.h>

/* No external gateway can have this address, so it marks the embedded one's sessions. */
static const struct ip_addr embedded_sgw = {.family = IP_V4};

bool is_embedded_sgw(const struct fteid *sgw)
{
    return ip_equal(&sgw->addr, &embedded_sgw);
}

bool peers_open_subscribers(struct peers *peers, const struct config *config, struct error *error)
{
    if (config_has_s6a(config))
        return true;
    peers->hss = embedded_hss_open(&config->hss, config->lcores.workers, error);
    return peers->hss != NULL;
}

static bool reserve_address(void *context, imsi_t imsi, const uint8_t ipv4[4], struct error *error)
{
    return embedded_gateway_reserve(context, imsi, ipv4, error);
}

bool peers_open_gateway(struct peers *peers, const struct config *config,
                        const struct peer_routing *routing, struct error *error)
{
    if (config_has_s11(config))
        return true;
    struct embedded_gateway_config gateway = config->gateway;
    gateway.s11_address = embedded_sgw;
    gateway.expected_ues = config->max_ues;
    peers->gateway = embedded_gateway_open(&gateway, routing, error);
    return peers->gateway &&
           (!peers->hss ||
            embedded_hss_static_addresses(peers->hss, reserve_address, peers->gateway, error));
}

/* A new value makes the gateways drop our sessions (TS 23.007 18). */
static uint8_t choose_restart_counter(const char *path, bool kept_sessions, time_t now)
{
    uint8_t counter;
    struct error error;
    if (kept_sessions ? restart_counter_keep(path, &counter, &error)
                      : restart_counter_advance(path, &counter, &error))
        return counter;
    log_warn("%s; the restart counter comes from the clock, so gateways may misjudge a restart; "
             "set fastmme.restart_counter_file",
             error.text);
    return (uint8_t)now;
}

static bool open_s11(struct peers *peers, const struct config *config,
                     const struct peer_routing *routing, const struct s11_port *port,
                     bool kept_sessions, struct error *error)
{
    struct s11_config s11 = config->s11;
    time_t now = time(NULL);
    struct tm local;
    if (localtime_r(&now, &local)) {
        s11.utc_offset_minutes = (int)(local.tm_gmtoff / 60);
        s11.daylight_saving_hours = local.tm_isdst > 0;
    }
    s11.restart_counter = choose_restart_counter(config->restart_counter_path, kept_sessions, now);
    log_info("S11 starts with restart counter %u", s11.restart_counter);
    peers->s11 = s11_open(&s11, routing, port, error);
    return peers->s11 != NULL;
}

bool peers_connect(struct peers *peers, const struct config *config,
                   const struct peer_routing *routing, const struct s11_port *port,
                   bool kept_sessions, struct error *error)
{
    if (config_has_s6a(config)) {
        peers->s6a = s6a_open(&config->s6a, routing, error);
        if (!peers->s6a)
            return false;
    }
    return !config_has_s11(config) || open_s11(peers, config, routing, port, kept_sessions, error);
}

void peers_shut_down(struct peers *peers)
{
    if (peers->s11)
        s11_close(peers->s11);
    s6a_close(peers->s6a);
    if (peers->gateway)
        embedded_gateway_close(peers->gateway);
    if (peers->hss)
        embedded_hss_close(peers->hss);
}

struct hss_channel *peers_hss_channel(struct peers *peers, unsigned worker)
{
    return peers->hss ? embedded_hss_channel(peers->hss, worker) : s6a_channel(peers->s6a, worker);
}

struct gateway_channel *peers_gateway_channel(struct peers *peers, unsigned worker)
{
    return peers->gateway ? embedded_gateway_channel(peers->gateway, worker)
                          : s11_channel(peers->s11, worker);
}
