/* All that a test includes: the harness, and the exchanges that many tests share. */
#pragma once

#include "tests/sim/harness/peers.h"
#include "tests/sim/harness/phone.h"

/* What every test begins with. */
extern struct enb *enb;
extern struct phone *phone;

/* Each opens a connection at `enb`. */
struct link *open_with(struct phone *sender, const struct nas_message *message);
struct link *open_with_pdu(struct phone *sender, struct pdu pdu);

void answer_identity_request(struct link *link);
void answer_challenge(struct link *link);
/* Answers the challenge, and then the Security Mode Command. */
void authenticate(struct link *link);

struct context_setup {
    const struct s1ap_message *request;
    const struct nas_message *nas; /* NULL if it carries none */
};

/* Checks KeNB too. */
struct context_setup expect_context_setup(struct link *link);
/* Responds, and checks that the gateway then has this link's tunnel. */
void confirm_context(struct link *link);
void assert_tunnels(const struct link *link, ebi_set ebis);
const struct nas_message *expect_attach_accept(struct link *link);
void complete_attach(struct link *link);
/* From the challenge to the end. */
void finish_attach(struct link *link);

/* Whole procedures. */
struct link *attach_until_secured(struct phone *sender);
struct link *attach_until_accept(struct phone *sender);
struct link *attach(struct phone *sender);
void go_idle(struct link *link);
struct link *resume(struct phone *sender);

void expect_paging(struct enb *at, const struct phone *paged);

/* Each completes the release that follows. */
void expect_network_detach(struct link *link, enum nas_detach_type type);
/* From an accept with a new GUTI. */
void finish_update(struct link *link);
void expect_release(struct link *link, enum s1ap_cause cause);
void expect_reject(struct link *link, enum nas_type type, enum emm_cause cause);
void expect_esm_reject(struct link *link, enum esm_cause cause);

void send_radio_capability(struct link *link, size_t len);
/* Checks that the request returns what send_radio_capability() sent; 0 for none. */
void assert_radio_capability(const struct s1ap_message *request, size_t len);

/* Detaches the phones that are still registered. */
void switch_everyone_off(void);
