#include "tests/unit/s1ap/samples.h"

#include "lib/s1ap/tables.h"
#include "tests/support/check.h"

#define LONGEST (SAMPLE_VARIANTS - 1)
#define BY_VARIANT(type, ...) ((const type[SAMPLE_VARIANTS]){__VA_ARGS__}[variant])

/* Containers, encoded by hand. The target is macro eNB 0x12345 of 999/70, in TAC 7. */
#define TARGET_ENB "99f9070012345099f9070007"
#define SOURCE_ENB "99f9070054321099f9070008"
#define EN_GNB "99f90700abcdec99f9070009"
#define SON_REQUEST "00" TARGET_ENB "00" SOURCE_ENB "00"
#define ENDC_REPLY "0800" EN_GNB "00" TARGET_ENB "00"
#define ENDC_REQUEST "0200" SOURCE_ENB "00" EN_GNB "00" TARGET_ENB "00"
#define STATUS_TRANSFER "00000059400b0500000a00000000090000"
#define RIM_CELL "54890099f9070001010001"
#define RIM_TRANSFER "001771" RIM_CELL RIM_CELL
/* Identity Request, and an RRC message that is an empty criticalExtensionsFuture. */
#define NAS "075501"
#define RRC "80"

static struct plmn plmn_of(unsigned variant)
{
    struct plmn plmn;
    plmn_parse(variant ? "310" : "999", variant ? "410" : "70", &plmn);
    return plmn;
}

static struct bit_rates rates_of(unsigned variant)
{
    return BY_VARIANT(struct bit_rates, {0, 255}, {50000000, 10000000000}, {256, 10000000001},
                      {20000000000, 4000000000000});
}

static void fill_erab(struct s1ap_erab *erab, unsigned parts, unsigned variant)
{
    struct fteid tunnel = {0x80000000U + erab->id};
    ip_parse(variant == 2 ? "2001:db8::1" : "192.0.2.1", &tunnel.addr);
    if (parts & (ERAB_QOS | ERAB_LATE_QOS)) {
        erab->qos = (struct bearer_qos){1 + erab->id, 15 - variant, variant & 1, variant & 2};
        erab->has_gbr = variant > 0;
        if (erab->has_gbr)
            erab->gbr = (struct gbr_qos){rates_of(variant), rates_of(variant - 1)};
    }
    erab->forwarding_not_possible = parts & ERAB_LATE_QOS && variant == 2;
    if (parts & ERAB_TUNNEL)
        erab->tunnel = tunnel;
    if (parts & ERAB_TUNNEL && variant == LONGEST)
        ip_parse("2001:db8::2", &erab->second_addr);
    tunnel.teid += 0x100;
    if (parts & ERAB_FORWARDING && variant & 1)
        erab->dl_forwarding = tunnel;
    tunnel.teid += 0x100;
    if (parts & ERAB_FORWARDING && variant & 2)
        erab->ul_forwarding = tunnel;
    if (parts & ERAB_FORWARDING && variant == LONGEST) {
        ip_parse("2001:db8::3", &erab->dl_second_addr);
        ip_parse("2001:db8::4", &erab->ul_second_addr);
    }
    if (parts & ERAB_NAS || (parts & ERAB_OPTIONAL_NAS && variant > 0))
        erab->nas_pdu = from_hex(NAS);
    if (parts & ERAB_CAUSE)
        erab->cause = variant & 1 ? S1AP_CAUSE_NOT_SUPPORTED_QCI_VALUE : S1AP_CAUSE_NORMAL_RELEASE;
}

static void fill_served_gummeis(struct s1ap_served_gummeis *all, unsigned variant)
{
    all->count = BY_VARIANT(unsigned, 1, 1, 2, S1AP_MAX_RATS);
    for (struct s1ap_served_gummei *item = all->items; item < all->items + all->count; item++) {
        item->plmn_count = BY_VARIANT(uint16_t, 1, 2, 3, S1AP_MAX_SERVED_PLMNS);
        item->group_id_count = item->code_count = 1 + variant;
        for (unsigned i = 0; i < item->plmn_count; i++)
            item->plmns[i] = plmn_of(i % 2);
        for (unsigned i = 0; i <= variant; i++) {
            item->group_ids[i] = 0x8000 + i;
            item->codes[i] = 200 + i;
        }
    }
}

