/* Clause 10 of TS 36.413, on PDUs put together by hand. */
#include <stdio.h>

#include "lib/s1ap/s1ap.h"
#include "tests/support/check.h"

/* Headers: the kind, the procedure code and its criticality. */
#define INITIAL_UE_MESSAGE "000c40"
#define RELEASE_REQUEST "001240"
#define RELEASE_COMPLETE "201700"
#define SETUP_RESPONSE "200900"
#define S1_SETUP "001100"
#define PATH_SWITCH "000300"
#define RESET "000e00"
#define ERROR_INDICATION "000f40"

/* Whole IEs: the id, the criticality, the length and the value. */
#define MME_ID "000000020007"
#define ENB_ID "000800020009"
#define CAUSE "000240020280"
#define NAS "001a0003020746"
#define TAI "004300060099f9070001"
#define ECGI "006440080099f90700000010"
#define RRC_CAUSE "0086400130"
#define GLOBAL_ENB_ID "003b00080099f90700000010"
#define TAS "004000070000004099f907"
#define DRX "0089400140"
#define UNKNOWN_REJECT "03e7000100"
#define UNKNOWN_IGNORE "03e7400100"
#define UNKNOWN_NOTIFY "03e7800100"
#define UNKNOWN_ID 999

static struct s1ap_message msg;
static struct s1ap_message reply;
static enum s1ap_status status;

#define DECODE(header, ...) decode(header, (const char *[]){__VA_ARGS__, NULL})

static enum s1ap_status decode_hex(const char *hex)
{
    memset(&msg, 0xa5, sizeof msg);
    status = s1ap_decode(from_hex(hex), &msg, NULL);
    return status;
}

static enum s1ap_status decode(const char *header, const char *const *ies)
{
    char body[256] = "";
    unsigned count = 0;
    size_t len = 0;
    for (; ies[count]; count++) {
        len += (size_t)snprintf(body + len, sizeof body - len, "%s", ies[count]);
        assert_in_range(len, 0, 2 * 124);
    }
    char hex[320];
    snprintf(hex, sizeof hex, "%s%02zx00%04x%s", header, 3 + len / 2, count, body);
    return decode_hex(hex);
}

static void assert_finding(uint16_t id, enum s1ap_criticality criticality, bool missing)
{
    assert_int_equal(msg.findings.count, 1);
    assert_int_equal(msg.findings.ies[0].id, id);
    assert_int_equal(msg.findings.ies[0].criticality, criticality);
    assert_int_equal(msg.findings.ies[0].missing, missing);
}

/* Leaves in `reply` what the peer would read. */
static void assert_reply(enum s1ap_type type, enum s1ap_cause cause)
{
    uint8_t pdu[256];
    assert_true(s1ap_error_reply(&msg, status, &reply));
    size_t len = s1ap_encode(&reply, pdu, sizeof pdu);
    assert_int_equal(s1ap_decode((struct span){pdu, len}, &reply, NULL), S1AP_OK);
    assert_int_equal(reply.type, type);
    assert_int_equal(reply.cause, cause);
}

static void assert_no_reply(void)
{
    assert_false(s1ap_error_reply(&msg, status, &reply));
}

static void assert_has_ue_ids(const struct s1ap_message *m)
{
    assert_true(S1AP_HAS(m, mme_ue_s1ap_id) && S1AP_HAS(m, enb_ue_s1ap_id));
    assert_int_equal(m->mme_ue_s1ap_id, 7);
    assert_int_equal(m->enb_ue_s1ap_id, 9);
}

static void an_unknown_ie_is_handled_by_its_criticality(void **state)
{
    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, ENB_ID, UNKNOWN_IGNORE, CAUSE),
                     S1AP_IES_IGNORED);
    assert_int_equal(msg.cause, S1AP_CAUSE_USER_INACTIVITY);
    assert_int_equal(msg.findings.count, 0);
    assert_no_reply();

    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, ENB_ID, CAUSE, UNKNOWN_NOTIFY),
                     S1AP_IES_TO_NOTIFY);
    assert_finding(UNKNOWN_ID, S1AP_NOTIFY, false);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_IGNORE_AND_NOTIFY);

    assert_int_equal(DECODE(RELEASE_REQUEST, UNKNOWN_REJECT, MME_ID, ENB_ID, CAUSE),
                     S1AP_IES_REJECTED);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_has_ue_ids(&reply);
    assert_int_equal(reply.diagnostics.procedure_code, 18);
    assert_int_equal(reply.diagnostics.procedure_criticality, S1AP_IGNORE);
    assert_int_equal(reply.diagnostics.ies[0].id, UNKNOWN_ID);
}

static void a_standard_ie_that_we_do_not_use_is_skipped_even_if_critical(void **state)
{
    const char *gw_context_release = "00a4000100";
    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, ENB_ID, CAUSE, gw_context_release), S1AP_OK);
    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB_ID, TAS, DRX, gw_context_release),
                     S1AP_IES_REJECTED);
}

static void the_default_paging_drx_may_come_under_the_id_of_paging(void **state)
{
    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB_ID, TAS, "002c000160"), S1AP_OK);
    assert_int_equal(msg.paging_drx, S1AP_DRX_256);
}

