#include "engine/fixed/model.h"

#include <string.h>

#define HALF_PI UINT64_C(0x6487ED5110B4611A) /* with 62 fraction bits */
#define QUARTER_CYCLE (UINT32_C(1) << 30)

/* Uses Taylor's series in integers, so that the table does not depend on the C library. */
void fixed_fill_quarter(int32_t quarter[QUARTER_SIZE])
{
    for (uint32_t i = 0; i < QUARTER_SIZE; i++) {
        const int128 x = (int128)HALF_PI * i >> QUARTER_BITS;
        int128 term = x;
        int128 sum = 0;

        for (int n = 2; term != 0; n += 2) {
            sum += n % 4 == 2 ? term : -term;
            term = ((term * x >> 62) * x >> 62) / (n * (n + 1));
        }
        quarter[i] = (int32_t)(((sum >> (61 - FIXED_SAMPLE_BITS)) + 1) >> 1);
    }
}

static int32_t sine(const int32_t *quarter, uint32_t phase)
{
    const uint32_t within = phase % QUARTER_CYCLE;
    const uint32_t x = phase & QUARTER_CYCLE ? QUARTER_CYCLE - within : within;
    const uint32_t index = x >> (30 - QUARTER_BITS);
    const int32_t fraction = (int32_t)(x >> (14 - QUARTER_BITS) & 0xFFFF);
    const int32_t rise = quarter[MIN(index + 1, QUARTER_SIZE - 1)] - quarter[index];
    const int32_t size = quarter[index] + ((rise * fraction + 0x8000) >> 16);

    return phase >> 31 ? -size : size;
}

static int64_t present_amp(const struct fixed_row *row)
{
    return row->amp - (row->ramp_step * row->ramp_left >> 16);
}

void fixed_ramp_amp(struct fixed_row *row, int32_t amp, uint32_t frames)
{
    row->ramp_step = frames > 0 ? (amp - present_amp(row)) * 65536 / frames : 0;
    row->ramp_left = frames;
    row->amp = amp;
}

void fixed_advance(struct accumulator *accumulator, struct phase_step step,
                   const struct phase_design *design)
{
    const uint32_t counter = accumulator->counter + step.numerator;
    const bool carry = counter >= design->rate;
    const uint64_t phase = accumulator->phase + step.decimal + carry;

    accumulator->counter = carry ? counter - design->rate : counter;
    accumulator->phase = (uint32_t)(phase & ((UINT64_C(1) << design->phase_bits) - 1));
}

static bool sounds(const struct fixed_row *row, const struct phase_design *design)
{
    return step_in_band(row->step, design) &&
           (row->amp != 0 || (row->ramp_left > 0 && row->ramp_step != 0));
}

static void add_row(struct fixed_model *model, struct fixed_row *row, uint32_t frames)
{
    const struct phase_design *design = model->design;

    for (uint32_t k = 0; k < frames; k++) {
        const uint32_t phase = (row->accumulator.phase << (32 - design->phase_bits)) + row->offset;
        const int64_t value = present_amp(row) * sine(model->quarter, phase) >> 16;

        model->sums[row->output][k] += value * row->gain[0] >> FIXED_ONE_BITS;
        model->sums[row->output + 1][k] += value * row->gain[1] >> FIXED_ONE_BITS;
        fixed_advance(&row->accumulator, row->step, design);
        row->ramp_left -= row->ramp_left > 0;
    }
}

uint32_t fixed_render(struct fixed_model *model, uint32_t frames)
{
    const int64_t full_scale = 1 << FIXED_SAMPLE_BITS;
    uint32_t sounding = 0;

    memset(model->sums, 0, (model->outputs + 1) * sizeof model->sums[0]);
    for (struct fixed_row *row = model->rows; row < model->rows + model->used; row++) {
        if (sounds(row, model->design)) {
            add_row(model, row, frames);
        } else {
            accumulator_advance(&row->accumulator, row->step, frames, model->design);
            row->ramp_left -= MIN(frames, row->ramp_left);
        }
        sounding += sounds(row, model->design);
    }
    for (uint32_t c = 0; c < model->outputs; c++) {
        for (uint32_t k = 0; k < frames; k++) {
            const int128 sample =
                ((int128)model->sums[c][k] * model->gain + (INT64_C(1) << 31)) >> 32;

            model->sums[c][k] = (int64_t)CLAMP(sample, -full_scale, full_scale - 1);
        }
    }
    return sounding;
}
