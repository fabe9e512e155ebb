/* A GTPv2-C datagram as JSON, for `fastmmectl decode gtpv2`. */
#pragma once

#include <jansson.h>

#include "lib/base/bytes.h"

/* A new object with `message`, the header's fields and `ies`, and `error` if it is faulty. */
json_t *decode_gtpv2(struct span datagram);
