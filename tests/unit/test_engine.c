/* A whole engine without the control side, so that it can also be run for another processor. */
#include "tests/unit/unit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/model/phase_design.h"
#include "control/model/step_calculator.h"
#include "engine/engine.h"
#include "engine/kernels/kernel.h"
#include "engine/shared/note.h"
#include "engine/shared/pan.h"

enum {
    RATE = 48000,
    GRID = 128,
    ROWS = 20000, /* enough to be shared among threads */
    FRAMES = 1000,
    RAMP_FRAMES = 900,
};

struct partial {
    uint64_t scaled_freq;
    double amp;
    bool ramps;
};

static bool start_thread(void *context, pthread_t *thread, void *(*run)(void *), void *argument)
{
    return context && pthread_create(thread, NULL, run, argument) == 0;
}

static void add_op(struct batch *batch, struct op op, const void *item, size_t size)
{
    op.words = (uint32_t)(size / sizeof(uint64_t));
    memcpy(&batch->ops[batch->words], &op, sizeof op);
    memcpy(&batch->ops[batch->words + OP_HEADER_WORDS], item, size);
    batch->words += OP_HEADER_WORDS + op.words;
}

/* Returns how many threads it had. */
static uint32_t play(const struct kernel *kernel, const struct partial *partials, bool may_start,
                     float *out)
{
    const struct engine_config config = {.design = phase_design_derive(RATE, 0.01),
                                         .kernel = kernel,
                                         .rows = ROWS,
                                         .threads = 2,
                                         .outputs = 1,
                                         .home = pan_placement(0, 1)};
    struct engine *engine = engine_create(&config);
    struct batch *batch = calloc(ROWS, 128);

    assert_true(engine && batch);
    engine_start_workers(engine, start_thread, may_start ? engine : NULL);
    for (uint32_t row = 0; batch && row < ROWS; row++) {
        const struct phase_step step = step_calculate(partials[row].scaled_freq, &config.design);

        add_op(batch, (struct op){OP_TUNE, row, .count = 1}, &step, sizeof step);
        add_op(batch, (struct op){OP_AMP, row, 1, .frames = partials[row].ramps ? RAMP_FRAMES : 0},
               &partials[row].amp, sizeof(double));
    }
    engine_send(engine, batch);
    engine_process(engine, NULL, &out, FRAMES);

    const struct engine_stats stats = engine_stats(engine);

    assert_true(stats.active == ROWS && engine_reclaim(engine) == batch);
    engine_destroy(engine);
    free(batch);
    return stats.threads;
}

static double purity(const struct partial *partials, const float *out)
{
    const uint64_t cycle = (uint64_t)RATE * GRID;
    double signal = 0, error = 0;

    for (uint64_t n = 0; n < FRAMES; n += 13) {
        double exact = 0;

        for (const struct partial *p = partials; p < partials + ROWS; p++)
            exact += p->amp * (p->ramps ? MIN((double)n / (double)RAMP_FRAMES, 1) : 1) *
                     sin(TAU * (double)(p->scaled_freq * n % cycle) / (double)cycle);
        signal += exact * exact;
        error += pow(out[n] - exact, 2);
    }
    return 10 * log10(signal / error);
}

enum {
    DRIVEN_ROWS = 512,
    LOUD_ROWS = 64, /* the first ones */
    DRIVEN_PERIOD = 480,
};

static uint64_t driven_freq(uint32_t row)
{
    uint64_t seed = row;

    return 100 * GRID + random_below(&seed, 20000 * GRID);
}

static float driven_amp(uint32_t row)
{
    return row < LOUD_ROWS ? 0x1p-7F : 0x1p-12F;
}

/* Runs some periods at a given load, each with a frame that changes nothing if `drives`. */
static void run_driven(struct engine *engine, const struct phase_design *design, bool drives,
                       double load, uint32_t periods, float *out)
{
    struct frame_item items[DRIVEN_ROWS];
    struct batch *batch = calloc(DRIVEN_ROWS, 32);

    for (uint32_t row = 0; row < DRIVEN_ROWS; row++) {
        const struct phase_step step = step_calculate(driven_freq(row), design);

        items[row] = (struct frame_item){step.decimal, step.numerator, driven_amp(row)};
    }
    assert_true(batch);
    add_op(batch, (struct op){OP_SWITCHES, .count = 1}, &(struct switches[4]){{.shedding = true}},
           sizeof(uint64_t));
    add_op(batch, (struct op){OP_FRAME, 0, drives ? DRIVEN_ROWS : 0, .frames = DRIVEN_PERIOD},
           items, sizeof items);
    while (periods-- > 0) {
        engine_send(engine, batch);
        engine_process(engine, NULL, &out, DRIVEN_PERIOD);
        assert_true(engine_reclaim(engine) == batch);
        engine_govern(engine, load, DRIVEN_PERIOD);
    }
    free(batch);
}

