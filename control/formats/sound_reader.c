#include "control/formats/sound_reader.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/formats/format.h"
#include "control/model/table.h"

enum {
    CHUNK_FRAMES = 4096
};

bool sound_reader_open(struct sound_reader *reader, const char *path, struct error *error)
{
    *reader = (struct sound_reader){.path = path};
    /* That sf_open() takes "-" for standard input is not documented. */
    reader->sound = strcmp(path, "-") == 0
                        ? sf_open_fd(STDIN_FILENO, SFM_READ, &reader->info, SF_FALSE)
                        : sf_open(path, SFM_READ, &reader->info);
    return reader->sound || fail(error, "%s: cannot be read as sound: %s", path, sf_strerror(NULL));
}

void sound_reader_close(struct sound_reader *reader)
{
    if (reader->sound)
        sf_close(reader->sound);
    free(reader->interleaved);
    *reader = (struct sound_reader){0};
}

bool sound_reader_read(struct sound_reader *reader, size_t frames, size_t *got, struct error *error)
{
    const size_t count = frames * (size_t)reader->info.channels;

    reader->interleaved = grow(reader->interleaved, &reader->capacity, count, sizeof(float));
    memset(reader->interleaved, 0, count * sizeof(float));
    *got =
        frames ? (size_t)sf_readf_float(reader->sound, reader->interleaved, (sf_count_t)frames) : 0;
    return sf_error(reader->sound) == SF_ERR_NO_ERROR ||
           fail(error, "%s: %s", reader->path, sf_strerror(reader->sound));
}

/* Reads the whole file as one cycle, with its channels averaged. */
static struct table *read_single_cycle(const char *path, struct error *error)
{
    struct sound_reader reader;
    struct buffer cycle = {0};
    struct table *table = NULL;
    size_t got = CHUNK_FRAMES;
    bool ok = sound_reader_open(&reader, path, error);

    while (ok && got == CHUNK_FRAMES && cycle.size <= MAX_TABLE_LENGTH * sizeof(double)) {
        const size_t channels = (size_t)reader.info.channels;

        ok = sound_reader_read(&reader, CHUNK_FRAMES, &got, error);
        for (size_t i = 0; i < got; i++) {
            double mean = 0;

            for (size_t c = 0; c < channels; c++)
                mean += reader.interleaved[i * channels + c] / (double)channels;
            buffer_append(&cycle, &mean, sizeof mean);
        }
    }
    if (ok && !(table = table_create((const void *)cycle.data, cycle.size / sizeof(double), error)))
        error_locate(error, "%s", path);
    buffer_free(&cycle);
    sound_reader_close(&reader);
    return table;
}

const struct file_format single_cycle_format = {
    .name = "single-cycle sound",
    .kind = FILE_TABLE,
    .endings = {".wav"},
    .read.table = read_single_cycle,
};
