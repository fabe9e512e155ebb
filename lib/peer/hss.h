/* What the MME and an HSS say to each other: the procedures of TS 29.272, with no wire format. */
#pragma once

#include "lib/base/bearer.h"
#include "lib/base/identity.h"

enum hss_procedure {
    /* The MME asks. */
    HSS_AUTHENTICATION_INFO,
    HSS_UPDATE_LOCATION,
    HSS_PURGE_UE,
    /* The HSS asks. */
    HSS_CANCEL_LOCATION,
    HSS_INSERT_SUBSCRIBER_DATA,
    HSS_DELETE_SUBSCRIBER_DATA,
    HSS_RESET, /* every channel gets it; the driver answers it itself */
};

enum hss_result {
    HSS_SUCCESS,
    HSS_USER_UNKNOWN,
    HSS_NO_EPS_SUBSCRIPTION,
    HSS_ROAMING_NOT_ALLOWED,
    HSS_RAT_NOT_ALLOWED,
    HSS_UNAVAILABLE, /* any passing fault, and an AUTS that does not verify */
};

/* 7.3.24 */
enum hss_cancellation {
    HSS_CANCEL_MME_UPDATE = 0,
    HSS_CANCEL_SGSN_UPDATE = 1,
    HSS_CANCEL_WITHDRAWAL = 2,
    HSS_CANCEL_IWF_UPDATE = 3,
    HSS_CANCEL_INITIAL_ATTACH = 4,
};

/* TS 33.401 6.1.2. */
struct eps_vector {
    uint8_t rand[16];
    uint8_t autn[16];
    uint8_t kasme[32];
    uint8_t xres[16];
    uint8_t xres_len;
};

struct apn_profile {
    struct apn apn; /* empty for the wildcard, which allows any APN */
    uint32_t context_id;
    /* The families allowed, as bits of enum pdn_type, and whether one PDN may have only one. */
    uint8_t pdn_type;
    bool single_family;
    struct bearer_qos qos;
    struct bit_rates ambr;
    struct pdn_address static_address; /* its type has a bit for each family that is static */
    struct ip_addr pgw;                /* IP_NONE unless the subscription names one */
};

#define MAX_APN_PROFILES 16

/* What the HSS left out is zero. Insert Subscriber Data holds only what has changed. */
struct subscription {
    digits_t msisdn;
    struct bit_rates ambr;
    uint32_t periodic_tau_s;
    bool barred; /* from E-UTRAN, or by the operator from all packet services */
    unsigned profile_count;
    struct apn_profile profiles[MAX_APN_PROFILES]; /* the default APN comes first */
};

/* A request or an answer, in either direction. */
struct hss_message {
    /* The asker's; the answer repeats it, with the IMSI and the procedure. */
    uint64_t token;
    imsi_t imsi;
    enum hss_procedure procedure;
    bool is_answer;
    enum hss_result result;

    struct plmn visited_plmn;
    bool resynchronise; /* Authentication Information: `rand` and `auts` are set */
    uint8_t rand[16];
    uint8_t auts[14];
    bool initial_attach; /* Update Location */
    digits_t imeisv;
    uint8_t cancellation; /* Cancel Location */
    bool reattach_required;
    bool all_apns_withdrawn; /* Delete Subscriber Data */
    struct span withdrawn;   /* the same: context ids, 4 big-endian bytes each */

    /* NULL in a message that has none. Only the profiles that are counted may be read. */
    const struct eps_vector *vector;
    const struct subscription *subscription;
};

/* The message is valid during the call only. The handler may submit. */
typedef void hss_handler(void *context, const struct hss_message *message);

/*
 * One worker's line to the HSS. Neither call blocks or allocates. All requests for one IMSI come
 * from one worker at a time. Every request gets one answer, if only HSS_UNAVAILABLE.
 */
struct hss_channel {
    /* Copies the message. False when the channel's queue is full. */
    bool (*submit)(struct hss_channel *channel, const struct hss_message *message);
    /* Sends off what was submitted, hands over at most `limit` messages, and returns how many. */
    unsigned (*poll)(struct hss_channel *channel, unsigned limit, hss_handler *handler,
                     void *context);
};

/* A message and all that it points to as one block, for a queue. The block is aligned to 8. */
size_t hss_message_size(const struct hss_message *message);
void hss_message_pack(const struct hss_message *message, void *block);
/* Points the message into the block where it now lies. */
const struct hss_message *hss_message_unpack(void *block);
