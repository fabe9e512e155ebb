/* An embedded gateway with two APNs, and an MME's messages to it. */
#pragma once

#include "drivers/gateway/embedded_gateway.h"
#include "tests/support/check.h"

#define CHANNELS 4
#define LARGE_POOL 0x0a400000 /* 10.64.0.0/10 and 2001:db8::/62, for "internet" */
#define SMALL_POOL 0xc0a80700 /* 192.168.7.0/29, for "lab": .2 to .6 */
#define DYNAMIC 0
#define MME_TEID 0x4321
#define ENB_TUNNEL ((struct fteid){0x1234, {IP_V4, {127, 0, 1, 1}}})

enum {
    INTERNET,
    LAB
};
enum {
    IMSI_A = 1,
    IMSI_B
};

/* A message with its parts. Its pointers mean nothing until `assemble`. */
struct kept {
    struct gateway_message message;
    struct gateway_session session;
    struct gateway_bearer bearers[2];
    uint8_t tft[32]; /* the first bearer's, in a message from the gateway */
};

extern struct embedded_gateway_config config;
extern struct embedded_gateway *gateway;
extern struct error error;

int rig_setup(void **state);
int rig_teardown(void **state);
#define gateway_test(name) cmocka_unit_test_setup_teardown(name, rig_setup, rig_teardown)

void restart(void);
uint64_t counter(const char *name);
void assert_gauges(uint64_t sessions, uint64_t bearers, uint64_t addresses);

const struct gateway_message *assemble(struct kept *kept);
/* A gateway_handler whose context is a struct kept. */
void keep(void *context, const struct gateway_message *message);
/* The channel's next message. If there is none, its result is GATEWAY_UNAVAILABLE. */
struct kept next_message(unsigned index);
struct kept ask(unsigned index, struct kept request);
enum gateway_result result_of(struct kept request);

/* These are about EBI 5. */
struct kept about(enum gateway_procedure procedure, imsi_t imsi, uint32_t teid);
struct kept creation(imsi_t imsi, unsigned apn, uint32_t address);
struct kept relocation(imsi_t imsi, unsigned apn, const struct kept *pdn);
struct kept create(imsi_t imsi, unsigned apn, uint32_t address);
void connect_ue(uint32_t teid);

struct kept add_pdn(struct kept first, uint8_t ebi);
enum gateway_result end(imsi_t imsi, struct kept pdn);
uint32_t address_of(struct kept pdn);
