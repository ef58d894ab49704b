/*
 * Checks every kernel against the formulas and the reference. With --bench, times them and finds
 * their worst tone.
 */
#include "tests/unit/unit.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "engine/engine.h"
#include "engine/kernels/kernel.h"
#include "engine/shared/clock.h"

/* The ways in which a kernel can render a partial. */
enum way {
    AS_STEADY = STEADY,
    AS_MOVING = MOVING,
    AS_SEGMENT,
};

struct tally {
    double signal, error;
};

static double decibels(struct tally tally)
{
    return 10 * log10(tally.signal / (tally.error + 1e-300));
}

static void compare(struct tally *tally, const struct scratch *got, const struct scratch *wanted)
{
    for (uint32_t c = 0; c < 2; c++) {
        for (uint32_t i = 0; i < BLOCK_FRAMES; i++) {
            tally->signal += pow(wanted->channel[c][i], 2);
            tally->error += pow((double)got->channel[c][i] - wanted->channel[c][i], 2);
        }
    }
}

struct sound {
    float channel[2][LONGEST_WINDOW];
};

/* Against linear segments that last for the whole window, by their formula. */
static void compare_exact(struct tally *tally, const struct sound *got, uint32_t channels,
                          const struct segment *segments, uint32_t count, uint32_t bits)
{
    for (uint64_t k = 0; k < 1U << bits; k++) {
        double exact[2] = {0};

        for (const struct segment *s = segments; s < segments + count; s++) {
            const double sine = sin(turns_radians(s->phase + (s->step + s->curve * k) * k));

            for (uint32_t c = 0; c < channels; c++)
                exact[c] += (s->level[c][0] + (double)s->level[c][1] * (double)k) * sine;
        }
        for (uint32_t c = 0; c < 2; c++) {
            tally->signal += exact[c] * exact[c];
            tally->error += pow(got->channel[c][k] - exact[c], 2);
        }
    }
}

/* The page and the grids are used over and over, as the engine's are. */
static void render(const struct kernel *kernel, enum way way, struct sound *out, uint32_t channels,
                   const struct segment *segments, uint32_t count, uint64_t frame, uint32_t bits)
{
    static struct page page;
    static struct cell added[2][LONGEST_WINDOW + 1], moved[LONGEST_WINDOW + 1];
    static struct transform_plan plan;

    if (way == AS_SEGMENT) {
        struct scratch scratch = {0};

        kernel->add_segments(&scratch, channels, segments, count);
        for (uint32_t c = 0; c < 2; c++)
            memcpy(out->channel[c], scratch.channel[c], BLOCK_FRAMES * sizeof(float));
        return;
    }
    if (plan.turn[0][0] == 0)
        transform_plan_init(&plan);
    page.motion = (enum motion)way;
    for (page.count = 0; page.count < count; page.count++)
        page_set(&page, page.count, &segments[page.count], frame);

    const struct band_range range = kernel->add_page((struct cell *const[]){added[0], added[1]},
                                                     channels, &page, &page, frame, bits);

    for (uint32_t c = 0; c < channels; c++) {
        kernel->move_cells(moved, NULL, added[c], page.motion, range);
        kernel->synthesize(out->channel[c], moved, &plan, bits);
    }
}

/* Pages take each size of window in turn. Segments last for a block. */
static uint32_t bits_for(enum way way, uint64_t turn)
{
    const uint32_t sizes = LONGEST_WINDOW_BITS - SHORTEST_WINDOW_BITS + 1;

    return way == AS_SEGMENT ? BLOCK_BITS : SHORTEST_WINDOW_BITS + (uint32_t)(turn % sizes);
}

static enum way first_way(const struct kernel *kernel)
{
    return kernel->add_page ? AS_STEADY : AS_SEGMENT;
}

static struct segment random_segment(uint32_t begin, uint32_t frames, bool cubic, uint64_t *seed)
{
    struct segment segment = {random_bits(seed),          random_bits(seed) >> 1,
                              random_bits(seed),          .begin = (uint16_t)begin,
                              .frames = (uint16_t)frames, .cubic = cubic};

    for (int c = 0; c < 2; c++)
        for (int i = 0; i < LEVEL_TERMS; i++)
            segment.level[c][i] = (float)(random_signed(seed) / pow(frames, i));
    return segment;
}

/* The more `crowding`, the more of them share the lowest bands. */
static void random_partials(struct segment *segments, uint32_t count, enum way way,
                            uint32_t crowding, uint32_t bits, uint64_t *seed)
{
    for (struct segment *segment = segments; segment < segments + count; segment++) {
        *segment = random_segment(0, 1U << bits, false, seed);
        segment->step >>= crowding;
        segment->curve = (uint64_t)(int64_t)(random_signed(seed) * (double)steepest_curve(bits));
        if (way == AS_STEADY)
            segment->curve = 0, segment->level[0][1] = segment->level[1][1] = 0;
        assert_true(!pitch_misfit(segment->step, segment->curve, bits));
    }
}

