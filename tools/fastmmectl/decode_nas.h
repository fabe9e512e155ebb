/* An EPS NAS PDU as JSON. */
#pragma once

#include <jansson.h>

#include "lib/base/bytes.h"

/*
 * Takes a plain or protected PDU of either direction. Returns a new object with `message` and the
 * fields, or with `ciphered`, or with `error`.
 */
json_t *decode_nas(struct span pdu);
