/* The GTPv2-C wire format (TS 29.274 5 and 8). What is decoded points into the datagram. */
#pragma once

#include "lib/base/bearer.h"
#include "lib/base/identity.h"

#define GTPV2_VERSION 2
#define GTPV2_IE_HEADER_LEN 4
#define GTPV2_PIGGYBACK_FLAG 0x10
/* Set in the sequence number of a command, and of what it triggers (7.6). */
#define GTPV2_COMMAND_BIT 0x800000U

/* Table 6.1-1, for S11: name, number, text. */
#define GTPV2_MESSAGES(X)                                                                          \
    X(ECHO_REQUEST, 1, "Echo Request")                                                             \
    X(ECHO_RESPONSE, 2, "Echo Response")                                                           \
    X(VERSION_NOT_SUPPORTED, 3, "Version Not Supported Indication")                                \
    X(CREATE_SESSION_REQUEST, 32, "Create Session Request")                                        \
    X(CREATE_SESSION_RESPONSE, 33, "Create Session Response")                                      \
    X(MODIFY_BEARER_REQUEST, 34, "Modify Bearer Request")                                          \
    X(MODIFY_BEARER_RESPONSE, 35, "Modify Bearer Response")                                        \
    X(DELETE_SESSION_REQUEST, 36, "Delete Session Request")                                        \
    X(DELETE_SESSION_RESPONSE, 37, "Delete Session Response")                                      \
    X(CHANGE_NOTIFICATION_REQUEST, 38, "Change Notification Request")                              \
    X(CHANGE_NOTIFICATION_RESPONSE, 39, "Change Notification Response")                            \
    X(MODIFY_BEARER_COMMAND, 64, "Modify Bearer Command")                                          \
    X(MODIFY_BEARER_FAILURE, 65, "Modify Bearer Failure Indication")                               \
    X(DELETE_BEARER_COMMAND, 66, "Delete Bearer Command")                                          \
    X(DELETE_BEARER_FAILURE, 67, "Delete Bearer Failure Indication")                               \
    X(BEARER_RESOURCE_COMMAND, 68, "Bearer Resource Command")                                      \
    X(BEARER_RESOURCE_FAILURE, 69, "Bearer Resource Failure Indication")                           \
    X(DOWNLINK_DATA_FAILURE, 70, "Downlink Data Notification Failure Indication")                  \
    X(TRACE_SESSION_ACTIVATION, 71, "Trace Session Activation")                                    \
    X(TRACE_SESSION_DEACTIVATION, 72, "Trace Session Deactivation")                                \
    X(STOP_PAGING, 73, "Stop Paging Indication")                                                   \
    X(CREATE_BEARER_REQUEST, 95, "Create Bearer Request")                                          \
    X(CREATE_BEARER_RESPONSE, 96, "Create Bearer Response")                                        \
    X(UPDATE_BEARER_REQUEST, 97, "Update Bearer Request")                                          \
    X(UPDATE_BEARER_RESPONSE, 98, "Update Bearer Response")                                        \
    X(DELETE_BEARER_REQUEST, 99, "Delete Bearer Request")                                          \
    X(DELETE_BEARER_RESPONSE, 100, "Delete Bearer Response")                                       \
    X(DELETE_PDN_SET_REQUEST, 101, "Delete PDN Connection Set Request")                            \
    X(DELETE_PDN_SET_RESPONSE, 102, "Delete PDN Connection Set Response")                          \
    X(SUSPEND_NOTIFICATION, 162, "Suspend Notification")                                           \
    X(SUSPEND_ACKNOWLEDGE, 163, "Suspend Acknowledge")                                             \
    X(RESUME_NOTIFICATION, 164, "Resume Notification")                                             \
    X(RESUME_ACKNOWLEDGE, 165, "Resume Acknowledge")                                               \
    X(CREATE_FORWARDING_REQUEST, 166, "Create Indirect Data Forwarding Tunnel Request")            \
    X(CREATE_FORWARDING_RESPONSE, 167, "Create Indirect Data Forwarding Tunnel Response")          \
    X(DELETE_FORWARDING_REQUEST, 168, "Delete Indirect Data Forwarding Tunnel Request")            \
    X(DELETE_FORWARDING_RESPONSE, 169, "Delete Indirect Data Forwarding Tunnel Response")          \
    X(RELEASE_ACCESS_REQUEST, 170, "Release Access Bearers Request")                               \
    X(RELEASE_ACCESS_RESPONSE, 171, "Release Access Bearers Response")                             \
    X(DOWNLINK_DATA_NOTIFICATION, 176, "Downlink Data Notification")                               \
    X(DOWNLINK_DATA_ACKNOWLEDGE, 177, "Downlink Data Notification Acknowledge")                    \
    X(PGW_RESTART_NOTIFICATION, 179, "PGW Restart Notification")                                   \
    X(PGW_RESTART_ACKNOWLEDGE, 180, "PGW Restart Notification Acknowledge")                        \
    X(MODIFY_ACCESS_REQUEST, 211, "Modify Access Bearers Request")                                 \
    X(MODIFY_ACCESS_RESPONSE, 212, "Modify Access Bearers Response")

