/* Subscription-Data (TS 29.272 7.3.2). */
#pragma once

#include "lib/diameter/codec.h"
#include "lib/peer/hss.h"

/* From the group's value. Never fails: an APN that cannot be used is left out. */
void subscription_read(struct span avps, struct subscription *subscription);
/* `is_whole` for Update Location; otherwise what is zero is left out, as unchanged. */
void subscription_put(struct diameter_writer *writer, const struct subscription *subscription,
                      bool is_whole);
