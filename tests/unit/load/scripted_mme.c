#include "tests/unit/load/scripted_mme.h"

struct scripted_mme mme;

static void capture(void *context, uint32_t enb, uint16_t stream, struct span message)
{
    assert_in_range(mme.sent - mme.taken, 0, MME_MAX_UPLINKS - 1);
    struct uplink *uplink = &mme.uplinks[mme.sent++ % MME_MAX_UPLINKS];
    assert_in_range(message.len, 1, sizeof uplink->bytes);
    uplink->enb = enb;
    uplink->stream = stream;
    uplink->len = message.len;
    memcpy(uplink->bytes, message.data, message.len);
}

static bool congested(void *context, uint32_t enb)
{
    return mme.congested;
}

int mme_teardown(void **state)
{
    ran_destroy(mme.ran);
    crypto_destroy(mme.crypto);
    memset(&mme, 0, sizeof mme);
    return 0;
}

void mme_start_with(char *const *argv)
{
    mme_teardown(NULL);
    int argc = 0;
    while (argv[argc])
        argc++;
    struct error error;
    assert_true(options_parse(argc, argv, &mme.options, &error));
    mme.options.ran.phones = MME_PHONES;
    mme.crypto = crypto_create((const uint8_t[CRYPTO_SEED_LEN]){1});
    mme.ran =
        ran_create(&mme.options.ran, &(struct ran_uplink){NULL, capture, congested}, mme.crypto);
    mme.guti = (struct guti){{mme.options.ran.phone.plmn, 1, 2}, 0xc0000000};
    mme.address = MME_FIRST_ADDRESS - 1;
    mme.tai = (struct tai){mme.options.ran.phone.plmn, mme.options.ran.tacs[0]};

    for (uint32_t enb = 0; enb < mme.options.ran.enbs; enb++) {
        ran_enb_up(mme.ran, enb, 4);
        expect_s1ap(S1AP_S1_SETUP_REQUEST);
        s1ap_init(&mme.s1ap_out, S1AP_S1_SETUP_RESPONSE);
        S1AP_SET(&mme.s1ap_out, relative_capacity, 255);
        S1AP_SET(&mme.s1ap_out, served_gummeis,
                 (struct s1ap_served_gummeis){1, {{1, 1, 1, {mme.guti.gummei.plmn}, {2}, {1}}}});
        assert_int_equal(send_s1ap().failure, FAILURE_NONE);
        assert_int_equal(mme.ran->serving_enbs, enb + 1);
    }
    mme.downlink_stream = 1;
}

int mme_setup(void **state)
{
    mme_start("--json");
    return 0;
}

void expect_silence(void)
{
    assert_int_equal(mme.sent, mme.taken);
}

void expect_s1ap(enum s1ap_type type)
{
    assert_int_not_equal(mme.sent, mme.taken);
    const struct uplink *uplink = &mme.uplinks[mme.taken++ % MME_MAX_UPLINKS];
    assert_int_equal(s1ap_decode((struct span){uplink->bytes, uplink->len}, &mme.s1ap, NULL),
                     S1AP_OK);
    assert_string_equal(s1ap_type_name(mme.s1ap.type), s1ap_type_name(type));
    mme.stream = uplink->stream;
    mme.enb = uplink->enb;
    if (type == S1AP_INITIAL_UE_MESSAGE || type == S1AP_PATH_SWITCH_REQUEST ||
        type == S1AP_HANDOVER_REQUEST_ACKNOWLEDGE) {
        mme.enb_ue_id = mme.s1ap.enb_ue_s1ap_id;
        mme.mme_ue_id += type == S1AP_INITIAL_UE_MESSAGE;
    } else if (S1AP_HAS(&mme.s1ap, enb_ue_s1ap_id)) {
        assert_int_equal(mme.s1ap.enb_ue_s1ap_id, mme.enb_ue_id);
        assert_int_equal(mme.s1ap.mme_ue_s1ap_id, mme.mme_ue_id);
    }
}

void expect_nas(enum nas_type type)
{
    bool initial = type == NAS_ATTACH_REQUEST || type == NAS_SERVICE_REQUEST ||
                   ((type == NAS_TAU_REQUEST || type == NAS_DETACH_REQUEST) && !mme.connected);
    expect_s1ap(initial ? S1AP_INITIAL_UE_MESSAGE : S1AP_UPLINK_NAS_TRANSPORT);
    struct span pdu = mme.s1ap.nas_pdu;
    if (type == NAS_SERVICE_REQUEST) {
        assert_int_equal(
            nas_security_verify_service_request(mme.crypto, &mme.security, pdu, &mme.kenb_count),
            NAS_SECURITY_OK);
        return;
    }

    struct nas_header header;
    assert_int_equal(nas_parse_header(pdu, &header), NAS_OK);
    uint32_t count = 0;
    if (header.type != NAS_HEADER_PLAIN)
        assert_int_equal(nas_security_verify(mme.crypto, &mme.security, LINK_UPLINK,
                                             (uint8_t *)pdu.data, pdu.len, &count),
                         NAS_SECURITY_OK);
    if (initial || type == NAS_SECURITY_MODE_COMPLETE)
        mme.kenb_count = count;
    mme.header_type = header.type;
    mme.plain = header.inner;
    assert_int_equal(nas_decode(header.inner, NAS_UPLINK, &mme.nas), NAS_OK);
    assert_string_equal(nas_type_name(mme.nas.type), nas_type_name(type));
}

