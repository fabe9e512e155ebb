#include "tools/fastmmectl/decode_gtpv2.h"

#include <stdlib.h>

#include "lib/base/text.h"
#include "lib/gtpv2/translate.h"

#define MAX_NESTING 4

/* Each function that makes a value returns NULL for one that is absent or not well formed. */

static void set(json_t *object, const char *key, json_t *value)
{
    if (value)
        json_object_set_new(object, key, value);
}

static json_t *show_octets(struct span value)
{
    char *text = value.len > 0 ? malloc(2 * value.len + 1) : NULL;
    json_t *string = text ? json_string(hex_format(value.data, value.len, text)) : NULL;
    free(text);
    return string;
}

static json_t *number(uint64_t value)
{
    return value ? json_integer((json_int_t)value) : NULL;
}

static json_t *flag(bool value)
{
    return value ? json_true() : NULL;
}

static json_t *digits(digits_t value)
{
    char text[DIGITS_TEXT_SIZE];
    return value ? json_string(digits_format(value, text)) : NULL;
}

static json_t *ip(enum ip_family family, const uint8_t *bytes)
{
    char text[IP_TEXT_SIZE];
    struct ip_addr addr = {family};
    memcpy(addr.bytes, bytes, ip_len(&addr));
    return family ? json_string(ip_format(&addr, text)) : NULL;
}

static json_t *plmn(struct plmn value)
{
    char text[PLMN_TEXT_SIZE];
    return json_string(plmn_format(value, text));
}

static json_t *bit_rates(struct bit_rates value)
{
    return json_pack("{sIsI}", "uplink", (json_int_t)value.uplink, "downlink",
                     (json_int_t)value.downlink);
}

static json_t *pdn_address(const struct pdn_address *address)
{
    return json_pack("{siso*so*}", "pdn_type", address->type, "ipv4",
                     ip(address->type & PDN_IPV4 ? IP_V4 : IP_NONE, address->ipv4), "ipv6",
                     ip(address->type & PDN_IPV6 ? IP_V6 : IP_NONE, address->ipv6));
}

static json_t *location(const struct gtpv2_uli *uli)
{
    json_t *object = json_object();
    if (uli->has_tai)
        set(object, "tai", json_pack("{sosi}", "plmn", plmn(uli->tai.plmn), "tac", uli->tai.tac));
    if (uli->has_ecgi)
        set(object, "ecgi",
            json_pack("{sosi}", "plmn", plmn(uli->ecgi.plmn), "cell_id", uli->ecgi.cell_id));
    return object;
}

static json_t *qos(struct bearer_qos value, const struct gbr_qos *gbr, bool has_arp)
{
    json_t *object = json_pack("{sisoso}", "qci", value.qci, "maximum", bit_rates(gbr->maximum),
                               "guaranteed", bit_rates(gbr->guaranteed));
    if (has_arp) {
        set(object, "priority_level", json_integer(value.priority_level));
        set(object, "may_preempt", json_boolean(value.may_preempt));
        set(object, "preemptable", json_boolean(value.preemptable));
    }
    return object;
}

/* The IEs as they stand. */

static json_t *show_digits(struct span value)
{
    digits_t read;
    return gtpv2_read_digits(value, &read) ? digits(read) : NULL;
}

static json_t *show_apn(struct span value)
{
    struct apn apn;
    return apn_decode(value, &apn) ? json_stringn(apn.name, apn.len) : NULL;
}

static json_t *show_ambr(struct span value)
{
    struct bit_rates ambr;
    return gtpv2_read_ambr(value, &ambr) ? bit_rates(ambr) : NULL;
}

static json_t *show_paa(struct span value)
{
    struct pdn_address address;
    return gtpv2_read_paa(value, &address) ? pdn_address(&address) : NULL;
}

static json_t *show_bearer_qos(struct span value)
{
    struct bearer_qos read;
    struct gbr_qos gbr;
    return gtpv2_read_bearer_qos(value, &read, &gbr) ? qos(read, &gbr, true) : NULL;
}

static json_t *show_flow_qos(struct span value)
{
    struct bearer_qos read = {0};
    struct gbr_qos gbr;
    return gtpv2_read_flow_qos(value, &read, &gbr) ? qos(read, &gbr, false) : NULL;
}

static json_t *show_plmn(struct span value)
{
    if (value.len < sizeof(struct plmn))
        return NULL;
    return plmn((struct plmn){{value.data[0], value.data[1], value.data[2]}});
}

static json_t *show_uli(struct span value)
{
    struct gtpv2_uli uli;
    return gtpv2_read_uli(value, &uli) && (uli.has_tai || uli.has_ecgi) ? location(&uli) : NULL;
}

