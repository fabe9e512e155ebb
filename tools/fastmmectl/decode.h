/* fastmmectl decode: hex lines in, one JSON object a line out. */
#pragma once

#include <stdio.h>

#include "lib/base/error.h"

struct protocol;

/* NULL if there is none of that name; the error lists the names. */
const struct protocol *protocol_find(const char *name, struct error *error);
/* A line that cannot be decoded gives an object with "error". False only if reading fails. */
bool decode_lines(const struct protocol *protocol, FILE *input, struct error *error);
