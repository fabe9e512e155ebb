#include "tools/fastmmectl/decode_s1ap.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "lib/s1ap/s1ap.h"

/* The ASN.1 names of enumerated values. */
static const char *const kinds[] = {"initiatingMessage", "successfulOutcome",
                                    "unsuccessfulOutcome"};
static const char *const criticalities[] = {"reject", "ignore", "notify"};
static const char *const enb_kinds[] = {"macro", "home", "short-macro", "long-macro"};
static const char *const target_kinds[] = {"enb", "rnc", "cgi", "ng-ran", "none"};

static void set(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, value);
}

static json_t *hex_json(struct span bytes)
{
    char *text = malloc(2 * bytes.len + 1);
    json_t *hex = text ? json_string(hex_format(bytes.data, bytes.len, text)) : NULL;
    free(text);
    return hex;
}

static json_t *key_json(const uint8_t *key)
{
    return hex_json((struct span){key, S1AP_KEY_LEN});
}

static json_t *name_json(struct span name)
{
    char text[S1AP_MAX_NAME_LEN * sizeof "\\xff"];
    return json_string(text_escape(name.data, name.len, text, sizeof text));
}

static json_t *imeisv_json(uint64_t imeisv)
{
    return json_sprintf("%016" PRIx64, imeisv);
}

static json_t *flag_json(uint8_t only_value)
{
    return json_boolean(only_value == 0);
}

static json_t *plmn_json(struct plmn plmn)
{
    char text[PLMN_TEXT_SIZE];
    return json_string(plmn_format(plmn, text));
}

static json_t *plmns_json(const struct plmn *plmns, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, plmn_json(plmns[i]));
    return array;
}

static json_t *tai_json(struct tai tai)
{
    return json_pack("{so si}", "plmn", plmn_json(tai.plmn), "tac", tai.tac);
}

static json_t *ecgi_json(struct ecgi ecgi)
{
    return json_pack("{so si}", "plmn", plmn_json(ecgi.plmn), "cell_id", (int)ecgi.cell_id);
}

static json_t *location_json(struct s1ap_location location)
{
    return json_pack("{so so}", "ecgi", ecgi_json(location.ecgi), "tai", tai_json(location.tai));
}

static json_t *s_tmsi_json(struct s1ap_s_tmsi id)
{
    return json_pack("{si sI}", "mme_code", id.mme_code, "m_tmsi", (json_int_t)id.m_tmsi);
}

static json_t *gummei_json(struct gummei gummei)
{
    return json_pack("{so si si}", "plmn", plmn_json(gummei.plmn), "mme_group_id",
                     gummei.mme_group_id, "mme_code", gummei.mme_code);
}

static json_t *cause_json(enum s1ap_cause cause)
{
    return json_pack("{ss si ss}", "group", s1ap_cause_group_name(cause), "value", cause & 0xff,
                     "name", s1ap_cause_name(cause));
}

static json_t *rates_json(struct bit_rates rates)
{
    return json_pack("{sI sI}", "downlink", (json_int_t)rates.downlink, "uplink",
                     (json_int_t)rates.uplink);
}

static json_t *algorithms_json(struct s1ap_security_capabilities algorithms)
{
    return json_pack("{so so}", "encryption", json_sprintf("%04x", algorithms.encryption),
                     "integrity", json_sprintf("%04x", algorithms.integrity));
}

static json_t *context_json(struct s1ap_security_context context)
{
    return json_pack("{si so}", "ncc", context.ncc, "next_hop", key_json(context.next_hop));
}

static json_t *enb_json(struct s1ap_global_enb_id enb)
{
    return json_pack("{so ss si}", "plmn", plmn_json(enb.plmn), "kind", enb_kinds[enb.kind], "id",
                     (int)enb.id);
}

static json_t *target_json(struct s1ap_target target)
{
    json_t *object = json_pack("{ss}", "kind", target_kinds[target.kind]);
    if (target.kind == S1AP_TARGET_ENB) {
        set(object, "enb", enb_json(target.enb));
        set(object, "tai", tai_json(target.tai));
    }
    return object;
}

static json_t *transfer_json(struct s1ap_son_transfer transfer)
{
    return json_pack("{so so}", "target", target_json(transfer.target), "container",
                     hex_json(transfer.container));
}

static json_t *paging_id_json(struct s1ap_paging_id id)
{
    char text[DIGITS_TEXT_SIZE];
    if (id.imsi)
        return json_pack("{ss}", "imsi", digits_format(id.imsi, text));
    return json_pack("{so}", "s_tmsi", s_tmsi_json(id.s_tmsi));
}

