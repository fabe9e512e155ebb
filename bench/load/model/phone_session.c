/* A phone's PDN connections and bearers, as the network sets them up and ends them (6.4). */
#include "bench/load/model/phone_private.h"

/* TS 24.008 10.5.6.12 */
#define TFT_OPERATION(octet) ((octet) >> 5)
#define TFT_OPERATION_CREATE 1
#define TFT_LOW_HALF 0x0f

/* Two APNs may use the same addresses. */
static uint64_t address_key(const struct phone *phone, size_t pdn)
{
    return (uint64_t)pdn << 32 | phone->pdns[pdn].address;
}

/* NAS carries no IPv6 prefix, so only IPv4 addresses can be compared. */
bool phone_claim_address(struct phone_environment *environment, struct phone *phone, size_t pdn)
{
    if (!phone->pdns[pdn].address ||
        claims_take(&environment->claims, address_key(phone, pdn), phone->imsi))
        return true;
    phone->pdns[pdn].address = 0;
    return false;
}

void phone_drop_bearers(struct phone_environment *environment, struct phone *phone,
                        uint16_t bearers)
{
    for (size_t i = 0; i < PHONE_MAX_PDNS; i++) {
        struct phone_pdn *pdn = &phone->pdns[i];
        pdn->bearers &= ~bearers;
        if (pdn->bearers >> pdn->ebi & 1)
            continue;
        if (pdn->address)
            claims_drop(&environment->claims, address_key(phone, i));
        *pdn = (struct phone_pdn){0};
    }
    phone->gbr_bearers &= phone_bearers(phone);
    if (!phone_has_bearer(phone, phone->own_ebi))
        phone->own_ebi = 0;
}

enum failure phone_match_bearers(struct phone_environment *environment, struct phone *phone,
                                 uint16_t bearers)
{
    /* An abnormal release may cost a phone its GBR bearers (TS 23.401 5.3.5). */
    if (phone->restored)
        phone_drop_bearers(environment, phone, phone->gbr_bearers & ~bearers);
    phone->restored = false;
    return bearers == phone_bearers(phone) ? FAILURE_NONE : FAILURE_BEARER;
}

static enum failure take_qos(struct phone_step *step, const struct nas_message *request)
{
    struct gbr_qos rates;
    step->reaction.ebi = request->ebi;
    if (!nas_has(request, eps_qos))
        return FAILURE_NONE;
    if (!nas_eps_qos_decode(request->eps_qos, nas_get(request, extended_eps_qos),
                            &step->reaction.qci, &rates))
        return FAILURE_MALFORMED_NAS;
    if (rates.guaranteed.uplink || rates.guaranteed.downlink)
        step->phone->gbr_bearers |= 1U << request->ebi;
    return FAILURE_NONE;
}

/* The network gives one family in place of both only with a cause (6.2.2). */
static bool suits(const struct pdn_address *address, const struct nas_message *request,
                  uint8_t asked)
{
    if (address->type != asked && (asked != PDN_IPV4V6 || !nas_has(request, esm_cause)))
        return false;
    return (address->type == PDN_IPV6 || load_be32(address->ipv4) != 0) &&
           (address->type == PDN_IPV4 || load_be64(address->ipv6 + 8) != 0);
}

/* 6.4.1.3 */
static enum failure take_pdn(struct phone_step *step, const struct nas_message *request, size_t pdn)
{
    struct phone *phone = step->phone;
    struct pdn_address address;
    if (!nas_pdn_address_decode(request->pdn_address, &address))
        return FAILURE_MALFORMED_NAS;
    phone_drop_bearers(step->environment, phone, phone->pdns[pdn].bearers);
    if (request->ebi < EBI_FIRST || phone_has_bearer(phone, request->ebi) ||
        !suits(&address, request, step->environment->profile.pdn_type))
        return FAILURE_BEARER;

    phone->pdns[pdn] = (struct phone_pdn){
        .address = address.type == PDN_IPV6 ? 0 : load_be32(address.ipv4),
        .bearers = 1U << request->ebi,
        .ebi = request->ebi,
    };
    if (!phone_claim_address(step->environment, phone, pdn))
        return FAILURE_DUPLICATE_ADDRESS;
    return take_qos(step, request);
}

enum failure phone_take_first_pdn(struct phone_step *step)
{
    const struct phone_profile *profile = &step->environment->profile;
    struct nas_message request;
    if (nas_decode(step->message.esm_container, NAS_DOWNLINK, &request) != NAS_OK ||
        request.type != NAS_ACTIVATE_DEFAULT_BEARER_REQUEST)
        return FAILURE_MALFORMED_NAS;
    if (request.pti != PHONE_ATTACH_PTI)
        return FAILURE_BEARER;
    step->phone->pageable = profile->paged_one_in && phone_paging_granted(nas_get(&request, pco));
    return take_pdn(step, &request, 0);
}

