#include "drivers/hss/csv.h"

#include <strings.h>

#define NO_BREAK_SPACE "\xc2\xa0"

static struct csv_cell trim(const char *start, const char *end)
{
    while (start < end) {
        if (*start == ' ' || *start == '\t')
            start++;
        else if (end[-1] == ' ' || end[-1] == '\t')
            end--;
        else if (end - start >= 2 && memcmp(start, NO_BREAK_SPACE, 2) == 0)
            start += 2;
        else if (end - start >= 2 && memcmp(end - 2, NO_BREAK_SPACE, 2) == 0)
            end -= 2;
        else
            break;
    }
    return (struct csv_cell){start, (size_t)(end - start)};
}

/* Also ="001" and '001, the two ways to make a spreadsheet keep leading zeros. */
static struct csv_cell unquote(struct csv_cell cell)
{
    const char *start = cell.text;
    const char *end = start + cell.len;
    if (cell.len >= 3 && start[0] == '=' && start[1] == '"')
        start++;
    if (end - start >= 2 && (*start == '"' || *start == '\'') && end[-1] == *start)
        return trim(start + 1, end - 1);
    return cell.len > 0 && *start == '\'' ? trim(start + 1, end) : cell;
}

static const char *cell_end(const char *at, const char *end, char separator)
{
    while (at < end && *at == ' ')
        at++;
    bool has_quotes = at < end && *at == '"';
    for (bool quoted = false; at < end && (quoted || *at != separator); at++)
        quoted ^= has_quotes && *at == '"';
    return at;
}

void csv_split(const char *line, size_t len, char separator, struct csv_row *row)
{
    const char *end = line + len;
    row->count = 0;
    for (unsigned i = 0;; i++) {
        const char *stop = cell_end(line, end, separator);
        struct csv_cell cell = unquote(trim(line, stop));
        if (i < CSV_MAX_CELLS)
            row->cells[i] = cell;
        if (cell.len > 0)
            row->count = i + 1;
        if (stop == end)
            return;
        line = stop + 1;
    }
}

bool csv_cell_is(struct csv_cell cell, const char *word)
{
    return cell.len == strlen(word) && strncasecmp(cell.text, word, cell.len) == 0;
}
