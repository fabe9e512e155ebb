/* A phone's EMM state machine: which message it takes in which state, and what follows. */
#include "bench/load/model/phone_private.h"

/* The top bit keeps these keys apart from those of addresses. */
static uint64_t s_tmsi_key(uint8_t mme_code, uint32_t m_tmsi)
{
    return UINT64_C(1) << 63 | (uint64_t)mme_code << 32 | m_tmsi;
}

imsi_t phone_with_s_tmsi(const struct phone_environment *environment, uint8_t mme_code,
                         uint32_t m_tmsi)
{
    return claims_owner(&environment->claims, s_tmsi_key(mme_code, m_tmsi));
}

static bool claim_guti(struct phone_environment *environment, struct phone *phone)
{
    uint64_t key = s_tmsi_key(phone->guti.gummei.mme_code, phone->guti.m_tmsi);
    phone->has_claims = claims_take(&environment->claims, key, phone->imsi);
    return phone->has_claims;
}

static void drop_guti_claim(struct phone_environment *environment, struct phone *phone)
{
    if (phone->has_claims)
        claims_drop(&environment->claims,
                    s_tmsi_key(phone->guti.gummei.mme_code, phone->guti.m_tmsi));
    phone->has_claims = false;
}

void phone_drop_registration(struct phone_environment *environment, struct phone *phone)
{
    drop_guti_claim(environment, phone);
    phone_drop_bearers(environment, phone, phone_bearers(phone));
    phone->pageable = false;
    phone->restored = false;
}

bool phone_claim_identities(struct phone_environment *environment, struct phone *phone)
{
    bool alone = claim_guti(environment, phone);
    for (size_t pdn = 0; pdn < PHONE_MAX_PDNS; pdn++)
        alone &= phone_claim_address(environment, phone, pdn);
    if (!alone)
        phone_drop_registration(environment, phone);
    return alone;
}

static void deregister(struct phone_environment *environment, struct phone *phone)
{
    phone_drop_registration(environment, phone);
    phone->state = EMM_DEREGISTERED;
}

void phone_forget_network(struct phone_environment *environment, struct phone *phone)
{
    deregister(environment, phone);
    phone->has_guti = phone->has_security = false;
}

