/* Who is let in: access control by IMSI, and overload control (TS 23.401 4.3.7.4). */
#include "lib/base/clock.h"
#include "lib/mme/emm/emm.h"

/* Overload Stop follows only after this long without shedding, so that the two do not flap. */
#define OVERLOAD_HOLD_MS 3000

static bool has_prefix(imsi_t imsi, digits_t prefix)
{
    uint64_t value = digits_value(imsi);
    for (unsigned count = digits_count(imsi); count > digits_count(prefix); count--)
        value /= 10;
    return digits_count(imsi) >= digits_count(prefix) && value == digits_value(prefix);
}

const struct access_rule *access_rule_for(const struct mme_config *config, imsi_t imsi)
{
    static const struct access_rule let_in;
    const struct access_rule *best = NULL;
    for (unsigned i = 0; i < config->access_rule_count; i++) {
        const struct access_rule *rule = &config->access_rules[i];
        if ((!best || digits_count(rule->prefix) > digits_count(best->prefix)) &&
            has_prefix(imsi, rule->prefix))
            best = rule;
    }
    return best ? best : &let_in;
}

static void tell_front(struct mme *mme, enum mme_output_kind kind)
{
    mme->overloaded = kind == MME_OUTPUT_OVERLOAD_START;
    mme->host.send(mme->host.context, &(struct mme_output){.kind = kind}, (struct span){0});
}

static bool is_too_much(const struct step *step, enum procedure_kind kind)
{
    const struct mme_config *config = config_of(step);
    uint64_t late_ns = step->input->received_ns + config->overload_delay_ms * NS_PER_MS;
    if (config->overload_delay_ms && step->mme->host.clock->now_ns > late_ns)
        return true;
    /* A phone that needs no authentication adds nothing to the procedures under way. */
    return config->overload_procedures && step->mme->procedures >= config->overload_procedures &&
           (kind == PROCEDURE_ATTACH || !uplink_is_trusted(step->uplink));
}

int shed_load(struct step *step, enum procedure_kind kind)
{
    struct mme *mme = step->mme;
    if (step->connection->fsm.state != ST_NEW || !is_too_much(step, kind))
        return FSM_STAY;
    uint8_t cause = step->s1ap->rrc_cause;
    if (S1AP_HAS(step->s1ap, rrc_cause) &&
        (cause == S1AP_RRC_EMERGENCY || cause == S1AP_RRC_HIGH_PRIORITY_ACCESS ||
         cause == S1AP_RRC_MT_ACCESS))
        return FSM_STAY;
    COUNT(mme, requests_shed);
    mme->overloaded_ms = mme->host.clock->now_ms;
    if (!mme->overloaded)
        tell_front(mme, MME_OUTPUT_OVERLOAD_START);
    bind_trusted_sender(step);
    return reject(step, kind, EMM_CAUSE_CONGESTION, "the MME is overloaded");
}

void check_overload_is_over(struct mme *mme)
{
    uint32_t limit = mme->host.config->overload_procedures;
    if (mme->overloaded && (limit == 0 || mme->procedures <= limit / 2) &&
        mme->host.clock->now_ms - mme->overloaded_ms >= OVERLOAD_HOLD_MS)
        tell_front(mme, MME_OUTPUT_OVERLOAD_STOP);
}
