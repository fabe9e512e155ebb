#include <stdlib.h>

#include "drivers/file/text_file.h"
#include "drivers/hss/user_db.h"
#include "tests/unit/hss/rig.h"

#define CELLS(s, name, auth, imsi, k, type, amf, sqn, qci, ip)                                     \
    name s auth s imsi s k s type s OPC s amf s sqn s qci s ip
#define PLAIN(s, name)                                                                             \
    CELLS(s, name, "mil", IMSI_A, K, "opc", "9001", "000000001234", "7", "10.0.0.5")
#define HEADER "Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\n"

static bool expect_plain_row(void *context, const struct user_db_row *row, struct error *error)
{
    ++*(unsigned *)context;
    assert_int_equal(row->imsi, imsi(IMSI_A));
    assert_int_equal(row->credentials.algorithm, AKA_MILENAGE);
    assert_hex_equal(row->credentials.k, KEY128_LEN, K);
    assert_hex_equal(row->credentials.opc, KEY128_LEN, OPC);
    assert_true(row->op_is_opc);
    assert_int_equal(row->amf, 0x9001);
    assert_int_equal(row->sqn, 0x1234);
    assert_int_equal(row->qci, 7);
    assert_hex_equal(row->static_ipv4, 4, "0a000005");
    return true;
}

static void every_way_of_saving_a_row_reads_the_same(void **state)
{
    static const char *const files[] = {
        PLAIN(",", "ue"),
        PLAIN(",", ""),
        PLAIN(";", "Lab, shelf 2") ";;\r\n;;;;;;;;;;;\r\n",
        PLAIN("\t", "caf\xe9") "\t\r",
        PLAIN(" ,\t", "5\" tablet") "\xc2\xa0\n",
        PLAIN(",", "\"a \"\"b\"\", c\""),
        "\"" PLAIN("\",\"", "ue") "\"\n",
        "\xef\xbb\xbf# " HEADER "#" ROW(IMSI_B, "0") "\n  \n\"# a, b\",,\n" PLAIN(",", "ue"),
        "sep=,\nLab SIMs, 2024\n\n" HEADER PLAIN(",", "ue") "\n" HEADER,
        CELLS(",", "ue", "MIL", "=\"" IMSI_A "\"", "465B5CE8B199B49FAA5F0A2EE238A6BC", "OPc",
              "0x9001", "'000000001234", "07", "10.0.0.5"),
    };
    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        unsigned rows = 0;
        write_subscribers(files[i]);
        if (!user_db_read(rig.config.subscribers_path, expect_plain_row, &rows, &rig.error))
            fail_msg("file %zu: %s", i, rig.error.text);
        assert_int_equal(rows, 1);
    }
}

#define WITH_IMSI(imsi) ROW(imsi, "000000000000")
#define WITH(auth, k, type, amf, qci, ip)                                                          \
    CELLS(",", "ue", auth, IMSI_B, k, type, amf, "000000000000", qci, ip)

