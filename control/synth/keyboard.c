#include "control/synth/keyboard.h"

#include <math.h>
#include <string.h>

#include "control/base/free_memory.h"
#include "control/synth/restrike.h"

#define LONGEST_GLIDE_SECONDS 4 /* when controller 5 is at 127 */
#define CHOKE_SECONDS 0.02
#define SOFT_PEDAL_VELOCITY 0.8 /* the factor for keys that are struck under the soft pedal */

/* A part that is stolen at once can still move or end an earlier note, so this many always play. */
#define FEWEST_PLAYED_PARTS 64

static bool is_key_of(const struct voice_slot *slot, uint32_t channel, double key)
{
    return !slot->note.has_id && slot->note.channel == channel && is_same_key(slot->note.key, key);
}

/* Returns the time that a portamento takes, whether or not it is switched on. */
static double glide_time(const struct channel *manager, const struct patch_values *values)
{
    return manager->playing.glide_time_is_set
               ? LONGEST_GLIDE_SECONDS * pow(manager->playing.controllers[CC_GLIDE_TIME], 2)
               : values->glide;
}

static double glide_seconds(struct ensemble *ensemble, uint32_t channel,
                            const struct patch_values *values)
{
    const struct channel *manager = ensemble_manager(ensemble, channel);

    if (ensemble->channels[channel].playing.glide_from_hz > 0)
        return glide_time(manager, values);
    if (manager->playing.glide_is_reset)
        return values->glide;
    return channel_switch_is_on(manager, CC_GLIDE) ? glide_time(manager, values) : 0;
}

/*
 * Returns the pitch of the last note, as it sounds now if it still does; 0 if there was none. A
 * layer glides only from a note of its own that still sounds.
 */
static double last_pitch(struct ensemble *ensemble, uint32_t channel, uint32_t part)
{
    const struct channel *manager = ensemble_manager(ensemble, channel);
    const struct voice_slot *last = NULL;

    EACH_VOICE (slot, &ensemble->voices)
        if (ensemble_manager(ensemble, slot->note.channel) == manager &&
            (part ? slot->note.part == part && (!last || slot->order > last->order)
                  : slot->order == manager->playing.past.order))
            last = slot;
    if (last)
        return voice_allocator_hz(&ensemble->voices, last);
    return part ? 0 : manager->playing.past.hz;
}

static void remember_pitch(struct ensemble *ensemble, struct voice_slot *slot)
{
    struct channel *manager = ensemble_manager(ensemble, slot->note.channel);
    struct note_sound sound;

    ensemble_evaluate(ensemble, &slot->note, slot->patch, true, &sound);
    manager->playing.past.hz = sound.freq_hz;
    manager->playing.past.order = slot->order;
}

static void choke_others(struct ensemble *ensemble, const struct note *note)
{
    EACH_VOICE (slot, &ensemble->voices)
        if (note->choke != 0 && slot->note.choke == note->choke && slot->note.part != note->part &&
            slot->note.press != note->press &&
            ensemble_manager(ensemble, slot->note.channel) ==
                ensemble_manager(ensemble, note->channel))
            voice_allocator_fade(&ensemble->voices, slot, CHOKE_SECONDS);
}

/* The note glides from `from_hz` unless that is 0, or Portamento Control names another pitch. */
static void start_note(struct ensemble *ensemble, struct note note, double from_hz)
{
    const struct channel *own = &ensemble->channels[note.channel];
    struct channel *manager = ensemble_manager(ensemble, note.channel);
    struct note_sound sound;

    ensemble_evaluate(ensemble, &note, manager->patch, true, &sound);
    if (sound.freq_hz <= 0)
        return;
    choke_others(ensemble, &note);

    const struct restrike restrike = restrike_prepare(ensemble, &note, &sound);

    if (own->playing.glide_from_hz > 0 && !note.has_id)
        from_hz =
            sound.freq_hz * own->playing.glide_from_hz / tuning_hz(&ensemble->tuning, note.key);

    struct voice_slot *slot =
        voice_allocator_start(&ensemble->voices, &note, manager->patch, &sound, from_hz,
                              glide_seconds(ensemble, note.channel, &sound.values));

    restrike_finish(ensemble, slot, restrike);
    manager->playing.past.order = slot->order;
    manager->playing.past.hz = sound.freq_hz;
}

/* Moves a sounding note to another key, without a new attack. */
static void carry_note(struct ensemble *ensemble, struct voice_slot *slot, uint32_t channel,
                       struct held_key key)
{
    struct patch_values values;

