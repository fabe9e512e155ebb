/* Bit rates, QoS, tunnels and the E-RAB lists made of them. */
#include "lib/s1ap/codec.h"

#define MAX_BIT_RATE UINT64_C(10000000000)
#define MAX_EXTENDED_BIT_RATE UINT64_C(4000000000000)
#define MAX_RATES 4
#define MAX_ERAB_ID 15
#define MAX_PRIORITY_LEVEL 15
#define MAX_ADDRESS_BITS 160
#define IPV4_LEN 4
#define IPV6_LEN 16

/* Bits of a preamble. */
#define HAS_GBR 0x02U
#define HAS_NAS 0x02U
#define HAS_ADDRESS 0x04U
#define HAS_TEID 0x02U
#define DOWNLINK_SHIFT 2

/* Each extension stands for the rate in the same position of its SEQUENCE. */
static const uint16_t ambr_extensions[] = {ID_EXTENDED_UE_AMBR_DL, ID_EXTENDED_UE_AMBR_UL, 0};
static const uint16_t gbr_extensions[] = {ID_EXTENDED_MBR_DL, ID_EXTENDED_MBR_UL,
                                          ID_EXTENDED_GBR_DL, ID_EXTENDED_GBR_UL, 0};

/* A SEQUENCE of BitRates, any of which an ExtendedBitRate may replace (9.2.1.18, 9.2.1.20). */
static void get_rates(struct s1ap_decoder *d, uint64_t *rates, size_t count, const uint16_t *ids)
{
    unsigned preamble = s1ap_begin_sequence(&d->r, 0);
    for (size_t i = 0; i < count; i++)
        rates[i] = aper_get_uint(&d->r, 0, MAX_BIT_RATE);
    if (!s1ap_is_extended(preamble))
        return;
    struct span extended[MAX_RATES] = {0};
    s1ap_get_extensions(d, preamble, ids, extended);
    for (size_t i = 0; i < count; i++) {
        if (!extended[i].data)
            continue;
        struct aper_reader r = aper_reader_of(extended[i]);
        bool beyond_root = aper_get_bits(&r, 1);
        rates[i] = beyond_root ? MAX_EXTENDED_BIT_RATE
                               : aper_get_uint(&r, MAX_BIT_RATE + 1, MAX_EXTENDED_BIT_RATE);
        if (r.failed)
            aper_get_fail(&d->r);
    }
}

static void put_rates(struct aper_writer *w, const uint64_t *rates, size_t count,
                      const uint16_t *ids)
{
    unsigned extended = 0;
    for (size_t i = 0; i < count; i++)
        extended += rates[i] > MAX_BIT_RATE;
    s1ap_put_preamble(w, extended ? S1AP_HAS_EXTENSIONS : 0, 0);
    for (size_t i = 0; i < count; i++)
        aper_put_uint(w, min_size(rates[i], MAX_BIT_RATE), 0, MAX_BIT_RATE);
    if (!extended)
        return;
    aper_put_uint(w, extended, 1, UINT16_MAX);
    for (size_t i = 0; i < count; i++) {
        if (rates[i] <= MAX_BIT_RATE)
            continue;
        uint8_t *field = s1ap_open_field(w, ids[i], S1AP_IGNORE);
        aper_put_bits(w, 0, 1);
        aper_put_uint(w, min_size(rates[i], MAX_EXTENDED_BIT_RATE), MAX_BIT_RATE + 1,
                      MAX_EXTENDED_BIT_RATE);
        aper_close(w, field);
    }
}

static void get_ue_ambr(struct s1ap_decoder *d, void *value)
{
    uint64_t rates[2];
    get_rates(d, rates, ARRAY_SIZE(rates), ambr_extensions);
    *(struct bit_rates *)value = (struct bit_rates){.downlink = rates[0], .uplink = rates[1]};
}

static void put_ue_ambr(struct s1ap_encoder *e, const void *value)
{
    const struct bit_rates *ambr = value;
    const uint64_t rates[] = {ambr->downlink, ambr->uplink};
    put_rates(&e->w, rates, ARRAY_SIZE(rates), ambr_extensions);
}

S1AP_CODEC(ue_ambr);

