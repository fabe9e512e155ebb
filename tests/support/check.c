#include "tests/support/check.h"

#include <stdlib.h>

#include "lib/base/text.h"

/* One allocation each, so that ASan sees a read past the end; linked, so that none is a leak. */
struct kept_bytes {
    struct kept_bytes *next;
    uint8_t data[];
};

static struct kept_bytes *volatile kept;

struct span from_hex(const char *hex)
{
    size_t len = strlen(hex) / 2;
    struct kept_bytes *bytes = malloc(sizeof *bytes + len);
    if (!bytes)
        abort();
    bytes->next = kept;
    kept = bytes;
    assert_int_equal(hex_parse(hex, strlen(hex), bytes->data, len), len);
    return (struct span){bytes->data, len};
}

void assert_hex_equal_at(const void *data, size_t len, const char *hex, const char *file, int line)
{
    char *text = test_malloc(2 * len + 1);
    _assert_string_equal(hex_format(data, len, text), hex, file, line);
    test_free(text);
}
