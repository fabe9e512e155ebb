/* An operator's text file, whichever editor or spreadsheet saved it. */
#pragma once

#include <stddef.h>

#include "lib/base/error.h"

/*
 * Returns the whole file as UTF-8 with LF line ends, no byte-order mark and a NUL at its end only.
 * The caller frees it. UTF-16 and UTF-32 are converted. A legacy code page cannot be told from
 * another, so its bytes stay as they are. Returns NULL if the file has over `max_size` bytes.
 */
char *text_file_read(const char *path, size_t max_size, size_t *len, struct error *error);

/*
 * Undoes, in place, what a word processor or a web page does to settings: typographic quotes around
 * a value, and odd or invisible spaces outside quotes. An apostrophe inside a value stays.
 */
void text_straighten(char *text);