/* With a PTI, a message must be the answer that the phone waits for (7.3.1). */
static bool take_pti(struct phone_step *step)
{
    struct phone *phone = step->phone;
    if (step->message.pti == 0)
        return true;
    if (step->message.pti != phone->pti || step->message.type != phone->esm_answer)
        return false;
    phone->esm_answer = 0;
    step->reaction.accepted = true;
    return true;
}

static enum failure confirm(struct phone_step *step, enum nas_type type, enum failure failure)
{
    if (failure)
        return failure;
    struct nas_message accept;
    nas_init_esm(&accept, type, step->message.ebi, 0);
    phone_reply(step, &accept);
    return FAILURE_NONE;
}

enum failure phone_on_default_bearer(struct phone_step *step)
{
    if (step->message.pti == 0 || !take_pti(step))
        return FAILURE_UNEXPECTED_NAS;
    return confirm(step, NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT, take_pdn(step, &step->message, 1));
}

/* 6.4.2.3 */
enum failure phone_on_dedicated_bearer(struct phone_step *step)
{
    struct phone *phone = step->phone;
    const struct nas_message *request = &step->message;
    if (!take_pti(step))
        return FAILURE_UNEXPECTED_NAS;
    struct phone_pdn *pdn =
        &phone->pdns[!request->pti && request->linked_ebi != phone->pdns[0].ebi];
    if (!pdn->ebi || pdn->ebi != request->linked_ebi || request->ebi < EBI_FIRST ||
        phone_has_bearer(phone, request->ebi) || request->tft.len < 2 ||
        TFT_OPERATION(request->tft.data[0]) != TFT_OPERATION_CREATE ||
        (request->tft.data[0] & TFT_LOW_HALF) == 0)
        return FAILURE_BEARER;

    pdn->bearers |= 1U << request->ebi;
    if (request->pti) {
        phone->own_ebi = request->ebi;
        phone->own_filter = request->tft.data[1] & TFT_LOW_HALF;
        phone->own_modified = false;
    }
    return confirm(step, NAS_ACTIVATE_DEDICATED_BEARER_ACCEPT, take_qos(step, request));
}

static enum failure check_subject(struct phone_step *step)
{
    const struct nas_message *request = &step->message;
    if (!take_pti(step))
        return FAILURE_UNEXPECTED_NAS;
    bool known = request->pti ? request->ebi == step->phone->own_ebi
                              : phone_has_bearer(step->phone, request->ebi);
    return known ? FAILURE_NONE : FAILURE_BEARER;
}

/* The network may put the resources that were asked for on a bearer that exists (6.5.3.3). */
static bool take_allocation(struct phone_step *step)
{
    struct phone *phone = step->phone;
    if (phone->esm_answer != NAS_ACTIVATE_DEDICATED_BEARER_REQUEST ||
        !(phone->pdns[0].bearers >> step->message.ebi & 1) || step->message.pti != phone->pti)
        return false;
    phone->esm_answer = 0;
    step->reaction.accepted = true;
    return true;
}

/* 6.4.3.3 */
enum failure phone_on_modify_bearer(struct phone_step *step)
{
    enum failure failure = take_allocation(step) ? FAILURE_NONE : check_subject(step);
    return confirm(step, NAS_MODIFY_BEARER_ACCEPT,
                   failure ? failure : take_qos(step, &step->message));
}

/* 6.4.4.3 */
enum failure phone_on_deactivate_bearer(struct phone_step *step)
{
    enum failure failure = check_subject(step);
    if (!failure)
        phone_drop_bearers(step->environment, step->phone, 1U << step->message.ebi);
    return confirm(step, NAS_DEACTIVATE_BEARER_ACCEPT, failure);
}

/* A network need not offer dedicated bearers on request, and saying so is a proper answer. */
static bool is_refusal(const struct phone_profile *profile, uint8_t cause)
{
    return (cause >= ESM_CAUSE_REJECTED_BY_GATEWAY && cause <= ESM_CAUSE_SERVICE_NOT_SUBSCRIBED) ||
           (profile->refusal_cause && cause == profile->refusal_cause);
}

enum failure phone_on_esm_reject(struct phone_step *step)
{
    struct phone *phone = step->phone;
    const struct nas_message *reject = &step->message;
    if (!phone->esm_answer || reject->pti != phone->pti)
        return FAILURE_UNEXPECTED_NAS;
    phone->esm_answer = 0;
    step->reaction.cause = reject->esm_cause;
    if (reject->type != NAS_BEARER_RESOURCE_ALLOCATION_REJECT ||
        !is_refusal(&step->environment->profile, reject->esm_cause))
        return FAILURE_ESM_REJECT;
    step->environment->counters.bearer_refusals++;
    step->reaction.accepted = true;
    return FAILURE_NONE;
}