struct s1ap_message *compose_s1ap(enum s1ap_type type)
{
    s1ap_init(&mme.s1ap_out, type);
    s1ap_set_ue_ids(&mme.s1ap_out, mme.mme_ue_id, mme.enb_ue_id);
    return &mme.s1ap_out;
}

struct ran_event send_s1ap(void)
{
    uint8_t pdu[2048];
    size_t len = s1ap_encode(&mme.s1ap_out, pdu, sizeof pdu);
    assert_int_not_equal(len, 0);
    return ran_receive(mme.ran, mme.enb, mme.downlink_stream, (struct span){pdu, len});
}

struct nas_message *compose_nas(enum nas_type type)
{
    nas_init(&mme.nas_out, type);
    return &mme.nas_out;
}

struct span protect_nas(enum nas_header_type header_type)
{
    size_t headroom = header_type == NAS_HEADER_PLAIN ? 0 : NAS_SECURITY_HEADROOM;
    size_t len = nas_encode(&mme.nas_out, mme.pdu + headroom, sizeof mme.pdu - headroom);
    assert_int_not_equal(len, 0);
    if (headroom)
        assert_int_equal(nas_security_protect(mme.crypto, &mme.security, LINK_DOWNLINK, header_type,
                                              mme.pdu, headroom + len),
                         NAS_SECURITY_OK);
    return (struct span){mme.pdu, headroom + len};
}

struct ran_event send_pdu(struct span nas_pdu)
{
    compose_s1ap(S1AP_DOWNLINK_NAS_TRANSPORT);
    S1AP_SET(&mme.s1ap_out, nas_pdu, nas_pdu);
    return send_s1ap();
}

struct ran_event send_nas(enum nas_header_type header_type)
{
    return send_pdu(protect_nas(header_type));
}

void compose_challenge(void)
{
    const struct phone_profile *profile = &mme.options.ran.phone;
    mme.sqn += 32;
    mme.ksi = (mme.ksi + 1) % NAS_KSI_NONE;
    aka_make_vector(mme.crypto, &profile->credentials, 0, mme.sqn, profile->plmn, &mme.vector);
    struct nas_message *request = compose_nas(NAS_AUTHENTICATION_REQUEST);
    nas_set(request, ksi, mme.ksi);
    nas_set_bytes(request, rand, mme.vector.rand, AKA_RAND_LEN);
    nas_set_bytes(request, autn, mme.vector.autn, AKA_AUTN_LEN);
}

void compose_security_mode(enum eea eea, enum eia eia)
{
    static uint8_t replayed[] = {0, 0, 0xc0, 0x40, 0x70};
    replayed[0] = mme.options.ran.phone.eea;
    replayed[1] = mme.options.ran.phone.eia;
    nas_security_init(&mme.security, mme.vector.kasme, mme.ksi, eea, eia);
    struct nas_message *command = compose_nas(NAS_SECURITY_MODE_COMMAND);
    nas_set(command, algorithms, nas_algorithms(eea, eia));
    nas_set(command, ksi, mme.ksi);
    nas_set_bytes(command, replayed_security_capability, replayed, sizeof replayed);
}

void compose_attach_accept(void)
{
    static uint8_t esm[64], guti[NAS_IDENTITY_SIZE], tais[NAS_TAI_LIST_SIZE];
    uint8_t address[] = {PDN_IPV4, 0, 0, 0, 0};
    store_be32(address + 1, ++mme.address);
    struct nas_message *message = &mme.nas_out;
    nas_init_esm(message, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST, MME_DEFAULT_EBI, 1);
    nas_set(message, eps_qos, from_hex("09"));
    nas_set(message, apn, from_hex("036c7465"));
    nas_set_bytes(message, pdn_address, address, sizeof address);
    if (mme.pdn_address.len)
        nas_set(message, pdn_address, mme.pdn_address);
    if (mme.esm_cause)
        nas_set(message, esm_cause, mme.esm_cause);
    if (mme.pco.len)
        nas_set(message, pco, mme.pco);
    size_t esm_len = nas_encode(message, esm, sizeof esm);

    mme.guti.m_tmsi++;
    compose_nas(NAS_ATTACH_ACCEPT);
    nas_set(message, attach_result, NAS_ATTACHED_EPS_ONLY);
    nas_set(message, t3412, nas_timer_encode(3240));
    nas_set(message, tai_list, nas_tai_list_encode(&mme.tai, 1, tais));
    nas_set_bytes(message, esm_container, esm, esm_len);
    nas_set(message, guti, nas_guti_encode(&mme.guti, guti));
}

