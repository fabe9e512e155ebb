/* The syntax of freeDiameter's configuration file, read through tables of keys. */
#pragma once

#include "app/config/schema.h"

/*
 * A statement is `Name [= value[, value]...] [{ statements }];`. Its key's `read` gets the first
 * value, or "true" if it has none and is not `required` to. For a key with `keys`, the block is
 * read against those into the same target; then the `read` of their nameless last row gets the
 * statement, to check the whole.
 */
bool freediameter_read(const struct value *named_by, const char *path, const struct key *keys,
                       void *target);
