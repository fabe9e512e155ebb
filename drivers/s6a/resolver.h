/* Looks a name up without making the caller wait. */
#pragma once

#include "lib/base/address.h"

/*
 * Returns a descriptor that becomes readable, or -1. It gives one struct ip_addr, which is the
 * name's address number `turn` modulo their count, or nothing. Closing it abandons the lookup.
 */
int resolver_start(const char *name, unsigned turn);
