/* Where the MME's log goes: standard error, and a file if one is configured. */
#pragma once

#include "lib/base/log.h"

/* Before any thread starts. */
void logger_set_level(enum log_level level);
/* The same. `path` may be empty. A file that cannot be opened gets a warning, and false. */
bool logger_open(const char *path);
/* Moves to a new file at `path`, after logrotate has taken the old one away. */
void logger_reopen(const char *path);
/* Writes at once, and may block. */
log_sink logger_write;
