/*
 * The spectral side of a voice: what each partial's level is at a knot. Every stage is one plain
 * loop over the rows, for the compiler to vectorise. Filters here weigh amplitudes by frequency;
 * they have no state, no phase shift and no way to become unstable.
 */
#include <math.h>

#include "engine/voices/quick_math.h"
#include "engine/voices/voice.h"

#define SIXTY_DB 9.96578428F /* in octaves: decay and release times are for this much */
#define RELEASE_FLOOR 1e-3F  /* -60 dB, which is subtracted so that a release reaches zero */
#define SHORTEST_SECONDS 0.0005F
#define INAUDIBLE 1e-7F
#define BAND_EDGE 0.04F /* partials fade out over this top fraction of the band */
#define MIDDLE_C_HZ 261.625565F

enum {
    VOWELS = 5,
    FORMANTS = 4
};

static float mix(float from, float to, float fraction)
{
    return from + (to - from) * fraction;
}

static float at_least(float x, float floor)
{
    return x < floor ? floor : x;
}

static float within_unit(float x)
{
    return at_least(x > 1 ? 1 : x, 0);
}

/* Returns a column of the partial table, or what the voice's tracks have in its place. */
static const float *column_of(const struct voice *voice, enum partial_column column)
{
    const struct track_rows *tracks = &voice->tracks.row_map.rows;

    if (voice_has_tracks(voice) && column == PARTIAL_RATIO)
        return tracks->ratio;
    if (voice_has_tracks(voice) && (column == PARTIAL_AMP || column == PARTIAL_TARGET_AMP))
        return tracks->amp;
    if (voice_has_tracks(voice) && column == PARTIAL_NOISE &&
        voice->tracks.row_map.set->kind == TRACKS_PLAIN)
        return tracks->noise;
    return partial_table_column(voice->spectrum, column);
}

static bool has_frames(const struct voice *voice)
{
    return voice->spectrum->frames.count > 0;
}

/* Stretches a ratio as a stiff string does, with the first partial kept in tune. */
static float stretched(float ratio, float stiffness)
{
    return ratio * sqrtf((1 + stiffness * ratio * ratio) / (1 + stiffness));
}

/* A morph draws each track to the nearest harmonic. */
static void shape_track_ratios(const struct voice *voice)
{
    const float *ratios = column_of(voice, PARTIAL_RATIO);
    const float stiffness = voice->values[VOICE_STRETCH];
    const float morph = voice->morph;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        const float harmonic = at_least((float)(int32_t)(ratios[i] + 0.5F), 1);

        rows.ratio_to[i] = stretched(mix(ratios[i], harmonic, morph), stiffness);
        rows.octaves[i] = quick_log2(rows.ratio_to[i]);
    }
}

/* Sets the ratios, and keeps every phase where it is while they change. */
static void shape_ratios(struct voice *voice)
{
    const float *ratios = partial_table_column(voice->spectrum, PARTIAL_RATIO);
    const float *targets = partial_table_column(voice->spectrum, PARTIAL_TARGET_RATIO);
    const float stiffness = voice->values[VOICE_STRETCH];
    const float morph = voice->morph;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    for (size_t i = 0; i < count; i++) {
        const float ratio = morph < 1 ? mix(ratios[i], targets[i], morph) : targets[i];

        rows.octaves[i] = stretched(ratio, stiffness);
    }
    for (size_t i = 0; i < count; i++) {
        const uint64_t ratio = (uint64_t)(int64_t)(rows.octaves[i] * 0x1p32F);

        for (size_t c = 0; ratio != rows.ratio[i] && voice->now > voice->start && c < voice->copies;
             c++)
            rows.offset[c * count + i] += (uint64_t)(voice->phase[c] * rows.ratio[i] >> 32) -
                                          (uint64_t)(voice->phase[c] * ratio >> 32);
        rows.ratio[i] = ratio;
    }
    for (size_t i = 0; i < count; i++)
        rows.octaves[i] = quick_log2(rows.octaves[i]);
}

/*
 * Returns each partial's amplitude between the two nearest frames of a wavetable, with the morph
 * applied. The result lies in `rows.to`, which is free until the envelopes are applied.
 */
