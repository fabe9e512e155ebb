/* The parts of the file. Unless a comment says otherwise, the target is the whole struct config. */
#pragma once

#include "app/config/config.h"
#include "app/config/schema.h"

#define CONFIG(member) FIELD(struct config, member)

#define MAX_UES 100000000
#define MAX_ENBS 65535
#define MAX_TIMER_MS 3600000

extern const struct key mme_keys[];
extern const struct key time_keys[];
extern const struct key fastmme_keys[];
extern const struct key gateway_keys[]; /* struct embedded_gateway_config */

key_reader read_s1ap;             /* struct transport_config */
key_reader read_gummei;           /* struct mme_config */
key_reader read_tai;              /* struct mme_config */
key_reader read_subscriber_range; /* struct embedded_hss_config */
key_reader read_redis_url;        /* struct redis_config */

struct gateway_apn_config default_apn(void);
