#include "control/measure/note.h"

#include <stdlib.h>
#include <string.h>

#include "control/measure/beats.h"
#include "control/model/measured/note_blend.h"
#include "control/model/tuning.h"

#define LONGEST_STEADY_SECONDS 6.0 /* so much of a sustained note is measured */
#define FADED_FRACTION 0.15        /* the end of a recording has often been faded out */
#define LONGEST_BEND_SECONDS 0.2   /* a sustained note is in tune by then */
#define CLEAR_OF_NOISE 2.0         /* a partial with less than this many times its noise is lost */
#define SLOWEST_DECAY_DB 2.0       /* a second, beyond the end of the recording */
#define KNOCK_SECONDS 0.3          /* later than this, a struck note's noise is mostly the room's */
#define ROOM_DECAY_DB 6.0          /* a second, at the least */

enum {
    LOST_POINTS = 3 /* a partial is over once it has been lost for so many points in a row */
};

/* A row's power at each point. */
typedef double row_contour[CONTOUR_POINTS];

static uint32_t points_until(double seconds)
{
    uint32_t points = 2;

    while (points < CONTOUR_POINTS - 1 && contour_seconds(points) < seconds)
        points++;
    return points;
}

/* Returns a row's mean power less its noise, and says whether it stands clear of that. */
static double own_power(const struct powers *powers, size_t row, double from, double to,
                        bool *is_clear)
{
    const double all = powers_mean(powers, powers->all + row * powers->frames, from, to);
    const double noise = powers_mean(powers, powers->noise + row * powers->frames, from, to);

    *is_clear = all > CLEAR_OF_NOISE * noise;
    return fmax(all - noise, fmin(all, noise) / 10);
}

/* Returns the number of points up to the last at which the row is clear of the noise. */
static uint32_t sample_row(const struct powers *powers, size_t row, uint32_t points,
                           double *contour)
{
    uint32_t end = 0, clear_points = 0;

    for (uint32_t point = 0; point < points; point++) {
        bool is_clear;

        contour[point] = own_power(powers, row, fmax(contour_seconds(point - 0.5), 0),
                                   contour_seconds(point + 0.5), &is_clear);
        if (is_clear && (point < end + LOST_POINTS || contour_seconds(point) < KNOCK_SECONDS))
            end = point + 1;
        clear_points += is_clear;
    }
    return clear_points >= MIN(points, LOST_POINTS) ? end : 0;
}

/* Goes on from the point before `end`, at the rate that the row has had over the last two thirds.
 */
static void extend_decay(double *contour, uint32_t end, double slowest_db)
{
    const uint32_t first = end - MIN(end, 9);
    const double last = contour_seconds(end - 1), span = fmax(last - contour_seconds(first), 0.02);
    double highest = 0;

    for (uint32_t point = first; point < end; point++)
        highest = fmax(highest, contour[point]);

    const double fallen_db = 10 * log10((highest + 1e-30) / (contour[end - 1] + 1e-30));
    const double rate_db = fmax(fallen_db / span, fmax(slowest_db, 6 / fmax(last, 0.02)));

    for (uint32_t point = end; point < CONTOUR_POINTS; point++)
        contour[point] =
            contour[end - 1] * pow(10, -rate_db * (contour_seconds(point) - last) / 10);
    contour[CONTOUR_POINTS - 1] = 0;
}

/*
 * What lies between the partials after the knock is weak tones and the room. As noise it would
 * hiss, and pile up under the pedal, so it is lowered by 6 dB and made to fade.
 */
static void fade_room(double *contour, uint32_t points)
{
    const uint32_t knock = MIN(points_until(KNOCK_SECONDS), points - 1);
    const double start = fmax(contour[knock], contour[knock - 1]);

    for (uint32_t point = knock; point < points; point++) {
        const double since = contour_seconds(point) - contour_seconds(knock);

        contour[point] = fmin(contour[point], start * pow(10, -ROOM_DECAY_DB * since / 10)) /
                         (1 + fmin(8 * since, 3));
    }
}

static void trace_struck(const struct powers *powers, double until, row_contour *contours)
{
    const uint32_t points = points_until(until);

    for (size_t row = 0; row < powers->rows; row++) {
        const uint32_t end = sample_row(powers, row, points, contours[row]);

        if (row < NOISE_BANDS)
            fade_room(contours[row], points);
        if (end > 0)
            extend_decay(contours[row], end,
                         row < NOISE_BANDS ? 2 * ROOM_DECAY_DB : SLOWEST_DECAY_DB);
        else
            memset(contours[row], 0, sizeof contours[row]);
    }
}

/* The contour follows the recording while that is steady, and then settles at its mean. */
static uint32_t trace_sustained(const struct powers *powers, const struct take *take,
                                row_contour *contours)
{
    const uint32_t points = points_until(take->steady_to);

    for (size_t row = 0; row < powers->rows; row++) {
        bool is_clear;
        const double mean = own_power(powers, row, take->steady_from, take->steady_to, &is_clear);

        sample_row(powers, row, points, contours[row]);
        contours[row][points - 1] = sqrt(contours[row][points - 1] * mean);
        for (uint32_t point = 0; point < CONTOUR_POINTS; point++)
            contours[row][point] = !is_clear ? 0 : point < points ? contours[row][point] : mean;
    }
    return points + 1;
}