static const float *blend_frames(const struct voice *voice)
{
    const struct frame_spectra frames = voice->spectrum->frames;
    const float *numbers = partial_table_column(voice->spectrum, PARTIAL_NUMBER);
    const float *amps = partial_table_column(voice->spectrum, PARTIAL_AMP);
    const float *targets = partial_table_column(voice->spectrum, PARTIAL_TARGET_AMP);
    const float *framed = partial_table_column(voice->spectrum, PARTIAL_FRAMED);
    const float *framed_targets = partial_table_column(voice->spectrum, PARTIAL_TARGET_FRAMED);
    const float place = voice->frame * (float)(frames.count - 1);
    const uint32_t first = MIN((uint32_t)place, frames.count - 2);
    const float across = place - (float)first;
    const float *before = frames.amps + (size_t)first * frames.harmonics;
    const float *after = before + frames.harmonics;
    const float morph = voice->morph;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        const int32_t harmonic = MIN((int32_t)numbers[i], (int32_t)frames.harmonics) - 1;
        const float amp = mix(before[harmonic], after[harmonic], across);

        rows.to[i] = mix(amps[i] + framed[i] * amp, targets[i] + framed_targets[i] * amp, morph);
    }
    return rows.to;
}

static void shape_gains(const struct voice *voice)
{
    const float *ratios = column_of(voice, PARTIAL_RATIO);
    const float *amps = has_frames(voice) ? blend_frames(voice) : column_of(voice, PARTIAL_AMP);
    const float *targets = has_frames(voice) ? amps : column_of(voice, PARTIAL_TARGET_AMP);
    const bool has_rumble = voice_has_tracks(voice) || voice->spectrum->contours;
    const float lowest = has_rumble ? 0 : -INFINITY; /* a tilt must not raise that */
    const float *values = voice->values;
    const float morph = voice->morph;
    const float tilt = values[VOICE_TILT] / DB_PER_OCTAVE;
    const float odd = within_unit(1 - values[VOICE_BALANCE]);
    const float even = within_unit(1 + values[VOICE_BALANCE]);
    const float depth = values[VOICE_COMB_DEPTH];
    const float spacing = values[VOICE_COMB_SPACING];
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    for (size_t i = 0; i < count; i++) {
        const int32_t harmonic = (int32_t)(ratios[i] + 0.5F);
        const float parity = harmonic & 1 ? odd : even;

        rows.gain[i] =
            mix(amps[i], targets[i], morph) * quick_exp2(tilt * at_least(rows.octaves[i], lowest)) *
            (harmonic > 1 ? parity : 1) * mix(1, quick_abs_sin(ratios[i] / spacing), depth);
    }
}

/* A track belongs to the drawbar of the nearest harmonic. */
static void shape_drawbars(const struct voice *voice)
{
    const float *numbers =
        column_of(voice, voice_has_tracks(voice) ? PARTIAL_RATIO : PARTIAL_NUMBER);

    for (size_t i = 0; i < voice->partials; i++) {
        if (numbers[i] < (float)DRAWBARS + 0.5F)
            voice->rows.gain[i] *=
                voice->values[VOICE_DRAWBAR + (int)at_least(numbers[i] - 0.5F, 0)];
        else if (!voice_has_tracks(voice))
            break;
    }
}

static void shape_times(const struct voice *voice)
{
    const float damping = voice->values[VOICE_DAMPING];
    const float bloom = voice->values[VOICE_BLOOM];
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    for (size_t i = 0; i < count; i++) {
        rows.decay_speed[i] = quick_exp2(damping * at_least(rows.octaves[i], 0));
        rows.attack_scale[i] = quick_exp2(bloom * at_least(rows.octaves[i], 0));
    }
}

/* Takes an attack and a decay `seconds` further. The decay starts when the attack is over. */
static inline void advance_envelope(float *attack_level, float *decay_level, float seconds,
                                    float attack, float decay)
{
    attack = at_least(attack, SHORTEST_SECONDS);

    const float decaying = at_least(seconds - (1 - *attack_level) * attack, 0);

    *attack_level = within_unit(*attack_level + seconds / attack);
    *decay_level *= quick_exp2(-SIXTY_DB * decaying / at_least(decay, SHORTEST_SECONDS));
}

static float release_level(float since, float release)
{
    const float level = quick_exp2(-SIXTY_DB * since / at_least(release, SHORTEST_SECONDS));

    return at_least((level - RELEASE_FLOOR) / (1 - RELEASE_FLOOR), 0);
}