/* From table 8.1-1. */
#define GTPV2_IES(X)                                                                               \
    X(IMSI, 1, "imsi")                                                                             \
    X(CAUSE, 2, "cause")                                                                           \
    X(RECOVERY, 3, "recovery")                                                                     \
    X(APN, 71, "apn")                                                                              \
    X(AMBR, 72, "ambr")                                                                            \
    X(EBI, 73, "ebi")                                                                              \
    X(MEI, 75, "mei")                                                                              \
    X(MSISDN, 76, "msisdn")                                                                        \
    X(INDICATION, 77, "indication")                                                                \
    X(PCO, 78, "pco")                                                                              \
    X(PAA, 79, "paa")                                                                              \
    X(BEARER_QOS, 80, "bearer_qos")                                                                \
    X(FLOW_QOS, 81, "flow_qos")                                                                    \
    X(RAT_TYPE, 82, "rat_type")                                                                    \
    X(SERVING_NETWORK, 83, "serving_network")                                                      \
    X(TFT, 84, "tft")                                                                              \
    X(TAD, 85, "tad")                                                                              \
    X(ULI, 86, "uli")                                                                              \
    X(FTEID, 87, "f_teid")                                                                         \
    X(BEARER_CONTEXT, 93, "bearer_context")                                                        \
    X(CHARGING_ID, 94, "charging_id")                                                              \
    X(CHARGING_CHARACTERISTICS, 95, "charging_characteristics")                                    \
    X(PDN_TYPE, 99, "pdn_type")                                                                    \
    X(PTI, 100, "pti")                                                                             \
    X(TIME_ZONE, 114, "ue_time_zone")                                                              \
    X(APN_RESTRICTION, 127, "apn_restriction")                                                     \
    X(SELECTION_MODE, 128, "selection_mode")                                                       \
    X(NODE_TYPE, 135, "node_type")                                                                 \
    X(NODE_FEATURES, 152, "node_features")                                                         \
    X(ARP, 155, "arp")                                                                             \
    X(EPCO, 197, "epco")                                                                           \
    X(USAGE_REPORT, 201, "secondary_rat_usage")

#define GTPV2_MESSAGE_ENUM(name, number, text) GTPV2_##name = (number),
#define GTPV2_IE_ENUM(name, number, text) GTPV2_IE_##name = (number),
enum gtpv2_message_type {
    GTPV2_MESSAGES(GTPV2_MESSAGE_ENUM)
};
enum gtpv2_ie_type {
    GTPV2_IES(GTPV2_IE_ENUM)
};

/* From table 8.4-1. */
enum gtpv2_cause {
    GTPV2_CAUSE_ERROR_INDICATION = 6,
    GTPV2_CAUSE_ACCEPTED = 16,
    GTPV2_CAUSE_ACCEPTED_PARTIALLY = 17,
    GTPV2_CAUSE_NEW_PDN_TYPE = 18,
    GTPV2_CAUSE_FIRST_REJECTION = 64,
    GTPV2_CAUSE_INVALID_LENGTH = 67,
    GTPV2_CAUSE_MANDATORY_IE_INCORRECT = 69,
    GTPV2_CAUSE_MANDATORY_IE_MISSING = 70,
    GTPV2_CAUSE_CONDITIONAL_IE_MISSING = 103,
    GTPV2_CAUSE_INVALID_OVERALL_LENGTH = 105,
};

