/* Round trips, limits, and damaged copies of every message. */
#include <stdlib.h>

#include "lib/s1ap/tables.h"
#include "tests/support/check.h"
#include "tests/unit/s1ap/samples.h"

#define MUTATIONS 400
#define MAX_CUTS 300

static struct s1ap_message sent;
static struct s1ap_message got;
static struct s1ap_scratch scratch;
static uint8_t buffer[S1AP_MAX_PDU];
static uint8_t again[S1AP_MAX_PDU];

static struct span encode_sent(void)
{
    size_t len = s1ap_encode(&sent, buffer, sizeof buffer);
    assert_int_not_equal(len, 0);
    return (struct span){buffer, len};
}

static void for_each_sample(void (*check)(struct span pdu))
{
    for (enum s1ap_type type = 1; type < S1AP_TYPE_COUNT; type++) {
        for (unsigned variant = 0; variant < SAMPLE_VARIANTS; variant++) {
            s1ap_sample(&sent, type, variant);
            check(encode_sent());
        }
    }
}

/* A copy with no room around it, so that ASan sees any overrun. */
static uint8_t *exact_copy(struct span bytes)
{
    uint8_t *copy = malloc(max_size(bytes.len, 1));
    assert_non_null(copy);
    return memcpy(copy, bytes.data, bytes.len);
}

static void check_round_trip(struct span pdu)
{
    memset(&got, 0xa5, sizeof got);
    assert_int_equal(s1ap_decode(pdu, &got, NULL), S1AP_OK);
    assert_int_equal(got.type, sent.type);
    assert_int_equal(got.present, sent.present);
    assert_string_equal(s1ap_type_name(got.type), s1ap_header_name(got.header));
    memset(again, 0xff, pdu.len);
    assert_int_equal(s1ap_encode(&got, again, pdu.len), pdu.len);
    assert_memory_equal(again, pdu.data, pdu.len);
}

static void every_message_survives_a_round_trip_through_dirty_memory(void **state)
{
    for_each_sample(check_round_trip);
}

/* A worker must get every message whose id its decoder will find. */
static void assert_peek_agrees(struct span pdu)
{
    struct s1ap_peek peek;
    assert_true(s1ap_peek(pdu, &peek));
    assert_int_equal(peek.type, got.type);
    assert_int_equal(peek.has_mme_ue_s1ap_id, S1AP_HAS(&got, mme_ue_s1ap_id));
    if (peek.has_mme_ue_s1ap_id)
        assert_int_equal(peek.mme_ue_s1ap_id, got.mme_ue_s1ap_id);
    if (got.type != S1AP_INITIAL_UE_MESSAGE)
        return;
    assert_ptr_equal(peek.nas_pdu.data, got.nas_pdu.data);
    assert_int_equal(peek.nas_pdu.len, got.nas_pdu.len);
    assert_int_equal(peek.has_s_tmsi, S1AP_HAS(&got, s_tmsi));
    if (peek.has_s_tmsi) {
        assert_int_equal(peek.s_tmsi.mme_code, got.s_tmsi.mme_code);
        assert_int_equal(peek.s_tmsi.m_tmsi, got.s_tmsi.m_tmsi);
    }
}

static void check_peek(struct span pdu)
{
    s1ap_decode(pdu, &got, NULL);
    assert_peek_agrees(pdu);
}

static void peeking_agrees_with_decoding(void **state)
{
    for_each_sample(check_peek);
}

static void check_cuts(struct span pdu)
{
    for (size_t len = 0; len < pdu.len; len += 1 + (pdu.len - len) / MAX_CUTS * 20) {
        uint8_t *cut = exact_copy((struct span){pdu.data, len});
        struct s1ap_peek peek;
        assert_int_equal(s1ap_peek((struct span){cut, len}, &peek), len >= 3);
        assert_int_equal(s1ap_decode((struct span){cut, len}, &got, &scratch),
                         S1AP_TRANSFER_SYNTAX_ERROR);
        assert_int_equal(s1ap_encode(&sent, cut, len), 0);
        free(cut);
    }
}

static void a_short_pdu_or_buffer_fails_without_an_overrun(void **state)
{
    for_each_sample(check_cuts);
    s1ap_capability_sample(&sent, 40000);
    check_cuts(encode_sent());
}

static void check_mutant(struct span pdu)
{
    static struct s1ap_message reply;
    struct s1ap_peek peek;
    s1ap_peek(pdu, &peek);
    enum s1ap_status status = s1ap_decode(pdu, &got, &scratch);
    if (status == S1AP_OK)
        assert_peek_agrees(pdu);
    if (s1ap_error_reply(&got, status, &reply))
        assert_int_not_equal(s1ap_encode(&reply, again, sizeof again), 0);
    size_t len = s1ap_usable(status) ? s1ap_encode(&got, again, sizeof again) : 0;
    if (len > 0)
        assert_int_equal(s1ap_decode((struct span){again, len}, &reply, &scratch), S1AP_OK);
}

