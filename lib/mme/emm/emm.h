/* Inside lib/mme: EPS mobility management (TS 24.301 clause 5), by the file that has each part. */
#pragma once

#include "lib/mme/step.h"

/* A function below that returns an int gives the connection's next state. */

/* admission.c */
/* Refuses a first message while the MME is overloaded; otherwise gives FSM_STAY. */
int shed_load(struct step *step, enum procedure_kind kind);
void check_overload_is_over(struct mme *mme);
/* Never NULL. */
const struct access_rule *access_rule_for(const struct mme_config *config, imsi_t imsi);

/* reject.c. Each also releases the connection. */
int reject(struct step *step, enum procedure_kind kind, enum emm_cause cause, const char *reason);
int reject_procedure(struct step *step, enum emm_cause cause, const char *reason);
int reject_for_lack_of_room(struct step *step, enum procedure_kind kind);
int reject_attach_for_esm(struct step *step, enum esm_cause cause, const char *reason);
int reject_for_hss(struct step *step, enum hss_result result);
fsm_action on_peer_timeout;

/* registration.c: what attach and tracking area update have in common. */
/* `request` starts with what is known of the UE; the message overrides it. */
void read_emm_request(const struct nas_message *message, struct emm_request *request);
/* The request in hand, from a sender that is known. */
struct emm_request sender_request(const struct uplink *uplink);
/* Takes the UE's capabilities, and grants its timers. */
void take_registration(struct step *step, const struct emm_request *request);

struct registration_bytes {
    uint8_t tai_list[NAS_TAI_LIST_SIZE];
    uint8_t guti[NAS_IDENTITY_SIZE];
    uint8_t lai[NAS_LAI_SIZE];
    uint8_t features[1];
};

/* Fills an Attach or TAU Accept. Returns whether it reports success for the CS domain too. */
bool add_registration(const struct step *step, struct nas_message *accept, bool combined,
                      struct registration_bytes *bytes);

/* authentication.c */
/* Whether a request may be served with no new authentication. */
bool uplink_is_trusted(const struct uplink *uplink);
/* Notes what Security Mode Command must say about the request that began the procedure. */
void note_request(struct step *step);
/* Authenticates the sender of the request in hand, and then goes on with that request. */
int authenticate_sender(struct step *step, enum procedure_kind kind);
fsm_action send_identity_request, on_identity_response, request_vector, on_vector,
    send_authentication_request, on_authentication_response, on_authentication_failure;

/* security_mode.c */
fsm_action start_security_mode, send_security_mode_command, on_security_mode_complete,
    on_security_mode_reject;

/*
 * What each procedure does once the phone has proved who it is. The message in hand is the proof:
 * the request itself, or Security Mode Complete.
 */
int attach_secured(struct step *step);
int accept_service(struct step *step, const struct emm_request *request);
int accept_tau(struct step *step, const struct emm_request *request);
int accept_detach(struct step *step, uint8_t detach_type);

/* attach.c */
/* Fills the procedure from the request. False if it has no usable PDN Connectivity Request. */
bool read_attach_request(struct step *step, const struct nas_message *request);
fsm_action on_attach_request, on_attach_request_after_accept, send_attach_accept,
    repeat_attach_accept, on_attach_complete;

/* attach_session.c */
fsm_action send_esm_information_request, on_esm_information_response, on_no_esm_information,
    update_location, on_subscription, on_session_created;

/* service.c */
/* Rejects a request whose sender cannot be served; otherwise gives FSM_STAY. */
int check_sender(struct step *step, enum procedure_kind kind);
/* Binds the sender of the request in hand if it is trusted, so that a reject can be protected. */
void bind_trusted_sender(struct step *step);
/*
 * Follows what the request says of the phone's GUTI and bearers. FSM_STAY if the request can then
 * be served.
 */
int align_with_phone(struct step *step, enum procedure_kind kind,
                     const struct emm_request *request);
fsm_action on_service_request, on_extended_service_request;

/* tau.c */
fsm_action on_initial_tau_request, on_tau_request, repeat_tau_accept, on_tau_complete;

/* detach.c */
/* Decides to detach the step's UE, which is paged first if need be. */
void detach_by_network(struct step *step, enum nas_detach_type type, const char *reason);
fsm_action on_detach_request, send_detach_request, finish_detach;

/* reachability.c: the state machine of a UE. */
void ue_enter_connected(struct step *step);
void ue_enter_idle(struct step *step);
void ue_expire(struct step *step);
/* Pages an idle UE, or gives up at once what waits for one that cannot be paged. */
void ue_want(struct step *step);
void on_downlink_data(struct step *step);
/* Tells the gateway that its data will not be fetched, if it waits to hear. */
void fail_downlink(struct step *step);

/* subscription.c */
void take_subscription(struct step *step, const struct subscription *subscription);
/* NULL if the HSS must be asked. Valid until the next use of mme->blob. */
const struct subscription *cached_subscription(const struct step *step);
bool send_update_location(const struct step *step, uint64_t token);
/* Registers again with an HSS that has been reset since it last heard of the UE. */
void confirm_location(const struct step *step);
void on_location_confirmed(struct step *step);
void on_hss_request(struct mme *mme, const struct hss_message *request);
