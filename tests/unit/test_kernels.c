/* Checks every kernel against the reference. With --bench, times them and finds their worst tone.
 */
#include "tests/unit/unit.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "control/base/clock.h"
#include "engine/kernels/kernel.h"

struct tally {
    double signal, error;
};

static double decibels(struct tally tally)
{
    return 10 * log10(tally.signal / (tally.error + 1e-300));
}

static void compare(struct tally *tally, const struct scratch *got, const struct scratch *wanted,
                    uint32_t channels, uint32_t frames)
{
    for (uint32_t c = 0; c < channels; c++) {
        for (uint32_t i = 0; i < frames; i++) {
            tally->signal += pow(wanted->channel[c][i], 2);
            tally->error += pow((double)got->channel[c][i] - wanted->channel[c][i], 2);
        }
    }
}

static void fill_page(struct page *page, uint32_t count, uint64_t *seed)
{
    page->count = count;
    for (uint32_t lane = 0; lane < count; lane++) {
        const uint64_t step = random_bits(seed) >> (1 + random_below(seed, 16));

        page_set_step(page, lane, step);
        page_set_phase(page, lane, random_bits(seed), step);
        page->level[0][lane] = (float)random_signed(seed);
        page->level[1][lane] = (float)random_signed(seed);
    }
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

TEST(pages_match_the_reference)
{
    static const uint32_t counts[] = {1, 2, 15, 16, 17, PAGE_ROWS - 1, PAGE_ROWS};
    static struct page page;
    const struct kernel *kernel = *state;
    uint64_t seed = 1;

    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        struct tally tally = {0};

        for (uint32_t frames = 0; frames <= BLOCK_FRAMES; frames++) {
            const uint32_t channels = 1 + frames % 2;
            const uint32_t age = random_below(&seed, PAGE_MAX_AGE);
            struct scratch got = {0}, wanted = {0};

            fill_page(&page, counts[i], &seed);
            kernel->add_page(&got, channels, &page, age, frames);
            kernel_find("scalar")->add_page(&wanted, channels, &page, age, frames);
            compare(&tally, &got, &wanted, channels, frames);
        }
        assert_true(decibels(tally) > (counts[i] == 1 ? 135 : 127));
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
            compare(&tally, &got, &wanted, 2, BLOCK_FRAMES);
        }
    }
    assert_true(decibels(tally) > 135);
}

static double tone_purity(const struct kernel *kernel, uint64_t step, bool as_page)
{
    static struct page page = {.count = 1, .level = {{1}}};
    struct tally tally = {0};

    page_set_step(&page, 0, step);
    page_set_phase(&page, 0, 0, step);
    for (uint32_t age = 0; age < 16 * 3001; age += 3001) {
        const struct segment segment = {step * age, step, .level = {{1}}, .frames = BLOCK_FRAMES};
        struct scratch got = {0};

        if (as_page)
            kernel->add_page(&got, 1, &page, age, BLOCK_FRAMES);
        else
            kernel->add_segments(&got, 1, &segment, 1);
        for (uint32_t i = 0; i < BLOCK_FRAMES; i++) {
            const double exact = sin(turns_radians(step * (age + i)));

            tally.signal += exact * exact;
            tally.error += pow(got.channel[0][i] - exact, 2);
        }
    }
    return decibels(tally);
}

/* At 48 kHz, where whole frequencies repeat a few phases and errors do not average out. */
static double worst_purity(const struct kernel *kernel, uint32_t stride_hz, bool as_page)
{
    double worst = INFINITY;

    for (uint32_t hz = 1; hz <= 20000; hz += hz < stride_hz ? 1 : stride_hz)
        worst = fmin(worst, tone_purity(kernel, UINT64_MAX / 48000 * hz, as_page));
    return worst;
}

TEST(any_steady_tone_is_pure)
{
    assert_true(worst_purity(*state, 25, true) > 130);
    assert_true(worst_purity(*state, 25, false) > 130);
}

/* Partials that one core carries at 48 kHz, with the data in cache. */
static double speed(const struct kernel *kernel, uint32_t channels, bool as_page)
{
    static struct page page;
    struct segment segments[PAGE_ROWS];
    struct scratch out = {0};
    uint64_t seed = 3;
    double blocks = 0;

    fill_page(&page, PAGE_ROWS, &seed);
    for (int i = 0; i < PAGE_ROWS; i++)
        segments[i] = random_segment(0, BLOCK_FRAMES, false, &seed);

    const int64_t began_ns = monotonic_ns();

    while (monotonic_ns() - began_ns < NS_PER_SECOND / 5) {
        for (uint32_t i = 0; i < 64; i++) {
            if (as_page)
                kernel->add_page(&out, channels, &page, i, BLOCK_FRAMES);
            else
                kernel->add_segments(&out, channels, segments, PAGE_ROWS);
        }
        blocks += 64;
    }
    return blocks * PAGE_ROWS * BLOCK_FRAMES / 48000 * 1e9 / (double)(monotonic_ns() - began_ns);
}

static void bench(const struct kernel *kernel)
{
    for (int as_page = 1; as_page >= 0; as_page--)
        printf("%-7s %-8s %9.0f mono %9.0f stereo   worst tone %.1f dB\n", kernel->name,
               as_page ? "pages" : "segments", speed(kernel, 1, as_page), speed(kernel, 2, as_page),
               worst_purity(kernel, 1, as_page));
}

int main(int argc, char **argv)
{
    const struct kernel *kernel;
    int failures = 0;

    for (size_t i = 0; (kernel = kernel_at(i)); i++) {
        const struct CMUnitTest tests[] = {
            cmocka_unit_test_prestate(pages_match_the_reference, (void *)kernel),
            cmocka_unit_test_prestate(segments_match_the_reference_and_keep_to_their_frames,
                                      (void *)kernel),
            cmocka_unit_test_prestate(any_steady_tone_is_pure, (void *)kernel),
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
