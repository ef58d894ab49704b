/* What moves a voice as a whole: its ramps, pitch, LFOs and filter envelope. */
#include "engine/shared/shaping.h"
#include "engine/voices/envelope.h"
#include "engine/voices/knot.h"

static void follow_ramps(struct voice *voice)
{
    for (int p = 0; voice->worked_to <= voice->ramps_end && p < VOICE_PARAMETERS; p++) {
        const float value = (float)ramp_value(&voice->ramps[p], voice->next_knot);

        voice->shape_is_stale |= p < VOICE_SHAPE_END && value != voice->values[p];
        voice->values[p] = value;
    }
}

/*
 * Returns the phase step at a control step. Call it once for each, in order, since it advances the
 * vibrato. Unless something bends the pitch, the result is exact.
 */
static uint128 pitch_at(struct voice *voice, uint64_t control_step,
                        const struct voice_context *context)
{
    const float *values = voice->values;
    const double age = (double)(int64_t)(control_step - voice->struck) / context->design->rate;
    const double delay = values[VOICE_VIBRATO_DELAY];
    const double onset = delay > 0 ? CLAMP(2 * age / delay - 1, 0, 1) : 1;
    const double depth = values[VOICE_VIBRATO_DEPTH] / 1200 * onset;
    const double octaves = ramp_value(&voice->glide, control_step) +
                           ramp_value(&voice->bend, control_step) +
                           (depth != 0 ? depth * sin(TAU * voice->vibrato) : 0) +
                           (voice->source->bend ? voice->source->bend(voice, age) : 0);

    voice->vibrato +=
        values[VOICE_VIBRATO_RATE] * (double)voice->control_step_frames / context->design->rate;
    voice->vibrato -= floor(voice->vibrato);
    if (octaves == 0)
        return voice->step;

    const double cycles = step_cycles(voice->step) * exp2(octaves);

    return (uint128)(uint64_t)(MIN(cycles, 0x1p17) * 0x1p46) << 18;
}

/* Pitch is settled one control step early, so that a partial can fade before it leaves the band. */
static void follow_pitch(struct voice *voice, const struct voice_context *context)
{
    const uint64_t frames = voice->control_step_frames;
    const uint64_t control_step = voice->now & ~(frames - 1);

    if (!voice_has_sounded(voice)) {
        for (uint64_t i = 0; i < 3; i++)
            voice->pitch[i] = pitch_at(voice, control_step + i * frames, context);
    } else if (control_step != voice->control_step) {
        voice->pitch[0] = voice->pitch[1];
        voice->pitch[1] = voice->pitch[2];
        voice->pitch[2] = pitch_at(voice, control_step + 2 * frames, context);
    }
    voice->control_step = control_step;
}

/* Advances a low-frequency oscillator, and returns its sine. */
static float swing(double *phase, float cycles)
{
    *phase += cycles;
    *phase -= floor(*phase);
    return (float)sin(TAU * *phase);
}

static float filter_envelope(struct voice *voice, float seconds, float since_release)
{
    const float *values = voice->values;

    if (voice->released == NEVER || voice->is_damped)
        advance_envelope(&voice->filter_attack_level, &voice->filter_decay_level, seconds,
                         values[VOICE_FILTER_ATTACK], values[VOICE_FILTER_DECAY]);
    return voice->filter_attack_level *
           mix(values[VOICE_FILTER_SUSTAIN], 1, voice->filter_decay_level) *
           release_level(since_release, values[VOICE_FILTER_RELEASE]);
}

struct knot voice_modulate(struct voice *voice, const struct voice_context *context)
{
    follow_ramps(voice);
    follow_pitch(voice, context);

    const uint32_t rate = context->design->rate, step_frames = voice->control_step_frames;
    const float *values = voice->values;
    const uint64_t knot = voice->next_knot;
    const float seconds = (float)(MAX(knot, voice->worked_to) - voice->worked_to) / (float)rate;
    const float since_release = voice_release_progress(voice, knot, rate);
    const float lfo = swing(&voice->lfo, values[VOICE_LFO_RATE] * seconds);
    const float dip = swing(&voice->tremolo, values[VOICE_TREMOLO_RATE] / 2 * seconds);
    const float envelope = filter_envelope(voice, seconds, since_release);
    const float pitch_hz = at_least((float)(step_cycles(voice->pitch[1]) * rate), 1e-3F);

    return (struct knot){
        .context = context,
        .rate = rate,
        .seconds = seconds,
        .age = (float)(knot - voice->struck) / (float)rate,
        .since_release = since_release,
        .step = (uint32_t)(knot / step_frames),
        .across = (float)(knot % step_frames) / (float)step_frames,
        .pitch_hz = pitch_hz,
        .gain = values[VOICE_GAIN] * (1 - values[VOICE_TREMOLO_DEPTH] * dip * dip) *
                (float)ramp_value(&voice->fade, knot),
        .cutoff = cutoff_octaves(values, pitch_hz, lfo, envelope),
        .morph = within_unit(values[VOICE_MORPH] + values[VOICE_LFO_MORPH] * lfo),
        .frame = within_unit(values[VOICE_FRAME] + values[VOICE_LFO_FRAME] * lfo +
                             values[VOICE_FILTER_FRAME] * envelope),
    };
}
