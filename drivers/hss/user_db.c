#include "drivers/hss/user_db.h"

#include <ctype.h>
#include <stdlib.h>

#include "drivers/file/text_file.h"
#include "drivers/hss/csv.h"
#include "drivers/hss/sqn_file.h"
#include "lib/base/address.h"
#include "lib/base/text.h"

enum column {
    NAME,
    AUTH,
    IMSI,
    KEY,
    OP_TYPE,
    OP,
    AMF,
    SQN,
    QCI,
    IP_ALLOC,
    COLUMN_COUNT
};

static const char *const column_names[COLUMN_COUNT] = {
    "Name", "Auth", "IMSI", "Key", "OP_Type", "OP/OPc", "AMF", "SQN", "QCI", "IP_alloc",
};

#define LAYOUT "Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc"
#define SPREADSHEET_FIX "in a spreadsheet, format the column as text and enter the values again"
#define SEPARATORS ",;\t|"
/* No title has this many hex digits in a row; an IMSI or a key has. */
#define DATA_RUN_LEN 12

static bool refuse(struct error *error, enum column column, const char *problem)
{
    return error_set(error, "column %u (%s) %s", column + 1, column_names[column], problem);
}

/* Such as 9.997E+14 or 1234.0. */
static bool is_reformatted_number(struct csv_cell cell)
{
    bool marked = false;
    for (size_t i = 0; i < cell.len; i++) {
        if (!strchr("0123456789Ee.,+", cell.text[i]))
            return false;
        marked |= strchr(".,+", cell.text[i]) != NULL;
    }
    return marked;
}

static bool refuse_reformatted(struct error *error, enum column column)
{
    return refuse(error, column,
                  "was saved as a number with a point or an exponent, which can lose "
                  "digits; " SPREADSHEET_FIX);
}

static bool parse_hex(const struct csv_row *row, enum column column, uint8_t *out, size_t size,
                      struct error *error)
{
    struct csv_cell cell = row->cells[column];
    if (cell.len > 2 && csv_cell_is((struct csv_cell){cell.text, 2}, "0x"))
        cell = (struct csv_cell){cell.text + 2, cell.len - 2};
    if (hex_parse(cell.text, cell.len, out, size) == (long)size)
        return true;
    if (is_reformatted_number(cell))
        return refuse_reformatted(error, column);
    if (cell.len == 2 * size)
        return refuse(error, column, "has a character that is not a hex digit; use 0-9 and a-f");
    return error_set(error, "column %u (%s) needs %zu hex digits, but its length is %zu%s",
                     column + 1, column_names[column], 2 * size, cell.len,
                     cell.len < 2 * size ? "; if leading zeros were lost, put them back" : "");
}

static bool parse_imsi(struct csv_cell cell, imsi_t *imsi, struct error *error)
{
    *imsi = digits_parse(cell.text, cell.len);
    if (!*imsi && is_reformatted_number(cell))
        return refuse_reformatted(error, IMSI);
    if (!imsi_valid(*imsi))
        return refuse(error, IMSI, "must be the SIM's 15 decimal digits and nothing else");

    /* Some networks use 14 digits, but no MCC starts with 1. Test networks start with 00. */
    bool lost_zeros = cell.len == 14 ? cell.text[0] == '1' : cell.len < 14 && cell.text[0] != '0';
    return !lost_zeros || refuse(error, IMSI,
                                 "is too short and seems to have lost leading zeros, as in "
                                 "00101...; write all 15 digits; " SPREADSHEET_FIX);
}

static bool parse_qci(struct csv_cell cell, uint8_t *qci, struct error *error)
{
    uint64_t value = digits_value(digits_parse(cell.text, cell.len));
    *qci = (uint8_t)value;
    return (value >= 1 && value <= 254) ||
           refuse(error, QCI, "must be a whole number from 1 to 254; 9 is the usual one");
}

static bool parse_address(struct csv_cell cell, uint8_t ipv4[4], struct error *error)
{
    if (csv_cell_is(cell, "dynamic") || csv_cell_is(cell, "0.0.0.0"))
        return true;
    char text[IP_TEXT_SIZE] = "";
    struct ip_addr addr;
    memcpy(text, cell.text, min_size(cell.len, sizeof text - 1));
    if (!ip_parse(text, &addr) || addr.family != IP_V4 || addr.bytes[0] == 0 ||
        addr.bytes[0] == 127 || addr.bytes[0] >= 224)
        return refuse(error, IP_ALLOC, "must be \"dynamic\" or a host's IPv4 address");
    memcpy(ipv4, addr.bytes, 4);
    return true;
}

static bool is_algorithm(struct csv_cell cell)
{
    return csv_cell_is(cell, "mil") || csv_cell_is(cell, "milenage") || csv_cell_is(cell, "xor");
}

