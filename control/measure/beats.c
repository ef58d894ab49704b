#include "control/measure/beats.h"

#define STEP_SECONDS 0.02 /* swings are looked at on an even grid */
#define BEATS_FROM_SECONDS 0.1
#define SLOWEST_BEAT_HZ 0.8 /* a contour follows what is slower */
#define FASTEST_BEAT_HZ 9.0
#define LEAST_EXPLAINED                                                                            \
    0.35 /* the fraction of the swings' variance that a beat must account for                      \
          */
#define SLOWEST_VIBRATO_HZ 3.5
#define FASTEST_VIBRATO_HZ 8.0
#define MOST_JITTER_CENTS 5.0 /* with more, a short note would often be out of tune */
#define LEAST_VIBRATO_CENTS 4.0

enum {
    MOST_STEPS = 250,
    BEAT_TREND_STEPS = 40, /* to either side */
    VIBRATO_TREND_STEPS = 16,
};

/* Values less their trend, from the time `from` on. */
struct swings {
    double values[MOST_STEPS];
    size_t count;
    double from;
};

/* A sinusoid whose phasor is taken at the note's start. */
struct sinusoid {
    double hz;
    double complex phasor;
};

/* Subtracts a straight line, and then a moving mean with a triangular weight. */
static void remove_trend(struct swings *swings, size_t reach)
{
    const double middle = ((double)swings->count - 1) / 2;
    double level[MOST_STEPS] = {0}, moment = 0, spread = 1e-9;

    for (size_t i = 0; i < swings->count; i++) {
        moment += swings->values[i] * ((double)i - middle);
        spread += ((double)i - middle) * ((double)i - middle);
    }
    for (size_t i = 0; i < swings->count; i++)
        level[i] = swings->values[i] - moment / spread * ((double)i - middle);
    for (size_t i = 0; i < swings->count; i++) {
        double sum = 0, weights = 0;

        for (size_t j = i - MIN(i, reach); j <= MIN(i + reach, swings->count - 1); j++) {
            const double weight = (double)(reach + 1 - (MAX(i, j) - MIN(i, j)));

            sum += weight * level[j];
            weights += weight;
        }
        swings->values[i] = level[i] - sum / weights;
    }
}

static size_t steps_between(double from, double to)
{
    return (size_t)CLAMP((to - from) / STEP_SECONDS, 0, (double)MOST_STEPS);
}

/* Takes the natural logarithm of a row's amplitude. */
static void swings_of_row(const struct powers *powers, size_t row, double from, double to,
                          size_t reach, struct swings *swings)
{
    swings->from = from;
    swings->count = steps_between(from, to);
    for (size_t i = 0; i < swings->count; i++) {
        const double at = from + (double)i * STEP_SECONDS;

        swings->values[i] = log(powers_mean(powers, powers->all + row * powers->frames,
                                            at - STEP_SECONDS / 2, at + STEP_SECONDS / 2) +
                                1e-30) /
                            2;
    }
    remove_trend(swings, reach);
}

static double variance_of(const struct swings *swings)
{
    double sum = 0;

    for (size_t i = 0; i < swings->count; i++)
        sum += swings->values[i] * swings->values[i];
    return sum / (double)MAX(swings->count, 1);
}

static struct sinusoid strongest_sinusoid(const struct swings *swings, double slowest,
                                          double fastest)
{
    const double spacing = 0.2 / (STEP_SECONDS * (double)MAX(swings->count, 1));
    struct sinusoid best = {slowest, 0};

    for (int n = 0; slowest + n * spacing <= fastest; n++) {
        const double hz = slowest + n * spacing;
        const double complex turn = cexp(-I * TAU * hz * STEP_SECONDS);
        double complex phasor = cexp(-I * TAU * hz * swings->from), sum = 0;

        for (size_t i = 0; i < swings->count; i++, phasor *= turn)
            sum += 2 * swings->values[i] * phasor / (double)swings->count;
        if (cabs(sum) > cabs(best.phasor))
            best = (struct sinusoid){hz, sum};
    }
    return best;
}

static void set_beat(struct measured_row *row, double complex phasor)
{
    const double phase = carg(phasor) / TAU;

    row->beat_depth = (float)fmin(cabs(phasor), MAX_BEAT_DEPTH);
    row->beat_phase = (float)(phase - floor(phase));
}

/* A measured dip is never as deep as the engine's, so the correction is bounded. */
static void divide_out(float *power, double swing)
{
    *power /= (float)pow(fmax(1 + swing, 0.5), 2);
}

/* Returns the last time at which a partial stands well clear of the noise. */
static double clear_until(const struct powers *powers, size_t row)
{
    size_t frame = powers->frames - 1;

    while (frame > 0 && powers->all[row * powers->frames + frame] <
                            30 * powers->noise[row * powers->frames + frame])
        frame--;
    return powers->seconds[frame];
}

