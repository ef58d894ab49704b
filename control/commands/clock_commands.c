/* The commands that set the tempo and the beat. */
#include "control/commands/control.h"

static bool check_set(const struct settings *settings, const struct call *call, struct error *error)
{
    (void)settings;
    if (text_equals(call_text(call, 0), "source"))
        return fail(error, "the source is chosen by the setting clock.source");
    return field_assign(clock_table(), &(struct clock_reading){0}, call_text(call, 0),
                        call_text(call, 1), error);
}

static void run_set(struct control *control, const struct call *call)
{
    struct beat_clock *clock = &control->synth.clock;
    struct clock_reading wanted = {0}; /* no tempo that can be set is 0 */
    struct error error;

    field_assign(clock_table(), &wanted, call_text(call, 0), call_text(call, 1), &error);
    if (!(wanted.tempo > 0 ? beat_clock_set_tempo(clock, wanted.tempo, &error)
                           : beat_clock_set_beat(clock, wanted.beat, &error)))
        control_refuse(control, call->command->address, error.text);
}

static void run_midi_tempo(struct control *control, const struct call *call)
{
    beat_clock_follow_file(&control->synth.clock, call->numbers[0], call->numbers[1]);
}

static const struct parameter value = {"value", PARAMETER_TEXT, .keys = clock_table};
static const struct parameter tempo = {"tempo", PARAMETER_NUMBER, .low = MIN_BPM, .high = MAX_BPM};
static const struct parameter beat = {"beat", PARAMETER_NUMBER, .low = -MAX_BEAT, .high = MAX_BEAT};

/* clang-format off */
const struct command clock_commands[] = {
    {"/clock/set", run_set, {&any_key, &value}, .check = check_set, .not_fixed = true,
     .touches = TOUCHES_CLOCK,
     .help = "Set the tempo, in quarter notes a minute, or the beat of our own clock"},
    {"/midi/tempo", run_midi_tempo, {&tempo, &beat}, .not_fixed = true,
     .bulk = true, .effect = EFFECT_TAKES_CLOCK, .touches = TOUCHES_CLOCK,
     .help = "Give the clock a MIDI file's tempo and beat, until /midi/undo or /panic"},
    {0},
};
/* clang-format on */
