/* mme.access_control and fastmme.access, which fill one table of rules. */
#include "app/config/sections.h"

#define CAUSE_PLMN_NOT_ALLOWED 11
#define MAX_EMM_CAUSE 111 /* TS 24.301 9.9.3.9 */
/* Until finish_access_rules: the rule takes this cause from the next shorter prefix. */
#define INHERITED UINT8_MAX

#define CAUSE(type, member) read_number, FIELD(type, member), RANGE(0, MAX_EMM_CAUSE)

static struct access_rule *find_rule(struct mme_config *mme, digits_t prefix)
{
    for (unsigned i = 0; i < mme->access_rule_count; i++) {
        if (mme->access_rules[i].prefix == prefix)
            return &mme->access_rules[i];
    }
    return NULL;
}

/* What `rule` states replaces what an earlier one stated for the same prefix. */
static bool add_rule(const struct value *value, struct mme_config *mme, struct access_rule rule)
{
    struct access_rule *same = find_rule(mme, rule.prefix);
    if (!same) {
        if (!check_room(value, mme->access_rule_count, MME_MAX_ACCESS_RULES, "access rules"))
            return false;
        same = &mme->access_rules[mme->access_rule_count++];
        *same = (struct access_rule){rule.prefix, INHERITED, INHERITED};
    }
    if (rule.reject_cause != INHERITED)
        same->reject_cause = rule.reject_cause;
    if (rule.unknown_cause != INHERITED)
        same->unknown_cause = rule.unknown_cause;
    return true;
}

struct control_entry {
    struct plmn_digits plmn;
    uint8_t cause;
    uint8_t default_cause;
    struct mme_config *mme;
};

static const struct key control_plmn_keys[] = {
    PLMN_KEYS,
    {"reject_cause", CAUSE(struct control_entry, cause)},
    {0},
};

static const struct key control_keys[] = {
    {"default_reject_cause", CAUSE(struct control_entry, default_cause)},
    {"reject_cause", CAUSE(struct control_entry, cause)},
    {"plmn_id", read_section, .keys = control_plmn_keys},
    {0},
};

static bool read_control_entry(const struct value *value, const struct key *key, void *field)
{
    struct control_entry *entry = field;
    entry->plmn = (struct plmn_digits){0};
    entry->cause = 0;
    if (!read_keys(value, control_keys, entry))
        return false;
    char digits[sizeof entry->plmn];
    int len = snprintf(digits, sizeof digits, "%s%s", entry->plmn.mcc, entry->plmn.mnc);
    if (len == 0)
        return entry->cause == 0 || value_refuse(value, "has a reject_cause but no plmn_id");
    struct access_rule rule = {digits_parse(digits, (size_t)len), entry->cause, INHERITED};
    if (!find_rule(entry->mme, rule.prefix))
        return add_rule(value, entry->mme, rule);
    value_warn(value, "names %s/%s twice; the first counts", entry->plmn.mcc, entry->plmn.mnc);
    return true;
}

/* Once a PLMN is listed, those that are not are refused. */
bool read_access_control(const struct value *value, const struct key *key, void *field)
{
    struct control_entry entry = {.mme = field};
    if (!read_items(value, &(struct key){.read = read_control_entry}, &entry))
        return false;
    if (entry.mme->access_rule_count == 0) {
        value_warn(value, "is ignored: it lists no plmn_id");
        return true;
    }
    uint8_t cause = entry.default_cause ? entry.default_cause : CAUSE_PLMN_NOT_ALLOWED;
    return add_rule(value, entry.mme, (struct access_rule){0, cause, INHERITED});
}

static bool read_prefix(const struct value *value, const struct key *key, void *field)
{
    const char *text = value_text(value);
    digits_t *prefix = field;
    *prefix = text ? digits_parse(text, strlen(text)) : 0;
    return (text && !text[0]) || (*prefix && digits_count(*prefix) <= IMSI_MAX_DIGITS) ||
           value_expect(value, "1 to %d digits, or '' for every IMSI", IMSI_MAX_DIGITS);
}

static const struct key rule_keys[] = {
    {"imsi_prefix", read_prefix, FIELD(struct access_rule, prefix), .required = true},
    {"reject_cause", CAUSE(struct access_rule, reject_cause)},
    {"unknown_cause", CAUSE(struct access_rule, unknown_cause)},
    {0},
};

bool read_access_rule(const struct value *value, const struct key *key, void *field)
{
    struct access_rule rule = {0, INHERITED, INHERITED};
    if (!read_keys(value, rule_keys, &rule))
        return false;
    /* An entry that only names a prefix is there to let it in. */
    if (rule.reject_cause == INHERITED && rule.unknown_cause == INHERITED)
        rule.reject_cause = 0;
    return add_rule(value, field, rule);
}

static digits_t without_last_digit(digits_t prefix)
{
    return digits_make(digits_value(prefix) / 10, digits_count(prefix) - 1);
}

static void inherit(struct access_rule *rule, const struct access_rule *from)
{
    if (from && rule->reject_cause == INHERITED)
        rule->reject_cause = from->reject_cause;
    if (from && rule->unknown_cause == INHERITED)
        rule->unknown_cause = from->unknown_cause;
}

void finish_access_rules(struct mme_config *mme)
{
    for (unsigned i = 0; i < mme->access_rule_count; i++) {
        struct access_rule *rule = &mme->access_rules[i];
        for (digits_t prefix = rule->prefix; prefix;) {
            prefix = without_last_digit(prefix);
            inherit(rule, find_rule(mme, prefix));
        }
        inherit(rule, &(struct access_rule){0});
    }
}
