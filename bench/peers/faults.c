#include "bench/peers/faults.h"

#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"

#define NO_PROCEDURE (-1)
/* How soon an answer that found its driver's queue full is tried again. */
#define RETRY_NS NS_PER_MS

/* The catch-all comes last. The GTP types are those of TS 29.274 table 6.1-1. */
static const struct fault catalogue[FAULT_COUNT] = {
    {"authentication-information", SIDE_HSS, HSS_AUTHENTICATION_INFO},
    {"update-location", SIDE_HSS, HSS_UPDATE_LOCATION},
    {"purge-ue", SIDE_HSS, HSS_PURGE_UE},
    {"create-session", SIDE_GATEWAY, GATEWAY_CREATE_SESSION, 32},
    {"modify-bearer", SIDE_GATEWAY, GATEWAY_MODIFY_BEARER, 34},
    {"release-access-bearers", SIDE_GATEWAY, GATEWAY_RELEASE_ACCESS_BEARERS, 170},
    {"delete-session", SIDE_GATEWAY, GATEWAY_DELETE_SESSION, 36},
    {"create-forwarding", SIDE_GATEWAY, GATEWAY_CREATE_FORWARDING, 166},
    {"delete-forwarding", SIDE_GATEWAY, GATEWAY_DELETE_FORWARDING, 168},
    {"delete-bearer-command", SIDE_GATEWAY, GATEWAY_DELETE_BEARER_COMMAND, 66},
    {"modify-bearer-command", SIDE_GATEWAY, GATEWAY_MODIFY_BEARER_COMMAND, 64},
    {"bearer-resource-command", SIDE_GATEWAY, GATEWAY_BEARER_RESOURCE_COMMAND, 68},
    {"downlink-data", SIDE_GATEWAY, GATEWAY_DOWNLINK_DATA, 177}, /* the acknowledgement */
    {"echo", SIDE_GATEWAY, NO_PROCEDURE, 1},
    {"other-gtp", SIDE_GATEWAY, NO_PROCEDURE},
};

#define MAX_RESULTS (GATEWAY_HANDOVER_IN_PROGRESS + 1)

static const char *const result_names[][MAX_RESULTS] = {
    [SIDE_HSS] =
        {
            [HSS_SUCCESS] = "success",
            [HSS_USER_UNKNOWN] = "user-unknown",
            [HSS_NO_EPS_SUBSCRIPTION] = "no-eps-subscription",
            [HSS_ROAMING_NOT_ALLOWED] = "roaming-not-allowed",
            [HSS_RAT_NOT_ALLOWED] = "rat-not-allowed",
            [HSS_UNAVAILABLE] = "unavailable",
        },
    [SIDE_GATEWAY] =
        {
            [GATEWAY_ACCEPTED] = "accepted",
            [GATEWAY_CONTEXT_NOT_FOUND] = "context-not-found",
            [GATEWAY_UNKNOWN_APN] = "unknown-apn",
            [GATEWAY_PDN_TYPE_NOT_SUPPORTED] = "pdn-type-not-supported",
            [GATEWAY_NO_ADDRESS] = "no-address",
            [GATEWAY_UNAVAILABLE] = "unavailable",
            [GATEWAY_NO_RESOURCES] = "no-resources",
            [GATEWAY_AUTHENTICATION_FAILED] = "authentication-failed",
            [GATEWAY_REJECTED] = "rejected",
            [GATEWAY_UE_NOT_RESPONDING] = "ue-not-responding",
            [GATEWAY_UE_REFUSES] = "ue-refuses",
            [GATEWAY_UNABLE_TO_PAGE] = "unable-to-page",
            [GATEWAY_HANDOVER_IN_PROGRESS] = "handover-in-progress",
        },
};

const char *result_name(enum side side, unsigned result)
{
    return result < MAX_RESULTS && result_names[side][result] ? result_names[side][result]
                                                              : "unknown";
}

bool result_parse(enum side side, const char *name, unsigned *result)
{
    for (*result = 0; *result < MAX_RESULTS && result_names[side][*result]; ++*result) {
        if (strcmp(name, result_names[side][*result]) == 0)
            return true;
    }
    return false;
}

void faults_init(struct faults *faults)
{
    *faults = (struct faults){0};
    memcpy(faults->each, catalogue, sizeof catalogue);
}