void phone_disconnect(struct phone_environment *environment, struct phone *phone)
{
    phone->secured = false;
    phone->challenged = false;
    phone->esm_answer = 0;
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

bool phone_in_listed_area(const struct phone *phone)
{
    for (size_t i = 0; i < phone->listed_count; i++)
        if (phone->listed_tacs[i] == phone->tac)
            return true;
    return false;
}

void phone_enter_area(struct phone *phone, uint16_t tac)
{
    phone->tac = tac;
    if (phone_in_listed_area(phone))
        phone->visited_tac = tac;
}

static void take_tai_list(struct phone *phone, struct span list, struct plmn plmn)
{
    struct tai tais[NAS_MAX_TAIS];
    size_t count = nas_tai_list_decode(list, tais);
    phone->listed_count = 0;
    for (size_t i = 0; i < count; i++)
        if (plmn_equal(tais[i].plmn, plmn))
            phone->listed_tacs[phone->listed_count++] = tais[i].tac;
}

/* Takes the TAI list and the GUTI, of which the message may have either, both or neither. */
static enum failure take_registration(struct phone_step *step)
{
    struct phone *phone = step->phone;
    const struct nas_message *message = &step->message;
    if (nas_has(message, tai_list))
        take_tai_list(phone, message->tai_list, step->environment->profile.plmn);
    if (!phone_in_listed_area(phone))
        return FAILURE_TAI_LIST;
    phone->visited_tac = phone->tac;

    if (nas_has(message, guti)) {
        struct nas_identity identity;
        if (!nas_eps_identity_decode(message->guti, &identity) ||
            identity.type != NAS_IDENTITY_GUTI)
            return FAILURE_MALFORMED_NAS;
        drop_guti_claim(step->environment, phone);
        phone->guti = identity.guti;
        phone->has_guti = true;
    }
    if (!phone->has_guti)
        return FAILURE_MALFORMED_NAS;
    return phone->has_claims || claim_guti(step->environment, phone) ? FAILURE_NONE
                                                                     : FAILURE_DUPLICATE_GUTI;
}

static enum failure on_attach_accept(struct phone_step *step)
{
    struct phone *phone = step->phone;
    if (phone->opened_with != NAS_ATTACH_REQUEST)
        return FAILURE_UNEXPECTED_NAS;
    enum failure failure = phone_take_first_pdn(step);
    if (!failure)
        failure = take_registration(step);
    if (failure)
        return failure;

    uint8_t esm[8];
    struct nas_message reply;
    nas_init_esm(&reply, NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT, phone->pdns[0].ebi, 0);
    size_t esm_len = nas_encode(&reply, esm, sizeof esm);
    nas_init(&reply, NAS_ATTACH_COMPLETE);
    nas_set_bytes(&reply, esm_container, esm, esm_len);
    phone_reply(step, &reply);
    step->reaction.accepted = phone->state != EMM_REGISTERED;
    phone->state = EMM_REGISTERED;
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
        phone_match_bearers(step->environment, phone, active))
        return FAILURE_BEARER;
    enum failure failure = take_registration(step);
    if (failure)
        return failure;

    if (nas_has(accept, guti))
        reply_empty(step, NAS_TAU_COMPLETE);
    step->reaction.accepted = phone->state != EMM_REGISTERED;
    phone->state = EMM_REGISTERED;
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

/* 5.5.2.3.2 */
static enum failure on_detach_request(struct phone_step *step)
{
    uint8_t type = step->message.detach_type & NAS_VALUE_MASK;
    reply_empty(step, NAS_DETACH_ACCEPT);
    deregister(step->environment, step->phone);
    step->reaction.rejected = true;
    step->reaction.may_retry = type == NAS_DETACH_REATTACH_REQUIRED;
    return FAILURE_NONE;
}

/* Without a T3346 that runs, cause 22 is a reject like any other (5.5.1.2.5). */
static enum failure back_off(struct phone_step *step)
{
    uint32_t seconds = nas_timer_decode(nas_get(&step->message, t3346));
    if (seconds == 0 || seconds == NAS_TIMER_DEACTIVATED)
        return FAILURE_NONE;
    step->reaction.may_retry = true;
    step->reaction.back_off_s = seconds;
    return FAILURE_CONGESTION;
}

/* What the phone keeps decides how a later run, from saved state, begins (5.5.1.2.5, 5.6.1.5). */
static enum failure on_reject(struct phone_step *step)
{
    struct phone *phone = step->phone;
    uint8_t cause = step->reaction.cause;
    step->reaction.rejected = true;
    if (cause == EMM_CAUSE_CONGESTION)
        return back_off(step);
    if (cause == EMM_CAUSE_NETWORK_FAILURE)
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

    [NAS_ACTIVATE_DEFAULT_BEARER_REQUEST] = {WHILE_REGISTERED, .action = phone_on_default_bearer},
    [NAS_ACTIVATE_DEDICATED_BEARER_REQUEST] = {WHILE_REGISTERED,
                                               .action = phone_on_dedicated_bearer},
    [NAS_MODIFY_BEARER_REQUEST] = {WHILE_REGISTERED, .action = phone_on_modify_bearer},
    [NAS_DEACTIVATE_BEARER_REQUEST] = {WHILE_REGISTERED, .action = phone_on_deactivate_bearer},
    [NAS_PDN_CONNECTIVITY_REJECT] = {WHILE_REGISTERED, .action = phone_on_esm_reject},
    [NAS_BEARER_RESOURCE_ALLOCATION_REJECT] = {WHILE_REGISTERED, .action = phone_on_esm_reject},
    [NAS_BEARER_RESOURCE_MODIFICATION_REJECT] = {WHILE_REGISTERED, .action = phone_on_esm_reject},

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
    if (failure && failure != FAILURE_UNPROTECTED)
        return failure;
    /* A reject that the phone must ignore still tells the user why it was sent. */
    const struct rule *rule = &rules[step->message.type];
    if (rule->failure)
        step->reaction.cause = nas_get(&step->message, emm_cause);
    if (failure)
        return failure;
    if (!(rule->states >> step->phone->state & 1))
        return FAILURE_UNEXPECTED_NAS;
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
