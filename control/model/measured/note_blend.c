#include "control/model/measured/note_blend.h"

#include <pthread.h>
#include <string.h>

#define LOUDNESS_POINTS 24 /* they reach to 0.4 s */
#define MOST_TILT 0.6      /* as brightness_of() takes it: 1.8 dB an octave */
#define TILT_HALVINGS 6
#define MOST_LEAD 0.33F /* cycles; so no partial loses more than 6 dB in a mono sum */

/* The fourth root of each code's amplitude. It is filled once, and constant from then on. */
static float roots[UINT8_MAX + 1];

static void fill_roots(void)
{
    for (size_t code = 0; code < COUNT_OF(roots); code++)
        roots[code] = (float)pow(level_amplitude((uint8_t)code), 0.25);
}

static struct neighbour notes_of_key(const struct measured_instrument *instrument, size_t index)
{
    const struct measured_note *first = &instrument->notes[index], *end = first;

    while (first > instrument->notes && first[-1].key == end->key)
        first--;
    while (end < instrument->notes + instrument->count && end->key == first->key)
        end++;
    return (struct neighbour){first, (size_t)(end - first), 1};
}

static void find_neighbours(struct key_blend *blend, double key)
{
    const struct measured_instrument *instrument = blend->instrument;
    struct neighbour *below = &blend->neighbours[0], *above = &blend->neighbours[1];
    size_t next = 0;

    while (next < instrument->count && instrument->notes[next].key < key)
        next++;
    *below = notes_of_key(instrument, next > 0 ? next - 1 : 0);
    *above = notes_of_key(instrument, MIN(next, instrument->count - 1));

    const int distance = above->notes->key - below->notes->key;

    above->weight = distance > 0 ? (float)((key - below->notes->key) / distance) : 1;
    below->weight = 1 - above->weight;
    if (below->weight == 0)
        *below = (struct neighbour){above->notes, above->count, 0};
}

static void add_note(struct key_blend *blend, const struct measured_note *note, float weight)
{
    blend->partials = MAX(blend->partials, note->partials);
    blend->points = MAX(blend->points, note->points);
    blend->is_stereo |= note->is_stereo;
    blend->softest = fminf(blend->softest, (float)note->velocity / 127);
    blend->loudest = fmaxf(blend->loudest, (float)note->velocity / 127);
    blend->motion.vibrato_hz += weight * note->motion.vibrato_hz;
    blend->motion.vibrato_cents += weight * note->motion.vibrato_cents;
    blend->motion.jitter_cents += weight * note->motion.jitter_cents;
    blend->motion.settle_seconds += weight * note->motion.settle_seconds;
    for (size_t point = 0; point < CONTOUR_POINTS; point++)
        blend->cents[point] += weight * (float)note->cents[point];
}

/* The loudest note that has a row shows its ratio, its beats and its place most clearly. */
static const struct measured_row *clearest_row(const struct neighbour *neighbour, size_t row)
{
    for (size_t i = neighbour->count; i-- > 0;)
        if (row < NOISE_BANDS + neighbour->notes[i].partials)
            return &neighbour->notes[i].rows[row];
    return NULL;
}

float blend_ratio(const struct key_blend *blend, uint32_t number)
{
    double ratio = 0;

    for (const struct neighbour *n = blend->neighbours; n < blend->neighbours + 2; n++) {
        const struct measured_row *row = clearest_row(n, NOISE_BANDS + number - 1);

        ratio +=
            n->weight *
            ((row ? row->ratio : stiff_ratio(number, n->notes[n->count - 1].stiffness)) - number);
    }
    return (float)fmin(number + ratio, MAX_MEASURED_RATIO);
}

/* Goes the shorter way round from one phase to another. */
static float turn_towards(float from, float to, float fraction)
{
    return from + (to - from - roundf(to - from)) * fraction;
}

