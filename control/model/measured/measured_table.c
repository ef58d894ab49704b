#include "control/model/measured/measured_table.h"

#include <stdlib.h>
#include <string.h>

#include "control/model/measured/note_blend.h"
#include "control/model/patch/partial_list.h"
#include "control/model/patch/partial_table.h"

#define HIGHEST_HZ 24000 /* partials above this are left out, as no bend would bring them back */

/* One end of the morph: an instrument, or else the rows of the patch's shape and lists. */
struct end {
    bool is_measured;
    struct key_blend blend;
    enum partial_column ratio_column, amp_column, framed_column;
};

struct builder {
    const struct patch *patch;
    const struct patch_values *values;
    struct partial_table *plain; /* what the patch would play without its instruments */
    struct end ends[2];
    size_t end_count;
    uint32_t *sources; /* for each row of the table, a band or NOISE_BANDS + a partial from 0 */
    uint32_t count;
    char *next; /* the part of the table's block that is not yet taken */
    struct blended_levels levels;
};

static void *take(struct builder *builder, size_t count, size_t size)
{
    void *taken = builder->next;

    builder->next += (count * size + sizeof(uint64_t) - 1) / sizeof(uint64_t) * sizeof(uint64_t);
    return taken;
}

/* Returns what the plain table has for a partial, or `otherwise` if it has no row for it. */
static float plain_value(const struct builder *builder, uint32_t number, enum partial_column column,
                         float otherwise)
{
    const float *numbers = partial_table_column(builder->plain, PARTIAL_NUMBER);

    for (uint32_t i = MIN(number, builder->plain->count); i-- > 0 && numbers[i] >= (float)number;)
        if (numbers[i] == (float)number)
            return partial_table_column(builder->plain, column)[i];
    return otherwise;
}

/* A wavetable stays at the frame that the note starts with. */
static float plain_amp(const struct builder *builder, const struct end *end, uint32_t number)
{
    const struct frame_spectra frames = builder->plain->frames;
    const size_t frame = partial_table_first_frame(builder->patch, builder->values);

    if (plain_value(builder, number, end->framed_column, 0) > 0)
        return frames.amps[frame * frames.harmonics + number - 1];
    return plain_value(builder, number, end->amp_column, 0);
}

static const struct measured_row *measured_row(const struct end *end, uint32_t source)
{
    return end->is_measured && source < NOISE_BANDS + end->blend.partials ? &end->blend.rows[source]
                                                                          : NULL;
}

static float ratio_of(const struct builder *builder, const struct end *end, uint32_t source)
{
    const uint32_t number = source + 1 - NOISE_BANDS;

    if (source < NOISE_BANDS)
        return (float)(noise_band_at(source).hz / end->blend.hz);
    return end->is_measured ? blend_ratio(&end->blend, number)
                            : plain_value(builder, number, end->ratio_column, (float)number);
}

static bool has_partial(const struct builder *builder, uint32_t number)
{
    const uint32_t source = NOISE_BANDS + number - 1;

    for (const struct end *end = builder->ends; end < builder->ends + builder->end_count; end++)
        if (end->is_measured ? measured_row(end, source) && number <= builder->values->partials &&
                                   end->blend.rows[source].ratio * end->blend.hz < HIGHEST_HZ
                             : plain_amp(builder, end, number) != 0)
            return true;
    return false;
}

/* The rows rise in frequency, so those that die first are the last, and soon cost nothing. */
static void order_rows(struct builder *builder)
{
    const uint32_t plain = builder->plain->count;
    const uint32_t last = MAX(
        MAX_MEASURED_PARTIALS,
        plain > 0 ? (uint32_t)partial_table_column(builder->plain, PARTIAL_NUMBER)[plain - 1] : 0);
    const struct end *first = builder->ends;
    uint32_t band = 0;

    builder->sources = allocate(NOISE_BANDS + last, sizeof *builder->sources);
    for (uint32_t source = NOISE_BANDS; source < NOISE_BANDS + last; source++) {
        if (!has_partial(builder, source + 1 - NOISE_BANDS))
            continue;
        while (source > NOISE_BANDS && band < NOISE_BANDS &&
               ratio_of(builder, first, band) < ratio_of(builder, first, source))
            builder->sources[builder->count++] = band++;
        builder->sources[builder->count++] = source;
    }
    while (band < NOISE_BANDS)
        builder->sources[builder->count++] = band++;
}