static json_t *show_fteid(struct span value)
{
    struct gtpv2_fteid fteid;
    if (!gtpv2_read_fteid(value, &fteid))
        return NULL;
    return json_pack("{sisIso*so*}", "interface_type", fteid.interface, "teid",
                     (json_int_t)fteid.teid, "ipv4", ip(fteid.v4.family, fteid.v4.bytes), "ipv6",
                     ip(fteid.v6.family, fteid.v6.bytes));
}

static json_t *show_charging_id(struct span value)
{
    return value.len >= 4 ? json_integer(load_be32(value.data)) : NULL;
}

/* 8.132: flags, the RAT, the EBI, two timestamps, then the octets in each direction. */
static json_t *show_usage(struct span value)
{
    if (value.len < 27)
        return NULL;
    return json_pack("{sisIsI}", "ebi", value.data[2] & 0xf, "downlink",
                     (json_int_t)min_size(load_be64(value.data + 11), INT64_MAX), "uplink",
                     (json_int_t)min_size(load_be64(value.data + 19), INT64_MAX));
}

/* A function, or the bits of the first octet that make a number. */
static const struct {
    json_t *(*show)(struct span value);
    uint8_t mask;
} formats[UINT8_MAX + 1] = {
    [GTPV2_IE_IMSI] = {show_digits},
    [GTPV2_IE_CAUSE] = {.mask = 0xff},
    [GTPV2_IE_RECOVERY] = {.mask = 0xff},
    [GTPV2_IE_APN] = {show_apn},
    [GTPV2_IE_AMBR] = {show_ambr},
    [GTPV2_IE_EBI] = {.mask = 0x0f},
    [GTPV2_IE_MEI] = {show_digits},
    [GTPV2_IE_MSISDN] = {show_digits},
    [GTPV2_IE_PAA] = {show_paa},
    [GTPV2_IE_BEARER_QOS] = {show_bearer_qos},
    [GTPV2_IE_FLOW_QOS] = {show_flow_qos},
    [GTPV2_IE_RAT_TYPE] = {.mask = 0xff},
    [GTPV2_IE_SERVING_NETWORK] = {show_plmn},
    [GTPV2_IE_ULI] = {show_uli},
    [GTPV2_IE_FTEID] = {show_fteid},
    [GTPV2_IE_CHARGING_ID] = {show_charging_id},
    [GTPV2_IE_PDN_TYPE] = {.mask = 0x07},
    [GTPV2_IE_PTI] = {.mask = 0xff},
    [GTPV2_IE_APN_RESTRICTION] = {.mask = 0xff},
    [GTPV2_IE_SELECTION_MODE] = {.mask = 0x03},
    [GTPV2_IE_NODE_TYPE] = {.mask = 0xff},
    [GTPV2_IE_USAGE_REPORT] = {show_usage},
};

static json_t *show_value(const struct gtpv2_ie *ie)
{
    if (formats[ie->type].mask && ie->value.len > 0)
        return json_integer(ie->value.data[0] & formats[ie->type].mask);
    return formats[ie->type].show ? formats[ie->type].show(ie->value) : NULL;
}

static json_t *show_ies(json_t *message, struct span ies, unsigned depth)
{
    json_t *list = json_array();
    for (struct gtpv2_ie ie = {0}; gtpv2_next_ie(&ies, &ie);) {
        const char *name = gtpv2_ie_name(ie.type);
        json_t *entry =
            json_pack("{sisiss*}", "type", ie.type, "instance", ie.instance, "name", name);
        json_t *value = show_value(&ie);
        bool is_summary =
            ie.type == GTPV2_IE_IMSI || ie.type == GTPV2_IE_CAUSE || ie.type == GTPV2_IE_APN;
        if (value && is_summary && depth == 0 && !json_object_get(message, name))
            json_object_set(message, name, value);
        if (ie.type == GTPV2_IE_BEARER_CONTEXT && depth < MAX_NESTING)
            set(entry, "ies", show_ies(message, ie.value, depth + 1));
        else
            set(entry, value ? "value" : "hex", value ? value : show_octets(ie.value));
        json_array_append_new(list, entry);
    }
    if (ies.len > 0)
        set(message, "error", json_string("an IE is longer than what holds it"));
    return list;
}

/* What the receiver makes of them. */

static const char *const results[] = {
    [GATEWAY_ACCEPTED] = "accepted",
    [GATEWAY_CONTEXT_NOT_FOUND] = "context not found",
    [GATEWAY_UNKNOWN_APN] = "unknown APN",
    [GATEWAY_PDN_TYPE_NOT_SUPPORTED] = "PDN type not supported",
    [GATEWAY_NO_ADDRESS] = "no address",
    [GATEWAY_UNAVAILABLE] = "unavailable",
    [GATEWAY_NO_RESOURCES] = "no resources",
    [GATEWAY_AUTHENTICATION_FAILED] = "authentication failed",
    [GATEWAY_REJECTED] = "rejected",
    [GATEWAY_UE_NOT_RESPONDING] = "UE not responding",
    [GATEWAY_UE_REFUSES] = "UE refuses",
    [GATEWAY_UNABLE_TO_PAGE] = "unable to page",
    [GATEWAY_HANDOVER_IN_PROGRESS] = "handover in progress",
};

