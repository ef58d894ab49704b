/* The /bank/... commands that set the frequency, level, phase and place of rows. */
#include <float.h>

#include "control/commands/control.h"
#include "control/model/phase_design.h"
#include "control/model/step_calculator.h"

static uint32_t first_row(const struct call *call)
{
    return (uint32_t)call->numbers[0];
}

static void run_set(struct control *control, const struct call *call)
{
    rows_tune(&control->synth.rows, first_row(call), 1, &call->numbers[1]);
    rows_set_amps(&control->synth.rows, first_row(call), 1, &call->numbers[2]);
    if (call->count > 3)
        rows_set_phases(&control->synth.rows, first_row(call), 1, &call->numbers[3]);
}

static void run_freq(struct control *control, const struct call *call)
{
    rows_tune(&control->synth.rows, first_row(call), call->count - 1, &call->numbers[1]);
}

static void run_amp(struct control *control, const struct call *call)
{
    rows_set_amps(&control->synth.rows, first_row(call), call->count - 1, &call->numbers[1]);
}

static void run_phase(struct control *control, const struct call *call)
{
    rows_set_phases(&control->synth.rows, first_row(call), call->count - 1, &call->numbers[1]);
}

static bool check_harmonics(const struct settings *settings, const struct call *call,
                            struct error *error)
{
    (void)settings;
    return call->numbers[1] * (call->count - 2) <= MAX_FREQ_HZ ||
           fail(error, "the highest harmonic is above the limit of %.0f Hz", MAX_FREQ_HZ);
}

static void run_harmonics(struct control *control, const struct call *call)
{
    rows_tune_harmonics(&control->synth.rows, first_row(call), call->count - 2, call->numbers[1]);
    rows_set_amps(&control->synth.rows, first_row(call), call->count - 2, &call->numbers[2]);
}

static void run_glide(struct control *control, const struct call *call)
{
    rows_glide(&control->synth.rows, first_row(call), call->numbers[1], call->numbers[2],
               call->numbers[3]);
}

static void run_frame(struct control *control, const struct call *call)
{
    rows_frame(&control->synth.rows, first_row(call), (call->count - 2) / 2, &call->numbers[2],
               call->numbers[1]);
}

static void run_pan(struct control *control, const struct call *call)
{
    rows_place(&control->synth.rows, first_row(call), call->count - 1, PLACE_PAN,
               &call->numbers[1]);
}

static void run_out(struct control *control, const struct call *call)
{
    rows_place(&control->synth.rows, first_row(call), call->count - 1, PLACE_OUTPUT,
               &call->numbers[1]);
}

static bool check_reset(const struct settings *settings, const struct call *call,
                        struct error *error)
{
    return command_check_rows(settings, call->numbers[0], call->numbers[1], error);
}

static void run_reset(struct control *control, const struct call *call)
{
    rows_reset(&control->synth.rows, first_row(call), (uint32_t)call->numbers[1]);
}

static void run_smoothing(struct control *control, const struct call *call)
{
    control->synth.rows.smoothing = call->numbers[0];
}

static void run_clear(struct control *control, const struct call *call)
{
    (void)call;
    rows_clear(&control->synth.rows);
}

static void run_get(struct control *control, const struct call *call)
{
    const struct phase_design *design = &control->synth.link.config.design;
    const struct row_values *values = &control->synth.rows.values[first_row(call)];
    const struct phase_step step = step_calculate(freq_to_scaled(values->freq_hz, design), design);
    const struct arg args[] = {
        arg_int(first_row(call)), arg_float(values->freq_hz), arg_float(values->amp),
        arg_float(values->phase), arg_int(step.decimal),      arg_int(step.numerator),
        arg_int(design->rate),
    };

    control_reply(control, call->command->reply, args, COUNT_OF(args));
}

static const struct parameter row = {"row", .kind = PARAMETER_ROW};
static const struct parameter first = {"first", .kind = PARAMETER_ROW};
static const struct parameter count = {"count", PARAMETER_WHOLE, .low = 0, .high = MAX_ROWS};
static const struct parameter amp = {"amp", PARAMETER_LEVEL, .low = -MAX_AMP, .high = MAX_AMP,
                                     .unit = UNIT_GAIN};
