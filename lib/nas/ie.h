/*
 * The values of NAS information elements (TS 24.301 9.9), to and from the types of lib/base.
 *
 * A decoder returns false for a value that is not well formed, an empty span included, and ignores
 * octets that a later release may add. An encoder writes to `out` and returns the span that it
 * filled, ready for nas_set().
 */
#pragma once

#include <time.h>

#include "lib/base/bearer.h"
#include "lib/base/identity.h"
#include "lib/nas/types.h"

/* Identities and areas */

struct nas_identity {
    uint8_t type; /* enum nas_identity_type */
    union {
        digits_t digits; /* IMSI, IMEI, IMEISV */
        uint32_t tmsi;
        struct guti guti;
    };
};

#define NAS_IDENTITY_SIZE 11

/* EPS mobile identity (9.9.3.12): IMSI, IMEI or GUTI. */
bool nas_eps_identity_decode(struct span value, struct nas_identity *identity);
struct span nas_eps_identity_encode(const struct nas_identity *identity,
                                    uint8_t out[NAS_IDENTITY_SIZE]);
struct span nas_guti_encode(const struct guti *guti, uint8_t out[NAS_IDENTITY_SIZE]);

/* Mobile identity (9.9.2.3): IMSI, IMEI, IMEISV, TMSI or none. */
bool nas_mobile_identity_decode(struct span value, struct nas_identity *identity);
struct span nas_mobile_identity_encode(const struct nas_identity *identity,
                                       uint8_t out[NAS_IDENTITY_SIZE]);

#define NAS_TAI_SIZE 5

bool nas_tai_decode(struct span value, struct tai *tai);
struct span nas_tai_encode(struct tai tai, uint8_t out[NAS_TAI_SIZE]);

struct nas_lai {
    struct plmn plmn;
    uint16_t lac;
};

#define NAS_LAI_SIZE 5

bool nas_lai_decode(struct span value, struct nas_lai *lai);
struct span nas_lai_encode(struct nas_lai lai, uint8_t out[NAS_LAI_SIZE]);

#define NAS_MAX_TAIS 16
#define NAS_TAI_LIST_SIZE 96

/* Returns how many TAIs it stored, the first 16 at most; 0 for a bad list. */
size_t nas_tai_list_decode(struct span value, struct tai tais[NAS_MAX_TAIS]);
/* Writes the first 16 at most. */
struct span nas_tai_list_encode(const struct tai *tais, size_t count,
                                uint8_t out[NAS_TAI_LIST_SIZE]);

/* Timers, in seconds. Encoding rounds up, and stops at the longest time that can be sent. */

#define NAS_TIMER_DEACTIVATED UINT32_MAX

/* GPRS timer and GPRS timer 2, which share their value (TS 24.008 10.5.7.3, 10.5.7.4). */
uint8_t nas_timer_encode(uint32_t seconds);
uint32_t nas_timer_decode(uint8_t value);
/* GPRS timer 3 (10.5.7.4a) as the extended T3412, the only use of its unit of 320 hours. */
uint8_t nas_timer3_encode(uint32_t seconds);
uint32_t nas_timer3_decode(uint8_t value);
/* GPRS timer 3 as any other timer, such as T3396: at most 310 hours. */
uint8_t nas_back_off_encode(uint32_t seconds);
uint32_t nas_back_off_decode(uint8_t value);

/* Bearers. A bit rate that cannot be sent exactly is rounded down, but never to zero. */

#define NAS_EPS_QOS_SIZE 13
#define NAS_EXTENDED_EPS_QOS_SIZE 10

/* `rates` is NULL for a non-GBR bearer. */
struct span nas_eps_qos_encode(uint8_t qci, const struct gbr_qos *rates,
                               uint8_t out[NAS_EPS_QOS_SIZE]);
/* Empty unless a rate is above the 10 Gbit/s that EPS QoS can say. */
struct span nas_extended_eps_qos_encode(const struct gbr_qos *rates,
                                        uint8_t out[NAS_EXTENDED_EPS_QOS_SIZE]);
/* `extended` may be empty. Rates that are not given are zero. */
bool nas_eps_qos_decode(struct span value, struct span extended, uint8_t *qci,
                        struct gbr_qos *rates);

#define NAS_APN_AMBR_SIZE 6

struct span nas_apn_ambr_encode(struct bit_rates ambr, uint8_t out[NAS_APN_AMBR_SIZE]);
/* Empty unless a rate is above the 65,280 Mbit/s that APN-AMBR can say. */
struct span nas_extended_apn_ambr_encode(struct bit_rates ambr, uint8_t out[NAS_APN_AMBR_SIZE]);
/* `extended` may be empty. */
bool nas_apn_ambr_decode(struct span value, struct span extended, struct bit_rates *ambr);

#define NAS_PDN_ADDRESS_SIZE 13

/* NAS carries only the interface identifier of an IPv6 address; the prefix decodes as zero. */
bool nas_pdn_address_decode(struct span value, struct pdn_address *address);
struct span nas_pdn_address_encode(const struct pdn_address *address,
                                   uint8_t out[NAS_PDN_ADDRESS_SIZE]);

#define NAS_BEARER_STATUS_SIZE 2

/* Bit n of `active` stands for EBI n. */
bool nas_bearer_status_decode(struct span value, uint16_t *active);
struct span nas_bearer_status_encode(uint16_t active, uint8_t out[NAS_BEARER_STATUS_SIZE]);

/* Security */

#define NAS_SECURITY_CAPABILITY_SIZE 5

/*
 * The UE security capability (9.9.3.36) to replay to a UE. `ms_network_capability` may be empty.
 * Its octets are EEA, EIA, UEA, UIA and GEA; in the first three the top bit is algorithm 0.
 */
struct span nas_security_capability_encode(struct span ue_network_capability,
                                           struct span ms_network_capability,
                                           uint8_t out[NAS_SECURITY_CAPABILITY_SIZE]);

/* Network name and time */

#define NAS_NETWORK_NAME_SIZE 255
/* Enough for the UTF-8 of any name, and a terminator. */
#define NAS_NETWORK_NAME_TEXT_SIZE 1024

/*
 * In the GSM 7-bit alphabet if that has every character, else in UCS2. Empty if the text is empty,
 * too long, not UTF-8, or beyond UCS2. Meant for start-up, not for each message.
 */
struct span nas_network_name_encode(const char *utf8, uint8_t out[NAS_NETWORK_NAME_SIZE]);
/* Always gives valid UTF-8, with U+FFFD for what is no character. */
bool nas_network_name_decode(struct span value, char utf8[NAS_NETWORK_NAME_TEXT_SIZE]);

/* Minutes east of UTC, daylight saving included, in whole quarters of an hour. */
uint8_t nas_time_zone_encode(int minutes);
int nas_time_zone_decode(uint8_t value);

#define NAS_UNIVERSAL_TIME_SIZE 7

/* For the years 2000 to 2099. Takes no lock, unlike gmtime_r(). */
struct span nas_universal_time_encode(time_t utc, int zone_minutes,
                                      uint8_t out[NAS_UNIVERSAL_TIME_SIZE]);
bool nas_universal_time_decode(struct span value, time_t *utc, int *zone_minutes);
