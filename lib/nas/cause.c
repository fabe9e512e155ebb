#include "lib/nas/cause.h"

static const char *const emm_names[UINT8_MAX + 1] = {
    [EMM_CAUSE_IMSI_UNKNOWN_IN_HSS] = "IMSI unknown in HSS",
    [EMM_CAUSE_ILLEGAL_UE] = "illegal UE",
    [EMM_CAUSE_IMEI_NOT_ACCEPTED] = "IMEI not accepted",
    [EMM_CAUSE_ILLEGAL_ME] = "illegal ME",
    [EMM_CAUSE_EPS_NOT_ALLOWED] = "EPS services not allowed",
    [EMM_CAUSE_EPS_AND_NON_EPS_NOT_ALLOWED] = "EPS services and non-EPS services not allowed",
    [EMM_CAUSE_UE_IDENTITY_UNKNOWN] = "UE identity cannot be derived by the network",
    [EMM_CAUSE_IMPLICITLY_DETACHED] = "implicitly detached",
    [EMM_CAUSE_PLMN_NOT_ALLOWED] = "PLMN not allowed",
    [EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED] = "tracking area not allowed",
    [EMM_CAUSE_ROAMING_NOT_ALLOWED] = "roaming not allowed in this tracking area",
    [EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN] = "EPS services not allowed in this PLMN",
    [EMM_CAUSE_NO_SUITABLE_CELLS] = "no suitable cells in tracking area",
    [EMM_CAUSE_MSC_NOT_REACHABLE] = "MSC temporarily not reachable",
    [EMM_CAUSE_NETWORK_FAILURE] = "network failure",
    [EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE] = "CS domain not available",
    [EMM_CAUSE_ESM_FAILURE] = "ESM failure",
    [EMM_CAUSE_MAC_FAILURE] = "MAC failure",
    [EMM_CAUSE_SYNCH_FAILURE] = "synch failure",
    [EMM_CAUSE_CONGESTION] = "congestion",
    [EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH] = "UE security capabilities mismatch",
    [EMM_CAUSE_SECURITY_MODE_REJECTED] = "security mode rejected, unspecified",
    [EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG] = "not authorized for this CSG",
    [EMM_CAUSE_NON_EPS_AUTHENTICATION] = "non-EPS authentication unacceptable",
    [EMM_CAUSE_REDIRECTION_TO_5GCN] = "redirection to 5GCN required",
    [EMM_CAUSE_SERVICE_NOT_AUTHORIZED] = "requested service option not authorized in this PLMN",
    [EMM_CAUSE_CS_SERVICE_NOT_AVAILABLE] = "CS service temporarily not available",
    [EMM_CAUSE_NO_BEARER_ACTIVE] = "no EPS bearer context activated",
    [EMM_CAUSE_SEVERE_NETWORK_FAILURE] = "severe network failure",
    [EMM_CAUSE_SEMANTICALLY_INCORRECT] = "semantically incorrect message",
    [EMM_CAUSE_INVALID_MANDATORY_INFORMATION] = "invalid mandatory information",
    [EMM_CAUSE_UNKNOWN_MESSAGE_TYPE] = "message type non-existent or not implemented",
    [EMM_CAUSE_MESSAGE_TYPE_NOT_COMPATIBLE] = "message type not compatible with the protocol state",
    [EMM_CAUSE_UNKNOWN_IE] = "information element non-existent or not implemented",
    [EMM_CAUSE_CONDITIONAL_IE_ERROR] = "conditional IE error",
    [EMM_CAUSE_MESSAGE_NOT_COMPATIBLE] = "message not compatible with the protocol state",
    [EMM_CAUSE_PROTOCOL_ERROR] = "protocol error, unspecified",
};

