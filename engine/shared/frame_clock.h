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
    /* Only the audio thread touches these. They describe a line of time against frames. */
    uint32_t rate;
    uint64_t frame;     /* a frame on the line */
    int64_t time_ns;    /* the time of that frame */
    double frame_ns;    /* the line's slope */
    double earliest_ns; /* how late the earliest callback since `frame` was */
    uint32_t readings;  /* how many since the last jump; 0 before the first callback */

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

/* Notes that the callback for the period that starts on `frame` began at `time_ns`. */
REALTIME void frame_clock_tick(struct frame_clock *clock, uint64_t frame, int64_t time_ns);

/*
 * Says that time may have been lost, as in an xrun, so the next reading counts fully. Any thread.
 */
REALTIME void frame_clock_disturb(struct frame_clock *clock);

/* Copies the present line. Returns false before the first callback. */
bool frame_clock_read(struct frame_clock *clock, struct frame_line *line);

/* Returns the frame nearest to a time, or 0 for a time before the first frame. */
uint64_t frame_line_at(const struct frame_line *line, int64_t time_ns);
