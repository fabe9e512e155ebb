/* A UE's subscription, and the HSS's changes to it (TS 29.272 5.2.1.2, 5.2.2, 5.2.4). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

static bool has_ims(const struct subscription *subscription)
{
    static const struct apn ims = {3, "ims"};
    for (unsigned i = 0; i < subscription->profile_count; i++)
        if (apn_equal(&subscription->profiles[i].apn, &ims))
            return true;
    return false;
}

void take_subscription(struct step *step, const struct subscription *subscription)
{
    struct ue *ue = step->ue;
    ue->located = true;
    ue->hss_resets = step->mme->hss_resets;
    ue->msisdn = subscription->msisdn;
    ue->subscribed_ambr = subscription->ambr;
    ue->subscribed_periodic_s = subscription->periodic_tau_s;
    ue->ims_subscribed = has_ims(subscription);
    ue_changed(tables_of(step), ue);
    /* With one APN a second PDN is unlikely, and not worth a block for every UE. */
    if (!ue->registered && subscription->profile_count < 2)
        return;
    size_t len = offsetof(struct subscription, profiles) +
                 subscription->profile_count * sizeof(struct apn_profile);
    blob_store(tables_of(step), shard_of_step(step), &ue->subscription,
               (struct span){(const uint8_t *)subscription, len});
}

const struct subscription *cached_subscription(const struct step *step)
{
    if (step->ue->subscription.len == 0)
        return NULL;
    return (const void *)blob_load(tables_of(step), &step->ue->subscription, step->mme->blob).data;
}

bool send_update_location(const struct step *step, uint64_t token)
{
    const struct ue *ue = step->ue;
    return hss_send(step->mme, &(struct hss_message){
                                   .token = token,
                                   .imsi = ue->imsi,
                                   .procedure = HSS_UPDATE_LOCATION,
                                   .visited_plmn = ue->tai.plmn,
                                   .initial_attach = !ue->registered,
                                   .imeisv = ue->imeisv,
                               });
}

/* TS 23.007 5.2: at the next contact, and without holding up the UE. */
void confirm_location(const struct step *step)
{
    if (step->ue->located && step->ue->hss_resets != step->mme->hss_resets)
        send_update_location(step, unawaited(ASKER_NOBODY, step->ue->imsi));
}

void on_location_confirmed(struct step *step)
{
    const struct hss_message *answer = step->hss;
    if (answer->result == HSS_UNAVAILABLE || !step->ue->registered)
        return;
    if (answer->result == HSS_SUCCESS && answer->subscription)
        take_subscription(step, answer->subscription);
    if (answer->result != HSS_SUCCESS || (answer->subscription && answer->subscription->barred))
        detach_by_network(step, NAS_DETACH_REATTACH_NOT_REQUIRED, "the HSS no longer accepts it");
}

static void cancel_location(struct step *step)
{
    const struct hss_message *request = step->hss;
    struct ue *ue = step->ue;
    if (request->cancellation == HSS_CANCEL_WITHDRAWAL) {
        ue->located = false;
        detach_by_network(step,
                          request->reattach_required ? NAS_DETACH_REATTACH_REQUIRED
                                                     : NAS_DETACH_REATTACH_NOT_REQUIRED,
                          "the HSS has withdrawn its subscription");
    } else if (ue->registered) {
        /* During an attach, it is about the registration that this attach replaces. */
        log_step(step, INFO, "removed: it has moved to another MME");
        ue->located = false;
        remove_ue(&(struct step){step->mme, .ue = ue}, ue);
    }
}

/* TS 23.401 5.4.2.2: the gateway decides, and then updates the bearer. */
static void apply_profile(const struct step *step, const struct apn_profile *profile)
{
    for_each_ebi (ebi, step->ue->active & step->ue->defaults) {
        const struct bearer *bearer = bearer_of(step, ebi);
        struct gateway_bearer wanted = {.ebi = (uint8_t)ebi,
                                        .qos = profile->qos.qci ? profile->qos : bearer->qos};
        struct gateway_message command = gateway_request(step->ue, GATEWAY_MODIFY_BEARER_COMMAND);
        command.ebi = (uint8_t)ebi;
        command.ambr =
            profile->ambr.uplink || profile->ambr.downlink ? profile->ambr : bearer->pdn.ambr;
        command.bearer_count = 1;
        command.bearers = &wanted;
        if (apn_equal(&profile->apn, &bearer->pdn.apn) &&
            !(qos_equal(wanted.qos, bearer->qos) && rates_equal(command.ambr, bearer->pdn.ambr)))
            gateway_send(step->mme, &command);
    }
}

static void insert_data(struct step *step, const struct subscription *change)
{
    struct ue *ue = step->ue;
    struct bit_rates before = ue_ambr(step);
    if (change->msisdn)
        ue->msisdn = change->msisdn;
    if (change->ambr.uplink || change->ambr.downlink)
        ue->subscribed_ambr = change->ambr;
    if (change->periodic_tau_s)
        ue->subscribed_periodic_s = change->periodic_tau_s;
    ue->ims_subscribed |= has_ims(change);
    ue_changed(tables_of(step), ue);
    update_ue_ambr(step, before);
    for (unsigned i = 0; i < change->profile_count; i++)
        apply_profile(step, &change->profiles[i]);
    if (change->barred)
        detach_by_network(step, NAS_DETACH_REATTACH_NOT_REQUIRED, "the HSS has barred it");
}

static void delete_data(struct step *step)
{
    struct span ids = step->hss->withdrawn;
    ebi_set withdrawn = 0;
    for_each_ebi (ebi, step->ue->active & step->ue->defaults) {
        bool named = step->hss->all_apns_withdrawn;
        for (size_t at = 0; at + 4 <= ids.len; at += 4)
            named |= load_be32(ids.data + at) == bearer_of(step, ebi)->pdn.context_id;
        withdrawn |= named ? ebi_bit(ebi) : 0;
    }
    if (withdrawn && !queue_deactivation(step, withdrawn, 0))
        detach_by_network(step, NAS_DETACH_REATTACH_REQUIRED, "the HSS has withdrawn an APN");
}

void on_hss_request(struct mme *mme, const struct hss_message *request)
{
    if (request->procedure == HSS_RESET) {
        mme->hss_resets++;
        return;
    }
    COUNT(mme, hss_requests);
    struct ue *ue = ue_by_imsi(mme->host.tables, request->imsi);
    /* 5.2.1.2.2: cancelling a UE that we do not have succeeds. */
    bool known = ue || request->procedure == HSS_CANCEL_LOCATION;
    hss_send(mme, &(struct hss_message){
                      .token = request->token,
                      .imsi = request->imsi,
                      .procedure = request->procedure,
                      .is_answer = true,
                      .result = known ? HSS_SUCCESS : HSS_USER_UNKNOWN,
                  });
    if (!ue)
        return;
    struct step step = step_for_ue(mme, ue);
    step.hss = request;
    /* The next PDN fetches the subscription whole, so changes need no merging. */
    blob_free(mme->host.tables, &ue->subscription);
    if (request->procedure == HSS_CANCEL_LOCATION)
        cancel_location(&step);
    else if (request->procedure == HSS_DELETE_SUBSCRIBER_DATA)
        delete_data(&step);
    else if (request->subscription)
        insert_data(&step, request->subscription);
}
