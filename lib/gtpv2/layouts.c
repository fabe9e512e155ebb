/* The IEs of each message on S11 (TS 29.274 7.2), in the order of the specification's tables. */
#include "lib/gtpv2/layout.h"

#define ROWS(...) ((const struct gtpv2_row[]){__VA_ARGS__, {FIELD_END}})
#define TUNNEL(member, instance, interface, flags)                                                 \
    {                                                                                              \
        FIELD_TUNNEL, instance, flags, interface, offsetof(struct gateway_bearer, member)          \
    }
#define BEARERS(instance, flags, rows)                                                             \
    {                                                                                              \
        FIELD_BEARER_CONTEXT, instance, PER_BEARER | (flags), .group = (rows)                      \
    }

static const struct gtpv2_row bearer_result[] = {
    {FIELD_EBI, 0, MANDATORY},
    {FIELD_BEARER_CAUSE},
    {FIELD_END},
};

static const struct gtpv2_row plain_response[] = {
    {FIELD_CAUSE, 0, MANDATORY},
    {FIELD_RECOVERY},
    {FIELD_END},
};

static const struct gtpv2_row no_ies[] = {{FIELD_END}};

static const struct gtpv2_row bearer_to_create[] = {
    {FIELD_EBI, 0, MANDATORY},
    TUNNEL(enb_s1u, 0, S1U_ENB, 0),
    TUNNEL(pgw_s5u, 3, S5U_PGW, 0),
    {FIELD_BEARER_QOS, 0, MANDATORY},
    {FIELD_END},
};

static const struct gtpv2_row create_session_request[] = {
    {FIELD_IMSI, 0, CONDITIONAL},
    {FIELD_MSISDN},
    {FIELD_MEI},
    {FIELD_ULI},
    {FIELD_SERVING_NETWORK},
    {FIELD_RAT_TYPE, 0, MANDATORY},
    {FIELD_CREATE_FLAGS},
    {FIELD_MME_FTEID, 0, MANDATORY},
    {FIELD_PGW_FTEID, 1},
    {FIELD_APN, 0, MANDATORY},
    {FIELD_SELECTION_MODE},
    {FIELD_PDN_TYPE},
    {FIELD_PAA},
    {FIELD_APN_RESTRICTION},
    {FIELD_SESSION_AMBR},
    {FIELD_MOVED_PDN_EBI},
    {FIELD_PCO},
    BEARERS(0, MANDATORY, bearer_to_create),
    {FIELD_RECOVERY},
    {FIELD_TIME_ZONE},
    {FIELD_EPCO},
    {FIELD_END},
};

static const struct gtpv2_row bearer_created[] = {
    {FIELD_EBI, 0, MANDATORY},      {FIELD_BEARER_CAUSE}, TUNNEL(sgw_s1u, 0, S1U_SGW, 0),
    TUNNEL(pgw_s5u, 2, S5U_PGW, 0), {FIELD_BEARER_QOS},   {FIELD_END},
};

static const struct gtpv2_row create_session_response[] = {
    {FIELD_CAUSE, 0, MANDATORY},
    {FIELD_SGW_FTEID},
    {FIELD_PGW_FTEID, 1},
    {FIELD_PAA},
    {FIELD_APN_RESTRICTION},
    {FIELD_SESSION_AMBR},
    {FIELD_PCO},
    BEARERS(0, MANDATORY, bearer_created),
    {FIELD_RECOVERY},
    {FIELD_EPCO},
    {FIELD_END},
};

static const struct gtpv2_row modify_bearer_request[] = {
    {FIELD_ULI},
    {FIELD_MME_FTEID, 0, RECEIVE_ONLY},
    BEARERS(0, 0, ROWS({FIELD_EBI, 0, MANDATORY}, TUNNEL(enb_s1u, 0, S1U_ENB, 0))),
    {FIELD_RECOVERY, 0, RECEIVE_ONLY},
    {FIELD_END},
};

/* Open5GS repeats the eNB's tunnel where its own belongs. */
static const struct gtpv2_row bearer_modified[] = {
    {FIELD_EBI, 0, MANDATORY},
    {FIELD_BEARER_CAUSE},
    TUNNEL(sgw_s1u, 0, S1U_SGW, CHECK_INTERFACE),
    {FIELD_END},
};

