#include "tools/fastmmectl/render.h"

#include "lib/base/text.h"

#define INDENT 2
#define CELL_SIZE 512
#define MAX_COLUMNS 32

void render_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_REAL_PRECISION(15));
    putchar('\n');
    fflush(stdout);
}

/* Names come from peers, and must not drive the terminal. */
static const char *printable(const char *text, char cell[CELL_SIZE])
{
    return text_escape((const uint8_t *)text, strlen(text), cell, CELL_SIZE);
}

static const char *format_cell(const json_t *value, char cell[CELL_SIZE])
{
    if (!value || json_is_null(value))
        return "-";
    if (json_is_boolean(value))
        return json_is_true(value) ? "yes" : "no";
    if (json_is_string(value))
        return printable(json_string_value(value), cell);
    if (json_is_real(value)) {
        snprintf(cell, CELL_SIZE, "%.2f", json_real_value(value));
        return cell;
    }
    size_t len = json_dumpb(value, cell, CELL_SIZE - 1, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    if (len >= CELL_SIZE)
        return "...";
    cell[len] = '\0';
    return cell;
}

struct column {
    const char *key;
    int width;
    bool numeric;
};

/* Every key of any row, in order of appearance. */
static size_t measure_columns(json_t *rows, struct column columns[MAX_COLUMNS])
{
    char cell[CELL_SIZE];
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const char *key;
        json_t *value;
        json_object_foreach(json_array_get(rows, i), key, value)
        {
            size_t at = 0;
            while (at < count && strcmp(columns[at].key, key) != 0)
                at++;
            if (at == MAX_COLUMNS)
                continue;
            if (at == count)
                columns[count++] =
                    (struct column){key, (int)strlen(printable(key, cell)), json_is_number(value)};
            columns[at].width = (int)max_size(columns[at].width, strlen(format_cell(value, cell)));
        }
    }
    return count;
}

/* The heading, if `row` is NULL. */
static void print_row(const json_t *row, const struct column *columns, size_t count, int indent)
{
    for (size_t i = 0; i < count; i++) {
        const struct column *column = &columns[i];
        char cell[CELL_SIZE];
        const char *text = row ? format_cell(json_object_get(row, column->key), cell)
                               : printable(column->key, cell);
        int width = column->numeric ? column->width : i + 1 < count ? -column->width : 0;
        printf("%*s%*s", i == 0 ? indent : 2, "", width, text);
    }
    putchar('\n');
}

static void print_table(json_t *rows, int indent)
{
    struct column columns[MAX_COLUMNS];
    size_t count = measure_columns(rows, columns);
    print_row(NULL, columns, count, indent);
    for (size_t i = 0; i < json_array_size(rows); i++)
        print_row(json_array_get(rows, i), columns, count, indent);
}

static bool is_table(const json_t *value)
{
    return json_is_object(json_array_get(value, 0));
}

static bool is_shown(const char *key, json_t *value, bool in_counters)
{
    in_counters = in_counters || strcmp(key, "counters") == 0;
    if (!json_is_object(value))
        return !in_counters || !json_is_number(value) || json_number_value(value) != 0;
    json_t *member;
    json_object_foreach(value, key, member)
    {
        if (is_shown(key, member, in_counters))
            return true;
    }
    return false;
}

static void print_list(const json_t *value)
{
    char cell[CELL_SIZE];
    if (!json_is_array(value))
        fputs(format_cell(value, cell), stdout);
    else if (json_array_size(value) == 0)
        fputs("none", stdout);
    for (size_t i = 0; i < json_array_size(value); i++)
        printf("%s%s", i ? ", " : "", format_cell(json_array_get(value, i), cell));
    putchar('\n');
}

static void print_outline(json_t *object, int indent, bool in_counters)
{
    char cell[CELL_SIZE];
    const char *key;
    json_t *value;
    size_t width = 0;
    json_object_foreach(object, key, value)
    {
        if (is_shown(key, value, in_counters) && !json_is_object(value) && !is_table(value))
            width = max_size(width, strlen(printable(key, cell)));
    }
    json_object_foreach(object, key, value)
    {
        if (!is_shown(key, value, in_counters))
            continue;
        printf("%*s%s:", indent, "", printable(key, cell));
        if (json_is_object(value)) {
            putchar('\n');
            print_outline(value, indent + INDENT, in_counters || strcmp(key, "counters") == 0);
        } else if (is_table(value)) {
            putchar('\n');
            print_table(value, indent + INDENT);
        } else {
            printf("%*s", (int)(width - strlen(cell) + 1), "");
            print_list(value);
        }
    }
}

void render_status(json_t *reply)
{
    print_outline(reply, 0, false);
}

void render_latency(json_t *reply)
{
    json_t *rows = json_array();
    const char *name;
    json_t *figures;
    json_object_foreach(json_object_get(reply, "messages"), name, figures)
    {
        json_t *row = json_pack("{ss}", "message", name);
        json_object_update(row, figures);
        json_array_append_new(rows, row);
    }
    if (json_array_size(rows) > 0)
        print_table(rows, 0);
    else
        puts("No messages yet.");
    json_decref(rows);
}
