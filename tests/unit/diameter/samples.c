#include "tests/unit/diameter/samples.h"

const struct eps_vector sample_vector = {"sixteen of RAND.", "sixteen of AUTN.",
                                         "thirty-two bytes that are KASME.", "the XRES", 8};

const struct subscription sample_subscription = {
    .msisdn = (uint64_t)11 << 56 | 15555550123,
    .ambr = {50000000, 10000000000},
    .periodic_tau_s = 720,
    .profile_count = 3,
    .profiles = {{.apn = {8, "internet"},
                  .context_id = 7,
                  .pdn_type = PDN_IPV4V6,
                  .qos = {9, 8, false, true},
                  .ambr = {5000000000, 20000000},
                  .static_address = {PDN_IPV4V6, {10, 45, 0, 9}, {0x20, 0x01, 0x0d, 0xb8}}},
                 {.apn = {3, "ims"},
                  .context_id = 2,
                  .pdn_type = PDN_IPV6,
                  .qos = {5, 1, true, false},
                  .ambr = {1000, 2000},
                  .pgw = {IP_V4, {192, 0, 2, 7}}},
                 {.context_id = 3, .pdn_type = PDN_IPV4V6, .single_family = true, .qos = {8, 15}}},
};

struct hss_message sample_request(enum hss_procedure procedure, imsi_t imsi)
{
    static const uint8_t withdrawn[] = {0, 0, 0, 2, 0, 0, 1, 0};
    const struct plmn visited = {{0x13, 0x00, 0x14}}; /* 310/410 */
    const struct hss_message requests[PROCEDURE_COUNT] = {
        [HSS_AUTHENTICATION_INFO] = {.visited_plmn = visited,
                                     .resynchronise = true,
                                     .rand = "the earlier RAND",
                                     .auts = "the SIM's AUTS"},
        [HSS_UPDATE_LOCATION] = {.visited_plmn = visited,
                                 .initial_attach = true,
                                 .imeisv = digits_make(123456789012305, 16)},
        [HSS_CANCEL_LOCATION] = {.cancellation = HSS_CANCEL_WITHDRAWAL, .reattach_required = true},
        [HSS_INSERT_SUBSCRIBER_DATA] = {.subscription = &sample_subscription},
        [HSS_DELETE_SUBSCRIBER_DATA] = {.withdrawn = {withdrawn, sizeof withdrawn}},
    };
    struct hss_message request = requests[procedure];
    request.procedure = procedure;
    request.imsi = procedure == HSS_RESET ? 0 : imsi;
    return request;
}

struct hss_message sample_answer(const struct hss_message *request)
{
    struct hss_message answer = {request->token, request->imsi, request->procedure, true};
    unsigned ending = digits_value(request->imsi) % 100;
    if (ending > 90 && ending - 90 <= HSS_UNAVAILABLE)
        answer.result = ending - 90;
    else if (request->procedure == HSS_AUTHENTICATION_INFO)
        answer.vector = &sample_vector;
    else if (request->procedure == HSS_UPDATE_LOCATION)
        answer.subscription = &sample_subscription;
    return answer;
}
