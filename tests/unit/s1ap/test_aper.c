#include "lib/aper/reader.h"
#include "lib/aper/writer.h"
#include "tests/support/check.h"

static uint8_t buffer[70000];

static size_t written(const struct aper_writer *w)
{
    assert_false(w->failed);
    return (size_t)(w->at - buffer);
}

static void a_number_takes_the_form_of_its_range(void **state)
{
    static const struct {
        uint64_t value, min, max;
        const char *after_one_set_bit;
    } cases[] = {
        {7, 7, 7, "80"},
        {5, 0, 7, "d0"},
        {254, 0, 254, "ff00"},
        {256, 1, 256, "80ff"},
        {256, 0, 256, "800100"},
        {65535, 0, 65535, "80ffff"},
        {0, 0, 65536, "8000"},
        {65536, 0, UINT32_MAX, "c0010000"},
        {10000000000, 0, 10000000000, "c002540be400"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct aper_writer w = aper_writer_of(buffer, sizeof buffer);
        aper_put_bits(&w, 1, 1);
        aper_put_uint(&w, cases[i].value, cases[i].min, cases[i].max);
        assert_hex_equal(buffer, written(&w), cases[i].after_one_set_bit);
        struct aper_reader r = aper_reader_of(from_hex(cases[i].after_one_set_bit));
        aper_get_bits(&r, 1);
        assert_int_equal(aper_get_uint(&r, cases[i].min, cases[i].max), cases[i].value);
        assert_false(r.failed);
    }
}

static void a_number_outside_its_range_fails_both_ways(void **state)
{
    struct aper_reader r = aper_reader_of(from_hex("e0ff"));
    assert_int_equal(aper_get_uint(&r, 1, 6), 1);
    assert_true(r.failed);
    assert_int_equal(aper_get_bits(&r, 8), 0);

    struct aper_writer w = aper_writer_of(buffer, sizeof buffer);
    aper_put_uint(&w, 0, 1, 6);
    aper_put_bits(&w, 1, 1);
    assert_true(w.failed);
    assert_ptr_equal(w.at, buffer);
}

static void only_strings_of_over_16_bits_are_aligned(void **state)
{
    struct aper_writer w = aper_writer_of(buffer, sizeof buffer);
    aper_put_fixed(&w, 0xa, 4);
    aper_put_fixed(&w, 0x1234, 16);
    aper_put_fixed(&w, 0x56789, 20);
    assert_hex_equal(buffer, written(&w), "a12340567890");
}

static void a_length_of_16k_or_more_is_fragmented(void **state)
{
    static const uint8_t zeros[UINT16_MAX];
    static const struct {
        size_t len, tail_offset;
        uint8_t first;
        const char *tail_length;
    } cases[] = {
        {127, 0, 0x7f, "7f"},       {128, 0, 0x80, "8080"},     {16383, 0, 0xbf, "bfff"},
        {16384, 16385, 0xc1, "00"}, {32895, 32769, 0xc2, "7f"}, {65535, 49153, 0xc3, "bfff"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct aper_writer w = aper_writer_of(buffer, sizeof buffer);
        aper_put_open(&w, (struct span){zeros, cases[i].len});
        assert_int_equal(buffer[0], cases[i].first);
        assert_hex_equal(buffer + cases[i].tail_offset, strlen(cases[i].tail_length) / 2,
                         cases[i].tail_length);
        struct aper_reader r = aper_reader_of((struct span){buffer, written(&w)});
        r.writable = true;
        struct span joined = aper_get_open(&r);
        assert_int_equal(joined.len, cases[i].len);
        assert_memory_equal(joined.data, zeros, joined.len);
        assert_int_equal(aper_remaining(&r), 0);
    }
}

static void several_small_fragments_are_joined_only_in_writable_bytes(void **state)
{
    memset(buffer, 0xc1, 2 * (APER_BLOCK + 1));
    memcpy(buffer + 2 * (APER_BLOCK + 1), from_hex("01aa").data, 2);
    struct aper_reader r = aper_reader_of((struct span){buffer, 2 * APER_BLOCK + 4});
    struct aper_reader borrowed = r;
    aper_get_open(&borrowed);
    assert_true(borrowed.failed);

    r.writable = true;
    struct span joined = aper_get_open(&r);
    assert_int_equal(joined.len, 2 * APER_BLOCK + 1);
    assert_hex_equal(joined.data + joined.len - 2, 2, "c1aa");
}

static void additions_to_a_sequence_are_stepped_over(void **state)
{
    /* Three are defined, and the first and last are present. */
    struct aper_reader r = aper_reader_of(from_hex("054001aa02bbcc77"));
    aper_skip_additions(&r);
    assert_int_equal(aper_get_bits(&r, 8), 0x77);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_number_takes_the_form_of_its_range),
        cmocka_unit_test(a_number_outside_its_range_fails_both_ways),
        cmocka_unit_test(only_strings_of_over_16_bits_are_aligned),
        cmocka_unit_test(a_length_of_16k_or_more_is_fragmented),
        cmocka_unit_test(several_small_fragments_are_joined_only_in_writable_bytes),
        cmocka_unit_test(additions_to_a_sequence_are_stepped_over),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