static void check_mutations(struct span pdu)
{
    static unsigned seed = 1;
    for (unsigned i = 0; i < MUTATIONS; i++) {
        uint8_t *mutant = exact_copy(pdu);
        size_t reach = i % 2 ? pdu.len : min_size(pdu.len, 64);
        for (unsigned n = 0; n <= i % 3; n++)
            mutant[rand_r(&seed) % reach] ^= i % 4 < 2 ? 1 << rand_r(&seed) % 8 : rand_r(&seed);
        check_mutant((struct span){mutant, pdu.len});
        free(mutant);
    }
}

static void a_damaged_pdu_gives_a_sound_message_or_a_reply_that_encodes(void **state)
{
    for_each_sample(check_mutations);
    s1ap_capability_sample(&sent, 17000);
    check_mutations(encode_sent());
}

static void a_radio_capability_of_any_size_comes_back_whole(void **state)
{
    /* Each of the three nested lengths changes its form somewhere in these stretches. */
    static const size_t edges[] = {128, 16384, 16384 + 128, 32768, 49152, 65400};
    for (size_t i = 0; i < ARRAY_SIZE(edges); i++) {
        for (size_t len = edges[i] - 50; len < edges[i] + 5; len++) {
            s1ap_capability_sample(&sent, len);
            struct span pdu = encode_sent();
            assert_int_equal(s1ap_decode(pdu, &got, &scratch), S1AP_OK);
            assert_int_equal(got.radio_capability.len, len);
            assert_memory_equal(got.radio_capability.data, sent.radio_capability.data, len);
            assert_hex_equal(got.paging_capability.data, got.paging_capability.len, "80");
            assert_peek_agrees(pdu);
        }
    }
}

static void a_fragmented_pdu_without_scratch_still_gives_its_ue_ids(void **state)
{
    s1ap_capability_sample(&sent, 20000);
    assert_int_equal(s1ap_decode(encode_sent(), &got, NULL), S1AP_TRANSFER_SYNTAX_ERROR);
    assert_int_equal(got.present, S1AP_BIT(mme_ue_s1ap_id) | S1AP_BIT(enb_ue_s1ap_id));
}

static void a_three_digit_mnc_changes_its_digit_order(void **state)
{
    s1ap_sample(&sent, S1AP_PAGING, 1);
    assert_hex_equal(sent.tais.items[0].plmn.octets, 3, "130014");
    struct span pdu = encode_sent();
    assert_non_null(memmem(pdu.data, pdu.len, "\x13\x40\x01", 3));
    s1ap_decode(pdu, &got, NULL);
    assert_hex_equal(got.tais.items[0].plmn.octets, 3, "130014");
}

static void a_rate_beyond_the_extended_range_is_clamped(void **state)
{
    s1ap_sample(&sent, S1AP_INITIAL_CONTEXT_SETUP_REQUEST, 0);
    sent.ue_ambr = (struct bit_rates){.uplink = 10000000001, .downlink = UINT64_MAX};
    s1ap_decode(encode_sent(), &got, NULL);
    assert_int_equal(got.ue_ambr.uplink, 10000000001);
    assert_int_equal(got.ue_ambr.downlink, 4000000000000);
}

static void a_son_transfer_names_its_target_and_is_relayed_unchanged(void **state)
{
    for (unsigned variant = 1; variant <= 2; variant++) {
        s1ap_sample(&sent, S1AP_ENB_CONFIGURATION_TRANSFER, variant);
        s1ap_decode(encode_sent(), &got, NULL);
        assert_true(s1ap_enb_equal(got.son_transfer.target.enb, sent.son_transfer.target.enb));
        assert_true(s1ap_enb_equal(got.endc_son_transfer.target.enb, sent.son_transfer.target.enb));
        got.type = S1AP_MME_CONFIGURATION_TRANSFER;
        size_t len = s1ap_encode(&got, again, sizeof again);
        s1ap_sample(&sent, S1AP_MME_CONFIGURATION_TRANSFER, variant);
        assert_int_equal(encode_sent().len, len);
        assert_memory_equal(again, buffer, len);
    }
}

#define assert_refused(type, change)                                                               \
    (s1ap_sample(&sent, type, 1), (change),                                                        \
     assert_int_equal(s1ap_encode(&sent, buffer, sizeof buffer), 0))

