#include "engine/voices/voice.h"

#include <math.h>
#include <string.h>

#include "engine/shared/pan.h"
#include "engine/voices/knot.h"
#include "engine/voices/row_random.h"

#define SHORTEST_ATTACK_SECONDS 0.0005
#define REROUTING_SECONDS 0.015
#define SHORTEST_STEP_FRAMES 8

void voice_set_phase(struct voice *voice, uint32_t row, uint32_t number, double cycles)
{
    cycles += voice->dispersion * random_cycles(voice->seed, number);
    for (uint32_t c = 0; c < voice->copies; c++) {
        const double scatter =
            c > 0 ? voice->scatter * random_cycles(voice->seed, c * voice->stride + number) : 0;

        voice->rows.offset[c * voice->stride + row] =
            (uint64_t)(int64_t)((cycles + scatter) * 0x1p60) << 4;
    }
}

static void start_rows(struct voice *voice)
{
    const struct voice_rows *rows = &voice->rows;

    for (uint32_t i = 0; i < voice->partials.count; i++) {
        rows->attack_level[i] = rows->to[i] = 0;
        rows->decay_level[i] = 1;
        rows->rank[i] = 0;
    }
}

void voice_start(struct voice *voice, uint64_t frame, const struct note_start *note,
                 const struct voice_context *context)
{
    const float *unset = context->minus_ones;

    *voice = (struct voice){
        .control_step_frames = voice->usual_step_frames,
        .usual_step_frames = voice->usual_step_frames,
        .source = source_of(note),
        .memory = voice->memory,
        .partials = {.delay = context->zeros,
                     .attack = unset,
                     .decay = unset,
                     .sustain = unset,
                     .release = unset,
                     .noise = context->zeros},
        .rows = voice->rows,
        .stride = note->partials,
        .seed = note->seed,
        .dispersion = note->dispersion,
        .scatter = note->scatter,
        .copies = note->copies,
        .start = frame,
        .struck = frame,
        .now = frame,
        .released = NEVER,
        .end = NEVER,
        .next_knot = frame,
        .worked_to = frame,
        .fade.target = 1,
        .glide.target = note->glide_octaves,
        .ramps_end = frame,
        .stale = STALE_RATIOS,
        .morph = note->values[VOICE_MORPH],
        .filter_decay_level = 1,
    };
    ramp_start(&voice->glide, frame, 0, note->glide_frames);
    for (int p = 0; p < VOICE_PARAMETERS; p++)
        voice->ramps[p].target = note->values[p];
    modulators_start(&voice->modulators, frame, note->seed);
    voice_reroute(voice, frame, note->mod_table, 0, context);
    voice->source->start(voice, note);
    if (!voice->partials.glide)
        voice->partials.ratio_correction = context->zeros;
    while (voice->control_step_frames > SHORTEST_STEP_FRAMES &&
           voice->control_step_frames * voice->partials.least_steps_a_second >
               context->design->rate)
        voice->control_step_frames /= 2;
    start_rows(voice);
}

void voice_change(struct voice *voice, uint64_t frame, struct note_change change, uint64_t frames)
{
    ramp_start(&voice->ramps[change.parameter], frame, change.value,
               frame > voice->start ? frames : 0);
    voice->ramps_end = MAX(voice->ramps_end, MAX(frame + frames, voice->worked_to));
}

void voice_retune(struct voice *voice, uint64_t frame, uint128 step, struct ramp *offset,
                  uint64_t frames)
{
    if (frame > voice->start && step != 0 && voice->step != 0) {
        const double jump = log2(step_cycles(voice->step) / step_cycles(step));

        *offset = (struct ramp){.target = ramp_value(offset, frame) + jump};
        ramp_start(offset, frame, 0, frames);
    }
    voice->step = step;
}

/* Returns the gains a fraction of the way between two placements, on the outputs of the second. */
static struct placement place_between(struct placement from, struct placement to, float fraction)
{
    for (int c = 0; c < 2 && from.output == to.output; c++)
        to.gain[c] = from.gain[c] + (to.gain[c] - from.gain[c]) * fraction;
    return to;
}