static void fill_list(struct s1ap_message *msg, const struct s1ap_ie *ie, unsigned variant)
{
    unsigned count = BY_VARIANT(unsigned, 1, 2, 3, 256);
    if (ie->field == S1AP_FIELD_served_gummeis) {
        fill_served_gummeis(&msg->served_gummeis, variant);
    } else if (ie->field == S1AP_FIELD_tais) {
        msg->tais.count = count;
        for (unsigned i = 0; i < count; i++)
            msg->tais.items[i] = (struct tai){plmn_of(variant), 1000 + i};
    } else if (ie->field == S1AP_FIELD_supported_tas) {
        msg->supported_tas.count = count;
        for (unsigned i = 0; i < count; i++) {
            struct s1ap_supported_ta *ta = &msg->supported_tas.items[i];
            *ta = (struct s1ap_supported_ta){0xf000 + i, BY_VARIANT(uint8_t, 1, 2, 3, 6)};
            for (unsigned p = 0; p < ta->plmn_count; p++)
                ta->plmns[p] = plmn_of(p % 2);
        }
    } else if (ie->field == S1AP_FIELD_connections) {
        msg->connections.count = variant ? count : 0;
        for (unsigned i = 0; i < msg->connections.count; i++)
            msg->connections.items[i] = (struct s1ap_connection){
                !(i & 1), !(i & 2), i & 1 ? 0 : i << 24, i & 2 ? 0 : i << 16};
    } else {
        struct s1ap_erabs *list = (void *)((uint8_t *)msg + ie->offset);
        list->count = min_size(count, S1AP_MAX_ERABS);
        for (unsigned i = 0; i < list->count; i++) {
            list->items[i].id = (5 + i) % S1AP_MAX_ERABS;
            fill_erab(&list->items[i], ie->erab_parts, variant);
        }
    }
}

static void fill_ue_values(struct s1ap_message *msg, unsigned variant)
{
    msg->mme_ue_s1ap_id = BY_VARIANT(uint32_t, 0, 256, 0x123456, UINT32_MAX);
    msg->enb_ue_s1ap_id = BY_VARIANT(uint32_t, 0, 255, 65535, S1AP_MAX_ENB_UE_ID);
    msg->nas_pdu = from_hex(NAS);
    msg->location.tai = msg->tai = (struct tai){plmn_of(variant), 0xfedc};
    msg->location.ecgi = msg->ecgi = (struct ecgi){plmn_of(variant), 0xabcdef1};
    msg->rrc_cause = BY_VARIANT(uint8_t, 0, S1AP_RRC_MO_DATA, 5, S1AP_RRC_MO_EXCEPTION_DATA);
    msg->s_tmsi = (struct s1ap_s_tmsi){0xa5, 0xc0ffee01};
    msg->gummei = (struct gummei){plmn_of(variant), 0xa5, 0x8001};
    msg->cause = BY_VARIANT(enum s1ap_cause, S1AP_CAUSE_USER_INACTIVITY, S1AP_CAUSE_UNKNOWN_PLMN,
                            S1AP_CAUSE_CSG_SUBSCRIPTION_EXPIRY, S1AP_CAUSE_SEMANTIC_ERROR);
    msg->ue_ambr = rates_of(variant);
    msg->security_capabilities = (struct s1ap_security_capabilities){0xe000, 0xc001};
    msg->nr_security_capabilities = (struct s1ap_security_capabilities){0x8000, 0x4000};
    msg->security_context.ncc = 7 - variant;
    for (unsigned i = 0; i < S1AP_KEY_LEN; i++) {
        msg->security_key[i] = 0x80 + i;
        msg->security_context.next_hop[i] = 0xff - i;
    }
    msg->masked_imeisv = 0x3512345600ffff01;
    msg->radio_capability = msg->paging_capability = from_hex(RRC);
    msg->ue_identity_index = 0x2d3;
    msg->nb_iot_ue_identity_index = 0xad3;
    msg->paging_id.imsi =
        BY_VARIANT(imsi_t, 0, digits_make(1010123456789, 15), digits_make(31041012345678, 14), 0);
    if (!msg->paging_id.imsi)
        msg->paging_id.s_tmsi = msg->s_tmsi;
    msg->paging_drx = variant;
    msg->cn_domain = variant & 1;
    msg->paging_priority = 7 - variant;
    msg->edrx = (struct s1ap_edrx){13, variant & 1, variant & 1 ? 15 : 0};
    msg->nb_iot_edrx = (struct s1ap_edrx){variant, true, 2};
}

