#include "tests/unit/gtpv2/samples.h"

#include <stdlib.h>

#define V4(last)                                                                                   \
    {                                                                                              \
        IP_V4,                                                                                     \
        {                                                                                          \
            192, 0, 2, last                                                                        \
        }                                                                                          \
    }
#define V6(last)                                                                                   \
    {                                                                                              \
        IP_V6,                                                                                     \
        {                                                                                          \
            0x20, 0x01, 0x0d, 0xb8, [15] = (last)                                                  \
        }                                                                                          \
    }
#define PLMN_310_410                                                                               \
    {                                                                                              \
        {                                                                                          \
            0x13, 0x00, 0x14                                                                       \
        }                                                                                          \
    }
#define LOCATED .has_location = true, .location = {{PLMN_310_410, 7}, {PLMN_310_410, 0x1234567}}
#define BEARERS(array) .bearer_count = ARRAY_SIZE(array), .bearers = (array)
#define SPAN(array)                                                                                \
    {                                                                                              \
        array, sizeof(array)                                                                       \
    }
#define BY_MME(name) .procedure = GATEWAY_##name, .sgw.teid = SGW_TEID
#define BY_GATEWAY(name) .procedure = GATEWAY_##name, .mme_teid = MME_TEID
#define ANSWER .is_answer = true
#define DEFAULT_QOS .qos = {9, 8, false, true}
#define VOICE_QOS .qos = {1, 2, true, false}, .gbr = {{128000, 256000}, {41000, 64000}}

static const uint8_t dns_request[] = {0x80, 0x00, 0x0d, 0x00};
static const uint8_t dns_answer[] = {0x80, 0x00, 0x0d, 0x04, 192, 0, 2, 53};
/* One bidirectional filter for UDP. */
static const uint8_t tft[] = {0x21, 0x31, 0x10, 0x02, 0x30, 0x11};

static const struct gateway_session asked = {
    .msisdn = UINT64_C(11) << 56 | UINT64_C(15555550100),
    .imeisv = UINT64_C(16) << 56 | UINT64_C(101000000001201),
    .apn = {11, "ims.example"},
    .apn_verified = true,
    .address = {PDN_IPV4V6},
    .ambr = {50000000, 5000000000},
    .pgw = {0, V4(4)},
};
static const struct gateway_session moved = {
    .apn = {8, "internet"},
    .address = {PDN_IPV6, .ipv6 = {0x20, 0x01, 0x0d, 0xb8, 0, 1, [15] = 9}},
    .ambr = {1000, 2000},
    .pgw = {0x77, V6(4)},
};
static const struct gateway_session granted = {
    .address = {PDN_IPV4V6, {10, 45, 0, 2}, {0x20, 0x01, 0x0d, 0xb8, 0, 2, [15] = 1}},
    .ambr = {1000000, 2000000},
    .pgw = {0x78, V4(4)},
};

static const struct gateway_bearer default_bearer[] = {{5, DEFAULT_QOS}};
static const struct gateway_bearer created[] = {
    {5, .qos = {8, 7}, .sgw_s1u = {0x51, V4(6)}, .pgw_s5u = {0x52, V4(7)}},
};
static const struct gateway_bearer moving[] = {
    {6, VOICE_QOS, .pgw_s5u = {0x62, V6(7)}, .enb_s1u = {0x63, V6(9)}},
    {7, DEFAULT_QOS, .pgw_s5u = {0x72, V6(7)}},
};
static const struct gateway_bearer connected[] = {
    {5, .enb_s1u = {0x53, V4(9)}},
    {6, .enb_s1u = {0x63, V6(9)}},
};
static const struct gateway_bearer modified[] = {
    {5, .sgw_s1u = {0x51, V4(6)}},
    {6, GATEWAY_CONTEXT_NOT_FOUND},
};
static const struct gateway_bearer forwarded[] = {
    {5, .dl_forwarding = {0x54, V4(9)}, .ul_forwarding = {0x55, V4(9)}},
    {6, .dl_forwarding = {0x64, V4(9)}},
};
static const struct gateway_bearer listed[] = {{6}, {15}};
static const struct gateway_bearer not_found[] = {{6, GATEWAY_CONTEXT_NOT_FOUND}};
static const struct gateway_bearer flow[] = {
    {6, .qos.qci = 1, .gbr = {{1000, 2000}, {3000, 4000}}, .tft = SPAN(tft)},
};
static const struct gateway_bearer dedicated[] = {
    {0, VOICE_QOS, .sgw_s1u = {0x61, V4(6)}, .pgw_s5u = {0x62, V4(7)}, .tft = SPAN(tft)},
    {0, DEFAULT_QOS, .sgw_s1u = {0x71, V4(6)}, .tft = SPAN(tft)},
};
static const struct gateway_bearer activated[] = {
    {6, .sgw_s1u = {0x61, V4(6)}, .enb_s1u = {0x63, V4(9)}},
    {0, GATEWAY_UE_REFUSES, .sgw_s1u = {0x71, V4(6)}},
};
static const struct gateway_bearer updated[] = {{6, VOICE_QOS, .tft = SPAN(tft)}, {15}};

