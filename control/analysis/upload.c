#include "control/analysis/upload.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/analysis/analyzer.h"
#include "control/base/text.h"
#include "control/formats/tracks/track_file.h"
#include "control/formats/tracks/track_writer.h"

#define TOO_LONG "the recording is longer than the limit of %d s; use partiald analyze"

enum {
    FRAME_ROOM = 1 << 20
};

struct conversion {
    const struct track_encoder *encoder;
    struct analysis_progress *progress;
    struct buffer tracks;
    double seconds;
    bool has_begun, has_sounded;
};

static bool take_frame(void *context, const struct frame *frame, struct error *error)
{
    struct conversion *conversion = context;
    struct buffer *tracks = &conversion->tracks;

    if (conversion->progress->is_cancelled)
        return fail(error, "the analysis was cancelled");
    if (frame->time > MAX_UPLOADED_SECONDS + 1)
        return fail(error, TOO_LONG, MAX_UPLOADED_SECONDS);
    if (tracks->size > UPLOAD_LIMIT - FRAME_ROOM)
        return fail(error, "its tracks are past the limit of %d MiB", UPLOAD_LIMIT >> 20);
    if (!TRY_GROW(tracks->data, &tracks->capacity, tracks->size + FRAME_ROOM, error))
        return false;
    if (!conversion->has_begun && frame->is_measured)
        conversion->encoder->declare_measured(tracks);
    conversion->encoder->frame(tracks, frame);
    conversion->has_begun = true;
    conversion->has_sounded |= frame->count > 0;
    conversion->progress->percent = (int)CLAMP(100 * frame->time / conversion->seconds, 1, 100);
    return true;
}

static bool convert(struct recording *recording, struct buffer *bytes,
                    struct analysis_progress *progress, struct error *error)
{
    const double seconds = recording_expected_length(recording);
    struct conversion conversion = {track_encoder_for("upload.sdif", error), progress,
                                    .seconds =
                                        seconds > 0 ? seconds : (double)MAX_UPLOADED_SECONDS};

    if (seconds > (double)MAX_UPLOADED_SECONDS)
        return fail(error, TOO_LONG, MAX_UPLOADED_SECONDS);
    buffer_free(bytes);
    progress->percent = 1;
    conversion.encoder->header(&conversion.tracks, 0, 0);

    const bool ok = analyzer_run(recording, (struct analyzer_settings){.keeps_phases = true},
                                 (struct frame_sink){take_frame, &conversion}, error);

    progress->percent = 0;
    *bytes = conversion.tracks;
    return ok && (conversion.has_sounded || fail(error, "the recording is silent"));
}

/* Sound is read from a path, so the bytes get one in memory. Returns -1 with errno set. */
static int hold_in_file(const struct buffer *bytes)
{
    const int fd = memfd_create("upload", MFD_CLOEXEC);

    if (fd < 0 || write(fd, bytes->data, bytes->size) == (ssize_t)bytes->size)
        return fd;
    close(fd);
    errno = ENOMEM;
    return -1;
}

enum upload_result upload_analyse(struct buffer *bytes, struct analysis_progress *progress,
                                  struct error *error)
{
    const int fd = hold_in_file(bytes);
    struct recording recording = {0};
    struct error cause = {""};
    char path[32];

    if (fd < 0) {
        error_set(error, "upload: %s", strerror(errno));
        return UPLOAD_FAILED;
    }
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);

    const bool is_open = recording_open(&recording, path, &cause);
    const bool is_sound = recording.rate > 0;
    const bool ok = is_open && convert(&recording, bytes, progress, &cause);
    const char *text = cause.text;

    recording_close(&recording);
    close(fd);
    if (ok || !is_sound)
        return ok ? UPLOAD_ANALYSED : UPLOAD_IS_NO_SOUND;
    if (text_skip(&text, path))
        text_skip(&text, ": ");
    error_set(error, "upload: %s", text);
    return UPLOAD_FAILED;
}
