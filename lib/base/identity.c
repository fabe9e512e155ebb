#include "lib/base/identity.h"

#include <ctype.h>
#include <strings.h>

#include "lib/base/text.h"

#define APN_MAX_ENCODED 100
#define OPERATOR_ID_LEN (sizeof ".mnc000.mcc000.gprs" - 1)

bool plmn_parse(const char *mcc, const char *mnc, struct plmn *plmn)
{
    unsigned mnc_digits = digits_count(digits_parse(mnc, strlen(mnc)));
    if (digits_count(digits_parse(mcc, strlen(mcc))) != 3 || mnc_digits < 2 || mnc_digits > 3)
        return false;
    unsigned third = mnc_digits == 3 ? mnc[2] - '0' : 0xf;
    plmn->octets[0] = (uint8_t)((mcc[1] - '0') << 4 | (mcc[0] - '0'));
    plmn->octets[1] = (uint8_t)(third << 4 | (mcc[2] - '0'));
    plmn->octets[2] = (uint8_t)((mnc[1] - '0') << 4 | (mnc[0] - '0'));
    return true;
}

const char *plmn_format(struct plmn plmn, char text[PLMN_TEXT_SIZE])
{
    char hex[7];
    hex_format(plmn.octets, sizeof plmn.octets, hex);
    const char ordered[PLMN_TEXT_SIZE] = {
        hex[1], hex[0], hex[3], '/', hex[5], hex[4], hex[2] == 'f' ? '\0' : hex[2]};
    return memcpy(text, ordered, PLMN_TEXT_SIZE);
}

digits_t digits_parse(const char *text, size_t len)
{
    if (len > DIGITS_MAX)
        return 0;
    uint64_t value = 0;
    for (size_t i = 0; i < len; i++) {
        if (text[i] < '0' || text[i] > '9')
            return 0;
        value = value * 10 + (uint64_t)(text[i] - '0');
    }
    return digits_make(value, (unsigned)len);
}

const char *digits_format(digits_t digits, char text[DIGITS_TEXT_SIZE])
{
    size_t count = min_size(digits_count(digits), DIGITS_MAX);
    text[count] = '\0';
    for (uint64_t value = digits_value(digits); count > 0; value /= 10)
        text[--count] = (char)('0' + value % 10);
    return text;
}

static bool apn_from_dotted(const char *text, size_t len, struct apn *apn)
{
    if (len == 0 || len > APN_MAX_LEN || text[0] == '.' || text[len - 1] == '.')
        return false;
    for (size_t i = 0; i < len; i++) {
        /* Clause 9.1 has no underscore, but deployed APNs do. */
        bool in_label = isalnum((unsigned char)text[i]) || text[i] == '-' || text[i] == '_';
        if (!in_label && (text[i] != '.' || text[i + 1] == '.'))
            return false;
    }
    *apn = (struct apn){.len = (uint8_t)len};
    memcpy(apn->name, text, len);
    return true;
}

bool apn_parse(const char *text, struct apn *apn)
{
    return apn_from_dotted(text, strlen(text), apn);
}

static bool ends_in_operator_id(const char *text, size_t len)
{
    if (len <= OPERATOR_ID_LEN)
        return false;
    const char *id = text + len - OPERATOR_ID_LEN;
    return strncasecmp(id, ".mnc", 4) == 0 && strncasecmp(id + 7, ".mcc", 4) == 0 &&
           strncasecmp(id + 14, ".gprs", 5) == 0;
}

bool apn_decode(struct span labels, struct apn *apn)
{
    if (labels.len < 2 || labels.len > APN_MAX_ENCODED)
        return false;
    char text[APN_MAX_ENCODED];
    memcpy(text, labels.data, labels.len);
    size_t at = 0;
    for (; at < labels.len; at += 1 + labels.data[at])
        text[at] = '.';
    if (at != labels.len)
        return false;
    size_t len = labels.len - 1;
    if (ends_in_operator_id(text + 1, len))
        len -= OPERATOR_ID_LEN;
    return apn_from_dotted(text + 1, len, apn);
}

size_t apn_encode(const struct apn *apn, uint8_t labels[APN_MAX_LEN + 1])
{
    uint8_t *label_len = labels;
    *label_len = 0;
    for (size_t i = 0; i < apn->len; i++) {
        if (apn->name[i] == '.') {
            label_len = &labels[i + 1];
            *label_len = 0;
        } else {
            labels[i + 1] = (uint8_t)apn->name[i];
            ++*label_len;
        }
    }
    return apn->len + 1U;
}

bool apn_equal(const struct apn *a, const struct apn *b)
{
    return a->len == b->len && strncasecmp(a->name, b->name, a->len) == 0;
}
