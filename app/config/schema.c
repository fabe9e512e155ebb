#include "app/config/schema.h"

#include <errno.h>
#include <inttypes.h>

const struct key *find_key(const struct key *keys, const char *name)
{
    while (keys->name && strcasecmp(keys->name, name) != 0)
        keys++;
    return keys->name ? keys : NULL;
}

static bool check_names(const struct value *mapping, const struct key *keys)
{
    for (size_t i = 0; i < value_count(mapping); i++) {
        struct value member = value_at(mapping, i);
        if (!find_key(keys, member.key)) {
            value_warn(&member, "is ignored: it is unsupported, misspelt or wrongly indented");
            continue;
        }
        for (size_t j = 0; j < i; j++) {
            struct value earlier = value_at(mapping, j);
            if (strcasecmp(earlier.key, member.key) == 0)
                return value_refuse(&member,
                                    "is a duplicate of the key on line %zu; remove one, or start "
                                    "a new list item with '-'",
                                    earlier.line);
        }
    }
    return true;
}

bool read_items(const struct value *list, const struct key *key, void *field)
{
    if (!value_is(list, YAML_SEQUENCE_NODE))
        return key->read(list, key, field);
    if (key->required && value_count(list) == 0)
        return value_refuse(list, "is empty; it needs at least one item");
    for (size_t i = 0; i < value_count(list); i++) {
        struct value item = value_at(list, i);
        if (!key->read(&item, key, field))
            return false;
    }
    return true;
}

static bool read_key(const struct value *member, const struct key *key, void *field)
{
    if (!value_is_null(member))
        return key->list ? read_items(member, key, field) : key->read(member, key, field);
    if (key->required)
        return value_refuse(member, "is missing; add it, or check its indentation");
    /* Stock files have sections whose every key is commented out. */
    if (member->node && !key->keys)
        value_warn(member, "is ignored: it has no value");
    return true;
}

bool read_keys(const struct value *mapping, const struct key *keys, void *target)
{
    if (!value_is(mapping, YAML_MAPPING_NODE))
        return value_refuse(mapping, "must hold keys, such as '%s: ...'", keys->name);
    if (!check_names(mapping, keys))
        return false;
    for (const struct key *key = keys; key->name; key++) {
        struct value member = value_member(mapping, key->name);
        if (!read_key(&member, key, (char *)target + key->offset))
            return false;
    }
    return true;
}

bool check_room(const struct value *item, size_t count, size_t capacity, const char *things)
{
    return count < capacity ||
           value_refuse(item, "goes over the limit of %zu %s; remove some", capacity, things);
}

bool read_section(const struct value *value, const struct key *key, void *field)
{
    return read_keys(value, key->keys, field);
}

bool read_unsupported(const struct value *value, const struct key *key, void *field)
{
    value_warn(value, "is ignored: fastmme does not support it");
    return true;
}

bool read_nothing(const struct value *value, const struct key *key, void *field)
{
    return true;
}

bool parse_number(const char *text, size_t len, uint64_t *number)
{
    bool hex = len > 2 && strncasecmp(text, "0x", 2) == 0;
    size_t prefix = hex ? 2 : 0;
    if (len == 0 || prefix + strspn(text + prefix, hex ? HEX_DIGITS : DIGITS) != len)
        return false;
    errno = 0;
    *number = strtoull(text + prefix, NULL, hex ? 16 : 10);
    return errno == 0;
}

const char *parse_decimal(const char *text, double *number)
{
    if (!text)
        return NULL;
    char *end;
    *number = strtod(text, &end);
    return end > text && end == text + strspn(text, DIGITS ".") ? end : NULL;
}

static void store_number(void *field, size_t size, uint64_t number)
{
    _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the low bytes must come first");
    memcpy(field, &number, size);
}

bool read_number(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    uint64_t number;
    if (!text || !parse_number(text, strlen(text), &number) || number < key->min ||
        number > key->max)
        return value_expect(value, "a whole number from %" PRIu64 " to %" PRIu64, key->min,
                            key->max);
    store_number(field, key->size, number);
    return true;
}

bool read_seconds(const struct value *value, const struct key *key, void *field)
{
    double seconds;
    const char *rest = parse_decimal(value_text(value), &seconds);
    if (!rest || *rest || seconds < 0.001 || seconds * 1000 > MAX_TIMER_MS)
        return value_expect(value, "a number of seconds from 0.001 to %d", MAX_TIMER_MS / 1000);
    *(uint32_t *)field = (uint32_t)(seconds * 1000 + 0.5);
    return true;
}

static int find_choice(const struct value *value, const char *const *choices)
{
    const char *text = value_text(value);
    for (int i = 0; text && choices[i]; i++) {
        if (strcasecmp(text, choices[i]) == 0)
            return i;
    }
    return -1;
}

bool read_bool(const struct value *value, const struct key *key, void *field)
{
    static const char *const pairs[] = {"false", "true", "no", "yes", "off", "on", "0", "1", NULL};
    int index = find_choice(value, pairs);
    if (index < 0)
        return value_expect(value, "true or false");
    *(bool *)field = index % 2;
    return true;
}

bool read_choice(const struct value *value, const struct key *key, void *field)
{
    int index = find_choice(value, key->choices);
    if (index >= 0) {
        store_number(field, key->size, (uint64_t)index);
        return true;
    }
    char names[128] = "";
    for (const char *const *choice = key->choices; *choice; choice++) {
        size_t used = strlen(names);
        const char *separator = choice[1] ? ", " : " or ";
        snprintf(names + used, sizeof names - used, "%s%s", used ? separator : "", *choice);
    }
    return value_expect(value, "%s", names);
}

bool read_text(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    if (!text || strlen(text) >= key->size)
        return value_expect(value, "text of at most %zu bytes", key->size - 1);
    memcpy(field, text, strlen(text) + 1);
    return true;
}

bool read_path(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    if (!text || text[0] == '\0')
        return value_expect(value, "a file's path");
    int len = text[0] == '/' ? snprintf(field, key->size, "%s", text)
                             : snprintf(field, key->size, "%s/%s", value->document->folder, text);
    return (size_t)len < key->size || value_refuse(value, "is too long for a path");
}

bool read_ip(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    return (text && ip_parse(text, field)) || value_expect(value, "an IP address");
}
