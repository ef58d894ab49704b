#include "control/formats/tracks/track_writer.h"

#include <stdlib.h>
#include <unistd.h>

#include "control/formats/format.h"

enum {
    FLUSH_BYTES = 1 << 16
};

const struct track_encoder *track_encoder_for(const char *path, struct error *error)
{
    const struct file_format *named = format_by_ending(file_formats, FILE_TRACKS, path);
    struct buffer endings = {0};

    if (named && named->write.tracks)
        return named->write.tracks;
    for (const struct file_format *const *format = file_formats; *format; format++)
        if ((*format)->kind == FILE_TRACKS && (*format)->write.tracks)
            buffer_print(&endings, "%s%s (%s)", endings.size ? " or " : "", (*format)->endings[0],
                         (*format)->name);

    char *list = buffer_take_text(&endings);

    error_set(error, "%s: the name must end in %s", path, list);
    free(list);
    return NULL;
}

bool track_writer_open(struct track_writer *writer, const char *path, struct error *error)
{
    *writer = (struct track_writer){.encoder = track_encoder_for(path, error), .spool = -1};
    if (!writer->encoder || !new_file_open(&writer->file, path, error))
        return false;
    if (!writer->encoder->header_has_counts)
        writer->encoder->header(&writer->pending, 0, 0);
    return true;
}

static bool flush(struct track_writer *writer, int fd, struct error *error)
{
    struct buffer *pending = &writer->pending;

    if (fd == writer->file.fd)
        writer->bytes += pending->size;
    if (!write_all(fd, pending->data, pending->size))
        return new_file_fail(&writer->file, error);
    pending->size = 0;
    return !writer->may_go_on || writer->may_go_on(error);
}

/* The spool file goes beside the output if it can, since /tmp is often in memory. */
static bool open_spool(struct track_writer *writer, struct error *error)
{
    char *name =
        format_text("%s.XXXXXX", writer->file.temporary ? writer->file.path : "/tmp/spool");

    writer->spool = mkstemp(name);

    const bool ok =
        (writer->spool >= 0 && unlink(name) == 0) || new_file_fail(&writer->file, error);

    free(name);
    return ok;
}

bool track_writer_add_frame(struct track_writer *writer, const struct frame *frame,
                            struct error *error)
{
    const bool spooled = writer->encoder->header_has_counts;

    if (spooled && writer->spool < 0 && !open_spool(writer, error))
        return false;
    if (writer->frames == 0 && frame->is_measured && writer->encoder->declare_measured)
        writer->encoder->declare_measured(&writer->pending);
    writer->encoder->frame(&writer->pending, frame);
    writer->frames++;
    writer->tracks = MAX(writer->tracks, frame_index_end(frame));
    return writer->pending.size < FLUSH_BYTES ||
           flush(writer, spooled ? writer->spool : writer->file.fd, error);
}

bool track_writer_add_set(struct track_writer *writer, const struct track_set *set,
                          struct error *error)
{
    uint32_t count = 0;

    for (uint32_t i = 0; i < set->count; i++)
        count += !track_is_detail(set, i);
    writer->encoder->set_header(&writer->pending, count);
    for (uint32_t i = 0, number = 0; i < set->count; i++) {
        if (!track_is_detail(set, i))
            writer->encoder->track(&writer->pending, set, i, number++);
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
    writer->encoder->header(&writer->pending, writer->tracks, writer->frames);
    for (off_t offset = 0; flush(writer, writer->file.fd, error);) {
        const ssize_t got = pread(writer->spool, chunk, sizeof chunk, offset);

        if (got <= 0)
            return got == 0 || new_file_fail(&writer->file, error);
        buffer_append(&writer->pending, chunk, (size_t)got);
        offset += got;
    }
    return false;
}

bool track_writer_finish(struct track_writer *writer, struct error *error)
{
    return writer->spool >= 0 ? unspool(writer, error) : flush(writer, writer->file.fd, error);
}

bool track_writer_close(struct track_writer *writer, bool is_complete, struct error *error)
{
    if (writer->spool >= 0)
        close(writer->spool);
    buffer_free(&writer->pending);
    return new_file_close(&writer->file, is_complete, error);
}
