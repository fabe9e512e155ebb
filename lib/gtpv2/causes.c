/* Causes (TS 29.274 table 8.4-1) and the results that they stand for. */
#include "lib/gtpv2/layout.h"

/* A result is sent as the first cause that is listed for it. */
static const struct {
    uint8_t cause;
    enum gateway_result result;
} causes[] = {
    {16, GATEWAY_ACCEPTED},
    {64, GATEWAY_CONTEXT_NOT_FOUND},
    {72, GATEWAY_UNAVAILABLE},  /* system failure */
    {100, GATEWAY_UNAVAILABLE}, /* remote peer not responding */
    {73, GATEWAY_NO_RESOURCES},
    {91, GATEWAY_NO_RESOURCES},  /* no memory available */
    {113, GATEWAY_NO_RESOURCES}, /* APN congestion */
    {120, GATEWAY_NO_RESOURCES}, /* GTP-C entity congestion */
    {78, GATEWAY_UNKNOWN_APN},
    {83, GATEWAY_PDN_TYPE_NOT_SUPPORTED},
    {84, GATEWAY_NO_ADDRESS},
    {87, GATEWAY_UE_NOT_RESPONDING},
    {88, GATEWAY_UE_REFUSES},
    {90, GATEWAY_UNABLE_TO_PAGE},
    {92, GATEWAY_AUTHENTICATION_FAILED},
    {94, GATEWAY_REJECTED},
    {110, GATEWAY_HANDOVER_IN_PROGRESS},
};

#define CAUSE_REQUEST_REJECTED 94

uint8_t gtpv2_cause_of(enum gateway_result result)
{
    for (size_t i = 0; i < ARRAY_SIZE(causes); i++) {
        if (causes[i].result == result)
            return causes[i].cause;
    }
    return CAUSE_REQUEST_REJECTED;
}

enum gateway_result gtpv2_result_of(uint8_t cause)
{
    if (cause >= GTPV2_CAUSE_ACCEPTED && cause < GTPV2_CAUSE_FIRST_REJECTION)
        return GATEWAY_ACCEPTED;
    for (size_t i = 0; i < ARRAY_SIZE(causes); i++) {
        if (causes[i].cause == cause)
            return causes[i].result;
    }
    return GATEWAY_REJECTED;
}
