#include "bench/load/state_file.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/bearer.h"
#include "lib/base/hash.h"

#define MAGIC "fastmme-load"
#define VERSION 2

/* The file is a header and then records in IMSI order. All numbers are big-endian. */
struct header {
    char magic[sizeof MAGIC - 1];
    uint8_t version[4];
};

enum record_flag {
    REGISTERED = 1,
    HAS_GUTI = 2,
    HAS_SECURITY = 4,
    PAGEABLE = 8,
    OWN_BEARER_MODIFIED = 16,
};

struct stored_pdn {
    uint8_t address[4];
    uint8_t bearers[2];
    uint8_t ebi;
};

struct record {
    uint8_t imsi[8];
    uint8_t flags;
    uint8_t sqn[6];
    uint8_t last_kenb[8];
    struct plmn plmn;
    uint8_t mme_group_id[2];
    uint8_t mme_code;
    uint8_t m_tmsi[4];
    uint8_t enb[2];
    uint8_t visited_tac[2];
    uint8_t listed_count;
    uint8_t listed_tacs[NAS_MAX_TAIS][2];
    struct stored_pdn pdns[PHONE_MAX_PDNS];
    uint8_t gbr_bearers[2];
    uint8_t own_ebi;
    uint8_t own_filter;
    uint8_t kasme[KEY256_LEN];
    uint8_t ksi;
    uint8_t eea;
    uint8_t eia;
    uint8_t uplink_count[4];
    uint8_t downlink_count[4];
    uint8_t crc[4];
};

static uint32_t checksum(const struct record *record)
{
    return crc32c(0, (const uint8_t *)record, offsetof(struct record, crc));
}

static void encode_areas_and_bearers(const struct phone *phone, struct record *record)
{
    store_be16(record->visited_tac, phone->visited_tac);
    record->listed_count = phone->listed_count;
    for (size_t i = 0; i < phone->listed_count; i++)
        store_be16(record->listed_tacs[i], phone->listed_tacs[i]);
    for (size_t i = 0; i < PHONE_MAX_PDNS; i++) {
        store_be32(record->pdns[i].address, phone->pdns[i].address);
        store_be16(record->pdns[i].bearers, phone->pdns[i].bearers);
        record->pdns[i].ebi = phone->pdns[i].ebi;
    }
    store_be16(record->gbr_bearers, phone->gbr_bearers);
    record->own_ebi = phone->own_ebi;
    record->own_filter = phone->own_filter;
}

static void decode_areas(const struct record *record, struct phone *phone)
{
    phone->visited_tac = load_be16(record->visited_tac);
    phone->listed_count = record->listed_count;
    for (size_t i = 0; i < phone->listed_count; i++)
        phone->listed_tacs[i] = load_be16(record->listed_tacs[i]);
}

static void decode_bearers(const struct record *record, struct phone *phone)
{
    for (size_t i = 0; i < PHONE_MAX_PDNS; i++) {
        const struct stored_pdn *pdn = &record->pdns[i];
        phone->pdns[i] =
            (struct phone_pdn){load_be32(pdn->address), load_be16(pdn->bearers), pdn->ebi};
    }
    phone->gbr_bearers = load_be16(record->gbr_bearers);
    phone->own_ebi = record->own_ebi;
    phone->own_filter = record->own_filter;
    phone->own_modified = record->flags & OWN_BEARER_MODIFIED;
    phone->pageable = record->flags & PAGEABLE;
    phone->restored = true;
}

static bool intact(const struct record *record)
{
    return load_be32(record->crc) == checksum(record) && record->listed_count <= NAS_MAX_TAIS &&
           record->pdns[0].ebi <= EBI_LAST && record->pdns[1].ebi <= EBI_LAST;
}

static void encode(const struct phone *phone, uint16_t enb, struct record *record)
{
    const struct nas_security *security = &phone->security;
    bool registered = phone_registered(phone) && phone->state != EMM_DEREGISTERED_INITIATED;
    *record = (struct record){
        .flags = (registered ? REGISTERED : 0) | (phone->has_guti ? HAS_GUTI : 0) |
                 (phone->has_security ? HAS_SECURITY : 0) | (phone->pageable ? PAGEABLE : 0) |
                 (phone->own_modified ? OWN_BEARER_MODIFIED : 0),
        .plmn = phone->guti.gummei.plmn,
        .mme_code = phone->guti.gummei.mme_code,
        .ksi = security->ksi,
        .eea = security->eea,
        .eia = security->eia,
    };
    store_be64(record->imsi, phone->imsi);
    store_be48(record->sqn, phone->sqn);
    store_be64(record->last_kenb, phone->last_kenb);
    store_be16(record->mme_group_id, phone->guti.gummei.mme_group_id);
    store_be32(record->m_tmsi, phone->guti.m_tmsi);
    store_be16(record->enb, enb);
    encode_areas_and_bearers(phone, record);
    memcpy(record->kasme, security->kasme, KEY256_LEN);
    store_be32(record->uplink_count, security->next_count[LINK_UPLINK]);
    store_be32(record->downlink_count, security->next_count[LINK_DOWNLINK]);
    store_be32(record->crc, checksum(record));
}

