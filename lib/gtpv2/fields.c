/* How each part of a gateway_message is read from an IE and written as one. */
#include "lib/gtpv2/layout.h"

#define GET(name) static bool get_##name(const struct gtpv2_decoding *d, struct span value)
#define PUT(name) static size_t put_##name(const struct gtpv2_encoding *e, uint8_t *value)

#define RAT_EUTRAN 6
#define PCO_MAX_LEN 251 /* TS 24.008 10.5.6.3 */

/* Indication flags (8.12), by their octet in the value. */
#define FLAG_0_DUAL_ADDRESS 0x80
#define FLAG_0_OPERATION 0x08
#define FLAG_1_PIGGYBACKING 0x08
#define FLAG_1_SCOPE 0x02
#define FLAG_5_EXTENDED_PCO 0x40
#define FLAGS_LEN 3
#define LONG_FLAGS_LEN 6

/* 8.58 */
#define SELECTION_VERIFIED 0
#define SELECTION_BY_UE_NOT_VERIFIED 1

static size_t write_octet(uint8_t *value, uint8_t octet)
{
    value[0] = octet;
    return 1;
}

static size_t write_unless_zero(uint8_t *value, uint8_t octet)
{
    return octet ? write_octet(value, octet) : 0;
}

static size_t write_span(uint8_t *value, struct span bytes)
{
    if (bytes.len > 0)
        memcpy(value, bytes.data, bytes.len);
    return bytes.len;
}

static size_t write_cause(uint8_t *value, uint8_t cause)
{
    value[0] = cause;
    value[1] = 0;
    return 2;
}

static size_t write_tunnel(uint8_t *value, uint8_t interface, const struct fteid *tunnel)
{
    return tunnel->addr.family == IP_NONE ? 0 : gtpv2_write_fteid(value, interface, tunnel);
}

static bool read_tunnel(struct span value, enum ip_family preferred, struct fteid *tunnel)
{
    struct gtpv2_fteid fteid;
    if (!gtpv2_read_fteid(value, &fteid) || (!fteid.v4.family && !fteid.v6.family))
        return false;
    bool use_v6 = !fteid.v4.family || (preferred == IP_V6 && fteid.v6.family);
    *tunnel = (struct fteid){fteid.teid, use_v6 ? fteid.v6 : fteid.v4};
    return true;
}

static bool read_ebi(struct span value, uint8_t *ebi)
{
    if ((value.data[0] & 0xf) < EBI_FIRST)
        return false;
    *ebi = value.data[0] & 0xf;
    return true;
}

/* The message as a whole. */

GET(imsi)
{
    imsi_t imsi;
    if (!gtpv2_read_digits(value, &imsi) || !imsi_valid(imsi))
        return false;
    d->content->message.imsi = imsi;
    return true;
}

PUT(imsi)
{
    return gtpv2_write_digits(value, e->message->imsi);
}

GET(cause)
{
    d->content->message.result = gtpv2_result_of(value.data[0]);
    return true;
}

static uint8_t overall_cause(const struct gateway_message *message)
{
    if (message->result != GATEWAY_ACCEPTED)
        return gtpv2_cause_of(message->result);
    unsigned failed = 0;
    for (unsigned i = 0; i < message->bearer_count; i++)
        failed += message->bearers[i].result != GATEWAY_ACCEPTED;
    if (failed == 0)
        return GTPV2_CAUSE_ACCEPTED;
    return failed < message->bearer_count ? GTPV2_CAUSE_ACCEPTED_PARTIALLY
                                          : gtpv2_cause_of(message->bearers[0].result);
}

PUT(cause)
{
    const struct gtpv2_fault *fault = &e->envelope->fault;
    size_t len = write_cause(value, fault->cause ? fault->cause : overall_cause(e->message));
    if (fault->ie_type)
        return (size_t)(gtpv2_close_ie(value + len, fault->ie_type, fault->ie_instance, 0) - value);
    return len;
}

GET(notification_cause)
{
    d->content->message.error_indication = value.data[0] == GTPV2_CAUSE_ERROR_INDICATION;
    return true;
}

PUT(notification_cause)
{
    return e->message->error_indication ? write_cause(value, GTPV2_CAUSE_ERROR_INDICATION) : 0;
}

PUT(paging_cause)
{
    enum gateway_result result = e->message->result;
    return write_cause(value, gtpv2_cause_of(result ? result : GATEWAY_UE_NOT_RESPONDING));
}

GET(recovery)
{
    d->content->message.has_restart_counter = true;
    d->content->message.restart_counter = value.data[0];
    return true;
}

