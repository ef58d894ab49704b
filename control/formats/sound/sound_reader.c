#include "control/formats/sound/sound_reader.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/log.h"
#include "control/base/text.h"
#include "control/formats/sound/sound_support.h"

enum {
    MEASURE_FRAMES = 4096,
    FIRST_PIPE_BYTES = 1 << 16, /* enough to tell sound from anything else */
    LONGEST_EMPTY_FILE = 8192,
};

/* These four give the current part to libsndfile as a file. */
static sf_count_t part_size(void *data)
{
    const struct sound_reader *reader = data;
    const struct sound_part *part = &reader->parts.items[reader->part];

    return (sf_count_t)(part->head.size + part->to - part->from);
}

static sf_count_t part_tell(void *data)
{
    return (sf_count_t)((const struct sound_reader *)data)->position;
}

static sf_count_t part_seek(sf_count_t offset, int whence, void *data)
{
    sf_count_t position = whence == SEEK_END ? part_size(data) : 0;

    if (whence == SEEK_CUR)
        position = part_tell(data);
    if (__builtin_add_overflow(position, offset, &position) || position < 0)
        return -1;
    ((struct sound_reader *)data)->position = (uint64_t)position;
    return position;
}

static sf_count_t part_read(void *to, sf_count_t count, void *data)
{
    struct sound_reader *reader = data;
    const struct sound_part *part = &reader->parts.items[reader->part];
    const sf_count_t left = part_size(data) - part_tell(data);
    const size_t size = (size_t)MAX(MIN(count, left), 0);
    size_t done = 0;

    if (reader->position < part->head.size) {
        done = MIN(size, part->head.size - reader->position);
        memcpy(to, part->head.data + reader->position, done);
    }
    done +=
        sound_source_read(reader->source, part->from + reader->position + done - part->head.size,
                          (char *)to + done, size - done);
    reader->position += done;
    return (sf_count_t)done;
}

static void close_part(struct sound_reader *reader)
{
    if (reader->sound)
        sf_close(reader->sound);
    reader->sound = NULL;
}

/* A file that has no parts is opened by name, since libsndfile knows some by their ending only. */
static bool open_part(struct sound_reader *reader, size_t index, SF_INFO *info, struct error *error)
{
    /* libsndfile keeps the cause of a failed open in a global, and loads run side by side. */
    static pthread_mutex_t opening = PTHREAD_MUTEX_INITIALIZER;
    SF_VIRTUAL_IO calls = {part_size, part_seek, part_read, NULL, part_tell};

    close_part(reader);
    reader->part = index;
    reader->position = 0;
    *info = (SF_INFO){0};
    pthread_mutex_lock(&opening);
    reader->sound = reader->parts.count > 0 ? sf_open_virtual(&calls, SFM_READ, info, reader)
                                            : sf_open(reader->path, SFM_READ, info);
    reader->is_unrecognised = !reader->sound && sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT;
    if (!reader->sound)
        error_set(error, "%s: cannot be read as sound: %s", reader->path, sf_strerror(NULL));
    pthread_mutex_unlock(&opening);
    return reader->sound != NULL;
}

static bool reopen_part(struct sound_reader *reader, size_t index, struct error *error)
{
    SF_INFO info;

    return open_part(reader, index, &info, error) &&
           (info.channels == reader->info.channels ||
            fail(error, "%s: it has changed while being read", reader->path));
}

/* Opens a part for the first time, and drops its head if it can do without. */
static bool try_part(struct sound_reader *reader, size_t index, SF_INFO *info, struct error *error)
{
    struct sound_part *part = reader->parts.count > 0 ? &reader->parts.items[index] : NULL;

    if (!part || part->frames == 0)
        return open_part(reader, index, info, error);

    const size_t head_size = part->head.size;

    part->head.size = 0;
    if (!open_part(reader, index, info, error))
        return false;
    if ((uint64_t)info->frames >= part->frames) {
        info->frames = (sf_count_t)part->frames;
        return true;
    }
    if (head_size == 0)
        error_set(&reader->parts.warning,
                  "its length is not stated, and only %.2f of %.2f s can be read",
                  (double)info->frames / info->samplerate, (double)part->frames / info->samplerate);
    part->head.size = head_size;
    return open_part(reader, index, info, error);
}

/* Adds up the lengths of the parts, and leaves out all from the first that does not fit on. */
static void join_parts(struct sound_reader *reader)
{
    struct sound_parts *parts = &reader->parts;
    SF_INFO *whole = &reader->info, info;
    struct error unused;
    size_t count = 1;

    while (count < parts->count && try_part(reader, count, &info, &unused) &&
           info.samplerate == whole->samplerate && info.channels == whole->channels) {
        if (__builtin_add_overflow(whole->frames, info.frames, &whole->frames))
            whole->frames = SF_COUNT_MAX;
        count++;
    }
    if (count < parts->count)
        error_set(&parts->warning, "only its first %.2f s are read; what was joined on there %s",
                  (double)whole->frames / whole->samplerate,
                  reader->sound ? "has another rate or other channels" : "is damaged");
    while (parts->count > count)
        buffer_free(&parts->items[--parts->count].head);
}

