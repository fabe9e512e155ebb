/* What passes between the front, which faces the eNBs, and the workers. */
#pragma once

#include "lib/mme/records.h"

enum mme_input_kind {
    /* For one shard. */
    MME_INPUT_S1AP,   /* the body is a PDU from `enb` */
    MME_INPUT_FORGET, /* the body is the MME-UE-S1AP-ID of a connection that `enb` has reset */
    /* For every worker. */
    MME_INPUT_ENB_UP,     /* the body is the Global eNB ID of `enb` */
    MME_INPUT_ENB_LOST,   /* `enb` and its earlier generations are gone */
    MME_INPUT_FORGET_ALL, /* the body is the eNB-UE-S1AP-IDs of connections that `enb` has reset */
    /* Between shards. */
    MME_INPUT_HAND_ON, /* the body is a connection and its procedure */
    MME_INPUT_CLOSED,  /* the body is the id of a connection that was handed on */
    MME_INPUT_REFUSED, /* the same, for one that found no room */
};

enum mme_hint {
    HINT_NONE,
    HINT_CONNECTION, /* its MME-UE-S1AP-ID */
    HINT_M_TMSI,     /* of the UE that opens a connection */
    HINT_NEWCOMER,
};

struct mme_input {
    uint64_t received_ns;
    enb_ref_t enb;
    /* For prefetching only: what steering read of an S1AP message. */
    uint32_t hint;
    uint8_t hint_kind;
    uint16_t shard;
    uint8_t kind;
};

enum mme_output_kind {
    MME_OUTPUT_S1AP,    /* the body is a PDU for `enb` */
    MME_OUTPUT_RELAYED, /* the same, from another eNB: dropped rather than overrun `enb` */
    MME_OUTPUT_PAGING,  /* the body is a Paging, for each eNB that has one of its TAIs */
    MME_OUTPUT_OVERLOAD_START,
    MME_OUTPUT_OVERLOAD_STOP,
};

struct mme_output {
    uint64_t stamp;
    enb_ref_t enb;
    uint16_t stream_key; /* the same for all the messages of a connection */
    uint8_t kind;
};

/* What latency is measured for: id, and name in reports. Each is also an event. */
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
    X(EXTENDED_SERVICE_REQUEST, "ExtendedServiceRequest")                                          \
    X(TAU_REQUEST, "TrackingAreaUpdateRequest")                                                    \
    X(TAU_COMPLETE, "TrackingAreaUpdateComplete")                                                  \
    X(DETACH_REQUEST, "DetachRequest")                                                             \
    X(DETACH_ACCEPT, "DetachAccept")                                                               \
    X(PDN_CONNECTIVITY_REQUEST, "PDNConnectivityRequest")                                          \
    X(PDN_DISCONNECT_REQUEST, "PDNDisconnectRequest")                                              \
    X(BEARER_RESOURCE_REQUEST, "BearerResourceRequest")                                            \
    X(ACTIVATION_ANSWER, "ActivateBearerAnswer")                                                   \
    X(MODIFICATION_ANSWER, "ModifyBearerAnswer")                                                   \
    X(DEACTIVATION_ANSWER, "DeactivateBearerAccept")                                               \
    X(ESM_STATUS, "ESMStatus")                                                                     \
    X(UE_CAPABILITY, "UECapabilityInfoIndication")                                                 \
    X(CONTEXT_SETUP_RESPONSE, "InitialContextSetupResponse")                                       \
    X(CONTEXT_SETUP_FAILURE, "InitialContextSetupFailure")                                         \
    X(CONTEXT_MODIFICATION_ANSWER, "UEContextModificationAnswer")                                  \
    X(RELEASE_REQUEST, "UEContextReleaseRequest")                                                  \
    X(RELEASE_COMPLETE, "UEContextReleaseComplete")                                                \
    X(ERAB_SETUP_RESPONSE, "E-RABSetupResponse")                                                   \
    X(ERAB_MODIFY_RESPONSE, "E-RABModifyResponse")                                                 \
    X(ERAB_RELEASE_RESPONSE, "E-RABReleaseResponse")                                               \
    X(ERAB_RELEASE_INDICATION, "E-RABReleaseIndication")                                           \
    X(ERAB_MODIFICATION_INDICATION, "E-RABModificationIndication")                                 \
    X(PATH_SWITCH_REQUEST, "PathSwitchRequest")                                                    \
    X(HANDOVER_REQUIRED, "HandoverRequired")                                                       \
    X(HANDOVER_REQUEST_ACKNOWLEDGE, "HandoverRequestAcknowledge")                                  \
    X(HANDOVER_FAILURE, "HandoverFailure")                                                         \
    X(HANDOVER_NOTIFY, "HandoverNotify")                                                           \
    X(HANDOVER_CANCEL, "HandoverCancel")                                                           \
    X(STATUS_TRANSFER, "ENBStatusTransfer")                                                        \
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
    EV_SUPERSEDED, /* the UE has appeared on another connection, or is gone; a handover is off */
    EV_FORGOTTEN,  /* the eNB is lost, or has reset the connection */
    EV_WANTED,     /* the network has something for an idle UE */
    EV_ABORTED,    /* a task cannot go on */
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
