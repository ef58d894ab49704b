/*
 * Turns the position that a sound server's transport gives in each period into lines of beats. It
 * makes a new line only when the last one no longer fits, so a steady transport causes no work for
 * other threads. Audio thread.
 */
#pragma once

#include "engine/shared/beat_line.h"

/* What a timebase master says in one period. Its beats are those of the time signature. */
struct transport_reading {
    uint64_t frame;  /* the engine's frame at the start of the period */
    uint32_t period; /* in frames */
    uint32_t offset; /* the master says that `beats` is for this many frames earlier */
    bool is_rolling;
    double beats;     /* since the first bar, rounded down to a whole tick */
    double beat_type; /* 4 for quarter notes, 8 for eighths */
    double ticks_per_beat;
    double beats_per_minute; /* 0 if there is no master */
};

struct transport_report {
    double tempo;    /* quarter notes a minute, or 0 if the transport has none */
    bool is_rolling; /* only then does `line` mean anything */
    struct beat_line line;
};

/* To start, zero this and set the first two members. */
struct transport_watch {
    uint32_t rate;
    /*
     * PipeWire asks the master about the present period, and shows the answer in the next. There a
     * rolling position is a period old, unless the master counts ahead by itself.
     */
    bool may_lag;
    bool counts_ahead;
    bool saw_start; /* the master was there before the transport began to roll */
    struct transport_report report;
    struct transport_reading last;
    struct transport_reading mark; /* from which the speed of the beats is being measured */
    uint32_t rolled;               /* periods since the start, counted up to 2 */
    double note_value;             /* the signature's beats in each beat of the master's tempo */
    double measured;               /* the last measurement of that */
};

/* Takes a period's reading. Returns whether `report` has changed. */
REALTIME bool transport_watch_take(struct transport_watch *watch, struct transport_reading reading);
