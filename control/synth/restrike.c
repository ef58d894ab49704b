#include "control/synth/restrike.h"

#include <math.h>

#include "control/synth/dampers.h"

#define REPLACING_STRENGTH 0.7 /* as a fraction of what rings */
#define NEGLIGIBLE 0.01        /* as a fraction of the new strike */
#define SHORTEST_CROSSFADE_SECONDS 0.0015
#define MEASURED_RISE_SECONDS                                                                      \
    0.012                          /* a measured note rises from silence by itself, in about this */
#define UNDAMPED_RELEASE_SECONDS 1 /* with so long a release, a key rings on without a pedal */
#define SAME_PITCH_SEMITONES 0.3

/* Copies that start this close in phase, with so quick an attack, give a strike its punch. */
#define COHERENT_SCATTER 0.5
#define PERCUSSIVE_ATTACK_SECONDS 0.05

static bool is_undamped(const struct voice_slot *slot)
{
    return slot->state == VOICE_RELEASED &&
           (slot->release >= UNDAMPED_RELEASE_SECONDS || voice_allocator_lacks_damper(slot));
}

/* An MPE controller plays a repeated key on another channel, and may have bent the first away. */
static bool is_on_string(struct ensemble *ensemble, const struct voice_slot *slot,
                         const struct note *note)
{
    if (slot->note.has_id || slot->note.part != note->part ||
        !is_same_key(slot->note.key, note->key) ||
        (slot->state < VOICE_PEDALLED &&
         !(is_undamped(slot) && isfinite(voice_allocator_decay(slot)))))
        return false;
    return slot->note.channel == note->channel ||
           (slot->state != VOICE_HELD &&
            fabs(slot->note.bend - note->bend) < SAME_PITCH_SEMITONES &&
            ensemble_manager(ensemble, slot->note.channel) ==
                ensemble_manager(ensemble, note->channel));
}

static double ringing(const struct voice_allocator *allocator, const struct voice_slot *slot)
{
    return slot->strength * voice_allocator_remaining(allocator, slot);
}

/*
 * Moves a note's velocity towards that of the voice it replaces, until it is as strong as what
 * rings. Where velocity changes only the tone, it moves by the fraction that still rings.
 */
static void match_velocity(struct ensemble *ensemble, const struct voice_slot *old,
                           struct note *note, struct note_sound *sound)
{
    const double level = ringing(&ensemble->voices, old);
    double fraction = 0;

    if (sound->strength < level)
        fraction = log(level / sound->strength) / log(old->strength / sound->strength);
    else if (sound->strength == old->strength && note->velocity < old->note.velocity)
        fraction = voice_allocator_remaining(&ensemble->voices, old);
    if (fraction <= 0 || note->velocity <= 0)
        return;
    note->velocity *= pow(old->note.velocity / note->velocity, fmin(fraction, 1));
    note->velocity = fmin(note->velocity, 1);
    ensemble_evaluate(ensemble, note, old->patch, true, sound);
}

static bool realigns(const struct note_sound *sound)
{
    return sound->values.scatter < COHERENT_SCATTER &&
           sound->values.engine[VOICE_ATTACK] < PERCUSSIVE_ATTACK_SECONDS;
}

/*
 * Whether the old voice goes on beside the new. Unison copies that start together beat deeply, and
 * the new voice's dips would take the old one's sound away, so such a voice stays if there is room.
 */
static bool stays_beside(const struct voice_allocator *allocator, const struct voice_slot *old,
                         const struct note_sound *sound, bool joins)
{
    const double level = ringing(allocator, old);

    return sound->strength < REPLACING_STRENGTH * level ||
           (joins && old->copies > 1 && realigns(sound) && level > NEGLIGIBLE * sound->strength &&
            hypot(level, sound->strength) <=
                hypot(1, REPLACING_STRENGTH) * fmax(old->strength, sound->strength));
}

static struct restrike beside(const struct voice_slot *old, const struct note_sound *sound)
{
    const double attack = sound->values.engine[VOICE_ATTACK];

