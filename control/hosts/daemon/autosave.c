#include "control/hosts/daemon/autosave.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/sleep.h"
#include "control/hosts/daemon/command_line_wins.h"
#include "control/hosts/daemon/reexec.h"
#include "control/state/state.h"

#define SUBJECT "autosave"  /* stands in /errors where a refusal has its address */
#define REMINDER_SECONDS 60 /* between entries in /errors for a failure that stays the same */

enum restored {
    RESTORED_NOTHING,
    RESTORED_PART, /* a file is missing, or the command line has replaced something */
    RESTORED_ALL,
};

/* Sets `trouble` if something has gone wrong. */
static enum restored restore(struct control *control, const struct origin *origin,
                             struct error *trouble)
{
    const struct library *library = &control->presets->library;
    const bool resumes = reexec_has_state();
    struct snapshot *state = state_prepare(&control->synth.link.config, control->presets);
    enum restored restored = RESTORED_NOTHING;

    if (resumes ? reexec_read_state(state, trouble)
                : state_load(state, library, control->settings->state_name, trouble)) {
        const bool has_files = state_load_files(state, library, trouble);
        const bool is_changed = !resumes && command_line_wins(state, &control->synth, origin);

        snapshot_restore(state, &control->synth);
        restored = has_files && !is_changed ? RESTORED_ALL : RESTORED_PART;
        if (has_files)
            log_line(LOG_INFO, "restored the state");
        else
            error_locate(trouble, STATE_LACKS_FILES);
    } else {
        error_locate(trouble, "cannot restore the state");
    }
    if (resumes)
        reexec_close_uploads(state);
    snapshot_free(state);
    return restored;
}

static bool lock(struct autosave *autosave, const struct library *library, const char *name,
                 struct error *error)
{
    char *path = library_own_path(library, LIBRARY_STATE, name, error);
    const bool ok = path && claim_lock(&autosave->claim, path, error);

    free(path);
    return ok;
}

/* Puts the file aside if need be, and adds where to `note`. */
static bool clear(struct autosave *autosave, struct error *note, struct error *error)
{
    char *aside;
    const bool ok = claim_clear(&autosave->claim, &aside, error);

    if (aside)
        error_set(note, "%.700s%sthe saved state is kept as %s", note->text,
                  *note->text ? "; " : "", aside);
    free(aside);
    autosave->owns_file = ok;
    return ok;
}

static void report_failure(struct autosave *autosave, const struct error *failure)
{
    struct control *control = autosave->control;
    const double now = control->synth.link.seconds, age = report_save_age(control);

    if (strcmp(control->saves.failure.text, failure->text) != 0 ||
        now - autosave->reported_seconds >= REMINDER_SECONDS) {
        struct error entry = *failure;

        if (age >= 0)
            error_locate(&entry, "not saved for %.0f s", age);
        control_note_refusal(control, SUBJECT, entry.text);
        autosave->reported_seconds = now;
    }
    control->saves.failure = *failure;
}

/* The lock comes first, so that no other daemon replaces the file after it has been read. */
void autosave_restore(struct autosave *autosave, const struct origin *origin)
{
    struct control *control = autosave->control;
    struct save_status *status = &control->saves;
    const struct library *library = &control->presets->library;
    const char *name = control->settings->state_name;
    const bool resumes = reexec_has_state();
    struct error failure, note = {""};
    double age;

    autosave->started_ns = monotonic_ns();
    status->is_daemon = true;

    char *path = library_find(library, LIBRARY_STATE, name, &failure);
    const bool saves = report_autosaves(control);
    const bool is_locked = saves && lock(autosave, library, name, &failure);
    const bool was_own = !resumes || reexec_owned_file();
    const enum restored restored =
        resumes || path ? restore(control, origin, &note) : RESTORED_NOTHING;
    const bool has_trouble = *note.text != '\0';

    autosave->claim.may_replace = restored == RESTORED_ALL && was_own;
    if (is_locked && restored != RESTORED_NOTHING && path && file_age(path, &age)) {
        status->has_saved = true;
        status->saved_seconds = control->synth.link.seconds - age;
    }
    if (saves && !(is_locked && clear(autosave, &note, &failure))) {
        log_line(LOG_ERR, "cannot save the state: %s", failure.text);
        report_failure(autosave, &failure);
    }
    if (*note.text)
        log_line(has_trouble ? LOG_ERR : LOG_INFO, "%s", note.text);
    if (has_trouble) {
        status->unrestored = note;
        control_note_refusal(control, SUBJECT, note.text);
    }
    free(path);
}

