#include "app/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int ready_fd = -1;

bool daemon_start(struct error *error)
{
    int ends[2];
    pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0)
        return error_set(error, "cannot start in the background: %s", strerror(errno));
    if (child > 0) {
        char byte;
        close(ends[1]);
        _exit(read(ends[0], &byte, 1) == 1 ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    close(ends[0]);
    ready_fd = ends[1];
    setsid();
    return true;
}

void daemon_ready(bool keep_stderr)
{
    if (ready_fd < 0)
        return;
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = 0; null >= 0 && fd <= (keep_stderr ? STDOUT_FILENO : STDERR_FILENO); fd++)
        dup2(null, fd);
    if (null > STDERR_FILENO)
        close(null);
    /* It fails only if the command has gone, and then nobody waits for it. */
    (void)!write(ready_fd, "", 1);
    close(ready_fd);
    ready_fd = -1;
}
