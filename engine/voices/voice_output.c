/* Turns a voice's rows into work for the mixer: lanes of the pages that wait for a window. */
#include "engine/voices/row_pan.h"
#include "engine/voices/voice.h"

/* Turns with 32 bits of whole cycles above them. A product with a ratio depends on no more. */
struct wide {
    uint64_t high;
    uint32_t low;
};

/* One of the places that a voice sounds in. It has two while its destination changes. */
struct outlet {
    struct destination destination;
    const struct placement *from, *to; /* per group, at the knots */
    float weight[2];
};

/* A run of frames within a span, for one copy. */
struct run {
    struct wide phase, step, curve; /* of the copy's fundamental */
    double cycles[2];               /* for gliding rows, the copy's step at each knot */
    const float *ratio_correction;  /* for gliding rows, from the source */
    uint64_t *offset;
    uint64_t into_span; /* in frames */
    double per_span;
    uint32_t frames;
    struct window_sum *sum; /* the mixer's, for these frames */
    struct outlet outlet;
};

/* Every `stride`th partial from `first`, on one route. */
struct group {
    uint32_t first, stride, route;
    float from[2], to[2];   /* each channel's gain at the knots */
    const float *side_gain; /* for one side of rows that have two; otherwise NULL */
    const uint64_t *side_lead;
};

struct pitch {
    uint64_t phase, step, curve;
};

static struct wide widen(uint128 turns)
{
    return (struct wide){(uint64_t)(turns >> 32), (uint32_t)turns};
}

/* Multiplies in parts, since vector units have no 128-bit product. */
static inline uint64_t times_ratio(struct wide x, uint64_t ratio)
{
    return x.high * ratio + x.low * (ratio >> 32) + (x.low * (ratio & UINT32_MAX) >> 32);
}

static inline struct pitch locked_pitch(const struct voice_rows *rows, const struct run *run,
                                        size_t i)
{
    return (struct pitch){run->offset[i] + times_ratio(run->phase, rows->ratio[i]),
                          times_ratio(run->step, rows->ratio[i]),
                          times_ratio(run->curve, rows->ratio[i])};
}

static inline double within_cycle(double cycles)
{
    cycles = cycles > 0 ? cycles : 0;
    return cycles < 1 ? cycles : 1;
}

/* The step is linear between knots. It is an integer, so it does not depend on the period. */
static inline struct pitch gliding_pitch(const struct voice_rows *rows, const struct run *run,
                                         size_t i)
{
    const double from =
        within_cycle(((double)rows->ratio_from[i] + run->ratio_correction[i]) * run->cycles[0]);
    const double to =
        within_cycle(((double)rows->ratio_to[i] + run->ratio_correction[i]) * run->cycles[1]);
    const uint64_t curve = (uint64_t)(int64_t)((to - from) * run->per_span * 0x1p62) << 1;

    return (struct pitch){run->offset[i],
                          ((uint64_t)(int64_t)(from * 0x1p62) << 2) + 2 * curve * run->into_span,
                          curve};
}

struct line {
    float level, slope;
};

static inline struct line level_of(const struct voice_rows *rows, const struct run *run,
                                   const struct group *group, size_t i, uint32_t channel)
{
    const float level = rows->from[i] * group->from[channel];
    const float slope = (rows->to[i] * group->to[channel] - level) * (float)run->per_span;

    return (struct line){level + slope * (float)run->into_span, slope};
}

/* Appends rows to a page, silent ones too. */
SPECIALISED void fill_lanes(struct page *restrict page, const struct voice_rows rows,
                            const struct run run, const struct group group, size_t count,
                            size_t stride, bool glide)
{
    const size_t lane = page->count;

    INDEPENDENT_ROWS
    for (size_t k = 0; k < count; k++) {
        const size_t i = group.first + k * stride;
        const struct pitch pitch =
            glide ? gliding_pitch(&rows, &run, i) : locked_pitch(&rows, &run, i);

        page->phase[lane + k] = pitch.phase;
        page->step[lane + k] = pitch.step;
        page->curve[lane + k] = pitch.curve;
    }
    for (uint32_t c = 0; c < route_channels(group.route); c++) {
        INDEPENDENT_ROWS
        for (size_t k = 0; k < count; k++) {
            const struct line line = level_of(&rows, &run, &group, group.first + k * stride, c);

            page->level[c][lane + k] = line.level;
            page->slope[c][lane + k] = line.slope;
        }
    }
}

