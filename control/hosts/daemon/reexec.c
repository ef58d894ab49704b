#include "control/hosts/daemon/reexec.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/base/log.h"
#include "control/state/state.h"

#define RESUME_VARIABLE "PARTIALD_RESUME_FD"
#define FOREIGN_FILE_VARIABLE "PARTIALD_RESUME_FOREIGN_FILE"

/*
 * A daemon that starts afresh hands its state on in open files, since it may have no disk to write
 * to. Its uploads then go by the numbers of their descriptors.
 */
#define OPEN_FILES "/proc/self/fd"

bool reexec_has_state(void)
{
    return getenv(RESUME_VARIABLE) != NULL;
}

bool reexec_owned_file(void)
{
    return getenv(FOREIGN_FILE_VARIABLE) == NULL;
}

bool reexec_read_state(struct snapshot *state, struct error *error)
{
    const char *variable = getenv(RESUME_VARIABLE);
    const char *fd = variable ? variable : "";
    char *path = format_text(OPEN_FILES "/%.16s", fd);
    struct buffer text = {0};
    const bool ok = file_read(path, INT32_MAX, &text, error) &&
                    state_parse(state, path, text.data, text.size, error);

    state->uploads_folder = duplicate_text(OPEN_FILES);
    close((int)strtol(fd, NULL, 10));
    unsetenv(RESUME_VARIABLE);
    unsetenv(FOREIGN_FILE_VARIABLE);
    buffer_free(&text);
    free(path);
    return ok;
}

void reexec_close_uploads(const struct snapshot *state)
{
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        if (*state->players[slot].upload)
            close((int)strtol(state->players[slot].upload, NULL, 10));
}

static bool hand_on(const struct buffer *content, char number[DIGEST_DIGITS + 1])
{
    const int fd = memfd_create("state", 0);

    snprintf(number, DIGEST_DIGITS + 1, "%d", fd);
    return fd >= 0 && write(fd, content->data, content->size) == (ssize_t)content->size;
}

void reexec(struct control *control, bool owns_file, char **argv)
{
    struct snapshot *state = snapshot_capture(&control->synth);
    struct error missing, unused;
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
    state_name_files(state, &control->presets->library, &missing, &unused);
    state_format(state, &text);
    if (!owns_file)
        setenv(FOREIGN_FILE_VARIABLE, "1", 1);
    if (ok && hand_on(&text, number)) {
        setenv(RESUME_VARIABLE, number, 1);
        execv(program ? program : "/proc/self/exe", argv); /* its path gives it its name */
    }
    log_line(LOG_ERR, "cannot start afresh: %s", strerror(errno));
    free(program);
    buffer_free(&text);
    snapshot_free(state);
}
