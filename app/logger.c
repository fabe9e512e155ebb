#include "app/logger.h"

#include <errno.h>
#include <stdio.h>
#include <time.h>

#include "lcore/runtime.h"

static FILE *file;

void logger_write(enum log_level level, const char *line)
{
    struct timespec now;
    struct tm local;
    char when[32];
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(when, sizeof when, "%F %T", localtime_r(&now.tv_sec, &local));
    FILE *outputs[] = {stderr, file};
    for (size_t i = 0; i < ARRAY_SIZE(outputs) && outputs[i]; i++)
        fprintf(outputs[i], "%s.%03ld %-5s %s\n", when, now.tv_nsec / 1000000,
                log_level_name(level), line);
}

static void write_or_defer(enum log_level level, const char *line)
{
    if (!runtime_defer_log(level, line))
        logger_write(level, line);
}

bool logger_open(enum log_level level, const char *path, struct error *error)
{
    log_configure(level, write_or_defer);
    if (!path[0])
        return true;
    file = fopen(path, "ae");
    if (!file)
        return error_set(error, "cannot open the log file %s: %s", path, strerror(errno));
    setlinebuf(file);
    return true;
}
