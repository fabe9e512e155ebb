/* Where the MME's log goes: standard error, and a file if one is configured. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/log.h"

/* `path` may be empty. May be called again, before any thread starts. */
bool logger_open(enum log_level level, const char *path, struct error *error);
/* Writes at once, and may block. */
log_sink logger_write;