static json_t *edrx_json(struct s1ap_edrx edrx)
{
    json_t *object = json_pack("{si}", "cycle", edrx.cycle);
    if (edrx.has_window)
        set(object, "window", json_integer(edrx.window));
    return object;
}

static json_t *diagnosed_ies_json(const struct s1ap_diagnostics *diagnostics)
{
    json_t *array = json_array();
    for (size_t i = 0; i < diagnostics->count; i++) {
        struct s1ap_diagnosed_ie ie = diagnostics->ies[i];
        json_array_append_new(array, json_pack("{si ss ss}", "id", ie.id, "criticality",
                                               criticalities[ie.criticality], "type_of_error",
                                               ie.missing ? "missing" : "not-understood"));
    }
    return array;
}

static json_t *diagnostics_json(struct s1ap_diagnostics diagnostics)
{
    json_t *object = json_object();
    if (diagnostics.has_procedure_code)
        set(object, "procedure_code", json_integer(diagnostics.procedure_code));
    if (diagnostics.has_triggering_message)
        set(object, "triggering_message", json_string(kinds[diagnostics.triggering_message]));
    if (diagnostics.has_procedure_criticality)
        set(object, "procedure_criticality",
            json_string(criticalities[diagnostics.procedure_criticality]));
    if (diagnostics.count > 0)
        set(object, "ies", diagnosed_ies_json(&diagnostics));
    return object;
}

/* These two give NULL for what is absent, which `set` leaves out. */
static json_t *address_json(const struct ip_addr *addr)
{
    char text[IP_TEXT_SIZE];
    return addr->family == IP_NONE ? NULL : json_string(ip_format(addr, text));
}

static json_t *tunnel_json(const struct fteid *tunnel, const struct ip_addr *second)
{
    return json_pack("{so so* sI}", "address", address_json(&tunnel->addr), "second_address",
                     address_json(second), "teid", (json_int_t)tunnel->teid);
}

static json_t *erab_json(const struct s1ap_erab *erab, bool has_qos, bool has_cause)
{
    json_t *object = json_pack("{si}", "id", erab->id);
    if (has_qos)
        set(object, "qos",
            json_pack("{si si sb sb}", "qci", erab->qos.qci, "priority_level",
                      erab->qos.priority_level, "may_preempt", erab->qos.may_preempt, "preemptable",
                      erab->qos.preemptable));
    if (erab->has_gbr)
        set(object, "gbr",
            json_pack("{so so}", "maximum", rates_json(erab->gbr.maximum), "guaranteed",
                      rates_json(erab->gbr.guaranteed)));
    set(object, "tunnel", tunnel_json(&erab->tunnel, &erab->second_addr));
    set(object, "dl_forwarding", tunnel_json(&erab->dl_forwarding, &erab->dl_second_addr));
    set(object, "ul_forwarding", tunnel_json(&erab->ul_forwarding, &erab->ul_second_addr));
    if (erab->forwarding_not_possible)
        set(object, "forwarding_not_possible", json_true());
    if (erab->nas_pdu.data)
        set(object, "nas_pdu", hex_json(erab->nas_pdu));
    if (has_cause)
        set(object, "cause", cause_json(erab->cause));
    return object;
}

static json_t *erabs_json(const struct s1ap_message *msg, const struct s1ap_erabs *list)
{
    bool has_qos = msg->type == S1AP_INITIAL_CONTEXT_SETUP_REQUEST ||
                   msg->type == S1AP_ERAB_SETUP_REQUEST || msg->type == S1AP_ERAB_MODIFY_REQUEST ||
                   msg->type == S1AP_HANDOVER_REQUEST;
    bool has_cause = list == &msg->failed_erabs || list == &msg->released_erabs;
    json_t *array = json_array();
    for (size_t i = 0; i < list->count; i++)
        json_array_append_new(array, erab_json(&list->items[i], has_qos, has_cause));
    return array;
}

static json_t *supported_ta_json(struct s1ap_supported_ta ta)
{
    return json_pack("{si so}", "tac", ta.tac, "plmns", plmns_json(ta.plmns, ta.plmn_count));
}

static json_t *served_gummei_json(struct s1ap_served_gummei served)
{
    json_t *group_ids = json_array();
    for (size_t i = 0; i < served.group_id_count; i++)
        json_array_append_new(group_ids, json_integer(served.group_ids[i]));
    json_t *codes = json_array();
    for (size_t i = 0; i < served.code_count; i++)
        json_array_append_new(codes, json_integer(served.codes[i]));
    return json_pack("{so so so}", "plmns", plmns_json(served.plmns, served.plmn_count),
                     "mme_group_ids", group_ids, "mme_codes", codes);
}

