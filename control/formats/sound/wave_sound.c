/*
 * Reads a single cycle or a wavetable from any sound file, with its channels averaged. In a WAV,
 * each maker of wavetables has its own chunk for the length of a frame.
 */
#include <math.h>
#include <stdlib.h>

#include "control/base/bytes.h"
#include "control/base/free_memory.h"
#include "control/formats/format.h"
#include "control/formats/sound/sound_reader.h"
#include "control/model/wave_file.h"

enum {
    PIECE_FRAMES = 4096,
    USUAL_CYCLE = 2048,
    CUE_POINT_SIZE = 24,
    CUE_OFFSET_AT = 20, /* within a point */
    LOOP_COUNT_AT = 28,
    LOOP_START_AT = 44,
    LOOP_END_AT = 48,
    CHUNK_LIMIT = 4 + (MAX_WAVE_FRAMES + 1) * CUE_POINT_SIZE, /* no more of a chunk is read */
};

struct chunk {
    const uint8_t *data;
    size_t size;
    size_t samples; /* in the whole file */
};

/* Serum's chunk is text: "<!>", the length, and flags that do not matter here. */
static size_t cycle_of_clm(const struct chunk *chunk)
{
    size_t cycle = 0;

    if (chunk->size < 3 || memcmp(chunk->data, "<!>", 3) != 0)
        return 0;
    for (size_t i = 3; i < MIN(chunk->size, 12) && chunk->data[i] >= '0' && chunk->data[i] <= '9';
         i++)
        cycle = 10 * cycle + chunk->data[i] - '0';
    return cycle;
}

static size_t cycle_of_uhe(const struct chunk *chunk)
{
    (void)chunk;
    return USUAL_CYCLE;
}

/* Surge's chunks are a version and the length. */
static size_t cycle_of_surge(const struct chunk *chunk)
{
    return chunk->size >= 8 ? read_le32(chunk->data + 4) : 0;
}

/*
 * Plain recordings and single cycles have cue points and loops too. So a length from those counts
 * only if it makes several frames, and either fits the file exactly or is a power of two.
 */
static size_t if_plausible(const struct chunk *chunk, size_t cycle)
{
    const size_t frames = cycle >= 16 && cycle <= MAX_CYCLE ? chunk->samples / cycle : 0;

    return frames >= 2 && frames <= MAX_WAVE_FRAMES &&
                   (chunk->samples % cycle == 0 || (cycle & (cycle - 1)) == 0)
               ? cycle
               : 0;
}

static uint32_t cue_offset(const struct chunk *chunk, size_t point)
{
    return read_le32(chunk->data + 4 + point * CUE_POINT_SIZE + CUE_OFFSET_AT);
}

/* The points must be evenly spaced, and mark every boundary between two frames. */
static size_t cycle_of_cues(const struct chunk *chunk)
{
    const size_t count = chunk->size >= 4 ? read_le32(chunk->data) : 0;

    if (count < 2 || count > (chunk->size - 4) / CUE_POINT_SIZE)
        return 0;

    const size_t cycle = if_plausible(chunk, cue_offset(chunk, 1) - cue_offset(chunk, 0));

    for (size_t point = 2; point < count; point++)
        if (cue_offset(chunk, point) - cue_offset(chunk, point - 1) != cycle)
            return 0;
    return cycle && count + 1 >= chunk->samples / cycle ? cycle : 0;
}

static size_t cycle_of_loop(const struct chunk *chunk)
{
    if (chunk->size >= LOOP_COUNT_AT + 4 && read_le32(chunk->data + LOOP_COUNT_AT) == 0)
        return if_plausible(chunk, USUAL_CYCLE);
    if (chunk->size < LOOP_END_AT + 4)
        return 0;

    const uint32_t start = read_le32(chunk->data + LOOP_START_AT);
    const size_t cycle = if_plausible(chunk, read_le32(chunk->data + LOOP_END_AT) - start + 1);

    return cycle && start % cycle == 0 ? cycle : 0;
}

