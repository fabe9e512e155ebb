/* Bytes as text, and back. */
#pragma once

#include "lib/base/bytes.h"

/* Reads pairs of hex digits. Returns the bytes written, or -1 for bad text or too little room. */
long hex_parse(const char *text, size_t text_len, uint8_t *out, size_t size);
/* `text` holds 2 * len + 1 characters, and is returned. */
const char *hex_format(const uint8_t *data, size_t len, char *text);
/* Copies printable ASCII and writes any other byte as \xNN, as far as fits. Returns `text`. */
const char *text_escape(const uint8_t *data, size_t len, char *text, size_t size);
