#include "engine/bank/row.h"

#include <math.h>

/* A level below this counts as zero. Rounding in a ramp leaves less than this. */
#define INAUDIBLE 1e-12

static const struct modulation no_modulation = {0};

void row_init(struct row *row, uint64_t frame, struct placement placement)
{
    *row = (struct row){.now = frame, .band.target = 1};
    row_place(row, placement, 0);
}

void row_skip(struct row *row, uint64_t frame, const struct phase_design *design)
{
    accumulator_advance(&row->accumulator, row->step, frame - row->now, design);
    row->now = frame;
}

static uint64_t glide_left(const struct row *row)
{
    return row->glide.end > row->now ? row->glide.end - row->now : 0;
}

/* The glide's term of the phase, in turns. */
static uint64_t glide_turns(const struct row *row)
{
    return (uint64_t)(row->glide.curve * glide_left(row) * glide_left(row) >> 64);
}

static int128 glide_ticks(const struct row *row, const struct phase_design *design)
{
    return turns_ticks(glide_turns(row), design);
}

uint64_t row_phase(const struct row *row, const struct phase_design *design)
{
    return accumulator_turns(row->accumulator, design) + row->offset + glide_turns(row);
}

void row_reset(struct row *row, const struct phase_design *design)
{
    row->accumulator = (struct accumulator){0};
    if (glide_left(row) > 0)
        accumulator_shift(&row->accumulator, -glide_ticks(row, design), design);
}

bool row_is_heard(const struct row *row)
{
    return fabs(ramp_value(&row->amp, row->now) * ramp_value(&row->band, row->now)) > INAUDIBLE;
}

bool row_is_silent(const struct row *row)
{
    return fabs(ramp_value(&row->amp, row->now)) <= INAUDIBLE;
}

/* Ends any glide with the phase unbroken. Returns the frequency reached, in ticks per sample. */
static int64_t glide_stop(struct row *row, const struct phase_design *design)
{
    int64_t ticks = (int64_t)step_ticks(row->step, design);

    if (glide_left(row) > 0) {
        /* Every step has an even number of ticks, and a glide's span must be halved exactly. */
        ticks -= (int64_t)((int128)row->glide.span * glide_left(row) / row->glide.frames) / 2 * 2;
        accumulator_shift(&row->accumulator, glide_ticks(row, design), design);
        row->glide.end = 0;
    }
    row->crossing.frames = 0;
    return ticks;
}

static void band_set(struct row *row, bool open, uint64_t fade_frames)
{
    if (open && row->shed)
        return;
    if (!open || row_is_silent(row))
        ramp_start(&row->band, row->now, open, 0);
    else if (row->band.target == 0)
        ramp_start(&row->band, row->now, 1, fade_frames);
}

void row_tune(struct row *row, struct phase_step step, uint64_t fade_frames,
              const struct phase_design *design)
{
    glide_stop(row, design);
    row->step = step;
    band_set(row, step_in_band(step, design), fade_frames);
}

/* Returns span / (2 * frames) ticks as a fraction of a cycle, with 2^128 to the cycle. */
static uint128 glide_curve(int64_t span, uint64_t frames, const struct phase_design *design)
{
    const uint128 size = (uint128)(span < 0 ? -span : span);
    const uint128 turns = (size << (63 - design->phase_bits)) / design->rate;
    const uint128 curve = (turns / frames << 64) + (turns % frames << 64) / frames;

    return span < 0 ? -curve : curve;
}

/*
 * Plans the fade of a glide that crosses half the sample rate. Going up, the fade ends on the first
 * frame out of the band. Going down, it starts on the first frame in the band.
 */
static void crossing_plan(struct row *row, int64_t origin, const struct phase_design *design)
{
    const int64_t limit = (int64_t)cycle_ticks(design) / 2;
    const uint32_t fade = declick_frames(design->rate);
    const bool in_band = origin < limit;

    band_set(row, in_band, fade);
    if (in_band == step_in_band(row->step, design))
        return;

    const uint64_t until =
        (uint64_t)((int128)(limit - origin) * row->glide.frames / row->glide.span);

    if (!in_band)
        row->crossing = (struct crossing){row->now + until + 1, fade};
    else if (until > fade)
        row->crossing = (struct crossing){row->now + until - fade, fade};
    else
        ramp_start(&row->band, row->now, 0, until);
}

