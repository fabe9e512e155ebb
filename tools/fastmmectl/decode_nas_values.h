/* The fields of a decoded NAS message as JSON. */
#pragma once

#include <jansson.h>

#include "lib/nas/nas.h"

/* Adds each field that is present, under its name in struct nas_message. */
void add_nas_fields(json_t *object, const struct nas_message *message,
                    enum nas_direction direction);
