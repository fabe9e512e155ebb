/* The commands, AVPs and result codes of RFC 6733 and TS 29.272 that S6a uses. */
#pragma once

#include "lib/base/bytes.h"

#define VENDOR_3GPP 10415
#define APPLICATION_BASE 0
#define APPLICATION_S6A 16777251
#define APPLICATION_RELAY UINT32_MAX

enum diameter_command {
    COMMAND_CAPABILITIES_EXCHANGE = 257,
    COMMAND_DEVICE_WATCHDOG = 280,
    COMMAND_DISCONNECT_PEER = 282,
    COMMAND_UPDATE_LOCATION = 316,
    COMMAND_CANCEL_LOCATION = 317,
    COMMAND_AUTHENTICATION_INFORMATION = 318,
    COMMAND_INSERT_SUBSCRIBER_DATA = 319,
    COMMAND_DELETE_SUBSCRIBER_DATA = 320,
    COMMAND_PURGE_UE = 321,
    COMMAND_RESET = 322,
    COMMAND_NOTIFY = 323,
};

/* RFC 6733 7.1. The thousands give the class. */
enum diameter_result {
    DIAMETER_SUCCESS = 2001,
    DIAMETER_COMMAND_UNSUPPORTED = 3001,
    DIAMETER_UNABLE_TO_DELIVER = 3002,
    DIAMETER_TOO_BUSY = 3004,
    DIAMETER_APPLICATION_UNSUPPORTED = 3007,
    DIAMETER_INVALID_HDR_BITS = 3008,
    DIAMETER_UNKNOWN_PEER = 3010,
    DIAMETER_AUTHORIZATION_REJECTED = 5003,
    DIAMETER_INVALID_AVP_VALUE = 5004,
    DIAMETER_MISSING_AVP = 5005,
    DIAMETER_NO_COMMON_APPLICATION = 5010,
    DIAMETER_UNSUPPORTED_VERSION = 5011,
    DIAMETER_UNABLE_TO_COMPLY = 5012,
    DIAMETER_INVALID_AVP_LENGTH = 5014,
    DIAMETER_INVALID_MESSAGE_LENGTH = 5015,
    DIAMETER_NO_COMMON_SECURITY = 5017,
};

enum avp_flag {
    AVP_FLAG_M = 0x40,
    AVP_FLAG_V = 0x80,
};

enum avp_type {
    AVP_OCTETS,
    AVP_TEXT,
    AVP_U32, /* and Enumerated */
    AVP_ADDRESS,
    AVP_GROUP,
};

