/* The Internet checksum (RFC 1071). Each is zero over bytes that hold their right checksum. */
#pragma once

#include "lib/net/net.h"

static inline uint64_t sum_words(const uint8_t *data, size_t len)
{
    uint64_t sum = 0;
    for (; len >= 4; data += 4, len -= 4)
        sum += load_be32(data);
    for (size_t i = 0; i < len; i++)
        sum += (uint32_t)data[i] << (24 - 8 * i);
    return sum;
}

static inline uint16_t fold_sum(uint64_t sum)
{
    sum = (sum & UINT32_MAX) + (sum >> 32);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t) ~(sum + (sum >> 16));
}

static inline uint16_t internet_checksum(const uint8_t *data, size_t len)
{
    return fold_sum(sum_words(data, len));
}

/* Of the payload and the pseudo-header, whose terms are the same in both families. */
static inline uint16_t payload_checksum(const struct ip_packet *packet)
{
    return fold_sum(sum_words(packet->source.bytes, sizeof packet->source.bytes) +
                    sum_words(packet->destination.bytes, sizeof packet->destination.bytes) +
                    packet->protocol + packet->payload.len +
                    sum_words(packet->payload.data, packet->payload.len));
}
