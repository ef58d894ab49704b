/*
 * Reads ATS, which is nothing but float64 numbers in its writer's byte order: a header, and then
 * frames that each hold every partial and, in types 3 and 4, the energy of 25 bands of noise.
 *
 * A partial becomes one track for each stretch in which it sounds. A band becomes evenly spaced
 * tracks of pure noise, so that it is heard whether or not a partial lies in it.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "control/base/bytes.h"
#include "control/base/field.h"
#include "control/base/limits.h"
#include "control/base/memory.h"
#include "control/formats/format.h"
#include "control/formats/tracks/track_builder.h"

#define MAGIC 123
#define NOISE_SPACING_HZ 200 /* at most; tracks of noise this close add up to a flat band */

/*
 * ATS plays an energy E as the amplitude sqrt(E / (0.04 window)) of a sine, times uniform noise
 * that runs straight between its values. That noise has a power of 2/9, and a track's has 1.
 */
#define SQUARED_AMP_PER_ENERGY (2.0 / 9 / 0.04)

enum header_field {
    HEADER_MAGIC,
    HEADER_RATE,
    HEADER_HOP,
    HEADER_WINDOW,
    HEADER_PARTIALS,
    HEADER_FRAMES,
    HEADER_MAX_AMP,
    HEADER_MAX_FREQ,
    HEADER_SECONDS,
    HEADER_TYPE,
    HEADER_FIELDS,
};

enum {
    BANDS = 25,
    MAX_NOISE_TRACKS = 128,
};

static const double band_edges_hz[BANDS + 1] = {
    0,    100,  200,  300,  400,  510,  630,  770,  920,  1080, 1270,  1480,  1720,
    2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500, 20000};

/* One frame, as a point for each partial and then for each track of noise. */
struct ats_frame {
    double time;
    struct file_point *points;
    size_t place; /* its offset in the file */
};

struct ats {
    struct track_builder *builder;
    FILE *file;
    bool is_big_endian, has_phases, has_noise;
    double header[HEADER_FIELDS];
    size_t partials, frames, frame_numbers;
    size_t point_count;            /* in each frame */
    double *numbers;               /* of the frame that is being read */
    struct ats_frame around[3];    /* the frame that is being added, between its neighbours */
    uint32_t *indices, last_index; /* the builder's index for each point's present track */
    size_t place;                  /* the offset of what is being read, for an error */
};

static bool take(struct ats *ats, double *numbers, size_t count, struct error *error)
{
    if (fread(numbers, sizeof *numbers, count, ats->file) != count)
        return fail(error, "%s", ferror(ats->file) ? strerror(errno) : "the file is cut short");
    for (size_t i = 0; i < count; i++) {
        const uint8_t *bytes = (const uint8_t *)&numbers[i];

        numbers[i] = ats->is_big_endian ? read_be_double(bytes) : read_le_double(bytes);
    }
    return true;
}

static bool check_field(struct ats *ats, enum header_field field, const char *what, double low,
                        double high, struct error *error)
{
    const bool is_whole = field != HEADER_RATE;

    ats->place = field * sizeof(double);
    return number_check(ats->header[field], low, high, is_whole, error) ||
           fail_at(error, "%s", what);
}

static bool check_size(struct ats *ats, size_t size, struct error *error)
{
    const size_t frame_size = ats->frame_numbers * sizeof(double);
    const size_t wanted = sizeof ats->header + ats->frames * frame_size;

    ats->place = MIN(size, wanted);
    if (size < wanted)
        return fail(error, "the file is cut short: it has %zu of its %zu frames",
                    (size - sizeof ats->header) / frame_size, ats->frames);
    return size == wanted ||
           fail(error, "the file goes on after the %zu frames that it declares", ats->frames);
}

static bool read_header(struct ats *ats, size_t size, struct error *error)
{
    const int first = getc(ats->file);

    ats->is_big_endian = first != 0; /* the mantissa of the magic number ends in zeros */
    ungetc(first, ats->file);
    if (!take(ats, ats->header, HEADER_FIELDS, error) ||
        !check_field(ats, HEADER_TYPE, "type", 1, 4, error) ||
        !check_field(ats, HEADER_PARTIALS, "partials", 0, MAX_TRACKS_AT_ONCE, error) ||
        !check_field(ats, HEADER_FRAMES, "frames", 1, MAX_BREAKPOINTS, error))
        return false;
    ats->has_phases = (int)ats->header[HEADER_TYPE] % 2 == 0;
    ats->has_noise = ats->header[HEADER_TYPE] > 2;
    ats->partials = (size_t)ats->header[HEADER_PARTIALS];
    ats->frames = (size_t)ats->header[HEADER_FRAMES];
    ats->frame_numbers =
        1 + ats->partials * (ats->has_phases ? 3 : 2) + (ats->has_noise ? BANDS : 0);
    return (!ats->has_noise || (check_field(ats, HEADER_RATE, "sample rate", 1, 1e7, error) &&
                                check_field(ats, HEADER_WINDOW, "window", 1, 1e9, error))) &&
           check_size(ats, size, error);
}

/* Appends the points of a band's noise to a frame. */
static bool spread_band(struct ats *ats, struct ats_frame *frame, size_t band, double energy,
                        struct error *error)
{
    const double low = band_edges_hz[band];
    const double width = fmin(band_edges_hz[band + 1], ats->header[HEADER_RATE] / 2) - low;
    const int count = (int)ceil(width / NOISE_SPACING_HZ);

