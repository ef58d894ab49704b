#include "control/hosts/daemon/autosave.h"

#include <stdlib.h>

#include "control/base/sleep.h"
#include "control/hosts/daemon/reexec.h"
#include "control/library/state_file.h"

void autosave_restore(struct autosave *autosave)
{
    struct control *control = autosave->control;
    const struct library *library = &control->presets->library;
    const char *name = control->settings->state_name;
    const bool resumes = reexec_has_state();
    struct error error;

    control->saves.is_daemon = true;
    autosave->saved_ns = monotonic_ns();

    char *path = library_find(library, LIBRARY_STATE, name, &error);

    if (!resumes && !path)
        return;
    free(path);

    struct snapshot *state = state_prepare(&control->synth.link.config, control->presets);

    autosave->disabled =
        !(resumes ? reexec_read_state(state, &error) : state_load(state, library, name, &error));
    if (autosave->disabled) {
        log_line(LOG_ERR, "cannot restore the state, and will not save over it: %s", error.text);
    } else {
        autosave->disabled = !state_load_tracks(state, library, &error);
        if (autosave->disabled)
            log_line(LOG_ERR, "going on without a track file, and not saving the state: %s",
                     error.text);
        snapshot_restore(state, &control->synth);
        log_line(LOG_INFO, "restored the state");
    }
    if (resumes)
        reexec_close_uploads(state);
    snapshot_free(state);
}

struct save {
    struct autosave *autosave;
    struct snapshot *state;
    char *name;
};

/* A failure is logged here, since nobody collects the last save. One save runs at a time. */
static bool work(struct job *job, struct error *error)
{
    const struct save *save = job->payload;

    if (!state_save(save->state, &job->library, save->name, error))
        log_limited(&save->autosave->log, "cannot save the state: %s", error->text);
    return true;
}

static void finish(struct job *job, struct control *control)
{
    const struct save *save = job->payload;

    (void)control;
    save->autosave->saving = false;
}

static void free_save(void *data)
{
    struct save *save = data;

    snapshot_free(save->state);
    free(save->name);
    free(save);
}

void autosave_poll(struct autosave *autosave, int64_t now_ns, bool is_last)
{
    static const struct job_kind kind = {work, finish, free_save};
    const struct settings *settings = autosave->control->settings;
    const bool due = !autosave->saving && (double)(now_ns - autosave->saved_ns) >=
                                              settings->state_interval * NS_PER_SECOND;

    if (!*settings->state_name || settings->state_interval == 0 || autosave->disabled ||
        !(due || is_last))
        return;

    struct save *save = allocate(1, sizeof *save);

    save->autosave = autosave;
    save->state = snapshot_capture(&autosave->control->synth);
    save->name = duplicate_text(settings->state_name);
    autosave->saving = true;
    autosave->saved_ns = now_ns;
    control_submit(autosave->control, &kind, NULL, save);
}