struct s1ap_message *compose_context_setup(struct span nas_pdu)
{
    struct s1ap_message *request = compose_s1ap(S1AP_INITIAL_CONTEXT_SETUP_REQUEST);
    S1AP_SET(request, ue_ambr, (struct bit_rates){1000000, 1000000});
    S1AP_SET(request, security_capabilities, (struct s1ap_security_capabilities){0xe000, 0xe000});
    kdf_kenb(mme.security.kasme, mme.kenb_count, *S1AP_PUT(request, security_key));
    add_erab(MME_DEFAULT_EBI, 9)->nas_pdu = nas_pdu;
    return request;
}

struct s1ap_erab *add_erab(uint8_t id, uint8_t qci)
{
    struct s1ap_erab *erab = S1AP_ADD_ERAB(&mme.s1ap_out, erabs, id);
    erab->qos = (struct bearer_qos){.qci = qci, .priority_level = 8};
    erab->has_gbr = qci == 1;
    erab->tunnel = (struct fteid){id, ip_from_v4(0x7f000006)};
    return erab;
}

struct s1ap_message *compose_paging(uint32_t phone)
{
    struct s1ap_message *paging = &mme.s1ap_out;
    s1ap_init(paging, S1AP_PAGING);
    S1AP_SET(paging, ue_identity_index, digits_value(mme.options.ran.first_imsi + phone) % 1024);
    S1AP_SET(paging, paging_id,
             (struct s1ap_paging_id){0, {mme.guti.gummei.mme_code, mme.guti.m_tmsi}});
    S1AP_SET(paging, cn_domain, S1AP_DOMAIN_PS);
    S1AP_SET(paging, tais, (struct s1ap_tais){1, {mme.tai}});
    return paging;
}

void compose_overload(enum s1ap_overload_action action)
{
    s1ap_init(&mme.s1ap_out, S1AP_OVERLOAD_START);
    S1AP_SET(&mme.s1ap_out, overload_action, action);
}

void compose_reset(void)
{
    s1ap_init(&mme.s1ap_out, S1AP_RESET);
    S1AP_SET(&mme.s1ap_out, cause, S1AP_CAUSE_OM_INTERVENTION);
    S1AP_PUT(&mme.s1ap_out, connections)->count = 0;
}

struct ran_event reject_for_congestion(uint32_t seconds)
{
    struct nas_message *reject = compose_nas(NAS_ATTACH_REJECT);
    nas_set(reject, emm_cause, EMM_CAUSE_CONGESTION);
    if (seconds)
        nas_set(reject, t3346, nas_timer_encode(seconds));
    return send_nas(NAS_HEADER_PLAIN);
}

void begin(uint32_t phone, enum procedure procedure, enum nas_type first_message)
{
    mme.connected = ran_connected(mme.ran, phone);
    ran_start(mme.ran, phone, procedure);
    expect_nas(first_message);
}

void authenticate(void)
{
    compose_challenge();
    assert_int_equal(send_nas(NAS_HEADER_PLAIN).failure, FAILURE_NONE);
    expect_nas(NAS_AUTHENTICATION_RESPONSE);
    assert_memory_equal(mme.nas.res.data, mme.vector.xres, mme.vector.xres_len);
}

void secure(void)
{
    compose_security_mode(EEA2, EIA2);
    assert_int_equal(send_nas(NAS_HEADER_INTEGRITY_NEW_CONTEXT).failure, FAILURE_NONE);
    expect_nas(NAS_SECURITY_MODE_COMPLETE);
    assert_int_equal(mme.header_type, NAS_HEADER_CIPHERED_NEW_CONTEXT);
}

struct ran_event accept_attach(void)
{
    compose_attach_accept();
    compose_context_setup(protect_nas(NAS_HEADER_CIPHERED));
    struct ran_event event = send_s1ap();
    if (event.failure)
        return event;
    expect_s1ap(S1AP_INITIAL_CONTEXT_SETUP_RESPONSE);
    expect_nas(NAS_ATTACH_COMPLETE);
    return event;
}

struct ran_event command_release(void)
{
    compose_s1ap(S1AP_UE_CONTEXT_RELEASE_COMMAND);
    S1AP_SET(&mme.s1ap_out, cause, S1AP_CAUSE_NORMAL_RELEASE);
    struct ran_event event = send_s1ap();
    expect_s1ap(S1AP_UE_CONTEXT_RELEASE_COMPLETE);
    return event;
}

void attach(uint32_t phone)
{
    begin(phone, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    authenticate();
    secure();
    assert_true(accept_attach().finished);
}

void go_idle(uint32_t phone)
{
    ran_start(mme.ran, phone, PROCEDURE_RELEASE);
    expect_s1ap(S1AP_UE_CONTEXT_RELEASE_REQUEST);
    assert_true(command_release().finished);
}

void attach_and_go_idle(uint32_t phone)
{
    attach(phone);
    go_idle(phone);
}
