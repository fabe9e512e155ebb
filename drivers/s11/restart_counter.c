/* Our restart counter, as one line of decimal text in a file (TS 23.007 18). */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "drivers/file/text_file.h"
#include "drivers/s11/s11.h"

#define MAX_FILE_SIZE 64

static bool load(const char *path, uint8_t *counter, struct error *error)
{
    size_t len;
    char *text = text_file_read(path, MAX_FILE_SIZE, &len, error);
    if (!text)
        return false;
    char *end;
    unsigned long value = strtoul(text, &end, 10);
    bool is_valid = end != text && end[strspn(end, " \t\n")] == '\0' && value <= UINT8_MAX;
    free(text);
    *counter = (uint8_t)value;
    return is_valid || error_set(error,
                                 "%s does not hold a GTP restart counter from 0 to 255; "
                                 "correct it or delete it",
                                 path);
}

static bool sync_and_close(int fd)
{
    if (fd < 0)
        return false;
    bool is_synced = fsync(fd) == 0;
    return close(fd) == 0 && is_synced;
}

/* Through a new file, so that a crash leaves the old value or the new one. */
static bool store(const char *path, uint8_t counter, struct error *error)
{
    char draft[PATH_MAX];
    if (snprintf(draft, sizeof draft, "%s.new", path) >= (int)sizeof draft)
        return error_set(error, "the path of the GTP restart counter is too long");
    int fd = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0644);
    bool is_written = fd >= 0 && dprintf(fd, "%u\n", counter) > 0;
    if (sync_and_close(fd) && is_written && rename(draft, path) == 0 &&
        sync_and_close(open(dirname(draft), O_RDONLY | O_DIRECTORY | O_CLOEXEC)))
        return true;
    return error_set(error, "cannot write the GTP restart counter to %s: %s", path,
                     strerror(errno));
}

static bool update(const char *path, uint8_t step, uint8_t *counter, struct error *error)
{
    if (access(path, F_OK) != 0) {
        /* If the file was lost, a fixed first value could hide this restart from the peers. */
        *counter = (uint8_t)time(NULL);
        return store(path, *counter, error);
    }
    if (!load(path, counter, error))
        return false;
    *counter += step;
    return step == 0 || store(path, *counter, error);
}

bool restart_counter_advance(const char *path, uint8_t *counter, struct error *error)
{
    return update(path, 1, counter, error);
}

bool restart_counter_keep(const char *path, uint8_t *counter, struct error *error)
{
    return update(path, 0, counter, error);
}
