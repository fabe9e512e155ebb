#include "tools/fastmmectl/decode.h"

#include <errno.h>
#include <jansson.h>

#include "lib/base/text.h"
#include "tools/fastmmectl/decode_diameter.h"
#include "tools/fastmmectl/decode_gtpv2.h"
#include "tools/fastmmectl/decode_nas.h"
#include "tools/fastmmectl/decode_s1ap.h"
#include "tools/fastmmectl/render.h"

#define MAX_PDU (256 * 1024)
#define MAX_LINE (8 * MAX_PDU)
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct protocol {
    const char *name;
    json_t *(*decode)(struct span pdu);
};

static const struct protocol protocols[] = {
    {"s1ap", decode_s1ap},         {"nas", decode_nas}, {"gtpv2", decode_gtpv2},
    {"diameter", decode_diameter}, {NULL, NULL},
};

const struct protocol *protocol_find(const char *name, struct error *error)
{
    char names[64] = "";
    for (const struct protocol *protocol = protocols; protocol->name; protocol++) {
        if (strcmp(name, protocol->name) == 0)
            return protocol;
        size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "", protocol->name);
    }
    error_set(error, "cannot decode '%s': the protocols are %s", name, names);
    return NULL;
}

/* Returns the line's length, or -1 at the end. Only its first MAX_LINE bytes are kept. */
static long read_line(FILE *input, char line[MAX_LINE])
{
    long len = 0;
    int c;
    for (; (c = getc_unlocked(input)) != EOF && c != '\n'; len++) {
        if (len < MAX_LINE)
            line[len] = (char)c;
    }
    return c == EOF && len == 0 ? -1 : len;
}

static bool is_separator(char c)
{
    return c != '\0' && strchr(" \t\r:,", c);
}

/* Leaves only the digits of "0x00 0x0c", "00:0c" and the like, and returns how many there are. */
static size_t strip_decoration(char *line, size_t len)
{
    size_t at = 0;
    size_t kept = 0;
    if (len >= strlen(BYTE_ORDER_MARK) && !memcmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
        at = strlen(BYTE_ORDER_MARK);
    for (; at < len; at++) {
        if (kept % 2 == 0 && at + 2 < len && line[at] == '0' && (line[at + 1] | 0x20) == 'x')
            at++;
        else if (!is_separator(line[at]))
            line[kept++] = line[at];
    }
    return kept;
}

static json_t *failure(const char *reason)
{
    return json_pack("{ss}", "error", reason);
}

static json_t *decode_hex(const struct protocol *protocol, const char *hex, size_t digits)
{
    static uint8_t buffer[MAX_PDU];
    if (digits > 2 * sizeof buffer)
        return failure("the line is too long");
    /* At the end of the buffer, where a sanitizer sees a decoder that reads too far. */
    uint8_t *pdu = buffer + sizeof buffer - digits / 2;
    long len = hex_parse(hex, digits, pdu, digits / 2);
    if (len < 0)
        return failure("the line is not pairs of hex digits");
    json_t *decoded = protocol->decode((struct span){pdu, (size_t)len});
    return decoded ? decoded : failure("out of memory");
}

bool decode_lines(const struct protocol *protocol, FILE *input, struct error *error)
{
    static char line[MAX_LINE];
    for (long len; (len = read_line(input, line)) >= 0 && !ferror(stdout);) {
        size_t digits = len > MAX_LINE ? (size_t)len : strip_decoration(line, (size_t)len);
        if (digits == 0)
            continue;
        json_t *decoded = decode_hex(protocol, line, digits);
        render_json(decoded);
        json_decref(decoded);
    }
    return !ferror(input) || error_set(error, "cannot read the input: %s", strerror(errno));
}
