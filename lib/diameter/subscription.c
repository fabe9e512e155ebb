#include "lib/diameter/subscription.h"

#define SERVICE_GRANTED 0
#define OPERATOR_DETERMINED_BARRING 1
#define ALL_PACKET_SERVICES_BARRED 0x01 /* 7.3.30 */
#define EUTRAN_NOT_ALLOWED 0x10         /* 7.3.31 */
#define ONLY_PACKET 2                   /* 7.3.21 */
#define ALL_APNS 0                      /* 7.3.33 */
#define CHANGED_APNS 1
#define STATIC_PGW 0 /* 7.3.44 */
#define PREEMPTION_ENABLED 0
#define PREEMPTION_DISABLED 1
#define DEFAULT_QCI 9
#define LOWEST_PRIORITY 15
#define WILDCARD_APN "*"

/* 7.3.62 */
enum {
    TYPE_IPV4,
    TYPE_IPV6,
    TYPE_IPV4V6,
    TYPE_IPV4_OR_IPV6,
};

/* 7.3.41: a rate beyond 32 bits is given in kbit/s, by a second AVP. */
static uint64_t read_rate(struct span ambr, enum avp_id plain, enum avp_id extended)
{
    uint64_t kbps = avp_find_u32(ambr, extended, 0);
    return kbps ? kbps * 1000 : avp_find_u32(ambr, plain, 0);
}

static struct bit_rates read_ambr(struct span avps)
{
    struct span ambr = avp_find(avps, AVP_AMBR);
    return (struct bit_rates){read_rate(ambr, AVP_BANDWIDTH_UL, AVP_EXTENDED_BANDWIDTH_UL),
                              read_rate(ambr, AVP_BANDWIDTH_DL, AVP_EXTENDED_BANDWIDTH_DL)};
}

static void put_rate(struct diameter_writer *writer, uint64_t rate, enum avp_id plain,
                     enum avp_id extended)
{
    avp_put_u32(writer, plain, min_size(rate, UINT32_MAX));
    if (rate > UINT32_MAX)
        avp_put_u32(writer, extended, min_size(rate / 1000, UINT32_MAX));
}

static void put_ambr(struct diameter_writer *writer, struct bit_rates ambr)
{
    if (!ambr.uplink && !ambr.downlink)
        return;
    size_t group = avp_open(writer, AVP_AMBR);
    put_rate(writer, ambr.uplink, AVP_BANDWIDTH_UL, AVP_EXTENDED_BANDWIDTH_UL);
    put_rate(writer, ambr.downlink, AVP_BANDWIDTH_DL, AVP_EXTENDED_BANDWIDTH_DL);
    avp_close(writer, group);
}

/* The defaults of the pre-emption flags are those of 7.3.40. */
static struct bearer_qos read_qos(struct span qos)
{
    struct span arp = avp_find(qos, AVP_ARP);
    uint32_t qci = avp_find_u32(qos, AVP_QCI, 0);
    uint32_t level = avp_find_u32(arp, AVP_PRIORITY_LEVEL, 0);
    return (struct bearer_qos){
        .qci = qci >= 1 && qci < UINT8_MAX ? qci : DEFAULT_QCI,
        .priority_level = level >= 1 && level <= LOWEST_PRIORITY ? level : LOWEST_PRIORITY,
        .may_preempt =
            avp_find_u32(arp, AVP_PREEMPTION_CAPABILITY, PREEMPTION_DISABLED) == PREEMPTION_ENABLED,
        .preemptable = avp_find_u32(arp, AVP_PREEMPTION_VULNERABILITY, PREEMPTION_ENABLED) ==
                       PREEMPTION_ENABLED,
    };
}

static void put_qos(struct diameter_writer *writer, struct bearer_qos qos)
{
    size_t group = avp_open(writer, AVP_SUBSCRIBED_QOS_PROFILE);
    avp_put_u32(writer, AVP_QCI, qos.qci);
    size_t arp = avp_open(writer, AVP_ARP);
    avp_put_u32(writer, AVP_PRIORITY_LEVEL, qos.priority_level);
    avp_put_u32(writer, AVP_PREEMPTION_CAPABILITY,
                qos.may_preempt ? PREEMPTION_ENABLED : PREEMPTION_DISABLED);
    avp_put_u32(writer, AVP_PREEMPTION_VULNERABILITY,
                qos.preemptable ? PREEMPTION_ENABLED : PREEMPTION_DISABLED);
    avp_close(writer, arp);
    avp_close(writer, group);
}

