/* The attach procedure (TS 24.301 5.5.1, TS 23.401 5.3.2). */
#include "lib/mme/actions.h"

/* The largest Activate Default EPS Bearer Context Request that we make. */
#define DEFAULT_BEARER_REQUEST_SIZE 512
/* An M-TMSI has 22 free bits and a shard at most 2^14 UEs, so one try nearly always does. */
#define M_TMSI_TRIES 16
/* TS 24.007 11.2.3.1a */
#define PTI_UNASSIGNED 0
#define PTI_RESERVED 255
/* 9.9.4.10: the network reads it as IPv6. */
#define PDN_TYPE_UNUSED 4

static uint64_t digest(struct span message)
{
    return (uint64_t)message.len << 32 | crc32c(0, message.data, message.len);
}

static bool is_repeat(const struct step *step)
{
    return step->procedure && step->procedure->kind == PROCEDURE_ATTACH &&
           step->procedure->request_digest == digest(step->uplink->plain);
}

bool read_attach_request(struct step *step, const struct nas_message *request)
{
    struct procedure *procedure = step->procedure;
    procedure->request_type = request->attach_type & NAS_VALUE_MASK;
    read_capabilities(request, &procedure->capabilities);

    struct nas_message esm;
    if (nas_decode(request->esm_container, NAS_UPLINK, &esm) != NAS_OK ||
        esm.type != NAS_PDN_CONNECTIVITY_REQUEST)
        return false;
    struct pdn_request *pdn = &procedure->pdn;
    pdn->pti = esm.pti;
    pdn->ebi = esm.ebi;
    pdn->pdn_type = esm.pdn_type & NAS_VALUE_MASK;
    if (pdn->pdn_type == PDN_TYPE_UNUSED)
        pdn->pdn_type = PDN_IPV6;
    pdn->information_deferred = nas_get(&esm, esm_information_transfer) & 1;
    pdn->apn.len = 0;
    pdn->apn_unreadable = false;
    pdn->pco_len = 0;
    read_pdn_options(&esm, pdn);
    return true;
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
        remove_ue(step, step->ue);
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
    if (procedure->request_type == NAS_ATTACH_EMERGENCY)
        return reject_emergency(step);
    if (!serves_tai(config_of(step), step->connection->tai))
        return reject_procedure(step, EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED,
                                "its tracking area is not served");
    procedure->request_digest = digest(step->uplink->plain);
    note_request(step, step->uplink);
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

static struct ue *create_ue(struct step *step)
{
    for (unsigned try = 0; try < M_TMSI_TRIES; try++) {
        uint32_t m_tmsi = crypto_random32(step->mme->crypto) << SHARD_BITS | shard_of_step(step);
        /* All ones means "no TMSI" (TS 23.003 2.4), and phones send zero for the same. */
        if (m_tmsi != 0 && m_tmsi != UINT32_MAX && !ue_by_m_tmsi(tables_of(step), m_tmsi))
            return ue_new(tables_of(step), step->procedure->imsi, m_tmsi);
    }
    return NULL;
}

int attach_secured(struct step *step)
{
    const struct procedure *procedure = step->procedure;
    /* Only here is the request certain: the phone may have replayed it. */
    if (procedure->request_type == NAS_ATTACH_EMERGENCY)
        return reject_emergency(step);
    /* 7.3.1 a, 7.3.2 a */
    if (procedure->pdn.pti == PTI_UNASSIGNED || procedure->pdn.pti == PTI_RESERVED)
        return reject_attach_for_esm(step, ESM_CAUSE_INVALID_PTI, "its PTI is not valid");
    if (procedure->pdn.ebi != 0)
        return reject_attach_for_esm(step, ESM_CAUSE_INVALID_EBI, "its request names a bearer");
    /* 5.5.1.2.7 f: only now is it certain that the earlier registration is over. */
    struct ue *earlier = ue_by_imsi(tables_of(step), procedure->imsi);
    if (earlier)
        remove_ue(step, earlier);
    struct ue *ue = create_ue(step);
    if (!ue)
        return reject_for_lack_of_room(step, PROCEDURE_ATTACH);
    ue->guti.gummei = served_gummei(config_of(step), step->connection->tai.plmn);
    ue->s11_teid = ue->guti.m_tmsi;
    ue->imeisv = procedure->imeisv;
    ue->capabilities = procedure->capabilities;
    ue->security = procedure->current;
    bind_ue(step, ue);
    return procedure->pdn.information_deferred ? ST_AWAITING_ESM_INFORMATION : ST_UPDATING_LOCATION;
}

void add_registration(const struct step *step, struct nas_message *accept,
                      uint8_t tai_list[NAS_TAI_LIST_SIZE])
{
    const struct mme_config *config = config_of(step);
    struct tai tais[NAS_MAX_TAIS];
    size_t count = served_tai_list(config, step->ue->tai, tais);
    nas_set(accept, tai_list, nas_tai_list_encode(tais, count, tai_list));
    nas_set(accept, t3412, nas_timer_encode(config->t3412_s));
    if (config->t3402_s)
        nas_set(accept, t3402, nas_timer_encode(config->t3402_s));
    if (config->t3423_s)
        nas_set(accept, t3423, nas_timer_encode(config->t3423_s));
}

static struct span encode_default_bearer_request(const struct step *step,
                                                 uint8_t out[DEFAULT_BEARER_REQUEST_SIZE])
{
    const struct pdn_request *asked = &step->procedure->pdn;
    const struct pdn *pdn = &step->ue->pdn;
    uint8_t qos[NAS_EPS_QOS_SIZE];
    uint8_t apn[APN_MAX_LEN + 1];
    uint8_t address[NAS_PDN_ADDRESS_SIZE];
    uint8_t ambr[2][NAS_APN_AMBR_SIZE];

    struct nas_message request;
    nas_init_esm(&request, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST, pdn->ebi, asked->pti);
    nas_set(&request, eps_qos, nas_eps_qos_encode(pdn->session.qos.qci, NULL, qos));
    nas_set_bytes(&request, apn, apn, apn_encode(&pdn->apn, apn));
    nas_set(&request, pdn_address, nas_pdn_address_encode(&pdn->session.address, address));
    nas_set(&request, apn_ambr, nas_apn_ambr_encode(pdn->session.ambr, ambr[0]));
    struct span extended = nas_extended_apn_ambr_encode(pdn->session.ambr, ambr[1]);
    if (extended.len > 0)
        nas_set(&request, extended_apn_ambr, extended);
    if (asked->esm_cause)
        nas_set(&request, esm_cause, asked->esm_cause);
    if (asked->pco_len > 0)
        nas_set_bytes(&request, pco, asked->pco, asked->pco_len);
    return (struct span){out, nas_encode(&request, out, DEFAULT_BEARER_REQUEST_SIZE)};
}

static struct span seal_attach_accept(struct step *step)
{
    uint8_t esm[DEFAULT_BEARER_REQUEST_SIZE];
    uint8_t tai_list[NAS_TAI_LIST_SIZE];
    uint8_t guti[NAS_IDENTITY_SIZE];

    struct nas_message accept;
    nas_init(&accept, NAS_ATTACH_ACCEPT);
    nas_set(&accept, attach_result, NAS_ATTACHED_EPS_ONLY);
    add_registration(step, &accept, tai_list);
    nas_set(&accept, esm_container, encode_default_bearer_request(step, esm));
    nas_set(&accept, guti, nas_guti_encode(&step->ue->guti, guti));
    /* 5.5.1.3.4.3 */
    if (step->procedure->request_type == NAS_ATTACH_COMBINED)
        nas_set(&accept, emm_cause, EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE);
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
        esm.type != NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT || esm.ebi != ue->pdn.ebi) {
        log_step(step, INFO, "attach aborted: the phone did not accept its default bearer");
        return release(step, S1AP_CAUSE_NAS_UNSPECIFIED);
    }
    procedure_end(step);
    ue->registered = true;
    ue_changed(tables_of(step), ue);
    COUNT(step->mme, attach_completes);
    const uint8_t *ipv4 = ue->pdn.session.address.ipv4;
    log_step(step, INFO, "attached, APN %.*s, address %u.%u.%u.%u", ue->pdn.apn.len,
             ue->pdn.apn.name, ipv4[0], ipv4[1], ipv4[2], ipv4[3]);
    send_emm_information(step);
    return step->connection->context_ready ? ST_MODIFYING_BEARER : ST_SETTING_UP_CONTEXT;
}
