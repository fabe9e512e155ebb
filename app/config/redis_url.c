/* fastmme.redis. The URL may hold a password, so no message quotes any part of it. */
#include "app/config/sections.h"
#include "lib/base/text.h"

#define REDIS_PORT 6379

static const char *after_prefix(const char *text, const char *prefix)
{
    return text && strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

/* Undoes percent-encoding (RFC 3986 2.1). */
static bool copy_decoded(const char *text, const char *end, char *out, size_t size)
{
    size_t len = 0;
    for (; text < end; text++) {
        uint8_t byte = (uint8_t)*text;
        if (byte == '%') {
            if (end - text < 3 || hex_parse(text + 1, 2, &byte, 1) != 1)
                return false;
            text += 2;
        }
        if (byte == 0 || len + 1 == size)
            return false;
        out[len++] = (char)byte;
    }
    out[len] = '\0';
    return true;
}

static bool parse_credentials(const char *text, const char *end, struct redis_config *redis)
{
    const char *colon = memchr(text, ':', (size_t)(end - text));
    return colon && copy_decoded(text, colon, redis->user, sizeof redis->user) &&
           copy_decoded(colon + 1, end, redis->password, sizeof redis->password);
}

/* host[:port][/db], with an IPv6 address in brackets. */
static bool parse_server(const char *text, struct redis_config *redis)
{
    bool bracketed = *text == '[';
    text += bracketed;
    size_t len = strcspn(text, bracketed ? "]" : ":/?# ");
    if (len == 0 || (bracketed && text[len] != ']') ||
        !copy_decoded(text, text + len, redis->host, sizeof redis->host))
        return false;
    text += len + bracketed;

    uint64_t port = REDIS_PORT;
    if (*text == ':') {
        len = strcspn(++text, "/");
        if (!parse_number(text, len, &port) || port == 0 || port > UINT16_MAX)
            return false;
        text += len;
    }
    uint64_t database = 0;
    if (*text &&
        (*text != '/' || (text[1] && !parse_number(text + 1, strlen(text + 1), &database))))
        return false;
    redis->port = (uint16_t)port;
    redis->database = (unsigned)database;
    return database <= INT_MAX;
}

bool read_redis_url(const struct value *value, const struct key *key, void *field)
{
    struct redis_config *redis = field;
    const char *url = value_text(value);
    if (after_prefix(url, "rediss:"))
        return value_refuse(value, "cannot use TLS; use redis:// or unix://");

    const char *path = after_prefix(url, "unix://");
    if (path && path[0] == '/' &&
        copy_decoded(path, path + strlen(path), redis->host, sizeof redis->host))
        return true;

    const char *rest = after_prefix(url, "redis://");
    const char *at = rest ? strrchr(rest, '@') : NULL;
    if (at && !parse_credentials(rest, at, redis))
        return value_refuse(value,
                            "must have [user]:password before the @, with %% written as %%25, and "
                            "at most %zu and %zu bytes",
                            sizeof redis->user - 1, sizeof redis->password - 1);
    return (rest && parse_server(at ? at + 1 : rest, redis)) ||
           value_refuse(value,
                        "must be redis://[[user]:password@]host[:port][/db] or unix:///path");
}