struct save {
    struct autosave *autosave;
    struct snapshot *state; /* NULL if there was no memory for it */
    struct error no_memory; /* the cause, in that case */
    char *name;
    bool is_last, ok;
};

/* A file that the state names and that is missing is no failure: the rest is worth saving. */
static bool save_now(const struct save *save, const struct library *library, struct error *error)
{
    struct error note = {""}, missing;

    if (!save->state)
        return fail(error, "%s", save->no_memory.text);
    if (!lock(save->autosave, library, save->name, error) || !clear(save->autosave, &note, error)) {
        save->autosave->owns_file = false;
        return false;
    }
    if (*note.text)
        log_line(LOG_WARNING, "saving over a state that was not restored; %s", note.text);
    return state_save(save->state, library, save->name, &missing, error);
}

static void try_to_save(void *data)
{
    struct job *job = data;
    struct save *save = job->payload;

    save->ok = save_now(save, &job->library, &job->error);
}

/* The job itself always succeeds, so that finish() runs. A failure is logged here, since nobody
 * collects the last save. */
static bool work(struct job *job, struct error *error)
{
    struct save *save = job->payload;
    struct autosave *autosave = save->autosave;

    memory_guard(try_to_save, job, error);
    if (save->is_last)
        autosave->last_fails = !save->ok;
    if (!save->ok && save->is_last)
        log_line(LOG_ERR, "cannot save the state: %s", error->text);
    else if (!save->ok)
        log_limited(&autosave->log, "cannot save the state: %s", error->text);
    return true;
}

static void finish(struct job *job, struct control *control)
{
    const struct save *save = job->payload;
    struct save_status *status = &control->saves;

    save->autosave->saving = false;
    if (!save->ok) {
        report_failure(save->autosave, &job->error);
        return;
    }
    if (*status->failure.text)
        log_line(LOG_INFO, "the state is being saved again");
    *status->failure.text = '\0';
    status->has_saved = true;
    status->saved_seconds = control->synth.link.seconds;
}

static void free_save(void *data)
{
    struct save *save = data;

    if (save->state)
        snapshot_free(save->state);
    free(save->name);
    free(save);
}

void autosave_poll(struct autosave *autosave, int64_t now_ns, bool is_last)
{
    static const struct job_kind kind = {work, finish, free_save};
    struct control *control = autosave->control;
    const bool due = !autosave->saving && (double)(now_ns - autosave->started_ns) >=
                                              control->settings->state_interval * NS_PER_SECOND;

    if (!report_autosaves(control)) { /* a reload may have turned it off */
        *control->saves.failure.text = '\0';
        return;
    }
    if (!due && !is_last)
        return;

    struct save *save = allocate(1, sizeof *save);

    save->autosave = autosave;
    save->is_last = is_last;
    if (state_has_memory_to_save(&control->synth, &save->no_memory))
        save->state = snapshot_capture(&control->synth);
    save->name = duplicate_text(control->settings->state_name);
    autosave->saving = true;
    autosave->last_fails = is_last;
    autosave->started_ns = now_ns;
    control_submit(control, &kind, NULL, save);
}

void autosave_close(struct autosave *autosave)
{
    claim_release(&autosave->claim);
}

/* The age is coarse, because systemd is told each time that the line changes. */
void autosave_describe(const struct autosave *autosave, struct buffer *line)
{
    const struct save_status *status = &autosave->control->saves;
    const double minutes = report_save_age(autosave->control) / 60;

    if (report_autosaves(autosave->control)) {
        if (minutes < 0)
            buffer_print(line, "; not saved yet");
        else if (minutes < 1)
            buffer_print(line, "; saved less than a minute ago");
        else if (minutes < 120)
            buffer_print(line, "; saved %u min ago", (unsigned)minutes);
        else
            buffer_print(line, "; saved %u h ago", (unsigned)(minutes / 60));
    }
    if (*status->failure.text)
        buffer_print(line, "; cannot save: %s", status->failure.text);
    if (*status->unrestored.text)
        buffer_print(line, "; %s", status->unrestored.text);
}