static bool parse_row(const struct csv_row *row, struct user_db_row *out, struct error *error)
{
    const struct csv_cell *cells = row->cells;
    if (row->count != COLUMN_COUNT)
        return error_set(error,
                         "expected the 10 columns " LAYOUT " but found %u; quote a name that "
                         "contains the separator, and start a comment with #",
                         row->count);
    if (!is_algorithm(cells[AUTH]))
        return refuse(error, AUTH, "must be \"mil\" or \"xor\"; the columns are " LAYOUT);
    out->credentials.algorithm = csv_cell_is(cells[AUTH], "xor") ? AKA_XOR : AKA_MILENAGE;
    out->op_is_opc = csv_cell_is(cells[OP_TYPE], "opc");
    if (!out->op_is_opc && !csv_cell_is(cells[OP_TYPE], "op"))
        return refuse(error, OP_TYPE, "must be \"op\" or \"opc\"; the columns are " LAYOUT);

    uint8_t amf[2];
    uint8_t sqn[6];
    if (!parse_imsi(cells[IMSI], &out->imsi, error) ||
        !parse_hex(row, KEY, out->credentials.k, KEY128_LEN, error) ||
        !parse_hex(row, OP, out->credentials.opc, KEY128_LEN, error) ||
        !parse_hex(row, AMF, amf, sizeof amf, error) ||
        !parse_hex(row, SQN, sqn, sizeof sqn, error) || !parse_qci(cells[QCI], &out->qci, error) ||
        !parse_address(cells[IP_ALLOC], out->static_ipv4, error))
        return false;
    out->amf = load_be16(amf);
    out->sqn = load_be48(sqn);
    return seq_after(out->sqn) < SEQ_LIMIT ||
           refuse(error, SQN, "leaves no higher number to use; write the SIM's SQN, or zeros");
}

/* Takes the separator that puts an algorithm in the second column, or else gives most columns. */
static void split_line(const char *line, size_t len, struct csv_row *row)
{
    row->count = 0;
    for (const char *separator = SEPARATORS; *separator; separator++) {
        struct csv_row attempt;
        csv_split(line, len, *separator, &attempt);
        bool certain =
            attempt.count == 0 || (attempt.count > AUTH && is_algorithm(attempt.cells[AUTH]));
        if (certain || attempt.count > row->count)
            *row = attempt;
        if (certain)
            return;
    }
}

static bool may_hold_a_subscriber(const char *line, size_t len, const struct csv_row *row)
{
    size_t run = 0;
    for (size_t i = 0; i < len && run < DATA_RUN_LEN; i++)
        run = isxdigit((unsigned char)line[i]) ? run + 1 : 0;
    return run == DATA_RUN_LEN || (row->count > AUTH && is_algorithm(row->cells[AUTH]));
}

/* Counts the cells that name a column, and tells whether each is in its place. */
static unsigned count_headings(const struct csv_row *row, bool *in_order)
{
    unsigned headings = 0;
    *in_order = true;
    for (unsigned i = 0; i < min_size(row->count, CSV_MAX_CELLS); i++) {
        for (unsigned column = 0; column < COLUMN_COUNT; column++) {
            if (csv_cell_is(row->cells[i], column_names[column])) {
                headings++;
                *in_order &= i == column;
            }
        }
    }
    return headings;
}

struct reader {
    user_db_visitor *visit;
    void *context;
    uint32_t line;
    bool table_found; /* a header or a subscriber */
    bool title_found;
};

static bool read_line(struct reader *reader, const char *line, size_t len, struct error *error)
{
    struct csv_row row;
    split_line(line, len, &row);
    if (row.count == 0 || line[strspn(line, " \t\"")] == '#')
        return true;

    if (!may_hold_a_subscriber(line, len, &row)) {
        bool in_order;
        if (count_headings(&row, &in_order) >= 2) {
            reader->table_found = true;
            return in_order || error_set(error, "put the columns in the order " LAYOUT);
        }
        if (!reader->table_found) {
            reader->title_found = true;
            return true;
        }
    }
    reader->table_found = true;
    struct user_db_row parsed = {.line = reader->line};
    return parse_row(&row, &parsed, error) && reader->visit(reader->context, &parsed, error);
}

bool user_db_read(const char *path, user_db_visitor *visit, void *context, struct error *error)
{
    size_t len;
    char *text = text_file_read(path, USER_DB_MAX_SIZE, &len, error);
    if (!text)
        return false;

    struct reader reader = {.visit = visit, .context = context};
    struct error cause;
    bool ok = true;
    for (size_t at = 0; ok && at < len;) {
        size_t line_len = strcspn(text + at, "\n");
        reader.line++;
        ok = read_line(&reader, text + at, line_len, &cause);
        at += line_len + 1;
    }
    explicit_bzero(text, len);
    free(text);

    if (!ok)
        return error_set(error, "%s:%u: %s", path, reader.line, cause.text);
    if (reader.title_found && !reader.table_found)
        return error_set(error, "%s: no line is a subscriber; the columns are " LAYOUT, path);
    return true;
}