static const struct parameter phase = {"phase", PARAMETER_NUMBER, .low = -FLT_MAX, .high = FLT_MAX,
                                       .unit = UNIT_CYCLES};
static const struct parameter pan = {"pan", PARAMETER_NUMBER, .low = -1, .high = 1,
                                     .unit = UNIT_FRACTION};
static const struct parameter output = {"output", .kind = PARAMETER_OUTPUT};
static const struct parameter seconds = {"seconds", PARAMETER_NUMBER, .high = MAX_SECONDS,
                                         .role = ROLE_DURATION, .unit = UNIT_SECONDS};
static const struct parameter smoothing = {"seconds", PARAMETER_NUMBER, .low = 0,
                                           .high = MAX_SMOOTHING_SECONDS, .unit = UNIT_SECONDS};

/* clang-format off */
const struct command bank_commands[] = {
    {"/bank/set", run_set, {&row, &any_freq, &amp, &phase}, .optional = 1,
     .bulk = true, .effect = EFFECT_SMOOTHED,
     .touches = TOUCHES_BANK, .sets_rows = true,
     .help = "Set one row"},
    {"/bank/freq", run_freq, {&first, &any_freq}, .list = 1, .bulk = true,
     .touches = TOUCHES_BANK, .sets_rows = true,
     .help = "Set the frequencies of consecutive rows"},
    {"/bank/amp", run_amp, {&first, &amp}, .list = 1, .bulk = true, .effect = EFFECT_SMOOTHED,
     .touches = TOUCHES_BANK, .sets_rows = true,
     .help = "Set the amplitudes of consecutive rows"},
    {"/bank/phase", run_phase, {&first, &phase}, .list = 1, .bulk = true,
     .touches = TOUCHES_BANK, .sets_rows = true,
     .help = "Set the phase offsets of consecutive rows"},
    {"/bank/harmonics", run_harmonics, {&first, &any_freq, &amp}, .list = 1,
     .bulk = true, .effect = EFFECT_SMOOTHED,
     .check = check_harmonics,
     .touches = TOUCHES_BANK, .sets_rows = true,
     .help = "Give consecutive rows exact multiples of one frequency"},
    {"/bank/glide", run_glide, {&row, &any_freq, &amp, &seconds}, .not_fixed = true, .bulk = true,
     .touches = TOUCHES_BANK,
     .help = "Move a row's frequency and amplitude in straight lines"},
    {"/bank/frame", run_frame, {&first, &seconds, &any_freq, &amp}, .list = 2,
     .not_fixed = true, .bulk = true,
     .touches = TOUCHES_BANK, .sets_rows = true,
     .help = "Glide consecutive rows to a frame of frequencies and amplitudes"},
    {"/bank/pan", run_pan, {&first, &pan}, .list = 1, .bulk = true, .effect = EFFECT_SMOOTHED,
     .touches = TOUCHES_BANK, .sets_rows = true,
     .help = "Pan consecutive rows between the first output and the last"},
    {"/bank/out", run_out, {&first, &output}, .list = 1, .bulk = true, .effect = EFFECT_SMOOTHED,
     .touches = TOUCHES_BANK,
     .help = "Send consecutive rows straight to one output each"},
    {"/bank/reset", run_reset, {&first, &count}, .check = check_reset, .bulk = true,
     .touches = TOUCHES_BANK,
     .help = "Set the accumulators of consecutive rows to 0"},
    {"/bank/smoothing", run_smoothing, {&smoothing}, .bulk = true, .effect = EFFECT_SETS_SMOOTHING,
     .touches = TOUCHES_BANK,
     .help = "Set the time that later changes of level take"},
    {"/bank/clear", run_clear, .bulk = true, .effect = EFFECT_SMOOTHED,
     .touches = TOUCHES_WHOLE_BANK,
     .help = "Fade out every row and restore its defaults"},
    {"/bank/get", run_get, {&row}, .bulk = true, .reply = "/bank/row", .touches = TOUCHES_BANK,
     .help = "Ask for a row's values and phase step"},
    {0},
};
/* clang-format on */
