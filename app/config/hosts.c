#include "app/config/hosts.h"

#include <ctype.h>
#include <errno.h>
#include <ifaddrs.h>
#include <netdb.h>
#include <netinet/in.h>

static bool add_address(const struct value *value, struct host *host, struct ip_addr addr)
{
    for (unsigned i = 0; i < host->count; i++) {
        if (ip_equal(&host->addresses[i], &addr))
            return true;
    }
    if (!check_room(value, host->count, HOST_MAX_ADDRESSES, "addresses"))
        return false;
    host->addresses[host->count++] = addr;
    return true;
}

/* Keeps what a lookup gave, if it can be used. A link-local address would need a scope. */
static void collect(struct host *found, const struct sockaddr *address)
{
    struct ip_addr addr = {0};
    if (address && address->sa_family == AF_INET) {
        addr = ip_from_v4(ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr));
    } else if (address && address->sa_family == AF_INET6) {
        const struct in6_addr *v6 = &((const struct sockaddr_in6 *)address)->sin6_addr;
        addr.family = IN6_IS_ADDR_LINKLOCAL(v6) ? IP_NONE : IP_V6;
        memcpy(addr.bytes, v6, sizeof *v6);
    }
    if (addr.family && family_allowed(found->families, &addr) && found->count < HOST_MAX_ADDRESSES)
        found->addresses[found->count++] = addr;
}

static bool add_found(const struct value *value, struct host *host, const struct host *found)
{
    bool skip_ipv6 = false;
    for (unsigned i = 0; i < found->count; i++)
        skip_ipv6 |= host->one_family && found->addresses[i].family == IP_V4;
    for (unsigned i = 0; i < found->count; i++) {
        struct ip_addr addr = found->addresses[i];
        if (!(skip_ipv6 && addr.family == IP_V6) && !add_address(value, host, addr))
            return false;
    }
    return true;
}

/* A mistyped address is not worth a DNS query: no top-level label starts with a digit. */
bool is_host_name(const char *text)
{
    for (const char *c = text; *c; c++) {
        if (!isalnum((unsigned char)*c) && !strchr("-._", *c))
            return false;
    }
    const char *dot = strrchr(text, '.');
    return isalpha((unsigned char)(dot ? dot[1] : text[0]));
}

bool read_address(const struct value *value, const struct key *key, void *field)
{
    struct host *host = field;
    const char *text = value_text(value);
    struct ip_addr addr;
    if (text && ip_parse(text, &addr)) {
        if (family_allowed(host->families, &addr))
            return add_address(value, host, addr);
        value_warn(value, "leaves out %s: IPv%d is turned off", text, addr.family);
        return true;
    }
    if (!text || !is_host_name(text))
        return value_expect(value, "an IP address or a host name, with no port or prefix length");
    struct addrinfo *all;
    int failure = getaddrinfo(text, NULL, &(struct addrinfo){.ai_socktype = SOCK_DGRAM}, &all);
    if (failure)
        return value_expect(value, "an IP address or a name that resolves (%s)",
                            gai_strerror(failure));
    struct host found = {.families = host->families};
    for (const struct addrinfo *one = all; one; one = one->ai_next)
        collect(&found, one->ai_addr);
    freeaddrinfo(all);
    return add_found(value, host, &found);
}

bool read_dev(const struct value *value, const struct key *key, void *field)
{
    struct host *host = field;
    const char *name = value_text(value);
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return value_refuse(value, "cannot be looked up (%s); use 'address'", strerror(errno));
    struct host found = {.families = host->families};
    for (const struct ifaddrs *one = all; name && one; one = one->ifa_next) {
        if (strcmp(one->ifa_name, name) == 0)
            collect(&found, one->ifa_addr);
    }
    freeifaddrs(all);
    return found.count > 0 ? add_found(value, host, &found)
                           : value_expect(value, "a network interface that has an address");
}

/* Open5GS takes the numbers of AF_UNSPEC, AF_INET and AF_INET6. */
bool read_family(const struct value *value, const struct key *key, void *field)
{
    enum {
        ANY,
        ONLY_IPV4,
        ONLY_IPV6
    } family;
    struct host *host = field;
    if (!read_choice(value, &(struct key){.size = sizeof family, CHOICES("0", "2", "10")}, &family))
        return value_expect(value, "2 for IPv4, 10 for IPv6 or 0 for both");
    host->families.no_ipv4 |= family == ONLY_IPV6;
    host->families.no_ipv6 |= family == ONLY_IPV4;
    return true;
}

static bool names_an_address(const struct value *entry)
{
    static const char *const keys[] = {"address", "addr", "name", "dev"};
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        struct value member = value_member(entry, keys[i]);
        if (value_count(&member) > 0 || (value_text(&member) && !value_is_null(&member)))
            return true;
    }
    return false;
}

bool read_host(const struct value *value, const struct key *keys, struct host *host)
{
    if (!value_is(value, YAML_MAPPING_NODE))
        return value_expect(value, "written as '- address: 127.0.0.2'");
    return read_keys(value, keys, host) &&
           (names_an_address(value) || value_refuse(value, "needs 'address' or 'dev'"));
}

bool lists_hosts(const struct value *section)
{
    struct value server = value_member(section, "server");
    return value_is(section, YAML_SEQUENCE_NODE) || (!server.node && names_an_address(section));
}
