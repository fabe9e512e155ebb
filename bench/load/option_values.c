#include "bench/load/option_values.h"

#include <ctype.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "lib/base/text.h"

bool parse_integer(const char *text, uint64_t min, uint64_t max, uint64_t *value)
{
    char *end;
    errno = 0;
    *value = strtoull(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    return isdigit((unsigned char)*text) && !*end && !errno && *value >= min && *value <= max;
}

bool parse_real(const char *text, double min, double max, double *value)
{
    char *end;
    *value = strtod(text, &end);
    return end != text && !*end && *value >= min && *value <= max;
}

bool parse_key(const char *text, uint8_t *key, size_t len)
{
    return hex_parse(text, strlen(text), key, len) == (long)len;
}

bool parse_plmn(const char *text, struct plmn *plmn)
{
    char mcc[4] = "";
    if (strlen(text) < sizeof mcc)
        return false;
    memcpy(mcc, text, 3);
    return plmn_parse(mcc, text + 3 + (text[3] == '/'), plmn);
}

static bool parse_range(char *text, uint64_t *first, uint64_t *last)
{
    const char *first_text = strsep(&text, "-");
    return parse_integer(first_text, 0, UINT16_MAX, first) &&
           parse_integer(text ? text : first_text, *first, UINT16_MAX, last);
}

bool parse_ranges(const char *text, uint16_t *values, uint32_t capacity, uint32_t *count)
{
    for (*count = 0;; text++) {
        char range[32];
        size_t len = strcspn(text, ",");
        uint64_t value, last;
        snprintf(range, sizeof range, "%.*s", (int)len, text);
        if (len >= sizeof range || !parse_range(range, &value, &last) ||
            last - value >= capacity - *count)
            return false;
        while (value <= last)
            values[(*count)++] = (uint16_t)value++;
        text += len;
        if (!*text)
            return true;
    }
}

static bool resolve(const char *host, struct ip_addr *addr)
{
    struct addrinfo *found;
    if (getaddrinfo(host, NULL, &(struct addrinfo){.ai_family = AF_INET}, &found) != 0)
        return false;
    *addr = ip_from_v4(ntohl(((const struct sockaddr_in *)found->ai_addr)->sin_addr.s_addr));
    freeaddrinfo(found);
    return true;
}

bool parse_endpoint(const char *text, struct ip_endpoint *endpoint)
{
    *endpoint = (struct ip_endpoint){0};
    if (ip_parse(text, &endpoint->addr))
        return true;

    bool bracketed = *text == '[';
    text += bracketed;
    size_t host_len = strcspn(text, bracketed ? "]" : ":");
    char host[NI_MAXHOST];
    if (host_len == 0 || host_len >= sizeof host || (bracketed && !text[host_len]))
        return false;
    snprintf(host, sizeof host, "%.*s", (int)host_len, text);

    const char *rest = text + host_len + bracketed;
    uint64_t port = 0;
    if (*rest && (*rest != ':' || !parse_integer(rest + 1, 1, UINT16_MAX, &port)))
        return false;
    endpoint->port = (uint16_t)port;
    if (ip_parse(host, &endpoint->addr))
        return true;
    /* The resolver would read a mistyped "127.0.2" as some other address. */
    return !bracketed && host[strspn(host, "0123456789.")] && resolve(host, &endpoint->addr);
}

bool parse_algorithms(const char *text, const char *prefix, unsigned first, uint8_t *bits)
{
    *bits = 0;
    for (;; text += 2) {
        if (strncasecmp(text, prefix, strlen(prefix)) == 0)
            text += strlen(prefix);
        if (*text < '0' + (int)first || *text > '3')
            return false;
        *bits |= 0x80 >> (*text - '0');
        if (text[1] != ',')
            return text[1] == '\0';
    }
}
