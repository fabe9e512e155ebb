/* The attach procedure (TS 24.301 5.5.1, TS 23.401 5.3.2). */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

/* The largest Activate Default EPS Bearer Context Request that we make. */
#define DEFAULT_BEARER_REQUEST_SIZE (256 + RELAYED_PCO_MAX_LEN)

static uint64_t digest(struct span message)
{
    return (uint64_t)message.len << 32 | crc32c(0, message.data, message.len);
}

static bool is_repeat(const struct step *step)
{
    return step->procedure && step->procedure->kind == PROCEDURE_ATTACH &&
           step->procedure->request_digest == digest(step->uplink->plain);
}

static uint8_t attach_type(const struct step *step)
{
    return step->procedure->request.type & NAS_VALUE_MASK;
}

bool read_attach_request(struct step *step, const struct nas_message *request)
{
    read_emm_request(request, &step->procedure->request);
    struct nas_message esm;
    if (nas_decode(request->esm_container, NAS_UPLINK, &esm) != NAS_OK ||
        esm.type != NAS_PDN_CONNECTIVITY_REQUEST)
        return false;
    read_pdn_request(&esm, &step->procedure->pdn);
    return true;
}

/* The HSS is about to hear of the UE again, so it is not told of a purge. */
static void replace_ue(struct step *step, struct ue *ue)
{
    ue->located = false;
    remove_ue(step, ue);
}

/* Aborts whatever the connection was doing (5.5.1.2.7 d to f), and starts an attach. */
static bool begin_attach(struct step *step)
{
    /* On a secured connection the phone takes only protected messages, so the context lives on. */
    bool secured = step->connection->secured;
    const struct ue *sender = step->uplink->sender;
    bool has_context = secured || sender;
    struct nas_security context;
    if (has_context)
        context = secured ? *step_security(step) : sender->security;
    if (!procedure_begin(step, PROCEDURE_ATTACH))
        return false;
    if (step->uplink->verified && sender)
        step->procedure->imsi = sender->imsi;
    if (has_context)
        step->procedure->current = context;
    step->procedure->has_current = has_context;
    /* The request was verified, so this is the UE itself, which has dropped its registration. */
    if (step->ue)
        replace_ue(step, step->ue);
    step->connection->secured = secured;
    step->connection->context_ready = false;
    return true;
}

static int reject_emergency(struct step *step)
{
    return reject_attach_for_esm(step, ESM_CAUSE_SERVICE_NOT_SUPPORTED,
                                 "there is no emergency service");
}

int on_attach_request(void *context)
{
    struct step *step = context;
    const struct nas_message *request = &step->uplink->message;
    if (is_repeat(step))
        return FSM_STAY; /* 5.5.1.2.7 e */
    COUNT(step->mme, attach_requests);
    int next = shed_load(step, PROCEDURE_ATTACH);
    if (next != FSM_STAY)
        return next;
    if (!begin_attach(step))
        return reject_for_lack_of_room(step, PROCEDURE_ATTACH);

    struct procedure *procedure = step->procedure;
    struct nas_identity identity;
    bool readable = nas_eps_identity_decode(request->eps_identity, &identity);
    if (readable && identity.type == NAS_IDENTITY_IMSI && imsi_valid(identity.digits))
        procedure->imsi = identity.digits;
    if (!read_attach_request(step, request))
        return reject_procedure(step, EMM_CAUSE_INVALID_MANDATORY_INFORMATION,
                                "it has no valid PDN Connectivity Request");
    if (attach_type(step) == NAS_ATTACH_EMERGENCY)
        return reject_emergency(step);
    if (!serves_tai(config_of(step), step->connection->tai))
        return reject_procedure(step, EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED,
                                "its tracking area is not served");
    procedure->request_digest = digest(step->uplink->plain);
    note_request(step);
    return procedure->imsi ? ST_FETCHING_VECTOR : ST_IDENTIFYING;
}

/* 5.5.1.2.7 d */
int on_attach_request_after_accept(void *context)
{
    if (!is_repeat(context))
        return on_attach_request(context);
    repeat_attach_accept(context);
    return FSM_RESTART;
}

