/*
 * One row of the parameter RAM: an oscillator and the ramps that it is on. Audio thread.
 *
 * Each row has its own `now`, the frame that its accumulator belongs to. A change acts at `now`,
 * so an event in the middle of a block renders the one row up to there and leaves the others be.
 */
#pragma once

#include "engine/bank/modulation.h"

/*
 * A linear glide that ends at frame e with step s has the phase of a row that had step s all
 * along, less span * frames / 2, plus curve * (e - t)^2. The second term goes into the accumulator
 * at the start and the third dies away by itself, so the row is exact again on arrival.
 */
struct glide {
    uint128 curve; /* 2^128 to the cycle, which keeps even a week-long glide exact */
    uint64_t end;
    uint64_t frames;
    int64_t span; /* target less origin, in ticks per sample */
};

/* A fade that a glide will need where it crosses half the sample rate. */
struct crossing {
    uint64_t start;
    uint32_t frames; /* 0 if there is none to come */
};

struct row {
    struct glide glide;
    struct phase_step step; /* the target, during a glide */
    struct accumulator accumulator;
    uint64_t now;
    uint64_t corner; /* the next start or end of a ramp; whoever changes one must set this to 0 */
    uint64_t offset; /* the phase offset, in turns */
    struct ramp amp;
    struct ramp band; /* 1 below half the sample rate, 0 from there up */
    struct crossing crossing;
    struct ramp gain[2];           /* the gains on `output` and on the output after it */
    struct modulation *modulation; /* NULL for none */
    struct row *next_feeder;       /* the next row that feeds the same bus */
    uint32_t output;
    bool shed; /* holds `band` at 0, whatever the frequency */
};

/* Makes the row silent, at 0 Hz. */
REALTIME void row_init(struct row *row, uint64_t frame, struct placement placement);

/* Moves `now` forwards without sound. The row must be shed, or meet no corner on the way. */
REALTIME void row_skip(struct row *row, uint64_t frame, const struct phase_design *design);

/* Moves `now` forwards within the mixer's block, and sounds the frames in between. */
REALTIME void row_render(struct row *row, uint64_t frame, struct mixer *mixer,
                         const struct phase_design *design);

/* Changes frequency at once. A row that comes down from above the band fades in. */
REALTIME void row_tune(struct row *row, struct phase_step step, uint64_t fade_frames,
                       const struct phase_design *design);

/* Changes frequency in a straight line. `frames` is not 0. */
REALTIME void row_glide(struct row *row, struct phase_step step, uint64_t frames,
                        const struct phase_design *design);

/*
 * Sets the row's `now`, and its phase and step there, which are given in turns. Unless `frames` is
 * 0, it glides on to the step `target`. Otherwise that is its step.
 */
REALTIME void row_resume(struct row *row, uint64_t frame, uint64_t phase, uint64_t step,
                         uint64_t target, uint64_t frames, const struct phase_design *design);

/* Ramps the gains. On another pair of outputs they start from zero. */
REALTIME void row_place(struct row *row, struct placement placement, uint64_t frames);

/* Fades the row out to save time, or back in. Its phase and its ramps go on all the same. */
REALTIME void row_shed(struct row *row, bool shed, const struct phase_design *design);

/* Sets the phase, less the offset, to zero. */
REALTIME void row_reset(struct row *row, const struct phase_design *design);

/* Returns the phase at `now` in turns, offset included. */
REALTIME uint64_t row_phase(const struct row *row, const struct phase_design *design);

/* Describes the row from `now` to its next corner, without modulation. Returns its route. */
REALTIME uint32_t row_course(const struct row *row, struct segment *segment,
                             const struct phase_design *design);

/* Multiplies the row's course by its depth of AM. Returns false if the product is not linear. */
REALTIME bool row_am_course(const struct row *row, const struct segment *sine, struct segment *am);

/* Returns the placement that the row's gains are ramping to. */
REALTIME struct placement row_placement(const struct row *row);

/* Whether the row has a level on the frame `now` itself, so that a jump would click. */
REALTIME bool row_is_heard(const struct row *row);

/* Whether its amplitude is zero on the frame `now`, whatever its frequency. */
REALTIME bool row_is_silent(const struct row *row);

/* Whether the row has a level now or is on a ramp to one. */
static inline bool row_sounds(const struct row *row)
{
    return !ramp_is_off(&row->amp, row->now) && !ramp_is_off(&row->band, row->now);
}

/* Whether its `band` or either of its gains is on a ramp. */
static inline bool row_is_fading(const struct row *row)
{
    return row->now < row->band.end || row->now < row->gain[0].end || row->now < row->gain[1].end;
}

static inline bool row_feeds_bus(const struct row *row)
{
    return row->output >= FIRST_BUS_OUTPUT;
}

/* Whether it is anything but a plain sine on the outputs. Rendering it then needs the buses. */
static inline bool row_is_wired(const struct row *row)
{
    return row->modulation || row_feeds_bus(row);
}

/* Whether nothing about the row will change until it is told to. */
REALTIME bool row_is_settled(const struct row *row);
