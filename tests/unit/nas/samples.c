#include "tests/unit/nas/samples.h"

#include "lib/nas/pco.h"

#define LITERAL(text) ((struct span){(const uint8_t *)(text), sizeof(text) - 1})
#define GBPS UINT64_C(1000000000)

static const struct plmn home = {{0x99, 0xf9, 0x07}};    /* 999/70 */
static const struct plmn foreign = {{0x13, 0x00, 0x14}}; /* 310/410 */

static void fill_emm_octets(struct nas_message *message)
{
    nas_set(message, attach_type, NAS_ATTACH_COMBINED);
    nas_set(message, attach_result, NAS_ATTACHED_EPS_ONLY);
    nas_set(message, update_type, NAS_UPDATE_PERIODIC | NAS_UPDATE_ACTIVE_FLAG);
    nas_set(message, update_result, NAS_UPDATED_COMBINED);
    nas_set(message, detach_type, NAS_DETACH_EPS);
    nas_set(message, service_type, NAS_SERVICE_TERMINATING_CSFB);
    nas_set(message, ksi, 3);
    nas_set(message, non_current_ksi, 4);
    nas_set(message, gprs_cksn, 5);
    nas_set(message, identity_type, NAS_IDENTITY_IMEISV);
    nas_set(message, algorithms, nas_algorithms(1, 2));
    nas_set(message, imeisv_request, 1);
    nas_set(message, emm_cause, EMM_CAUSE_CONGESTION);
    nas_set(message, extended_emm_cause, 1);
    nas_set(message, tmsi_status, 1);
    nas_set(message, old_guti_type, 1);
    nas_set(message, additional_update_type, 1);
    nas_set(message, additional_update_result, 2);
    nas_set(message, additional_information_request, 1);
    nas_set(message, voice_domain_preference, 3);
    nas_set(message, device_properties, 1);
    nas_set(message, ms_network_feature_support, 1);
    nas_set(message, radio_capability_update, 1);
    nas_set(message, csfb_response, 1);
    nas_set(message, generic_container_type, 3);
    nas_set(message, local_time_zone, nas_time_zone_encode(-210));
    nas_set(message, daylight_saving_time, 1);
    nas_set(message, t3324, nas_timer_encode(20));
    nas_set(message, t3346, nas_timer_encode(15 * 60));
    nas_set(message, t3402, nas_timer_encode(12 * 60));
    nas_set(message, t3412, nas_timer_encode(54 * 60));
    nas_set(message, t3412_extended, nas_timer3_encode(70 * 3600));
    nas_set(message, t3423, nas_timer_encode(NAS_TIMER_DEACTIVATED));
    nas_set(message, t3442, nas_timer_encode(4));
    nas_set(message, t3448, nas_timer_encode(6));
    nas_set(message, extended_drx, 0x25);
}

static void fill_identities(struct nas_message *message)
{
    static uint8_t guti[NAS_IDENTITY_SIZE], other[NAS_IDENTITY_SIZE], imsi[NAS_IDENTITY_SIZE],
        mobile[NAS_IDENTITY_SIZE], imeisv[NAS_IDENTITY_SIZE], tai_list[NAS_TAI_LIST_SIZE],
        tai[NAS_TAI_SIZE], lai[NAS_LAI_SIZE];
    const struct tai tais[] = {{home, 1}, {home, 7}, {foreign, 65533}};
    const struct nas_identity subscriber = {NAS_IDENTITY_IMSI,
                                            .digits = digits_make(1010123456789, 15)};
    const struct nas_identity device = {NAS_IDENTITY_IMEISV,
                                        .digits = digits_make(3512345678901203, 16)};
    const struct nas_identity tmsi = {NAS_IDENTITY_TMSI, .tmsi = 0x01020304};

    nas_set(message, guti, nas_guti_encode(&(struct guti){{home, 1, 2}, 0xc0000003}, guti));
    nas_set(message, additional_guti, nas_guti_encode(&(struct guti){{foreign, 4, 5}, 6}, other));
    nas_set(message, eps_identity,
            message->type == NAS_ATTACH_REQUEST ? nas_eps_identity_encode(&subscriber, imsi)
                                                : message->guti);
    nas_set(message, mobile_identity,
            nas_mobile_identity_encode(message->type == NAS_IDENTITY_RESPONSE ? &subscriber : &tmsi,
                                       mobile));
    nas_set(message, imeisv, nas_mobile_identity_encode(&device, imeisv));
    nas_set(message, tai_list, nas_tai_list_encode(tais, ARRAY_SIZE(tais), tai_list));
    nas_set(message, last_visited_tai, nas_tai_encode(tais[2], tai));
    nas_set(message, lai, nas_lai_encode((struct nas_lai){home, 0x1234}, lai));
}