static const struct gtpv2_row modify_bearer_response[] = {
    {FIELD_CAUSE, 0, MANDATORY},
    BEARERS(0, 0, bearer_modified),
    {FIELD_RECOVERY},
    {FIELD_END},
};

static const struct gtpv2_row delete_session_request[] = {
    {FIELD_LINKED_EBI},
    {FIELD_ULI},
    {FIELD_DELETE_FLAGS},
    {FIELD_PCO},
    {FIELD_MME_FTEID, 0, RECEIVE_ONLY},
    {FIELD_EPCO},
    {FIELD_END},
};

static const struct gtpv2_row delete_session_response[] = {
    {FIELD_CAUSE, 0, MANDATORY}, {FIELD_RECOVERY}, {FIELD_PCO}, {FIELD_EPCO}, {FIELD_END},
};

static const struct gtpv2_row modify_bearer_command[] = {
    {FIELD_AMBR, 0, MANDATORY},
    BEARERS(0, MANDATORY, ROWS({FIELD_EBI, 0, MANDATORY}, {FIELD_BEARER_QOS})),
    {FIELD_END},
};

static const struct gtpv2_row delete_bearer_command[] = {
    BEARERS(0, MANDATORY, ROWS({FIELD_EBI, 0, MANDATORY})),
    {FIELD_ULI},
    {FIELD_END},
};

static const struct gtpv2_row delete_bearer_failure[] = {
    {FIELD_CAUSE, 0, MANDATORY},
    BEARERS(0, 0, bearer_result),
    {FIELD_RECOVERY},
    {FIELD_END},
};

/* Its one bearer has no context around it. */
static const struct gtpv2_row bearer_resource_command[] = {
    {FIELD_LINKED_EBI, 0, MANDATORY},
    {FIELD_PTI, 0, MANDATORY},
    {FIELD_FLOW_QOS},
    {FIELD_TAD},
    {FIELD_EBI, 1},
    {FIELD_PCO},
    {FIELD_EPCO},
    {FIELD_END},
};

static const struct gtpv2_row bearer_resource_failure[] = {
    {FIELD_CAUSE, 0, MANDATORY}, {FIELD_LINKED_EBI}, {FIELD_PTI}, {FIELD_RECOVERY}, {FIELD_END},
};

static const struct gtpv2_row downlink_data_failure[] = {
    {FIELD_PAGING_CAUSE, 0, MANDATORY},
    {FIELD_IMSI},
    {FIELD_END},
};

static const struct gtpv2_row dedicated_bearer[] = {
    {FIELD_NEW_EBI, 0, MANDATORY},
    {FIELD_TFT, 0, MANDATORY},
    TUNNEL(sgw_s1u, 0, S1U_SGW, CONDITIONAL),
    TUNNEL(pgw_s5u, 1, S5U_PGW, 0),
    {FIELD_BEARER_QOS, 0, MANDATORY},
    {FIELD_PCO, 0, RECEIVE_ONLY},
    {FIELD_EPCO, 0, RECEIVE_ONLY},
    {FIELD_END},
};

static const struct gtpv2_row create_bearer_request[] = {
    {FIELD_PTI},  {FIELD_LINKED_EBI, 0, MANDATORY},
    {FIELD_PCO},  BEARERS(0, MANDATORY, dedicated_bearer),
    {FIELD_EPCO}, {FIELD_END},
};

static const struct gtpv2_row dedicated_bearer_result[] = {
    {FIELD_NEW_EBI, 0, MANDATORY},  {FIELD_BEARER_CAUSE}, TUNNEL(enb_s1u, 0, S1U_ENB, 0),
    TUNNEL(sgw_s1u, 1, S1U_SGW, 0), {FIELD_END},
};

static const struct gtpv2_row create_bearer_response[] = {
    {FIELD_CAUSE, 0, MANDATORY},
    BEARERS(0, MANDATORY, dedicated_bearer_result),
    {FIELD_RECOVERY},
    {FIELD_PCO},
    {FIELD_TIME_ZONE},
    {FIELD_ULI},
    {FIELD_END},
};

