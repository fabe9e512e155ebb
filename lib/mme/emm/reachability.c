/* The state machine of a UE: paging (TS 24.301 5.6.2) and the timers of idle mode (5.3.5). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

enum ue_state {
    UE_CONNECTED,
    UE_IDLE,
    UE_PAGING,
    UE_UNREACHABLE,
    UE_STATE_COUNT,
};

#define PAGING_REPEATS 2
#define IDLE_UNIT_MS 100
/* The values of TS 24.008 10.5.5.6 for cycles of 32 to 256 frames. */
#define DRX_FIRST 6
#define DRX_LAST 9
#define HYPERFRAME_MS 10240

static uint64_t idle_ms(const struct step *step)
{
    return step->mme->host.clock->now_ms - (uint64_t)step->ue->idle_since * IDLE_UNIT_MS;
}

/* TS 24.008 10.5.5.32. S1AP has the same values up to 13, which the longer ones count as. */
static unsigned edrx_cycle(const struct ue *ue)
{
    return (unsigned)min_size(ue->power_saving.edrx & 0xf, 13);
}

static uint64_t edrx_cycle_ms(const struct ue *ue)
{
    static const uint16_t halves[] = {1, 2, 4, 8, 12, 16, 20, 24, 28, 32, 64, 128, 256, 512};
    return ue->power_saving.has_edrx ? halves[edrx_cycle(ue)] * (HYPERFRAME_MS / 2) : 0;
}

static bool is_pageable(const struct step *step)
{
    const struct power_saving *saving = &step->ue->power_saving;
    if (step->ue->fsm.state != UE_IDLE)
        return step->ue->fsm.state == UE_PAGING;
    /* Past its active time, a UE in power saving mode does not listen (5.3.11). */
    return !saving->has_active_time ||
           idle_ms(step) < nas_timer_decode(saving->active_time) * UINT64_C(1000);
}

static int page(void *context)
{
    struct step *step = context;
    const struct ue *ue = step->ue;
    const struct power_saving *saving = &ue->power_saving;
    if (ue->fsm.retransmissions == 0)
        COUNT(step->mme, pagings);
    /* 5.5.3.2.7 c: with two GUTIs, try the old one first. */
    uint32_t m_tmsi =
        ue->old_m_tmsi && ue->fsm.retransmissions % 2 == 0 ? ue->old_m_tmsi : ue->guti.m_tmsi;
    struct s1ap_message *paging = &step->mme->reply;
    s1ap_init(paging, S1AP_PAGING);
    S1AP_SET(paging, ue_identity_index, (uint16_t)(digits_value(ue->imsi) % 1024));
    S1AP_SET(paging, paging_id,
             (struct s1ap_paging_id){.s_tmsi = {ue->guti.gummei.mme_code, m_tmsi}});
    S1AP_SET(paging, cn_domain, S1AP_DOMAIN_PS);
    S1AP_PUT(paging, tais)->count =
        (unsigned)served_tai_list(config_of(step), ue->tai, paging->tais.items);
    if (saving->drx >= DRX_FIRST && saving->drx <= DRX_LAST)
        S1AP_SET(paging, paging_drx, saving->drx - DRX_FIRST);
    if (saving->has_edrx)
        S1AP_SET(paging, edrx,
                 (struct s1ap_edrx){(uint8_t)edrx_cycle(ue), true, saving->edrx >> 4});
    s1ap_send_to(step->mme, MME_OUTPUT_PAGING, 0);
    return FSM_STAY;
}

void fail_downlink(struct step *step)
{
    struct ue *ue = step->ue;
    if (ue->downlink_waits && ue->active) {
        struct gateway_message indication = gateway_request(ue, GATEWAY_PAGING_FAILED);
        indication.result = GATEWAY_UE_NOT_RESPONDING;
        gateway_send(step->mme, &indication);
    }
    ue->downlink_waits = ue->downlink_offered = false;
}

/* Closes every exchange that waited for the UE. Returns `next`, unless the UE is then gone. */
static int give_up_waiting(struct step *step, enum gateway_result result, int next)
{
    fail_downlink(step);
    tasks_abort(step, result, true);
    if (!step->ue->detach_type)
        return next;
    remove_ue(step, step->ue);
    return FSM_END;
}

static int cannot_page(void *context)
{
    return give_up_waiting(context, GATEWAY_UNABLE_TO_PAGE, FSM_STAY);
}

static int on_wanted(void *context)
{
    return is_pageable(context) ? UE_PAGING : cannot_page(context);
}

