#include "tools/fastmmectl/decode_diameter.h"

#include "lib/base/text.h"
#include "lib/diameter/s6a_messages.h"

/* Holds any AVP's value, escaped or in hex. */
static char text[4 * DIAMETER_MAX_LEN + 1];

static const char *const results[] = {
    [HSS_SUCCESS] = "success",
    [HSS_USER_UNKNOWN] = "user unknown",
    [HSS_NO_EPS_SUBSCRIPTION] = "no EPS subscription",
    [HSS_ROAMING_NOT_ALLOWED] = "roaming not allowed",
    [HSS_RAT_NOT_ALLOWED] = "RAT not allowed",
    [HSS_UNAVAILABLE] = "unavailable",
};

static json_t *octets(const uint8_t *data, size_t len)
{
    return json_string(hex_format(data, len, text));
}

/* These two give NULL for what is absent, which "o*" leaves out. */
static json_t *digits(digits_t value)
{
    return value ? json_string(digits_format(value, text)) : NULL;
}

static json_t *address(bool is_present, enum ip_family family, const uint8_t *bytes)
{
    struct ip_addr addr = {family};
    memcpy(addr.bytes, bytes, ip_len(&addr));
    return is_present ? json_string(ip_format(&addr, text)) : NULL;
}

static json_t *show_value(const struct avp *avp)
{
    enum avp_type type = avp_definitions[avp->id].type;
    struct ip_addr addr = avp_address(avp->value);
    if (type == AVP_U32)
        return json_integer(load_be32(avp->value.data));
    if (type == AVP_TEXT)
        return json_string(text_escape(avp->value.data, avp->value.len, text, sizeof text));
    if (type == AVP_ADDRESS && addr.family != IP_NONE)
        return address(true, addr.family, addr.bytes);
    return octets(avp->value.data, avp->value.len);
}

/* diameter_decode has bounded the depth. */
static json_t *show_avps(struct span avps)
{
    json_t *list = json_array();
    for (struct avp avp; avp_next(&avps, &avp);) {
        bool is_group = avp_definitions[avp.id].type == AVP_GROUP;
        json_array_append_new(list,
                              json_pack("{ss* sI so* sb so}", "name", avp_definitions[avp.id].name,
                                        "code", (json_int_t)avp.code, "vendor",
                                        avp.vendor ? json_integer(avp.vendor) : NULL, "mandatory",
                                        avp.flags & AVP_FLAG_M, is_group ? "avps" : "value",
                                        is_group ? show_avps(avp.value) : show_value(&avp)));
    }
    return list;
}

static json_t *show_ambr(struct bit_rates ambr)
{
    return json_pack("{sI sI}", "uplink", (json_int_t)ambr.uplink, "downlink",
                     (json_int_t)ambr.downlink);
}

static json_t *show_profile(const struct apn_profile *profile)
{
    const struct pdn_address *fixed = &profile->static_address;
    const struct bearer_qos *qos = &profile->qos;
    return json_pack("{so sI si sb si si sb sb so so* so* so*}", "apn",
                     profile->apn.len ? json_stringn(profile->apn.name, profile->apn.len)
                                      : json_string("*"),
                     "context_id", (json_int_t)profile->context_id, "pdn_type", profile->pdn_type,
                     "single_family", profile->single_family, "qci", qos->qci, "priority_level",
                     qos->priority_level, "may_preempt", qos->may_preempt, "preemptable",
                     qos->preemptable, "ambr", show_ambr(profile->ambr), "ipv4",
                     address(fixed->type & PDN_IPV4, IP_V4, fixed->ipv4), "ipv6",
                     address(fixed->type & PDN_IPV6, IP_V6, fixed->ipv6), "pgw",
                     address(profile->pgw.family, profile->pgw.family, profile->pgw.bytes));
}

static json_t *show_subscription(const struct subscription *subscription)
{
    json_t *profiles = json_array();
    for (unsigned i = 0; i < subscription->profile_count; i++)
        json_array_append_new(profiles, show_profile(&subscription->profiles[i]));
    return json_pack("{so* so sI sb so}", "msisdn", digits(subscription->msisdn), "ambr",
                     show_ambr(subscription->ambr), "periodic_tau_s",
                     (json_int_t)subscription->periodic_tau_s, "barred", subscription->barred,
                     "apns", profiles);
}