static const struct gtpv2_row bearer_to_update[] = {
    {FIELD_EBI, 0, MANDATORY},     {FIELD_TFT}, {FIELD_BEARER_QOS}, {FIELD_PCO, 0, RECEIVE_ONLY},
    {FIELD_EPCO, 0, RECEIVE_ONLY}, {FIELD_END},
};

/* The AMBR is mandatory (7.2.15), but Open5GS leaves it out. */
static const struct gtpv2_row update_bearer_request[] = {
    BEARERS(0, MANDATORY, bearer_to_update),
    {FIELD_PTI},
    {FIELD_PCO},
    {FIELD_AMBR},
    {FIELD_EPCO},
    {FIELD_END},
};

static const struct gtpv2_row update_bearer_response[] = {
    {FIELD_CAUSE, 0, MANDATORY},
    BEARERS(0, MANDATORY, bearer_result),
    {FIELD_PCO},
    {FIELD_RECOVERY},
    {FIELD_TIME_ZONE},
    {FIELD_ULI},
    {FIELD_END},
};

static const struct gtpv2_row delete_bearer_request[] = {
    {FIELD_WHOLE_PDN_EBI}, {FIELD_EBI, 1, PER_BEARER}, {FIELD_PTI}, {FIELD_PCO}, {FIELD_EPCO},
    {FIELD_END},
};

static const struct gtpv2_row delete_bearer_response[] = {
    {FIELD_CAUSE, 0, MANDATORY},
    {FIELD_WHOLE_PDN_EBI},
    BEARERS(0, 0, bearer_result),
    {FIELD_RECOVERY},
    {FIELD_PCO},
    {FIELD_TIME_ZONE},
    {FIELD_ULI},
    {FIELD_END},
};

static const struct gtpv2_row forwarding_target[] = {
    {FIELD_EBI, 0, MANDATORY},
    TUNNEL(dl_forwarding, 0, DL_FORWARDING_ENB, 0),
    TUNNEL(dl_forwarding, 1, DL_FORWARDING_SGW, RECEIVE_ONLY),
    TUNNEL(ul_forwarding, 4, UL_FORWARDING_ENB, 0),
    TUNNEL(ul_forwarding, 5, UL_FORWARDING_SGW, RECEIVE_ONLY),
    {FIELD_END},
};

/* Old releases of Open5GS count their bearer contexts in the instance. */
static const struct gtpv2_row create_forwarding_request[] = {
    BEARERS(0, MANDATORY, forwarding_target),
    BEARERS(1, RECEIVE_ONLY, forwarding_target),
    {FIELD_END},
};

/* 3 and 5 are for an S-GW that cannot tell who will send. Open5GS uses 1 and 5. */
static const struct gtpv2_row forwarding_source[] = {
    {FIELD_EBI, 0, MANDATORY},
    {FIELD_BEARER_CAUSE},
    TUNNEL(dl_forwarding, 0, DL_FORWARDING_SGW, 0),
    TUNNEL(dl_forwarding, 1, DL_FORWARDING_SGW, RECEIVE_ONLY),
    TUNNEL(dl_forwarding, 3, DL_FORWARDING_SGW, RECEIVE_ONLY),
    TUNNEL(ul_forwarding, 4, UL_FORWARDING_SGW, 0),
    TUNNEL(ul_forwarding, 5, UL_FORWARDING_SGW, RECEIVE_ONLY),
    {FIELD_END},
};

static const struct gtpv2_row create_forwarding_response[] = {
    {FIELD_CAUSE, 0, MANDATORY},
    BEARERS(0, MANDATORY, forwarding_source),
    BEARERS(1, RECEIVE_ONLY, forwarding_source),
    {FIELD_RECOVERY},
    {FIELD_END},
};

static const struct gtpv2_row downlink_data_notification[] = {
    {FIELD_NOTIFICATION_CAUSE},
    {FIELD_LINKED_EBI},
    {FIELD_END},
};

