/*
 * Relates the engine's frames to CLOCK_MONOTONIC. The audio thread feeds it; any thread reads it.
 *
 * A callback can be late but never early, so the earliest callback of each tenth of a second is a
 * clean reading of the sound card's clock. A phase-locked loop follows those readings, which takes
 * care of the card's drift and of NTP's slewing. JACK's own estimate averages over the late
 * callbacks too, and wanders by several samples.
 */
#pragma once

#include <stdatomic.h>

#include "engine/shared/common.h"

struct frame_clock {
    /* The audio thread's own. */
    uint32_t rate;
    uint64_t frame;     /* the loop's line passes through this frame ... */
    int64_t time_ns;    /* ... at this time, */
    double frame_ns;    /* with this slope */
    double earliest_ns; /* the least lateness since `frame` */
    uint32_t readings;  /* since the line was last found; 0 before the first callback */

    _Atomic bool disturbed;

    /* A copy of the line under a sequence lock, which the writer never waits for. */
    _Atomic uint32_t version;
    _Atomic uint64_t shared_frame;
    _Atomic int64_t shared_time_ns;
    _Atomic double shared_frame_ns;
};

struct frame_line {
    uint64_t frame;
    int64_t time_ns;
    double frame_ns;
};

/* The period that starts at `frame` was called for at `time_ns`. */
REALTIME void frame_clock_tick(struct frame_clock *clock, uint64_t frame, int64_t time_ns);

/* Any thread. Time may have been lost, as in an xrun: the next reading is to be believed. */
REALTIME void frame_clock_disturb(struct frame_clock *clock);

/* False until the first tick. */
bool frame_clock_read(struct frame_clock *clock, struct frame_line *line);

/* The nearest frame, or 0 for a time before the first. */
uint64_t frame_line_at(const struct frame_line *line, int64_t time_ns);
