/*
 * What moves a voice as a whole. At each knot its parameters follow their ramps and then the routes
 * of its table, and the fixed routes of shaping.h come last. The pitch is worked out further ahead.
 */
#include "engine/shared/shaping.h"
#include "engine/voices/envelope.h"
#include "engine/voices/knot.h"

static void read_ramps(const struct voice *voice, float *values, uint64_t frame)
{
    for (int p = 0; p < VOICE_PARAMETERS; p++)
        values[p] = (float)ramp_value(&voice->ramps[p], frame);
}

/*
 * Adds what is left of the difference that a new table has made. It moves a value only towards
 * where that was at the last knot, and so keeps it within the limits of its key.
 */
static void blend_tables(const struct voice *voice, float *values, const float *last,
                         uint64_t frame)
{
    const float weight = (float)ramp_value(&voice->blend, frame);

    for (int p = 0; p < VOICE_PARAMETERS; p++)
        values[p] = CLAMP(values[p] + weight * voice->changed[p], MIN(values[p], last[p]),
                          MAX(values[p], last[p]));
}

/* Takes `modulators` and `values` to `frame`. They are the voice's own, or copies of those. */
static void move_values(const struct voice *voice, struct modulators *modulators, float *values,
                        uint64_t frame, const struct voice_context *context)
{
    const bool blends = frame < voice->blend.end;
    float last[VOICE_PARAMETERS];

    if (blends)
        memcpy(last, values, sizeof last);
    if (voice->worked_to <= voice->ramps_end)
        read_ramps(voice, values, frame);
    modulators_run(modulators, values, frame, voice, context);
    if (blends)
        blend_tables(voice, values, last, frame);
}

static bool any_differs(const float *values, const float *last, int first, int end)
{
    bool differs = false;

    for (int p = first; p < end; p++)
        differs |= values[p] != last[p];
    return differs;
}

static void follow_values(struct voice *voice, const struct voice_context *context)
{
    const bool ramps = voice->worked_to <= voice->ramps_end;
    float last[VOICE_TIMES_END];

    memcpy(last, voice->values, sizeof last);
    move_values(voice, &voice->modulators, voice->values, voice->next_knot, context);
    if (!ramps && voice->mod_table->route_count == 0)
        return;
    if (any_differs(voice->values, last, 0, VOICE_RATIOS_END))
        voice->stale = STALE_RATIOS;
    if (any_differs(voice->values, last, VOICE_RATIOS_END, VOICE_GAINS_END))
        voice->stale = MAX(voice->stale, STALE_GAINS);
    voice->times_are_stale |= any_differs(voice->values, last, VOICE_GAINS_END, VOICE_TIMES_END);
    voice->unison_is_stale |= ramps || voice->mod_table->moves_unison;
}

void voice_reroute(struct voice *voice, uint64_t frame, const struct mod_table *table,
                   uint64_t frames, const struct voice_context *context)
{
    const struct mod_table *old = voice->mod_table;

    voice->mod_table = table ? table : &plain_mod_table;
    voice->follows_clock = voice->mod_table->follows_clock;
    for (int i = 0; old && i < LFOS; i++)
        if (voice->mod_table->lfos[i].trigger != old->lfos[i].trigger)
            voice->modulators.lfos[i] = (struct lfo){.frame = voice->struck};
    if (!voice_has_sounded(voice))
        return;

    struct modulators modulators = voice->modulators;

    read_ramps(voice, voice->changed, voice->next_knot);
    modulators_run(&modulators, voice->changed, voice->next_knot, voice, context);
    for (int p = 0; p < VOICE_PARAMETERS; p++)
        voice->changed[p] = voice->values[p] - voice->changed[p];
    voice->blend = (struct ramp){.target = 1};
    ramp_start(&voice->blend, MAX(frame, voice->next_knot), 0, frames);
    voice->ramps_end = MAX(voice->ramps_end, MAX(voice->blend.end, voice->worked_to));
}

