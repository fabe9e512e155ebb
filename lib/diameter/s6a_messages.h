/* S6a (TS 29.272) to and from struct hss_message, for either end. */
#pragma once

#include "lib/diameter/base.h"
#include "lib/peer/hss.h"

#define S6A_MAX_WITHDRAWN 64

/* A message, and the room that it points into. */
struct s6a_decoded {
    struct hss_message message;
    struct eps_vector vector;
    struct subscription subscription;
    uint8_t withdrawn[4 * S6A_MAX_WITHDRAWN];
};

/* What a request says besides its hss_message. */
struct s6a_envelope {
    const struct diameter_node *origin;
    const char *destination_host; /* may be empty */
    const char *destination_realm;
    uint64_t session; /* the numbers in Session-Id */
    uint32_t hop_by_hop;
    uint32_t end_to_end;
    bool retransmitted;
};

static inline bool hss_asks(enum hss_procedure procedure)
{
    return procedure >= HSS_CANCEL_LOCATION;
}

/* False unless the header is that of an S6a command that hss_message has. */
bool s6a_procedure_of(const struct diameter_header *header, enum hss_procedure *procedure);

/* These take a message that diameter_decode has passed. Neither sets the token. */
struct diameter_fault s6a_read_request(const struct diameter_message *request,
                                       enum hss_procedure procedure, struct s6a_decoded *decoded);
/* Sets no IMSI either. Success without the data that it should bring is HSS_UNAVAILABLE. */
void s6a_read_answer(const struct diameter_message *answer, enum hss_procedure procedure,
                     struct s6a_decoded *decoded);

/* Each returns the message, whose `data` is NULL if it did not fit. */
struct span s6a_write_request(struct diameter_writer *writer, const struct s6a_envelope *envelope,
                              const struct hss_message *request);
struct span s6a_write_answer(struct diameter_writer *writer, const struct diameter_message *request,
                             const struct diameter_node *origin, const struct hss_message *answer);