/* A track may have come at any time, so its envelope is worked out from the start of the note. */
static void restart_envelopes(const struct voice *voice, float age, float held)
{
    const float attack = voice->values[VOICE_ATTACK];
    const float decay = voice->values[VOICE_DECAY];
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        float attack_level = 0, decay_level = 1;

        advance_envelope(&attack_level, &decay_level, age, attack * rows.attack_scale[i],
                         decay / rows.decay_speed[i]);
        rows.attack_level[i] =
            within_unit(held / at_least(attack * rows.attack_scale[i], SHORTEST_SECONDS));
        rows.decay_level[i] = decay_level;
    }
}

/* Advances each partial's envelope by `seconds`. `age` is the note's age after that. */
static void apply_envelopes(const struct voice *voice, float seconds, float age, float gain)
{
    const float *delays = partial_table_column(voice->spectrum, PARTIAL_DELAY);
    const float *attacks = partial_table_column(voice->spectrum, PARTIAL_ATTACK);
    const float *decays = partial_table_column(voice->spectrum, PARTIAL_DECAY);
    const float *sustains = partial_table_column(voice->spectrum, PARTIAL_SUSTAIN);
    const float attack = voice->values[VOICE_ATTACK];
    const float decay = voice->values[VOICE_DECAY];
    const float sustain = voice->values[VOICE_SUSTAIN];
    const bool rings_on = voice->is_damped && voice->damper.target == 0;
    const float rising = voice->released == NEVER || rings_on ? 1 : 0;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        const float begun = at_least(age - delays[i], 0);
        const float ruled_attack = attack * rows.attack_scale[i];
        const float ruled_decay = decay / rows.decay_speed[i];
        float attack_level = rows.attack_level[i];

        advance_envelope(&attack_level, &rows.decay_level[i], begun < seconds ? begun : seconds,
                         attacks[i] < 0 ? ruled_attack : attacks[i],
                         decays[i] < 0 ? ruled_decay : decays[i]);
        rows.attack_level[i] = mix(rows.attack_level[i], attack_level, rising);
        rows.to[i] = gain * rows.gain[i] * rows.attack_level[i] *
                     mix(sustains[i] < 0 ? sustain : sustains[i], 1, rows.decay_level[i]);
    }
}

static void apply_release(const struct voice *voice, float since)
{
    const float *releases = partial_table_column(voice->spectrum, PARTIAL_RELEASE);
    const float release = voice->release_seconds;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    for (size_t i = 0; i < count; i++) {
        const float ruled = release / rows.decay_speed[i];

        rows.to[i] *= release_level(since, releases[i] < 0 ? ruled : releases[i]);
    }
}

/*
 * Applies Butterworth magnitudes of any slope, with a peak at the cutoff. `cutoff` is in octaves
 * above the note's pitch.
 */
static void apply_filter(const struct voice *voice, float cutoff)
{
    const float *values = voice->values;
    const float low = values[VOICE_LOWPASS];
    const float high = values[VOICE_HIGHPASS];
    const float band = values[VOICE_BANDPASS];
    const float amount = low + high + band;
    const float order = values[VOICE_SLOPE] / DB_PER_OCTAVE;
    const float peak = quick_exp2(3 * values[VOICE_RESONANCE]) - 1; /* up to 18 dB */
    const float sharpness = 2 + 10 * values[VOICE_RESONANCE];
    const struct voice_rows rows = voice->rows;
    const size_t count = amount > 0 ? voice->partials : 0;

    for (size_t i = 0; i < count; i++) {
        const float above = rows.octaves[i] - cutoff;
        const float x = quick_exp2(order * above);
        const float lowpass = 1 / sqrtf(1 + x * x);
        const float highpass = x * lowpass;
        const float resonance = 1 + peak / (1 + above * above * sharpness * sharpness);

        rows.to[i] *= 1 - amount +
                      resonance * (low * lowpass + high * highpass + band * 2 * lowpass * highpass);
    }
}

