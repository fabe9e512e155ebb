/* Network names (TS 24.008 10.5.3.5a), in the alphabets of TS 23.038. */
#include <uchar.h>

#include "lib/nas/ie.h"

/* The first octet; its low three bits count the spare bits in the last. */
#define NAME_EXTENSION_BIT 0x80
#define CODING_MASK 0x70
#define CODING_GSM 0x00
#define CODING_UCS2 0x10
#define SPARE_BITS_MASK 0x07

#define TEXT_OCTETS (NAS_NETWORK_NAME_SIZE - 1)
#define MAX_SEPTETS (TEXT_OCTETS * 8 / 7)
#define SEPTET_CODES 128
#define ESCAPE 0x1b
#define REPLACEMENT 0xfffd

/* 6.2.1. The escape has no character, and shows as a space. */
static const char16_t alphabet[SEPTET_CODES + 1] = u"@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ"
                                                   u" !\"#¤%&'()*+,-./0123456789:;<=>?"
                                                   u"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§"
                                                   u"¿abcdefghijklmnopqrstuvwxyzäöñüà";

/* 6.2.1.1: what a code means after the escape. */
static const char16_t escaped[SEPTET_CODES] = {
    [0x0a] = u'\f', [0x14] = u'^', [0x28] = u'{', [0x29] = u'}', [0x2f] = u'\\',
    [0x3c] = u'[',  [0x3d] = u'~', [0x3e] = u']', [0x40] = u'|', [0x65] = u'€',
};

static bool is_character(unsigned code)
{
    return code != 0 && (code < 0xd800 || code > 0xdfff);
}

/* Returns the number of characters, or 0 for text that cannot be a name. */
static size_t read_utf8(const char *utf8, char16_t text[MAX_SEPTETS])
{
    static const unsigned lowest[] = {0, 0x80, 0x800};
    size_t count = 0;
    for (const uint8_t *in = (const uint8_t *)utf8; *in;) {
        unsigned code = *in++;
        if ((code & 0xc0) == 0x80 || code >= 0xf0 || count == MAX_SEPTETS)
            return 0;
        unsigned more = (code >= 0xc0) + (code >= 0xe0);
        if (more)
            code &= 0x3f >> more;
        for (unsigned i = 0; i < more; i++) {
            if ((*in & 0xc0) != 0x80)
                return 0;
            code = code << 6 | (*in++ & 0x3f);
        }
        if (code < lowest[more] || !is_character(code))
            return 0;
        text[count++] = (char16_t)code;
    }
    return count;
}

static char *write_utf8(char *out, unsigned code)
{
    if (!is_character(code))
        code = REPLACEMENT;
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0};
    unsigned more = (code >= 0x80) + (code >= 0x800);
    *out++ = (char)(leads[more] | code >> 6 * more);
    while (more-- > 0)
        *out++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    return out;
}

static int find_code(const char16_t *table, char16_t character)
{
    for (int code = 0; code < SEPTET_CODES; code++)
        if (table[code] == character && code != ESCAPE)
            return code;
    return -1;
}

/* Septets fill the octets from the lowest bit up (6.1.2.2). */
static void put_septet(uint8_t *octets, size_t index, unsigned code)
{
    size_t bit = index * 7;
    unsigned shifted = code << bit % 8;
    octets[bit / 8] |= (uint8_t)shifted;
    if (bit % 8 > 1)
        octets[bit / 8 + 1] |= (uint8_t)(shifted >> 8);
}

static unsigned get_septet(const uint8_t *octets, size_t index)
{
    size_t bit = index * 7;
    unsigned high = bit % 8 > 1 ? octets[bit / 8 + 1] : 0;
    return (high << 8 | octets[bit / 8]) >> bit % 8 & 0x7f;
}

/* Each returns the length, or 0 if the text does not go into its alphabet or the element. */

static size_t encode_gsm(const char16_t *text, size_t count, uint8_t out[NAS_NETWORK_NAME_SIZE])
{
    memset(out, 0, NAS_NETWORK_NAME_SIZE);
    size_t septets = 0;
    for (size_t i = 0; i < count; i++) {
        int code = find_code(alphabet, text[i]);
        bool escape = code < 0;
        if (escape)
            code = find_code(escaped, text[i]);
        if (code < 0 || septets + escape >= MAX_SEPTETS)
            return 0;
        if (escape)
            put_septet(out + 1, septets++, ESCAPE);
        put_septet(out + 1, septets++, (unsigned)code);
    }
    size_t octets = (septets * 7 + 7) / 8;
    size_t spare_bits = octets * 8 - septets * 7;
    /* A UE that ignores the count would show seven zero bits as "@" (6.1.2.3.1). */
    if (spare_bits == 7)
        put_septet(out + 1, septets, '\r');
    out[0] = (uint8_t)(NAME_EXTENSION_BIT | CODING_GSM | spare_bits);
    return 1 + octets;
}

static size_t encode_ucs2(const char16_t *text, size_t count, uint8_t out[NAS_NETWORK_NAME_SIZE])
{
    if (2 * count > TEXT_OCTETS)
        return 0;
    out[0] = NAME_EXTENSION_BIT | CODING_UCS2;
    for (size_t i = 0; i < count; i++)
        store_be16(out + 1 + 2 * i, text[i]);
    return 1 + 2 * count;
}

struct span nas_network_name_encode(const char *utf8, uint8_t out[NAS_NETWORK_NAME_SIZE])
{
    char16_t text[MAX_SEPTETS];
    size_t count = read_utf8(utf8, text);
    if (count == 0)
        return (struct span){0};
    size_t len = encode_gsm(text, count, out);
    if (len == 0)
        len = encode_ucs2(text, count, out);
    return (struct span){len ? out : NULL, len};
}

static char *decode_gsm(const uint8_t *octets, size_t septets, char *out)
{
    for (size_t i = 0; i < septets; i++) {
        unsigned code = get_septet(octets, i);
        bool escape = code == ESCAPE && i + 1 < septets;
        if (escape)
            code = get_septet(octets, ++i);
        out = write_utf8(out, escape && escaped[code] ? escaped[code] : alphabet[code]);
    }
    return out;
}

bool nas_network_name_decode(struct span value, char utf8[NAS_NETWORK_NAME_TEXT_SIZE])
{
    if (value.len == 0)
        return false;
    const uint8_t *text = value.data + 1;
    size_t octets = min_size(value.len - 1, TEXT_OCTETS);
    size_t spare_bits = octets ? value.data[0] & SPARE_BITS_MASK : 0;
    switch (value.data[0] & CODING_MASK) {
    case CODING_GSM:
        utf8 = decode_gsm(text, (octets * 8 - spare_bits) / 7, utf8);
        break;
    case CODING_UCS2:
        for (size_t i = 0; i + 1 < octets; i += 2)
            utf8 = write_utf8(utf8, load_be16(text + i));
        break;
    default:
        return false;
    }
    *utf8 = '\0';
    return true;
}
