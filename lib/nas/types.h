/* Message types (TS 24.301 9.8), and the values of the small information elements. */
#pragma once

#include "lib/base/bytes.h"

enum nas_protocol {
    NAS_PROTOCOL_ESM = 2,
    NAS_PROTOCOL_EMM = 7,
};

enum nas_type {
    /* It has no type on the wire, only a security header. This unassigned value stands for it. */
    NAS_SERVICE_REQUEST = 0x40,
    NAS_ATTACH_REQUEST = 0x41,
    NAS_ATTACH_ACCEPT = 0x42,
    NAS_ATTACH_COMPLETE = 0x43,
    NAS_ATTACH_REJECT = 0x44,
    NAS_DETACH_REQUEST = 0x45,
    NAS_DETACH_ACCEPT = 0x46,
    NAS_TAU_REQUEST = 0x48,
    NAS_TAU_ACCEPT = 0x49,
    NAS_TAU_COMPLETE = 0x4a,
    NAS_TAU_REJECT = 0x4b,
    NAS_EXTENDED_SERVICE_REQUEST = 0x4c,
    NAS_CONTROL_PLANE_SERVICE_REQUEST = 0x4d,
    NAS_SERVICE_REJECT = 0x4e,
    NAS_SERVICE_ACCEPT = 0x4f,
    NAS_GUTI_REALLOCATION_COMMAND = 0x50,
    NAS_GUTI_REALLOCATION_COMPLETE = 0x51,
    NAS_AUTHENTICATION_REQUEST = 0x52,
    NAS_AUTHENTICATION_RESPONSE = 0x53,
    NAS_AUTHENTICATION_REJECT = 0x54,
    NAS_IDENTITY_REQUEST = 0x55,
    NAS_IDENTITY_RESPONSE = 0x56,
    NAS_AUTHENTICATION_FAILURE = 0x5c,
    NAS_SECURITY_MODE_COMMAND = 0x5d,
    NAS_SECURITY_MODE_COMPLETE = 0x5e,
    NAS_SECURITY_MODE_REJECT = 0x5f,
    NAS_EMM_STATUS = 0x60,
    NAS_EMM_INFORMATION = 0x61,
    NAS_DOWNLINK_NAS_TRANSPORT = 0x62,
    NAS_UPLINK_NAS_TRANSPORT = 0x63,
    NAS_DOWNLINK_GENERIC_NAS_TRANSPORT = 0x68,
    NAS_UPLINK_GENERIC_NAS_TRANSPORT = 0x69,

    NAS_ACTIVATE_DEFAULT_BEARER_REQUEST = 0xc1,
    NAS_ACTIVATE_DEFAULT_BEARER_ACCEPT = 0xc2,
    NAS_ACTIVATE_DEFAULT_BEARER_REJECT = 0xc3,
    NAS_ACTIVATE_DEDICATED_BEARER_REQUEST = 0xc5,
    NAS_ACTIVATE_DEDICATED_BEARER_ACCEPT = 0xc6,
    NAS_ACTIVATE_DEDICATED_BEARER_REJECT = 0xc7,
    NAS_MODIFY_BEARER_REQUEST = 0xc9,
    NAS_MODIFY_BEARER_ACCEPT = 0xca,
    NAS_MODIFY_BEARER_REJECT = 0xcb,
    NAS_DEACTIVATE_BEARER_REQUEST = 0xcd,
    NAS_DEACTIVATE_BEARER_ACCEPT = 0xce,
    NAS_PDN_CONNECTIVITY_REQUEST = 0xd0,
    NAS_PDN_CONNECTIVITY_REJECT = 0xd1,
    NAS_PDN_DISCONNECT_REQUEST = 0xd2,
    NAS_PDN_DISCONNECT_REJECT = 0xd3,
    NAS_BEARER_RESOURCE_ALLOCATION_REQUEST = 0xd4,
    NAS_BEARER_RESOURCE_ALLOCATION_REJECT = 0xd5,
    NAS_BEARER_RESOURCE_MODIFICATION_REQUEST = 0xd6,
    NAS_BEARER_RESOURCE_MODIFICATION_REJECT = 0xd7,
    NAS_ESM_INFORMATION_REQUEST = 0xd9,
    NAS_ESM_INFORMATION_RESPONSE = 0xda,
    NAS_NOTIFICATION = 0xdb,
    NAS_ESM_DUMMY_MESSAGE = 0xdc,
    NAS_ESM_STATUS = 0xe8,
    NAS_ESM_DATA_TRANSPORT = 0xeb,
};

