#include "state/record.h"

#define CHECKSUM_LEN 4

/* Each field is listed once, below; a cursor either writes it or reads it. */
struct cursor {
    uint8_t *at;
    const uint8_t *end; /* NULL when writing */
    bool bad;
};

/* Inlined, so that the writer is compiled with no trace of the reader. */
#define FIELD_CODEC static inline __attribute__((always_inline)) void

FIELD_CODEC bytes(struct cursor *cursor, void *field, size_t len)
{
    if (!cursor->end) {
        memcpy(cursor->at, field, len);
    } else if (len <= (size_t)(cursor->end - cursor->at)) {
        memcpy(field, cursor->at, len);
    } else {
        cursor->bad = true;
        return;
    }
    cursor->at += len;
}

FIELD_CODEC big_endian(struct cursor *cursor, void *field, size_t size)
{
    uint64_t value = 0;
    memcpy(&value, field, size);
    value = __builtin_bswap64(value << (64 - 8 * size));
    bytes(cursor, &value, size);
    value = __builtin_bswap64(value) >> (64 - 8 * size);
    if (cursor->end)
        memcpy(field, &value, size);
}

#define number(cursor, field) big_endian(cursor, &(field), sizeof(field))

FIELD_CODEC flag(struct cursor *cursor, bool *field)
{
    uint8_t value = *field;
    number(cursor, value);
    if (cursor->end)
        *field = value != 0;
}

FIELD_CODEC counted(struct cursor *cursor, uint8_t *len, void *field, size_t size)
{
    number(cursor, *len);
    if (*len > size)
        cursor->bad = true;
    else
        bytes(cursor, field, *len);
}

FIELD_CODEC rates(struct cursor *cursor, struct bit_rates *field)
{
    number(cursor, field->uplink);
    number(cursor, field->downlink);
}

FIELD_CODEC tunnel(struct cursor *cursor, struct fteid *field)
{
    number(cursor, field->teid);
    number(cursor, field->addr.family);
    bytes(cursor, field->addr.bytes, ip_len(&field->addr));
}

FIELD_CODEC identity(struct cursor *cursor, struct ue *ue)
{
    number(cursor, ue->imsi);
    bytes(cursor, ue->guti.gummei.plmn.octets, 3);
    number(cursor, ue->guti.gummei.mme_group_id);
    number(cursor, ue->guti.gummei.mme_code);
    number(cursor, ue->guti.m_tmsi);
    number(cursor, ue->s11_teid);
    number(cursor, ue->imeisv);
    number(cursor, ue->msisdn);
    bytes(cursor, ue->tai.plmn.octets, 3);
    number(cursor, ue->tai.tac);
    bytes(cursor, ue->ecgi.plmn.octets, 3);
    number(cursor, ue->ecgi.cell_id);
    rates(cursor, &ue->subscribed_ambr);
    flag(cursor, &ue->access_bearers);
}

FIELD_CODEC security(struct cursor *cursor, struct ue *ue)
{
    struct ue_capabilities *capabilities = &ue->capabilities;
    bytes(cursor, ue->security.kasme, sizeof ue->security.kasme);
    number(cursor, ue->security.ksi);
    number(cursor, ue->security.eea);
    number(cursor, ue->security.eia);
    number(cursor, ue->security.next_count[LINK_UPLINK]);
    number(cursor, ue->security.next_count[LINK_DOWNLINK]);
    counted(cursor, &capabilities->security_len, capabilities->security,
            sizeof capabilities->security);
    flag(cursor, &capabilities->has_additional);
    bytes(cursor, capabilities->additional, sizeof capabilities->additional);
}

FIELD_CODEC pdn_connection(struct cursor *cursor, struct pdn *pdn)
{
    struct gateway_session *session = &pdn->session;
    number(cursor, pdn->ebi);
    counted(cursor, &pdn->apn.len, pdn->apn.name, sizeof pdn->apn.name);
    number(cursor, session->address.type);
    if (session->address.type & PDN_IPV4)
        bytes(cursor, session->address.ipv4, sizeof session->address.ipv4);
    if (session->address.type & PDN_IPV6)
        bytes(cursor, session->address.ipv6, sizeof session->address.ipv6);
    rates(cursor, &session->ambr);
    number(cursor, session->qos.qci);
    number(cursor, session->qos.priority_level);
    flag(cursor, &session->qos.may_preempt);
    flag(cursor, &session->qos.preemptable);
    number(cursor, session->sgw_teid);
    tunnel(cursor, &session->sgw_s1u);
}

FIELD_CODEC fields(struct cursor *cursor, struct ue *ue)
{
    identity(cursor, ue);
    security(cursor, ue);
    pdn_connection(cursor, &ue->pdn);
}

size_t record_encode(const struct ue *ue, uint8_t out[RECORD_MAX_SIZE])
{
    out[0] = RECORD_VERSION;
    struct cursor cursor = {.at = out + 1};
    fields(&cursor, (struct ue *)ue);
    size_t len = (size_t)(cursor.at - out);
    store_be32(cursor.at, crc32c(0, out, len));
    return len + CHECKSUM_LEN;
}

static bool is_sound(const struct ue *ue)
{
    const struct gateway_session *session = &ue->pdn.session;
    return imsi_valid(ue->imsi) && shard_of(ue->guti.m_tmsi) == shard_of_imsi(ue->imsi) &&
           ue->security.ksi < NAS_KSI_NONE && ue->security.eea <= EEA3 &&
           ue->security.eia >= EIA1 && ue->security.eia <= EIA3 &&
           ue->capabilities.security_len >= 2 && ue->pdn.ebi >= EBI_FIRST &&
           ue->pdn.ebi <= EBI_LAST && ue->pdn.apn.len > 0 && session->address.type >= PDN_IPV4 &&
           session->address.type <= PDN_IPV4V6 && ip_len(&session->sgw_s1u.addr) > 0;
}

const char *record_decode(struct span record, struct ue *ue)
{
    if (record.len < 1 + CHECKSUM_LEN)
        return "it is too short";
    size_t len = record.len - CHECKSUM_LEN;
    if (crc32c(0, record.data, len) != load_be32(record.data + len))
        return "its checksum is wrong";
    if (record.data[0] != RECORD_VERSION)
        return "a later release wrote it";
    *ue = (struct ue){0};
    struct cursor cursor = {.at = (uint8_t *)record.data + 1, .end = record.data + len};
    fields(&cursor, ue);
    if (cursor.bad || cursor.at != cursor.end || !is_sound(ue))
        return "its contents are invalid";
    nas_security_set_algorithms(&ue->security, ue->security.eea, ue->security.eia);
    return NULL;
}

struct ue *record_install(struct tables *tables, const struct ue *decoded)
{
    if (ue_by_imsi(tables, decoded->imsi) || ue_by_m_tmsi(tables, decoded->guti.m_tmsi))
        return NULL;
    struct ue *ue = ue_new(tables, decoded->imsi, decoded->guti.m_tmsi);
    if (!ue)
        return NULL;
    struct pooled pooled = ue->pooled;
    *ue = *decoded;
    ue->pooled = pooled;
    ue->registered = true;
    ue->must_authenticate = true;
    return ue;
}