TEST(whole_windows_match_their_formula_on_any_frame)
{
    static const uint32_t counts[] = {PAGE_ROWS, 1, 2, 7, 8, 9, 15, 16, 17, 33, PAGE_ROWS - 1};
    struct segment segments[PAGE_ROWS];
    uint64_t seed = 1;

    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        for (enum way way = first_way(*state); way <= AS_SEGMENT; way++) {
            struct tally tally = {0};

            for (uint32_t take = 0; take < 24; take++) {
                const uint32_t channels = 1 + take % 2, bits = bits_for(way, take);
                struct sound got = {0};

                random_partials(segments, counts[i], way, take / 2, bits, &seed);
                render(*state, way, &got, channels, segments, counts[i], random_bits(&seed) >> take,
                       bits);
                compare_exact(&tally, &got, channels, segments, counts[i], bits);
            }
            assert_true(decibels(tally) > 131);
        }
    }
}

TEST(segments_match_the_reference_and_keep_to_their_frames)
{
    const struct kernel *kernel = *state;
    struct tally tally = {0};
    uint64_t seed = 2;

    for (uint32_t begin = 0; begin < BLOCK_FRAMES; begin++) {
        for (uint32_t frames = 1; begin + frames <= BLOCK_FRAMES; frames++) {
            const uint32_t channels = 1 + random_below(&seed, 2);
            const struct segment segment = random_segment(begin, frames, frames % 3 == 0, &seed);
            struct scratch got = {0}, wanted = {0};

            kernel->add_segments(&got, channels, &segment, 1);
            kernel_find("scalar")->add_segments(&wanted, channels, &segment, 1);
            compare(&tally, &got, &wanted);
        }
    }
    assert_true(decibels(tally) > 135);
}

/* Every pass in a chain: frequency and phase modulation, then a sine and a wave under AM. */
static void modulate(const struct kernel *kernel, struct scratch *out, uint32_t channels,
                     const struct segment *segment, struct modulator bus)
{
    uint32_t phases[BLOCK_FRAMES] = {0};
    const struct modulator slight = {bus.samples, bus.depth / 100, bus.slope / 100};

    kernel->trace(phases, segment);
    kernel->add_phase(phases, bus, kernel->add_integral(phases, slight, segment->frames),
                      segment->frames);
    kernel->add_sines(out, channels, segment,
                      &(struct sine_modulation){phases, bus, bus, 12345678});
    kernel->add_sines(out, channels, segment, &(struct sine_modulation){.pm = bus});
    kernel->add_shaped(out, channels, segment, bus.samples, bus);
}

TEST(modulation_matches_the_reference)
{
    float samples[BLOCK_FRAMES + MAX_LANES];
    struct tally tally = {0};
    uint64_t seed = 4;

    for (uint32_t take = 0; take < 1000; take++) {
        const uint32_t frames = 1 + take % BLOCK_FRAMES;
        const uint32_t begin = random_below(&seed, BLOCK_FRAMES - frames + 1);
        const struct segment segment = random_segment(begin, frames, take % 3 == 0, &seed);
        const struct modulator bus = {samples, (float)random_signed(&seed),
                                      (float)random_signed(&seed) / 200};
        const uint32_t channels = 1 + random_below(&seed, 2);
        struct scratch got = {0}, wanted = {0};

        for (size_t i = 0; i < COUNT_OF(samples); i++)
            samples[i] = (float)random_signed(&seed);
        modulate(*state, &got, channels, &segment, bus);
        modulate(kernel_find("scalar"), &wanted, channels, &segment, bus);
        compare(&tally, &got, &wanted);
    }
    assert_true(decibels(tally) > 125);
}

/* Over windows at several phases. The course is that of a segment which starts on frame 0. */
static double purity(const struct kernel *kernel, enum way way, struct segment course,
                     uint32_t bits)
{
    struct tally tally = {0};

    course.frames = BLOCK_FRAMES;
    for (uint32_t frame = 0; frame < 16 * 3001; frame += 3001) {
        struct sound got = {0};

        course.phase = course.step * frame;
        render(kernel, way, &got, 1, &course, 1, frame, bits);
        compare_exact(&tally, &got, 1, &course, 1, bits);
    }
    return decibels(tally);
}