/* In the order of preference. */
static const struct {
    const char *id;
    size_t (*cycle_of)(const struct chunk *chunk);
    bool is_hint, is_one_shot;
} chunk_kinds[] = {
    {"clm ", cycle_of_clm, false, false},   {"uhWT", cycle_of_uhe, false, false},
    {"srge", cycle_of_surge, false, false}, {"srgo", cycle_of_surge, false, true},
    {"cue ", cycle_of_cues, true, false},   {"smpl", cycle_of_loop, true, false},
};

/* Returns the cycle that the file's chunk of this kind gives, or 0. */
static size_t read_chunk(SNDFILE *sound, size_t kind, size_t samples)
{
    SF_CHUNK_INFO info = {.id_size = 4};

    memcpy(info.id, chunk_kinds[kind].id, info.id_size);

    const SF_CHUNK_ITERATOR *found = sf_get_chunk_iterator(sound, &info);

    if (!found || sf_get_chunk_size(found, &info) != SF_ERR_NO_ERROR)
        return 0;

    const size_t size = MIN(info.datalen, CHUNK_LIMIT);
    uint8_t *data = allocate(size + 1, 1);
    size_t cycle = 0;

    info.data = data;
    info.datalen = (unsigned)size;
    if (size == 0 || sf_get_chunk_data(found, &info) == SF_ERR_NO_ERROR)
        cycle = chunk_kinds[kind].cycle_of(&(struct chunk){data, size, samples});
    free(data);
    return cycle;
}

static void read_chunks(SNDFILE *sound, struct wave_file *file)
{
    for (size_t kind = 0; kind < COUNT_OF(chunk_kinds); kind++) {
        size_t *cycle = chunk_kinds[kind].is_hint ? &file->hinted_cycle : &file->stated_cycle;

        if (*cycle == 0) {
            *cycle = read_chunk(sound, kind, file->count);
            file->is_one_shot |= *cycle != 0 && chunk_kinds[kind].is_one_shot;
        }
    }
}

/* The header's length is not relied on, since a file may lack it or be cut short. */
static bool read_samples(struct sound_reader *reader, struct wave_file *file, struct error *error)
{
    const size_t channels = (size_t)reader->info.channels;
    size_t capacity = 0;

    for (size_t got = PIECE_FRAMES; got == PIECE_FRAMES; file->count += got) {
        if (!sound_reader_read(reader, PIECE_FRAMES, &got, error))
            return false;
        if (file->count + got > MAX_WAVE_SAMPLES)
            return fail(error, "%s: longer than the limit of %d samples", reader->path,
                        MAX_WAVE_SAMPLES);
        if (file->count + got > MAX(capacity, SMALL_WAVE_FILE) &&
            !free_memory_allows(2 * file->count * sizeof *file->samples, error))
            return fail_at(error, "%s", reader->path);
        file->samples = grow(file->samples, &capacity, file->count + got, sizeof *file->samples);
        for (size_t i = 0; i < got; i++) {
            double mean = 0;

            for (size_t c = 0; c < channels; c++)
                mean += reader->interleaved[i * channels + c] / (double)channels;
            file->samples[file->count + i] = mean;
        }
    }
    return true;
}

static bool read_wave_sound(const char *path, struct wave_file *file, struct error *error)
{
    struct sound_reader reader;
    const bool ok =
        sound_reader_open(&reader, path, INFINITY, error) && read_samples(&reader, file, error);
    const int type = reader.info.format & SF_FORMAT_TYPEMASK;

    if (ok && (type == SF_FORMAT_WAV || type == SF_FORMAT_WAVEX || type == SF_FORMAT_RF64))
        read_chunks(reader.sound, file);
    sound_reader_close(&reader);
    return ok;
}

const struct file_format wave_sound_format = {
    .name = "single cycle or wavetable",
    .kind = FILE_TABLE,
    .endings = {".wav"},
    .read.table = read_wave_sound,
};