static json_t *connection_json(struct s1ap_connection connection)
{
    json_t *object = json_object();
    if (connection.has_mme_ue_s1ap_id)
        set(object, "mme_ue_s1ap_id", json_integer(connection.mme_ue_s1ap_id));
    if (connection.has_enb_ue_s1ap_id)
        set(object, "enb_ue_s1ap_id", json_integer(connection.enb_ue_s1ap_id));
    return object;
}

/* Each adds the field of `msg` to `object` under its own name, if it is present. */
#define SHOW_AS(field, value) (S1AP_HAS(msg, field) ? set(object, #field, value) : (void)0)
#define SHOW(field, to_json) SHOW_AS(field, to_json(msg->field))
#define SHOW_ERABS(field) SHOW_AS(field, erabs_json(msg, &msg->field))
#define SHOW_LIST(field, item_to_json)                                                             \
    do {                                                                                           \
        SHOW_AS(field, json_array());                                                              \
        for (size_t i = 0; S1AP_HAS(msg, field) && i < msg->field.count; i++)                      \
            json_array_append_new(json_object_get(object, #field),                                 \
                                  item_to_json(msg->field.items[i]));                              \
    } while (0)

static void show_values(json_t *object, const struct s1ap_message *msg)
{
    SHOW(mme_ue_s1ap_id, json_integer);
    SHOW(enb_ue_s1ap_id, json_integer);
    SHOW(nas_pdu, hex_json);
    SHOW(tai, tai_json);
    SHOW(ecgi, ecgi_json);
    SHOW(rrc_cause, json_integer);
    SHOW(s_tmsi, s_tmsi_json);
    SHOW(gummei, gummei_json);
    SHOW(cause, cause_json);
    SHOW(ue_ambr, rates_json);
    SHOW(security_capabilities, algorithms_json);
    SHOW(nr_security_capabilities, algorithms_json);
    SHOW(security_key, key_json);
    SHOW(security_context, context_json);
    SHOW(masked_imeisv, imeisv_json);
    SHOW(radio_capability, hex_json);
    SHOW(paging_capability, hex_json);
    SHOW(location, location_json);
    SHOW(handover_type, json_integer);
    SHOW(direct_forwarding, flag_json);
    SHOW(target, target_json);
    SHOW(container, hex_json);
    SHOW(son_transfer, transfer_json);
    SHOW(endc_son_transfer, transfer_json);
    SHOW(ue_identity_index, json_integer);
    SHOW(nb_iot_ue_identity_index, json_integer);
    SHOW(paging_id, paging_id_json);
    SHOW(paging_drx, json_integer);
    SHOW(cn_domain, json_integer);
    SHOW(paging_priority, json_integer);
    SHOW(edrx, edrx_json);
    SHOW(nb_iot_edrx, edrx_json);
    SHOW(global_enb_id, enb_json);
    SHOW(name, name_json);
    SHOW(relative_capacity, json_integer);
    SHOW(time_to_wait, json_integer);
    SHOW(overload_action, json_integer);
    SHOW(traffic_reduction, json_integer);
    SHOW(warning_id, json_integer);
    SHOW(warning_serial, json_integer);
    SHOW(diagnostics, diagnostics_json);
}

static void show_lists(json_t *object, const struct s1ap_message *msg)
{
    SHOW_ERABS(erabs);
    SHOW_ERABS(failed_erabs);
    SHOW_ERABS(released_erabs);
    SHOW_ERABS(unmodified_erabs);
    SHOW_LIST(supported_tas, supported_ta_json);
    SHOW_LIST(tais, tai_json);
    SHOW_LIST(served_gummeis, served_gummei_json);
    SHOW_LIST(connections, connection_json);
}

json_t *decode_s1ap(struct span pdu)
{
    struct s1ap_scratch scratch;
    struct s1ap_message msg;
    enum s1ap_status status = s1ap_decode(pdu, &msg, &scratch);
    bool has_header = msg.findings.has_procedure_code;
    const char *name = has_header ? s1ap_header_name(msg.header) : NULL;

    json_t *object = json_object();
    if (name)
        set(object, "message", json_string(name));
    if (has_header) {
        set(object, "procedure_code", json_integer(msg.header.procedure_code));
        set(object, "criticality", json_string(criticalities[msg.header.criticality]));
    }
    show_values(object, &msg);
    show_lists(object, &msg);
    /* A standard message that the MME does not serve is not a faulty one. */
    if (status == S1AP_UNKNOWN_PROCEDURE && name)
        set(object, "warning", json_string("not supported: only the UE ids are decoded"));
    else if (status != S1AP_OK)
        set(object, s1ap_usable(status) ? "warning" : "error",
            json_string(s1ap_status_name(status)));
    if (msg.findings.count > 0)
        set(object, "faulty_ies", diagnosed_ies_json(&msg.findings));
    return object;
}
