#include <inttypes.h>
#include <math.h>

#include "control/formats/track_encoding.h"

enum {
    TIME_PLACES = 6,
    FREQ_PLACES = 6,
    AMP_PLACES = 9, /* SPEAR's own six would be coarse for a quiet sound */
};

/* As printf's "%.*f " would, at a fifth of its cost: a long analysis has millions of numbers. */
static void put_number(struct buffer *to, double number, int places)
{
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    const double scaled = rint(number * scales[places]);
    char room[24];
    char *const end = room + sizeof room, *start = end;

    if (!(scaled >= 0 && scaled < 1e18)) {
        buffer_print(to, "%.*f ", places, number);
        return;
    }
    *--start = ' ';
    for (uint64_t rest = (uint64_t)scaled; rest > 0 || places >= 0; rest /= 10) {
        *--start = (char)('0' + rest % 10);
        if (--places == 0)
            *--start = '.';
    }
    buffer_append(to, start, (size_t)(end - start));
}

static void put_point(struct buffer *to, float freq, float amp)
{
    put_number(to, freq, FREQ_PLACES);
    put_number(to, amp, AMP_PLACES);
}

/* In place of the space after the last number. */
static void end_line(struct buffer *to)
{
    to->data[to->size - 1] = '\n';
}

void spear_encode_frames_header(struct buffer *to, uint64_t tracks, uint64_t frames)
{
    buffer_print(to,
                 "par-text-frame-format\npoint-type index frequency amplitude\n"
                 "partials-count %" PRIu64 "\nframe-count %" PRIu64 "\nframe-data\n",
                 tracks, frames);
}

void spear_encode_frame(struct buffer *to, const struct frame *frame)
{
    put_number(to, frame->time, TIME_PLACES);
    put_number(to, (double)frame->count, 0);
    for (size_t i = 0; i < frame->count; i++) {
        put_number(to, (double)frame->rows[i].index, 0);
        put_point(to, frame->rows[i].freq, frame->rows[i].amp);
    }
    end_line(to);
}

void spear_encode_partials_header(struct buffer *to, uint64_t tracks)
{
    buffer_print(to,
                 "par-text-partials-format\npoint-type time frequency amplitude\n"
                 "partials-count %" PRIu64 "\npartials-data\n",
                 tracks);
}

void spear_encode_partial(struct buffer *to, const struct track_set *set, uint32_t index)
{
    const struct track *track = &set->tracks[index];

    put_number(to, index, 0);
    put_number(to, track->count, 0);
    put_number(to, track->start, TIME_PLACES);
    put_number(to, track->start + track->length, TIME_PLACES);
    end_line(to);
    for (uint32_t i = 0; i < track->count; i++) {
        const struct breakpoint *point = &set->points[track->first + i];

        put_number(to, track->start + point->time, TIME_PLACES);
        put_point(to, point->freq, point->amp);
    }
    end_line(to);
}
