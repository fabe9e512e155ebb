/* The parts of the file. Unless a comment says otherwise, the target is the whole struct config. */
#pragma once

#include "app/config/config.h"
#include "app/config/schema.h"

#define CONFIG(member) FIELD(struct config, member)

#define MAX_UES 100000000
/* A phone is told a timer as up to 31 units of 2 s, 1 min or 6 min (TS 24.008 10.5.7.3). */
#define GPRS_TIMER_MAX_UNITS 31
#define GPRS_TIMER_MAX_S (GPRS_TIMER_MAX_UNITS * 360)

struct plmn_digits {
    char mcc[4];
    char mnc[4];
};

/* Rows for a target that starts with a struct plmn_digits. */
/* clang-format off */
#define PLMN_KEYS                                                                                  \
    {"mcc", read_digits, FIELD(struct plmn_digits, mcc), RANGE(3, 3), .required = true},           \
    {"mnc", read_digits, FIELD(struct plmn_digits, mnc), RANGE(2, 3), .required = true}
/* clang-format on */

extern const struct key mme_keys[];
extern const struct key time_keys[];
extern const struct key fastmme_keys[];
extern const struct key gateway_keys[]; /* struct embedded_gateway_config */

key_reader read_s1ap;
key_reader read_gtpc;
key_reader read_old_sgws;
key_reader read_old_pgws;
key_reader read_diameter;
key_reader read_hss_route;        /* struct s6a_config */
key_reader read_access_control;   /* struct mme_config */
key_reader read_access_rule;      /* struct mme_config */
key_reader read_digits;           /* text */
key_reader read_apn_name;         /* struct apn */
key_reader read_gummei;           /* struct mme_config */
key_reader read_tai;              /* struct mme_config */
key_reader read_subscriber_range; /* struct embedded_hss_config */
key_reader read_redis_url;        /* struct redis_config */

/* One TAC, or low-high. Leaves the PLMN alone. */
bool read_tac_range(const struct value *value, struct tai_range *range);
void finish_access_rules(struct mme_config *mme);
struct gateway_apn_config default_apn(void);
