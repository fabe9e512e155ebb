/* One-to-one sockets of the kernel's SCTP (RFC 6458), non-blocking and set up as configured. */
#pragma once

#include "drivers/transport/sockets.h"

/* Each returns a descriptor, or -1. An accepted socket inherits its listener's options. */
int kernel_socket_listen(const struct transport_config *config, const struct ip_endpoint *local,
                         struct error *error);
/* `local` may be NULL. */
int kernel_socket_connect(const struct transport_config *config, const struct ip_endpoint *local,
                          const struct ip_endpoint *peer);
/* Closes with an ABORT. */
void kernel_socket_abort(int fd);

/* Checks that the kernel has SCTP and takes the settings, and that a client's addresses exist. */
bool kernel_socket_check(const struct transport_config *config, struct error *error);
/* Raises the limit on open files as far as needed and allowed. Returns the sockets that fit. */
uint32_t kernel_socket_allowance(uint32_t wanted);
