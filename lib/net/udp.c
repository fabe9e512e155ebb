/* UDP headers in and out (RFC 768, RFC 8200 8.1). */
#include "lib/net/checksum.h"
#include "lib/net/interface.h"

/* Offsets in the header. */
enum {
    UDP_SOURCE = 0,
    UDP_DESTINATION = 2,
    UDP_LEN = 4,
    UDP_CHECKSUM = 6,
};

bool net_udp_read(struct net *net, const struct ip_packet *packet, struct udp_datagram *datagram)
{
    const uint8_t *udp = packet->payload.data;
    size_t len = packet->payload.len < UDP_HEADER_LEN ? 0 : load_be16(udp + UDP_LEN);
    if (len < UDP_HEADER_LEN || len > packet->payload.len)
        return net_count(&net->counters.frames_malformed);

    struct ip_packet summed = *packet;
    summed.payload.len = len;
    /* Zero means that there is no checksum, which only IPv4 allows. */
    if (load_be16(udp + UDP_CHECKSUM) ? payload_checksum(&summed) != 0
                                      : packet->source.family == IP_V6)
        return net_count(&net->counters.udp_bad_checksum);

    *datagram = (struct udp_datagram){
        .source = {packet->source, load_be16(udp + UDP_SOURCE)},
        .destination = {packet->destination, load_be16(udp + UDP_DESTINATION)},
        .payload = {udp + UDP_HEADER_LEN, len - UDP_HEADER_LEN},
    };
    return true;
}

struct ip_packet net_udp_write(const struct udp_datagram *datagram, uint8_t *udp)
{
    size_t len = UDP_HEADER_LEN + datagram->payload.len;
    store_be16(udp + UDP_SOURCE, datagram->source.port);
    store_be16(udp + UDP_DESTINATION, datagram->destination.port);
    store_be32(udp + UDP_LEN, (uint32_t)len << 16);
    if (datagram->payload.len > 0)
        memcpy(udp + UDP_HEADER_LEN, datagram->payload.data, datagram->payload.len);

    struct ip_packet packet = {
        datagram->source.addr, datagram->destination.addr, PROTOCOL_UDP, {udp, len}};
    uint16_t checksum = payload_checksum(&packet);
    store_be16(udp + UDP_CHECKSUM, checksum ? checksum : UINT16_MAX);
    return packet;
}
