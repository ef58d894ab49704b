#include "control/synth/ensemble.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"
#include "control/model/step_calculator.h"

#define MEMBER_BEND_RANGE 48 /* semitones, the default of MPE */
#define PRESSURE_DYNAMIC 0.3 /* full pressure changes the tone as so much more velocity would */
#define GENERAL_SEND 0.6     /* with controller 91 at its top */
#define BREATH_EXPONENT 1.5

/* Maps a controller's position to the range -1 to 1, so that the MIDI value 64 gives 0. */
static double centred(double position)
{
    const double offset = position - 64.0 / 127;

    return offset * 127 / (offset < 0 ? 64 : 63);
}

void ensemble_add_port(struct ensemble *ensemble)
{
    size_t capacity = ensemble->channel_count;
    const uint32_t first = ensemble->channel_count;

    ensemble->channel_count += CHANNELS;
    ensemble->channels =
        grow(ensemble->channels, &capacity, ensemble->channel_count, sizeof *ensemble->channels);
    for (uint32_t c = first; c < ensemble->channel_count; c++)
        channel_init(&ensemble->channels[c], c, ensemble->default_bend_range);
}

void ensemble_drop_ports(struct ensemble *ensemble)
{
    EACH_VOICE (slot, &ensemble->voices)
        if (slot->note.channel >= CHANNELS)
            voice_allocator_cut(&ensemble->voices, slot);
    while (ensemble->channel_count > CHANNELS)
        asset_release(ensemble->channels[--ensemble->channel_count].patch);
}

void ensemble_init(struct ensemble *ensemble, struct engine_link *link, double bend_range)
{
    *ensemble = (struct ensemble){.default_bend_range = bend_range};
    voice_allocator_init(&ensemble->voices, link);
    tuning_reset(&ensemble->tuning);
    ensemble_add_port(ensemble);
}

void ensemble_free(struct ensemble *ensemble)
{
    voice_allocator_free(&ensemble->voices);
    for (size_t c = 0; c < ensemble->channel_count; c++)
        asset_release(ensemble->channels[c].patch);
    for (size_t p = 0; p < ALL_PROGRAMS; p++)
        asset_release(ensemble->programs[p]);
    free(ensemble->channels);
}

void ensemble_set_patch(struct ensemble *ensemble, uint32_t channel, const struct patch *patch)
{
    asset_release(ensemble->channels[channel].patch);
    ensemble->channels[channel].patch = patch_copy(patch);
}

void ensemble_set_program(struct ensemble *ensemble, size_t program, struct patch *patch)
{
    asset_release(ensemble->programs[program]);
    ensemble->programs[program] = asset_retain(patch);
}

struct field_table note_table(void)
{
    static const struct field fields[] = {
        {"freq", FIELD_NUMBER, offsetof(struct note, freq_hz), .high = MAX_FREQ_HZ,
         .unit = UNIT_HZ},
        {"amp", FIELD_NUMBER, offsetof(struct note, amp), .low = -MAX_AMP, .high = MAX_AMP,
         .unit = UNIT_GAIN},
        {"bend", FIELD_NUMBER, offsetof(struct note, bend), .low = -128, .high = 128,
         .unit = UNIT_SEMITONES},
        {"pressure", FIELD_NUMBER, offsetof(struct note, pressure), .high = 1,
         .unit = UNIT_FRACTION},
        {"timbre", FIELD_NUMBER, offsetof(struct note, timbre), .high = 1, .unit = UNIT_FRACTION},
    };

    return (struct field_table){fields, COUNT_OF(fields)};
}

bool note_assign(struct note *note, const char *key, const char *value, struct error *error)
{
    const struct field *field = field_find(note_table(), key, error);
    struct patch_values values;
    size_t index = 0;

    if (field)
        return field_parse(field, note, value, error);
    if (text_equals(key, "pan"))
        key = "patch.pan";
    if (!strchr(key, '.') || !(field = field_find(patch_table(), key, error)) ||
        !field_parse(field, &values, value, error))
        return false;
    while (index < note->override_count && note->overrides[index].field != field)
        index++;
    if (index == MAX_OVERRIDES)
        return fail(error, "a note can have its own value for at most %d keys", MAX_OVERRIDES);
    note->overrides[index] = (struct note_override){field, field_get(field, &values)};
    note->override_count = MAX(note->override_count, index + 1);
    return true;
}

struct channel *ensemble_manager(struct ensemble *ensemble, uint32_t channel)
{
    return &ensemble->channels[ensemble->channels[channel].manager];
}

uint32_t ensemble_zone_of(const struct ensemble *ensemble, uint32_t channel)
{
    const uint32_t neighbour = channel % CHANNELS == 0 ? channel + 1 : channel - 1;
    const uint32_t manager = ensemble->channels[channel].manager;

    return manager != channel || ensemble->channels[neighbour].manager == channel ? manager
                                                                                  : NO_ZONE;
}