/* Identifier, name, code, type, the flags that we send. The vendor is 3GPP where V is set. */
#define DIAMETER_AVPS(X)                                                                           \
    X(USER_NAME, "User-Name", 1, TEXT, M)                                                          \
    X(PROXY_STATE, "Proxy-State", 33, OCTETS, M)                                                   \
    X(HOST_IP_ADDRESS, "Host-IP-Address", 257, ADDRESS, M)                                         \
    X(AUTH_APPLICATION_ID, "Auth-Application-Id", 258, U32, M)                                     \
    X(ACCT_APPLICATION_ID, "Acct-Application-Id", 259, U32, M)                                     \
    X(VENDOR_APPLICATION, "Vendor-Specific-Application-Id", 260, GROUP, M)                         \
    X(SESSION_ID, "Session-Id", 263, TEXT, M)                                                      \
    X(ORIGIN_HOST, "Origin-Host", 264, TEXT, M)                                                    \
    X(SUPPORTED_VENDOR_ID, "Supported-Vendor-Id", 265, U32, M)                                     \
    X(VENDOR_ID, "Vendor-Id", 266, U32, M)                                                         \
    X(FIRMWARE_REVISION, "Firmware-Revision", 267, U32, NONE)                                      \
    X(RESULT_CODE, "Result-Code", 268, U32, M)                                                     \
    X(PRODUCT_NAME, "Product-Name", 269, TEXT, NONE)                                               \
    X(DISCONNECT_CAUSE, "Disconnect-Cause", 273, U32, M)                                           \
    X(AUTH_SESSION_STATE, "Auth-Session-State", 277, U32, M)                                       \
    X(ORIGIN_STATE_ID, "Origin-State-Id", 278, U32, M)                                             \
    X(FAILED_AVP, "Failed-AVP", 279, OCTETS, M) /* a group, but what it holds may be broken */     \
    X(PROXY_HOST, "Proxy-Host", 280, TEXT, M)                                                      \
    X(ERROR_MESSAGE, "Error-Message", 281, TEXT, NONE)                                             \
    X(ROUTE_RECORD, "Route-Record", 282, TEXT, M)                                                  \
    X(DESTINATION_REALM, "Destination-Realm", 283, TEXT, M)                                        \
    X(PROXY_INFO, "Proxy-Info", 284, GROUP, M)                                                     \
    X(DESTINATION_HOST, "Destination-Host", 293, TEXT, M)                                          \
    X(ERROR_REPORTING_HOST, "Error-Reporting-Host", 294, TEXT, NONE)                               \
    X(ORIGIN_REALM, "Origin-Realm", 296, TEXT, M)                                                  \
    X(EXPERIMENTAL_RESULT, "Experimental-Result", 297, GROUP, M)                                   \
    X(EXPERIMENTAL_RESULT_CODE, "Experimental-Result-Code", 298, U32, M)                           \
    X(INBAND_SECURITY_ID, "Inband-Security-Id", 299, U32, M)                                       \
    X(HOME_AGENT_ADDRESS, "MIP-Home-Agent-Address", 334, ADDRESS, M)                               \
    X(AGENT_INFO, "MIP6-Agent-Info", 486, GROUP, M)                                                \
    X(SERVICE_SELECTION, "Service-Selection", 493, TEXT, M)                                        \
    X(BANDWIDTH_DL, "Max-Requested-Bandwidth-DL", 515, U32, VM)                                    \
    X(BANDWIDTH_UL, "Max-Requested-Bandwidth-UL", 516, U32, VM)                                    \
    X(EXTENDED_BANDWIDTH_DL, "Extended-Max-Requested-BW-DL", 554, U32, V)                          \
    X(EXTENDED_BANDWIDTH_UL, "Extended-Max-Requested-BW-UL", 555, U32, V)                          \
    X(SUPPORTED_FEATURES, "Supported-Features", 628, GROUP, V)                                     \
    X(FEATURE_LIST_ID, "Feature-List-ID", 629, U32, V)                                             \
    X(FEATURE_LIST, "Feature-List", 630, U32, V)                                                   \
    X(MSISDN, "MSISDN", 701, OCTETS, VM)                                                           \
    X(SERVED_PARTY_IP_ADDRESS, "Served-Party-IP-Address", 848, ADDRESS, VM)                        \
    X(QCI, "QoS-Class-Identifier", 1028, U32, VM)                                                  \
    X(RAT_TYPE, "RAT-Type", 1032, U32, V)                                                          \
    X(ARP, "Allocation-Retention-Priority", 1034, GROUP, V)                                        \
    X(PRIORITY_LEVEL, "Priority-Level", 1046, U32, V)                                              \
    X(PREEMPTION_CAPABILITY, "Pre-emption-Capability", 1047, U32, V)                               \
    X(PREEMPTION_VULNERABILITY, "Pre-emption-Vulnerability", 1048, U32, V)                         \
    X(SUBSCRIPTION_DATA, "Subscription-Data", 1400, GROUP, VM)                                     \
    X(TERMINAL_INFORMATION, "Terminal-Information", 1401, GROUP, VM)                               \
    X(IMEI, "IMEI", 1402, TEXT, VM)                                                                \
    X(SOFTWARE_VERSION, "Software-Version", 1403, TEXT, VM)                                        \
    X(ULR_FLAGS, "ULR-Flags", 1405, U32, VM)                                                       \
    X(ULA_FLAGS, "ULA-Flags", 1406, U32, VM)                                                       \
    X(VISITED_PLMN_ID, "Visited-PLMN-Id", 1407, OCTETS, VM)                                        \
    X(REQUESTED_EUTRAN_INFO, "Requested-EUTRAN-Authentication-Info", 1408, GROUP, VM)              \
    X(NUMBER_OF_VECTORS, "Number-Of-Requested-Vectors", 1410, U32, VM)                             \
    X(RESYNCHRONIZATION_INFO, "Re-Synchronization-Info", 1411, OCTETS, VM)                         \
    X(IMMEDIATE_RESPONSE, "Immediate-Response-Preferred", 1412, U32, VM)                           \
    X(AUTHENTICATION_INFO, "Authentication-Info", 1413, GROUP, VM)                                 \
    X(EUTRAN_VECTOR, "E-UTRAN-Vector", 1414, GROUP, VM)                                            \
    X(NETWORK_ACCESS_MODE, "Network-Access-Mode", 1417, U32, VM)                                   \
    X(ITEM_NUMBER, "Item-Number", 1419, U32, VM)                                                   \
    X(CANCELLATION_TYPE, "Cancellation-Type", 1420, U32, VM)                                       \
    X(DSR_FLAGS, "DSR-Flags", 1421, U32, VM)                                                       \
    X(CONTEXT_IDENTIFIER, "Context-Identifier", 1423, U32, VM)                                     \
    X(SUBSCRIBER_STATUS, "Subscriber-Status", 1424, U32, VM)                                       \
    X(OPERATOR_BARRING, "Operator-Determined-Barring", 1425, U32, VM)                              \
    X(ACCESS_RESTRICTION_DATA, "Access-Restriction-Data", 1426, U32, VM)                           \
    X(ALL_APNS_INCLUDED, "All-APN-Configurations-Included-Indicator", 1428, U32, VM)               \
    X(APN_CONFIGURATION_PROFILE, "APN-Configuration-Profile", 1429, GROUP, VM)                     \
    X(APN_CONFIGURATION, "APN-Configuration", 1430, GROUP, VM)                                     \
    X(SUBSCRIBED_QOS_PROFILE, "EPS-Subscribed-QoS-Profile", 1431, GROUP, VM)                       \
    X(AMBR, "AMBR", 1435, GROUP, VM)                                                               \
    X(PGW_ALLOCATION_TYPE, "PDN-GW-Allocation-Type", 1438, U32, VM)                                \
    X(PUA_FLAGS, "PUA-Flags", 1442, U32, VM)                                                       \
    X(USER_ID, "User-Id", 1444, TEXT, V)                                                           \
    X(RAND, "RAND", 1447, OCTETS, VM)                                                              \
    X(XRES, "XRES", 1448, OCTETS, VM)                                                              \
    X(AUTN, "AUTN", 1449, OCTETS, VM)                                                              \
    X(KASME, "KASME", 1450, OCTETS, VM)                                                            \
    X(PDN_TYPE, "PDN-Type", 1456, U32, VM)                                                         \
    X(IDR_FLAGS, "IDR-Flags", 1490, U32, VM)                                                       \
    X(PERIODIC_TAU_TIMER, "Subscribed-Periodic-RAU-TAU-Timer", 1619, U32, V)                       \
    X(CLR_FLAGS, "CLR-Flags", 1638, U32, V)

enum avp_id {
    AVP_UNKNOWN,
#define X(id, name, code, type, flags) AVP_##id,
    DIAMETER_AVPS(X)
#undef X
};

struct avp_definition {
    const char *name; /* NULL for AVP_UNKNOWN */
    uint16_t code;
    uint8_t type;
    uint8_t flags;
};

extern const struct avp_definition avp_definitions[];

enum avp_id avp_identify(uint32_t code, uint32_t vendor);
/* Without "Request" or "Answer". NULL if it is unknown. */
const char *diameter_command_name(uint32_t command);
