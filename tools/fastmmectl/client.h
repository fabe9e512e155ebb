/* The client's side of app/control/control.h. */
#pragma once

#include <jansson.h>

#include "lib/base/error.h"

/* The MME's reply, or NULL if no object came within `timeout_ms` (not 0). */
json_t *client_request(const char *path, const json_t *request, unsigned timeout_ms,
                       struct error *error);