static void get_qos(struct s1ap_decoder *d, struct s1ap_erab *erab)
{
    unsigned preamble = s1ap_begin_sequence(&d->r, 1);
    erab->qos.qci = (uint8_t)aper_get_uint(&d->r, 0, UINT8_MAX);
    unsigned arp_preamble = s1ap_begin_sequence(&d->r, 0);
    erab->qos.priority_level = (uint8_t)aper_get_uint(&d->r, 0, MAX_PRIORITY_LEVEL);
    erab->qos.may_preempt = aper_get_bits(&d->r, 1);
    erab->qos.preemptable = aper_get_bits(&d->r, 1);
    s1ap_end_sequence(d, arp_preamble);
    erab->has_gbr = preamble & HAS_GBR;
    if (erab->has_gbr) {
        uint64_t rates[MAX_RATES];
        get_rates(d, rates, MAX_RATES, gbr_extensions);
        erab->gbr.maximum = (struct bit_rates){.downlink = rates[0], .uplink = rates[1]};
        erab->gbr.guaranteed = (struct bit_rates){.downlink = rates[2], .uplink = rates[3]};
    }
    if (s1ap_is_extended(preamble))
        s1ap_get_extensions(d, preamble, S1AP_IDS(ID_DL_PACKET_LOSS, ID_UL_PACKET_LOSS), NULL);
}

static void put_qos(struct aper_writer *w, const struct s1ap_erab *erab)
{
    s1ap_put_preamble(w, erab->has_gbr ? HAS_GBR : 0, 1);
    aper_put_uint(w, erab->qos.qci, 0, UINT8_MAX);
    s1ap_put_preamble(w, 0, 0);
    aper_put_uint(w, erab->qos.priority_level, 0, MAX_PRIORITY_LEVEL);
    aper_put_bits(w, erab->qos.may_preempt << 1 | erab->qos.preemptable, 2);
    if (erab->has_gbr) {
        const uint64_t rates[] = {erab->gbr.maximum.downlink, erab->gbr.maximum.uplink,
                                  erab->gbr.guaranteed.downlink, erab->gbr.guaranteed.uplink};
        put_rates(w, rates, MAX_RATES, gbr_extensions);
    }
}

/* IPv4, IPv6, or both in that order (TS 36.414 5.3). The addresses arrive cleared. */
static void get_address(struct s1ap_decoder *d, struct ip_addr *first, struct ip_addr *second)
{
    size_t bits = aper_get_bits(&d->r, 1) ? 0 : aper_get_uint(&d->r, 1, MAX_ADDRESS_BITS);
    if (bits != 8 * IPV4_LEN && bits != 8 * IPV6_LEN && bits != MAX_ADDRESS_BITS)
        s1ap_not_understood(d);
    struct span bytes = aper_get_octets(&d->r, bits / 8);
    if (d->r.failed)
        return;
    struct ip_addr *v6 = first;
    if (bytes.len != IPV6_LEN) {
        first->family = IP_V4;
        memcpy(first->bytes, bytes.data, IPV4_LEN);
        v6 = second;
    }
    if (bytes.len >= IPV6_LEN) {
        v6->family = IP_V6;
        memcpy(v6->bytes, bytes.data + bytes.len - IPV6_LEN, IPV6_LEN);
    }
}

static void put_tunnel(struct aper_writer *w, const struct fteid *tunnel,
                       const struct ip_addr *second)
{
    const struct ip_addr *v4 = tunnel->addr.family == IP_V4 ? &tunnel->addr : second;
    const struct ip_addr *v6 = tunnel->addr.family == IP_V6 ? &tunnel->addr : second;
    bool has_v4 = v4->family == IP_V4;
    bool has_v6 = v6->family == IP_V6;
    aper_put_bits(w, 0, 1);
    aper_put_uint(w, 8 * (has_v4 * IPV4_LEN + has_v6 * IPV6_LEN), 1, MAX_ADDRESS_BITS);
    if (has_v4)
        aper_put_octets(w, v4->bytes, IPV4_LEN);
    if (has_v6)
        aper_put_octets(w, v6->bytes, IPV6_LEN);
    aper_put_fixed(w, tunnel->teid, 32);
}

/* The address and the TEID are optional one by one, but only together are they a tunnel. */
static void get_forwarding(struct s1ap_decoder *d, unsigned preamble, struct fteid *tunnel,
                           struct ip_addr *second)
{
    if (preamble & HAS_ADDRESS)
        get_address(d, &tunnel->addr, second);
    if (preamble & HAS_TEID)
        tunnel->teid = (uint32_t)aper_get_fixed(&d->r, 32);
    if (!(preamble & HAS_ADDRESS) || !(preamble & HAS_TEID)) {
        *tunnel = (struct fteid){0};
        *second = (struct ip_addr){0};
    }
}

static unsigned forwarding_preamble(const struct fteid *tunnel)
{
    return tunnel->addr.family == IP_NONE ? 0 : HAS_ADDRESS | HAS_TEID;
}

static void put_forwarding(struct aper_writer *w, const struct fteid *tunnel,
                           const struct ip_addr *second)
{
    if (tunnel->addr.family != IP_NONE)
        put_tunnel(w, tunnel, second);
}