/* Opens the sound as far as the source has it by now. */
static bool open_parts(struct sound_reader *reader, struct error *error)
{
    struct sound_parts *parts = &reader->parts;

    close_part(reader);
    sound_parts_free(parts);
    sound_parts_find(parts, reader->source, reader->path);
    if (parts->count > MAX_SOUND_PARTS)
        return fail(error, "%s: joined from more than the limit of %d sounds", reader->path,
                    MAX_SOUND_PARTS);
    if (parts->count == 0 && !reader->source->by_name)
        sound_parts_add(parts, 0, reader->source->size);
    if (!try_part(reader, 0, &reader->info, error))
        return false;
    if (reader->info.frames == 0 && reader->source->size > LONGEST_EMPTY_FILE)
        error_set(&parts->warning, "its header states no samples; its recorder may not have ended");
    if (parts->count <= 1)
        return true;
    join_parts(reader);
    return reopen_part(reader, 0, error);
}

/* Whether a pipe has given `seconds` of sound by now, or something that is no sound at all. */
static bool has_enough(struct sound_reader *reader, double seconds)
{
    struct error unused;
    uint64_t frames;

    if (!open_parts(reader, &unused))
        return reader->parts.count > MAX_SOUND_PARTS ||
               (reader->source->size >= FIRST_PIPE_BYTES && reader->is_unrecognised &&
                !sound_source_has(reader->source, 0, "ID3")); /* a tag may be long */
    return isfinite(seconds) && sound_reader_measure(reader, seconds, &frames, &unused) &&
           (double)frames > seconds * reader->info.samplerate;
}

/*
 * Each look at what has come reads it all again, so the looks get further and further apart. If all
 * of the sound is wanted, one look at its start is enough.
 */
static bool wait_for_pipe(struct sound_reader *reader, double seconds, struct error *error)
{
    struct sound_source *source = reader->source;
    uint64_t size = FIRST_PIPE_BYTES;

    for (;;) {
        if (!sound_source_fill(source, size, error))
            return fail_at(error, "%s", reader->path);

        const bool is_due = source->size >= size;

        if (source->pipe < 0 || ((is_due || isfinite(seconds)) && has_enough(reader, seconds)))
            return true;
        if (is_due)
            size = isfinite(seconds) ? source->size + source->size / 4 : UINT64_MAX;
    }
}

/* A libsndfile without MP3 says only that it does not recognise such a file. */
static bool explain_failure(const struct sound_reader *reader, struct error *error)
{
    const char *ending = strrchr(reader->path, '.');

    if (ending && text_equals(ending, ".mp3") && !sound_check_support(SOUND_TYPE_MP3, "MP3", error))
        return fail_at(error, "%s: cannot be read as sound", reader->path);
    return false;
}

bool sound_reader_open(struct sound_reader *reader, const char *path, double seconds,
                       struct error *error)
{
    *reader = (struct sound_reader){.path = path, .source = sound_source_open(path, error)};
    if (!reader->source)
        return fail_at(error, "%s: cannot be read as sound", path);
    if (!wait_for_pipe(reader, seconds, error) || !open_parts(reader, error))
        return explain_failure(reader, error);
    if (*reader->parts.warning.text && reader->source->pipe < 0)
        log_line(LOG_WARNING, "%s: %s", path, reader->parts.warning.text);
    return true;
}

void sound_reader_close(struct sound_reader *reader)
{
    close_part(reader);
    sound_parts_free(&reader->parts);
    sound_source_close(reader->source);
    free(reader->interleaved);
    *reader = (struct sound_reader){0};
}

bool sound_reader_read(struct sound_reader *reader, size_t frames, size_t *got, struct error *error)
{
    const size_t channels = (size_t)reader->info.channels;

    reader->interleaved =
        grow(reader->interleaved, &reader->capacity, frames * channels, sizeof(float));
    for (*got = 0; *got < frames;) {
        *got += (size_t)sf_readf_float(reader->sound, reader->interleaved + *got * channels,
                                       (sf_count_t)(frames - *got));
        if (sf_error(reader->sound) != SF_ERR_NO_ERROR)
            return fail(error, "%s: %s", reader->path, sf_strerror(reader->sound));
        if (*got == frames || reader->part + 1 >= reader->parts.count)
            break;
        if (!reopen_part(reader, reader->part + 1, error))
            return false;
    }
    memset(reader->interleaved + *got * channels, 0, (frames - *got) * channels * sizeof(float));
    return true;
}

bool sound_reader_measure(struct sound_reader *reader, double seconds, uint64_t *frames,
                          struct error *error)
{
    size_t got = MEASURE_FRAMES;

    for (*frames = 0; got == MEASURE_FRAMES && (double)*frames <= seconds * reader->info.samplerate;
         *frames += got)
        if (!sound_reader_read(reader, MEASURE_FRAMES, &got, error))
            return false;
    return reopen_part(reader, 0, error);
}
