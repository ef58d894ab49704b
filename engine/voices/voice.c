#include "engine/voices/voice.h"

#include <math.h>
#include <string.h>

#include "engine/pan.h"

#define SHORTEST_ATTACK_SECONDS 0.0005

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
    const float *phases = spectrum_column(voice->spectrum, SPECTRUM_PHASE);
    const struct voice_rows *rows = &voice->rows;

    for (uint32_t i = 0; i < voice->partials; i++) {
        voice_set_phase(voice, i, i, phases[i]);
        rows->risen[i] = rows->to[i] = 0;
        rows->undecayed[i] = 1;
        rows->rank[i] = 0;
    }
}

void voice_start(struct voice *voice, uint64_t frame, const struct note_start *note,
                 const struct voice_context *context)
{
    const struct follower follower = {voice->tracking.follower.rows, note->tracks,
                                      note->tracks ? (float)(1 / note->root_hz) : 0,
                                      .capacity = note->partials};

    *voice = (struct voice){
        .tick_frames = voice->tick_frames,
        .spectrum = note->tracks ? context->plain : note->spectrum,
        .tracking = {follower, note->seek, NAN},
        .rows = voice->rows,
        .partials = note->tracks ? 0 : note->partials,
        .stride = note->partials,
        .seed = note->seed,
        .dispersion = note->dispersion,
        .scatter = note->scatter,
        .copies = note->copies,
        .start = frame,
        .now = frame,
        .released = NEVER,
        .end = NEVER,
        .next_knot = frame,
        .worked_to = frame,
        .fade.target = 1,
        .glide.target = note->glide_octaves,
        .ramps_end = frame,
        .shape_is_stale = true,
        .filter_undecayed = 1,
    };
    ramp_start(&voice->glide, frame, 0, note->glide_frames);
    for (int p = 0; p < VOICE_PARAMETERS; p++)
        voice->ramps[p].target = note->values[p];
    start_rows(voice);
}