void voice_accompany(struct voice *voice, const struct voice *companion)
{
    for (int i = 0; i < LFOS; i++)
        if (voice->mod_table->lfos[i].trigger == TRIGGER_FREE &&
            companion->mod_table->lfos[i].trigger == TRIGGER_FREE)
            voice->modulators.lfos[i] = companion->modulators.lfos[i];
}

/*
 * Returns the values that will apply on a frame, using `room`. An envelope's shortest attack is
 * skipped, so that a note with such a pitch envelope starts at the top of it.
 */
static const float *foresee(const struct voice *voice, uint64_t frame, float *room,
                            const struct voice_context *context)
{
    const uint64_t risen = (uint64_t)(SHORTEST_SECONDS * (float)context->design->rate) + 1;
    struct modulators modulators = voice->modulators;

    memcpy(room, voice->values, sizeof voice->values);
    move_values(voice, &modulators, room, MAX(frame, voice->start + risen), context);
    return room;
}

/*
 * Returns the phase step at a control step. Call it once for each, in order, since it advances the
 * vibrato. Unless something bends the pitch, the result is exact.
 */
static uint128 pitch_at(struct voice *voice, uint64_t control_step,
                        const struct voice_context *context)
{
    float room[VOICE_PARAMETERS];
    const float *values = voice->mod_table->moves_pitch || voice->worked_to < voice->blend.end
                              ? foresee(voice, control_step, room, context)
                              : voice->values;
    const double age = (double)(int64_t)(control_step - voice->struck) / context->design->rate;
    const double delay = values[VOICE_VIBRATO_DELAY];
    const double onset = delay > 0 ? CLAMP(2 * age / delay - 1, 0, 1) : 1;
    const double depth = values[VOICE_VIBRATO_DEPTH] / 1200 * onset;
    const double octaves = ramp_value(&voice->glide, control_step) +
                           ramp_value(&voice->bend, control_step) +
                           (depth != 0 ? depth * sin(TAU * voice->vibrato) : 0) +
                           (voice->source->bend ? voice->source->bend(voice, age) : 0) +
                           values[VOICE_TRANSPOSE] / 12.0;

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

/* Advances the tremolo, and returns a sine of half its rate. */
static float tremolo(struct voice *voice, float seconds)
{
    voice->tremolo += voice->values[VOICE_TREMOLO_RATE] / 2 * seconds;
    voice->tremolo -= floor(voice->tremolo);
    return signal_is_used(voice->values, SIGNAL_TREMOLO) ? (float)sin(TAU * voice->tremolo) : 0;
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
    /* Foresight starts from the last knot, so the pitch must come first if routes move it. */
    const bool pitch_is_first = voice->mod_table->moves_pitch;

    if (pitch_is_first)
        follow_pitch(voice, context);
    follow_values(voice, context);
    if (!pitch_is_first)
        follow_pitch(voice, context);

    const uint32_t rate = context->design->rate, step_frames = voice->control_step_frames;
    const float *values = voice->values;
    const uint64_t knot = voice->next_knot;
    const float seconds = (float)(MAX(knot, voice->worked_to) - voice->worked_to) / (float)rate;
    const float since_release = voice_release_progress(voice, knot, rate);
    const float envelope = filter_envelope(voice, seconds, since_release);
    const float pitch_hz = at_least((float)(step_cycles(voice->pitch[1]) * rate), 1e-3F);
    const struct aims aims =
        aims_of(values, pitch_hz, voice->modulators.levels[0], envelope, tremolo(voice, seconds));

    return (struct knot){
        .context = context,
        .rate = rate,
        .seconds = seconds,
        .age = (float)(knot - voice->struck) / (float)rate,
        .since_release = since_release,
        .step = (uint32_t)(knot / step_frames),
        .across = (float)(knot % step_frames) / (float)step_frames,
        .pitch_hz = pitch_hz,
        .gain = aims.of[AIM_GAIN] * (float)ramp_value(&voice->fade, knot),
        .cutoff = aims.of[AIM_CUTOFF],
        .morph = within_unit(aims.of[AIM_MORPH]),
        .frame = aims.of[AIM_FRAME],
    };
}
