/* What the MME asks of a gateway: the procedures of TS 29.274, asynchronous, with no wire format.
 */
#pragma once

#include "lib/base/bearer.h"
#include "lib/base/identity.h"

enum gateway_procedure {
    GATEWAY_CREATE_SESSION,
    GATEWAY_MODIFY_BEARER,
    GATEWAY_RELEASE_ACCESS_BEARERS,
    GATEWAY_DELETE_SESSION,
};

enum gateway_result {
    GATEWAY_ACCEPTED,
    GATEWAY_CONTEXT_NOT_FOUND,
    GATEWAY_UNKNOWN_APN,
    GATEWAY_PDN_TYPE_NOT_SUPPORTED,
    GATEWAY_NO_ADDRESS, /* the pool is empty, or another subscriber holds the static address */
    GATEWAY_UNAVAILABLE,
};

/* The most that the PCO IE of NAS can carry (TS 24.008 10.5.6.3). */
#define PCO_MAX_LEN 251

struct gateway_create_session {
    uint32_t mme_teid;
    digits_t msisdn;
    digits_t imeisv;
    struct tai tai;
    struct ecgi ecgi;
    struct apn apn;
    struct pdn_address address; /* the type asked for, and a static address or zeros */
    struct bearer_qos qos;
    struct bit_rates ambr;
    struct span pco; /* the IE's value as the UE sent it, at most PCO_MAX_LEN bytes */
};

struct gateway_request {
    uint64_t token; /* comes back in the answer */
    imsi_t imsi;
    enum gateway_procedure procedure;
    uint32_t sgw_teid; /* 0 in a UE's first Create Session */
    uint8_t ebi;
    union {
        struct gateway_create_session create;
        struct fteid enb_s1u; /* Modify Bearer */
    };
};

/* What the gateway granted, which may differ from what was asked. */
struct gateway_session {
    uint32_t sgw_teid;
    struct fteid sgw_s1u;
    struct pdn_address address;
    struct bearer_qos qos;
    struct bit_rates ambr;
};

struct gateway_answer {
    uint64_t token;
    imsi_t imsi;
    enum gateway_procedure procedure;
    enum gateway_result result;
    uint8_t ebi;
    /* In an accepted Create Session only. */
    struct gateway_session session;
    struct span pco;
};

/* The answer is valid during the call only. The handler may submit further requests. */
typedef void gateway_answer_handler(void *context, const struct gateway_answer *answer);

/*
 * One worker's line to the gateway. Neither call blocks or allocates. Requests for one UE take
 * effect in the order of their submission.
 */
struct gateway_channel {
    /* Copies the request and its PCO. False when the channel's queue is full. */
    bool (*submit)(struct gateway_channel *channel, const struct gateway_request *request);
    /* Hands over at most `limit` answers, and returns how many. */
    unsigned (*poll)(struct gateway_channel *channel, unsigned limit,
                     gateway_answer_handler *handler, void *context);
    /* How many more requests `submit` will take. */
    unsigned (*room)(const struct gateway_channel *channel);
};
