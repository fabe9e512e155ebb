/* An embedded HSS in a scratch folder, and a USIM to read its vectors. */
#pragma once

#include "drivers/hss/embedded_hss.h"
#include "lib/security/aka.h"
#include "tests/support/check.h"

/* TS 35.208, test set 1. */
#define K "465b5ce8b199b49faa5f0a2ee238a6bc"
#define OP "cdc202d5123e20f62b6d676ac72cb318"
#define OPC "cd63cb71954a9f4e48a5994e37a02baf"

#define ROW(imsi, sqn) "ue,mil," imsi "," K ",opc," OPC ",8000," sqn ",9,dynamic\n"
#define IMSI_A "001010000000001"
#define IMSI_B "001010000000002"
#define RANGE_FIRST "999700000000001"

struct rig {
    struct embedded_hss_config config;
    struct embedded_hss *hss;
    struct error error;
    struct crypto *crypto;
    struct aka_credentials usim;
};

/* A copy that outlives the handler's call. */
struct answer {
    uint64_t token;
    imsi_t imsi;
    enum hss_procedure procedure;
    enum hss_result result;
    struct eps_vector vector;
    struct subscription subscription;
};

extern struct rig rig;

int rig_setup(void **state);
int rig_teardown(void **state);
#define rig_test(name) cmocka_unit_test_setup_teardown(name, rig_setup, rig_teardown)

imsi_t imsi(const char *text);
void write_bytes(const char *path, const void *data, size_t len);
size_t read_bytes(const char *path, void *data, size_t size);
void write_subscribers(const char *text);
struct subscriber_range *add_range(const char *first, uint32_t count);

/* Closes the HSS if it is open, and opens it with two channels. */
void restart(void);
void assert_open_fails(const char *message_part);
uint64_t hss_counter(const char *name);

struct hss_message vector_request(imsi_t subscriber);
struct hss_message resync_request(imsi_t subscriber, uint64_t sqn_ms);
void submit(struct hss_message request);
/* Waits for one answer on the first channel. */
struct answer next_answer(void);
struct answer ask(struct hss_message request);
/* Checks the vector as the USIM would. */
uint64_t sqn_of(const struct answer *answer);
uint64_t sqn_for(struct hss_message request);
uint64_t next_sqn(const char *subscriber);
