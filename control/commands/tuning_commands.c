/* The /tuning/... commands. */
#include <stdlib.h>
#include <string.h>

#include "control/commands/control.h"
#include "control/model/step_calculator.h"

static bool load_tuning(struct job *job, struct error *error)
{
    job->payload = allocate(1, sizeof(struct tuning));
    return library_load_tuning(&job->library, call_text(job->call, 0),
                               job->call->count > 1 ? call_text(job->call, 1) : NULL, false,
                               job->payload, error);
}

static void finish_tuning(struct job *job, struct control *control)
{
    control->synth.ensemble.tuning = *(const struct tuning *)job->payload;
    ensemble_refresh_all(&control->synth.ensemble);
}

static void run_tuning_load(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {load_tuning, finish_tuning, free};

    control_submit(control, &kind, call, NULL);
}

static bool check_tuning_set(const struct settings *settings, const struct call *call,
                             struct error *error)
{
    (void)settings;
    return (uint32_t)call->numbers[0] + call->count - 1 <= KEYS ||
           fail(error, "the list goes past key %d", KEYS - 1);
}

static void run_tuning_set(struct control *control, const struct call *call)
{
    memcpy(&control->synth.ensemble.tuning.hz[(size_t)call->numbers[0]], &call->numbers[1],
           (call->count - 1) * sizeof(double));
    ensemble_refresh_all(&control->synth.ensemble);
}

static void run_tuning_reset(struct control *control, const struct call *call)
{
    (void)call;
    tuning_reset(&control->synth.ensemble.tuning);
    for (size_t c = 0; c < CHANNELS; c++)
        memset(control->synth.ensemble.channels[c].octave_tuning, 0,
               sizeof control->synth.ensemble.channels[c].octave_tuning);
    ensemble_refresh_all(&control->synth.ensemble);
}

static const struct parameter scl = {"scl", .kind = PARAMETER_NAME};
static const struct parameter kbm = {"kbm", .kind = PARAMETER_NAME};
static const struct parameter first = {"first", PARAMETER_WHOLE, .low = 0, .high = KEYS - 1,
                                       .unit = UNIT_KEY};

/* clang-format off */
const struct command tuning_commands[] = {
    {"/tuning/load", run_tuning_load, {&scl, &kbm}, .optional = 1,
     .touches = TOUCHES_TUNING, .file = LOADS_BY_NAME, .file_kind = LIBRARY_SCALE,
     .help = "Load a tuning, and a keyboard map"},
    {"/tuning/set", run_tuning_set, {&first, &any_freq}, .list = 1, .check = check_tuning_set,
     .touches = TOUCHES_TUNING,
     .help = "Set the frequencies of consecutive keys"},
    {"/tuning/reset", run_tuning_reset, .touches = TOUCHES_TUNING,
     .help = "Go back to twelve equal steps"},
    {0},
};
/* clang-format on */
