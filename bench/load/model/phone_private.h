/* What the files of the phone model share. Clauses are those of TS 24.301. */
#pragma once

#include "bench/load/model/phone.h"
#include "lib/nas/nas.h"

/* A phone runs one ESM procedure at a time. */
#define PHONE_PTI 1

/* UE network capability (9.9.3.34): UEA0 and UEA1; UIA1. */
#define PHONE_UEA 0xc0
#define PHONE_UIA 0x40
/* GEA1 to GEA3, as 9.9.3.36 replays them from the MS network capability. */
#define PHONE_GEA 0x70

/* One downlink message on its way through a phone. */
struct phone_step {
    struct phone_environment *environment;
    struct phone *phone;
    struct span pdu;
    struct nas_header header;
    struct nas_message message;
    struct phone_reaction reaction;
};

/* phone_uplink.c */

/* With the protection that the phone's context and connection call for (4.4.4.1, 4.4.5). */
void phone_reply(struct phone_step *step, const struct nas_message *message);
void phone_reply_with_cause(struct phone_step *step, enum nas_type type, enum emm_cause cause);
struct span phone_encode(struct phone_environment *environment, struct phone *phone,
                         const struct nas_message *message, enum nas_header_type header_type);
struct span phone_encode_imeisv(const struct phone *phone, uint8_t out[NAS_IDENTITY_SIZE]);
enum failure phone_on_identity_request(struct phone_step *step);
enum failure phone_on_esm_information_request(struct phone_step *step);

/* phone_security.c */

/* Verifies, deciphers and decodes step->pdu. A Security Mode Command is left unverified. */
enum failure phone_open_message(struct phone_step *step);
enum failure phone_on_authentication_request(struct phone_step *step);
enum failure phone_on_security_mode_command(struct phone_step *step);

/* phone.c */

void phone_drop_claims(struct phone_environment *environment, struct phone *phone);
