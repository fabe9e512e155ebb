/* The embedded gateway: an S-GW and a P-GW in one, behind lib/peer/gateway.h. */
#pragma once

#include "lib/base/counter.h"
#include "lib/base/error.h"
#include "lib/peer/gateway.h"
#include "lib/peer/routing.h"

#define GATEWAY_MAX_APNS 8
#define GATEWAY_MAX_DNS 4   /* of both families together */
#define GATEWAY_MAX_PCSCF 4 /* the same */
#define GATEWAY_MIN_PREFIX_LEN 8
#define GATEWAY_MAX_PREFIX_LEN 30
#define GATEWAY_MIN_PREFIX6_LEN 16
#define GATEWAY_MAX_PREFIX6_LEN 63
/* Static addresses that lie in no pool. */
#define GATEWAY_MAX_OUTSIDE (1U << 20)
/* Messages of the largest size that one channel holds. */
#define GATEWAY_QUEUE_LEN 4096
#define GATEWAY_TUN_NAME_SIZE 16
#define GATEWAY_DEFAULT_TUN "fastmme0"

/* An APN has either pool or both; the other is IP_NONE. */
struct gateway_apn_config {
    struct apn apn;
    struct ip_addr pool; /* its first host address is the gateway's own */
    uint8_t pool_prefix_len;
    struct ip_addr pool6; /* a /64 for each PDN; the first is the gateway's own */
    uint8_t pool6_prefix_len;
    unsigned dns_count;
    struct ip_addr dns[GATEWAY_MAX_DNS];
    unsigned pcscf_count;
    struct ip_addr pcscf[GATEWAY_MAX_PCSCF];
    uint16_t mtu; /* told to UEs that ask */
};

struct embedded_gateway_config {
    struct ip_addr s1u_address; /* where eNBs are told to send user traffic */
    unsigned apn_count;
    struct gateway_apn_config apns[GATEWAY_MAX_APNS];
    bool user_plane;                 /* carry packets between GTP-U and a TUN device */
    char tun[GATEWAY_TUN_NAME_SIZE]; /* empty for GATEWAY_DEFAULT_TUN */
    /* The address of its own control plane. IP_NONE takes `s1u_address`. */
    struct ip_addr s11_address;
    /* Goes into the TEIDs, so that those of the run before name nothing. */
    uint8_t restart_counter;
    /* Memory for this many UEs is taken at the start; for any more, as they come. */
    uint32_t expected_ues;
};

/* The families that an APN has pools for, as bits of enum pdn_type. */
static inline uint8_t gateway_apn_pdn_types(const struct gateway_apn_config *apn)
{
    return (apn->pool.family ? PDN_IPV4 : 0) | (apn->pool6.family ? PDN_IPV6 : 0);
}

struct embedded_gateway;

/* Finds what embedded_gateway_open would refuse, such as pools that overlap. */
bool embedded_gateway_check(const struct embedded_gateway_config *config, struct error *error);
/*
 * Copies its arguments. With `user_plane`, it starts a thread that inherits the caller's CPU
 * affinity. That thread uses `routing` only for sessions that exist.
 */
struct embedded_gateway *embedded_gateway_open(const struct embedded_gateway_config *config,
                                               const struct peer_routing *routing,
                                               struct error *error);
void embedded_gateway_close(struct embedded_gateway *gateway);

/* Before the workers start: keeps a subscriber's static address from being given to another. */
bool embedded_gateway_reserve(struct embedded_gateway *gateway, imsi_t imsi, const uint8_t ipv4[4],
                              struct error *error);
/*
 * Before the workers start, and after every reservation: takes back one PDN of an idle UE from a
 * checkpoint. `request` is a relocating Create Session with all of the PDN's bearers; its `sgw` is
 * the old one, or for a further PDN what the answer for the first gave. The addresses stay, and the
 * TEIDs change: `handler` gets the answer before this returns. False, and a failure in the answer,
 * if the PDN no longer fits the configuration or an address is taken.
 */
bool embedded_gateway_adopt(struct embedded_gateway *gateway, const struct gateway_message *request,
                            gateway_handler *handler, void *context);

/*
 * Besides what an MME sends, a channel takes orders. An order is one of the gateway's own requests,
 * for the session `sgw.teid`; the gateway completes it and makes it. An order that cannot be
 * carried out comes back as an answer.
 */
struct gateway_channel *embedded_gateway_channel(struct embedded_gateway *gateway, unsigned index);
/* For the UE's worker: fails an MME's request with `result` in place of carrying it out. */
void embedded_gateway_refuse(struct embedded_gateway *gateway, unsigned channel,
                             const struct gateway_message *request, enum gateway_result result,
                             gateway_handler *handler, void *context);
/* For the UE's worker: drops all that a session holds, and tells nobody. */
void embedded_gateway_forget(struct embedded_gateway *gateway, unsigned channel, imsi_t imsi,
                             uint32_t sgw_teid);
/* For the UE's worker: the eNB's end of a bearer's tunnel. False while the UE is idle. */
bool embedded_gateway_downlink(const struct embedded_gateway *gateway, imsi_t imsi,
                               uint32_t sgw_teid, uint8_t ebi, struct fteid *enb_s1u);
/*
 * Any thread may call this. "sessions" (PDN connections), "bearers", "addresses" and
 * "forwarding_tunnels" are the numbers that exist now.
 */
void embedded_gateway_counters(const struct embedded_gateway *gateway, counter_visitor *visit,
                               void *context);
