#include "drivers/gateway/user_plane.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "drivers/gateway/router.h"
#include "drivers/gateway/tun.h"
#include "drivers/gateway/user_plane_private.h"
#include "drivers/transport/sockets.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

/* Workers make no system call to wake this thread, so it looks for their changes this often. */
#define TICK_MS 5
#define ERROR_INDICATIONS_A_TICK 5
#define BURST 64
#define SOCKET_BUFFER_SIZE (4 << 20)

static const char *const counter_names[PLANE_COUNTER_COUNT] = {
    [UPLINK] = "uplink_packets",
    [DOWNLINK] = "downlink_packets",
    [FORWARDED] = "forwarded_packets",
    [WAITING] = "buffered_packets",
    [WAIT_DROPS] = "buffer_drops",
    [WRONG_SOURCE] = "wrong_source",
    [UNKNOWN_TEID] = "unknown_teid",
    [UNKNOWN_DESTINATION] = "unknown_destination",
    [ERROR_INDICATIONS] = "error_indications",
    [MALFORMED] = "malformed_packets",
    [SEND_ERRORS] = "send_errors",
};

bool plane_send(struct user_plane *plane, struct ip_endpoint to, struct span head, struct span rest)
{
    union socket_address address;
    struct iovec parts[] = {{(void *)head.data, head.len}, {(void *)rest.data, rest.len}};
    struct msghdr message = {&address, socket_address_make(&to, &address), parts,
                             ARRAY_SIZE(parts)};
    bool sent = sendmsg(plane->socket, &message, 0) >= 0;
    if (!sent)
        plane_count(plane, SEND_ERRORS);
    return sent;
}

void plane_notify(struct user_plane *plane, const struct downlink_notice *notice)
{
    const struct peer_routing *routing = &plane->gateway->routing;
    unsigned index = routing->channel_of(routing->context, shard_of_imsi(notice->imsi));
    struct ring *ring = plane->gateway->channels[index].notices;
    if (ring_push(ring, notice, sizeof *notice, (struct span){0}) && ring_publish(ring))
        routing->wake(routing->context, index);
}

uint32_t plane_slot_of(struct user_plane *plane, struct span packet, bool of_source,
                       enum family *family)
{
    static const struct {
        unsigned version;
        size_t header_len, source, destination;
    } layouts[FAMILY_COUNT] = {
        {4, sizeof(struct ip), offsetof(struct ip, ip_src), offsetof(struct ip, ip_dst)},
        {6, sizeof(struct ip6_hdr), offsetof(struct ip6_hdr, ip6_src),
         offsetof(struct ip6_hdr, ip6_dst)},
    };
    for (*family = FAMILY_V4; *family < FAMILY_COUNT; ++*family) {
        if (packet.len < layouts[*family].header_len ||
            packet.data[0] >> 4 != layouts[*family].version)
            continue;
        size_t at = of_source ? layouts[*family].source : layouts[*family].destination;
        return addresses_find(&plane->gateway->addresses, *family,
                              address_number(*family, packet.data + at), false);
    }
    return NO_SLOT;
}

static void take_path_changes(struct user_plane *plane)
{
    for (unsigned i = 0; i < plane->gateway->routing.channels; i++) {
        struct ring *ring = plane->gateway->channels[i].path_changes;
        size_t len;
        for (const struct path_change *change; (change = ring_pop(ring, &len));) {
            uint8_t marker[GTPU_HEADER_LEN];
            gtpu_write_header(marker, GTPU_END_MARKER, change->old.teid, 0);
            if (change->old.addr.family != IP_NONE)
                plane_send(plane, (struct ip_endpoint){change->old.addr, GTPU_PORT},
                           (struct span){marker, sizeof marker}, (struct span){0});
            if (change->advertise)
                downlink_advertise(plane, change->advertise);
        }
        ring_release(ring);
    }
}

/* Each record has its own turn in the interval, so that idle UEs are not all paged at once. */
static void renew_advertisements(struct user_plane *plane, uint64_t second)
{
    const struct tunnels *tunnels = &plane->gateway->tunnels;
    for (uint32_t i = second % ROUTER_ADVERTISEMENT_INTERVAL_S;
         i < min_size(tunnels->handed_out, MAX_TUNNELS); i += ROUTER_ADVERTISEMENT_INTERVAL_S) {
        struct tunnel tunnel;
        uint32_t teid = __atomic_load_n(&tunnels->records[i].teid, __ATOMIC_RELAXED);
        if (tunnels_read(tunnels, teid, &tunnel) && tunnel_is_default(&tunnel))
            downlink_advertise(plane, teid);
    }
}

