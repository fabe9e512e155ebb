/* Inside lib/mme: the states, what an action sees, and the calls that every procedure uses. */
#pragma once

#include "lib/base/log.h"
#include "lib/mme/mme.h"
#include "lib/mme/served.h"
#include "lib/nas/nas.h"
#include "lib/s1ap/s1ap.h"

/* connection_machine.c has the table. */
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
    ST_ACCEPTING_TAU,
    ST_SETTING_UP_CONTEXT,
    ST_CONNECTED,
    ST_DETACHING,
    ST_RELOCATING,
    ST_SWITCHING_PATH,
    ST_MODIFYING_ERABS,
    ST_REQUESTING_HANDOVER,
    ST_CREATING_FORWARDING,
    ST_AWAITING_NOTIFY,
    ST_HANDED_OVER,
    ST_CLEARING,
    ST_RELEASING,
    ST_FORWARDING,
    CONNECTION_STATE_COUNT,
};

/* The most that PDCP carries (TS 36.323 4.3.1). */
#define NAS_MAX_PDU 8188
/* Of a radio capability or a handover container: leaves room for the message around it. */
#define MAX_RELAYED_BYTES (48 << 10)
#define MAX_PENDING_RESETS 1024
#define MAX_KNOWN_GATEWAYS 64

struct known_enb {
    enb_ref_t ref; /* 0 while it is not set up */
    uint16_t lost_generation;
    uint16_t pending_resets;
    struct s1ap_global_enb_id id;
};

/* What sweep.c looks for. */
struct sweep {
    bool wanted;
    bool wanted_for_ues;
    bool includes_ues;
    /* Connections that a Reset named by eNB-UE-S1AP-ID alone. */
    unsigned reset_count;
    unsigned resets_in_round; /* so many were known when this round began */
    struct pending_reset {
        enb_ref_t enb;
        uint32_t enb_ue_s1ap_id;
    } resets[MAX_PENDING_RESETS];
    unsigned gateway_count;
    struct known_gateway {
        struct ip_addr addr;
        uint8_t restart_counter;
    } gateways[MAX_KNOWN_GATEWAYS];
};

struct mme {
    struct mme_host host;
    struct crypto *crypto;
    struct mme_counters counters;
    /* Of the message in hand, until a reply or a request to a peer takes it over. */
    uint64_t stamp;
    handle_t touched_ue; /* by the step in hand; it is settled afterwards */
    uint32_t last_serial;
    uint32_t procedures; /* under way */
    bool overloaded;
    uint64_t overloaded_ms; /* when it last was */
    uint8_t hss_resets;
    unsigned enb_end;
    struct known_enb *enbs; /* by association */

    struct span full_name;
    struct span short_name;
    uint8_t name_bytes[2][NAS_NETWORK_NAME_SIZE];
    struct sweep sweep;

    /* Scratch space, kept here because it is too large for the stack. */
    struct s1ap_message received;
    struct s1ap_message reply;
    size_t sealed_len;
    uint8_t sealed[2 * NAS_MAX_PDU]; /* the NAS PDUs of the next S1AP message */
    uint8_t uplink_nas[NAS_MAX_PDU];
    uint8_t encoded[S1AP_MAX_PDU];
    _Alignas(8) uint8_t request[GATEWAY_MESSAGE_MAX_SIZE];
    _Alignas(8) uint8_t blob[MAX_RELAYED_BYTES];
    struct s1ap_scratch fragments;
};

/* An uplink NAS message, after its security has been judged. */
struct uplink {
    struct nas_message message;
    struct span plain;
    /* The UE that it names, or the connection's own. */
    struct ue *sender;
    uint32_t m_tmsi; /* by which it named the sender */
    /* Its MAC is right under the sender's context, and its COUNT is new as far as we know. */
    bool verified;
    uint32_t count;
};

/* One event, and the records that it concerns. Any of them may be NULL where there is none. */
struct step {
    struct mme *mme;
    struct connection *connection;
    struct ue *ue;
    struct procedure *procedure;
    struct handover *handover;
    struct task *task;
    enum mme_event event; /* of the message in hand */
    const struct mme_input *input;
    const struct s1ap_message *s1ap;
    const struct uplink *uplink;
    const struct hss_message *hss;
    const struct gateway_message *gateway;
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
    return shard_of(step->connection ? step->connection->pooled.handle : step->ue->pooled.handle);
}

static inline struct bearer *bearer_of(const struct step *step, unsigned ebi)
{
    return bearer_get(tables_of(step), step->ue, ebi);
}

/* connection_machine.c */
void connection_dispatch(struct step *step, enum mme_event event);
void connection_expire(struct step *step);
void connection_follow(struct step *step, int next);
const char *connection_state_name(const struct step *step);
/* Counts an expiry as a retransmission or a time-out, and runs it. */
void step_expire(const struct fsm *fsm, struct fsm_instance *instance, struct step *step);
/* An action for events that need none. */
fsm_action ignore;

/* s1ap_input.c, nas_input.c */
void s1ap_input(struct mme *mme, const struct mme_input *input, struct span pdu);
/* Takes the TAI and cell, if the message has them. */
void note_location(struct connection *connection, const struct s1ap_message *message);
void nas_input(struct step *step, struct span pdu);

