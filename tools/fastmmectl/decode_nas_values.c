#include "tools/fastmmectl/decode_nas_values.h"

#include <stdlib.h>

#include "lib/base/text.h"
#include "lib/nas/pco.h"

/* A field, and what else its meaning may depend on. */
struct field {
    struct span value;
    const struct nas_message *message;
    enum nas_direction direction;
};

static json_t *hex(struct span value)
{
    char *text = malloc(2 * value.len + 1);
    json_t *string = text ? json_string(hex_format(value.data, value.len, text)) : NULL;
    free(text);
    return string;
}

static json_t *seconds(uint32_t value)
{
    return value == NAS_TIMER_DEACTIVATED ? json_string("deactivated") : json_integer(value);
}

static json_t *rates(struct bit_rates value)
{
    return json_pack("{sIsI}", "uplink", (json_int_t)min_size(value.uplink, INT64_MAX), "downlink",
                     (json_int_t)min_size(value.downlink, INT64_MAX));
}

static json_t *area(struct plmn plmn, const char *key, uint16_t code)
{
    char text[PLMN_TEXT_SIZE];
    return json_pack("{sssi}", "plmn", plmn_format(plmn, text), key, code);
}

static json_t *identity(const struct nas_identity *value)
{
    static const char *const keys[] = {[NAS_IDENTITY_IMSI] = "imsi",
                                       [NAS_IDENTITY_IMEI] = "imei",
                                       [NAS_IDENTITY_IMEISV] = "imeisv"};
    char text[DIGITS_TEXT_SIZE];
    const struct gummei *gummei = &value->guti.gummei;
    switch (value->type) {
    case NAS_IDENTITY_NONE:
        return json_object();
    case NAS_IDENTITY_TMSI:
        return json_pack("{sI}", "tmsi", (json_int_t)value->tmsi);
    case NAS_IDENTITY_GUTI:
        return json_pack("{sssisisI}", "plmn", plmn_format(gummei->plmn, text), "mme_group_id",
                         gummei->mme_group_id, "mme_code", gummei->mme_code, "m_tmsi",
                         (json_int_t)value->guti.m_tmsi);
    default:
        return json_pack("{ss}", keys[value->type], digits_format(value->digits, text));
    }
}

/* Each show function returns NULL for a value that is not well formed. */

static json_t *show_timer(struct field field)
{
    return seconds(nas_timer_decode(field.value.data[0]));
}

static json_t *show_timer3(struct field field)
{
    return seconds(nas_timer3_decode(field.value.data[0]));
}

static json_t *show_back_off(struct field field)
{
    return seconds(nas_back_off_decode(field.value.data[0]));
}

static json_t *show_time_zone(struct field field)
{
    return json_pack("{si}", "minutes", nas_time_zone_decode(field.value.data[0]));
}

static json_t *show_algorithms(struct field field)
{
    return json_pack("{sisi}", "eea", nas_ciphering_algorithm(field.value.data[0]), "eia",
                     nas_integrity_algorithm(field.value.data[0]));
}

static json_t *show_eps_identity(struct field field)
{
    struct nas_identity value;
    return nas_eps_identity_decode(field.value, &value) ? identity(&value) : NULL;
}

static json_t *show_mobile_identity(struct field field)
{
    struct nas_identity value;
    return nas_mobile_identity_decode(field.value, &value) ? identity(&value) : NULL;
}

static json_t *show_tai(struct field field)
{
    struct tai tai;
    return nas_tai_decode(field.value, &tai) ? area(tai.plmn, "tac", tai.tac) : NULL;
}

static json_t *show_lai(struct field field)
{
    struct nas_lai lai;
    return nas_lai_decode(field.value, &lai) ? area(lai.plmn, "lac", lai.lac) : NULL;
}

static json_t *show_tai_list(struct field field)
{
    struct tai tais[NAS_MAX_TAIS];
    size_t count = nas_tai_list_decode(field.value, tais);
    json_t *list = count ? json_array() : NULL;
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, area(tais[i].plmn, "tac", tais[i].tac));
    return list;
}

static json_t *show_bearer_status(struct field field)
{
    uint16_t active;
    if (!nas_bearer_status_decode(field.value, &active))
        return NULL;
    json_t *list = json_array();
    for (int ebi = 0; ebi <= EBI_LAST; ebi++)
        if (active >> ebi & 1)
            json_array_append_new(list, json_integer(ebi));
    return list;
}

static json_t *show_network_name(struct field field)
{
    char text[NAS_NETWORK_NAME_TEXT_SIZE];
    return nas_network_name_decode(field.value, text) ? json_string(text) : NULL;
}

static json_t *show_universal_time(struct field field)
{
    time_t utc;
    int zone_minutes;
    struct tm parts;
    char text[sizeof "2000-01-01T00:00:00Z"];
    if (!nas_universal_time_decode(field.value, &utc, &zone_minutes) ||
        !strftime(text, sizeof text, "%FT%TZ", gmtime_r(&utc, &parts)))
        return NULL;
    return json_pack("{sssi}", "utc", text, "zone_minutes", zone_minutes);
}