/* Compares the last period with the sum of the first `rows` rows. */
static double driven_purity(struct engine *engine, uint32_t rows, const float *out)
{
    const uint64_t start = engine_stats(engine).frame - DRIVEN_PERIOD,
                   cycle = (uint64_t)RATE * GRID;
    double signal = 0, error = 0;

    for (uint64_t n = 0; n < DRIVEN_PERIOD; n += 3) {
        double exact = 0;

        for (uint32_t row = 0; row < rows; row++)
            exact += driven_amp(row) *
                     sin(TAU * (double)(driven_freq(row) * (start + n) % cycle) / (double)cycle);
        signal += exact * exact;
        error += pow(out[n] - exact, 2);
    }
    return 10 * log10(signal / error);
}

/* The rows are shed and restored while frames keep coming, and after the frames have stopped. */
TEST(rows_in_lockstep_are_shed_quietest_first_and_come_back_in_phase)
{
    const struct engine_config config = {.design = phase_design_derive(RATE, 0.01),
                                         .kernel = *state,
                                         .rows = DRIVEN_ROWS,
                                         .outputs = 1,
                                         .home = pan_placement(0, 1)};
    float out[DRIVEN_PERIOD];

    for (uint32_t take = 0; take < 4; take++) {
        struct engine *engine = engine_create(&config);
        const bool drives_overloaded = take % 2, drives_afterwards = take / 2;

        /* One decision at this load keeps 0.7 / 3.5 of the rows, and sixteen more. */
        run_driven(engine, &config.design, true, 3.5, 1, out);
        run_driven(engine, &config.design, drives_overloaded, 3.5, 7, out);
        run_driven(engine, &config.design, drives_overloaded, 0.7, 3, out);

        const struct engine_stats stats = engine_stats(engine);

        assert_true(stats.active > 100 && stats.active < 140);
        assert_true(stats.active + stats.shed == DRIVEN_ROWS);
        assert_true(driven_purity(engine, LOUD_ROWS, out) > 25);
        assert_true(driven_purity(engine, DRIVEN_ROWS, out) < 25);
        run_driven(engine, &config.design, drives_afterwards, 0.7, 60, out);
        assert_true(engine_stats(engine).shed == stats.shed);
        run_driven(engine, &config.design, drives_afterwards, -1, 4, out);
        assert_true(engine_stats(engine).shed == 0 && engine_stats(engine).active == DRIVEN_ROWS);
        assert_true(driven_purity(engine, DRIVEN_ROWS, out) > 130);
        engine_destroy(engine);
    }
}

/* Over the whole band and crowded into two bands, with a worker and with none to be had. */
TEST(a_large_bank_is_the_sum_of_its_sines)
{
    static struct partial partials[ROWS];
    float out[FRAMES];
    uint64_t seed = 5;

    for (uint32_t take = 0; take < 3; take++) {
        for (struct partial *p = partials; p < partials + ROWS; p++)
            *p = (struct partial){1000 * GRID + random_below(&seed, (take ? 22000 : 150) * GRID),
                                  random_signed(&seed) / 1000, random_below(&seed, 2)};

        const uint32_t threads = play(*state, partials, take < 2, out);

        assert_true(purity(partials, out) > 130);
        assert_true(take < 2 || threads == 1);
    }
}

enum {
    NOTE_HZ = 500,
    NOTE_PARTIALS = 4,
    NOTE_PERIOD = 32, /* short enough for a head start */
    NOTE_FRAMES = 4800,
};

#define NOTE_AMP 0x1p-4F
#define NOTE_STIFFNESS 0.01

/* Returns a table of harmonics that all have one amplitude, or all take theirs from frames. */
static struct partial_table *harmonic_table(float amp, bool is_framed)
{
    struct partial_table *table =
        calloc(1, sizeof *table + sizeof(float[PARTIAL_COLUMNS][NOTE_PARTIALS]));

    assert_true(table);
    table->count = NOTE_PARTIALS;
    for (int i = 0; i < NOTE_PARTIALS; i++) {
        const float number = (float)(i + 1);
        const float row[PARTIAL_COLUMNS] = {
            [PARTIAL_RATIO] = number,     [PARTIAL_NUMBER] = number, [PARTIAL_AMP] = amp,
            [PARTIAL_FRAMED] = is_framed, [PARTIAL_ATTACK] = -1,     [PARTIAL_DECAY] = -1,
            [PARTIAL_SUSTAIN] = -1};

        for (int c = 0; c < PARTIAL_COLUMNS; c++)
            table->columns[c * NOTE_PARTIALS + i] = row[c];
    }
    return table;
}

/* Returns the amplitude of a sine in the second half of a note, through a Hann window. */
static double amp_at(const float *out, double freq_hz)
{
    const int length = NOTE_FRAMES / 2;
    double real = 0, imaginary = 0;

    for (int n = 0; n < length; n++) {
        const double x = out[length + n] * (1 - cos(TAU * n / length));

        real += x * cos(TAU * freq_hz * n / (double)RATE);
        imaginary += x * sin(TAU * freq_hz * n / (double)RATE);
    }
    return 2 * hypot(real, imaginary) / length;
}

