/* The population, and what its eNBs send of their own accord. */
#include "bench/load/model/ran_private.h"

#include <stdio.h>
#include <stdlib.h>

#include "bench/load/model/table.h"
#include "lib/base/hash.h"

#define CELL_ID_BITS 8

/*
 * A UERadioAccessCapabilityInformation (TS 36.331 10.2.2), which the MME only stores. Its first bit
 * selects criticalExtensionsFuture, after which any bytes are well formed.
 */
static void make_radio_capability(struct ran *ran)
{
    for (uint32_t i = 0; i < ran->config.radio_capability_len; i++)
        ran->radio_capability[i] = (uint8_t)mix64(mix64(ran->config.phone.seed) + i);
    ran->radio_capability[0] = 0x80;
}

struct ran *ran_create(const struct ran_config *config, const struct ran_uplink *uplink,
                       struct crypto *crypto)
{
    struct ran *ran = calloc(1, sizeof *ran);
    if (!ran)
        return NULL;
    ran->config = *config;
    ran->uplink = *uplink;
    ran->environment.profile = config->phone;
    ran->environment.crypto = crypto;
    ran->phones = table_alloc(config->phones, sizeof *ran->phones);
    ran->connections = table_alloc(config->phones, sizeof *ran->connections);
    ran->enbs = calloc(config->enbs, sizeof *ran->enbs);
    if (!ran->phones || !ran->connections || !ran->enbs ||
        !claims_init(&ran->environment.claims, 2 * (size_t)config->phones)) {
        ran_destroy(ran);
        return NULL;
    }

    while (ran->phone_mask < config->phones - 1)
        ran->phone_mask = ran->phone_mask << 1 | 1;
    for (uint32_t i = 0; i < config->phones; i++) {
        ran->phones[i].imsi = config->first_imsi + i;
        ran->phones[i].sqn = config->first_sqn;
        ran->connections[i].enb_ue_id = i;
    }
    make_radio_capability(ran);
    return ran;
}

void ran_destroy(struct ran *ran)
{
    if (!ran)
        return;
    claims_free(&ran->environment.claims);
    free(ran->enbs);
    free(ran->connections);
    free(ran->phones);
    free(ran);
}

static void send_on_stream(struct ran *ran, uint32_t enb, uint16_t stream)
{
    if (ran->enbs[enb].state == ENB_DOWN)
        return;
    size_t len = s1ap_encode(&ran->sending, ran->encoded, sizeof ran->encoded);
    ran->uplink.send(ran->uplink.context, enb, stream, (struct span){ran->encoded, len});
}

void ran_send_for_enb(struct ran *ran, uint32_t enb)
{
    send_on_stream(ran, enb, 0);
}

/* TS 36.412 7: stream 0 is for the eNB's own signalling, and each phone keeps to one other. */
void ran_send_for_phone(struct ran *ran, uint32_t phone)
{
    uint32_t enb = ran_enb_of(ran, phone);
    uint16_t streams = ran->enbs[enb].streams;
    send_on_stream(ran, enb, streams > 1 ? 1 + phone / ran->config.enbs % (streams - 1) : 0);
}

struct s1ap_message *ran_compose(struct ran *ran, uint32_t phone, enum s1ap_type type)
{
    const struct ran_connection *connection = &ran->connections[phone];
    s1ap_init(&ran->sending, type);
    s1ap_set_ue_ids(&ran->sending, connection->mme_ue_id, connection->enb_ue_id);
    return &ran->sending;
}

void ran_enb_up(struct ran *ran, uint32_t enb, uint16_t streams)
{
    ran->enbs[enb] = (struct enb){ENB_SETTING_UP, streams};

    struct tai tai = ran->config.phone.tai;
    uint32_t id = ran->config.first_enb_id + enb;
    char name[32];
    size_t name_len = (size_t)snprintf(name, sizeof name, "fastmme-load-%u", id);
    struct s1ap_message *request = &ran->sending;
    s1ap_init(request, S1AP_S1_SETUP_REQUEST);
    S1AP_SET(request, global_enb_id, (struct s1ap_global_enb_id){tai.plmn, S1AP_ENB_MACRO, id});
    S1AP_SET(request, name, (struct span){(const uint8_t *)name, name_len});
    S1AP_SET(request, paging_drx, S1AP_DRX_128);
    struct s1ap_supported_tas *tas = S1AP_PUT(request, supported_tas);
    tas->count = 1;
    tas->items[0] = (struct s1ap_supported_ta){tai.tac, 1, {tai.plmn}};
    ran_send_for_enb(ran, enb);
}

void ran_enb_down(struct ran *ran, uint32_t enb)
{
    ran->serving_enbs -= ran->enbs[enb].state == ENB_SERVING;
    ran->enbs[enb].state = ENB_DOWN;
}

