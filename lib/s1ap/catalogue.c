/* For each IE that we use: the field that holds it, and how it is coded (TS 36.413 9.3.4). */
#include "lib/s1ap/codec.h"

/* clang-format off */
#define PLACE(member, name) \
    .codec = &s1ap_##name##_codec, .offset = offsetof(struct s1ap_message, member), \
    .field = S1AP_FIELD_##member
#define FIELD(member, name) PLACE(member, name), .size = sizeof(((struct s1ap_message *)0)->member)
#define LIST(member, name) PLACE(member, name), .size = sizeof(unsigned), .is_list = true
#define ERABS(member, parts) LIST(member, erabs), .erab_parts = (parts)
#define ITEM(id, criticality) .item_id = (id), .item_criticality = S1AP_##criticality

_Static_assert(S1AP_FIELD_COUNT <= 64, "each field has a bit in `present`");

static const uint16_t setup_extensions[] = {
    ID_CORRELATION_ID, ID_SIPTO_CORRELATION_ID, ID_BEARER_TYPE, ID_ETHERNET_TYPE,
    ID_SECURITY_INDICATION, 0};
static const uint16_t handover_extensions[] = {
    ID_DATA_FORWARDING_NOT_POSSIBLE, ID_BEARER_TYPE, ID_ETHERNET_TYPE, ID_SECURITY_INDICATION, 0};