/* Partials that all started in phase would make one sharp pulse in each cycle. */
static float scattered_phase(uint32_t source)
{
    return source == NOISE_BANDS ? 0 : (float)(source * source * 0x9E3779B9U >> 8) * 0x1p-24F;
}

/* On a measured end, a line of [partials] or [target] sets the ratio and scales the amplitude. */
static void apply_lists(const struct builder *builder, float *row)
{
    const struct end *near = builder->ends, *far = &builder->ends[builder->end_count - 1];
    const uint32_t number = (uint32_t)row[PARTIAL_NUMBER];
    const float ratio = row[PARTIAL_RATIO];

    partial_list_overlay(&builder->patch->partials, number, row, PARTIAL_NOISE + 1);
    if (!near->is_measured) {
        row[PARTIAL_RATIO] = ratio;
        row[PARTIAL_AMP] = 1;
    }
    if (far == near)
        memcpy(row + PARTIAL_TARGET_RATIO, row + PARTIAL_RATIO, 2 * sizeof *row);
    if (far->is_measured)
        partial_list_overlay(&builder->patch->targets, number, row + PARTIAL_TARGET_RATIO, 2);
}

/* A band of noise has the number of the partial below it, and so follows its drawbar. */
static void fill_columns(const struct builder *builder, struct partial_table *table)
{
    uint32_t number = 1;

    for (uint32_t i = 0; i < builder->count; i++) {
        const uint32_t source = builder->sources[i];
        float row[PARTIAL_COLUMNS] = {[PARTIAL_RATIO] = ratio_of(builder, builder->ends, source),
                                      [PARTIAL_TARGET_RATIO] = ratio_of(
                                          builder, &builder->ends[builder->end_count - 1], source),
                                      [PARTIAL_AMP] = 1,
                                      [PARTIAL_TARGET_AMP] = 1,
                                      [PARTIAL_PHASE] = scattered_phase(source)};

        for (int column = PARTIAL_ATTACK; column <= PARTIAL_RELEASE; column++)
            row[column] = -1;
        number = source < NOISE_BANDS ? number : source + 1 - NOISE_BANDS;
        row[PARTIAL_NUMBER] = (float)number;
        if (source >= NOISE_BANDS)
            apply_lists(builder, row);
        for (uint32_t column = 0; column < PARTIAL_COLUMNS; column++)
            table->columns[column * builder->count + i] = row[column];
    }
}

/* A struck note is blended at its own dynamic. A sustained one may move through all of them. */
static struct contour outline_contour(const struct end *end, float dynamic)
{
    const struct key_blend *blend = &end->blend;
    const float margin = (blend->loudest - blend->softest) / 8;

    if (!end->is_measured)
        return (struct contour){.points = 1, .dynamics_count = 1};
    if (!blend->instrument->sustains)
        return (struct contour){blend->points, 1, .dynamics = {dynamic}};
    return (struct contour){
        blend->points,
        margin > 0 ? MAX_CONTOUR_DYNAMICS : 1,
        {blend->softest, CLAMP(dynamic, blend->softest + margin, blend->loudest - margin),
         blend->loudest},
        .sustains = true,
        .motion = blend->motion,
    };
}

static void fill_levels(struct builder *builder, const struct end *end, struct contour *contour)
{
    const size_t count = builder->count, plane = contour->points * count;
    float *levels = take(builder, contour->dynamics_count * plane, sizeof *levels);

    contour->levels = levels;
    for (uint32_t i = 0; !end->is_measured && i < count; i++)
        if (builder->sources[i] >= NOISE_BANDS)
            levels[i] =
                powf(fabsf(plain_amp(builder, end, builder->sources[i] + 1 - NOISE_BANDS)), 0.25F);
    for (uint32_t d = 0; end->is_measured && d < contour->dynamics_count; d++) {
        blend_levels(&end->blend, contour->dynamics[d], &builder->levels);
        contour->pivot += builder->levels.pivot / (float)contour->dynamics_count;
        for (uint32_t i = 0; i < count; i++)
            for (uint32_t point = 0;
                 measured_row(end, builder->sources[i]) && point < contour->points; point++)
                levels[d * plane + point * count + i] =
                    builder->levels.rows[builder->sources[i]][point];
    }
}

