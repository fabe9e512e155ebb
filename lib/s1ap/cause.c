#include "lib/s1ap/cause.h"

#include "lib/base/bytes.h"

static const char *const radio_names[] = {
    "unspecified",
    "tx2relocoverall-expiry",
    "successful-handover",
    "release-due-to-eutran-generated-reason",
    "handover-cancelled",
    "partial-handover",
    "ho-failure-in-target-EPC-eNB-or-target-system",
    "ho-target-not-allowed",
    "tS1relocoverall-expiry",
    "tS1relocprep-expiry",
    "cell-not-available",
    "unknown-targetID",
    "no-radio-resources-available-in-target-cell",
    "unknown-mme-ue-s1ap-id",
    "unknown-enb-ue-s1ap-id",
    "unknown-pair-ue-s1ap-id",
    "handover-desirable-for-radio-reason",
    "time-critical-handover",
    "resource-optimisation-handover",
    "reduce-load-in-serving-cell",
    "user-inactivity",
    "radio-connection-with-ue-lost",
    "load-balancing-tau-required",
    "cs-fallback-triggered",
    "ue-not-available-for-ps-service",
    "radio-resources-not-available",
    "failure-in-radio-interface-procedure",
    "invalid-qos-combination",
    "interrat-redirection",
    "interaction-with-other-procedure",
    "unknown-E-RAB-ID",
    "multiple-E-RAB-ID-instances",
    "encryption-and-or-integrity-protection-algorithms-not-supported",
    "s1-intra-system-handover-triggered",
    "s1-inter-system-handover-triggered",
    "x2-handover-triggered",
    "redirection-towards-1xRTT",
    "not-supported-QCI-value",
    "invalid-CSG-Id",
    "release-due-to-pre-emption",
    "n26-interface-not-available",
    "insufficient-ue-capabilities",
    "maximum-bearer-pre-emption-rate-exceeded",
    "up-integrity-protection-not-possible",
    "release-due-to-discontinuous-coverage",
};

static const char *const transport_names[] = {
    "transport-resource-unavailable",
    "unspecified",
};

static const char *const nas_names[] = {
    "normal-release",     "authentication-failure",  "detach",
    "unspecified",        "csg-subscription-expiry", "uE-not-in-PLMN-serving-area",
    "iab-not-authorized",
};

static const char *const protocol_names[] = {
    "transfer-syntax-error",
    "abstract-syntax-error-reject",
    "abstract-syntax-error-ignore-and-notify",
    "message-not-compatible-with-receiver-state",
    "semantic-error",
    "abstract-syntax-error-falsely-constructed-message",
    "unspecified",
};

static const char *const misc_names[] = {
    "control-processing-overload",
    "not-enough-user-plane-processing-resources",
    "hardware-failure",
    "om-intervention",
    "unspecified",
    "unknown-PLMN",
};

static const struct {
    const char *name;
    const char *const *causes;
    size_t count;
} groups[] = {
    [S1AP_GROUP_RADIO] = {"radioNetwork", radio_names, ARRAY_SIZE(radio_names)},
    [S1AP_GROUP_TRANSPORT] = {"transport", transport_names, ARRAY_SIZE(transport_names)},
    [S1AP_GROUP_NAS] = {"nas", nas_names, ARRAY_SIZE(nas_names)},
    [S1AP_GROUP_PROTOCOL] = {"protocol", protocol_names, ARRAY_SIZE(protocol_names)},
    [S1AP_GROUP_MISC] = {"misc", misc_names, ARRAY_SIZE(misc_names)},
};

const char *s1ap_cause_group_name(enum s1ap_cause cause)
{
    unsigned group = cause >> 8;
    return group < ARRAY_SIZE(groups) ? groups[group].name : "unknown";
}

const char *s1ap_cause_name(enum s1ap_cause cause)
{
    unsigned group = cause >> 8;
    unsigned index = cause & 0xff;
    if (group >= ARRAY_SIZE(groups) || index >= groups[group].count)
        return "unknown";
    return groups[group].causes[index];
}