bool ensemble_reaches(const struct ensemble *ensemble, uint32_t channel, const struct note *note)
{
    return note->channel == channel || ensemble->channels[note->channel].manager == channel;
}

static double base_hz(const struct ensemble *ensemble, const struct note *note)
{
    if (note->has_id)
        return note->freq_hz;

    const struct channel *own = &ensemble->channels[note->channel];
    const struct channel *manager = &ensemble->channels[own->manager];
    const double semitones = manager->coarse_tuning + manager->fine_tuning +
                             own->octave_tuning[lround(note->key) % 12] +
                             manager->master.coarse_tuning + manager->master.fine_tuning;

    return tuning_hz(&ensemble->tuning, note->key) * exp2(semitones / 12);
}

/* Velocity follows General MIDI's square law if response.velocity is 1. */
static double touch(const struct note *note, const struct patch_values *values)
{
    return note->has_id ? note->amp : pow(note->velocity, 2 * values->velocity);
}

/* Whether the breath controller takes the place of the velocity. */
static bool is_blown(const struct channel *manager, const struct patch *patch)
{
    const struct measured_instrument *measured = patch->measured[0].instrument;

    return manager->playing.is_blown && patch_is_measured(patch) && measured &&
           measured->sustains && !maps_find(&patch->maps, CC_BREATH);
}

/*
 * Returns the gain from the velocity, the volumes, the expression and the pressure. Volumes and
 * expression follow General MIDI's square law.
 */
static double loudness(double touch_gain, const struct patch_values *values,
                       const struct channel *manager, double pressure)
{
    const double fader = manager->playing.controllers[CC_VOLUME] *
                         manager->playing.controllers[CC_EXPRESSION] * manager->master.volume;

    return touch_gain * fader * fader * pow(10, values->pressure * pressure / 20);
}

/* On a member channel, the manager's distance from the centre is added to a note's own timbre. */
static double timbre_of(const struct note *note, const struct channel *manager, bool is_member)
{
    const double shared = manager->playing.controllers[CC_TIMBRE];

    if (note->timbre < 0)
        return shared;
    return is_member ? CLAMP(note->timbre + (shared - controller_default(CC_TIMBRE)), 0, 1)
                     : note->timbre;
}

/* Returns the position of the pitch wheel, with the note's own bend as a share of the range. */
static double bend_of(const struct note *note, const struct channel *own,
                      const struct channel *manager)
{
    const double bend =
        manager->playing.bending.bend + (own->bend_range > 0 ? note->bend / own->bend_range : 0);

    return CLAMP((bend + 1) / 2, 0, 1);
}

/* Changes a value of the engine, and whatever routes make of that value in the same way. */
static void adjust(struct note_sound *sound, enum voice_parameter parameter, double scale,
                   double offset, double highest)
{
    double *value = &sound->values.engine[parameter];

    *value = fmin(*value * scale + offset, highest);
    routes_follow(&sound->routes, parameter, scale, offset, (struct range){-INFINITY, highest});
}

void ensemble_evaluate(const struct ensemble *ensemble, struct note *note,
                       const struct patch *patch, bool key_is_down, struct note_sound *sound)
{
    const struct channel *own = &ensemble->channels[note->channel];
    const struct channel *manager = &ensemble->channels[own->manager];
    const double *controllers = manager->playing.controllers;
    double *engine = sound->values.engine;

    /* A note stops following its member channel when its key is up, as a new note may use it. */
    if (own != manager && key_is_down && !note->has_id) {
        note->bend = own->playing.bending.bend * own->bend_range;
        note->pressure = own->playing.bending.pressure;
        note->timbre = own->playing.controllers[CC_TIMBRE];
    }
    const double pressure = fmax(note->pressure, manager->playing.bending.pressure);
    const double timbre = timbre_of(note, manager, own != manager);
    const struct map_sources sources = {controllers,
                                        &manager->nrpns,
                                        {note->velocity, note->key / (KEYS - 1), pressure, timbre,
                                         bend_of(note, own, manager),
                                         USUAL_RELEASE_VELOCITY + note->release_offset},
                                        note->press - ensemble->voices.started_at_reset};

    const struct patch *part =
        part_values(patch, note->part, &sources, &sound->values, &sound->routes);

    sound->part = part ? part : patch;
    for (size_t i = 0; i < note->override_count; i++) {
        field_force(note->overrides[i].field, &sound->values, note->overrides[i].value);
        routes_drop(&sound->routes, key_target(note->overrides[i].field));
    }

    const bool blown = is_blown(manager, sound->part);
    const double breath = controllers[CC_BREATH];
    const double touch_gain = blown ? (note->has_id ? note->amp : 1) * pow(breath, BREATH_EXPONENT)
                                    : touch(note, &sound->values);

    sound->dynamic = blown ? breath : note->velocity;
    engine[VOICE_DYNAMIC] =
        patch_is_measured(sound->part) ? sound->dynamic + PRESSURE_DYNAMIC * pressure : 0;
    adjust(sound, VOICE_GAIN, 1 - note->part_fade, 0, INFINITY);
    if (manager->is_general)
        adjust(sound, VOICE_SEND, 0, GENERAL_SEND * controllers[CC_REVERB], INFINITY);
    sound->strength = fabs(engine[VOICE_GAIN] * touch_gain);
    adjust(sound, VOICE_GAIN, loudness(touch_gain, &sound->values, manager, pressure), 0, INFINITY);
    engine[VOICE_OUTPUT] = ensemble->channels[own->manager % CHANNELS].output + 1;
    adjust(sound, VOICE_PAN, 1, centred(controllers[CC_PAN]) + manager->master.balance, INFINITY);
    adjust(sound, VOICE_TILT, 1, sound->values.timbre * centred(timbre), 12);
    adjust(sound, VOICE_VIBRATO_DEPTH, 1, sound->values.wheel * controllers[CC_WHEEL], INFINITY);
    sound->freq_hz = (part ? base_hz(ensemble, note) : 0) *
                     exp2((note->bend + manager->playing.bending.bend * manager->bend_range +
                           sound->values.transpose) /
                          12);
}

