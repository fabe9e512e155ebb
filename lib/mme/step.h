/* Inside lib/mme: the states of a connection, what an action sees, and what actions share. */
#pragma once

#include "lib/base/log.h"
#include "lib/mme/mme.h"
#include "lib/mme/served.h"
#include "lib/nas/nas.h"
#include "lib/s1ap/s1ap.h"

/* machine.c has the table. */
enum connection_state {
    ST_NEW,
    ST_IDENTIFYING,
    ST_FETCHING_VECTOR,
    ST_AUTHENTICATING,
    ST_SECURING,
    ST_AWAITING_ESM_INFORMATION,
    ST_UPDATING_LOCATION,
    ST_CREATING_SESSION,
    ST_ACCEPTING_ATTACH,
    ST_SETTING_UP_CONTEXT,
    ST_MODIFYING_BEARER,
    ST_CONNECTED,
    ST_RELEASING,
    ST_FORWARDING,
    CONNECTION_STATE_COUNT,
};

/* The most that PDCP carries (TS 36.323 4.3.1). */
#define NAS_MAX_PDU 8188
/* Leaves room for the rest of the message that returns it to an eNB. */
#define MAX_RADIO_CAPABILITY (48 << 10)

struct mme {
    struct mme_host host;
    struct crypto *crypto;
    struct mme_counters counters;
    /* Of the message in hand, until a reply or a request to a peer takes it over. */
    uint64_t stamp;
    uint32_t last_request;
    uint16_t *lost_generation; /* by association */

    struct span full_name;
    struct span short_name;
    uint8_t name_bytes[2][NAS_NETWORK_NAME_SIZE];

    /* Scratch space, kept here because it is too large for the stack. */
    struct s1ap_message received;
    struct s1ap_message reply;
    uint8_t uplink_nas[NAS_MAX_PDU];
    uint8_t downlink_nas[NAS_MAX_PDU];
    uint8_t encoded[S1AP_MAX_PDU];
    uint8_t blob[MAX_RADIO_CAPABILITY];
    struct s1ap_scratch fragments;
};

/* An uplink NAS message, after its security has been judged. */
struct uplink {
    struct nas_message message;
    struct span plain;
    /* The UE that it names, or the connection's own. */
    struct ue *sender;
    /* Its MAC is right under the sender's context, and its COUNT is new as far as we know. */
    bool verified;
    uint32_t count;
};

/* One event on one connection. */
struct step {
    struct mme *mme;
    struct connection *connection;
    struct ue *ue;
    struct procedure *procedure;
    /* Those that the event has. */
    const struct s1ap_message *s1ap;
    const struct uplink *uplink;
    const struct hss_answer *hss;
    const struct gateway_answer *gateway;
};

static inline struct tables *tables_of(const struct step *step)
{
    return step->mme->host.tables;
}

static inline const struct mme_config *config_of(const struct step *step)
{
    return step->mme->host.config;
}

static inline unsigned shard_of_step(const struct step *step)
{
    return shard_of(step->connection->pooled.handle);
}

/* machine.c */
struct step step_for(struct mme *mme, struct connection *connection);
void step_dispatch(struct step *step, enum mme_event event);
void step_expire(struct step *step);
void step_follow(struct step *step, int next);
const char *step_state_name(const struct step *step);

/* s1ap_input.c, nas_input.c */
void s1ap_input(struct mme *mme, const struct mme_input *input, struct span pdu);
void nas_input(struct step *step, struct span pdu);

/* output.c */
/* Starts mme->reply, with the connection's two ids. */
struct s1ap_message *s1ap_begin(struct step *step, enum s1ap_type type);
void s1ap_send(struct mme *mme, enb_ref_t enb, const struct s1ap_message *message);
/* Encodes, and protects if the connection is secured. Empty on failure. Valid until the next. */
struct span nas_seal(struct step *step, const struct nas_message *message);
struct span nas_seal_with(struct step *step, const struct nas_message *message,
                          struct nas_security *security, enum nas_header_type header);
