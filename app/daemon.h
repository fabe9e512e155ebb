/* fastmme -D: the command returns once the MME serves, or fails if it cannot start. */
#pragma once

#include "lib/base/error.h"

/* Before any thread starts. Returns in the child alone, unless it fails. */
bool daemon_start(struct error *error);
/* Lets the command return. Harmless without daemon_start. */
void daemon_ready(bool keep_stderr);