const struct s1ap_ie s1ap_catalogue[] = {
    [ID_MME_UE_S1AP_ID] = {FIELD(mme_ue_s1ap_id, mme_ue_id)},
    [ID_SOURCE_MME_UE_S1AP_ID] = {FIELD(mme_ue_s1ap_id, mme_ue_id)},
    [ID_ENB_UE_S1AP_ID] = {FIELD(enb_ue_s1ap_id, enb_ue_id)},
    [ID_UE_S1AP_IDS] = {FIELD(mme_ue_s1ap_id, ue_ids)},

    [ID_NAS_PDU] = {FIELD(nas_pdu, octets)},
    [ID_TAI] = {FIELD(tai, tai)},
    [ID_EUTRAN_CGI] = {FIELD(ecgi, ecgi)},
    [ID_RRC_ESTABLISHMENT_CAUSE] = {
        FIELD(rrc_cause, enumerated), .root_count = 5, .max = S1AP_RRC_MO_EXCEPTION_DATA},
    [ID_S_TMSI] = {FIELD(s_tmsi, s_tmsi)},
    [ID_GUMMEI_ID] = {FIELD(gummei, gummei)},
    [ID_CAUSE] = {FIELD(cause, cause)},
    [ID_UE_AMBR] = {FIELD(ue_ambr, ue_ambr)},

    [ID_UE_SECURITY_CAPABILITIES] = {FIELD(security_capabilities, security_capabilities)},
    [ID_NR_UE_SECURITY_CAPABILITIES] = {FIELD(nr_security_capabilities, security_capabilities)},
    [ID_SECURITY_KEY] = {FIELD(security_key, key)},
    [ID_SECURITY_CONTEXT] = {FIELD(security_context, security_context)},
    [ID_MASKED_IMEISV] = {FIELD(masked_imeisv, masked_imeisv)},
    [ID_UE_RADIO_CAPABILITY] = {FIELD(radio_capability, octets)},
    [ID_UE_RADIO_CAPABILITY_FOR_PAGING] = {FIELD(paging_capability, octets)},
    [ID_USER_LOCATION_INFORMATION] = {FIELD(location, location)},

    [ID_HANDOVER_TYPE] = {
        FIELD(handover_type, enumerated), .root_count = 5, .max = S1AP_5GS_TO_EPS},
    [ID_DIRECT_FORWARDING_PATH_AVAILABILITY] = {
        FIELD(direct_forwarding, enumerated), .root_count = 1, .max = 0},
    [ID_TARGET_ID] = {FIELD(target, target)},
    [ID_SOURCE_TO_TARGET_CONTAINER] = {FIELD(container, octets)},
    [ID_TARGET_TO_SOURCE_CONTAINER] = {FIELD(container, octets)},
    [ID_ENB_STATUS_TRANSFER_CONTAINER] = {FIELD(container, opaque)},
    [ID_INTER_SYSTEM_INFORMATION_TRANSFER_TYPE_EDT] = {FIELD(container, opaque)},
    [ID_SON_CONFIGURATION_TRANSFER_ECT] = {FIELD(son_transfer, son_transfer)},
    [ID_SON_CONFIGURATION_TRANSFER_MCT] = {FIELD(son_transfer, son_transfer)},
    [ID_ENDC_SON_CONFIGURATION_TRANSFER_ECT] = {FIELD(endc_son_transfer, endc_son_transfer)},
    [ID_ENDC_SON_CONFIGURATION_TRANSFER_MCT] = {FIELD(endc_son_transfer, endc_son_transfer)},

    [ID_UE_IDENTITY_INDEX_VALUE] = {FIELD(ue_identity_index, bits), .bits = 10},
    [ID_NB_IOT_UE_IDENTITY_INDEX_VALUE] = {FIELD(nb_iot_ue_identity_index, bits), .bits = 12},
    [ID_UE_PAGING_ID] = {FIELD(paging_id, paging_id)},
    [ID_PAGING_DRX] = {FIELD(paging_drx, enumerated), .root_count = 4, .max = S1AP_DRX_256},
    [ID_DEFAULT_PAGING_DRX] = {FIELD(paging_drx, enumerated), .root_count = 4, .max = S1AP_DRX_256},
    [ID_CN_DOMAIN] = {FIELD(cn_domain, integer), .max = S1AP_DOMAIN_CS},
    [ID_PAGING_PRIORITY] = {FIELD(paging_priority, enumerated), .root_count = 8, .max = 7},
    [ID_PAGING_EDRX] = {FIELD(edrx, edrx)},
    [ID_NB_IOT_PAGING_EDRX] = {FIELD(nb_iot_edrx, edrx)},

    [ID_GLOBAL_ENB_ID] = {FIELD(global_enb_id, global_enb_id)},
    [ID_ENB_NAME] = {FIELD(name, name)},
    [ID_MME_NAME] = {FIELD(name, name)},
    [ID_RELATIVE_MME_CAPACITY] = {FIELD(relative_capacity, integer), .max = 255},
    [ID_TIME_TO_WAIT] = {FIELD(time_to_wait, enumerated), .root_count = 6, .max = S1AP_WAIT_60S},
    [ID_OVERLOAD_RESPONSE] = {
        FIELD(overload_action, overload_response),
        .root_count = 3, .max = S1AP_REJECT_CP_CIOT_DATA},
    [ID_TRAFFIC_LOAD_REDUCTION_INDICATION] = {
        FIELD(traffic_reduction, integer), .min = 1, .max = 99},
    [ID_MESSAGE_IDENTIFIER] = {FIELD(warning_id, bits), .bits = 16},
    [ID_SERIAL_NUMBER] = {FIELD(warning_serial, bits), .bits = 16},
    [ID_CRITICALITY_DIAGNOSTICS] = {FIELD(diagnostics, diagnostics)},

    [ID_SUPPORTED_TAS] = {LIST(supported_tas, supported_tas)},
    [ID_SERVED_GUMMEIS] = {LIST(served_gummeis, served_gummeis)},
    [ID_TAI_LIST] = {LIST(tais, tais), ITEM(ID_TAI_ITEM, IGNORE)},
    [ID_RESET_TYPE] = {FIELD(connections, reset_type), ITEM(ID_CONNECTION_ITEM, REJECT)},
    [ID_CONNECTION_LIST_RES_ACK] = {
        LIST(connections, connections), ITEM(ID_CONNECTION_ITEM, IGNORE)},

    [ID_ERAB_TO_BE_SETUP_LIST_CTXT_SU_REQ] = {
        ERABS(erabs, ERAB_QOS | ERAB_TUNNEL | ERAB_OPTIONAL_NAS),
        ITEM(ID_ERAB_TO_BE_SETUP_ITEM_CTXT_SU_REQ, REJECT), .item_extensions = setup_extensions},
    [ID_ERAB_TO_BE_SETUP_LIST_BEARER_SU_REQ] = {
        ERABS(erabs, ERAB_QOS | ERAB_TUNNEL | ERAB_NAS),
        ITEM(ID_ERAB_TO_BE_SETUP_ITEM_BEARER_SU_REQ, REJECT),
        .item_extensions = setup_extensions},
    [ID_ERAB_TO_BE_SETUP_LIST_HO_REQ] = {
        ERABS(erabs, ERAB_TUNNEL | ERAB_LATE_QOS),
        ITEM(ID_ERAB_TO_BE_SETUP_ITEM_HO_REQ, REJECT), .item_extensions = handover_extensions},
    [ID_ERAB_TO_BE_MODIFIED_LIST_BEARER_MOD_REQ] = {
        ERABS(erabs, ERAB_QOS | ERAB_NAS),
        ITEM(ID_ERAB_TO_BE_MODIFIED_ITEM_BEARER_MOD_REQ, REJECT),
        .item_extensions = S1AP_IDS(ID_TRANSPORT_INFORMATION)},
    [ID_ERAB_TO_BE_SWITCHED_DL_LIST] = {
        ERABS(erabs, ERAB_TUNNEL), ITEM(ID_ERAB_TO_BE_SWITCHED_DL_ITEM, REJECT),
        .item_extensions = S1AP_IDS(ID_SECURITY_INDICATION)},
    [ID_ERAB_SETUP_LIST_CTXT_SU_RES] = {
        ERABS(erabs, ERAB_TUNNEL), ITEM(ID_ERAB_SETUP_ITEM_CTXT_SU_RES, IGNORE)},
    [ID_ERAB_SETUP_LIST_BEARER_SU_RES] = {
        ERABS(erabs, ERAB_TUNNEL), ITEM(ID_ERAB_SETUP_ITEM_BEARER_SU_RES, IGNORE)},
    [ID_ERAB_TO_BE_SWITCHED_UL_LIST] = {
        ERABS(erabs, ERAB_TUNNEL), ITEM(ID_ERAB_TO_BE_SWITCHED_UL_ITEM, IGNORE)},
    [ID_ERAB_TO_BE_MODIFIED_LIST_BEARER_MOD_IND] = {
        ERABS(erabs, ERAB_TUNNEL), ITEM(ID_ERAB_TO_BE_MODIFIED_ITEM_BEARER_MOD_IND, REJECT)},
    [ID_ERAB_NOT_TO_BE_MODIFIED_LIST_BEARER_MOD_IND] = {
        ERABS(unmodified_erabs, ERAB_TUNNEL),
        ITEM(ID_ERAB_NOT_TO_BE_MODIFIED_ITEM_BEARER_MOD_IND, REJECT)},
    [ID_ERAB_ADMITTED_LIST] = {
        ERABS(erabs, ERAB_TUNNEL | ERAB_FORWARDING), ITEM(ID_ERAB_ADMITTED_ITEM, IGNORE)},
    [ID_ERAB_DATA_FORWARDING_LIST] = {
        ERABS(erabs, ERAB_FORWARDING), ITEM(ID_ERAB_DATA_FORWARDING_ITEM, IGNORE)},
    [ID_ERAB_MODIFY_LIST_BEARER_MOD_RES] = {
        ERABS(erabs, 0), ITEM(ID_ERAB_MODIFY_ITEM_BEARER_MOD_RES, IGNORE)},
    [ID_ERAB_RELEASE_LIST_BEARER_REL_COMP] = {
        ERABS(erabs, 0), ITEM(ID_ERAB_RELEASE_ITEM_BEARER_REL_COMP, IGNORE)},
    [ID_ERAB_MODIFY_LIST_BEARER_MOD_CONF] = {
        ERABS(erabs, 0), ITEM(ID_ERAB_MODIFY_ITEM_BEARER_MOD_CONF, IGNORE)},
    [ID_ERAB_FAILED_TO_SETUP_LIST_HO_REQ_ACK] = {
        ERABS(failed_erabs, ERAB_CAUSE), ITEM(ID_ERAB_FAILED_TO_SETUP_ITEM_HO_REQ_ACK, IGNORE)},
    [ID_ERAB_FAILED_TO_SETUP_LIST_CTXT_SU_RES] = {
        ERABS(failed_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
    [ID_ERAB_FAILED_TO_SETUP_LIST_BEARER_SU_RES] = {
        ERABS(failed_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
    [ID_ERAB_FAILED_TO_MODIFY_LIST] = {ERABS(failed_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
    [ID_ERAB_FAILED_TO_RELEASE_LIST] = {
        ERABS(failed_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
    [ID_ERAB_FAILED_TO_MODIFY_LIST_BEARER_MOD_CONF] = {
        ERABS(failed_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
    [ID_ERAB_TO_RELEASE_LIST_HO_CMD] = {
        ERABS(released_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
    [ID_ERAB_TO_BE_RELEASED_LIST] = {ERABS(released_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
    [ID_ERAB_RELEASED_LIST] = {ERABS(released_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
    [ID_ERAB_TO_BE_RELEASED_LIST_BEARER_MOD_CONF] = {
        ERABS(released_erabs, ERAB_CAUSE), ITEM(ID_ERAB_ITEM, IGNORE)},
};
/* clang-format on */