struct gtpv2_header {
    uint8_t type;
    bool has_piggyback; /* another message follows in the datagram */
    bool has_teid;
    uint32_t teid;
    uint32_t sequence;
};

struct gtpv2_pdu {
    struct gtpv2_header header;
    struct span whole;
    struct span ies;
    struct span rest; /* of the datagram */
};

enum gtpv2_status {
    GTPV2_OK,
    GTPV2_TOO_SHORT,
    GTPV2_OLDER_VERSION,
    GTPV2_NEWER_VERSION,
    GTPV2_BAD_LENGTH, /* the header is filled in all the same */
};

struct gtpv2_ie {
    uint8_t type;
    uint8_t instance;
    struct span value;
};

/* Reads the first message of a datagram. */
enum gtpv2_status gtpv2_parse(struct span datagram, struct gtpv2_pdu *pdu);
/* NULL for a type that is not listed above. */
const char *gtpv2_message_name(uint8_t type);
const char *gtpv2_ie_name(uint8_t type);

/* Takes the next IE off `ies`. False at their end, where bytes left over mean a wrong length. */
static inline bool gtpv2_next_ie(struct span *ies, struct gtpv2_ie *ie)
{
    if (ies->len < GTPV2_IE_HEADER_LEN)
        return false;
    const uint8_t *at = ies->data;
    *ie = (struct gtpv2_ie){at[0], at[3] & 0xf, {at + GTPV2_IE_HEADER_LEN, load_be16(at + 1)}};
    size_t size = GTPV2_IE_HEADER_LEN + ie->value.len;
    if (size > ies->len)
        return false;
    *ies = (struct span){at + size, ies->len - size};
    return true;
}

/* Writes the header of an IE whose value follows it, and returns the end of that value. */
static inline uint8_t *gtpv2_close_ie(uint8_t *ie, uint8_t type, uint8_t instance, size_t len)
{
    ie[0] = type;
    store_be16(ie + 1, (uint16_t)len);
    ie[3] = instance;
    return ie + GTPV2_IE_HEADER_LEN + len;
}

/* Returns where the IEs go. gtpv2_close_message then fills in the length, and returns the size. */
uint8_t *gtpv2_open_message(uint8_t *message, const struct gtpv2_header *header);
size_t gtpv2_close_message(uint8_t *message, const uint8_t *end);

/*
 * The values of IEs. A reader returns false for a value that is too short or out of range, and
 * ignores octets that a later release added (7.7.7). A writer returns the length.
 */
struct gtpv2_fteid {
    uint8_t interface;
    uint32_t teid;
    struct ip_addr v4;
    struct ip_addr v6;
};

struct gtpv2_uli {
    bool has_tai;
    bool has_ecgi;
    struct tai tai;
    struct ecgi ecgi;
};

bool gtpv2_read_digits(struct span value, digits_t *digits);
size_t gtpv2_write_digits(uint8_t *value, digits_t digits);
bool gtpv2_read_fteid(struct span value, struct gtpv2_fteid *fteid);
size_t gtpv2_write_fteid(uint8_t *value, uint8_t interface, const struct fteid *fteid);
bool gtpv2_read_uli(struct span value, struct gtpv2_uli *uli);
size_t gtpv2_write_uli(uint8_t *value, struct tai tai, struct ecgi ecgi);
bool gtpv2_read_paa(struct span value, struct pdn_address *address);
size_t gtpv2_write_paa(uint8_t *value, const struct pdn_address *address);
/* Rates are in kbit/s on the wire. They are rounded up, so that a small one does not become 0. */
bool gtpv2_read_ambr(struct span value, struct bit_rates *ambr);
size_t gtpv2_write_ambr(uint8_t *value, struct bit_rates ambr);
bool gtpv2_read_flow_qos(struct span value, struct bearer_qos *qos, struct gbr_qos *gbr);
size_t gtpv2_write_flow_qos(uint8_t *value, struct bearer_qos qos, const struct gbr_qos *gbr);
bool gtpv2_read_bearer_qos(struct span value, struct bearer_qos *qos, struct gbr_qos *gbr);
size_t gtpv2_write_bearer_qos(uint8_t *value, struct bearer_qos qos, const struct gbr_qos *gbr);
size_t gtpv2_write_time_zone(uint8_t *value, int utc_offset_minutes, uint8_t daylight_saving_hours);
