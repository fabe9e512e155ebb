/* What the files of the phone model share. Clauses are those of TS 24.301. */
#pragma once

#include "bench/load/model/phone.h"
#include "lib/nas/nas.h"

#define BYTES(array) ((struct span){array, sizeof(array)})

/* That of the PDN Connectivity Request in an attach. Later requests count up from it. */
#define PHONE_ATTACH_PTI 1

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

/* phone_session_requests.c */

struct span phone_encode_first_pdn_request(const struct phone_profile *profile, struct phone *phone,
                                           uint8_t *out, size_t size);
enum failure phone_on_esm_information_request(struct phone_step *step);
/* Whether the network's PCO returns the container that asks for paging. */
bool phone_paging_granted(struct span pco);
struct span phone_request_pdn(struct phone_environment *environment, struct phone *phone);
struct span phone_request_bearer(struct phone_environment *environment, struct phone *phone);
struct span phone_request_bearer_change(struct phone_environment *environment, struct phone *phone);
struct span phone_request_bearer_release(struct phone_environment *environment,
                                         struct phone *phone);

/* phone_session.c */

bool phone_claim_address(struct phone_environment *environment, struct phone *phone, size_t pdn);
/* From the Attach Accept in step->message. */
enum failure phone_take_first_pdn(struct phone_step *step);
enum failure phone_on_default_bearer(struct phone_step *step);
enum failure phone_on_dedicated_bearer(struct phone_step *step);
enum failure phone_on_modify_bearer(struct phone_step *step);
enum failure phone_on_deactivate_bearer(struct phone_step *step);
enum failure phone_on_esm_reject(struct phone_step *step);

/* phone_security.c */

/* Verifies, deciphers and decodes step->pdu. A Security Mode Command is left unverified. */
enum failure phone_open_message(struct phone_step *step);
enum failure phone_on_authentication_request(struct phone_step *step);
enum failure phone_on_security_mode_command(struct phone_step *step);

/* phone.c */

/* Gives up its bearers and addresses, and lets the network give its GUTI to another. */
void phone_drop_registration(struct phone_environment *environment, struct phone *phone);