/* Gives the lanes that fill_lanes() has written the level and the phase of one side. */
SPECIALISED void take_side(struct page *restrict page, const struct group group, size_t count,
                           size_t stride)
{
    const size_t lane = page->count;

    INDEPENDENT_ROWS
    for (size_t k = 0; k < count; k++)
        page->phase[lane + k] += group.side_lead[group.first + k * stride];
    for (uint32_t c = 0; c < route_channels(group.route); c++) {
        INDEPENDENT_ROWS
        for (size_t k = 0; k < count; k++) {
            page->level[c][lane + k] *= group.side_gain[group.first + k * stride];
            page->slope[c][lane + k] *= group.side_gain[group.first + k * stride];
        }
    }
}

/* Calls fill_lanes() with constant arguments, so that each case is compiled as its own loop. */
static void add_as_page(const struct voice *voice, const struct run *run, struct group group,
                        struct mixer *mixer)
{
    struct page *page = &run->sum->waiting[group.route];

    while (group.first < voice->reach) {
        const uint32_t left = (voice->reach - group.first + group.stride - 1) / group.stride;
        const uint32_t count = MIN(left, PAGE_ROWS - page->count);

        if (voice->glides && group.stride == 1)
            fill_lanes(page, voice->rows, *run, group, count, 1, true);
        else if (voice->glides)
            fill_lanes(page, voice->rows, *run, group, count, SOLO_GROUPS, true);
        else if (group.stride == 1)
            fill_lanes(page, voice->rows, *run, group, count, 1, false);
        else
            fill_lanes(page, voice->rows, *run, group, count, SOLO_GROUPS, false);
        if (group.side_gain && group.stride == 1)
            take_side(page, group, count, 1);
        else if (group.side_gain)
            take_side(page, group, count, SOLO_GROUPS);
        mixer_take_lanes(mixer, run->sum, group.route, count);
        group.first += count * group.stride;
    }
}

static void add_row(const struct voice *voice, const struct run *run, const struct group *group,
                    uint32_t i, struct mixer *mixer)
{
    const struct voice_rows *rows = &voice->rows;

    if (rows->from[i] == 0 && rows->to[i] == 0)
        return;

    const struct pitch pitch =
        voice->glides ? gliding_pitch(rows, run, i) : locked_pitch(rows, run, i);
    const struct line left = level_of(rows, run, group, i, 0),
                      right = level_of(rows, run, group, i, 1);
    const float gain = group->side_gain ? group->side_gain[i] : 1;
    const uint64_t lead = group->side_gain ? group->side_lead[i] : 0;

    mixer_add_partial(mixer, run->sum, group->route,
                      &(struct segment){pitch.phase + lead, pitch.step, pitch.curve,
                                        .level = {{gain * left.level, gain * left.slope},
                                                  {gain * right.level, gain * right.slope}}});
}

static void add_one_by_one(const struct voice *voice, const struct run *run,
                           const struct group *group, struct mixer *mixer)
{
    for (uint32_t i = group->first; i < voice->reach; i += group->stride)
        add_row(voice, run, group, i, mixer);
}

/* Turns a placement within the outlet, at one of the knots, into one among all outputs. */
static struct placement through(const struct outlet *outlet, int knot, struct placement placement)
{
    return (struct placement){
        outlet->destination.first + placement.output,
        {placement.gain[0] * outlet->weight[knot], placement.gain[1] * outlet->weight[knot]}};
}

/* Adds rows that each have a pan of their own. One that changes its outputs is crossfaded. */
static void add_panned_rows(const struct voice *voice, const struct run *run, uint32_t index,
                            struct group group, struct mixer *mixer)
{
    const struct partials *partials = &voice->partials;
    const uint32_t outputs = run->outlet.destination.count;
    const float pan_from = pan_of_placement(run->outlet.from[index], outputs);
    const float pan_to = pan_of_placement(run->outlet.to[index], outputs);

