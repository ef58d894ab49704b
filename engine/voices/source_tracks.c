/* The side of a voice that plays tracks: where it reads them, and how a new one gets its phase. */
#include "engine/voices/track_formants.h"
#include "engine/voices/voice.h"

#define SPACING_SECONDS                                                                            \
    0.02F /* how slowly the formants follow a guess at the partials' spacing                       \
           */

void voice_seek(struct voice *voice, uint64_t frame, const struct note_seek *seek, uint64_t frames)
{
    voice->tracks.seek = *seek;
    voice->tracks.laps = NAN;
    if (frame > voice->start)
        voice->tracks.blend_end = MAX(voice->tracks.blend_end, frame + frames);
}

static double seconds_since_seek(const struct voice *voice, uint64_t frame, uint32_t rate)
{
    return (double)(int64_t)(frame - voice->tracks.seek.frame) / rate;
}

/* Finds where the present span ends in the set, and how far it moves there. */
static void move_playhead(struct voice *voice, double seconds, double span_seconds)
{
    struct voice_tracks *tracks = &voice->tracks;
    const struct track_set *set = tracks->row_map.set;
    const double position = playhead_position(&tracks->seek.head, seconds);
    const double speed = tracks->seek.head.speed, last = tracks->position;

    tracks->position = position;
    tracks->travel = speed * span_seconds;
    if (set->attack_count > 0) {
        tracks->position = measured_position(set, position, speed);
        tracks->travel =
            tracks->position - measured_position(set, position - tracks->travel, speed);
    }
    tracks->is_smooth = tracks->knot == voice->last_knot && tracks->blend_end <= voice->last_knot &&
                        fabs(tracks->position - tracks->travel - last) < 1e-6;
    tracks->knot = voice->next_knot;
}

static void move_formants(struct voice *voice, struct reading *readings, uint32_t count,
                          uint32_t rate)
{
    struct voice_tracks *tracks = &voice->tracks;
    const double keep = voice->values[VOICE_KEEP_FORMANTS];
    const double shift = voice->values[VOICE_TRACK_FORMANT_SHIFT];

    if (keep == 0 && shift == 0)
        return;

    const float pitch = track_set_pitch(tracks->row_map.set, tracks->position);
    const float spacing = track_formants_spacing(readings, count, pitch);
    const float seconds = (float)(voice->next_knot - voice->last_knot) / (float)rate;
    const double octaves = keep * log2(MAX(voice_transposition(voice, rate), 1e-6)) - shift / 12;

    if (spacing == 0)
        return;
    tracks->spacing +=
        (spacing - tracks->spacing) * (tracks->spacing > 0 ? MIN(seconds / SPACING_SECONDS, 1) : 1);
    track_formants_move(readings, count, tracks->spacing, (float)exp2(octaves));
}

/* Fills `readings` with the tracks at the end of the span, as they are to sound. Returns how many.
 */
static uint32_t read_tracks(struct voice *voice, struct reading *readings, uint32_t rate)
{
    const struct voice_tracks *tracks = &voice->tracks;
    const struct track_set *set = tracks->row_map.set;
    uint32_t count = tracks->position > -TRACK_FADE_SECONDS
                         ? track_set_read(set, tracks->position, tracks->travel, readings)
                         : 0;

    if (set->kind == TRACKS_MEASURED)
        count = voice_treat_measured(voice, readings, count, rate);
    move_formants(voice, readings, count, rate);
    return count;
}

void voice_follow_tracks(struct voice *voice, const struct voice_context *context)
{
    struct voice_tracks *tracks = &voice->tracks;
    const struct voice_rows *rows = &voice->rows;
    const uint32_t rate = context->design->rate;
    const double seconds = seconds_since_seek(voice, voice->next_knot, rate);
    const double laps = playhead_laps(&tracks->seek.head, seconds);
    const uint64_t span = voice->next_knot - voice->last_knot;

    if (laps != tracks->laps && !isnan(tracks->laps))
        tracks->blend_end = MAX(tracks->blend_end, voice->last_knot + declick_frames(rate));
    tracks->laps = laps;

    const uint64_t blend = MAX(tracks->blend_end, voice->next_knot) - voice->last_knot;

    memcpy(rows->ratio_from, rows->ratio_to, voice->partials * sizeof(float));
    move_playhead(voice, seconds, (double)span / rate);
    track_row_map_step(&tracks->row_map, read_tracks(voice, context->scratch->readings, rate),
                       tracks->travel, (float)span / (float)blend, rows->from, context->scratch);
    voice->partials = tracks->row_map.reach;
    for (uint32_t i = 0; i < context->scratch->born_count; i++)
        rows->from[context->scratch->born[i]] = 0;
}

/*
 * Returns a new track's phase. A track that is entered at its start has its stored phase there. One
 * that is entered further on gets a random phase, since many tracks in step would click.
 */
static double birth_cycles(const struct voice *voice, uint32_t row, uint32_t rate)
{
    const struct voice_tracks *tracks = &voice->tracks;
    const uint32_t index = tracks->row_map.rows.track[row];
    const struct track *track = &tracks->row_map.set->tracks[index];
    const double span = (double)(voice->next_knot - voice->last_knot) / rate;
    const double speed = tracks->travel / span;
    const double past = tracks->position - tracks->travel - track->start;

    if (past > TRACK_FADE_SECONDS || speed < 0)
        return random_cycles(~voice->seed, index);

    const double frames = speed > 1e-6 ? past / speed * rate : 0;

    return track->phase + frames * voice->rows.ratio_to[row] * step_cycles(voice->pitch[1]);
}

void voice_start_tracks(struct voice *voice, const struct voice_context *context)
{
    for (uint32_t i = 0; i < context->scratch->born_count; i++) {
        const uint32_t row = context->scratch->born[i];
        const double cycles = birth_cycles(voice, row, context->design->rate);

        voice->rows.ratio_from[row] = voice->rows.ratio_to[row];
        voice_set_phase(voice, row, voice->tracks.row_map.rows.track[row], cycles - floor(cycles));
    }
    if (voice->tracks.row_map.set->kind == TRACKS_MEASURED)
        voice_lock_phases(voice, context->design->rate);
}
