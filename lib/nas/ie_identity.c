/* Identities of UEs and of areas. */
#include "lib/nas/ie.h"

#define ODD_DIGITS 0x08
#define FILLER 0x0f
/* The EPS mobile identity has its own number for an IMEI. */
#define EPS_TYPE_IMEI 3

#define IMEI_DIGITS 15
#define IMEISV_DIGITS 16
#define TMSI_LEN 5
#define NO_IDENTITY_LEN 3
#define PLMN_LEN 3
#define TAC_LEN 2

enum tai_list_type {
    TAI_LIST_TACS = 0,
    TAI_LIST_RANGE = 1,
    TAI_LIST_TAIS = 2,
};

static struct plmn load_plmn(const uint8_t *p)
{
    return (struct plmn){{p[0], p[1], p[2]}};
}

/* Digit 0 shares the first octet with the type; then two to an octet, the low half first. */
static bool decode_digits(struct span value, uint8_t type, size_t min, size_t max,
                          struct nas_identity *identity)
{
    uint8_t last = value.data[value.len - 1];
    bool odd = (value.data[0] & ODD_DIGITS) && last >> 4 != FILLER;
    size_t count = 2 * value.len - 2 + odd;
    if (count < min || count > max)
        return false;

    uint64_t number = value.data[0] >> 4;
    bool bad = number > 9;
    for (size_t i = 1; i < (count + 1) / 2; i++) {
        unsigned low = value.data[i] & 0x0f;
        unsigned high = value.data[i] >> 4;
        bad |= low > 9 || high > 9;
        number = number * 100 + (low * 10 + high);
    }
    if (!odd) {
        bad |= (last & 0x0f) > 9;
        number = number * 10 + (last & 0x0f);
    }
    identity->type = type;
    identity->digits = digits_make(number, (unsigned)count);
    return !bad;
}

static struct span encode_digits(digits_t digits, uint8_t type, uint8_t out[NAS_IDENTITY_SIZE])
{
    size_t count = min_size(digits_count(digits), DIGITS_MAX);
    uint64_t number = digits_value(digits);
    size_t len = count / 2 + 1;
    size_t i = len - 1;
    if (count % 2 == 0 && i > 0) {
        out[i--] = (uint8_t)(FILLER << 4 | number % 10);
        number /= 10;
    }
    for (; i > 0; i--, number /= 100) {
        unsigned pair = number % 100;
        out[i] = (uint8_t)(pair % 10 << 4 | pair / 10);
    }
    out[0] = (uint8_t)(number << 4 | (count % 2 ? ODD_DIGITS : 0) | type);
    return (struct span){out, len};
}

bool nas_eps_identity_decode(struct span value, struct nas_identity *identity)
{
    if (value.len == 0)
        return false;
    switch (value.data[0] & NAS_VALUE_MASK) {
    case NAS_IDENTITY_IMSI:
        return decode_digits(value, NAS_IDENTITY_IMSI, IMSI_MIN_DIGITS, IMSI_MAX_DIGITS, identity);
    case EPS_TYPE_IMEI:
        return decode_digits(value, NAS_IDENTITY_IMEI, IMEI_DIGITS, IMEI_DIGITS, identity);
    case NAS_IDENTITY_GUTI:
        if (value.len < NAS_IDENTITY_SIZE)
            return false;
        identity->type = NAS_IDENTITY_GUTI;
        identity->guti = (struct guti){
            .gummei.plmn = load_plmn(value.data + 1),
            .gummei.mme_group_id = load_be16(value.data + 4),
            .gummei.mme_code = value.data[6],
            .m_tmsi = load_be32(value.data + 7),
        };
        return true;
    default:
        return false;
    }
}

struct span nas_guti_encode(const struct guti *guti, uint8_t out[NAS_IDENTITY_SIZE])
{
    out[0] = FILLER << 4 | NAS_IDENTITY_GUTI;
    memcpy(out + 1, guti->gummei.plmn.octets, PLMN_LEN);
    store_be16(out + 4, guti->gummei.mme_group_id);
    out[6] = guti->gummei.mme_code;
    store_be32(out + 7, guti->m_tmsi);
    return (struct span){out, NAS_IDENTITY_SIZE};
}

struct span nas_eps_identity_encode(const struct nas_identity *identity,
                                    uint8_t out[NAS_IDENTITY_SIZE])
{
    switch (identity->type) {
    case NAS_IDENTITY_IMSI:
        return encode_digits(identity->digits, NAS_IDENTITY_IMSI, out);
    case NAS_IDENTITY_IMEI:
        return encode_digits(identity->digits, EPS_TYPE_IMEI, out);
    case NAS_IDENTITY_GUTI:
        return nas_guti_encode(&identity->guti, out);
    default:
        return (struct span){0};
    }
}

