#include "engine/voices/modulators.h"

#include "engine/shared/shaping.h"
#include "engine/voices/envelope.h"
#include "engine/voices/row_random.h"
#include "engine/voices/voice.h"

#define FIRST_LFO_STREAM (UINT32_C(3) << 30) /* an index that no other use of a seed has */

const struct mod_table plain_mod_table = {.stage_count = 1};

void modulators_start(struct modulators *modulators, uint64_t frame, uint64_t seed)
{
    *modulators = (struct modulators){.seed = seed};
    for (int i = 0; i < LFOS; i++)
        modulators->lfos[i].frame = frame;
    for (int i = 0; i < MOD_ENVELOPES; i++)
        modulators->envelopes[i] = (struct mod_envelope){frame, .decay_level = 1};
}

static float age_at(const struct voice *voice, uint64_t frame, uint32_t rate)
{
    return (float)(frame - voice->struck) / (float)rate;
}

static float run_lfo(struct modulators *modulators, uint32_t index, const float *values,
                     uint64_t frame, const struct voice *voice, const struct voice_context *context)
{
    const struct lfo_form *form = &voice->mod_table->lfos[index];
    const float *own = values + VOICE_OF_LFO(index, LFO_RATE);
    struct lfo *lfo = &modulators->lfos[index];
    struct lfo_setting setting = {form, own, context->clock, .rate = context->design->rate,
                                  .step_frames = voice->control_step_frames};

    if (form->shape >= LFO_RANDOM)
        setting.seed = random_seed(form->trigger == TRIGGER_FREE ? 0 : modulators->seed,
                                   FIRST_LFO_STREAM + index);
    lfo_advance(lfo, &setting, frame);
    if (voice->mod_table->route_count == 0 && !signal_is_used(values, SIGNAL_LFO))
        return 0;

    const float age = age_at(voice, frame, setting.rate);

    return lfo_level(lfo, &setting) * own[LFO_DEPTH] *
           (age < own[LFO_FADE] ? age / own[LFO_FADE] : 1);
}

/* As in the main envelope, the attack stops when the note is released, and the decay goes on. */
static float run_envelope(struct mod_envelope *envelope, const float *own, uint64_t frame,
                          const struct voice *voice, uint32_t rate)
{
    const float seconds = (float)(MAX(frame, envelope->frame) - envelope->frame) / (float)rate;
    const float begun = at_least(age_at(voice, frame, rate) - own[ENVELOPE_DELAY], 0);
    float attack_level = envelope->attack_level;

    advance_envelope(&attack_level, &envelope->decay_level, MIN(begun, seconds),
                     own[ENVELOPE_ATTACK], own[ENVELOPE_DECAY]);
    if (voice_is_rising(voice) || envelope->frame == voice->struck)
        envelope->attack_level = attack_level;
    envelope->frame = MAX(frame, envelope->frame);
    return own[ENVELOPE_DEPTH] * envelope->attack_level *
           mix(own[ENVELOPE_SUSTAIN], 1, envelope->decay_level) *
           release_level(voice_release_progress(voice, frame, rate), own[ENVELOPE_RELEASE]);
}

static void follow_routes(const struct mod_route *first, const struct mod_route *end,
                          const float *levels, float *values)
{
    double value = 0;

    for (const struct mod_route *route = first; route < end; route++) {
        const double level = levels[route->modulator];

        if (route == first || route->target != route[-1].target)
            value = route->base;
        value = mod_route_apply(route, value, route->modulator < LFOS ? (level + 1) / 2 : level);
        values[route->target] = (float)value;
    }
}

void modulators_run(struct modulators *modulators, float *values, uint64_t frame,
                    const struct voice *voice, const struct voice_context *context)
{
    const struct mod_table *table = voice->mod_table;
    uint32_t done = 0;

    for (uint32_t s = 0; s <= table->stage_count; s++) {
        const uint32_t end =
            s < table->stage_count ? table->stages[s].routes_end : table->route_count;

        if (end > done)
            follow_routes(table->routes + done, table->routes + end, modulators->levels, values);
        done = end;
        if (s == table->stage_count)
            break;

        const uint32_t m = table->stages[s].modulator;

        modulators->levels[m] =
            m < LFOS ? run_lfo(modulators, m, values, frame, voice, context)
                     : run_envelope(&modulators->envelopes[m - LFOS],
                                    values + VOICE_OF_ENVELOPE(m - LFOS, ENVELOPE_DELAY), frame,
                                    voice, context->design->rate);
    }
}