static json_t *show_vector(const struct eps_vector *vector)
{
    return json_pack("{so so so so}", "rand", octets(vector->rand, sizeof vector->rand), "xres",
                     octets(vector->xres, vector->xres_len), "autn",
                     octets(vector->autn, sizeof vector->autn), "kasme",
                     octets(vector->kasme, sizeof vector->kasme));
}

static json_t *show_request(const struct hss_message *request)
{
    char plmn[PLMN_TEXT_SIZE];
    plmn_format(request->visited_plmn, plmn);
    bool resync = request->resynchronise;
    switch (request->procedure) {
    case HSS_AUTHENTICATION_INFO:
        return json_pack("{ss so* so*}", "visited_plmn", plmn, "rand",
                         resync ? octets(request->rand, sizeof request->rand) : NULL, "auts",
                         resync ? octets(request->auts, sizeof request->auts) : NULL);
    case HSS_UPDATE_LOCATION:
        return json_pack("{ss sb so*}", "visited_plmn", plmn, "initial_attach",
                         request->initial_attach, "imeisv", digits(request->imeisv));
    case HSS_CANCEL_LOCATION:
        return json_pack("{si sb}", "cancellation", request->cancellation, "reattach_required",
                         request->reattach_required);
    case HSS_DELETE_SUBSCRIBER_DATA: {
        json_t *ids = json_array();
        for (size_t at = 0; at < request->withdrawn.len; at += 4)
            json_array_append_new(ids, json_integer(load_be32(request->withdrawn.data + at)));
        return json_pack("{sb so}", "all_apns_withdrawn", request->all_apns_withdrawn, "withdrawn",
                         ids);
    }
    default:
        return json_object();
    }
}

static json_t *show_fault(struct diameter_fault fault)
{
    const char *what = "is not allowed";
    if (fault.result == DIAMETER_UNSUPPORTED_VERSION)
        return json_string("the version is not 1");
    if (fault.result == DIAMETER_INVALID_MESSAGE_LENGTH)
        return json_string("the message's length is wrong");
    if (fault.result == DIAMETER_INVALID_HDR_BITS)
        return json_string("a request has the error flag");
    if (fault.result == DIAMETER_UNABLE_TO_COMPLY)
        return json_string("it lists more than can be held");
    if (fault.result == DIAMETER_INVALID_AVP_LENGTH)
        what = "has a wrong length";
    if (fault.result == DIAMETER_MISSING_AVP)
        what = "is missing";
    const char *name = avp_definitions[fault.avp.id].name;
    return name ? json_sprintf("%s %s", name, what)
                : json_sprintf("AVP %u %s", fault.avp.code, what);
}

static json_t *show_s6a(const struct diameter_message *message)
{
    enum hss_procedure procedure;
    if (!s6a_procedure_of(&message->header, &procedure))
        return NULL;
    struct s6a_decoded decoded;
    const struct hss_message *hss = &decoded.message;
    json_t *object;
    if (diameter_is_request(message)) {
        struct diameter_fault fault = s6a_read_request(message, procedure, &decoded);
        if (fault.result)
            return json_pack("{so}", "refused", show_fault(fault));
        object = json_pack("{so*}", "imsi", digits(hss->imsi));
        json_object_update_new(object, show_request(hss));
    } else {
        s6a_read_answer(message, procedure, &decoded);
        object = json_pack("{ss}", "result", results[hss->result]);
    }
    if (hss->vector)
        json_object_set_new(object, "vector", show_vector(hss->vector));
    if (hss->subscription)
        json_object_set_new(object, "subscription", show_subscription(hss->subscription));
    return object;
}

json_t *decode_diameter(struct span pdu)
{
    struct diameter_message message;
    struct diameter_fault fault = diameter_decode(pdu, &message);
    if (fault.result)
        return json_pack("{so}", "error", show_fault(fault));
    const struct diameter_header *header = &message.header;
    const char *name = diameter_command_name(header->command);
    return json_pack(
        "{so si sI si sI sI so so*}", "message",
        json_sprintf("%s %s", name ? name : "Unknown",
                     diameter_is_request(&message) ? "Request" : "Answer"),
        "command_code", (int)header->command, "application_id", (json_int_t)header->application,
        "flags", header->flags, "hop_by_hop_id", (json_int_t)header->hop_by_hop, "end_to_end_id",
        (json_int_t)header->end_to_end, "avps", show_avps(message.avps), "s6a", show_s6a(&message));
}