    if (!isfinite(energy) || energy < 0)
        return fail(error, "noise band %zu: %g is not an energy", band + 1, energy);
    for (int i = 0; i < count; i++)
        frame->points[ats->point_count++] = (struct file_point){
            frame->time, low + width * (i + 0.5) / count,
            sqrt(SQUARED_AMP_PER_ENERGY * energy / ats->header[HEADER_WINDOW] / count), .noise = 1};
    return true;
}

static bool read_frame(struct ats *ats, size_t number, struct ats_frame *frame, struct error *error)
{
    const double *next = ats->numbers;

    ats->place = frame->place = sizeof ats->header + number * ats->frame_numbers * sizeof(double);
    if (!take(ats, ats->numbers, ats->frame_numbers, error))
        return false;
    frame->time = *next++;
    for (size_t i = 0; i < ats->partials; i++, next += ats->has_phases ? 3 : 2) {
        /* ATS gives the phase of a cosine, and a track holds that of a sine. */
        const double phase = ats->has_phases ? next[2] / TAU + 0.25 : 0;

        frame->points[i] = (struct file_point){frame->time, next[1], next[0], phase, 0};
    }
    ats->point_count = ats->partials;
    for (size_t band = 0; ats->has_noise && band < BANDS; band++)
        if (!spread_band(ats, frame, band, next[band], error))
            return false;
    return true;
}

/* Returns the silent point at which a track starts or ends, next to one where it sounds. */
static struct file_point silent_end(const struct ats *ats, struct file_point point, double time)
{
    if (ats->has_phases)
        point.phase += (time - point.time) * point.freq;
    point.time = time;
    point.amp = 0;
    return point;
}

/* The frequency of a silent partial means nothing, and some writers leave it at 0. */
static bool add_point(struct ats *ats, size_t i, struct error *error)
{
    const struct file_point before = ats->around[0].points[i], after = ats->around[2].points[i];
    const struct file_point point = ats->around[1].points[i];
    uint32_t *index = &ats->indices[i];

    if (point.amp != 0)
        return builder_add_indexed(ats->builder, *index, point, error);
    if (before.amp != 0 &&
        !builder_add_indexed(ats->builder, *index, silent_end(ats, before, point.time), error))
        return false;
    if (after.amp == 0)
        return true;
    *index = ats->last_index++;
    return builder_add_indexed(ats->builder, *index, silent_end(ats, after, point.time), error);
}

/* Adds the middle one of the three frames, and makes room for the next. */
static bool add_frame(struct ats *ats, struct error *error)
{
    const struct ats_frame oldest = ats->around[0];

    ats->place = ats->around[1].place;
    if (!builder_begin_frame(ats->builder, 0, ats->around[1].time, false, error))
        return false;
    for (size_t i = 0; i < ats->point_count; i++)
        if (!add_point(ats, i, error))
            return i < ats->partials ? fail_at(error, "partial %zu", i + 1)
                                     : fail_at(error, "noise");
    ats->around[0] = ats->around[1];
    ats->around[1] = ats->around[2];
    ats->around[2] = oldest;
    return true;
}

/* The last frame holds until the sound's stated end, if that is within about a hop of it. */
static bool add_last_frame(struct ats *ats, struct error *error)
{
    const struct ats_frame *last = &ats->around[1];
    struct ats_frame *held = &ats->around[2];
    const double left = ats->header[HEADER_SECONDS] - last->time;
    const bool holds = left > 0 && left < 2 * ats->header[HEADER_HOP] / ats->header[HEADER_RATE];

    *held = (struct ats_frame){ats->header[HEADER_SECONDS], held->points, last->place};
    for (size_t i = 0; i < ats->point_count; i++) {
        held->points[i] = last->points[i];
        held->points[i].time = held->time;
    }
    if (!add_frame(ats, error))
        return false;
    memset(ats->around[2].points, 0, ats->point_count * sizeof(struct file_point));
    return !holds || add_frame(ats, error);
}

static bool read_frames(struct ats *ats, struct error *error)
{
    const size_t room = ats->partials + MAX_NOISE_TRACKS;

    ats->numbers = allocate(ats->frame_numbers, sizeof *ats->numbers);
    ats->indices = allocate(room, sizeof *ats->indices);
    for (; ats->last_index < room; ats->last_index++)
        ats->indices[ats->last_index] = ats->last_index;
    for (size_t i = 0; i < COUNT_OF(ats->around); i++)
        ats->around[i].points = allocate(room, sizeof(struct file_point));
    if (!read_frame(ats, 0, &ats->around[1], error))
        return false;
    for (size_t number = 1; number < ats->frames; number++)
        if (!read_frame(ats, number, &ats->around[2], error) || !add_frame(ats, error))
            return false;
    return add_last_frame(ats, error);
}

static bool read_ats(struct track_builder *builder, const char *name, FILE *file, size_t size,
                     struct error *error)
{
    struct ats ats = {.builder = builder, .file = file};
    const bool ok = read_header(&ats, size, error) && read_frames(&ats, error);

    for (size_t i = 0; i < COUNT_OF(ats.around); i++)
        free(ats.around[i].points);
    free(ats.numbers);
    free(ats.indices);
    return ok || fail_at(error, "%s: byte %zu", name, ats.place);
}

static bool is_ats(const uint8_t *head, size_t size)
{
    return size >= sizeof(double) &&
           (read_le_double(head) == MAGIC || read_be_double(head) == MAGIC);
}

const struct file_format ats_format = {
    .name = "ATS",
    .kind = FILE_TRACKS,
    .endings = {".ats"},
    .sniff = is_ats,
    .read.tracks = read_ats,
};
