/*
 * The source that plays a note of a measured instrument: a partial table whose rows follow
 * contours. Its levels, pitch and noise are functions of the note's age and seed, so nothing is
 * kept from one knot to the next, and a held note never repeats itself.
 */
#include "engine/shared/quick_math.h"
#include "engine/voices/row_random.h"
#include "engine/voices/source_shape.h"

/* How many random values a second each of the slow movements goes through. */
#define FLUTTER_RATE 9.0
#define JITTER_RATE 5.0
#define DRIFT_RATE 0.8

#define VIBRATO_DRIFT_CYCLES 0.08 /* these three are standard deviations */
#define VIBRATO_DRIFT_DEPTH 0.15
#define LEVEL_DRIFT 0.025F

#define LONGEST_BEAT_SECONDS 64 /* a struck note is over by then, so a float holds its beats */

enum random_stream {
    STREAM_NOISE = 1 << 30,
    STREAM_FLUTTER,
    STREAM_JITTER,
    STREAM_VIBRATO_PHASE,
    STREAM_VIBRATO_DEPTH,
    STREAM_LEVEL,
};

/* A place between two entries of a list. */
struct between {
    uint32_t first, second;
    float across;
};

/* Runs smoothly through random values, with a standard deviation of about 1. */
static inline float smooth_random(uint32_t seed, uint32_t row, uint32_t number, float across)
{
    const float from = random_row_level(seed, row, number);
    const float to = random_row_level(seed, row, number + 1);

    return 1.16F * (from + (to - from) * across * across * (3 - 2 * across));
}

static float drift(const struct voice *voice, enum random_stream stream, double position)
{
    const double whole = floor(position);

    return smooth_random(random_seed(voice->seed, stream), 0, (uint32_t)(uint64_t)whole,
                         (float)(position - whole));
}

static struct between place_in_time(const struct contour *contour, double age)
{
    const float place = (float)(CONTOUR_POINTS_PER_E * M_LN2) *
                        quick_log2(1 + (float)(age / CONTOUR_SCALE_SECONDS));
    const uint32_t first = MIN((uint32_t)MAX(place, 0), contour->points - 1);

    return (struct between){first, MIN(first + 1, contour->points - 1),
                            MIN(place - (float)first, 1)};
}

static struct between place_in_dynamics(const struct contour *contour, float dynamic)
{
    const uint32_t first = contour->dynamics_count > 2 && dynamic > contour->dynamics[1];
    const uint32_t second = MIN(first + 1, contour->dynamics_count - 1);
    const float width = MAX(contour->dynamics[second] - contour->dynamics[first], 1e-6F);

    return (struct between){first, second,
                            CLAMP((dynamic - contour->dynamics[first]) / width, 0, 1)};
}

/* Returns how far the movements of a sustained note have come in, from 0 to 1. */
static float settled(const struct contour *contour, double age)
{
    return (float)MIN(age / MAX(contour->motion.settle_seconds, 0.05F), 1);
}

static double vibrato_cycles(const struct voice *voice, const struct contour *contour, double age)
{
    const double cycles =
        contour->motion.vibrato_hz * age +
        VIBRATO_DRIFT_CYCLES * drift(voice, STREAM_VIBRATO_PHASE, DRIFT_RATE * age);

    return cycles - floor(cycles);
}

static float vibrato_depth(const struct voice *voice, const struct contour *contour, double age)
{
    return settled(contour, age) *
           (float)(1 + VIBRATO_DRIFT_DEPTH * drift(voice, STREAM_VIBRATO_DEPTH, DRIFT_RATE * age));
}

/* cos(2 pi cycles), for cycles from 0 up. */
static inline float quick_cos(float cycles)
{
    const float sine = quick_abs_sin(cycles);

    return 1 - 2 * sine * sine;
}

static float cents_of(const struct voice *voice, const struct contour *contour, double age)
{
    if (!contour->sustains)
        return 0;

    const struct between time = place_in_time(contour, age);
    const float from = contour->cents[time.first], to = contour->cents[time.second];

    return from + (to - from) * time.across +
           contour->motion.vibrato_cents * vibrato_depth(voice, contour, age) *
               quick_cos((float)vibrato_cycles(voice, contour, age)) +
           contour->motion.jitter_cents * settled(contour, age) *
               drift(voice, STREAM_JITTER, JITTER_RATE * age);
}

/* Returns how far the note's attack and vibrato bend it. */
REALTIME static double bend(const struct voice *voice, double age)
{
    const struct contours *contours = voice->state.contours.table->contours;
    const float morph = contours->morphs ? voice->morph : 0;
    const float cents = (1 - morph) * cents_of(voice, &contours->ends[0], MAX(age, 0));

    return (cents + (morph > 0 ? morph * cents_of(voice, &contours->ends[1], MAX(age, 0)) : 0)) /
           1200.0;
}

/* Writes the rows' levels, still as fourth roots. */
static void read_levels(const struct voice *voice, const struct contour *contour, double age,
                        float *restrict levels)
{
    const struct between time = place_in_time(contour, age);
    const struct between dynamic = place_in_dynamics(contour, voice->values[VOICE_DYNAMIC]);
    const size_t rows = voice->state.contours.table->count, count = voice->partials.count;
    const float *soft = contour->levels + (size_t)dynamic.first * contour->points * rows;
    const float *loud = contour->levels + (size_t)dynamic.second * contour->points * rows;
    const size_t early = time.first * rows, late = time.second * rows;

    for (size_t i = 0; i < count; i++)
        levels[i] = soft[early + i] + (soft[late + i] - soft[early + i]) * time.across;
    for (size_t i = 0; loud != soft && i < count; i++)
        levels[i] +=
            dynamic.across *
            (loud[early + i] + (loud[late + i] - loud[early + i]) * time.across - levels[i]);
}

