#include "app/config/document.h"

#include <ctype.h>
#include <errno.h>
#include <libgen.h>
#include <stdarg.h>

#include "app/config/tabs.h"
#include "drivers/file/text_file.h"
#include "lib/base/log.h"
#include "lib/base/text.h"

#define MAX_SHOWN_PATH 200
#define KEY_PATH_SIZE 160
#define MESSAGE_SIZE 256
#define QUOTE_SIZE 72
/* Longer than any number here, and shorter than a key. */
#define SECRET_HEX_RUN 20

/* Its end, so that a deep folder leaves room for the message. */
static const char *shown_path(const struct document *document)
{
    size_t len = strlen(document->path);
    return document->path + len - min_size(len, MAX_SHOWN_PATH);
}

static size_t line_at_offset(const char *text, size_t offset)
{
    size_t line = 1;
    for (size_t i = 0; i < offset && text[i]; i++)
        line += text[i] == '\n';
    return line;
}

static bool is_indented_with_tab(const char *text, size_t line)
{
    for (; line > 1 && *text; text++)
        line -= *text == '\n';
    return text[strspn(text, " ")] == '\t';
}

static bool refuse_syntax(const struct document *document, const yaml_parser_t *parser,
                          const char *text)
{
    const char *path = shown_path(document);
    size_t line = parser->problem_mark.line + 1;
    if (!parser->problem)
        return error_set(document->error, "%s: out of memory", path);
    if (parser->error == YAML_READER_ERROR)
        return error_set(document->error, "%s:%zu: %s; save the file as plain text in UTF-8", path,
                         line_at_offset(text, parser->problem_offset), parser->problem);
    if (is_indented_with_tab(text, line))
        return error_set(document->error, "%s:%zu: YAML is indented with spaces; replace the tab",
                         path, line);
    char context[MESSAGE_SIZE] = "";
    if (parser->context)
        snprintf(context, sizeof context, " (%s from line %zu)", parser->context,
                 parser->context_mark.line + 1);
    return error_set(document->error,
                     "%s:%zu: invalid YAML: %s%s; check the indentation, brackets and quotes", path,
                     line, parser->problem, context);
}

static bool check_event(const struct document *document, const yaml_event_t *event, int *depth,
                        int *documents)
{
    size_t line = event->start_mark.line + 1;
    if (event->type == YAML_SEQUENCE_END_EVENT || event->type == YAML_MAPPING_END_EVENT)
        --*depth;
    if (event->type != YAML_SEQUENCE_START_EVENT && event->type != YAML_MAPPING_START_EVENT)
        return true;
    if (*depth == 0 && ++*documents > 1)
        return error_set(document->error,
                         "%s:%zu: a second YAML document starts here; remove the '---' above it",
                         shown_path(document), line);
    if (++*depth > DOCUMENT_MAX_DEPTH)
        return error_set(document->error, "%s:%zu: nested more than %d levels deep",
                         shown_path(document), line, DOCUMENT_MAX_DEPTH);
    return true;
}

/* The loader would skip a second document silently, and takes quadratic time on deep nesting. */
static bool check_shape(struct document *document, yaml_parser_t *parser, const char *text)
{
    int depth = 0;
    int documents = 0;
    for (;;) {
        yaml_event_t event;
        if (!yaml_parser_parse(parser, &event))
            return refuse_syntax(document, parser, text);
        bool ok = check_event(document, &event, &depth, &documents);
        bool last = event.type == YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
        if (!ok || last)
            return ok;
    }
}

static bool load_tree(struct document *document, yaml_parser_t *parser, const char *text)
{
    return yaml_parser_load(parser, &document->yaml) || refuse_syntax(document, parser, text);
}

static bool run_pass(struct document *document, const char *text,
                     bool (*pass)(struct document *, yaml_parser_t *, const char *))
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return refuse_syntax(document, &parser, text);
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    bool ok = pass(document, &parser, text);
    yaml_parser_delete(&parser);
    return ok;
}

/* libyaml wants UTF-8 even in comments, which is where a legacy code page usually shows. */
static void blank_comments(char *text)
{
    for (char *line = text; *line; line += *line == '\n') {
        char *mark = line + strcspn(line, "#\"'\n");
        char *end = strchrnul(mark, '\n');
        if (*mark == '#' && (mark == line || isblank((unsigned char)mark[-1])))
            memset(mark + 1, ' ', (size_t)(end - mark - 1));
        line = end;
    }
}

bool document_find_folder(struct document *document)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", document->path);
    return realpath(dirname(copy), document->folder) ||
           error_set(document->error, "%s: %s", shown_path(document), strerror(errno));
}

bool document_open(struct document *document, const char *path, struct error *error)
{
    *document = (struct document){.path = path, .error = error};
    size_t len;
    char *text = text_file_read(path, DOCUMENT_MAX_SIZE, &len, error);
    if (!text)
        return false;
    text_straighten(text);
    blank_comments(text);
    char *spaced = strchr(text, '\t') ? tabs_expand(text) : NULL;
    if (spaced) {
        free(text);
        text = spaced;
    }
    bool ok = document_find_folder(document) && run_pass(document, text, check_shape) &&
              run_pass(document, text, load_tree);
    free(text);
    return ok;
}

