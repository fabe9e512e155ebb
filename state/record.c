#include "state/record.h"

#include "lib/nas/types.h"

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
    number(cursor, ue->old_m_tmsi);
    number(cursor, ue->imeisv);
    number(cursor, ue->msisdn);
    bytes(cursor, ue->tai.plmn.octets, 3);
    number(cursor, ue->tai.tac);
    bytes(cursor, ue->ecgi.plmn.octets, 3);
    number(cursor, ue->ecgi.cell_id);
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

FIELD_CODEC registration(struct cursor *cursor, struct ue *ue)
{
    struct power_saving *saving = &ue->power_saving;
    rates(cursor, &ue->subscribed_ambr);
    number(cursor, ue->subscribed_periodic_s);
    flag(cursor, &ue->ims_subscribed);
    flag(cursor, &ue->located);
    number(cursor, ue->detach_type);
    number(cursor, ue->periodic_s);
    number(cursor, saving->drx);
    flag(cursor, &saving->has_edrx);
    number(cursor, saving->edrx);
    flag(cursor, &saving->has_active_time);
    number(cursor, saving->active_time);
}

FIELD_CODEC sessions(struct cursor *cursor, struct ue *ue)
{
    number(cursor, ue->s11_teid);
    tunnel(cursor, &ue->sgw);
    flag(cursor, &ue->has_restart_counter);
    number(cursor, ue->restart_counter);
    flag(cursor, &ue->access_bearers);
    number(cursor, ue->last_ebi);
    number(cursor, ue->active);
}

FIELD_CODEC ue_fields(struct cursor *cursor, struct ue *ue)
{
    identity(cursor, ue);
    security(cursor, ue);
    registration(cursor, ue);
    sessions(cursor, ue);
}

FIELD_CODEC pdn_fields(struct cursor *cursor, struct pdn *pdn)
{
    counted(cursor, &pdn->apn.len, pdn->apn.name, sizeof pdn->apn.name);
    number(cursor, pdn->context_id);
    number(cursor, pdn->address.type);
    if (pdn->address.type & PDN_IPV4)
        bytes(cursor, pdn->address.ipv4, sizeof pdn->address.ipv4);
    if (pdn->address.type & PDN_IPV6)
        bytes(cursor, pdn->address.ipv6, sizeof pdn->address.ipv6);
    rates(cursor, &pdn->ambr);
    tunnel(cursor, &pdn->pgw);
}

FIELD_CODEC bearer_fields(struct cursor *cursor, struct bearer *bearer)
{
    number(cursor, bearer->linked_ebi);
    number(cursor, bearer->qos.qci);
    number(cursor, bearer->qos.priority_level);
    flag(cursor, &bearer->qos.may_preempt);
    flag(cursor, &bearer->qos.preemptable);
    tunnel(cursor, &bearer->sgw_s1u);
    tunnel(cursor, &bearer->pgw_s5u);
    if (bearer->linked_ebi == bearer->ebi) {
        pdn_fields(cursor, &bearer->pdn);
    } else {
        rates(cursor, &bearer->gbr.maximum);
        rates(cursor, &bearer->gbr.guaranteed);
    }
}

/* No field is longer stored than in memory. */
_Static_assert(offsetof(struct ue, first_bearer) + 32 + MAX_BEARERS * sizeof(struct bearer) <
                   RECORD_MAX_SIZE,
               "a record may not fit");

size_t record_encode(struct tables *tables, struct ue *ue, uint8_t out[RECORD_MAX_SIZE])
{
    out[0] = RECORD_VERSION;
    struct cursor cursor = {.at = out + 1};
    ue_fields(&cursor, ue);
    for_each_ebi (ebi, ue->active)
        bearer_fields(&cursor, bearer_get(tables, ue, ebi));
    size_t len = (size_t)(cursor.at - out);
    store_be32(cursor.at, crc32c(0, out, len));
    return len + CHECKSUM_LEN;
}

struct decoded {
    struct ue ue;
    struct bearer bearers[EBI_LAST + 1];
};

