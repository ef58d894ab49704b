#include "control/hosts/daemon/reload.h"

#include <stdlib.h>

#include "control/base/log.h"

struct reload {
    struct reloader *reloader;
    struct origin origin;
    struct settings settings;
    struct presets presets;
    bool ok;
};

static bool work(struct job *job, struct error *error)
{
    struct reload *reload = job->payload;

    reload->ok = reload->origin.load_settings(reload->origin.context, &reload->settings, error) &&
                 presets_load(&reload->presets, &reload->settings, NULL, job->library.cache, error);
    return true;
}

static void finish(struct job *job, struct control *control)
{
    struct reload *reload = job->payload;
    struct reloader *reloader = reload->reloader;
    const struct settings before = *reloader->settings;
    const struct presets old_presets = *reloader->presets;
    const struct field_table table = settings_table();

    reloader->running = false;
    if (!reload->ok) {
        log_line(LOG_ERR, "not reloaded, and the running configuration stays: %s", job->error.text);
        return;
    }
    for (const struct field *field = table.fields; field < table.fields + table.count; field++)
        if (field->needs_restart && field_copy(field, &reload->settings, &before))
            log_line(LOG_WARNING, "%s changes only at a restart", field->key);
    *reloader->settings = reload->settings;
    *reloader->presets = reload->presets;
    reload->presets = old_presets;
    control_reconfigure(control, &before);
    log_line(LOG_INFO, "reloaded the configuration");
}

static void free_reload(void *data)
{
    struct reload *reload = data;

    presets_free(&reload->presets);
    free(reload);
}

bool reloader_poll(struct reloader *reloader)
{
    static const struct job_kind kind = {work, finish, free_reload};

    if (!reloader->wanted || reloader->running)
        return false;

    struct reload *reload = allocate(1, sizeof *reload);

    reload->reloader = reloader;
    reload->origin = reloader->origin;
    reloader->wanted = false;
    reloader->running = true;
    control_submit(reloader->control, &kind, NULL, reload);
    return true;
}