static void fill_emm_spans(struct nas_message *message)
{
    static uint8_t replayed[NAS_SECURITY_CAPABILITY_SIZE], status[NAS_BEARER_STATUS_SIZE],
        full_name[NAS_NETWORK_NAME_SIZE], short_name[NAS_NETWORK_NAME_SIZE],
        now[NAS_UNIVERSAL_TIME_SIZE];

    nas_set(message, ue_network_capability, LITERAL("\xf0\x70\xc0\xc0\x19"));
    nas_set(message, ms_network_capability, LITERAL("\xe5\xe0\x34"));
    nas_set(message, replayed_security_capability,
            nas_security_capability_encode(message->ue_network_capability,
                                           message->ms_network_capability, replayed));
    nas_set(message, additional_security_capability, LITERAL("\xf0\x00\x70\x00"));
    nas_set(message, rand, LITERAL("sixteen of RAND."));
    nas_set(message, autn, LITERAL("sixteen of AUTN."));
    nas_set(message, res, LITERAL("response"));
    nas_set(message, auts, LITERAL("resynchronised"));
    nas_set(message, hash_mme, LITERAL("hash MME"));
    nas_set(message, replayed_message, LITERAL("\x07\x48\x03\x0b\xf6\x99\xf9\x07\0\2\1\0\0\0\x09"));
    nas_set(message, nonce_ue, LITERAL("\1\2\3\4"));
    nas_set(message, nonce_mme, LITERAL("\5\6\7\0"));
    nas_set(message, old_ptmsi_signature, LITERAL("\x0a\x0b\x0c"));
    nas_set(message, drx_parameter, LITERAL("\x0a\x00"));
    nas_set(message, bearer_status, nas_bearer_status_encode(1 << 5 | 1 << 15, status));
    nas_set(message, classmark_2, LITERAL("\x57\x58\xa6"));
    nas_set(message, classmark_3, LITERAL("\x00\x00\x00\x00"));
    nas_set(message, supported_codecs, LITERAL("\x04\x02\x60\x04"));
    nas_set(message, nri_container, LITERAL("\x12\x40"));
    nas_set(message, equivalent_plmns, LITERAL("\x00\xf1\x10"));
    nas_set(message, emergency_numbers, LITERAL("\x03\x01\x11\xf2"));
    nas_set(message, network_feature_support, LITERAL("\x01\x08"));
    nas_set(message, full_network_name, nas_network_name_encode("Réseau [€] Ω_ü@", full_name));
    nas_set(message, short_network_name, nas_network_name_encode("Сеть", short_name));
    nas_set(message, universal_time, nas_universal_time_encode(1709251198, 345, now));
    nas_set(message, message_container, LITERAL("\x09\x04")); /* an SMS CP-ACK */
    nas_set(message, additional_information, LITERAL("\x01"));

    if (message->type == NAS_ATTACH_ACCEPT)
        nas_set(message, esm_container,
                LITERAL("\x52\x01\xc1\x01\x09\x04\x03ims\x05\x01\x0a\0\0\1"));
    else if (message->type == NAS_ATTACH_COMPLETE)
        nas_set(message, esm_container, LITERAL("\x52\x00\xc2"));
    else if (message->type == NAS_ATTACH_REJECT)
        nas_set(message, esm_container, LITERAL("\x02\x01\xd1\x1b"));
    else
        nas_set(message, esm_container, LITERAL("\x02\x01\xd0\x11"));
}

