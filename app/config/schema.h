/* Tables of keys, and readers for the kinds of value that several sections share. */
#pragma once

#include "app/config/document.h"
#include "lib/base/address.h"

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define MAX_TIMER_MS 3600000

struct key;

/* `field` is the enclosing target plus the key's offset. False once the value has been refused. */
typedef bool key_reader(const struct value *value, const struct key *key, void *field);

/* A table ends in a row with no name. Rows are read in table order, so a later one wins. */
struct key {
    const char *name;
    key_reader *read;
    size_t offset;
    size_t size;
    uint64_t min;
    uint64_t max;
    const struct key *keys;     /* for read_section */
    const char *const *choices; /* for read_choice, which stores the index; ends in NULL */
    bool required;
    bool list; /* `read` is called for each item; a single item needs no brackets */
};

#define FIELD(type, member) .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)
#define RANGE(low, high) .min = (low), .max = (high)
#define CHOICES(...) .choices = ((const char *const[]){__VA_ARGS__, NULL})

/* In any letter case. NULL if the table lacks it. */
const struct key *find_key(const struct key *keys, const char *name);
/* Warns of keys that the table lacks, and refuses repeated and missing ones. */
bool read_keys(const struct value *mapping, const struct key *keys, void *target);
bool read_items(const struct value *list, const struct key *key, void *field);
/* Refuses `item` if `count` of them have already filled an array of `capacity`. */
bool check_room(const struct value *item, size_t count, size_t capacity, const char *things);

key_reader read_section;
key_reader read_unsupported; /* only warns */
key_reader read_nothing;     /* for a key that rightly has no effect */
key_reader read_number;
key_reader read_seconds; /* into 32 bits of milliseconds */
key_reader read_bool;
key_reader read_choice;
key_reader read_text;
key_reader read_path; /* made absolute, from the file's folder */
key_reader read_ip;

/* Decimal even with leading zeros, or hexadecimal after 0x. */
bool parse_number(const char *text, size_t len, uint64_t *number);
/* Digits with an optional fraction. Returns what follows them, or NULL. Takes NULL. */
const char *parse_decimal(const char *text, double *number);
