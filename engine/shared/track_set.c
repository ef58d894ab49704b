#include "engine/shared/track_set.h"

enum {
    MOST_CORNERS = 8
};

/*
 * Finds the last breakpoint at or before `time`, which lies within the track. The first guess is
 * right if the breakpoints are evenly spaced, as most are.
 */
static const struct breakpoint *point_before(const struct breakpoint *points, uint32_t count,
                                             double time)
{
    const uint32_t guess = MIN((uint32_t)(time / points[count - 1].time * (count - 1)), count - 2);
    uint32_t low = points[guess].time <= time ? guess : 0;
    uint32_t high = points[guess + 1].time > time ? guess + 1 : count - 1;

    while (high - low > 1) {
        const uint32_t middle = (low + high) / 2;

        if (points[middle].time <= time)
            low = middle;
        else
            high = middle;
    }
    return &points[low];
}

/*
 * Returns the mean frequency over the `span` before `time`. `point` is the last breakpoint before
 * `time`, and `freq` the frequency at `time`. The frequency counts as constant before the track's
 * first breakpoint, and further back than MOST_CORNERS breakpoints.
 */
static float mean_freq(const struct breakpoint *first, const struct breakpoint *point, double time,
                       double freq, double span)
{
    double area = 0, left = span;

    for (int step = 0; step < MOST_CORNERS; step++, point--) {
        const double gap = time - point->time;

        if (gap >= left)
            return (float)((area + left * (freq + (point->freq - freq) * left / gap / 2)) / span);
        area += MAX(gap, 0) * (freq + point->freq) / 2;
        left -= MAX(gap, 0);
        time = point->time;
        freq = point->freq;
        if (point == first)
            break;
    }
    return (float)((area + left * freq) / span);
}

static struct reading read_track(const struct track_set *set, uint32_t index, double time,
                                 double span)
{
    const struct track *track = &set->tracks[index];
    const struct breakpoint *first = &set->points[track->first];
    const struct breakpoint *point = first;
    struct reading reading;

    time -= track->start;

    const bool is_outside = time < 0 || time >= track->length;
    float fraction = 0;

    if (is_outside) {
        const double outside = time < 0 ? -time : time - track->length;

        point += time < 0 ? 0 : track->count - 1;
        reading = (struct reading){index, point->freq,
                                   point->amp * (float)(1 - outside / TRACK_FADE_SECONDS),
                                   point->noise, .mean_freq = 0};
    } else {
        point = point_before(first, track->count, time);
        fraction = (float)(time - point->time) / (point[1].time - point->time);
        reading = (struct reading){index, point->freq + (point[1].freq - point->freq) * fraction,
                                   point->amp + (point[1].amp - point->amp) * fraction,
                                   point->noise + (point[1].noise - point->noise) * fraction,
                                   .mean_freq = 0};
    }
    reading.mean_freq = span > 0 ? mean_freq(first, point, time, reading.freq, span) : reading.freq;
    if (set->kind == TRACKS_MEASURED) {
        const struct breakpoint *next = is_outside ? point : point + 1;

        reading.phase = (float)within_half_cycle(breakpoint_phase(point, next, time));
        reading.pan =
            ((float)point->pan + (float)(next->pan - point->pan) * fraction) / (float)PAN_STEPS;
    }
    return reading;
}

/*
 * Finds the first leaf under or to the right of `node` with a track that ends after `time`. Returns
 * 0 if there is none.
 */
static uint32_t next_leaf(const struct track_set *set, uint32_t node, double time)
{
    while (node != 0 && (set->latest_end[node] <= time || node < set->leaves)) {
        if (set->latest_end[node] > time) {
            node *= 2;
        } else {
            node = (node + 1) >> __builtin_ctz(node + 1);
            node = node == 1 ? 0 : node;
        }
    }
    return node;
}

uint32_t track_set_read(const struct track_set *set, double time, double span,
                        struct reading *readings)
{
    const double earliest = time - TRACK_FADE_SECONDS;
    uint32_t count = 0;

    for (uint32_t leaf = next_leaf(set, 1, earliest); leaf != 0;
         leaf = leaf + 1 < 2 * set->leaves ? next_leaf(set, leaf + 1, earliest) : 0) {
        const uint32_t first = (leaf - set->leaves) * TRACKS_PER_LEAF;

        for (uint32_t i = first; i < MIN(first + TRACKS_PER_LEAF, set->count); i++) {
            if (set->tracks[i].start >= time + TRACK_FADE_SECONDS || count == MAX_TRACKS_AT_ONCE)
                return count;
            if (track_end(&set->tracks[i]) > earliest)
                readings[count++] = read_track(set, i, time, span);
        }
    }
    return count;
}