static void refresh_note(struct ensemble *ensemble, struct voice_slot *slot, double glide_seconds,
                         double change_seconds)
{
    struct note_sound sound;

    ensemble_evaluate(ensemble, &slot->note, slot->patch, slot->state == VOICE_HELD, &sound);
    if (sound.freq_hz > 0)
        voice_allocator_update(&ensemble->voices, slot, &sound, glide_seconds, change_seconds);
    else if (slot->state != VOICE_RELEASED) /* a new tuning has left the note's key out */
        voice_allocator_release(&ensemble->voices, slot);
}

void ensemble_refresh_note(struct ensemble *ensemble, struct voice_slot *slot, double glide_seconds)
{
    refresh_note(ensemble, slot, glide_seconds, CHANGE_SECONDS);
}

void ensemble_sweep(struct ensemble *ensemble, uint32_t channel, double seconds)
{
    EACH_VOICE (slot, &ensemble->voices)
        if (ensemble_reaches(ensemble, channel, &slot->note))
            refresh_note(ensemble, slot, 0, seconds);
}

void ensemble_refresh(struct ensemble *ensemble, uint32_t channel)
{
    ensemble_sweep(ensemble, channel, CHANGE_SECONDS);
}

void ensemble_refresh_all(struct ensemble *ensemble)
{
    EACH_VOICE (slot, &ensemble->voices)
        ensemble_refresh_note(ensemble, slot, 0);
}

void ensemble_renew(struct ensemble *ensemble, uint32_t channel)
{
    const struct patch *patch = ensemble->channels[channel].patch;
    struct note_sound sound;

    EACH_VOICE (slot, &ensemble->voices) {
        if (slot->patch != patch || slot->state < VOICE_PEDALLED || patch->layers.count > 0)
            continue;
        ensemble_evaluate(ensemble, &slot->note, patch, slot->state == VOICE_HELD, &sound);
        voice_allocator_renew(&ensemble->voices, slot, &sound);
    }
}

void ensemble_resume(struct ensemble *ensemble, struct note note, struct patch *patch,
                     enum voice_state state)
{
    struct note_sound sound;

    note.is_mono = !note.has_id && channel_mode(ensemble_manager(ensemble, note.channel), patch,
                                                note.part) != MODE_POLY;
    ensemble_evaluate(ensemble, &note, patch, state == VOICE_HELD, &sound);
    if (sound.freq_hz > 0)
        voice_allocator_start(&ensemble->voices, &note, patch, &sound, 0, 0)->state = state;
}

void ensemble_restart(struct ensemble *ensemble)
{
    struct voice_allocator old = ensemble->voices;

    voice_allocator_init(&ensemble->voices, old.link);
    for (const struct voice_slot *slot = old.slots; slot < old.slots + old.count; slot++)
        if (slot->state >= VOICE_PEDALLED && slot->end == NEVER)
            ensemble_resume(ensemble, slot->note, slot->patch, slot->state);
    voice_allocator_free(&old);
}

void ensemble_set_zone(struct ensemble *ensemble, uint32_t manager, uint32_t members)
{
    const uint32_t first = manager / CHANNELS * CHANNELS;

    for (uint32_t c = first; c < first + CHANNELS; c++) {
        struct channel *channel = &ensemble->channels[c];
        const uint32_t distance = manager == first ? c - first : manager - c;
        const bool joins = members > 0 && distance <= members;
        const bool leaves = c != manager && channel->manager == manager;

        if (!joins && !leaves)
            continue;
        channel->manager = joins ? manager : c;
        channel->bend_range =
            channel->manager == c ? ensemble->default_bend_range : MEMBER_BEND_RANGE;
    }
}