void row_glide(struct row *row, struct phase_step step, uint64_t frames,
               const struct phase_design *design)
{
    const int64_t origin = glide_stop(row, design);
    const int64_t span = (int64_t)step_ticks(step, design) - origin;

    row->step = step;
    if (span != 0) {
        row->glide =
            (struct glide){glide_curve(span, frames, design), row->now + frames, frames, span};
        accumulator_shift(&row->accumulator, -(int128)(span / 2) * frames, design);
    }
    crossing_plan(row, origin, design);
}

void row_resume(struct row *row, uint64_t frame, uint64_t phase, uint64_t step, uint64_t target,
                uint64_t frames, const struct phase_design *design)
{
    const struct phase_step arrival = ticks_step(turns_ticks(target, design), design);

    row->now = frame;
    row->glide.end = 0;
    row->accumulator = (struct accumulator){0};
    accumulator_advance(&row->accumulator,
                        ticks_step(turns_ticks(phase - row->offset, design), design), 1, design);
    if (frames == 0) {
        row->step = arrival;
        return;
    }
    /* A glide starts from an even number of ticks. */
    row->step = ticks_step(2 * turns_ticks(step / 2, design), design);
    row_glide(row, arrival, frames, design);
}

void row_shed(struct row *row, bool shed, const struct phase_design *design)
{
    const uint32_t fade = declick_frames(design->rate);

    if (row->crossing.start < row->now)
        row->crossing.frames = 0;
    row->shed = shed;
    if (shed && row->band.target != 0)
        ramp_start(&row->band, row->now, 0, row_is_heard(row) ? fade : 0);
    else if (!shed && step_in_band(row->step, design) != (row->crossing.frames > 0))
        band_set(row, true, fade);
}

void row_place(struct row *row, struct placement placement, uint64_t frames)
{
    for (int i = 0; i < 2; i++) {
        if (placement.output != row->output)
            row->gain[i] = (struct ramp){0};
        ramp_start(&row->gain[i], row->now, placement.gain[i], frames);
    }
    row->output = placement.output;
}

struct placement row_placement(const struct row *row)
{
    return (struct placement){row->output,
                              {(float)row->gain[0].target, (float)row->gain[1].target}};
}

/* The next frame after `now` at which a ramp starts or ends. */
static uint64_t next_corner(const struct row *row)
{
    const uint64_t corners[] = {
        row->amp.end,     row->glide.end,   row->band.end,
        row->gain[0].end, row->gain[1].end, row->crossing.frames > 0 ? row->crossing.start : 0,
    };
    uint64_t next = NEVER;

    for (size_t i = 0; i < COUNT_OF(corners); i++)
        if (corners[i] > row->now)
            next = MIN(next, corners[i]);
    for (int kind = 0; row->modulation && kind < MOD_KINDS; kind++)
        if (row->modulation->depth[kind].end > row->now)
            next = MIN(next, row->modulation->depth[kind].end);
    return next;
}

bool row_is_settled(const struct row *row)
{
    return row->corner == NEVER ||
           (row->corner <= row->now && row->crossing.frames == 0 && next_corner(row) == NEVER);
}

/* Multiplies a polynomial in the frames since `frame` by a ramp. */
static void times_ramp(double terms[LEVEL_TERMS], const struct ramp *ramp, uint64_t frame)
{
    const double value = ramp_value(ramp, frame);
    const double slope = ramp_slope(ramp, frame);

    for (int i = LEVEL_TERMS - 1; i > 0; i--)
        terms[i] = terms[i] * value + terms[i - 1] * slope;
    terms[0] *= value;
}

