/* The values of the IEs that have a structure (TS 29.274 8). */
#include <stdlib.h>

#include "lib/gtpv2/gtpv2.h"

#define TBCD_FILLER 0xf

bool gtpv2_read_digits(struct span value, digits_t *digits)
{
    if (value.len == 0 || value.len > DIGITS_MAX / 2)
        return false;
    unsigned count = 2 * value.len - (value.data[value.len - 1] >> 4 == TBCD_FILLER);
    uint64_t number = 0;
    for (unsigned i = 0; i < count; i++) {
        unsigned digit = value.data[i / 2] >> (i % 2 * 4) & 0xf;
        if (digit > 9)
            return false;
        number = number * 10 + digit;
    }
    *digits = digits_make(number, count);
    return true;
}

size_t gtpv2_write_digits(uint8_t *value, digits_t digits)
{
    size_t count = min_size(digits_count(digits), DIGITS_MAX);
    uint64_t number = digits_value(digits);
    if (count % 2) {
        value[count / 2] = (uint8_t)(TBCD_FILLER << 4 | number % 10);
        number /= 10;
    }
    for (size_t i = count / 2; i-- > 0; number /= 100)
        value[i] = (uint8_t)(number % 10 << 4 | number / 10 % 10);
    return (count + 1) / 2;
}

/* 8.22 */
#define FTEID_V4 0x80
#define FTEID_V6 0x40
#define FTEID_INTERFACE 0x3f
#define FTEID_FIXED_LEN 5

bool gtpv2_read_fteid(struct span value, struct gtpv2_fteid *fteid)
{
    if (value.len < FTEID_FIXED_LEN)
        return false;
    size_t v4_len = value.data[0] & FTEID_V4 ? 4 : 0;
    size_t v6_len = value.data[0] & FTEID_V6 ? 16 : 0;
    if (value.len < FTEID_FIXED_LEN + v4_len + v6_len)
        return false;
    *fteid = (struct gtpv2_fteid){
        .interface = value.data[0] & FTEID_INTERFACE,
        .teid = load_be32(value.data + 1),
        .v4.family = v4_len ? IP_V4 : IP_NONE,
        .v6.family = v6_len ? IP_V6 : IP_NONE,
    };
    memcpy(fteid->v4.bytes, value.data + FTEID_FIXED_LEN, v4_len);
    memcpy(fteid->v6.bytes, value.data + FTEID_FIXED_LEN + v4_len, v6_len);
    return true;
}

size_t gtpv2_write_fteid(uint8_t *value, uint8_t interface, const struct fteid *fteid)
{
    value[0] = (fteid->addr.family == IP_V6 ? FTEID_V6 : FTEID_V4) | interface;
    store_be32(value + 1, fteid->teid);
    memcpy(value + FTEID_FIXED_LEN, fteid->addr.bytes, ip_len(&fteid->addr));
    return FTEID_FIXED_LEN + ip_len(&fteid->addr);
}

/* 8.21. The CGI, SAI and RAI come first, and have one length. */
#define ULI_CGI_SAI_RAI 0x07
#define ULI_TAI 0x08
#define ULI_ECGI 0x10
#define CGI_LEN 7
#define TAI_LEN 5
#define ECGI_LEN 7
#define CELL_ID_MASK 0x0fffffffU

bool gtpv2_read_uli(struct span value, struct gtpv2_uli *uli)
{
    if (value.len == 0)
        return false;
    uint8_t flags = value.data[0];
    *uli = (struct gtpv2_uli){.has_tai = flags & ULI_TAI, .has_ecgi = flags & ULI_ECGI};
    size_t tai_at = 1 + CGI_LEN * (size_t)__builtin_popcount(flags & ULI_CGI_SAI_RAI);
    size_t ecgi_at = tai_at + (uli->has_tai ? TAI_LEN : 0);
    if (value.len < ecgi_at + (uli->has_ecgi ? ECGI_LEN : 0))
        return false;
    if (uli->has_tai) {
        memcpy(&uli->tai.plmn, value.data + tai_at, sizeof(struct plmn));
        uli->tai.tac = load_be16(value.data + tai_at + sizeof(struct plmn));
    }
    if (uli->has_ecgi) {
        memcpy(&uli->ecgi.plmn, value.data + ecgi_at, sizeof(struct plmn));
        uli->ecgi.cell_id = load_be32(value.data + ecgi_at + sizeof(struct plmn)) & CELL_ID_MASK;
    }
    return true;
}

size_t gtpv2_write_uli(uint8_t *value, struct tai tai, struct ecgi ecgi)
{
    value[0] = ULI_TAI | ULI_ECGI;
    memcpy(value + 1, &tai.plmn, sizeof tai.plmn);
    store_be16(value + 1 + sizeof tai.plmn, tai.tac);
    memcpy(value + 1 + TAI_LEN, &ecgi.plmn, sizeof ecgi.plmn);
    store_be32(value + 1 + TAI_LEN + sizeof ecgi.plmn, ecgi.cell_id & CELL_ID_MASK);
    return 1 + TAI_LEN + ECGI_LEN;
}

/* 8.14: the type, then a prefix length and an IPv6 address, then an IPv4 address. */
#define PDN_TYPE_MASK 0x07
#define PAA_PREFIX_LEN 64

static size_t paa_len(uint8_t type)
{
    return 1 + (type & PDN_IPV6 ? 17 : 0) + (type & PDN_IPV4 ? 4 : 0);
}