static const char *const esm_names[UINT8_MAX + 1] = {
    [ESM_CAUSE_OPERATOR_BARRING] = "operator determined barring",
    [ESM_CAUSE_INSUFFICIENT_RESOURCES] = "insufficient resources",
    [ESM_CAUSE_UNKNOWN_APN] = "missing or unknown APN",
    [ESM_CAUSE_UNKNOWN_PDN_TYPE] = "unknown PDN type",
    [ESM_CAUSE_AUTHENTICATION_FAILED] = "user authentication or authorization failed",
    [ESM_CAUSE_REJECTED_BY_GATEWAY] = "request rejected by Serving GW or PDN GW",
    [ESM_CAUSE_REJECTED] = "request rejected, unspecified",
    [ESM_CAUSE_SERVICE_NOT_SUPPORTED] = "service option not supported",
    [ESM_CAUSE_SERVICE_NOT_SUBSCRIBED] = "requested service option not subscribed",
    [ESM_CAUSE_SERVICE_OUT_OF_ORDER] = "service option temporarily out of order",
    [ESM_CAUSE_PTI_IN_USE] = "PTI already in use",
    [ESM_CAUSE_REGULAR_DEACTIVATION] = "regular deactivation",
    [ESM_CAUSE_QOS_NOT_ACCEPTED] = "EPS QoS not accepted",
    [ESM_CAUSE_NETWORK_FAILURE] = "network failure",
    [ESM_CAUSE_REACTIVATION_REQUESTED] = "reactivation requested",
    [ESM_CAUSE_TFT_SEMANTIC_ERROR] = "semantic error in the TFT operation",
    [ESM_CAUSE_TFT_SYNTAX_ERROR] = "syntactical error in the TFT operation",
    [ESM_CAUSE_INVALID_EBI] = "invalid EPS bearer identity",
    [ESM_CAUSE_FILTER_SEMANTIC_ERROR] = "semantic errors in packet filters",
    [ESM_CAUSE_FILTER_SYNTAX_ERROR] = "syntactical errors in packet filters",
    [ESM_CAUSE_PTI_MISMATCH] = "PTI mismatch",
    [ESM_CAUSE_LAST_PDN] = "last PDN disconnection not allowed",
    [ESM_CAUSE_IPV4_ONLY] = "PDN type IPv4 only allowed",
    [ESM_CAUSE_IPV6_ONLY] = "PDN type IPv6 only allowed",
    [ESM_CAUSE_SINGLE_ADDRESS_ONLY] = "single address bearers only allowed",
    [ESM_CAUSE_INFORMATION_NOT_RECEIVED] = "ESM information not received",
    [ESM_CAUSE_NO_SUCH_PDN] = "PDN connection does not exist",
    [ESM_CAUSE_MULTIPLE_PDNS_NOT_ALLOWED] = "multiple PDN connections for a given APN not allowed",
    [ESM_CAUSE_COLLISION] = "collision with network initiated request",
    [ESM_CAUSE_UNSUPPORTED_QCI] = "unsupported QCI value",
    [ESM_CAUSE_BEARER_HANDLING_NOT_SUPPORTED] = "bearer handling not supported",
    [ESM_CAUSE_TOO_MANY_BEARERS] = "maximum number of EPS bearers reached",
    [ESM_CAUSE_APN_NOT_SUPPORTED] =
        "requested APN not supported in current RAT and PLMN combination",
    [ESM_CAUSE_INVALID_PTI] = "invalid PTI value",
    [ESM_CAUSE_SEMANTICALLY_INCORRECT] = "semantically incorrect message",
    [ESM_CAUSE_INVALID_MANDATORY_INFORMATION] = "invalid mandatory information",
    [ESM_CAUSE_UNKNOWN_MESSAGE_TYPE] = "message type non-existent or not implemented",
    [ESM_CAUSE_MESSAGE_TYPE_NOT_COMPATIBLE] = "message type not compatible with the protocol state",
    [ESM_CAUSE_UNKNOWN_IE] = "information element non-existent or not implemented",
    [ESM_CAUSE_CONDITIONAL_IE_ERROR] = "conditional IE error",
    [ESM_CAUSE_MESSAGE_NOT_COMPATIBLE] = "message not compatible with the protocol state",
    [ESM_CAUSE_PROTOCOL_ERROR] = "protocol error, unspecified",
    [ESM_CAUSE_APN_RESTRICTION] =
        "APN restriction value incompatible with active EPS bearer context",
};

const char *emm_cause_name(uint8_t cause)
{
    return emm_names[cause] ? emm_names[cause] : "unknown cause";
}

const char *esm_cause_name(uint8_t cause)
{
    return esm_names[cause] ? esm_names[cause] : "unknown cause";
}
