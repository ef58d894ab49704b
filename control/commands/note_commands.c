/* The commands that play notes: /note/..., /voice/..., /midi and /connection/tether. */
#include <math.h>

#include "control/commands/control.h"
#include "control/commands/targets.h"
#include "control/model/step_calculator.h"
#include "control/synth/keyboard.h"

static uint32_t channel_index(double number)
{
    return (uint32_t)number - 1;
}

/* Returns the input that the running call's notes and pedals belong to. */
static uint32_t source_of_sender(struct control *control)
{
    const struct tether *tether = tethers_of_sender(control);

    return tether ? tether->source : SOURCE_OSC;
}

/* Whether the running call is from a tethered connection that has ended, and so starts no note. */
static bool has_outlived_sender(struct control *control)
{
    const struct tether *tether = tethers_of_sender(control);

    return tether && tether->has_ended;
}

static void count_as_dropped(struct control *control)
{
    control->counters.applied--;
    control->counters.dropped++;
}

static void run_tether(struct control *control, const struct call *call)
{
    struct error error;

    if (!tethers_set(control, call->numbers[0] != 0, &error))
        control_refuse(control, call->command->address, error.text);
}

static void run_note_on(struct control *control, const struct call *call)
{
    const struct held_key key = {call->numbers[1], call->numbers[2] / 127,
                                 source_of_sender(control)};

    if (key.velocity > 0 && has_outlived_sender(control))
        count_as_dropped(control);
    else
        keyboard_press(&control->synth.ensemble, channel_index(call->numbers[0]), key);
}

static void run_note_off(struct control *control, const struct call *call)
{
    keyboard_lift(&control->synth.ensemble, channel_index(call->numbers[0]), call->numbers[1],
                  call->count > 2 ? call->numbers[2] / 127 : USUAL_RELEASE_VELOCITY);
}

static void run_midi_hold(struct control *control, const struct call *call)
{
    const uint32_t channel = call_port(call) * CHANNELS + channel_index(call->numbers[0]);

    if (channel < control->synth.ensemble.channel_count)
        keyboard_hold(&control->synth.ensemble, channel, call->numbers[1], call->numbers[2] / 127);
}

/*
 * Gives a note in Hz the key and velocity that a patch's maps need: the key that has its pitch, and
 * the velocity that would give its amplitude.
 */
static void derive_key_and_velocity(struct note *note)
{
    const double key = 69 + 12 * log2(fmax(note->freq_hz, 1) / 440);

    note->key = CLAMP(key, 0, KEYS - 1);
    note->velocity = sqrt(fmin(fabs(note->amp), 1));
}

static void run_voice_on(struct control *control, const struct call *call)
{
    struct note note = {
        .channel = channel_index(call->numbers[1]),
        .source = source_of_sender(control),
        .has_id = true,
        .id = (int32_t)call->numbers[0],
        .freq_hz = call->numbers[2],
        .amp = call->numbers[3],
        .timbre = -1,
    };

    derive_key_and_velocity(&note);
    if (has_outlived_sender(control))
        count_as_dropped(control);
    else
        keyboard_start(&control->synth.ensemble, &note);
}

static void run_voice_off(struct control *control, const struct call *call)
{
    keyboard_stop(&control->synth.ensemble, (int32_t)call->numbers[0]);
}

static bool check_voice_set(const struct settings *settings, const struct call *call,
                            struct error *error)
{
    (void)settings;
    return note_assign(&(struct note){0}, call_text(call, 1), call_text(call, 2), error);
}

static void run_voice_set(struct control *control, const struct call *call)
{
    struct ensemble *ensemble = &control->synth.ensemble;
    struct error error;

    for (struct voice_slot *slot = NULL;
         (slot = keyboard_next_with_id(ensemble, (int32_t)call->numbers[0], slot));) {
        if (!note_assign(&slot->note, call_text(call, 1), call_text(call, 2), &error)) {
            control_refuse(control, call->command->address, error.text);
            return;
        }
        derive_key_and_velocity(&slot->note);
        ensemble_refresh_note(ensemble, slot, 0);
    }
}

/* If the byte ends a message that presses a key or a pedal, moves the stream past it. */
static bool skip_press(struct midi_parser *stream, uint8_t byte)
{
    struct midi_parser ahead = *stream;
    const enum midi_kind kind = midi_read(&ahead, byte).kind;

    if (kind != MIDI_IS_PRESS && kind != MIDI_IS_PEDAL_DOWN)
        return false;
    *stream = ahead;
    return true;
}

static void run_midi(struct control *control, const struct call *call)
{
    const size_t first = call_first_midi_byte(call);
    const uint32_t port = first > 0 ? call_port(call) : 0;
    const uint32_t source = source_of_sender(control);
    const bool is_too_late = has_outlived_sender(control);

    for (size_t i = first; i < call->count; i++) {
        const uint8_t byte = (uint8_t)call->numbers[i];

        /* One message can hold thousands of events, each of which reaches every voice. */
        if (link_is_overworked(&control->synth.link)) {
            control_refuse(control, call->command->address, TOO_MUCH_WORK);
            keyboard_forget(&control->synth.ensemble, source, source);
            return;
        }
        if (!is_too_late || !skip_press(&control->midi_parser, byte))
            midi_receive_on_port(&control->synth.midi, &control->midi_parser, source, port, &byte,
                                 1);
    }
    if (is_too_late) /* it may have moved the pitch wheel */
        keyboard_forget(&control->synth.ensemble, source, source);
}

