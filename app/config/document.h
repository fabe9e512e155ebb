/* A YAML file whose values know their own key and line, so that every message can name them. */
#pragma once

#include <limits.h>
#include <yaml.h>

#include "lib/base/error.h"

#define DOCUMENT_MAX_SIZE ((size_t)1024 * 1024)
#define DOCUMENT_MAX_DEPTH 32

struct document {
    const char *path;
    char folder[PATH_MAX]; /* absolute */
    yaml_document_t yaml;
    struct error *error;
};

struct value {
    struct document *document;
    const struct value *parent; /* NULL at the top */
    const char *key;            /* NULL for an item of a list */
    const yaml_node_t *node;    /* NULL if the key is absent */
    size_t line;
};

bool document_open(struct document *document, const char *path, struct error *error);
void document_close(struct document *document);
/* Fills `folder` from `path`, for a document that is not YAML. */
bool document_find_folder(struct document *document);
struct value document_root(struct document *document);

bool value_is(const struct value *value, yaml_node_type_t type);
/* Absent, or written with nothing after its key. */
bool value_is_null(const struct value *value);
/* NULL unless it is a scalar. */
const char *value_text(const struct value *value);

/* The members of a mapping or the items of a list. */
size_t value_count(const struct value *value);
struct value value_at(const struct value *value, size_t index);
/* The first member of that name, in any letter case. If none, it has a line but no node. */
struct value value_member(const struct value *mapping, const char *key);

/* Both say "FILE:LINE: KEY.KEY " and then the text. value_refuse always returns false. */
bool value_refuse(const struct value *value, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void value_warn(const struct value *value, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Refuses with "must be ..., not 'VALUE'", leaving out a value that looks like a secret. */
bool value_expect(const struct value *value, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