static int on_no_paging_answer(void *context)
{
    struct step *step = context;
    COUNT(step->mme, paging_failures);
    log_step(step, INFO, "it did not answer paging");
    return give_up_waiting(step, GATEWAY_UE_NOT_RESPONDING, UE_IDLE);
}

static int become_unreachable(void *context)
{
    (void)context;
    return UE_UNREACHABLE;
}

static int detach_implicitly(void *context)
{
    struct step *step = context;
    COUNT(step->mme, implicit_detaches);
    log_step(step, INFO, "implicitly detached: it has not been heard from");
    remove_ue(step, step->ue);
    return FSM_END;
}

/* clang-format off */
static const struct fsm_state states[UE_STATE_COUNT] = {
    [UE_CONNECTED] = {"connected"},
    [UE_IDLE] = {"idle",
        .timer = MME_TIMER_MOBILE_REACHABLE, .give_up = become_unreachable,
        .on = {[EV_WANTED] = on_wanted}},
    [UE_PAGING] = {"being paged", page, MME_TIMER_T3413, PAGING_REPEATS, page, on_no_paging_answer},
    [UE_UNREACHABLE] = {"unreachable",
        .timer = MME_TIMER_IMPLICIT_DETACH, .give_up = detach_implicitly,
        .on = {[EV_WANTED] = cannot_page}},
};
/* clang-format on */

static uint64_t reachable_ms(const struct mme_config *config, const struct ue *ue)
{
    return ue->periodic_s * UINT64_C(1000) + config->timer_ms[MME_TIMER_MOBILE_REACHABLE];
}

static void set_timer(void *context, unsigned timer)
{
    struct step *step = context;
    uint64_t delay_ms = timer ? config_of(step)->timer_ms[timer] : 0;
    /* The eNB holds a page until the UE's next paging window. */
    if (timer == MME_TIMER_T3413)
        delay_ms += edrx_cycle_ms(step->ue);
    /* Paging that goes unanswered is no contact, so this timer goes on where it was. */
    if (timer == MME_TIMER_MOBILE_REACHABLE) {
        uint64_t whole_ms = reachable_ms(config_of(step), step->ue) + IDLE_UNIT_MS;
        delay_ms = whole_ms > idle_ms(step) ? whole_ms - idle_ms(step) : 1;
    }
    table_set_timer(tables_of(step), TABLE_UES, step->ue->pooled.handle,
                    step->mme->host.clock->now_ms, delay_ms);
}

static void end(void *context)
{
    (void)context; /* the action has removed the UE */
}

static const struct fsm machine = {states, .unexpected = ignore, .set_timer = set_timer,
                                   .end = end};

void ue_enter_connected(struct step *step)
{
    fsm_follow(&machine, &step->ue->fsm, UE_CONNECTED, step);
}

void ue_enter_idle(struct step *step)
{
    /* Paging again for the same data could go on for ever. */
    if (step->ue->downlink_offered)
        fail_downlink(step);
    step->ue->idle_since = (uint32_t)(step->mme->host.clock->now_ms / IDLE_UNIT_MS);
    fsm_follow(&machine, &step->ue->fsm, UE_IDLE, step);
}

void mme_restored(const struct mme_config *config, struct tables *tables, struct ue *ue)
{
    ue->fsm = (struct fsm_instance){UE_IDLE};
    table_set_timer(tables, TABLE_UES, ue->pooled.handle, 0, reachable_ms(config, ue));
}

void ue_expire(struct step *step)
{
    fsm_expire(&machine, &step->ue->fsm, step);
}

void ue_want(struct step *step)
{
    fsm_dispatch(&machine, &step->ue->fsm, EV_WANTED, step);
}

/* TS 23.401 5.3.4.3. The acknowledgement is prompt; a failure indication may follow it. */
void on_downlink_data(struct step *step)
{
    struct ue *ue = step->ue;
    bool reachable = step->connection || is_pageable(step);
    struct gateway_message ack =
        gateway_answer(step->gateway, ue, reachable ? GATEWAY_ACCEPTED : GATEWAY_UNABLE_TO_PAGE);
    gateway_send(step->mme, &ack);
    bool in_service = step->connection && step->connection->fsm.state == ST_CONNECTED;
    /* If the gateway has been given tunnels, the notification has only crossed our Modify Bearer.
     */
    bool crossed = step->connection && ue->access_bearers && !step->gateway->error_indication;
    if (!reachable || crossed)
        return;
    ue->downlink_waits = true;
    /* TS 23.007 21.7: the eNB has lost the tunnel, and a new connection rebuilds it. */
    if (in_service)
        connection_follow(step, release(step, S1AP_CAUSE_TRANSPORT_RESOURCE_UNAVAILABLE));
}
