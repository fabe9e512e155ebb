#include "bench/peers/s11_link.h"

#include <stdlib.h>
#include <unistd.h>

#include "drivers/transport/sockets.h"

#define BURST 64
#define DATAGRAM_SIZE 8192
#define SOCKET_BUFFER_SIZE (16 << 20)

#define GTP_TYPE_OFFSET 1

struct datagram {
    struct iovec vector;
    union socket_address address;
    uint8_t bytes[DATAGRAM_SIZE];
};

struct s11_link {
    int fd;
    unsigned unsent;
    struct mmsghdr in_headers[BURST];
    struct mmsghdr out_headers[BURST];
    struct datagram in[BURST];
    struct datagram out[BURST];
};

static struct msghdr header_of(struct datagram *datagram, socklen_t address_len, size_t len)
{
    datagram->vector = (struct iovec){datagram->bytes, len};
    return (struct msghdr){&datagram->address, address_len, &datagram->vector, 1};
}

static void enlarge_buffer(int fd, int privileged_option, int option)
{
    if (!socket_set_int(fd, SOL_SOCKET, privileged_option, SOCKET_BUFFER_SIZE))
        socket_set_int(fd, SOL_SOCKET, option, SOCKET_BUFFER_SIZE);
}

struct s11_link *s11_link_open(const struct ip_endpoint *local, struct error *error)
{
    struct s11_link *link = calloc(1, sizeof *link);
    if (!link) {
        error_set(error, "not enough memory for the S11 socket");
        return NULL;
    }
    link->fd = socket(socket_family(&local->addr), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (link->fd < 0 || !socket_bind(link->fd, local)) {
        socket_bind_error("UDP", local, error);
        s11_link_close(link);
        return NULL;
    }
    enlarge_buffer(link->fd, SO_RCVBUFFORCE, SO_RCVBUF);
    enlarge_buffer(link->fd, SO_SNDBUFFORCE, SO_SNDBUF);
    for (unsigned i = 0; i < BURST; i++)
        link->in_headers[i].msg_hdr =
            header_of(&link->in[i], sizeof link->in[i].address, DATAGRAM_SIZE);
    return link;
}

void s11_link_close(struct s11_link *link)
{
    if (link && link->fd >= 0)
        close(link->fd);
    free(link);
}

int s11_link_fd(const struct s11_link *link)
{
    return link->fd;
}

unsigned s11_link_receive(struct s11_link *link, struct s11 *s11, struct faults *faults,
                          uint64_t now_ns)
{
    int count = recvmmsg(link->fd, link->in_headers, BURST, 0, NULL);
    for (int i = 0; i < count; i++) {
        const struct datagram *datagram = &link->in[i];
        struct ip_endpoint from = socket_address_read(&datagram->address);
        if (!fault_loses(faults, fault_of_gtp_type(faults, datagram->bytes[GTP_TYPE_OFFSET])))
            s11_receive(s11, (struct span){datagram->bytes, link->in_headers[i].msg_len}, &from,
                        now_ns);
    }
    return count > 0 ? count : 0;
}

void s11_link_flush(struct s11_link *link)
{
    /* One that cannot be sent is dropped, as the network might drop it. */
    for (unsigned done = 0; done < link->unsent;) {
        int sent = sendmmsg(link->fd, link->out_headers + done, link->unsent - done, 0);
        done += sent > 0 ? sent : 1;
    }
    link->unsent = 0;
}

static void queue_datagram(void *context, const struct ip_endpoint *to, struct span bytes)
{
    struct s11_link *link = context;
    if (bytes.len > DATAGRAM_SIZE)
        return;
    if (link->unsent == BURST)
        s11_link_flush(link);
    struct datagram *datagram = &link->out[link->unsent];
    memcpy(datagram->bytes, bytes.data, bytes.len);
    link->out_headers[link->unsent++].msg_hdr =
        header_of(datagram, socket_address_make(to, &datagram->address), bytes.len);
}

/* The thread that submits is the one that polls. */
static void stay_awake(void *context)
{
    (void)context;
}

struct s11_port s11_link_port(struct s11_link *link)
{
    return (struct s11_port){link, queue_datagram, stay_awake};
}
