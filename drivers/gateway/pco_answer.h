/* What a PDN gateway answers to a UE's protocol configuration options. */
#pragma once

#include "drivers/gateway/embedded_gateway.h"

/* Returns the length, or 0 if there is nothing to say. Unknown and broken options are ignored. */
size_t pco_answer(struct span request, const struct gateway_apn_config *apn,
                  const uint8_t ue_ipv4[4], uint8_t answer[PCO_MAX_LEN]);
