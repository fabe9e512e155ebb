#include "lib/base/text.h"

static int hex_value(char c)
{
    if (c >= '0' && c <= '9')
        return c - '0';
    c |= 0x20;
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

long hex_parse(const char *text, size_t text_len, uint8_t *out, size_t size)
{
    if (text_len % 2 != 0 || text_len / 2 > size)
        return -1;
    for (size_t i = 0; i < text_len / 2; i++) {
        int high = hex_value(text[2 * i]);
        int low = hex_value(text[2 * i + 1]);
        if (high < 0 || low < 0)
            return -1;
        out[i] = (uint8_t)(high << 4 | low);
    }
    return (long)(text_len / 2);
}

const char *hex_format(const uint8_t *data, size_t len, char *text)
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < len; i++) {
        text[2 * i] = digits[data[i] >> 4];
        text[2 * i + 1] = digits[data[i] & 0xf];
    }
    text[2 * len] = '\0';
    return text;
}

const char *text_escape(const uint8_t *data, size_t len, char *text, size_t size)
{
    size_t used = 0;
    for (size_t i = 0; i < len; i++) {
        bool printable = data[i] >= 0x20 && data[i] < 0x7f;
        if (used + (printable ? 1 : 4) >= size)
            break;
        if (printable) {
            text[used++] = (char)data[i];
        } else {
            text[used++] = '\\';
            text[used++] = 'x';
            hex_format(&data[i], 1, &text[used]);
            used += 2;
        }
    }
    text[used] = '\0';
    return text;
}