static void fill_node_values(struct s1ap_message *msg, unsigned variant)
{
    msg->global_enb_id = (struct s1ap_global_enb_id){
        plmn_of(variant), variant, BY_VARIANT(uint32_t, 0xfedcb, 0xfedcba9, 0x3edcb, 0x1fedcb)};
    msg->target = (struct s1ap_target){S1AP_TARGET_ENB, msg->global_enb_id, msg->tai};
    msg->handover_type = variant == LONGEST ? S1AP_EPS_TO_5GS : S1AP_INTRA_LTE;
    bool status = msg->type == S1AP_ENB_STATUS_TRANSFER || msg->type == S1AP_MME_STATUS_TRANSFER;
    bool rim = msg->type == S1AP_ENB_DIRECT_INFORMATION_TRANSFER;
    msg->container = from_hex(status ? STATUS_TRANSFER : rim ? RIM_TRANSFER : "c0ffee");
    struct s1ap_target target = {
        S1AP_TARGET_ENB, {plmn_of(0), S1AP_ENB_MACRO, 0x12345}, {plmn_of(0), 7}};
    msg->son_transfer = (struct s1ap_son_transfer){from_hex(SON_REQUEST), target};
    msg->endc_son_transfer =
        (struct s1ap_son_transfer){from_hex(variant & 1 ? ENDC_REQUEST : ENDC_REPLY), target};
    static uint8_t name[S1AP_MAX_NAME_LEN];
    memset(name, 'n', sizeof name);
    msg->name = (struct span){name, BY_VARIANT(size_t, 1, 1, 9, S1AP_MAX_NAME_LEN)};
    msg->relative_capacity = 255 - variant;
    msg->time_to_wait = S1AP_WAIT_60S - variant;
    msg->overload_action = 2 * variant;
    msg->traffic_reduction = 99 - variant;
    msg->warning_id = 4370;
    msg->warning_serial = 0x3001;
    msg->diagnostics = BY_VARIANT(
        struct s1ap_diagnostics, {0}, {true, true, true, 12, S1AP_UNSUCCESSFUL, S1AP_NOTIFY},
        {.count = 2, .ies = {{26, S1AP_REJECT, true}, {999, S1AP_NOTIFY, false}}},
        {.has_procedure_code = true, .procedure_code = 9, .count = 1, .ies = {{8}}});
}

void s1ap_sample(struct s1ap_message *msg, enum s1ap_type type, unsigned variant)
{
    memset(msg, 0, sizeof *msg);
    s1ap_init(msg, type);
    fill_ue_values(msg, variant);
    fill_node_values(msg, variant);
    const struct s1ap_message_spec *spec = &s1ap_messages[type];
    for (unsigned i = 0; i < spec->ie_count; i++) {
        const struct s1ap_ie *ie = &s1ap_catalogue[spec->ies[i].id];
        if (variant == 0 && !spec->ies[i].mandatory)
            continue;
        msg->present |= UINT64_C(1) << ie->field;
        if (ie->field >= S1AP_FIELD_erabs)
            fill_list(msg, ie, variant);
    }
    if (type == S1AP_UE_CONTEXT_RELEASE_COMMAND && variant > 0)
        msg->present |= S1AP_BIT(enb_ue_s1ap_id);
}

void s1ap_capability_sample(struct s1ap_message *msg, size_t len)
{
    static uint8_t capability[S1AP_MAX_PDU];
    for (size_t i = 0; i < len; i++)
        capability[i] = (uint8_t)(0x80 + i % 251);
    s1ap_sample(msg, S1AP_UE_CAPABILITY_INFO_INDICATION, 1);
    msg->radio_capability = (struct span){capability, len};
}
