/* What eNBs, and other S-GWs in a handover, send to the GTP-U port. */
#include <unistd.h>

#include "drivers/gateway/router.h"
#include "drivers/gateway/user_plane_private.h"

/* TS 29.281 7.3.1. It goes to the GTP-U port, wherever the G-PDU came from (4.4.2.4). */
static void refuse(struct user_plane *plane, uint32_t teid, const struct ip_endpoint *from)
{
    plane_count(plane, UNKNOWN_TEID);
    if (teid == 0 || plane->errors_left == 0)
        return;
    plane->errors_left--;
    uint8_t out[GTPU_SIGNAL_MAX_LEN];
    size_t len =
        gtpu_write_error_indication(out, &(struct fteid){teid, plane->gateway->config.s1u_address});
    plane_send(plane, (struct ip_endpoint){from->addr, GTPU_PORT}, (struct span){out, len},
               (struct span){0});
}

static void deliver(struct user_plane *plane, const struct tunnel *bearer, struct span packet)
{
    enum family family;
    uint32_t slot = plane_slot_of(plane, packet, true, &family);
    if (is_router_solicitation(packet))
        downlink_advertise(plane, bearer->teid);
    else if (slot == NO_SLOT || slot != bearer->slots[family])
        plane_count(plane, WRONG_SOURCE);
    else
        plane_count(plane, write(plane->tun, packet.data, packet.len) < 0 ? SEND_ERRORS : UPLINK);
}

static void receive_in_tunnel(struct user_plane *plane, const struct gtpu_message *message,
                              size_t len, const struct ip_endpoint *from)
{
    struct tunnel tunnel;
    bool is_known = tunnels_read(&plane->gateway->tunnels, message->teid, &tunnel) &&
                    tunnel.kind != TUNNEL_VACANT;
    if (is_known && tunnel.kind == TUNNEL_FORWARDING) {
        /* The extension headers go along: the target eNB needs the PDCP numbers in them. */
        gtpu_set_teid(plane->buffer, tunnel.enb.teid);
        if (plane_send(plane, (struct ip_endpoint){tunnel.enb.addr, GTPU_PORT},
                       (struct span){plane->buffer, len}, (struct span){0}))
            plane_count(plane, FORWARDED);
    } else if (message->type == GTPU_G_PDU && is_known) {
        deliver(plane, &tunnel, message->body);
    } else if (message->type == GTPU_G_PDU) {
        refuse(plane, message->teid, from);
    }
}

void uplink_receive(struct user_plane *plane, size_t len, const struct ip_endpoint *from)
{
    struct gtpu_message message;
    struct fteid lost;
    if (!gtpu_parse((struct span){plane->buffer, len}, &message)) {
        plane_count(plane, MALFORMED);
    } else if (message.type == GTPU_G_PDU || message.type == GTPU_END_MARKER) {
        receive_in_tunnel(plane, &message, len, from);
    } else if (message.type == GTPU_ECHO_REQUEST) {
        uint8_t out[GTPU_SIGNAL_MAX_LEN];
        plane_send(plane, *from,
                   (struct span){out, gtpu_write_echo_response(out, message.sequence)},
                   (struct span){0});
    } else if (message.type == GTPU_ERROR_INDICATION) {
        bool is_whole = gtpu_parse_error_indication(message.body, &lost);
        plane_count(plane, is_whole ? ERROR_INDICATIONS : MALFORMED);
        if (is_whole)
            downlink_tunnel_lost(plane, &lost);
    }
}