static void what_the_asn1_forbids_is_not_encoded(void **state)
{
    assert_refused(S1AP_UPLINK_NAS_TRANSPORT, sent.present &= ~S1AP_BIT(tai));
    assert_refused(S1AP_UPLINK_NAS_TRANSPORT, sent.enb_ue_s1ap_id = S1AP_MAX_ENB_UE_ID + 1);
    assert_refused(S1AP_UPLINK_NAS_TRANSPORT, sent.ecgi.cell_id = 1 << 28);
    assert_refused(S1AP_UPLINK_NAS_TRANSPORT, sent.type = S1AP_UNSUPPORTED);
    assert_refused(S1AP_INITIAL_CONTEXT_SETUP_REQUEST, sent.erabs.count = 0);
    assert_refused(S1AP_INITIAL_CONTEXT_SETUP_REQUEST, sent.erabs.items[0].id = 16);
    assert_refused(S1AP_ERAB_SETUP_REQUEST, sent.erabs.items[0].tunnel.addr.family = IP_NONE);
    assert_refused(S1AP_ERAB_SETUP_REQUEST, sent.erabs.items[0].nas_pdu = (struct span){0});
    assert_refused(S1AP_S1_SETUP_REQUEST, sent.name.len = 0);
    assert_refused(S1AP_S1_SETUP_REQUEST, sent.supported_tas.items[0].plmn_count = 7);
    s1ap_capability_sample(&sent, S1AP_MAX_PDU - 10);
    assert_int_equal(s1ap_encode(&sent, buffer, sizeof buffer), 0);
}

static void an_empty_optional_list_is_left_out_and_read_as_empty(void **state)
{
    s1ap_sample(&sent, S1AP_ERAB_SETUP_RESPONSE, 1);
    sent.failed_erabs.count = 0;
    memset(&got, 0xa5, sizeof got);
    assert_int_equal(s1ap_decode(encode_sent(), &got, NULL), S1AP_OK);
    assert_false(S1AP_HAS(&got, failed_erabs));
    assert_int_equal(got.failed_erabs.count, 0);
}

static void adding_erabs_starts_a_list_and_stops_at_its_bound(void **state)
{
    memset(&sent, 0xa5, sizeof sent);
    s1ap_init(&sent, S1AP_ERAB_RELEASE_RESPONSE);
    for (uint8_t id = 0; id < S1AP_MAX_ERABS; id++)
        assert_ptr_equal(S1AP_ADD_ERAB(&sent, erabs, id), &sent.erabs.items[id]);
    assert_null(S1AP_ADD_ERAB(&sent, erabs, 0));
    assert_null(sent.erabs.items[3].nas_pdu.data);
}

static size_t count_ids(const uint16_t *ids)
{
    size_t count = 0;
    while (ids && ids[count])
        count++;
    return count;
}

static void the_tables_keep_within_the_bounds_of_the_decoder(void **state)
{
    for (enum s1ap_type type = 0; type < S1AP_TYPE_COUNT; type++) {
        const struct s1ap_message_spec *spec = &s1ap_messages[type];
        assert_in_range(spec->ie_count, 0, S1AP_MAX_MESSAGE_IES);
        assert_in_range(count_ids(spec->skipped), 0, S1AP_MAX_SKIPPED_IES);
        for (unsigned i = 0; i < spec->ie_count; i++)
            assert_in_range(count_ids(s1ap_catalogue[spec->ies[i].id].item_extensions), 0,
                            S1AP_MAX_ITEM_EXTENSIONS);
    }
}

static void causes_have_their_asn1_names(void **state)
{
    assert_string_equal(s1ap_cause_group_name(S1AP_CAUSE_DETACH), "nas");
    assert_string_equal(s1ap_cause_name(S1AP_CAUSE_USER_INACTIVITY), "user-inactivity");
    assert_string_equal(s1ap_cause_name(S1AP_CAUSE_UNKNOWN_PLMN + 1), "unknown");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_message_survives_a_round_trip_through_dirty_memory),
        cmocka_unit_test(peeking_agrees_with_decoding),
        cmocka_unit_test(a_short_pdu_or_buffer_fails_without_an_overrun),
        cmocka_unit_test(a_damaged_pdu_gives_a_sound_message_or_a_reply_that_encodes),
        cmocka_unit_test(a_radio_capability_of_any_size_comes_back_whole),
        cmocka_unit_test(a_fragmented_pdu_without_scratch_still_gives_its_ue_ids),
        cmocka_unit_test(a_three_digit_mnc_changes_its_digit_order),
        cmocka_unit_test(a_rate_beyond_the_extended_range_is_clamped),
        cmocka_unit_test(a_son_transfer_names_its_target_and_is_relayed_unchanged),
        cmocka_unit_test(what_the_asn1_forbids_is_not_encoded),
        cmocka_unit_test(an_empty_optional_list_is_left_out_and_read_as_empty),
        cmocka_unit_test(adding_erabs_starts_a_list_and_stops_at_its_bound),
        cmocka_unit_test(the_tables_keep_within_the_bounds_of_the_decoder),
        cmocka_unit_test(causes_have_their_asn1_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