/* context.c: how connections, procedures and UEs are tied together and parted. */
struct step step_for(struct mme *mme, struct connection *connection);
/* With the UE's current connection, if it has one. */
struct step step_for_ue(struct mme *mme, struct ue *ue);
/* The context that protects this connection's NAS messages, or NULL. */
struct nas_security *step_security(const struct step *step);
/* Replaces any procedure under way with a new one. False when the table is full. */
bool procedure_begin(struct step *step, enum procedure_kind kind);
void procedure_end(struct step *step);
/* Makes this the UE's current connection, and releases the one before it. */
void bind_ue(struct step *step, struct ue *ue);
/*
 * Ends all that the connection has under way. Its UE goes idle, or is removed if it must be. True
 * if the gateway was told; its answer then names the connection.
 */
bool abandon(struct step *step);
/* True if the gateway had tunnels to an eNB, and has been asked to release them. */
bool release_access_bearers_of(struct mme *mme, struct ue *ue, uint64_t token);
/* Deletes the UE and its sessions, and releases its connection unless that is the step's. */
void remove_ue(struct step *step, struct ue *ue);
/* An identifier in the step's shard, with its other bits unpredictable. */
uint32_t random_id(const struct step *step);
bool id_is_free(const struct step *step, uint32_t id);
/* A random one that is free, or 0. */
uint32_t draw_id(const struct step *step);

/* output.c */
/* Starts mme->reply, with the connection's two ids. */
struct s1ap_message *s1ap_begin(const struct step *step, enum s1ap_type type);
/* Sends mme->reply. */
void s1ap_send(const struct step *step);
void s1ap_send_to(struct mme *mme, enum mme_output_kind kind, enb_ref_t enb);
/* Encodes, and protects if the connection is secured. Empty on failure. Valid until the next send.
 */
struct span nas_seal(const struct step *step, const struct nas_message *message);
struct span nas_seal_with(const struct step *step, const struct nas_message *message,
                          struct nas_security *security, enum nas_header_type header);
void nas_transport(const struct step *step, struct span pdu);
void nas_send(const struct step *step, const struct nas_message *message);
void log_step_write(const struct step *step, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A line that names the subscriber, or the connection while the IMSI is unknown. */
#define log_step(step, level, ...)                                                                 \
    (LOG_LEVEL_##level <= log_threshold && log_admit(LOG_LEVEL_##level)                            \
         ? log_step_write(step, LOG_LEVEL_##level, __VA_ARGS__)                                    \
         : (void)0)

/* peers.c: requests to the HSS and the gateway, and the way back for their answers. */

/* Who waits for an answer. */
enum asker {
    ASKER_NOBODY,     /* only a failure matters, and the IMSI finds the UE */
    ASKER_ALLOCATION, /* the same, for a Bearer Resource Allocation Request */
    ASKER_CONNECTION,
    ASKER_RELOCATION, /* a connection, for a session at a second S-GW */
    ASKER_TASK,
};

/* The token for requests whose answers are to come as events of the step's connection or task. */
uint64_t await_answer(const struct step *step, enum asker asker);
/* The token for a request that nothing waits for. */
static inline uint64_t unawaited(enum asker asker, imsi_t imsi)
{
    return (uint64_t)asker << 32 | shard_of_imsi(imsi);
}
/* The same, where a failure concerns only the connection that made the request. */
static inline uint64_t unawaited_on(const struct connection *connection)
{
    return (uint64_t)ASKER_NOBODY << 32 | connection->pooled.handle;
}
/* False, and counted, if the peer's queue is full. */
bool hss_send(struct mme *mme, const struct hss_message *message);
bool gateway_send(struct mme *mme, const struct gateway_message *message);
/* A request about the UE's sessions that nothing waits for, to add to. */
struct gateway_message gateway_request(const struct ue *ue, enum gateway_procedure procedure);
void delete_session(struct mme *mme, imsi_t imsi, struct fteid sgw, unsigned ebi, bool relocation);
/* The start of the answer to a gateway's request. `ue` may be NULL. */
struct gateway_message gateway_answer(const struct gateway_message *request, const struct ue *ue,
                                      enum gateway_result result);

/* sweep.c */
void on_enb_up(struct mme *mme, enb_ref_t enb, struct span id);
void on_enb_lost(struct mme *mme, enb_ref_t enb);
void on_forget_all(struct mme *mme, enb_ref_t enb, struct span ids);
void on_restart_counter(struct mme *mme, const struct gateway_message *notice);
/* A new connection has this id, so a Reset that named it is not about this one. */
void note_enb_ue_s1ap_id(struct mme *mme, const struct connection *connection);
bool enb_is_lost(const struct mme *mme, enb_ref_t enb);
/* 0 if no such eNB is set up. */
enb_ref_t enb_by_id(const struct mme *mme, struct s1ap_global_enb_id id);

/* mme.c */
/* Ends every entry into lib/mme: starts what the UE is now due, and closes the message's stamp. */
void finish_step(struct mme *mme);