static void read_socket(struct user_plane *plane)
{
    for (unsigned i = 0; i < BURST; i++) {
        union socket_address address;
        socklen_t address_len = sizeof address;
        ssize_t len = recvfrom(plane->socket, plane->buffer, sizeof plane->buffer, 0, &address.any,
                               &address_len);
        if (len < 0)
            return;
        struct ip_endpoint from = socket_address_read(&address);
        uplink_receive(plane, len, &from);
    }
}

static void read_tun(struct user_plane *plane)
{
    for (unsigned i = 0; i < BURST; i++) {
        ssize_t len = read(plane->tun, plane->buffer, sizeof plane->buffer);
        if (len <= 0)
            return;
        downlink_receive(plane, (struct span){plane->buffer, len});
    }
}

static void *run(void *context)
{
    struct user_plane *plane = context;
    struct pollfd watched[] = {{plane->socket, POLLIN}, {plane->tun, POLLIN}};
    uint64_t start_ns = clock_ns();
    uint64_t tick_ns = 0;
    /* The first record's turn comes last: its UE has only just had an advertisement. */
    uint64_t second = 0;
    while (!plane->is_stopping) {
        poll(watched, ARRAY_SIZE(watched), TICK_MS);
        plane->now_ns = clock_ns();
        take_path_changes(plane);
        if (plane->now_ns >= tick_ns) {
            tick_ns = plane->now_ns + TICK_MS * NS_PER_MS;
            plane->errors_left = ERROR_INDICATIONS_A_TICK;
            downlink_retry(plane);
        }
        if (second < (plane->now_ns - start_ns) / NS_PER_SECOND)
            renew_advertisements(plane, ROUTER_ADVERTISEMENT_INTERVAL_S - 1 -
                                            second++ % ROUTER_ADVERTISEMENT_INTERVAL_S);
        if (watched[0].revents)
            read_socket(plane);
        if (watched[1].revents & POLLIN) {
            read_tun(plane);
        } else if (watched[1].revents) {
            log_error("the user plane's TUN device was removed; restart to carry traffic again");
            watched[1].fd = -1;
        }
    }
    return NULL;
}

static bool start(struct user_plane *plane, struct error *error)
{
    const struct embedded_gateway_config *config = &plane->gateway->config;
    struct ip_endpoint local = {config->s1u_address, GTPU_PORT};
    plane->tun = tun_open(config, error);
    if (plane->tun < 0)
        return false;
    plane->socket =
        socket(socket_family(&local.addr), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (plane->socket < 0 || !socket_bind(plane->socket, &local))
        return socket_bind_error("UDP", &local, error);
    socket_set_int(plane->socket, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER_SIZE);
    socket_set_int(plane->socket, SOL_SOCKET, SO_SNDBUFFORCE, SOCKET_BUFFER_SIZE);

    int failure = pthread_create(&plane->thread, NULL, run, plane);
    if (failure)
        return error_set(error, "cannot start the user plane's thread: %s", strerror(failure));
    plane->has_thread = true;
    pthread_setname_np(plane->thread, "user-plane");
    return true;
}

struct user_plane *user_plane_open(struct embedded_gateway *gateway, struct error *error)
{
    struct user_plane *plane = calloc(1, sizeof *plane);
    if (!plane) {
        error_set(error, "not enough memory for the user plane");
        return NULL;
    }
    plane->gateway = gateway;
    plane->socket = -1;
    plane->waiting_end = &plane->waiting;
    if (start(plane, error))
        return plane;
    user_plane_close(plane);
    return NULL;
}

void user_plane_close(struct user_plane *plane)
{
    if (!plane)
        return;
    plane->is_stopping = true;
    if (plane->has_thread)
        pthread_join(plane->thread, NULL);
    /* Every waiting packet expires. */
    plane->now_ns = UINT64_MAX;
    downlink_retry(plane);
    if (plane->socket >= 0)
        close(plane->socket);
    if (plane->tun >= 0)
        close(plane->tun);
    free(plane);
}

void user_plane_counters(const struct user_plane *plane, counter_visitor *visit, void *context)
{
    for (unsigned counter = 0; counter < PLANE_COUNTER_COUNT; counter++)
        visit(context, counter_names[counter], counter_read(&plane->counters[counter]));
}
