/* The gateway's S11 socket. It is ours, not the driver's, so that loss can strike a datagram. */
#pragma once

#include "bench/peers/faults.h"
#include "drivers/s11/s11.h"

struct s11_link;

struct s11_link *s11_link_open(const struct ip_endpoint *local, struct error *error);
void s11_link_close(struct s11_link *link);
int s11_link_fd(const struct s11_link *link);
struct s11_port s11_link_port(struct s11_link *link);

/* Gives the driver one burst of datagrams, less those that are lost. Returns how many came. */
unsigned s11_link_receive(struct s11_link *link, struct s11 *s11, struct faults *faults,
                          uint64_t now_ns);
void s11_link_flush(struct s11_link *link);
