/* What the files of the eNB model share. */
#pragma once

#include "bench/load/model/ran.h"

enum connection_state {
    CONNECTION_NONE,
    CONNECTION_OPEN,
    CONNECTION_PREPARING, /* the source of an S1 handover, until the command */
    CONNECTION_PREPARED,  /* its target, until the phone arrives */
    CONNECTION_SWITCHING, /* the target of an X2 handover, until the MME acknowledges it */
    CONNECTION_LEFT,      /* the source of either, once the phone has gone */
    /* The procedure is given up; these only see the connection out. */
    CONNECTION_ABANDONED,
    CONNECTION_CLOSING, /* the MME knows that it has to release it */
};

/* A procedure is finished when all of its milestones are passed. */
enum milestone {
    MILESTONE_ACCEPT = 1,
    MILESTONE_CONTEXT = 2,
    MILESTONE_RELEASE = 4,
    MILESTONE_PREPARED = 8, /* Handover Command */
    MILESTONE_SETTLED = 16, /* the phone is at the target, or its handover is cancelled */
    MILESTONE_VACATED = 32, /* the eNB that is not serving it has been released */
};

enum paged {
    PAGED_NOT,
    PAGED_BY_S_TMSI,
    PAGED_BY_IMSI,
};

/* One downlink message on its way through an eNB. */
struct reception {
    struct ran *ran;
    uint32_t enb;
    uint16_t stream;
    const struct s1ap_message *message;
    /* These three only once the message is known to be about a phone. */
    struct phone *phone;
    struct ran_ue *ue;
    struct ran_connection *connection;
    struct ran_event event;
};

typedef enum failure ran_action(struct reception *reception);

/* Removes the lowest EBI from a set that is not empty. */
static inline uint8_t take_ebi(uint16_t *bearers)
{
    uint8_t ebi = (uint8_t)__builtin_ctz(*bearers);
    *bearers &= *bearers - 1;
    return ebi;
}

/* Why the source of a handover cannot serve the phone. */
static inline enum s1ap_cause ran_handover_cause(const struct ran_ue *ue)
{
    return ue->procedure == PROCEDURE_S1_HANDOVER ? S1AP_CAUSE_S1_INTRA_SYSTEM_HANDOVER_TRIGGERED
                                                  : S1AP_CAUSE_X2_HANDOVER_TRIGGERED;
}

/* ran.c */

struct tai ran_tai(const struct ran *ran, uint32_t enb);
struct ecgi ran_cell(const struct ran *ran, uint32_t enb);
/* Where a phone goes when it moves. */
uint32_t ran_neighbour(const struct ran *ran, uint32_t enb);
/* An eNB's end of a tunnel for the E-RAB: that of S1-U, or the one that takes forwarded data. */
struct fteid ran_tunnel(const struct ran_connection *connection, uint8_t erab, bool forwarding);
struct s1ap_security_capabilities ran_security_capabilities(const struct ran *ran);
/* With a new eNB UE S1AP ID. */
struct ran_connection ran_new_connection(struct ran *ran, struct ran_ue *ue, uint32_t enb,
                                         enum connection_state state);

/* Begins ran->sending as a message on the connection. */
struct s1ap_message *ran_compose(struct ran *ran, const struct ran_connection *connection,
                                 enum s1ap_type type);
/* The same, with the TAI and the cell. */
struct s1ap_message *ran_compose_located(struct ran *ran, const struct ran_connection *connection,
                                         enum s1ap_type type);
/* These send ran->sending. */
void ran_send(struct ran *ran, const struct ran_connection *connection);
void ran_send_for_enb(struct ran *ran, uint32_t enb);

void ran_send_nas(struct ran *ran, const struct ran_connection *connection, struct span nas_pdu);
/* A message that holds nothing else. */
void ran_send_cause(struct ran *ran, const struct ran_connection *connection, enum s1ap_type type,
                    enum s1ap_cause cause);

/* ran_start.c */

void ran_answer_paging(struct ran *ran, uint32_t phone);

/* ran_receive.c */

void ran_pass(struct reception *reception, enum milestone milestone);
/* `erab` is the one that carried the message and must be its subject, or NULL. */
enum failure ran_deliver_nas(struct reception *reception, struct span pdu,
                             const struct s1ap_erab *erab);
/* Makes the message one about this phone. */
void ran_select(struct reception *reception, uint32_t phone);
/* The first message on a connection fixes the MME's ID and stream; the others keep to them. */
enum failure ran_check_addressing(struct reception *reception);

/* ran_bearers.c */

enum failure ran_check_capabilities(const struct reception *reception);
/* The message's E-RABs must be all of the phone's bearers, with GBRs where they need them. */
enum failure ran_check_erabs(struct reception *reception);
/* Notes the message's uplink tunnels, and gives how many differ from those known before. */
enum failure ran_note_tunnels(const struct reception *reception, struct ran_tunnels *tunnels,
                              unsigned *changes);
ran_action ran_on_context_setup, ran_on_context_modification, ran_on_erab_setup, ran_on_erab_modify,
    ran_on_erab_release, ran_refuse_erabs;

/* ran_handover.c */

void ran_start_x2_handover(struct ran *ran, uint32_t phone);
void ran_start_s1_handover(struct ran *ran, uint32_t phone);
ran_action ran_on_path_switch_acknowledge, ran_on_handover_request, ran_on_handover_command,
    ran_on_status_transfer, ran_on_cancel_acknowledge, ran_on_handover_failure;

/* ran_containers.c: what eNBs tell each other through the MME. Each is the same when made again. */

#define RAN_CONTAINER_SIZE 192

struct span ran_source_container(const struct ran *ran, uint32_t phone,
                                 uint8_t out[RAN_CONTAINER_SIZE]);
struct span ran_target_container(uint32_t phone, uint8_t out[RAN_CONTAINER_SIZE]);
struct span ran_status_container(const struct ran *ran, uint32_t phone,
                                 uint8_t out[RAN_CONTAINER_SIZE]);
/* Whom a source's container claims to be about, or RAN_NO_PHONE. */
uint32_t ran_phone_in_container(const struct ran *ran, struct span container);

/* ran_enb.c */

ran_action ran_on_setup_response, ran_on_setup_failure, ran_on_configuration_update, ran_on_reset,
    ran_on_overload_start, ran_on_overload_stop, ran_on_paging;
