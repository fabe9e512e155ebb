#include "lib/base/address.h"

#include <arpa/inet.h>

bool ip_parse(const char *text, struct ip_addr *addr)
{
    *addr = (struct ip_addr){0};
    if (inet_pton(AF_INET, text, addr->bytes) == 1)
        addr->family = IP_V4;
    else if (inet_pton(AF_INET6, text, addr->bytes) == 1)
        addr->family = IP_V6;
    return addr->family != IP_NONE;
}

const char *ip_format(const struct ip_addr *addr, char text[IP_TEXT_SIZE])
{
    text[0] = '\0';
    if (addr->family != IP_NONE)
        inet_ntop(addr->family == IP_V4 ? AF_INET : AF_INET6, addr->bytes, text, IP_TEXT_SIZE);
    return text;
}
