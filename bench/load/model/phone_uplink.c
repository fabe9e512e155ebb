/* What a phone says about itself: its requests, identities and capabilities. */
#include "bench/load/model/phone_private.h"

#include "lib/base/hash.h"

#define FOREIGN_MME_GROUP 0xfa57
#define FOREIGN_MME_CODE 0xfe
/* A type allocation code for test devices (GSMA TS.06), ahead of six digits of serial number. */
#define TEST_IMEI_BASE UINT64_C(440000000000)
#define IMEI_SERIALS 1000000

/* TS 24.008 10.5.5.12: GEA1 to GEA3, SMS, UCS2, EPC, ISR and SRVCC. */
static const uint8_t ms_network_capability[] = {0xe5, 0xe0, 0x3c};
/* TS 24.008 10.5.5.6: split paging cycle code 10, and no cycle of its own. */
static const uint8_t drx_parameter[] = {0x0a, 0x00};
/* TS 24.008 10.5.5.28: data centric, and IMS voice only. */
#define VOICE_DOMAIN_PREFERENCE 0x05

struct span phone_encode(struct phone_environment *environment, struct phone *phone,
                         const struct nas_message *message, enum nas_header_type header_type)
{
    uint8_t *pdu = environment->uplink;
    uint8_t *plain = pdu + NAS_SECURITY_HEADROOM;
    size_t len = nas_encode(message, plain, PHONE_MAX_UPLINK - NAS_SECURITY_HEADROOM);
    if (message->type == NAS_ATTACH_REQUEST || message->type == NAS_TAU_REQUEST)
        kdf_hash_mme((struct span){plain, len}, phone->request_hash);

    /* Only a context that has run out of COUNTs fails, and then the network must make a new one. */
    if (header_type == NAS_HEADER_PLAIN ||
        nas_security_protect(environment->crypto, &phone->security, LINK_UPLINK, header_type, pdu,
                             NAS_SECURITY_HEADROOM + len) != NAS_SECURITY_OK)
        return (struct span){plain, len};
    return (struct span){pdu, NAS_SECURITY_HEADROOM + len};
}

static enum nas_header_type protection(const struct phone *phone)
{
    if (!phone->has_security)
        return NAS_HEADER_PLAIN;
    return phone->secured ? NAS_HEADER_CIPHERED : NAS_HEADER_INTEGRITY;
}

void phone_reply(struct phone_step *step, const struct nas_message *message)
{
    step->reaction.uplink =
        phone_encode(step->environment, step->phone, message, protection(step->phone));
}

void phone_reply_with_cause(struct phone_step *step, enum nas_type type, enum emm_cause cause)
{
    struct nas_message reply;
    nas_init(&reply, type);
    nas_set(&reply, emm_cause, cause);
    phone_reply(step, &reply);
}

static uint64_t imei_without_check_digit(const struct phone *phone)
{
    return TEST_IMEI_BASE + digits_value(phone->imsi) % IMEI_SERIALS;
}

struct span phone_encode_imeisv(const struct phone *phone, uint8_t out[NAS_IDENTITY_SIZE])
{
    struct nas_identity imeisv = {
        .type = NAS_IDENTITY_IMEISV,
        .digits = digits_make(imei_without_check_digit(phone) * 100 + 1, 16),
    };
    return nas_mobile_identity_encode(&imeisv, out);
}

enum failure phone_on_identity_request(struct phone_step *step)
{
    const struct phone *phone = step->phone;
    struct nas_identity identity = {.type = step->message.identity_type & NAS_VALUE_MASK};
    if (identity.type == NAS_IDENTITY_IMSI)
        identity.digits = phone->imsi;
    else if (step->header.type == NAS_HEADER_PLAIN)
        return FAILURE_UNPROTECTED; /* 4.4.4.2 */
    else if (identity.type == NAS_IDENTITY_IMEI)
        identity.digits = digits_make(imei_without_check_digit(phone) * 10, 15);
    else if (identity.type != NAS_IDENTITY_IMEISV)
        identity.type = NAS_IDENTITY_NONE;

    uint8_t value[NAS_IDENTITY_SIZE];
    struct nas_message response;
    nas_init(&response, NAS_IDENTITY_RESPONSE);
    nas_set(&response, mobile_identity,
            identity.type == NAS_IDENTITY_IMEISV ? phone_encode_imeisv(phone, value)
                                                 : nas_mobile_identity_encode(&identity, value));
    phone_reply(step, &response);
    step->environment->counters.identity_requests++;
    return FAILURE_NONE;
}

/* Adds who is asking, and under which security context. */
static struct span encode_request(struct phone_environment *environment, struct phone *phone,
                                  struct nas_message *request)
{
    struct nas_identity imsi = {.type = NAS_IDENTITY_IMSI, .digits = phone->imsi};
    uint8_t identity[NAS_IDENTITY_SIZE];
    nas_set(request, eps_identity,
            phone->has_guti ? nas_guti_encode(&phone->guti, identity)
                            : nas_eps_identity_encode(&imsi, identity));
    nas_set(request, ksi, phone->has_security ? phone->security.ksi : NAS_KSI_NONE);

