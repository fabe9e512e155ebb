#include "tests/sim/harness/phone.h"

#include "tests/sim/harness/peers.h"

static struct phone phones[SIM_MAX_PHONES];
static unsigned phone_count;

/* The template, and what it points to. */
static struct nas_message draft;
static uint8_t draft_value[NAS_IDENTITY_SIZE + AKA_AUTS_LEN];
static struct pdu draft_container;

void phones_reset(void)
{
    phone_count = 0;
}

struct phone *phone_at(unsigned index)
{
    return index < phone_count ? &phones[index] : NULL;
}

struct phone *phone_new(void)
{
    assert_true(phone_count < SIM_MAX_PHONES);
    struct phone *phone = &phones[phone_count++];
    *phone = (struct phone){
        .imsi = digits_make(UINT64_C(999700000000000) + phone_count, IMSI_MAX_DIGITS),
        .capability = {0xf0, 0x70, 0xc0, 0x40},
    };
    nas_init_esm(&phone->pdn_request, NAS_PDN_CONNECTIVITY_REQUEST, 0, SIM_PTI);
    nas_set(&phone->pdn_request, request_type, NAS_REQUEST_INITIAL);
    nas_set(&phone->pdn_request, pdn_type, PDN_IPV4);
    return phone;
}

struct nas_message *esm_message(enum nas_type type, uint8_t ebi, uint8_t pti)
{
    nas_init_esm(&draft, type, ebi, pti);
    return &draft;
}

struct nas_message *emm_message(enum nas_type type)
{
    return esm_message(type, 0, 0);
}

struct nas_message *emm_failure(enum nas_type type, enum emm_cause cause)
{
    emm_message(type);
    nas_set(&draft, emm_cause, cause);
    return &draft;
}

static void begin_request(const struct phone *phone, enum nas_type type)
{
    struct nas_identity imsi = {.type = NAS_IDENTITY_IMSI, .digits = phone->imsi};
    emm_message(type);
    nas_set(&draft, ksi, phone->has_security ? phone->security.ksi : NAS_KSI_NONE);
    nas_set(&draft, eps_identity,
            phone->has_guti ? nas_guti_encode(&phone->guti, draft_value)
                            : nas_eps_identity_encode(&imsi, draft_value));
}

struct nas_message *attach_request(const struct phone *phone)
{
    draft_container = plain(&phone->pdn_request);
    begin_request(phone, NAS_ATTACH_REQUEST);
    nas_set(&draft, attach_type, NAS_ATTACH_EPS);
    nas_set_bytes(&draft, ue_network_capability, phone->capability, sizeof phone->capability);
    nas_set_bytes(&draft, esm_container, draft_container.bytes, draft_container.len);
    return &draft;
}

struct nas_message *tau_request(const struct phone *phone, uint8_t update_type)
{
    begin_request(phone, NAS_TAU_REQUEST);
    nas_set(&draft, update_type, update_type);
    return &draft;
}

struct nas_message *detach_request(const struct phone *phone, uint8_t detach_type)
{
    begin_request(phone, NAS_DETACH_REQUEST);
    nas_set(&draft, detach_type, detach_type);
    return &draft;
}

struct nas_message *identity_response(const struct phone *phone)
{
    struct nas_identity imsi = {.type = NAS_IDENTITY_IMSI, .digits = phone->imsi};
    emm_message(NAS_IDENTITY_RESPONSE);
    nas_set(&draft, mobile_identity, nas_mobile_identity_encode(&imsi, draft_value));
    return &draft;
}

struct nas_message *authentication_response(const struct phone *phone)
{
    emm_message(NAS_AUTHENTICATION_RESPONSE);
    nas_set_bytes(&draft, res, phone->aka.res, max_size(phone->aka.res_len, AKA_RES_MIN_LEN));
    return &draft;
}

struct nas_message *synch_failure(const struct phone *phone, uint64_t sqn)
{
    aka_make_auts(sim.crypto, &hss.credentials, phone->rand, sqn, draft_value);
    emm_failure(NAS_AUTHENTICATION_FAILURE, EMM_CAUSE_SYNCH_FAILURE);
    nas_set_bytes(&draft, auts, draft_value, AKA_AUTS_LEN);
    return &draft;
}

struct nas_message *security_mode_complete(void)
{
    struct nas_identity imeisv = {.type = NAS_IDENTITY_IMEISV,
                                  .digits = digits_make(UINT64_C(44000000000101), DIGITS_MAX)};
    emm_message(NAS_SECURITY_MODE_COMPLETE);
    nas_set(&draft, imeisv, nas_mobile_identity_encode(&imeisv, draft_value));
    return &draft;
}

struct nas_message *attach_complete(void)
{
    draft_container = plain(esm_message(NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT, EBI_FIRST, 0));
    emm_message(NAS_ATTACH_COMPLETE);
    nas_set_bytes(&draft, esm_container, draft_container.bytes, draft_container.len);
    return &draft;
}

struct pdu plain(const struct nas_message *message)
{
    struct pdu pdu;
    pdu.len = nas_encode(message, pdu.bytes, sizeof pdu.bytes - NAS_HEADER_LEN);
    assert_int_not_equal(pdu.len, 0);
    return pdu;
}

struct pdu pdu_from_hex(const char *hex)
{
    struct span bytes = from_hex(hex);
    struct pdu pdu = {.len = bytes.len};
    memcpy(pdu.bytes, bytes.data, bytes.len);
    return pdu;
}

