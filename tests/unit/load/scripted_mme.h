/* The network's side of the models under test, one message at a time and as wrong as a test likes.
 */
#pragma once

#include "bench/load/options.h"
#include "lib/nas/nas.h"
#include "lib/peer/hss.h"
#include "tests/support/check.h"

#define MME_PHONES 8
#define MME_MAX_UPLINKS 64
#define MME_FIRST_ADDRESS 0x0a2d0002
#define MME_DEFAULT_EBI 5

#define assert_fails(event, reason)                                                                \
    assert_string_equal(failure_name((event).failure), failure_name(FAILURE_##reason))

struct uplink {
    uint32_t enb;
    uint16_t stream;
    size_t len;
    uint8_t bytes[2048];
};

struct scripted_mme {
    struct options options;
    struct crypto *crypto;
    struct ran *ran;
    bool congested;
    struct uplink uplinks[MME_MAX_UPLINKS];
    unsigned sent, taken;

    /* The last uplink taken. */
    uint32_t enb; /* which also gets the next downlink */
    uint16_t stream;
    struct s1ap_message s1ap;
    struct nas_message nas;
    enum nas_header_type header_type;
    struct span plain;

    /* The phone being served. */
    uint32_t enb_ue_id;
    uint32_t mme_ue_id;
    uint16_t downlink_stream;
    uint64_t sqn;
    uint8_t ksi;
    struct eps_vector vector;
    struct nas_security security;
    uint32_t kenb_count;
    struct guti guti;
    uint32_t address;
    struct tai tai;
    struct span pco; /* these three go into an Attach Accept, unless empty */
    struct span pdn_address;
    uint8_t esm_cause;
    bool connected; /* when its procedure began */

    /* The next downlink, which a test may alter before it is sent. */
    struct nas_message nas_out;
    struct s1ap_message s1ap_out;
    uint8_t pdu[512];
};

extern struct scripted_mme mme;

/* Makes MME_PHONES phones on eNBs that are serving, with these options of fastmme-load. */
#define mme_start(...) mme_start_with((char *[]){"fastmme-load", __VA_ARGS__, NULL})
void mme_start_with(char *const *argv);
int mme_setup(void **state);
int mme_teardown(void **state);
#define MME_TEST(test) cmocka_unit_test_setup_teardown(test, mme_setup, mme_teardown)

/* Each takes the next uplink. The second verifies and decodes the NAS message in it too. */
void expect_s1ap(enum s1ap_type type);
void expect_nas(enum nas_type type);
void expect_silence(void);

struct s1ap_message *compose_s1ap(enum s1ap_type type);
struct ran_event send_s1ap(void);
struct nas_message *compose_nas(enum nas_type type);
/* Encodes and protects mme.nas_out into mme.pdu. */
struct span protect_nas(enum nas_header_type header_type);
struct ran_event send_pdu(struct span nas_pdu);
struct ran_event send_nas(enum nas_header_type header_type);

void compose_challenge(void);
/* Also takes the last challenge's keys into use. */
void compose_security_mode(enum eea eea, enum eia eia);
void compose_attach_accept(void);
/* `nas_pdu` may be empty. */
struct s1ap_message *compose_context_setup(struct span nas_pdu);
/* To mme.s1ap_out. Its TEID is its ID. */
struct s1ap_erab *add_erab(uint8_t id, uint8_t qci);
struct s1ap_message *compose_paging(uint32_t phone);
void compose_overload(enum s1ap_overload_action action);
void compose_reset(void);
/* An Attach Reject, without T3346 if `seconds` is 0. */
struct ran_event reject_for_congestion(uint32_t seconds);

/* Whole exchanges, which assert that the phone plays its part. */
void begin(uint32_t phone, enum procedure procedure, enum nas_type first_message);
void authenticate(void);
void secure(void);
struct ran_event accept_attach(void);
struct ran_event command_release(void);
void attach(uint32_t phone);
void go_idle(uint32_t phone);
void attach_and_go_idle(uint32_t phone);
