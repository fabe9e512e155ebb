/* One line of a table, split into cells the way that spreadsheets and people write them. */
#pragma once

#include "lib/base/bytes.h"

#define CSV_MAX_CELLS 16

struct csv_cell {
    const char *text; /* points into the line, and has no terminator */
    size_t len;
};

struct csv_row {
    unsigned count; /* up to the last cell that is not empty; may exceed CSV_MAX_CELLS */
    struct csv_cell cells[CSV_MAX_CELLS];
};

/* Strips spaces and quotes. A doubled quote inside a cell stays doubled. */
void csv_split(const char *line, size_t len, char separator, struct csv_row *row);
/* Letter case does not count. */
bool csv_cell_is(struct csv_cell cell, const char *word);
