/*
 * The musical time: the beat, in quarter notes, as a straight line against the engine's frames.
 * Like a ramp it is a function of the frame, so it needs no upkeep and does not depend on the
 * period. Any thread.
 */
#pragma once

#include "engine/shared/common.h"

/* A tempo is in quarter notes a minute. */
#define DEFAULT_BPM 120.0
#define MIN_BPM 1.0
#define MAX_BPM 1000.0
#define MAX_BEAT 1e9 /* the furthest from 0 that the beat can be set */

struct beat_line {
    uint64_t frame; /* a frame on the line */
    double beat;    /* the beat at that frame; it may be negative */
    double beats_per_frame;
};

/* The line that an engine starts with: the default tempo, from beat 0 at frame 0. */
static inline struct beat_line beat_line_default(uint32_t rate)
{
    return (struct beat_line){.beats_per_frame = DEFAULT_BPM / 60 / rate};
}

/* `frame` may be before the line's own. */
static inline double beat_line_at(const struct beat_line *line, uint64_t frame)
{
    return line->beat + (double)(int64_t)(frame - line->frame) * line->beats_per_frame;
}
