/* Inside lib/mme: EPS session management (TS 24.301 clause 6), by the file that has each part. */
#pragma once

#include "lib/mme/step.h"

/* Why a PDN cannot be had; a cause of 0 if it can. */
struct refusal {
    enum esm_cause cause;
    const char *reason;
};

/* bearers.c */
/* With the next free EBI. `linked_ebi` is 0 for a default bearer. NULL if there is no room. */
struct bearer *bearer_allocate(const struct step *step, unsigned linked_ebi);
/* NULL for a bearer with no guaranteed rate. */
const struct gbr_qos *guaranteed_rates(const struct bearer *bearer);
/* The set, and every dedicated bearer of the default ones in it. */
ebi_set with_dependants(const struct step *step, ebi_set ebis);
/* Asks the gateway to delete those that it has. */
void delete_at_gateway(const struct step *step, ebi_set ebis);
void free_bearers(const struct step *step, ebi_set ebis);
/*
 * Deactivates them, and their dependants, without a word to the phone, which has lost them or will
 * learn it from the radio. Returns what went. A UE with no bearer left is detached.
 */
ebi_set drop_bearers(struct step *step, ebi_set ebis);
/* Gives the gateway the eNB's tunnels, with a Modify Bearer for each PDN. Returns how many. */
unsigned modify_bearers(const struct step *step, ebi_set ebis, uint64_t token);
/* TS 23.401 4.7.3: the sum of the APN-AMBRs, up to the subscribed UE-AMBR. */
struct bit_rates ue_ambr(const struct step *step);

/* pdn.c: what the first PDN of an attach and every later one have in common. */
/* 7.3.1, 7.3.2: the cause for a request from the UE with a bad PTI or EBI, or 0. */
enum esm_cause check_esm_header(uint8_t pti, uint8_t ebi);
void log_pdn(const struct step *step, const char *what, const struct bearer *bearer);
void read_pdn_request(const struct nas_message *esm, struct pdn_request *request);
void read_pdn_options(const struct nas_message *esm, struct pdn_request *request);
/* Chooses the APN and PDN type, allocates the default bearer, and sends Create Session. */
struct refusal create_session(const struct step *step, const struct subscription *subscription,
                              struct pdn_request *request, enum asker asker, unsigned *ebi);
/* From the gateway's answer in hand. */
struct refusal take_session(const struct step *step, struct pdn_request *request, unsigned ebi);
enum esm_cause esm_cause_for(enum gateway_result result);
/* Refuses a PDN after the first. */
void send_pdn_reject(const struct step *step, uint8_t pti, struct refusal refusal);

/* bearer_messages.c: the NAS requests about one bearer. `bytes` must outlive the message. */
struct esm_bytes {
    uint8_t qos[NAS_EPS_QOS_SIZE];
    uint8_t extended_qos[NAS_EXTENDED_EPS_QOS_SIZE];
    uint8_t apn[APN_MAX_LEN + 1];
    uint8_t address[NAS_PDN_ADDRESS_SIZE];
    uint8_t ambr[NAS_APN_AMBR_SIZE];
    uint8_t extended_ambr[NAS_APN_AMBR_SIZE];
};

void init_default_bearer_request(struct nas_message *message, const struct bearer *bearer,
                                 const struct pdn_request *request, struct esm_bytes *bytes);
/* For the bearer at `index` in the gateway's request. */
void init_dedicated_bearer_request(struct nas_message *message, const struct bearer *bearer,
                                   const struct gateway_message *request, unsigned index,
                                   struct esm_bytes *bytes);
void init_modify_bearer_request(struct nas_message *message, const struct bearer *bearer,
                                const struct gateway_message *request, unsigned index,
                                struct esm_bytes *bytes);
bool changes_qos(const struct bearer *bearer, const struct gateway_bearer *update);
struct bearer updated_bearer(const struct bearer *bearer, const struct gateway_bearer *update);

/* task_machine.c */
enum task_state {
    TASK_QUEUED,
    TASK_FETCHING_SUBSCRIPTION,
    TASK_CREATING_SESSION,
    TASK_ACTIVATING,
    TASK_MODIFYING,
    TASK_DEACTIVATING,
    TASK_STATE_COUNT,
};

void task_dispatch(struct step *step, enum mme_event event);
void task_expire(struct step *step);
void task_follow(struct step *step, int next);

/* tasks.c: a UE's queue. */
/* Adds a task at the end. NULL if the queue or the table is full. */
struct task *task_queue(struct step *step, enum task_kind kind);
bool task_has_pti(const struct step *step, uint8_t pti);
/* Starts the first task if its time has come. True if one waits for the UE to be paged. */
bool tasks_advance(struct step *step);
/* Ends the running task, or all of them, with that result for the bearers still undecided. */
void tasks_abort(const struct step *step, enum gateway_result result, bool all);
/* The gateway's request, or NULL. Valid until the next call. */
const struct gateway_message *task_request(const struct step *step);
/* Sends the answer that the gateway is owed, from the task's results. */
void task_answer_gateway(const struct step *step);
void task_fail_undecided(struct task *task, enum gateway_result result);
/* Takes the task off its queue, and frees it. */
void task_end(void *step);
/* An action of the connection: passes the message in hand to the running task. */
fsm_action on_task_message;

/* These return the task's next state. */
/* activation.c */
fsm_action start_pdn, fetch_subscription, on_subscription_fetched, on_pdn_created, on_pdn_timeout,
    abandon_pdn, start_creation, send_activation, repeat_activation, finish_activation;
/* modification.c */
fsm_action start_update, send_modification, repeat_modification, finish_modification;
/* deactivation.c */
fsm_action start_deactivation, send_deactivation, repeat_deactivation, finish_deactivation;
/* For bearers that the gateway still has. False if there is no room for the task. */
bool queue_deactivation(struct step *step, ebi_set ebis, uint8_t pti);
/* The gateway no longer has these: the phone is told, and asked to connect again. */
void lose_bearers(struct step *step, ebi_set ebis);

/* ue_requests.c: actions of the connection. */
fsm_action on_pdn_connectivity_request, on_pdn_disconnect_request, on_bearer_resource_request;
void send_esm_reject(const struct step *step, enum nas_type type, uint8_t pti,
                     enum esm_cause cause);
void on_bearer_resource_failure(const struct step *step, bool allocation);

/* gateway_requests.c */
void on_gateway_request(struct mme *mme, const struct gateway_message *request);
/* A request that nothing waited for has failed. */
void on_gateway_failure(struct step *step);