static bool has_sounded(const struct voice *voice)
{
    return voice->now > voice->start;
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

/* The gains a share of the way between two placements, on the outputs of the second. */
static struct placement place_between(struct placement from, struct placement to, float share)
{
    for (int c = 0; c < 2 && from.output == to.output; c++)
        to.gain[c] = from.gain[c] + (to.gain[c] - from.gain[c]) * share;
    return to;
}

/* Ends the present span at `now`, so that the next one can take a new course from there. */
static void add_knot(struct voice *voice)
{
    const struct voice_rows *rows = &voice->rows;

    if (voice->now >= voice->next_knot)
        return;

    const float share =
        (float)(voice->now - voice->last_knot) / (float)(voice->next_knot - voice->last_knot);

    for (uint32_t i = 0; i < voice->partials; i++)
        rows->to[i] = rows->from[i] + (rows->to[i] - rows->from[i]) * share;
    for (uint32_t i = 0; voice_has_tracks(voice) && i < voice->partials; i++)
        rows->ratio_to[i] = rows->ratio_from[i] + (rows->ratio_to[i] - rows->ratio_from[i]) * share;
    for (int g = 0; g < MAX_UNISON; g++)
        voice->place[1][g] = place_between(voice->place[0][g], voice->place[1][g], share);
    voice->next_knot = voice->now;
}

void voice_release(struct voice *voice, double seconds, uint64_t frames)
{
    add_knot(voice);
    voice->released = voice->now;
    voice->release_seconds = (float)seconds;
    voice->end = MIN(voice->end, voice->now + frames);
}

void voice_cut(struct voice *voice, uint64_t frames)
{
    add_knot(voice);
    voice->end = MIN(voice->end, voice->now + (has_sounded(voice) ? frames : 0));
    ramp_start(&voice->fade, voice->now, 0, voice->end - voice->now);
}

static void follow_ramps(struct voice *voice)
{
    for (int p = 0; voice->worked_to <= voice->ramps_end && p < VOICE_PARAMETERS; p++) {
        const float value = (float)ramp_value(&voice->ramps[p], voice->next_knot);

        voice->shape_is_stale |= p < VOICE_SHAPE_END && value != voice->values[p];
        voice->values[p] = value;
    }
}

/* The step at a tick. Called once for each, in order. Unless something bends it, it is exact. */
static uint128 pitch_at(struct voice *voice, uint64_t tick, const struct voice_context *context)
{
    const float *values = voice->values;
    const double age = (double)(int64_t)(tick - voice->start) / context->design->rate;
    const double delay = values[VOICE_VIBRATO_DELAY];
    const double onset = delay > 0 ? CLAMP(2 * age / delay - 1, 0, 1) : 1;
    const double depth = values[VOICE_VIBRATO_DEPTH] / 1200 * onset;
    const double octaves = ramp_value(&voice->glide, tick) + ramp_value(&voice->bend, tick) +
                           (depth != 0 ? depth * sin(TAU * voice->vibrato) : 0);

    voice->vibrato +=
        values[VOICE_VIBRATO_RATE] * (double)voice->tick_frames / context->design->rate;
    voice->vibrato -= floor(voice->vibrato);
    if (octaves == 0)
        return voice->step;

    const double cycles = step_cycles(voice->step) * exp2(octaves);

    return (uint128)(uint64_t)(MIN(cycles, 0x1p17) * 0x1p46) << 18;
}

/* Pitch is settled a tick early, so that a partial can fade before it leaves the band. */
static void follow_pitch(struct voice *voice, const struct voice_context *context)
{
    const uint64_t frames = voice->tick_frames;
    const uint64_t tick = voice->now & ~(frames - 1);

    if (!has_sounded(voice)) {
        for (uint64_t i = 0; i < 3; i++)
            voice->pitch[i] = pitch_at(voice, tick + i * frames, context);
    } else if (tick != voice->tick) {
        voice->pitch[0] = voice->pitch[1];
        voice->pitch[1] = voice->pitch[2];
        voice->pitch[2] = pitch_at(voice, tick + 2 * frames, context);
    }
    voice->tick = tick;
}

/* Rows are panned in groups: by copy, or without unison in turn to the centre, left and right. */
static uint32_t group_count(const struct voice *voice)
{
    return voice->copies > 1 ? voice->copies : 3;
}

static void follow_unison(struct voice *voice, uint32_t outputs)
{
    static const double solo_sides[] = {0, -1, 1};

    for (uint32_t g = 0; g < group_count(voice); g++) {
        const double side = voice->copies > 1 ? 2.0 * g / (voice->copies - 1) - 1 : solo_sides[g];
        const double pan = voice->values[VOICE_PAN] + side * voice->values[VOICE_SPREAD];

        /* Unevenly spaced, or all the copies would beat in time. */
        const double cents = voice->values[VOICE_DETUNE] * side * (0.6 + 0.4 * fabs(side));

        voice->detune[g] = (uint64_t)(exp2(cents / 1200) * 0x1p32);
        voice->place[1][g] = pan_placement(CLAMP(pan, -1, 1), outputs);
    }
}

static void plan_span(struct voice *voice, const struct voice_context *context)
{
    const uint32_t rate = context->design->rate;
    const double attack = MAX(voice->ramps[VOICE_ATTACK].target, SHORTEST_ATTACK_SECONDS);
    const uint64_t attack_end = voice->start + (uint64_t)(attack * rate + 0.5);
    float *const old_levels = voice->rows.from;

    voice->last_knot = voice->now;
    voice->next_knot = MIN((voice->now | (voice->tick_frames - 1)) + 1, voice->end);
    if (attack_end > voice->now)
        voice->next_knot = MIN(voice->next_knot, attack_end);
    voice->rows.from = voice->rows.to;
    voice->rows.to = old_levels;
    follow_ramps(voice);
    follow_pitch(voice, context);
    memcpy(voice->place[0], voice->place[1], sizeof voice->place[0]);
    if (voice->worked_to <= voice->ramps_end)
        follow_unison(voice, context->mixer->outputs);
    if (!has_sounded(voice))
        memcpy(voice->place[0], voice->place[1], sizeof voice->place[0]);

    const uint64_t ahead = MAX(voice->next_knot, voice->worked_to) - voice->worked_to;

    if (voice_has_tracks(voice))
        voice_follow_tracks(voice, context);
    voice_work_out_levels(voice, (float)ahead / (float)rate, context);
    if (voice_has_tracks(voice))
        voice_start_tracks(voice, context);
    voice->worked_to += ahead;
}

/* A run of frames within a span, for one copy. */
struct run {
    uint128 phase, step, curve; /* of the copy's fundamental */
    uint64_t *offset;
    uint16_t begin, frames;
    float share, share_per_frame; /* of the span */
    uint64_t into_span;           /* in frames */
    double cycles[2];             /* for tracks: the fundamental's step at each knot */
    double per_span;
};

/* The step runs straight from knot to knot, in integers, so a period's end leaves no trace. */
static void aim_track(const struct voice_rows *rows, const struct run *run, uint32_t i,
                      struct segment *segment)
{
    const double from = MIN(rows->ratio_from[i] * run->cycles[0], 1);
    const double to = MIN(rows->ratio_to[i] * run->cycles[1], 1);

    segment->phase = run->offset[i];
    segment->curve = (uint64_t)(int64_t)((to - from) * run->per_span * 0x1p62) << 1;
    segment->step = ((uint64_t)(int64_t)(from * 0x1p62) << 2) + 2 * segment->curve * run->into_span;
}

static void aim_partial(const struct voice_rows *rows, const struct run *run, uint32_t i,
                        struct segment *segment)
{
    const uint64_t ratio = rows->ratio[i];

    segment->phase = run->offset[i] + (uint64_t)(run->phase * ratio >> 32);
    segment->step = (uint64_t)(run->step * ratio >> 32);
    segment->curve = (uint64_t)(run->curve * ratio >> 32);
}

static void advance_tracks(const struct voice *voice, const struct run *run)
{
    struct segment segment;

    for (uint32_t i = 0; i < voice->partials; i++) {
        aim_track(&voice->rows, run, i, &segment);
        run->offset[i] += (segment.step + segment.curve * run->frames) * run->frames;
    }
}

static double cycles_at(const struct voice *voice, uint64_t frame, int128 curve, uint32_t copy)
{
    return step_cycles(voice->pitch[0] + (uint128)(2 * curve * (frame - voice->tick))) *
           (double)voice->detune[copy] * 0x1p-32;
}

/* Sounds every `stride`th partial from `first`, on one pair of outputs. Returns how many. */
static uint32_t add_segments(const struct voice *restrict voice, const struct run *restrict run,
                             uint32_t first, uint32_t stride, struct placement from,
                             struct placement to, struct mixer *mixer)
{
    const struct voice_rows *rows = &voice->rows;
    uint32_t route = route_make(to.output, mixer->outputs > 1 ? SPREAD_PAIR : SPREAD_ONE);
    uint32_t count = 0;

    if (from.gain[0] == to.gain[0] && from.gain[1] == to.gain[1]) {
        route = route_choose(from, to.gain);
        from = to;
    }
    for (uint32_t i = first; i < voice->partials; i += stride) {
        if (rows->from[i] == 0 && rows->to[i] == 0)
            continue;

        struct segment segment = {.begin = run->begin, .frames = run->frames};

        if (voice_has_tracks(voice))
            aim_track(rows, run, i, &segment);
        else
            aim_partial(rows, run, i, &segment);
        for (int c = 0; c < 2; c++) {
            const float level = rows->from[i] * from.gain[c];
            const float change = rows->to[i] * to.gain[c] - level;

            segment.level[c][0] = level + change * run->share;
            segment.level[c][1] = change * run->share_per_frame;
        }
        mixer_add_segment(mixer, route, &segment);
        count++;
    }
    return count;
}

static uint32_t add_group(const struct voice *voice, const struct run *run, uint32_t group,
                          struct mixer *mixer)
{
    const uint32_t first = voice->copies > 1 ? 0 : group;
    const uint32_t stride = voice->copies > 1 ? 1 : group_count(voice);
    struct placement from = voice->place[0][group];
    const struct placement to = voice->place[1][group];

    if (from.output != to.output) {
        add_segments(voice, run, first, stride, from, (struct placement){.output = from.output},
                     mixer);
        from = (struct placement){.output = to.output};
    }
    return add_segments(voice, run, first, stride, from, to, mixer);
}

static void render_run(struct voice *voice, uint64_t end, const struct voice_context *context)
{
    const uint64_t frames = end - voice->now;
    const int128 curve = (int128)(voice->pitch[1] - voice->pitch[0]) / (2 * voice->tick_frames);
    const uint128 step = voice->pitch[0] + (uint128)(2 * curve * (voice->now - voice->tick));
    struct run run = {
        .begin = (uint16_t)(voice->now - context->mixer->start),
        .frames = (uint16_t)frames,
        .share_per_frame = 1 / (float)(voice->next_knot - voice->last_knot),
        .into_span = voice->now - voice->last_knot,
        .per_span = 1 / (double)(voice->next_knot - voice->last_knot),
    };

    run.share = (float)run.into_span * run.share_per_frame;
    voice->audible = 0;
    for (uint32_t c = 0; c < voice->copies; c++) {
        run.phase = voice->phase[c];
        run.step = step * voice->detune[c] >> 32;
        run.curve = (uint128)(curve * voice->detune[c] / ((int128)1 << 32));
        run.offset = voice->rows.offset + c * voice->stride;
        run.cycles[0] = cycles_at(voice, voice->last_knot, curve, c);
        run.cycles[1] = cycles_at(voice, voice->next_knot, curve, c);
        for (uint32_t g = c; g < group_count(voice); g += voice->copies)
            voice->audible += add_group(voice, &run, g, context->mixer);
        voice->phase[c] += (run.step + run.curve * frames) * frames;
        if (voice_has_tracks(voice))
            advance_tracks(voice, &run);
    }
    voice->now = end;
}

void voice_approach(struct voice *voice, uint64_t frame, const struct voice_context *context)
{
    while (voice->now < MIN(frame, voice->end)) {
        if (voice->now == voice->next_knot)
            plan_span(voice, context);
        if (voice->next_knot > frame)
            return;
        render_run(voice, voice->next_knot, context);
    }
}

void voice_render(struct voice *voice, uint64_t frame, const struct voice_context *context)
{
    voice_approach(voice, frame, context);
    if (voice->now < MIN(frame, voice->end))
        render_run(voice, frame, context);
}
