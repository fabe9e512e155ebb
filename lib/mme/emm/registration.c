/* What attach and tracking area update have in common: the UE's wishes, and what it is granted. */
#include "lib/mme/emm/emm.h"

/* The longest time that the plain T3412 can carry (TS 24.008 10.5.7.3). */
#define T3412_MAX_S (31 * 360)
/* With no MSC there is no location area. This one only completes the claim of combined success. */
#define CLAIMED_LAC 1

static void read_capabilities(const struct nas_message *message,
                              struct ue_capabilities *capabilities)
{
    *capabilities = (struct ue_capabilities){0};
    struct span replay = nas_security_capability_encode(message->ue_network_capability,
                                                        nas_get(message, ms_network_capability),
                                                        capabilities->security);
    capabilities->security_len = (uint8_t)replay.len;
    struct span additional = nas_get(message, additional_security_capability);
    capabilities->has_additional = additional.len >= ADDITIONAL_CAPABILITY_SIZE;
    if (capabilities->has_additional)
        memcpy(capabilities->additional, additional.data, ADDITIONAL_CAPABILITY_SIZE);
}

/* PSM and eDRX last only while every request asks for them again (TS 24.301 5.3.11, 5.3.12). */
static void read_power_saving(const struct nas_message *message, struct power_saving *wishes)
{
    struct span drx = nas_get(message, drx_parameter);
    *wishes = (struct power_saving){
        .drx = drx.len >= 2 ? drx.data[1] >> 4 : wishes->drx,
        .has_edrx = nas_has(message, extended_drx),
        .edrx = nas_get(message, extended_drx),
        .has_active_time = nas_has(message, t3324),
        .active_time = nas_get(message, t3324),
        .has_extended_t3412 = nas_has(message, t3412_extended),
        .extended_t3412 = nas_get(message, t3412_extended),
        .knows_extended_t3412 = nas_get(message, ms_network_feature_support) & 1,
    };
}

void read_emm_request(const struct nas_message *message, struct emm_request *request)
{
    /* A message has one of these at most. */
    request->type = nas_get(message, attach_type) | nas_get(message, update_type) |
                    nas_get(message, service_type) | nas_get(message, detach_type);
    if (message->type == NAS_SERVICE_REQUEST)
        request->type = NAS_SERVICE_PACKET;
    request->ksi = nas_get(message, ksi) & NAS_VALUE_MASK;
    request->radio_capability_changed = nas_get(message, radio_capability_update) & 1;
    request->has_bearer_status =
        nas_has(message, bearer_status) &&
        nas_bearer_status_decode(message->bearer_status, &request->bearer_status);
    if (nas_has(message, ue_network_capability))
        read_capabilities(message, &request->capabilities);
    if (message->type == NAS_ATTACH_REQUEST || message->type == NAS_TAU_REQUEST)
        read_power_saving(message, &request->power_saving);
}

struct emm_request sender_request(const struct uplink *uplink)
{
    struct emm_request request = {
        .m_tmsi = uplink->m_tmsi,
        .capabilities = uplink->sender->capabilities,
        .power_saving = uplink->sender->power_saving,
    };
    read_emm_request(&uplink->message, &request);
    return request;
}

void take_registration(struct step *step, const struct emm_request *request)
{
    const struct mme_config *config = config_of(step);
    struct ue *ue = step->ue;
    ue->capabilities = request->capabilities;
    if (request->radio_capability_changed)
        blob_free(tables_of(step), &ue->radio_capability);

    struct power_saving *granted = &ue->power_saving;
    *granted = request->power_saving;
    granted->has_edrx &= config->edrx;
    granted->has_active_time &=
        config->psm && nas_timer_decode(granted->active_time) != NAS_TIMER_DEACTIVATED;
    uint32_t asked_s = nas_timer3_decode(granted->extended_t3412);
    uint32_t seconds = ue->subscribed_periodic_s ? ue->subscribed_periodic_s : config->t3412_s;
    granted->has_extended_t3412 &=
        granted->has_active_time && asked_s > 0 && asked_s != NAS_TIMER_DEACTIVATED;
    if (!granted->has_extended_t3412 && granted->knows_extended_t3412 && seconds > T3412_MAX_S) {
        granted->has_extended_t3412 = true;
        granted->extended_t3412 = nas_timer3_encode(seconds);
    }
    /* As the phone will read it, since the mobile reachable timer must outlast that. */
    ue->periodic_s = granted->has_extended_t3412 ? nas_timer3_decode(granted->extended_t3412)
                                                 : nas_timer_decode(nas_timer_encode(seconds));
}

static void add_timers(const struct step *step, struct nas_message *accept)
{
    const struct mme_config *config = config_of(step);
    const struct power_saving *granted = &step->ue->power_saving;
    nas_set(accept, t3412, nas_timer_encode(step->ue->periodic_s));
    if (granted->has_extended_t3412)
        nas_set(accept, t3412_extended, granted->extended_t3412);
    if (granted->has_active_time)
        nas_set(accept, t3324, granted->active_time);
    if (granted->has_edrx)
        nas_set(accept, extended_drx, granted->edrx);
    if (config->t3402_s)
        nas_set(accept, t3402, nas_timer_encode(config->t3402_s));
    if (config->t3423_s)
        nas_set(accept, t3423, nas_timer_encode(config->t3423_s));
}

bool add_registration(const struct step *step, struct nas_message *accept, bool combined,
                      struct registration_bytes *bytes)
{
    const struct mme_config *config = config_of(step);
    const struct ue *ue = step->ue;
    struct tai tais[NAS_MAX_TAIS];
    size_t count = served_tai_list(config, ue->tai, tais);
    nas_set(accept, tai_list, nas_tai_list_encode(tais, count, bytes->tai_list));
    add_timers(step, accept);
    if (config->ims_voice == IMS_VOICE_ALWAYS ||
        (config->ims_voice == IMS_VOICE_IF_SUBSCRIBED && ue->ims_subscribed)) {
        bytes->features[0] = NAS_FEATURE_IMS_VOICE;
        nas_set_bytes(accept, network_feature_support, bytes->features, sizeof bytes->features);
    }
    /* TS 24.301 5.5.1.3.4.3, 5.5.3.3.4.3. Voice-centric phones leave on the honest answer. */
    if (combined && config->claim_combined)
        nas_set(accept, lai,
                nas_lai_encode((struct nas_lai){ue->tai.plmn, CLAIMED_LAC}, bytes->lai));
    else if (combined)
        nas_set(accept, emm_cause, EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE);
    return combined && config->claim_combined;
}
