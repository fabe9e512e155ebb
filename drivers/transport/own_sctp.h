/* The part that the UDP and DPDK drivers share: lib/sctp behind the transport's calls. */
#pragma once

#include "drivers/transport/driver.h"
#include "lib/net/net.h"
#include "lib/sctp/sctp.h"

/* The first member of either driver's structure. */
struct own_sctp {
    struct transport transport;
    struct sctp *sctp; /* NULL until opened */
    void *memory;
    size_t memory_size;
};

static inline struct sctp *sctp_of(const struct transport *transport)
{
    return ((const struct own_sctp *)transport)->sctp;
}

/* `headers_len` is what lies between the start of an IP packet and SCTP. */
bool own_sctp_open(struct own_sctp *own, size_t headers_len, bool checksum_offload,
                   struct error *error);
/* Aborts the associations through the driver's flush, and releases the endpoint. */
void own_sctp_close(struct own_sctp *own, uint64_t now_ns);

int32_t own_sctp_connect(struct transport *transport, const struct ip_endpoint *peer);
void own_sctp_shutdown(struct transport *transport, uint32_t association);
void own_sctp_abort(struct transport *transport, uint32_t association);
bool own_sctp_send(struct transport *transport, uint32_t association, uint16_t stream,
                   struct span message);
bool own_sctp_congested(const struct transport *transport, uint32_t association);
