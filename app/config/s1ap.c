/* mme.s1ap: where eNBs connect. */
#include <ctype.h>
#include <errno.h>
#include <ifaddrs.h>
#include <netdb.h>
#include <netinet/in.h>

#include "app/config/sections.h"

#define S1AP_PORT 36412       /* TS 36.412 7 */
#define MAX_SACK_DELAY_MS 500 /* RFC 9260 6.2 */
#define TRANSPORT(member) FIELD(struct transport_config, member)

struct server {
    struct transport_config *transport;
    uint16_t port;
};

static bool add_address(const struct value *value, const struct server *server, struct ip_addr addr)
{
    struct transport_config *transport = server->transport;
    for (unsigned i = 0; i < transport->local_count; i++) {
        if (ip_equal(&transport->local[i].addr, &addr) && transport->local[i].port == server->port)
            return true;
    }
    if (!check_room(value, transport->local_count, TRANSPORT_MAX_ADDRESSES, "addresses"))
        return false;
    transport->local[transport->local_count++] = (struct ip_endpoint){addr, server->port};
    return true;
}

static struct ip_addr ipv4_of(const struct sockaddr *address)
{
    return ip_from_v4(ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr));
}

/* A mistyped address is not worth a DNS query: no top-level label starts with a digit. */
static bool is_host_name(const char *text)
{
    for (const char *c = text; *c; c++) {
        if (!isalnum((unsigned char)*c) && !strchr("-._", *c))
            return false;
    }
    const char *dot = strrchr(text, '.');
    return isalpha((unsigned char)(dot ? dot[1] : text[0]));
}

static bool read_address(const struct value *value, const struct key *key, void *server)
{
    const char *text = value_text(value);
    struct ip_addr addr;
    if (text && ip_parse(text, &addr))
        return add_address(value, server, addr);
    if (!text || !is_host_name(text))
        return value_expect(value, "an IP address or a host name, with no port or prefix length");
    struct addrinfo *found;
    int failure = getaddrinfo(text, NULL, &(struct addrinfo){.ai_family = AF_INET}, &found);
    if (failure)
        return value_expect(value, "an IP address or a name that resolves (%s)",
                            gai_strerror(failure));
    addr = ipv4_of(found->ai_addr);
    freeaddrinfo(found);
    return add_address(value, server, addr);
}

static bool read_dev(const struct value *value, const struct key *key, void *server)
{
    const char *name = value_text(value);
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return value_refuse(value, "cannot be looked up (%s); use 'address'", strerror(errno));
    bool found = false;
    bool ok = true;
    for (const struct ifaddrs *one = all; name && one && ok; one = one->ifa_next) {
        if (one->ifa_addr && one->ifa_addr->sa_family == AF_INET && !strcmp(one->ifa_name, name)) {
            found = true;
            ok = add_address(value, server, ipv4_of(one->ifa_addr));
        }
    }
    freeifaddrs(all);
    return found ? ok : value_expect(value, "a network interface that has an IPv4 address");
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
    {"port", read_number, FIELD(struct server, port), RANGE(1, UINT16_MAX)},
    {"address", read_address, .list = true},
    {"addr", read_address, .list = true}, /* before Open5GS 2.7 */
    {"dev", read_dev},
    {"option", read_section, .keys = option_keys},
    {0},
};

static bool names_an_address(const struct value *server)
{
    static const char *const keys[] = {"address", "addr", "dev"};
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        struct value member = value_member(server, keys[i]);
        if (value_count(&member) > 0 || (value_text(&member) && !value_is_null(&member)))
            return true;
    }
    return false;
}

static bool read_server(const struct value *value, const struct key *key, void *transport)
{
    if (!value_is(value, YAML_MAPPING_NODE))
        return value_expect(value, "written as '- address: 127.0.0.2'");
    return read_keys(value, server_keys, &(struct server){transport, S1AP_PORT}) &&
           (names_an_address(value) ||
            value_refuse(value, "needs 'address' or 'dev'; 0.0.0.0 stands for every address"));
}

static const struct key s1ap_keys[] = {
    {"server", read_server, .required = true, .list = true},
    {0},
};

bool read_s1ap(const struct value *value, const struct key *key, void *field)
{
    /* Before Open5GS 2.7 there was no "server" level. */
    struct value server = value_member(value, "server");
    if (value_is(value, YAML_SEQUENCE_NODE) || (!server.node && names_an_address(value)))
        return read_items(value, &s1ap_keys[0], field);
    return read_keys(value, s1ap_keys, field);
}
