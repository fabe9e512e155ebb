/* How each procedure begins, what state it needs, and when it is over. */
#include "bench/load/model/ran_private.h"

#include "lib/base/hash.h"

enum standing {
    DETACHED = 1,
    IDLE = 2,
    CONNECTED = 4,
};

typedef void starter(struct ran *ran, uint32_t phone);

static enum standing standing_of(const struct ran *ran, uint32_t phone)
{
    if (!phone_registered(&ran->phones[phone]))
        return DETACHED;
    return ran_connected(ran, phone) ? CONNECTED : IDLE;
}

static enum s1ap_rrc_cause rrc_cause(enum procedure procedure)
{
    if (procedure == PROCEDURE_PAGING)
        return S1AP_RRC_MT_ACCESS;
    return procedure == PROCEDURE_SERVICE ? S1AP_RRC_MO_DATA : S1AP_RRC_MO_SIGNALLING;
}

static void open_connection(struct ran *ran, uint32_t index, enum procedure procedure)
{
    struct ran_ue *ue = &ran->ues[index];
    struct phone *phone = &ran->phones[index];
    /* The MME may have yet to release one that was given up. */
    if (ue->serving.state != CONNECTION_NONE)
        ue->other = ue->serving;
    if (procedure == PROCEDURE_MOBILITY_TAU)
        ran_place(ran, index, ran_neighbour(ran, ue->serving.enb));
    /* Only a service request is sure to leave the phone with its S-GW. */
    if (rrc_cause(procedure) == S1AP_RRC_MO_SIGNALLING)
        ue->tunnels = (struct ran_tunnels){0};
    ue->serving = ran_new_connection(ran, ue, ue->serving.enb, CONNECTION_OPEN);
    ue->paged = PAGED_NOT;

    /* TS 24.301 5.3.1.1 */
    bool registered_here = phone_registered(phone) && phone_in_listed_area(phone);
    struct span request = phone_request(&ran->environment, phone, procedure);
    struct s1ap_message *initial = ran_compose_located(ran, &ue->serving, S1AP_INITIAL_UE_MESSAGE);
    S1AP_SET(initial, nas_pdu, request);
    S1AP_SET(initial, rrc_cause, rrc_cause(procedure));
    if (registered_here)
        S1AP_SET(initial, s_tmsi,
                 (struct s1ap_s_tmsi){phone->guti.gummei.mme_code, phone->guti.m_tmsi});
    else if (phone->has_guti)
        S1AP_SET(initial, gummei, phone->guti.gummei);
    ran_send(ran, &ue->serving);
}

static void send_request(struct ran *ran, uint32_t phone)
{
    const struct ran_ue *ue = &ran->ues[phone];
    if (ran_connected(ran, phone))
        ran_send_nas(ran, &ue->serving,
                     phone_request(&ran->environment, &ran->phones[phone], ue->procedure));
    else
        open_connection(ran, phone, ue->procedure);
}

static void request_release(struct ran *ran, uint32_t phone)
{
    ran_send_cause(ran, &ran->ues[phone].serving, S1AP_UE_CONTEXT_RELEASE_REQUEST,
                   S1AP_CAUSE_USER_INACTIVITY);
}

/* Paging by IMSI says that the network has lost the phone (TS 24.301 5.6.2.2.2). */
void ran_answer_paging(struct ran *ran, uint32_t phone)
{
    struct ran_ue *ue = &ran->ues[phone];
    bool lost = ue->paged == PAGED_BY_IMSI;
    ue->awaited = MILESTONE_CONTEXT | (lost ? MILESTONE_ACCEPT : 0);
    if (lost)
        phone_forget_network(&ran->environment, &ran->phones[phone]);
    open_connection(ran, phone, lost ? PROCEDURE_REATTACH : PROCEDURE_PAGING);
}

static void await_paging(struct ran *ran, uint32_t phone)
{
    if (ran->ues[phone].paged)
        ran_answer_paging(ran, phone);
    else
        request_release(ran, phone);
}