    part_values(slot->patch, slot->note.part, NULL, &values, NULL);
    dampers_hold(ensemble, slot);
    slot->note.channel = channel;
    slot->note.key = key.key;
    slot->note.source = key.source;
    ensemble_refresh_note(ensemble, slot, glide_seconds(ensemble, channel, &values));
    remember_pitch(ensemble, slot);
}

/* Whether the note is on the key that Portamento Control has named for the channel's next note. */
static bool is_glide_source(const struct ensemble *ensemble, const struct voice_slot *slot,
                            uint32_t channel)
{
    const struct channel *own = &ensemble->channels[channel];

    return own->playing.glide_from_hz > 0 && slot->state >= VOICE_PEDALLED &&
           is_key_of(slot, channel, own->playing.glide_from_key);
}

static struct note for_part(struct note note, struct part part)
{
    note.part = part.path;
    note.choke = part.choke;
    note.part_fade = 1 - part.weight;
    return note;
}

static struct note key_note(const struct ensemble *ensemble, uint32_t channel, struct held_key key)
{
    return (struct note){channel,        key.source,
                         .key = key.key, .velocity = key.velocity,
                         .timbre = -1,   .press = ensemble->voices.started + 1};
}

static struct held_key key_of(const struct note *note)
{
    return (struct held_key){note->key, note->velocity, note->source};
}

static void press_poly(struct ensemble *ensemble, struct note note)
{
    EACH_VOICE (slot, &ensemble->voices) {
        if (slot->note.part == note.part && is_glide_source(ensemble, slot, note.channel)) {
            carry_note(ensemble, slot, note.channel, key_of(&note));
            return;
        }
    }
    start_note(ensemble, note, last_pitch(ensemble, note.channel, note.part));
}

/*
 * Plays a key in mono or legato mode. Legato moves a held or pedalled note to the key if there is
 * one, and mono always starts a new note. The zone's other notes of these modes are cut, unless
 * they are of another layer.
 */
static void play_monophonic(struct ensemble *ensemble, struct note note)
{
    struct channel *manager = ensemble_manager(ensemble, note.channel);
    const bool legato = channel_mode(manager, manager->patch, note.part) == MODE_LEGATO;
    const double from_hz = legato ? 0 : last_pitch(ensemble, note.channel, note.part);
    struct voice_slot *carried = NULL;

    EACH_VOICE (slot, &ensemble->voices) {
        if (!slot->note.is_mono || ensemble_manager(ensemble, slot->note.channel) != manager ||
            (slot->patch == manager->patch && slot->note.part != note.part))
            continue;
        if ((legato || is_glide_source(ensemble, slot, note.channel)) && !carried &&
            slot->state >= VOICE_PEDALLED && slot->patch == manager->patch)
            carried = slot;
        else
            voice_allocator_cut(&ensemble->voices, slot);
    }
    note.is_mono = true;
    if (carried) {
        carried->note.part_fade = note.part_fade;
        carry_note(ensemble, carried, note.channel, key_of(&note));
    } else {
        start_note(ensemble, note, from_hz);
    }
}

static void remove_key(struct playing *playing, size_t index)
{
    playing->key_count--;
    memmove(&playing->keys[index], &playing->keys[index + 1],
            (playing->key_count - index) * sizeof playing->keys[0]);
}

/* Takes a key off the list of held keys that mono and legato modes return to. */
static void forget_key(struct playing *playing, uint32_t channel, double key)
{
    for (size_t i = playing->key_count; i-- > 0;)
        if (playing->keys[i].channel == channel && is_same_key(playing->keys[i].key.key, key))
            remove_key(playing, i);
}

static void remember_key(struct playing *playing, uint32_t channel, struct held_key key)
{
    forget_key(playing, channel, key.key);
    if (playing->key_count == KEYS)
        remove_key(playing, 0);
    playing->keys[playing->key_count++] = (struct mono_key){key, channel};
}

/*
 * Returns how many of a key's first parts to leave out. If it has more than may play, the last ones
 * would steal their voices at once. They count as started, so the others' random phases stay the
 * same.
 */
static size_t skip_parts(struct voice_allocator *voices, size_t count)
{
    struct error unused;

    if (!address_space_barely_allows(0, &unused)) {
        voices->link->lost_notes += count;
        return count;
    }
    const size_t skipped = count - MIN(count, MAX(voices->count / 2, FEWEST_PLAYED_PARTS));

    voices->started += skipped;
    return skipped;
}

static double softened(const struct channel *manager, double velocity)
{
    return channel_switch_is_on(manager, CC_SOFT) && !patch_find_map(manager->patch, CC_SOFT)
               ? velocity * SOFT_PEDAL_VELOCITY
               : velocity;
}