static void a_wrong_row_is_refused_with_line_and_cause_but_no_key(void **state)
{
    static const char *const cases[][2] = {
        {WITH_IMSI("9.997E+14"), ":1: column 3 (IMSI) was saved as a number"},
        {WITH_IMSI("\"9,997E+14\""), ":1: column 3 (IMSI) was saved as a number"},
        {WITH_IMSI("1010000000001"), ":1: column 3 (IMSI) is too short and seems to have lost"},
        {WITH_IMSI("0010100000000011"), ":1: column 3 (IMSI) must be"},
        {WITH_IMSI(K), ":1: column 3 (IMSI) must be"},
        {ROW(IMSI_B, "1234"),
         ":1: column 8 (SQN) needs 12 hex digits, but its length is 4; if lead"},
        {ROW(IMSI_B, "ffffffffffff"), ":1: column 8 (SQN) leaves no higher number"},
        {WITH(K, K, "opc", "8000", "9", "dynamic"), ":1: column 2 (Auth)"},
        {WITH("mil", K "00", "opc", "8000", "9", "dynamic"), ":1: column 4 (Key) needs 32 hex"},
        {WITH("mil", "1.1E+31", "opc", "8000", "9", "dynamic"), ":1: column 4 (Key) was saved"},
        {WITH("mil", K, K, "8000", "9", "dynamic"), ":1: column 5 (OP_Type)"},
        {WITH("mil", K, "opc", "8OOO", "9", "dynamic"), ":1: column 7 (AMF) has a character"},
        {WITH("mil", K, "opc", "8000", "265", "dynamic"), ":1: column 9 (QCI)"},
        {WITH("mil", K, "opc", "8000", "9", K), ":1: column 10 (IP_alloc)"},
        {WITH("mil", K, "opc", "8000", "9", "224.0.0.1"), ":1: column 10 (IP_alloc)"},
        {WITH("mil", K, "opc", "8000", "9", ""), ":1: expected the 10 columns"},
        {PLAIN(",", "Lab, shelf 2"), "but found 11"},
        {PLAIN(" ", "ue"), ":1: expected the 10 columns"},
        {"\r\n" WITH_IMSI(IMSI_B) "the end\n", ":3: expected the 10 columns"},
        {"Name,Auth,IMSI,OP/OPc,OP_Type,Key\n" WITH_IMSI(IMSI_B),
         ":1: put the columns in the order"},
        {"mme:\n  name: x\n", "user_db.csv: no line is a subscriber"},
        {WITH_IMSI(IMSI_B) "#\n" WITH_IMSI(IMSI_B), ":3: IMSI " IMSI_B " is also on line 1"},
        {PLAIN(",", "ue") "\n" WITH("mil", K, "opc", "8000", "9", "10.0.0.5"),
         ":2: address 10.0.0.5 is also on line 1"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        write_subscribers(cases[i][0]);
        assert_open_fails(cases[i][1]);
        assert_non_null(strstr(rig.error.text, rig.config.subscribers_path));
        assert_null(strstr(rig.error.text, "465b5ce8"));
        assert_null(strstr(rig.error.text, "cd63cb71"));
    }
}

static void an_imsi_of_14_digits_is_a_subscriber(void **state)
{
    write_subscribers(WITH_IMSI("24201123456789"));
    restart();
    assert_true(next_sqn("24201123456789") > 0);
}

static void the_file_is_never_rewritten(void **state)
{
    char text[256] = "";
    write_subscribers(WITH_IMSI(IMSI_A));
    restart();
    next_sqn(IMSI_A);
    restart();
    read_bytes(rig.config.subscribers_path, text, sizeof text - 1);
    assert_string_equal(text, WITH_IMSI(IMSI_A));
}

static char *read_as_text(const char *hex, size_t max_size)
{
    struct span bytes = from_hex(hex);
    size_t len;
    write_bytes(rig.config.subscribers_path, bytes.data, bytes.len);
    char *text = text_file_read(rig.config.subscribers_path, max_size, &len, &rig.error);
    assert_true(!text || strlen(text) == len);
    return text;
}

static void every_encoding_becomes_utf8_with_line_feeds(void **state)
{
    static const char *const files[] = {
        "610ac3a90a",           "efbbbf610d0ac3a90d0a",
        "610dc3a90d",           "fffe61000d000a00e9000a00",
        "feff0061000a00e9000a", "61000a00e9000a00",
        "0061000a00e9000a",     "fffe0000610000000a000000e90000000a000000",
    };
    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        char *text = read_as_text(files[i], strlen(files[i]) / 2);
        assert_non_null(text);
        assert_string_equal(text, "a\n\xc3\xa9\n");
        free(text);
    }
}

static void what_is_not_a_text_file_of_fair_size_is_refused(void **state)
{
    static const char *const cases[][2] = {
        {"616263646566676869", "larger than the limit of 8 bytes"},
        {"504b030400000102", "not a text file"},
        {"fffe610062", "cannot read the file as UTF-16"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_null(read_as_text(cases[i][0], 8));
        assert_non_null(strstr(rig.error.text, cases[i][1]));
    }
    *strrchr(rig.config.subscribers_path, '.') = '\0';
    assert_open_fails("user_db: cannot read the file: No such file");
    *strrchr(rig.config.subscribers_path, '/') = '\0';
    assert_open_fails("Is a directory");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(every_way_of_saving_a_row_reads_the_same),
        rig_test(a_wrong_row_is_refused_with_line_and_cause_but_no_key),
        rig_test(an_imsi_of_14_digits_is_a_subscriber),
        rig_test(the_file_is_never_rewritten),
        rig_test(every_encoding_becomes_utf8_with_line_feeds),
        rig_test(what_is_not_a_text_file_of_fair_size_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
