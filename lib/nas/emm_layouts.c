/*
 * The EMM messages of TS 24.301 8.2. An optional element may be left out of a table only if its
 * format lets it be skipped: every TV element longer than an octet must be here.
 */
#include "lib/nas/layout.h"

#define GUTI_LEN 11

/* What an Attach Request and a TAU Request end with. */
#define UE_PREFERENCES                                                                             \
    TV_HALF(0xc0, ms_network_feature_support), TLV(0x10, nri_container, 2, 2),                     \
        TLV(0x6a, t3324, 1, 1), TLV(0x5e, t3412_extended, 1, 1), TLV(0x6e, extended_drx, 1, 1),    \
        TLV(0x6f, additional_security_capability, 4, 4),                                           \
        TV(0x17, additional_information_request, 1)

/* What an Attach Accept and a TAU Accept end with. */
#define NETWORK_SETTINGS                                                                           \
    TV(0x13, lai, 5), TLV(0x23, mobile_identity, 5, 8), TV(0x53, emm_cause, 1),                    \
        TV(0x17, t3402, 1), TV(0x59, t3423, 1), TLV(0x4a, equivalent_plmns, 3, 45),                \
        TLV(0x34, emergency_numbers, 3, 48), TLV(0x64, network_feature_support, 1, 3),             \
        TV_HALF(0xf0, additional_update_result), TLV(0x5e, t3412_extended, 1, 1),                  \
        TLV(0x6a, t3324, 1, 1), TLV(0x6e, extended_drx, 1, 1), TLV(0x6b, t3448, 1, 1)

const struct element nas_no_elements;

static const struct element attach_request[] = {
    V_LOW(attach_type),
    V_HIGH(ksi),
    LV(eps_identity, 4, GUTI_LEN),
    LV(ue_network_capability, 2, 13),
    LV_E(esm_container, ESM_HEADER_LEN),
    TV(0x19, old_ptmsi_signature, 3),
    TLV(0x50, additional_guti, GUTI_LEN, GUTI_LEN),
    TV(0x52, last_visited_tai, 5),
    TV(0x5c, drx_parameter, 2),
    TLV(0x31, ms_network_capability, 2, 8),
    TV(0x13, lai, 5),
    TV_HALF(0x90, tmsi_status),
    TLV(0x11, classmark_2, 3, 3),
    TLV(0x20, classmark_3, 0, 32),
    TLV(0x40, supported_codecs, 3, 255),
    TV_HALF(0xf0, additional_update_type),
    TLV(0x5d, voice_domain_preference, 1, 1),
    TV_HALF(0xd0, device_properties),
    TV_HALF(0xe0, old_guti_type),
    UE_PREFERENCES,
};

static const struct element attach_accept[] = {
    V_LOW(attach_result),
    V(t3412, 1),
    LV(tai_list, 6, 96),
    LV_E(esm_container, ESM_HEADER_LEN),
    TLV(0x50, guti, GUTI_LEN, GUTI_LEN),
    NETWORK_SETTINGS,
};

static const struct element attach_complete[] = {LV_E(esm_container, ESM_HEADER_LEN)};

static const struct element attach_reject[] = {
    V(emm_cause, 1),        TLV_E(0x78, esm_container, ESM_HEADER_LEN), TLV(0x5f, t3346, 1, 1),
    TLV(0x16, t3402, 1, 1), TV_HALF(0xa0, extended_emm_cause),
};

static const struct element detach_request_from_ue[] = {
    V_LOW(detach_type),
    V_HIGH(ksi),
    LV(eps_identity, 4, GUTI_LEN),
};

static const struct element detach_request_to_ue[] = {
    V_LOW(detach_type),
    TV(0x53, emm_cause, 1),
};

