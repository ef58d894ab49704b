#include "control/rows.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"
#include "control/phase_design.h"
#include "control/step_calculator.h"
#include "engine/pan.h"

void rows_init(struct rows *rows, struct link *link, double smoothing)
{
    *rows = (struct rows){
        .link = link,
        .values = allocate(link->config.rows, sizeof *rows->values),
        .smoothing = smoothing,
    };
}

void rows_free(struct rows *rows)
{
    free(rows->values);
}

static void *add_op(struct rows *rows, enum opcode code, uint32_t first, uint32_t count,
                    double seconds, size_t item_size)
{
    const struct op op = {code, first, count, .frames = link_frames(rows->link, seconds)};

    rows->used = MAX(rows->used, first + count);
    rows->reach = MAX(rows->reach, rows->used);
    return link_add(rows->link, op, item_size);
}

/* Sends the frequencies that `values` holds. */
static void send_steps(struct rows *rows, enum opcode code, uint32_t first, uint32_t count,
                       double seconds)
{
    struct phase_step *steps = add_op(rows, code, first, count, seconds, sizeof *steps);

    for (uint32_t i = 0; i < count; i++)
        steps[i] = step_calculate(rows->values[first + i].freq_scaled, &rows->link->config.design);
}

static void ramp_amps(struct rows *rows, uint32_t first, uint32_t count, const double *amps,
                      double seconds)
{
    double *items = add_op(rows, OP_AMP, first, count, seconds, sizeof *items);

    for (uint32_t i = 0; i < count; i++)
        items[i] = rows->values[first + i].amp = amps[i];
}

void rows_tune(struct rows *rows, uint32_t first, uint32_t count, const double *freqs_hz)
{
    for (uint32_t i = 0; i < count; i++)
        rows->values[first + i].freq_scaled =
            freq_to_scaled(freqs_hz[i], &rows->link->config.design);
    send_steps(rows, OP_TUNE, first, count, rows->smoothing);
}

void rows_tune_harmonics(struct rows *rows, uint32_t first, uint32_t count, double freq_hz)
{
    const uint64_t fundamental = freq_to_scaled(freq_hz, &rows->link->config.design);

    for (uint32_t i = 0; i < count; i++)
        rows->values[first + i].freq_scaled = fundamental * (i + 1);
    send_steps(rows, OP_TUNE, first, count, rows->smoothing);
}

void rows_set_amps(struct rows *rows, uint32_t first, uint32_t count, const double *amps)
{
    ramp_amps(rows, first, count, amps, rows->smoothing);
}

void rows_set_phases(struct rows *rows, uint32_t first, uint32_t count, const double *cycles)
{
    uint64_t *turns = add_op(rows, OP_PHASE, first, count, 0, sizeof *turns);

    for (uint32_t i = 0; i < count; i++) {
        rows->values[first + i].phase = cycles[i];
        turns[i] = cycles_to_turns(cycles[i]);
    }
}

void rows_place(struct rows *rows, uint32_t first, uint32_t count, enum place_kind kind,
                const double *places)
{
    const uint32_t outputs = rows->link->config.outputs;
    struct placement *items = add_op(rows, OP_PLACE, first, count, rows->smoothing, sizeof *items);

    for (uint32_t i = 0; i < count; i++) {
        rows->values[first + i].place_kind = kind;
        rows->values[first + i].place = places[i];
        items[i] = kind == PLACE_PAN ? pan_placement(places[i], outputs)
                                     : output_placement((uint32_t)places[i], outputs);
    }
}

void rows_glide(struct rows *rows, uint32_t row, double freq_hz, double amp, double seconds)
{
    const enum opcode code = link_frames(rows->link, seconds) > 0 ? OP_GLIDE : OP_TUNE;

    rows->values[row].freq_scaled = freq_to_scaled(freq_hz, &rows->link->config.design);
    send_steps(rows, code, row, 1, seconds);
    ramp_amps(rows, row, 1, &amp, seconds);
}

void rows_reset(struct rows *rows, uint32_t first, uint32_t count)
{
    add_op(rows, OP_RESET, first, count, 0, 0);
}

static void fade_all(struct rows *rows, enum opcode code, uint64_t frames)
{
    rows->link->busy_until = rows->link->frame;
    link_add(rows->link, (struct op){code, .frames = frames}, 0);
    link_charge(rows->link, rows->reach);
}

void rows_clear(struct rows *rows)
{
    fade_all(rows, OP_CLEAR, link_frames(rows->link, rows->smoothing));
    memset(rows->values, 0, rows->used * sizeof *rows->values);
    rows->used = 0;
}

void rows_silence(struct rows *rows)
{
    fade_all(rows, OP_PANIC, declick_frames(rows->link->config.design.rate));
    for (uint32_t i = 0; i < rows->used; i++)
        rows->values[i].amp = 0;
}
