/* What a phone asks of session management: PDN connections and a bearer of its own (6.5). */
#include "bench/load/model/phone_private.h"

#include "lib/nas/pco.h"

#define LAST_PTI 254

#define VOICE_QCI 1
#define VOICE_RATE 32000
#define MODIFIED_VOICE_RATE 64000

/* The first octet of a TFT (TS 24.008 10.5.6.12): an operation, a flag and a count of filters. */
#define TFT_CREATE 0x20
#define TFT_DELETE_FILTERS 0xa0
#define TFT_NO_OPERATION 0xc0
#define TFT_HAS_PARAMETERS 0x10
#define TFT_PARAMETER_FILTER_IDS 3

/* TS 24.008 10.5.6.3 */
static const uint8_t usual_pco[] = {
    0x80,                                     /* PPP */
    0x80, 0x21, 0x10, 0x01, 0x00, 0x00, 0x10, /* an IPCP Configure-Request for */
    0x81, 0x06, 0x00, 0x00, 0x00, 0x00,       /* the primary DNS server */
    0x83, 0x06, 0x00, 0x00, 0x00, 0x00,       /* and the secondary one */
    0x00, 0x0d, 0x00,                         /* DNS servers */
    0x00, 0x0a, 0x00,                         /* the address by NAS */
    0x00, 0x05, 0x00,                         /* network-requested bearers */
    0x00, 0x10, 0x00,                         /* the link MTU */
};

/* Where the spans of a request point. */
struct information {
    uint8_t labels[APN_MAX_LEN + 1];
    uint8_t pco[PCO_MAX_LEN];
};

bool phone_paging_granted(struct span pco)
{
    struct pco_container container;
    for (struct pco_reader reader = pco_read_downlink(pco); pco_next(&reader, &container);)
        if (pco_is_page_me(container.id, container.contents))
            return true;
    return false;
}

static void add_information(const struct phone_profile *profile, const struct phone *phone,
                            struct nas_message *message, struct information *out)
{
    bool first = phone->pti == PHONE_ATTACH_PTI;
    const struct apn *apn = first ? &profile->apn : &profile->second_apn;
    if (apn->len)
        nas_set_bytes(message, apn, out->labels, apn_encode(apn, out->labels));

    struct pco_writer pco = {out->pco, sizeof out->pco, sizeof usual_pco};
    memcpy(out->pco, usual_pco, sizeof usual_pco);
    if (profile->pdn_type != PDN_IPV4)
        pco_add(&pco, PCO_DNS_IPV6, "", 0);
    if (first && profile->paged_one_in && digits_value(phone->imsi) % profile->paged_one_in == 0) {
        uint8_t page_me[PCO_PAGE_ME_LEN] = "MCC" PCO_PAGE_ME_TEXT;
        memcpy(page_me, profile->plmn.octets, sizeof profile->plmn.octets);
        pco_add(&pco, PCO_PAGE_ME, page_me, sizeof page_me);
    }
    nas_set_bytes(message, pco, pco.data, pco.len);
}

enum failure phone_on_esm_information_request(struct phone_step *step)
{
    if (step->message.pti != PHONE_ATTACH_PTI)
        return FAILURE_UNEXPECTED_NAS;
    struct information information;
    struct nas_message response;
    nas_init_esm(&response, NAS_ESM_INFORMATION_RESPONSE, 0, PHONE_ATTACH_PTI);
    add_information(&step->environment->profile, step->phone, &response, &information);
    phone_reply(step, &response);
    return FAILURE_NONE;
}

static void set_pdn_type(const struct phone_profile *profile, struct nas_message *request)
{
    nas_set(request, request_type, NAS_REQUEST_INITIAL);
    nas_set(request, pdn_type, profile->pdn_type);
}

struct span phone_encode_first_pdn_request(const struct phone_profile *profile, struct phone *phone,
                                           uint8_t *out, size_t size)
{
    struct information information;
    struct nas_message request;
    phone->pti = PHONE_ATTACH_PTI;
    nas_init_esm(&request, NAS_PDN_CONNECTIVITY_REQUEST, 0, phone->pti);
    set_pdn_type(profile, &request);
    if (profile->defer_esm_information)
        nas_set(&request, esm_information_transfer, 1);
    else
        add_information(profile, phone, &request, &information);
    return (struct span){out, nas_encode(&request, out, size)};
}