int attach_secured(struct step *step)
{
    const struct procedure *procedure = step->procedure;
    /* Only here is the request certain: the phone may have replayed it. */
    if (attach_type(step) == NAS_ATTACH_EMERGENCY)
        return reject_emergency(step);
    enum esm_cause fault = check_esm_header(procedure->pdn.pti, procedure->pdn.ebi);
    if (fault)
        return reject_attach_for_esm(step, fault, "its PDN Connectivity Request is not valid");
    /* 5.5.1.2.7 f: only now is it certain that the earlier registration is over. */
    struct ue *earlier = ue_by_imsi(tables_of(step), procedure->imsi);
    if (earlier)
        replace_ue(step, earlier);
    uint32_t id = id_is_free(step, procedure->id) ? procedure->id : draw_id(step);
    struct ue *ue = id ? ue_new(tables_of(step), procedure->imsi, id) : NULL;
    if (!ue)
        return reject_for_lack_of_room(step, PROCEDURE_ATTACH);
    ue->guti.gummei = served_gummei(config_of(step), step->connection->tai.plmn);
    ue->imeisv = procedure->imeisv;
    ue->security = procedure->current;
    bind_ue(step, ue);
    return procedure->pdn.information_deferred ? ST_AWAITING_ESM_INFORMATION : ST_UPDATING_LOCATION;
}

static struct span seal_attach_accept(struct step *step)
{
    struct nas_message bearer_request;
    struct esm_bytes esm_bytes;
    uint8_t esm[DEFAULT_BEARER_REQUEST_SIZE];
    init_default_bearer_request(&bearer_request, &step->ue->first_bearer, &step->procedure->pdn,
                                &esm_bytes);

    struct nas_message accept;
    struct registration_bytes bytes;
    nas_init(&accept, NAS_ATTACH_ACCEPT);
    bool combined =
        add_registration(step, &accept, attach_type(step) == NAS_ATTACH_COMBINED, &bytes);
    nas_set(&accept, attach_result, combined ? NAS_ATTACHED_COMBINED : NAS_ATTACHED_EPS_ONLY);
    nas_set_bytes(&accept, esm_container, esm, nas_encode(&bearer_request, esm, sizeof esm));
    nas_set(&accept, guti, nas_guti_encode(&step->ue->guti, bytes.guti));
    return nas_seal(step, &accept);
}

int send_attach_accept(void *context)
{
    struct step *step = context;
    set_up_context(step, step->procedure->kenb_count, seal_attach_accept(step));
    return FSM_STAY;
}

/* Only the NAS message is repeated: the eNB already has the context, or is setting it up. */
int repeat_attach_accept(void *context)
{
    nas_transport(context, seal_attach_accept(context));
    return FSM_STAY;
}

/* 5.4.5 */
static void send_emm_information(struct step *step)
{
    const struct mme *mme = step->mme;
    const struct mme_clock *clock = mme->host.clock;
    bool with_time = !config_of(step)->omit_time_zone;
    if (!with_time && mme->full_name.len == 0 && mme->short_name.len == 0)
        return;
    uint8_t time[NAS_UNIVERSAL_TIME_SIZE];
    struct nas_message information;
    nas_init(&information, NAS_EMM_INFORMATION);
    if (mme->full_name.len > 0)
        nas_set(&information, full_network_name, mme->full_name);
    if (mme->short_name.len > 0)
        nas_set(&information, short_network_name, mme->short_name);
    if (with_time) {
        nas_set(&information, local_time_zone, nas_time_zone_encode(clock->zone_minutes));
        nas_set(&information, universal_time,
                nas_universal_time_encode(clock->utc_s, clock->zone_minutes, time));
        nas_set(&information, daylight_saving_time, clock->daylight_saving);
    }
    nas_send(step, &information);
}

int on_attach_complete(void *context)
{
    struct step *step = context;
    struct ue *ue = step->ue;
    struct nas_message esm;
    if (nas_decode(step->uplink->message.esm_container, NAS_UPLINK, &esm) != NAS_OK ||
        esm.type != NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT || esm.ebi != EBI_FIRST) {
        log_step(step, INFO, "attach aborted: the phone did not accept its default bearer");
        return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
    }
    procedure_end(step);
    ue->registered = true;
    ue_changed(tables_of(step), ue);
    COUNT(step->mme, attach_completes);
    log_pdn(step, "attached", &ue->first_bearer);
    send_emm_information(step);
    return step->connection->context_ready ? enter_service(step) : ST_SETTING_UP_CONTEXT;
}