static void cut_short(float at_knots[2], float fraction)
{
    at_knots[1] = at_knots[0] + (at_knots[1] - at_knots[0]) * fraction;
}

static void cut_rows_short(const float *from, float *to, uint32_t count, float fraction)
{
    for (uint32_t i = 0; i < count; i++)
        to[i] = from[i] + (to[i] - from[i]) * fraction;
}

static void cut_glide_short(struct voice *voice, float fraction)
{
    cut_rows_short(voice->rows.ratio_from, voice->rows.ratio_to, voice->partials.count, fraction);
    voice->stale = STALE_RATIOS;
    for (uint32_t c = 0; c < voice->copies; c++) {
        const int64_t distance = (int64_t)(voice->detune[c] - voice->last_detune[c]);

        voice->detune[c] = voice->last_detune[c] + (uint64_t)(int64_t)((double)distance * fraction);
        voice->unison_is_stale |= distance != 0;
    }
}

/* Ends the present span at `now`, so that the next one can take a new course from there. */
static void add_knot(struct voice *voice)
{
    const struct voice_rows *rows = &voice->rows;
    const struct partials *partials = &voice->partials;

    if (voice->now >= voice->next_knot)
        return;

    const float fraction =
        (float)(voice->now - voice->last_knot) / (float)(voice->next_knot - voice->last_knot);

    cut_rows_short(rows->from, rows->to, partials->count, fraction);
    if (voice->glides)
        cut_glide_short(voice, fraction);
    if (partials->pan_to)
        cut_rows_short(partials->pan_from, partials->pan_to, partials->count, fraction);
    for (int g = 0; g < MAX_UNISON; g++)
        voice->place[1][g] = place_between(voice->place[0][g], voice->place[1][g], fraction);
    cut_short(voice->routing.arrival, fraction);
    cut_short(voice->routing.send, fraction);
    voice->next_knot = voice->now;
}

void voice_release(struct voice *voice, double seconds, uint64_t frames)
{
    add_knot(voice);
    voice->released = voice->now;
    voice->release_seconds = (float)seconds;
    voice->end = MIN(voice->end, voice->now + frames);
}

void voice_damp(struct voice *voice, struct note_damping damping, uint64_t frames, uint32_t rate)
{
    add_knot(voice);
    voice->damper = (struct ramp){.target = voice_release_progress(voice, voice->now, rate)};
    ramp_start(&voice->damper, voice->now, damping.seconds, frames);
    voice->is_damped = true;
    voice->released = MIN(voice->released, voice->now);
    voice->release_seconds = (float)damping.release;
    voice->end = damping.ends ? voice->now + frames : NEVER;
}

/* Lets each partial's attack begin at the level that it has in the earlier voice. */
static void inherit_levels(const struct voice *voice, const struct voice *earlier, float scale)
{
    const float *sustains = voice->partials.sustain;

    for (uint32_t i = 0; i < voice->partials.count; i++) {
        const float sustain = sustains[i] < 0 ? earlier->values[VOICE_SUSTAIN] : sustains[i];
        const float level = earlier->rows.attack_level[i] *
                            (sustain + (1 - sustain) * earlier->rows.decay_level[i]);

        voice->rows.attack_level[i] = MIN(scale * level, 1);
    }
}

/* Returns the offset that a copy of a row has, or would have if it were locked now. */
static uint64_t locked_offset(const struct voice *voice, uint32_t copy, uint32_t row)
{
    const uint64_t offset = voice->rows.offset[copy * voice->stride + row];

    if (!voice->glides)
        return offset;
    return offset - locked_turns(voice, copy, locked_ratio(voice->rows.ratio_to[row]));
}

/*
 * Gives each partial the phase and envelope that it has in the earlier voice. A new partial keeps
 * its own phase, and takes the envelope of its neighbour.
 */
