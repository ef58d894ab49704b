#include "engine/fixed/fixed_bank.h"

#include <math.h>

static int32_t to_word(double number)
{
    const double limit = (double)FIXED_LIMIT;

    return (int32_t)llround(CLAMP(number, -limit, limit) * (1 << FIXED_ONE_BITS));
}

static void place(struct fixed_row *row, struct placement placement)
{
    row->output = placement.output;
    row->gain[0] = to_word(placement.gain[0]);
    row->gain[1] = to_word(placement.gain[1]);
}

static void change_row(struct fixed_row *row, const struct op *op, uint32_t item)
{
    const void *items = op->items;

    if (op->code == OP_TUNE)
        row->step = ((const struct phase_step *)items)[item];
    else if (op->code == OP_AMP)
        fixed_ramp_amp(row, to_word(((const double *)items)[item]), (uint32_t)op->frames);
    else if (op->code == OP_PHASE)
        row->offset = turns_round(op->items[item]);
    else if (op->code == OP_PLACE)
        place(row, ((const struct placement *)items)[item]);
    else if (op->code == OP_RESET)
        row->accumulator = (struct accumulator){0};
}

void fixed_bank_apply(struct fixed_bank *bank, const struct op *op, uint64_t frame)
{
    struct fixed_model *model = &bank->model;
    const void *items = op->items;

    if (frame > MAX(bank->now, bank->mixer->start))
        fixed_bank_render(bank, frame);
    if (op->code == OP_GAIN)
        model->gain = to_word(*(const double *)items);
    if (op->code == OP_CLEAR)
        model->used = 0;
    for (uint32_t i = 0; op->code == OP_PANIC && i < model->used; i++)
        fixed_ramp_amp(&model->rows[i], 0, (uint32_t)op->frames);
    if (op_target(op->code) != TARGET_ROWS)
        return;
    for (; model->used < op->first + op->count; model->used++) {
        model->rows[model->used] = (struct fixed_row){0};
        place(&model->rows[model->used], bank->home);
    }
    for (uint32_t i = 0; i < op->count; i++)
        change_row(&model->rows[op->first + i], op, i);
}

void fixed_bank_render(struct fixed_bank *bank, uint64_t frame)
{
    const uint64_t from = MAX(bank->now, bank->mixer->start);

    bank->sounding = fixed_render(&bank->model, (uint32_t)(frame - from));
    for (uint32_t c = 0; c < bank->model.outputs; c++)
        for (uint64_t k = 0; k < frame - from; k++)
            bank->mixer->layers[0].sum[c][from - bank->mixer->start + k] =
                (double)bank->model.sums[c][k] / (1 << FIXED_SAMPLE_BITS);
    bank->now = frame;
}