static void decode(const struct record *record, struct phone *phone)
{
    *phone = (struct phone){
        .imsi = load_be64(record->imsi),
        .sqn = load_be48(record->sqn),
        .last_kenb = load_be64(record->last_kenb),
        .guti.gummei = {record->plmn, record->mme_code, load_be16(record->mme_group_id)},
        .guti.m_tmsi = load_be32(record->m_tmsi),
        .has_guti = record->flags & HAS_GUTI,
        .has_security = record->flags & HAS_SECURITY,
    };
    decode_areas(record, phone);
    if (!phone->has_security)
        return;
    nas_security_init(&phone->security, record->kasme, record->ksi, record->eea, record->eia);
    phone->security.next_count[LINK_UPLINK] = load_be32(record->uplink_count);
    phone->security.next_count[LINK_DOWNLINK] = load_be32(record->downlink_count);
}

static bool read_phones(FILE *file, const char *path, struct ran *ran, bool registered,
                        struct error *error)
{
    struct header header;
    if (fread(&header, sizeof header, 1, file) != 1 ||
        memcmp(header.magic, MAGIC, sizeof header.magic) != 0)
        return error_set(error, "%s is not a state file of fastmme-load", path);
    if (load_be32(header.version) != VERSION)
        return error_set(error, "%s has format %u, and this program reads format %u", path,
                         load_be32(header.version), VERSION);

    for (uint32_t i = 0; i < ran->config.phones; i++) {
        struct phone *phone = &ran->phones[i];
        struct record record;
        size_t len = fread(&record, 1, sizeof record, file);
        if (len == 0 && feof(file))
            break;
        if (len != sizeof record || !intact(&record))
            return error_set(error, "%s is damaged at phone %u; remove it", path, i + 1);
        char imsi[DIGITS_TEXT_SIZE];
        if (load_be64(record.imsi) != phone->imsi)
            return error_set(error, "%s holds other phones; give --first-imsi %s", path,
                             digits_format(load_be64(record.imsi), imsi));

        decode(&record, phone);
        ran_place(ran, i, load_be16(record.enb) % ran->config.enbs);
        if (!registered || !(record.flags & REGISTERED))
            continue;
        decode_bearers(&record, phone);
        /* Two can share an address if runs of different sizes met a restarted MME. */
        if (phone_claim_identities(&ran->environment, phone))
            phone->state = EMM_REGISTERED;
    }
    return true;
}

/* Beside `path`, so that it can be renamed over it. */
static FILE *create_temporary(const char *path, char name[PATH_MAX], struct error *error)
{
    snprintf(name, PATH_MAX, "%s.XXXXXX", path);
    int fd = mkstemp(name);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "wb");
    if (!file)
        error_set(error, "cannot write %s: %s", path, strerror(errno));
    return file;
}

bool state_file_load(const char *path, struct ran *ran, bool registered, struct error *error)
{
    char name[PATH_MAX];
    FILE *file = create_temporary(path, name, error);
    if (!file)
        return false;
    fclose(file);
    unlink(name);

    file = fopen(path, "rb");
    if (!file)
        return errno == ENOENT || error_set(error, "cannot read %s: %s", path, strerror(errno));
    bool loaded = read_phones(file, path, ran, registered, error);
    fclose(file);
    return loaded;
}

static void copy_other_phones(const char *path, uint32_t first, FILE *out)
{
    FILE *old = fopen(path, "rb");
    if (!old)
        return;
    struct record record;
    if (fseek(old, (long)(sizeof(struct header) + first * sizeof record), SEEK_SET) == 0)
        while (fread(&record, sizeof record, 1, old) == 1)
            fwrite(&record, sizeof record, 1, out);
    fclose(old);
}

bool state_file_save(const char *path, const struct ran *ran, struct error *error)
{
    char name[PATH_MAX];
    FILE *file = create_temporary(path, name, error);
    if (!file)
        return false;

    struct header header = {MAGIC};
    store_be32(header.version, VERSION);
    fwrite(&header, sizeof header, 1, file);
    for (uint32_t i = 0; i < ran->config.phones; i++) {
        struct record record;
        encode(&ran->phones[i], ran->ues[i].serving.enb, &record);
        fwrite(&record, sizeof record, 1, file);
    }
    copy_other_phones(path, ran->config.phones, file);

    bool written = !ferror(file);
    if (fclose(file) == 0 && written && rename(name, path) == 0)
        return true;
    error_set(error, "cannot write %s: %s", path, strerror(errno));
    unlink(name);
    return false;
}