    return (struct restrike){
        .earlier = old,
        .join.realigns = realigns(sound),
        .seconds = CLAMP(attack, SHORTEST_CROSSFADE_SECONDS, DECLICK_SECONDS),
    };
}

static struct restrike replace(struct voice_allocator *allocator, struct voice_slot *old,
                               const struct note_sound *sound)
{
    struct restrike restrike = beside(old, sound);
    const double gain = old->strength * voice_allocator_damping(allocator, old);

    restrike.join.replaces = true;
    restrike.join.level = (float)fmin(gain / sound->strength, 1e6);
    if (ringing(allocator, old) <= NEGLIGIBLE * sound->strength) {
        voice_allocator_cut(allocator, old);
        return (struct restrike){0};
    }
    voice_allocator_fade(allocator, old,
                         voice_allocator_is_measured(old) ? MEASURED_RISE_SECONDS
                                                          : restrike.seconds);
    return restrike;
}

/* A sustaining note in a long release goes on as it was, so that the new one is heard to begin. */
static struct restrike avoid_release(struct voice_allocator *allocator, const struct patch *patch,
                                     const struct note *note, const struct note_sound *sound)
{
    const struct voice_slot *newest = NULL;

    EACH_VOICE (slot, allocator)
        if (is_undamped(slot) && !slot->note.has_id && slot->note.channel == note->channel &&
            slot->note.part == note->part && is_same_key(slot->note.key, note->key) &&
            (!newest || slot->order > newest->order))
            newest = slot;
    if (!newest || !voice_allocator_can_join(newest, patch, sound) ||
        (newest->copies > 1 && !realigns(sound)) ||
        ringing(allocator, newest) <= NEGLIGIBLE * sound->strength)
        return (struct restrike){0};
    return beside(newest, sound);
}

struct restrike restrike_prepare(struct ensemble *ensemble, struct note *note,
                                 struct note_sound *sound)
{
    struct voice_allocator *allocator = &ensemble->voices;
    const struct patch *patch = ensemble_manager(ensemble, note->channel)->patch;
    struct voice_slot *loudest = NULL;
    struct restrike restrike = {0};

    if (note->has_id || note->is_mono)
        return restrike;
    EACH_VOICE (slot, allocator) {
        if (!is_on_string(ensemble, slot, note))
            continue;
        note->sostenuto |= slot->note.sostenuto && slot->state != VOICE_RELEASED;
        if (!loudest || ringing(allocator, slot) > ringing(allocator, loudest))
            loudest = slot;
    }
    if (!loudest)
        return avoid_release(allocator, patch, note, sound);

    const bool joins = voice_allocator_can_join(loudest, patch, sound);
    const bool stays = stays_beside(allocator, loudest, sound, joins);

    if (stays) {
        if (loudest->state != VOICE_RELEASED)
            dampers_hold(ensemble, loudest);
        loudest->note.channel = note->channel;
        loudest->note.source = note->source;
        if (joins)
            restrike = beside(loudest, sound);
    } else if (joins) {
        match_velocity(ensemble, loudest, note, sound);
        restrike = replace(allocator, loudest, sound);
    }
    EACH_VOICE (slot, allocator) {
        if (!is_on_string(ensemble, slot, note) || (stays && slot == loudest))
            continue;
        if (stays && !restrike.join.replaces && voice_allocator_can_join(slot, patch, sound))
            restrike = replace(allocator, slot, sound); /* it is already a quarter cycle apart */
        else if (slot->patch == patch)
            voice_allocator_cut(allocator, slot);
        else
            voice_allocator_release(allocator, slot);
    }
    return stays && joins && !restrike.earlier ? beside(loudest, sound) : restrike;
}

void restrike_finish(struct ensemble *ensemble, struct voice_slot *slot, struct restrike restrike)
{
    if (restrike.earlier)
        voice_allocator_join(&ensemble->voices, slot, restrike.earlier, restrike.join,
                             restrike.seconds);
}
