/* An S1AP PDU as JSON, for `fastmmectl decode s1ap`. */
#pragma once

#include <jansson.h>

#include "lib/base/bytes.h"

/* A new object with `message` and the decoded fields, and with `error` if the PDU is faulty. */
json_t *decode_s1ap(struct span pdu);
