/* A phone's side of authentication, NAS security and KeNB. */
#include "bench/load/model/phone_private.h"

/* The sequence number is the low octet of COUNT. */
#define SEQUENCE_SPACE 256
#define NCC_SPACE 8

static enum nas_security_result verify_copy(struct phone_step *step, struct nas_security *security)
{
    uint8_t *copy = step->environment->downlink;
    memcpy(copy, step->pdu.data, step->pdu.len);
    return nas_security_verify(step->environment->crypto, security, LINK_DOWNLINK, copy,
                               step->pdu.len, NULL);
}

/* A MAC that fails for a new COUNT but holds for a recent one shows a replay (4.4.3.2). */
static enum failure verify(struct phone_step *step, struct nas_security *security)
{
    if (verify_copy(step, security) == NAS_SECURITY_OK)
        return FAILURE_NONE;
    struct nas_security earlier = *security;
    uint32_t *next = &earlier.next_count[LINK_DOWNLINK];
    *next -= min_size(*next, SEQUENCE_SPACE);
    return verify_copy(step, &earlier) == NAS_SECURITY_OK ? FAILURE_REPEATED_COUNT
                                                          : FAILURE_NAS_MAC;
}

/* 4.4.4.2 */
static bool may_come_unprotected(enum nas_type type)
{
    return type == NAS_IDENTITY_REQUEST || type == NAS_AUTHENTICATION_REQUEST ||
           type == NAS_AUTHENTICATION_REJECT || type == NAS_ATTACH_REJECT ||
           type == NAS_DETACH_ACCEPT || type == NAS_TAU_REJECT || type == NAS_SERVICE_REJECT;
}

static bool protected_enough(const struct phone_step *step)
{
    const struct phone *phone = step->phone;
    enum nas_header_type header = step->header.type;
    /* 5.4.3.2 */
    if (step->message.type == NAS_SECURITY_MODE_COMMAND)
        return header == NAS_HEADER_INTEGRITY_NEW_CONTEXT;
    if (header == NAS_HEADER_CIPHERED ||
        (header == NAS_HEADER_INTEGRITY && phone->security.eea == EEA0))
        return true;
    return header <= NAS_HEADER_INTEGRITY && !phone->secured &&
           may_come_unprotected(step->message.type);
}

enum failure phone_open_message(struct phone_step *step)
{
    struct phone *phone = step->phone;
    struct nas_header *header = &step->header;
    if (step->pdu.len > PHONE_MAX_DOWNLINK || nas_parse_header(step->pdu, header) != NAS_OK ||
        header->type > NAS_HEADER_INTEGRITY_NEW_CONTEXT)
        return FAILURE_MALFORMED_NAS;

    struct span plain = header->inner;
    if (header->type == NAS_HEADER_INTEGRITY || header->type == NAS_HEADER_CIPHERED) {
        enum failure failure =
            phone->has_security ? verify(step, &phone->security) : FAILURE_UNKNOWN_KSI;
        if (failure)
            return failure;
        plain.data = step->environment->downlink + NAS_SECURITY_HEADROOM;
    }
    if (nas_decode(plain, NAS_DOWNLINK, &step->message) != NAS_OK)
        return FAILURE_MALFORMED_NAS;
    if (!protected_enough(step))
        return FAILURE_UNPROTECTED;
    phone->secured |= header->type == NAS_HEADER_CIPHERED;
    return FAILURE_NONE;
}

/* TS 33.102 6.3.3 */
static void ask_to_resynchronise(struct phone_step *step)
{
    struct phone_environment *environment = step->environment;
    uint8_t auts[AKA_AUTS_LEN];
    aka_make_auts(environment->crypto, &environment->profile.credentials, step->message.rand.data,
                  step->phone->sqn, auts);
    struct nas_message failure;
    nas_init(&failure, NAS_AUTHENTICATION_FAILURE);
    nas_set(&failure, emm_cause, EMM_CAUSE_SYNCH_FAILURE);
    nas_set_bytes(&failure, auts, auts, sizeof auts);
    phone_reply(step, &failure);
    environment->counters.resynchronisations++;
}

enum failure phone_on_authentication_request(struct phone_step *step)
{
    struct phone_environment *environment = step->environment;
    struct phone *phone = step->phone;
    const struct nas_message *request = &step->message;
    if (request->autn.len != AKA_AUTN_LEN || request->ksi >= NAS_KSI_NONE)
        return FAILURE_MALFORMED_NAS;

    struct aka_response aka;
    enum aka_result result =
        aka_verify_autn(environment->crypto, &environment->profile.credentials, request->rand.data,
                        request->autn.data, environment->profile.plmn, &aka);
    if (result != AKA_OK) {
        bool forged = result == AKA_MAC_FAILURE;
        phone_reply_with_cause(step, NAS_AUTHENTICATION_FAILURE,
                               forged ? EMM_CAUSE_MAC_FAILURE : EMM_CAUSE_NON_EPS_AUTHENTICATION);
        return forged ? FAILURE_AUTN_MAC : FAILURE_AUTN_NOT_FOR_EPS;
    }

    /* A retransmitted challenge gets the same answer (5.4.2.3). */
    bool repeated = phone->challenged && aka.sqn == phone->sqn &&
                    memcmp(phone->rand, request->rand.data, AKA_RAND_LEN) == 0;
    if (!repeated && aka.sqn <= phone->sqn) {
        ask_to_resynchronise(step);
        return FAILURE_NONE;
    }
    environment->counters.authentications += !repeated;
    phone->sqn = aka.sqn;
    phone->challenged = true;
    phone->new_ksi = request->ksi;
    memcpy(phone->rand, request->rand.data, AKA_RAND_LEN);
    memcpy(phone->new_kasme, aka.kasme, KEY256_LEN);

