#include "control/formats/tracks/set_frames.h"

#include <math.h>
#include <stdlib.h>

#define LEAST_GAP 0.0005 /* seconds between frames */

/* The gap between frames widens until the number of rows is within these two limits. */
#define ROWS_PER_POINT 8.0
#define SPARE_ROWS 1e6

struct cursor {
    uint32_t track, point; /* the last breakpoint that the frames have reached */
    double phase;          /* of the cosine at that breakpoint */
};

struct sweep {
    const struct track_set *set;
    struct cursor *cursors;
    size_t count, capacity;
    uint32_t unborn; /* the first track that has no cursor yet */
    uint32_t attack; /* the first attack that no frame has had yet */
    double gap;
    struct frame frame;
};

static double gap_for(const struct track_set *set)
{
    double seconds = 0;

    for (uint32_t i = 0; i < set->count; i++)
        seconds += set->tracks[i].length;
    return fmax(LEAST_GAP, seconds / (ROWS_PER_POINT * set->point_count + SPARE_ROWS));
}

static double cycles_between(const struct breakpoint *from, double freq, double time)
{
    return (from->freq + freq) / 2 * (time - from->time);
}

/* Appends the track's row. Returns the time of its next breakpoint, or infinity if it has none. */
static double sample(struct sweep *sweep, struct cursor *cursor)
{
    const struct track *track = &sweep->set->tracks[cursor->track];
    const struct breakpoint *points = sweep->set->points + track->first;
    const struct breakpoint *point = points + cursor->point, *last = points + track->count - 1;
    const double time = sweep->frame.time - track->start;
    const double rounding = 1e-6 + time * 2e-7; /* breakpoints' times are floats */

    for (; point < last && point[1].time <= time + rounding; point++)
        cursor->phase += cycles_between(point, point[1].freq, point[1].time);
    cursor->point = (uint32_t)(point - points);

    const struct breakpoint *next = point < last ? point + 1 : point;
    const bool between = next != point && time > point->time + rounding;
    const double fraction = between ? (time - point->time) / (next->time - point->time) : 0;
    const double freq = point->freq + fraction * (next->freq - point->freq);
    const double phase = sweep->frame.is_measured
                             ? breakpoint_phase(point, next, time) - 0.25
                             : cursor->phase + cycles_between(point, freq, time);

    frame_append(&sweep->frame,
                 (struct frame_row){cursor->track, (float)freq,
                                    (float)(point->amp + fraction * (next->amp - point->amp)),
                                    (float)(phase - rint(phase)), point->noise,
                                    (float)point->pan / (float)PAN_STEPS});
    return next != point ? track->start + next->time : INFINITY;
}

/* Moves the rows of detail to the end of the frame, and keeps the order within each run. */
static void set_details_apart(struct sweep *sweep)
{
    const struct track_set *set = sweep->set;
    struct frame *frame = &sweep->frame;
    const size_t count = frame->count;
    size_t plain = 0;

    for (size_t i = 0; i < count; i++) {
        if (track_is_detail(set, (uint32_t)frame->rows[i].index))
            frame_append(frame, frame->rows[i]);
        else
            frame->rows[plain++] = frame->rows[i];
    }
    frame->details = count - plain;
    frame->count = count;
    for (size_t i = 0; i < frame->details; i++)
        frame->rows[plain + i] = frame->rows[count + i];
}

static void admit(struct sweep *sweep)
{
    const struct track_set *set = sweep->set;

    for (; sweep->unborn < set->count; sweep->unborn++) {
        const struct track *track = &set->tracks[sweep->unborn];

        if (track->start > sweep->frame.time + 1e-6 + sweep->frame.time * 2e-7)
            break;
        sweep->cursors =
            grow(sweep->cursors, &sweep->capacity, sweep->count + 1, sizeof(struct cursor));
        sweep->cursors[sweep->count++] = (struct cursor){sweep->unborn, 0, track->phase - 0.25};
    }
}

/* Returns the time of the next frame, or infinity after the last. */
static double fill_frame(struct sweep *sweep)
{
    const struct track_set *set = sweep->set;
    size_t kept = 0;

    admit(sweep);

    double soonest = sweep->unborn < set->count ? set->tracks[sweep->unborn].start : INFINITY;

    sweep->frame.count = 0;
    for (size_t i = 0; i < sweep->count; i++) {
        const double next = sample(sweep, &sweep->cursors[i]);

        if (isfinite(next))
            sweep->cursors[kept++] = sweep->cursors[i];
        soonest = MIN(soonest, next);
    }
    sweep->count = kept;
    set_details_apart(sweep);
    sweep->frame.is_attack = false;
    for (; sweep->attack < set->attack_count &&
           set->attacks[sweep->attack] < sweep->frame.time + LEAST_GAP / 2;
         sweep->attack++)
        sweep->frame.is_attack = true;
    return fmax(soonest, sweep->frame.time + sweep->gap);
}

bool set_frames_run(const struct track_set *set, struct frame_sink sink, struct error *error)
{
    struct sweep sweep = {
        .set = set, .gap = gap_for(set), .frame.is_measured = set->kind == TRACKS_MEASURED};
    bool ok = true;

    for (double time = set->count > 0 ? set->tracks[0].start : 0; ok && isfinite(time);) {
        sweep.frame.time = time;
        time = fill_frame(&sweep);
        ok = sink.take(sink.context, &sweep.frame, error);
    }
    free(sweep.cursors);
    free(sweep.frame.rows);
    return ok;
}
