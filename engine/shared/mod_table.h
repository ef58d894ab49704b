/*
 * What moves a voice's parameters by itself: the forms of its LFOs, and the routes that lead from
 * its LFOs and envelopes to its parameters. Any thread.
 */
#pragma once

#include <math.h>

#include "engine/shared/note.h"

enum {
    MAX_LFO_STEPS = 64
};

enum lfo_shape {
    LFO_SINE,
    LFO_TRIANGLE,
    LFO_SAW,
    LFO_SQUARE,
    LFO_STEPS,
    LFO_RANDOM,
    LFO_DRIFT,
};

enum lfo_trigger {
    TRIGGER_NOTE,
    TRIGGER_ONCE,
    TRIGGER_FREE,
};

/* The settings of an LFO that do not ramp. */
struct lfo_form {
    double beats; /* exact and without a ramp, so that its cycles stay on the beat */
    enum lfo_shape shape;
    enum lfo_trigger trigger;
    bool rate_moves, beats_move; /* a route leads to that parameter, which then applies instead */
    uint32_t step_count;
    float steps[MAX_LFO_STEPS]; /* from 0 to 1 */
};

/* What a map or a route does to its key. */
enum map_mode {
    MAP_SET,
    MAP_ADD,
    MAP_TIMES,
};

/*
 * One map from a modulator. All that the control thread does to the key after that map, such as
 * further maps, a layer's gain and the volume, comes down to one scale, offset and range.
 */
struct mod_route {
    uint32_t modulator;
    enum voice_parameter target;
    enum map_mode mode;
    uint32_t is_geometric; /* then `span` is in octaves; it is no bool, so there is no padding */
    double from, span;     /* the output when the modulator is at 0, and from there to 1 */
    double base;           /* the key's value before this route, if it is the target's first */
    double scale, offset, low, high;
};

/* Returns a route's output for a position of its modulator from 0 to 1. */
static inline double mod_route_output(const struct mod_route *route, double position)
{
    return route->is_geometric ? route->from * exp2(route->span * position)
                               : route->from + route->span * position;
}

/* Returns what a route makes of `value`. It is within the route's range even after an overflow. */
static inline double mod_route_apply(const struct mod_route *route, double value, double position)
{
    const double output = mod_route_output(route, position);

    if (route->mode == MAP_SET)
        value = output;
    else
        value = route->mode == MAP_ADD ? value + output : value * output;
    value = value * route->scale + route->offset;
    return CLAMP(value, route->low, route->high);
}

/* A modulator that is in use, and where the routes to its own parameters end. */
struct mod_stage {
    uint32_t modulator, routes_end;
};

/*
 * It never changes once sent, and the control thread keeps it alive. A modulator's stage comes
 * after those of the modulators that move it, unless they form a circle. The routes are in the
 * order of the stages, with those to other parameters last, and a target's routes are adjacent.
 */
struct mod_table {
    struct lfo_form lfos[LFOS];
    struct mod_stage stages[MODULATORS];
    uint32_t stage_count, route_count;
    bool moves_pitch, moves_unison, follows_clock;
    const struct mod_route *routes;
};