static void continue_rows(struct voice *voice, const struct voice *earlier)
{
    const float *numbers = voice->partials.number;
    const float *old_numbers = earlier->partials.number;

    for (uint32_t i = 0, old = 0; i < voice->partials.count && earlier->partials.count > 0; i++) {
        while (old + 1 < earlier->partials.count && old_numbers[old + 1] <= numbers[i])
            old++;
        voice->rows.attack_level[i] = earlier->rows.attack_level[old];
        voice->rows.decay_level[i] = earlier->rows.decay_level[old];
        for (uint32_t c = 0;
             old_numbers[old] == numbers[i] && c < MIN(voice->copies, earlier->copies); c++)
            voice->rows.offset[c * voice->stride + i] = locked_offset(earlier, c, old);
    }
}

/* The earlier voice has worked its envelopes out to a knot, and its vibrato three steps ahead. */
static void continue_motion(struct voice *voice, const struct voice *earlier, uint32_t rate)
{
    const uint64_t frames = earlier->control_step_frames;
    const uint64_t ahead = earlier->control_step + 3 * frames - (voice->now & ~(frames - 1));

    voice->vibrato -= earlier->values[VOICE_VIBRATO_RATE] * (double)ahead / rate;
    voice->worked_to = MAX(earlier->worked_to, voice->now);
    voice->ramps_end = voice->worked_to;
    voice->struck = earlier->struck;
    voice->modulators = earlier->modulators;
    voice->filter_attack_level = earlier->filter_attack_level;
    voice->filter_decay_level = earlier->filter_decay_level;
}

void voice_join(struct voice *voice, const struct voice *earlier, struct note_join join,
                uint64_t frames, uint32_t rate)
{
    const uint128 centre = earlier->phase[0] / 2 + earlier->phase[earlier->copies - 1] / 2;
    const uint64_t turn = join.replaces ? 0 : UINT64_C(1) << 62;

    for (uint32_t c = 0; c < voice->copies; c++)
        voice->phase[c] = join.realigns || c >= earlier->copies ? centre : earlier->phase[c];
    for (uint32_t c = 0; !join.continues && c < voice->copies; c++)
        for (uint32_t i = 0; i < voice->stride; i++)
            voice->rows.offset[c * voice->stride + i] = locked_offset(earlier, c, i) + turn;
    voice->vibrato = earlier->vibrato;
    voice->tremolo = earlier->tremolo;
    if (voice->mod_table == &plain_mod_table) /* any other LFO starts as its trigger says */
        voice->modulators.lfos[0].phase = earlier->modulators.lfos[0].phase;
    if (!join.replaces)
        return;
    if (join.continues) {
        continue_rows(voice, earlier);
        continue_motion(voice, earlier, rate);
    } else {
        inherit_levels(voice, earlier, join.level);
    }
    voice->fade.target = 0;
    ramp_start(&voice->fade, voice->now, 1, frames);
}

void voice_cut(struct voice *voice, uint64_t frames)
{
    add_knot(voice);
    voice->end = MIN(voice->end, voice->now + (voice_has_sounded(voice) ? frames : 0));
    ramp_start(&voice->fade, voice->now, 0, voice->end - voice->now);
}

static void follow_unison(struct voice *voice, uint32_t outputs)
{
    const double solo_sides[] = {0, -1, 1};

    for (uint32_t g = 0; g < group_count(voice); g++) {
        const double side = voice->copies > 1 ? 2.0 * g / (voice->copies - 1) - 1 : solo_sides[g];
        const double pan = voice->values[VOICE_PAN] + side * voice->values[VOICE_SPREAD];

        /* The copies are unevenly spaced, or they would all beat in time with each other. */
        const double cents = voice->values[VOICE_DETUNE] * side * (0.6 + 0.4 * fabs(side));

        voice->detune[g] = (uint64_t)(exp2(cents / 1200) * 0x1p32);
        voice->place[1][g] = pan_placement(CLAMP(pan, -1, 1), outputs);
    }
}

static struct destination wanted_destination(const struct voice *voice, uint32_t outputs)
{
    const uint32_t output = MIN((uint32_t)voice->ramps[VOICE_OUTPUT].target, outputs);

    if (output == 0)
        return (struct destination){0, outputs, false};
    return (struct destination){output - 1, output < outputs ? 2 : 1, true};
}

