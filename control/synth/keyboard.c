#include "control/synth/keyboard.h"

#include <math.h>
#include <string.h>

#include "control/synth/restrike.h"

#define LONGEST_GLIDE_SECONDS 4 /* when controller 5 is at 127 */
#define SOFT_PEDAL_VELOCITY 0.8 /* the factor for keys that are struck under the soft pedal */

static bool is_key_of(const struct voice_slot *slot, uint32_t channel, double key)
{
    return !slot->note.has_id && slot->note.channel == channel && is_same_key(slot->note.key, key);
}

/* Returns the time that a portamento takes, whether or not it is switched on. */
static double glide_time(const struct channel *manager, const struct patch_values *values)
{
    return manager->glide_time_is_set
               ? LONGEST_GLIDE_SECONDS * pow(manager->controllers[CC_GLIDE_TIME], 2)
               : values->glide;
}

static double glide_seconds(struct instrument *instrument, uint32_t channel,
                            const struct patch_values *values)
{
    const struct channel *manager = instrument_manager(instrument, channel);

    if (instrument->channels[channel].glide_from_hz > 0)
        return glide_time(manager, values);
    if (manager->glide_is_reset)
        return values->glide;
    return channel_switch_is_on(manager, CC_GLIDE) ? glide_time(manager, values) : 0;
}

/* Returns the pitch of the last note, as it sounds now if it still does; 0 if there was none. */
static double last_pitch(struct instrument *instrument, uint32_t channel)
{
    const struct channel *manager = instrument_manager(instrument, channel);

    EACH_VOICE (slot, &instrument->voices)
        if (slot->order == manager->last_order &&
            instrument_manager(instrument, slot->note.channel) == manager)
            return voice_allocator_hz(&instrument->voices, slot);
    return manager->last_hz;
}

static void remember_pitch(struct instrument *instrument, struct voice_slot *slot)
{
    struct channel *manager = instrument_manager(instrument, slot->note.channel);
    struct note_sound sound;

    instrument_evaluate(instrument, &slot->note, slot->patch, true, &sound);
    manager->last_hz = sound.freq_hz;
    manager->last_order = slot->order;
}

/* The note glides from `from_hz` unless that is 0, or Portamento Control names another pitch. */
static void start_note(struct instrument *instrument, struct note note, double from_hz)
{
    const struct channel *own = &instrument->channels[note.channel];
    struct channel *manager = instrument_manager(instrument, note.channel);
    struct note_sound sound;

    instrument_evaluate(instrument, &note, manager->patch, true, &sound);
    if (sound.freq_hz <= 0)
        return;

    const struct restrike restrike = restrike_prepare(instrument, &note, &sound);

    if (own->glide_from_hz > 0 && !note.has_id)
        from_hz = sound.freq_hz * own->glide_from_hz / tuning_hz(&instrument->tuning, note.key);

    struct voice_slot *slot =
        voice_allocator_start(&instrument->voices, &note, manager->patch, &sound, from_hz,
                              glide_seconds(instrument, note.channel, &sound.values));

    restrike_finish(instrument, slot, restrike);
    manager->last_order = slot->order;
    manager->last_hz = sound.freq_hz;
}

/* Moves a sounding note to another key, without a new attack. */
static void carry_note(struct instrument *instrument, struct voice_slot *slot, uint32_t channel,
                       struct held_key key)
{
    dampers_hold(instrument, slot);
    slot->note.channel = channel;
    slot->note.key = key.key;
    slot->note.source = key.source;
    instrument_refresh_note(instrument, slot,
                            glide_seconds(instrument, channel, &slot->patch->values));
    remember_pitch(instrument, slot);
}

/* Whether the note is on the key that Portamento Control has named for the channel's next note. */
static bool is_glide_source(const struct instrument *instrument, const struct voice_slot *slot,
                            uint32_t channel)
{
    const struct channel *own = &instrument->channels[channel];

    return own->glide_from_hz > 0 && slot->state >= VOICE_PEDALLED &&
           is_key_of(slot, channel, own->glide_from_key);
}

static struct note key_note(uint32_t channel, struct held_key key)
{
    return (struct note){channel, key.source, .key = key.key, .velocity = key.velocity,
                         .timbre = -1};
}

static void press_poly(struct instrument *instrument, uint32_t channel, struct held_key key)
{
    EACH_VOICE (slot, &instrument->voices) {
        if (is_glide_source(instrument, slot, channel)) {
            carry_note(instrument, slot, channel, key);
            return;
        }
    }
    start_note(instrument, key_note(channel, key), last_pitch(instrument, channel));
}

/*
 * Plays a key in mono or legato mode. Legato moves a held or pedalled note to the key if there is
 * one, and mono always starts a new note. The zone's other notes of these modes are cut.
 */
static void play_monophonic(struct instrument *instrument, struct mono_key pressed)
{
    struct channel *manager = instrument_manager(instrument, pressed.channel);
    const bool legato = manager->patch->values.mode == MODE_LEGATO;
    const double from_hz = legato ? 0 : last_pitch(instrument, pressed.channel);
    struct note note = key_note(pressed.channel, pressed.key);
    struct voice_slot *carried = NULL;

    EACH_VOICE (slot, &instrument->voices) {
        if (!slot->note.is_mono || instrument_manager(instrument, slot->note.channel) != manager)
            continue;
        if ((legato || is_glide_source(instrument, slot, pressed.channel)) && !carried &&
            slot->state >= VOICE_PEDALLED && slot->patch == manager->patch)
            carried = slot;
        else
            voice_allocator_cut(&instrument->voices, slot);
    }
    note.is_mono = true;
    if (carried)
        carry_note(instrument, carried, pressed.channel, pressed.key);
    else
        start_note(instrument, note, from_hz);
}

