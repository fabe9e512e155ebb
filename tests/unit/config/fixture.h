/* Loads configuration text through a file in a scratch folder, and keeps what was said about it. */
#pragma once

#include "app/config/config.h"
#include "tests/support/check.h"

#define PLMN "plmn_id: {mcc: 999, mnc: 70}"

/* What replaces each line of a minimal file. The numbers are the lines. */
struct parts {
    const char *s1ap;     /* 2 */
    const char *gummei;   /* 3 */
    const char *tai;      /* 4 */
    const char *security; /* 5 */
    const char *mme;      /* 6: one more key under mme */
    const char *fastmme;  /* 7: what goes in the section's braces */
    const char *top;      /* 8 */
};

extern struct config config;
extern struct error error;
extern char warnings[4096];

int make_folder(void **state);
int remove_folder(void **state);
/* Valid until the next call. */
const char *in_folder(const char *name);

/* A further file for the next load, which removes it. */
void put_file(const char *name, const char *text);
bool load_file(const char *name, const char *bytes, size_t len);
bool load_text(const char *text);
bool load_parts(struct parts parts);

#define assert_ip(addr, text) assert_string_equal(ip_format(&(addr), (char[IP_TEXT_SIZE]){0}), text)
#define assert_plmn(plmn, text)                                                                    \
    assert_string_equal(plmn_format(plmn, (char[PLMN_TEXT_SIZE]){0}), text)

#define assert_loads(...)                                                                          \
    do {                                                                                           \
        if (!load_parts((struct parts){__VA_ARGS__}))                                              \
            fail_msg("%s", error.text);                                                            \
    } while (0)

#define assert_refuses(message, ...)                                                               \
    do {                                                                                           \
        assert_false(load_parts((struct parts){__VA_ARGS__}));                                     \
        assert_contains(error.text, message);                                                      \
    } while (0)

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("'%s' lacks '%s'", text, part);                                               \
    } while (0)