/* The bend of the attack is kept, and fades into the note's usual pitch. */
static void trace_attack_pitch(struct pitch_curve curve, struct measured_note *note)
{
    for (uint32_t point = 0; point + 1 < note->points; point++) {
        const double seconds = contour_seconds(point);
        const double weight =
            CLAMP(2 - 2 * seconds / fmin(note->motion.settle_seconds, LONGEST_BEND_SECONDS), 0, 1);

        note->cents[point] = (int8_t)lround(
            CLAMP(weight * pitch_curve_at(curve, seconds), -MAX_MOTION_CENTS, MAX_MOTION_CENTS));
    }
}

/* The lead is the one that gives the two sides their measured correlation. */
static void place_row(struct measured_row *row, struct stereo_sums sums)
{
    const double product = sqrt(sums.power[0] * sums.power[1]);

    if (sums.power[0] + sums.power[1] > 0)
        row->pan = (float)(atan2(sqrt(sums.power[1]), sqrt(sums.power[0])) * 8 / TAU - 1);
    if (product > 0)
        row->lead = (float)copysign(acos(CLAMP(creal(sums.cross) / product, -1, 1)) / TAU,
                                    cimag(sums.cross));
}

/* Brings the note to the common loudness, and drops the silence after its last partial and point.
 */
static double encode(row_contour *contours, size_t rows, bool sustains, struct measured_note *note)
{
    row_contour all = {0}, noise = {0};
    const uint32_t points = sustains ? note->points : CONTOUR_POINTS;

    for (size_t row = 0; row < rows; row++) {
        for (uint32_t point = 0; point < points; point++) {
            all[point] += contours[row][point];
            noise[point] += row < NOISE_BANDS ? contours[row][point] : 0;
        }
    }
    const double loudness = fmax(contour_loudness(all, points, sustains), 1e-30);

    note->partials = 1;
    for (size_t row = 0; row < rows; row++) {
        for (uint32_t point = 0; point < CONTOUR_POINTS; point++) {
            note->rows[row].levels[point] = level_code(sqrt(contours[row][point] / loudness));
            if (note->rows[row].levels[point] == 0)
                continue;
            note->partials = (uint32_t)MAX(row + 1, NOISE_BANDS + 1) - NOISE_BANDS;
            note->points = sustains ? points : MAX(note->points, point + 2);
        }
    }
    return 10 * log10(contour_loudness(noise, points, sustains) / loudness + 1e-12);
}

static void measure_take(struct periodogram *spectrum, struct take *take,
                         struct partial_series *series, bool sustains, struct measured_note *note,
                         struct findings *findings)
{
    struct pitch_curve curve = {0};
    struct powers powers;

    if (sustains) {
        take->steady_to = fmin(take->steady_to, take->steady_from + LONGEST_STEADY_SECONDS);
        curve = pitch_curve_follow(spectrum, take, &series->hz);
        pitch_curve_remove(curve, take);
    }
    const double until = sustains ? take->steady_to : (1 - FADED_FRACTION) * take_seconds(take);

    pitch_fit_partials(spectrum, take, sustains, series);
    powers_measure(&powers, take, series, until);

    row_contour *contours = allocate(powers.rows, sizeof *contours);

    *note = (struct measured_note){.is_stereo = take->channels == 2,
                                   .points = 2,
                                   .stiffness = (float)series->stiffness,
                                   .rows = allocate(powers.rows, sizeof *note->rows)};
    for (size_t row = 0; row < powers.rows; row++) {
        note->rows[row].ratio = row < NOISE_BANDS ? 0 : series->ratios[row - NOISE_BANDS];
        place_row(&note->rows[row], powers.stereo[row]);
    }
    if (sustains) {
        vibrato_extract(&powers, curve, take, note);
        note->points = trace_sustained(&powers, take, contours);
        trace_attack_pitch(curve, note);
    } else {
        beats_extract(&powers, note);
        trace_struck(&powers, until, contours);
    }
    findings->noise_db = encode(contours, powers.rows, sustains, note);
    findings->hz = series->hz;
    free(contours);
    free(curve.cents);
    powers_free(&powers);
}

bool note_measure(const struct note_file *file, bool sustains, struct measured_note *note,
                  struct findings *findings, struct error *error)
{
    struct take take;
    struct periodogram spectrum = {0};
    struct partial_series series;
    const bool ok =
        take_read(&take, file, error) &&
        (pitch_find(&spectrum, &take, sustains, file->key >= 0 ? equal_tempered_hz(file->key) : 0,
                    &series) ||
         fail(error, "%s: it has no clear pitch; a file must hold one note", file->path));

    if (ok) {
        *findings = (struct findings){.onset_seconds = take.onset_seconds,
                                      .seconds = take_seconds(&take),
                                      .loudest = take.loudest};
        measure_take(&spectrum, &take, &series, sustains, note, findings);
    }
    periodogram_free(&spectrum);
    take_free(&take);
    return ok;
}
