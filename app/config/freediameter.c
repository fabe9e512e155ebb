#include "app/config/freediameter.h"

#include <ctype.h>
#include <glob.h>

#include "drivers/file/text_file.h"

/* In all, which also ends a file that includes itself. */
#define MAX_FILES 64
#define NAME_SIZE 64

struct reading {
    struct error *error;
    void *target;
    unsigned files;
};

struct scanner {
    struct reading *reading;
    struct document document;
    const char *next;
    size_t line;
};

static bool read_file(struct reading *reading, const struct value *named_by, const char *path,
                      const struct key *keys);

/* Skips spaces and comments. */
static char peek(struct scanner *scanner)
{
    for (;; scanner->next++) {
        if (*scanner->next == '#')
            scanner->next = strchrnul(scanner->next, '\n');
        if (!isspace((unsigned char)*scanner->next))
            return *scanner->next;
        scanner->line += *scanner->next == '\n';
    }
}

static bool take(struct scanner *scanner, char mark)
{
    bool found = peek(scanner) == mark;
    scanner->next += found;
    return found;
}

static size_t word_len(const char *text)
{
    size_t len = 0;
    while (isalnum((unsigned char)text[len]) || (text[len] && strchr("_.-", text[len])))
        len++;
    return len;
}

/* A word, or what stands between quotes. */
static bool take_text(struct scanner *scanner, const struct value *statement, char text[PATH_MAX])
{
    char first = peek(scanner);
    bool quoted = first == '"' || first == '\'';
    const char *start = scanner->next + quoted;
    size_t len = quoted ? strcspn(start, (char[]){first, '\n', '\0'}) : word_len(start);
    if (quoted && start[len] != first)
        return value_refuse(statement, "lacks its closing quote");
    if (!quoted && len == 0)
        return value_refuse(statement, "lacks a value; write it in double quotes");
    if (len >= PATH_MAX)
        return value_refuse(statement, "has a value of over %d bytes", PATH_MAX - 1);
    snprintf(text, PATH_MAX, "%.*s", (int)len, start);
    scanner->next = start + len + quoted;
    return true;
}

static bool take_values(struct scanner *scanner, const struct value *statement, char text[PATH_MAX])
{
    char further[PATH_MAX];
    bool ok = take_text(scanner, statement, text);
    while (ok && (take(scanner, ',') || take(scanner, ':')))
        ok = take_text(scanner, statement, further);
    return ok;
}

/* A pattern may match nothing, but a plain name must exist. */
static bool include(struct scanner *scanner, const struct value *statement, const struct key *keys)
{
    char pattern[PATH_MAX];
    if (!read_path(statement, &(struct key){.size = sizeof pattern}, pattern))
        return false;
    if (!strpbrk(value_text(statement), "*?["))
        return read_file(scanner->reading, statement, pattern, keys);
    glob_t matches = {0};
    int failure = glob(pattern, 0, NULL, &matches);
    bool ok = !failure || failure == GLOB_NOMATCH || value_refuse(statement, "cannot be expanded");
    for (size_t i = 0; ok && i < matches.gl_pathc; i++)
        ok = read_file(scanner->reading, statement, matches.gl_pathv[i], keys);
    globfree(&matches);
    return ok;
}

static bool read_statement(struct scanner *scanner, const struct value *parent,
                           const struct key *keys);

static bool read_block(struct scanner *scanner, const struct value *statement,
                       const struct key *keys)
{
    bool is_open = take(scanner, '{');
    while (is_open && !take(scanner, '}')) {
        if (!peek(scanner))
            return value_refuse(statement, "lacks its closing '}'");
        if (!read_statement(scanner, statement, keys))
            return false;
    }
    while (keys->name)
        keys++;
    return keys->read(statement, keys, scanner->reading->target);
}

static bool apply(struct scanner *scanner, const struct value *statement, const struct key *keys)
{
    const struct key *key = find_key(keys, statement->key);
    if (!key) {
        value_warn(statement, "is ignored: it is unsupported or misspelt");
        return true;
    }
    return key->read(statement, key, (char *)scanner->reading->target + key->offset) &&
           (!key->keys || read_block(scanner, statement, key->keys));
}

static bool read_statement(struct scanner *scanner, const struct value *parent,
                           const struct key *keys)
{
    if (take(scanner, ';'))
        return true;
    char name[NAME_SIZE];
    char text[PATH_MAX] = "true";
    yaml_node_t node = {.type = YAML_SCALAR_NODE, .data.scalar.value = (yaml_char_t *)text};
    struct value statement = {&scanner->document, parent, NULL, &node, scanner->line};
    size_t len = word_len(scanner->next);
    if (len == 0)
        return value_refuse(&statement, "has a stray character; a line reads Name = \"value\";");
    snprintf(name, sizeof name, "%.*s", (int)len, scanner->next);
    scanner->next += len;
    statement.key = name;

    bool is_include = strcasecmp(name, "include") == 0;
    bool has_value = take(scanner, '=') || is_include;
    const struct key *key = find_key(keys, name);
    if (!has_value && key && key->required)
        return value_refuse(&statement, "lacks a value; write %s = \"...\";", key->name);
    if (has_value && !take_values(scanner, &statement, text))
        return false;
    node.data.scalar.length = strlen(text);
    if (is_include)
        return include(scanner, &statement, keys);
    return apply(scanner, &statement, keys) &&
           (take(scanner, ';') || value_refuse(&statement, "must end with ';'"));
}

static bool read_file(struct reading *reading, const struct value *named_by, const char *path,
                      const struct key *keys)
{
    if (++reading->files > MAX_FILES)
        return value_refuse(named_by, "goes over the limit of %d files; does one include itself?",
                            MAX_FILES);
    struct error cause;
    size_t len;
    char *text = text_file_read(path, DOCUMENT_MAX_SIZE, &len, &cause);
    if (!text)
        return value_refuse(named_by, "names %s", cause.text);
    text_straighten(text);
    struct scanner scanner = {reading, {.path = path, .error = reading->error}, text, 1};
    bool ok = document_find_folder(&scanner.document);
    while (ok && peek(&scanner))
        ok = read_statement(&scanner, NULL, keys);
    free(text);
    return ok;
}

bool freediameter_read(const struct value *named_by, const char *path, const struct key *keys,
                       void *target)
{
    return read_file(&(struct reading){named_by->document->error, target}, named_by, path, keys);
}
