#include "control/formats/track_writer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/formats/track_encoding.h"

enum {
    FLUSH_BYTES = 1 << 16
};

bool track_format_of(const char *path, enum track_format *format, struct error *error)
{
    const char *ending = strrchr(path, '.');

    if (ending && strcasecmp(ending, ".sdif") == 0)
        *format = TRACK_FORMAT_SDIF;
    else if (ending && strcasecmp(ending, ".txt") == 0)
        *format = TRACK_FORMAT_SPEAR;
    else
        return fail(error, "%s: the name must end in .sdif (SDIF 1TRC) or .txt (SPEAR text)", path);
    return true;
}

bool track_writer_open(struct track_writer *writer, const char *path, struct error *error)
{
    *writer = (struct track_writer){.spool = -1};
    if (!track_format_of(path, &writer->format, error) ||
        !new_file_open(&writer->file, path, error))
        return false;
    if (writer->format == TRACK_FORMAT_SDIF)
        sdif_encode_header(&writer->pending);
    return true;
}

static bool fail_to_write(const struct track_writer *writer, struct error *error)
{
    return fail(error, "cannot write %s: %s", writer->file.path, strerror(errno));
}

static bool flush(struct track_writer *writer, int fd, struct error *error)
{
    struct buffer *pending = &writer->pending;

    if (fd == writer->file.fd)
        writer->bytes += pending->size;
    while (pending->size > 0) {
        const ssize_t written = write(fd, pending->data, pending->size);

        if (written < 0)
            return fail_to_write(writer, error);
        buffer_drop_front(pending, (size_t)written);
    }
    return !writer->may_go_on || writer->may_go_on(error);
}

/* Beside the output if it can be, since /tmp is often in memory. */
static bool open_spool(struct track_writer *writer, struct error *error)
{
    char *name =
        format_text("%s.XXXXXX", writer->file.temporary ? writer->file.path : "/tmp/spool");

    writer->spool = mkstemp(name);

    const bool ok = (writer->spool >= 0 && unlink(name) == 0) || fail_to_write(writer, error);

    free(name);
    return ok;
}

bool track_writer_add_frame(struct track_writer *writer, const struct frame *frame,
                            struct error *error)
{
    const bool spooled = writer->format == TRACK_FORMAT_SPEAR;

    if (spooled && writer->spool < 0 && !open_spool(writer, error))
        return false;
    (spooled ? spear_encode_frame : sdif_encode_frame)(&writer->pending, frame);
    writer->frames++;
    if (frame->count > 0)
        writer->tracks = MAX(writer->tracks, frame->rows[frame->count - 1].index + 1);
    return writer->pending.size < FLUSH_BYTES ||
           flush(writer, spooled ? writer->spool : writer->file.fd, error);
}

bool track_writer_add_set(struct track_writer *writer, const struct track_set *set,
                          struct error *error)
{
    spear_encode_partials_header(&writer->pending, set->count);
    for (uint32_t i = 0; i < set->count; i++) {
        spear_encode_partial(&writer->pending, set, i);
        if (writer->pending.size >= FLUSH_BYTES && !flush(writer, writer->file.fd, error))
            return false;
    }
    return true;
}

static bool unspool(struct track_writer *writer, struct error *error)
{
    uint8_t chunk[FLUSH_BYTES];

    if (!flush(writer, writer->spool, error))
        return false;
    spear_encode_frames_header(&writer->pending, writer->tracks, writer->frames);
    for (off_t offset = 0; flush(writer, writer->file.fd, error);) {
        const ssize_t got = pread(writer->spool, chunk, sizeof chunk, offset);

        if (got <= 0)
            return got == 0 || fail_to_write(writer, error);
        buffer_append(&writer->pending, chunk, (size_t)got);
        offset += got;
    }
    return false;
}

static void release(struct track_writer *writer)
{
    if (writer->spool >= 0)
        close(writer->spool);
    buffer_free(&writer->pending);
}

bool track_writer_finish(struct track_writer *writer, struct error *error)
{
    return writer->spool >= 0 ? unspool(writer, error) : flush(writer, writer->file.fd, error);
}

bool track_writer_commit(struct track_writer *writer, struct error *error)
{
    release(writer);
    return new_file_commit(&writer->file, error);
}

void track_writer_discard(struct track_writer *writer)
{
    release(writer);
    new_file_discard(&writer->file);
}