static void fill_beats(struct builder *builder, const struct end *end, struct contour *contour)
{
    const size_t count = builder->count;
    float *columns = take(builder, 4 * count, sizeof *columns);

    contour->beat_depth = columns;
    contour->beat_hz = columns + count;
    contour->beat_phase = columns + 2 * count;
    contour->flutter = columns + 3 * count;
    memcpy(contour->cents, end->blend.cents, sizeof contour->cents);
    for (size_t i = 0; i < count; i++) {
        const struct measured_row *row = measured_row(end, builder->sources[i]);

        if (!row)
            continue;
        columns[i] = row->beat_depth;
        columns[count + i] = row->beat_hz;
        columns[2 * count + i] = row->beat_phase;
        columns[3 * count + i] = row->flutter;
    }
}

/* The stereo image is that of the first end that has one. */
static void fill_sides(struct builder *builder, struct contours *contours)
{
    const struct end *end =
        &builder->ends[builder->ends[0].blend.is_stereo ? 0 : builder->end_count - 1];

    contours->is_stereo = end->blend.is_stereo;
    for (int side = 0; contours->is_stereo && side < 2; side++) {
        float *gains = take(builder, builder->count, sizeof *gains);
        uint64_t *leads = take(builder, builder->count, sizeof *leads);
        const double sign = side == 0 ? -1 : 1;

        for (uint32_t i = 0; i < builder->count; i++) {
            const struct measured_row *row = measured_row(end, builder->sources[i]);

            gains[i] = (float)sin(TAU / 8 * (1 + sign * (row ? row->pan : 0)));
            leads[i] = (uint64_t)(int64_t)(sign * (row ? row->lead : 0) * 0x1p63);
        }
        contours->side_gain[side] = gains;
        contours->side_lead[side] = leads;
    }
}

/* The number of floats for each row, with room to round each column up. */
static size_t floats_per_row(const struct contours *contours)
{
    const size_t of_noise_and_sides = 1 + 2 * 3, of_beats = 4;
    size_t floats = PARTIAL_COLUMNS + of_noise_and_sides;

    for (const struct contour *end = contours->ends; end < contours->ends + 2; end++)
        floats += of_beats + (size_t)end->dynamics_count * end->points;
    return floats;
}

static struct partial_table *fill_table(struct builder *builder, float dynamic)
{
    struct contours outline = {.morphs = builder->end_count == 2};

    for (size_t e = 0; e < builder->end_count; e++)
        outline.ends[e] = outline_contour(&builder->ends[e], dynamic);

    struct partial_table *table =
        allocate(1, sizeof *table + sizeof outline +
                        floats_per_row(&outline) * (builder->count + 1) * sizeof(float));

    table->count = builder->count;
    builder->next = (char *)table->columns;
    take(builder, (size_t)PARTIAL_COLUMNS * builder->count, sizeof(float));
    fill_columns(builder, table);

    struct contours *contours = take(builder, 1, sizeof *contours);
    int32_t *paces = take(builder, builder->count, sizeof *paces);

    *contours = outline;
    contours->noise_pace = paces;
    for (uint32_t i = 0; i < builder->count; i++)
        paces[i] = builder->sources[i] < NOISE_BANDS ? noise_band_at(builder->sources[i]).pace : 0;
    for (size_t e = 0; e < builder->end_count; e++) {
        fill_levels(builder, &builder->ends[e], &contours->ends[e]);
        fill_beats(builder, &builder->ends[e], &contours->ends[e]);
    }
    fill_sides(builder, contours);
    table->contours = contours;
    return table;
}