/* Returns whether the voice is at a new destination from this knot on. */
static bool follow_routing(struct voice *voice, const struct voice_context *context)
{
    struct voice_routing *routing = &voice->routing;
    const struct destination wanted = wanted_destination(voice, context->mixer->outputs);
    const bool moves = routing->arrival[1] == 1 && (wanted.first != routing->present.first ||
                                                    wanted.is_own != routing->present.is_own);
    const float span = (float)(voice->next_knot - voice->last_knot) /
                       (float)(REROUTING_SECONDS * context->design->rate);

    if (moves || !voice_has_sounded(voice)) {
        routing->former = routing->present;
        routing->present = wanted;
        routing->arrival[1] = voice_has_sounded(voice) ? 0 : 1;
        memcpy(routing->former_place, voice->place[1], sizeof routing->former_place);
    }
    routing->arrival[0] = routing->arrival[1];
    routing->arrival[1] = MIN(routing->arrival[0] + span, 1);

    const float arrived = routing->arrival[1];
    const float send = voice->values[VOICE_SEND] * ((routing->present.is_own ? 0 : arrived) +
                                                    (routing->former.is_own ? 0 : 1 - arrived));

    routing->send[0] = voice_has_sounded(voice) ? routing->send[1] : send;
    routing->send[1] = send;
    return moves || !voice_has_sounded(voice);
}

static void plan_span(struct voice *voice, const struct voice_context *context)
{
    const uint32_t rate = context->design->rate;
    const double attack = MAX(voice->ramps[VOICE_ATTACK].target, SHORTEST_ATTACK_SECONDS);
    const uint64_t attack_end = voice->struck + (uint64_t)(attack * rate + 0.5);
    float *const old_levels = voice->rows.from;

    voice->last_knot = voice->now;
    voice->next_knot = MIN((voice->now | (voice->control_step_frames - 1)) + 1, voice->end);
    if (attack_end > voice->now)
        voice->next_knot = MIN(voice->next_knot, attack_end);
    if (voice->source->corner) {
        const uint64_t corner = voice->source->corner(voice);

        if (corner < voice->next_knot - MIN(voice->next_knot, SHORTEST_STEP_FRAMES))
            voice->next_knot = corner;
    }
    voice->rows.from = voice->rows.to;
    voice->rows.to = old_levels;

    const struct knot knot = voice_modulate(voice, context);

    memcpy(voice->place[0], voice->place[1], sizeof voice->place[0]);

    const bool is_newly_placed = follow_routing(voice, context);

    memcpy(voice->last_detune, voice->detune, sizeof voice->detune);
    if (is_newly_placed || voice->unison_is_stale)
        follow_unison(voice, voice->routing.present.count);
    voice->unison_is_stale = false;
    if (!voice_has_sounded(voice))
        memcpy(voice->last_detune, voice->detune, sizeof voice->detune);
    if (is_newly_placed)
        memcpy(voice->place[0], voice->place[1], sizeof voice->place[0]);
    voice_shape_spectrum(voice, &knot);
    voice_apply_envelopes(voice, &knot);
    voice_apply_filters(voice, &knot);
    voice_finish_levels(voice, &knot);
    voice->worked_to = MAX(voice->next_knot, voice->worked_to);
}

/* Renders whole windows until `frame` is covered, but nothing from `limit` on. */
static void render_windows(struct voice *voice, uint64_t frame, uint64_t limit,
                           const struct voice_context *context)
{
    while (voice->now < MIN(frame, voice->end)) {
        if (voice->now == voice->next_knot)
            plan_span(voice, context);

        const uint64_t end = MIN(voice->next_knot, (voice->now | (BLOCK_FRAMES - 1)) + 1);

        voice_sound(voice, window_between(voice->now, MIN(end, limit), 0, false), context->mixer);
    }
}

void voice_render(struct voice *voice, uint64_t frame, const struct voice_context *context)
{
    render_windows(voice, frame, NEVER, context);
}

void voice_reach(struct voice *voice, uint64_t frame, const struct voice_context *context)
{
    if (voice->now > frame)
        voice_sound(voice, window_between(frame, voice->now, 0, true), context->mixer);
    else
        render_windows(voice, frame, frame, context);
}
