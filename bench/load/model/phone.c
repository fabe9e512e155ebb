/* A phone's EMM state machine: which message it takes in which state, and what follows. */
#include "bench/load/model/phone_private.h"

/* Addresses and GUTIs share one set, and no key is 0. */
static uint64_t address_key(const struct phone *phone)
{
    return UINT64_C(1) << 62 | phone->address;
}

static uint64_t guti_key(const struct phone *phone)
{
    const struct gummei *gummei = &phone->guti.gummei;
    return UINT64_C(1) << 63 | (uint64_t)gummei->mme_group_id << 40 |
           (uint64_t)gummei->mme_code << 32 | phone->guti.m_tmsi;
}

enum failure phone_claim_identities(struct phone_environment *environment, struct phone *phone)
{
    if (!claims_take(&environment->claims, address_key(phone)))
        return FAILURE_DUPLICATE_ADDRESS;
    if (!claims_take(&environment->claims, guti_key(phone))) {
        claims_drop(&environment->claims, address_key(phone));
        return FAILURE_DUPLICATE_GUTI;
    }
    phone->has_claims = true;
    return FAILURE_NONE;
}

void phone_drop_claims(struct phone_environment *environment, struct phone *phone)
{
    if (!phone->has_claims)
        return;
    claims_drop(&environment->claims, address_key(phone));
    claims_drop(&environment->claims, guti_key(phone));
    phone->has_claims = false;
}

static void deregister(struct phone_environment *environment, struct phone *phone)
{
    phone_drop_claims(environment, phone);
    phone->state = EMM_DEREGISTERED;
}

void phone_disconnect(struct phone_environment *environment, struct phone *phone)
{
    phone->secured = false;
    phone->challenged = false;
    if (phone_registered(phone) && phone->state != EMM_DEREGISTERED_INITIATED)
        phone->state = EMM_REGISTERED;
    else
        deregister(environment, phone);
}

static void reply_empty(struct phone_step *step, enum nas_type type)
{
    struct nas_message reply;
    nas_init(&reply, type);
    phone_reply(step, &reply);
}

static bool lists_tai(struct span list, struct tai tai)
{
    struct tai tais[NAS_MAX_TAIS];
    size_t count = nas_tai_list_decode(list, tais);
    for (size_t i = 0; i < count; i++)
        if (tai_equal(tais[i], tai))
            return true;
    return false;
}

/* Takes the TAI list and the GUTI, of which the message may have either, both or neither. */
static enum failure take_registration(struct phone_step *step)
{
    struct phone *phone = step->phone;
    const struct nas_message *message = &step->message;
    if (nas_has(message, tai_list) && !lists_tai(message->tai_list, step->environment->profile.tai))
        return FAILURE_TAI_LIST;

    if (nas_has(message, guti)) {
        struct nas_identity identity;
        if (!nas_eps_identity_decode(message->guti, &identity) ||
            identity.type != NAS_IDENTITY_GUTI)
            return FAILURE_MALFORMED_NAS;
        phone_drop_claims(step->environment, phone);
        phone->guti = identity.guti;
        phone->has_guti = true;
    }
    if (!phone->has_guti)
        return FAILURE_MALFORMED_NAS;
    return phone->has_claims ? FAILURE_NONE : phone_claim_identities(step->environment, phone);
}

/* 6.4.1.3 */
static enum failure take_default_bearer(struct phone_step *step)
{
    struct nas_message request;
    struct pdn_address address;
    if (nas_decode(step->message.esm_container, NAS_DOWNLINK, &request) != NAS_OK ||
        request.type != NAS_ACTIVATE_DEFAULT_BEARER_REQUEST ||
        !nas_pdn_address_decode(request.pdn_address, &address))
        return FAILURE_MALFORMED_NAS;
    if (request.pti != PHONE_PTI || request.ebi < EBI_FIRST || address.type != PDN_IPV4 ||
        load_be32(address.ipv4) == 0)
        return FAILURE_BEARER;

    phone_drop_claims(step->environment, step->phone);
    step->phone->ebi = request.ebi;
    step->phone->address = load_be32(address.ipv4);
    return FAILURE_NONE;
}

static enum failure on_attach_accept(struct phone_step *step)
{
    struct phone *phone = step->phone;
    if (phone->opened_with != NAS_ATTACH_REQUEST)
        return FAILURE_UNEXPECTED_NAS;
    enum failure failure = take_default_bearer(step);
    if (!failure)
        failure = take_registration(step);
    if (failure)
        return failure;

    uint8_t esm[8];
    struct nas_message reply;
    nas_init_esm(&reply, NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT, phone->ebi, 0);
    size_t esm_len = nas_encode(&reply, esm, sizeof esm);
    nas_init(&reply, NAS_ATTACH_COMPLETE);
    nas_set_bytes(&reply, esm_container, esm, esm_len);
    phone_reply(step, &reply);
    phone->state = EMM_REGISTERED;
    step->reaction.accepted = true;
    return FAILURE_NONE;
}