struct partial_table *measured_table_build(const struct patch *patch,
                                           const struct patch_values *values, double hz,
                                           double dynamic)
{
    static const enum partial_column columns[2][3] = {
        {PARTIAL_RATIO, PARTIAL_AMP, PARTIAL_FRAMED},
        {PARTIAL_TARGET_RATIO, PARTIAL_TARGET_AMP, PARTIAL_TARGET_FRAMED}};
    struct builder *builder = allocate(1, sizeof *builder);

    builder->patch = patch;
    builder->values = values;
    builder->plain = partial_table_build(patch, values);
    builder->end_count = patch->measured[1].instrument || values->target != SHAPE_SAME ? 2 : 1;
    for (size_t e = 0; e < MIN(builder->end_count, COUNT_OF(columns)); e++) {
        struct end *end = &builder->ends[e];

        end->is_measured = patch->measured[e].instrument != NULL;
        end->ratio_column = columns[e][0];
        end->amp_column = columns[e][1];
        end->framed_column = columns[e][2];
        end->blend.hz = fmax(hz, 1);
        if (end->is_measured)
            blend_key(&end->blend, patch->measured[e].instrument, fmax(hz, 1));
    }
    order_rows(builder);

    struct partial_table *table = fill_table(builder, (float)dynamic);

    free(builder->sources);
    free(builder->plain);
    free(builder);
    return table;
}

size_t measured_table_most_bytes(const struct patch *patch, const struct patch_values *values)
{
    const struct contour end = {CONTOUR_POINTS, .dynamics_count = MAX_CONTOUR_DYNAMICS};
    const bool has_lists = patch->partials.count > 0 || patch->targets.count > 0;
    const size_t plain_rows = has_lists ? MAX_PARTIALS : values->partials;
    const size_t plain_bytes = 2 * plain_rows * PARTIAL_COLUMNS * sizeof(float);

    if (!patch_is_measured(patch))
        return plain_bytes;
    return plain_bytes + sizeof(struct builder) +
           (MAX(plain_rows, MAX_MEASURED_PARTIALS) + NOISE_BANDS) *
               floats_per_row(&(struct contours){.ends = {end, end}}) * sizeof(float);
}

static bool is_struck(const struct contour *contour)
{
    return !contour->sustains && contour->points > 1;
}

/* Returns the contour that lasts longest among those that sound, or NULL if one never ends. */
static const struct contour *dying_contour(const struct contours *contours, double morph)
{
    if (!contours) /* there was no memory to build the table */
        return NULL;

    const struct contour *near = &contours->ends[contours->morphs && morph >= 1];
    const struct contour *far = &contours->ends[contours->morphs && morph > 0];

    if (!is_struck(near) || !is_struck(far))
        return NULL;
    return near->points > far->points ? near : far;
}

/* Fills in the power at each point, as a fraction of the greatest. */
static void trace_power(const struct contour *contour, uint32_t count, double *powers)
{
    double greatest = 1e-30;

    for (uint32_t point = 0; point < contour->points; point++) {
        float power = 0;

        for (uint32_t i = 0; i < count; i++) {
            const float root = contour->levels[point * count + i], square = root * root;

            power += square * square * square * square;
        }
        powers[point] = power;
        greatest = fmax(greatest, power);
    }
    for (uint32_t point = 0; point < contour->points; point++)
        powers[point] /= greatest;
}

double measured_table_decay(const struct partial_table *table, double morph)
{
    const struct contour *contour = dying_contour(table->contours, morph);
    double powers[CONTOUR_POINTS] = {0};

    if (!contour)
        return INFINITY;
    trace_power(contour, table->count, powers);

    uint32_t end = contour->points;

    while (end > 1 && powers[end - 1] < 1e-6)
        end--;
    return contour_seconds(end);
}

/* A note that is still in its attack counts as whole, and so does a partial between two beats. */
double measured_table_remaining(const struct partial_table *table, double morph, double age)
{
    const struct contour *contour = dying_contour(table->contours, morph);
    double powers[CONTOUR_POINTS] = {0}, power = 0;

    if (!contour)
        return 1;
    trace_power(contour, table->count, powers);
    for (uint32_t point = contour->points; point-- > 0 && contour_seconds(point + 0.5) > age;)
        power = fmax(power, powers[point]);
    return sqrt(power);
}
