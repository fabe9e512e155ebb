/* What a PDN gateway answers to a UE's protocol configuration options. */
#pragma once

#include "drivers/gateway/embedded_gateway.h"

struct pco_outcome {
    size_t len;   /* 0 if there is nothing to say */
    bool page_me; /* the UE sent PCO_PAGE_ME */
};

/* Unknown and broken options are ignored. `ue_ipv4` is NULL in an IPv6 PDN. */
struct pco_outcome pco_answer(struct span request, const struct gateway_apn_config *apn,
                              const uint8_t *ue_ipv4, uint8_t *answer, size_t size);