static unsigned optional_count(unsigned parts)
{
    return parts & ERAB_FORWARDING ? 4 : parts & ERAB_OPTIONAL_NAS ? 1 : 0;
}

static void get_erab_extensions(struct s1ap_decoder *d, unsigned preamble, struct s1ap_erab *erab)
{
    struct span values[S1AP_MAX_ITEM_EXTENSIONS] = {0};
    s1ap_get_extensions(d, preamble, d->ie->item_extensions, values);
    int index = s1ap_find_id(d->ie->item_extensions, ID_DATA_FORWARDING_NOT_POSSIBLE);
    erab->forwarding_not_possible = index >= 0 && values[index].data;
}

static void get_erab(struct s1ap_decoder *d, void *value)
{
    static const struct s1ap_erab empty;
    struct s1ap_erab *erab = value;
    *erab = empty;
    unsigned parts = d->ie->erab_parts;
    unsigned preamble = s1ap_begin_sequence(&d->r, optional_count(parts));
    if (aper_get_bits(&d->r, 1))
        s1ap_not_understood(d);
    erab->id = (uint8_t)aper_get_uint(&d->r, 0, MAX_ERAB_ID);
    if (parts & ERAB_QOS)
        get_qos(d, erab);
    if (parts & ERAB_TUNNEL) {
        get_address(d, &erab->tunnel.addr, &erab->second_addr);
        erab->tunnel.teid = (uint32_t)aper_get_fixed(&d->r, 32);
    }
    if (parts & ERAB_LATE_QOS)
        get_qos(d, erab);
    if (parts & ERAB_FORWARDING) {
        get_forwarding(d, preamble >> DOWNLINK_SHIFT, &erab->dl_forwarding, &erab->dl_second_addr);
        get_forwarding(d, preamble, &erab->ul_forwarding, &erab->ul_second_addr);
    }
    if (parts & ERAB_NAS || (parts & ERAB_OPTIONAL_NAS && preamble & HAS_NAS))
        erab->nas_pdu = aper_get_open(&d->r);
    if (parts & ERAB_CAUSE)
        s1ap_cause_codec.get(d, &erab->cause);
    if (s1ap_is_extended(preamble))
        get_erab_extensions(d, preamble, erab);
}

static unsigned erab_preamble(const struct s1ap_ie *list, const struct s1ap_erab *erab)
{
    if (list->erab_parts & ERAB_FORWARDING)
        return forwarding_preamble(&erab->dl_forwarding) << DOWNLINK_SHIFT |
               forwarding_preamble(&erab->ul_forwarding);
    if (list->erab_parts & ERAB_OPTIONAL_NAS)
        return erab->nas_pdu.data ? HAS_NAS : 0;
    if (list->item_id == ID_ERAB_TO_BE_SETUP_ITEM_HO_REQ && erab->forwarding_not_possible)
        return S1AP_HAS_EXTENSIONS;
    return 0;
}

static void put_erab(struct s1ap_encoder *e, const void *value)
{
    const struct s1ap_erab *erab = value;
    struct aper_writer *w = &e->w;
    unsigned parts = e->ie->erab_parts;
    unsigned preamble = erab_preamble(e->ie, erab);
    s1ap_put_preamble(w, preamble, optional_count(parts));
    aper_put_bits(w, 0, 1);
    aper_put_uint(w, erab->id, 0, MAX_ERAB_ID);
    if (parts & ERAB_QOS)
        put_qos(w, erab);
    if (parts & ERAB_TUNNEL)
        put_tunnel(w, &erab->tunnel, &erab->second_addr);
    if (parts & ERAB_LATE_QOS)
        put_qos(w, erab);
    if (parts & ERAB_FORWARDING) {
        put_forwarding(w, &erab->dl_forwarding, &erab->dl_second_addr);
        put_forwarding(w, &erab->ul_forwarding, &erab->ul_second_addr);
    }
    if (parts & ERAB_NAS && !erab->nas_pdu.data)
        aper_put_fail(w);
    if (parts & (ERAB_NAS | ERAB_OPTIONAL_NAS) && erab->nas_pdu.data)
        aper_put_open(w, erab->nas_pdu);
    if (parts & ERAB_CAUSE)
        s1ap_cause_codec.put(e, &erab->cause);
    if (preamble & S1AP_HAS_EXTENSIONS) {
        aper_put_uint(w, 1, 1, UINT16_MAX);
        uint8_t *field = s1ap_open_field(w, ID_DATA_FORWARDING_NOT_POSSIBLE, S1AP_IGNORE);
        aper_put_index(w, 0, 1);
        aper_close(w, field);
    }
}

S1AP_LIST_CODEC(erabs, erab);
