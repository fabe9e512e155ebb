/* What a simulated phone can do, and every way in which that can go wrong. */
#pragma once

#include "lib/base/bytes.h"

enum procedure {
    PROCEDURE_ATTACH,
    PROCEDURE_REATTACH, /* an attach by a phone that is still registered */
    PROCEDURE_RELEASE,
    PROCEDURE_SERVICE,
    PROCEDURE_TAU,
    PROCEDURE_DETACH,
    PROCEDURE_COUNT,
};

#define FAILURES(X)                                                                                \
    X(S1_SETUP, "no_s1_setup")                                                                     \
    X(TIMEOUT, "timeout")                                                                          \
    X(ASSOCIATION_LOST, "association_lost")                                                        \
    X(ATTACH_REJECT, "attach_reject")                                                              \
    X(AUTHENTICATION_REJECT, "authentication_reject")                                              \
    X(SERVICE_REJECT, "service_reject")                                                            \
    X(TAU_REJECT, "tau_reject")                                                                    \
    X(DETACHED, "detached_by_network")                                                             \
    X(RELEASED, "released_by_network")                                                             \
    X(ERROR_INDICATION, "error_indication")                                                        \
    X(RESET, "reset")                                                                              \
    X(EMM_STATUS, "emm_status")                                                                    \
    X(AUTN_MAC, "wrong_autn_mac")                                                                  \
    X(AUTN_NOT_FOR_EPS, "autn_not_for_eps")                                                        \
    X(NAS_MAC, "wrong_nas_mac")                                                                    \
    X(REPEATED_COUNT, "repeated_downlink_count")                                                   \
    X(UNPROTECTED, "unprotected_message")                                                          \
    X(UNKNOWN_KSI, "unknown_ksi")                                                                  \
    X(ALGORITHM, "algorithm_not_offered")                                                          \
    X(CAPABILITIES, "wrong_replayed_capabilities")                                                 \
    X(HASH_MME, "wrong_hash_mme")                                                                  \
    X(KENB, "wrong_kenb")                                                                          \
    X(REPEATED_KENB, "repeated_kenb")                                                              \
    X(BEARER, "wrong_bearer")                                                                      \
    X(RADIO_CAPABILITY, "wrong_radio_capability")                                                  \
    X(TAI_LIST, "wrong_tai_list")                                                                  \
    X(DUPLICATE_ADDRESS, "duplicate_address")                                                      \
    X(DUPLICATE_GUTI, "duplicate_guti")                                                            \
    X(S1AP_ID, "wrong_s1ap_id")                                                                    \
    X(STREAM, "wrong_stream")                                                                      \
    X(MALFORMED_NAS, "malformed_nas")                                                              \
    X(MALFORMED_S1AP, "malformed_s1ap")                                                            \
    X(UNEXPECTED_NAS, "unexpected_nas")                                                            \
    X(UNEXPECTED_S1AP, "unexpected_s1ap")

enum failure {
    FAILURE_NONE,
#define X(id, name) FAILURE_##id,
    FAILURES(X)
#undef X
    FAILURE_COUNT,
};

/* What the network asked of the phones along the way. */
struct phone_counters {
    uint64_t authentications;
    uint64_t resynchronisations;
    uint64_t identity_requests;
};

const char *procedure_name(enum procedure procedure);
const char *failure_name(enum failure failure);
