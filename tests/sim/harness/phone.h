/* Scripted phones: templates of what they send, and a strict check of what they receive. */
#pragma once

#include "lib/nas/nas.h"
#include "lib/security/aka.h"
#include "tests/sim/harness/enb.h"

#define SIM_MAX_PHONES 64
#define SIM_PTI 7
#define SIM_MAX_NAS 1024

struct phone {
    imsi_t imsi;
    struct guti guti;
    bool has_guti;
    bool has_security;
    bool registered;       /* if so at the end of a test, it detaches then */
    bool keys_forbidden;   /* the MME must not use the present keys again */
    uint8_t capability[4]; /* EEA, EIA, UEA, UIA */
    struct nas_security security;
    uint32_t kenb_count;
    /* The last challenge, and the SIM's answer to it. */
    uint8_t rand[AKA_RAND_LEN];
    uint8_t new_ksi;
    struct aka_response aka;
    /* The PDN Connectivity Request that attach_request() encloses. */
    struct nas_message pdn_request;
};

struct phone *phone_new(void);
/* NULL past the last. */
struct phone *phone_at(unsigned index);
void phones_reset(void);

/* A template is valid until the next. */
struct nas_message *emm_message(enum nas_type type);
struct nas_message *esm_message(enum nas_type type, uint8_t ebi, uint8_t pti);
struct nas_message *emm_failure(enum nas_type type, enum emm_cause cause);
struct nas_message *attach_request(const struct phone *phone);
struct nas_message *tau_request(const struct phone *phone, uint8_t update_type);
struct nas_message *detach_request(const struct phone *phone, uint8_t detach_type);
struct nas_message *identity_response(const struct phone *phone);
struct nas_message *authentication_response(const struct phone *phone);
struct nas_message *synch_failure(const struct phone *phone, uint64_t sqn);
struct nas_message *security_mode_complete(void);
struct nas_message *attach_complete(void);

/* A NAS PDU, to alter, keep or send again. */
struct pdu {
    size_t len;
    uint8_t bytes[SIM_MAX_NAS];
};

struct pdu plain(const struct nas_message *message);
struct pdu pdu_from_hex(const char *hex);
/* As the phone would on this link: plain, integrity protected, or ciphered too. */
struct pdu protect(struct link *link, struct pdu message);
struct pdu service_request(struct phone *phone);
struct pdu with_bad_mac(struct pdu pdu);

/* An InitialUEMessage, with the S-TMSI if the phone has one; after that UplinkNASTransport. */
struct s1ap_message *nas_carrier(struct link *link, const struct pdu *pdu);
void send_pdu(struct link *link, struct pdu pdu);
void send_nas(struct link *link, const struct nas_message *message);

/*
 * Checks the message's protection, and takes in what a phone would: a challenge, a security context
 * or a GUTI. The result is valid until the next message is read.
 */
const struct nas_message *read_nas(struct link *link, struct span pdu);
const struct nas_message *expect_nas(struct link *link, enum nas_type type);
/* The ESM message in an EMM message's container. */
const struct nas_message *enclosed(const struct nas_message *message, enum nas_type type);