static void a_missing_ie_is_handled_by_its_criticality(void **state)
{
    assert_int_equal(DECODE(INITIAL_UE_MESSAGE, ENB_ID, NAS, TAI, RRC_CAUSE), S1AP_IES_IGNORED);
    assert_false(S1AP_HAS(&msg, ecgi));
    assert_int_equal(msg.ecgi.cell_id, 0);

    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB_ID, DRX), S1AP_IES_REJECTED);
    assert_finding(64, S1AP_REJECT, true);
    assert_reply(S1AP_S1_SETUP_FAILURE, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_false(reply.diagnostics.has_procedure_code);
    assert_true(reply.diagnostics.ies[0].missing);
}

static void a_failure_message_that_lacks_its_ids_gives_way_to_an_error_indication(void **state)
{
    assert_int_equal(DECODE(PATH_SWITCH, ENB_ID), S1AP_IES_REJECTED);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_int_equal(DECODE(PATH_SWITCH, ENB_ID, "005800020007"), S1AP_IES_REJECTED);
    assert_reply(S1AP_PATH_SWITCH_REQUEST_FAILURE, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_has_ue_ids(&reply);
}

static void a_request_with_a_response_is_notified_in_that_response(void **state)
{
    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB_ID, TAS, DRX, UNKNOWN_NOTIFY), S1AP_IES_TO_NOTIFY);
    assert_no_reply();
    s1ap_init(&reply, S1AP_S1_SETUP_RESPONSE);
    s1ap_add_findings(&reply, &msg);
    assert_true(S1AP_HAS(&reply, diagnostics));
    assert_int_equal(reply.diagnostics.ies[0].id, UNKNOWN_ID);

    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB_ID, TAS, DRX), S1AP_OK);
    s1ap_init(&reply, S1AP_S1_SETUP_RESPONSE);
    s1ap_add_findings(&reply, &msg);
    assert_false(S1AP_HAS(&reply, diagnostics));
}

static void a_rejected_response_or_error_indication_gets_no_reply(void **state)
{
    assert_int_equal(DECODE(RELEASE_COMPLETE, MME_ID, ENB_ID, UNKNOWN_REJECT), S1AP_IES_REJECTED);
    assert_no_reply();
    assert_int_equal(DECODE(ERROR_INDICATION, "00004001ff"), S1AP_TRANSFER_SYNTAX_ERROR);
    assert_no_reply();
}

static void a_repeated_ie_is_falsely_constructed_but_a_wrong_order_passes(void **state)
{
    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, ENB_ID, CAUSE, "000000020008"),
                     S1AP_FALSELY_CONSTRUCTED);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_FALSELY_CONSTRUCTED_MESSAGE);
    assert_has_ue_ids(&reply);
    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, ENB_ID, CAUSE, "00a4000100", "00a4000100"),
                     S1AP_FALSELY_CONSTRUCTED);
    assert_int_equal(DECODE(RELEASE_REQUEST, CAUSE, ENB_ID, MME_ID), S1AP_OK);
}

static void a_transfer_syntax_error_keeps_the_ue_ids_around_it(void **state)
{
    const char *cause_out_of_range = "0002400207e0";
    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, cause_out_of_range, ENB_ID),
                     S1AP_TRANSFER_SYNTAX_ERROR);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR);
    assert_has_ue_ids(&reply);
    assert_int_equal(decode_hex(RELEASE_REQUEST "15000003" MME_ID ENB_ID "00"),
                     S1AP_TRANSFER_SYNTAX_ERROR);
    assert_has_ue_ids(&msg);
    assert_int_equal(decode_hex("800100"), S1AP_TRANSFER_SYNTAX_ERROR);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR);
    assert_false(S1AP_HAS(&reply, diagnostics));
}

static void an_unknown_procedure_is_handled_by_its_criticality(void **state)
{
    assert_int_equal(DECODE("002140", MME_ID, ENB_ID, TAI), S1AP_UNKNOWN_PROCEDURE);
    assert_string_equal(s1ap_header_name(msg.header), "LocationReport");
    assert_has_ue_ids(&msg);
    assert_no_reply();
    assert_int_equal(DECODE("00c880", TAI), S1AP_UNKNOWN_PROCEDURE);
    assert_null(s1ap_header_name(msg.header));
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_IGNORE_AND_NOTIFY);
    assert_int_equal(DECODE("00c800", TAI), S1AP_UNKNOWN_PROCEDURE);
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_int_equal(reply.diagnostics.procedure_code, 200);
    assert_int_equal(reply.diagnostics.count, 0);
}

static enum s1ap_status decode_with_tai(const char *tai)
{
    return DECODE(INITIAL_UE_MESSAGE, ENB_ID, NAS, tai, ECGI, RRC_CAUSE);
}

static void an_unknown_protocol_extension_is_handled_by_its_own_criticality(void **state)
{
    assert_int_equal(decode_with_tai("0043000d4099f90700010000" UNKNOWN_IGNORE), S1AP_IES_IGNORED);
    assert_int_equal(msg.tai.tac, 1);
    assert_int_equal(decode_with_tai("0043000d4099f90700010000" UNKNOWN_REJECT), S1AP_IES_REJECTED);
    assert_finding(UNKNOWN_ID, S1AP_REJECT, false);
}

