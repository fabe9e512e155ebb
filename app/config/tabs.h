/* YAML forbids indenting with tabs, but editors put them in. */
#pragma once

/*
 * Returns a copy with spaces, for the caller to free, if tabs of 2, 4 and 8 columns give one
 * meaning between them: a width that gives invalid YAML has none. Otherwise NULL.
 */
char *tabs_expand(const char *text);
