/* What is to go wrong with each procedure that an MME starts, and the answers that it holds up. */
#pragma once

#include <jansson.h>

#include "lib/peer/gateway.h"
#include "lib/peer/hss.h"

/* Of all procedures together. Any more are dropped. */
#define MAX_HELD_ANSWERS 1000000

enum side {
    SIDE_HSS,
    SIDE_GATEWAY,
};

struct held_answer {
    struct held_answer *next;
    uint64_t due_ns;
    uint64_t block[]; /* a packed message */
};

struct fault {
    const char *name;
    enum side side;
    int procedure;    /* enum hss_procedure or enum gateway_procedure */
    uint8_t gtp_type; /* of its request */

    uint64_t delay_ms;
    uint64_t loss_percent;
    uint64_t loss_left; /* how many more may be lost */
    unsigned result;
    uint64_t result_left; /* how many more get `result` */
    struct held_answer *first_held;
    struct held_answer *last_held;
};

#define FAULT_COUNT 15

struct faults {
    struct fault each[FAULT_COUNT];
    uint64_t random;
    uint64_t held;
    uint64_t lost;
    uint64_t forced;
    uint64_t overflows;
};

void faults_init(struct faults *faults);
/* `target` is a procedure, "hss", "gateway" or "all". */
bool fault_is_target(const struct fault *fault, const char *target);
/* A message that the table lacks gets the catch-all, "other-gtp". */
struct fault *fault_of_procedure(struct faults *faults, enum side side, int procedure);
struct fault *fault_of_gtp_type(struct faults *faults, uint8_t type);

/* Each decides for one message, and counts it. */
bool fault_loses(struct faults *faults, struct fault *fault);
bool fault_forces_result(struct faults *faults, struct fault *fault);

/* Room for a packed answer that is due after the fault's delay, or NULL. */
void *fault_hold(struct faults *faults, struct fault *fault, size_t size);
/* False if the answer cannot go yet. */
typedef bool answer_sender(void *context, void *block);
/* Sends a side's answers that are due by `now_ns`. Returns when the next is, or UINT64_MAX. */
uint64_t faults_release(struct faults *faults, enum side side, uint64_t now_ns, answer_sender *send,
                        void *context);
void faults_drop_held(struct faults *faults, enum side side);
json_t *faults_report(const struct faults *faults);
void faults_print_help(FILE *out);

const char *result_name(enum side side, unsigned result);
bool result_parse(enum side side, const char *name, unsigned *result);