PUT(recovery)
{
    return write_octet(value, e->envelope->restart_counter);
}

GET(uli)
{
    struct gtpv2_uli uli;
    if (!gtpv2_read_uli(value, &uli))
        return false;
    d->content->message.has_location = uli.has_tai || uli.has_ecgi;
    d->content->message.location = (struct gateway_location){uli.tai, uli.ecgi};
    return true;
}

PUT(uli)
{
    const struct gateway_location *location = &e->message->location;
    return e->message->has_location ? gtpv2_write_uli(value, location->tai, location->ecgi) : 0;
}

PUT(serving_network)
{
    const struct plmn *plmn = &e->message->location.tai.plmn;
    struct span octets = {plmn->octets, sizeof plmn->octets};
    return e->message->has_location ? write_span(value, octets) : 0;
}

PUT(rat_type)
{
    (void)e;
    return write_octet(value, RAT_EUTRAN);
}

PUT(time_zone)
{
    if (!e->message->has_location)
        return 0;
    return gtpv2_write_time_zone(value, e->envelope->utc_offset_minutes,
                                 e->envelope->daylight_saving_hours);
}

GET(create_flags)
{
    d->content->message.relocation = value.data[0] & FLAG_0_OPERATION;
    d->content->supports_piggybacking = value.len > 1 && value.data[1] & FLAG_1_PIGGYBACKING;
    return true;
}

/* With the operation flag, a new S-GW turns the P-GW towards itself at once (7.2.1). */
PUT(create_flags)
{
    const struct gateway_message *message = e->message;
    memset(value, 0, LONG_FLAGS_LEN);
    if (e->session->address.type == PDN_IPV4V6)
        value[0] |= FLAG_0_DUAL_ADDRESS;
    if (message->relocation && !message->handover_preparation)
        value[0] |= FLAG_0_OPERATION;
    value[1] = FLAG_1_PIGGYBACKING;
    value[5] = FLAG_5_EXTENDED_PCO;
    return message->pco_is_extended ? LONG_FLAGS_LEN : FLAGS_LEN;
}

GET(delete_flags)
{
    d->content->message.relocation = value.len > 1 && value.data[1] & FLAG_1_SCOPE;
    return true;
}

/* Without the operation flag, the S-GW does not pass the request on to the P-GW (7.2.9.1). */
PUT(delete_flags)
{
    value[0] = e->message->relocation ? 0 : FLAG_0_OPERATION;
    value[1] = e->message->relocation ? FLAG_1_SCOPE : 0;
    value[2] = 0;
    return FLAGS_LEN;
}

GET(mme_fteid)
{
    struct fteid mme;
    if (!read_tunnel(value, d->family, &mme))
        return false;
    d->content->message.mme_teid = mme.teid;
    d->content->message.mme = mme.addr;
    return true;
}

PUT(mme_fteid)
{
    return write_tunnel(value, S11_MME, &(struct fteid){e->message->mme_teid, e->envelope->local});
}

GET(sgw_fteid)
{
    return read_tunnel(value, d->family, &d->content->message.sgw);
}

PUT(sgw_fteid)
{
    struct fteid sgw = {e->message->sgw.teid, e->envelope->local};
    return e->message->result == GATEWAY_ACCEPTED ? write_tunnel(value, S11_SGW, &sgw) : 0;
}

GET(linked_ebi)
{
    return read_ebi(value, &d->content->message.ebi);
}

PUT(linked_ebi)
{
    return write_unless_zero(value, e->message->ebi);
}

PUT(whole_pdn_ebi)
{
    return e->message->bearer_count == 0 ? put_linked_ebi(e, value) : 0;
}

PUT(moved_pdn_ebi)
{
    return e->message->relocation ? put_linked_ebi(e, value) : 0;
}

GET(pti)
{
    d->content->message.pti = value.data[0];
    return true;
}

PUT(pti)
{
    return write_unless_zero(value, e->message->pti);
}

GET(ambr)
{
    return gtpv2_read_ambr(value, &d->content->message.ambr);
}

static size_t write_ambr(uint8_t *value, struct bit_rates ambr)
{
    return ambr.uplink || ambr.downlink ? gtpv2_write_ambr(value, ambr) : 0;
}

PUT(ambr)
{
    bool is_mandatory = e->row->flags & MANDATORY;
    return (is_mandatory ? gtpv2_write_ambr : write_ambr)(value, e->message->ambr);
}

