/* A message of every kind that either role sends, with every field that it can carry. */
#pragma once

#include "lib/gtpv2/translate.h"

#define SAMPLE_IMSI (UINT64_C(15) << 56 | UINT64_C(310410123456789))
#define MME_TEID 0x01020305U
#define SGW_TEID 0x0a0b0c0eU

extern const struct gateway_message samples[];
extern const size_t sample_count;
extern const struct gtpv2_envelope sample_envelope;

/* The first sample of that kind. */
struct gateway_message sample(enum gateway_procedure procedure, bool is_answer);