bool nas_mobile_identity_decode(struct span value, struct nas_identity *identity)
{
    if (value.len == 0)
        return false;
    uint8_t type = value.data[0] & NAS_VALUE_MASK;
    switch (type) {
    case NAS_IDENTITY_NONE:
        *identity = (struct nas_identity){.type = type};
        return true;
    case NAS_IDENTITY_IMSI:
        return decode_digits(value, type, IMSI_MIN_DIGITS, IMSI_MAX_DIGITS, identity);
    case NAS_IDENTITY_IMEI:
        return decode_digits(value, type, IMEI_DIGITS, IMEI_DIGITS, identity);
    case NAS_IDENTITY_IMEISV:
        return decode_digits(value, type, IMEISV_DIGITS, IMEISV_DIGITS, identity);
    case NAS_IDENTITY_TMSI:
        if (value.len < TMSI_LEN)
            return false;
        *identity = (struct nas_identity){.type = type, .tmsi = load_be32(value.data + 1)};
        return true;
    default:
        return false;
    }
}

struct span nas_mobile_identity_encode(const struct nas_identity *identity,
                                       uint8_t out[NAS_IDENTITY_SIZE])
{
    switch (identity->type) {
    case NAS_IDENTITY_NONE:
        memset(out, 0, NO_IDENTITY_LEN);
        return (struct span){out, NO_IDENTITY_LEN};
    case NAS_IDENTITY_IMSI:
    case NAS_IDENTITY_IMEI:
    case NAS_IDENTITY_IMEISV:
        return encode_digits(identity->digits, identity->type, out);
    case NAS_IDENTITY_TMSI:
        out[0] = FILLER << 4 | NAS_IDENTITY_TMSI;
        store_be32(out + 1, identity->tmsi);
        return (struct span){out, TMSI_LEN};
    default:
        return (struct span){0};
    }
}

bool nas_tai_decode(struct span value, struct tai *tai)
{
    if (value.len < NAS_TAI_SIZE)
        return false;
    *tai = (struct tai){load_plmn(value.data), load_be16(value.data + PLMN_LEN)};
    return true;
}

struct span nas_tai_encode(struct tai tai, uint8_t out[NAS_TAI_SIZE])
{
    memcpy(out, tai.plmn.octets, PLMN_LEN);
    store_be16(out + PLMN_LEN, tai.tac);
    return (struct span){out, NAS_TAI_SIZE};
}

bool nas_lai_decode(struct span value, struct nas_lai *lai)
{
    struct tai area;
    if (!nas_tai_decode(value, &area))
        return false;
    *lai = (struct nas_lai){area.plmn, area.tac};
    return true;
}

struct span nas_lai_encode(struct nas_lai lai, uint8_t out[NAS_LAI_SIZE])
{
    return nas_tai_encode((struct tai){lai.plmn, lai.lac}, out);
}

size_t nas_tai_list_decode(struct span value, struct tai tais[NAS_MAX_TAIS])
{
    /* What each TAI after the first adds to a partial list. */
    static const uint8_t strides[] = {
        [TAI_LIST_TACS] = TAC_LEN, [TAI_LIST_RANGE] = 0, [TAI_LIST_TAIS] = NAS_TAI_SIZE};

    size_t stored = 0;
    while (value.len > 0 && stored < NAS_MAX_TAIS) {
        unsigned type = value.data[0] >> 5 & 0x03;
        if (type >= ARRAY_SIZE(strides))
            return 0;
        size_t count = min_size((value.data[0] & 0x1f) + 1U, NAS_MAX_TAIS - stored);
        size_t len = 1 + NAS_TAI_SIZE + (count - 1) * strides[type];
        if (value.len < len)
            return 0;
        const uint8_t *first = value.data + 1;
        for (size_t i = 0; i < count; i++) {
            const uint8_t *entry = first + i * strides[type];
            tais[stored++] = (struct tai){
                .plmn = load_plmn(type == TAI_LIST_TAIS ? entry : first),
                .tac = (uint16_t)(load_be16(entry + PLMN_LEN) + (type == TAI_LIST_RANGE ? i : 0)),
            };
        }
        value = (struct span){value.data + len, value.len - len};
    }
    return stored;
}

/* One partial list of TACs for each run of TAIs in the same PLMN. */
struct span nas_tai_list_encode(const struct tai *tais, size_t count,
                                uint8_t out[NAS_TAI_LIST_SIZE])
{
    size_t len = 0;
    size_t head = 0;
    for (size_t i = 0; i < min_size(count, NAS_MAX_TAIS); i++) {
        if (i > 0 && plmn_equal(tais[i].plmn, tais[i - 1].plmn)) {
            out[head]++;
            store_be16(out + len, tais[i].tac);
            len += TAC_LEN;
        } else {
            head = len++;
            out[head] = TAI_LIST_TACS << 5;
            len += nas_tai_encode(tais[i], out + len).len;
        }
    }
    return (struct span){out, len};
}
