/* The population, its cells, and the sending of messages. */
#include "bench/load/model/ran_private.h"

#include <stdlib.h>

#include "bench/load/model/table.h"
#include "lib/base/hash.h"

#define CELL_ID_BITS 8
#define ERAB_ID_BITS 4
/* eNBs have user-plane addresses in the benchmarking range of RFC 2544. No traffic goes there. */
#define FIRST_USER_PLANE_ADDRESS 0xc6120001
#define FORWARDING_TEID 0x80000000
/* S1AP has three bits for the algorithms after the null one (TS 36.413 9.2.1.40). */
#define AS_ALGORITHMS(nas_octet) ((uint16_t)((nas_octet) << 9))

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
    ran->ues = table_alloc(config->phones, sizeof *ran->ues);
    ran->enbs = calloc(config->enbs, sizeof *ran->enbs);
    size_t identities = config->phone.second_apn.len ? 3 : 2; /* a GUTI, and addresses */
    if (!ran->phones || !ran->ues || !ran->enbs ||
        !claims_init(&ran->environment.claims, identities * config->phones)) {
        ran_destroy(ran);
        return NULL;
    }

    while (ran->phone_mask < config->phones - 1)
        ran->phone_mask = ran->phone_mask << 1 | 1;
    for (uint32_t i = 0; i < config->phones; i++) {
        ran->phones[i].imsi = config->first_imsi + i;
        ran->phones[i].sqn = config->first_sqn;
        ran->ues[i].last_enb_ue_id = i;
        ran_place(ran, i, i % config->enbs);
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
    free(ran->ues);
    free(ran->phones);
    free(ran);
}

struct tai ran_tai(const struct ran *ran, uint32_t enb)
{
    return (struct tai){ran->config.phone.plmn, ran->config.tacs[enb % ran->config.tac_count]};
}

struct ecgi ran_cell(const struct ran *ran, uint32_t enb)
{
    return (struct ecgi){ran->config.phone.plmn,
                         (ran->config.first_enb_id + enb) << CELL_ID_BITS | 1};
}

uint32_t ran_neighbour(const struct ran *ran, uint32_t enb)
{
    for (uint32_t step = 1; step < ran->config.enbs; step++)
        if (ran->enbs[(enb + step) % ran->config.enbs].state == ENB_SERVING)
            return (enb + step) % ran->config.enbs;
    return (enb + 1) % ran->config.enbs;
}

struct fteid ran_tunnel(const struct ran_connection *connection, uint8_t erab, bool forwarding)
{
    return (struct fteid){
        .teid = (forwarding ? FORWARDING_TEID : 0) | connection->enb_ue_id << ERAB_ID_BITS | erab,
        .addr = ip_from_v4(FIRST_USER_PLANE_ADDRESS + connection->enb),
    };
}

struct s1ap_security_capabilities ran_security_capabilities(const struct ran *ran)
{
    return (struct s1ap_security_capabilities){AS_ALGORITHMS(ran->config.phone.eea),
                                               AS_ALGORITHMS(ran->config.phone.eia)};
}

void ran_place(struct ran *ran, uint32_t phone, uint32_t enb)
{
    ran->ues[phone].serving.enb = (uint16_t)enb;
    phone_enter_area(&ran->phones[phone], ran_tai(ran, enb).tac);
}

bool ran_connected(const struct ran *ran, uint32_t phone)
{
    return ran->ues[phone].serving.state == CONNECTION_OPEN;
}

bool ran_congested(const struct ran *ran, uint32_t phone)
{
    return ran->uplink.congested(ran->uplink.context, ran->ues[phone].serving.enb);
}

struct ran_connection ran_new_connection(struct ran *ran, struct ran_ue *ue, uint32_t enb,
                                         enum connection_state state)
{
    ue->last_enb_ue_id = (ue->last_enb_ue_id + ran->phone_mask + 1) & S1AP_MAX_ENB_UE_ID;
    return (struct ran_connection){
        .enb_ue_id = ue->last_enb_ue_id, .enb = (uint16_t)enb, .state = state};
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
void ran_send(struct ran *ran, const struct ran_connection *connection)
{
    uint32_t phone = connection->enb_ue_id & ran->phone_mask;
    uint16_t streams = ran->enbs[connection->enb].streams;
    send_on_stream(ran, connection->enb,
                   streams > 1 ? 1 + phone / ran->config.enbs % (streams - 1) : 0);
}

struct s1ap_message *ran_compose(struct ran *ran, const struct ran_connection *connection,
                                 enum s1ap_type type)
{
    s1ap_init(&ran->sending, type);
    s1ap_set_ue_ids(&ran->sending, connection->mme_ue_id, connection->enb_ue_id);
    return &ran->sending;
}

struct s1ap_message *ran_compose_located(struct ran *ran, const struct ran_connection *connection,
                                         enum s1ap_type type)
{
    struct s1ap_message *message = ran_compose(ran, connection, type);
    S1AP_SET(message, tai, ran_tai(ran, connection->enb));
    S1AP_SET(message, ecgi, ran_cell(ran, connection->enb));
    return message;
}

void ran_send_nas(struct ran *ran, const struct ran_connection *connection, struct span nas_pdu)
{
    struct s1ap_message *message = ran_compose_located(ran, connection, S1AP_UPLINK_NAS_TRANSPORT);
    S1AP_SET(message, nas_pdu, nas_pdu);
    ran_send(ran, connection);
}

void ran_send_cause(struct ran *ran, const struct ran_connection *connection, enum s1ap_type type,
                    enum s1ap_cause cause)
{
    struct s1ap_message *message = ran_compose(ran, connection, type);
    S1AP_SET(message, cause, cause);
    ran_send(ran, connection);
}