static const struct {
    starter *start;
    uint8_t from;   /* bits of enum standing */
    uint8_t answer; /* enum milestone */
    uint8_t others;
} procedures[PROCEDURE_COUNT] = {
    [PROCEDURE_ATTACH] = {send_request, DETACHED, MILESTONE_ACCEPT, MILESTONE_CONTEXT},
    [PROCEDURE_REATTACH] = {send_request, IDLE, MILESTONE_ACCEPT, MILESTONE_CONTEXT},
    [PROCEDURE_RELEASE] = {request_release, CONNECTED, MILESTONE_RELEASE},
    [PROCEDURE_SERVICE] = {send_request, IDLE, MILESTONE_CONTEXT},
    [PROCEDURE_PAGING] = {await_paging, CONNECTED, MILESTONE_CONTEXT, MILESTONE_RELEASE},
    [PROCEDURE_TAU] = {send_request, IDLE, MILESTONE_ACCEPT, MILESTONE_RELEASE},
    [PROCEDURE_MOBILITY_TAU] = {send_request, IDLE, MILESTONE_ACCEPT, MILESTONE_RELEASE},
    [PROCEDURE_HANDOVER_TAU] = {send_request, CONNECTED, MILESTONE_ACCEPT},
    [PROCEDURE_X2_HANDOVER] = {ran_start_x2_handover, CONNECTED, MILESTONE_SETTLED},
    [PROCEDURE_S1_HANDOVER] = {ran_start_s1_handover, CONNECTED, MILESTONE_PREPARED,
                               MILESTONE_SETTLED | MILESTONE_VACATED},
    [PROCEDURE_PDN_CONNECT] = {send_request, CONNECTED, MILESTONE_ACCEPT},
    [PROCEDURE_BEARER_CREATE] = {send_request, CONNECTED, MILESTONE_ACCEPT},
    [PROCEDURE_BEARER_MODIFY] = {send_request, CONNECTED, MILESTONE_ACCEPT},
    [PROCEDURE_BEARER_RELEASE] = {send_request, CONNECTED, MILESTONE_ACCEPT},
    [PROCEDURE_DETACH] = {send_request, IDLE | CONNECTED, MILESTONE_ACCEPT, MILESTONE_RELEASE},
};

bool ran_has_use_for(const struct ran *ran, uint32_t phone, enum procedure procedure)
{
    enum standing standing = standing_of(ran, phone);
    switch (procedure) {
    case PROCEDURE_ATTACH:
    case PROCEDURE_RELEASE:
    case PROCEDURE_DETACH:
        return procedures[procedure].from & standing;
    case PROCEDURE_HANDOVER_TAU:
        return standing == CONNECTED && !phone_in_listed_area(&ran->phones[phone]);
    case PROCEDURE_PDN_CONNECT:
        return ran->config.phone.second_apn.len && standing == CONNECTED &&
               !ran->phones[phone].pdns[1].ebi;
    default:
        return true;
    }
}

enum procedure ran_next_towards(const struct ran *ran, uint32_t phone, enum procedure wanted)
{
    enum standing standing = standing_of(ran, phone);
    unsigned from = procedures[wanted].from;
    if (standing == DETACHED)
        return PROCEDURE_ATTACH;
    if (from == DETACHED)
        return PROCEDURE_DETACH;
    /* Phones from a file may find themselves in other cells. */
    if (standing == IDLE && !phone_in_listed_area(&ran->phones[phone]))
        return PROCEDURE_MOBILITY_TAU;
    if (from & standing || (wanted == PROCEDURE_PAGING && ran->ues[phone].paged))
        return wanted;
    return standing == IDLE ? PROCEDURE_SERVICE : PROCEDURE_RELEASE;
}

bool ran_bars(struct ran *ran, uint32_t phone, enum procedure procedure)
{
    const struct enb *enb = &ran->enbs[ran->ues[phone].serving.enb];
    return enb->barred_causes >> rrc_cause(procedure) & 1 && !ran_connected(ran, phone) &&
           mix64(++ran->access_attempts) % 100 < enb->barred_percent;
}

void ran_start(struct ran *ran, uint32_t phone, enum procedure procedure)
{
    struct ran_ue *ue = &ran->ues[phone];
    ue->procedure = procedure;
    ue->answer = procedures[procedure].answer;
    ue->awaited = ue->answer | procedures[procedure].others;
    ue->cut_short = false;
    ue->unconfirmed = procedure != PROCEDURE_X2_HANDOVER && procedure != PROCEDURE_S1_HANDOVER;
    procedures[procedure].start(ran, phone);
}

void ran_abandon(struct ran *ran, uint32_t phone)
{
    struct ran_ue *ue = &ran->ues[phone];
    struct ran_connection *connection = &ue->serving;
    phone_disconnect(&ran->environment, &ran->phones[phone]);
    ue->awaited = 0;
    ue->paged = PAGED_NOT;
    if (ue->other.state == CONNECTION_PREPARED || ue->other.state == CONNECTION_LEFT)
        ue->other.state = CONNECTION_CLOSING;

    if (connection->state == CONNECTION_NONE || connection->state == CONNECTION_CLOSING) {
        connection->state = CONNECTION_CLOSING;
    } else if (connection->has_mme_ue_id) {
        ran_send_cause(ran, connection, S1AP_UE_CONTEXT_RELEASE_REQUEST,
                       S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
        connection->state = CONNECTION_CLOSING;
    } else {
        connection->state = CONNECTION_ABANDONED;
    }
}