/* Plays equal harmonics with a stretch, a tilt, a drawbar and a sustain, and checks each one. */
static void check_note(struct engine *engine, const struct phase_design *design,
                       struct note_start note)
{
    struct batch *batch = calloc(1, sizeof *batch + sizeof(struct op) + sizeof note);
    float out[NOTE_FRAMES];

    note.step = step_calculate(NOTE_HZ * GRID, design);
    note.partials = NOTE_PARTIALS;
    note.copies = 1;
    for (int d = 0; d < DRAWBARS; d++)
        note.values[VOICE_DRAWBAR + d] = d == 2 ? 0.25F : 1;
    note.values[VOICE_GAIN] = note.values[VOICE_COMB_SPACING] = note.values[VOICE_CUTOFF] = 1;
    note.values[VOICE_STRETCH] = (float)NOTE_STIFFNESS;
    note.values[VOICE_TILT] = -DB_PER_OCTAVE;
    note.values[VOICE_SUSTAIN] = note.values[VOICE_FRAME] = 0.5F;
    assert_true(batch);
    add_op(batch, (struct op){OP_VOICE_START, .count = 1}, &note, sizeof note);
    engine_send(engine, batch);
    for (float *next = out; next < out + NOTE_FRAMES; next += NOTE_PERIOD)
        engine_process(engine, NULL, &next, NOTE_PERIOD);
    assert_true(engine_reclaim(engine) == batch);
    free(batch);
    for (int k = 1; k <= NOTE_PARTIALS; k++) {
        const double ratio = k * sqrt((1 + NOTE_STIFFNESS * k * k) / (1 + NOTE_STIFFNESS));
        const double wanted = NOTE_AMP * 0.5 / ratio * (k == 3 ? 0.25 : 1);

        assert_true(fabs(amp_at(out, ratio * (double)NOTE_HZ) / wanted - 1) < 1e-3);
    }
}

/* One voice plays each source after each other one, so none may rely on what another has left. */
TEST(every_source_goes_through_the_same_stages)
{
    const struct engine_config config = {.design = phase_design_derive(RATE, 0.01),
                                         .kernel = *state,
                                         .rows = 1,
                                         .voices = 1,
                                         .voice_rows = NOTE_PARTIALS,
                                         .outputs = 1,
                                         .home = pan_placement(0, 1)};
    struct engine *engine = engine_create(&config);
    struct partial_table *shape = harmonic_table(NOTE_AMP, false),
                         *framed = harmonic_table(0, true), *measured = harmonic_table(1, false);
    const float zeros[NOTE_PARTIALS] = {0};
    float frames[2 * NOTE_PARTIALS] = {0}, roots[NOTE_PARTIALS];
    struct breakpoint points[2 * NOTE_PARTIALS];
    struct track tracks[NOTE_PARTIALS];
    const struct contours contours = {.ends = {{1, 1, .levels = roots, .beat_depth = zeros,
                                                .beat_hz = zeros, .beat_phase = zeros}},
                                      .noise_pace = (const int32_t[NOTE_PARTIALS]){0}};
    const struct track_set set = {tracks,           points,        NOTE_PARTIALS,
                                  COUNT_OF(points), .duration = 1, .latest_end = (double[]){0, 1},
                                  .leaves = 1};
    const struct note_start notes[] = {{.spectrum = shape},
                                       {.spectrum = framed},
                                       {.spectrum = measured},
                                       {.tracks = &set, .root_hz = NOTE_HZ}};

    for (uint32_t i = 0; i < NOTE_PARTIALS; i++) {
        frames[i] = 2 * NOTE_AMP;
        roots[i] = sqrtf(sqrtf(NOTE_AMP));
        tracks[i] = (struct track){.length = 1, .first = 2 * i, .count = 2};
        for (uint32_t end = 0; end < 2; end++)
            points[2 * i + end] =
                (struct breakpoint){(float)end, (float)((i + 1) * NOTE_HZ), .amp = NOTE_AMP};
    }
    framed->frames = (struct frame_spectra){frames, 2, NOTE_PARTIALS};
    measured->contours = &contours;
    for (size_t pair = 0; pair < COUNT_OF(notes) * COUNT_OF(notes); pair++) {
        check_note(engine, &config.design, notes[pair / COUNT_OF(notes)]);
        check_note(engine, &config.design, notes[pair % COUNT_OF(notes)]);
    }
    engine_destroy(engine);
    free(shape);
    free(framed);
    free(measured);
}

int main(void)
{
    const struct kernel *kernel;
    int failures = 0;

    for (size_t i = 0; (kernel = kernel_at(i)); i++) {
        const struct CMUnitTest tests[] = {
            cmocka_unit_test_prestate(a_large_bank_is_the_sum_of_its_sines, (void *)kernel),
            cmocka_unit_test_prestate(
                rows_in_lockstep_are_shed_quietest_first_and_come_back_in_phase, (void *)kernel),
            cmocka_unit_test_prestate(every_source_goes_through_the_same_stages, (void *)kernel),
        };

        if (kernel->is_supported() && kernel->add_page)
            failures += cmocka_run_group_tests_name(kernel->name, tests, NULL, NULL);
    }
    return failures;
}