struct pdu protect(struct link *link, struct pdu message)
{
    struct phone *phone = link->phone;
    if (!phone->has_security)
        return message;
    bool completes = message.bytes[1] == NAS_SECURITY_MODE_COMPLETE;
    /* TS 33.401 7.2.5.2.3, 7.2.6.2 */
    if (completes || !link->opened)
        phone->kenb_count = phone->security.next_count[LINK_UPLINK];
    enum nas_header_type header = completes       ? NAS_HEADER_CIPHERED_NEW_CONTEXT
                                  : link->secured ? NAS_HEADER_CIPHERED
                                                  : NAS_HEADER_INTEGRITY;
    struct pdu pdu = {.len = NAS_HEADER_LEN + message.len};
    memcpy(pdu.bytes + NAS_HEADER_LEN, message.bytes, message.len);
    assert_int_equal(
        nas_security_protect(sim.crypto, &phone->security, LINK_UPLINK, header, pdu.bytes, pdu.len),
        NAS_SECURITY_OK);
    return pdu;
}

struct pdu service_request(struct phone *phone)
{
    struct pdu pdu = {.len = NAS_SERVICE_REQUEST_LEN};
    assert_int_equal(nas_security_make_service_request(sim.crypto, &phone->security, pdu.bytes,
                                                       &phone->kenb_count),
                     NAS_SECURITY_OK);
    return pdu;
}

struct pdu with_bad_mac(struct pdu pdu)
{
    pdu.bytes[3] ^= 1; /* in the MAC of either kind of header */
    return pdu;
}

struct s1ap_message *nas_carrier(struct link *link, const struct pdu *pdu)
{
    const struct guti *guti = &link->phone->guti;
    struct s1ap_message *message =
        ue_message(link, link->opened ? S1AP_UPLINK_NAS_TRANSPORT : S1AP_INITIAL_UE_MESSAGE);
    S1AP_SET(message, nas_pdu, (struct span){pdu->bytes, pdu->len});
    if (link->phone->has_guti)
        S1AP_SET(message, s_tmsi, (struct s1ap_s_tmsi){guti->gummei.mme_code, guti->m_tmsi});
    link->opened = true;
    return message;
}

void send_pdu(struct link *link, struct pdu pdu)
{
    send_s1ap(link->enb, nas_carrier(link, &pdu));
}

void send_nas(struct link *link, const struct nas_message *message)
{
    send_pdu(link, protect(link, plain(message)));
}

static void decode(struct span bytes, struct nas_message *message)
{
    assert_int_equal(nas_decode(bytes, NAS_DOWNLINK, message), NAS_OK);
    capture("nas-eps_plain", nas_type_name(message->type), bytes);
}

static void take_challenge(struct link *link, const struct nas_message *request)
{
    struct phone *phone = link->phone;
    assert_int_equal(aka_verify_autn(sim.crypto, &hss.credentials, request->rand.data,
                                     request->autn.data, link->enb->tai.plmn, &phone->aka),
                     AKA_OK);
    memcpy(phone->rand, request->rand.data, AKA_RAND_LEN);
    phone->new_ksi = request->ksi;
}

static void take_context(struct phone *phone, struct span inner)
{
    struct nas_message command;
    decode(inner, &command);
    assert_int_equal(command.type, NAS_SECURITY_MODE_COMMAND);
    assert_int_equal(command.ksi, phone->new_ksi);
    if (phone->has_security && !memcmp(phone->security.kasme, phone->aka.kasme, KEY256_LEN))
        return; /* a retransmission */
    nas_security_init(&phone->security, phone->aka.kasme, command.ksi,
                      nas_ciphering_algorithm(command.algorithms),
                      nas_integrity_algorithm(command.algorithms));
    phone->has_security = true;
    phone->keys_forbidden = false;
}

const struct nas_message *read_nas(struct link *link, struct span pdu)
{
    static struct pdu copy;
    static struct nas_message message;
    struct phone *phone = link->phone;
    struct nas_header header;
    assert_in_range(pdu.len, 1, sizeof copy.bytes);
    memcpy(copy.bytes, pdu.data, pdu.len);
    assert_int_equal(nas_parse_header((struct span){copy.bytes, pdu.len}, &header), NAS_OK);
    if (header.type == NAS_HEADER_INTEGRITY_NEW_CONTEXT)
        take_context(phone, header.inner);
    else if (link->secured)
        assert_int_equal(header.type, NAS_HEADER_CIPHERED);
    if (header.type != NAS_HEADER_PLAIN) {
        assert_false(phone->keys_forbidden);
        assert_int_equal(nas_security_verify(sim.crypto, &phone->security, LINK_DOWNLINK,
                                             copy.bytes, pdu.len, NULL),
                         NAS_SECURITY_OK);
        link->secured = true;
    }
    decode(header.inner, &message);

    struct nas_identity identity;
    if (message.type == NAS_AUTHENTICATION_REQUEST)
        take_challenge(link, &message);
    if (nas_eps_identity_decode(nas_get(&message, guti), &identity)) {
        assert_true(link->secured);
        phone->guti = identity.guti;
        phone->has_guti = true;
    }
    return &message;
}

const struct nas_message *expect_nas(struct link *link, enum nas_type type)
{
    const struct nas_message *message =
        read_nas(link, expect_s1ap(link, S1AP_DOWNLINK_NAS_TRANSPORT)->nas_pdu);
    assert_string_equal(nas_type_name(message->type), nas_type_name(type));
    return message;
}

const struct nas_message *enclosed(const struct nas_message *message, enum nas_type type)
{
    static struct nas_message esm;
    decode(nas_get(message, esm_container), &esm);
    assert_string_equal(nas_type_name(esm.type), nas_type_name(type));
    return &esm;
}