bool fault_is_target(const struct fault *fault, const char *target)
{
    return strcmp(target, fault->name) == 0 || strcmp(target, "all") == 0 ||
           strcmp(target, fault->side == SIDE_HSS ? "hss" : "gateway") == 0;
}

struct fault *fault_of_procedure(struct faults *faults, enum side side, int procedure)
{
    struct fault *fault = faults->each;
    while (fault < &faults->each[FAULT_COUNT - 1] &&
           (fault->side != side || fault->procedure != procedure))
        fault++;
    return fault;
}

struct fault *fault_of_gtp_type(struct faults *faults, uint8_t type)
{
    struct fault *fault = faults->each;
    while (fault < &faults->each[FAULT_COUNT - 1] &&
           (fault->side != SIDE_GATEWAY || fault->gtp_type != type))
        fault++;
    return fault;
}

bool fault_loses(struct faults *faults, struct fault *fault)
{
    if (!fault->loss_left || mix64(++faults->random) % 100 >= fault->loss_percent)
        return false;
    fault->loss_left--;
    faults->lost++;
    return true;
}

bool fault_forces_result(struct faults *faults, struct fault *fault)
{
    if (!fault->result_left)
        return false;
    fault->result_left--;
    faults->forced++;
    return true;
}

void *fault_hold(struct faults *faults, struct fault *fault, size_t size)
{
    struct held_answer *held = faults->held < MAX_HELD_ANSWERS ? malloc(sizeof *held + size) : NULL;
    if (!held) {
        faults->overflows++;
        return NULL;
    }
    *held = (struct held_answer){.due_ns = clock_ns() + fault->delay_ms * NS_PER_MS};
    *(fault->first_held ? &fault->last_held->next : &fault->first_held) = held;
    fault->last_held = held;
    faults->held++;
    return held->block;
}

uint64_t faults_release(struct faults *faults, enum side side, uint64_t now_ns, answer_sender *send,
                        void *context)
{
    uint64_t next_ns = UINT64_MAX;
    for (struct fault *fault = faults->each; fault < faults->each + FAULT_COUNT; fault++) {
        while (fault->side == side && fault->first_held) {
            struct held_answer *held = fault->first_held;
            /* Ending a delay lets go of what it holds. */
            uint64_t due_ns = fault->delay_ms ? held->due_ns : now_ns;
            if (due_ns > now_ns || !send(context, held->block)) {
                next_ns = min_size(next_ns, due_ns > now_ns ? due_ns : now_ns + RETRY_NS);
                break;
            }
            fault->first_held = held->next;
            faults->held--;
            free(held);
        }
    }
    return next_ns;
}

static bool discard(void *context, void *block)
{
    (void)context, (void)block;
    return true;
}

void faults_drop_held(struct faults *faults, enum side side)
{
    faults_release(faults, side, UINT64_MAX, discard, NULL);
}

json_t *faults_report(const struct faults *faults)
{
    json_t *active = json_object();
    for (const struct fault *fault = faults->each; fault < faults->each + FAULT_COUNT; fault++) {
        json_int_t loss = fault->loss_left ? (json_int_t)fault->loss_percent : 0;
        const char *result = fault->result_left ? result_name(fault->side, fault->result) : NULL;
        if (fault->delay_ms || loss || result)
            json_object_set_new(active, fault->name,
                                json_pack("{sIsIss?}", "delay_ms", (json_int_t)fault->delay_ms,
                                          "loss_percent", loss, "result", result));
    }
    return json_pack("{sosIsIsIsI}", "active", active, "held", (json_int_t)faults->held, "lost",
                     (json_int_t)faults->lost, "forced", (json_int_t)faults->forced, "overflows",
                     (json_int_t)faults->overflows);
}

void faults_print_help(FILE *out)
{
    fputs("\nTargets: all hss gateway", out);
    for (size_t i = 0; i < FAULT_COUNT; i++)
        fprintf(out, " %s", catalogue[i].name);
    for (size_t side = 0; side < ARRAY_SIZE(result_names); side++) {
        fprintf(out, "\nResults of the %s:", side == SIDE_HSS ? "HSS" : "gateway");
        for (size_t i = 0; i < MAX_RESULTS && result_names[side][i]; i++)
            fprintf(out, " %s", result_names[side][i]);
    }
    fputc('\n', out);
}
