/* mme.gummei and mme.tai. An entry whose keys hold lists stands for every combination. */
#include "app/config/sections.h"

#define MAX_LISTED MME_MAX_GUMMEIS

struct plmn_list {
    unsigned count;
    struct plmn items[MAX_LISTED];
};

struct number_list {
    unsigned count;
    uint16_t items[MAX_LISTED];
};

/* As written: 01 and 001 are different MNCs, and 010 is not octal. */
bool read_digits(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    size_t count = text ? digits_count(digits_parse(text, strlen(text))) : 0;
    if (count < key->min || count > key->max)
        return value_expect(value, "%s digits with any leading zeros, as on the SIM",
                            key->min == key->max ? "3" : "2 or 3");
    return read_text(value, key, field);
}

static const struct key plmn_keys[] = {PLMN_KEYS, {0}};

static bool read_plmn(const struct value *value, const struct key *key, void *field)
{
    struct plmn_list *list = field;
    struct plmn_digits digits;
    return check_room(value, list->count, MAX_LISTED, "PLMNs") &&
           read_keys(value, plmn_keys, &digits) &&
           plmn_parse(digits.mcc, digits.mnc, &list->items[list->count++]);
}

static bool read_listed_number(const struct value *value, const struct key *key, void *field)
{
    struct number_list *list = field;
    return check_room(value, list->count, MAX_LISTED, "GUMMEIs") &&
           read_number(value, key, &list->items[list->count++]);
}

struct gummei_entry {
    struct plmn_list plmns;
    struct number_list groups;
    struct number_list codes;
};

static const struct key gummei_keys[] = {
    {"plmn_id", read_plmn, FIELD(struct gummei_entry, plmns), .required = true, .list = true},
    {"mme_gid", read_listed_number, offsetof(struct gummei_entry, groups), sizeof(uint16_t),
     RANGE(0, UINT16_MAX), .required = true, .list = true},
    {"mme_code", read_listed_number, offsetof(struct gummei_entry, codes), sizeof(uint16_t),
     RANGE(0, UINT8_MAX), .required = true, .list = true},
    {0},
};

static bool add_gummei(const struct value *value, struct mme_config *mme, struct gummei gummei)
{
    for (unsigned i = 0; i < mme->gummei_count; i++) {
        if (gummei_equal(mme->gummeis[i], gummei))
            return true;
    }
    if (!check_room(value, mme->gummei_count, MME_MAX_GUMMEIS, "GUMMEIs"))
        return false;
    mme->gummeis[mme->gummei_count++] = gummei;
    return true;
}

bool read_gummei(const struct value *value, const struct key *key, void *field)
{
    struct gummei_entry entry = {0};
    if (!read_keys(value, gummei_keys, &entry))
        return false;
    for (unsigned p = 0; p < entry.plmns.count; p++) {
        for (unsigned g = 0; g < entry.groups.count; g++) {
            for (unsigned c = 0; c < entry.codes.count; c++) {
                struct gummei gummei = {.plmn = entry.plmns.items[p],
                                        .mme_group_id = entry.groups.items[g],
                                        .mme_code = (uint8_t)entry.codes.items[c]};
                if (!add_gummei(value, field, gummei))
                    return false;
            }
        }
    }
    return true;
}

struct tai_entry {
    struct plmn_list plmns;
    struct mme_config *mme;
};

/* Ranges that touch become one, so a list of TACs and the equivalent range give the same result. */
static bool add_tai_range(const struct value *value, struct mme_config *mme, struct tai_range range)
{
    unsigned kept = 0;
    unsigned place = UINT_MAX;
    for (unsigned i = 0; i < mme->tai_range_count; i++) {
        struct tai_range old = mme->tai_ranges[i];
        if (!plmn_equal(old.plmn, range.plmn) || old.first_tac > range.last_tac + 1 ||
            range.first_tac > old.last_tac + 1) {
            mme->tai_ranges[kept++] = old;
            continue;
        }
        range.first_tac = (uint16_t)min_size(range.first_tac, old.first_tac);
        range.last_tac = (uint16_t)max_size(range.last_tac, old.last_tac);
        if (place == UINT_MAX)
            place = kept++;
    }
    if (place == UINT_MAX) {
        if (!check_room(value, kept, MME_MAX_TAI_RANGES, "separate TAC ranges"))
            return false;
        place = kept++;
    }
    mme->tai_ranges[place] = range;
    mme->tai_range_count = kept;
    return true;
}

static bool parse_tac_range(const char *text, uint64_t *first, uint64_t *last)
{
    const char *dash = strchr(text, '-');
    const char *last_text = dash ? dash + 1 + strspn(dash + 1, " ") : text;
    size_t first_len = dash ? (size_t)(dash - text) : strlen(text);
    while (first_len > 0 && text[first_len - 1] == ' ')
        first_len--;
    return parse_number(text, first_len, first) &&
           parse_number(last_text, strlen(last_text), last) && *first <= *last &&
           *last <= UINT16_MAX;
}

bool read_tac_range(const struct value *value, struct tai_range *range)
{
    const char *text = value_text(value);
    uint64_t first;
    uint64_t last;
    if (!text || !parse_tac_range(text, &first, &last))
        return value_expect(value, "a number from 0 to 65535 (hexadecimal after 0x), a range "
                                   "such as 1-9, or a list such as [1, 5-9]");
    range->first_tac = (uint16_t)first;
    range->last_tac = (uint16_t)last;
    return true;
}

static bool read_tac(const struct value *value, const struct key *key, void *field)
{
    const struct tai_entry *entry = field;
    struct tai_range range = {0};
    if (!read_tac_range(value, &range))
        return false;
    for (unsigned i = 0; i < entry->plmns.count; i++) {
        range.plmn = entry->plmns.items[i];
        if (!add_tai_range(value, entry->mme, range))
            return false;
    }
    return true;
}

static const struct key tai_keys[] = {
    {"plmn_id", read_plmn, FIELD(struct tai_entry, plmns), .required = true, .list = true},
    {"tac", read_tac, .required = true, .list = true},
    {0},
};

bool read_tai(const struct value *value, const struct key *key, void *field)
{
    return read_keys(value, tai_keys, &(struct tai_entry){.mme = field});
}
