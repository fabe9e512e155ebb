/* An eNB's own signalling, on no phone's connection. Clauses are those of TS 36.413. */
#include "bench/load/model/ran_private.h"

#include <stdio.h>

#define IDENTITY_INDEXES 1024

void ran_enb_up(struct ran *ran, uint32_t enb, uint16_t streams)
{
    ran->enbs[enb] = (struct enb){.state = ENB_SETTING_UP, .streams = streams};

    struct tai tai = ran_tai(ran, enb);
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

enum failure ran_on_setup_response(struct reception *reception)
{
    reception->ran->enbs[reception->enb].state = ENB_SERVING;
    reception->ran->serving_enbs++;
    return FAILURE_NONE;
}

enum failure ran_on_setup_failure(struct reception *reception)
{
    struct ran *ran = reception->ran;
    char plmn[PLMN_TEXT_SIZE];
    struct tai tai = ran_tai(ran, reception->enb);
    enum s1ap_cause cause = reception->message->cause;
    error_set(&ran->refusal, "S1 Setup for PLMN %s and TAC %u was refused: %s, %s",
              plmn_format(tai.plmn, plmn), tai.tac, s1ap_cause_group_name(cause),
              s1ap_cause_name(cause));
    return FAILURE_NONE;
}

/* 8.7.5 */
enum failure ran_on_configuration_update(struct reception *reception)
{
    s1ap_init(&reception->ran->sending, S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE);
    ran_send_for_enb(reception->ran, reception->enb);
    return FAILURE_NONE;
}

static bool reset_covers(const struct reception *reception, const struct ran_connection *connection)
{
    const struct s1ap_connections *list = &reception->message->connections;
    if (connection->state == CONNECTION_NONE || connection->enb != reception->enb)
        return false;
    for (const struct s1ap_connection *item = list->items; item < list->items + list->count; item++)
        if (item->has_enb_ue_s1ap_id ? item->enb_ue_s1ap_id == connection->enb_ue_id
                                     : item->has_mme_ue_s1ap_id && connection->has_mme_ue_id &&
                                           item->mme_ue_s1ap_id == connection->mme_ue_id)
            return true;
    return list->count == 0;
}

/* 8.7.1.2.1 */
enum failure ran_on_reset(struct reception *reception)
{
    struct ran *ran = reception->ran;
    for (uint32_t phone = 0; phone < ran->config.phones; phone++) {
        struct ran_ue *ue = &ran->ues[phone];
        if (reset_covers(reception, &ue->other)) {
            ue->other.state = CONNECTION_NONE;
            ue->cut_short |= (ue->awaited & MILESTONE_VACATED) != 0;
        }
        if (reset_covers(reception, &ue->serving)) {
            ue->serving.state = CONNECTION_NONE;
            ue->cut_short |= ue->awaited != 0;
            phone_disconnect(&ran->environment, &ran->phones[phone]);
            ran->phones[phone].restored = true;
        }
    }

    s1ap_init(&ran->sending, S1AP_RESET_ACKNOWLEDGE);
    if (reception->message->connections.count)
        S1AP_SET(&ran->sending, connections, reception->message->connections);
    ran_send_for_enb(ran, reception->enb);
    reception->event.may_retry = true;
    return FAILURE_RESET;
}

/* 8.7.6.2. These phones are never delay tolerant, and never have an emergency or high priority. */
enum failure ran_on_overload_start(struct reception *reception)
{
    enum {
        DATA = 1 << S1AP_RRC_MO_DATA,
        SIGNALLING = 1 << S1AP_RRC_MO_SIGNALLING
    };
    static const uint8_t barred[UINT8_MAX + 1] = {
        [S1AP_REJECT_MO_DATA] = DATA,
        [S1AP_REJECT_SIGNALLING] = DATA | SIGNALLING,
        [S1AP_PERMIT_EMERGENCY_AND_MT] = DATA | SIGNALLING,
        [S1AP_PERMIT_HIGH_PRIORITY_AND_MT] = DATA | SIGNALLING,
        [S1AP_PERMIT_HIGH_PRIORITY_EXCEPTION_AND_MT] = DATA | SIGNALLING,
    };
    struct ran *ran = reception->ran;
    const struct s1ap_message *start = reception->message;
    struct enb *enb = &ran->enbs[reception->enb];
    enb->barred_causes = ran->config.ignore_overload ? 0 : barred[start->overload_action];
    enb->barred_percent = S1AP_HAS(start, traffic_reduction) ? start->traffic_reduction : 100;
    ran->environment.counters.overload_starts++;
    return FAILURE_NONE;
}

enum failure ran_on_overload_stop(struct reception *reception)
{
    reception->ran->enbs[reception->enb].barred_causes = 0;
    return FAILURE_NONE;
}

/* A phone hears paging only in its own tracking area, and at the time that its IMSI gives. */
static bool audible(const struct reception *reception)
{
    const struct s1ap_message *paging = reception->message;
    if (paging->cn_domain != S1AP_DOMAIN_PS ||
        paging->ue_identity_index != digits_value(reception->phone->imsi) % IDENTITY_INDEXES)
        return false;
    for (size_t i = 0; i < paging->tais.count; i++)
        if (tai_equal(paging->tais.items[i], ran_tai(reception->ran, reception->enb)))
            return true;
    return false;
}

/* 8.5. Most paging is for phones in other cells, which may not even be ours. */
enum failure ran_on_paging(struct reception *reception)
{
    struct ran *ran = reception->ran;
    const struct s1ap_paging_id *id = &reception->message->paging_id;
    imsi_t imsi =
        id->imsi ? id->imsi
                 : phone_with_s_tmsi(&ran->environment, id->s_tmsi.mme_code, id->s_tmsi.m_tmsi);
    uint64_t phone = imsi - ran->config.first_imsi;
    if (phone >= ran->config.phones || ran->ues[phone].serving.enb != reception->enb)
        return FAILURE_NONE;
    ran_select(reception, (uint32_t)phone);
    if (!audible(reception))
        return FAILURE_PAGING;

    /* Paging has a stream of its own, so it can overtake the command that makes the phone idle. */
    struct ran_ue *ue = reception->ue;
    bool idle = phone_registered(reception->phone) && ue->serving.state == CONNECTION_NONE;
    bool expected = ue->procedure == PROCEDURE_PAGING && ue->awaited;
    if (!idle && !(expected && ue->awaited & MILESTONE_RELEASE))
        return FAILURE_NONE;
    ue->paged = id->imsi ? PAGED_BY_IMSI : PAGED_BY_S_TMSI;
    if (idle && expected)
        ran_answer_paging(ran, (uint32_t)phone);
    reception->event.paged = !expected;
    return FAILURE_NONE;
}