static void fill_esm(struct nas_message *message)
{
    static uint8_t address[NAS_PDN_ADDRESS_SIZE], qos[NAS_EPS_QOS_SIZE],
        extended_qos[NAS_EXTENDED_EPS_QOS_SIZE], ambr[NAS_APN_AMBR_SIZE],
        extended_ambr[NAS_APN_AMBR_SIZE], pco[PCO_MAX_LEN];
    const struct pdn_address both = {PDN_IPV4V6, {10, 45, 0, 2}, {0x20, 0x01, [8] = 1, [15] = 2}};
    const struct gbr_qos rates = {{300000000, 20 * GBPS}, {128000, 50000000}};
    const struct bit_rates aggregate = {GBPS, 100 * GBPS};
    struct pco_writer writer = pco_write(pco, sizeof pco);
    pco_add(&writer, PCO_ADDRESS_VIA_NAS, NULL, 0);
    pco_add(&writer, PCO_DNS_IPV4, both.ipv4, sizeof both.ipv4);

    nas_set(message, back_off_timer, nas_back_off_encode(90));
    nas_set(message, esm_cause, ESM_CAUSE_IPV4_ONLY);
    nas_set(message, request_type, NAS_REQUEST_INITIAL);
    nas_set(message, pdn_type, PDN_IPV4V6);
    nas_set(message, esm_information_transfer, 1);
    nas_set(message, linked_ebi, 5);
    nas_set(message, llc_sapi, 3);
    nas_set(message, radio_priority, 4);
    nas_set(message, packet_flow_id, 8);
    nas_set(message, reattempt_indicator, 1);
    nas_set(message, notification_indicator, 1);
    nas_set(message, release_assistance, 1);
    nas_set(message, apn, LITERAL("\3iot\7example"));
    nas_set(message, pdn_address, nas_pdn_address_encode(&both, address));
    nas_set(message, eps_qos, nas_eps_qos_encode(2, &rates, qos));
    nas_set(message, extended_eps_qos, nas_extended_eps_qos_encode(&rates, extended_qos));
    nas_set(message, apn_ambr, nas_apn_ambr_encode(aggregate, ambr));
    nas_set(message, extended_apn_ambr, nas_extended_apn_ambr_encode(aggregate, extended_ambr));
    nas_set(message, tft, LITERAL("\x21\x31\x01\x02\x30\x11")); /* one filter, for UDP */
    nas_set_bytes(message, pco, writer.data, writer.len);
    nas_set(message, extended_pco, message->pco);
    nas_set(message, transaction_id, LITERAL("\x10"));
    nas_set(message, negotiated_qos, LITERAL("\x23\x92\x1f\x73\x96\xfe\xfe\x74\x03\xff\xff\x00"));
    nas_set(message, user_data, LITERAL("data"));
}

void fill_message(struct nas_message *message, uint8_t type)
{
    nas_init_esm(message, type, 6, 200);
    fill_emm_octets(message);
    fill_identities(message);
    fill_emm_spans(message);
    fill_esm(message);
}

static void encode_sample(const struct nas_message *message, struct sample *sample)
{
    sample->type = message->type;
    sample->len = nas_encode(message, sample->bytes, sizeof sample->bytes);
    struct nas_message decoded;
    enum nas_result result =
        nas_decode((struct span){sample->bytes, sample->len}, NAS_UPLINK, &decoded);
    sample->direction = result == NAS_OK ? NAS_UPLINK : NAS_DOWNLINK;
}

size_t make_samples(struct sample samples[MAX_SAMPLES])
{
    size_t count = 0;
    struct nas_message message;
    for (unsigned type = 0; type <= UINT8_MAX; type++) {
        if (!nas_type_name(type) || type == NAS_SERVICE_REQUEST)
            continue;
        fill_message(&message, type);
        encode_sample(&message, &samples[count++]);
    }
    nas_init(&message, NAS_DETACH_REQUEST);
    nas_set(&message, detach_type, NAS_DETACH_REATTACH_NOT_REQUIRED);
    nas_set(&message, emm_cause, EMM_CAUSE_EPS_NOT_ALLOWED);
    encode_sample(&message, &samples[count++]);
    return count;
}