static void brighten(const struct voice *voice, const struct contour *contour,
                     float *restrict levels)
{
    const float dynamic = voice->values[VOICE_DYNAMIC];
    const float beyond = dynamic - CLAMP(dynamic, contour->dynamics[0],
                                         contour->dynamics[contour->dynamics_count - 1]);
    const float tilt = beyond * DYNAMIC_TILT_DB / DB_PER_OCTAVE / 4, pivot = contour->pivot;
    const float *octaves = voice->rows.octaves;
    const size_t count = beyond != 0 ? voice->partials.count : 0;

    for (size_t i = 0; i < count; i++)
        levels[i] *= quick_exp2(tilt * (CLAMP(octaves[i], 0, BRIGHTEST_OCTAVE) - pivot));
}

/* Turns fourth roots into amplitudes, with their beats. */
static void beat(const struct voice *voice, const struct contour *contour, double age,
                 float *restrict levels)
{
    const float cycles = contour->sustains ? (float)vibrato_cycles(voice, contour, age) : 0;
    const float depth = contour->sustains ? vibrato_depth(voice, contour, age) : 1;
    const float seconds = (float)MIN(age, LONGEST_BEAT_SECONDS);
    const float *depths = contour->beat_depth, *rates = contour->beat_hz;
    const float *phases = contour->beat_phase;
    const size_t count = voice->partials.count;

    for (size_t i = 0; i < count; i++) {
        const float square = levels[i] * levels[i];

        levels[i] = square * square *
                    (1 + depth * depths[i] * quick_cos(cycles + phases[i] + rates[i] * seconds));
    }
}

static void flutter(const struct voice *voice, const struct contour *contour, double age,
                    float *restrict levels)
{
    const double position = FLUTTER_RATE * age, whole = floor(position);
    const uint32_t number = (uint32_t)(uint64_t)whole,
                   seed = random_seed(voice->seed, STREAM_FLUTTER);
    const float across = (float)(position - whole), depth = settled(contour, age);
    const float common = 1 + LEVEL_DRIFT * depth * drift(voice, STREAM_LEVEL, DRIFT_RATE * age);
    const float *depths = contour->flutter;
    const uint32_t count = voice->partials.count;

    for (uint32_t i = 0; i < count; i++) {
        const float own = across + (float)(int32_t)(i * 5 % 8) / 8; /* rows turn at various times */
        const int32_t carry = (int32_t)own;

        levels[i] *=
            common + depth * depths[i] *
                         smooth_random(seed, i, number + (uint32_t)carry, own - (float)carry);
    }
}

static void work_out_end(const struct voice *voice, const struct contour *contour, double age,
                         float *levels)
{
    read_levels(voice, contour, age, levels);
    if (contour->sustains)
        brighten(voice, contour, levels);
    beat(voice, contour, age, levels);
    if (contour->sustains)
        flutter(voice, contour, age, levels);
}

REALTIME WIDEST_VECTORS static void weigh(const struct voice *voice, const struct knot *knot)
{
    const struct contours *contours = voice->state.contours.table->contours;
    const double age = (double)(voice->next_knot - voice->start) / knot->rate;
    const float morph = contours->morphs ? voice->morph : 0;
    float *levels = voice->rows.to;
    float *near = voice->state.contours.levels[0];
    float *far = morph > 0 && morph < 1 ? voice->state.contours.levels[1] : near;
    const size_t count = voice->partials.count;

    if (morph < 1)
        work_out_end(voice, &contours->ends[0], age, near);
    if (morph > 0)
        work_out_end(voice, &contours->ends[1], age, far);
    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++)
        levels[i] *= near[i] + (far[i] - near[i]) * morph;
}

/* Gives the rows of noise random levels. Straight lines between those have 2/3 of the variance. */
REALTIME WIDEST_VECTORS static void add_noise(struct voice *voice, const struct knot *knot)
{
    const int32_t *paces = voice->state.contours.table->contours->noise_pace;
    const uint32_t seed = random_seed(voice->seed, STREAM_NOISE);
    const uint32_t step = knot->step - (uint32_t)(voice->start / voice->control_step_frames);
    const float across = knot->across;
    float *levels = voice->rows.to;
    const uint32_t count = voice->partials.count;

    INDEPENDENT_ROWS
    for (uint32_t i = 0; i < count; i++) {
        const float noise = random_line(seed, i, step, across, MAX(paces[i] - 1, 0));

        levels[i] *= paces[i] > 0 ? 1.2247449F * noise : 1;
    }
}

REALTIME static void start(struct voice *voice, const struct note_start *note)
{
    const struct contours *contours = note->spectrum->contours;

    voice->state.contours = (struct contour_state){
        note->spectrum, {source_column(voice->memory, 0), source_column(voice->memory, 1)}};
    shape_start(voice, note);
    voice->partials.has_rumble = true;
    if (contours->is_stereo) {
        voice->partials.side_gain = contours->side_gain;
        voice->partials.side_lead = contours->side_lead;
    }
}

REALTIME static enum staleness read_partials(struct voice *voice, const struct knot *knot,
                                             enum staleness stale)
{
    shape_read(voice, voice->state.contours.table, knot->morph, stale);
    return stale;
}

const struct source source_contours = {
    .start = start, .read = read_partials, .weigh = weigh, .finish = add_noise, .bend = bend};
