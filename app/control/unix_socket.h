/* Unix stream sockets at paths of any length, although sun_path holds only 107 bytes. */
#pragma once

#include "lib/base/error.h"

/* Waits at most `timeout_ms` (not 0) for room in the listen queue. -1 and errno on failure. */
int unix_connect(const char *path, unsigned timeout_ms);
/* A non-blocking listener with mode 0660, in the place of a stale socket if there is one; or -1. */
int unix_listen(const char *path, struct error *error);
