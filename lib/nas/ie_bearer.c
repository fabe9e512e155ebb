/* Bit rates, PDN addresses and bearer status. */
#include "lib/nas/ie.h"

#define KBPS UINT64_C(1000)
#define MBPS (1000 * KBPS)
#define GBPS (1000 * MBPS)

#define RATE_ZERO 0xff
#define QOS_RATES 4
#define QOS_MAX (10 * GBPS)
#define AMBR_RATES 2
#define AMBR_STEP (256 * MBPS)
#define AMBR_MAX_STEPS 254
#define AMBR_MAX ((AMBR_MAX_STEPS + 1) * AMBR_STEP)

#define INTERFACE_ID_LEN 8

/* Codes `first` to `last` stand for `rate`, `rate + step` and so on. */
struct rate_range {
    uint8_t first;
    uint8_t last;
    uint64_t rate;
    uint64_t step;
};

/* A rate takes up to three octets. Each one that is not zero replaces those before it. */
enum rate_octet {
    BASIC,
    EXTENDED,
    EXTENDED_2,
    RATE_OCTETS
};

#define RANGES 3

/* 9.9.4.3. APN-AMBR shares the first two scales. */
static const struct rate_range scales[RATE_OCTETS][RANGES] = {
    [BASIC] = {{1, 63, 1 * KBPS, 1 * KBPS},
               {64, 127, 64 * KBPS, 8 * KBPS},
               {128, 254, 576 * KBPS, 64 * KBPS}},
    [EXTENDED] = {{1, 74, 8700 * KBPS, 100 * KBPS},
                  {75, 186, 17 * MBPS, 1 * MBPS},
                  {187, 250, 130 * MBPS, 2 * MBPS}},
    [EXTENDED_2] = {{1, 61, 260 * MBPS, 4 * MBPS},
                    {62, 161, 510 * MBPS, 10 * MBPS},
                    {162, 246, 1600 * MBPS, 100 * MBPS}},
};

/* The highest code that is not above the rate, so an octet that is outgrown has its maximum. */
static inline uint8_t rate_to_code(enum rate_octet octet, uint64_t rate)
{
    /* Unrolled, the divisors are constants. */
#pragma GCC unroll 3
    for (int i = RANGES - 1; i >= 0; i--) {
        const struct rate_range *range = &scales[octet][i];
        if (rate >= range->rate)
            return (uint8_t)min_size(range->first + (rate - range->rate) / range->step,
                                     range->last);
    }
    if (octet != BASIC)
        return 0;
    return rate == 0 ? RATE_ZERO : 1;
}

/* Reads one rate, whose octets are `stride` apart, from as many of them as there are. */
static uint64_t read_rate(struct span value, size_t index, size_t stride, enum rate_octet last)
{
    uint64_t rate = 0;
    for (unsigned octet = BASIC; octet <= last && index < value.len; octet++, index += stride) {
        uint8_t code = value.data[index];
        if (code == 0 || (octet == BASIC && code == RATE_ZERO))
            continue;
        const struct rate_range *range = &scales[octet][RANGES - 1];
        while (code < range->first)
            range--;
        rate = range->rate + (min_size(code, range->last) - range->first) * range->step;
    }
    return rate;
}

/* The units of 9.9.4.29 and 9.9.4.30: 4, 16, 64 and 256 Mbit/s, then 1, 4 ... Gbit/s, and on. */
#define UNIT_200_KBPS 1
#define UNIT_4_MBPS 3
#define UNIT_256_PBPS 21

static uint64_t unit_rate(unsigned unit)
{
    if (unit <= UNIT_200_KBPS)
        return 200 * KBPS;
    unsigned steps = (unsigned)min_size(unit, UNIT_256_PBPS) - 2;
    uint64_t rate = MBPS << 2 * (steps % 5);
    for (unsigned i = 0; i < steps / 5; i++)
        rate *= 1000;
    return rate;
}

static uint8_t unit_for(uint64_t rate)
{
    uint8_t unit = UNIT_4_MBPS;
    while (rate / unit_rate(unit) > UINT16_MAX)
        unit++;
    return unit;
}