/* Four resonances that are typical of a sung a, e, i, o and u. */
static const float formant_hz[VOWELS][FORMANTS] = {
    {730, 1120, 2650, 3300}, {450, 1850, 2550, 3350}, {290, 2150, 2900, 3500},
    {450, 800, 2650, 3250},  {330, 680, 2550, 3200},
};
static const float formant_gains[VOWELS][FORMANTS] = {
    {1, 0.6F, 0.3F, 0.2F},   {1, 0.45F, 0.4F, 0.2F},   {1, 0.35F, 0.35F, 0.2F},
    {1, 0.5F, 0.12F, 0.08F}, {1, 0.25F, 0.05F, 0.03F},
};
static const float half_widths_hz[FORMANTS] = {70, 80, 110, 130};

/* Weighs each partial by the vowel's resonances, which do not move with the note's pitch. */
static void apply_formants(const struct voice *voice, float pitch_hz)
{
    const float *values = voice->values;
    const float amount = values[VOICE_FORMANT_AMOUNT];
    const int vowel = CLAMP((int)values[VOICE_VOWEL], 0, VOWELS - 2);
    const float across = values[VOICE_VOWEL] - (float)vowel;
    const float base_hz = pitch_hz * quick_exp2(-values[VOICE_FORMANT_SHIFT] / 12);
    const struct voice_rows rows = voice->rows;
    const size_t count = amount > 0 ? voice->partials : 0;
    float centre[FORMANTS], gain[FORMANTS], sharpness[FORMANTS];

    for (int f = 0; f < FORMANTS; f++) {
        centre[f] = mix(formant_hz[vowel][f], formant_hz[vowel + 1][f], across);
        gain[f] = mix(formant_gains[vowel][f], formant_gains[vowel + 1][f], across);
        sharpness[f] = 1 / (half_widths_hz[f] * values[VOICE_FORMANT_WIDTH]);
    }
    for (size_t i = 0; i < count; i++) {
        const float hz = base_hz * quick_exp2(rows.octaves[i]);
        float response = 0;

        for (int f = 0; f < FORMANTS; f++) {
            const float distance = (hz - centre[f]) * sharpness[f];

            response += gain[f] / (1 + distance * distance);
        }
        rows.to[i] *= mix(1, response, amount);
    }
}

/* Fades partials near half the sample rate, at the highest pitch of the nearby control steps. */
static void apply_band_limit(const struct voice *voice)
{
    const uint128 highest = MAX(voice->pitch[0], MAX(voice->pitch[1], voice->pitch[2]));
    const double cycles = step_cycles(highest) * (double)voice->detune[voice->copies - 1] * 0x1p-32;
    const float limit = -quick_log2(at_least(2 * (float)cycles, 1e-20F)) - 1e-5F;
    const float per_octave = -1 / quick_log2(1 - BAND_EDGE);
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials;

    for (size_t i = 0; i < count; i++) {
        const float level = rows.to[i] * within_unit((limit - rows.octaves[i]) * per_octave);

        rows.to[i] = fabsf(level) < INAUDIBLE ? 0 : level;
    }
}

static void apply_floor(struct voice *voice, uint32_t floor)
{
    const struct voice_rows rows = voice->rows;
    const uint32_t count = voice->partials;
    const uint32_t first = (uint32_t)((uintptr_t)rows.rank / CACHE_LINE); /* differs among voices */
    uint32_t shed = 0;

    for (uint32_t i = 0; i < count; i++) {
        const uint32_t rank = rank_of(rows.to[i], first + i);

        rows.rank[i] = rank;
        rows.to[i] = rank < floor ? 0 : rows.to[i];
        shed += (rank != 0) & (rank < floor);
    }
    voice->shed = shed * voice->copies;
}

/*
 * Moves a fraction of each partial's energy into a band of noise around it, by giving it a random
 * level at every control step. Straight lines between such levels have 2/3 of their variance.
 */