/* The procedure, who asks, then the type and rows of the request and of the answer. */
#define EXCHANGES(X)                                                                               \
    X(CREATE_SESSION, MME, CREATE_SESSION_REQUEST, create_session_request,                         \
      CREATE_SESSION_RESPONSE, create_session_response)                                            \
    X(MODIFY_BEARER, MME, MODIFY_BEARER_REQUEST, modify_bearer_request, MODIFY_BEARER_RESPONSE,    \
      modify_bearer_response)                                                                      \
    X(RELEASE_ACCESS_BEARERS, MME, RELEASE_ACCESS_REQUEST, no_ies, RELEASE_ACCESS_RESPONSE,        \
      plain_response)                                                                              \
    X(DELETE_SESSION, MME, DELETE_SESSION_REQUEST, delete_session_request,                         \
      DELETE_SESSION_RESPONSE, delete_session_response)                                            \
    X(CREATE_FORWARDING, MME, CREATE_FORWARDING_REQUEST, create_forwarding_request,                \
      CREATE_FORWARDING_RESPONSE, create_forwarding_response)                                      \
    X(DELETE_FORWARDING, MME, DELETE_FORWARDING_REQUEST, no_ies, DELETE_FORWARDING_RESPONSE,       \
      plain_response)                                                                              \
    X(DELETE_BEARER_COMMAND, MME, DELETE_BEARER_COMMAND, delete_bearer_command,                    \
      DELETE_BEARER_FAILURE, delete_bearer_failure)                                                \
    X(MODIFY_BEARER_COMMAND, MME, MODIFY_BEARER_COMMAND, modify_bearer_command,                    \
      MODIFY_BEARER_FAILURE, plain_response)                                                       \
    X(BEARER_RESOURCE_COMMAND, MME, BEARER_RESOURCE_COMMAND, bearer_resource_command,              \
      BEARER_RESOURCE_FAILURE, bearer_resource_failure)                                            \
    X(CREATE_BEARER, GATEWAY, CREATE_BEARER_REQUEST, create_bearer_request,                        \
      CREATE_BEARER_RESPONSE, create_bearer_response)                                              \
    X(UPDATE_BEARER, GATEWAY, UPDATE_BEARER_REQUEST, update_bearer_request,                        \
      UPDATE_BEARER_RESPONSE, update_bearer_response)                                              \
    X(DELETE_BEARER, GATEWAY, DELETE_BEARER_REQUEST, delete_bearer_request,                        \
      DELETE_BEARER_RESPONSE, delete_bearer_response)                                              \
    X(DOWNLINK_DATA, GATEWAY, DOWNLINK_DATA_NOTIFICATION, downlink_data_notification,              \
      DOWNLINK_DATA_ACKNOWLEDGE, plain_response)

#define FROM_MME false
#define FROM_GATEWAY true
#define LAYOUTS(procedure, asker, request, request_rows, answer, answer_rows)                      \
    [GTPV2_##request] = {{GATEWAY_##procedure, false, FROM_##asker}, request_rows},                \
    [GTPV2_##answer] = {{GATEWAY_##procedure, true, !FROM_##asker}, answer_rows},
#define TYPES(procedure, asker, request, request_rows, answer, answer_rows)                        \
    [GATEWAY_##procedure] = {GTPV2_##request, GTPV2_##answer},

const struct gtpv2_layout gtpv2_layouts[UINT8_MAX + 1] = {
    [GTPV2_DOWNLINK_DATA_FAILURE] = {{GATEWAY_PAGING_FAILED}, downlink_data_failure},
    EXCHANGES(LAYOUTS)};

static const uint8_t types[][2] = {[GATEWAY_PAGING_FAILED] = {GTPV2_DOWNLINK_DATA_FAILURE},
                                   EXCHANGES(TYPES)};

const struct gtpv2_kind *gtpv2_kind_of(uint8_t type)
{
    return gtpv2_layouts[type].rows ? &gtpv2_layouts[type].kind : NULL;
}

uint8_t gtpv2_type_of(enum gateway_procedure procedure, bool is_answer)
{
    return procedure < ARRAY_SIZE(types) ? types[procedure][is_answer] : 0;
}
