/* Files as editors and web pages leave them. */
#include "tests/unit/config/fixture.h"

static void tabs_may_indent_where_their_width_does_not_matter(void **state)
{
    static const char *const tais[] = {
        "\n\t\t- plmn_id:\n\t\t\t\tmcc:\t999\n\t\t\t\tmnc: 70\t\n\t\t\ttac: 7\n\t",
        "\n\t- " PLMN "\n\t  tac: 7",
        "\n\t-\t" PLMN "\n\t\ttac: 7",
    };
    for (size_t i = 0; i < ARRAY_SIZE(tais); i++) {
        assert_loads(.tai = tais[i]);
        assert_string_equal(warnings, "");
        assert_int_equal(config.mme.tai_ranges[0].first_tac, 7);
    }
}

static void a_tab_whose_width_changes_the_nesting_is_refused(void **state)
{
    assert_refuses(":7: YAML is indented with spaces", .mme = "time:\n\tmme_name: a");
}

static void keys_match_in_any_letter_case(void **state)
{
    assert_loads(.tai = "{PLMN_ID: {MCC: 001, Mnc: 01}, TAC: 7}", .fastmme = "Transport: UDP");
    assert_string_equal(warnings, "");
    assert_plmn(config.mme.tai_ranges[0].plmn, "001/01");
    assert_int_equal(config.transport.kind, TRANSPORT_UDP);
    assert_refuses("fastmme.PSM is a duplicate", .fastmme = "psm: true, PSM: false");
}

static void typographic_quotes_and_spaces_count_as_plain_ones(void **state)
{
    assert_loads(.tai = "{plmn_id: {mcc:\u00a0“001”, mnc: ‘01’}, tac: \u200b7}",
                 .mme = "network_name: {full: „Lab’s, too“, short: ”B”}");
    assert_plmn(config.mme.tai_ranges[0].plmn, "001/01");
    assert_int_equal(config.mme.tai_ranges[0].first_tac, 7);
    assert_string_equal(config.mme.network_full_name, "Lab’s, too");
    assert_string_equal(config.mme.network_short_name, "B");
}

static void typographic_quotes_inside_a_value_stay(void **state)
{
    assert_loads(.mme = "network_name: {full: \"The: “Net” 1\", short: Lab’s “B”}");
    assert_string_equal(config.mme.network_full_name, "The: “Net” 1");
    assert_string_equal(config.mme.network_short_name, "Lab’s “B”");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tabs_may_indent_where_their_width_does_not_matter),
        cmocka_unit_test(a_tab_whose_width_changes_the_nesting_is_refused),
        cmocka_unit_test(keys_match_in_any_letter_case),
        cmocka_unit_test(typographic_quotes_and_spaces_count_as_plain_ones),
        cmocka_unit_test(typographic_quotes_inside_a_value_stay),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
