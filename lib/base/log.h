/* Log lines. This file only formats them; the program chooses where they go. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARN,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
};

/* Longer lines are cut. */
#define LOG_LINE_SIZE 512

/* Called on the logging thread, with a line that has no control characters. */
typedef void log_sink(enum log_level level, const char *line);

extern enum log_level log_threshold;

/* Call before starting threads. Until then, lines are discarded. */
void log_configure(enum log_level threshold, log_sink *sink);
const char *log_level_name(enum log_level level);
void log_write(enum log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));

/*
 * Lets the calling thread write `lines` more of each level, so that chatter cannot crowd out a
 * warning. Returns how many it was refused since the last call. Until the first, there is no limit.
 */
uint64_t log_allow(unsigned lines);
bool log_admit(enum log_level level);

/* The arguments are evaluated only if the line will be written. */
#define log_at(level, ...)                                                                         \
    ((level) <= log_threshold && log_admit(level) ? log_write(level, __VA_ARGS__) : (void)0)
#define log_error(...) log_at(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warn(...) log_at(LOG_LEVEL_WARN, __VA_ARGS__)
#define log_info(...) log_at(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_at(LOG_LEVEL_DEBUG, __VA_ARGS__)