static void begin_request(struct phone *phone, struct nas_message *request, enum nas_type type,
                          enum nas_type answer)
{
    bool wraps = phone->pti < PHONE_ATTACH_PTI || phone->pti == LAST_PTI;
    phone->pti = (wraps ? PHONE_ATTACH_PTI : phone->pti) + 1;
    phone->esm_answer = answer;
    nas_init_esm(request, type, 0, phone->pti);
}

struct span phone_request_pdn(struct phone_environment *environment, struct phone *phone)
{
    struct information information;
    struct nas_message request;
    begin_request(phone, &request, NAS_PDN_CONNECTIVITY_REQUEST,
                  NAS_ACTIVATE_DEFAULT_BEARER_REQUEST);
    set_pdn_type(&environment->profile, &request);
    add_information(&environment->profile, phone, &request, &information);
    return phone_encode(environment, phone, &request, NAS_HEADER_CIPHERED);
}

static struct span voice_qos(uint64_t rate, uint8_t out[NAS_EPS_QOS_SIZE])
{
    return nas_eps_qos_encode(VOICE_QCI, &(struct gbr_qos){{rate, rate}, {rate, rate}}, out);
}

/* 6.5.3.2 */
struct span phone_request_bearer(struct phone_environment *environment, struct phone *phone)
{
    static const uint8_t tft[] = {
        TFT_CREATE | 1, 0x31,
        0x10,           5,  /* filter 1 for both directions, its precedence and its length */
        0x30,           17, /* UDP */
        0x50,           0x13,
        0x8c, /* to and from port 5004 */
    };
    uint8_t qos[NAS_EPS_QOS_SIZE];
    struct nas_message request;
    begin_request(phone, &request, NAS_BEARER_RESOURCE_ALLOCATION_REQUEST,
                  NAS_ACTIVATE_DEDICATED_BEARER_REQUEST);
    nas_set(&request, linked_ebi, phone->pdns[0].ebi);
    nas_set(&request, tft, BYTES(tft));
    nas_set(&request, eps_qos, voice_qos(VOICE_RATE, qos));
    return phone_encode(environment, phone, &request, NAS_HEADER_CIPHERED);
}

/* 6.5.4.2: a change of GBR alone names the filters that it is for. */
struct span phone_request_bearer_change(struct phone_environment *environment, struct phone *phone)
{
    const uint8_t tft[] = {TFT_NO_OPERATION | TFT_HAS_PARAMETERS, TFT_PARAMETER_FILTER_IDS, 1,
                           phone->own_filter};
    uint8_t qos[NAS_EPS_QOS_SIZE];
    struct nas_message request;
    begin_request(phone, &request, NAS_BEARER_RESOURCE_MODIFICATION_REQUEST,
                  NAS_MODIFY_BEARER_REQUEST);
    nas_set(&request, linked_ebi, phone->own_ebi);
    nas_set(&request, tft, BYTES(tft));
    nas_set(&request, eps_qos, voice_qos(MODIFIED_VOICE_RATE, qos));
    phone->own_modified = true;
    return phone_encode(environment, phone, &request, NAS_HEADER_CIPHERED);
}

/* 6.5.4.2: a bearer goes with its last filter. */
struct span phone_request_bearer_release(struct phone_environment *environment, struct phone *phone)
{
    const uint8_t tft[] = {TFT_DELETE_FILTERS | 1, phone->own_filter};
    struct nas_message request;
    begin_request(phone, &request, NAS_BEARER_RESOURCE_MODIFICATION_REQUEST,
                  NAS_DEACTIVATE_BEARER_REQUEST);
    nas_set(&request, linked_ebi, phone->own_ebi);
    nas_set(&request, tft, BYTES(tft));
    nas_set(&request, esm_cause, ESM_CAUSE_REGULAR_DEACTIVATION);
    return phone_encode(environment, phone, &request, NAS_HEADER_CIPHERED);
}

enum procedure phone_next_bearer_change(const struct phone *phone)
{
    if (!phone->own_ebi)
        return PROCEDURE_BEARER_CREATE;
    return phone->own_modified ? PROCEDURE_BEARER_RELEASE : PROCEDURE_BEARER_MODIFY;
}