GET(pco)
{
    bool is_extended = d->row->field == FIELD_EPCO;
    if (value.len > (is_extended ? RELAYED_PCO_MAX_LEN : PCO_MAX_LEN))
        return false;
    d->content->message.pco = value;
    d->content->message.pco_is_extended = is_extended;
    return true;
}

PUT(pco)
{
    bool is_extended = e->row->field == FIELD_EPCO;
    return e->message->pco_is_extended == is_extended ? write_span(value, e->message->pco) : 0;
}

/* The session. */

GET(msisdn)
{
    return gtpv2_read_digits(value, &d->content->session.msisdn);
}

PUT(msisdn)
{
    return gtpv2_write_digits(value, e->session->msisdn);
}

GET(mei)
{
    return gtpv2_read_digits(value, &d->content->session.imeisv);
}

PUT(mei)
{
    return gtpv2_write_digits(value, e->session->imeisv);
}

GET(pgw_fteid)
{
    return read_tunnel(value, d->family, &d->content->session.pgw);
}

PUT(pgw_fteid)
{
    return write_tunnel(value, S5C_PGW, &e->session->pgw);
}

GET(apn)
{
    return apn_decode(value, &d->content->session.apn);
}

PUT(apn)
{
    return apn_encode(&e->session->apn, value);
}

GET(selection_mode)
{
    d->content->session.apn_verified = (value.data[0] & 0x3) == SELECTION_VERIFIED;
    return true;
}

PUT(selection_mode)
{
    return write_octet(value, e->session->apn_verified ? SELECTION_VERIFIED
                                                       : SELECTION_BY_UE_NOT_VERIFIED);
}

GET(pdn_type)
{
    uint8_t type = value.data[0] & 0x7;
    if (type < PDN_IPV4 || type > PDN_IPV4V6)
        return false;
    d->content->session.address.type = type;
    return true;
}

PUT(pdn_type)
{
    return write_unless_zero(value, e->session->address.type);
}

GET(paa)
{
    return gtpv2_read_paa(value, &d->content->session.address);
}

PUT(paa)
{
    return e->session->address.type ? gtpv2_write_paa(value, &e->session->address) : 0;
}

/* 0: no restriction (8.57). */
PUT(apn_restriction)
{
    return e->message->result == GATEWAY_ACCEPTED ? write_octet(value, 0) : 0;
}

GET(session_ambr)
{
    return gtpv2_read_ambr(value, &d->content->session.ambr);
}

PUT(session_ambr)
{
    return (e->message->is_answer ? write_ambr : gtpv2_write_ambr)(value, e->session->ambr);
}

/* One bearer. */

GET(ebi)
{
    return read_ebi(value, &d->bearer->ebi);
}

PUT(ebi)
{
    return write_unless_zero(value, e->bearer->ebi);
}

GET(new_ebi)
{
    return (value.data[0] & 0xf) == 0 || get_ebi(d, value);
}

PUT(new_ebi)
{
    return write_octet(value, e->bearer->ebi);
}

GET(bearer_cause)
{
    d->bearer->result = gtpv2_result_of(value.data[0]);
    return true;
}

PUT(bearer_cause)
{
    enum gateway_result result = e->bearer->result ? e->bearer->result : e->message->result;
    return write_cause(value, gtpv2_cause_of(result));
}

GET(bearer_qos)
{
    return gtpv2_read_bearer_qos(value, &d->bearer->qos, &d->bearer->gbr) && d->bearer->qos.qci;
}

PUT(bearer_qos)
{
    return e->bearer->qos.qci ? gtpv2_write_bearer_qos(value, e->bearer->qos, &e->bearer->gbr) : 0;
}

GET(flow_qos)
{
    return gtpv2_read_flow_qos(value, &d->bearer->qos, &d->bearer->gbr);
}

PUT(flow_qos)
{
    return e->bearer->qos.qci ? gtpv2_write_flow_qos(value, e->bearer->qos, &e->bearer->gbr) : 0;
}

GET(tft)
{
    if (value.len > TFT_MAX_LEN)
        return false;
    d->bearer->tft = value;
    return true;
}

PUT(tft)
{
    return write_span(value, e->bearer->tft);
}

GET(tunnel)
{
    if (d->row->flags & CHECK_INTERFACE && (value.data[0] & 0x3f) != d->row->interface)
        return false;
    return read_tunnel(value, IP_V4, (struct fteid *)((char *)d->bearer + d->row->tunnel_offset));
}

PUT(tunnel)
{
    const char *tunnel = (const char *)e->bearer + e->row->tunnel_offset;
    return write_tunnel(value, e->row->interface, (const struct fteid *)tunnel);
}