static enum failure on_tau_accept(struct phone_step *step)
{
    struct phone *phone = step->phone;
    const struct nas_message *accept = &step->message;
    if (phone->opened_with != NAS_TAU_REQUEST)
        return FAILURE_UNEXPECTED_NAS;
    uint16_t active;
    if (nas_bearer_status_decode(nas_get(accept, bearer_status), &active) &&
        !(active >> phone->ebi & 1))
        return FAILURE_BEARER;
    enum failure failure = take_registration(step);
    if (failure)
        return failure;

    if (nas_has(accept, guti))
        reply_empty(step, NAS_TAU_COMPLETE);
    phone->state = EMM_REGISTERED;
    step->reaction.accepted = true;
    return FAILURE_NONE;
}

static enum failure on_guti_reallocation(struct phone_step *step)
{
    enum failure failure = take_registration(step);
    if (!failure)
        reply_empty(step, NAS_GUTI_REALLOCATION_COMPLETE);
    return failure;
}

static enum failure on_detach_accept(struct phone_step *step)
{
    deregister(step->environment, step->phone);
    step->reaction.accepted = true;
    return FAILURE_NONE;
}

static enum failure on_detach_request(struct phone_step *step)
{
    reply_empty(step, NAS_DETACH_ACCEPT);
    deregister(step->environment, step->phone);
    return FAILURE_NONE;
}

/* What the phone keeps decides how a later run, from saved state, begins (5.5.1.2.5, 5.6.1.5). */
static enum failure on_reject(struct phone_step *step)
{
    struct phone *phone = step->phone;
    uint8_t cause = step->reaction.cause;
    step->reaction.rejected = true;
    if (cause == EMM_CAUSE_CONGESTION || cause == EMM_CAUSE_NETWORK_FAILURE)
        return FAILURE_NONE;
    deregister(step->environment, phone);
    if (cause <= EMM_CAUSE_NO_SUITABLE_CELLS && cause != EMM_CAUSE_IMPLICITLY_DETACHED)
        phone->has_guti = phone->has_security = false;
    return FAILURE_NONE;
}

#define IN(state) (1U << EMM_##state)
#define ANY_STATE (~0U)
#define WHILE_REGISTERED (IN(REGISTERED) | IN(SERVICE_REQUEST_INITIATED) | IN(TAU_INITIATED))

/* An accept is also taken once registered, since the network may retransmit it. */
static const struct rule {
    unsigned states;
    enum failure failure; /* that the message means in itself */
    enum failure (*action)(struct phone_step *step);
} rules[UINT8_MAX + 1] = {
    [NAS_IDENTITY_REQUEST] = {ANY_STATE, .action = phone_on_identity_request},
    [NAS_AUTHENTICATION_REQUEST] = {ANY_STATE, .action = phone_on_authentication_request},
    [NAS_SECURITY_MODE_COMMAND] = {ANY_STATE, .action = phone_on_security_mode_command},
    [NAS_ESM_INFORMATION_REQUEST] = {IN(REGISTERED_INITIATED),
                                     .action = phone_on_esm_information_request},
    [NAS_ATTACH_ACCEPT] = {IN(REGISTERED_INITIATED) | IN(REGISTERED), .action = on_attach_accept},
    [NAS_TAU_ACCEPT] = {IN(TAU_INITIATED) | IN(REGISTERED), .action = on_tau_accept},
    [NAS_DETACH_ACCEPT] = {IN(DEREGISTERED_INITIATED), .action = on_detach_accept},
    [NAS_GUTI_REALLOCATION_COMMAND] = {WHILE_REGISTERED, .action = on_guti_reallocation},
    [NAS_EMM_INFORMATION] = {ANY_STATE},

    [NAS_AUTHENTICATION_REJECT] = {ANY_STATE, FAILURE_AUTHENTICATION_REJECT, on_reject},
    [NAS_ATTACH_REJECT] = {IN(REGISTERED_INITIATED), FAILURE_ATTACH_REJECT, on_reject},
    [NAS_SERVICE_REJECT] = {IN(SERVICE_REQUEST_INITIATED), FAILURE_SERVICE_REJECT, on_reject},
    [NAS_TAU_REJECT] = {IN(TAU_INITIATED), FAILURE_TAU_REJECT, on_reject},
    [NAS_DETACH_REQUEST] = {ANY_STATE, FAILURE_DETACHED, on_detach_request},
    [NAS_EMM_STATUS] = {ANY_STATE, FAILURE_EMM_STATUS},
};

static enum failure dispatch(struct phone_step *step)
{
    enum failure failure = phone_open_message(step);
    if (failure)
        return failure;
    const struct rule *rule = &rules[step->message.type];
    if (!(rule->states >> step->phone->state & 1))
        return FAILURE_UNEXPECTED_NAS;
    if (rule->failure)
        step->reaction.cause = nas_get(&step->message, emm_cause);
    failure = rule->action ? rule->action(step) : FAILURE_NONE;
    return failure ? failure : rule->failure;
}

struct phone_reaction phone_receive(struct phone_environment *environment, struct phone *phone,
                                    struct span pdu)
{
    /* Member by member: an initialiser would clear the whole message. */
    struct phone_step step;
    step.environment = environment;
    step.phone = phone;
    step.pdu = pdu;
    step.reaction = (struct phone_reaction){0};
    enum failure failure = dispatch(&step);
    step.reaction.failure = failure;
    return step.reaction;
}