    struct nas_message response;
    nas_init(&response, NAS_AUTHENTICATION_RESPONSE);
    nas_set_bytes(&response, res, aka.res, aka.res_len);
    phone_reply(step, &response);
    return FAILURE_NONE;
}

/* Makes the context that the command names, and verifies the command with it (5.4.3.3). */
static enum failure select_context(struct phone_step *step, struct nas_security *security)
{
    const struct phone_profile *profile = &step->environment->profile;
    const struct phone *phone = step->phone;
    const struct nas_message *command = &step->message;
    unsigned eea = nas_ciphering_algorithm(command->algorithms);
    unsigned eia = nas_integrity_algorithm(command->algorithms);
    if (!(profile->eea & 0x80 >> eea) || !(profile->eia & 0x80 >> eia))
        return FAILURE_ALGORITHM;

    if (phone->challenged && command->ksi == phone->new_ksi) {
        nas_security_init(security, phone->new_kasme, command->ksi, eea, eia);
    } else if (phone->has_security && command->ksi == phone->security.ksi) {
        *security = phone->security;
        nas_security_set_algorithms(security, eea, eia);
    } else {
        return FAILURE_UNKNOWN_KSI;
    }
    return verify(step, security);
}

/* What the network heard before there was any protection must be what the phone said. */
static enum failure check_replays(const struct phone_step *step)
{
    const struct phone_profile *profile = &step->environment->profile;
    const struct phone *phone = step->phone;
    const struct nas_message *command = &step->message;
    const uint8_t sent[] = {profile->eea, profile->eia, PHONE_UEA, PHONE_UIA, PHONE_GEA};
    if (!span_equal(command->replayed_security_capability, BYTES(sent)) ||
        nas_has(command, additional_security_capability))
        return FAILURE_CAPABILITIES;

    bool hashed = phone->opened_with == NAS_ATTACH_REQUEST || phone->opened_with == NAS_TAU_REQUEST;
    if (hashed && nas_has(command, hash_mme) &&
        !span_equal(command->hash_mme, BYTES(phone->request_hash)))
        return FAILURE_HASH_MME;
    return FAILURE_NONE;
}

enum failure phone_on_security_mode_command(struct phone_step *step)
{
    struct phone *phone = step->phone;
    struct nas_security security;
    enum failure failure = select_context(step, &security);
    if (!failure)
        failure = check_replays(step);
    if (failure) {
        phone_reply_with_cause(step, NAS_SECURITY_MODE_REJECT,
                               failure == FAILURE_CAPABILITIES
                                   ? EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH
                                   : EMM_CAUSE_SECURITY_MODE_REJECTED);
        return failure;
    }

    phone->security = security;
    phone->has_security = true;
    phone->secured = true;
    phone->challenged = false;
    /* TS 33.401 7.2.5.2.3: KeNB follows from the latest Security Mode Complete. */
    phone->kenb_count = security.next_count[LINK_UPLINK];

    uint8_t imeisv[NAS_IDENTITY_SIZE];
    struct nas_message complete;
    nas_init(&complete, NAS_SECURITY_MODE_COMPLETE);
    if ((nas_get(&step->message, imeisv_request) & NAS_VALUE_MASK) == 1)
        nas_set(&complete, imeisv, phone_encode_imeisv(phone, imeisv));
    step->reaction.uplink =
        phone_encode(step->environment, phone, &complete, NAS_HEADER_CIPHERED_NEW_CONTEXT);
    return FAILURE_NONE;
}

enum failure phone_connect_radio(struct phone *phone, const uint8_t kenb[KEY256_LEN])
{
    if (!phone->has_security)
        return FAILURE_UNPROTECTED;
    if (load_be64(kenb) == phone->last_kenb)
        return FAILURE_REPEATED_KENB;
    uint8_t derived[KEY256_LEN];
    kdf_kenb(phone->security.kasme, phone->kenb_count, derived);
    if (memcmp(kenb, derived, sizeof derived) != 0)
        return FAILURE_KENB;

    phone->last_kenb = load_be64(kenb);
    phone->ncc = 0;
    memcpy(phone->next_hop, kenb, KEY256_LEN);
    phone->secured = true;
    /* 5.6.1.4: the radio bearer is the only answer to a Service Request. */
    if (phone->state == EMM_SERVICE_REQUEST_INITIATED)
        phone->state = EMM_REGISTERED;
    return FAILURE_NONE;
}

enum failure phone_check_next_hop(struct phone *phone, uint8_t ncc, const uint8_t nh[KEY256_LEN],
                                  bool moving)
{
    unsigned hops = (NCC_SPACE + ncc - phone->ncc) % NCC_SPACE;
    uint8_t derived[KEY256_LEN];
    memcpy(derived, phone->next_hop, sizeof derived);
    for (unsigned hop = 0; hop < hops; hop++)
        kdf_nh(phone->security.kasme, derived, derived);
    if (hops == 0 || memcmp(nh, derived, sizeof derived) != 0)
        return FAILURE_NEXT_HOP;
    if (moving) {
        phone->ncc = ncc;
        memcpy(phone->next_hop, derived, sizeof derived);
    }
    return FAILURE_NONE;
}