static const struct element tau_request[] = {
    V_LOW(update_type),
    V_HIGH(ksi),
    LV(eps_identity, GUTI_LEN, GUTI_LEN),
    TV_HALF(0xb0, non_current_ksi),
    TV_HALF(0x80, gprs_cksn),
    TV(0x19, old_ptmsi_signature, 3),
    TLV(0x50, additional_guti, GUTI_LEN, GUTI_LEN),
    TV(0x55, nonce_ue, 4),
    TLV(0x58, ue_network_capability, 2, 13),
    TV(0x52, last_visited_tai, 5),
    TV(0x5c, drx_parameter, 2),
    TV_HALF(0xa0, radio_capability_update),
    TLV(0x57, bearer_status, 2, 2),
    TLV(0x31, ms_network_capability, 2, 8),
    TV(0x13, lai, 5),
    TV_HALF(0x90, tmsi_status),
    TLV(0x11, classmark_2, 3, 3),
    TLV(0x20, classmark_3, 0, 32),
    TLV(0x40, supported_codecs, 3, 255),
    TV_HALF(0xf0, additional_update_type),
    TLV(0x5d, voice_domain_preference, 1, 1),
    TV_HALF(0xe0, old_guti_type),
    TV_HALF(0xd0, device_properties),
    UE_PREFERENCES,
};

static const struct element tau_accept[] = {
    V_LOW(update_result),
    TV(0x5a, t3412, 1),
    TLV(0x50, guti, GUTI_LEN, GUTI_LEN),
    TLV(0x54, tai_list, 6, 96),
    TLV(0x57, bearer_status, 2, 2),
    NETWORK_SETTINGS,
};

static const struct element tau_reject[] = {
    V(emm_cause, 1),
    TLV(0x5f, t3346, 1, 1),
    TV_HALF(0xa0, extended_emm_cause),
};

static const struct element extended_service_request[] = {
    V_LOW(service_type),
    V_HIGH(ksi),
    LV(mobile_identity, 5, 5),
    TV_HALF(0xb0, csfb_response),
    TLV(0x57, bearer_status, 2, 2),
    TV_HALF(0xd0, device_properties),
};

static const struct element control_plane_service_request[] = {
    V_LOW(service_type),
    V_HIGH(ksi),
    TLV_E(0x78, esm_container, ESM_HEADER_LEN),
    TLV(0x67, message_container, 2, 251),
    TLV(0x57, bearer_status, 2, 2),
    TV_HALF(0xd0, device_properties),
};

static const struct element service_reject[] = {
    V(emm_cause, 1),
    TV(0x5b, t3442, 1),
    TLV(0x5f, t3346, 1, 1),
    TLV(0x6b, t3448, 1, 1),
};

static const struct element service_accept[] = {
    TLV(0x57, bearer_status, 2, 2),
    TLV(0x6b, t3448, 1, 1),
};

static const struct element guti_reallocation_command[] = {
    LV(guti, GUTI_LEN, GUTI_LEN),
    TLV(0x54, tai_list, 6, 96),
};

static const struct element authentication_request[] = {
    V_LOW(ksi),
    V(rand, 16),
    LV(autn, 16, 16),
};

static const struct element authentication_response[] = {LV(res, 4, 16)};

static const struct element authentication_failure[] = {
    V(emm_cause, 1),
    TLV(0x30, auts, 14, 14),
};

static const struct element identity_request[] = {V_LOW(identity_type)};

static const struct element identity_response[] = {LV(mobile_identity, 3, 9)};

static const struct element security_mode_command[] = {
    V(algorithms, 1),
    V_LOW(ksi),
    LV(replayed_security_capability, 2, 5),
    TV_HALF(0xc0, imeisv_request),
    TV(0x55, nonce_ue, 4),
    TV(0x56, nonce_mme, 4),
    TLV(0x4f, hash_mme, 8, 8),
    TLV(0x6f, additional_security_capability, 4, 4),
};

static const struct element security_mode_complete[] = {
    TLV(0x23, imeisv, 9, 9),
    TLV_E(0x79, replayed_message, EMM_HEADER_LEN),
};

static const struct element cause_only[] = {V(emm_cause, 1)};

