#include "control/analysis/tracker.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/analysis/level.h"

#define JOIN_BINS 1.5  /* how far apart a track and a peak may be, where they would meet */
#define STEER_BINS 1.0 /* how far a frequency may be bent to keep the phase */
#define SEARCH_BINS 6
#define AMP_COST 0.5 /* of a factor of e in amplitude, beside 1 for the greatest distance */

/* The step from the frame that is being held back to the next one. */
struct stride {
    double seconds, bin_hz;
    bool is_attack;
};

static double wrapped(double cycles)
{
    return cycles - rint(cycles);
}

static size_t first_peak_from(const struct peaks *peaks, double freq)
{
    size_t low = 0;

    for (size_t count = peaks->count + 1; count > 1;) {
        const size_t half = count / 2;

        low += peaks->items[low + half - 1].freq < freq ? half : 0;
        count -= half;
    }
    return low;
}

/*
 * Finds the peak that continues a track. The track and each candidate are compared halfway between
 * their frames, each following its own chirp.
 */
static const struct peak *successor(const struct tracker *tracker, const struct peak *last,
                                    const struct peaks *peaks, struct stride stride)
{
    const double halfway = last->freq + last->chirp * stride.seconds / 2;
    const double range = SEARCH_BINS * stride.bin_hz;
    const struct peak *best = NULL;
    double least = INFINITY;

    for (size_t i = first_peak_from(peaks, halfway - range);
         i < peaks->count && peaks->items[i].freq < halfway + range; i++) {
        const struct peak *peak = &peaks->items[i];
        const double distance = fabs(peak->freq - peak->chirp * stride.seconds / 2 - halfway) /
                                (JOIN_BINS * stride.bin_hz);

        if (tracker->claimed[i] || distance > 1)
            continue;

        const double cost = distance + AMP_COST * fabsf(logf(peak->amp / last->amp));

        if (cost < least) {
            least = cost;
            best = peak;
        }
    }
    return best;
}

static void rank(struct tracker *tracker)
{
    uint16_t louder[LEVELS] = {0}, total = 0;

    for (size_t i = 0; i < tracker->count; i++)
        louder[level_of(tracker->tracks[i].peak.amp)]++;
    for (size_t level = LEVELS; total < tracker->count;) {
        const uint16_t count = louder[--level];

        louder[level] = total;
        total += count;
    }
    for (size_t i = 0; i < tracker->count; i++)
        tracker->ranking[louder[level_of(tracker->tracks[i].peak.amp)]++] = (uint16_t)i;
}

/* The loudest tracks choose first. */
static void match(struct tracker *tracker, const struct peaks *peaks, struct stride stride)
{
    memset(tracker->claimed, 0, sizeof tracker->claimed);
    rank(tracker);
    for (size_t i = 0; i < tracker->count; i++) {
        struct live_track *track = &tracker->tracks[tracker->ranking[i]];

        track->next = stride.is_attack ? NULL : successor(tracker, &track->peak, peaks, stride);
        if (track->next)
            tracker->claimed[track->next - peaks->items] = true;
    }
}

/*
 * Returns the phase of a track's next peak. With several channels it advances by the mean of their
 * advances, so it does not leap when another channel becomes the loudest.
 */
static float next_phase(const struct live_track *track, size_t channels)
{
    float complex turn = 0;

    if (channels == 1)
        return track->next->phase;
    for (size_t c = 0; c < channels; c++)
        turn += times(track->next->channels[c], conjf(track->peak.channels[c]));
    return (float)wrapped(track->peak.phase + cargf(turn) / TAU);
}

/*
 * A player integrates frequency, and would drift from the measured phase. Raising one breakpoint by
 * d gains d × stride cycles, half before it and half after: that takes up the drift without
 * ringing.
 */
static void advance(struct live_track *track, struct stride stride, size_t channels)
{
    const struct peak *peak = track->next;
    const float phase = next_phase(track, channels);
    const double start = track->played_phase + track->written_freq * stride.seconds / 2;
    const double drift = wrapped(phase - start - peak->freq * stride.seconds / 2);
    const double limit = MIN(STEER_BINS * stride.bin_hz, peak->freq / 2);

    track->peak = *peak;
    track->peak.phase = phase;
    track->written_freq = (float)(peak->freq + CLAMP(drift / stride.seconds, -limit, limit));
    track->played_phase = wrapped(start + track->written_freq * stride.seconds / 2);
}

static struct frame_row sounding_row(const struct live_track *track)
{
    return (struct frame_row){track->index,      track->written_freq,  track->peak.amp,
                              track->peak.phase, track->peak.tonality, track->peak.pan};
}

/* Returns a row that extends the track at zero amplitude, forwards or backwards in time. */
static struct frame_row silent_row(const struct live_track *track, double seconds)
{
    const double phase = wrapped(track->peak.phase + track->written_freq * seconds);

    return (struct frame_row){track->index,   track->written_freq, 0, (float)phase, 0,
                              track->peak.pan};
}

static void continue_tracks(struct tracker *tracker, struct stride stride, size_t channels)
{
    size_t kept = 0;

    for (size_t i = 0; i < tracker->count; i++) {
        struct live_track *track = &tracker->tracks[i];

        if (track->next) {
            advance(track, stride, channels);
            frame_append(&tracker->next, sounding_row(track));
            tracker->tracks[kept++] = *track;
        } else {
            frame_append(&tracker->next, silent_row(track, stride.seconds));
        }
    }
    tracker->count = kept;
}

static void begin_tracks(struct tracker *tracker, const struct peaks *peaks, struct stride stride)
{
    for (size_t i = 0; i < peaks->count; i++) {
        if (tracker->claimed[i])
            continue;

        const struct peak *peak = &peaks->items[i];
        struct live_track *track = &tracker->tracks[tracker->count++];

        *track =
            (struct live_track){(*tracker->born)++, *peak, (float)peak->freq, peak->phase, NULL};
        frame_append(&tracker->held, silent_row(track, -stride.seconds));
        frame_append(&tracker->next, sounding_row(track));
    }
}

const struct frame *tracker_add(struct tracker *tracker, double time, double bin_hz, bool is_attack,
                                const struct peaks *peaks)
{
    const struct stride stride = {time - tracker->held.time, MAX(bin_hz, tracker->held_bin_hz),
                                  is_attack};

    tracker->next.time = time;
    tracker->next.count = 0;
    tracker->next.is_attack = is_attack;
    match(tracker, peaks, stride);
    continue_tracks(tracker, stride, peaks->channels);
    begin_tracks(tracker, peaks, stride);

    const struct frame done = tracker->held;
    const bool first = tracker->held_bin_hz == 0;

    tracker->held = tracker->next;
    tracker->next = done;
    tracker->held_bin_hz = bin_hz;
    return first ? NULL : &tracker->next;
}

void tracker_free(struct tracker *tracker)
{
    free(tracker->held.rows);
    free(tracker->next.rows);
}
