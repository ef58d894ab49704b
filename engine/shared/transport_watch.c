#include "engine/shared/transport_watch.h"

#include <math.h>

#define SLACK_SECONDS 0.00025 /* by which the line may miss the master's tick */
#define MEASURED_SECONDS 0.1  /* the speed is measured over at least this long, */
#define MEASURED_TICKS 64     /* and over at least this many ticks */

/* The comparisons are false for a NaN too. */
static bool has_tempo(const struct transport_reading *reading)
{
    return reading->beats_per_minute > 0 && reading->beats_per_minute < INFINITY &&
           reading->beat_type >= 1 && reading->beat_type < INFINITY;
}

static bool has_position(const struct transport_reading *reading)
{
    return reading->ticks_per_beat >= 1 && fabs(reading->beats) * 4 <= MAX_BEAT;
}

/* Returns how many of the master's own beats its tempo gives to so many frames. */
static double beats_in(const struct transport_watch *watch, const struct transport_reading *reading,
                       uint64_t frames)
{
    return (double)frames / watch->rate * reading->beats_per_minute / 60;
}

/*
 * Masters disagree on what their tempo counts: in 6/8 it may be eighths, quarters or dotted
 * quarters. How fast the position moves shows which.
 */
static void measure_note_value(struct transport_watch *watch,
                               const struct transport_reading *reading)
{
    const double values[] = {0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8};
    const uint64_t frames = reading->frame - watch->mark.frame;
    const double counted = beats_in(watch, reading, frames);

    if (watch->rolled < 2 || reading->beats_per_minute != watch->mark.beats_per_minute) {
        watch->mark = *reading;
        return;
    }
    if ((double)frames < MEASURED_SECONDS * watch->rate ||
        counted * reading->ticks_per_beat < MEASURED_TICKS)
        return;

    const double measured = (reading->beats - watch->mark.beats) / counted;

    /* A lost period can feign another value, so it takes two measurements that agree. */
    for (size_t i = 0; i < COUNT_OF(values); i++)
        if (fabs(measured / values[i] - 1) < 0.04 && fabs(watch->measured / values[i] - 1) < 0.04)
            watch->note_value = values[i];
    watch->measured = measured;
    watch->mark = *reading;
}

/* Returns whether the report has changed. */
static bool fit_line(struct transport_watch *watch, const struct transport_reading *reading,
                     double tempo)
{
    struct transport_report *report = &watch->report;
    const double beats_per_frame = tempo / 60 / watch->rate;
    const bool lags =
        watch->may_lag && !watch->counts_ahead && (watch->rolled > 0 || !watch->saw_start);
    const uint32_t lag = lags ? reading->period : 0;
    const double low =
        reading->beats * 4 / reading->beat_type + ((double)reading->offset + lag) * beats_per_frame;
    const double tick = 4 / reading->beat_type / reading->ticks_per_beat;
    const double expected = beat_line_at(&report->line, reading->frame);
    const double nearest = CLAMP(expected, low, low + tick);
    const double miss = report->is_rolling ? fabs(nearest - expected) : INFINITY;

    if (tempo == report->tempo && miss <= SLACK_SECONDS * tempo / 60)
        return false;
    *report = (struct transport_report){
        tempo, true, {reading->frame, miss < tick ? nearest : low, beats_per_frame}};
    return true;
}

static bool follow(struct transport_watch *watch, const struct transport_reading *reading)
{
    struct transport_report *report = &watch->report;
    const struct transport_reading *last = &watch->last;

    if (!has_tempo(last) || reading->beat_type != last->beat_type)
        watch->note_value = 1;
    if (reading->is_rolling)
        measure_note_value(watch, reading);

    const double exact = reading->beats_per_minute * watch->note_value * 4 / reading->beat_type;
    const double tempo = has_tempo(reading) ? CLAMP(exact, MIN_BPM, MAX_BPM) : 0;

    if (!reading->is_rolling) {
        const bool has_changed = report->is_rolling || tempo != report->tempo;

        *report = (struct transport_report){.tempo = tempo};
        return has_changed;
    }

    const bool should_move = beats_in(watch, reading, last->period) * reading->ticks_per_beat >= 2;
    const bool has_stood = watch->rolled > 0 && reading->beats == last->beats;

    /* A position that lags shows it by standing still for the first period after a start. */
    if (watch->may_lag && watch->rolled == 1 && watch->saw_start && should_move)
        watch->counts_ahead = !has_stood;

    /* Later on, it stands still if the master has missed a period, and is then out of date. */
    return !(has_stood && should_move) && fit_line(watch, reading, tempo);
}

bool transport_watch_take(struct transport_watch *watch, struct transport_reading reading)
{
    reading.is_rolling &= has_tempo(&reading) && has_position(&reading);

    const bool has_changed = follow(watch, &reading);

    if (!reading.is_rolling)
        watch->saw_start = has_tempo(&reading);
    watch->counts_ahead &= has_tempo(&reading); /* the next master may be of the other kind */
    watch->rolled = reading.is_rolling ? MIN(watch->rolled + 1, 2) : 0;
    watch->last = reading;
    return has_changed;
}