    /* A Detach Request has no place for these, and the encoder leaves them out. */
    uint8_t tai[NAS_TAI_SIZE];
    if (phone->has_guti) {
        struct tai visited = {environment->profile.plmn, phone->visited_tac};
        nas_set(request, last_visited_tai, nas_tai_encode(visited, tai));
        nas_set(request, old_guti_type, 0);
    }
    phone->opened_with = request->type;
    phone->kenb_count = phone->security.next_count[LINK_UPLINK];
    return phone_encode(environment, phone, request, protection(phone));
}

static struct span request_attach(struct phone_environment *environment, struct phone *phone)
{
    const struct phone_profile *profile = &environment->profile;
    const uint8_t capability[] = {profile->eea, profile->eia, PHONE_UEA, PHONE_UIA, 0x19};
    uint8_t esm[PHONE_MAX_UPLINK / 2];
    struct nas_message request;
    nas_init(&request, NAS_ATTACH_REQUEST);
    nas_set(&request, attach_type, NAS_ATTACH_EPS);
    nas_set(&request, ue_network_capability, BYTES(capability));
    nas_set(&request, esm_container,
            phone_encode_first_pdn_request(profile, phone, esm, sizeof esm));
    nas_set(&request, drx_parameter, BYTES(drx_parameter));
    nas_set(&request, ms_network_capability, BYTES(ms_network_capability));
    nas_set(&request, voice_domain_preference, VOICE_DOMAIN_PREFERENCE);
    nas_set(&request, ms_network_feature_support, 1);

    /* The network may give the old address and GUTI to others as soon as it reads this. */
    phone_drop_registration(environment, phone);
    phone->state = EMM_REGISTERED_INITIATED;
    return encode_request(environment, phone, &request);
}

static struct span request_first_attach(struct phone_environment *environment, struct phone *phone)
{
    const struct phone_profile *profile = &environment->profile;
    if (profile->foreign_guti) {
        phone->guti = (struct guti){
            .gummei = {profile->plmn, FOREIGN_MME_CODE, FOREIGN_MME_GROUP},
            .m_tmsi = (uint32_t)mix64(phone->imsi ^ mix64(profile->seed)),
        };
        phone->has_guti = true;
        phone->has_security = false;
    }
    return request_attach(environment, phone);
}

static struct span request_service(struct phone_environment *environment, struct phone *phone)
{
    phone->state = EMM_SERVICE_REQUEST_INITIATED;
    phone->opened_with = NAS_SERVICE_REQUEST;
    nas_security_make_service_request(environment->crypto, &phone->security, environment->uplink,
                                      &phone->kenb_count);
    return (struct span){environment->uplink, NAS_SERVICE_REQUEST_LEN};
}

static struct span request_tau(struct phone_environment *environment, struct phone *phone,
                               uint8_t update_type)
{
    uint8_t status[NAS_BEARER_STATUS_SIZE];
    struct nas_message request;
    nas_init(&request, NAS_TAU_REQUEST);
    nas_set(&request, update_type, update_type);
    nas_set(&request, bearer_status, nas_bearer_status_encode(phone_bearers(phone), status));
    nas_set(&request, ms_network_feature_support, 1);
    phone->state = EMM_TAU_INITIATED;
    return encode_request(environment, phone, &request);
}

static struct span request_periodic_tau(struct phone_environment *environment, struct phone *phone)
{
    return request_tau(environment, phone, NAS_UPDATE_PERIODIC);
}

static struct span request_idle_tau(struct phone_environment *environment, struct phone *phone)
{
    return request_tau(environment, phone, NAS_UPDATE_TA);
}

/* Without the active flag, some MMEs release even a phone that was connected before. */
static struct span request_connected_tau(struct phone_environment *environment, struct phone *phone)
{
    return request_tau(environment, phone, NAS_UPDATE_TA | NAS_UPDATE_ACTIVE_FLAG);
}

static struct span request_detach(struct phone_environment *environment, struct phone *phone)
{
    struct nas_message request;
    nas_init(&request, NAS_DETACH_REQUEST);
    nas_set(&request, detach_type, NAS_DETACH_EPS);
    phone_drop_registration(environment, phone);
    phone->state = EMM_DEREGISTERED_INITIATED;
    return encode_request(environment, phone, &request);
}

struct span phone_request(struct phone_environment *environment, struct phone *phone,
                          enum procedure procedure)
{
    typedef struct span request(struct phone_environment *, struct phone *);
    static request *const requests[PROCEDURE_COUNT] = {
        [PROCEDURE_ATTACH] = request_first_attach,
        [PROCEDURE_REATTACH] = request_attach,
        [PROCEDURE_SERVICE] = request_service,
        [PROCEDURE_PAGING] = request_service,
        [PROCEDURE_TAU] = request_periodic_tau,
        [PROCEDURE_MOBILITY_TAU] = request_idle_tau,
        [PROCEDURE_HANDOVER_TAU] = request_connected_tau,
        [PROCEDURE_PDN_CONNECT] = phone_request_pdn,
        [PROCEDURE_BEARER_CREATE] = phone_request_bearer,
        [PROCEDURE_BEARER_MODIFY] = phone_request_bearer_change,
        [PROCEDURE_BEARER_RELEASE] = phone_request_bearer_release,
        [PROCEDURE_DETACH] = request_detach,
    };
    return requests[procedure](environment, phone);
}
