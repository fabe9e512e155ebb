/* Readers for the values of options. Each returns false for text that is not such a value. */
#pragma once

#include "lib/base/address.h"
#include "lib/base/identity.h"

/* Decimal, or hexadecimal after 0x. */
bool parse_integer(const char *text, uint64_t min, uint64_t max, uint64_t *value);
bool parse_real(const char *text, double min, double max, double *value);
/* Exactly `len` bytes in hex. */
bool parse_key(const char *text, uint8_t *key, size_t len);
/* "999/70", or "99970". */
bool parse_plmn(const char *text, struct plmn *plmn);
/* "1,5-7" gives 1, 5, 6 and 7. `values` has room for `capacity`. */
bool parse_ranges(const char *text, uint16_t *values, uint32_t capacity, uint32_t *count);
/* HOST, HOST:PORT or [IPV6]:PORT. Resolves a name; the port is 0 if none is given. */
bool parse_endpoint(const char *text, struct ip_endpoint *endpoint);
/* "1,2" or "EIA1,EIA2" for the prefix "EIA", as the bits of TS 24.301 9.9.3.34: 0 is the highest.
 */
bool parse_algorithms(const char *text, const char *prefix, unsigned first, uint8_t *bits);