static void blend_row(struct key_blend *blend, uint32_t index)
{
    const struct measured_row *low = clearest_row(&blend->neighbours[0], index);
    const struct measured_row *high = clearest_row(&blend->neighbours[1], index);
    const struct measured_row *a = low ? low : high, *b = high ? high : low;

    if (!a)
        return;

    const float across = blend->neighbours[1].weight;
    const float depth = a->beat_depth + (b->beat_depth - a->beat_depth) * across;
    const float by_depth = depth > 0 ? b->beat_depth * across / depth : 0;
    const float phase = turn_towards(a->beat_phase, b->beat_phase, by_depth);
    const float lead = turn_towards(a->lead, b->lead, across);

    blend->rows[index] = (struct measured_row){
        .ratio = index < NOISE_BANDS ? (float)(noise_band_at(index).hz / blend->hz)
                                     : blend_ratio(blend, index + 1 - NOISE_BANDS),
        .pan = a->pan + (b->pan - a->pan) * across,
        .lead = CLAMP(lead - roundf(lead), -MOST_LEAD, MOST_LEAD),
        .beat_hz = a->beat_hz + (b->beat_hz - a->beat_hz) * by_depth,
        .beat_depth = depth,
        .beat_phase = phase - floorf(phase),
        .flutter = a->flutter + (b->flutter - a->flutter) * across,
    };
}

void blend_key(struct key_blend *blend, const struct measured_instrument *instrument, double hz)
{
    const double key = 69 + 12 * log2(hz / 440);

    *blend = (struct key_blend){instrument, .hz = hz, .softest = 1};
    find_neighbours(blend, fabs(key - round(key)) < 1e-6 ? round(key) : key);
    for (const struct neighbour *n = blend->neighbours; n < blend->neighbours + 2; n++)
        for (size_t i = 0; i < n->count; i++)
            add_note(blend, &n->notes[i], n->weight / (float)n->count);
    for (uint32_t row = 0; row < NOISE_BANDS + blend->partials; row++)
        blend_row(blend, row);
}

static float octave_of(const struct measured_row *row)
{
    return CLAMP(log2f(row->ratio), 0, BRIGHTEST_OCTAVE);
}

/* Returns a row's share in the loudness, up to a factor that all rows have in common. */
static double row_power(const struct key_blend *blend, const float *levels)
{
    const float growth = expf((float)(1 / CONTOUR_POINTS_PER_E));
    float power = 0, weight = 1;

    for (uint32_t point = 0; point < LOUDNESS_POINTS; point++) {
        const float root = levels[blend->instrument->sustains ? CONTOUR_POINTS - 1 : point];
        const float amplitude = root * root * root * root;

        power += weight * amplitude * amplitude;
        weight *= growth;
    }
    return power;
}

/* Returns log2 of the centroid of the partials, with their power tilted by `tilt` octaves an
 * octave. */
static double brightness_of(const struct key_blend *blend, const double *powers, double tilt)
{
    double sum = 1e-30, moment = 1e-30;

    for (uint32_t row = NOISE_BANDS; row < NOISE_BANDS + blend->partials; row++) {
        const double power = powers[row] * exp2f((float)tilt * octave_of(&blend->rows[row]));

        sum += power;
        moment += power * blend->rows[row].ratio;
    }
    return log2(moment / sum);
}

static double note_brightness(const struct key_blend *blend, const struct measured_note *note,
                              double tilt)
{
    double powers[MAX_BLENDED_ROWS] = {0};
    float levels[CONTOUR_POINTS];

    for (uint32_t row = NOISE_BANDS; row < NOISE_BANDS + note->partials; row++) {
        for (uint32_t point = 0; point < CONTOUR_POINTS; point++)
            levels[point] = roots[note->rows[row].levels[point]];
        powers[row] = row_power(blend, levels);
    }
    return brightness_of(blend, powers, tilt);
}

/* `beyond` is how far the wanted dynamic lies past the note's own. */
static void add_levels(const struct key_blend *blend, const struct measured_note *note,
                       float weight, float beyond, struct blended_levels *levels)
{
    const float tilt = beyond * DYNAMIC_TILT_DB / DB_PER_OCTAVE / 4;

    if (weight == 0)
        return;
    levels->brightness += weight * note_brightness(blend, note, 8 * tilt);
    for (uint32_t row = 0; row < NOISE_BANDS + note->partials; row++) {
        const float gain = weight * (tilt != 0 ? exp2f(tilt * octave_of(&blend->rows[row])) : 1);

        for (uint32_t point = 0; point < CONTOUR_POINTS; point++)
            levels->rows[row][point] += gain * roots[note->rows[row].levels[point]];
    }
}

