#include "control/synth/voice_allocator.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/model/phase_design.h"
#include "control/model/step_calculator.h"
#include "control/model/tuning.h"
#include "control/synth/timbre.h"

#define BEND_SECONDS 0.01

void voice_allocator_init(struct voice_allocator *allocator, struct engine_link *link)
{
    *allocator = (struct voice_allocator){
        .link = link,
        .slots = allocate(link->config.voices, sizeof *allocator->slots),
        .count = link->config.voices,
    };
}

static void empty_slot(struct voice_allocator *allocator, struct voice_slot *slot)
{
    link_retire(allocator->link, asset_release, slot->timbre);
    link_retire(allocator->link, free, slot->mod_table);
    asset_release(slot->patch);
    slot->mod_table = NULL;
    slot->timbre = NULL;
    slot->patch = NULL;
}

void voice_allocator_free(struct voice_allocator *allocator)
{
    link_finish(allocator->link);
    for (uint32_t i = 0; i < allocator->count; i++)
        empty_slot(allocator, &allocator->slots[i]);
    free(allocator->slots);
}

struct voice_slot *voice_allocator_next(struct voice_allocator *allocator, struct voice_slot *slot)
{
    const uint64_t now = link_now(allocator->link);

    for (slot = slot ? slot + 1 : allocator->slots; slot < allocator->slots + allocator->count;
         slot++)
        if (slot->state != VOICE_FADING && slot->end > now)
            return slot;
    return NULL;
}

void *voice_allocator_send(struct voice_allocator *allocator, const struct voice_slot *slot,
                           enum opcode code, uint32_t count, uint64_t frames, size_t item_size)
{
    const struct op op = {code, (uint32_t)(slot - allocator->slots), count, .frames = frames};

    return link_add(allocator->link, op, item_size);
}

static void cut_in(struct voice_allocator *allocator, struct voice_slot *slot, uint64_t frames)
{
    const uint64_t now = link_now(allocator->link);

    voice_allocator_send(allocator, slot, OP_VOICE_CUT, 0, frames, 0);
    slot->state = VOICE_FADING;
    slot->end = MIN(slot->end, slot->start == now ? now : now + frames);
}

void voice_allocator_cut(struct voice_allocator *allocator, struct voice_slot *slot)
{
    cut_in(allocator, slot, declick_frames(allocator->link->config.design.rate));
}

void voice_allocator_fade(struct voice_allocator *allocator, struct voice_slot *slot,
                          double seconds)
{
    cut_in(allocator, slot, link_frames(allocator->link, seconds));
}

static bool has_present_partials(const struct voice_slot *slot, const struct patch *patch,
                                 const struct note_sound *sound)
{
    const struct timbre *timbre = slot->timbre;
    const struct patch_values *values = &sound->values;

    return timbre->revision == patch->revision && timbre->shape == values->shape &&
           timbre->target == values->target && timbre->partials == values->partials &&
           slot->copies == values->unison;
}

bool voice_allocator_can_join(const struct voice_slot *slot, const struct patch *patch,
                              const struct note_sound *sound)
{
    if (voice_allocator_is_measured(slot) && slot->timbre->measured_hz != sound->freq_hz)
        return false;
    return slot->patch == patch && !slot->timbre->tracks &&
           has_present_partials(slot, patch, sound);
}

void voice_allocator_join(struct voice_allocator *allocator, struct voice_slot *slot,
                          const struct voice_slot *earlier, struct note_join join, double seconds)
{
    timbre_build(slot->timbre);
    timbre_build(earlier->timbre);
    if (slot == earlier || (!join.continues && (slot->copies != earlier->copies ||
                                                slot->partials != earlier->partials)))
        return;
    join.earlier = (uint32_t)(earlier - allocator->slots);
    *(struct note_join *)voice_allocator_send(allocator, slot, OP_VOICE_JOIN, 1,
                                              link_frames(allocator->link, seconds), sizeof join) =
        join;
}

void voice_allocator_renew(struct voice_allocator *allocator, struct voice_slot *old,
                           const struct note_sound *sound)
{
    if (old->end != NEVER || old->is_damped || old->timbre->tracks || sound->part->tracks.set ||
        voice_allocator_is_measured(old) || patch_is_measured(sound->part) || sound->freq_hz <= 0 ||
        has_present_partials(old, old->patch, sound))
        return;

    const struct voice_slot before = *old;

    voice_allocator_fade(allocator, old, CHANGE_SECONDS);

    struct voice_slot *slot =
        voice_allocator_start(allocator, &before.note, before.patch, sound, 0, 0);

    voice_allocator_join(allocator, slot, old,
                         (struct note_join){.replaces = true, .continues = true}, CHANGE_SECONDS);
    slot->state = before.state;
    slot->order = before.order;
    slot->start = before.start;
    slot->lifted = before.lifted;
}

/*
 * If no more notes may play, cuts the oldest released note, or else the oldest pedalled one, or
 * else the oldest held one.
 */