static json_t *result(const struct gateway_message *message, unsigned value)
{
    return message->is_answer && value < ARRAY_SIZE(results) ? json_string(results[value]) : NULL;
}

static json_t *tunnel(uint32_t teid, const struct ip_addr *addr)
{
    if (!teid && !addr->family)
        return NULL;
    return json_pack("{sIso*}", "teid", (json_int_t)teid, "address", ip(addr->family, addr->bytes));
}

static json_t *bearer_meaning(const struct gateway_message *message,
                              const struct gateway_bearer *bearer)
{
    json_t *object = json_pack("{si}", "ebi", bearer->ebi);
    set(object, "result", result(message, bearer->result));
    if (bearer->qos.qci)
        set(object, "qos", qos(bearer->qos, &bearer->gbr, bearer->qos.priority_level));
    set(object, "tft", show_octets(bearer->tft));
#define SET_TUNNEL(name) set(object, #name, tunnel(bearer->name.teid, &bearer->name.addr))
    SET_TUNNEL(enb_s1u);
    SET_TUNNEL(sgw_s1u);
    SET_TUNNEL(pgw_s5u);
    SET_TUNNEL(dl_forwarding);
    SET_TUNNEL(ul_forwarding);
    return object;
}

static json_t *meaning(const struct gtpv2_content *content)
{
    const struct gateway_message *message = &content->message;
    const struct gateway_session *session = message->session;
    json_t *object = json_object();
    set(object, "result", result(message, message->result));
    set(object, "imsi", digits(message->imsi));
    set(object, "mme", tunnel(message->mme_teid, &message->mme));
    set(object, "sgw", tunnel(message->sgw.teid, &message->sgw.addr));
    set(object, "ebi", number(message->ebi));
    set(object, "pti", number(message->pti));
    set(object, "relocation", flag(message->relocation));
    set(object, message->pco_is_extended ? "epco" : "pco", show_octets(message->pco));
    if (message->has_location)
        set(object, "location",
            location(
                &(struct gtpv2_uli){true, true, message->location.tai, message->location.ecgi}));
    struct bit_rates ambr = session ? session->ambr : message->ambr;
    set(object, "ambr", ambr.uplink || ambr.downlink ? bit_rates(ambr) : NULL);
    if (session) {
        set(object, "msisdn", digits(session->msisdn));
        set(object, "imeisv", digits(session->imeisv));
        set(object, "apn",
            session->apn.len ? json_stringn(session->apn.name, session->apn.len) : NULL);
        set(object, "address", session->address.type ? pdn_address(&session->address) : NULL);
        set(object, "pgw", tunnel(session->pgw.teid, &session->pgw.addr));
    }
    json_t *bearers = json_array();
    for (unsigned i = 0; i < message->bearer_count; i++)
        json_array_append_new(bearers, bearer_meaning(message, &message->bearers[i]));
    set(object, "bearers", bearers);
    return object;
}

static json_t *show_message(struct span data, bool is_first)
{
    static const char *const failures[] = {
        [GTPV2_TOO_SHORT] = "too short for a GTPv2 header",
        [GTPV2_OLDER_VERSION] = "the GTP version is older than 2",
        [GTPV2_NEWER_VERSION] = "the GTP version is newer than 2",
        [GTPV2_BAD_LENGTH] = "the length in the header is not that of the message",
    };
    struct gtpv2_pdu pdu;
    enum gtpv2_status status = gtpv2_parse(data, &pdu);
    if (status != GTPV2_OK)
        return json_pack("{ss}", "error", failures[status]);
    const char *name = gtpv2_message_name(pdu.header.type);
    json_t *object = json_pack("{ss*siso*si}", "message", name, "message_type", pdu.header.type,
                               "teid", pdu.header.has_teid ? json_integer(pdu.header.teid) : NULL,
                               "sequence", pdu.header.sequence);
    if (!name)
        set(object, "error", json_string("the message type is not one of S11"));
    set(object, "ies", show_ies(object, pdu.ies, 0));

    struct gtpv2_content content;
    bool has_procedure = gtpv2_kind_of(pdu.header.type);
    if (has_procedure && gtpv2_decode(&pdu, IP_V4, &content))
        set(object, "meaning", meaning(&content));
    else if (has_procedure)
        set(object, "refused",
            json_pack("{siso*}", "cause", content.fault.cause, "ie_type",
                      number(content.fault.ie_type)));
    if (is_first && pdu.rest.len > 0)
        set(object, "piggybacked", show_message(pdu.rest, false));
    return object;
}

json_t *decode_gtpv2(struct span datagram)
{
    return show_message(datagram, true);
}
