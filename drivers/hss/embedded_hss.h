/* The embedded HSS: subscribers from a file and from IMSI ranges, behind lib/peer/hss.h. */
#pragma once

#include <limits.h>

#include "lib/base/counter.h"
#include "lib/base/error.h"
#include "lib/peer/hss.h"

#define HSS_MAX_RANGES 32
#define HSS_MAX_APNS 8
/* Requests that one channel holds. */
#define HSS_QUEUE_LEN 4096

enum usim_algorithm {
    USIM_MILENAGE,
    USIM_XOR, /* TS 34.108 8.1.2 */
};

/* Consecutive IMSIs that share their keys. */
struct subscriber_range {
    imsi_t first;
    uint32_t count;
    enum usim_algorithm algorithm;
    uint8_t k[16];
    uint8_t op[16];
    bool op_is_opc;
    uint16_t amf;
    uint8_t qci;
};

struct embedded_hss_config {
    char subscribers_path[PATH_MAX]; /* srsEPC's user_db.csv, or empty */
    char sqn_path[PATH_MAX];         /* where sequence numbers are reserved */
    unsigned range_count;
    struct subscriber_range ranges[HSS_MAX_RANGES];
    /* Every subscriber may use these APNs; the first is the default. */
    unsigned apn_count;
    struct apn apns[HSS_MAX_APNS];
    uint8_t pdn_types[HSS_MAX_APNS]; /* of each APN, as bits of enum pdn_type; 0 is IPv4 */
    struct bit_rates ambr;
};

struct embedded_hss;

/* Reads and validates the subscribers, and writes nothing. */
bool embedded_hss_check(const struct embedded_hss_config *config, uint64_t *subscriber_count,
                        struct error *error);
/* Starts one thread, which writes the SQN file and inherits the caller's CPU affinity. */
struct embedded_hss *embedded_hss_open(const struct embedded_hss_config *config, unsigned channels,
                                       struct error *error);
void embedded_hss_close(struct embedded_hss *hss);

struct hss_channel *embedded_hss_channel(struct embedded_hss *hss, unsigned index);
uint64_t embedded_hss_subscriber_count(const struct embedded_hss *hss);

typedef bool static_address_visitor(void *context, imsi_t imsi, const uint8_t ipv4[4],
                                    struct error *error);
/* Stops at the first address that `visit` refuses, and adds the file and line to its error. */
bool embedded_hss_static_addresses(const struct embedded_hss *hss, static_address_visitor *visit,
                                   void *context, struct error *error);

/* Any thread may call this. */
void embedded_hss_counters(const struct embedded_hss *hss, counter_visitor *visit, void *context);