static bool bearer_is_sound(const struct decoded *decoded, const struct bearer *bearer)
{
    if (!ip_len(&bearer->sgw_s1u.addr) || !(decoded->ue.active & ebi_bit(bearer->linked_ebi)))
        return false;
    if (bearer->linked_ebi != bearer->ebi)
        return decoded->bearers[bearer->linked_ebi].linked_ebi == bearer->linked_ebi;
    return bearer->pdn.apn.len > 0 && bearer->pdn.address.type >= PDN_IPV4 &&
           bearer->pdn.address.type <= PDN_IPV4V6;
}

static bool is_sound(const struct decoded *decoded)
{
    const struct ue *ue = &decoded->ue;
    unsigned shard = shard_of_imsi(ue->imsi);
    for_each_ebi (ebi, ue->active)
        if (!bearer_is_sound(decoded, &decoded->bearers[ebi]))
            return false;
    return imsi_valid(ue->imsi) && ue->guti.m_tmsi && shard_of(ue->guti.m_tmsi) == shard &&
           ue->s11_teid && shard_of(ue->s11_teid) == shard &&
           (!ue->old_m_tmsi || shard_of(ue->old_m_tmsi) == shard) &&
           ue->security.ksi < NAS_KSI_NONE && ue->security.eea <= EEA3 &&
           ue->security.eia >= EIA1 && ue->security.eia <= EIA3 &&
           ue->capabilities.security_len >= 2 &&
           ue->detach_type <= NAS_DETACH_REATTACH_NOT_REQUIRED && (ue->active || ue->detach_type);
}

static const char *decode(struct span record, struct decoded *decoded)
{
    if (record.len < 1 + CHECKSUM_LEN)
        return "it is too short";
    size_t len = record.len - CHECKSUM_LEN;
    if (crc32c(0, record.data, len) != load_be32(record.data + len))
        return "its checksum is wrong";
    if (record.data[0] != RECORD_VERSION)
        return "a later release wrote it";
    decoded->ue = (struct ue){0};
    struct cursor cursor = {.at = (uint8_t *)record.data + 1, .end = record.data + len};
    ue_fields(&cursor, &decoded->ue);
    for_each_ebi (ebi, decoded->ue.active) {
        decoded->bearers[ebi] = (struct bearer){.ebi = (uint8_t)ebi};
        bearer_fields(&cursor, &decoded->bearers[ebi]);
        cursor.bad |= !ebi_bit(ebi);
    }
    return cursor.bad || cursor.at != cursor.end || !is_sound(decoded) ? "its contents are invalid"
                                                                       : NULL;
}

static bool install_bearers(struct tables *tables, struct ue *ue, const struct decoded *decoded)
{
    for_each_ebi (ebi, decoded->ue.active) {
        const struct bearer *stored = &decoded->bearers[ebi];
        struct bearer *bearer = bearer_new(tables, ue, ebi, stored->linked_ebi);
        if (!bearer)
            return false;
        pooled_fill(&bearer->pooled, &stored->pooled, sizeof *bearer);
    }
    return true;
}

struct ue *record_install(struct tables *tables, struct span record, const char **fault)
{
    struct decoded decoded;
    const struct ue *stored = &decoded.ue;
    if ((*fault = decode(record, &decoded)))
        return NULL;
    *fault = "its identity is taken";
    if (ue_by_imsi(tables, stored->imsi) || ue_by_id(tables, stored->s11_teid) ||
        ue_by_id(tables, stored->guti.m_tmsi) ||
        (stored->old_m_tmsi && ue_by_id(tables, stored->old_m_tmsi)))
        return NULL;
    *fault = "the table is full";
    struct ue *ue = ue_new(tables, stored->imsi, stored->s11_teid);
    if (!ue)
        return NULL;
    ue_set_m_tmsis(tables, ue, stored->guti.m_tmsi, stored->old_m_tmsi);
    pooled_fill(&ue->pooled, &stored->pooled, sizeof *ue);
    if (!install_bearers(tables, ue, &decoded)) {
        ue_free(tables, ue);
        return NULL;
    }
    nas_security_set_algorithms(&ue->security, ue->security.eea, ue->security.eia);
    ue->registered = ue->must_authenticate = true;
    *fault = NULL;
    return ue;
}