static void apply_noise(const struct voice *voice, float age)
{
    const float *values = voice->values;
    const float *own = column_of(voice, PARTIAL_NOISE);
    const float amount = values[VOICE_NOISE] +
                         values[VOICE_NOISE_BURST] * release_level(age, values[VOICE_NOISE_DECAY]);
    const float tilt = 2 * values[VOICE_NOISE_TILT] / DB_PER_OCTAVE;
    const uint32_t control_step = (uint32_t)(voice->next_knot / voice->control_step_frames);
    const float across =
        (float)(voice->next_knot % voice->control_step_frames) / (float)voice->control_step_frames;
    const uint32_t seeds[] = {
        (uint32_t)(int64_t)(random_cycles(voice->seed, control_step) * 0x1p32),
        (uint32_t)(int64_t)(random_cycles(voice->seed, control_step + 1) * 0x1p32)};
    const struct voice_rows rows = voice->rows;
    const uint32_t count = voice->partials;
    int32_t is_noisy = amount > 0;

    for (uint32_t i = 0; i < count; i++)
        is_noisy |= own[i] > 0;
    if (!is_noisy)
        return;
    INDEPENDENT_ROWS
    for (uint32_t i = 0; i < count; i++) {
        const float fraction = within_unit(own[i] + amount * quick_exp2(tilt * rows.octaves[i]));
        const float noise = mix(random_level(seeds[0] + i), random_level(seeds[1] + i), across);

        rows.to[i] *= sqrtf(1 - fraction) + sqrtf(1.5F * fraction) * noise;
    }
}

static void survey_rows(struct voice *voice)
{
    const struct voice_rows rows = voice->rows;
    const uint32_t count = voice->partials;
    uint32_t audible = 0, reach = 0;

    for (uint32_t i = 0; i < count; i++) {
        const uint32_t sounds = (rows.from[i] != 0) | (rows.to[i] != 0);

        audible += sounds;
        reach = MAX(reach, (i + 1) & -sounds);
    }
    voice->audible = audible * voice->copies;
    voice->reach = reach;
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

WIDEST_VECTORS void voice_work_out_levels(struct voice *voice, float seconds,
                                          const struct voice_context *context)
{
    const uint32_t rate = context->design->rate;
    const float *values = voice->values;
    const uint64_t knot = voice->next_knot;
    const float since_release = voice_release_progress(voice, knot, rate);
    const float lfo = swing(&voice->lfo, values[VOICE_LFO_RATE] * seconds);
    const float dip = swing(&voice->tremolo, values[VOICE_TREMOLO_RATE] / 2 * seconds);
    const float morph = within_unit(values[VOICE_MORPH] + values[VOICE_LFO_MORPH] * lfo);
    const float gain = values[VOICE_GAIN] * (1 - values[VOICE_TREMOLO_DEPTH] * dip * dip) *
                       (float)ramp_value(&voice->fade, knot);
    const float pitch_hz = at_least((float)(step_cycles(voice->pitch[1]) * rate), 1e-3F);
    const float envelope = filter_envelope(voice, seconds, since_release);
    const float cutoff = quick_log2(values[VOICE_CUTOFF] / pitch_hz) +
                         values[VOICE_LFO_CUTOFF] * lfo +
                         values[VOICE_TRACKING] * quick_log2(pitch_hz / MIDDLE_C_HZ) +
                         values[VOICE_FILTER_AMOUNT] * envelope;
    const float age = (float)(knot - voice->struck) / (float)rate;
    const float old_frame = voice->frame;

    if (has_frames(voice))
        voice->frame = within_unit(values[VOICE_FRAME] + values[VOICE_LFO_FRAME] * lfo +
                                   values[VOICE_FILTER_FRAME] * envelope);
    if (voice->shape_is_stale || morph != voice->morph || voice_has_tracks(voice)) {
        voice->morph = morph;
        voice->shape_is_stale = false;
        if (voice_has_tracks(voice))
            shape_track_ratios(voice);
        else
            shape_ratios(voice);
        shape_gains(voice);
        shape_drawbars(voice);
        shape_times(voice);
    } else if (voice->frame != old_frame) {
        shape_gains(voice);
        shape_drawbars(voice);
    }
    if (voice_has_tracks(voice))
        restart_envelopes(voice, age, age - since_release);
    apply_envelopes(voice, voice_has_tracks(voice) ? 0 : seconds, age,
                    knot < voice->end ? gain : 0);
    if (voice->spectrum->contours)
        voice_apply_contours(voice, rate);
    if (voice->released != NEVER)
        apply_release(voice, since_release);
    apply_filter(voice, cutoff);
    apply_formants(voice, pitch_hz);
    apply_band_limit(voice);
    apply_floor(voice, context->floor);
    apply_noise(voice, age);
    if (voice_has_tracks(voice))
        voice_add_track_noise(voice, rate);
    else if (voice->spectrum->contours)
        voice_add_contour_noise(voice);
    survey_rows(voice);
}
