#include "control/synth/keyboard.h"

#include <math.h>
#include <string.h>

#define LONGEST_GLIDE_SECONDS 4 /* when controller 5 is at 127 */

/* Allows for rounding: OSC may give a fractional key as a float when on and a double when off. */
static bool is_same_key(double a, double b)
{
    return fabs(a - b) < 1e-4;
}

static bool is_key_of(const struct voice_slot *slot, uint32_t channel, double key)
{
    return !slot->note.has_id && slot->note.channel == channel && is_same_key(slot->note.key, key);
}

static bool is_down(const struct channel *channel, enum controller controller)
{
    return channel->controllers[controller] >= 0.5;
}

/* Handles a note whose key is up: releases it, unless a pedal holds it. */
static void release_unless_pedalled(struct instrument *instrument, struct voice_slot *slot)
{
    if (is_down(instrument_manager(instrument, slot->note.channel), CC_SUSTAIN) ||
        slot->note.sostenuto)
        slot->state = VOICE_PEDALLED;
    else
        voice_allocator_release(&instrument->voices, slot);
}

static double glide_seconds(const struct channel *channel, const struct patch_values *values)
{
    if (!is_down(channel, CC_GLIDE))
        return 0;
    return channel->glide_time_is_set
               ? LONGEST_GLIDE_SECONDS * pow(channel->controllers[CC_GLIDE_TIME], 2)
               : values->glide;
}

static void start_note(struct instrument *instrument, struct note note, bool may_glide)
{
    struct channel *manager = instrument_manager(instrument, note.channel);
    struct note_sound sound;

    instrument_evaluate(instrument, &note, manager->patch, true, &sound);
    if (sound.freq_hz <= 0)
        return;
    voice_allocator_start(&instrument->voices, &note, manager->patch, &sound,
                          may_glide ? manager->last_hz : 0, glide_seconds(manager, &sound.values));
    manager->last_hz = sound.freq_hz;
}

static struct note key_note(uint32_t channel, struct held_key key)
{
    return (struct note){channel, key.source, .key = key.key, .velocity = key.velocity,
                         .timbre = -1};
}

/*
 * Starts a note in poly mode. An earlier note on the same key is released, unless a pedal holds it
 * and it had a higher velocity, so that a soft restrike does not cut a loud note.
 */
static void press_poly(struct instrument *instrument, uint32_t channel, struct held_key key)
{
    struct note note = key_note(channel, key);

    EACH_VOICE (slot, &instrument->voices) {
        if (!is_key_of(slot, channel, key.key))
            continue;
        if (slot->state == VOICE_HELD)
            release_unless_pedalled(instrument, slot);
        if (slot->state != VOICE_PEDALLED)
            continue;
        note.sostenuto |= slot->note.sostenuto;
        if (slot->note.velocity <= key.velocity)
            voice_allocator_release(&instrument->voices, slot);
    }
    start_note(instrument, note, true);
}

/*
 * Plays a key in mono or legato mode. Legato moves a held or pedalled note to the key if there is
 * one, and mono always starts a new note. The channel's other keyed notes are cut.
 */
static void play_monophonic(struct instrument *instrument, uint32_t channel, struct held_key key)
{
    struct channel *manager = instrument_manager(instrument, channel);
    const bool legato = manager->patch->values.mode == MODE_LEGATO;
    struct voice_slot *carried = NULL;

    EACH_VOICE (slot, &instrument->voices) {
        if (slot->note.has_id || slot->note.channel != channel)
            continue;
        if (legato && !carried && slot->state >= VOICE_PEDALLED && slot->patch == manager->patch)
            carried = slot;
        else
            voice_allocator_cut(&instrument->voices, slot);
    }
    if (!carried) {
        start_note(instrument, key_note(channel, key), !legato);
        return;
    }
    carried->state = VOICE_HELD;
    carried->note.key = key.key;
    carried->note.source = key.source;
    instrument_refresh_note(instrument, carried, glide_seconds(manager, &manager->patch->values));
}

static void remove_key(struct channel *channel, size_t index)
{
    channel->key_count--;
    memmove(&channel->keys[index], &channel->keys[index + 1],
            (channel->key_count - index) * sizeof channel->keys[0]);
}

/* Takes a key off the list of held keys that mono and legato modes return to. */
static void forget_key(struct channel *channel, double key)
{
    for (size_t i = channel->key_count; i-- > 0;)
        if (is_same_key(channel->keys[i].key, key))
            remove_key(channel, i);
}

static bool is_poly(struct instrument *instrument, uint32_t channel)
{
    return instrument_manager(instrument, channel)->patch->values.mode == MODE_POLY;
}