/* Unlike apn_decode(), this keeps the operator identifier and shows any character. */
static json_t *show_apn(struct field field)
{
    uint8_t dotted[UINT8_MAX];
    size_t len = min_size(field.value.len, sizeof dotted);
    memcpy(dotted, field.value.data, len);
    size_t at = 0;
    for (; at < len; at += 1U + field.value.data[at])
        dotted[at] = '.';
    char text[4 * sizeof dotted];
    return at == len ? json_string(text_escape(dotted + 1, len - 1, text, sizeof text)) : NULL;
}

static json_t *show_pdn_address(struct field field)
{
    struct pdn_address address;
    if (!nas_pdn_address_decode(field.value, &address))
        return NULL;
    char text[IP_TEXT_SIZE];
    struct ip_addr ipv4 = ip_from_v4(load_be32(address.ipv4));
    return json_pack("{siss*so*}", "pdn_type", address.type, "ipv4",
                     address.type & PDN_IPV4 ? ip_format(&ipv4, text) : NULL, "ipv6_interface_id",
                     address.type & PDN_IPV6 ? hex((struct span){address.ipv6 + 8, 8}) : NULL);
}

static json_t *show_eps_qos(struct field field)
{
    uint8_t qci;
    struct gbr_qos qos;
    if (!nas_eps_qos_decode(field.value, nas_get(field.message, extended_eps_qos), &qci, &qos))
        return NULL;
    if (field.value.len == 1)
        return json_pack("{si}", "qci", qci);
    return json_pack("{sisoso}", "qci", qci, "maximum", rates(qos.maximum), "guaranteed",
                     rates(qos.guaranteed));
}

static json_t *show_apn_ambr(struct field field)
{
    struct bit_rates ambr;
    return nas_apn_ambr_decode(field.value, nas_get(field.message, extended_apn_ambr), &ambr)
               ? rates(ambr)
               : NULL;
}

static json_t *show_pco(struct field field)
{
    struct pco_reader reader =
        field.direction == NAS_DOWNLINK ? pco_read_downlink(field.value) : pco_read(field.value);
    json_t *list = json_array();
    for (struct pco_container container; pco_next(&reader, &container);)
        json_array_append_new(
            list, json_pack("{siso}", "id", container.id, "contents", hex(container.contents)));
    if (reader.rest.len > 0)
        json_array_append_new(list, json_pack("{so}", "invalid", hex(reader.rest)));
    return list;
}

/* A field that is not listed shows as a number or as hex. */
static json_t *(*const shows[NAS_FIELD_COUNT])(struct field) = {
    [NAS_FIELD_algorithms] = show_algorithms,
    [NAS_FIELD_local_time_zone] = show_time_zone,
    [NAS_FIELD_t3324] = show_timer,
    [NAS_FIELD_t3346] = show_timer,
    [NAS_FIELD_t3402] = show_timer,
    [NAS_FIELD_t3412] = show_timer,
    [NAS_FIELD_t3412_extended] = show_timer3,
    [NAS_FIELD_t3423] = show_timer,
    [NAS_FIELD_t3442] = show_timer,
    [NAS_FIELD_t3448] = show_timer,
    [NAS_FIELD_back_off_timer] = show_back_off,
    [NAS_FIELD_eps_identity] = show_eps_identity,
    [NAS_FIELD_guti] = show_eps_identity,
    [NAS_FIELD_additional_guti] = show_eps_identity,
    [NAS_FIELD_mobile_identity] = show_mobile_identity,
    [NAS_FIELD_imeisv] = show_mobile_identity,
    [NAS_FIELD_tai_list] = show_tai_list,
    [NAS_FIELD_last_visited_tai] = show_tai,
    [NAS_FIELD_lai] = show_lai,
    [NAS_FIELD_bearer_status] = show_bearer_status,
    [NAS_FIELD_full_network_name] = show_network_name,
    [NAS_FIELD_short_network_name] = show_network_name,
    [NAS_FIELD_universal_time] = show_universal_time,
    [NAS_FIELD_apn] = show_apn,
    [NAS_FIELD_pdn_address] = show_pdn_address,
    [NAS_FIELD_eps_qos] = show_eps_qos,
    [NAS_FIELD_apn_ambr] = show_apn_ambr,
    [NAS_FIELD_pco] = show_pco,
    [NAS_FIELD_extended_pco] = show_pco,
};

#define OCTET_MEMBER(name) {#name, offsetof(struct nas_message, name), true},
#define SPAN_MEMBER(name) {#name, offsetof(struct nas_message, name), false},

static const struct {
    const char *name;
    size_t offset;
    bool is_octet;
} members[NAS_FIELD_COUNT] = {NAS_OCTET_FIELDS(OCTET_MEMBER) NAS_SPAN_FIELDS(SPAN_MEMBER)};

static json_t *show(const struct nas_message *message, enum nas_field id,
                    enum nas_direction direction)
{
    const uint8_t *member = (const uint8_t *)message + members[id].offset;
    struct span value =
        members[id].is_octet ? (struct span){member, 1} : *(const struct span *)member;
    if (!shows[id])
        return members[id].is_octet ? json_integer(*member) : hex(value);
    json_t *shown = shows[id]((struct field){value, message, direction});
    return shown ? shown : json_pack("{so}", "invalid", hex(value));
}

void add_nas_fields(json_t *object, const struct nas_message *message, enum nas_direction direction)
{
    for (enum nas_field id = 0; id < NAS_FIELD_COUNT; id++)
        if (nas_has_field(message, id))
            json_object_set_new(object, members[id].name, show(message, id, direction));
}
