/* Non-blocking TCP and SCTP sockets that carry Diameter, with their buffers. */
#pragma once

#include "lib/base/address.h"
#include "lib/base/error.h"

/* What a peer may leave unread before it is given no more requests, and before it is dropped. */
#define STREAM_CONGESTED ((size_t)8 << 20)
#define STREAM_MAX_BACKLOG ((size_t)32 << 20)

struct stream_buffer {
    uint8_t *data;
    size_t size;
    size_t start;
    size_t end;
};

struct stream {
    int fd;
    bool is_sctp;
    struct stream_buffer in;
    struct stream_buffer out;
};

bool kernel_has_sctp(void);
/* Each returns a descriptor, or -1. `local` may be NULL, and errno says why connecting failed. */
int stream_listen(const struct ip_endpoint *local, bool is_sctp, struct error *error);
int stream_connect(const struct ip_addr *local, const struct ip_endpoint *remote, bool is_sctp);
struct ip_addr stream_local_address(const struct stream *stream);

/* Those that return text return NULL, or why the stream is of no more use. */
const char *stream_queue(struct stream *stream, struct span message);
const char *stream_flush(struct stream *stream);
/* What it read is there to be taken even if it fails. */
const char *stream_read(struct stream *stream);
/* Takes the next whole message, valid until the next read. `data` is NULL if there is none. */
const char *stream_take(struct stream *stream, struct span *message);
void stream_free(struct stream *stream);

static inline size_t stream_backlog(const struct stream *stream)
{
    return stream->out.end - stream->out.start;
}
