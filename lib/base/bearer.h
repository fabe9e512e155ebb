/* What every interface says about a bearer (TS 23.401 4.7), independent of any wire format. */
#pragma once

#include "lib/base/address.h"

/* The same values in NAS and GTPv2. */
enum pdn_type {
    PDN_IPV4 = 1,
    PDN_IPV6 = 2,
    PDN_IPV4V6 = 3,
};

struct pdn_address {
    uint8_t type;
    uint8_t ipv4[4];
    uint8_t ipv6[16]; /* a /64 prefix, then the interface identifier */
};

/* Bits a second. */
struct bit_rates {
    uint64_t uplink;
    uint64_t downlink;
};

struct bearer_qos {
    uint8_t qci;
    uint8_t priority_level; /* 1 (highest) to 15 */
    bool may_preempt;
    bool preemptable;
};

struct gbr_qos {
    struct bit_rates maximum;
    struct bit_rates guaranteed;
};

/* One end of a GTP tunnel. */
struct fteid {
    uint32_t teid;
    struct ip_addr addr;
};

#define EBI_FIRST 5
#define EBI_LAST 15
#define MAX_BEARERS (EBI_LAST - EBI_FIRST + 1)

static inline bool fteid_equal(const struct fteid *a, const struct fteid *b)
{
    return a->teid == b->teid && ip_equal(&a->addr, &b->addr);
}

static inline bool rates_equal(struct bit_rates a, struct bit_rates b)
{
    return a.uplink == b.uplink && a.downlink == b.downlink;
}

static inline bool qos_equal(struct bearer_qos a, struct bearer_qos b)
{
    return memcmp(&a, &b, sizeof a) == 0;
}