static inline bool nas_type_is_esm(uint8_t type)
{
    return type >= 0xc0;
}

/* As the specification spells it, "Attach request"; NULL for a type that is not listed above. */
const char *nas_type_name(uint8_t type);

/* The value in attach_type, update_type, detach_type, ksi and the like, less flag or spare bit. */
#define NAS_VALUE_MASK 0x07

enum nas_attach_type {
    NAS_ATTACH_EPS = 1,
    NAS_ATTACH_COMBINED = 2,
    NAS_ATTACH_EMERGENCY = 6,
};

enum nas_attach_result {
    NAS_ATTACHED_EPS_ONLY = 1,
    NAS_ATTACHED_COMBINED = 2,
};

enum nas_update_type {
    NAS_UPDATE_TA = 0,
    NAS_UPDATE_COMBINED = 1,
    NAS_UPDATE_COMBINED_WITH_ATTACH = 2,
    NAS_UPDATE_PERIODIC = 3,
    NAS_UPDATE_ACTIVE_FLAG = 0x08,
};

enum nas_update_result {
    NAS_UPDATED_TA = 0,
    NAS_UPDATED_COMBINED = 1,
};

enum nas_detach_type {
    /* From the UE. */
    NAS_DETACH_EPS = 1,
    NAS_DETACH_IMSI = 2,
    NAS_DETACH_COMBINED = 3,
    NAS_DETACH_SWITCH_OFF_FLAG = 0x08,
    /* From the network. */
    NAS_DETACH_REATTACH_REQUIRED = 1,
    NAS_DETACH_REATTACH_NOT_REQUIRED = 2,
    NAS_DETACH_IMSI_BY_NETWORK = 3,
};

/* Of an Extended Service Request. 9 to 11 also mean packet services. */
enum nas_service_type {
    NAS_SERVICE_ORIGINATING_CSFB = 0,
    NAS_SERVICE_TERMINATING_CSFB = 1,
    NAS_SERVICE_EMERGENCY_CSFB = 2,
    NAS_SERVICE_PACKET = 8,
};

enum nas_request_type {
    NAS_REQUEST_INITIAL = 1,
    NAS_REQUEST_HANDOVER = 2,
    NAS_REQUEST_EMERGENCY = 4,
};

/* The values of an Identity Request and of a mobile identity; a GUTI has its EPS value. */
enum nas_identity_type {
    NAS_IDENTITY_NONE = 0,
    NAS_IDENTITY_IMSI = 1,
    NAS_IDENTITY_IMEI = 2,
    NAS_IDENTITY_IMEISV = 3,
    NAS_IDENTITY_TMSI = 4,
    NAS_IDENTITY_GUTI = 6,
};

#define NAS_KSI_NONE 7
#define NAS_KSI_MAPPED 0x08

/* In the first octet of network_feature_support. */
#define NAS_FEATURE_IMS_VOICE 0x01

/* The selected algorithms of a Security Mode Command, from their numbers: 2 is EEA2 or EIA2. */
static inline uint8_t nas_algorithms(unsigned ciphering, unsigned integrity)
{
    return (uint8_t)(ciphering << 4 | integrity);
}

static inline unsigned nas_ciphering_algorithm(uint8_t algorithms)
{
    return algorithms >> 4 & NAS_VALUE_MASK;
}

static inline unsigned nas_integrity_algorithm(uint8_t algorithms)
{
    return algorithms & NAS_VALUE_MASK;
}
