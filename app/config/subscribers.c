/* fastmme.subscriber_ranges. */
#include "app/config/sections.h"
#include "lib/base/text.h"

#define RANGE_FIELD(member) FIELD(struct subscriber_range, member)

static bool read_imsi(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    imsi_t *imsi = field;
    *imsi = text ? digits_parse(text, strlen(text)) : 0;
    return imsi_valid(*imsi) ||
           value_expect(value, "%d to %d digits", IMSI_MIN_DIGITS, IMSI_MAX_DIGITS);
}

/* Allows a leading 0x, and spaces or colons between the bytes. */
static bool parse_bytes(const char *text, uint8_t *bytes, size_t size)
{
    if (strncasecmp(text, "0x", 2) == 0)
        text += 2;
    for (size_t i = 0; i < size; i++) {
        if (hex_parse(text, strnlen(text, 2), &bytes[i], 1) != 1)
            return false;
        text += 2 + strspn(text + 2, " :");
    }
    return *text == '\0';
}

/* The message never quotes the value. */
static bool read_hex(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    return (text && parse_bytes(text, field, key->size)) ||
           value_refuse(value, "must be %zu hexadecimal digits", 2 * key->size);
}

static bool read_amf(const struct value *value, const struct key *key, void *field)
{
    uint8_t bytes[sizeof(uint16_t)] = {0};
    if (!read_hex(value, key, bytes))
        return false;
    *(uint16_t *)field = load_be16(bytes);
    return true;
}

static const struct key range_keys[] = {
    {"first_imsi", read_imsi, RANGE_FIELD(first), .required = true},
    {"count", read_number, RANGE_FIELD(count), RANGE(1, MAX_UES), .required = true},
    {"k", read_hex, RANGE_FIELD(k), .required = true},
    {"opc", read_hex, RANGE_FIELD(op)},
    {"op", read_hex, RANGE_FIELD(op)},
    {"algorithm", read_choice, RANGE_FIELD(algorithm),
     CHOICES([USIM_MILENAGE] = "milenage", [USIM_XOR] = "xor")},
    {"amf", read_amf, RANGE_FIELD(amf)},
    {"qci", read_number, RANGE_FIELD(qci), RANGE(1, 254)},
    {0},
};

static bool choose_operator_key(const struct value *value, struct subscriber_range *range)
{
    struct value op = value_member(value, "op");
    struct value opc = value_member(value, "opc");
    range->op_is_opc = !value_is_null(&opc);
    if (range->op_is_opc && !value_is_null(&op))
        return value_refuse(&op, "cannot be given together with opc; remove one");
    if (!range->op_is_opc && value_is_null(&op) && range->algorithm == USIM_MILENAGE)
        return value_refuse(value, "needs opc or op for Milenage");
    return true;
}

static bool check_imsis(const struct value *value, const struct embedded_hss_config *hss,
                        const struct subscriber_range *range)
{
    uint64_t end = 1;
    for (unsigned i = 0; i < digits_count(range->first); i++)
        end *= 10;
    if (digits_value(range->first) + range->count > end)
        return value_refuse(value, "runs past the last IMSI of %u digits; lower the count",
                            digits_count(range->first));
    for (const struct subscriber_range *other = hss->ranges; other < range; other++) {
        char first[DIGITS_TEXT_SIZE];
        if (range->first < other->first + other->count &&
            other->first < range->first + range->count)
            return value_refuse(value, "overlaps the range from %s; give each IMSI once",
                                digits_format(other->first, first));
    }
    return true;
}

bool read_subscriber_range(const struct value *value, const struct key *key, void *field)
{
    struct embedded_hss_config *hss = field;
    if (!check_room(value, hss->range_count, HSS_MAX_RANGES, "ranges"))
        return false;
    struct subscriber_range *range = &hss->ranges[hss->range_count++];
    *range = (struct subscriber_range){.algorithm = USIM_MILENAGE, .amf = 0x8000, .qci = 9};
    return read_keys(value, range_keys, range) && choose_operator_key(value, range) &&
           check_imsis(value, hss, range);
}
