#include "tests/unit/config/fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct config config;
struct error error;
char warnings[4096];

static char folder[] = "/tmp/fastmme-config-XXXXXX";

static void keep_warning(enum log_level level, const char *line)
{
    size_t used = strlen(warnings);
    snprintf(warnings + used, sizeof warnings - used, "%s\n", line);
}

int make_folder(void **state)
{
    log_configure(LOG_LEVEL_WARN, keep_warning);
    return mkdtemp(folder) ? 0 : -1;
}

int remove_folder(void **state)
{
    return rmdir(folder);
}

const char *in_folder(const char *name)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static const char *written[8];
static size_t written_count;

static void write_file(const char *name, const char *bytes, size_t len)
{
    FILE *file = fopen(in_folder(name), "w");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, len, file), len);
    fclose(file);
    assert_true(written_count < ARRAY_SIZE(written));
    written[written_count++] = name;
}

void put_file(const char *name, const char *text)
{
    write_file(name, text, strlen(text));
}

bool load_file(const char *name, const char *bytes, size_t len)
{
    write_file(name, bytes, len);
    warnings[0] = error.text[0] = '\0';
    memset(&config, 0xa5, sizeof config);
    bool ok = config_load(in_folder(name), &config, &error);
    while (written_count > 0)
        unlink(in_folder(written[--written_count]));
    return ok;
}

bool load_text(const char *text)
{
    return load_file("mme.yaml", text, strlen(text));
}

static const char *either(const char *text, const char *fallback)
{
    return text ? text : fallback;
}

bool load_parts(struct parts parts)
{
    char text[16384];
    snprintf(text, sizeof text,
             "mme:\n  s1ap: %s\n  gummei: %s\n  tai: %s\n  security: %s\n  %s\nfastmme: {%s}\n%s\n",
             either(parts.s1ap, "{server: [{address: 127.0.0.2}]}"),
             either(parts.gummei, "[{" PLMN ", mme_gid: 2, mme_code: 1}]"),
             either(parts.tai, "[{" PLMN ", tac: 1}]"),
             either(parts.security, "{integrity_order: [EIA2], ciphering_order: [EEA2]}"),
             either(parts.mme, ""), either(parts.fastmme, ""), either(parts.top, ""));
    return load_text(text);
}
