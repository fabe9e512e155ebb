/* The UE's context at the eNB, and its E-RABs (TS 36.413 8.2, 8.3). */
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

/* NAS has a bit for algorithm 0, and S1AP has none. */
static struct s1ap_security_capabilities s1ap_capabilities(uint8_t ciphering, uint8_t integrity)
{
    return (struct s1ap_security_capabilities){(uint16_t)(ciphering << 9),
                                               (uint16_t)(integrity << 9)};
}

void add_security_capabilities(struct s1ap_message *message, const struct ue *ue)
{
    const struct ue_capabilities *capabilities = &ue->capabilities;
    S1AP_SET(message, security_capabilities,
             s1ap_capabilities(capabilities->security[0], capabilities->security[1]));
    if (capabilities->has_additional)
        S1AP_SET(message, nr_security_capabilities,
                 s1ap_capabilities(capabilities->additional[0], capabilities->additional[2]));
}

struct s1ap_erab *add_erab(struct s1ap_message *message, const struct bearer *bearer)
{
    struct s1ap_erab *erab = S1AP_ADD_ERAB(message, erabs, bearer->ebi);
    const struct gbr_qos *rates = guaranteed_rates(bearer);
    erab->qos = bearer->qos;
    erab->tunnel = bearer->sgw_s1u;
    erab->has_gbr = rates != NULL;
    if (rates)
        erab->gbr = *rates;
    return erab;
}

ebi_set erab_ids(const struct s1ap_erabs *erabs)
{
    ebi_set ids = 0;
    for (unsigned i = 0; i < erabs->count; i++)
        ids |= ebi_bit(erabs->items[i].id);
    return ids;
}

struct fteid tunnel_for(const struct s1ap_erab *erab, const struct bearer *bearer)
{
    bool second = erab->second_addr.family == bearer->sgw_s1u.addr.family;
    return (struct fteid){erab->tunnel.teid, second ? erab->second_addr : erab->tunnel.addr};
}

ebi_set take_enb_tunnels(const struct step *step, const struct s1ap_erabs *erabs, ebi_set wanted)
{
    wanted &= erab_ids(erabs) & step->ue->allocated;
    for (unsigned i = 0; i < erabs->count; i++) {
        if (wanted & ebi_bit(erabs->items[i].id)) {
            struct bearer *bearer = bearer_of(step, erabs->items[i].id);
            bearer->enb_s1u = tunnel_for(&erabs->items[i], bearer);
        }
    }
    return wanted;
}

void add_released_erabs(struct s1ap_message *message, ebi_set ebis, enum s1ap_cause cause)
{
    for_each_ebi (ebi, ebis)
        S1AP_ADD_ERAB(message, released_erabs, (uint8_t)ebi)->cause = cause;
}

void release_erabs(const struct step *step, ebi_set ebis, struct span nas)
{
    if (!ebis)
        return;
    struct s1ap_message *command = s1ap_begin(step, S1AP_ERAB_RELEASE_COMMAND);
    S1AP_SET(command, ue_ambr, ue_ambr(step));
    add_released_erabs(command, ebis, S1AP_CAUSE_NORMAL_RELEASE);
    if (nas.len > 0)
        S1AP_SET(command, nas_pdu, nas);
    s1ap_send(step);
}

void update_ue_ambr(const struct step *step, struct bit_rates before)
{
    if (!step->connection || !step->connection->context_ready || rates_equal(before, ue_ambr(step)))
        return;
    struct s1ap_message *request = s1ap_begin(step, S1AP_UE_CONTEXT_MODIFICATION_REQUEST);
    S1AP_SET(request, ue_ambr, ue_ambr(step));
    s1ap_send(step);
}

void set_up_context(struct step *step, uint32_t uplink_count, struct span nas)
{
    struct ue *ue = step->ue;
    ue->kenb_count = uplink_count;
    ue->hops = 0;
    ue->downlink_offered = ue->downlink_waits;
    struct s1ap_message *request = s1ap_begin(step, S1AP_INITIAL_CONTEXT_SETUP_REQUEST);
    S1AP_SET(request, ue_ambr, ue_ambr(step));
    for_each_ebi (ebi, ue->active)
        add_erab(request, bearer_of(step, ebi));
    request->erabs.items[0].nas_pdu = nas;
    add_security_capabilities(request, ue);
    kdf_kenb(ue->security.kasme, uplink_count, *S1AP_PUT(request, security_key));
    if (ue->radio_capability.len > 0)
        S1AP_SET(request, radio_capability,
                 blob_load(tables_of(step), &ue->radio_capability, step->mme->blob));
    s1ap_send(step);
}

int enter_service(struct step *step)
{
    modify_bearers(step, step->ue->active, unawaited_on(step->connection));
    return ST_CONNECTED;
}

/* TS 23.401 5.3.4.1 step 8: what the eNB did not set up is deactivated, if a PDN is left. */
static bool take_context(struct step *step)
{
    struct ue *ue = step->ue;
    ebi_set set_up = take_enb_tunnels(step, &step->s1ap->erabs, ue->active);
    if (!(set_up & ue->defaults))
        return false;
    step->connection->context_ready = true;
    if (set_up != ue->active)
        release_erabs(step, drop_bearers(step, ue->active & ~set_up) & set_up, (struct span){0});
    return true;
}

int on_context_setup_failure(void *context)
{
    struct step *step = context;
    COUNT(step->mme, context_setup_failures);
    log_step(step, INFO, "Initial Context Setup failed: %s",
             S1AP_HAS(step->s1ap, cause) ? s1ap_cause_name(step->s1ap->cause)
                                         : "no default bearer was set up");
    return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
}

/* Modify Bearer waits for the NAS procedure too (TS 23.401 5.3.2.1 step 23). */
int on_context_while_accepting(void *context)
{
    return take_context(context) ? FSM_STAY : on_context_setup_failure(context);
}

int on_context_set_up(void *context)
{
    return take_context(context) ? enter_service(context) : on_context_setup_failure(context);
}

/* TS 23.401 5.11.2. Without the copy, the eNB simply asks the phone again. */
int on_ue_capability(void *context)
{
    struct step *step = context;
    struct span capability = step->s1ap->radio_capability;
    if (step->ue)
        blob_free(tables_of(step), &step->ue->radio_capability);
    if (!step->ue || capability.len > MAX_RELAYED_BYTES ||
        !blob_store(tables_of(step), shard_of_step(step), &step->ue->radio_capability, capability))
        COUNT(step->mme, radio_capabilities_not_stored);
    return FSM_STAY;
}

/* TS 23.401 5.4.4.2: the eNB has told the phone. */
int on_erab_release_indication(void *context)
{
    struct step *step = context;
    if (!step->ue)
        return FSM_STAY;
    ebi_set released = erab_ids(&step->s1ap->released_erabs);
    release_erabs(step, drop_bearers(step, released) & ~released, (struct span){0});
    return FSM_STAY;
}