static void a_standard_extension_is_skipped_even_if_critical(void **state)
{
    const char *nb_iot_ta_then_another = "004000140140004099f907000000e800010000008099f907";
    assert_int_equal(DECODE(S1_SETUP, GLOBAL_ENB_ID, nb_iot_ta_then_another, DRX), S1AP_OK);
    assert_int_equal(msg.supported_tas.items[1].tac, 2);
}

static void additions_to_a_value_or_a_message_are_stepped_over(void **state)
{
    assert_int_equal(decode_with_tai("004300098099f90700010101ff"), S1AP_OK);
    assert_int_equal(decode_hex(RELEASE_REQUEST "18800003" MME_ID ENB_ID CAUSE "0101ff"), S1AP_OK);
    assert_int_equal(decode_with_tai("004300088099f90700010101"), S1AP_TRANSFER_SYNTAX_ERROR);
}

static void an_unknown_enumerated_value_or_choice_takes_the_criticality_of_its_ie(void **state)
{
    assert_int_equal(DECODE(INITIAL_UE_MESSAGE, ENB_ID, NAS, TAI, ECGI, "0086400189"),
                     S1AP_IES_IGNORED);
    assert_false(S1AP_HAS(&msg, rrc_cause));
    assert_int_equal(DECODE(S1_SETUP, "003b00070099f9078501ff", TAS, DRX), S1AP_IES_REJECTED);
    assert_finding(59, S1AP_REJECT, false);
    /* The sender cannot make us go on without an IE that we need. */
    assert_int_equal(DECODE(S1_SETUP, "003b40070099f9078501ff", TAS, DRX), S1AP_IES_REJECTED);
}

static void a_cause_from_a_later_release_is_kept(void **state)
{
    assert_int_equal(DECODE(RELEASE_REQUEST, MME_ID, ENB_ID, "0002400208a0"), S1AP_OK);
    assert_int_equal(msg.cause, 36 + 10);
}

static void a_list_item_that_is_not_understood_is_left_out(void **state)
{
    const char *bearer_5_with_8_bit_address_then_6 = "0033401a01"
                                                     "003240070a070a00000001"
                                                     "0032400a0c1fc000020100000002";
    assert_int_equal(DECODE(SETUP_RESPONSE, MME_ID, ENB_ID, bearer_5_with_8_bit_address_then_6),
                     S1AP_IES_IGNORED);
    assert_int_equal(msg.erabs.count, 1);
    assert_int_equal(msg.erabs.items[0].id, 6);
}

static void a_partial_reset_with_no_known_item_is_not_a_full_reset(void **state)
{
    assert_int_equal(DECODE(RESET, CAUSE, "005c00074000" UNKNOWN_IGNORE), S1AP_IES_REJECTED);
    assert_finding(92, S1AP_REJECT, false);
}

#define SIX(ie) ie, ie, ie, ie, ie, ie

static void findings_are_bounded(void **state)
{
    DECODE(RELEASE_REQUEST, SIX(UNKNOWN_REJECT), SIX(UNKNOWN_REJECT), SIX(UNKNOWN_NOTIFY));
    assert_reply(S1AP_ERROR_INDICATION, S1AP_CAUSE_ABSTRACT_SYNTAX_ERROR_REJECT);
    assert_int_equal(reply.diagnostics.count, S1AP_MAX_DIAGNOSED_IES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unknown_ie_is_handled_by_its_criticality),
        cmocka_unit_test(a_standard_ie_that_we_do_not_use_is_skipped_even_if_critical),
        cmocka_unit_test(the_default_paging_drx_may_come_under_the_id_of_paging),
        cmocka_unit_test(a_missing_ie_is_handled_by_its_criticality),
        cmocka_unit_test(a_failure_message_that_lacks_its_ids_gives_way_to_an_error_indication),
        cmocka_unit_test(a_request_with_a_response_is_notified_in_that_response),
        cmocka_unit_test(a_rejected_response_or_error_indication_gets_no_reply),
        cmocka_unit_test(a_repeated_ie_is_falsely_constructed_but_a_wrong_order_passes),
        cmocka_unit_test(a_transfer_syntax_error_keeps_the_ue_ids_around_it),
        cmocka_unit_test(an_unknown_procedure_is_handled_by_its_criticality),
        cmocka_unit_test(an_unknown_protocol_extension_is_handled_by_its_own_criticality),
        cmocka_unit_test(a_standard_extension_is_skipped_even_if_critical),
        cmocka_unit_test(additions_to_a_value_or_a_message_are_stepped_over),
        cmocka_unit_test(an_unknown_enumerated_value_or_choice_takes_the_criticality_of_its_ie),
        cmocka_unit_test(a_cause_from_a_later_release_is_kept),
        cmocka_unit_test(a_list_item_that_is_not_understood_is_left_out),
        cmocka_unit_test(a_partial_reset_with_no_known_item_is_not_a_full_reset),
        cmocka_unit_test(findings_are_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
