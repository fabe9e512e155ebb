/* What passes between the front, which faces the eNBs, and the workers. */
#pragma once

#include "lib/mme/records.h"

enum mme_input_kind {
    MME_INPUT_S1AP,     /* the body is a PDU from `enb` */
    MME_INPUT_ENB_LOST, /* for every worker: `enb` and its earlier generations are gone */
    MME_INPUT_HAND_ON,  /* between shards: the body is a connection and its procedure */
    MME_INPUT_CLOSED,   /* between shards: the body is the id of a connection that was handed on */
    MME_INPUT_REFUSED,  /* the same, for one that found no room */
};

struct mme_input {
    uint64_t received_ns;
    enb_ref_t enb;
    uint16_t shard;
    uint8_t kind;
};

/* The body is a PDU for `enb`. */
struct mme_output {
    uint64_t stamp;
    enb_ref_t enb;
    uint32_t mme_ue_s1ap_id; /* chooses the stream */
};

/* What latency is measured for: id, and name in reports. Each is also an event of a connection. */
#define MME_MESSAGES(X)                                                                            \
    X(OTHER, "Other")                                                                              \
    X(S1_SETUP_REQUEST, "S1SetupRequest")                                                          \
    X(ATTACH_REQUEST, "AttachRequest")                                                             \
    X(IDENTITY_RESPONSE, "IdentityResponse")                                                       \
    X(AUTHENTICATION_RESPONSE, "AuthenticationResponse")                                           \
    X(AUTHENTICATION_FAILURE, "AuthenticationFailure")                                             \
    X(SECURITY_MODE_COMPLETE, "SecurityModeComplete")                                              \
    X(SECURITY_MODE_REJECT, "SecurityModeReject")                                                  \
    X(ESM_INFORMATION_RESPONSE, "ESMInformationResponse")                                          \
    X(ATTACH_COMPLETE, "AttachComplete")                                                           \
    X(SERVICE_REQUEST, "ServiceRequest")                                                           \
    X(TAU_REQUEST, "TrackingAreaUpdateRequest")                                                    \
    X(DETACH_REQUEST, "DetachRequest")                                                             \
    X(UE_CAPABILITY, "UECapabilityInfoIndication")                                                 \
    X(CONTEXT_SETUP_RESPONSE, "InitialContextSetupResponse")                                       \
    X(CONTEXT_SETUP_FAILURE, "InitialContextSetupFailure")                                         \
    X(RELEASE_REQUEST, "UEContextReleaseRequest")                                                  \
    X(RELEASE_COMPLETE, "UEContextReleaseComplete")                                                \
    X(ERROR_INDICATION, "ErrorIndication")

/* clang-format off */
enum mme_event {
#define X(id, name) EV_##id,
    MME_MESSAGES(X)
#undef X
    MME_MESSAGE_KINDS,
    EV_UNUSABLE_NAS = MME_MESSAGE_KINDS, /* unreadable, unprotected, or of no use to us */
    EV_HSS_ANSWER,
    EV_GATEWAY_ANSWER,
    EV_SUPERSEDED, /* the UE has appeared on another connection, or is gone */
    EV_ENB_LOST,
    MME_EVENT_COUNT,
};
/* clang-format on */

const char *mme_message_name(enum mme_event kind);

/* A stamp says when a message came and, in its low octet, what it was. 0 is none. */
static inline uint64_t stamp_make(uint64_t received_ns, enum mme_event kind)
{
    return received_ns << 8 | kind;
}

static inline enum mme_event stamp_kind(uint64_t stamp)
{
    return (enum mme_event)(stamp & 0xff);
}

static inline uint64_t stamp_age_ns(uint64_t stamp, uint64_t now_ns)
{
    /* Signed, since another lcore's clock can read a little behind. */
    int64_t age = (int64_t)((now_ns << 8) - (stamp & ~UINT64_C(0xff))) / 256;
    return age > 0 ? (uint64_t)age : 0;
}