static void level_fading(const struct row *row, struct segment *segment)
{
    for (int c = 0; c < 2; c++) {
        double terms[LEVEL_TERMS] = {ramp_value(&row->amp, row->now),
                                     ramp_slope(&row->amp, row->now)};

        times_ramp(terms, &row->band, row->now);
        times_ramp(terms, &row->gain[c], row->now);
        for (int i = 0; i < LEVEL_TERMS; i++)
            segment->level[c][i] = (float)terms[i];
        segment->cubic |= terms[2] != 0 || terms[3] != 0;
    }
}

static void level_plain(const struct row *row, struct segment *segment, const float gain[2])
{
    const double level = ramp_value(&row->amp, row->now) * row->band.target;
    const double slope = ramp_slope(&row->amp, row->now) * row->band.target;

    for (int c = 0; c < 2; c++) {
        segment->level[c][0] = (float)(level * gain[c]);
        segment->level[c][1] = (float)(slope * gain[c]);
    }
}

static void add_modulated(struct row *row, struct segment *segment, uint32_t route,
                          struct mixer *mixer, const struct phase_design *design)
{
    segment->phase -= row->offset;

    const uint32_t moved = modulation_render(row->modulation ? row->modulation : &no_modulation,
                                             segment, row->offset, route, mixer);

    if (moved != 0)
        accumulator_shift(
            &row->accumulator,
            (int128)(((uint128)moved * cycle_ticks(design) + (UINT64_C(1) << 31)) >> 32), design);
}

uint32_t row_course(const struct row *row, struct segment *segment,
                    const struct phase_design *design)
{
    float gain[2] = {0};
    const enum spread widest = ramp_is_off(&row->gain[1], row->now) ? SPREAD_ONE : SPREAD_PAIR;
    const uint32_t route = row_is_fading(row) ? route_make(row->output, widest)
                                              : route_choose(row_placement(row), gain);
    const uint128 curve = glide_left(row) > 0 ? row->glide.curve : 0;

    *segment = (struct segment){
        .phase = row_phase(row, design),
        .step = step_turns(row->step, design) - (uint64_t)(2 * curve * glide_left(row) >> 64),
        .curve = (uint64_t)(curve >> 64),
    };
    if (row_is_fading(row))
        level_fading(row, segment);
    else
        level_plain(row, segment, gain);
    return route;
}

bool row_am_course(const struct row *row, const struct segment *sine, struct segment *am)
{
    const struct ramp *ramp = &row->modulation->depth[MOD_AM];
    const double depth = ramp_value(ramp, row->now), slope = ramp_slope(ramp, row->now);

    *am = *sine;
    for (int c = 0; c < 2; c++) {
        if (slope != 0 && sine->level[c][1] != 0)
            return false;
        am->level[c][0] = (float)(sine->level[c][0] * depth);
        am->level[c][1] = (float)(sine->level[c][0] * slope + sine->level[c][1] * depth);
    }
    return true;
}

static void add_segment(struct row *row, uint64_t end, struct mixer *mixer,
                        const struct phase_design *design)
{
    struct segment segment;
    const uint32_t route = row_course(row, &segment, design);

    segment.begin = (uint16_t)(row->now - mixer->start);
    segment.frames = (uint16_t)(end - row->now);
    if (row_is_wired(row))
        add_modulated(row, &segment, route, mixer, design);
    else
        mixer_add_segment(mixer, route, &segment);
}

static void turn_corner(struct row *row, const struct phase_design *design)
{
    if (row->crossing.frames > 0 && row->crossing.start <= row->now) {
        ramp_start(&row->band, row->now, !row->shed && step_in_band(row->step, design),
                   row->crossing.frames);
        row->crossing.frames = 0;
    }
    if (row->modulation && !modulation_review(row->modulation, row->now))
        row->modulation = NULL;
    row->corner = next_corner(row);
}

void row_render(struct row *row, uint64_t frame, struct mixer *mixer,
                const struct phase_design *design)
{
    while (row->now < frame) {
        if (row->corner <= row->now)
            turn_corner(row, design);

        const uint64_t end = MIN(frame, row->corner);

        if (row_sounds(row) || modulation_steers(row->modulation))
            add_segment(row, end, mixer, design);
        row_skip(row, end, design);
    }
}
