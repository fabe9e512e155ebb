#include "app/logger.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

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

void logger_set_level(enum log_level level)
{
    log_configure(level, write_or_defer);
}

bool logger_open(const char *path)
{
    file = path[0] ? fopen(path, "ae") : NULL;
    if (file)
        setlinebuf(file);
    else if (path[0])
        log_warn("cannot open the log file %s: %s; logging to standard error alone", path,
                 strerror(errno));
    return file != NULL;
}

/* The stream stays the same, as other threads may be writing to it. */
void logger_reopen(const char *path)
{
    if (!file)
        return;
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, DEFFILEMODE);
    if (fd < 0 || dup3(fd, fileno(file), O_CLOEXEC) < 0)
        log_warn("cannot reopen the log file %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
}