/* An address of all zeros is how some HSSs say "dynamic". */
static void read_static_address(struct span avps, struct pdn_address *address)
{
    for (struct span value; (value = avp_take(&avps, AVP_SERVED_PARTY_IP_ADDRESS)).data;) {
        struct ip_addr addr = avp_address(value);
        if (ip_equal(&addr, &(struct ip_addr){addr.family}))
            continue;
        address->type |= addr.family == IP_V4 ? PDN_IPV4 : PDN_IPV6;
        memcpy(addr.family == IP_V4 ? address->ipv4 : address->ipv6, addr.bytes, ip_len(&addr));
    }
}

static void put_static_address(struct diameter_writer *writer, enum ip_family family,
                               const uint8_t *bytes)
{
    struct ip_addr addr = {family};
    memcpy(addr.bytes, bytes, ip_len(&addr));
    avp_put_address(writer, AVP_SERVED_PARTY_IP_ADDRESS, &addr);
}

static bool read_apn(struct span name, struct apn *apn)
{
    char text[APN_MAX_LEN + 1];
    if (name.len == 0 || name.len > APN_MAX_LEN || memchr(name.data, 0, name.len))
        return false;
    memcpy(text, name.data, name.len);
    text[name.len] = '\0';
    return strcmp(text, WILDCARD_APN) == 0 || apn_parse(text, apn);
}

static bool read_profile(struct span avps, struct apn_profile *profile)
{
    static const uint8_t families[] = {[TYPE_IPV4] = PDN_IPV4,
                                       [TYPE_IPV6] = PDN_IPV6,
                                       [TYPE_IPV4V6] = PDN_IPV4V6,
                                       [TYPE_IPV4_OR_IPV6] = PDN_IPV4V6};
    uint32_t type = avp_find_u32(avps, AVP_PDN_TYPE, TYPE_IPV4);
    *profile = (struct apn_profile){
        .context_id = avp_find_u32(avps, AVP_CONTEXT_IDENTIFIER, 0),
        .pdn_type = type < ARRAY_SIZE(families) ? families[type] : 0,
        .single_family = type == TYPE_IPV4_OR_IPV6,
        .qos = read_qos(avp_find(avps, AVP_SUBSCRIBED_QOS_PROFILE)),
        .ambr = read_ambr(avps),
        .pgw = avp_address(avp_find(avp_find(avps, AVP_AGENT_INFO), AVP_HOME_AGENT_ADDRESS)),
    };
    read_static_address(avps, &profile->static_address);
    return read_apn(avp_find(avps, AVP_SERVICE_SELECTION), &profile->apn);
}

static void put_profile(struct diameter_writer *writer, const struct apn_profile *profile)
{
    size_t group = avp_open(writer, AVP_APN_CONFIGURATION);
    avp_put_u32(writer, AVP_CONTEXT_IDENTIFIER, profile->context_id);
    if (profile->static_address.type & PDN_IPV4)
        put_static_address(writer, IP_V4, profile->static_address.ipv4);
    if (profile->static_address.type & PDN_IPV6)
        put_static_address(writer, IP_V6, profile->static_address.ipv6);
    uint32_t type = profile->pdn_type == PDN_IPV6 ? TYPE_IPV6 : TYPE_IPV4;
    if (profile->pdn_type == PDN_IPV4V6)
        type = profile->single_family ? TYPE_IPV4_OR_IPV6 : TYPE_IPV4V6;
    avp_put_u32(writer, AVP_PDN_TYPE, type);
    if (profile->apn.len > 0)
        avp_put(writer, AVP_SERVICE_SELECTION, profile->apn.name, profile->apn.len);
    else
        avp_put_text(writer, AVP_SERVICE_SELECTION, WILDCARD_APN);
    put_qos(writer, profile->qos);
    if (profile->pgw.family != IP_NONE) {
        size_t agent = avp_open(writer, AVP_AGENT_INFO);
        avp_put_address(writer, AVP_HOME_AGENT_ADDRESS, &profile->pgw);
        avp_close(writer, agent);
        avp_put_u32(writer, AVP_PGW_ALLOCATION_TYPE, STATIC_PGW);
    }
    put_ambr(writer, profile->ambr);
    avp_close(writer, group);
}