static void write_multiple(uint8_t *out, uint8_t unit, uint64_t rate)
{
    store_be16(out, (uint16_t)(rate / unit_rate(unit)));
}

/* A value in an extended element counts only if the ordinary element could not have said it. */
static void read_multiple(const uint8_t *in, unsigned unit, uint64_t ordinary_max, uint64_t *rate)
{
    uint64_t extended;
    if (__builtin_mul_overflow(unit_rate(unit), load_be16(in), &extended))
        extended = UINT64_MAX;
    if (extended > ordinary_max)
        *rate = extended;
}

static uint64_t higher_rate(struct bit_rates rates)
{
    return max_size(rates.uplink, rates.downlink);
}

struct span nas_eps_qos_encode(uint8_t qci, const struct gbr_qos *rates,
                               uint8_t out[NAS_EPS_QOS_SIZE])
{
    out[0] = qci;
    if (!rates)
        return (struct span){out, 1};

    const uint64_t in_order[QOS_RATES] = {rates->maximum.uplink, rates->maximum.downlink,
                                          rates->guaranteed.uplink, rates->guaranteed.downlink};
    size_t len = 1;
    for (unsigned octet = BASIC; octet < RATE_OCTETS; octet++) {
        uint8_t *group = out + 1 + octet * QOS_RATES;
        for (size_t i = 0; i < QOS_RATES; i++)
            group[i] = rate_to_code(octet, in_order[i]);
        if (load_be32(group) != 0)
            len += QOS_RATES;
    }
    return (struct span){out, len};
}

static void write_extended_pair(uint8_t *out, struct bit_rates rates)
{
    out[0] = unit_for(higher_rate(rates));
    write_multiple(out + 1, out[0], rates.uplink);
    write_multiple(out + 3, out[0], rates.downlink);
}

static void read_extended_pair(const uint8_t *in, struct bit_rates *rates)
{
    read_multiple(in + 1, in[0], QOS_MAX, &rates->uplink);
    read_multiple(in + 3, in[0], QOS_MAX, &rates->downlink);
}

struct span nas_extended_eps_qos_encode(const struct gbr_qos *rates,
                                        uint8_t out[NAS_EXTENDED_EPS_QOS_SIZE])
{
    if (higher_rate(rates->maximum) <= QOS_MAX && higher_rate(rates->guaranteed) <= QOS_MAX)
        return (struct span){0};
    write_extended_pair(out, rates->maximum);
    write_extended_pair(out + NAS_EXTENDED_EPS_QOS_SIZE / 2, rates->guaranteed);
    return (struct span){out, NAS_EXTENDED_EPS_QOS_SIZE};
}

bool nas_eps_qos_decode(struct span value, struct span extended, uint8_t *qci,
                        struct gbr_qos *rates)
{
    if (value.len == 0)
        return false;
    *qci = value.data[0];
    rates->maximum.uplink = read_rate(value, 1, QOS_RATES, EXTENDED_2);
    rates->maximum.downlink = read_rate(value, 2, QOS_RATES, EXTENDED_2);
    rates->guaranteed.uplink = read_rate(value, 3, QOS_RATES, EXTENDED_2);
    rates->guaranteed.downlink = read_rate(value, 4, QOS_RATES, EXTENDED_2);
    if (extended.len >= NAS_EXTENDED_EPS_QOS_SIZE) {
        read_extended_pair(extended.data, &rates->maximum);
        read_extended_pair(extended.data + NAS_EXTENDED_EPS_QOS_SIZE / 2, &rates->guaranteed);
    }
    return true;
}

/*
 * The third octet of an APN-AMBR adds steps of 256 Mbit/s to the other two (9.9.4.2). Some UEs
 * read only the first, so a step is taken only if what remains keeps that one at its maximum.
 */
static void write_ambr(uint8_t *out, uint64_t rate)
{
    const uint64_t basic_max = 8640 * KBPS;
    size_t steps = rate < basic_max ? 0 : min_size((rate - basic_max) / AMBR_STEP, AMBR_MAX_STEPS);
    rate -= steps * AMBR_STEP;
    out[BASIC * AMBR_RATES] = rate_to_code(BASIC, rate);
    out[EXTENDED * AMBR_RATES] = rate_to_code(EXTENDED, rate);
    out[EXTENDED_2 * AMBR_RATES] = (uint8_t)steps;
}