    for (uint32_t i = group.first; i < voice->reach; i += group.stride) {
        if (voice->rows.from[i] == 0 && voice->rows.to[i] == 0)
            continue;

        const struct placement from =
            through(&run->outlet, 0, row_placement(pan_from, partials->pan_from[i], outputs));
        const struct placement to =
            through(&run->outlet, 1, row_placement(pan_to, partials->pan_to[i], outputs));
        struct group own = {.route = route_make(from.output, SPREAD_PAIR),
                            .from = {from.gain[0], from.gain[1]}};

        if (from.output != to.output) {
            add_row(voice, run, &own, i, mixer);
            own = (struct group){.route = route_make(to.output, SPREAD_PAIR)};
        }
        memcpy(own.to, to.gain, sizeof own.to);
        add_row(voice, run, &own, i, mixer);
    }
}

static void add_rows(const struct voice *voice, const struct run *run, struct group group,
                     struct placement from, struct placement to, struct mixer *mixer)
{
    const bool is_dense = 2 * voice->audible > voice->reach * voice->copies;

    group.route =
        route_make(to.output, run->outlet.destination.count > 1 ? SPREAD_PAIR : SPREAD_ONE);
    if (from.gain[0] == to.gain[0] && from.gain[1] == to.gain[1]) {
        group.route = route_choose(from, to.gain);
        from = to;
    }
    memcpy(group.from, from.gain, sizeof group.from);
    memcpy(group.to, to.gain, sizeof group.to);
    if (is_dense)
        add_as_page(voice, run, group, mixer);
    else
        add_one_by_one(voice, run, &group, mixer);
}

/* Rows that change their outputs are crossfaded. */
static void add_placed(const struct voice *voice, const struct run *run, struct group group,
                       struct placement from, struct placement to, struct mixer *mixer)
{
    from = through(&run->outlet, 0, from);
    to = through(&run->outlet, 1, to);
    if (from.output != to.output) {
        add_rows(voice, run, group, from, (struct placement){.output = from.output}, mixer);
        from = (struct placement){.output = to.output};
    }
    add_rows(voice, run, group, from, to, mixer);
}

/* The two sides close up as the voice nears one end, where their amplitudes add and not their
 * power. */
static struct placement side_placement(struct placement centre, int side, uint32_t outputs)
{
    const float pan = pan_of_placement(centre, outputs);
    const float gain = 1 - (1 - (float)M_SQRT1_2) * fabsf(pan);
    struct placement placement = row_placement(pan, side == 0 ? -1 : 1, outputs);

    for (int c = 0; c < 2; c++)
        placement.gain[c] *= gain;
    return placement;
}

static void add_sides(const struct voice *voice, const struct run *run, uint32_t index,
                      struct group group, struct mixer *mixer)
{
    for (int side = 0; side < 2; side++) {
        group.side_gain = voice->partials.side_gain[side];
        group.side_lead = voice->partials.side_lead[side];
        add_placed(voice, run, group,
                   side_placement(run->outlet.from[index], side, run->outlet.destination.count),
                   side_placement(run->outlet.to[index], side, run->outlet.destination.count),
                   mixer);
    }
}

static void add_group(const struct voice *voice, const struct run *run, uint32_t index,
                      struct group group, struct mixer *mixer)
{
    if (run->outlet.destination.count > 1 && voice->partials.pan_to)
        add_panned_rows(voice, run, index, group, mixer);
    else if (run->outlet.destination.count > 1 && voice->partials.side_gain)
        add_sides(voice, run, index, group, mixer);
    else
        add_placed(voice, run, group, run->outlet.from[index], run->outlet.to[index], mixer);
}

static bool is_spread(const struct outlet *outlet)
{
    bool differ = false;

    for (int knot = 0; knot < 2; knot++) {
        const struct placement *left = &(knot ? outlet->to : outlet->from)[1], *right = left + 1;

        differ |= left->output != right->output || left->gain[0] != right->gain[0] ||
                  left->gain[1] != right->gain[1];
    }
    return differ;
}

