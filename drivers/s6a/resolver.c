/* getaddrinfo cannot be cancelled, so each lookup has a thread that shares nothing but a socket. */
#include "drivers/s6a/resolver.h"

#include <netdb.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "drivers/transport/sockets.h"

#define MAX_LOOKUPS 128

static unsigned lookups;

struct lookup {
    int fd;
    unsigned turn;
    char name[];
};

static void *look_up(void *context)
{
    struct lookup *lookup = context;
    struct addrinfo *found;
    if (getaddrinfo(lookup->name, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found) ==
        0) {
        unsigned count = 1;
        for (const struct addrinfo *at = found; at->ai_next; at = at->ai_next)
            count++;
        const struct addrinfo *chosen = found;
        for (unsigned skip = lookup->turn % count; skip > 0 && chosen->ai_next; skip--)
            chosen = chosen->ai_next;
        union socket_address address = {0};
        memcpy(&address, chosen->ai_addr, min_size(chosen->ai_addrlen, sizeof address));
        freeaddrinfo(found);
        struct ip_addr addr = socket_address_read(&address).addr;
        send(lookup->fd, &addr, sizeof addr, MSG_NOSIGNAL);
    }
    close(lookup->fd);
    free(lookup);
    __atomic_fetch_sub(&lookups, 1, __ATOMIC_RELAXED);
    return NULL;
}

static bool spawn(const char *name, unsigned turn, int fd)
{
    size_t size = strlen(name) + 1;
    struct lookup *lookup = malloc(sizeof *lookup + size);
    if (!lookup)
        return false;
    *lookup = (struct lookup){fd, turn};
    memcpy(lookup->name, name, size);
    pthread_t thread;
    if (__atomic_fetch_add(&lookups, 1, __ATOMIC_RELAXED) < MAX_LOOKUPS &&
        pthread_create(&thread, NULL, look_up, lookup) == 0) {
        pthread_detach(thread);
        return true;
    }
    __atomic_fetch_sub(&lookups, 1, __ATOMIC_RELAXED);
    free(lookup);
    return false;
}

int resolver_start(const char *name, unsigned turn)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    if (spawn(name, turn, ends[1]))
        return ends[0];
    close(ends[0]);
    close(ends[1]);
    return -1;
}