const struct gtpv2_field gtpv2_fields[FIELD_COUNT] = {
    [FIELD_IMSI] = {GTPV2_IE_IMSI, get_imsi, put_imsi},
    [FIELD_CAUSE] = {GTPV2_IE_CAUSE, get_cause, put_cause},
    [FIELD_NOTIFICATION_CAUSE] = {GTPV2_IE_CAUSE, get_notification_cause, put_notification_cause},
    [FIELD_PAGING_CAUSE] = {GTPV2_IE_CAUSE, get_cause, put_paging_cause},
    [FIELD_RECOVERY] = {GTPV2_IE_RECOVERY, get_recovery, put_recovery},
    [FIELD_ULI] = {GTPV2_IE_ULI, get_uli, put_uli},
    [FIELD_SERVING_NETWORK] = {GTPV2_IE_SERVING_NETWORK, NULL, put_serving_network},
    [FIELD_RAT_TYPE] = {GTPV2_IE_RAT_TYPE, NULL, put_rat_type},
    [FIELD_TIME_ZONE] = {GTPV2_IE_TIME_ZONE, NULL, put_time_zone},
    [FIELD_CREATE_FLAGS] = {GTPV2_IE_INDICATION, get_create_flags, put_create_flags},
    [FIELD_DELETE_FLAGS] = {GTPV2_IE_INDICATION, get_delete_flags, put_delete_flags},
    [FIELD_MME_FTEID] = {GTPV2_IE_FTEID, get_mme_fteid, put_mme_fteid},
    [FIELD_SGW_FTEID] = {GTPV2_IE_FTEID, get_sgw_fteid, put_sgw_fteid},
    [FIELD_LINKED_EBI] = {GTPV2_IE_EBI, get_linked_ebi, put_linked_ebi},
    [FIELD_WHOLE_PDN_EBI] = {GTPV2_IE_EBI, get_linked_ebi, put_whole_pdn_ebi},
    [FIELD_MOVED_PDN_EBI] = {GTPV2_IE_EBI, get_linked_ebi, put_moved_pdn_ebi},
    [FIELD_PTI] = {GTPV2_IE_PTI, get_pti, put_pti},
    [FIELD_AMBR] = {GTPV2_IE_AMBR, get_ambr, put_ambr},
    [FIELD_PCO] = {GTPV2_IE_PCO, get_pco, put_pco},
    [FIELD_EPCO] = {GTPV2_IE_EPCO, get_pco, put_pco},

    [FIELD_MSISDN] = {GTPV2_IE_MSISDN, get_msisdn, put_msisdn},
    [FIELD_MEI] = {GTPV2_IE_MEI, get_mei, put_mei},
    [FIELD_PGW_FTEID] = {GTPV2_IE_FTEID, get_pgw_fteid, put_pgw_fteid},
    [FIELD_APN] = {GTPV2_IE_APN, get_apn, put_apn},
    [FIELD_SELECTION_MODE] = {GTPV2_IE_SELECTION_MODE, get_selection_mode, put_selection_mode},
    [FIELD_PDN_TYPE] = {GTPV2_IE_PDN_TYPE, get_pdn_type, put_pdn_type},
    [FIELD_PAA] = {GTPV2_IE_PAA, get_paa, put_paa},
    [FIELD_APN_RESTRICTION] = {GTPV2_IE_APN_RESTRICTION, NULL, put_apn_restriction},
    [FIELD_SESSION_AMBR] = {GTPV2_IE_AMBR, get_session_ambr, put_session_ambr},

    [FIELD_BEARER_CONTEXT] = {GTPV2_IE_BEARER_CONTEXT},
    [FIELD_EBI] = {GTPV2_IE_EBI, get_ebi, put_ebi},
    [FIELD_NEW_EBI] = {GTPV2_IE_EBI, get_new_ebi, put_new_ebi},
    [FIELD_BEARER_CAUSE] = {GTPV2_IE_CAUSE, get_bearer_cause, put_bearer_cause},
    [FIELD_BEARER_QOS] = {GTPV2_IE_BEARER_QOS, get_bearer_qos, put_bearer_qos},
    [FIELD_FLOW_QOS] = {GTPV2_IE_FLOW_QOS, get_flow_qos, put_flow_qos},
    [FIELD_TFT] = {GTPV2_IE_TFT, get_tft, put_tft},
    [FIELD_TAD] = {GTPV2_IE_TAD, get_tft, put_tft},
    [FIELD_TUNNEL] = {GTPV2_IE_FTEID, get_tunnel, put_tunnel},
};