static void steal_if_full(struct voice_allocator *allocator)
{
    struct voice_slot *victim = NULL;
    uint32_t playing = 0;

    EACH_VOICE (slot, allocator) {
        playing++;
        if (!victim || slot->state < victim->state ||
            (slot->state == victim->state && slot->order < victim->order))
            victim = slot;
    }
    if (victim && playing >= allocator->count / 2)
        voice_allocator_cut(allocator, victim);
}

/*
 * Returns the unused slot that ends first. That choice leaves the most margin in live playing,
 * where the engine may end a voice about a period later than `end` says.
 */
static struct voice_slot *free_slot(struct voice_allocator *allocator)
{
    const uint64_t now = link_now(allocator->link);
    struct voice_slot *best = NULL;

    for (struct voice_slot *slot = allocator->slots; slot < allocator->slots + allocator->count;
         slot++)
        if ((slot->state == VOICE_FADING || slot->end <= now) && (!best || slot->end < best->end))
            best = slot;
    return best ? best : allocator->slots;
}

static bool holds_files(const struct patch *patch)
{
    return patch->tracks.set || patch->wavetable.table || patch_is_measured(patch) ||
           patch->layers.count > 0;
}

void voice_allocator_drop_files(struct voice_allocator *allocator)
{
    for (struct voice_slot *slot = allocator->slots; slot < allocator->slots + allocator->count;
         slot++) {
        if (!slot->patch || !link_is_long_past(allocator->link, slot->end))
            continue;
        if (slot->timbre->tracks || slot->timbre->wavetable || voice_allocator_is_measured(slot)) {
            /* The engine reads these, so its voice must surely have ended first. */
            voice_allocator_send(allocator, slot, OP_VOICE_CUT, 0, 0, 0);
            empty_slot(allocator, slot);
            slot->state = VOICE_FADING;
        } else if (holds_files(slot->patch)) {
            asset_release(slot->patch);
            slot->patch = NULL;
        }
    }
}

/*
 * Returns the gain that keeps the power the same for any number of unison copies, and brings tracks
 * to the level of a plain sine, however loud their recording was.
 */
static double gain_scale(const struct voice_slot *slot)
{
    const struct track_set *tracks = slot->timbre->tracks;

    return 1 / (sqrt(slot->copies) * (tracks && tracks->level > 0 ? tracks->level : 1));
}

void voice_values(float *to, const struct patch_values *values, double scale)
{
    const double gain = values->engine[VOICE_GAIN] * scale;

    for (int p = 0; p < VOICE_PARAMETERS; p++)
        to[p] = (float)values->engine[p];
    to[VOICE_GAIN] = (float)CLAMP(gain, -LARGEST_GAIN, LARGEST_GAIN);
    to[VOICE_LOWPASS] = values->filter == FILTER_LOWPASS;
    to[VOICE_HIGHPASS] = values->filter == FILTER_HIGHPASS;
    to[VOICE_BANDPASS] = values->filter == FILTER_BANDPASS;
}

/* Rounds the fundamental to the frequency grid. The partials are multiples of the result. */
static uint64_t scaled_freq(const struct voice_allocator *allocator, const struct note_sound *sound)
{
    return freq_to_scaled(fmin(sound->freq_hz, MAX_FREQ_HZ), &allocator->link->config.design);
}

static struct mod_table *build_table(const struct voice_slot *slot, const struct note_sound *sound)
{
    const struct track_set *tracks = slot->timbre->tracks;

    return mod_table_build(&sound->routes, &sound->values, gain_scale(slot),
                           tracks ? tracks->duration : 0);
}

/* Returns 1 more than the newest other voice whose free LFOs a note should join, or else 0. */
static uint32_t find_companion(struct voice_allocator *allocator, const struct voice_slot *fresh,
                               const struct voice_slot *own)
{
    const struct voice_slot *newest = NULL;

    if (!mod_table_runs_free(fresh->mod_table))
        return 0;
    for (const struct voice_slot *slot = allocator->slots;
         slot < allocator->slots + allocator->count; slot++)
        if (slot != own && slot->patch == fresh->patch && slot->note.part == fresh->note.part &&
            slot->end > fresh->start && (!newest || slot->order > newest->order))
            newest = slot;
    return newest ? (uint32_t)(newest - allocator->slots) + 1 : 0;
}

static void follow_routes(struct voice_allocator *allocator, struct voice_slot *slot,
                          const struct note_sound *sound, double seconds)
{
    struct mod_table *table = build_table(slot, sound);

    if (mod_tables_are_equal(table, slot->mod_table)) {
        free(table);
        return;
    }
    *(const struct mod_table **)voice_allocator_send(allocator, slot, OP_VOICE_ROUTES, 1,
                                                     link_frames(allocator->link, seconds),
                                                     sizeof(const struct mod_table *)) = table;
    link_retire(allocator->link, free, slot->mod_table);
    slot->mod_table = table;
}

