/*
 * The loudest tone is taken for harmonic 1, 2, 3 and so on in turn. The first fundamental whose
 * harmonics hold nearly all of the tones' amplitude wins. Chords and bells have none. A stiff
 * string nearly has one, and is told by partials that grow ever sharper.
 */
#include "control/model/tracks/track_pitches.h"

#include <math.h>
#include <stdlib.h>

#include "control/base/memory.h"

#define STEP_SECONDS 0.005
#define READINGS_PER_POINT 4 /* at most, on average; the step grows to keep to this */
#define LOWEST_HZ 30
#define WEAK 0.01F     /* of the loudest tone's amplitude: weaker ones have no say */
#define TOLERANCE 0.03 /* of the fundamental */
#define LEAST_SHARE 0.85
#define MOST_STIFFNESS 4e-5   /* B, where partial k lies at k sqrt(1 + B k^2) */
#define STIFFNESS_MEMORY 0.97 /* from one step to the next */

enum {
    HIGHEST_LOUDEST = 12, /* the highest harmonic that the loudest tone can be */
};

/* Weighted sums for a straight line of frequency / k against k^2. */
struct line_sums {
    double weight, x, y, xx, xy;
};

/* Keeps the tones that matter, with the loudest first. Returns how many. */
static uint32_t keep_tones(const struct track_set *set, struct reading *readings, uint32_t count)
{
    float loudest = 0;
    uint32_t kept = 0;

    for (uint32_t i = 0; i < count; i++)
        if (readings[i].noise < 0.5F)
            loudest = MAX(loudest, readings[i].amp);
    for (uint32_t i = 0; i < count; i++) {
        const struct reading reading = readings[i];

        if (reading.noise >= 0.5F || reading.amp <= WEAK * loudest ||
            track_is_detail(set, reading.track))
            continue;
        readings[kept++] = reading;
        if (reading.amp > readings[0].amp) {
            readings[kept - 1] = readings[0];
            readings[0] = reading;
        }
    }
    return kept;
}

static struct line_sums sum_harmonics(const struct reading *tones, uint32_t count, double pitch)
{
    struct line_sums sums = {0};

    for (uint32_t i = 0; i < count; i++) {
        const double place = tones[i].freq / pitch, k = rint(place), weight = tones[i].amp;

        if (k < 1 || fabs(place - k) > MIN(TOLERANCE * sqrt(k), 0.15))
            continue;
        sums.weight += weight;
        sums.x += weight * k * k;
        sums.y += weight * place / k;
        sums.xx += weight * k * k * k * k;
        sums.xy += weight * k * place;
    }
    return sums;
}

/* Returns the fundamental and its sums, or 0 if there is none. */
static double find_pitch(const struct reading *tones, uint32_t count, struct line_sums *sums)
{
    double total = 0;

    for (uint32_t i = 0; i < count; i++)
        total += tones[i].amp;
    for (int k = 1; count > 1 && k <= HIGHEST_LOUDEST && tones[0].freq >= (float)(k * LOWEST_HZ);
         k++) {
        const double pitch = (double)tones[0].freq / k;

        *sums = sum_harmonics(tones, count, pitch);
        if (sums->weight > LEAST_SHARE * total)
            return pitch * sums->y / sums->weight;
    }
    return 0;
}

static double step_for(const struct track_set *set)
{
    double seconds = set->duration;

    for (uint32_t i = 0; i < set->count; i++)
        seconds += set->tracks[i].length;
    return MAX(STEP_SECONDS, seconds / (READINGS_PER_POINT * (double)set->point_count + 1000));
}

void track_pitches_find(struct track_set *set)
{
    struct reading *readings = allocate(MAX_TRACKS_AT_ONCE, sizeof *readings);
    double covariance = 0, variance = 0;

    set->pitch_step = step_for(set);
    set->pitch_count = (uint32_t)(set->duration / set->pitch_step) + 1;
    set->pitches = allocate(set->pitch_count, sizeof *set->pitches);
    for (uint32_t n = 0; n < set->pitch_count; n++) {
        const uint32_t count = track_set_read(set, n * set->pitch_step, 0, readings);
        struct line_sums sums = {0};
        const double pitch = find_pitch(readings, keep_tones(set, readings, count), &sums);

        if (pitch == 0)
            continue;
        covariance = covariance * STIFFNESS_MEMORY + sums.xy - sums.x * sums.y / sums.weight;
        variance = variance * STIFFNESS_MEMORY + sums.xx - sums.x * sums.x / sums.weight;
        if (2 * covariance <= MOST_STIFFNESS * variance)
            set->pitches[n] = (float)pitch;
    }
    free(readings);
}
