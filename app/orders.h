/* The control socket's commands that act on the eNBs. Their context is the node. */
#pragma once

#include <jansson.h>

/* Each takes a number as the request's "operand", and answers with how many "enbs" were told. */
json_t *order_enb_reset(void *node, const json_t *request);
json_t *order_capacity(void *node, const json_t *request);
