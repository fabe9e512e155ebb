#include "app/check.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "drivers/hss/user_db.h"
#include "state/tables.h"

/* Leaves the reason in errno. */
static bool can_create(const char *path)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    return access(dirname(copy), W_OK | X_OK) == 0;
}

static bool check_can_create(const char *key, const char *path, struct error *error)
{
    return can_create(path) || error_set(error, "cannot create %s: %s; set %s to a writable path",
                                         path, strerror(errno), key);
}

static bool check_control(const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISSOCK(status.st_mode))
        return error_set(error, "%s exists and is not a socket: choose another fastmme.control",
                         path);
    return check_can_create("fastmme.control", path, error);
}

/* A start goes on without these two. */
static void warn_of_optional_files(const struct config *config)
{
    struct error warning;
    if (config->log_path[0] && access(config->log_path, W_OK) != 0 &&
        !check_can_create("logger.file.path", config->log_path, &warning))
        log_warn("%s", warning.text);
    if (config_has_s11(config) &&
        !check_can_create("fastmme.restart_counter_file", config->restart_counter_path, &warning))
        log_warn("%s", warning.text);
}

static bool reserve_address(void *gateway, const struct user_db_row *row, struct error *error)
{
    return load_be32(row->static_ipv4) == 0 ||
           embedded_gateway_reserve(gateway, row->imsi, row->static_ipv4, error);
}

/* In a gateway that has no user plane and serves no worker. */
static bool check_static_addresses(const struct config *config, struct error *error)
{
    struct embedded_gateway_config settings = config->gateway;
    settings.user_plane = false;
    struct peer_routing routing = {.channels = config->lcores.workers};
    struct embedded_gateway *gateway = embedded_gateway_open(&settings, &routing, error);
    if (!gateway)
        return false;
    bool ok = user_db_read(config->hss.subscribers_path, reserve_address, gateway, error);
    embedded_gateway_close(gateway);
    return ok;
}

bool check_config(const struct config *config, uint64_t *subscriber_count, struct error *error)
{
    bool own_hss = !config_has_s6a(config);
    bool own_gateway = !config_has_s11(config);
    *subscriber_count = 0;
    warn_of_optional_files(config);
    if (config->max_ues > TABLES_MAX_UES)
        return error_set(error, "the tables hold at most %u UEs; lower fastmme.max_ues",
                         TABLES_MAX_UES);
    if (config->control_path[0] && !check_control(config->control_path, error))
        return false;
    if (own_hss && (!embedded_hss_check(&config->hss, subscriber_count, error) ||
                    !check_can_create("fastmme.sqn_file", config->hss.sqn_path, error)))
        return false;
    if (own_gateway && !embedded_gateway_check(&config->gateway, error))
        return false;
    return !own_hss || !own_gateway || !config->hss.subscribers_path[0] ||
           check_static_addresses(config, error);
}
