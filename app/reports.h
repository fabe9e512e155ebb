/* The control socket's commands. Their context is the node. */
#pragma once

#include <jansson.h>

json_t *report_status(void *node, const json_t *request);
json_t *report_latency(void *node, const json_t *request);
