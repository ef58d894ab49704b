#include "control/hosts/daemon/autosave.h"

#include <stdlib.h>

#include "control/base/sleep.h"
#include "control/hosts/daemon/reexec.h"
#include "control/library/state_file.h"

void keeper_restore(struct keeper *keeper)
{
    struct control *control = keeper->control;
    const struct library *library = &control->presets->library;
    const char *name = control->settings->state_name;
    const bool resumes = reexec_has_state();
    struct error error;

    keeper->saved_ns = monotonic_ns();

    char *path = library_find(library, LIBRARY_STATE, name, &error);

    if (!resumes && !path)
        return;
    free(path);

    struct state *state = state_prepare(&control->synth.link.config, control->presets);

    keeper->disabled =
        !(resumes ? reexec_read_state(state, &error) : state_load(state, library, name, &error));
    if (keeper->disabled) {
        log_line(LOG_ERR, "cannot restore the state, and will not save over it: %s", error.text);
    } else {
        keeper->disabled = !state_load_tracks(state, library, &error);
        if (keeper->disabled)
            log_line(LOG_ERR, "going on without a track file, and not saving the state: %s",
                     error.text);
        state_restore(state, &control->synth);
        log_line(LOG_INFO, "restored the state");
    }
    if (resumes)
        reexec_close_uploads(state);
    state_free(state);
}

struct save {
    struct keeper *keeper;
    struct state *state;
    char *name;
};

/* A failure is logged here, since nobody collects the last save. One save runs at a time. */
static bool work(struct job *job, struct error *error)
{
    const struct save *save = job->payload;

    if (!state_save(save->state, &job->library, save->name, error))
        log_limited(&save->keeper->log, "cannot save the state: %s", error->text);
    return true;
}

static void finish(struct job *job, struct control *control)
{
    const struct save *save = job->payload;

    (void)control;
    save->keeper->saving = false;
}

static void free_save(void *data)
{
    struct save *save = data;

    state_free(save->state);
    free(save->name);
    free(save);
}

void keeper_save(struct keeper *keeper, int64_t now_ns, bool is_last)
{
    static const struct job_kind kind = {work, finish, free_save};
    const struct settings *settings = keeper->control->settings;
    const bool due = !keeper->saving && (double)(now_ns - keeper->saved_ns) >=
                                            settings->state_interval * NS_PER_SECOND;

    if (!*settings->state_name || settings->state_interval == 0 || keeper->disabled ||
        !(due || is_last))
        return;

    struct save *save = allocate(1, sizeof *save);

    save->keeper = keeper;
    save->state = state_capture(&keeper->control->synth);
    save->name = duplicate_text(settings->state_name);
    keeper->saving = true;
    keeper->saved_ns = now_ns;
    control_submit(keeper->control, &kind, NULL, save);
}