static void add_copy(const struct voice *voice, const struct run *run, uint32_t copy,
                     struct mixer *mixer)
{
    const uint32_t groups = voice->copies == 1 && is_spread(&run->outlet) ? SOLO_GROUPS : 1;

    for (uint32_t g = 0; g < groups; g++)
        add_group(voice, run, copy + g, (struct group){.first = g, .stride = groups}, mixer);
}

static void add_to_outlets(const struct voice *voice, struct run *run, uint32_t copy,
                           struct mixer *mixer)
{
    const struct voice_routing *routing = &voice->routing;

    run->outlet = (struct outlet){routing->present,
                                  voice->place[0],
                                  voice->place[1],
                                  {routing->arrival[0], routing->arrival[1]}};
    for (bool is_former = false;; is_former = true) {
        add_copy(voice, run, copy, mixer);
        if (is_former || routing->arrival[0] == 1)
            return;
        run->outlet = (struct outlet){routing->former,
                                      routing->former_place,
                                      routing->former_place,
                                      {1 - routing->arrival[0], 1 - routing->arrival[1]}};
    }
}

static struct window with_send(const struct voice *voice, struct window window)
{
    const float *send = voice->routing.send;

    window.is_of_voices = true;
    window.send.level = send[0];
    if (send[1] != send[0])
        window.send = (struct send){
            send[0], (send[1] - send[0]) / (float)(voice->next_knot - voice->last_knot),
            (uint32_t)voice->last_knot};
    return window;
}

/* Moves gliding rows' phases over the run: forwards if `direction` is 1, and back if it is -1. */
static void advance_phases(const struct voice_rows rows, const struct run run, size_t count,
                           uint64_t direction)
{
    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        const struct pitch pitch = gliding_pitch(&rows, &run, i);

        run.offset[i] += (pitch.step + pitch.curve * run.frames) * (run.frames * direction);
    }
}

static uint128 step_at(const struct voice *voice, uint64_t frame, int128 curve)
{
    return voice->pitch[0] + (uint128)(2 * curve * (frame - voice->control_step));
}

WIDEST_VECTORS void voice_sound(struct voice *voice, struct window window, struct mixer *mixer)
{
    struct window_sum *sum = mixer_open(mixer, with_send(voice, window));
    const int128 curve = (int128)(voice->pitch[1] - voice->pitch[0]) >>
                         (1 + __builtin_ctz(voice->control_step_frames));

    for (uint32_t c = 0; c < voice->copies; c++) {
        const uint128 step = step_at(voice, window.start, curve) * voice->detune[c] >> 32;
        const uint128 own_curve = (uint128)(curve * voice->detune[c] >> 32);
        const uint128 travel = (step + own_curve * window.frames) * window.frames;
        const uint128 phase = window.withdraws ? voice->phase[c] - travel : voice->phase[c];
        const double last_detune = (double)voice->last_detune[c] * 0x1p-32;
        const double detune = (double)voice->detune[c] * 0x1p-32;
        struct run run = {
            widen(phase),
            widen(step),
            widen(own_curve),
            {step_cycles(step_at(voice, voice->last_knot, curve)) * last_detune,
             step_cycles(step_at(voice, voice->next_knot, curve)) * detune},
            voice->partials.ratio_correction,
            voice->rows.offset + (size_t)c * voice->stride,
            window.start - voice->last_knot,
            1 / (double)(voice->next_knot - voice->last_knot),
            window.frames,
            .sum = sum,
        };

        if (voice->glides && window.withdraws)
            advance_phases(voice->rows, run, voice->partials.count, UINT64_MAX);
        add_to_outlets(voice, &run, c, mixer);
        if (voice->glides && !window.withdraws)
            advance_phases(voice->rows, run, voice->partials.count, 1);
        voice->phase[c] = window.withdraws ? phase : phase + travel;
    }
    voice->now = window.start + (window.withdraws ? 0 : window.frames);
}
