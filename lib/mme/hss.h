/* What the MME asks of an HSS: the procedures of TS 29.272, asynchronous, with no wire format. */
#pragma once

#include "lib/base/bearer.h"
#include "lib/base/identity.h"

enum hss_procedure {
    HSS_AUTHENTICATION_INFO,
    HSS_UPDATE_LOCATION,
};

enum hss_result {
    HSS_SUCCESS,
    HSS_USER_UNKNOWN,
    HSS_NO_EPS_SUBSCRIPTION,
    HSS_ROAMING_NOT_ALLOWED,
    HSS_RAT_NOT_ALLOWED,
    HSS_UNAVAILABLE, /* any passing fault, and an AUTS that does not verify */
};

struct hss_request {
    uint64_t token; /* comes back in the answer */
    imsi_t imsi;
    enum hss_procedure procedure;
    struct plmn visited_plmn;
    bool initial_attach;
    bool resynchronise; /* `rand` and `auts` are set */
    uint8_t rand[16];
    uint8_t auts[14];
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
    struct apn apn;
    enum pdn_type pdn_type;
    struct bearer_qos qos;
    struct bit_rates ambr;
    uint8_t static_ipv4[4]; /* all zero: the gateway chooses */
};

#define MAX_APN_PROFILES 16

struct subscription {
    digits_t msisdn;
    struct bit_rates ambr;
    unsigned profile_count;
    struct apn_profile profiles[MAX_APN_PROFILES]; /* the default APN comes first */
};

struct hss_answer {
    uint64_t token;
    enum hss_procedure procedure;
    enum hss_result result;
    union {
        struct eps_vector vector;
        struct subscription subscription;
    };
};

/* The answer is valid during the call only. The handler may submit further requests. */
typedef void hss_answer_handler(void *context, const struct hss_answer *answer);

/*
 * One worker's line to the HSS. Neither call blocks or allocates. All requests for one IMSI come
 * from one worker at a time.
 */
struct hss_channel {
    /* Copies the request. False when the channel's queue is full. */
    bool (*submit)(struct hss_channel *channel, const struct hss_request *request);
    /* Hands over at most `limit` answers, and returns how many. */
    unsigned (*poll)(struct hss_channel *channel, unsigned limit, hss_answer_handler *handler,
                     void *context);
};