/* Adds either the default APN or the others, as far as there is room. */
static void add_profiles(struct span avps, bool the_default, struct subscription *subscription)
{
    uint32_t default_id = avp_find_u32(avps, AVP_CONTEXT_IDENTIFIER, 0);
    for (struct span one; subscription->profile_count < MAX_APN_PROFILES &&
                          (one = avp_take(&avps, AVP_APN_CONFIGURATION)).data;) {
        if ((avp_find_u32(one, AVP_CONTEXT_IDENTIFIER, 0) == default_id) == the_default &&
            read_profile(one, &subscription->profiles[subscription->profile_count]))
            subscription->profile_count++;
    }
}

/* TBCD (TS 29.329 6.3.2): the low half of an octet first, and a filler after an odd count. */
static digits_t read_msisdn(struct span tbcd)
{
    char text[DIGITS_MAX];
    if (tbcd.len == 0 || tbcd.len > DIGITS_MAX / 2)
        return 0;
    for (size_t i = 0; i < 2 * tbcd.len; i++)
        text[i] = (char)('0' + (tbcd.data[i / 2] >> i % 2 * 4 & 0x0f));
    return digits_parse(text, 2 * tbcd.len - (tbcd.data[tbcd.len - 1] >> 4 == 0x0f));
}

static void put_msisdn(struct diameter_writer *writer, digits_t msisdn)
{
    char text[DIGITS_TEXT_SIZE];
    uint8_t tbcd[DIGITS_MAX / 2];
    size_t len = 0;
    for (const char *at = digits_format(msisdn, text); *at; at += at[1] ? 2 : 1)
        tbcd[len++] = (uint8_t)((at[1] ? at[1] - '0' : 0x0f) << 4 | (at[0] - '0'));
    if (len > 0)
        avp_put(writer, AVP_MSISDN, tbcd, len);
}

static bool is_barred(struct span avps)
{
    /* 5.2.1.1.2: the barring categories count unless the status says that service is granted. */
    return (avp_find_u32(avps, AVP_ACCESS_RESTRICTION_DATA, 0) & EUTRAN_NOT_ALLOWED) ||
           ((avp_find_u32(avps, AVP_OPERATOR_BARRING, 0) & ALL_PACKET_SERVICES_BARRED) &&
            avp_find_u32(avps, AVP_SUBSCRIBER_STATUS, OPERATOR_DETERMINED_BARRING) !=
                SERVICE_GRANTED);
}

void subscription_read(struct span avps, struct subscription *subscription)
{
    memset(subscription, 0, offsetof(struct subscription, profiles));
    subscription->msisdn = read_msisdn(avp_find(avps, AVP_MSISDN));
    subscription->ambr = read_ambr(avps);
    subscription->periodic_tau_s = avp_find_u32(avps, AVP_PERIODIC_TAU_TIMER, 0);
    subscription->barred = is_barred(avps);
    struct span profiles = avp_find(avps, AVP_APN_CONFIGURATION_PROFILE);
    add_profiles(profiles, true, subscription);
    add_profiles(profiles, false, subscription);
}

void subscription_put(struct diameter_writer *writer, const struct subscription *subscription,
                      bool is_whole)
{
    size_t group = avp_open(writer, AVP_SUBSCRIPTION_DATA);
    avp_put_u32(writer, AVP_SUBSCRIBER_STATUS,
                subscription->barred ? OPERATOR_DETERMINED_BARRING : SERVICE_GRANTED);
    put_msisdn(writer, subscription->msisdn);
    if (is_whole)
        avp_put_u32(writer, AVP_NETWORK_ACCESS_MODE, ONLY_PACKET);
    if (subscription->barred)
        avp_put_u32(writer, AVP_OPERATOR_BARRING, ALL_PACKET_SERVICES_BARRED);
    put_ambr(writer, subscription->ambr);
    if (subscription->profile_count > 0) {
        size_t profiles = avp_open(writer, AVP_APN_CONFIGURATION_PROFILE);
        avp_put_u32(writer, AVP_CONTEXT_IDENTIFIER, subscription->profiles[0].context_id);
        avp_put_u32(writer, AVP_ALL_APNS_INCLUDED, is_whole ? ALL_APNS : CHANGED_APNS);
        for (unsigned i = 0; i < subscription->profile_count; i++)
            put_profile(writer, &subscription->profiles[i]);
        avp_close(writer, profiles);
    }
    if (subscription->periodic_tau_s)
        avp_put_u32(writer, AVP_PERIODIC_TAU_TIMER, subscription->periodic_tau_s);
    avp_close(writer, group);
}
