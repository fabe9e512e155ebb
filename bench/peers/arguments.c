#include "bench/peers/arguments.h"

#include <inttypes.h>

#include "bench/load/option_values.h"
#include "lib/base/text.h"

#define MAX_DELAY_MS 600000
#define MAX_BIT_RATE UINT64_C(4000000000000)

enum kind {
    NUMBER,
    TEXT,
    DIGITS,
    APN,
    TFT,
};

struct key {
    const char *name;
    size_t offset;
    enum kind kind;
    uint64_t max;
};

#define AT(field) offsetof(struct arguments, field)

static const struct key keys[] = {
    {"target", AT(target), TEXT},
    {"result", AT(result), TEXT},
    {"type", AT(type), TEXT},
    {"imsi", AT(imsi), DIGITS},
    {"msisdn", AT(msisdn), DIGITS},
    {"apn", AT(apn), APN},
    {"tft", AT(tft), TFT},
    {"ms", AT(ms), NUMBER, MAX_DELAY_MS},
    {"percent", AT(percent), NUMBER, 100},
    {"count", AT(count), NUMBER, INT64_MAX},
    {"ticket", AT(ticket), NUMBER, INT64_MAX},
    {"ebi", AT(ebi), NUMBER, EBI_LAST},
    {"qci", AT(qci), NUMBER, UINT8_MAX},
    {"priority", AT(priority), NUMBER, 15},
    {"gbr", AT(gbr), NUMBER, MAX_BIT_RATE},
    {"mbr", AT(mbr), NUMBER, MAX_BIT_RATE},
    {"ambr", AT(ambr), NUMBER, MAX_BIT_RATE},
    {"context_id", AT(context_id), NUMBER, UINT32_MAX},
    {"periodic_tau", AT(periodic_tau), NUMBER, UINT32_MAX},
    {"piggyback", AT(piggyback), NUMBER, 1},
    {"error_indication", AT(error_indication), NUMBER, 1},
    {"reattach", AT(reattach), NUMBER, 1},
    {"barred", AT(barred), NUMBER, 1},
};

static bool read_value(const struct key *key, const json_t *value, struct arguments *arguments,
                       struct error *error)
{
    char number[32];
    snprintf(number, sizeof number, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    const char *text = json_is_string(value) ? json_string_value(value) : "";
    void *field = (char *)arguments + key->offset;
    long len;
    switch (key->kind) {
    case NUMBER:
        return parse_integer(json_is_integer(value) ? number : text, 0, key->max, field) ||
               error_set(error, "%s takes a whole number up to %" PRIu64, key->name, key->max);
    case DIGITS:
        *(digits_t *)field = digits_parse(text, strlen(text));
        return imsi_valid(*(digits_t *)field) ||
               error_set(error, "%s takes a string of 6 to 15 digits", key->name);
    case APN:
        return apn_parse(text, field) || error_set(error, "apn takes the name of an APN");
    case TFT:
        len = hex_parse(text, strlen(text), field, TFT_MAX_LEN);
        arguments->tft_len = len;
        return len > 0 || error_set(error, "tft takes up to %d bytes in hex", TFT_MAX_LEN);
    default:
        *(const char **)field = text;
        return true;
    }
}

/* Where `usage` has the key, or NULL. */
static const char *mention_of(const char *usage, const char *name)
{
    size_t len = strlen(name);
    for (const char *at = strstr(usage, name); at && len; at = strstr(at + 1, name)) {
        if (at[len] == '=' && (at == usage || at[-1] == ' ' || at[-1] == '['))
            return at;
    }
    return NULL;
}

bool arguments_read(const json_t *request, const char *usage, struct arguments *arguments,
                    struct error *error)
{
    *arguments = (struct arguments){0};
    size_t known = 1; /* the command */
    for (const struct key *key = keys; key < keys + ARRAY_SIZE(keys); key++) {
        const char *mention = mention_of(usage, key->name);
        const json_t *value = json_object_get(request, key->name);
        if (mention && !value && (mention == usage || mention[-1] != '['))
            return error_set(error, "%s is missing; this command takes: %s", key->name, usage);
        if (mention && value && !read_value(key, value, arguments, error))
            return false;
        known += mention && value;
    }
    return known == json_object_size(request) ||
           error_set(error, "unknown key; this command takes: %s", *usage ? usage : "none");
}