struct voice_slot *voice_allocator_start(struct voice_allocator *allocator, const struct note *note,
                                         struct patch *patch, const struct note_sound *sound,
                                         double glide_from_hz, double glide_seconds)
{
    const struct engine_config *config = &allocator->link->config;
    struct timbre *timbre = timbre_find(allocator, patch, sound);
    const uint32_t copies = MIN(sound->values.unison, config->voice_rows);
    const uint32_t partials = timbre->tracks ? sound->values.partials : timbre->table->count;
    struct voice_slot fresh = {
        .state = VOICE_HELD,
        .order = ++allocator->started,
        .start = link_now(allocator->link),
        .end = NEVER,
        .note = *note,
        .patch = asset_retain(patch),
        .timbre = timbre,
        .partials = MIN(partials, config->voice_rows / copies),
        .copies = copies,
        .release = sound->values.release,
        .strength = sound->strength,
        .is_undamped_key = note->key >= sound->values.undamped,
        .lifted = NEVER,
        .transport = sound->values.transport,
        .sent_freq = scaled_freq(allocator, sound),
    };

    fresh.seek = timbre_first_seek(&fresh);
    fresh.mod_table = build_table(&fresh, sound);
    steal_if_full(allocator);

    struct voice_slot *slot = free_slot(allocator);
    struct note_start *start =
        voice_allocator_send(allocator, slot, OP_VOICE_START, 1, 0, sizeof *start);

    *start = (struct note_start){
        .spectrum = timbre->table,
        .tracks = timbre->tracks,
        .seek = fresh.seek,
        .root_hz = equal_tempered_hz(sound->values.root),
        .step = step_calculate(fresh.sent_freq, &config->design),
        .partials = fresh.partials,
        .copies = copies,
        .seed = fresh.order - allocator->started_at_reset,
        .dispersion = sound->values.dispersion,
        .scatter = sound->values.scatter,
        .glide_octaves =
            glide_from_hz > 0 && fresh.sent_freq > 0 ? log2(glide_from_hz / sound->freq_hz) : 0,
        .glide_frames = link_frames(allocator->link, glide_seconds),
        .mod_table = fresh.mod_table,
        .companion = find_companion(allocator, &fresh, slot),
    };
    fresh.glide.target = start->glide_octaves;
    ramp_start(&fresh.glide, fresh.start, 0, start->glide_frames);
    voice_values(fresh.sent, &sound->values, gain_scale(&fresh));
    memcpy(start->values, fresh.sent, sizeof fresh.sent);
    timbre_add_start(timbre, start);
    empty_slot(allocator, slot);
    *slot = fresh;
    link_charge(allocator->link, slot->partials * copies / 16);
    voice_allocator_drop_files(allocator);
    return slot;
}

double voice_allocator_hz(const struct voice_allocator *allocator, const struct voice_slot *slot)
{
    return freq_from_scaled(slot->sent_freq, &allocator->link->config.design) *
           exp2(ramp_value(&slot->glide, MAX(link_now(allocator->link), slot->start)));
}

/* Keeps the slot's glide as voice_retune() keeps the engine's. */
static void follow_glide(struct voice_slot *slot, uint64_t now, uint64_t freq, uint64_t frames)
{
    if (now <= slot->start || freq == 0 || slot->sent_freq == 0)
        return;
    slot->glide = (struct ramp){.target = ramp_value(&slot->glide, now) +
                                          log2((double)slot->sent_freq / (double)freq)};
    ramp_start(&slot->glide, now, 0, frames);
}

void voice_allocator_update(struct voice_allocator *allocator, struct voice_slot *slot,
                            const struct note_sound *sound, double glide_seconds,
                            double change_seconds)
{
    const uint64_t freq = scaled_freq(allocator, sound);
    struct note_change changes[VOICE_PARAMETERS];
    float values[VOICE_PARAMETERS];
    uint32_t count = 0;

    if (freq != slot->sent_freq) {
        const enum opcode code = glide_seconds > 0 ? OP_VOICE_GLIDE : OP_VOICE_BEND;
        const uint64_t frames = link_frames(allocator->link, fmax(glide_seconds, BEND_SECONDS));
        struct phase_step *step =
            voice_allocator_send(allocator, slot, code, 1, frames, sizeof *step);

        *step = step_calculate(freq, &allocator->link->config.design);
        if (code == OP_VOICE_GLIDE)
            follow_glide(slot, link_now(allocator->link), freq, frames);
        slot->sent_freq = freq;
    }
    timbre_follow_transport(allocator, slot, &sound->values.transport);
    follow_routes(allocator, slot, sound, change_seconds);
    voice_values(values, &sound->values, gain_scale(slot));
    for (int p = 0; p < VOICE_PARAMETERS; p++) {
        if (values[p] != slot->sent[p])
            changes[count++] = (struct note_change){(enum voice_parameter)p, values[p]};
        slot->sent[p] = values[p];
    }
    if (count > 0)
        memcpy(voice_allocator_send(allocator, slot, OP_VOICE_CHANGE, count,
                                    link_frames(allocator->link, change_seconds), sizeof *changes),
               changes, count * sizeof *changes);
    slot->release = sound->values.release;
    slot->strength = sound->strength;
}

uint64_t voice_allocator_end(const struct voice_allocator *allocator)
{
    uint64_t end = 0;

    for (uint32_t i = 0; i < allocator->count; i++)
        if (allocator->slots[i].end != NEVER)
            end = MAX(end, allocator->slots[i].end);
    return end;
}