static void run_midi_general(struct control *control, const struct call *call)
{
    midi_general_offer(&control->synth.midi, call_port(call),
                       "a file or a message that asks for it");
}

static void run_midi_mark(struct control *control, const struct call *call)
{
    (void)call;
    midi_mark(&control->synth.midi);
}

static void run_midi_undo(struct control *control, const struct call *call)
{
    (void)call;
    midi_undo(&control->synth.midi);
    beat_clock_end_file(&control->synth.clock);
}

static const struct parameter channel = {"channel", PARAMETER_WHOLE, .low = 1, .high = CHANNELS,
                                         .role = ROLE_CHANNEL};
static const struct parameter key = {"key", PARAMETER_NUMBER, .low = 0, .high = KEYS - 1,
                                     .unit = UNIT_KEY};
static const struct parameter velocity = {"velocity", PARAMETER_NUMBER, .low = 0, .high = 127};
static const struct parameter id = {"id", PARAMETER_WHOLE, .low = INT32_MIN, .high = INT32_MAX};
static const struct parameter amp = {"amp", PARAMETER_NUMBER, .low = -MAX_AMP, .high = MAX_AMP,
                                     .unit = UNIT_GAIN};
static const struct parameter value = {"value", PARAMETER_TEXT, .keys = patch_table};
static const struct parameter byte = {"byte", PARAMETER_BYTE, .low = 0, .high = 255};
static const struct parameter on = {"on", PARAMETER_WHOLE, .low = 0, .high = 1};
static const struct parameter port = {"port", PARAMETER_WHOLE, .low = 0, .high = MIDI_PORTS - 1,
                                      .role = ROLE_PORT};

/* clang-format off */
const struct command note_commands[] = {
    {"/note/on", run_note_on, {&channel, &key, &velocity}, .not_fixed = true,
     .bulk = true, .effect = EFFECT_STARTS_NOTE, .touches = TOUCHES_CHANNEL,
     .help = "Press a key"},
    {"/note/off", run_note_off, {&channel, &key, &velocity}, .optional = 1, .not_fixed = true,
     .bulk = true, .effect = EFFECT_RELEASES_NOTE, .touches = TOUCHES_CHANNEL,
     .help = "Lift a key"},
    {"/voice/on", run_voice_on, {&id, &channel, &any_freq, &amp}, .not_fixed = true,
     .bulk = true, .effect = EFFECT_STARTS_NOTE, .touches = TOUCHES_VOICE,
     .help = "Start a note in Hz, under an id of your choice"},
    {"/voice/set", run_voice_set, {&id, &any_key, &value}, .check = check_voice_set, .not_fixed = true,
     .touches = TOUCHES_VOICE,
     .help = "Change that note: freq, amp, bend, pressure, timbre, pan, or a key of its patch"},
    {"/voice/off", run_voice_off, {&id}, .not_fixed = true,
     .bulk = true, .effect = EFFECT_RELEASES_NOTE, .touches = TOUCHES_VOICE,
     .help = "Release that note"},
    {"/midi", run_midi, {&byte}, .list = 1, .not_fixed = true,
     .bulk = true, .effect = EFFECT_PLAYS_MIDI, .touches = TOUCHES_MIDI,
     .help = "Raw MIDI bytes"},
    {"/midi/port", run_midi, {&port, &byte}, .list = 1, .not_fixed = true,
     .bulk = true, .effect = EFFECT_PLAYS_MIDI, .touches = TOUCHES_MIDI,
     .help = "Raw MIDI bytes for a port, which has sixteen channels of its own"},
    {"/midi/hold", run_midi_hold, {&channel, &key, &velocity, &port}, .optional = 1,
     .not_fixed = true, .bulk = true, .touches = TOUCHES_CHANNEL,
     .help = "Let a key that is down go on at another velocity, without a new attack"},
    {"/midi/general", run_midi_general, {&port}, .optional = 1, .not_fixed = true,
     .touches = TOUCHES_CHANNELS,
     .help = "Turn General MIDI on for a port, if midi.general is auto"},
    {"/midi/mark", run_midi_mark, .touches = TOUCHES_CHANNELS,
     .help = "Remember the channels' controllers and patches, for /midi/undo"},
    {"/midi/undo", run_midi_undo, .touches = TOUCHES_CHANNELS,
     .help = "Take back what /midi and /midi/port have set since /midi/mark"},
    {"/connection/tether", run_tether, {&on}, .touches = TOUCHES_NOTHING,
     .help = "With 1, this connection's later notes and pedals end when it does"},
    {0},
};
/* clang-format on */
