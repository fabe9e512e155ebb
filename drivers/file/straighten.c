#include "drivers/file/text_file.h"
#include "lib/base/bytes.h"

struct lookalike {
    const char *utf8;
    char plain; /* 0: it is dropped */
};

static const struct lookalike lookalikes[] = {
    {"\u201c", '"'},  {"\u201d", '"'},  {"\u201e", '"'},  {"\u00ab", '"'}, {"\u00bb", '"'},
    {"\u2018", '\''}, {"\u2019", '\''}, {"\u201a", '\''}, {"\u00a0", ' '}, {"\u202f", ' '},
    {"\u2009", ' '},  {"\u3000", ' '},  {"\u200b", 0},    {"\ufeff", 0},
};

/* The plain character that `text` starts with, and the bytes that stand for it. */
static char plain_at(const char *text, size_t *len)
{
    for (size_t i = 0; (*text & 0x80) && i < ARRAY_SIZE(lookalikes); i++) {
        *len = strlen(lookalikes[i].utf8);
        if (strncmp(text, lookalikes[i].utf8, *len) == 0)
            return lookalikes[i].plain;
    }
    *len = 1;
    return *text;
}

static bool ends_value(const char *text)
{
    size_t len;
    return strchr(" \t\n,:;]}{", plain_at(text, &len)) != NULL;
}

/* The quote that ends a value on this line, or NULL. After a plain one, a plain one wins. */
static const char *closing_quote(const char *text, char quote, bool opened_plainly, size_t *len)
{
    const char *first = NULL;
    for (; *text && *text != '\n'; text += *len) {
        if (plain_at(text, len) != quote || !ends_value(text + *len))
            continue;
        if (*len == 1 || !opened_plainly)
            return text;
        first = first ? first : text;
    }
    if (first)
        plain_at(first, len);
    return first;
}

void text_straighten(char *text)
{
    char *out = text;
    char last = '\n'; /* the latest that is not a space */
    for (const char *in = text; *in;) {
        size_t len;
        size_t end_len;
        char plain = plain_at(in, &len);
        bool is_quote = plain == '"' || plain == '\'';
        bool may_open = is_quote && (strchr("\n:-[{,=", last) ||
                                     (out - text >= 8 && !strncasecmp(out - 8, "include ", 8)));
        const char *end = may_open ? closing_quote(in + len, plain, len == 1, &end_len) : NULL;
        if (end) {
            size_t inner = (size_t)(end - in) - len;
            *out++ = plain;
            out = (char *)memmove(out, in + len, inner) + inner;
            *out++ = plain;
            len += inner + end_len;
        } else if (is_quote) {
            out = (char *)memmove(out, in, len) + len;
        } else if (plain) {
            *out++ = plain;
        }
        if (plain && plain != ' ' && plain != '\t')
            last = plain;
        in += len;
    }
    *out = '\0';
}
