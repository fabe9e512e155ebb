/* The mme section, as Open5GS defines it. */
#include <ctype.h>

#include "app/config/sections.h"

static bool add_algorithm(const struct value *value, struct algorithm_order *order, uint8_t id)
{
    if (memchr(order->ids, id, order->count))
        value_warn(value, "names %s twice; the first counts", value_text(value));
    else
        order->ids[order->count++] = id;
    return true;
}

static bool read_ciphering(const struct value *value, const struct key *key, void *field)
{
    uint8_t id;
    return read_choice(value, key, &id) && add_algorithm(value, field, id);
}

static bool read_integrity(const struct value *value, const struct key *key, void *field)
{
    uint8_t id;
    if (!read_choice(value, key, &id))
        return false;
    if (id != 0)
        return add_algorithm(value, field, id);
    value_warn(value, "lists EIA0, which is left out: TS 33.401 5.1.4.1 allows it only for "
                      "unauthenticated emergency calls");
    return true;
}

static const struct key security_keys[] = {
    {"integrity_order", read_integrity, offsetof(struct mme_config, integrity), sizeof(uint8_t),
     CHOICES("EIA0", "EIA1", "EIA2", "EIA3"), .required = true, .list = true},
    {"ciphering_order", read_ciphering, offsetof(struct mme_config, ciphering), sizeof(uint8_t),
     CHOICES("EEA0", "EEA1", "EEA2", "EEA3"), .required = true, .list = true},
    {0},
};

static bool read_security(const struct value *value, const struct key *key, void *field)
{
    struct mme_config *mme = field;
    struct value order = value_member(value, "integrity_order");
    return read_keys(value, security_keys, mme) &&
           (mme->integrity.count > 0 || value_refuse(&order, "needs EIA1, EIA2 or EIA3"));
}

/* An ASN.1 PrintableString (X.680 41.4). */
static bool read_mme_name(const struct value *value, const struct key *key, void *field)
{
    if (!read_text(value, key, field))
        return false;
    for (const char *c = field; *c; c++) {
        if (!isalnum((unsigned char)*c) && !strchr(" '()+,-./:=?", *c))
            return value_expect(value, "made of A-Z, a-z, 0-9, spaces and '()+,-./:=?");
    }
    return true;
}

static const struct key network_name_keys[] = {
    {"full", read_text, CONFIG(mme.network_full_name)},
    {"short", read_text, CONFIG(mme.network_short_name)},
    {0},
};

static bool fits_gprs_timer(uint32_t seconds)
{
    static const uint32_t units[] = {2, 60, 360};
    for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
        if (seconds % units[i] == 0 && seconds / units[i] <= GPRS_TIMER_MAX_UNITS)
            return true;
    }
    return false;
}

static bool read_gprs_timer(const struct value *value, const struct key *key, void *field)
{
    if (!read_number(value, key, field))
        return false;
    uint32_t below = *(uint32_t *)field;
    uint32_t above = below;
    while (!fits_gprs_timer(below))
        below--;
    while (!fits_gprs_timer(above))
        above++;
    return below == above ||
           value_expect(value, "a time that NAS can carry, such as %u or %u", below, above);
}

static const struct key gprs_timer_keys[] = {
    {"value", read_gprs_timer, .size = sizeof(uint32_t), RANGE(2, GPRS_TIMER_MAX_S)},
    {0},
};

static const struct key message_keys[] = {
    {"duration", read_number, CONFIG(mme.timer_ms[MME_TIMER_PEER]), RANGE(1, MAX_TIMER_MS)},
    {0},
};

static const struct key handover_keys[] = {
    {"duration", read_number, CONFIG(mme.timer_ms[MME_TIMER_HANDOVER_RELEASE]),
     RANGE(1, MAX_TIMER_MS)},
    {0},
};

/* Up to 31 units of 10 hours (TS 24.008 10.5.7.4a). */
static const struct key back_off_keys[] = {
    {"value", read_number, CONFIG(mme.t3396_s), RANGE(0, GPRS_TIMER_MAX_UNITS * 36000UL)},
    {0},
};

const struct key time_keys[] = {
    {"t3412", read_section, CONFIG(mme.t3412_s), .keys = gprs_timer_keys},
    {"t3402", read_section, CONFIG(mme.t3402_s), .keys = gprs_timer_keys},
    {"t3423", read_section, CONFIG(mme.t3423_s), .keys = gprs_timer_keys},
    {"t3396", read_section, .keys = back_off_keys},
    {"message", read_section, .keys = message_keys},
    {"handover", read_section, .keys = handover_keys},
    {0},
};

const struct key mme_keys[] = {
    {"s1ap", read_s1ap, .required = true},
    {"freeDiameter", read_diameter},
    {"hss_map", read_hss_route, CONFIG(s6a), .list = true},
    {"gtpc", read_gtpc},
    {"access_control", read_access_control, CONFIG(mme)},
    {"metrics", read_unsupported},
    {"sgsap", read_unsupported},
    {"dns", read_unsupported},
    {"emergency", read_unsupported},
    {"gummei", read_gummei, CONFIG(mme), .required = true, .list = true},
    {"tai", read_tai, CONFIG(mme), .required = true, .list = true},
    {"security", read_security, CONFIG(mme), .required = true},
    {"network_name", read_section, .keys = network_name_keys},
    {"mme_name", read_mme_name, CONFIG(mme.name)},
    {"relative_capacity", read_number, CONFIG(mme.relative_capacity), RANGE(0, UINT8_MAX)},
    {"time", read_section, .keys = time_keys},
    {0},
};
