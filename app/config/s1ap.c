/* mme.s1ap: where eNBs connect. */
#include "app/config/hosts.h"
#include "app/config/sections.h"

#define S1AP_PORT 36412       /* TS 36.412 7 */
#define MAX_SACK_DELAY_MS 500 /* RFC 9260 6.2 */
#define TRANSPORT(member) FIELD(struct transport_config, member)

struct server {
    struct host host;
    struct transport_config *transport;
};

static bool add_address(const struct value *value, const struct server *server, struct ip_addr addr)
{
    struct transport_config *transport = server->transport;
    for (unsigned i = 0; i < transport->local_count; i++) {
        if (ip_equal(&transport->local[i].addr, &addr) &&
            transport->local[i].port == server->host.port)
            return true;
    }
    if (!check_room(value, transport->local_count, TRANSPORT_MAX_ADDRESSES, "addresses"))
        return false;
    transport->local[transport->local_count++] = (struct ip_endpoint){addr, server->host.port};
    return true;
}

static const struct key sctp_keys[] = {
    {"spp_hbinterval", read_number, TRANSPORT(timers.heartbeat), RANGE(0, MAX_TIMER_MS)},
    {"spp_sackdelay", read_number, TRANSPORT(timers.sack_delay), RANGE(0, MAX_SACK_DELAY_MS)},
    {"srto_initial", read_number, TRANSPORT(timers.rto_initial), RANGE(0, MAX_TIMER_MS)},
    {"srto_min", read_number, TRANSPORT(timers.rto_min), RANGE(0, MAX_TIMER_MS)},
    {"srto_max", read_number, TRANSPORT(timers.rto_max), RANGE(0, MAX_TIMER_MS)},
    /* One stream is kept for signalling that concerns no UE (TS 36.412 7). */
    {"sinit_num_ostreams", read_number, TRANSPORT(streams), RANGE(2, UINT16_MAX)},
    {0},
};

static bool read_sctp(const struct value *value, const struct key *key, void *field)
{
    struct transport_config *transport = ((struct server *)field)->transport;
    if (!read_section(value, key, transport))
        return false;
    if (transport->timers.rto_max == 0 || transport->timers.rto_min <= transport->timers.rto_max)
        return true;
    return value_refuse(value, "has srto_min above srto_max; lower the one or raise the other");
}

static const struct key option_keys[] = {
    {"sctp", read_sctp, .keys = sctp_keys},
    {0},
};

static const struct key server_keys[] = {
    HOST_KEYS,
    {"option", read_section, .keys = option_keys},
    {0},
};

static bool read_server(const struct value *value, const struct key *key, void *field)
{
    struct config *config = field;
    struct server server = {{config->families, .one_family = true, .port = S1AP_PORT},
                            &config->transport};
    bool ok = read_host(value, server_keys, &server.host);
    for (unsigned i = 0; ok && i < server.host.count; i++)
        ok = add_address(value, &server, server.host.addresses[i]);
    return ok;
}

static const struct key s1ap_keys[] = {
    {"server", read_server, .required = true, .list = true},
    {0},
};

bool read_s1ap(const struct value *value, const struct key *key, void *field)
{
    struct config *config = field;
    bool ok = lists_hosts(value) ? read_items(value, &s1ap_keys[0], config)
                                 : read_keys(value, s1ap_keys, config);
    return ok && (config->transport.local_count > 0 ||
                  value_refuse(value, "has no address of a family that is turned on; add one"));
}