void nas_transport(struct step *step, struct span pdu);
void nas_send(struct step *step, const struct nas_message *message);
/* The answer comes as an event of this connection. False if the peer's queue is full. */
bool ask_hss(struct step *step, struct hss_request *request);
bool ask_gateway(struct step *step, struct gateway_request *request);
/* For a request whose answer changes nothing. */
void tell_gateway(struct mme *mme, enum gateway_procedure procedure, imsi_t imsi, uint32_t sgw_teid,
                  uint8_t ebi);
void log_step_write(const struct step *step, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A line that names the subscriber, or the connection while the IMSI is unknown. */
#define log_step(step, level, ...)                                                                 \
    (LOG_LEVEL_##level <= log_threshold && log_admit(LOG_LEVEL_##level)                            \
         ? log_step_write(step, LOG_LEVEL_##level, __VA_ARGS__)                                    \
         : (void)0)

/* context.c: how connections, procedures and UEs are tied together and parted. */
/* The context that protects this connection's NAS messages, or NULL. */
struct nas_security *step_security(const struct step *step);
/* Replaces any procedure under way with a new one. False when the table is full. */
bool procedure_begin(struct step *step, enum procedure_kind kind);
void procedure_end(struct step *step);
/* Makes this the UE's current connection, and releases the one before it. */
void bind_ue(struct step *step, struct ue *ue);
/* The UE goes idle; or, if its attach is unfinished, is removed. */
void unbind_ue(struct step *step);
/* Deletes the UE and its session, and releases its connection unless that is this one. */
void remove_ue(struct step *step, struct ue *ue);
bool enb_is_lost(const struct mme *mme, enb_ref_t enb);

/* forwarding.c */
int hand_on(struct step *step);
void forward_input(struct step *step, const struct mme_input *input, struct span pdu);
void adopt_connection(struct mme *mme, const struct mme_input *input, struct span body);
void close_forwarder(struct mme *mme, const struct mme_input *input, struct span body);
void tell_forwarder(struct mme *mme, const struct connection *connection);

/* release.c. These return the next state. */
int release(struct step *step, enum s1ap_cause cause);
/* Rejects a request of that kind, and releases the connection. */
int reject(struct step *step, enum procedure_kind kind, enum emm_cause cause, const char *reason);
int reject_procedure(struct step *step, enum emm_cause cause, const char *reason);
int reject_for_lack_of_room(struct step *step, enum procedure_kind kind);
int reject_attach_for_esm(struct step *step, enum esm_cause cause, const char *reason);
int reject_for_hss(struct step *step, enum hss_result result);

/* authentication.c */
/* Whether a request may be served with no new authentication. */
bool uplink_is_trusted(const struct uplink *uplink);
/* Notes what Security Mode Command must say about the request that began the procedure. */
void note_request(struct step *step, const struct uplink *uplink);
void read_capabilities(const struct nas_message *request, struct ue_capabilities *capabilities);
/* Authenticates the sender of the request in hand, and then goes on with that request. */
int authenticate_sender(struct step *step, enum procedure_kind kind, uint8_t request_type);

/*
 * What each procedure does once the phone has proved who it is. The message in hand is the proof:
 * the request itself, or Security Mode Complete.
 */
int attach_secured(struct step *step);
int accept_service(struct step *step);
int accept_tau(struct step *step, uint8_t update_type);
int accept_detach(struct step *step, uint8_t detach_type);

/* service.c */
/* Rejects a request from idle whose sender cannot be served; otherwise gives FSM_STAY. */
int check_sender(struct step *step, enum procedure_kind kind);

/* session.c */
void read_pdn_options(const struct nas_message *esm, struct pdn_request *request);
/* Sends Initial Context Setup Request, with a KeNB from that uplink COUNT. `nas` may be empty. */
void set_up_context(struct step *step, uint32_t uplink_count, struct span nas);

/* attach.c */
/* Fills the procedure from the request. False if it has no usable PDN Connectivity Request. */
bool read_attach_request(struct step *step, const struct nas_message *request);
/* What Attach Accept and Tracking Area Update Accept have in common. */
void add_registration(const struct step *step, struct nas_message *accept,
                      uint8_t tai_list[NAS_TAI_LIST_SIZE]);