size_t keyboard_count_voices(struct ensemble *ensemble, uint32_t channel, struct held_key key)
{
    const struct channel *manager = ensemble_manager(ensemble, channel);
    struct part parts[MAX_LAYERS];

    if (key.velocity == 0 || tuning_hz(&ensemble->tuning, key.key) <= 0 ||
        ensemble->channels[channel].playing.glide_from_hz > 0)
        return 0;

    const size_t count = parts_at(manager->patch, key.key, softened(manager, key.velocity), parts);

    for (size_t i = 0; i < count; i++)
        if (parts[i].choke != 0 ||
            channel_mode(manager, manager->patch, parts[i].path) != MODE_POLY)
            return 0;
    return count;
}

void keyboard_steal_all(struct ensemble *ensemble, size_t notes)
{
    EACH_VOICE (slot, &ensemble->voices)
        voice_allocator_cut(&ensemble->voices, slot);
    ensemble->voices.started += notes;
}

void keyboard_press(struct ensemble *ensemble, uint32_t channel, struct held_key key)
{
    struct channel *manager = ensemble_manager(ensemble, channel);
    struct part parts[MAX_LAYERS];

    if (key.velocity == 0) {
        keyboard_lift(ensemble, channel, key.key, USUAL_RELEASE_VELOCITY);
        return;
    }
    if (tuning_hz(&ensemble->tuning, key.key) <= 0)
        return;
    key.velocity = softened(manager, key.velocity);

    const struct note note = key_note(ensemble, channel, key);
    const size_t count = parts_at(manager->patch, key.key, key.velocity, parts);

    for (size_t i = skip_parts(&ensemble->voices, count); i < count; i++) {
        if (channel_mode(manager, manager->patch, parts[i].path) == MODE_POLY) {
            press_poly(ensemble, for_part(note, parts[i]));
        } else {
            remember_key(&manager->playing, channel, key);
            play_monophonic(ensemble, for_part(note, parts[i]));
        }
    }
    ensemble->channels[channel].playing.glide_from_hz = 0;
}

/* Finds the note that a mono part returns to: that of the newest held key which plays the part. */
static bool find_return(const struct ensemble *ensemble, const struct channel *manager,
                        uint32_t path, struct note *note)
{
    struct part parts[MAX_LAYERS];

    if (channel_mode(manager, manager->patch, path) == MODE_POLY)
        return false;
    for (size_t k = manager->playing.key_count; k-- > 0;) {
        const struct mono_key *held = &manager->playing.keys[k];

        for (size_t i = parts_at(manager->patch, held->key.key, held->key.velocity, parts);
             i-- > 0;) {
            if (parts[i].path == path) {
                *note = for_part(key_note(ensemble, held->channel, held->key), parts[i]);
                return true;
            }
        }
    }
    return false;
}

void keyboard_lift(struct ensemble *ensemble, uint32_t channel, double key, double velocity)
{
    struct channel *manager = ensemble_manager(ensemble, channel);
    struct note note;

    forget_key(&manager->playing, channel, key);
    EACH_VOICE (slot, &ensemble->voices) {
        if (slot->state != VOICE_HELD || !is_key_of(slot, channel, key))
            continue;
        if (slot->note.is_mono && find_return(ensemble, manager, slot->note.part, &note))
            play_monophonic(ensemble, note);
        if (slot->state == VOICE_HELD && is_key_of(slot, channel, key))
            dampers_lift_key(ensemble, slot, velocity);
    }
}

void keyboard_hold(struct ensemble *ensemble, uint32_t channel, double key, double velocity)
{
    struct voice_slot *nearest = NULL;

    EACH_VOICE (slot, &ensemble->voices)
        if (slot->state == VOICE_HELD && is_key_of(slot, channel, key) &&
            (!nearest ||
             fabs(slot->note.velocity - velocity) < fabs(nearest->note.velocity - velocity)))
            nearest = slot;
    if (!nearest || channel_switch_is_on(ensemble_manager(ensemble, channel), CC_SUSTAIN))
        return;
    EACH_VOICE (slot, &ensemble->voices) {
        if (slot->state != VOICE_HELD || !is_key_of(slot, channel, key))
            continue;
        if (slot->note.press != nearest->note.press) {
            dampers_settle(ensemble, slot);
        } else {
            slot->note.velocity = velocity;
            ensemble_refresh_note(ensemble, slot, 0);
        }
    }
}

void keyboard_glide_from(struct ensemble *ensemble, uint32_t channel, double key)
{
    ensemble->channels[channel].playing.glide_from_key = key;
    ensemble->channels[channel].playing.glide_from_hz = tuning_hz(&ensemble->tuning, key);
}

