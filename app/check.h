/* fastmme --check: what a start would refuse, found without binding or writing anything. */
#pragma once

#include "app/config/config.h"

/* `subscriber_count` is the embedded HSS's. */
bool check_config(const struct config *config, uint64_t *subscriber_count, struct error *error);
