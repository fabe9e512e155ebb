/* The arguments of a control command. In the request, each is a string or an integer. */
#pragma once

#include <jansson.h>

#include "lib/base/error.h"
#include "lib/peer/gateway.h"

/* What was not given is zero. */
struct arguments {
    const char *target;
    const char *result;
    const char *type;
    digits_t imsi;
    digits_t msisdn;
    struct apn apn;
    uint64_t ms, percent, count, ticket;
    uint64_t ebi, qci, priority, gbr, mbr, ambr;
    uint64_t context_id, periodic_tau;
    uint64_t piggyback, error_indication, reattach, barred;
    size_t tft_len;
    uint8_t tft[TFT_MAX_LEN];
};

/* `usage` lists the keys that are allowed, with the optional ones in brackets: "imsi= [ebi=]". */
bool arguments_read(const json_t *request, const char *usage, struct arguments *arguments,
                    struct error *error);
