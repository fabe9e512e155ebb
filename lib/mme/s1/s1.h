/* Inside lib/mme: the UE-associated procedures of S1AP, by the file that has each part. */
#pragma once

#include "lib/mme/step.h"

/* A function below that returns an int gives the connection's next state. */

/* context_setup.c */
/* Sends Initial Context Setup Request, with a KeNB from that uplink COUNT. `nas` may be empty. */
void set_up_context(struct step *step, uint32_t uplink_count, struct span nas);
/* The eNB has the context, and NAS has finished: the gateway gets the tunnels. */
int enter_service(struct step *step);
void add_security_capabilities(struct s1ap_message *message, const struct ue *ue);
/* Adds a bearer to message->erabs, with its QoS and the gateway's tunnel. */
struct s1ap_erab *add_erab(struct s1ap_message *message, const struct bearer *bearer);
/* Of an eNB's two addresses, the one of the same family as the gateway's. */
struct fteid tunnel_for(const struct s1ap_erab *erab, const struct bearer *bearer);
ebi_set erab_ids(const struct s1ap_erabs *erabs);
/* Takes the eNB's tunnels for those of `wanted` that the list has, and returns which. */
ebi_set take_enb_tunnels(const struct step *step, const struct s1ap_erabs *erabs, ebi_set wanted);
void add_released_erabs(struct s1ap_message *message, ebi_set ebis, enum s1ap_cause cause);
/* Sends E-RAB Release Command, unless the set is empty. `nas` may be empty. */
void release_erabs(const struct step *step, ebi_set ebis, struct span nas);
/* Tells the eNB the UE-AMBR, if it is no longer `before`. */
void update_ue_ambr(const struct step *step, struct bit_rates before);
fsm_action on_context_while_accepting, on_context_set_up, on_context_setup_failure,
    on_ue_capability, on_erab_release_indication;

/* release.c */
int release(struct step *step, enum s1ap_cause cause);
/* The eNB's cause, if we can send it on. */
enum s1ap_cause relayed_cause(enum s1ap_cause cause);
fsm_action on_release_request, clear_at_gateway, on_cleared, send_release_command,
    on_error_indication, on_superseded, on_no_answer, on_forgotten, release_unused, end_connection;

/* forwarding.c */
int hand_on(struct step *step);
void forward_input(struct step *step, struct span body);
void adopt_connection(struct mme *mme, const struct mme_input *input, struct span body);
void close_forwarder(struct mme *mme, const struct mme_input *input, struct span body);
void tell_forwarder(struct mme *mme, const struct connection *connection);

/* relocation.c: what X2 and S1 handover have in common. */
/* Gives the step's connection a handover of all the UE's bearers. False when the table is full. */
bool handover_begin(struct step *step, const struct ue *ue);
/* Answers a source that still waits, and deletes what the gateways hold for the handover. */
void handover_end(struct step *step);
/* The step with the UE that is moving, which at the target is not yet the connection's own. */
struct step moving(const struct step *step);
/* Advances the chain of next hops (TS 33.401 7.2.8.4), and puts the new one in the message. */
void add_next_hop(const struct step *step, struct s1ap_message *message);
/* Goes on with the handover, by way of another S-GW if the new place calls for one. */
int relocate_if_due(const struct step *step);
/* The UE takes the sessions at the new S-GW, and the handover keeps the old ones to delete. */
void commit_relocation(const struct step *step);
fsm_action relocate_next_pdn, on_pdn_relocated, give_up_relocation;

static inline struct handover_tunnels *tunnels_of(const struct step *step, unsigned ebi)
{
    return &step->handover->tunnels[ebi - EBI_FIRST];
}

/* path_switch.c */
fsm_action on_path_switch_request, refuse_path_switch, switch_path, on_path_switched,
    on_path_switch_timeout, on_erab_modification_indication, on_erabs_modified,
    refuse_erab_modification;

/* handover.c */
/* Calls off the S1 handover that is being prepared for the UE, if there is one. */
void cancel_handover(struct mme *mme, struct ue *ue);
void send_preparation_failure(const struct step *source, enum s1ap_cause cause);
fsm_action on_handover_required, refuse_handover, on_handover_cancel, on_status_transfer,
    send_handover_request, on_handover_acknowledged, on_handover_failure, create_forwarding,
    on_forwarding_created, skip_forwarding, send_handover_command, on_handover_notify,
    on_handover_timeout, release_target, release_source;
