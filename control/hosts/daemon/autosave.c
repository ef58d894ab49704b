#include "control/daemon/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/base/clock.h"
#include "control/formats/state_file.h"

#define RESUME_VARIABLE "PARTIALD_RESUME_FD"

/*
 * A daemon that starts afresh hands its state on in open files, since it may have no disk to write
 * to. Its uploads then go by the numbers of their descriptors.
 */
#define OPEN_FILES "/proc/self/fd"

static bool resume(struct state *state, const char *fd, struct error *error)
{
    char *path = format_text(OPEN_FILES "/%.16s", fd);
    struct buffer text = {0};
    const bool ok = file_read(path, INT32_MAX, &text, error) &&
                    state_parse(state, path, text.data, text.size, error);

    state->uploads_folder = duplicate_text(OPEN_FILES);
    close((int)strtol(fd, NULL, 10));
    unsetenv(RESUME_VARIABLE);
    buffer_free(&text);
    free(path);
    return ok;
}

static void close_uploads(const struct state *state)
{
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        if (*state->players[slot].upload)
            close((int)strtol(state->players[slot].upload, NULL, 10));
}

void keeper_restore(struct keeper *keeper)
{
    struct control *control = keeper->control;
    const struct library *library = &control->presets->library;
    const char *name = control->settings->state_name;
    const char *fd = getenv(RESUME_VARIABLE);
    struct error error;

    keeper->saved_ns = monotonic_ns();

    char *path = library_find(library, LIBRARY_STATE, name, &error);

    if (!fd && !path)
        return;
    free(path);

    struct state *state = state_prepare(control);

    keeper->disabled = !(fd ? resume(state, fd, &error) : state_load(state, library, name, &error));
    if (keeper->disabled) {
        log_line(LOG_ERR, "cannot restore the state, and will not save over it: %s", error.text);
    } else {
        keeper->disabled = !state_load_tracks(state, library, &error);
        if (keeper->disabled)
            log_line(LOG_ERR, "going on without a track file, and not saving the state: %s",
                     error.text);
        state_restore(state, control);
        log_line(LOG_INFO, "restored the state");
    }
    if (fd)
        close_uploads(state);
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
    save->state = state_capture(keeper->control);
    save->name = duplicate_text(settings->state_name);
    keeper->saving = true;
    keeper->saved_ns = now_ns;
    control_submit(keeper->control, &kind, NULL, save);
}

static bool hand_on(const struct buffer *content, char number[DIGEST_DIGITS + 1])
{
    const int fd = memfd_create("state", 0);

    snprintf(number, DIGEST_DIGITS + 1, "%d", fd);
    return fd >= 0 && write(fd, content->data, content->size) == (ssize_t)content->size;
}

void keeper_start_afresh(struct keeper *keeper, char **argv)
{
    struct state *state = state_capture(keeper->control);
    struct buffer text = {0};
    char *program = realpath("/proc/self/exe", NULL);
    char number[DIGEST_DIGITS + 1];
    bool ok = true;

    /* Whatever libjack has open must not be inherited. */
    for (int fd = STDERR_FILENO + 1; fd < 1024; fd++)
        fcntl(fd, F_SETFD, FD_CLOEXEC);
    for (size_t slot = 0; ok && slot < TRACK_SLOTS; slot++) {
        const struct track_source *source = track_set_source(state->players[slot].tracks.set);

        ok = !source || hand_on(&source->bytes, state->players[slot].upload);
    }
    state_format(state, &text);
    if (ok && hand_on(&text, number)) {
        setenv(RESUME_VARIABLE, number, 1);
        execv(program ? program : "/proc/self/exe", argv); /* its path gives it its name */
    }
    log_line(LOG_ERR, "cannot start afresh: %s", strerror(errno));
    free(program);
    buffer_free(&text);
    state_free(state);
}
