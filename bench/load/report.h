/* The results of a run, for people and for programs. */
#pragma once

#include <stdio.h>

#include "bench/load/runner.h"

/* `error` says why the run did not start or end properly, or is NULL. */
void report_json(FILE *out, const struct runner *runner, const char *error);
void report_table(FILE *out, const struct runner *runner);

/* One line that updates itself on a terminal, and otherwise a line every few seconds. */
struct progress {
    FILE *out;
    bool terminal;
    bool line_open;
    enum runner_phase phase;
    uint64_t shown_ns;
    uint64_t shown_count;
};

void progress_init(struct progress *progress, FILE *out, uint64_t now_ns);
/* Cheap unless a line is due. */
void progress_update(struct progress *progress, const struct runner *runner, uint64_t now_ns);
/* Before anything else is printed. */
void progress_clear(struct progress *progress);