const struct gateway_message samples[] = {
    {.procedure = GATEWAY_CREATE_SESSION,
     .imsi = SAMPLE_IMSI,
     .mme_teid = MME_TEID,
     .mme = V4(1),
     .ebi = 5,
     LOCATED,
     .pco = SPAN(dns_request),
     .session = &asked,
     BEARERS(default_bearer)},
    {BY_MME(CREATE_SESSION), .imsi = SAMPLE_IMSI, .mme_teid = MME_TEID, .mme = V4(1), .ebi = 7,
     LOCATED, .relocation = true, .pco = SPAN(dns_request), .pco_is_extended = true,
     .session = &moved, BEARERS(moving)},
    {BY_MME(CREATE_SESSION), .imsi = SAMPLE_IMSI, .mme_teid = MME_TEID, .mme = V4(1), .ebi = 7,
     .relocation = true, .handover_preparation = true, .session = &moved, BEARERS(moving)},
    {BY_GATEWAY(CREATE_SESSION), ANSWER, .sgw = {SGW_TEID, V4(1)}, .pco = SPAN(dns_answer),
     .session = &granted, BEARERS(created)},
    {BY_GATEWAY(CREATE_SESSION), ANSWER, .result = GATEWAY_UNKNOWN_APN},
    {BY_MME(MODIFY_BEARER), .ebi = 5, LOCATED, BEARERS(connected)},
    {BY_GATEWAY(MODIFY_BEARER), ANSWER, BEARERS(modified)},
    {BY_MME(RELEASE_ACCESS_BEARERS)},
    {BY_GATEWAY(RELEASE_ACCESS_BEARERS), ANSWER},
    {BY_MME(DELETE_SESSION), .ebi = 5, LOCATED},
    {BY_MME(DELETE_SESSION), .ebi = 5, .relocation = true},
    {BY_GATEWAY(DELETE_SESSION), ANSWER},
    {BY_MME(CREATE_FORWARDING), BEARERS(forwarded)},
    {BY_GATEWAY(CREATE_FORWARDING), ANSWER, BEARERS(forwarded)},
    {BY_MME(DELETE_FORWARDING)},
    {BY_GATEWAY(DELETE_FORWARDING), ANSWER},
    {BY_MME(PAGING_FAILED), .imsi = SAMPLE_IMSI, .result = GATEWAY_UE_NOT_RESPONDING},
    {BY_MME(DELETE_BEARER_COMMAND), LOCATED, BEARERS(listed)},
    {BY_GATEWAY(DELETE_BEARER_COMMAND), ANSWER, .result = GATEWAY_CONTEXT_NOT_FOUND,
     BEARERS(not_found)},
    {BY_MME(MODIFY_BEARER_COMMAND), .ebi = 5, .ambr = {3000, 4000}, BEARERS(default_bearer)},
    {BY_GATEWAY(MODIFY_BEARER_COMMAND), ANSWER, .result = GATEWAY_REJECTED},
    {BY_MME(BEARER_RESOURCE_COMMAND), .ebi = 5, .pti = 3, BEARERS(flow)},
    {BY_GATEWAY(BEARER_RESOURCE_COMMAND), ANSWER, .ebi = 5, .pti = 3,
     .result = GATEWAY_NO_RESOURCES},
    {BY_GATEWAY(CREATE_BEARER), .ebi = 5, .pti = 3, .pco = SPAN(dns_answer), BEARERS(dedicated)},
    {BY_MME(CREATE_BEARER), ANSWER, LOCATED, BEARERS(activated)},
    {BY_GATEWAY(UPDATE_BEARER), .ambr = {3000, 4000}, BEARERS(updated)},
    {BY_MME(UPDATE_BEARER), ANSWER, LOCATED, BEARERS(listed)},
    {BY_GATEWAY(DELETE_BEARER), BEARERS(listed)},
    {BY_GATEWAY(DELETE_BEARER), .ebi = 5},
    {BY_MME(DELETE_BEARER), ANSWER, BEARERS(listed)},
    {BY_MME(DELETE_BEARER), ANSWER, .ebi = 5},
    {BY_GATEWAY(DOWNLINK_DATA), .ebi = 5},
    {BY_GATEWAY(DOWNLINK_DATA), .error_indication = true},
    {BY_MME(DOWNLINK_DATA), ANSWER},
    {.procedure = GATEWAY_DOWNLINK_DATA, ANSWER, .result = GATEWAY_CONTEXT_NOT_FOUND},
};

const size_t sample_count = ARRAY_SIZE(samples);

const struct gtpv2_envelope sample_envelope = {
    .sequence = 0x123456,
    .local = V4(1),
    .restart_counter = 42,
    .utc_offset_minutes = -210,
    .daylight_saving_hours = 1,
};

struct gateway_message sample(enum gateway_procedure procedure, bool is_answer)
{
    for (size_t i = 0; i < sample_count; i++) {
        if (samples[i].procedure == procedure && samples[i].is_answer == is_answer)
            return samples[i];
    }
    abort();
}