static void add_neighbour(const struct key_blend *blend, const struct neighbour *neighbour,
                          float dynamic, struct blended_levels *levels)
{
    const struct measured_note *last = neighbour->notes + neighbour->count - 1;
    const struct measured_note *soft = neighbour->notes;
    const float velocity = dynamic * 127;

    while (soft < last && (float)soft[1].velocity <= velocity)
        soft++;
    if (soft == last || velocity <= (float)soft->velocity) {
        add_levels(blend, soft, neighbour->weight, dynamic - (float)soft->velocity / 127, levels);
        return;
    }
    const float across =
        (velocity - (float)soft->velocity) / (float)(soft[1].velocity - soft->velocity);

    add_levels(blend, soft, neighbour->weight * (1 - across), 0, levels);
    add_levels(blend, soft + 1, neighbour->weight * across, 0, levels);
}

double contour_loudness(const double *powers, uint32_t points, bool sustains)
{
    double energy = 0;

    if (sustains)
        return powers[points - 1];
    for (uint32_t point = 0; point < MIN(points, LOUDNESS_POINTS); point++)
        energy += powers[point] * exp(point / CONTOUR_POINTS_PER_E);
    return energy * expm1(1 / CONTOUR_POINTS_PER_E) / expm1(LOUDNESS_POINTS / CONTOUR_POINTS_PER_E);
}

/* High partials differ more from note to note than low ones, so a blend comes out duller than both.
 */
static void restore_brightness(const struct key_blend *blend, struct blended_levels *levels)
{
    double powers[MAX_BLENDED_ROWS] = {0}, tilt = 0;

    for (uint32_t row = NOISE_BANDS; row < NOISE_BANDS + blend->partials; row++)
        powers[row] = row_power(blend, levels->rows[row]);
    for (int halving = 1; halving <= TILT_HALVINGS; halving++)
        tilt += copysign(ldexp(MOST_TILT, -halving),
                         levels->brightness - brightness_of(blend, powers, tilt));
    for (uint32_t row = NOISE_BANDS; row < NOISE_BANDS + blend->partials; row++) {
        const float gain = exp2f((float)tilt / 8 * octave_of(&blend->rows[row]));

        for (uint32_t point = 0; point < CONTOUR_POINTS; point++)
            levels->rows[row][point] *= gain;
    }
}

/* A struck note dies so quickly that its loudness depends on where its beats begin. */
static float beat_power(const struct measured_row *row, float seconds)
{
    const float swing =
        1 + row->beat_depth * cosf((float)TAU * (row->beat_phase + row->beat_hz * seconds));

    return swing * swing;
}

/* Notes that differ lose some power in a blend, and this gives it back. */
static void level_out(const struct key_blend *blend, struct blended_levels *levels)
{
    double powers[CONTOUR_POINTS] = {0}, last_octaves = 0;
    float seconds[LOUDNESS_POINTS];

    for (uint32_t point = 0; point < LOUDNESS_POINTS; point++)
        seconds[point] = (float)contour_seconds(point);
    for (uint32_t row = 0; row < NOISE_BANDS + blend->partials; row++) {
        float power = 0;

        for (uint32_t point = 0; point < blend->points; point++) {
            const float square = levels->rows[row][point] * levels->rows[row][point];

            power = square * square * square * square;
            if (point < LOUDNESS_POINTS && blend->rows[row].beat_hz > 0)
                power *= beat_power(&blend->rows[row], seconds[point]);
            powers[point] += power;
        }
        last_octaves += power * octave_of(&blend->rows[row]);
    }
    const double loudness = contour_loudness(powers, blend->points, blend->instrument->sustains);
    const float gain = (float)pow(fmax(loudness, 1e-4), -1.0 / 8);

    levels->pivot = (float)(last_octaves / fmax(powers[blend->points - 1], 1e-30));
    for (uint32_t row = 0; row < NOISE_BANDS + blend->partials; row++)
        for (uint32_t point = 0; point < CONTOUR_POINTS; point++)
            levels->rows[row][point] *= gain;
}

void blend_levels(const struct key_blend *blend, float dynamic, struct blended_levels *levels)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, fill_roots);
    memset(levels->rows, 0, (NOISE_BANDS + blend->partials) * sizeof levels->rows[0]);
    levels->brightness = 0;
    add_neighbour(blend, &blend->neighbours[0], dynamic, levels);
    add_neighbour(blend, &blend->neighbours[1], dynamic, levels);
    restore_brightness(blend, levels);
    level_out(blend, levels);
}