static const struct element emm_information[] = {
    TLV(0x43, full_network_name, 1, 255),  TLV(0x45, short_network_name, 1, 255),
    TV(0x46, local_time_zone, 1),          TV(0x47, universal_time, 7),
    TLV(0x49, daylight_saving_time, 1, 1),
};

static const struct element transport[] = {LV(message_container, 2, 251)};

static const struct element generic_transport[] = {
    V(generic_container_type, 1),
    LV_E(message_container, 1),
    TLV(0x65, additional_information, 1, 255),
};

const struct layout nas_detach_request_to_ue = LAYOUT(TO_UE, detach_request_to_ue);

const struct layout nas_emm_layouts[UINT8_MAX + 1] = {
    [NAS_ATTACH_REQUEST] = LAYOUT(FROM_UE, attach_request),
    [NAS_ATTACH_ACCEPT] = LAYOUT(TO_UE, attach_accept),
    [NAS_ATTACH_COMPLETE] = LAYOUT(FROM_UE, attach_complete),
    [NAS_ATTACH_REJECT] = LAYOUT(TO_UE, attach_reject),
    [NAS_DETACH_REQUEST] = LAYOUT(FROM_UE, detach_request_from_ue),
    [NAS_DETACH_ACCEPT] = HEADER_ONLY(FROM_UE | TO_UE),
    [NAS_TAU_REQUEST] = LAYOUT(FROM_UE, tau_request),
    [NAS_TAU_ACCEPT] = LAYOUT(TO_UE, tau_accept),
    [NAS_TAU_COMPLETE] = HEADER_ONLY(FROM_UE),
    [NAS_TAU_REJECT] = LAYOUT(TO_UE, tau_reject),
    [NAS_EXTENDED_SERVICE_REQUEST] = LAYOUT(FROM_UE, extended_service_request),
    [NAS_CONTROL_PLANE_SERVICE_REQUEST] = LAYOUT(FROM_UE, control_plane_service_request),
    [NAS_SERVICE_REJECT] = LAYOUT(TO_UE, service_reject),
    [NAS_SERVICE_ACCEPT] = LAYOUT(TO_UE, service_accept),
    [NAS_GUTI_REALLOCATION_COMMAND] = LAYOUT(TO_UE, guti_reallocation_command),
    [NAS_GUTI_REALLOCATION_COMPLETE] = HEADER_ONLY(FROM_UE),
    [NAS_AUTHENTICATION_REQUEST] = LAYOUT(TO_UE, authentication_request),
    [NAS_AUTHENTICATION_RESPONSE] = LAYOUT(FROM_UE, authentication_response),
    [NAS_AUTHENTICATION_REJECT] = HEADER_ONLY(TO_UE),
    [NAS_IDENTITY_REQUEST] = LAYOUT(TO_UE, identity_request),
    [NAS_IDENTITY_RESPONSE] = LAYOUT(FROM_UE, identity_response),
    [NAS_AUTHENTICATION_FAILURE] = LAYOUT(FROM_UE, authentication_failure),
    [NAS_SECURITY_MODE_COMMAND] = LAYOUT(TO_UE, security_mode_command),
    [NAS_SECURITY_MODE_COMPLETE] = LAYOUT(FROM_UE, security_mode_complete),
    [NAS_SECURITY_MODE_REJECT] = LAYOUT(FROM_UE, cause_only),
    [NAS_EMM_STATUS] = LAYOUT(FROM_UE | TO_UE, cause_only),
    [NAS_EMM_INFORMATION] = LAYOUT(TO_UE, emm_information),
    [NAS_DOWNLINK_NAS_TRANSPORT] = LAYOUT(TO_UE, transport),
    [NAS_UPLINK_NAS_TRANSPORT] = LAYOUT(FROM_UE, transport),
    [NAS_DOWNLINK_GENERIC_NAS_TRANSPORT] = LAYOUT(TO_UE, generic_transport),
    [NAS_UPLINK_GENERIC_NAS_TRANSPORT] = LAYOUT(FROM_UE, generic_transport),
};
