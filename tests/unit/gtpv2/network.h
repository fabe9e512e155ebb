/* An MME and two gateways on a fake clock, with the datagrams between them in the test's hands. */
#pragma once

#include "lib/base/clock.h"
#include "lib/gtpv2/endpoint.h"
#include "tests/unit/gtpv2/samples.h"

#define T3 NS_PER_SECOND
#define N3 3
#define ECHO (60 * NS_PER_SECOND)
#define WINDOW 4
#define MAX_TRANSACTIONS 16
#define QUEUE_SIZE 256

struct datagram {
    struct ip_endpoint to;
    size_t len;
    uint8_t data[GTPV2_MAX_SIZE];
};

/* What it has sent and delivered waits in order until the test takes it. */
struct node {
    struct ip_endpoint address;
    struct gtpv2_endpoint *endpoint;
    bool is_full; /* refuses deliveries */
    unsigned restarts_told;
    uint8_t restart_counter_told;

    unsigned sent, carried;
    struct datagram datagrams[QUEUE_SIZE];
    unsigned delivered, taken;
    uint64_t messages[QUEUE_SIZE][GATEWAY_MESSAGE_MAX_SIZE / 8 + 1];
};

extern struct node mme, sgw, other_sgw;
extern uint64_t now;

/* For cmocka. The MME has both gateways configured, and the first echoes are over. */
int network_open(void **state);
int network_close(void **state);
void restart(struct node *node, uint8_t restart_counter);

/* Runs the node's timers up to then, one deadline after the other. */
void advance(struct node *node, uint64_t ns);
void submit(struct node *node, const struct gateway_message *message);
/* The sample request of that procedure, to `to`, for the nth IMSI and with the token n. */
struct gateway_message request_to(const struct node *to, enum gateway_procedure procedure,
                                  unsigned n);
void ask(const struct node *to, enum gateway_procedure procedure, unsigned n);
/* Submits the sample answer to that request. */
void answer(struct node *node, const struct gateway_message *request);

/* Ends the burst, and says how many datagrams have yet to be carried. */
unsigned uncarried(struct node *node);
const struct datagram *take_datagram(struct node *node);
void carry(const struct node *from, const struct datagram *datagram);
void carry_all(struct node *from);
void inject(struct node *to, const struct node *from, const char *hex);

unsigned untaken(const struct node *node);
const struct gateway_message *take_message(struct node *node);
uint64_t counter(const struct node *node, const char *name);
