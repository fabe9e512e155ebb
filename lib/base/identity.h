/* The identities of TS 23.003, independent of any wire format. */
#pragma once

#include "lib/base/bytes.h"

/*
 * The three octets in the digit order of NAS, S6a and S11 (TS 24.008 10.5.1.3). S1AP orders a
 * three-digit MNC differently (TS 36.413 9.2.3.8), and its codec converts.
 */
struct plmn {
    uint8_t octets[3];
};

struct tai {
    struct plmn plmn;
    uint16_t tac;
};

struct ecgi {
    struct plmn plmn;
    uint32_t cell_id; /* 28 bits */
};

struct gummei {
    struct plmn plmn;
    uint8_t mme_code;
    uint16_t mme_group_id;
};

struct guti {
    struct gummei gummei;
    uint32_t m_tmsi;
};

/*
 * An IMSI, IMEI(SV) or MSISDN of up to 16 digits: the value, with the number of digits in the top
 * octet so that leading zeros survive. 0 means none. Adding n gives the nth identity after it.
 */
typedef uint64_t digits_t;
typedef digits_t imsi_t;

#define DIGITS_MAX 16
#define DIGITS_TEXT_SIZE (DIGITS_MAX + 1)
#define IMSI_MIN_DIGITS 6
#define IMSI_MAX_DIGITS 15

/* The network identifier of an APN in dotted form, without a terminator (TS 23.003 9.1.1). */
#define APN_MAX_LEN 63
struct apn {
    uint8_t len;
    char name[APN_MAX_LEN];
};

/* "999/70" or "310/410". */
#define PLMN_TEXT_SIZE 8

static inline bool plmn_equal(struct plmn a, struct plmn b)
{
    return memcmp(a.octets, b.octets, sizeof a.octets) == 0;
}

static inline bool tai_equal(struct tai a, struct tai b)
{
    return a.tac == b.tac && plmn_equal(a.plmn, b.plmn);
}

static inline bool gummei_equal(struct gummei a, struct gummei b)
{
    return a.mme_code == b.mme_code && a.mme_group_id == b.mme_group_id &&
           plmn_equal(a.plmn, b.plmn);
}

static inline digits_t digits_make(uint64_t value, unsigned count)
{
    return (uint64_t)count << 56 | value;
}

static inline unsigned digits_count(digits_t digits)
{
    return (unsigned)(digits >> 56);
}

static inline uint64_t digits_value(digits_t digits)
{
    return digits & ((UINT64_C(1) << 56) - 1);
}

static inline bool imsi_valid(imsi_t imsi)
{
    return digits_count(imsi) >= IMSI_MIN_DIGITS && digits_count(imsi) <= IMSI_MAX_DIGITS;
}

/* Three digits, and two or three: "01" and "001" are different MNCs. */
bool plmn_parse(const char *mcc, const char *mnc, struct plmn *plmn);
const char *plmn_format(struct plmn plmn, char text[PLMN_TEXT_SIZE]);

/* Returns 0 unless the text is 1 to 16 decimal digits. */
digits_t digits_parse(const char *text, size_t len);
const char *digits_format(digits_t digits, char text[DIGITS_TEXT_SIZE]);

/* From dotted text. Refuses empty labels, and characters other than letters, digits, - and _. */
bool apn_parse(const char *text, struct apn *apn);
/* From the label encoding of NAS and GTP, dropping an operator identifier (9.1.2). */
bool apn_decode(struct span labels, struct apn *apn);
/* Returns the length, which is apn->len + 1. */
size_t apn_encode(const struct apn *apn, uint8_t labels[APN_MAX_LEN + 1]);
/* Letter case does not count (9.1). */
bool apn_equal(const struct apn *a, const struct apn *b);