void document_close(struct document *document)
{
    yaml_document_delete(&document->yaml);
}

struct value document_root(struct document *document)
{
    return (struct value){
        .document = document, .node = yaml_document_get_root_node(&document->yaml), .line = 1};
}

bool value_is(const struct value *value, yaml_node_type_t type)
{
    return value->node && value->node->type == type;
}

static const char *node_text(const yaml_node_t *node)
{
    if (!node || node->type != YAML_SCALAR_NODE)
        return NULL;
    const char *text = (const char *)node->data.scalar.value;
    /* A "\0" escape would cut the text short. */
    return strlen(text) == node->data.scalar.length ? text : NULL;
}

const char *value_text(const struct value *value)
{
    return node_text(value->node);
}

bool value_is_null(const struct value *value)
{
    const char *text = value_text(value);
    if (!text || value->node->data.scalar.style != YAML_PLAIN_SCALAR_STYLE)
        return !value->node;
    return text[0] == '\0' || strcmp(text, "~") == 0 || strcasecmp(text, "null") == 0;
}

size_t value_count(const struct value *value)
{
    const yaml_node_t *node = value->node;
    if (value_is(value, YAML_SEQUENCE_NODE))
        return (size_t)(node->data.sequence.items.top - node->data.sequence.items.start);
    if (value_is(value, YAML_MAPPING_NODE))
        return (size_t)(node->data.mapping.pairs.top - node->data.mapping.pairs.start);
    return 0;
}

struct value value_at(const struct value *value, size_t index)
{
    yaml_document_t *yaml = &value->document->yaml;
    struct value child = {.document = value->document, .parent = value};
    if (value->node->type == YAML_SEQUENCE_NODE) {
        child.node = yaml_document_get_node(yaml, value->node->data.sequence.items.start[index]);
        child.line = child.node->start_mark.line + 1;
        return child;
    }
    const yaml_node_pair_t *pair = &value->node->data.mapping.pairs.start[index];
    const yaml_node_t *key = yaml_document_get_node(yaml, pair->key);
    child.key = node_text(key) ? node_text(key) : "?";
    child.node = yaml_document_get_node(yaml, pair->value);
    child.line = key->start_mark.line + 1;
    return child;
}

struct value value_member(const struct value *mapping, const char *key)
{
    for (size_t i = 0; value_is(mapping, YAML_MAPPING_NODE) && i < value_count(mapping); i++) {
        struct value member = value_at(mapping, i);
        if (strcasecmp(member.key, key) == 0)
            return member;
    }
    return (struct value){mapping->document, mapping, key, NULL, mapping->line};
}

/* A missing space or comma is enough to put a SIM's key or a password where a name should be. */
static bool looks_secret(const char *text)
{
    size_t run = 0;
    for (const char *c = text; *c && run < SECRET_HEX_RUN; c++) {
        if (isxdigit((unsigned char)*c))
            run++;
        else if (*c != ' ' && *c != ':')
            run = 0;
    }
    return run == SECRET_HEX_RUN || strchr(text, '@') || strstr(text, "://");
}

static const char *escape(const char *text, char escaped[QUOTE_SIZE])
{
    return text_escape((const uint8_t *)text, strlen(text), escaped, QUOTE_SIZE);
}

static void append_key_path(const struct value *value, char path[KEY_PATH_SIZE])
{
    if (value->parent)
        append_key_path(value->parent, path);
    if (!value->key)
        return;
    char escaped[QUOTE_SIZE];
    size_t used = strlen(path);
    snprintf(path + used, KEY_PATH_SIZE - used, "%s%s", used ? "." : "",
             looks_secret(value->key) ? "(hidden)" : escape(value->key, escaped));
}

__attribute__((format(printf, 3, 0))) static void
describe(const struct value *value, struct error *out, const char *format, va_list args)
{
    char keys[KEY_PATH_SIZE] = "";
    char message[MESSAGE_SIZE];
    append_key_path(value, keys);
    vsnprintf(message, sizeof message, format, args);
    error_set(out, "%s:%zu: %s %s", shown_path(value->document), value->line,
              keys[0] ? keys : "the file", message);
}

bool value_refuse(const struct value *value, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    describe(value, value->document->error, format, args);
    va_end(args);
    return false;
}

void value_warn(const struct value *value, const char *format, ...)
{
    struct error warning;
    va_list args;
    va_start(args, format);
    describe(value, &warning, format, args);
    va_end(args);
    log_warn("%s", warning.text);
}

bool value_expect(const struct value *value, const char *format, ...)
{
    char expected[MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(expected, sizeof expected, format, args);
    va_end(args);

    char escaped[QUOTE_SIZE];
    const char *text = value_text(value);
    if (text && !looks_secret(text))
        return value_refuse(value, "must be %s, not '%s'", expected, escape(text, escaped));
    if (value_is(value, YAML_SEQUENCE_NODE))
        return value_refuse(value, "must be %s, not a list", expected);
    if (value_is(value, YAML_MAPPING_NODE))
        return value_refuse(value, "must be %s, not a block of keys", expected);
    return value_refuse(value, "must be %s", expected);
}
