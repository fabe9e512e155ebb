/* What a simulated phone can do, and every way in which that can go wrong. */
#pragma once

#include "lib/base/bytes.h"

#define PROCEDURES(X)                                                                              \
    X(ATTACH, "attach")                                                                            \
    X(REATTACH, "reattach") /* an attach by a phone that is still registered */                    \
    X(RELEASE, "release")                                                                          \
    X(SERVICE, "service")                                                                          \
    X(PAGING, "paging")             /* a release, and the answer to the paging that follows it */  \
    X(TAU, "tau")                   /* periodic */                                                 \
    X(MOBILITY_TAU, "mobility_tau") /* from idle, in the next cell */                              \
    X(HANDOVER_TAU, "handover_tau") /* while connected, in an area that is not listed */           \
    X(X2_HANDOVER, "x2_handover")                                                                  \
    X(S1_HANDOVER, "s1_handover")                                                                  \
    X(PDN_CONNECT, "pdn_connect")                                                                  \
    X(BEARER_CREATE, "bearer_create")                                                              \
    X(BEARER_MODIFY, "bearer_modify")                                                              \
    X(BEARER_RELEASE, "bearer_release")                                                            \
    X(DETACH, "detach")

enum procedure {
#define X(id, name) PROCEDURE_##id,
    PROCEDURES(X)
#undef X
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
    X(ESM_REJECT, "esm_reject")                                                                    \
    X(HANDOVER_REJECT, "handover_reject")                                                          \
    X(CONGESTION, "congestion")                                                                    \
    X(BARRED, "barred_by_overload")                                                                \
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
    X(NEXT_HOP, "wrong_next_hop")                                                                  \
    X(CONTAINER, "wrong_container")                                                                \
    X(TUNNEL, "wrong_tunnel")                                                                      \
    X(PAGING, "wrong_paging")                                                                      \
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

/* What happened along the way that is neither a procedure nor a failure. */
#define PHONE_COUNTERS(X)                                                                          \
    X(authentications)                                                                             \
    X(resynchronisations)                                                                          \
    X(identity_requests)                                                                           \
    X(cancelled_handovers)                                                                         \
    X(direct_forwardings)                                                                          \
    X(indirect_forwardings)                                                                        \
    X(uplink_tunnel_changes)                                                                       \
    X(bearer_refusals)                                                                             \
    X(overload_starts)

struct phone_counters {
#define X(name) uint64_t name;
    PHONE_COUNTERS(X)
#undef X
};

const char *procedure_name(enum procedure procedure);
const char *failure_name(enum failure failure);