void beats_extract(struct powers *powers, struct measured_note *note)
{
    struct swings swings;

    for (size_t row = NOISE_BANDS; row < powers->rows; row++) {
        swings_of_row(powers, row, BEATS_FROM_SECONDS, clear_until(powers, row), BEAT_TREND_STEPS,
                      &swings);

        const double seconds = STEP_SECONDS * (double)MAX(swings.count, 1);
        const struct sinusoid beat =
            strongest_sinusoid(&swings, fmax(SLOWEST_BEAT_HZ, 2 / seconds), FASTEST_BEAT_HZ);
        struct measured_row *measured = &note->rows[row];

        if (pow(cabs(beat.phasor), 2) / 2 <= LEAST_EXPLAINED * variance_of(&swings))
            continue;
        measured->beat_hz = (float)beat.hz;
        set_beat(measured, beat.phasor);
        for (size_t frame = 0;
             frame < powers->frames && powers->seconds[frame] < seconds + BEATS_FROM_SECONDS;
             frame++)
            divide_out(&powers->all[row * powers->frames + frame],
                       measured->beat_depth *
                           cos(TAU * (beat.hz * powers->seconds[frame] + measured->beat_phase)));
    }
}

/* A player's vibrato drifts, so its phase is followed over a few cycles at a time. */
static double complex vibrato_phase(const struct swings *leader, double hz, double seconds)
{
    const double reach = 2 / hz;
    double complex sum = 1e-30;

    for (size_t i = 0; i < leader->count; i++) {
        const double ahead = leader->from + (double)i * STEP_SECONDS - seconds;

        if (fabs(ahead) < reach)
            sum +=
                leader->values[i] * (1 + cos(M_PI * ahead / reach)) * cexp(-I * TAU * hz * ahead);
    }
    return sum / cabs(sum);
}

/* Returns the part of the swings that goes with the vibrato, and leaves the rest in them. */
static double complex take_vibrato(struct swings *swings, const double complex *phases)
{
    double complex phasor = 0;

    for (size_t i = 0; i < swings->count; i++)
        phasor += 2 * swings->values[i] * conj(phases[i]) / (double)swings->count;
    for (size_t i = 0; i < swings->count; i++)
        swings->values[i] -= creal(phasor * phases[i]);
    return phasor;
}

/* The vibrato of a flute lies in its level more than in its pitch. */
static void swings_of_level(const struct powers *powers, const struct take *take,
                            struct swings *level)
{
    struct swings swings = {.count = 0};

    *level = (struct swings){.count = steps_between(take->steady_from, take->steady_to),
                             .from = take->steady_from};
    for (size_t row = NOISE_BANDS; row < MIN(powers->rows, NOISE_BANDS + 6); row++) {
        swings_of_row(powers, row, take->steady_from, take->steady_to, VIBRATO_TREND_STEPS,
                      &swings);
        for (size_t i = 0; i < level->count; i++)
            level->values[i] += swings.values[i];
    }
}

static void follow_rows(struct powers *powers, const struct swings *leader,
                        const double complex *phases, const struct take *take,
                        struct measured_note *note)
{
    struct swings swings;

    for (size_t row = 0; row < powers->rows; row++) {
        swings_of_row(powers, row, take->steady_from, take->steady_to, VIBRATO_TREND_STEPS,
                      &swings);
        set_beat(&note->rows[row], take_vibrato(&swings, phases));
        note->rows[row].flutter =
            row < NOISE_BANDS ? 0 : (float)fmin(sqrt(variance_of(&swings)), MAX_FLUTTER);
    }
    for (size_t frame = 0; frame < powers->frames; frame++) {
        if (powers->seconds[frame] < take->steady_from)
            continue;

        const double cycles =
            carg(vibrato_phase(leader, note->motion.vibrato_hz, powers->seconds[frame])) / TAU;

        for (size_t row = 0; row < powers->rows; row++)
            divide_out(&powers->all[row * powers->frames + frame],
                       note->rows[row].beat_depth *
                           cos(TAU * (cycles + note->rows[row].beat_phase)));
    }
}

void vibrato_extract(struct powers *powers, struct pitch_curve curve, const struct take *take,
                     struct measured_note *note)
{
    struct swings pitch = {.count = steps_between(take->steady_from, take->steady_to),
                           .from = take->steady_from};
    double complex phases[MOST_STEPS];

    note->motion = (struct pitch_motion){
        5, .settle_seconds = (float)fmin(take->steady_from + 0.1, MAX_SETTLE_SECONDS)};
    if (pitch.count < VIBRATO_TREND_STEPS)
        return;
    for (size_t i = 0; i < pitch.count; i++)
        pitch.values[i] = pitch_curve_at(curve, pitch.from + (double)i * STEP_SECONDS);
    remove_trend(&pitch, VIBRATO_TREND_STEPS);

    struct swings leader = pitch;

    if (variance_of(&pitch) < LEAST_VIBRATO_CENTS * LEAST_VIBRATO_CENTS / 2)
        swings_of_level(powers, take, &leader);
    note->motion.vibrato_hz =
        (float)strongest_sinusoid(&leader, SLOWEST_VIBRATO_HZ, FASTEST_VIBRATO_HZ).hz;
    for (size_t i = 0; i < leader.count; i++)
        phases[i] =
            vibrato_phase(&leader, note->motion.vibrato_hz, leader.from + (double)i * STEP_SECONDS);
    note->motion.vibrato_cents = (float)fmin(cabs(take_vibrato(&pitch, phases)), MAX_MOTION_CENTS);
    note->motion.jitter_cents = (float)fmin(sqrt(variance_of(&pitch)), MOST_JITTER_CENTS);
    follow_rows(powers, &leader, phases, take, note);
}