static uint64_t read_ambr(struct span value, size_t index)
{
    size_t third = index + EXTENDED_2 * AMBR_RATES;
    unsigned steps =
        third < value.len && value.data[third] <= AMBR_MAX_STEPS ? value.data[third] : 0;
    return read_rate(value, index, AMBR_RATES, EXTENDED) + steps * AMBR_STEP;
}

struct span nas_apn_ambr_encode(struct bit_rates ambr, uint8_t out[NAS_APN_AMBR_SIZE])
{
    write_ambr(out, ambr.downlink);
    write_ambr(out + 1, ambr.uplink);
    return (struct span){out, out[4] || out[5] ? 6 : out[2] || out[3] ? 4 : 2};
}

struct span nas_extended_apn_ambr_encode(struct bit_rates ambr, uint8_t out[NAS_APN_AMBR_SIZE])
{
    if (higher_rate(ambr) <= AMBR_MAX)
        return (struct span){0};
    out[0] = unit_for(ambr.downlink);
    write_multiple(out + 1, out[0], ambr.downlink);
    out[3] = unit_for(ambr.uplink);
    write_multiple(out + 4, out[3], ambr.uplink);
    return (struct span){out, NAS_APN_AMBR_SIZE};
}

bool nas_apn_ambr_decode(struct span value, struct span extended, struct bit_rates *ambr)
{
    if (value.len < AMBR_RATES)
        return false;
    ambr->downlink = read_ambr(value, 0);
    ambr->uplink = read_ambr(value, 1);
    if (extended.len >= NAS_APN_AMBR_SIZE) {
        const uint8_t *in = extended.data;
        read_multiple(in + 1, max_size(in[0], UNIT_4_MBPS), AMBR_MAX, &ambr->downlink);
        read_multiple(in + 4, max_size(in[3], UNIT_4_MBPS), AMBR_MAX, &ambr->uplink);
    }
    return true;
}

bool nas_pdn_address_decode(struct span value, struct pdn_address *address)
{
    if (value.len == 0)
        return false;
    uint8_t type = value.data[0] & NAS_VALUE_MASK;
    size_t ipv6_len = type & PDN_IPV6 ? INTERFACE_ID_LEN : 0;
    size_t ipv4_len = type & PDN_IPV4 ? sizeof address->ipv4 : 0;
    if (type < PDN_IPV4 || type > PDN_IPV4V6 || value.len < 1 + ipv6_len + ipv4_len)
        return false;
    *address = (struct pdn_address){.type = type};
    if (ipv6_len)
        memcpy(address->ipv6 + INTERFACE_ID_LEN, value.data + 1, INTERFACE_ID_LEN);
    if (ipv4_len)
        memcpy(address->ipv4, value.data + 1 + ipv6_len, sizeof address->ipv4);
    return true;
}

struct span nas_pdn_address_encode(const struct pdn_address *address,
                                   uint8_t out[NAS_PDN_ADDRESS_SIZE])
{
    size_t len = 0;
    out[len++] = address->type;
    if (address->type & PDN_IPV6) {
        memcpy(out + len, address->ipv6 + INTERFACE_ID_LEN, INTERFACE_ID_LEN);
        len += INTERFACE_ID_LEN;
    }
    if (address->type & PDN_IPV4) {
        memcpy(out + len, address->ipv4, sizeof address->ipv4);
        len += sizeof address->ipv4;
    }
    return (struct span){out, len};
}

bool nas_bearer_status_decode(struct span value, uint16_t *active)
{
    if (value.len < NAS_BEARER_STATUS_SIZE)
        return false;
    /* There is no EBI 0; its bit is spare. */
    *active = (uint16_t)(value.data[1] << 8 | (value.data[0] & 0xfe));
    return true;
}

struct span nas_bearer_status_encode(uint16_t active, uint8_t out[NAS_BEARER_STATUS_SIZE])
{
    out[0] = active & 0xfe;
    out[1] = active >> 8;
    return (struct span){out, NAS_BEARER_STATUS_SIZE};
}
