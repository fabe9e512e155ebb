/* A failure at start-up, worded for the operator: what is wrong, where, and the fix. */
#pragma once

#include <stdbool.h>

struct error {
    char text[512];
};

/* Always returns false, so that a caller can `return error_set(...)`. */
bool error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));
