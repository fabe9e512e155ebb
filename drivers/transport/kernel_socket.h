/* One-to-one sockets of the kernel's SCTP (RFC 6458), non-blocking and set up as configured. */
#pragma once

#include "drivers/transport/sockets.h"

enum send_result {
    SEND_DONE,
    SEND_LATER,  /* the socket's buffer is full */
    SEND_FAILED, /* the association is ending, as a read will show */
};

struct socket_event {
    enum {
        SOCKET_QUIET,
        SOCKET_DATA,
        SOCKET_UP,
        SOCKET_RESTARTED,
        SOCKET_SHUT_DOWN,
        SOCKET_FAILED,
    } kind;
    uint16_t out_streams; /* up or restarted */
    /* Data: a message, or a part of one. */
    uint16_t stream;
    uint32_t len;
    bool ends_message;
};

/* False for an address that the socket of an earlier one binds too. */
bool kernel_socket_is_first(const struct transport_config *config, unsigned index);
/*
 * Each returns a descriptor, or -1. `local` is one of config->local, and the others with its port
 * are bound too. An accepted socket inherits its listener's options.
 */
int kernel_socket_listen(const struct transport_config *config, const struct ip_endpoint *local,
                         struct error *error);
/* `local` may be NULL. */
int kernel_socket_connect(const struct transport_config *config, const struct ip_endpoint *local,
                          const struct ip_endpoint *peer);
enum send_result kernel_socket_send(int fd, uint16_t stream, uint32_t ppid, struct span message);
/* Any kind of event may write to the buffer. */
struct socket_event kernel_socket_read(int fd, uint8_t *buffer, size_t size);
/* Closes with an ABORT. */
void kernel_socket_abort(int fd);

/* Checks that the kernel has SCTP and takes the settings, and that a client's addresses exist. */
bool kernel_socket_check(const struct transport_config *config, struct error *error);
/* Raises the limit on open files as far as needed and allowed. Returns the sockets that fit. */
uint32_t kernel_socket_allowance(uint32_t wanted);
