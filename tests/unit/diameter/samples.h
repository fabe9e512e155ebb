/* One of each S6a message with every field set, for any IMSI. */
#pragma once

#include "lib/peer/hss.h"

#define SAMPLE_IMSI digits_make(999700000000001, 15)
#define PROCEDURE_COUNT (HSS_RESET + 1)

extern const struct eps_vector sample_vector;
extern const struct subscription sample_subscription;

struct hss_message sample_request(enum hss_procedure procedure, imsi_t imsi);
/* The IMSI's last digit is the result if its last but one is 9. Otherwise it succeeds. */
struct hss_message sample_answer(const struct hss_message *request);
