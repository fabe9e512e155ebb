/* A Diameter message as JSON. */
#pragma once

#include <jansson.h>

#include "lib/base/bytes.h"

/* Returns a new object with the header, `avps`, and under `s6a` what we make of it; or `error`. */
json_t *decode_diameter(struct span pdu);
