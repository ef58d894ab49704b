#include "control/hosts/cli/config_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/base/file.h"
#include "control/base/file_name.h"
#include "control/base/log.h"
#include "control/formats/ini_file.h"
#include "control/library/library.h"

#define SYSTEM_FILE "/etc/partiald/partiald.conf"

static bool on_pair(void *settings, const char *key, const char *value, struct error *error)
{
    return settings_assign(settings, key, value, error);
}

static bool settings_read(struct settings *settings, const char *path, struct error *error)
{
    struct buffer file = {0};
    const bool ok = file_read(path, INI_FILE_LIMIT, &file, error) &&
                    ini_file_parse(path, file.data, file.size, on_pair, settings, error);
    char *folder = folder_of(path);

    snprintf(settings->folder, sizeof settings->folder, "%s", folder ? folder : "");
    free(folder);
    buffer_free(&file);
    return ok;
}

/* The first of the user's and the system's file that exists, to be freed; or NULL. */
static char *settings_default_path(void)
{
    char *folder = user_folder("XDG_CONFIG_HOME", ".config");
    char *path = folder ? format_text("%s/partiald.conf", folder) : NULL;

    free(folder);
    if (path && access(path, F_OK) == 0)
        return path;
    free(path);
    return access(SYSTEM_FILE, F_OK) == 0 ? duplicate_text(SYSTEM_FILE) : NULL;
}

static bool apply_override(struct settings *settings, const char *key, const char *value,
                           struct error *error)
{
    char *value_copy = duplicate_text(value);
    const bool ok = settings_assign(settings, key, text_trim(value_copy), error);

    free(value_copy);
    return ok || fail_at(error, "command line");
}

char *config_file_path(const struct options *options)
{
    return options->config_path ? path_expand(options->config_path) : settings_default_path();
}

bool config_file_load(const struct options *options, struct settings *settings, struct error *error)
{
    field_set_defaults(settings_table(), settings);
    settings->has_programs = false;
    *settings->folder = '\0';

    char *path = config_file_path(options);
    const bool ok = !path || settings_read(settings, path, error);

    free(path);
    if (!ok)
        return false;
    for (size_t i = 0; i < options->override_count; i++)
        if (!apply_override(settings, options->overrides[i].key, options->overrides[i].value,
                            error))
            return false;
    if (settings->gain < 0)
        log_line(LOG_WARNING, "output.gain: " NEGATIVE_GAIN, settings->gain, settings->gain);
    return !options->listen || apply_override(settings, "osc.listen", options->listen, error);
}
