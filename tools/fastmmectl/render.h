/* Replies on standard output, for programs and for people. */
#pragma once

#include <jansson.h>

/* One line, flushed. */
void render_json(const json_t *value);
/* An indented outline, with arrays of objects as tables. Zeros under "counters" are left out. */
void render_status(json_t *reply);
void render_latency(json_t *reply);
