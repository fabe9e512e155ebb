/* Traffic flow templates (TS 24.008 10.5.6.12), as far as their packet filter identifiers go. */
#pragma once

#include "lib/peer/gateway.h"

enum tft_operation {
    TFT_CREATE = 1,
    TFT_DELETE,
    TFT_ADD_FILTERS,
    TFT_REPLACE_FILTERS,
    TFT_DELETE_FILTERS,
    TFT_NO_OPERATION,
};

static inline enum tft_operation tft_operation(struct span tft)
{
    return tft.len > 0 ? tft.data[0] >> 5 : TFT_NO_OPERATION;
}

/* `filters` has a bit for each identifier in use. A TFT that is absent or broken changes none. */
uint16_t tft_filters_after(struct span tft, uint16_t filters);
/*
 * Turns a UE's traffic flow aggregate into the TFT that grants it: new filters get identifiers
 * that are free (TS 24.301 9.9.4.15), and parameters are left out. Returns the length, or 0 if the
 * aggregate is broken or the identifiers have run out.
 */
size_t tft_grant(struct span aggregate, uint16_t filters, uint8_t tft[TFT_MAX_LEN]);
