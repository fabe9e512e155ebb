#include "app/config/tabs.h"

#include "app/config/document.h"
#include "lib/base/hash.h"

#define MAX_TAB_WIDTH 8

/* A tab that indents goes to the next stop, and any other becomes one space. */
static char *expand(const char *text, size_t width)
{
    char *copy = malloc(strlen(text) * width + 1);
    if (!copy)
        return NULL;
    char *end = copy;
    const char *line = copy;
    bool indenting = true;
    for (; *text; text++) {
        if (*text == '\t') {
            size_t spaces = indenting ? width - (size_t)(end - line) % width : 1;
            end = (char *)memset(end, ' ', spaces) + spaces;
            continue;
        }
        *end++ = *text;
        line = *text == '\n' ? end : line;
        indenting = *text == '\n' || (indenting && (*text == ' ' || *text == '-'));
    }
    *end = '\0';
    return copy;
}

/* Sums up how the text is nested. 0 if it is not valid. */
static uint64_t shape_of(const char *text)
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return 0;
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    uint64_t shape = 1;
    int depth = 0;
    yaml_event_t event;
    for (yaml_event_type_t type = YAML_NO_EVENT; type != YAML_STREAM_END_EVENT;) {
        if (depth > DOCUMENT_MAX_DEPTH || !yaml_parser_parse(&parser, &event)) {
            shape = 0;
            break;
        }
        type = event.type;
        depth += type == YAML_SEQUENCE_START_EVENT || type == YAML_MAPPING_START_EVENT;
        depth -= type == YAML_SEQUENCE_END_EVENT || type == YAML_MAPPING_END_EVENT;
        shape = mix64(shape + type);
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return shape;
}

char *tabs_expand(const char *text)
{
    uint64_t agreed = 0;
    size_t agreed_width = 0;
    for (size_t width = 2; width <= MAX_TAB_WIDTH; width *= 2) {
        char *copy = expand(text, width);
        if (!copy)
            return NULL;
        uint64_t shape = shape_of(copy);
        free(copy);
        if (shape && agreed && shape != agreed)
            return NULL;
        if (shape) {
            agreed = shape;
            agreed_width = width;
        }
    }
    return agreed ? expand(text, agreed_width) : NULL;
}