void keyboard_press(struct instrument *instrument, uint32_t channel, struct held_key key)
{
    struct channel *state = &instrument->channels[channel];

    if (key.velocity == 0) {
        keyboard_lift(instrument, channel, key.key);
    } else if (is_poly(instrument, channel)) {
        press_poly(instrument, channel, key);
    } else if (tuning_hz(&instrument->tuning, key.key) > 0) {
        forget_key(state, key.key);
        if (state->key_count == KEYS)
            remove_key(state, 0);
        state->keys[state->key_count++] = key;
        play_monophonic(instrument, channel, key);
    }
}

void keyboard_lift(struct instrument *instrument, uint32_t channel, double key)
{
    struct channel *state = &instrument->channels[channel];

    forget_key(state, key);
    EACH_VOICE (slot, &instrument->voices) {
        if (slot->state != VOICE_HELD || !is_key_of(slot, channel, key))
            continue;
        if (state->key_count > 0 && !is_poly(instrument, channel)) {
            play_monophonic(instrument, channel, state->keys[state->key_count - 1]);
            return;
        }
        release_unless_pedalled(instrument, slot);
    }
}

void keyboard_set_pressure(struct instrument *instrument, uint32_t channel, double key,
                           double pressure)
{
    EACH_VOICE (slot, &instrument->voices) {
        if (slot->state == VOICE_HELD && is_key_of(slot, channel, key)) {
            slot->note.pressure = pressure;
            instrument_refresh_note(instrument, slot, 0);
        }
    }
}

struct voice_slot *keyboard_find(struct instrument *instrument, int32_t id)
{
    struct voice_slot *newest = NULL;

    EACH_VOICE (slot, &instrument->voices)
        if (slot->note.has_id && slot->note.id == id && (!newest || slot->order > newest->order))
            newest = slot;
    return newest;
}

void keyboard_stop(struct instrument *instrument, int32_t id)
{
    struct voice_slot *slot = keyboard_find(instrument, id);

    if (slot && slot->state == VOICE_HELD)
        release_unless_pedalled(instrument, slot);
}

void keyboard_start(struct instrument *instrument, const struct note *note)
{
    keyboard_stop(instrument, note->id);
    start_note(instrument, *note, false);
}

void keyboard_set_pedal(struct instrument *instrument, uint32_t channel, enum controller pedal,
                        double position)
{
    struct channel *manager = instrument_manager(instrument, channel);
    const bool was_down = is_down(manager, pedal);

    manager->controllers[pedal] = position;
    if (is_down(manager, pedal) == was_down)
        return;
    EACH_VOICE (slot, &instrument->voices) {
        if (instrument_manager(instrument, slot->note.channel) != manager)
            continue;
        if (pedal == CC_SOSTENUTO)
            slot->note.sostenuto = !was_down && slot->state == VOICE_HELD;
        if (slot->state == VOICE_PEDALLED)
            release_unless_pedalled(instrument, slot);
    }
}

static void forget_zone_keys(struct instrument *instrument, uint32_t channel)
{
    for (uint32_t c = 0; c < CHANNELS; c++)
        if (c == channel || instrument->channels[c].manager == channel)
            instrument->channels[c].key_count = 0;
}

void keyboard_lift_all(struct instrument *instrument, uint32_t channel)
{
    forget_zone_keys(instrument, channel);
    EACH_VOICE (slot, &instrument->voices)
        if (slot->state == VOICE_HELD && instrument_reaches(instrument, channel, &slot->note))
            release_unless_pedalled(instrument, slot);
}

void keyboard_cut_all(struct instrument *instrument, uint32_t channel)
{
    forget_zone_keys(instrument, channel);
    EACH_VOICE (slot, &instrument->voices)
        if (instrument_reaches(instrument, channel, &slot->note))
            voice_allocator_cut(&instrument->voices, slot);
}

void keyboard_panic(struct instrument *instrument)
{
    for (uint32_t c = 0; c < CHANNELS; c++) {
        keyboard_cut_all(instrument, c);
        instrument->channels[c].controllers[CC_SUSTAIN] = 0;
        instrument->channels[c].controllers[CC_SOSTENUTO] = 0;
    }
}

static bool is_between(uint32_t source, uint32_t first, uint32_t last)
{
    return source >= first && source <= last;
}

void keyboard_forget(struct instrument *instrument, uint32_t first, uint32_t last)
{
    EACH_VOICE (slot, &instrument->voices)
        if (slot->state >= VOICE_PEDALLED && is_between(slot->note.source, first, last))
            voice_allocator_release(&instrument->voices, slot);
    for (uint32_t c = 0; c < CHANNELS; c++) {
        struct channel *channel = &instrument->channels[c];

        for (size_t i = channel->key_count; i-- > 0;)
            if (is_between(channel->keys[i].source, first, last))
                remove_key(channel, i);
        if (channel->manager == c && is_between(channel->pedal_source, first, last)) {
            keyboard_set_pedal(instrument, c, CC_SUSTAIN, 0);
            keyboard_set_pedal(instrument, c, CC_SOSTENUTO, 0);
        }
        if (is_between(channel->bend_source, first, last))
            channel->bend = channel->pressure = 0;
    }
}