static struct s1ap_message *compose_with_nas(struct ran *ran, uint32_t phone, enum s1ap_type type,
                                             struct span nas_pdu)
{
    struct tai tai = ran->config.phone.tai;
    uint32_t enb_id = ran->config.first_enb_id + ran_enb_of(ran, phone);
    struct s1ap_message *message = ran_compose(ran, phone, type);
    S1AP_SET(message, nas_pdu, nas_pdu);
    S1AP_SET(message, tai, tai);
    S1AP_SET(message, ecgi, (struct ecgi){tai.plmn, enb_id << CELL_ID_BITS | 1});
    return message;
}

void ran_send_nas(struct ran *ran, uint32_t phone, struct span nas_pdu)
{
    compose_with_nas(ran, phone, S1AP_UPLINK_NAS_TRANSPORT, nas_pdu);
    ran_send_for_phone(ran, phone);
}

void ran_request_release(struct ran *ran, uint32_t phone, enum s1ap_cause cause)
{
    struct s1ap_message *request = ran_compose(ran, phone, S1AP_UE_CONTEXT_RELEASE_REQUEST);
    S1AP_SET(request, cause, cause);
    ran_send_for_phone(ran, phone);
}

static void open_connection(struct ran *ran, uint32_t index, enum procedure procedure)
{
    struct ran_connection *connection = &ran->connections[index];
    struct phone *phone = &ran->phones[index];
    *connection = (struct ran_connection){
        .enb_ue_id = (connection->enb_ue_id + ran->phone_mask + 1) & S1AP_MAX_ENB_UE_ID,
        .state = CONNECTION_OPEN,
    };

    bool registered_here = phone_registered(phone);
    struct span request = phone_request(&ran->environment, phone, procedure);
    struct s1ap_message *initial = compose_with_nas(ran, index, S1AP_INITIAL_UE_MESSAGE, request);
    initial->present &= ~S1AP_BIT(mme_ue_s1ap_id);
    S1AP_SET(initial, rrc_cause,
             procedure == PROCEDURE_SERVICE ? S1AP_RRC_MO_DATA : S1AP_RRC_MO_SIGNALLING);
    /* TS 24.301 5.3.1.1 */
    if (registered_here)
        S1AP_SET(initial, s_tmsi,
                 (struct s1ap_s_tmsi){phone->guti.gummei.mme_code, phone->guti.m_tmsi});
    else if (phone->has_guti)
        S1AP_SET(initial, gummei, phone->guti.gummei);
    ran_send_for_phone(ran, index);
}

bool ran_start(struct ran *ran, uint32_t phone, enum procedure procedure)
{
    static const struct {
        uint8_t answer;
        uint8_t others;
    } milestones[PROCEDURE_COUNT] = {
        [PROCEDURE_ATTACH] = {MILESTONE_ACCEPT, MILESTONE_CONTEXT},
        [PROCEDURE_REATTACH] = {MILESTONE_ACCEPT, MILESTONE_CONTEXT},
        [PROCEDURE_RELEASE] = {MILESTONE_RELEASE},
        [PROCEDURE_SERVICE] = {MILESTONE_CONTEXT},
        [PROCEDURE_TAU] = {MILESTONE_ACCEPT, MILESTONE_RELEASE},
        [PROCEDURE_DETACH] = {MILESTONE_ACCEPT, MILESTONE_RELEASE},
    };
    struct ran_connection *connection = &ran->connections[phone];
    if ((procedure == PROCEDURE_ATTACH && phone_registered(&ran->phones[phone])) ||
        (procedure == PROCEDURE_RELEASE && connection->state == CONNECTION_NONE))
        return false;

    if (procedure == PROCEDURE_RELEASE)
        ran_request_release(ran, phone, S1AP_CAUSE_USER_INACTIVITY);
    else
        open_connection(ran, phone, procedure);
    connection->answer = milestones[procedure].answer;
    connection->awaited = connection->answer | milestones[procedure].others;
    return true;
}

void ran_abandon(struct ran *ran, uint32_t phone)
{
    struct ran_connection *connection = &ran->connections[phone];
    phone_disconnect(&ran->environment, &ran->phones[phone]);
    connection->awaited = 0;
    if (connection->state == CONNECTION_NONE || connection->state == CONNECTION_CLOSING) {
        connection->state = CONNECTION_CLOSING;
    } else if (connection->has_mme_ue_id) {
        ran_request_release(ran, phone, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
        connection->state = CONNECTION_CLOSING;
    } else {
        connection->state = CONNECTION_ABANDONED;
    }
}

bool ran_congested(const struct ran *ran, uint32_t phone)
{
    return ran->uplink.congested(ran->uplink.context, ran_enb_of(ran, phone));
}
