#include "drivers/file/text_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/bytes.h"

#define FIRST_READ_SIZE 65536
#define SNIFF_LEN 512
#define UTF8_BOM "\xef\xbb\xbf"

/* Reads until the end, since a pipe has no size to ask for. Leaves room for a terminator. */
static char *read_stream(FILE *file, size_t max_size, size_t *len)
{
    char *bytes = NULL;
    *len = 0;
    for (size_t size = FIRST_READ_SIZE;; size *= 2) {
        size = min_size(size, max_size + 1);
        char *grown = realloc(bytes, size);
        if (!grown)
            break;
        bytes = grown;
        *len += fread(bytes + *len, 1, size - *len, file);
        if (ferror(file))
            break;
        if (*len < size)
            return bytes;
        if (*len > max_size) {
            errno = EFBIG;
            break;
        }
    }
    free(bytes);
    return NULL;
}

static bool starts_with(const char *bytes, size_t len, const char *prefix, size_t prefix_len)
{
    return len >= prefix_len && memcmp(bytes, prefix, prefix_len) == 0;
}

/* The name for iconv, or NULL if a character's unit is one byte. */
static const char *wide_encoding(const char *bytes, size_t len)
{
    if (starts_with(bytes, len, "\xff\xfe\0\0", 4) || starts_with(bytes, len, "\0\0\xfe\xff", 4))
        return "UTF-32";
    if (starts_with(bytes, len, "\xff\xfe", 2) || starts_with(bytes, len, "\xfe\xff", 2))
        return "UTF-16";

    /* With no mark, the high bytes of ASCII characters give the order away. */
    size_t sample = min_size(len, SNIFF_LEN);
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < sample; i++)
        zeros[i % 2] += bytes[i] == '\0';
    if (zeros[1] > zeros[0] + sample / 8)
        return "UTF-16LE";
    return zeros[0] > zeros[1] + sample / 8 ? "UTF-16BE" : NULL;
}

static char *to_utf8(const char *encoding, char *bytes, size_t *len)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        return NULL;
    size_t room = *len / 2 * 3; /* two bytes become three at most */
    char *text = malloc(room + 1);
    char *end = text;
    if (text && iconv(converter, &bytes, len, &end, &room) == (size_t)-1) {
        free(text);
        text = NULL;
    } else {
        *len = (size_t)(end - text);
    }
    iconv_close(converter);
    return text;
}

/* Drops a byte-order mark, turns CRLF and CR into LF, and returns the new length. */
static size_t normalise(char *text, size_t len)
{
    size_t kept = 0;
    for (size_t i = starts_with(text, len, UTF8_BOM, 3) ? 3 : 0; i < len; i++) {
        if (text[i] != '\r')
            text[kept++] = text[i];
        else if (i + 1 == len || text[i + 1] != '\n')
            text[kept++] = '\n';
    }
    text[kept] = '\0';
    return kept;
}

static char *read_bytes(const char *path, size_t max_size, size_t *len, struct error *error)
{
    FILE *file = fopen(path, "rbe");
    char *bytes = file ? read_stream(file, max_size, len) : NULL;
    if (!bytes && errno == EFBIG)
        error_set(error, "%s: the file is larger than the limit of %zu bytes", path, max_size);
    else if (!bytes)
        error_set(error, "%s: cannot read the file: %s", path, strerror(errno));
    if (file)
        fclose(file);
    return bytes;
}

char *text_file_read(const char *path, size_t max_size, size_t *len, struct error *error)
{
    char *text = read_bytes(path, max_size, len, error);
    if (!text)
        return NULL;

    const char *encoding = wide_encoding(text, *len);
    if (encoding) {
        char *wide = text;
        text = to_utf8(encoding, wide, len);
        free(wide);
        if (!text) {
            error_set(error, "%s: cannot read the file as %s; save it as UTF-8", path, encoding);
            return NULL;
        }
    }
    if (memchr(text, '\0', *len)) {
        free(text);
        error_set(error, "%s: this is not a text file; save it as plain text in UTF-8", path);
        return NULL;
    }
    *len = normalise(text, *len);
    return text;
}
