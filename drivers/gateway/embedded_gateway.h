/* The embedded gateway: addresses, TEIDs and DNS servers, behind lib/peer/gateway.h. */
#pragma once

#include "lib/base/counter.h"
#include "lib/base/error.h"
#include "lib/peer/gateway.h"

#define GATEWAY_MAX_APNS 8
#define GATEWAY_MAX_DNS 2
#define GATEWAY_MIN_PREFIX_LEN 8
#define GATEWAY_MAX_PREFIX_LEN 30
/* Static addresses that lie in no pool. */
#define GATEWAY_MAX_OUTSIDE (1U << 20)
/* Answers that one channel holds. */
#define GATEWAY_QUEUE_LEN 4096

struct gateway_apn_config {
    struct apn apn;
    struct ip_addr pool; /* its first host address is the gateway's own */
    uint8_t pool_prefix_len;
    unsigned dns_count;
    struct ip_addr dns[GATEWAY_MAX_DNS];
    uint16_t mtu; /* told to UEs that ask */
};

struct embedded_gateway_config {
    struct ip_addr s1u_address; /* where eNBs are told to send user traffic */
    unsigned apn_count;
    struct gateway_apn_config apns[GATEWAY_MAX_APNS];
};

struct embedded_gateway;

/* Finds what embedded_gateway_open would refuse, such as pools that overlap. */
bool embedded_gateway_check(const struct embedded_gateway_config *config, struct error *error);
struct embedded_gateway *embedded_gateway_open(const struct embedded_gateway_config *config,
                                               unsigned channels, struct error *error);
void embedded_gateway_close(struct embedded_gateway *gateway);

/* Before the workers start: keeps a subscriber's static address from being given to another. */
bool embedded_gateway_reserve(struct embedded_gateway *gateway, imsi_t imsi, const uint8_t ipv4[4],
                              struct error *error);
/*
 * Before the workers start: takes back a session from a checkpoint. False if it no longer fits the
 * configuration, or its address is taken. The address stays; the TEIDs and S1-U address may change.
 * Reserve all static addresses first.
 */
bool embedded_gateway_adopt(struct embedded_gateway *gateway, imsi_t imsi, const struct apn *apn,
                            struct gateway_session *session);

struct gateway_channel *embedded_gateway_channel(struct embedded_gateway *gateway, unsigned index);
/* For the UE's worker: the eNB's end of a session's tunnel. False while the UE is idle. */
bool embedded_gateway_downlink(const struct embedded_gateway *gateway, imsi_t imsi,
                               uint32_t sgw_teid, uint8_t ebi, struct fteid *enb_s1u);
/* Any thread may call this. "sessions" is the number that exist now. */
void embedded_gateway_counters(const struct embedded_gateway *gateway, counter_visitor *visit,
                               void *context);