void keyboard_set_pressure(struct ensemble *ensemble, uint32_t channel, double key, double pressure)
{
    EACH_VOICE (slot, &ensemble->voices) {
        if (slot->state == VOICE_HELD && is_key_of(slot, channel, key)) {
            slot->note.pressure = pressure;
            ensemble_refresh_note(ensemble, slot, 0);
        }
    }
}

struct voice_slot *keyboard_next_with_id(struct ensemble *ensemble, int32_t id,
                                         struct voice_slot *after)
{
    uint64_t newest = 0;

    EACH_VOICE (slot, &ensemble->voices)
        if (slot->note.has_id && slot->note.id == id)
            newest = MAX(newest, slot->note.press);
    do
        after = voice_allocator_next(&ensemble->voices, after);
    while (after && !(after->note.has_id && after->note.id == id && after->note.press == newest));
    return after;
}

void keyboard_stop(struct ensemble *ensemble, int32_t id)
{
    EACH_VOICE (slot, &ensemble->voices)
        if (slot->note.has_id && slot->note.id == id && slot->state == VOICE_HELD)
            dampers_lift_key(ensemble, slot, USUAL_RELEASE_VELOCITY);
}

void keyboard_start(struct ensemble *ensemble, const struct note *note)
{
    struct part parts[MAX_LAYERS];
    struct note pressed = *note;
    const size_t count = parts_at(ensemble_manager(ensemble, note->channel)->patch, note->key,
                                  note->velocity, parts);

    keyboard_stop(ensemble, note->id);
    pressed.press = ensemble->voices.started + 1;
    for (size_t i = skip_parts(&ensemble->voices, count); i < count; i++)
        start_note(ensemble, for_part(pressed, parts[i]), 0);
}

void keyboard_forget_keys(struct channel *manager, uint32_t channel)
{
    for (size_t i = manager->playing.key_count; i-- > 0;)
        if (manager->playing.keys[i].channel == channel)
            remove_key(&manager->playing, i);
}

static void forget_zone_keys(struct ensemble *ensemble, uint32_t channel)
{
    keyboard_forget_keys(ensemble_manager(ensemble, channel), channel);
    ensemble->channels[channel].playing.key_count = 0;
}

void keyboard_lift_all(struct ensemble *ensemble, uint32_t channel)
{
    forget_zone_keys(ensemble, channel);
    EACH_VOICE (slot, &ensemble->voices)
        if (slot->state == VOICE_HELD && ensemble_reaches(ensemble, channel, &slot->note))
            dampers_settle(ensemble, slot);
}

void keyboard_cut_all(struct ensemble *ensemble, uint32_t channel)
{
    forget_zone_keys(ensemble, channel);
    EACH_VOICE (slot, &ensemble->voices)
        if (ensemble_reaches(ensemble, channel, &slot->note))
            voice_allocator_cut(&ensemble->voices, slot);
}

void keyboard_cut_port(struct ensemble *ensemble, uint32_t first)
{
    for (uint32_t c = first; c < MIN(first + CHANNELS, ensemble->channel_count); c++)
        keyboard_cut_all(ensemble, c);
}

void keyboard_panic(struct ensemble *ensemble)
{
    for (uint32_t c = 0; c < ensemble->channel_count; c++) {
        keyboard_cut_all(ensemble, c);
        playing_lift_pedals(&ensemble->channels[c].playing);
    }
}

static bool is_between(uint32_t source, uint32_t first, uint32_t last)
{
    return source >= first && source <= last;
}

void keyboard_forget_keys_from(struct channel *channel, uint32_t first, uint32_t last)
{
    for (size_t i = channel->playing.key_count; i-- > 0;)
        if (is_between(channel->playing.keys[i].key.source, first, last))
            remove_key(&channel->playing, i);
}

void keyboard_forget(struct ensemble *ensemble, uint32_t first, uint32_t last)
{
    EACH_VOICE (slot, &ensemble->voices)
        if (slot->state >= VOICE_PEDALLED && is_between(slot->note.source, first, last))
            voice_allocator_release(&ensemble->voices, slot);
    for (uint32_t c = 0; c < ensemble->channel_count; c++) {
        struct channel *channel = &ensemble->channels[c];

        keyboard_forget_keys_from(channel, first, last);
        if (channel->manager == c)
            dampers_lift_pedals(ensemble, c, first, last);
        if (is_between(channel->playing.bending.source, first, last))
            channel->playing.bending = (struct bending){0};
    }
    ensemble_refresh_all(ensemble);
}
