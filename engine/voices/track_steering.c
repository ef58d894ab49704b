/*
 * Steers the phases of tracks from our own analysis, which hold more than sines.
 *
 * At their own speed and pitch, all tracks follow their stored phases, so the recording comes back
 * as a waveform, its noise included. Away from there the tracks of detail fall silent, and the
 * tracks of noise get random levels, or they would whistle. Harmonics then keep their stored phases
 * relative to the fundamental, which keeps the shape of the wave.
 */
#include "engine/voices/source_tracks.h"

/* A speed or a transposition that is off by more than these is no longer as recorded. */
#define SAME_SPEED 1e-4
#define SAME_PITCH 1e-4
#define FULL_DEPARTURE 0.03 /* from here on, noise is wholly random */

#define HARMONIC_TOLERANCE 0.04 /* of the fundamental */
#define FASTEST_LOCK 4          /* the highest speed at which harmonics are held together */
#define MOST_PULL 0.003         /* how far a frequency is bent to regain its phase: 5 cents */

static double span_seconds(const struct voice *voice, uint32_t rate)
{
    return (double)(voice->next_knot - voice->last_knot) / rate;
}

/* Whether the patch leaves the tracks' frequencies and phases in their relation to each other. */
static bool keeps_relations(const struct voice *voice)
{
    return voice->copies == 1 && voice->dispersion == 0 && voice->morph == 0 &&
           voice->values[VOICE_STRETCH] == 0;
}

uint32_t track_steering_sift(struct voice *voice, struct reading *readings, uint32_t count,
                             uint32_t rate)
{
    struct track_state *tracks = &voice->state.tracks;
    const double off_speed = fabs(tracks->travel / span_seconds(voice, rate) - 1);
    const double off_pitch = fabs(track_transposition(voice, rate) - 1);
    const bool is_as_recorded =
        off_speed < SAME_SPEED && off_pitch < SAME_PITCH && keeps_relations(voice);
    uint32_t kept = 0;

    tracks->departure =
        is_as_recorded ? 0 : (float)CLAMP((off_speed + off_pitch) / FULL_DEPARTURE, 1e-6, 1);
    for (uint32_t i = 0; i < count; i++)
        if (is_as_recorded || !track_is_detail(tracks->set, readings[i].track))
            readings[kept++] = readings[i];
    return kept;
}

/* What the rows of one span have in common. */
struct lock {
    bool is_as_recorded;
    float per_fundamental; /* turns a ratio into a harmonic's number; 0 if there is no pitch */
    double cycles;         /* how far a row with a ratio of 1 turns in the span */
    double lead_from, lead_to;
};

/* Returns a row's number as a harmonic, or 0 if it is none. */
static double harmonic_of(const struct track_rows *rows, uint32_t row, float per_fundamental)
{
    const float place = MIN(rows->ratio[row] * per_fundamental, 1e6F);
    const float number = (float)(int32_t)(place + 0.5F);

    return rows->noise[row] < 1 && fabsf(place - number) < HARMONIC_TOLERANCE * sqrtf(number)
               ? number
               : 0;
}

/* Returns the fundamental's ratio that best fits the harmonics, starting from a rough one. */
static double fit_fundamental(const struct voice *voice, float rough)
{
    const struct track_rows *rows = &voice->state.tracks.row_map.rows;
    double sum = 0, weights = 0;

    for (uint32_t i = 0; i < voice->partials.count; i++) {
        if (rows->track[i] == NO_TRACK)
            continue;

        const double number = harmonic_of(rows, i, 1 / rough);
        const double weight = number * rows->amp[i] * rows->amp[i];

        sum += weight * rows->ratio[i];
        weights += weight * number;
    }
    return weights > 1e-30 ? sum / weights : rough;
}

static double advance_of(const struct voice *voice, uint32_t row, const struct lock *lock)
{
    return ((voice->rows.ratio_from[row] + voice->rows.ratio_to[row]) / 2.0 +
            voice->state.tracks.row_map.rows.ratio_correction[row]) *
           lock->cycles;
}

/* Makes a row turn as far as its wanted phase does, and takes back a little of any old error. */
static void steer(const struct voice *voice, uint32_t row, double number, const struct lock *lock)
{
    const struct track_rows *rows = &voice->state.tracks.row_map.rows;
    const double from = rows->phase_from[row] + number * lock->lead_from;
    const double to = rows->phase[row] + number * lock->lead_to;
    const double advance = advance_of(voice, row, lock), pull = MOST_PULL * fabs(advance);
    const double error = within_half_cycle(from - (double)voice->rows.offset[row] * 0x1p-64);

    rows->ratio_correction[row] +=
        (float)((within_half_cycle(to - from - advance) + CLAMP(error, -pull, pull)) /
                lock->cycles);
}

static struct lock plan_lock(struct voice *voice, uint32_t rate)
{
    struct track_state *tracks = &voice->state.tracks;
    const float per_hz = tracks->row_map.per_hz;
    const double seconds = span_seconds(voice, rate);
    const float pitch = track_set_pitch(tracks->set, tracks->position);
    struct lock lock = {tracks->departure == 0,
                        .cycles = track_transposition(voice, rate) * seconds / per_hz};

    if (!lock.is_as_recorded && pitch > 0 && fabs(tracks->travel) <= FASTEST_LOCK * seconds) {
        const double fundamental = fit_fundamental(voice, pitch * per_hz);

        lock.per_fundamental = (float)(1 / fundamental);
        lock.lead_from = tracks->lead;
        lock.lead_to = tracks->lead + fundamental * (lock.cycles - tracks->travel / per_hz);
    }
    tracks->lead = within_half_cycle(lock.lead_to);
    return lock;
}

void track_steering_apply(struct voice *voice, uint32_t rate)
{
    const struct track_rows *rows = &voice->state.tracks.row_map.rows;
    const struct lock lock = plan_lock(voice, rate);

    if (!keeps_relations(voice) || lock.cycles < 1e-9 ||
        (!lock.is_as_recorded && lock.per_fundamental == 0))
        return;
    for (uint32_t row = 0; row < voice->partials.count; row++) {
        if (rows->track[row] == NO_TRACK || isnan(rows->phase[row]))
            continue;

        const double number = harmonic_of(rows, row, lock.per_fundamental);
        const double wanted = rows->phase[row] + number * lock.lead_to;

        if (!lock.is_as_recorded && number == 0)
            continue;
        if (voice->rows.from[row] == 0) /* a silent row can leap */
            voice_set_phase(voice, row, rows->track[row],
                            within_half_cycle(wanted - advance_of(voice, row, &lock)));
        else if (voice->state.tracks.is_smooth && !isnan(rows->phase_from[row]))
            steer(voice, row, number, &lock);
    }
}
