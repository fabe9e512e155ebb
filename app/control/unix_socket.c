#include "app/control/unix_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define SOCKET_MODE 0660
#define LISTEN_QUEUE 128
#define PROBE_TIMEOUT_MS 100

static void close_keeping_errno(int fd)
{
    int saved = errno;
    if (fd >= 0)
        close(fd);
    errno = saved;
}

static bool address_from_path(const char *path, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    return snprintf(address->sun_path, sizeof address->sun_path, "%s", path) <
           (int)sizeof address->sun_path;
}

static bool connect_path(int fd, const char *path)
{
    struct sockaddr_un address;
    int file = -1;
    if (!address_from_path(path, &address)) {
        file = open(path, O_PATH | O_CLOEXEC);
        if (file < 0)
            return false;
        snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d", file);
    }
    bool connected = connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
    close_keeping_errno(file);
    return connected;
}

int unix_connect(const char *path, unsigned timeout_ms)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    struct timeval timeout = {.tv_sec = timeout_ms / 1000, .tv_usec = timeout_ms % 1000 * 1000};
    if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
        connect_path(fd, path))
        return fd;
    close_keeping_errno(fd);
    return -1;
}

/* A long path is bound under a short name in its folder, then renamed. */
static bool bind_path(int fd, const char *path)
{
    struct sockaddr_un address;
    if (address_from_path(path, &address))
        return bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    int folder = open(dirname(copy), O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return false;
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/.fastmme-%d", folder,
             getpid());
    bool bound = bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    if (bound && rename(address.sun_path, path) != 0) {
        unlink(address.sun_path);
        bound = false;
    }
    close_keeping_errno(folder);
    return bound;
}

static bool remove_if_stale(const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return error_set(error, "%s exists and is not a socket: choose another fastmme.control",
                         path);
    int probe = unix_connect(path, PROBE_TIMEOUT_MS);
    close_keeping_errno(probe);
    if (probe >= 0 || errno == EAGAIN)
        return error_set(error,
                         "control socket %s is in use: stop the MME that holds it, or choose "
                         "another fastmme.control",
                         path);
    if (errno != ECONNREFUSED || unlink(path) != 0)
        return error_set(error, "cannot replace control socket %s: %s", path, strerror(errno));
    return true;
}

int unix_listen(const char *path, struct error *error)
{
    if (!remove_if_stale(path, error))
        return -1;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* Nobody can connect before listen, so the mode that bind gave does no harm. */
    if (fd >= 0 && bind_path(fd, path) && chmod(path, SOCKET_MODE) == 0 &&
        listen(fd, LISTEN_QUEUE) == 0)
        return fd;
    error_set(error, "cannot create control socket %s: %s; set fastmme.control to a writable path",
              path, strerror(errno));
    close_keeping_errno(fd);
    return -1;
}
