/*
 * Turns the settings into an engine's configuration. It is apart from settings.c because it calls
 * kernel_find(), which a program without an engine must not link.
 */
#include <math.h>

#include "control/model/phase_design.h"
#include "control/model/settings.h"
#include "engine/shared/pan.h"

static bool check_fixed(const struct settings *settings, const struct phase_design *design,
                        struct error *error)
{
    if (settings->limiter_lookahead > 0 || settings->reverb.bank > 0)
        return fail(error, "the fixed kernel has no output.lookahead and no reverb");
    if (design->phase_bits < FIXED_LEAST_PHASE_BITS)
        return fail(error,
                    "the fixed kernel needs %d bits of phase, and has %u; lower engine.resolution",
                    FIXED_LEAST_PHASE_BITS, design->phase_bits);
    return fabs(settings->gain) <= (double)FIXED_LIMIT ||
           fail(error, "output.gain: the fixed kernel's limit is %d", FIXED_LIMIT);
}

static bool check_outputs(const struct settings *settings, struct error *error)
{
    double list[OUTPUT_LIST_SIZE];

    return (output_list_parse(settings->channel_outputs, 1, settings->channels, list, error) ||
            fail_at(error, "voices.outputs")) &&
           (output_list_parse(settings->slot_outputs, 0, settings->channels, list, error) ||
            fail_at(error, "tracks.outputs")) &&
           (output_check(settings->reverb.output, settings->channels, error) ||
            fail_at(error, "reverb.output"));
}

bool settings_engine_config(const struct settings *settings, uint32_t rate,
                            struct engine_config *config, struct error *error)
{
    const char *kernel = settings_kernel_name(settings);

    if (rate < MIN_RATE || rate > MAX_RATE)
        return fail(error, "a sample rate of %u Hz is out of range (%d to %d)", rate, MIN_RATE,
                    MAX_RATE);
    if (settings->input_bus + settings->inputs > BUSES)
        return fail(error, "input.channels from input.bus go past the last bus, %d", BUSES - 1);
    if (!check_outputs(settings, error))
        return false;
    *config = (struct engine_config){
        .inputs = settings->inputs,
        .first_input_bus = settings->input_bus,
        .design = phase_design_derive(rate, settings->resolution),
        .kernel = kernel_find(kernel),
        .rows = settings->bank_size,
        .voices = 2 * settings->voices,
        .voice_rows = settings->voice_partials,
        .track_voices = 2 * TRACK_SLOTS,
        .track_rows = settings->track_rows,
        .threads = settings->threads,
        .outputs = settings->channels,
        .lookahead_frames = (uint32_t)lround(settings->limiter_lookahead * rate),
        .home = pan_placement(0, settings->channels),
    };
    if (settings_are_fixed(settings))
        return check_fixed(settings, &config->design, error);
    if (!config->kernel)
        return fail(error, "engine.kernel: this processor cannot run '%s'; use 'auto'", kernel);
    return true;
}
