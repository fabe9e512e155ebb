/* A message of every type, in variants that between them use each form of each value. */
#pragma once

#include "lib/s1ap/s1ap.h"

/*
 * Variant 0 has only the mandatory fields. The others have all, with a three-digit MNC, and differ
 * in the kind of eNB id and address, and in the size of numbers. The last has the longest lists.
 */
#define SAMPLE_VARIANTS 4

void s1ap_sample(struct s1ap_message *msg, enum s1ap_type type, unsigned variant);

/* A UECapabilityInfoIndication with `len` bytes of radio capability, at most S1AP_MAX_PDU. */
void s1ap_capability_sample(struct s1ap_message *msg, size_t len);