/* At 48 kHz, where whole frequencies repeat a few phases and errors do not average out. */
static double worst_purity(const struct kernel *kernel, uint32_t stride_hz, enum way way)
{
    double worst = INFINITY;

    for (uint32_t hz = 1; hz < 24000; hz += hz < stride_hz ? 1 : stride_hz)
        worst =
            fmin(worst, purity(kernel, way,
                               (struct segment){.step = UINT64_MAX / 48000 * hz, .level = {{1}}},
                               bits_for(way, hz / stride_hz)));
    return worst;
}

TEST(any_steady_tone_is_pure)
{
    for (enum way way = first_way(*state); way <= AS_SEGMENT; way++)
        assert_true(worst_purity(*state, 125, way) > 130);
}

/* A band's edge, the steepest glide and a ramp from silence are each as far as bands will go. */
TEST(the_hardest_partial_that_fits_a_page_is_pure)
{
    const enum way way = MAX(first_way(*state), AS_MOVING);

    for (uint64_t i = 0; i < 600; i++) {
        const uint32_t bits = bits_for(way, i / 4);
        const uint64_t size = UINT64_C(1) << bits, edge = UINT64_C(1) << (62 - bits);
        const uint64_t curve = i % 2 ? steepest_curve(bits) : -steepest_curve(bits);
        const uint64_t middle = (i / 20 * (size - 1) / 29 * 2 + 1) * edge - i / 2 % 2;
        const struct segment glide = {0, middle - size * curve, curve, .level = {{1}}};
        const struct segment ramp = {0, middle, .level = {{0, 1 / (float)size}}};

        assert_true(purity(*state, way, glide, bits) > 130);
        assert_true(purity(*state, way, ramp, bits) > 130);
    }
}

/* Partials that one core carries at 48 kHz, in windows of 128 frames, from cache and without the
 * transform. */
static double speed(const struct kernel *kernel, uint32_t channels, enum way way)
{
    static struct page page;
    static struct cell grids[2][LONGEST_WINDOW + 1];
    const uint32_t bits = BLOCK_BITS;
    struct segment segments[PAGE_ROWS];
    struct scratch out = {0};
    uint64_t seed = 3;
    double blocks = 0;

    random_partials(segments, PAGE_ROWS, way, 0, bits, &seed);
    page.motion = way == AS_STEADY ? STEADY : MOVING;
    for (page.count = 0; page.count < PAGE_ROWS; page.count++)
        page_set(&page, page.count, &segments[page.count], 0);

    const int64_t began_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);

    while (clock_ns(CLOCK_THREAD_CPUTIME_ID) - began_ns < NS_PER_SECOND / 5) {
        for (uint32_t i = 0; i < 512; i++) {
            if (way == AS_SEGMENT)
                kernel->add_segments(&out, channels, segments, PAGE_ROWS);
            else
                kernel->add_page((struct cell *const[]){grids[0], grids[1]}, channels, &page, &page,
                                 i, bits);
        }
        blocks += 512;
    }
    return blocks * (double)(PAGE_ROWS * BLOCK_FRAMES) / 48000 * 1e9 /
           (double)(clock_ns(CLOCK_THREAD_CPUTIME_ID) - began_ns);
}

static void bench(const struct kernel *kernel)
{
    static const char *const names[] = {"steady", "moving", "segments"};

    for (enum way way = first_way(kernel); way <= AS_SEGMENT; way++)
        printf("%-7s %-8s %9.0f mono %9.0f stereo   worst tone %.1f dB\n", kernel->name, names[way],
               speed(kernel, 1, way), speed(kernel, 2, way), worst_purity(kernel, 1, way));
}

int main(int argc, char **argv)
{
    const struct kernel *kernel;
    int failures = 0;

    for (size_t i = 0; (kernel = kernel_at(i)); i++) {
        const struct CMUnitTest tests[] = {
            cmocka_unit_test_prestate(whole_windows_match_their_formula_on_any_frame,
                                      (void *)kernel),
            cmocka_unit_test_prestate(segments_match_the_reference_and_keep_to_their_frames,
                                      (void *)kernel),
            cmocka_unit_test_prestate(modulation_matches_the_reference, (void *)kernel),
            cmocka_unit_test_prestate(any_steady_tone_is_pure, (void *)kernel),
            cmocka_unit_test_prestate(the_hardest_partial_that_fits_a_page_is_pure, (void *)kernel),
        };

        if (!kernel->is_supported())
            printf("%s: this processor cannot run it\n", kernel->name);
        else if (argc > 1 && strcmp(argv[1], "--bench") == 0)
            bench(kernel);
        else
            failures += cmocka_run_group_tests_name(kernel->name, tests, NULL, NULL);
    }
    return failures;
}