bool gtpv2_read_paa(struct span value, struct pdn_address *address)
{
    uint8_t type = value.len > 0 ? value.data[0] & PDN_TYPE_MASK : 0;
    if (type < PDN_IPV4 || type > PDN_IPV4V6 || value.len < paa_len(type))
        return false;
    *address = (struct pdn_address){.type = type};
    if (type & PDN_IPV6)
        memcpy(address->ipv6, value.data + 2, sizeof address->ipv6);
    if (type & PDN_IPV4)
        memcpy(address->ipv4, value.data + paa_len(type) - 4, sizeof address->ipv4);
    return true;
}

size_t gtpv2_write_paa(uint8_t *value, const struct pdn_address *address)
{
    value[0] = address->type;
    if (address->type & PDN_IPV6) {
        value[1] = load_be64(address->ipv6) ? PAA_PREFIX_LEN : 0;
        memcpy(value + 2, address->ipv6, sizeof address->ipv6);
    }
    if (address->type & PDN_IPV4)
        memcpy(value + paa_len(address->type) - 4, address->ipv4, sizeof address->ipv4);
    return paa_len(address->type);
}

#define BITS_PER_KBIT UINT64_C(1000)
#define AMBR_LEN 8

static uint64_t to_kbits(uint64_t bits, uint64_t max)
{
    return min_size(bits / BITS_PER_KBIT + (bits % BITS_PER_KBIT != 0), max);
}

bool gtpv2_read_ambr(struct span value, struct bit_rates *ambr)
{
    if (value.len < AMBR_LEN)
        return false;
    ambr->uplink = load_be32(value.data) * BITS_PER_KBIT;
    ambr->downlink = load_be32(value.data + 4) * BITS_PER_KBIT;
    return true;
}

size_t gtpv2_write_ambr(uint8_t *value, struct bit_rates ambr)
{
    store_be32(value, (uint32_t)to_kbits(ambr.uplink, UINT32_MAX));
    store_be32(value + 4, (uint32_t)to_kbits(ambr.downlink, UINT32_MAX));
    return AMBR_LEN;
}

/* 8.16: the QCI, then four rates of five octets. */
#define RATE_LEN 5
#define RATE_MAX ((UINT64_C(1) << 40) - 1)
#define FLOW_QOS_LEN (1 + 4 * RATE_LEN)

static uint64_t read_rate(const uint8_t *at)
{
    return ((uint64_t)at[0] << 32 | load_be32(at + 1)) * BITS_PER_KBIT;
}

static void write_rate(uint8_t *at, uint64_t bits)
{
    uint64_t kbits = to_kbits(bits, RATE_MAX);
    at[0] = (uint8_t)(kbits >> 32);
    store_be32(at + 1, (uint32_t)kbits);
}

bool gtpv2_read_flow_qos(struct span value, struct bearer_qos *qos, struct gbr_qos *gbr)
{
    if (value.len < FLOW_QOS_LEN)
        return false;
    const uint8_t *rates = value.data + 1;
    qos->qci = value.data[0];
    gbr->maximum = (struct bit_rates){read_rate(rates), read_rate(rates + RATE_LEN)};
    rates += 2 * RATE_LEN;
    gbr->guaranteed = (struct bit_rates){read_rate(rates), read_rate(rates + RATE_LEN)};
    return true;
}

size_t gtpv2_write_flow_qos(uint8_t *value, struct bearer_qos qos, const struct gbr_qos *gbr)
{
    value[0] = qos.qci;
    write_rate(value + 1, gbr->maximum.uplink);
    write_rate(value + 1 + RATE_LEN, gbr->maximum.downlink);
    write_rate(value + 1 + 2 * RATE_LEN, gbr->guaranteed.uplink);
    write_rate(value + 1 + 3 * RATE_LEN, gbr->guaranteed.downlink);
    return FLOW_QOS_LEN;
}

/* 8.15 and 8.86. A set bit means "disabled" (TS 29.212 5.3.46 and 5.3.47). */
#define ARP_PCI 0x40
#define ARP_PVI 0x01
#define ARP_LEVEL_SHIFT 2

bool gtpv2_read_bearer_qos(struct span value, struct bearer_qos *qos, struct gbr_qos *gbr)
{
    if (value.len < 1 + FLOW_QOS_LEN)
        return false;
    qos->priority_level = value.data[0] >> ARP_LEVEL_SHIFT & 0xf;
    qos->may_preempt = !(value.data[0] & ARP_PCI);
    qos->preemptable = !(value.data[0] & ARP_PVI);
    return gtpv2_read_flow_qos((struct span){value.data + 1, value.len - 1}, qos, gbr);
}

static size_t write_arp(uint8_t *value, struct bearer_qos qos)
{
    value[0] = (qos.may_preempt ? 0 : ARP_PCI) | (qos.priority_level & 0xf) << ARP_LEVEL_SHIFT |
               (qos.preemptable ? 0 : ARP_PVI);
    return 1;
}

size_t gtpv2_write_bearer_qos(uint8_t *value, struct bearer_qos qos, const struct gbr_qos *gbr)
{
    return write_arp(value, qos) + gtpv2_write_flow_qos(value + 1, qos, gbr);
}

/* 8.44: quarters of an hour as swapped BCD (TS 23.040 9.2.3.11). */
#define TIME_ZONE_NEGATIVE 0x08

size_t gtpv2_write_time_zone(uint8_t *value, int utc_offset_minutes, uint8_t daylight_saving_hours)
{
    int quarters = abs(utc_offset_minutes) / 15;
    value[0] = (uint8_t)(quarters % 10 << 4 | (quarters / 10 & 0x7) |
                         (utc_offset_minutes < 0 ? TIME_ZONE_NEGATIVE : 0));
    value[1] = daylight_saving_hours & 0x3;
    return 2;
}
