/* The ESM messages of TS 24.301 8.3, under the same rule as emm_layouts.c. */
#include "lib/nas/layout.h"

#define PCO TLV(0x27, pco, 1, 251)
#define EXTENDED_PCO TLV_E(0x7b, extended_pco, 1)
#define APN_AMBR TLV(0x5e, apn_ambr, 2, 6)
#define EXTENDED_APN_AMBR TLV(0x5f, extended_apn_ambr, 6, 6)
#define EXTENDED_EPS_QOS TLV(0x5c, extended_eps_qos, 10, 10)
/* For a UE that can move to GERAN or UTRAN. */
#define PDP_CONTEXT                                                                                \
    TLV(0x30, negotiated_qos, 12, 20), TV(0x32, llc_sapi, 1), TV_HALF(0x80, radio_priority),       \
        TLV(0x34, packet_flow_id, 1, 1)

static const struct element activate_default_request[] = {
    LV(eps_qos, 1, 13), LV(apn, 1, 100),   LV(pdn_address, 5, 13), TLV(0x5d, transaction_id, 1, 2),
    PDP_CONTEXT,        APN_AMBR,          TV(0x58, esm_cause, 1), PCO,
    EXTENDED_PCO,       EXTENDED_APN_AMBR,
};

static const struct element activate_dedicated_request[] = {
    V_LOW(linked_ebi), LV(eps_qos, 1, 13),
    LV(tft, 1, 255),   TLV(0x5d, transaction_id, 1, 2),
    PDP_CONTEXT,       PCO,
    EXTENDED_PCO,      EXTENDED_EPS_QOS,
};

static const struct element modify_request[] = {
    TLV(0x5b, eps_qos, 1, 13), TLV(0x36, tft, 1, 255), PDP_CONTEXT, APN_AMBR, PCO, EXTENDED_PCO,
    EXTENDED_APN_AMBR,         EXTENDED_EPS_QOS,
};

static const struct element deactivate_request[] = {
    V(esm_cause, 1),
    PCO,
    TLV(0x37, back_off_timer, 1, 1),
    EXTENDED_PCO,
};

static const struct element accept[] = {PCO, EXTENDED_PCO};

static const struct element reject[] = {V(esm_cause, 1), PCO, EXTENDED_PCO};

static const struct element reject_with_back_off[] = {
    V(esm_cause, 1), PCO, TLV(0x37, back_off_timer, 1, 1), TLV(0x6b, reattempt_indicator, 1, 1),
    EXTENDED_PCO,
};

static const struct element pdn_connectivity_request[] = {
    V_LOW(request_type),
    V_HIGH(pdn_type),
    TV_HALF(0xd0, esm_information_transfer),
    TLV(0x28, apn, 1, 100),
    PCO,
    TV_HALF(0xc0, device_properties),
    EXTENDED_PCO,
};

static const struct element pdn_disconnect_request[] = {V_LOW(linked_ebi), PCO, EXTENDED_PCO};

static const struct element allocation_request[] = {
    V_LOW(linked_ebi), LV(tft, 1, 255),  LV(eps_qos, 1, 13), PCO, TV_HALF(0xc0, device_properties),
    EXTENDED_PCO,      EXTENDED_EPS_QOS,
};

static const struct element modification_request[] = {
    V_LOW(linked_ebi),
    LV(tft, 1, 255),
    TLV(0x5b, eps_qos, 1, 13),
    TV(0x58, esm_cause, 1),
    PCO,
    TV_HALF(0xc0, device_properties),
    EXTENDED_PCO,
    EXTENDED_EPS_QOS,
};

static const struct element information_response[] = {TLV(0x28, apn, 1, 100), PCO, EXTENDED_PCO};

static const struct element notification[] = {LV(notification_indicator, 1, 1)};

static const struct element status[] = {V(esm_cause, 1)};

static const struct element data_transport[] = {
    LV_E(user_data, 0),
    TV_HALF(0xf0, release_assistance),
};

const struct layout nas_esm_layouts[UINT8_MAX + 1] = {
    [NAS_ACTIVATE_DEFAULT_BEARER_REQUEST] = LAYOUT(TO_UE, activate_default_request),
    [NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT] = LAYOUT(FROM_UE, accept),
    [NAS_ACTIVATE_DEFAULT_BEARER_REJECT] = LAYOUT(FROM_UE, reject),
    [NAS_ACTIVATE_DEDICATED_BEARER_REQUEST] = LAYOUT(TO_UE, activate_dedicated_request),
    [NAS_ACTIVATE_DEDICATED_BEARER_ACCEPT] = LAYOUT(FROM_UE, accept),
    [NAS_ACTIVATE_DEDICATED_BEARER_REJECT] = LAYOUT(FROM_UE, reject),
    [NAS_MODIFY_BEARER_REQUEST] = LAYOUT(TO_UE, modify_request),
    [NAS_MODIFY_BEARER_ACCEPT] = LAYOUT(FROM_UE, accept),
    [NAS_MODIFY_BEARER_REJECT] = LAYOUT(FROM_UE, reject),
    [NAS_DEACTIVATE_BEARER_REQUEST] = LAYOUT(TO_UE, deactivate_request),
    [NAS_DEACTIVATE_BEARER_ACCEPT] = LAYOUT(FROM_UE, accept),
    [NAS_PDN_CONNECTIVITY_REQUEST] = LAYOUT(FROM_UE, pdn_connectivity_request),
    [NAS_PDN_CONNECTIVITY_REJECT] = LAYOUT(TO_UE, reject_with_back_off),
    [NAS_PDN_DISCONNECT_REQUEST] = LAYOUT(FROM_UE, pdn_disconnect_request),
    [NAS_PDN_DISCONNECT_REJECT] = LAYOUT(TO_UE, reject),
    [NAS_BEARER_RESOURCE_ALLOCATION_REQUEST] = LAYOUT(FROM_UE, allocation_request),
    [NAS_BEARER_RESOURCE_ALLOCATION_REJECT] = LAYOUT(TO_UE, reject_with_back_off),
    [NAS_BEARER_RESOURCE_MODIFICATION_REQUEST] = LAYOUT(FROM_UE, modification_request),
    [NAS_BEARER_RESOURCE_MODIFICATION_REJECT] = LAYOUT(TO_UE, reject_with_back_off),
    [NAS_ESM_INFORMATION_REQUEST] = HEADER_ONLY(TO_UE),
    [NAS_ESM_INFORMATION_RESPONSE] = LAYOUT(FROM_UE, information_response),
    [NAS_NOTIFICATION] = LAYOUT(TO_UE, notification),
    [NAS_ESM_DUMMY_MESSAGE] = HEADER_ONLY(FROM_UE | TO_UE),
    [NAS_ESM_STATUS] = LAYOUT(FROM_UE | TO_UE, status),
    [NAS_ESM_DATA_TRANSPORT] = LAYOUT(FROM_UE | TO_UE, data_transport),
};
