/* The exchanges that add, change and remove bearers, and those that move them. */
#pragma once

#include "tests/sim/harness/steps.h"

#define IMS_APN "03696d73"
/* The EBIs that a phone's second and third bearers get. */
#define SECOND (EBI_FIRST + 1)
#define THIRD (EBI_FIRST + 2)

struct ue *record_of(const struct phone *owner);

void request_pdn(struct link *link, const char *apn_hex, uint8_t pti);
/* Each of these is the gateway's request. */
void ask_for_voice(const struct phone *owner, unsigned default_ebi);
void ask_to_delete(const struct phone *owner, unsigned ebi);
void report_downlink(const struct phone *owner);
void assert_answer(enum gateway_procedure procedure, unsigned count, enum gateway_result result);

/* An E-RAB Setup Request for one bearer; returns its NAS message. */
const struct nas_message *expect_activation(struct link *link, enum nas_type type);
/* The eNB and the phone agree to the request. Returns the EBI. */
unsigned accept_activation(struct link *link, const struct nas_message *request);
/* The eNB's answer that one E-RAB has failed. */
void fail_erab(struct link *link, enum s1ap_type type, unsigned ebi);
/* Answers an E-RAB Release Command, and returns its NAS message, or NULL. */
const struct nas_message *expect_erab_release(struct link *link, ebi_set ebis);
void accept_deactivation(struct link *link, ebi_set ebis, uint8_t pti, enum esm_cause cause);

/* Whole procedures. Each returns the new EBI. */
unsigned connect_ims(struct link *link);
unsigned start_call(struct link *link, unsigned default_ebi);

/* An eNB that is set up, in that tracking area. */
struct enb *enb_in(uint16_t tac);
/* The phone's link at another eNB, with its E-RABs, before the MME has heard of it. */
struct link *link_at(const struct link *source, struct enb *target);
struct s1ap_message *path_switch_request(const struct link *source, const struct link *target);
struct s1ap_message *handover_required(const struct link *source, const struct enb *target);
struct s1ap_message *handover_acknowledge(const struct link *target, ebi_set admitted);
struct s1ap_message *status_transfer(const struct link *source);
/* Checks the NH and NCC of the phone's nth handover since its context was set up. */
void assert_next_hop(const struct phone *owner, const struct s1ap_message *message, unsigned n);
