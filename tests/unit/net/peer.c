#include "tests/unit/net/peer.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/counter_query.h"

uint16_t free_udp_port(void)
{
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    socklen_t len = sizeof address;
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    if (bind(fd, (struct sockaddr *)&address, len) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &len) != 0)
        abort();
    close(fd);
    return ntohs(address.sin_port);
}

struct ip_endpoint endpoint(const char *address, uint16_t port)
{
    struct ip_endpoint parsed = {.port = port};
    if (!ip_parse(address, &parsed.addr))
        abort();
    return parsed;
}

struct transport_config peer_config(enum transport_kind kind, bool listen, const char *local)
{
    struct transport_config config = {
        .kind = kind,
        .listen = listen,
        .streams = PEER_STREAMS,
        .ppid = PEER_PPID,
        .max_associations = PEER_ASSOCIATIONS,
        .timers = {.sack_delay = 10, .rto_initial = 200, .rto_min = 200, .rto_max = 2000},
    };
    if (local)
        config.local[config.local_count++] = endpoint(local, listen ? PEER_PORT : 0);
    return config;
}

struct span numbered_message(unsigned number, size_t len)
{
    static uint8_t bytes[TRANSPORT_MAX_MESSAGE + 1];
    for (size_t i = 0; i < len; i++)
        bytes[i] = (uint8_t)(number + i + i / 251);
    return (struct span){bytes, len};
}

static void on_up(void *context, uint32_t association, const struct association_info *info)
{
    struct peer *peer = context;
    peer->faults += peer->links[association].up;
    peer->links[association] = (struct peer_link){.up = true, .info = *info};
    peer->last_up = association;
    peer->ups++;
}

static void on_down(void *context, uint32_t association, const char *reason)
{
    struct peer *peer = context;
    peer->faults += !*reason;
    peer->links[association].up = false;
    peer->last_reason = reason;
    peer->downs++;
}

static bool on_message(void *context, uint32_t association, uint16_t stream, struct span message)
{
    struct peer *peer = context;
    struct peer_link *link = &peer->links[association];
    if (link->refusing ||
        (peer->echo && !transport_send(peer->transport, association, stream, message))) {
        peer->refusals++;
        return false;
    }
    struct span expected = numbered_message(link->received++, message.len);
    peer->faults += !link->up || memcmp(message.data, expected.data, message.len) != 0;
    link->last_stream = stream;
    link->last_len = message.len;
    peer->messages++;
    if (peer->abort_on_message)
        transport_abort(peer->transport, association);
    return true;
}

static void on_datagram(void *context, struct span datagram, const struct ip_endpoint *from)
{
    struct peer *peer = context;
    peer->faults +=
        memcmp(datagram.data, numbered_message(0, datagram.len).data, datagram.len) != 0;
    peer->datagrams++;
    peer->last_datagram_len = datagram.len;
    peer->last_sender = *from;
    if (peer->echo)
        peer->faults += !transport_send_datagram(peer->transport, from, datagram);
}

bool peer_open(struct peer *peer, const struct transport_config *config, struct error *error)
{
    struct transport_handlers handlers = {peer, on_up, on_down, on_message, on_datagram};
    *peer = (struct peer){.transport = transport_open(config, &handlers, error)};
    return peer->transport;
}

void peer_close(struct peer *peer)
{
    transport_close(peer->transport);
    peer->transport = NULL;
}

unsigned peer_step(struct peer *peer)
{
    if (!peer->transport)
        return 0;
    uint64_t now_ns = clock_ns();
    unsigned work = transport_poll(peer->transport, now_ns);
    transport_flush(peer->transport, now_ns);
    return work;
}

bool peer_send(struct peer *peer, uint32_t association, uint16_t stream, size_t len)
{
    unsigned *sent = &peer->links[association].sent;
    bool queued =
        transport_send(peer->transport, association, stream, numbered_message(*sent, len));
    *sent += queued;
    return queued;
}

uint64_t peer_counter(const struct peer *peer, const char *name)
{
    struct counter_query wanted = {name, UINT64_MAX};
    transport_counters(peer->transport, query_counter, &wanted);
    return wanted.value;
}