static void remove_key(struct channel *channel, size_t index)
{
    channel->key_count--;
    memmove(&channel->keys[index], &channel->keys[index + 1],
            (channel->key_count - index) * sizeof channel->keys[0]);
}

/* Takes a key off the list of held keys that mono and legato modes return to. */
static void forget_key(struct channel *manager, uint32_t channel, double key)
{
    for (size_t i = manager->key_count; i-- > 0;)
        if (manager->keys[i].channel == channel && is_same_key(manager->keys[i].key.key, key))
            remove_key(manager, i);
}

static bool is_poly(const struct channel *manager)
{
    return channel_mode(manager, manager->patch) == MODE_POLY;
}

void keyboard_press(struct instrument *instrument, uint32_t channel, struct held_key key)
{
    struct channel *manager = instrument_manager(instrument, channel);

    if (key.velocity == 0) {
        keyboard_lift(instrument, channel, key.key);
        return;
    }
    if (tuning_hz(&instrument->tuning, key.key) <= 0)
        return;
    if (channel_switch_is_on(manager, CC_SOFT) && !maps_find(&manager->patch->maps, CC_SOFT))
        key.velocity *= SOFT_PEDAL_VELOCITY;
    if (is_poly(manager)) {
        press_poly(instrument, channel, key);
    } else {
        forget_key(manager, channel, key.key);
        if (manager->key_count == KEYS)
            remove_key(manager, 0);
        manager->keys[manager->key_count++] = (struct mono_key){key, channel};
        play_monophonic(instrument, (struct mono_key){key, channel});
    }
    instrument->channels[channel].glide_from_hz = 0;
}

void keyboard_lift(struct instrument *instrument, uint32_t channel, double key)
{
    struct channel *manager = instrument_manager(instrument, channel);
    bool returns = false;

    forget_key(manager, channel, key);
    EACH_VOICE (slot, &instrument->voices) {
        if (slot->state != VOICE_HELD || !is_key_of(slot, channel, key))
            continue;
        if (slot->note.is_mono && manager->key_count > 0 && !is_poly(manager))
            returns = true;
        else
            dampers_lift_key(instrument, slot);
    }
    if (returns)
        play_monophonic(instrument, manager->keys[manager->key_count - 1]);
}

void keyboard_hold(struct instrument *instrument, uint32_t channel, double key, double velocity)
{
    struct voice_slot *nearest = NULL;

    EACH_VOICE (slot, &instrument->voices)
        if (slot->state == VOICE_HELD && is_key_of(slot, channel, key) &&
            (!nearest ||
             fabs(slot->note.velocity - velocity) < fabs(nearest->note.velocity - velocity)))
            nearest = slot;
    if (!nearest || channel_switch_is_on(instrument_manager(instrument, channel), CC_SUSTAIN))
        return;
    EACH_VOICE (slot, &instrument->voices)
        if (slot != nearest && slot->state == VOICE_HELD && is_key_of(slot, channel, key))
            dampers_settle(instrument, slot);
    nearest->note.velocity = velocity;
    instrument_refresh_note(instrument, nearest, 0);
}

void keyboard_glide_from(struct instrument *instrument, uint32_t channel, double key)
{
    instrument->channels[channel].glide_from_key = key;
    instrument->channels[channel].glide_from_hz = tuning_hz(&instrument->tuning, key);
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
        dampers_lift_key(instrument, slot);
}

void keyboard_start(struct instrument *instrument, const struct note *note)
{
    keyboard_stop(instrument, note->id);
    start_note(instrument, *note, 0);
}

void keyboard_forget_keys(struct channel *manager, uint32_t channel)
{
    for (size_t i = manager->key_count; i-- > 0;)
        if (manager->keys[i].channel == channel)
            remove_key(manager, i);
}

static void forget_zone_keys(struct instrument *instrument, uint32_t channel)
{
    keyboard_forget_keys(instrument_manager(instrument, channel), channel);
    instrument->channels[channel].key_count = 0;
}

void keyboard_lift_all(struct instrument *instrument, uint32_t channel)
{
    forget_zone_keys(instrument, channel);
    EACH_VOICE (slot, &instrument->voices)
        if (slot->state == VOICE_HELD && instrument_reaches(instrument, channel, &slot->note))
            dampers_settle(instrument, slot);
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
    for (uint32_t c = 0; c < instrument->channel_count; c++) {
        keyboard_cut_all(instrument, c);
        instrument->channels[c].controllers[CC_SUSTAIN] = 0;
        instrument->channels[c].controllers[CC_SOSTENUTO] = 0;
        instrument->channels[c].controllers[CC_SOFT] = 0;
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
    for (uint32_t c = 0; c < instrument->channel_count; c++) {
        struct channel *channel = &instrument->channels[c];

        for (size_t i = channel->key_count; i-- > 0;)
            if (is_between(channel->keys[i].key.source, first, last))
                remove_key(channel, i);
        if (channel->manager == c && is_between(channel->pedal_source, first, last)) {
            dampers_set_pedal(instrument, c, CC_SUSTAIN, 0);
            dampers_set_pedal(instrument, c, CC_SOSTENUTO, 0);
            channel->controllers[CC_SOFT] = 0;
        }
        if (is_between(channel->bend_source, first, last))
            channel->bend = channel->pressure = 0;
    }
    instrument_refresh_all(instrument);
}
