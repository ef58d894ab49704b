#include "tests/unit/unit.h"

#include <math.h>

#include "control/model/phase_design.h"
#include "control/model/step_calculator.h"
#include "engine/bank/row.h"
#include "engine/shared/pan.h"

#define YEAR_SECONDS UINT64_C(31557600)

static void assert_step(struct phase_step step, uint64_t decimal, uint32_t numerator)
{
    assert_int_equal(step.decimal, decimal);
    assert_int_equal(step.numerator, numerator);
}

static void assert_exact(uint64_t freq_scaled, const struct phase_design *design)
{
    const uint64_t ticks = freq_scaled << (design->phase_bits - design->freq_bits);

    assert_step(step_calculate(freq_scaled, design), ticks / design->rate,
                (uint32_t)(ticks % design->rate));
}

/* The phase after `frames` frames, by one wide multiplication. */
static void assert_phase(struct accumulator accumulator, uint64_t freq_scaled, uint64_t frames,
                         const struct phase_design *design)
{
    const uint128 ticks = (uint128)freq_scaled * frames << (design->phase_bits - design->freq_bits);

    assert_int_equal((uint64_t)accumulator.phase * design->rate + accumulator.counter,
                     (uint64_t)(ticks % cycle_ticks(design)));
}

TEST(the_worked_numbers)
{
    const struct phase_design design = phase_design_derive(48000, 0.01);

    assert_int_equal(design.phase_bits, 23);
    assert_int_equal(design.freq_bits, 7);
    assert_int_equal(design.scaling_bits, 14);
    assert_int_equal(design.scaled_step, 2863311);
    assert_int_equal(freq_to_scaled(440.0078125, &design), 56321);
    assert_step(step_calculate(56321, &design), 76896, 45056);
    assert_step(step_calculate(440573, &design), 601529, 128);
    assert_step(step_calculate(56320, &design), 76895, 27520);
}

TEST(every_frequency_equals_exact_division)
{
    static const uint32_t rates[] = {44100, 48000, 96000};

    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        const struct phase_design design = phase_design_derive(rates[i], 0.01);

        for (uint64_t scaled = 0; scaled <= freq_to_scaled(rates[i] / 2.0, &design); scaled++)
            assert_exact(scaled, &design);
    }
}

TEST(any_design_is_exact_in_and_above_the_band)
{
    static const double resolutions[] = {MIN_RESOLUTION, 0.003, 0.01, 0.25, MAX_RESOLUTION};
    uint64_t seed = 1;

    for (uint32_t rate = MIN_RATE; rate <= MAX_RATE; rate += 47) {
        for (size_t i = 0; i < COUNT_OF(resolutions); i++) {
            const struct phase_design design = phase_design_derive(rate, resolutions[i]);
            const uint64_t top = freq_to_scaled(rate / 2.0, &design);

            assert_true(freq_from_scaled(1, &design) <= resolutions[i]);
            assert_true(step_in_band(step_calculate(top - 1, &design), &design));
            assert_false(step_in_band(step_calculate(top, &design), &design));
            for (int n = 0; n < 8; n++) {
                assert_exact(top - random_bits(&seed) % (top / 8), &design);
                assert_exact(random_bits(&seed) % freq_to_scaled(MAX_FREQ_HZ, &design), &design);
            }
        }
    }
}

TEST(a_jump_equals_stepping_sample_by_sample)
{
    const struct phase_design design = phase_design_derive(44100, 0.01);
    const struct phase_step step = step_calculate(440573, &design);
    struct accumulator stepped = {0};

    for (uint64_t frames = 1; frames < 200000; frames++) {
        struct accumulator jumped = {0};

        stepped.counter += step.numerator;
        stepped.phase =
            (stepped.phase + (uint32_t)step.decimal + (stepped.counter >= design.rate)) %
            (1U << design.phase_bits);
        stepped.counter -= stepped.counter >= design.rate ? design.rate : 0;
        accumulator_advance(&jumped, step, frames, &design);
        assert_memory_equal(&jumped, &stepped, sizeof jumped);
    }
}

TEST(the_accumulator_is_exact_after_a_year)
{
    const struct phase_design designs[] = {phase_design_derive(48000, 0.01),
                                           phase_design_derive(MAX_RATE, MIN_RESOLUTION)};
    uint64_t seed = 2;

    for (const struct phase_design *design = designs; design < designs + 2; design++) {
        const uint64_t scaled = freq_to_scaled(19997.123, design);
        const struct phase_step step = step_calculate(scaled, design);
        struct accumulator accumulator = {0};
        uint64_t frames = 0;

        while (frames < YEAR_SECONDS * design->rate) {
            const uint32_t stride = random_below(&seed, 16 * design->rate);

            accumulator_advance(&accumulator, step, stride, design);
            frames += stride;
        }
        assert_phase(accumulator, scaled, frames, design);
        accumulator_advance(&accumulator, step, 99 * frames, design);
        assert_phase(accumulator, scaled, 100 * frames, design);
    }
}

/* A straight glide covers as much phase as the mean of its ends would. */
TEST(a_week_long_glide_is_true_all_the_way)
{
    const struct phase_design design = phase_design_derive(48000, 0.01);
    const uint64_t frames = UINT64_C(604800) * 48000 + 2;
    struct accumulator halfway = {0};
    struct row row;

    row_init(&row, 0, pan_placement(0, 1));
    row_tune(&row, step_calculate(10001, &design), 0, &design);
    row_glide(&row, step_calculate(2010001, &design), frames, &design);
    row_render(&row, frames / 2, NULL, &design);
    accumulator_advance(&halfway, step_calculate(510001, &design), frames / 2, &design);
    assert_true(
        fabs(turns_radians(row_phase(&row, &design) - accumulator_turns(halfway, &design))) < 1e-7);
    row_render(&row, frames, NULL, &design);
    assert_phase(row.accumulator, 1010001, frames, &design);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_worked_numbers),
        cmocka_unit_test(every_frequency_equals_exact_division),
        cmocka_unit_test(any_design_is_exact_in_and_above_the_band),
        cmocka_unit_test(a_jump_equals_stepping_sample_by_sample),
        cmocka_unit_test(the_accumulator_is_exact_after_a_year),
        cmocka_unit_test(a_week_long_glide_is_true_all_the_way),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
