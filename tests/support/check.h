/* cmocka, with the headers that it needs, and helpers for bytes written as hex. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/bytes.h"

/* The bytes live until the program ends. */
struct span from_hex(const char *hex);

#define assert_hex_equal(data, len, hex) assert_hex_equal_at(data, len, hex, __FILE__, __LINE__)
void assert_hex_equal_at(const void *data, size_t len, const char *hex, const char *file, int line);
