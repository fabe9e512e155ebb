#include "lib/base/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "lib/base/text.h"

enum log_level log_threshold = LOG_LEVEL_ERROR;
static log_sink *current_sink;

static _Thread_local struct {
    bool limited;
    unsigned left[LOG_LEVEL_DEBUG + 1];
    uint64_t refused;
} budget;

void log_configure(enum log_level threshold, log_sink *sink)
{
    log_threshold = threshold;
    current_sink = sink;
}

const char *log_level_name(enum log_level level)
{
    static const char *const names[] = {"error", "warn", "info", "debug"};
    return names[level];
}

uint64_t log_allow(unsigned lines)
{
    uint64_t refused = budget.refused;
    budget.limited = true;
    budget.refused = 0;
    for (size_t level = 0; level < ARRAY_SIZE(budget.left); level++)
        budget.left[level] = lines;
    return refused;
}

bool log_admit(enum log_level level)
{
    if (!budget.limited)
        return true;
    if (budget.left[level] == 0) {
        budget.refused++;
        return false;
    }
    budget.left[level]--;
    return true;
}

void log_write(enum log_level level, const char *format, ...)
{
    if (!current_sink)
        return;
    char raw[LOG_LINE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(raw, sizeof raw, format, args);
    va_end(args);

    /* Escaping here, once, keeps every peer's text from forging lines or driving a terminal. */
    char line[LOG_LINE_SIZE];
    current_sink(level, text_escape((const uint8_t *)raw, strlen(raw), line, sizeof line));
}
