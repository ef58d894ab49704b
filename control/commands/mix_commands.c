/* The commands for the reverb, and for a channel's own outputs. */
#include "control/commands/control.h"

static bool check_set(const struct settings *settings, const struct call *call, struct error *error)
{
    struct reverb_values values = {0};

    return field_assign(reverb_table(), &values, call_text(call, 0), call_text(call, 1), error) &&
           output_check(values.output, settings->channels, error);
}

static void run_set(struct control *control, const struct call *call)
{
    struct reverb_values values = control->synth.reverb;
    struct error unused;

    field_assign(reverb_table(), &values, call_text(call, 0), call_text(call, 1), &unused);
    synth_set_reverb(&control->synth, values, CHANGE_SECONDS);
}

static void run_channel(struct control *control, const struct call *call)
{
    struct ensemble *ensemble = &control->synth.ensemble;
    const uint32_t number = (uint32_t)call->numbers[0];

    for (uint32_t c = 0; c < CHANNELS; c++)
        if (number == 0 || ensemble->channels[number - 1].manager == c)
            ensemble->channels[c].output = call->numbers[1];
    ensemble_refresh_all(ensemble);
}

static const struct parameter value = {"value", PARAMETER_TEXT, .keys = reverb_table};
static const struct parameter output = {"output", PARAMETER_OUTPUT, .low = ALL_OUTPUTS};

/* clang-format off */
const struct command mix_commands[] = {
    {"/output/channel", run_channel, {&any_channel, &output}, .not_fixed = true,
     .touches = TOUCHES_CHANNEL,
     .help = "Send a channel's notes to this output and the next; -1 is all outputs"},
    {"/reverb/set", run_set, {&any_key, &value}, .check = check_set, .not_fixed = true,
     .touches = TOUCHES_BANK,
     .help = "Set the reverb's time, damping, size, output, or bank, which is the bank's send"},
    {0},
};
/* clang-format on */
