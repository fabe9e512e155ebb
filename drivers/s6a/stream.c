#include "drivers/s6a/stream.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/sctp.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "drivers/transport/sockets.h"
#include "lib/diameter/codec.h"

#define PPID_DIAMETER 46
#define LISTEN_BACKLOG 64
#define SCTP_BATCH 64
#define READ_SIZE DIAMETER_MAX_LEN

static int give_up(int fd)
{
    int code = errno;
    close(fd);
    errno = code;
    return -1;
}

/* An accepted socket inherits these options. */
static int open_socket(int family, bool is_sctp)
{
    int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
                    is_sctp ? IPPROTO_SCTP : IPPROTO_TCP);
    if (fd < 0)
        return -1;
    struct sctp_sndinfo info = {.snd_ppid = htonl(PPID_DIAMETER)};
    bool ready = is_sctp
                     ? socket_set_int(fd, IPPROTO_SCTP, SCTP_NODELAY, 1) &&
                           !setsockopt(fd, IPPROTO_SCTP, SCTP_DEFAULT_SNDINFO, &info, sizeof info)
                     : socket_set_int(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    return ready ? fd : give_up(fd);
}

bool kernel_has_sctp(void)
{
    int fd = open_socket(AF_INET, true);
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

int stream_listen(const struct ip_endpoint *local, bool is_sctp, struct error *error)
{
    int fd = open_socket(socket_family(&local->addr), is_sctp);
    if (fd >= 0 && !(socket_set_int(fd, SOL_SOCKET, SO_REUSEADDR, 1) && socket_bind(fd, local) &&
                     listen(fd, LISTEN_BACKLOG) == 0))
        fd = give_up(fd);
    if (fd < 0)
        socket_bind_error(is_sctp ? "S6a's SCTP" : "S6a's TCP", local, error);
    return fd;
}

int stream_connect(const struct ip_addr *local, const struct ip_endpoint *remote, bool is_sctp)
{
    int fd = open_socket(socket_family(&remote->addr), is_sctp);
    if (fd < 0)
        return -1;
    union socket_address address;
    socklen_t len = socket_address_make(remote, &address);
    bool started = (!local || socket_bind(fd, &(struct ip_endpoint){*local})) &&
                   (connect(fd, &address.any, len) == 0 || errno == EINPROGRESS);
    return started ? fd : give_up(fd);
}

struct ip_addr stream_local_address(const struct stream *stream)
{
    union socket_address address = {.v4.sin_family = AF_INET};
    getsockname(stream->fd, &address.any, &(socklen_t){sizeof address});
    return socket_address_read(&address).addr;
}

/* Moves what is left only when as much has been consumed, so that no byte is moved often. */
static bool make_room(struct stream_buffer *buffer, size_t len)
{
    size_t used = buffer->end - buffer->start;
    if (buffer->start > 0 && buffer->start >= used) {
        memmove(buffer->data, buffer->data + buffer->start, used);
        buffer->start = 0;
        buffer->end = used;
    }
    if (buffer->size - buffer->end >= len)
        return true;
    size_t size = max_size(buffer->end + len, buffer->size + buffer->size / 2);
    uint8_t *larger = realloc(buffer->data, size);
    if (!larger)
        return false;
    buffer->data = larger;
    buffer->size = size;
    return true;
}

const char *stream_queue(struct stream *stream, struct span message)
{
    if (stream_backlog(stream) + message.len > STREAM_MAX_BACKLOG)
        return "it does not read what we send";
    if (!make_room(&stream->out, message.len))
        return strerror(ENOMEM);
    memcpy(stream->out.data + stream->out.end, message.data, message.len);
    stream->out.end += message.len;
    return NULL;
}

/* RFC 6733 2.1.1: one Diameter message in each SCTP message. Returns the bytes sent, or -1. */
static long send_sctp(int fd, struct span queued)
{
    struct iovec parts[SCTP_BATCH];
    struct mmsghdr headers[SCTP_BATCH];
    unsigned count = 0;
    for (size_t at = 0; at < queued.len && count < SCTP_BATCH; at += parts[count++].iov_len) {
        parts[count] = (struct iovec){(void *)(queued.data + at), load_be24(queued.data + at + 1)};
        headers[count] = (struct mmsghdr){{.msg_iov = &parts[count], .msg_iovlen = 1}};
    }
    int sent = sendmmsg(fd, headers, count, MSG_NOSIGNAL);
    long len = 0;
    for (int i = 0; i < sent; i++)
        len += headers[i].msg_len;
    return sent < 0 ? -1 : len;
}

const char *stream_flush(struct stream *stream)
{
    while (stream_backlog(stream) > 0) {
        struct span queued = {stream->out.data + stream->out.start, stream_backlog(stream)};
        long sent = stream->is_sctp ? send_sctp(stream->fd, queued)
                                    : send(stream->fd, queued.data, queued.len, MSG_NOSIGNAL);
        if (sent < 0)
            return errno == EAGAIN ? NULL : strerror(errno);
        stream->out.start += (size_t)sent;
    }
    return NULL;
}

const char *stream_read(struct stream *stream)
{
    struct stream_buffer *in = &stream->in;
    if (!make_room(in, READ_SIZE))
        return strerror(ENOMEM);
    size_t limit = in->end + READ_SIZE;
    /* SCTP gives one message at a time. */
    for (unsigned left = stream->is_sctp ? SCTP_BATCH : 1; left > 0 && in->end < limit; left--) {
        long len = recv(stream->fd, in->data + in->end, limit - in->end, 0);
        if (len < 0)
            return errno == EAGAIN ? NULL : strerror(errno);
        if (len == 0)
            return "it closed the connection";
        in->end += (size_t)len;
    }
    return NULL;
}

const char *stream_take(struct stream *stream, struct span *message)
{
    struct stream_buffer *in = &stream->in;
    *message = (struct span){0};
    if (in->start == in->end)
        return NULL;
    long len = diameter_frame((struct span){in->data + in->start, in->end - in->start});
    if (len < 0)
        return "it sent what is not Diameter in the clear, or a message of more than 64 KiB";
    if (len > 0)
        *message = (struct span){in->data + in->start, (size_t)len};
    in->start += (size_t)len;
    return NULL;
}

void stream_free(struct stream *stream)
{
    free(stream->in.data);
    free(stream->out.data);
}
